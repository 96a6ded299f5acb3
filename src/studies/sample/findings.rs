//! What the sample view reports.

use serde::Serialize;

use super::pictures::Pictures;
use crate::stats::Warning;
use crate::studies::Skipped;
use crate::text::number;

#[derive(Clone, Debug, Serialize)]
pub struct Findings {
    /// The names of what is drawn. A report's single figures are about the first.
    pub quantities: Vec<String>,
    pub results: Vec<SamplerResult>,
    pub skipped: Vec<Skipped>,
}

/// One method's draws. A figure that is not yet known is NaN.
#[derive(Clone, Debug, Default, Serialize)]
pub struct SamplerResult {
    pub method: &'static str,
    /// The draws that were kept.
    pub samples: u64,
    pub mean: f64,
    pub sd: f64,
    pub quantiles: Quantiles,
    /// `None` where the exact distribution is not known.
    pub ks_p: Option<f64>,
    #[serde(flatten)]
    pub joint: Option<Joint>,
    #[serde(flatten)]
    pub effort: SamplerCost,
    pub seconds: f64,
    pub warnings: Vec<Warning>,
    /// Whether a few huge draws make most of the sd, as in a tail too heavy to have one.
    #[serde(skip)]
    pub is_unsettled: bool,
    #[serde(skip)]
    pub pictures: Pictures,
}

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Quantiles {
    #[serde(rename = "0.05")]
    pub low: f64,
    #[serde(rename = "0.5")]
    pub median: f64,
    #[serde(rename = "0.95")]
    pub high: f64,
}

/// The moments of several quantities.
#[derive(Clone, Debug, Serialize)]
pub struct Joint {
    pub means: Vec<f64>,
    pub sds: Vec<f64>,
    /// `None` if there are too many quantities.
    pub covariance: Option<Vec<Vec<f64>>>,
}

/// What the draws cost. Each method fills in its own figures.
#[derive(Clone, Debug, Default, Serialize)]
pub struct SamplerCost {
    pub acceptance: Option<f64>,
    pub envelope: Option<f64>,
    pub bits_per_draw: Option<f64>,
    /// The integral of the density over the envelope, where that integral is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected_acceptance: Option<f64>,
    /// For envelopes that a double cannot hold.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub log_envelope: Option<f64>,
    /// How often adaptive rejection evaluated the density.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub evaluations: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub entropy: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected_bits: Option<f64>,
}

impl Findings {
    pub fn warnings(&self) -> Vec<&Warning> {
        self.results.iter().flat_map(|report| &report.warnings).collect()
    }
}

impl SamplerResult {
    /// The mean's standard error, which says how many digits of each figure are worth showing.
    pub fn precision(&self, sd: f64) -> f64 {
        sd / (self.samples as f64).sqrt()
    }

    /// The mean, the sd and the three quantiles, to the digits that the draws support.
    pub fn figures(&self) -> [String; 5] {
        let Quantiles { low, median, high } = self.quantiles;
        let quantile = |value: f64| match self.precision(high - low) {
            _ if value.fract() == 0.0 && value.abs() < 1e15 => number::exact(value),
            0.0 => number::short(value, 6),
            // Beside a pole at 0 the draws crowd together, and a tiny quantile has digits of its own.
            error if value.abs() < 10.0 * error && low * high > 0.0 => {
                number::significant(value, 2)
            }
            error => number::supported(value, error),
        };
        let moment = |value: f64| number::supported(value, self.precision(self.sd));
        [moment(self.mean), moment(self.sd), quantile(low), quantile(median), quantile(high)]
    }
}

impl SamplerCost {
    /// Each figure that there is, with its label.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let envelope = self.envelope.zip(self.log_envelope).map(|(envelope, log)| {
            match envelope.is_normal() {
                true => number::short(envelope, 4),
                false => format!("exp({})", number::short(log, 6)),
            }
        });
        let share = |share: f64| format!("{} %", number::significant(100.0 * share, 3));
        let bits = |bits: f64| number::significant(bits, 4);
        let facts = [
            ("accepted", self.acceptance.map(share)),
            ("bits a draw", self.bits_per_draw.map(bits)),
            ("in theory", self.expected_acceptance.map(share).or(self.expected_bits.map(bits))),
            ("envelope M", envelope),
            ("evaluations", self.evaluations.map(number::grouped)),
            ("entropy", self.entropy.map(bits)),
        ];
        facts.into_iter().filter_map(|(label, value)| Some((label, value?))).collect()
    }
}
