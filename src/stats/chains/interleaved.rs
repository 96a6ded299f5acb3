//! Finds chains that were written in turn, row by row, as emcee flattens its walkers.
//!
//! Neighbouring draws then come from different chains, so Geyer's sum ends at once and the draws
//! pass for independent. The autocorrelation has a lone peak at the number of chains, whereas
//! that of one Markov chain is largest in size at the first lags.

use super::Chains;
use super::split::SplitChains;

/// The latest draws that are examined. They show a peak of [`MIN_PEAK`] clearly, within 3 ms.
const WINDOW: usize = 1 << 15;
/// The fewest draws of each interleaved chain.
const MIN_ROUNDS: usize = 8;
/// The peak must rise this share of the way from the smaller lags to 1. Ignoring a lower one makes
/// the error bar at most a tenth too narrow.
const MIN_PEAK: f64 = 0.1;
/// It must also rise by this many standard errors, since thousands of lags are tried.
const PEAK_Z: f64 = 6.0;
/// An oscillation has a trough nearly as deep as its peak is high, which chains do not.
const MAX_TROUGH: f64 = 0.75;
/// Interleaved chains differ in nearly every row. If fewer than this share of neighbours differ,
/// two hits of a rare event could make a peak.
const MIN_CHANGES: f64 = 0.1;

impl Chains {
    /// The latest draws of the first chain, if every draw is still kept and they could show a
    /// period.
    pub fn periodicity_sample(&self) -> Option<&[f64]> {
        let draws = &self.series.first().filter(|_| self.batch_size == 1)?.unbatched;
        let draws = &draws[draws.len().saturating_sub(WINDOW)..];
        let changes = draws.windows(2).filter(|pair| pair[0] != pair[1]).count();
        (changes as f64 >= MIN_CHANGES * draws.len() as f64 && !draws.is_sorted()).then_some(draws)
    }

    /// Deals the draws out among new chains, before batching has begun. `destinations` gives, for
    /// one of the present chains, the new chain of each of its draws.
    pub fn deal<I: Iterator<Item = usize>>(&mut self, destinations: impl Fn(usize) -> I) {
        debug_assert_eq!(self.batch_size, 1, "batches cannot be taken apart");
        self.count = 0;
        for (chain, series) in std::mem::take(&mut self.series).into_iter().enumerate() {
            let unbatched = &series.unbatched;
            for (index, destination) in (0..unbatched.len()).zip(destinations(chain)) {
                let log_weight =
                    series.unbatched_log_weights.get(index..=index).unwrap_or_default();
                self.push(destination, &unbatched[index..=index], log_weight);
            }
        }
    }
}

/// The number of chains that `draws` interleave, if there are several.
pub fn interleaved_chains(draws: &[f64]) -> Option<usize> {
    let halves = SplitChains::of(&[draws])?;
    let mut autocovariances = halves.normal_scores(&halves.ranked()).autocovariances()?;
    let lags = 1..=draws.len() / MIN_ROUNDS;
    let rho: Vec<f64> = lags.map(|lag| autocovariances.autocorrelation(lag)).collect();
    let (index, &peak) = rho.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1))?;
    let period = index + 1;
    let floor = rho[..index].iter().map(|rho| rho.abs()).reduce(f64::max)?;
    let trough = -rho[..index].iter().copied().fold(0.0, f64::min);
    let threshold = MIN_PEAK.max(PEAK_Z / (draws.len() as f64).sqrt());
    // Two chains that keep apart do alternate about their common mean.
    let oscillates = period > 2 && trough > MAX_TROUGH * peak;
    // A column that repeats exactly is a label, such as the number of a scenario.
    let repeats = draws[period..] == draws[..draws.len() - period];
    (peak - floor > threshold * (1.0 - floor) && !oscillates && !repeats).then_some(period)
}
