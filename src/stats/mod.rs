//! Mergeable accumulators, and the warnings drawn from them.

pub mod chains;
pub mod divergence;
pub mod histogram;
pub mod jackknife;
pub mod joint;
pub mod kolmogorov;
pub mod logs;
pub mod moments;
pub mod order;
pub mod tails;
#[cfg(test)]
mod tests;
mod tolerance;
pub mod tree;
mod warning;
pub mod wide;

pub use tolerance::Tolerance;
pub use warning::{Code, Warning};

use crate::math::special::normal_quantile;

/// From this many degrees of freedom on, Student's t and the normal agree to six digits.
const NORMAL_DEGREES: f64 = 1e6;

/// How many standard errors either side hold the share `level` of Student's t with `degrees` of
/// freedom.
pub fn critical_value(level: f64, degrees: f64) -> f64 {
    let tail = 0.5 - level / 2.0;
    let student = crate::dist::family("student_t").filter(|_| degrees < NORMAL_DEGREES);
    let student = student.and_then(|family| (family.build)(&[degrees.max(1.0), 0.0, 1.0]).ok());
    -student.map_or_else(|| normal_quantile(tail), |student| student.quantile(tail))
}
