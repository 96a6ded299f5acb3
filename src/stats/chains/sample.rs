//! What a column has kept, in one form whether it is every draw or batches of them.

use super::Chains;
use super::series::{Batch, relative_weights};

/// Each field has a list for each chain, in time order.
pub struct Sample {
    pub draws: Vec<Vec<f64>>,
    /// The means of the batches, which are the draws themselves before batching.
    pub means: Vec<Vec<f64>>,
    /// The weight of each, relative to the largest; `None` without weights.
    pub weights: Option<Vec<Vec<f64>>>,
}

impl Sample {
    pub fn of(chains: &Chains) -> Self {
        let lists = |fresh_log_weights: bool, part: fn(&Batch) -> f64| -> Vec<Vec<f64>> {
            let lists = chains.series.iter().map(|series| match chains.stride {
                1 if fresh_log_weights => series.fresh_log_weights.clone(),
                1 => series.fresh.clone(),
                _ => {
                    // A batch that is not full is a fair one only by its weight.
                    let open = series.open().filter(|_| chains.is_weighted);
                    series.batches.iter().chain(&open).map(part).collect()
                }
            });
            lists.filter(|list| !list.is_empty()).collect()
        };
        let weights = chains.is_weighted.then(|| {
            let logs = lists(true, |batch| batch.log_weight);
            let mut weights = relative_weights(&logs.concat()).0.into_iter();
            logs.iter().map(|list| weights.by_ref().take(list.len()).collect()).collect()
        });
        Self {
            draws: lists(false, |batch| batch.draw),
            means: lists(false, |batch| batch.mean),
            weights,
        }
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
            let mut draws = self.draws.concat();
            let last = draws.len() - 1;
            return levels.map(|level| {
                let place = level * last as f64;
                let (_, &mut low, above) =
                    draws.select_nth_unstable_by(place as usize, f64::total_cmp);
                let high = above.iter().copied().reduce(f64::min).unwrap_or(low);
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
    pub fn has_twins(&self) -> bool {
        // Chains that seldom move can agree by chance.
        const MOVES: usize = 40;
        let are_twins = |a: &[f64], b: &[f64]| {
            let shared = &a[..a.len().min(b.len())];
            b.starts_with(shared)
                && shared.windows(2).filter(|pair| pair[0] != pair[1]).count() >= MOVES
        };
        let chains = || self.draws.iter().enumerate().filter(|(_, chain)| !chain.is_sorted());
        chains().any(|(index, a)| self.draws[..index].iter().any(|b| are_twins(a, b)))
    }

    /// Whether every chain only ever rises, as a step number or a clock does.
    pub fn only_rises(&self) -> bool {
        const TOO_LONG_FOR_CHANCE: usize = 12;
        self.draws.iter().any(|chain| chain.len() >= TOO_LONG_FOR_CHANCE)
            && self.draws.iter().all(|chain| chain.is_sorted_by(|a, b| a < b))
    }
}
