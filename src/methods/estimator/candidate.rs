//! A method with its pilot run, and how `auto` compares two of them.

use super::diagnostics::MIN_ESS;
use super::{Method, Outcome, Quantity, Transform};
use crate::stats::Code;

/// How much smaller a challenger's error must be: pilots are noisy, and what is added to
/// Sobol's points tends to slow their convergence.
const MARGIN: f64 = 1.5;
/// A pilot that earns a warning usually understates its error, so that is multiplied by this.
const WARNING_HANDICAP: f64 = 3.0;
/// Evenly spread points converge no faster than independent ones above this Pareto shape.
const SLOWING_SHAPE: f64 = 0.25;

pub struct Candidate {
    pub method: Method,
    pub transform: Transform,
    pub pilot_run: Outcome,
    /// What the pilot's errors are multiplied by in a comparison.
    pub handicap: f64,
}

fn is_exact(quantity: &Quantity) -> bool {
    quantity.std_error <= Candidate::EXACT * quantity.estimate.abs()
}

impl Candidate {
    /// A relative error this small is rounding, which no method can improve on.
    pub const EXACT: f64 = 1e-14;

    /// A small error bar means nothing while few points carry the answer.
    pub fn is_measured(&self) -> bool {
        self.pilot_run.contribution_ess >= MIN_ESS && !self.pilot_run.has(Code::NoHits)
    }

    /// Whether the search found mass that the pilot was too short to feel.
    pub fn misses_mass(&self) -> bool {
        self.pilot_run.has(Code::Unexplored)
    }

    /// Whether the pilot's error bar can be trusted.
    pub fn is_sound(&self) -> bool {
        self.is_measured() && !self.misses_mass() && !self.pilot_run.has(Code::HeavyTails)
    }

    /// Whether its largest values have a long tail.
    pub fn is_slowed(&self) -> bool {
        self.pilot_run.pareto_k.is_some_and(|k| k > SLOWING_SHAPE)
    }

    pub fn is_exact(&self) -> bool {
        self.is_sound() && self.quantities().iter().all(is_exact)
    }

    /// What was asked for, or the log normaliser if all of that is exact.
    fn quantities(&self) -> Vec<Quantity> {
        let asked = self.pilot_run.quantities();
        match self.pilot_run.normalizer {
            Some(normalizer) if asked.iter().all(|each| each.std_error == 0.0) => {
                vec![normalizer.log()]
            }
            _ => asked,
        }
    }

    /// That of the normaliser if there is one, and otherwise that of the estimate.
    pub fn relative_error(&self) -> f64 {
        let Outcome { normalizer, estimate, std_error, .. } = &self.pilot_run;
        normalizer.map_or(std_error / estimate.abs(), |found| found.log_normalizer_std_error)
    }

    fn total_handicap(&self) -> f64 {
        self.handicap * if self.is_sound() { 1.0 } else { WARNING_HANDICAP }
    }

    /// Its standard error over that of `holder`, for the quantity where it compares worst.
    pub fn error_ratio(&self, holder: &Self) -> f64 {
        let pairs = self.quantities().into_iter().zip(holder.quantities());
        let open = pairs.filter(|(own, theirs)| !(is_exact(own) && is_exact(theirs)));
        let worst = open.map(|(own, theirs)| own.std_error / theirs.std_error).reduce(f64::max);
        worst.map_or(1.0, |ratio| ratio * self.total_handicap() / holder.total_handicap())
    }

    fn beats(&self, holder: &Self) -> bool {
        if self.misses_mass() != holder.misses_mass() {
            return holder.misses_mass();
        }
        match (self.is_measured(), holder.is_measured()) {
            (true, true) => MARGIN * self.error_ratio(holder) < 1.0,
            _ => self.pilot_run.contribution_ess > MARGIN * holder.pilot_run.contribution_ess,
        }
    }

    /// Itself, unless `challenger` is clearly better.
    pub fn or(self, challenger: Self) -> Self {
        if challenger.beats(&self) { challenger } else { self }
    }
}
