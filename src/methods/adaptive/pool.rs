//! The points of the last few rounds, weighted as draws from the mixture of those rounds'
//! proposals (Cornuet, Marin, Mira and Robert, 2012). A point that was once heavy then stays in
//! view, and its weight falls as later proposals come to cover it.

use std::collections::VecDeque;

use super::fit::{Cloud, centred, normalized};
use super::mixture::{KERNELS, Mixture};
use crate::methods::search::{
    Gaussian, Heights, Landscape, add_scaled, blocks, finite_or_none, sobol_columns,
};
use crate::model::BLOCK;
use crate::random::Stream;
use crate::stats::logs::{exp_each, log_mean_exp, log_sum_exp_columns};
use crate::stats::moments::sum;

/// The most rounds that are kept.
const WINDOW: usize = 4;
/// The most points that stand for the whole pool.
const WHOLE_CLOUD_POINTS: usize = 2048;
/// The weight of a density's own integral among the goals, whose others have 1 between them.
const DENSITY_EMPHASIS: f64 = 2.0;

struct Round {
    mixture: Mixture,
    count: usize,
    /// The log of `count` times the mixture's density, at every point of the pool.
    log_intensities: Vec<f64>,
}

#[derive(Default)]
pub struct Pool {
    rounds: VecDeque<Round>,
    pub scores: Vec<Vec<f64>>,
    pub heights: Heights,
    /// The log of the standard normal density over the number of draws expected at each point.
    pub log_probabilities: Vec<f64>,
    /// Each goal's integral, in logs.
    pub log_totals: Vec<f64>,
    /// The log of each point's share of all the goals together.
    pub log_weights: Vec<f64>,
    /// For each component of the newest mixture, its share of that mixture's density at each point.
    pub responsibilities: Vec<Vec<f64>>,
    /// The weights that the newest round's points would have on their own, in logs.
    pub newest_log_weights: Vec<f64>,
    /// The share of the newest round at which the formula was not a number.
    pub faults: f64,
}

fn draw(mixture: &Mixture, dimensions: usize, count: usize, stream: Stream) -> Vec<Vec<f64>> {
    let columns = sobol_columns(dimensions + 1, count, stream);
    let mut uniforms = vec![[0.5; BLOCK]; dimensions + 1];
    let mut block = vec![[0.0; BLOCK]; dimensions];
    let mut scores = vec![Vec::with_capacity(count); dimensions];
    for range in blocks(0..count) {
        for (row, column) in uniforms.iter_mut().zip(&columns) {
            row[..range.len()].copy_from_slice(&column[range.clone()]);
        }
        mixture.draw(range.len(), &uniforms, &mut block);
        scores.iter_mut().zip(&block).for_each(|(column, row)| column.extend(&row[..range.len()]));
    }
    scores
}

/// Drops the first `dropped` entries of each column, and appends those of `new`.
fn roll(columns: &mut Vec<Vec<f64>>, dropped: usize, new: Vec<Vec<f64>>) {
    columns.resize(new.len(), Vec::new());
    for (column, new) in columns.iter_mut().zip(new) {
        column.drain(..dropped);
        column.extend(new);
    }
}

impl Pool {
    pub fn len(&self) -> usize {
        self.log_weights.len()
    }

    /// The position of the newest round's first point.
    pub fn newest(&self) -> usize {
        self.len() - self.newest_log_weights.len()
    }

    /// Evaluates `count` draws from `mixture`, and forgets the earlier rounds unless it `keeps` them.
    pub fn add_round(
        &mut self,
        landscape: &Landscape,
        mixture: Mixture,
        count: usize,
        stream: Stream,
        keeps: bool,
    ) {
        let scores = draw(&mixture, landscape.dimensions, count, stream);
        let Heights { mut log_sizes, margins, variables } = landscape.evaluate(&scores);
        let is_fault = |&point: &usize| {
            log_sizes.iter().any(|logs| logs[point].is_nan() || logs[point] == f64::INFINITY)
        };
        self.faults = (0..count).filter(is_fault).count() as f64 / count as f64;
        log_sizes.iter_mut().flatten().for_each(|log| *log = finite_or_none(*log));

        let forgotten = self.rounds.len().saturating_sub(if keeps { WINDOW - 1 } else { 0 });
        let dropped = self.rounds.drain(..forgotten).map(|round| round.count).sum();
        for round in &mut self.rounds {
            let logs = log_sum_exp_columns(&round.mixture.terms(&scores, 0..count));
            round.log_intensities.drain(..dropped);
            round.log_intensities.extend(centred(&logs, -libm::log(round.count as f64)));
        }
        roll(&mut self.scores, dropped, scores);
        roll(&mut self.heights.log_sizes, dropped, log_sizes);
        roll(&mut self.heights.margins, dropped, margins);
        roll(&mut self.heights.variables, dropped, variables);
        let logs = self.assign(&mixture);
        let log_intensities = centred(&logs, -libm::log(count as f64));
        self.rounds.push_back(Round { mixture, count, log_intensities });
        self.weigh(landscape.has_density);
    }

    /// Sets the responsibilities, and gives the mixture's log density at every point.
    fn assign(&mut self, mixture: &Mixture) -> Vec<f64> {
        let count = self.scores[0].len();
        let mut logs = Vec::with_capacity(count);
        self.responsibilities = vec![vec![0.0; count]; mixture.components().len()];
        for range in blocks(0..count) {
            let terms = mixture.terms(&self.scores, range.clone());
            let total = log_sum_exp_columns(&terms);
            for ((kernel, _), term) in mixture.kernels().zip(terms) {
                let shares = exp_each(term.iter().zip(&total).map(|(term, total)| term - total));
                add_scaled(
                    &mut self.responsibilities[kernel / KERNELS][range.clone()],
                    1.0,
                    &shares,
                );
            }
            logs.extend(total);
        }
        logs
    }

    fn weigh(&mut self, has_density: bool) {
        let intensities: Vec<&Vec<f64>> =
            self.rounds.iter().map(|round| &round.log_intensities).collect();
        let pooled = log_sum_exp_columns(&intensities);
        self.log_probabilities = Gaussian::standard(self.scores.len()).log_densities(&self.scores);
        add_scaled(&mut self.log_probabilities, -1.0, &pooled);

        let goals = self.heights.log_sizes.len();
        let mut shares = Vec::new();
        self.log_totals.clear();
        for goal in 0..goals {
            let logs = self.log_masses(goal);
            let log_total = log_sum(&logs);
            let emphasis = if has_density && goal == 0 {
                DENSITY_EMPHASIS * goals.max(2) as f64 - DENSITY_EMPHASIS
            } else {
                1.0
            };
            shares.push(if log_total.is_finite() {
                centred(&logs, log_total - libm::log(emphasis))
            } else {
                logs
            });
            self.log_totals.push(log_total);
        }
        let log_weights = log_sum_exp_columns(&shares);
        self.log_weights = centred(&log_weights, log_sum(&log_weights).max(f64::MIN));

        let Some(newest) = self.rounds.back() else { return };
        let alone =
            |point: usize| self.log_weights[point] + pooled[point] - newest.log_intensities[point];
        self.newest_log_weights = (pooled.len() - newest.count..pooled.len()).map(alone).collect();
    }

    /// The log of what each point adds to the integral of one goal.
    pub fn log_masses(&self, goal: usize) -> Vec<f64> {
        let mut logs = self.heights.log_sizes[goal].clone();
        add_scaled(&mut logs, 1.0, &self.log_probabilities);
        logs
    }

    /// All the points, each weighted by its mass.
    pub fn whole_cloud(&self) -> Option<Cloud> {
        let weights = exp_each(self.log_weights.iter().copied());
        self.cloud(&Vec::from_iter(0..self.len()), &weights, WHOLE_CLOUD_POINTS)
    }

    /// The `points` with their `weights`, thinned as [`thin`] does.
    pub fn cloud(&self, points: &[usize], weights: &[f64], limit: usize) -> Option<Cloud> {
        let (kept, weights) = thin(weights, limit)?;
        let pick = |column: &Vec<f64>| kept.iter().map(|&index| column[points[index]]).collect();
        Some(Cloud { columns: self.scores.iter().map(pick).collect(), weights })
    }
}

/// The log of the sum of the exponentials; minus infinity if there are none.
pub fn log_sum(logs: &[f64]) -> f64 {
    finite_or_none(log_mean_exp(logs) + libm::log(logs.len() as f64))
}

/// At most `limit` of the points, with weights that add up to 1 and stand for them all. Heavy
/// points are kept as they are, and light ones are resampled systematically.
pub fn thin(weights: &[f64], limit: usize) -> Option<(Vec<usize>, Vec<f64>)> {
    // Where there is room for all, only those that are next to nothing need go.
    const ROOMY: f64 = 16.0;
    let least = sum(weights) / limit as f64 / if weights.len() <= limit { ROOMY } else { 1.0 };
    let mut owed = least / 2.0;
    let mut kept = Vec::new();
    let mut sizes = Vec::new();
    for (index, &weight) in weights.iter().enumerate() {
        owed += weight.min(least);
        if owed >= least {
            owed -= least;
            kept.push(index);
            sizes.push(weight.max(least));
        }
    }
    Some((kept, normalized(&sizes)?))
}
