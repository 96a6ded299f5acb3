//! The effective sample size of the mean and of the variance, which needs no ranks.

use super::Chains;
use super::kept::per_chain;
use super::split::SplitChains;

/// One draw from each batch shows the autocorrelation only if its time spans this many batches.
const MIN_THINNED_TIME: f64 = 2.0;

impl Chains {
    /// The lesser of the ESS of the draws and of their squared deviations. Antithetic chains do far
    /// worse on the second. It is infinite where the kept draws set no bound on it.
    pub fn moment_ess(&self) -> f64 {
        self.retain_scratch();
        let chains = self.compacted();
        let ess = |halves: SplitChains| {
            let mut autocovariances = halves.autocovariances()?;
            let time = autocovariances.autocorrelation_time();
            (chains.batch_size == 1 || time > MIN_THINNED_TIME)
                .then(|| autocovariances.count() / time)
        };
        let draws = per_chain(&chains, |series| &series.unbatched, |batch| batch.draw);
        let Some(halves) = SplitChains::of(&draws) else { return f64::INFINITY };
        let of_squares = ess(halves.squared_deviations());
        of_squares.into_iter().chain(ess(halves)).fold(f64::INFINITY, f64::min)
    }
}
