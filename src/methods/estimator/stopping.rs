//! How a result stands to its tolerance, and when a run with a tolerance ends.

use super::Outcome;
use crate::stats::{Code, Tolerance};
use crate::text::number::{compact, significant};

/// A tolerance that needs more evaluations than this is out of reach: they would take months.
pub(super) const OUT_OF_REACH: f64 = 1e15;
/// The error of plain Monte Carlo falls as n to minus this power.
pub const PLAIN_RATE: f64 = 0.5;

impl Outcome {
    pub fn meets(&self, tolerance: &Tolerance) -> bool {
        self.half_width() <= tolerance.wanted(self.estimate)
    }

    /// The evaluations that `tolerance` would take in all, if the error falls as n to the `-rate`.
    pub fn samples_needed(&self, tolerance: &Tolerance, rate: f64) -> f64 {
        let excess = self.half_width() / tolerance.wanted(self.estimate);
        self.samples as f64 * libm::pow(excess, 1.0 / rate)
    }

    /// Adds a warning if the run stopped before it met `tolerance`.
    pub fn warn_if_short_of(&mut self, tolerance: &Tolerance) {
        if self.meets(tolerance) {
            return;
        }
        let remedy = match self.samples_needed(tolerance, PLAIN_RATE) {
            needed if needed < OUT_OF_REACH => format!(
                "At the plain rate it would take {} samples: raise -n or --max-time, or try -m auto.",
                compact(needed)
            ),
            _ if tolerance.absolute == 0.0 => {
                "If the answer may be zero, a relative tolerance cannot be met: try --abs-tol."
                    .to_owned()
            }
            _ => "Try a looser tolerance, or -m auto.".to_owned(),
        };
        let reached = significant(self.half_width(), 2);
        let wanted = significant(tolerance.wanted(self.estimate), 2);
        let message = format!(
            "The run stopped at a half-width of {reached}, short of the {wanted} asked for. {remedy}"
        );
        self.warn(Code::NotConverged, message);
    }
}
