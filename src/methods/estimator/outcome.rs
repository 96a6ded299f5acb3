//! One method's result, as the reports give it, and how results bear on one another.

use serde::Serialize;

use super::diagnosis::{Diagnostics, FLAT};
use super::estimate::{Estimate, estimate};
use super::evidence::RunState;
use crate::stats::wide::Wide;
use crate::stats::{Code, Warning, critical_value};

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
    /// How far the interval reaches from the estimate, on its longer side.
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
        let facts = &self.facts;
        let tally = self.tree.total();
        let found = tally.as_ref().map_or(Estimate::NONE, |tally| estimate(facts, tally));
        let half_width = found.half_width(level);
        let mut outcome = Outcome {
            method: facts.method.clone(),
            chosen: facts.chosen.clone(),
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
            strata: facts.strata,
            warnings: Vec::new(),
            contribution_ess: 0.0,
        };
        match (tally, &self.extremes) {
            (Some(tally), Some(extremes)) => {
                Diagnostics { facts, tally, found, level, outcome: &mut outcome }.examine(extremes)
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

/// Warns of results that seem sound, yet are further apart than their error bars allow.
pub fn flag_disagreements(outcomes: &mut [Outcome], level: f64) {
    // In standard errors as the interval counts them, so that few replicates get their due.
    let noise = |outcome: &Outcome| {
        outcome.std_error.max(outcome.half_width() / critical_value(level, f64::INFINITY))
    };
    let sound: Vec<Outcome> =
        outcomes.iter().filter(|outcome| outcome.warnings.is_empty()).cloned().collect();
    for outcome in outcomes.iter_mut().filter(|outcome| outcome.warnings.is_empty()) {
        let clashes = |other: &&Outcome| {
            let allowed =
                5.0 * libm::hypot(noise(outcome), noise(other)) + FLAT * outcome.estimate.abs();
            (outcome.estimate - other.estimate).abs() > allowed
        };
        if let Some(other) = sound.iter().find(clashes) {
            let message = format!(
                "It differs from {} by more than the two error bars allow, so one of them misses part of \
                 the integrand. Try more samples, and check any proposal, control mean or generator.",
                other.method
            );
            outcome.warn(Code::Disagreement, message);
        }
    }
}
