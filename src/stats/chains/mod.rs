//! The draws of one quantity from several Markov chains, and whether they can be trusted.
//!
//! The estimate is the mean, and its standard error is sd / √(ESS of the mean). With weights it
//! is the self-normalised mean, of variance Σw̃²(x − μ)². Up to a capacity every draw is kept and
//! the diagnostics are those of Stan and ArviZ (see [`mixing`]). Past it they come from batches
//! (see [`series`]), while the mean and sd stay exact.

mod extremes;
mod mixing;
mod pictures;
mod sample;
mod series;
mod spread;
mod summary;
#[cfg(test)]
mod tests;
mod verdict;

use std::borrow::Cow;

use extremes::ChainTails;
pub use pictures::Pictures;
use series::{Series, relative_weights};
use spread::Spread;
pub use summary::{QUANTILES, Summary};
pub use verdict::MIN_ESS;

/// A batch takes the memory of this many draws.
const BATCH_COST: usize = 3;
/// However many chains share a column, each may keep this many batches.
const MIN_BATCHES: usize = 64;
/// The share of the capacity that holds the latest draws unbatched.
const WINDOW_SHARE: usize = 16;

#[derive(Clone)]
pub struct Chains {
    series: Vec<Series>,
    capacity: usize,
    is_weighted: bool,
    count: u64,
    /// Draws in a batch; 1 while every draw is kept.
    stride: usize,
    /// Of the folded draws, by their weights and by their squared weights.
    spreads: [Spread; 2],
    /// Of the folded draws.
    extremes: Option<Box<ChainTails>>,
}

impl Chains {
    /// Room for `capacity` draws over all chains, before batching begins.
    pub fn new(capacity: usize, is_weighted: bool) -> Self {
        let spreads = Default::default();
        Self {
            series: Vec::new(),
            capacity,
            is_weighted,
            count: 0,
            stride: 1,
            spreads,
            extremes: None,
        }
    }

    /// How many draws may be pushed between calls of [`Self::settle`].
    pub fn period(capacity: usize) -> usize {
        (capacity / WINDOW_SHARE).max(1)
    }

    /// Appends finite draws to a chain, with their log weights if the column is weighted.
    pub fn push(&mut self, chain: usize, draws: &[f64], log_weights: &[f64]) {
        if self.series.len() <= chain {
            self.series.resize_with(chain + 1, Series::default);
        }
        self.series[chain].fresh.extend_from_slice(draws);
        self.series[chain].fresh_log_weights.extend_from_slice(log_weights);
        self.count += draws.len() as u64;
    }

    /// Brings memory back within the capacity. The digits of a result depend on where this is
    /// called, and not on how the draws were cut into pushes.
    pub fn settle(&mut self) {
        if self.count <= self.capacity as u64 {
            return;
        }
        let most = (self.capacity / BATCH_COST).max(MIN_BATCHES * self.series.len());
        while self.stride == 1 || self.count / self.stride as u64 > most as u64 {
            self.series.iter_mut().for_each(|series| series.double(self.stride));
            self.stride *= 2;
        }
        let mut extremes = self
            .extremes
            .take()
            .unwrap_or_else(|| Box::new(ChainTails::around(self.spreads()[0].mean)));
        self.series.iter().for_each(|series| extremes.offer(series));
        self.extremes = Some(extremes);
        let window = Self::period(self.capacity).div_ceil(self.series.len());
        for series in self.series.iter_mut().filter(|series| !series.fresh.is_empty()) {
            let weights = self.is_weighted.then(|| relative_weights(&series.fresh_log_weights));
            absorb(&mut self.spreads, &series.fresh, weights.as_ref());
            let (weights, log_scale) = weights.unzip();
            series.fold(weights.as_deref(), log_scale.unwrap_or(0.0), self.stride, window);
        }
    }

    /// The column with every draw either fresh or folded, never some of each.
    fn settled(&self) -> Cow<'_, Self> {
        let mut settled = Cow::Borrowed(self);
        if self.stride > 1 {
            settled.to_mut().settle();
        }
        settled
    }

    /// The spreads of all draws, folded and fresh.
    fn spreads(&self) -> [Spread; 2] {
        let mut spreads = self.spreads;
        for series in &self.series {
            let weights = self.is_weighted.then(|| relative_weights(&series.fresh_log_weights));
            absorb(&mut spreads, &series.fresh, weights.as_ref());
        }
        spreads
    }
}

fn absorb(spreads: &mut [Spread; 2], draws: &[f64], weights: Option<&(Vec<f64>, f64)>) {
    let Some((weights, log_scale)) = weights else {
        return spreads[0].merge(Spread::of(draws, None, 0.0));
    };
    let squares: Vec<f64> = weights.iter().map(|weight| weight * weight).collect();
    spreads[0].merge(Spread::of(draws, Some(weights), *log_scale));
    spreads[1].merge(Spread::of(draws, Some(&squares), 2.0 * log_scale));
}
