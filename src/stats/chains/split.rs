//! Split R-hat, autocorrelations and effective sample size, after Vehtari, Gelman, Simpson,
//! Carpenter and Bürkner (2021), "Rank-normalization, folding, and localization".
//!
//! Chains still being written differ in length, so every average over chains is weighted by
//! length. For equal lengths these are the paper's formulas, as Stan and ArviZ compute them.

use realfft::RealFftPlanner;

use super::lags::{centre, lagged_products};
use super::ranks::Ranked;
use crate::stats::moments::mean;

/// A chain with fewer draws cannot be split into halves that each have a variance.
const MIN_DRAWS: usize = 4;
/// Most sums end within this many lags, which cost less one by one than by Fourier transform.
const DIRECT_LAGS: usize = 96;

/// The first and second half of each chain, stored end to end.
#[derive(Clone)]
pub struct SplitChains {
    values: Vec<f64>,
    lengths: Vec<usize>,
}

impl SplitChains {
    /// Returns `None` if no chain is long enough. The middle draw of an odd chain is left out.
    pub fn of<C: AsRef<[f64]>>(chains: &[C]) -> Option<Self> {
        let mut values = Vec::with_capacity(chains.iter().map(|chain| chain.as_ref().len()).sum());
        let mut lengths = Vec::new();
        for chain in chains.iter().map(C::as_ref).filter(|chain| chain.len() >= MIN_DRAWS) {
            let half = chain.len() / 2;
            values.extend_from_slice(&chain[..half]);
            values.extend_from_slice(&chain[chain.len() - half..]);
            lengths.extend([half, half]);
        }
        (!values.is_empty()).then_some(Self { values, lengths })
    }

    /// The draws of `chains` that [`Self::of`] leaves out.
    pub fn left_out<C: AsRef<[f64]>>(chains: &[C]) -> impl Iterator<Item = f64> {
        chains.iter().map(C::as_ref).flat_map(|chain| {
            let half = if chain.len() < MIN_DRAWS { 0 } else { chain.len() / 2 };
            chain[half..chain.len() - half].iter().copied()
        })
    }

    pub fn ranked(&self) -> Ranked {
        Ranked::of(&self.values)
    }

    /// The same halves, with the normal score of its rank in place of each draw.
    pub fn normal_scores(&self, ranked: &Ranked) -> Self {
        Self { values: ranked.normal_scores(), lengths: self.lengths.clone() }
    }

    /// The same halves, with its squared distance from the mean of all in place of each draw.
    pub fn squared_deviations(&self) -> Self {
        let centre = mean(&self.values);
        let values = self.values.iter().map(|x| (x - centre) * (x - centre)).collect();
        Self { values, lengths: self.lengths.clone() }
    }

    /// Centres each half on its own mean. Returns `None` if every draw is the same.
    pub fn autocovariances(mut self) -> Option<Autocovariances> {
        let count = self.values.len() as f64;
        let halves = self.lengths.len() as f64;
        let means = centre(&mut self.values, &self.lengths);
        let weighted = || self.lengths.iter().map(|&length| length as f64 / count).zip(&means);
        let overall: f64 = weighted().map(|(weight, mean)| weight * mean).sum();
        let spread: f64 = weighted().map(|(weight, mean)| weight * (mean - overall).powi(2)).sum();
        let between = spread * halves / (halves - 1.0);
        let mut autocovariances =
            Autocovariances { centred: self, between, covariances: Vec::new() };
        (autocovariances.covariance(0) + between).is_normal().then_some(autocovariances)
    }

    fn iter(&self) -> impl Iterator<Item = &[f64]> {
        let mut rest = &self.values[..];
        self.lengths.iter().filter_map(move |&length| rest.split_off(..length))
    }
}

/// The variance between split chains and the autocovariances within them, in an arbitrary
/// unit. R-hat and the ESS both follow from these.
pub struct Autocovariances {
    centred: SplitChains,
    /// The variance of the halves' means.
    between: f64,
    /// Autocovariances within the halves, as far as they have been needed.
    covariances: Vec<f64>,
}

impl Autocovariances {
    pub fn count(&self) -> f64 {
        self.centred.values.len() as f64
    }

    pub fn halves(&self) -> usize {
        self.centred.lengths.len()
    }

    pub fn longest_half(&self) -> usize {
        self.centred.lengths.iter().copied().max().unwrap_or(0)
    }

    fn within(&self) -> f64 {
        self.covariances[0] * self.count() / (self.count() - self.halves() as f64)
    }

    pub fn rhat(&self) -> f64 {
        ((self.covariances[0] + self.between) / self.within()).sqrt()
    }

    fn covariance(&mut self, lag: usize) -> f64 {
        while self.covariances.len() <= lag.min(DIRECT_LAGS) {
            let SplitChains { values, lengths } = &self.centred;
            let sums = lagged_products(values, lengths, self.covariances.len());
            self.covariances.extend(sums.map(|sum| sum / values.len() as f64));
        }
        if self.covariances.len() <= lag && lag < self.longest_half() {
            let all = self.all_covariances();
            self.covariances.extend_from_slice(&all[self.covariances.len()..]);
        }
        self.covariances.get(lag).copied().unwrap_or(0.0)
    }

    /// Every autocovariance at once, as the inverse transform of the power spectrum.
    fn all_covariances(&self) -> Vec<f64> {
        let mut planner = RealFftPlanner::<f64>::new();
        let mut covariances = vec![0.0; self.longest_half()];
        for half in self.centred.iter() {
            let size = (2 * half.len()).next_power_of_two();
            let forward = planner.plan_fft_forward(size);
            let inverse = planner.plan_fft_inverse(size);
            let mut signal = half.to_vec();
            let mut spectrum = forward.make_output_vec();
            signal.resize(size, 0.0);
            let transformed = forward.process(&mut signal, &mut spectrum);
            spectrum.iter_mut().for_each(|z| *z = z.norm_sqr().into());
            let restored = inverse.process(&mut spectrum, &mut signal);
            debug_assert!(transformed.and(restored).is_ok(), "the buffers fit the plans");
            for (covariance, sum) in covariances.iter_mut().zip(&signal[..half.len()]) {
                *covariance += sum / (size as f64 * self.count());
            }
        }
        covariances
    }

    /// The autocorrelation within chains.
    pub fn autocorrelation(&mut self, lag: usize) -> f64 {
        self.covariance(lag) / self.covariances[0]
    }

    /// The integrated autocorrelation time, by Geyer's (1992) initial monotone sequence.
    /// Disagreement between halves counts as correlation at every lag.
    pub fn autocorrelation_time(&mut self) -> f64 {
        self.geyer(self.between)
    }

    /// The autocorrelation time within the halves, ignoring any disagreement between them.
    pub fn autocorrelation_time_within(&mut self) -> f64 {
        self.geyer(0.0)
    }

    fn geyer(&mut self, between: f64) -> f64 {
        let within = self.within();
        let total = self.covariances[0] + between;
        let length = self.longest_half();
        // As in Stan, the ESS of an antithetic chain is capped at n log₁₀ n.
        let least = libm::log10(self.count()).recip();
        let mut rho = |lag| 1.0 - (within - self.covariance(lag)) / total;
        let mut even = 1.0;
        let mut odd = rho(1);
        let mut lag = 1;
        let mut sum = 0.0;
        let mut ceiling = f64::INFINITY;
        while lag + 3 < length && even + odd > 0.0 {
            ceiling = ceiling.min(even + odd);
            sum += ceiling;
            even = rho(lag + 1);
            odd = rho(lag + 2);
            lag += 2;
        }
        let last = if even + odd >= 0.0 { even } else { even.max(0.0) };
        (2.0 * sum - 1.0 + last).max(least)
    }

    /// The variance of the halves' means relative to what their autocorrelation explains. For
    /// converged chains it is about chi-square, with one degree of freedom fewer than halves.
    pub fn chi_square(&mut self) -> f64 {
        let halves = self.halves() as f64;
        let expected =
            self.within() * self.autocorrelation_time_within().max(1.0) * halves / self.count();
        if self.within() > 0.0 { (halves - 1.0) * self.between / expected } else { f64::INFINITY }
    }
}
