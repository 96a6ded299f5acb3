//! The exact weighted mean and standard deviation of a stream, merged block by block (Chan, Golub and
//! LeVeque, 1983). It holds a standard deviation rather than a sum of squares, and a weight
//! with a logarithmic scale, so that neither 1e-200 nor a log weight of -1500 underflows.

use crate::stats::moments::{Column, Moments, dot, sum};

#[derive(Clone, Copy, Debug, Default)]
pub struct WeightedMoments {
    /// The total weight is `weight · exp(log_scale)`.
    weight: f64,
    log_scale: f64,
    pub mean: f64,
    /// Its divisor is the total weight, with no correction for bias.
    pub sd: f64,
}

impl WeightedMoments {
    /// The moments of `values` with weights `weights[i] · exp(log_scale)`, or with weights of 1.
    pub fn of(values: &[f64], weights: Option<&[f64]>, log_scale: f64) -> Self {
        let weight = weights.map_or(values.len() as f64, sum);
        if weight == 0.0 {
            return Self::default();
        }
        let Some(weights) = weights else {
            let moments = Moments::of(&[Column::new(values, 0.0)]);
            let sd = (moments.scatter[0][0] / weight).sqrt().get();
            return Self { weight, log_scale, mean: moments.mean[0].get(), sd };
        };
        // The second pass takes out the rounding of the first.
        let rough = dot(values, weights) / weight;
        let mut terms: Vec<f64> = values.iter().map(|x| x - rough).collect();
        let mean = rough + dot(&terms, weights) / weight;
        for (term, (x, weight)) in terms.iter_mut().zip(values.iter().zip(weights)) {
            *term = weight.sqrt() * (x - mean);
        }
        let scale = terms.iter().fold(f64::MIN_POSITIVE, |scale, term| term.abs().max(scale));
        terms.iter_mut().for_each(|term| *term /= scale);
        Self { weight, log_scale, mean, sd: scale * (dot(&terms, &terms) / weight).sqrt() }
    }

    pub fn has_weight(&self) -> bool {
        self.weight > 0.0
    }

    /// Kish's ESS, (Σw)² / Σw², given the same stream with its weights squared.
    pub fn kish_ess(&self, squared: &Self) -> f64 {
        let scale = libm::exp(2.0 * self.log_scale - squared.log_scale);
        self.weight * self.weight / squared.weight * scale
    }

    pub fn merge(&mut self, other: Self) {
        if self.weight == 0.0 || other.weight == 0.0 {
            *self = if self.weight == 0.0 { other } else { *self };
            return;
        }
        let log_scale = self.log_scale.max(other.log_scale);
        let [a, b] = [*self, other].map(|part| part.weight * libm::exp(part.log_scale - log_scale));
        let weight = a + b;
        let step = other.mean - self.mean;
        let a = a / weight;
        let b = b / weight;
        let within = libm::hypot(a.sqrt() * self.sd, b.sqrt() * other.sd);
        let mean = if a > b { self.mean + b * step } else { other.mean - a * step };
        *self = Self { weight, log_scale, mean, sd: libm::hypot(within, (a * b).sqrt() * step) };
    }
}
