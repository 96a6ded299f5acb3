//! A filter's weights, from their logarithms.
//!
//! Every step needs their sum and their ESS, and six digits of those are far more than the noise
//! among the particles leaves. So they are found in single precision, in half the time. Double
//! precision is kept for summaries, where a tiny weight may matter, and for weights so nearly equal
//! that they have almost no noise.

use crate::math::lanes;
use crate::math::reduce::{across, sum_and_squares};

/// Weights that are summed in single precision before the sums are widened. They stay in the
/// first-level cache from pass to pass.
const CHUNK: usize = 1024;
/// Four AVX2 registers for each sum.
const LANES: usize = 32;
/// Above this ESS as a share of the particles, the weights vary by under 1 %. Below it, the noise in
/// their mean is ten times the rounding, even with the most particles that fit in memory.
const NEARLY_EQUAL: f64 = 0.9999;

/// The weights, scaled so that the greatest is 1.
#[derive(Default)]
pub struct ScaledWeights {
    single: Vec<f32>,
    /// It is empty until it is needed.
    double: Vec<f64>,
    double_sums: [f64; 2],
    /// The greatest log weight.
    top: f64,
    /// The sum of the weights, and that of their squares.
    sums: [f64; 2],
}

vectorized! {
    fn narrow(log_weights: &[f64], top: f64, out: &mut [f32]) {
        for (out, &log_weight) in out.iter_mut().zip(log_weights) {
            *out = (log_weight - top) as f32;
        }
    }

    /// In one loop with [`narrow`], the compiler would fill only half of each register.
    fn exponentiate_single(values: &mut [f32]) {
        for value in values {
            *value = lanes::single_exp(*value);
        }
    }

    fn single_sums(rows: &[[f32; LANES]]) -> [f64; 2] {
        let mut sums = [0.0f32; LANES];
        let mut squares = [0.0f32; LANES];
        for row in rows {
            for lane in 0..LANES {
                sums[lane] += row[lane];
                squares[lane] = row[lane].mul_add(row[lane], squares[lane]);
            }
        }
        [widened_sum(sums), widened_sum(squares)]
    }

    fn exponentiate_double(log_weights: &[f64], top: f64, out: &mut [f64]) {
        for (out, &log_weight) in out.iter_mut().zip(log_weights) {
            *out = lanes::exp(log_weight - top);
        }
    }
}

#[inline(always)]
fn widened_sum(lanes: [f32; LANES]) -> f64 {
    let lanes = std::hint::black_box(lanes);
    let mut folded = [0.0; LANES / 4];
    for (lane, folded) in folded.iter_mut().enumerate() {
        *folded =
            f64::from((lanes[lane] + lanes[lane + 16]) + (lanes[lane + 8] + lanes[lane + 24]));
    }
    across(folded, |a, b| a + b)
}

impl ScaledWeights {
    /// `top` is the greatest of `log_weights`, and is finite.
    pub fn set(&mut self, log_weights: &[f64], top: f64) {
        let size = log_weights.len();
        self.top = top;
        self.sums = [0.0; 2];
        self.double.clear();
        // Weights of zero fill the last row, so that no loop has a remainder.
        self.single.resize(size.next_multiple_of(LANES), 0.0);
        self.single[size..].fill(f32::NEG_INFINITY);
        for (values, log_weights) in self.single.chunks_mut(CHUNK).zip(log_weights.chunks(CHUNK)) {
            narrow(log_weights, top, values);
            exponentiate_single(values);
            let [total, squares] = single_sums(values.as_chunks().0);
            self.sums = [self.sums[0] + total, self.sums[1] + squares];
        }
        self.single.truncate(size);
        if self.ess() > NEARLY_EQUAL * size as f64 {
            self.widen(log_weights);
            self.sums = self.double_sums;
        }
    }

    /// Makes [`double`](Self::double) ready, from the same `log_weights` that were set.
    pub fn widen(&mut self, log_weights: &[f64]) {
        if self.double.is_empty() {
            self.double.resize(log_weights.len(), 0.0);
            exponentiate_double(log_weights, self.top, &mut self.double);
            self.double_sums = sum_and_squares(&self.double);
        }
    }

    /// The weights in single precision, and their sum.
    pub fn single(&self) -> (&[f32], f64) {
        (&self.single, self.sums[0])
    }

    /// The weights in double precision, and their sum.
    pub fn double(&self) -> (&[f64], f64) {
        (&self.double, self.double_sums[0])
    }

    pub fn ess(&self) -> f64 {
        let [total, squares] = self.sums;
        total * total / squares
    }

    /// The log of the mean weight, before it was scaled.
    pub fn log_mean(&self) -> f64 {
        self.top + libm::log(self.sums[0] / self.single.len() as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::reduce::max_of;
    use crate::random::{Generator, Streams};

    /// The error of the log mean, as a share of the weights' noise with a billion particles.
    #[test]
    fn rounding_is_far_below_the_noise_at_any_spread() {
        let mut weights = ScaledWeights::default();
        for (seed, spread) in (0..).zip([1e-9, 1e-5, 0.009, 0.012, 0.1, 1.0, 30.0, 1e3]) {
            for size in [625, 20_001] {
                let mut logs = vec![0.0; size];
                Streams::new(Generator::Xoshiro, seed).open(0, 0).fill_normal(&mut logs);
                logs.iter_mut().for_each(|log| *log *= spread);
                let top = max_of(&logs);
                weights.set(&logs, top);
                let excess: f64 = logs.iter().map(|log| libm::expm1(log - top)).sum();
                let expected = top + libm::log1p(excess / size as f64);
                let noise = spread.min(10.0) / 1e9f64.sqrt();
                let error = (weights.log_mean() - expected).abs();
                assert!(error < 0.2 * noise, "{error} at a spread of {spread}");
                let squares: f64 = logs.iter().map(|log| libm::exp(2.0 * (log - top))).sum();
                let ess = (excess + size as f64).powi(2) / squares;
                assert!((weights.ess() / ess - 1.0).abs() < 1e-6);
            }
        }
    }

    #[test]
    fn a_weight_too_small_for_single_precision_is_kept_in_double() {
        let logs = [5.0, -495.0, f64::NEG_INFINITY];
        let mut weights = ScaledWeights::default();
        weights.set(&logs, 5.0);
        weights.widen(&logs);
        assert_eq!(weights.single(), (&[1.0, 0.0, 0.0][..], 1.0));
        let (double, _) = weights.double();
        assert!((double[1] / libm::exp(-500.0) - 1.0).abs() < 1e-14 && double[2] == 0.0);
    }
}
