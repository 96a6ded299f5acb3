//! What a sampler's draws cost.

use serde::Serialize;

use crate::text::number;

/// Running counts of a sampler's work.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    /// Candidates, kept or not.
    pub tries: u64,
    /// The method's own measure: flips, or evaluations of the density.
    pub work: u64,
    /// Candidates at which the density broke its supposed bounds.
    pub violations: u64,
}

impl Cost {
    pub fn plus(self, other: Self) -> Self {
        Self {
            tries: self.tries + other.tries,
            work: self.work + other.work,
            violations: self.violations + other.violations,
        }
    }
}

/// What the draws cost. Each method fills in its own figures.
#[derive(Clone, Debug, Default, Serialize)]
pub struct SamplerCost {
    pub acceptance: Option<f64>,
    pub envelope: Option<f64>,
    pub bits_per_draw: Option<f64>,
    /// The integral of the density over the envelope, where that integral is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected_acceptance: Option<f64>,
    /// For envelopes that a double cannot hold.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub log_envelope: Option<f64>,
    /// How often adaptive rejection evaluated the density.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub evaluations: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub entropy: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected_bits: Option<f64>,
}

impl SamplerCost {
    /// Each figure that there is, with its label.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let envelope = self.envelope.zip(self.log_envelope).map(|(envelope, log)| {
            match envelope.is_normal() {
                true => number::short(envelope, 4),
                false => format!("exp({})", number::short(log, 6)),
            }
        });
        let share = |share: f64| format!("{} %", number::significant(100.0 * share, 3));
        let bits = |bits: f64| number::significant(bits, 4);
        let facts = [
            ("accepted", self.acceptance.map(share)),
            ("bits a draw", self.bits_per_draw.map(bits)),
            ("in theory", self.expected_acceptance.map(share).or(self.expected_bits.map(bits))),
            ("envelope M", envelope),
            ("evaluations", self.evaluations.map(number::grouped)),
            ("entropy", self.entropy.map(bits)),
        ];
        facts.into_iter().filter_map(|(label, value)| Some((label, value?))).collect()
    }
}
