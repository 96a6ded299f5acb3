//! What is reported of one quantity that chains have drawn.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::stats::chains::{ChainSummary, QUANTILES};
use crate::stats::{Code, Warning};
use crate::text::number::{compact, exact, significant, supported};

/// An unknown figure is NaN, which JSON writes as null.
#[derive(Clone, Debug, Serialize)]
pub struct Entry {
    pub name: String,
    /// The text that the index in its name stands for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    pub samples: u64,
    pub estimate: f64,
    pub std_error: f64,
    pub interval: [f64; 2],
    pub sd: f64,
    pub quantiles: BTreeMap<String, f64>,
    pub ess: f64,
    pub rhat: f64,
    pub pareto_k: f64,
    pub missing: u64,
    pub infinite: u64,
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    pub half_width: f64,
    #[serde(skip)]
    pub summary: ChainSummary,
}

impl Entry {
    /// The interval reaches `critical_value` standard errors either side. It has no warnings yet.
    pub fn new(name: &str, summary: ChainSummary, critical_value: f64) -> Self {
        let half_width = critical_value * summary.std_error;
        Self {
            name: name.to_owned(),
            label: None,
            samples: summary.count,
            estimate: summary.mean,
            std_error: summary.std_error,
            interval: [summary.mean - half_width, summary.mean + half_width],
            sd: summary.sd,
            quantiles: QUANTILES.map(exact).into_iter().zip(summary.quantiles).collect(),
            ess: summary.ess,
            rhat: summary.rhat,
            pareto_k: summary.tail.map_or(f64::NAN, |tail| tail.k),
            missing: 0,
            infinite: 0,
            warnings: Vec::new(),
            half_width,
            summary,
        }
    }

    /// As text: the mean, its half-width, the sd, three quantiles, the ESS, R-hat and Pareto k.
    pub fn figures(&self) -> [String; 9] {
        let fixed = |value: f64, places: usize| match value.is_nan() {
            true => "-".to_owned(),
            false => format!("{value:.places$}"),
        };
        let [low, median, high] =
            self.summary.quantiles.map(|value| supported(value, self.sd / 5.0));
        [
            supported(self.estimate, self.half_width),
            significant(self.half_width, 2),
            significant(self.sd, 3),
            low,
            median,
            high,
            compact(self.ess),
            fixed(self.rhat, 3),
            fixed(self.pareto_k, 2),
        ]
    }

    /// A key that sorts the worst column first: by its gravest warning, then by its ESS.
    pub fn soundness(&self) -> (u8, u64) {
        let rank = |warning: &Warning| u8::from(warning.code != Code::NotConverged);
        (self.warnings.iter().map(rank).min().unwrap_or(2), self.ess.abs().to_bits())
    }
}
