//! The coordinate in which a transport map sees an input.
//!
//! A bend that is a simple polynomial in a problem's own variables is none in their normal scores,
//! and a fit there goes astray beyond its points. So the map works in the variable where it can.

use super::fit::centred;
use crate::math::kernels;
use crate::math::lanes::LN_SQRT_2PI;
use crate::math::special::normal_cdf;
use crate::methods::search::{Spread, add_squares};

/// Beyond this score an even variable's coordinate goes on in a straight line, so that every draw
/// has a score.
const KNEE: f64 = 2.5;
/// With more than this share of the mass beyond that, there may be a pole at an end of the range,
/// which scores suit better.
const MAX_SHARE_AT_ENDS: f64 = 0.02;

#[derive(Clone, Copy, Debug)]
pub struct Chart(Spread);

pub fn mapped(kernel: fn(&[f64], &mut [f64]), values: &[f64]) -> Vec<f64> {
    let mut out = vec![0.0; values.len()];
    kernel(values, &mut out);
    out
}

impl Chart {
    /// For a variable that is `spread` so, and whose mass lies at the weighted `scores`.
    pub fn new(spread: Spread, scores: &[f64], weights: &[f64]) -> Self {
        let at_ends = scores.iter().zip(weights).filter(|(score, _)| score.abs() > KNEE);
        let share: f64 = at_ends.map(|(_, weight)| weight).sum();
        Self(if spread == Spread::Even && share > MAX_SHARE_AT_ENDS {
            Spread::Other
        } else {
            spread
        })
    }

    /// The coordinates at `scores`, and the log of each slope unless that is 1.
    pub fn coordinates(self, scores: &[f64]) -> (Vec<f64>, Option<Vec<f64>>) {
        let [points, log_slopes] = match self.0 {
            Spread::Line => onto_line(scores),
            Spread::Even => onto_interval(scores),
            Spread::Other => return (scores.to_vec(), None),
        };
        (points, Some(log_slopes))
    }

    /// Replaces coordinates by their scores.
    pub fn invert(self, points: &mut [f64]) {
        match self.0 {
            Spread::Line => points.copy_from_slice(&off_line(points)),
            Spread::Even => points.copy_from_slice(&off_interval(points)),
            Spread::Other => {}
        }
    }
}

/// The points of the whole line at `scores`, as the model spreads them, and the log of each slope.
fn onto_line(scores: &[f64]) -> [Vec<f64>; 2] {
    let inwards: Vec<f64> = scores.iter().map(|z| -z.abs()).collect();
    let mut tails = mapped(kernels::normal_cdf, &inwards);
    // The floor keeps squares finite. No proposal goes so far.
    tails.iter_mut().for_each(|tail| *tail = tail.max(1e-100));
    let point = |(p, z): (&f64, &f64)| ((0.5 - p) / (p * (1.0 - p))).copysign(*z);
    let slope = |p: &f64| 0.5 / (p * p) + 0.5 / ((1.0 - p) * (1.0 - p));
    let slopes = Vec::from_iter(tails.iter().map(slope));
    let mut log_slopes = centred(&mapped(kernels::log, &slopes), LN_SQRT_2PI);
    add_squares(&mut log_slopes, -0.5, scores);
    [tails.iter().zip(scores).map(point).collect(), log_slopes]
}

/// The inverse of [`onto_line`].
pub fn off_line(points: &[f64]) -> Vec<f64> {
    let tail = |x: &f64| 1.0 / (x.abs() + 1.0 + (x * x + 1.0).sqrt());
    let scores = mapped(kernels::normal_quantile, &Vec::from_iter(points.iter().map(tail)));
    scores.into_iter().zip(points).map(|(z, x)| z.copysign(*x)).collect()
}

fn slope_at_knee() -> f64 {
    libm::exp(-KNEE * KNEE / 2.0 - LN_SQRT_2PI)
}

/// The points of the unit interval at `scores`, and the log of each slope.
fn onto_interval(scores: &[f64]) -> [Vec<f64>; 2] {
    let inner = Vec::from_iter(scores.iter().map(|z| z.clamp(-KNEE, KNEE)));
    let mut points = mapped(kernels::normal_cdf, &inner);
    let slope = slope_at_knee();
    for ((point, z), inner) in points.iter_mut().zip(scores).zip(&inner) {
        *point += slope * (z - inner);
    }
    let mut log_slopes = vec![-LN_SQRT_2PI; scores.len()];
    add_squares(&mut log_slopes, -0.5, &inner);
    [points, log_slopes]
}

/// The inverse of [`onto_interval`].
fn off_interval(points: &[f64]) -> Vec<f64> {
    let tail = normal_cdf(-KNEE);
    let inner = Vec::from_iter(points.iter().map(|u| u.clamp(tail, 1.0 - tail)));
    let mut scores = mapped(kernels::normal_quantile, &inner);
    let slope = slope_at_knee();
    for ((score, u), inner) in scores.iter_mut().zip(points).zip(&inner) {
        *score += (u - inner) / slope;
    }
    scores
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chart_is_undone_and_has_the_slope_that_it_states() {
        const STEP: f64 = 1e-6;
        let scores = [-4.0, -2.4, -0.3, 0.7, 2.6, 5.0];
        for chart in [Chart(Spread::Line), Chart(Spread::Even)] {
            let (mut points, log_slopes) = chart.coordinates(&scores);
            let (moved, _) = chart.coordinates(&scores.map(|z| z + STEP));
            for ((point, moved), log_slope) in points.iter().zip(moved).zip(log_slopes.unwrap()) {
                assert!((libm::log((moved - point) / STEP) - log_slope).abs() < 1e-4);
            }
            chart.invert(&mut points);
            assert!(points.iter().zip(scores).all(|(a, b)| (a - b).abs() < 1e-9), "{points:?}");
        }
    }
}
