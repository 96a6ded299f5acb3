//! What the mcmc view reports.

use std::sync::Arc;

use serde::Serialize;

use super::backdrop::{Prediction, Prior};
use crate::methods::Skipped;
use crate::methods::mcmc::{Ending, Quantity};
use crate::stats::Warning;
use crate::studies::shared::{Entry, Row};

#[derive(Clone, Debug, Serialize)]
pub struct Findings {
    pub results: Vec<MethodResult>,
    pub level: f64,
    pub missing_observations: u64,
    /// What was assumed in reading the data.
    pub notes: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub skipped: Vec<Skipped>,
    #[serde(skip)]
    pub has_data: bool,
    #[serde(skip)]
    pub quantities: Arc<[Quantity]>,
    /// One for each quantity, if there are pictures.
    #[serde(skip)]
    pub priors: Arc<[Prior]>,
}

impl Findings {
    pub fn warnings(&self) -> Vec<&Warning> {
        self.results.iter().flat_map(|result| &result.warnings).collect()
    }
}

/// The logarithm of the marginal likelihood.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Normalizer {
    pub log_normalizer: f64,
    pub log_normalizer_std_error: f64,
    pub log_normalizer_interval: [f64; 2],
}

/// What one method has found. An unknown figure is NaN, which JSON writes as null.
#[derive(Clone, Debug, Serialize)]
pub struct MethodResult {
    pub method: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chosen: Option<&'static str>,
    /// The variables, then the elements of FORMULA.
    pub parameters: Vec<Arc<Entry>>,
    /// Under tempering, the independent populations.
    pub chains: u64,
    pub draws: u64,
    /// The iterations of each chain before the first draw.
    pub warmup: usize,
    pub acceptance: f64,
    pub step_size: Option<f64>,
    pub divergences: u64,
    /// Every evaluation of the density, and those of them that gave its gradient too.
    pub samples: u64,
    pub gradients: u64,
    pub seconds: f64,
    #[serde(flatten)]
    pub normalizer: Option<Normalizer>,
    /// What the method did that its reader should know.
    pub notes: Vec<String>,
    pub warnings: Vec<Warning>,
    /// The separate modes that were found.
    pub modes: usize,
    /// The effective draws that were asked for.
    #[serde(skip)]
    pub wanted_ess: f64,
    #[serde(skip)]
    pub has_stopped: bool,
    /// What it is doing, in a few words.
    #[serde(skip)]
    pub activity: &'static str,
    #[serde(skip)]
    pub pictures: Pictures,
}

impl MethodResult {
    /// The least ESS of any parameter.
    pub fn least_ess(&self) -> f64 {
        self.parameters.iter().map(|entry| entry.ess).fold(f64::NAN, f64::min)
    }

    pub fn ess_per_second(&self) -> f64 {
        self.least_ess() / self.seconds
    }
}

/// One transition of the first chain. A point has a value for each quantity.
#[derive(Clone, Debug)]
pub struct Transition {
    /// The points that the proposal went through. Only the latest has more than its two ends.
    pub points: Vec<Vec<f64>>,
    /// The points that slice sampling tried and refused.
    pub refused: Vec<Vec<f64>>,
    /// Where the chain was afterwards.
    pub end: Vec<f64>,
    pub ending: Ending,
}

/// The data behind the figures, all of bounded size.
#[derive(Clone, Debug, Default)]
pub struct Pictures {
    pub trace: Vec<Row>,
    /// The number of chains in the trace.
    pub traced_chains: usize,
    /// Where chains were when a trajectory diverged.
    pub divergent: Vec<Vec<f64>>,
    /// The latest transitions, the oldest first.
    pub transitions: Vec<Transition>,
    /// Particles at some powers of the likelihood, from the prior on.
    pub clouds: Vec<(f64, Vec<Vec<f64>>)>,
    pub inverse_temperatures: Vec<f64>,
    pub predictions: Arc<[Prediction]>,
}
