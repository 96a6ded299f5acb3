//! The most extreme draws of a quantity, which show whether its variance is finite.

use super::batches::BatchedChain;
use super::kept::KeptDraws;
use super::{ChainSummary, Chains};
use crate::math::kernels;
use crate::stats::moments::Column;
use crate::stats::tails::{KEPT, ParetoFit, Tails};

/// The number of extreme draws whose share of the variance is reported. A Pareto fit needs more
/// than this many, so the share covers the cases in which there is no fit.
pub const EXTREME_DRAWS: usize = 10;
/// Up to this autocorrelation time, the draws in a tail are as good as independent.
const SHORT_TIME: f64 = 2.0;
/// A Pareto k above this in the thinned draws confirms a heavy tail. It is a little below the
/// threshold of 0.5 because the thinned fit is noisy.
const CONFIRMING_K: f64 = 0.45;

#[derive(Clone)]
pub struct ChainTails {
    /// A point near the mean. A weighted draw contributes its weight times its distance from here.
    centre: f64,
    /// The tails of the draws or, with weights, of the logarithms of their contributions.
    draws: Tails,
    log_weights: Tails,
}

impl ChainTails {
    pub fn around(centre: f64) -> Self {
        Self { centre, draws: Tails::default(), log_weights: Tails::default() }
    }

    /// The tails of every draw of `chains`, which are compacted and have this `mean`.
    pub fn of(chains: &Chains, sample: &KeptDraws, mean: f64) -> Self {
        let mut tails = chains.tails.clone().map_or(Self::around(mean), |kept| *kept);
        if chains.batch_size > 1 || chains.is_weighted {
            chains.series.iter().for_each(|series| tails.offer(series));
            return tails;
        }
        // Every draw has been sorted already. Adding zero turns -0 into 0, as an offer does.
        let sorted = sample.sorted().iter();
        // No fit looks past the median.
        let kept = KEPT.min(sorted.len() / 2 + 1);
        let upper: Vec<f64> = sorted.clone().rev().take(kept).map(|draw| draw + 0.0).collect();
        let lower: Vec<f64> = sorted.take(kept).map(|draw| 0.0 - draw).collect();
        tails.draws.upper = upper.into();
        tails.draws.lower = lower.into();
        tails
    }

    /// Takes in the unbatched draws of a chain.
    pub fn offer(&mut self, series: &BatchedChain) {
        self.offer_draws(&series.unbatched, &series.unbatched_log_weights);
    }

    fn offer_draws(&mut self, draws: &[f64], log_weights: &[f64]) {
        if log_weights.is_empty() && !draws.is_empty() {
            return self.draws.offer(draws, Column::new(draws, 0.0).extent);
        }
        let distances: Vec<f64> = draws.iter().map(|x| (x - self.centre).abs()).collect();
        let mut logs = vec![0.0; draws.len()];
        kernels::log(&distances, &mut logs);
        logs.iter_mut().zip(log_weights).for_each(|(log, log_weight)| *log += log_weight);
        self.draws.offer_upper(&logs);
        self.log_weights.offer_upper(log_weights);
    }

    /// The Pareto fit of the heaviest tail. `time` is the autocorrelation time of the kept draws.
    pub fn shape(
        &self,
        sample: &KeptDraws,
        summary: &ChainSummary,
        time: f64,
    ) -> Option<ParetoFit> {
        if sample.weights.is_some() {
            let fit = |tails: &Tails| ParetoFit::fit_logs(&tails.upper.sorted(), summary.count);
            return ParetoFit::heavier([fit(&self.draws), fit(&self.log_weights)]);
        }
        let mut shape = self.draws.shape(summary.count)?;
        // One long excursion of a correlated chain can fill the tail and look heavy, so the
        // tail must also be heavy in draws that are far enough apart to be independent.
        if shape.is_heavy && time > SHORT_TIME {
            let apart: Vec<f64> = sample.iter().step_by(time as usize).collect();
            let mut thinned = Self::around(self.centre);
            thinned.offer_draws(&apart, &[]);
            let thinned = thinned.draws.shape(apart.len() as u64);
            shape.is_heavy = thinned.is_some_and(|thinned| thinned.k > CONFIRMING_K);
        }
        Some(shape)
    }

    /// The share of the variance that the [`EXTREME_DRAWS`] farthest draws carry. It is 0 with weights,
    /// where the ESS gives the same information.
    pub fn concentration(&self, summary: &ChainSummary) -> f64 {
        if summary.weight_ess.is_some() || summary.sd == 0.0 {
            return 0.0;
        }
        let mut squares = Vec::new();
        for (tail, sign) in [(&self.draws.upper, 1.0), (&self.draws.lower, -1.0)] {
            for draw in tail.sorted().into_iter().take(EXTREME_DRAWS) {
                let distance = (draw - sign * summary.mean) / summary.sd;
                squares.push(distance * distance);
            }
        }
        squares.sort_unstable_by(|a, b| b.total_cmp(a));
        squares.iter().take(EXTREME_DRAWS).sum::<f64>() / (summary.count - 1) as f64
    }
}
