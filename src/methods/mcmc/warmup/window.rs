//! The draws of one window of warm-up, and what they say of the chains.

use crate::methods::mcmc::engine::States;
use crate::methods::mcmc::matrix::Matrix;
use crate::stats::moments::mean;

/// A window keeps at most this many draws, and this many numbers; a longer one is thinned.
const MAX_DRAWS: usize = 2048;
const MAX_NUMBERS: usize = 1 << 21;
/// Two halves need at least this many iterations.
const LEAST_KEPT: usize = 4;
/// The chains still drift if the log density moves between the window's halves by this share of
/// its standard deviation.
const DRIFT: f64 = 0.8;
/// A chain straggles if it has less than e to the minus this of the mass around the best chain.
pub const STRAGGLER_LOG_MASS: f64 = 10.0;

pub fn variance(values: &[f64]) -> f64 {
    let centre = mean(values);
    values.iter().map(|x| (x - centre) * (x - centre)).sum::<f64>() / values.len() as f64
}

pub struct Window {
    /// Iteration by iteration, and within each, chain by chain.
    draws: States,
    chains: usize,
    pub length: usize,
    /// One iteration in this many is kept.
    stride: usize,
    seen: usize,
}

impl Window {
    pub fn new(states: &States, length: usize) -> Self {
        let chains = states.count();
        let room = MAX_DRAWS.min(MAX_NUMBERS / states.position.rows()) / chains;
        let stride = length.div_ceil(room.max(LEAST_KEPT)).max(1);
        let count = length / stride * chains;
        let mut draws = States::at(Matrix::zeros(states.position.rows(), count));
        draws.gradient = Matrix::zeros(states.gradient.rows(), count);
        Self { draws, chains, length, stride, seen: 0 }
    }

    pub fn push(&mut self, states: &States) {
        self.seen += 1;
        if !self.seen.is_multiple_of(self.stride) {
            return;
        }
        let first = (self.seen / self.stride - 1) * self.chains;
        let place = first..first + self.chains;
        let draws = &mut self.draws;
        draws.log_density[place.clone()].copy_from_slice(&states.log_density);
        for (all, new) in
            [(&mut draws.position, &states.position), (&mut draws.gradient, &states.gradient)]
        {
            for row in 0..all.rows().min(new.rows()) {
                all.row_mut(row)[place.clone()].copy_from_slice(new.row(row));
            }
        }
    }

    pub fn seen(&self) -> usize {
        self.seen
    }

    pub fn is_full(&self) -> bool {
        self.seen == self.length
    }

    fn of_chain(&self, values: &[f64], chain: usize) -> Vec<f64> {
        values.iter().skip(chain).step_by(self.chains).copied().collect()
    }

    /// The chains that have not moved at all, or that are far lower than the rest without being
    /// wider to make up for it. The first `continuous` rows give their widths.
    pub fn stragglers(&self, continuous: usize) -> Vec<usize> {
        let traces =
            Vec::from_iter((0..self.chains).map(|k| self.of_chain(&self.draws.log_density, k)));
        let heights = Vec::from_iter(traces.iter().map(|trace| mean(&trace[trace.len() / 2..])));
        let first_row = |chain: usize| self.of_chain(self.draws.position.row(0), chain);
        let is_still = |chain: usize| {
            continuous > 0 && variance(&first_row(chain)) == 0.0 && variance(&traces[chain]) == 0.0
        };
        // The log density of a normal has a standard deviation of √(d/2).
        let depth = STRAGGLER_LOG_MASS + 3.0 * (self.draws.position.rows() as f64 / 2.0).sqrt();
        let top = crate::stats::logs::max_of(&heights);
        let is_low = |chain: usize| heights[chain] < top - depth;
        if !(0..self.chains).any(|chain| is_low(chain) || is_still(chain)) {
            return Vec::new();
        }
        let log_mass = |chain: usize| {
            let rows =
                (0..continuous).map(|row| self.of_chain(self.draws.position.row(row), chain));
            heights[chain] + rows.map(|trace| 0.5 * libm::log(variance(&trace))).sum::<f64>()
        };
        let log_masses = Vec::from_iter((0..self.chains).map(log_mass));
        let largest = crate::stats::logs::max_of(&log_masses);
        let is_light = |chain: usize| log_masses[chain] < largest - STRAGGLER_LOG_MASS;
        (0..self.chains)
            .filter(|&chain| is_light(chain) && (is_low(chain) || is_still(chain)))
            .collect()
    }

    pub fn is_drifting(&self) -> bool {
        let (first, second) = self.draws.log_density.split_at(self.draws.count() / 2);
        (mean(first) - mean(second)).abs() > DRIFT * variance(second).sqrt()
    }

    /// The largest share of a row's variance that lies between the chains' means. It is near 1
    /// where the chains are apart, and about the reciprocal of a chain's ESS otherwise.
    pub fn disagreement(&self) -> f64 {
        let share = |row: usize| {
            let values = self.draws.position.row(row);
            let mut sums = vec![0.0; self.chains];
            for iteration in values.chunks_exact(self.chains) {
                sums.iter_mut().zip(iteration).for_each(|(sum, x)| *sum += x - values[0]);
            }
            let iterations = (values.len() / self.chains) as f64;
            variance(&sums) / (iterations * iterations) / variance(values)
        };
        (0..self.draws.position.rows()).map(share).fold(0.0, f64::max)
    }

    /// The draws to learn from: those of the chains not `excluded`, and of the later half alone if
    /// `is_late`.
    pub fn lessons(&self, excluded: &[usize], is_late: bool) -> States {
        let gradient = &self.draws.gradient;
        let squares = gradient.column_dots(gradient);
        let first = if is_late { self.draws.count() / 2 } else { 0 };
        let is_usable =
            |k: &usize| !excluded.contains(&(k % self.chains)) && squares[*k].is_finite();
        self.draws.select(&Vec::from_iter((first..self.draws.count()).filter(is_usable)))
    }
}
