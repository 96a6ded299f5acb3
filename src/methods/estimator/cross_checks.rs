//! Checks of a run against what is known besides its own values: what the planning found, the
//! generator's faults, the control's stated mean, and the results of other methods.

use super::diagnostics::{Diagnostics, RELATIVE_ROUNDING};
use super::state::PilotEstimate;
use super::{Outcome, Quantity};
use crate::methods::adaptive::Ridge;
use crate::methods::search::Unfelt;
use crate::stats::{Code, critical_value};
use crate::text::number::{grouped, percent, short, significant};

/// A bias below this fraction of the standard error does not change the coverage.
const NEGLIGIBLE_BIAS: f64 = 0.1;
/// A control is said to miss its mean only at this level, which chance does not reach in practice.
const CONTROL_LEVEL: f64 = 1.0 - 1e-7;
/// How many standard errors apart a pilot and the run, and two methods, may be. Both allow for
/// skewed estimates and for many comparisons; a run has more pilots than a race has pairs.
const MAX_PILOT_GAP: f64 = 6.0;
const MAX_METHOD_GAP: f64 = 5.0;
/// Mass that the points cannot have felt earns a warning beyond this many standard errors.
const MAX_UNFELT: f64 = 1.5;
/// The points that land on the unexplored end of a ridge raise the Pareto shape above this. With a
/// lower shape, the rise that tuning saw was noise.
const RIDGE_SHAPE: f64 = 0.3;
/// Mass beyond the reach of doubles is extrapolated, which is trusted only up to this fraction.
const MAX_ERROR_FLOOR: f64 = 0.05;
/// A known answer earns a warning when it lies this many standard errors from the estimate, which
/// chance does not explain once there are the given number of samples.
const MAX_EXACT_GAP: f64 = 8.0;
const MIN_SAMPLES_FOR_EXACT: u64 = 100;
/// A known answer is often typed to seven digits, so a relative gap below this is its rounding.
const TYPED_ROUNDING: f64 = 1e-6;

impl Diagnostics<'_> {
    pub(super) fn cross_check(&mut self) {
        self.check_support();
        self.check_unfelt();
        self.check_ridge();
        self.check_error_floor();
        self.check_generator();
        self.check_control();
        self.check_pilots();
    }

    fn check_support(&mut self) {
        let Some(gap) = &self.metadata.gap else { return };
        let (noise, size) = match self.found.normalizer {
            Some((total, error)) => {
                let fraction = (gap.mass / (gap.mass + total.abs())).get();
                (error, format!("about {} of the density", percent(fraction, 2)))
            }
            None => {
                let mass = significant(gap.mass.get(), 2);
                (self.found.std_error.into(), format!("about {mass} of the integral"))
            }
        };
        if !(noise * NEGLIGIBLE_BIAS - gap.mass).is_positive() {
            let message = format!(
                "The proposal never reaches {}, so {size} is left out. Try a proposal that covers \
                 the whole range.",
                gap.place
            );
            self.outcome.warn(Code::Support, message);
        }
    }

    /// The search does not say which element of a vector diverges, so that is said of the whole.
    pub(super) fn check_divergence(&mut self) {
        let message = self.metadata.survey.divergence_message();
        if let Some(message) = message.filter(|_| self.metadata.elements.is_empty()) {
            self.outcome.warn(Code::HeavyTails, message);
        }
    }

    fn check_unfelt(&mut self) {
        let survey = &self.metadata.survey;
        for doubt in &survey.doubts {
            self.outcome.warn(doubt.code, doubt.message.clone());
        }
        let points = self.sums.samples as f64;
        for is_of_density in [true, false] {
            let is_for_run =
                |unfelt: &&Unfelt| unfelt.is_of_density == is_of_density && unfelt.points >= points;
            let Some(Unfelt { log_mass, place, .. }) = survey.unfelt.iter().find(is_for_run) else {
                continue;
            };
            let (total, total_error) = self.found.normalizer.unwrap_or((1.0.into(), 0.0.into()));
            let mass = libm::exp(log_mass - total.log());
            let noise = if is_of_density {
                (total_error / total.abs()).get()
            } else {
                self.found.std_error
            };
            if mass <= MAX_UNFELT * noise || survey.divergence.is_some() {
                continue;
            }
            let size = match is_of_density {
                true => format!("About {} of the density", percent(1.0 / (1.0 + 1.0 / mass), 2)),
                false if mass.is_normal() => format!("Mass of about {}", significant(mass, 2)),
                false => "Mass".to_owned(),
            };
            let message = format!(
                "{size} lies near {place}, where this run's points are too sparse to find it, so \
                 the answer may leave it out. Try -m adaptive, or -m auto with more samples."
            );
            self.outcome.warn(Code::Unexplored, message);
        }
    }

    fn check_ridge(&mut self) {
        let has_stragglers = self.outcome.pareto_k.is_some_and(|k| k > RIDGE_SHAPE);
        if self.metadata.survey.ridge == Some(Ridge::Unfinished) && has_stragglers {
            let message = "The mass lies along a ridge, and more of it was still turning up when \
                           tuning ended, so some may be left out. Try more samples, or the mcmc \
                           view with -m smc.";
            self.outcome.warn(Code::Unexplored, message.to_owned());
        }
    }

    fn check_error_floor(&mut self) {
        if self.metadata.error_floor > MAX_ERROR_FLOOR {
            let message = "The integrand has not died away where floating-point numbers end, at a \
                           pole or far out in a tail, so the answer may not exist. If it does, \
                           move the pole to 0 or change variables.";
            self.outcome.warn(Code::HeavyTails, message.to_owned());
        }
    }

    fn check_generator(&mut self) {
        if let Some(period) = self.metadata.period.filter(|period| self.outcome.samples > *period) {
            let message = format!(
                "The generator repeats itself after {} evaluations, so further ones add nothing \
                 and the error bar is too narrow. Try --rng xoshiro, or fewer samples.",
                grouped(period)
            );
            self.outcome.warn(Code::Period, message);
        }
        if let Some((length, planes)) = self.metadata.generator_planes {
            let message = format!(
                "The generator fails the spectral test: its points in {length} dimensions all lie \
                 on {planes} planes, which can bias the answer. Try --rng xoshiro."
            );
            self.outcome.warn(Code::FailedTest, message);
        }
    }

    fn check_control(&mut self) {
        let misfit = self.found.control_misfit;
        let is_off = misfit > critical_value(CONTROL_LEVEL, self.found.degrees);
        if is_off && self.outcome.warnings.is_empty() {
            let message = format!(
                "The control's average is {} standard errors from --control-mean, and a wrong \
                 mean biases the answer. Check that it is what this same problem gives for the \
                 control.",
                short(misfit, 2)
            );
            self.outcome.warn(Code::Disagreement, message);
        }
    }

    /// A smaller pilot estimate may only mean that the pilot was short. A much larger one means
    /// that the main run missed mass.
    fn check_pilots(&mut self) {
        let size = self.found.value.abs();
        let std_error = self.outcome.std_error;
        let is_much_larger = |pilot: &&PilotEstimate| {
            let noise = libm::hypot(pilot.std_error, std_error);
            pilot.estimate.abs() - size > MAX_PILOT_GAP * noise + RELATIVE_ROUNDING * size
        };
        if let Some(pilot) = self.metadata.pilots.iter().find(is_much_larger) {
            let message = format!(
                "A pilot run found {}, far from this estimate, so part of the integrand may be \
                 missed. Compare with -m all, or try more samples.",
                significant(pilot.estimate, 3)
            );
            self.outcome.warn(Code::Disagreement, message);
        }
    }
}

impl Outcome {
    /// Whether `exact` is too far outside the interval for chance to explain.
    pub fn contradicts(&self, exact: f64) -> bool {
        let allowed = MAX_EXACT_GAP * self.std_error + TYPED_ROUNDING * exact.abs();
        (self.samples >= MIN_SAMPLES_FOR_EXACT || self.std_error == 0.0)
            && (self.estimate - exact).abs() > allowed.max(self.half_width())
    }

    /// Warns if `exact` contradicts the result, unless a warning already says not to trust it.
    pub fn check_against(&mut self, exact: Option<f64>) {
        let Some(exact) = exact.filter(|&exact| self.contradicts(exact)) else { return };
        if self.warnings.is_empty() {
            let message = format!(
                "The known answer, {}, is far outside the interval. Check that --exact is the \
                 answer to this problem; if it is, the points missed part of the integrand, so \
                 try -m auto or more samples.",
                short(exact, 10)
            );
            self.warn(Code::Disagreement, message);
        }
    }
}

/// Warns of results that seem sound, yet are further apart than their error bars allow.
pub fn flag_disagreements(outcomes: &mut [Outcome], level: f64) {
    // An interval from a few replicates is wider than its standard error alone implies.
    let critical_value = critical_value(level, f64::INFINITY);
    let noise = |each: &Quantity| each.std_error.max(each.half_width / critical_value);
    let are_apart = |(one, other): (Quantity, Quantity)| {
        let allowed = MAX_METHOD_GAP * libm::hypot(noise(&one), noise(&other))
            + RELATIVE_ROUNDING * one.estimate.abs();
        (one.estimate - other.estimate).abs() > allowed
    };
    let sound: Vec<Outcome> =
        outcomes.iter().filter(|outcome| outcome.warnings.is_empty()).cloned().collect();
    for outcome in outcomes.iter_mut().filter(|outcome| outcome.warnings.is_empty()) {
        let disagrees = |other: &&Outcome| {
            outcome.quantities().into_iter().zip(other.quantities()).any(are_apart)
        };
        if let Some(other) = sound.iter().find(disagrees) {
            let message = format!(
                "It differs from {} by more than the two error bars allow, so one of them misses \
                 part of the integrand. Try more samples, and check any proposal, control mean \
                 or generator.",
                other.method
            );
            outcome.warn(Code::Disagreement, message);
        }
    }
}
