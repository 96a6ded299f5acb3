//! The farthest draws of a column, which say whether it has a variance at all.

use super::Summary;
use super::sample::Sample;
use super::series::Series;
use crate::math::kernels;
use crate::stats::moments::Column;
use crate::stats::tails::{ParetoFit, Tails};

/// How many draws count as a few.
pub const FEW: usize = 10;
/// Up to this autocorrelation time, the draws in a tail are as good as independent.
const SHORT_TIME: f64 = 2.0;
/// A shape from thinned draws above this confirms a heavy tail.
const CONFIRMING_K: f64 = 0.45;

#[derive(Clone)]
pub struct ChainTails {
    /// Near the mean: a weighted draw contributes by its distance from here.
    centre: f64,
    /// Of the draws; with weights, of the logarithms of their contributions.
    draws: Tails,
    log_weights: Tails,
}

impl ChainTails {
    pub fn around(centre: f64) -> Self {
        Self { centre, draws: Tails::default(), log_weights: Tails::default() }
    }

    /// Takes in the fresh draws of a chain.
    pub fn offer(&mut self, series: &Series) {
        self.offer_draws(&series.fresh, &series.fresh_log_weights);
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

    /// The heaviest tail. `time` is the autocorrelation time of the kept draws.
    pub fn shape(&self, sample: &Sample, summary: &Summary, time: f64) -> Option<ParetoFit> {
        if sample.weights.is_some() {
            let fit = |tails: &Tails| ParetoFit::fit_logs(&tails.upper.sorted(), summary.count);
            return ParetoFit::heavier([fit(&self.draws), fit(&self.log_weights)]);
        }
        let mut shape = self.draws.shape(summary.count)?;
        // One long excursion of a correlated chain can fill the tail and look heavy, so the
        // verdict must also hold for draws that are far enough apart to be independent.
        if shape.is_heavy && time > SHORT_TIME {
            let apart: Vec<f64> =
                sample.draws.iter().flatten().step_by(time as usize).copied().collect();
            let mut thinned = Self::around(self.centre);
            thinned.offer_draws(&apart, &[]);
            let thinned = thinned.draws.shape(apart.len() as u64);
            shape.is_heavy = thinned.is_some_and(|thinned| thinned.k > CONFIRMING_K);
        }
        Some(shape)
    }

    /// The share of the variance that the [`FEW`] farthest draws carry; 0 with weights, where the
    /// ESS says the same.
    pub fn concentration(&self, summary: &Summary) -> f64 {
        if summary.weight_ess.is_some() || summary.sd == 0.0 {
            return 0.0;
        }
        let ends = [(&self.draws.upper, 1.0), (&self.draws.lower, -1.0)];
        let farthest = ends.iter().flat_map(|(end, sign)| {
            end.sorted().into_iter().take(FEW).map(move |x| (x - sign * summary.mean) / summary.sd)
        });
        let mut squares: Vec<f64> = farthest.map(|distance| distance * distance).collect();
        squares.sort_unstable_by(|a, b| b.total_cmp(a));
        squares.iter().take(FEW).sum::<f64>() / (summary.count - 1) as f64
    }
}
