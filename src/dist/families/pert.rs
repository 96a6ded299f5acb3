//! The PERT distribution: the beta on a..b with the given mode and a mean of (a + 4·mode + b)/6.

use super::beta::Beta;
use crate::dist::affine::{Affine, from_nearer_end};
use crate::dist::error::ParameterCheck;
use crate::dist::form::Formulas;
use crate::dist::varying::fractions::{Targets, beta_logit_quantiles};
use crate::dist::{BLOCK, DistError, Family, Levels};
use crate::math::lanes;

pub static FAMILY: Family = family! {
    name: "pert",
    parameters: &["a", "mode", "b"],
    location: None,
    scale: None,
    discrete: false,
    formulas: Formulas {
        log_density: "xlogy(4*(mode - a)/(b - a), x - a) + xlogy(4*(b - mode)/(b - a), b - x) \
            + (log(120) - lgamma(1 + 4*(mode - a)/(b - a)) - lgamma(1 + 4*(b - mode)/(b - a)) \
                - 5*log(b - a))",
        requires: "a <= mode <= b and a < b",
        support: ["a", "b"],
    },
    varying,
};

/// The beta's shape at one end, from the mode's distance to that end as a share of the range.
#[inline(always)]
fn shape(share: f64) -> f64 {
    if (0.0..=1.0).contains(&share) { 1.0 + 4.0 * share } else { f64::NAN }
}

fn new(parameters: &[f64]) -> Result<Affine<Beta>, DistError> {
    let (a, mode, b) = ParameterCheck(FAMILY.name).peaked(parameters)?;
    let rising = shape((mode - a) / (b - a));
    let falling = shape((b - mode) / (b - a));
    Ok(Affine::between(Beta::new(rising, falling), || Beta::new(falling, rising), (a, b)))
}

fn varying(levels: Levels, parameters: &[&[f64]], out: &mut [f64]) {
    let [a, mode, b] = [0, 1, 2].map(|position| parameters[position]);
    let mut shapes = [[0.0; BLOCK]; 2];
    let [rising, falling] = shapes.each_mut().map(|column| &mut column[..out.len()]);
    columnwise!(rising, [a, mode, b], |_| shape((mode - a) / (b - a)));
    columnwise!(falling, [a, mode, b], |_| shape((b - mode) / (b - a)));
    beta_logit_quantiles(&Targets::new(levels), rising, falling, out);
    columnwise!(out, [a, b], |y| {
        let small = lanes::exp(-y.abs());
        from_nearer_end(small / (1.0 + small), y < 0.0, a, b)
    });
}
