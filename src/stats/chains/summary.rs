//! A column's estimate, its error and its diagnostics.

use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::extremes::ChainTails;
use super::mixing::{Halves, Mixing};
use super::sample::Sample;
use super::spread::Spread;
use super::{Chains, Pictures};
use crate::stats::tails::ParetoFit;

pub const QUANTILES: [f64; 3] = [0.05, 0.5, 0.95];
/// How often healthy chains may be said to disagree.
const FALSE_ALARMS: f64 = 2e-4;
/// An R-hat below this is never worth a closer look.
pub const MAX_RHAT: f64 = 1.01;

/// An unknown figure is NaN.
#[derive(Clone, Debug)]
pub struct Summary {
    pub count: u64,
    pub chains: usize,
    /// How many draws each kept one stands for.
    pub stride: usize,
    pub mean: f64,
    pub sd: f64,
    pub std_error: f64,
    /// At [`QUANTILES`].
    pub quantiles: [f64; 3],
    /// The bulk ESS; with weights, Kish's, less what correlation takes.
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
    pub only_rises: bool,
    pub has_twins: bool,
    pub tail: Option<ParetoFit>,
    /// The share of the variance that the few farthest draws carry.
    pub concentration: f64,
    pub pictures: Option<Pictures>,
}

impl Chains {
    pub fn summary(&self, with_pictures: bool) -> Summary {
        let chains = self.settled();
        let [spread, squared] = chains.spreads();
        let sample = Sample::of(&chains);
        let count = self.count as f64;
        let mut summary = Summary {
            count: self.count,
            chains: sample.draws.len(),
            stride: chains.stride,
            mean: f64::NAN,
            sd: f64::NAN,
            std_error: f64::NAN,
            quantiles: [f64::NAN; 3],
            ess: f64::NAN,
            mean_ess: f64::NAN,
            weight_ess: self.is_weighted.then_some(0.0),
            rhat: f64::NAN,
            halves_disagree: false,
            is_correlated: false,
            only_rises: sample.only_rises(),
            has_twins: sample.has_twins(),
            tail: None,
            concentration: 0.0,
            pictures: None,
        };
        if !spread.has_weight() {
            return summary;
        }
        summary.mean = spread.mean;
        summary.quantiles = sample.quantiles(QUANTILES);
        let bulk_time = summary.judge_ranks(&sample);
        if self.is_weighted {
            let kish = spread.effective_count(&squared);
            let independent = libm::hypot(squared.sd, squared.mean - spread.mean) / kish.sqrt();
            let inflation = weighted_inflation(&sample, spread.mean, independent);
            summary.sd = spread.sd;
            summary.std_error = independent * inflation.sqrt();
            (summary.ess, summary.mean_ess) = (kish / inflation, kish / inflation);
            summary.weight_ess = Some(kish);
        } else {
            summary.sd = spread.sd * (count / (count - 1.0)).sqrt();
            (summary.ess, summary.mean_ess) = effective_sizes(&sample, &summary, bulk_time);
            summary.std_error = summary.sd / summary.mean_ess.sqrt();
        }
        if self.count == 1 {
            summary.std_error = f64::NAN;
        }
        let mut extremes =
            chains.extremes.clone().map_or(ChainTails::around(spread.mean), |kept| *kept);
        chains.series.iter().for_each(|series| extremes.offer(series));
        summary.tail = extremes.shape(&sample, &summary, bulk_time.unwrap_or(1.0));
        summary.concentration = extremes.concentration(&summary);
        summary.pictures = with_pictures.then(|| Pictures::of(&chains, &sample, &summary));
        summary
    }
}

impl Summary {
    /// Fills in what the ranks say, and gives the autocorrelation time of the bulk.
    fn judge_ranks(&mut self, sample: &Sample) -> Option<f64> {
        let [bulk, folded] = Halves::of(&sample.draws)?.normal_scores().map(Halves::mixing);
        let mut bulk = bulk?;
        let time = bulk.time();
        let kept = bulk.count();
        self.is_correlated = bulk.autocorrelation(1) * kept.sqrt() > 3.0;
        for mut mixing in std::iter::once(bulk).chain(folded) {
            let rhat = mixing.rhat();
            self.rhat = self.rhat.max(rhat);
            // In a long run a small disagreement shows as a collapse of the ESS instead.
            let is_suspect = rhat > MAX_RHAT || kept / time < super::MIN_ESS;
            self.halves_disagree |= is_suspect && disagrees(&mut mixing);
        }
        Some(time)
    }
}

fn disagrees(mixing: &mut Mixing) -> bool {
    let Ok(chance) = ChiSquared::new((mixing.halves() - 1) as f64) else { return false };
    // Short halves know their own variance poorly; this shrinkage is exact for Student's t to
    // first order (Wallace, 1959).
    let freedom = mixing.count() - mixing.halves() as f64;
    let statistic = freedom * libm::log1p(mixing.disagreement() / freedom);
    statistic.is_infinite() || chance.sf(statistic) < FALSE_ALARMS
}

/// The bulk ESS and the ESS of the mean, without weights.
fn effective_sizes(sample: &Sample, summary: &Summary, bulk_time: Option<f64>) -> (f64, f64) {
    let count = summary.count as f64;
    let Some(halves) = Halves::of(&sample.means).filter(|_| summary.sd > 0.0) else {
        return (count, count);
    };
    let mean_size = halves.mixing().map(|mut mixing| (mixing.count(), mixing.time()));
    if summary.stride == 1 {
        let (kept, mean_time) = mean_size.unwrap_or((count, 1.0));
        return (kept / bulk_time.unwrap_or(mean_time), kept / mean_time);
    }
    let batches = count / summary.stride as f64;
    let ratio = summary.sd / Spread::of(&sample.means.concat(), None, 0.0).sd;
    let mean_ess = ratio * ratio * batches / mean_size.map_or(1.0, |(_, time)| time);
    let mean_ess = mean_ess.min(count * libm::log10(count));
    // Thinned draws show the bulk's correlation only while it outlasts the stride.
    (bulk_time.filter(|&time| time > 8.0).map_or(mean_ess, |time| batches / time), mean_ess)
}

/// The factor by which correlation raises the variance of a weighted mean, or 1 if chance
/// explains it. The error of that mean is the sum of w̃(x − μ), so its terms are the chain.
fn weighted_inflation(sample: &Sample, mean: f64, independent_error: f64) -> f64 {
    let weights = sample.weights.as_deref().unwrap_or_default();
    let total: f64 = weights.iter().flatten().sum();
    let terms = sample.means.iter().zip(weights).map(|(means, weights)| {
        means.iter().zip(weights).map(|(x, weight)| weight / total * (x - mean)).collect()
    });
    let terms: Vec<Vec<f64>> = terms.collect();
    let Some(mut mixing) = Halves::of(&terms).and_then(Halves::mixing) else { return 1.0 };
    let terms = terms.concat();
    let count = terms.len() as f64;
    let ratio = Spread::of(&terms, None, 0.0).sd / independent_error;
    let inflation = ratio * ratio * count * mixing.time();
    if inflation.is_finite() && inflation > 1.0 + 15.0 / count.sqrt() { inflation } else { 1.0 }
}
