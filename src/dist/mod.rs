//! Distributions: one file per family, and the ways to combine families.
//!
//! A family supplies its density, its cdf and the cdf's inverse, the last two in [`LogOdds`], so
//! that both tails keep their digits however far out a truncation goes.

/// Sets each `out[i]` to an expression of `x[i]` and of the old `out[i]`, in vector code. The
/// numbers that the expression uses are listed in brackets.
macro_rules! lanewise {
    ($xs:expr, $outs:expr, [$($name:ident),*], |$x:pat_param, $old:pat_param| $value:expr) => {{
        vectorized! {
            fn apply(xs: &[f64], outs: &mut [f64], $($name: f64),*) {
                for (out, &$x) in outs.iter_mut().zip(xs) {
                    let $old = *out;
                    *out = $value;
                }
            }
        }
        apply($xs, $outs, $($name),*)
    }};
}

/// Sets each `out[i]` to an expression of its old value and of element i of each listed column,
/// which goes by the column's name, in vector code.
macro_rules! columnwise {
    ($outs:expr, [$($column:ident),*], |$old:pat_param| $value:expr) => {{
        vectorized! {
            fn apply(outs: &mut [f64], $($column: &[f64]),*) {
                $(let $column = &$column[..outs.len()];)*
                for lane in 0..outs.len() {
                    $(let $column = $column[lane];)*
                    let $old = outs[lane];
                    outs[lane] = $value;
                }
            }
        }
        apply($outs, $(&$column[..]),*)
    }};
}

mod affine;
mod atoms;
mod categorical;
mod error;
mod evaluate;
mod families;
mod form;
mod incomplete;
mod levels;
mod log_odds;
mod mixture;
mod solve;
mod table;
#[cfg(test)]
mod tests;
mod truncated;
mod varying;

use rand::RngExt;
use rand::distr::Open01;

pub use atoms::{Guide, MAX_ATOMS, MAX_UNIFORM_LOG_ODDS, atoms};
pub use error::DistError;
pub use evaluate::Query;
pub use families::FAMILIES;
pub use form::{DistributionForm, Family, Scale};
pub use levels::Levels;
use levels::MAX_BLOCK_SCORE;
pub use log_odds::LogOdds;

use crate::math::kernels::map;

/// Block methods work through scratch arrays of this length.
const BLOCK: usize = 256;

/// A distribution on the real line, with its parameters checked.
pub trait Distribution: Send + Sync {
    /// The log density, or the log mass of an atom: −∞ off the support, and NaN for NaN.
    fn log_pdf(&self, x: f64) -> f64;

    /// The cdf at x, as log odds.
    fn log_odds(&self, x: f64) -> LogOdds;

    /// The quantile at these log odds: the smallest x whose cdf reaches them. It is never an end
    /// of a continuous support.
    fn invert(&self, odds: LogOdds) -> f64;

    /// The smallest closed interval that holds every draw.
    fn support(&self) -> (f64, f64);

    fn is_discrete(&self) -> bool {
        false
    }

    /// The smallest value above x that has a mass of its own.
    fn next_atom(&self, _x: f64) -> Option<f64> {
        None
    }

    fn cdf(&self, x: f64) -> f64 {
        self.log_odds(x).lower()
    }

    /// The smallest x with cdf(x) ≥ u, for 0 < u < 1.
    fn quantile(&self, u: f64) -> f64 {
        self.invert(LogOdds::of(u))
    }

    /// Draws by the family's own algorithm, or else by [`transform`](Self::transform).
    fn draw(&self, rng: &mut dyn rand::Rng, out: &mut [f64]) {
        draw_by_transform(self, rng, out);
    }

    /// The quantiles of one block. The first call may build a table.
    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        quantiles_one_by_one(self, levels, out);
    }

    /// Whether [`quantiles`](Self::quantiles) can never round onto an end of the support.
    fn stays_inside(&self) -> bool {
        false
    }

    /// Maps uniforms to draws.
    fn transform(&self, u: &[f64], out: &mut [f64]) {
        let length = u.len().min(out.len());
        for (u, out) in u[..length].chunks(BLOCK).zip(out[..length].chunks_mut(BLOCK)) {
            self.quantiles(Levels::Uniforms(u), out);
        }
    }

    /// Maps normal scores to draws: the quantile at Φ(z). It is monotone, and stays exact far
    /// beyond the scores that a uniform can reach.
    #[expect(clippy::wrong_self_convention, reason = "the scores are what is converted")]
    fn from_scores(&self, z: &[f64], out: &mut [f64]) {
        let length = z.len().min(out.len());
        let mut near = [0.0; BLOCK];
        for (z, out) in z[..length].chunks(BLOCK).zip(out[..length].chunks_mut(BLOCK)) {
            lanewise!(z, &mut near, [], |z, _| if z.abs() <= MAX_BLOCK_SCORE { z } else { 0.0 });
            self.quantiles(Levels::Scores(&near[..z.len()]), out);
            if z.iter().zip(&near).fold(false, |any, (z, near)| any | (z != near)) {
                for ((out, &z), _) in
                    out.iter_mut().zip(z).zip(&near).filter(|((_, z), near)| z != near)
                {
                    *out = if z.is_nan() { z } else { self.invert(LogOdds::from_probit(z)) };
                }
            }
        }
    }

    /// Whether [`transform`](Self::transform) is the quantile function, as it is for all but
    /// mixtures.
    fn transform_is_quantile(&self) -> bool {
        true
    }

    fn log_pdf_block(&self, x: &[f64], out: &mut [f64]) {
        map(x, out, |x| self.log_pdf(x));
    }

    fn cdf_block(&self, x: &[f64], out: &mut [f64]) {
        map(x, out, |x| self.cdf(x));
    }
}

/// The family of this name.
pub fn family(name: &str) -> Option<&'static Family> {
    FAMILIES.iter().copied().find(|family| family.name == name)
}

/// The ends of an interval, moved inwards so that the logarithm and the reciprocal of the distance
/// to either end are finite.
pub fn interior((low, high): (f64, f64)) -> (f64, f64) {
    let first = if low == 0.0 { f64::MIN_POSITIVE } else { low.next_up() };
    let last = if high == 0.0 { -f64::MIN_POSITIVE } else { high.next_down() };
    if first <= last { (first, last) } else { (low, high) }
}

fn quantiles_one_by_one(
    distribution: &(impl Distribution + ?Sized),
    levels: Levels,
    out: &mut [f64],
) {
    match levels {
        Levels::Uniforms(u) => map(u, out, |u| distribution.quantile(u)),
        Levels::Scores(z) => map(z, out, |z| distribution.invert(LogOdds::from_probit(z))),
    }
}

fn draw_by_transform(
    distribution: &(impl Distribution + ?Sized),
    rng: &mut dyn rand::Rng,
    out: &mut [f64],
) {
    let u: Vec<f64> = out.iter().map(|_| rng.sample(Open01)).collect();
    distribution.transform(&u, out);
}

/// Moves x off the ends of an interval.
fn clamp_to_interior(x: f64, support: (f64, f64)) -> f64 {
    let (first, last) = interior(support);
    x.clamp(first, last)
}

fn clamp_all_to_interior(out: &mut [f64], support: (f64, f64)) {
    let (first, last) = interior(support);
    for x in out {
        *x = x.clamp(first, last);
    }
}

/// Redoes with the scalar density the elements that a vector formula left infinite or NaN.
fn patch_log_pdf(distribution: &impl Distribution, x: &[f64], out: &mut [f64]) {
    if !crate::math::reduce::are_finite(out) {
        for (out, &x) in out.iter_mut().zip(x).filter(|(out, _)| !out.is_finite()) {
            *out = distribution.log_pdf(x);
        }
    }
}

/// The log density at a point that is off the support, or NaN.
fn off_support(x: f64) -> f64 {
    if x.is_nan() { x } else { f64::NEG_INFINITY }
}

/// `factor·log`, where 0·∞ is 0: the logarithm of a power.
fn times_log(factor: f64, log: f64) -> f64 {
    if factor == 0.0 { 0.0 } else { factor * log }
}

const REALS: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
const POSITIVE: (f64, f64) = (0.0, f64::INFINITY);
const UNIT: (f64, f64) = (0.0, 1.0);
