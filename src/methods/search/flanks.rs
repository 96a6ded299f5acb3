//! How far the integrand at a narrow feature stands out from what it is on either side.
//!
//! A steep step stays between its two flanks, so it hides no mass. A spike or a notch does not,
//! however low it is beside the rest of the integrand.

use super::ascent::Objective;
use super::confirm::Signed;
use super::gaussian::{Gaussian, add_scaled, unit};
use crate::stats::logs::max_of;

/// A few thousand points feel any feature that is wider than this, in scores.
const MAX_WIDTH: f64 = 1e-3;
/// The flanks are this many widths away.
const WIDTHS_TO_FLANK: f64 = 12.0;
/// A smaller share of the integrand is what a smooth crest could rise between the flanks.
const LEAST_EXCESS: f64 = 1e-3;
/// Values are kept as logarithms, which round them by up to this share.
const ROUNDING: f64 = 1e-12;

/// The step across the feature that `gaussian` fits, from a point to its flank, if it is narrow.
pub fn step_across(objective: &mut Objective, gaussian: &Gaussian) -> Option<Vec<f64>> {
    // Just off the summit, the gradient points across the ridge. The offsets are unequal, so that
    // they do not cancel along a diagonal.
    let offsets = Vec::from_iter((1..=gaussian.dimensions()).map(|axis| 1.0 / axis as f64));
    let sample = objective.evaluate(vec![gaussian.colour_point(&offsets)]).pop()?;
    let normal = unit(sample.slope())?;
    let mut beside = gaussian.mean.clone();
    add_scaled(&mut beside, 1.0, &normal);
    let width = gaussian.distance(&beside).recip();
    (width < MAX_WIDTH)
        .then(|| normal.iter().map(|entry| WIDTHS_TO_FLANK * width * entry).collect())
}

/// The log of the distance of a value from the interval between its two flanks.
pub fn log_excess(values: [Signed; 3]) -> f64 {
    log_distance(values, LEAST_EXCESS)
}

/// The log of the distance of `value` from a `range`, unless that may be rounding.
pub fn log_beyond(value: Signed, [low, high]: [Signed; 2]) -> f64 {
    log_distance([value, low, high], ROUNDING)
}

/// A distance below the share `least` of the largest of the three counts as none.
fn log_distance(values: [Signed; 3], least: f64) -> f64 {
    let top = max_of(&values.map(|(_, log)| log));
    let [own, left, right] = values.map(|(sign, log)| sign * libm::exp(log - top));
    let excess = (own - left.max(right)).max(left.min(right) - own);
    if excess > least { top + libm::log(excess) } else { f64::NEG_INFINITY }
}
