//! Whether peaks that the search did not find can matter.
//!
//! A ridge, a shell or a product of many two-humped factors has more summits than any search can
//! list, and yet one proposal covers them all. So while new peaks keep turning up, some are kept
//! from tuning. If the method still gives those ordinary weights, it does so for the unknown ones.

use super::{Draws, Peak, Search};
use crate::stats::logs::log_mean_exp;
use crate::stats::moments::mean;
use crate::stats::{Code, Warning};

/// One peak in this many is held out.
const HELD_OUT: usize = 4;
/// A weight is ordinary if one such point makes less than this share of the answer.
const ORDINARY_SHARE: f64 = 2e-3;
/// On average, this share of a held-out peak's mass may have larger weights.
const TOLERATED_SHARE: f64 = 0.05;

impl Peak {
    /// The share of its mass whose log weight is above `limit`, given the log gains at its draws.
    fn share_above(&self, limit: f64, log_gains: &[f64]) -> f64 {
        let Draws { log_ratios, log_masses, .. } = &self.draws;
        let is_above = |i: usize| log_masses[i] - log_ratios[i] - log_gains[i] > limit;
        let mass = |i: usize| if is_above(i) { log_masses[i] } else { f64::NEG_INFINITY };
        let log_mass = log_mean_exp(&Vec::from_iter((0..log_gains.len()).map(mass)));
        libm::exp(log_mass.max(f64::NEG_INFINITY) - self.log_mass)
    }
}

impl Search {
    /// Whether tuning may not start from peak number `index`.
    pub fn is_held_out(&self, index: usize) -> bool {
        let is_pole = self.peaks[index].pole_rank.is_some();
        self.is_incomplete && index % HELD_OUT == HELD_OUT - 1 && !is_pole
    }

    /// A warning of peaks that were not found, unless a run of `points` points covers those that
    /// were held out. `log_totals` are the goals' integrals, and `log_gains` is the `log_density` of
    /// [`Search::unfelt`].
    pub fn doubt_of_more_peaks(
        &self,
        log_gains: impl Fn(&[Vec<f64>]) -> Vec<f64>,
        log_totals: &[f64],
        points: f64,
    ) -> Option<Warning> {
        let uncovered = |index: usize| {
            let peak = &self.peaks[index];
            let log_total = log_totals.get(peak.goal).copied().unwrap_or(f64::NEG_INFINITY);
            let limit = log_total + libm::log(ORDINARY_SHARE * points);
            peak.share_above(limit, &log_gains(&peak.draws.scores))
        };
        let held_out = (0..self.peaks.len()).filter(|&index| self.is_held_out(index));
        let shares = Vec::from_iter(held_out.map(uncovered));
        let are_covered = shares.len() > 1 && mean(&shares) < TOLERATED_SHARE;
        (self.is_incomplete && !are_covered).then(|| {
            let message = format!(
                "The search found {} separate peaks and was still finding more, so some may be \
                 left out. Try more samples, or integrate over one of several symmetric parts.",
                self.peaks.len()
            );
            Warning::new(Code::Unexplored, message)
        })
    }
}
