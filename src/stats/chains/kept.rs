//! The kept draws of a quantity, in one form whether they are all of them or one from each batch.

use std::borrow::Cow;

use super::Chains;
use super::batches::{Batch, BatchedChain, relative_weights};
use super::ranks::Ranked;
use super::split::SplitChains;

/// Chains count as copies only if they share this many moves, since chains that seldom move can
/// agree by chance.
const MIN_SHARED_MOVES: usize = 40;
/// Independent draws rise this many times in a row with probability 1/12!, or 2e-9.
const MIN_COUNTER_DRAWS: usize = 12;

/// Each field has a list for each chain, in time order.
pub struct KeptDraws<'a> {
    pub draws: Vec<Cow<'a, [f64]>>,
    /// The means of the batches, which are the draws themselves before batching.
    pub means: Vec<Cow<'a, [f64]>>,
    /// The weight of each, relative to the largest; `None` without weights.
    pub weights: Option<Vec<Vec<f64>>>,
    /// The halves of the chains with their ranks, if the draws are ordered and any chain is long
    /// enough.
    pub halves: Option<(SplitChains, Ranked)>,
    /// The draws of all chains, in rising order. It is empty if the halves hold them all.
    merged: Vec<f64>,
}

impl<'a> KeptDraws<'a> {
    pub fn of(chains: &'a Chains) -> Self {
        let draws = per_chain(chains, |series| &series.unbatched, |batch| batch.draw);
        let means = per_chain(chains, |series| &series.unbatched, |batch| batch.mean);
        let weights = chains.is_weighted.then(|| {
            let logs =
                per_chain(chains, |series| &series.unbatched_log_weights, |batch| batch.log_weight);
            let mut weights = relative_weights(&logs.concat()).0.into_iter();
            logs.iter().map(|list| weights.by_ref().take(list.len()).collect()).collect()
        });
        let halves = chains.is_ordered.then(|| SplitChains::of(&draws)).flatten().map(|halves| {
            let ranked = halves.ranked();
            (halves, ranked)
        });
        let merged = match &halves {
            Some((_, ranked)) => merged(ranked.values(), SplitChains::left_out(&draws).collect()),
            None => merged(&[], draws.concat()),
        };
        Self { draws, means, weights, halves, merged }
    }

    /// The draws of all chains, in rising order.
    pub fn sorted(&self) -> &[f64] {
        match &self.halves {
            Some((_, ranked)) if self.merged.is_empty() => ranked.values(),
            _ => &self.merged,
        }
    }

    /// Every draw, one chain after another.
    pub fn iter(&self) -> impl Iterator<Item = f64> {
        self.draws.iter().flat_map(|chain| chain.iter().copied())
    }

    /// Every draw with its weight.
    pub fn weighted(&self) -> impl Iterator<Item = (f64, f64)> {
        let weights = self.weights.iter().flatten().flatten().copied();
        self.iter().zip(weights.chain(std::iter::repeat(1.0)))
    }

    /// Quantiles at rising `levels`: interpolated as in NumPy and R, or with weights the least
    /// draw at which the weighted distribution reaches the level. There must be a draw.
    pub fn quantiles<const N: usize>(&self, levels: [f64; N]) -> [f64; N] {
        if self.weights.is_none() {
            let sorted = self.sorted();
            let last = sorted.len() - 1;
            return levels.map(|level| {
                let place = level * last as f64;
                let low = sorted[place as usize];
                let high = sorted[last.min(place as usize + 1)];
                low + place.fract() * (high - low)
            });
        }
        let mut pairs: Vec<(f64, f64)> = self.weighted().filter(|pair| pair.1 > 0.0).collect();
        pairs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut total = 0.0;
        for (_, weight) in &mut pairs {
            total += *weight;
            *weight = total;
        }
        levels.map(|level| {
            let below = pairs.partition_point(|pair| pair.1 < level * total);
            pairs.get(below).or(pairs.last()).map_or(f64::NAN, |pair| pair.0)
        })
    }

    /// Whether two chains are the same as far as both go, as when they were given one seed.
    pub fn has_duplicate_chains(&self) -> bool {
        let are_copies = |a: &[f64], b: &[f64]| {
            let shared = &a[..a.len().min(b.len())];
            b.starts_with(shared)
                && shared.windows(2).filter(|pair| pair[0] != pair[1]).count() >= MIN_SHARED_MOVES
        };
        let chains = || self.draws.iter().enumerate().filter(|(_, chain)| !chain.is_sorted());
        chains().any(|(index, a)| self.draws[..index].iter().any(|b| are_copies(a, b)))
    }

    /// Whether every chain is strictly increasing, as a step number or a clock is.
    pub fn is_counter(&self) -> bool {
        self.draws.iter().any(|chain| chain.len() >= MIN_COUNTER_DRAWS)
            && self.draws.iter().all(|chain| chain.is_sorted_by(|a, b| a < b))
    }
}

/// A long `sorted` run with a few `others` put in their places, or nothing if there are no others.
fn merged(mut sorted: &[f64], mut others: Vec<f64>) -> Vec<f64> {
    others.sort_unstable_by(f64::total_cmp);
    if others.is_empty() || sorted.is_empty() {
        return others;
    }
    let mut merged = Vec::with_capacity(sorted.len() + others.len());
    for other in others {
        let below;
        (below, sorted) = sorted.split_at(sorted.partition_point(|draw| *draw < other));
        merged.extend_from_slice(below);
        merged.push(other);
    }
    merged.extend_from_slice(sorted);
    merged
}

/// A list for each chain that has draws: `of_draws` before batching begins, and `of_batch` after.
pub fn per_chain<'a>(
    chains: &'a Chains,
    of_draws: fn(&BatchedChain) -> &Vec<f64>,
    of_batch: fn(&Batch) -> f64,
) -> Vec<Cow<'a, [f64]>> {
    let list = |series: &'a BatchedChain| {
        if chains.batch_size == 1 {
            return Cow::Borrowed(of_draws(series).as_slice());
        }
        // A partly filled batch can be used only where its weight allows for its size.
        let open = series.open().filter(|_| chains.is_weighted);
        series.batches.iter().chain(&open).map(of_batch).collect()
    };
    chains.series.iter().map(list).filter(|list| !list.is_empty()).collect()
}
