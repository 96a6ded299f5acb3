//! The estimate of one quantity, its standard error and its diagnostics.

use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::kept::KeptDraws;
use super::moments::WeightedMoments;
use super::split::{Autocovariances, SplitChains};
use super::tails::ChainTails;
use super::{ChainPlots, Chains};
use crate::stats::tails::ParetoFit;

pub const QUANTILES: [f64; 3] = [0.05, 0.5, 0.95];
/// The level of the test that chains disagree. It is small because a table has many columns, and
/// each is tested twice.
const FALSE_ALARM_RATE: f64 = 2e-4;
/// The threshold that Vehtari et al. (2021) recommend for R-hat.
pub const MAX_RHAT: f64 = 1.01;
/// The lag-1 autocorrelation is significant when it is this many standard errors above zero.
const CORRELATION_Z: f64 = 3.0;
/// One draw from each batch shows the bulk's autocorrelation only if its time spans this many
/// batches. Below that, the batch means give the better ESS.
const MIN_THINNED_TIME: f64 = 8.0;
/// An estimated variance inflation below 1 + this / √n is put down to chance. Geyer's estimate has
/// a standard error of a few / √n for independent terms.
const INFLATION_NOISE: f64 = 15.0;

/// An unknown figure is NaN.
#[derive(Clone, Debug)]
pub struct ChainSummary {
    pub count: u64,
    pub chains: usize,
    /// How many draws each kept one stands for.
    pub batch_size: usize,
    pub mean: f64,
    pub sd: f64,
    pub std_error: f64,
    /// At [`QUANTILES`].
    pub quantiles: [f64; 3],
    /// The bulk ESS. With weights it is Kish's ESS divided by the autocorrelation time.
    pub ess: f64,
    /// The ESS behind the standard error.
    pub mean_ess: f64,
    /// Kish's ESS, if there are weights.
    pub weight_ess: Option<f64>,
    pub rhat: f64,
    /// The halves of the chains differ by more than chance and their correlation explain.
    pub halves_disagree: bool,
    /// Neighbouring draws are correlated beyond chance.
    pub is_correlated: bool,
    pub is_counter: bool,
    pub has_duplicate_chains: bool,
    pub tail: Option<ParetoFit>,
    /// The share of the variance that the few farthest draws carry.
    pub concentration: f64,
    pub pictures: Option<ChainPlots>,
}

impl Chains {
    pub fn summary(&self, with_pictures: bool) -> ChainSummary {
        self.retain_scratch();
        let chains = self.compacted();
        let [moments, squared] = chains.moments();
        let sample = KeptDraws::of(&chains);
        let mut summary = ChainSummary::without_estimates(&chains, &sample);
        if !moments.has_weight() {
            return summary;
        }
        summary.mean = moments.mean;
        summary.quantiles = sample.quantiles(QUANTILES);
        let bulk_time = summary.set_rank_diagnostics(&sample);
        if self.is_weighted {
            summary.set_weighted_error(&sample, &moments, &squared);
        } else {
            summary.set_unweighted_error(&sample, &moments, bulk_time);
        }
        if self.count == 1 {
            summary.std_error = f64::NAN;
        }
        let tails = ChainTails::of(&chains, &sample, moments.mean);
        summary.tail = tails.shape(&sample, &summary, bulk_time.unwrap_or(1.0));
        summary.concentration = tails.concentration(&summary);
        summary.pictures = with_pictures.then(|| ChainPlots::of(&chains, &sample, &summary));
        summary
    }
}

impl ChainSummary {
    fn without_estimates(chains: &Chains, sample: &KeptDraws) -> Self {
        Self {
            count: chains.count,
            chains: sample.draws.len(),
            batch_size: chains.batch_size,
            mean: f64::NAN,
            sd: f64::NAN,
            std_error: f64::NAN,
            quantiles: [f64::NAN; 3],
            ess: f64::NAN,
            mean_ess: f64::NAN,
            weight_ess: chains.is_weighted.then_some(0.0),
            rhat: f64::NAN,
            halves_disagree: false,
            is_correlated: false,
            is_counter: chains.is_ordered && sample.is_counter(),
            has_duplicate_chains: sample.has_duplicate_chains(),
            tail: None,
            concentration: 0.0,
            pictures: None,
        }
    }

    /// `squared` holds the moments under the squared weights.
    fn set_weighted_error(
        &mut self,
        sample: &KeptDraws,
        moments: &WeightedMoments,
        squared: &WeightedMoments,
    ) {
        let kish_ess = moments.kish_ess(squared);
        let independent_error =
            libm::hypot(squared.sd, squared.mean - moments.mean) / kish_ess.sqrt();
        let inflation = weighted_inflation(sample, moments.mean, independent_error);
        self.sd = moments.sd;
        self.std_error = independent_error * inflation.sqrt();
        self.ess = kish_ess / inflation;
        self.mean_ess = self.ess;
        self.weight_ess = Some(kish_ess);
    }

    fn set_unweighted_error(
        &mut self,
        sample: &KeptDraws,
        moments: &WeightedMoments,
        bulk_time: Option<f64>,
    ) {
        let count = self.count as f64;
        self.sd = moments.sd * (count / (count - 1.0)).sqrt();
        (self.ess, self.mean_ess) = effective_sizes(sample, self, bulk_time);
        self.std_error = self.sd / self.mean_ess.sqrt();
    }

    /// Computes the rank-normalised diagnostics, and returns the autocorrelation time of the bulk.
    fn set_rank_diagnostics(&mut self, sample: &KeptDraws) -> Option<f64> {
        let (halves, ranked) = sample.halves.as_ref()?;
        let mut bulk = halves.normal_scores(ranked).autocovariances()?;
        let time = bulk.autocorrelation_time();
        let kept = bulk.count();
        self.is_correlated = bulk.autocorrelation(1) * kept.sqrt() > CORRELATION_Z;
        let mut compare_halves = |mut autocovariances: Autocovariances| {
            let rhat = autocovariances.rhat();
            self.rhat = self.rhat.max(rhat);
            // In a long run a small disagreement shows as a collapse of the ESS instead.
            let is_suspect = rhat > MAX_RHAT || kept / time < super::MIN_ESS;
            self.halves_disagree |= is_suspect && disagrees(&mut autocovariances);
        };
        compare_halves(bulk);
        halves.normal_scores(&ranked.folded()).autocovariances().map(compare_halves);
        Some(time)
    }
}

fn disagrees(autocovariances: &mut Autocovariances) -> bool {
    let Ok(null) = ChiSquared::new((autocovariances.halves() - 1) as f64) else { return false };
    // Short halves know their own variance poorly; this shrinkage is exact for Student's t to
    // first order (Wallace, 1959).
    let degrees_of_freedom = autocovariances.count() - autocovariances.halves() as f64;
    let statistic =
        degrees_of_freedom * libm::log1p(autocovariances.chi_square() / degrees_of_freedom);
    statistic.is_infinite() || null.sf(statistic) < FALSE_ALARM_RATE
}

/// The bulk ESS and the ESS of the mean, without weights.
fn effective_sizes(
    sample: &KeptDraws,
    summary: &ChainSummary,
    bulk_time: Option<f64>,
) -> (f64, f64) {
    let count = summary.count as f64;
    let is_testable = summary.sd > 0.0 && sample.halves.is_some();
    let Some(halves) = SplitChains::of(&sample.means).filter(|_| is_testable) else {
        return (count, count);
    };
    let mean_size = halves.autocovariances().map(|mut autocovariances| {
        (autocovariances.count(), autocovariances.autocorrelation_time())
    });
    if summary.batch_size == 1 {
        let (kept, mean_time) = mean_size.unwrap_or((count, 1.0));
        return (kept / bulk_time.unwrap_or(mean_time), kept / mean_time);
    }
    let batches = count / summary.batch_size as f64;
    let ratio = summary.sd / WeightedMoments::of(&sample.means.concat(), None, 0.0).sd;
    let mean_ess = ratio * ratio * batches / mean_size.map_or(1.0, |(_, time)| time);
    let mean_ess = mean_ess.min(count * libm::log10(count));
    (
        bulk_time.filter(|&time| time > MIN_THINNED_TIME).map_or(mean_ess, |time| batches / time),
        mean_ess,
    )
}

/// The factor by which correlation raises the variance of a weighted mean, or 1 if chance
/// explains it. The error of that mean is the sum of w̃(x − μ), so its terms are the chain.
fn weighted_inflation(sample: &KeptDraws, mean: f64, independent_error: f64) -> f64 {
    let Some(weights) = sample.weights.as_deref().filter(|_| sample.halves.is_some()) else {
        return 1.0;
    };
    let total: f64 = weights.iter().flatten().sum();
    let terms = sample.means.iter().zip(weights).map(|(means, weights)| {
        means.iter().zip(weights).map(|(x, weight)| weight / total * (x - mean)).collect()
    });
    let terms: Vec<Vec<f64>> = terms.collect();
    let Some(mut autocovariances) = SplitChains::of(&terms).and_then(SplitChains::autocovariances)
    else {
        return 1.0;
    };
    let terms = terms.concat();
    let count = terms.len() as f64;
    let ratio = WeightedMoments::of(&terms, None, 0.0).sd / independent_error;
    let inflation = ratio * ratio * count * autocovariances.autocorrelation_time();
    if inflation.is_finite() && inflation > 1.0 + INFLATION_NOISE / count.sqrt() {
        inflation
    } else {
        1.0
    }
}
