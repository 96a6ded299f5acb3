//! The weighted moments of one quantity over the particles of one filter.

use crate::stats::moments::{Column, dot, sum};
use crate::stats::wide::power_of_two;

/// Particles whose terms are held at a time.
const CHUNK: usize = 256;

#[derive(Clone, Copy, Debug)]
pub struct Summary {
    pub mean: f64,
    pub sd: f64,
    /// The standard error of the mean if the particles were independent, and the effective number
    /// of them that carry its square. Few do if the quantity has a heavy tail or is a rare event.
    pub naive_error: f64,
    pub error_ess: f64,
}

vectorized! {
    /// Each scaled distance from `centre`, and that times its weight. Both are zero where a
    /// particle has no weight, since its value may then be anything.
    fn distances(values: &[f64], weights: &[f64], centre: f64, scale: f64, plain: &mut [f64], weighted: &mut [f64]) {
        for (((plain, weighted), &value), &weight) in plain.iter_mut().zip(weighted).zip(values).zip(weights) {
            *plain = if weight > 0.0 { (value - centre) * scale } else { 0.0 };
            *weighted = weight * *plain;
        }
    }

    fn square(values: &mut [f64]) {
        for value in values {
            *value *= *value;
        }
    }
}

impl Summary {
    /// The `weights` add up to `total`, and the greatest is 1.
    pub fn of(values: &[f64], weights: &[f64], total: f64) -> Self {
        // A heavy particle's value is the first centre, so that a constant comes out exactly. A
        // light one's could be so far from the mean that it would cancel all of the mean's digits.
        let first = values[weights.iter().position(|&weight| weight > 0.5).unwrap_or(0)];
        let mut plain = [0.0; CHUNK];
        let mut weighted = [0.0; CHUNK];
        let chunks = || values.chunks(CHUNK).zip(weights.chunks(CHUNK));
        let mut shift = 0.0;
        let mut unit = i32::MIN;
        for (values, weights) in chunks() {
            let weighted = &mut weighted[..values.len()];
            distances(values, weights, first, 1.0, &mut plain, weighted);
            shift += sum(weighted);
            unit = unit.max(Column::new(weighted, 0.0).unit());
        }
        let mean = first + shift / total;
        // Distances are scaled to about 1, so that their powers neither overflow nor underflow.
        let scale = power_of_two(-unit);
        let mut scatter = 0.0;
        let mut squares = 0.0;
        let mut fourths = 0.0;
        for (values, weights) in chunks() {
            let weighted = &mut weighted[..values.len()];
            distances(values, weights, mean, scale, &mut plain, weighted);
            scatter += dot(weighted, &plain[..values.len()]);
            squares += dot(weighted, weighted);
            square(weighted);
            fourths += dot(weighted, weighted);
        }
        Self {
            mean,
            sd: (scatter / total).sqrt() / scale,
            naive_error: squares.sqrt() / total / scale,
            error_ess: if fourths > 0.0 { squares * squares / fourths } else { 1.0 },
        }
    }
}
