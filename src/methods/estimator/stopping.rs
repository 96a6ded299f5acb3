//! How a result stands to its tolerance, and when a run with a tolerance ends.

use super::{Outcome, Quantity};
use crate::stats::{Code, Tolerance};
use crate::text::number::{compact, significant};

/// A tolerance that needs more evaluations than this is out of reach: they would take months.
pub(super) const OUT_OF_REACH: f64 = 1e15;
/// The error of plain Monte Carlo falls as n to minus this power.
pub const PLAIN_RATE: f64 = 0.5;

impl Outcome {
    /// The half-width that was reached and the one that is wanted, of the quantity that is furthest
    /// from `tolerance`. Without a FORMULA, either tolerance bounds the log normaliser's.
    fn furthest_from(&self, tolerance: &Tolerance) -> [f64; 2] {
        let pair = |each: Quantity| {
            [
                each.half_width,
                tolerance.wanted(if self.is_normalizer { 1.0 } else { each.estimate }),
            ]
        };
        let excess = |[reached, wanted]: &[f64; 2]| match reached <= wanted {
            true => 0.0,
            false => (reached / wanted).abs(),
        };
        let pairs = self.quantities().into_iter().map(pair);
        pairs.max_by(|a, b| excess(a).total_cmp(&excess(b))).unwrap_or([f64::NAN; 2])
    }

    pub fn meets(&self, tolerance: &Tolerance) -> bool {
        let [reached, wanted] = self.furthest_from(tolerance);
        reached <= wanted
    }

    /// The evaluations that `tolerance` would take in all, if the error falls as n to the `-rate`.
    pub fn samples_needed(&self, tolerance: &Tolerance, rate: f64) -> f64 {
        let [reached, wanted] = self.furthest_from(tolerance);
        self.samples as f64 * libm::pow(reached / wanted, 1.0 / rate)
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
        let [reached, wanted] = self.furthest_from(tolerance).map(|width| significant(width, 2));
        let message = format!(
            "The run stopped at a half-width of {reached}, short of the {wanted} asked for. {remedy}"
        );
        self.warn(Code::NotConverged, message);
    }
}
