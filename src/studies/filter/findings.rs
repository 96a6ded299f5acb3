//! What the filter view reports.

use std::sync::Arc;

use serde::Serialize;

use super::pictures::{Pictures, Series, Stage};
use crate::methods::particles::{Ensemble, Filtered, Posterior};
use crate::stats::jackknife::Measured;
use crate::stats::{Warning, critical_value};
use crate::studies::shared::InputNotes;

#[derive(Clone, Debug, Serialize)]
pub struct Findings {
    pub level: f64,
    /// The names of the formula's elements, or else of the state's numbers.
    pub quantities: Vec<String>,
    pub results: Vec<FilterResult>,
    #[serde(flatten)]
    pub input: InputNotes,
    #[serde(skip)]
    pub has_formula: bool,
    /// The steps of a whole run.
    #[serde(skip)]
    pub steps: u64,
    /// How much of the latest step is shown.
    #[serde(skip)]
    pub stage: Stage,
    /// The share of the particles below which the ESS leads to resampling.
    #[serde(skip)]
    pub threshold: f64,
    #[serde(skip)]
    pub observed: Arc<[Series]>,
}

/// One scheme's answer. The single figures are about the first quantity.
#[derive(Clone, Debug, Serialize)]
pub struct FilterResult {
    pub method: &'static str,
    /// The particles of all the filters.
    pub samples: u64,
    pub filters: usize,
    /// The steps that have been taken.
    pub steps: u64,
    pub estimate: f64,
    pub std_error: f64,
    pub interval: [f64; 2],
    pub sd: f64,
    #[serde(flatten)]
    pub elements: Option<Elements>,
    pub log_normalizer: f64,
    pub log_normalizer_std_error: f64,
    pub log_normalizer_interval: [f64; 2],
    pub min_ess: f64,
    pub resamplings: u64,
    pub seconds: f64,
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    pub pictures: Pictures,
}

/// The same figures for each of several quantities.
#[derive(Clone, Debug, Serialize)]
pub struct Elements {
    pub estimates: Vec<f64>,
    pub std_errors: Vec<f64>,
    pub intervals: Vec<[f64; 2]>,
    pub sds: Vec<f64>,
}

impl Findings {
    pub fn warnings(&self) -> Vec<&Warning> {
        self.results.iter().flat_map(|result| &result.warnings).collect()
    }
}

impl FilterResult {
    /// `is_vector` asks for every element's figures, and not only the first's.
    pub fn new(
        method: &'static str,
        ensemble: &Ensemble,
        posterior: &Posterior,
        level: f64,
        is_vector: bool,
    ) -> Self {
        let critical = critical_value(level, posterior.degrees);
        let unknown = Filtered { mean: Measured::UNKNOWN, sd: f64::NAN };
        let first = posterior.elements.first().unwrap_or(&unknown);
        let each = || posterior.elements.iter();
        Self {
            method,
            samples: ensemble.options.particles,
            filters: ensemble.filters(),
            steps: ensemble.t,
            estimate: first.mean.value,
            std_error: first.mean.std_error,
            interval: first.mean.interval(critical),
            sd: first.sd,
            elements: is_vector.then(|| Elements {
                estimates: each().map(|element| element.mean.value).collect(),
                std_errors: each().map(|element| element.mean.std_error).collect(),
                intervals: each().map(|element| element.mean.interval(critical)).collect(),
                sds: each().map(|element| element.sd).collect(),
            }),
            log_normalizer: posterior.log_likelihood.value,
            log_normalizer_std_error: posterior.log_likelihood.std_error,
            log_normalizer_interval: posterior.log_likelihood.interval(critical),
            min_ess: ensemble.min_ess(),
            resamplings: ensemble.resamplings(),
            seconds: 0.0,
            warnings: Vec::new(),
            pictures: Pictures::default(),
        }
    }
}
