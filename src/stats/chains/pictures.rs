//! A column in pictures, each of a small fixed size.

use super::mixing::Halves;
use super::sample::Sample;
use super::{Chains, Summary};
use crate::stats::histogram::Histogram;

const BINS: usize = 40;
/// About this many draws settle the histogram's range.
const RANGE_DRAWS: usize = 4096;
const STAGES: usize = 48;
const LAGS: usize = 32;

#[derive(Clone, Debug)]
pub struct Pictures {
    pub histogram: Histogram,
    /// Draws so far, and their mean.
    pub running_mean: Vec<(f64, f64)>,
    /// Lags, and the correlation at each.
    pub autocorrelations: Vec<(f64, f64)>,
}

impl Pictures {
    pub(super) fn of(chains: &Chains, sample: &Sample, summary: &Summary) -> Self {
        Self {
            histogram: histogram(sample),
            running_mean: running_mean(sample, summary),
            autocorrelations: autocorrelations(chains, sample, summary),
        }
    }
}

fn histogram(sample: &Sample) -> Histogram {
    let step = (sample.draws.iter().map(Vec::len).sum::<usize>() / RANGE_DRAWS) | 1;
    let mut some: Vec<f64> = sample.draws.iter().flatten().step_by(step).copied().collect();
    if sample.weights.is_some() {
        // The range must suit the weighted distribution, not the proposal's.
        some = sample.quantiles([0.001, 0.5, 0.999]).to_vec();
    }
    let mut histogram = Histogram::suiting(&some, BINS);
    sample.weighted().for_each(|(draw, weight)| histogram.add(draw, weight));
    histogram
}

/// The mean of the same first share of every chain, for a rising share.
fn running_mean(sample: &Sample, summary: &Summary) -> Vec<(f64, f64)> {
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
                seen += summary.stride as u64;
            }
        }
        if seen > before && total > 0.0 {
            points.push((seen.min(summary.count) as f64, summary.mean + offset / total));
        }
    }
    points
}

/// Lags spaced to reach a few autocorrelation times.
fn autocorrelations(chains: &Chains, sample: &Sample, summary: &Summary) -> Vec<(f64, f64)> {
    let reach = 3.0 * summary.weight_ess.unwrap_or(summary.count as f64) / summary.ess;
    let (halves, stride) = if summary.stride > 1 && reach < (LAGS * summary.stride) as f64 {
        (Halves::of(&chains.series.iter().map(|series| &series.recent).collect::<Vec<_>>()), 1)
    } else {
        (Halves::of(&sample.draws), summary.stride)
    };
    let Some(mut mixing) = halves.and_then(Halves::mixing) else { return Vec::new() };
    let longest = mixing.longest_half().div_ceil(2);
    let step = ((reach as usize / stride).min(longest) / LAGS).max(1);
    let lags = (0..=longest).step_by(step).take(LAGS);
    lags.map(|lag| ((lag * stride) as f64, mixing.autocorrelation(lag))).collect()
}
