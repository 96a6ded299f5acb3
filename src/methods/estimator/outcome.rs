//! One method's result, as the reports give it.

use serde::Serialize;

use super::diagnostics::Diagnostics;
use super::estimate::{Estimate, estimate};
use super::state::RunState;
use crate::stats::wide::Wide;
use crate::stats::{Code, Warning};

/// One method's result. It serialises to an entry of the JSON report, NaN as null.
#[derive(Clone, Debug, Serialize)]
pub struct Outcome {
    pub method: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chosen: Option<String>,
    pub samples: u64,
    pub estimate: f64,
    pub std_error: f64,
    pub interval: [f64; 2],
    pub seconds: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ess: Option<f64>,
    /// The tail shape of what is averaged.
    pub pareto_k: Option<f64>,
    #[serde(flatten)]
    pub normalizer: Option<Normalizer>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub strata: Option<usize>,
    pub warnings: Vec<Warning>,
    /// The effective number of points that the answer rests on.
    #[serde(skip)]
    pub contribution_ess: f64,
}

/// The integral of a density.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Normalizer {
    /// NaN when it is too small or too large for a double.
    pub normalizer: f64,
    pub normalizer_std_error: f64,
    pub log_normalizer: f64,
    pub log_normalizer_std_error: f64,
}

impl Outcome {
    /// The longer of the distances from the estimate to the ends of the interval.
    pub fn half_width(&self) -> f64 {
        (self.interval[1] - self.estimate).max(self.estimate - self.interval[0])
    }

    pub fn has(&self, code: Code) -> bool {
        self.warnings.iter().any(|warning| warning.code == code)
    }

    pub fn warn(&mut self, code: Code, message: String) {
        if !self.has(code) {
            self.warnings.push(Warning::new(code, message));
        }
    }
}

impl RunState {
    pub fn outcome(&self, level: f64, seconds: f64) -> Outcome {
        let metadata = &self.metadata;
        let sums = self.tree.total();
        let found = sums.as_ref().map_or(Estimate::NONE, |sums| estimate(metadata, sums));
        let half_width = found.half_width(level);
        let mut outcome = Outcome {
            method: metadata.method.clone(),
            chosen: metadata.chosen.clone(),
            samples: self.samples(),
            estimate: found.value,
            std_error: found.std_error,
            interval: [found.value - half_width, found.value + half_width],
            seconds,
            ess: found.ess,
            pareto_k: None,
            normalizer: found.normalizer.map(|(value, error)| {
                let fits = value.is_zero() || value.get().is_normal();
                let plain = |wide: Wide| if fits { wide.get() } else { f64::NAN };
                Normalizer {
                    normalizer: plain(value),
                    normalizer_std_error: plain(error),
                    log_normalizer: value.log(),
                    log_normalizer_std_error: (error / value.abs()).get(),
                }
            }),
            strata: metadata.strata,
            warnings: Vec::new(),
            contribution_ess: 0.0,
        };
        match (sums, &self.extremes) {
            (Some(sums), Some(extremes)) => {
                Diagnostics { metadata, sums, found, level, outcome: &mut outcome }
                    .examine(extremes)
            }
            (None, _) => outcome.warn(
                Code::LowEss,
                "The budget is too small for this method to give an estimate. Try more samples."
                    .into(),
            ),
            _ => {}
        }
        outcome
    }
}
