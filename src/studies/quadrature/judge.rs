//! From ladders to entries: each rule's own verdict, checked against the others and against
//! random points.

use super::Entry;
use crate::methods::estimator::{Outcome, Tolerance};
use crate::methods::quadrature::laplace::Fit;
use crate::methods::quadrature::{ErrorEstimate, Integrand, Refinement, Rule, Trend};
use crate::stats::{Code, Warning};
use crate::text::number::{grouped, percent, significant, supported};

/// Random points contradict a rule beyond this many of their standard errors. Their error comes
/// from a dozen replicates, and a healthy problem must all but never be flagged.
const CONTRADICTION: f64 = 8.0;
/// Laplace is flagged when it is off by more than this share.
const LAPLACE_MISFIT: f64 = 0.1;
const REMEDY: &str = "Try a larger -n, or `mcview integrate`.";

pub struct CrossCheck<'a> {
    pub integrand: &'a Integrand,
    /// The verdict of every ladder that has one.
    pub verdicts: Vec<(Rule, ErrorEstimate)>,
    pub sobol: Option<&'a Outcome>,
    pub tolerance: Option<Tolerance>,
}

/// A value with a bound on its error, and who found it.
#[derive(Clone, Copy)]
pub struct Reference {
    pub name: &'static str,
    pub value: f64,
    pub error: f64,
}

impl Reference {
    fn of(rule: Rule, verdict: &ErrorEstimate) -> Self {
        let name = Rule::NAMES[rule as usize];
        Self { name, value: verdict.last.estimate, error: verdict.last_error }
    }

    fn of_sobol(sobol: &Outcome) -> Self {
        Self { name: "sobol", value: sobol.estimate, error: 2.0 * sobol.half_width() }
    }

    /// The bound that it sets on the error of `estimate`.
    fn bound(&self, estimate: f64) -> f64 {
        (estimate - self.value).abs() + self.error
    }

    fn says(&self) -> String {
        let error = significant(self.error, 2);
        format!("{} gives {} ± {error}", self.name, supported(self.value, self.error))
    }
}

impl CrossCheck<'_> {
    /// Sobol's result, if it rules out a ladder's. One that is in doubt still counts when it has
    /// found far more than the grid did.
    fn contradiction(&self, verdict: &ErrorEstimate) -> Option<Reference> {
        let sobol = self.sobol?;
        let estimate = verdict.last.estimate;
        let gap = (sobol.estimate - estimate).abs() - verdict.last_error;
        let is_refuted = match sobol.warnings.is_empty() {
            true => gap > CONTRADICTION * sobol.std_error + 1e-9 * verdict.last.magnitude,
            false => gap > 10.0 * verdict.last.magnitude,
        };
        is_refuted.then(|| Reference::of_sobol(sobol))
    }

    fn has_no_hits(&self, verdict: &ErrorEstimate) -> bool {
        let is_exact = self.integrand.is_constant() || self.integrand.measures.is_empty();
        verdict.last.magnitude == 0.0 && !is_exact
    }

    /// The ladders that have settled, and that random points do not contradict.
    fn sound(&self) -> impl Iterator<Item = Reference> {
        let is_sound = |verdict: &ErrorEstimate| {
            verdict.trend == Trend::Settled
                && !self.has_no_hits(verdict)
                && self.contradiction(verdict).is_none()
        };
        let sound = self.verdicts.iter().filter(move |(_, verdict)| is_sound(verdict));
        sound.map(|(rule, verdict)| Reference::of(*rule, verdict))
    }

    /// The most precise value that can be trusted.
    pub fn best_reference(&self) -> Option<Reference> {
        let sobol = self.sobol.filter(|sobol| sobol.warnings.is_empty()).map(Reference::of_sobol);
        self.sound().chain(sobol).min_by(|a, b| a.error.total_cmp(&b.error))
    }

    /// Why a ladder's own values do not inspire trust.
    fn trouble(&self, verdict: &ErrorEstimate) -> Option<String> {
        let moves = significant(verdict.last_error, 2);
        let nodes = grouped(verdict.last.nodes);
        let wanted = self.tolerance.map(|tolerance| tolerance.wanted(verdict.answer.estimate));
        Some(match verdict.trend {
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
            Trend::Settled if wanted.is_some_and(|wanted| verdict.error > wanted) => {
                format!("The error has not reached the tolerance. {REMEDY}")
            }
            Trend::Settled => return None,
        })
    }

    pub fn ladder(&self, ladder: &Refinement) -> Option<Entry> {
        let (rule, verdict) = self.verdicts.iter().find(|(rule, _)| *rule == ladder.rule)?;
        let answer = verdict.answer;
        let own = Reference::of(*rule, verdict);
        let mut error = verdict.error;
        let mut warnings = Vec::new();
        let differs =
            |other: &Reference| (other.value - own.value).abs() > 2.0 * (other.error + own.error);
        if let Some(trouble) = self.trouble(verdict) {
            warnings.push(Warning::new(Code::NotConverged, trouble));
            let witness = self.best_reference().filter(|w| error.is_nan() || w.error < error);
            error = witness.map_or(error, |witness| witness.bound(answer.estimate));
        } else if let Some(sobol) = self.contradiction(verdict) {
            let message = format!(
                "The grids agree with each other, but {}: the integrand does something between \
                 the nodes. Try `mcview integrate`.",
                sobol.says()
            );
            warnings.push(Warning::new(Code::NotConverged, message));
            error = sobol.bound(answer.estimate);
        } else if self.has_no_hits(verdict) {
            let message = "The integrand is zero at every node, so the grid may have missed it. \
                           Narrow the ranges to where it lives.";
            warnings.push(Warning::new(Code::NoHits, message));
            error = f64::NAN;
        } else if let Some(other) = self.sound().find(differs) {
            let message =
                format!("It seems settled, but {}, so one is wrong. {REMEDY}", other.says());
            warnings.push(Warning::new(Code::Disagreement, message));
            error = error.max(other.bound(answer.estimate));
        }
        Some(Entry {
            size: rule.describe(answer.size, self.integrand),
            samples: answer.nodes,
            evaluations: ladder.evaluations(),
            order: verdict.order.filter(|_| verdict.trend != Trend::Noisy),
            normalized_error: (answer.normalized - verdict.last.normalized).abs()
                + verdict.last_error,
            normalized_estimate: (*rule == Rule::HermiteReweighted).then_some(answer.normalized),
            normalizer: answer.normalizer.map(|mass| mass.get()),
            log_normalizer: answer.normalizer.map(|mass| mass.abs().log()),
            seconds: ladder.seconds,
            ..entry(*rule as usize, answer.estimate, error, warnings)
        })
    }

    /// A poor fit is flagged if Laplace `is_named`. Among all the methods, its error says enough.
    pub fn laplace(&self, fit: &Fit, seconds: f64, is_named: bool) -> Entry {
        let witness = self.best_reference();
        let warning = match witness {
            None => Some(Warning::new(
                Code::NotConverged,
                "Laplace has no error bar of its own, and no other method has settled to check \
                 it. Try `mcview integrate` with a proposal around the mode.",
            )),
            Some(witness) => {
                let misfit =
                    ((fit.estimate - witness.value).abs() - witness.error) / fit.estimate.abs();
                let message = format!(
                    "The Gaussian fits badly: {}, which is {} away. Try -m gauss, or --shift if \
                     the integrand changes sign.",
                    witness.says(),
                    percent(misfit, 2)
                );
                (is_named && misfit > LAPLACE_MISFIT)
                    .then(|| Warning::new(Code::Disagreement, message))
            }
        };
        let error = witness.map_or(f64::NAN, |witness| witness.bound(fit.estimate));
        Entry {
            samples: fit.evaluations,
            evaluations: fit.evaluations,
            normalizer: fit.log_normalizer.map(libm::exp),
            log_normalizer: fit.log_normalizer,
            mode: Some(fit.mode.clone()),
            seconds,
            ..entry(Rule::ALL.len(), fit.estimate, error, Vec::from_iter(warning))
        }
    }
}

fn entry(index: usize, estimate: f64, error: f64, warnings: Vec<Warning>) -> Entry {
    let method = Rule::NAMES[index];
    let interval = [estimate - error, estimate + error];
    Entry { method, index, estimate, error, interval, warnings, ..Entry::default() }
}
