//! Checks each rule's own error estimate against the other rules, and against quasi-Monte Carlo.

use super::laplace::Fit;
use super::{ErrorEstimate, Integrand, Rule, Trend};
use crate::methods::estimator::{Outcome, Tolerance};
use crate::stats::{Code, Warning};
use crate::text::number::{grouped, percent, significant, supported};

/// Random points contradict a rule beyond this many of their standard errors. Their error comes
/// from a dozen replicates, and a healthy problem must all but never be flagged.
const CONTRADICTION: f64 = 8.0;
/// Laplace is flagged when it is off by more than this share.
const LAPLACE_MISFIT: f64 = 0.1;
/// Sobol's points and a grid may differ by this share of ∫|f| through rounding alone.
const ROUNDING: f64 = 1e-9;
/// A Sobol estimate that has warnings refutes a grid only if it is this many times the grid's ∫|f|.
const MISSED_MASS: f64 = 10.0;
const REMEDY: &str = "Try a larger -n, or `mcview integrate`.";

pub struct CrossCheck<'a> {
    pub integrand: &'a Integrand,
    /// The error estimate of every rule that has one.
    pub error_estimates: Vec<(Rule, ErrorEstimate)>,
    pub sobol: Option<&'a Outcome>,
    pub tolerance: Option<Tolerance>,
}

/// A bound on a method's error once it has been checked, and any reason to distrust it.
pub struct Assessment {
    pub error: f64,
    pub warnings: Vec<Warning>,
}

/// A value with a bound on its error, and the method that found it.
#[derive(Clone, Copy)]
pub struct Reference {
    pub name: &'static str,
    pub value: f64,
    pub error: f64,
}

impl Reference {
    fn of(rule: Rule, error_estimate: &ErrorEstimate) -> Self {
        let name = Rule::NAMES[rule as usize];
        Self { name, value: error_estimate.last.estimate, error: error_estimate.last_error }
    }

    fn of_sobol(sobol: &Outcome) -> Self {
        let found = sobol.leading();
        Self { name: "sobol", value: found.estimate, error: 2.0 * found.half_width }
    }

    /// The bound that it sets on the error of `estimate`.
    fn bound(&self, estimate: f64) -> f64 {
        (estimate - self.value).abs() + self.error
    }

    fn describe(&self) -> String {
        let error = significant(self.error, 2);
        format!("{} gives {} ± {error}", self.name, supported(self.value, self.error))
    }
}

impl CrossCheck<'_> {
    /// Sobol's result, if it rules out a grid's. One with warnings still counts when it has
    /// found far more than the grid did.
    fn contradiction(&self, error_estimate: &ErrorEstimate) -> Option<Reference> {
        let sobol = self.sobol?;
        let estimate = error_estimate.last.estimate;
        let gap = (sobol.leading().estimate - estimate).abs() - error_estimate.last_error;
        let is_refuted = match sobol.warnings.is_empty() {
            true => {
                gap > CONTRADICTION * sobol.leading().std_error
                    + ROUNDING * error_estimate.last.magnitude
            }
            false => gap > MISSED_MASS * error_estimate.last.magnitude,
        };
        is_refuted.then(|| Reference::of_sobol(sobol))
    }

    fn has_no_hits(&self, error_estimate: &ErrorEstimate) -> bool {
        let is_exact = self.integrand.is_constant() || self.integrand.measures.is_empty();
        error_estimate.last.magnitude == 0.0 && !is_exact
    }

    /// The rules that have converged, and that random points do not contradict.
    fn sound(&self) -> impl Iterator<Item = Reference> {
        let is_sound = |error_estimate: &ErrorEstimate| {
            error_estimate.trend == Trend::Converged
                && !self.has_no_hits(error_estimate)
                && self.contradiction(error_estimate).is_none()
        };
        let sound =
            self.error_estimates.iter().filter(move |(_, error_estimate)| is_sound(error_estimate));
        sound.map(|(rule, error_estimate)| Reference::of(*rule, error_estimate))
    }

    /// The most precise value that can be trusted.
    pub fn best_reference(&self) -> Option<Reference> {
        let sobol = self.sobol.filter(|sobol| sobol.warnings.is_empty()).map(Reference::of_sobol);
        self.sound().chain(sobol).min_by(|a, b| a.error.total_cmp(&b.error))
    }

    /// Why a rule's own values show that it has not converged.
    fn convergence_problem(&self, error_estimate: &ErrorEstimate) -> Option<String> {
        let moves = significant(error_estimate.last_error, 2);
        let nodes = grouped(error_estimate.last.nodes);
        let size = self.integrand.size_of(error_estimate.answer.estimate);
        let wanted = self.tolerance.map(|tolerance| tolerance.wanted(size));
        Some(match error_estimate.trend {
            Trend::Unchecked => {
                format!("Only one size fits the budget, so its error is a guess. {REMEDY}")
            }
            Trend::Coarse => format!(
                "At {nodes} points the value is still uncertain by {moves}: the grid is too coarse \
                 for this integrand, or its tails too heavy. {REMEDY}"
            ),
            Trend::Diverging => "Each finer grid moves the value as far as the one before, so the \
                 integral may be infinite. Look for a pole, a heavy tail or a very narrow peak."
                .to_owned(),
            Trend::Noisy => format!(
                "Finer grids do not settle: up to {nodes} points the value still jumps by {moves}. \
                 The integrand varies between the nodes. Try `mcview integrate`."
            ),
            Trend::Converged if wanted.is_some_and(|wanted| error_estimate.error > wanted) => {
                format!("The error has not reached the tolerance. {REMEDY}")
            }
            Trend::Converged => return None,
        })
    }

    pub fn assess_rule(&self, rule: Rule, error_estimate: &ErrorEstimate) -> Assessment {
        let answer = error_estimate.answer;
        let own = Reference::of(rule, error_estimate);
        let mut error = error_estimate.error;
        let mut warnings = Vec::new();
        let differs =
            |other: &Reference| (other.value - own.value).abs() > 2.0 * (other.error + own.error);
        if let Some(convergence_problem) = self.convergence_problem(error_estimate) {
            warnings.push(Warning::new(Code::NotConverged, convergence_problem));
            let reference =
                self.best_reference().filter(|other| error.is_nan() || other.error < error);
            error = reference.map_or(error, |reference| reference.bound(answer.estimate));
        } else if let Some(sobol) = self.contradiction(error_estimate) {
            let message = format!(
                "The grids agree with each other, but {}: the integrand does something between \
                 the nodes. Try `mcview integrate`.",
                sobol.describe()
            );
            warnings.push(Warning::new(Code::NotConverged, message));
            error = sobol.bound(answer.estimate);
        } else if self.has_no_hits(error_estimate) {
            let message = "The integrand is zero at every node, so the grid may have missed it. \
                           Narrow the ranges to where it lives.";
            warnings.push(Warning::new(Code::NoHits, message));
            error = f64::NAN;
        } else if let Some(other) = self.sound().find(differs) {
            let message =
                format!("It seems settled, but {}, so one is wrong. {REMEDY}", other.describe());
            warnings.push(Warning::new(Code::Disagreement, message));
            error = error.max(other.bound(answer.estimate));
        }
        Assessment { error, warnings }
    }

    /// A poor fit is flagged if Laplace `is_named`. Among all the methods, its error says enough.
    pub fn assess_laplace(&self, fit: &Fit, is_named: bool) -> Assessment {
        let reference = self.best_reference();
        let warning = match reference {
            None => Some(Warning::new(
                Code::NotConverged,
                "Laplace has no error bar of its own, and no other method has settled to check \
                 it. Try `mcview integrate` with a proposal around the mode.",
            )),
            Some(reference) => {
                let size = self.integrand.size_of(fit.estimate).abs();
                let misfit = ((fit.estimate - reference.value).abs() - reference.error) / size;
                let message = format!(
                    "The Gaussian fits badly: {}, which is {} away. Try -m gauss, or --shift if \
                     the integrand changes sign.",
                    reference.describe(),
                    percent(misfit, 2)
                );
                (is_named && misfit > LAPLACE_MISFIT)
                    .then(|| Warning::new(Code::Disagreement, message))
            }
        };
        let error = reference.map_or(f64::NAN, |reference| reference.bound(fit.estimate));
        Assessment { error, warnings: Vec::from_iter(warning) }
    }
}
