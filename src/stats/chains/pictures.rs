//! The data behind the plots of one quantity, each of a small fixed size.

use super::kept::KeptDraws;
use super::split::SplitChains;
use super::{ChainSummary, Chains};
use crate::stats::histogram::Histogram;

/// About one bin for each character of a panel's width.
const BINS: usize = 40;
/// About this many draws decide the histogram's range, so that choosing it stays cheap.
const RANGE_DRAWS: usize = 4096;
/// Points on the running mean, and lags in the correlogram. A panel can show no more.
const STAGES: usize = 48;
const LAGS: usize = 32;
/// The correlogram covers this many autocorrelation times, by when the correlation is near zero.
const TIMES_SHOWN: f64 = 3.0;

#[derive(Clone, Debug)]
pub struct ChainPlots {
    pub histogram: Histogram,
    /// Draws so far, and their mean.
    pub running_mean: Vec<(f64, f64)>,
    /// Lags, and the correlation at each.
    pub autocorrelations: Vec<(f64, f64)>,
}

impl ChainPlots {
    pub(super) fn of(chains: &Chains, sample: &KeptDraws, summary: &ChainSummary) -> Self {
        Self {
            histogram: histogram(sample),
            running_mean: running_mean(sample, summary),
            autocorrelations: autocorrelations(chains, sample, summary),
        }
    }
}

fn histogram(sample: &KeptDraws) -> Histogram {
    let step = (sample.draws.iter().map(|chain| chain.len()).sum::<usize>() / RANGE_DRAWS) | 1;
    let mut some: Vec<f64> = sample.iter().step_by(step).collect();
    if sample.weights.is_some() {
        // The range must suit the weighted distribution, not the proposal's.
        some = sample.quantiles([0.001, 0.5, 0.999]).to_vec();
    }
    let mut histogram = Histogram::suiting(&some, BINS);
    sample.weighted().for_each(|(draw, weight)| histogram.add(draw, weight));
    histogram
}

/// The mean of the same first share of every chain, for a rising share.
fn running_mean(sample: &KeptDraws, summary: &ChainSummary) -> Vec<(f64, f64)> {
    let mut offset = 0.0;
    let mut total = 0.0;
    let mut seen = 0;
    let mut points = Vec::new();
    for stage in 0..STAGES {
        let before = seen;
        for (chain, means) in sample.means.iter().enumerate() {
            for index in means.len() * stage / STAGES..means.len() * (stage + 1) / STAGES {
                let weight = sample.weights.as_ref().map_or(1.0, |weights| weights[chain][index]);
                offset += weight * (means[index] - summary.mean);
                total += weight;
                seen += summary.batch_size as u64;
            }
        }
        if seen > before && total > 0.0 {
            points.push((seen.min(summary.count) as f64, summary.mean + offset / total));
        }
    }
    points
}

/// The autocorrelations at evenly spaced lags.
fn autocorrelations(
    chains: &Chains,
    sample: &KeptDraws,
    summary: &ChainSummary,
) -> Vec<(f64, f64)> {
    let max_lag = TIMES_SHOWN * summary.weight_ess.unwrap_or(summary.count as f64) / summary.ess;
    let (halves, batch_size) = if summary.batch_size > 1
        && max_lag < (LAGS * summary.batch_size) as f64
    {
        (SplitChains::of(&chains.series.iter().map(|series| &series.recent).collect::<Vec<_>>()), 1)
    } else {
        (SplitChains::of(&sample.draws), summary.batch_size)
    };
    let Some(mut autocovariances) = halves.and_then(SplitChains::autocovariances) else {
        return Vec::new();
    };
    let longest = autocovariances.longest_half().div_ceil(2);
    let step = ((max_lag as usize / batch_size).min(longest) / LAGS).max(1);
    let lags = (0..=longest).step_by(step).take(LAGS);
    lags.map(|lag| ((lag * batch_size) as f64, autocovariances.autocorrelation(lag))).collect()
}
