//! The draws of one quantity from several Markov chains, and whether they can be trusted.
//!
//! The estimate is the mean, and its Monte Carlo standard error (MCSE) is sd / √(ESS of the mean).
//! With weights it is the self-normalised mean, whose variance is Σw̃²(x − μ)². Up to a capacity
//! every draw is kept, and the diagnostics are those of Stan and ArviZ (see [`split`]). Past the
//! capacity they come from batch means (see [`batches`]), while the mean and sd stay exact.

mod batches;
mod interleaved;
mod kept;
mod lags;
mod moments;
mod pictures;
mod ranks;
mod split;
mod squares;
mod summary;
mod tails;
#[cfg(test)]
mod tests;
mod warnings;

use std::borrow::Cow;

use batches::{BatchedChain, relative_weights};
pub use interleaved::interleaved_chains;
use moments::WeightedMoments;
pub use pictures::ChainPlots;
pub use summary::{ChainSummary, MAX_RHAT, QUANTILES};
use tails::ChainTails;
pub use warnings::MIN_ESS;

/// A batch holds three numbers, and so takes the memory of three draws.
const BATCH_COST: usize = 3;
/// However many chains share a column, each may keep this many batches, so that its halves still
/// have a variance worth comparing.
const MIN_BATCHES: usize = 64;
/// The latest draws wait unbatched in the capacity divided by this. A larger share would cost
/// memory, and a smaller one would batch more often.
const WINDOW_SHARE: usize = 16;

/// A summary's working arrays take about this many bytes for each draw.
const SCRATCH_BYTES: usize = 64;
/// glibc adapts to freed blocks only up to 32 MiB.
const MAX_RETAINED_BYTES: usize = 30 << 20;

/// The draws of one quantity, in bounded memory.
#[derive(Clone)]
pub struct Chains {
    series: Vec<BatchedChain>,
    capacity: usize,
    is_weighted: bool,
    /// Whether the order of the draws says anything of their correlation.
    is_ordered: bool,
    count: u64,
    /// The number of draws in a batch, which is 1 while every draw is kept.
    batch_size: usize,
    /// The moments of the batched draws, under their weights and under their squared weights.
    moments: [WeightedMoments; 2],
    /// The most extreme of the batched draws.
    tails: Option<Box<ChainTails>>,
}

impl Chains {
    /// Room for `capacity` draws over all chains, before batching begins.
    pub fn new(capacity: usize, is_weighted: bool) -> Self {
        Self {
            series: Vec::new(),
            capacity,
            is_weighted,
            is_ordered: true,
            count: 0,
            batch_size: 1,
            moments: Default::default(),
            tails: None,
        }
    }

    /// The same for draws that are taken as independent, whatever their order shows. Stratified
    /// points come sorted by stratum, which is no drift.
    pub fn unordered(self) -> Self {
        Self { is_ordered: false, ..self }
    }

    /// How many draws may be pushed between calls of [`Self::compact`].
    pub fn compaction_interval(capacity: usize) -> usize {
        (capacity / WINDOW_SHARE).max(1)
    }

    /// Appends finite draws to a chain, with their log weights if the column is weighted.
    pub fn push(&mut self, chain: usize, draws: &[f64], log_weights: &[f64]) {
        if self.series.len() <= chain {
            self.series.resize_with(chain + 1, BatchedChain::default);
        }
        self.series[chain].unbatched.extend_from_slice(draws);
        self.series[chain].unbatched_log_weights.extend_from_slice(log_weights);
        self.count += draws.len() as u64;
    }

    /// Brings memory back within the capacity. The digits of a result depend on where this is
    /// called, and not on how the draws were cut into pushes.
    pub fn compact(&mut self) {
        if self.count <= self.capacity as u64 {
            return;
        }
        let max_batches = (self.capacity / BATCH_COST).max(MIN_BATCHES * self.series.len());
        while self.batch_size == 1 || self.count / self.batch_size as u64 > max_batches as u64 {
            self.series.iter_mut().for_each(|series| series.double_batch_size(self.batch_size));
            self.batch_size *= 2;
        }
        let mut tails = match self.tails.take() {
            Some(tails) => tails,
            None => Box::new(ChainTails::around(self.moments()[0].mean)),
        };
        self.series.iter().for_each(|series| tails.offer(series));
        self.tails = Some(tails);
        let window = Self::compaction_interval(self.capacity).div_ceil(self.series.len());
        for series in self.series.iter_mut().filter(|series| !series.unbatched.is_empty()) {
            let weights = self.is_weighted.then(|| relative_weights(&series.unbatched_log_weights));
            absorb(&mut self.moments, &series.unbatched, weights.as_ref());
            let (weights, log_scale) = weights.unzip();
            series.batch(weights.as_deref(), log_scale.unwrap_or(0.0), self.batch_size, window);
        }
    }

    /// The same draws, either all batched or all unbatched.
    fn compacted(&self) -> Cow<'_, Self> {
        let mut compacted = Cow::Borrowed(self);
        if self.batch_size > 1 {
            compacted.to_mut().compact();
        }
        compacted
    }

    /// Makes the allocator keep a summary's working memory for the next one, since faulting the
    /// pages in again takes as long as the sort. glibc keeps twice the largest block that it has seen
    /// freed (see mallopt(3)). This block is never touched, so it costs nothing elsewhere.
    fn retain_scratch(&self) {
        let draws = self.count.min(self.capacity as u64) as usize;
        let bytes = (draws * SCRATCH_BYTES).min(MAX_RETAINED_BYTES);
        std::hint::black_box(Vec::<u8>::with_capacity(bytes));
    }

    /// The moments of all draws, batched or not.
    fn moments(&self) -> [WeightedMoments; 2] {
        let mut moments = self.moments;
        for series in &self.series {
            let weights = self.is_weighted.then(|| relative_weights(&series.unbatched_log_weights));
            absorb(&mut moments, &series.unbatched, weights.as_ref());
        }
        moments
    }
}

fn absorb(moments: &mut [WeightedMoments; 2], draws: &[f64], weights: Option<&(Vec<f64>, f64)>) {
    let Some((weights, log_scale)) = weights else {
        return moments[0].merge(WeightedMoments::of(draws, None, 0.0));
    };
    let squares: Vec<f64> = weights.iter().map(|weight| weight * weight).collect();
    moments[0].merge(WeightedMoments::of(draws, Some(weights), *log_scale));
    moments[1].merge(WeightedMoments::of(draws, Some(&squares), 2.0 * log_scale));
}
