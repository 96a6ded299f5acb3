//! The effective sample size of the mean and of the variance, which needs no ranks.

use super::Chains;
use super::kept::per_chain;
use super::split::SplitChains;
use crate::stats::moments::mean;

/// One draw from each batch shows the autocorrelation only if its time spans this many batches.
const MIN_THINNED_TIME: f64 = 2.0;

impl Chains {
    /// The lesser of the ESS of the draws and of their squared deviations. Antithetic chains do far
    /// worse on the second. It is infinite where the kept draws set no bound on it.
    pub fn moment_ess(&self) -> f64 {
        let chains = self.compacted();
        let ess = |draws: &[Vec<f64>]| {
            let mut autocovariances = SplitChains::of(draws)?.autocovariances()?;
            let time = autocovariances.autocorrelation_time();
            (chains.batch_size == 1 || time > MIN_THINNED_TIME)
                .then(|| autocovariances.count() / time)
        };
        let mut draws = per_chain(&chains, |series| &series.unbatched, |batch| batch.draw);
        let of_draws = ess(&draws);
        let centre = mean(&Vec::from_iter(draws.iter().map(|chain| mean(chain))));
        draws.iter_mut().flatten().for_each(|draw| *draw = (*draw - centre).powi(2));
        of_draws.into_iter().chain(ess(&draws)).fold(f64::INFINITY, f64::min)
    }
}
