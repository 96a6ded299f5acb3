//! One chain of one column, in bounded memory.
//!
//! Draws are kept as they came until they are merged into batches of equal size. A batch
//! keeps its mean, which carries the error of the overall mean, and one of its draws, chosen at
//! random by weight, which carries the distribution. A fixed choice would alias with a periodic
//! chain.

use std::f64::consts::LN_2;

use crate::math::{MIN_UNIFORM, kernels};

#[derive(Clone, Copy, Debug, Default)]
pub struct Batch {
    pub draw: f64,
    pub mean: f64,
    pub log_weight: f64,
}

#[derive(Clone, Default)]
pub struct BatchedChain {
    /// The draws that are not in a batch yet.
    pub unbatched: Vec<f64>,
    /// Their log weights; empty in an unweighted column.
    pub unbatched_log_weights: Vec<f64>,
    /// The draws that were batched last, for autocorrelations at lags below the batch size.
    pub recent: Vec<f64>,
    pub batches: Vec<Batch>,
    /// The batch being filled, and how many draws it has.
    open: Option<(Batch, usize)>,
    /// The state of the generator that chooses draws.
    generator: u64,
}

/// Weights relative to the largest, and the logarithm of that.
pub fn relative_weights(log_weights: &[f64]) -> (Vec<f64>, f64) {
    let top = log_weights.iter().copied().fold(f64::MIN, f64::max);
    let shifted: Vec<f64> = log_weights.iter().map(|log_weight| log_weight - top).collect();
    let mut weights = vec![0.0; shifted.len()];
    kernels::exp(&shifted, &mut weights);
    (weights, top)
}

/// The next uniform of Knuth's MMIX generator, which is ample for choosing a draw.
fn uniform(state: &mut u64) -> f64 {
    *state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
    (*state >> 11) as f64 * MIN_UNIFORM
}

impl Batch {
    /// `log_of` turns the sum of the weights into the batch's log weight.
    fn of(values: &[f64], weights: Option<&[f64]>, log_of: impl Fn(f64) -> f64, u: f64) -> Self {
        let weight = weights.map_or(values.len() as f64, |w| w.iter().sum());
        let chosen = match weights {
            None => (u * weight) as usize,
            Some(weights) => {
                let mut left = u * weight;
                let passed = weights.iter().take_while(|&&w| {
                    left -= w;
                    left >= 0.0
                });
                passed.count()
            }
        };
        let draw = values[chosen.min(values.len() - 1)];
        let excess: f64 = match weights {
            None => values.iter().map(|x| x - draw).sum(),
            Some(weights) => values.iter().zip(weights).map(|(x, w)| w * (x - draw)).sum(),
        };
        let offset = if weight > 0.0 { excess / weight } else { 0.0 };
        Self { draw, mean: draw + offset, log_weight: log_of(weight) }
    }

    fn join(self, other: Self, u: f64) -> Self {
        let (light, heavy) =
            if self.log_weight < other.log_weight { (self, other) } else { (other, self) };
        if light.log_weight == f64::NEG_INFINITY {
            return heavy;
        }
        // Whole batches of unweighted draws are equal, and need no functions.
        let is_even = light.log_weight == heavy.log_weight;
        let ratio = if is_even { 1.0 } else { libm::exp(light.log_weight - heavy.log_weight) };
        let share = ratio / (1.0 + ratio);
        Self {
            draw: if u < share { light.draw } else { heavy.draw },
            mean: heavy.mean + share * (light.mean - heavy.mean),
            log_weight: heavy.log_weight + if is_even { LN_2 } else { libm::log1p(ratio) },
        }
    }
}

impl BatchedChain {
    /// Joins neighbouring batches of `batch_size` draws.
    pub fn double_batch_size(&mut self, batch_size: usize) {
        if self.batches.len() % 2 == 1
            && let Some(odd) = self.batches.pop()
        {
            self.open = Some(match self.open {
                Some((open, count)) => {
                    (odd.join(open, uniform(&mut self.generator)), batch_size + count)
                }
                None => (odd, batch_size),
            });
        }
        let pairs = self.batches.len() / 2;
        for index in 0..pairs {
            let u = uniform(&mut self.generator);
            self.batches[index] = self.batches[2 * index].join(self.batches[2 * index + 1], u);
        }
        self.batches.truncate(pairs);
    }

    /// Moves the unbatched draws into batches, and keeps the last `window` of them as `recent`.
    pub fn batch(
        &mut self,
        weights: Option<&[f64]>,
        log_scale: f64,
        batch_size: usize,
        window: usize,
    ) {
        let log_size = libm::log(batch_size as f64);
        let log_of = |weight: f64| {
            log_scale + if weight == batch_size as f64 { log_size } else { libm::log(weight) }
        };
        let mut start = 0;
        while start < self.unbatched.len() {
            let filled = self.open.map_or(0, |(_, count)| count);
            let end = self.unbatched.len().min(start + batch_size - filled);
            let values = &self.unbatched[start..end];
            let weights = weights.map(|w| &w[start..end]);
            let mut batch = Batch::of(values, weights, log_of, uniform(&mut self.generator));
            if let Some((open, _)) = self.open.take() {
                batch = open.join(batch, uniform(&mut self.generator));
            }
            match filled + values.len() {
                count if count < batch_size => self.open = Some((batch, count)),
                _ => self.batches.push(batch),
            }
            start = end;
        }
        let kept = self.unbatched.len().min(window);
        self.recent.drain(..self.recent.len().saturating_sub(window - kept));
        self.recent.extend_from_slice(&self.unbatched[self.unbatched.len() - kept..]);
        // The first batching frees the memory that held every draw.
        for list in [&mut self.unbatched, &mut self.unbatched_log_weights] {
            list.clear();
            list.shrink_to(2 * window);
        }
    }

    /// The batch being filled, which has fewer draws than the others.
    pub fn open(&self) -> Option<Batch> {
        self.open.map(|(batch, _)| batch)
    }
}
