//! How far a proposal q is from its target p, in Amari's family of divergences:
//! D(α) = (1 - ∫p^β q^(1-β)) / (β(1 - β)), with β = (1 + α)/2. It is KL(p‖q) at α = 1, KL(q‖p)
//! at α = -1, and half the variance of the weights at α = 3 (Amari, Information Geometry and Its
//! Applications, 2016).
//!
//! Each is averaged over draws from whichever side has the larger power, where the target can be
//! drawn from. Draws from q alone would miss the very mass that makes a divergence large.

use super::logs::exp_each;
use super::moments::{Column, mean};
use super::tails::Tails;

/// Above this Pareto shape, an average is taken not to exist.
const NO_MEAN: f64 = 0.9;
/// Powers this near to 0 or 1 are taken at their limit.
const NEAR: f64 = 1e-6;
/// Noise and rounding can take a divergence that is smaller than this to either side of zero.
const NEGLIGIBLE: f64 = 1e-12;

/// Values of log(p/q), with both normalised.
#[derive(Clone, Copy)]
pub struct LogRatios<'a> {
    pub under_proposal: &'a [f64],
    /// Empty where the target cannot be drawn from.
    pub under_target: &'a [f64],
    /// Whether the target has mass where the proposal has none.
    pub has_gap: bool,
}

/// The mean, or NaN if the tail of `values` is too heavy for them to tell it.
fn trusted_mean(values: &[f64]) -> f64 {
    let column = Column::new(values, 0.0);
    let mut tails = Tails::default();
    if column.mean.is_nan() {
        return f64::NAN;
    }
    tails.offer(values, column.extent);
    match tails.shape(values.len() as u64) {
        Some(shape) if shape.is_heavy && shape.k > NO_MEAN => f64::NAN,
        _ => column.mean,
    }
}

impl LogRatios<'_> {
    /// The divergence at `alpha`: infinite where one side has mass that the other lacks, and NaN
    /// where it is too large for the draws to tell, and may be infinite.
    pub fn divergence(&self, alpha: f64) -> f64 {
        let beta = (1.0 + alpha) / 2.0;
        let misses_target = || self.has_gap || self.under_target.contains(&f64::INFINITY);
        let leaves_target = || self.under_proposal.contains(&f64::NEG_INFINITY);
        if beta > 1.0 - NEAR && misses_target() || beta < NEAR && leaves_target() {
            return f64::INFINITY;
        }
        let is_drawn = !self.under_target.is_empty();
        // Without draws from the target, a gap hides part of its normaliser.
        if self.under_proposal.len() < 2 || self.has_gap && !is_drawn {
            return f64::NAN;
        }
        let value = if beta.abs() < NEAR {
            -trusted_mean(self.under_proposal)
        } else if (beta - 1.0).abs() < NEAR {
            self.kl_pq()
        } else {
            let (logs, power) = match is_drawn && beta > 0.5 {
                true => (self.under_target, beta - 1.0),
                false => (self.under_proposal, beta),
            };
            let terms = exp_each(logs.iter().map(|log| power * log));
            let is_bounded = (0.0..1.0).contains(&beta);
            let overlap = if is_bounded { mean(&terms) } else { trusted_mean(&terms) };
            (1.0 - overlap) / (beta * (1.0 - beta))
        };
        if value < NEGLIGIBLE { 0.0 } else { value }
    }

    fn kl_pq(&self) -> f64 {
        if !self.under_target.is_empty() {
            return trusted_mean(self.under_target);
        }
        let mut terms = exp_each(self.under_proposal.iter().copied());
        for (term, log) in terms.iter_mut().zip(self.under_proposal) {
            *term = if *term == 0.0 { 0.0 } else { *term * log };
        }
        trusted_mean(&terms)
    }
}
