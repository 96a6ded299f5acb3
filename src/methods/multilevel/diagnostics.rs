//! Reasons not to trust a multilevel estimate.

use super::analysis::Analysis;
use super::plan::{Ending, MAX_STEPS};
use crate::stats::{Code, Warning};
use crate::text::number::{grouped, significant};

/// The variance must rest on this many paths. An infinite one rests on two or three.
const MIN_EFFECTIVE_PATHS: f64 = 8.0;

impl Analysis {
    /// The gravest reason for doubt. `may_hide_event` is whether the formula has a kink or a jump.
    pub fn warning(&self, may_hide_event: bool) -> Option<Warning> {
        if let (true, [.., coarse, _, fine]) = (self.is_diverging, &self.levels[..]) {
            let [from, to] = [coarse, fine].map(|level| {
                format!(
                    "{} (sd {}) at {} steps",
                    significant(level.fine_mean, 3),
                    significant(level.fine_sd, 2),
                    grouped(level.steps)
                )
            });
            let message = format!(
                "The levels do not converge: the formula's mean goes from {from} to {to}. There may be no limit. \
                 A step should shrink with dt = 1/steps: its drift as dt, and its noise as sqrt(dt)."
            );
            return Some(Warning::new(Code::NotConverged, message));
        }
        if self.bias.is_nan() {
            let message = "The budget ran out before two levels were stable, so the bias is unknown. Raise -n.";
            return Some(Warning::new(Code::NotConverged, message));
        }
        if self.std_error == 0.0 {
            let message = "No two paths of a level gave different values, so a rare event may have been missed. Raise -n.";
            return may_hide_event.then(|| Warning::new(Code::NoHits, message));
        }
        let (code, cause) = match may_hide_event {
            true => (Code::LowEss, "It may be a rare event: raise -n."),
            false => (
                Code::HeavyTails,
                "The formula may have a heavy tail, or the steps be unstable: raise -n, or fix --steps.",
            ),
        };
        let message = format!(
            "In effect {} paths carry the variance, so the error bar is unreliable. {cause}",
            significant(self.effective_paths, 2)
        );
        (self.effective_paths < MIN_EFFECTIVE_PATHS).then(|| Warning::new(code, message))
    }

    /// The warning of a run that has stopped at a half-width above the `wanted` one.
    pub fn shortfall(&self, critical: f64, wanted: f64, ending: Option<Ending>) -> Warning {
        let remedy = match ending {
            Some(Ending::OutOfLevels) => format!(
                "A bias of {} remains at {} steps, the most that a level takes. Try a looser tolerance, or a scheme with less bias.",
                significant(self.bias, 2),
                grouped(MAX_STEPS)
            ),
            Some(_) => "That is out of reach: try a looser tolerance, and --abs-tol if the answer may be zero.".to_owned(),
            None => "Raise -n or --max-time.".to_owned(),
        };
        let [reached, wanted] =
            [self.half_width(critical), wanted].map(|width| significant(width, 2));
        let message = format!(
            "The run stopped at a half-width of {reached}, short of the {wanted} asked for. {remedy}"
        );
        Warning::new(Code::NotConverged, message)
    }
}
