//! The error of a rule, from the way that its ladder settles.
//!
//! Values that close in as a steady power of the resolution have a remainder that can be summed,
//! as in Richardson's extrapolation. Otherwise the error is how far the latest values stray.

use super::integrand::Integrand;
use super::ladder::{Refinement, RefinementLevel};
use crate::model::Roughness;

/// Margins on a summed remainder, and on the stray of values that show no law.
const STEADY_MARGIN: f64 = 2.5;
const STRAY_MARGIN: f64 = 2.0;
/// The rungs that a stray is measured over: a fourfold range of resolution.
const WINDOW: usize = 4;
/// Below this order, values are not closing in at all.
const LEAST_ORDER: f64 = 0.03;
/// Above this order the law is likely geometric, and is not extrapolated.
const MOST_ORDER: f64 = 6.5;
/// An error above this share of ∫|f| is no answer.
const COARSE: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trend {
    Settled,
    /// There is one rung, so the error is not known.
    Unchecked,
    /// The error is still a good part of the answer.
    Coarse,
    /// Each rung moves the value the same way, and no less than the one before.
    Diverging,
    /// The values scatter as those of random points would.
    Noisy,
}

#[derive(Clone, Copy, Debug)]
pub struct ErrorEstimate {
    /// The rung that was asked for; else the first that is as good as the last.
    pub answer: RefinementLevel,
    /// A bound on the answer's error, or NaN.
    pub error: f64,
    /// The last rung, and a bound on its error.
    pub last: RefinementLevel,
    pub last_error: f64,
    /// The p of an error that falls as resolution⁻ᵖ, from the answer and the two rungs before.
    pub order: Option<f64>,
    pub trend: Trend,
}

/// The order that three rungs show, if they move one way and by more than rounding.
fn order(rungs: &[RefinementLevel]) -> Option<f64> {
    let [a, b, c] = rungs.last_chunk()?;
    let early = b.estimate - a.estimate;
    let late = c.estimate - b.estimate;
    if late.abs() <= 4.0 * c.rounding || early / late <= 0.0 {
        return None;
    }
    let [below, above] = [a, c].map(|r| r.size.resolution as f64 / b.size.resolution as f64);
    let ratio_at =
        |p: f64| libm::expm1(-p * libm::log(below)) / -libm::expm1(-p * libm::log(above));
    let (low, high) = (0..60).fold((-9.9, 100.0), |(low, high), _| {
        let middle = f64::midpoint(low, high);
        if ratio_at(middle) < early / late { (middle, high) } else { (low, middle) }
    });
    Some(f64::midpoint(low, high))
}

/// The least and greatest of the last few orders, if there are at least two and none is missing.
fn orders(rungs: &[RefinementLevel]) -> Option<(f64, f64)> {
    let count = rungs.len().checked_sub(2).filter(|count| *count >= 2)?.min(3);
    (0..count).try_fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), back| {
        order(&rungs[..rungs.len() - back]).map(|p| (least.min(p), most.max(p)))
    })
}

/// The error of the last of two or more rungs. `sd` is the integrand's standard deviation.
fn last_error(rungs: &[RefinementLevel], roughness: Roughness, sd: f64) -> (f64, Trend) {
    let last = rungs[rungs.len() - 1];
    let before = rungs[rungs.len() - 2];
    let changes: Vec<f64> = rungs
        .windows(2)
        .rev()
        .take(3)
        .map(|two| (two[1].estimate - two[0].estimate).abs())
        .collect();
    let stray_over = |window: usize| {
        let latest = rungs.iter().rev().take(window + 1);
        latest.map(|rung| (rung.estimate - last.estimate).abs()).fold(0.0, f64::max)
    };
    // Once a smooth integrand is resolved, the rungs from before that say nothing of its error.
    let is_resolved = roughness == Roughness::Smooth && stray_over(2) < stray_over(WINDOW) / 8.0;
    let stray = stray_over(if is_resolved { 2 } else { WINDOW });
    let is_falling = |two: &[f64]| two[0] <= (two[1] / 4.0).max(last.rounding);
    let is_fast = changes.len() >= 2 && changes.windows(2).all(is_falling);
    // A break between nodes can leave many rungs in a row with the same error.
    let hidden = |nodes: f64| match roughness {
        Roughness::Smooth => 0.0,
        Roughness::Kink => sd / (nodes * nodes),
        Roughness::Jump => 2.0 * sd / nodes,
    };
    let along_axis = hidden(last.finest as f64);
    match orders(rungs) {
        Some((_, most)) if most < LEAST_ORDER && changes[0] > 1e4 * last.rounding => {
            (STRAY_MARGIN * stray, Trend::Diverging)
        }
        Some((least, most)) if least >= LEAST_ORDER && most <= (1.25 * least).min(MOST_ORDER) => {
            let ratio = last.size.resolution as f64 / before.size.resolution as f64;
            let remainder = changes[0] / libm::expm1(least * libm::log(ratio));
            (STEADY_MARGIN * remainder + along_axis, Trend::Settled)
        }
        _ if is_fast && roughness == Roughness::Smooth => {
            // One small change may be luck, so it is trusted no further than the trend before.
            let expected =
                changes.get(2).map_or(0.0, |first| changes[1] * (changes[1] / first).min(1.0));
            (changes[0].max(expected / 16.0), Trend::Settled)
        }
        _ if stray <= 4.0 * last.rounding => (stray + along_axis, Trend::Settled),
        _ => {
            let error = STRAY_MARGIN * stray + hidden(last.nodes as f64);
            let is_noisy = last.finest >= 32
                && error > 1e4 * last.rounding
                && error > sd / (last.finest as f64).sqrt();
            (error, if is_noisy { Trend::Noisy } else { Trend::Settled })
        }
    }
}

impl Refinement {
    /// What its rungs say so far. `sd` is the integrand's standard deviation, if that is known.
    pub fn verdict(&self, integrand: &Integrand, sd: Option<f64>) -> Option<ErrorEstimate> {
        let rungs = &self.rungs[..];
        let last = *self.rungs.last()?;
        let sd = sd.filter(|sd| *sd > 0.0).unwrap_or(last.magnitude);
        let (error, trend) = match rungs.len() {
            _ if integrand.measures.is_empty() => (-last.rounding, Trend::Settled),
            _ if integrand.refined_axes() == 0 => (0.0, Trend::Settled),
            1 => (f64::NAN, Trend::Unchecked),
            _ => last_error(rungs, integrand.roughness, sd),
        };
        let last_error = error + last.rounding + last.edge;
        let is_coarse = trend == Trend::Settled && last_error > COARSE * last.magnitude;
        let gap = |rung: &RefinementLevel| (rung.estimate - last.estimate).abs();
        let is_as_good =
            |rung: &&RefinementLevel| gap(rung) <= last.rounding && error <= 4.0 * last.rounding;
        let place = rungs.iter().position(|rung| Some(rung.size) == self.asked);
        let place =
            place.unwrap_or(rungs.len() - rungs.iter().rev().take_while(is_as_good).count().max(1));
        let answer = rungs[place];
        // Near rounding the order is noise, so it is read where the changes were last well above.
        let is_clear = |end: &usize| {
            (rungs[*end].estimate - rungs[end - 1].estimate).abs() > 1e3 * rungs[*end].rounding
        };
        let clear = (1..=place).rev().find(is_clear);
        Some(ErrorEstimate {
            answer,
            error: gap(&answer) + last_error,
            last,
            last_error,
            order: clear.and_then(|end| order(&rungs[..=end])),
            trend: if is_coarse { Trend::Coarse } else { trend },
        })
    }
}
