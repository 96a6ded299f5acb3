//! What the integrate view has found: a result for each method, and how they compare.

use std::sync::Arc;

use serde::Serialize;

use super::Scene;
use crate::methods::adaptive::Level;
use crate::methods::estimator::{Outcome, Preview, Tolerance, flag_disagreements};
use crate::stats::Warning;
use crate::stats::histogram::Histogram;
use crate::studies::Skipped;
use crate::studies::shared::InputNotes;

#[derive(Clone, Debug, Serialize)]
pub struct Findings {
    pub level: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exact: Option<f64>,
    pub results: Vec<Outcome>,
    pub skipped: Vec<Skipped>,
    /// Of merged shards, the ones that were not given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub missing: Option<Vec<u64>>,
    #[serde(flatten)]
    pub input: InputNotes,
    #[serde(skip)]
    pub tolerance: Option<Tolerance>,
    /// For the screen: one for each of `results`.
    #[serde(skip)]
    pub entrants: Vec<MethodProgress>,
    #[serde(skip)]
    pub scene: Arc<Scene>,
}

/// A method's result on the way.
#[derive(Clone, Copy, Debug)]
pub struct ConvergencePoint {
    pub samples: u64,
    pub estimate: f64,
    pub half_width: f64,
}

/// What the screen shows of a method besides its result.
#[derive(Clone, Debug, Default)]
pub struct MethodProgress {
    /// At budgets spaced evenly in their logarithm, the last being the present one.
    pub history: Vec<ConvergencePoint>,
    /// The seconds that it would still take, run alone, to meet the tolerance.
    pub seconds_needed: Option<f64>,
    /// A few of its points, laid out as it would lay out that few.
    pub preview: Arc<Preview>,
    /// The formula's values at its points.
    pub values: Arc<Histogram>,
    /// The rounds in which its proposal was tuned, if it has one.
    pub levels: Arc<[Level]>,
}

impl Findings {
    /// Also warns of results that disagree with `exact` or with one another.
    pub fn new(
        mut results: Vec<Outcome>,
        level: f64,
        exact: Option<f64>,
        skipped: Vec<Skipped>,
        input: InputNotes,
    ) -> Self {
        results.iter_mut().for_each(|result| result.check_against(exact));
        flag_disagreements(&mut results, level);
        Self {
            level,
            exact,
            results,
            skipped,
            missing: None,
            input,
            tolerance: None,
            entrants: Vec::new(),
            scene: Arc::default(),
        }
    }

    pub fn warnings(&self) -> Vec<&Warning> {
        self.results.iter().flat_map(|result| &result.warnings).collect()
    }

    /// The position of the result to lead with: the narrowest of those without a warning. If all
    /// have one, a narrow interval means little, and the one that most points carry leads.
    pub fn best(&self) -> usize {
        let rank = |result: &Outcome| match result.warnings.is_empty() {
            true => (0, result.leading().half_width),
            false if result.leading().estimate.is_finite() => (1, -result.contribution_ess),
            false => (2, 0.0),
        };
        let ranks = self.results.iter().map(rank).enumerate();
        ranks
            .min_by(|(_, a), (_, b)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)))
            .map_or(0, |(position, _)| position)
    }

    /// How many times the evaluations, and the time, that `plain` would need for the error of
    /// `result`. None without `plain`, or where either error bar is not to be trusted.
    pub fn gain(&self, result: &Outcome) -> Option<[f64; 2]> {
        let plain = self.results.iter().find(|other| other.method == "plain")?;
        let variance = (plain.leading().std_error / result.leading().std_error).powi(2);
        let gains = [plain.samples as f64 / result.samples as f64, plain.seconds / result.seconds]
            .map(|cost| variance * cost);
        (plain.warnings.is_empty() && result.warnings.is_empty() && gains[0].is_finite())
            .then_some(gains)
    }
}
