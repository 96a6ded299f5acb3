//! What the quadrature view reports.

use serde::Serialize;

use super::Pictures;
use crate::methods::estimator::Outcome;
use crate::stats::Warning;
use crate::studies::Skipped;
use crate::text::number::{significant, supported};

#[derive(Clone, Debug, Serialize)]
pub struct Findings {
    pub results: Vec<Entry>,
    pub skipped: Vec<Skipped>,
    /// Plain Monte Carlo and Sobol on the same problem.
    pub monte_carlo: Vec<Outcome>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exact: Option<f64>,
    #[serde(skip)]
    pub pictures: Pictures,
}

/// One method's result. What is not known is NaN, and null in JSON.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Entry {
    pub method: &'static str,
    /// Its place among the view's methods.
    #[serde(skip)]
    pub index: usize,
    /// The size of the rule, in the words of the options.
    pub size: String,
    /// The nodes of the rule that gave the estimate.
    pub samples: u64,
    /// Those of every size that was tried.
    pub evaluations: u64,
    pub estimate: f64,
    /// An estimated bound on the error.
    pub error: f64,
    /// Always null, since nothing here is random.
    pub std_error: (),
    pub interval: [f64; 2],
    pub order: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub normalized_estimate: Option<f64>,
    #[serde(skip)]
    pub normalized_error: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub normalizer: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub log_normalizer: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mode: Option<Vec<f64>>,
    pub seconds: f64,
    pub warnings: Vec<Warning>,
}

impl Entry {
    /// The estimate, its error and its order, as text.
    pub fn figures(&self) -> [String; 3] {
        let order = self.order.map_or(String::new(), |order| match order {
            10.0.. => ">10".to_owned(),
            _ => format!("{order:.1}"),
        });
        [supported(self.estimate, self.error), significant(self.error, 2), order]
    }

    /// The estimate with normalised weights, where there is one, as text.
    pub fn normalized(&self) -> Option<String> {
        self.normalized_estimate.map(|value| supported(value, self.normalized_error))
    }
}

impl Findings {
    pub fn warnings(&self) -> Vec<&Warning> {
        self.results.iter().flat_map(|entry| &entry.warnings).collect()
    }

    /// The place of the result to trust most: one without a warning if there is any, and of those
    /// near the least error, the cheapest.
    pub fn best(&self) -> Option<usize> {
        let has_sound = self.results.iter().any(|entry| entry.warnings.is_empty());
        let candidates =
            || self.results.iter().enumerate().filter(|(_, e)| !has_sound || e.warnings.is_empty());
        let least = candidates().map(|(_, entry)| entry.error).fold(f64::NAN, f64::min);
        let near = candidates().filter(|(_, entry)| least.is_nan() || entry.error <= 4.0 * least);
        near.min_by_key(|(_, entry)| entry.samples).map(|(place, _)| place)
    }

    /// How far `estimate` is from `--exact`, as text; empty without it.
    pub fn true_error(&self, estimate: f64) -> String {
        self.exact.map_or(String::new(), |exact| significant((estimate - exact).abs(), 2))
    }

    /// The view's question, answered in a sentence.
    pub fn conclusion(&self) -> Option<String> {
        let best = &self.results[self.best()?];
        let known = self.monte_carlo.iter().filter(|outcome| outcome.warnings.is_empty());
        let rival = known.min_by(|a, b| a.half_width().total_cmp(&b.half_width()))?;
        let name = &rival.method;
        Some(if !best.warnings.is_empty() {
            format!("No rule has settled; {name} has.")
        } else if best.error <= rival.half_width().max(1e-14 * best.estimate.abs()) {
            format!("Monte Carlo does no better than {} here.", best.method)
        } else if 16 * best.samples >= rival.samples {
            format!("Monte Carlo ({name}) has the smaller error here.")
        } else {
            // A rule that was kept small is no loser for having the larger error.
            return None;
        })
    }
}
