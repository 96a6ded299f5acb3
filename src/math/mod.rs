//! Vector kernels and special functions.

#[macro_use]
pub mod simd;

pub mod bessel;
#[allow(clippy::approx_constant, reason = "a fitted coefficient can equal a named constant")]
mod coefficients;
mod exp;
pub mod kernels;
pub mod lanes;
pub mod linalg;
mod probit;
pub mod reduce;
pub mod special;
#[cfg(test)]
mod tests;

/// The least distance of a uniform from 0 and from 1, which is 2^-53. It is the gap between 1 and
/// the double below it, so both tails of a distribution are cut off at the same probability.
pub const MIN_UNIFORM: f64 = f64::EPSILON / 2.0;
