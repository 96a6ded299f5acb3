//! The kept draws of a quantity, in one form whether they are all of them or one from each batch.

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
pub struct KeptDraws {
    pub draws: Vec<Vec<f64>>,
    /// The means of the batches, which are the draws themselves before batching.
    pub means: Vec<Vec<f64>>,
    /// The weight of each, relative to the largest; `None` without weights.
    pub weights: Option<Vec<Vec<f64>>>,
    /// The halves of the chains with their ranks, if the draws are ordered and any chain is long
    /// enough.
    pub halves: Option<(SplitChains, Ranked)>,
    /// The draws of all chains, in rising order.
    pub sorted: Vec<f64>,
}

impl KeptDraws {
    pub fn of(chains: &Chains) -> Self {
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
        let mut sorted = halves.as_ref().map_or(Vec::new(), |(_, ranked)| ranked.values());
        let ranked_count = sorted.len();
        match halves {
            Some(_) => sorted.extend(SplitChains::left_out(&draws)),
            None => sorted.extend(draws.iter().flatten()),
        }
        if sorted.len() > ranked_count {
            // A stable sort only has to merge the few others into the long run.
            sorted.sort_by(f64::total_cmp);
        }
        Self { draws, means, weights, halves, sorted }
    }

    /// Every draw with its weight.
    pub fn weighted(&self) -> impl Iterator<Item = (f64, f64)> {
        let weights = self.weights.iter().flatten().flatten().copied();
        self.draws.iter().flatten().copied().zip(weights.chain(std::iter::repeat(1.0)))
    }

    /// Quantiles at rising `levels`: interpolated as in NumPy and R, or with weights the least
    /// draw at which the weighted distribution reaches the level. There must be a draw.
    pub fn quantiles<const N: usize>(&self, levels: [f64; N]) -> [f64; N] {
        if self.weights.is_none() {
            let last = self.sorted.len() - 1;
            return levels.map(|level| {
                let place = level * last as f64;
                let low = self.sorted[place as usize];
                let high = self.sorted[last.min(place as usize + 1)];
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

/// A list for each chain that has draws: `of_draws` before batching begins, and `of_batch` after.
pub fn per_chain(
    chains: &Chains,
    of_draws: fn(&BatchedChain) -> &Vec<f64>,
    of_batch: fn(&Batch) -> f64,
) -> Vec<Vec<f64>> {
    let list = |series: &BatchedChain| {
        if chains.batch_size == 1 {
            return of_draws(series).clone();
        }
        // A partly filled batch can be used only where its weight allows for its size.
        let open = series.open().filter(|_| chains.is_weighted);
        series.batches.iter().chain(&open).map(of_batch).collect()
    };
    chains.series.iter().map(list).filter(|list| !list.is_empty()).collect()
}
