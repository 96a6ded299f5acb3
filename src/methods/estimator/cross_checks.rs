//! Checks of a run against what is known besides its own values: what the planning found, the
//! generator's faults, the control's stated mean, and the results of other methods.

use super::Outcome;
use super::diagnostics::{Diagnostics, RELATIVE_ROUNDING};
use super::state::PilotEstimate;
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

impl Diagnostics<'_> {
    pub(super) fn cross_check(&mut self) {
        self.check_support();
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

/// Warns of results that seem sound, yet are further apart than their error bars allow.
pub fn flag_disagreements(outcomes: &mut [Outcome], level: f64) {
    // An interval from a few replicates is wider than its standard error alone implies.
    let noise = |outcome: &Outcome| {
        outcome.std_error.max(outcome.half_width() / critical_value(level, f64::INFINITY))
    };
    let sound: Vec<Outcome> =
        outcomes.iter().filter(|outcome| outcome.warnings.is_empty()).cloned().collect();
    for outcome in outcomes.iter_mut().filter(|outcome| outcome.warnings.is_empty()) {
        let disagrees = |other: &&Outcome| {
            let allowed = MAX_METHOD_GAP * libm::hypot(noise(outcome), noise(other))
                + RELATIVE_ROUNDING * outcome.estimate.abs();
            (outcome.estimate - other.estimate).abs() > allowed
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
