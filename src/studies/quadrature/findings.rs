//! What the quadrature view reports.

use serde::{Serialize, Serializer};

use super::Pictures;
use crate::methods::estimator::Outcome;
use crate::methods::quadrature::laplace::Fit;
use crate::methods::quadrature::{Assessment, CrossCheck, Integrand, Refinement, Rule, Trend};
use crate::stats::Warning;
use crate::studies::Skipped;
use crate::studies::shared::InputNotes;
use crate::text::number::{significant, supported};

#[derive(Clone, Debug, Serialize)]
pub struct Findings {
    #[serde(serialize_with = "out_of_logs")]
    pub results: Vec<Entry>,
    pub skipped: Vec<Skipped>,
    /// Plain Monte Carlo and Sobol on the same problem.
    pub monte_carlo: Vec<Outcome>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exact: Option<f64>,
    #[serde(flatten)]
    pub input: InputNotes,
    /// Whether there is no FORMULA, so that the log normaliser is what is shown.
    #[serde(skip)]
    pub is_normalizer: bool,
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
    /// It is known only without a FORMULA, when `estimate` and `error` are the logarithm's too.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub log_normalizer_interval: Option<[f64; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mode: Option<Vec<f64>>,
    pub seconds: f64,
    pub warnings: Vec<Warning>,
}

/// Without a FORMULA, the JSON's `estimate` is the normaliser itself, as in the integrate view.
fn out_of_logs<S: Serializer>(entries: &[Entry], serializer: S) -> Result<S::Ok, S::Error> {
    let plain = |entry: &Entry| {
        let Some(log_interval) = entry.log_normalizer_interval else { return entry.clone() };
        let estimate = Some(libm::exp(entry.estimate)).filter(|value| value.is_normal());
        let estimate = estimate.unwrap_or(f64::NAN);
        Entry {
            estimate,
            error: estimate * libm::expm1(entry.error),
            interval: log_interval.map(|end| estimate * libm::exp(end - entry.estimate)),
            normalized_estimate: None,
            ..entry.clone()
        }
    };
    serializer.collect_seq(entries.iter().map(plain))
}

impl Entry {
    fn new(index: usize, estimate: f64, assessment: Assessment, integrand: &Integrand) -> Self {
        let Assessment { error, warnings } = assessment;
        let method = Rule::NAMES[index];
        let interval = [estimate - error, estimate + error];
        Self {
            method,
            index,
            estimate,
            error,
            interval,
            log_normalizer_interval: integrand.is_normalizer.then_some(interval),
            warnings,
            ..Self::default()
        }
    }

    /// `None` before the rule has finished one size.
    pub(super) fn of_rule(refinement: &Refinement, cross_check: &CrossCheck) -> Option<Self> {
        let rule = refinement.rule;
        let (_, error_estimate) =
            cross_check.error_estimates.iter().find(|(known, _)| *known == rule)?;
        let answer = error_estimate.answer;
        Some(Self {
            size: rule.describe(answer.size, cross_check.integrand),
            samples: answer.nodes,
            evaluations: refinement.evaluations(),
            order: error_estimate.order.filter(|_| error_estimate.trend != Trend::Noisy),
            normalized_error: (answer.normalized - error_estimate.last.normalized).abs()
                + error_estimate.last_error,
            normalized_estimate: (rule == Rule::HermiteReweighted).then_some(answer.normalized),
            normalizer: answer.normalizer.map(|mass| mass.get()),
            log_normalizer: answer.normalizer.map(|mass| mass.abs().log()),
            seconds: refinement.seconds,
            ..Self::new(
                rule as usize,
                answer.estimate,
                cross_check.assess_rule(rule, error_estimate),
                cross_check.integrand,
            )
        })
    }

    pub(super) fn of_laplace(
        fit: &Fit,
        cross_check: &CrossCheck,
        is_named: bool,
        seconds: f64,
    ) -> Self {
        let assessment = cross_check.assess_laplace(fit, is_named);
        Self {
            samples: fit.evaluations,
            evaluations: fit.evaluations,
            normalizer: fit.log_normalizer.map(libm::exp),
            log_normalizer: fit.log_normalizer,
            mode: Some(fit.mode.clone()),
            seconds,
            ..Self::new(Rule::ALL.len(), fit.estimate, assessment, cross_check.integrand)
        }
    }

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

    /// `--exact`, on the scale of the estimates that are shown.
    pub fn truth(&self) -> Option<f64> {
        self.exact.map(|exact| if self.is_normalizer { libm::log(exact) } else { exact })
    }

    /// How far `estimate` is from `--exact`, as text; empty without it.
    pub fn true_error(&self, estimate: f64) -> String {
        self.truth().map_or(String::new(), |exact| significant((estimate - exact).abs(), 2))
    }

    /// The view's question, answered in a sentence.
    pub fn conclusion(&self) -> Option<String> {
        let best = &self.results[self.best()?];
        let known = self.monte_carlo.iter().filter(|outcome| outcome.warnings.is_empty());
        let baseline =
            known.min_by(|a, b| a.leading().half_width.total_cmp(&b.leading().half_width))?;
        let name = &baseline.method;
        Some(if !best.warnings.is_empty() {
            format!("No rule has settled; {name} has.")
        } else if best.error <= baseline.leading().half_width.max(1e-14 * best.estimate.abs()) {
            format!("Monte Carlo does no better than {} here.", best.method)
        } else if 16 * best.samples >= baseline.samples {
            format!("Monte Carlo ({name}) has the smaller error here.")
        } else {
            // A rule that was kept small is no loser for having the larger error.
            return None;
        })
    }
}
