//! Error bars from independent populations of particles.
//!
//! The particles of one population share their ancestors, so they cannot judge their own error.
//! Populations are combined by their marginal likelihoods W, and the variance of the combined mean
//! μ is ΣW²(mean − μ)² / (ΣW)², as for any self-normalised estimate.

use super::matrix::Matrix;
use super::warmup::variance;
use crate::stats::chains::ChainSummary;
use crate::stats::moments::mean;

/// Sums over the populations for one quantity. Means are measured from the first one.
#[derive(Clone, Copy, Default)]
struct Sums {
    origin: f64,
    /// Under the weights W: the means, their squares, and the variances within populations.
    means: f64,
    squares: f64,
    variances: f64,
    /// Under the weights W²: the means and their squares.
    means_twice_weighted: f64,
    squares_twice_weighted: f64,
}

#[derive(Default)]
pub struct Populations {
    count: u64,
    particles: u64,
    /// Weights are relative to e to this power.
    log_scale: f64,
    weights: f64,
    squared_weights: f64,
    quantities: Vec<Sums>,
}

impl Populations {
    /// Adds a population, whose `values` have a row for each quantity.
    pub fn push(&mut self, values: &Matrix, log_weight: f64) {
        self.count += 1;
        self.particles += values.columns() as u64;
        if log_weight == f64::NEG_INFINITY {
            return;
        }
        if self.quantities.is_empty() {
            let start = |row: usize| Sums { origin: mean(values.row(row)), ..Sums::default() };
            self.quantities = (0..values.rows()).map(start).collect();
            self.log_scale = log_weight;
        }
        let log_scale = self.log_scale.max(log_weight);
        let old = libm::exp(self.log_scale - log_scale);
        let new = libm::exp(log_weight - log_scale);
        let once = |sum: &mut f64, term: f64| *sum = old * *sum + new * term;
        let twice = |sum: &mut f64, term: f64| *sum = old * old * *sum + new * new * term;
        self.log_scale = log_scale;
        once(&mut self.weights, 1.0);
        twice(&mut self.squared_weights, 1.0);
        for (row, sums) in self.quantities.iter_mut().enumerate() {
            let offset = mean(values.row(row)) - sums.origin;
            once(&mut sums.means, offset);
            once(&mut sums.squares, offset * offset);
            once(&mut sums.variances, variance(values.row(row)));
            twice(&mut sums.means_twice_weighted, offset);
            twice(&mut sums.squares_twice_weighted, offset * offset);
        }
    }

    /// The effective number of populations, by Kish's formula.
    pub fn effective_count(&self) -> f64 {
        if self.weights > 0.0 { self.weights * self.weights / self.squared_weights } else { 0.0 }
    }

    /// The logarithm of the mean marginal likelihood, and its standard error.
    pub fn log_normalizer(&self) -> (f64, f64) {
        let count = self.count as f64;
        let relative_variance = (count / self.effective_count() - 1.0).max(0.0) / (count - 1.0);
        (self.log_scale + libm::log(self.weights / count), relative_variance.sqrt())
    }

    /// The variance of a quantity within populations, between them, and of its estimated mean.
    fn variances(&self, quantity: usize) -> [f64; 3] {
        let Some(sums) = self.quantities.get(quantity) else { return [f64::NAN; 3] };
        let mean = sums.means / self.weights;
        let scatter = sums.squares_twice_weighted - 2.0 * mean * sums.means_twice_weighted
            + mean * mean * self.squared_weights;
        let of_mean = scatter.max(0.0) / self.squared_weights / (self.effective_count() - 1.0);
        [
            sums.variances / self.weights,
            (sums.squares / self.weights - mean * mean).max(0.0),
            of_mean,
        ]
    }

    pub fn ess(&self, quantity: usize) -> f64 {
        match self.variances(quantity) {
            [.., 0.0] => self.particles as f64,
            [within, between, of_mean] => (within + between) / of_mean,
        }
    }

    /// Replaces those figures of a summary that would take the particles for a chain.
    pub fn correct(&self, quantity: usize, summary: &mut ChainSummary) {
        let [within, between, of_mean] = self.variances(quantity);
        summary.std_error = of_mean.sqrt();
        summary.ess = self.ess(quantity);
        summary.mean_ess = summary.ess;
        summary.rhat = (1.0 + between / within).sqrt();
        summary.weight_ess = Some(self.effective_count());
        summary.is_correlated = false;
        summary.tail = None;
    }
}
