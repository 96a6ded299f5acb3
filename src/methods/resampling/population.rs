//! Weighted entries with their values, ready to resample.

use std::sync::Arc;

use super::{CumulativeWeights, Weights};
use crate::stats::histogram::Histogram;
use crate::stats::{Code, Warning};
use crate::text::number;

/// An effective sample size is low when it is below this, and below a twentieth of the entries.
const LOW_ESS: f64 = 30.0;
const BINS: usize = 32;

/// The weighted entries, ready to resample.
pub struct Population {
    pub weights: Weights,
    pub cumulative: Arc<CumulativeWeights>,
    pub ess: f64,
    /// Zero where the weight is.
    pub values: Option<Vec<f64>>,
    /// The weighted mean of the values.
    pub mean: f64,
    /// The size of the values about their mean, to keep their squares in range.
    pub scale: f64,
    pub histogram: Histogram,
    pub warnings: Vec<Warning>,
}

impl Population {
    pub fn new(
        weights: Weights,
        mut values: Option<Vec<f64>>,
        mut warnings: Vec<Warning>,
        offspring: u32,
    ) -> Self {
        let shares = weights.shares();
        let ess = weights.ess();
        let unweighted =
            values.iter_mut().flatten().zip(shares).filter(|(_, share)| **share == 0.0);
        unweighted.for_each(|(value, _)| *value = 0.0);
        let weighted = || values.iter().flatten().zip(shares).filter(|(_, share)| **share > 0.0);
        let mean: f64 = weighted().map(|(value, share)| value * share).sum();
        let scale = weighted().map(|(value, share)| (value - mean).abs() * share).sum::<f64>();
        if ess < LOW_ESS.min(shares.len() as f64 / 20.0) {
            let message = format!(
                "The {} weights are worth {} equal ones, so the offspring are copies of a few \
                 entries under any scheme. Try a proposal closer to the target.",
                number::grouped(shares.len() as u64),
                number::significant(ess, 2)
            );
            warnings.push(Warning::new(Code::LowEss, message));
        }
        let cumulative = Arc::new(CumulativeWeights::new(&weights, offspring));
        let scale = scale.max(f64::MIN_POSITIVE);
        let histogram = histogram(shares, values.as_deref());
        Self { weights, cumulative, ess, values, mean, scale, histogram, warnings }
    }

    /// An entry's value, or its number from 1 if there are no values.
    pub fn value(&self, entry: usize) -> f64 {
        value(self.values.as_deref(), entry)
    }
}

fn value(values: Option<&[f64]>, entry: usize) -> f64 {
    values.map_or(entry as f64 + 1.0, |values| values[entry])
}

/// The weighted histogram, in bins that suit the values at evenly spaced shares of the weight.
fn histogram(shares: &[f64], values: Option<&[f64]>) -> Histogram {
    let mut typical = Vec::new();
    let mut total = 0.0;
    for (entry, share) in shares.iter().enumerate() {
        total += share;
        typical.resize((1000.0 * total).ceil() as usize, value(values, entry));
    }
    let mut histogram = Histogram::suiting(&typical, BINS);
    shares
        .iter()
        .enumerate()
        .for_each(|(entry, &share)| histogram.add(value(values, entry), share));
    histogram
}
