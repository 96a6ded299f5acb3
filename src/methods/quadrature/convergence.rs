//! The error of a rule, from the way that its values converge as the grid is refined.
//!
//! Values that close in as a steady power of the resolution have a remainder that can be summed,
//! as in Richardson's extrapolation. Otherwise the error is the spread of the latest values.

use super::integrand::Integrand;
use super::refinement::{Refinement, RefinementLevel};
use crate::model::Roughness;

/// Margins on a summed remainder, and on the spread of values that show no pattern.
const STEADY_MARGIN: f64 = 2.5;
const SPREAD_MARGIN: f64 = 2.0;
/// The levels that a spread is measured over: a fourfold range of resolution.
const WINDOW: usize = 4;
/// Below this order, values are not closing in at all.
const MIN_ORDER: f64 = 0.03;
/// Above this order convergence is likely geometric, and is not extrapolated.
const MAX_ORDER: f64 = 6.5;
/// An error above this share of ∫|f| is no answer.
const COARSE: f64 = 0.05;

/// Orders within this ratio of each other count as one steady power.
const STEADY_RATIO: f64 = 1.25;
/// A difference within this many rounding errors is rounding.
const WITHIN_ROUNDING: f64 = 4.0;
/// An order is read only from changes of this many rounding errors, which leaves it three digits.
const ORDER_ABOVE_ROUNDING: f64 = 1e3;
/// Divergence and noise are reported only for changes of this many rounding errors.
const FAR_ABOVE_ROUNDING: f64 = 1e4;
/// With fewer nodes on an axis, erratic values may only mean that the grid is still coarse.
const MIN_NOISY_NODES: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trend {
    Converged,
    /// There is one level, so the error is not known.
    Unchecked,
    /// The error is still a good part of the answer.
    Coarse,
    /// Each level moves the value the same way, and no less than the one before.
    Diverging,
    /// The values scatter as those of random points would.
    Noisy,
}

#[derive(Clone, Copy, Debug)]
pub struct ErrorEstimate {
    /// The level that was asked for; else the first that is as good as the last.
    pub answer: RefinementLevel,
    /// A bound on the answer's error, or NaN.
    pub error: f64,
    /// The last level, and a bound on its error.
    pub last: RefinementLevel,
    pub last_error: f64,
    /// The p of an error that falls as resolution⁻ᵖ, from the answer and the two levels before.
    pub order: Option<f64>,
    pub trend: Trend,
}

/// The order that three levels show, if they move one way and by more than rounding.
fn order(levels: &[RefinementLevel]) -> Option<f64> {
    let [a, b, c] = levels.last_chunk()?;
    let early = b.estimate - a.estimate;
    let late = c.estimate - b.estimate;
    if late.abs() <= WITHIN_ROUNDING * c.rounding || early / late <= 0.0 {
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
fn orders(levels: &[RefinementLevel]) -> Option<(f64, f64)> {
    let count = levels.len().checked_sub(2).filter(|count| *count >= 2)?.min(3);
    (0..count).try_fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), back| {
        order(&levels[..levels.len() - back]).map(|p| (least.min(p), most.max(p)))
    })
}

/// The error of the last of two or more levels. `sd` is the integrand's standard deviation.
fn last_error(levels: &[RefinementLevel], roughness: Roughness, sd: f64) -> (f64, Trend) {
    let last = levels[levels.len() - 1];
    let before = levels[levels.len() - 2];
    let changes: Vec<f64> = levels
        .windows(2)
        .rev()
        .take(3)
        .map(|two| (two[1].estimate - two[0].estimate).abs())
        .collect();
    let spread_over = |window: usize| {
        let latest = levels.iter().rev().take(window + 1);
        latest.map(|level| (level.estimate - last.estimate).abs()).fold(0.0, f64::max)
    };
    // Once a smooth integrand is resolved, the levels from before that say nothing of its error.
    let is_resolved = roughness == Roughness::Smooth && spread_over(2) < spread_over(WINDOW) / 8.0;
    let spread = spread_over(if is_resolved { 2 } else { WINDOW });
    let is_falling = |two: &[f64]| two[0] <= (two[1] / 4.0).max(last.rounding);
    let is_fast = changes.len() >= 2 && changes.windows(2).all(is_falling);
    // A break between nodes can leave many levels in a row with the same error.
    let hidden = |nodes: f64| match roughness {
        Roughness::Smooth => 0.0,
        Roughness::Kink => sd / (nodes * nodes),
        Roughness::Jump => 2.0 * sd / nodes,
    };
    let along_axis = hidden(last.finest as f64);
    match orders(levels) {
        Some((_, most)) if most < MIN_ORDER && changes[0] > FAR_ABOVE_ROUNDING * last.rounding => {
            (SPREAD_MARGIN * spread, Trend::Diverging)
        }
        Some((least, most))
            if least >= MIN_ORDER && most <= (STEADY_RATIO * least).min(MAX_ORDER) =>
        {
            let ratio = last.size.resolution as f64 / before.size.resolution as f64;
            let remainder = changes[0] / libm::expm1(least * libm::log(ratio));
            (STEADY_MARGIN * remainder + along_axis, Trend::Converged)
        }
        _ if is_fast && roughness == Roughness::Smooth => {
            // One small change may be luck, so it is trusted no further than the trend before.
            let expected =
                changes.get(2).map_or(0.0, |first| changes[1] * (changes[1] / first).min(1.0));
            (changes[0].max(expected / 16.0), Trend::Converged)
        }
        _ if spread <= WITHIN_ROUNDING * last.rounding => (spread + along_axis, Trend::Converged),
        _ => {
            let error = SPREAD_MARGIN * spread + hidden(last.nodes as f64);
            let is_noisy = last.finest >= MIN_NOISY_NODES
                && error > FAR_ABOVE_ROUNDING * last.rounding
                && error > sd / (last.finest as f64).sqrt();
            (error, if is_noisy { Trend::Noisy } else { Trend::Converged })
        }
    }
}

impl Refinement {
    /// What its levels say so far. `sd` is the integrand's standard deviation, if that is known.
    pub fn error_estimate(&self, integrand: &Integrand, sd: Option<f64>) -> Option<ErrorEstimate> {
        let levels = &self.levels[..];
        let last = *self.levels.last()?;
        let sd = sd.filter(|sd| *sd > 0.0).unwrap_or(last.magnitude);
        let (error, trend) = match levels.len() {
            _ if integrand.measures.is_empty() => (-last.rounding, Trend::Converged),
            _ if integrand.refined_axes() == 0 => (0.0, Trend::Converged),
            1 => (f64::NAN, Trend::Unchecked),
            _ => last_error(levels, integrand.roughness, sd),
        };
        let last_error = error + last.rounding + last.edge;
        let is_coarse = trend == Trend::Converged && last_error > COARSE * last.magnitude;
        let gap = |level: &RefinementLevel| (level.estimate - last.estimate).abs();
        let is_as_good = |level: &&RefinementLevel| {
            gap(level) <= last.rounding && error <= WITHIN_ROUNDING * last.rounding
        };
        let place = levels.iter().position(|level| Some(level.size) == self.asked);
        let place = place
            .unwrap_or(levels.len() - levels.iter().rev().take_while(is_as_good).count().max(1));
        let answer = levels[place];
        // Near rounding the order is noise, so it is read where the changes were last well above.
        let is_clear = |end: &usize| {
            (levels[*end].estimate - levels[end - 1].estimate).abs()
                > ORDER_ABOVE_ROUNDING * levels[*end].rounding
        };
        let clear = (1..=place).rev().find(is_clear);
        Some(ErrorEstimate {
            answer,
            error: gap(&answer) + last_error,
            last,
            last_error,
            order: clear.and_then(|end| order(&levels[..=end])),
            trend: if is_coarse { Trend::Coarse } else { trend },
        })
    }
}
