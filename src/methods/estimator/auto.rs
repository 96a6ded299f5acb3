//! `auto`: compares pilot runs of a few combinations, and gives the rest of the budget to the best.
//!
//! Every candidate uses scrambled Sobol points, which are never much worse than independent ones
//! and often far better. The estimate comes from fresh points, so the choice cannot bias it.

use super::diagnostics::MIN_ESS;
use super::plan::Planner;
use super::{Method, Outcome, Quantity, Transform};
use crate::error::Result;
use crate::stats::Code;

/// Below these budgets there is no room for replicates, and for pilot runs.
const FEWEST_FOR_SOBOL: u64 = 200;
const FEWEST_FOR_PILOTS: u64 = 4000;
/// The share of the budget that choosing may cost. It leaves 13 × 2^16 of a million.
const ALLOWANCE: f64 = 0.147;
/// How much smaller a challenger's error must be: pilots are noisy, and what is added to
/// Sobol's points tends to slow their convergence.
const MARGIN: f64 = 1.5;
/// A relative error this small is rounding, which no method can improve on.
const EXACT: f64 = 1e-14;

struct Candidate {
    method: Method,
    transform: Transform,
    pilot_run: Outcome,
}

fn is_exact(quantity: &Quantity) -> bool {
    quantity.std_error <= EXACT * quantity.estimate.abs()
}

impl Candidate {
    /// A small error bar means nothing while few points carry the answer.
    fn is_measured(&self) -> bool {
        self.pilot_run.contribution_ess >= MIN_ESS && !self.pilot_run.has(Code::NoHits)
    }

    /// Its standard error over that of `holder`, for the quantity where it compares worst.
    fn error_ratio(&self, holder: &Self) -> f64 {
        let pairs = self.pilot_run.quantities().into_iter().zip(holder.pilot_run.quantities());
        let open = pairs.filter(|(own, theirs)| !(is_exact(own) && is_exact(theirs)));
        open.map(|(own, theirs)| own.std_error / theirs.std_error).reduce(f64::max).unwrap_or(1.0)
    }

    fn is_exact(&self) -> bool {
        self.is_measured() && self.pilot_run.quantities().iter().all(is_exact)
    }

    fn beats(&self, holder: &Self) -> bool {
        let own = &self.pilot_run;
        let theirs = &holder.pilot_run;
        match (self.is_measured(), holder.is_measured()) {
            (true, true) => MARGIN * self.error_ratio(holder) < 1.0,
            _ => own.contribution_ess > MARGIN * theirs.contribution_ess,
        }
    }
}

impl Planner<'_> {
    /// The best method, with its transform. The proposal is a candidate only if it `covers` the problem.
    pub fn choose(&mut self, covers: bool) -> Result<(Method, Transform)> {
        let problem = &self.integrands.problem;
        let control = if problem.control_mean.is_some() { "control+" } else { "" };
        let proposal = (problem.proposed.is_some() && covers).then_some("importance+");
        let named = |base: &str, rest: &str| {
            Method::parse(format!("{base}{control}{rest}").trim_end_matches('+'))
        };
        if problem.dimensions() == 0 || self.budget < FEWEST_FOR_PILOTS {
            let is_short = problem.dimensions() == 0 || self.budget < FEWEST_FOR_SOBOL;
            let layout = if !is_short {
                "sobol"
            } else if proposal.is_none() && control.is_empty() {
                "plain"
            } else {
                ""
            };
            return Ok((named(proposal.unwrap_or_default(), layout)?, Transform::None));
        }

        let mut base = proposal.unwrap_or_default();
        let mut best = self.candidate(named(base, "sobol")?, Transform::None)?;
        if proposal.is_some() && self.challenge(&mut best, named("", "sobol")?, Transform::None)? {
            base = "";
        }
        let spare = ((ALLOWANCE * self.budget as f64) as u64).saturating_sub(self.spent)
            / self.pilot_length();
        if best.is_exact() || spare == 0 {
            return Ok((best.method, Transform::None));
        }
        // Mirroring cannot find what the first pilot missed.
        let mirrors = best.is_measured();
        if mirrors {
            self.challenge(&mut best, named(base, "antithetic+sobol")?, Transform::None)?;
        }
        let iterations = spare.saturating_sub(1 + u64::from(mirrors));
        if iterations >= 2 {
            let method = named(base, "vegas+sobol")?;
            let map = self.adapt(&method, iterations * self.pilot_length())?;
            self.challenge(&mut best, method, map)?;
        }
        Ok((best.method, best.transform))
    }

    fn candidate(&mut self, method: Method, transform: Transform) -> Result<Candidate> {
        Ok(Candidate { pilot_run: self.pilot_run(&method, transform.clone())?, method, transform })
    }

    /// Replaces `best` if `method` beats it, and says whether it did.
    fn challenge(
        &mut self,
        best: &mut Candidate,
        method: Method,
        transform: Transform,
    ) -> Result<bool> {
        let challenger = self.candidate(method, transform)?;
        let wins = challenger.beats(best);
        if wins {
            *best = challenger;
        }
        Ok(wins)
    }
}
