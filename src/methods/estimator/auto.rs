//! `auto`: compares pilot runs of a few combinations, and gives the rest of the budget to the best.
//!
//! Every candidate uses scrambled Sobol points, which are never much worse than independent ones
//! and often far better. The estimate comes from fresh points, so the choice cannot bias it.

use std::sync::Arc;

use super::diagnostics::MIN_ESS;
use super::plan::Planner;
use super::vegas::Map;
use super::{Method, Outcome};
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
    map: Option<Arc<Map>>,
    pilot_run: Outcome,
}

impl Candidate {
    /// A small error bar means nothing while few points carry the answer.
    fn is_measured(&self) -> bool {
        self.pilot_run.contribution_ess >= MIN_ESS && !self.pilot_run.has(Code::NoHits)
    }

    fn beats(&self, holder: &Self) -> bool {
        let own = &self.pilot_run;
        let theirs = &holder.pilot_run;
        match (self.is_measured(), holder.is_measured()) {
            (true, true) => MARGIN * own.std_error < theirs.std_error,
            _ => own.contribution_ess > MARGIN * theirs.contribution_ess,
        }
    }
}

impl Planner<'_> {
    /// The best method, with its map. The proposal is a candidate only if it `covers` the problem.
    pub fn choose(&mut self, covers: bool) -> Result<(Method, Option<Arc<Map>>)> {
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
            return Ok((named(proposal.unwrap_or_default(), layout)?, None));
        }

        let mut base = proposal.unwrap_or_default();
        let mut best = self.candidate(named(base, "sobol")?, None)?;
        if proposal.is_some() && self.challenge(&mut best, named("", "sobol")?, None)? {
            base = "";
        }
        let is_exact =
            best.is_measured() && best.pilot_run.std_error <= EXACT * best.pilot_run.estimate.abs();
        let spare = ((ALLOWANCE * self.budget as f64) as u64).saturating_sub(self.spent)
            / self.pilot_length();
        if is_exact || spare == 0 {
            return Ok((best.method, None));
        }
        // Mirroring cannot find what the first pilot missed.
        let mirrors = best.is_measured();
        if mirrors {
            self.challenge(&mut best, named(base, "antithetic+sobol")?, None)?;
        }
        let iterations = spare.saturating_sub(1 + u64::from(mirrors));
        if iterations >= 2 {
            let method = named(base, "vegas+sobol")?;
            let map = self.adapt(&method, iterations * self.pilot_length())?;
            self.challenge(&mut best, method, Some(map))?;
        }
        Ok((best.method, best.map))
    }

    fn candidate(&mut self, method: Method, map: Option<Arc<Map>>) -> Result<Candidate> {
        Ok(Candidate { pilot_run: self.pilot_run(&method, map.clone())?, method, map })
    }

    /// Replaces `best` if `method` beats it, and says whether it did.
    fn challenge(
        &mut self,
        best: &mut Candidate,
        method: Method,
        map: Option<Arc<Map>>,
    ) -> Result<bool> {
        let challenger = self.candidate(method, map)?;
        let wins = challenger.beats(best);
        if wins {
            *best = challenger;
        }
        Ok(wins)
    }
}
