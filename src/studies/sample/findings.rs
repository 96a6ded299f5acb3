//! What the sample view reports.

use serde::Serialize;

use super::pictures::Pictures;
use crate::methods::samplers::SamplerCost;
use crate::stats::Warning;
use crate::stats::joint::JointSummary;

use crate::studies::Skipped;
use crate::studies::shared::InputNotes;
use crate::text::number;

#[derive(Clone, Debug, Serialize)]
pub struct Findings {
    /// The names of what is drawn. A report's single figures are about the first.
    pub quantities: Vec<String>,
    pub results: Vec<SamplerResult>,
    pub skipped: Vec<Skipped>,
    #[serde(flatten)]
    pub input: InputNotes,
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
    pub joint: Option<JointSummary>,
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
