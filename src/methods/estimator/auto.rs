//! `auto`: compares pilot runs of a few combinations, and gives the rest of the budget to the best.
//!
//! Every candidate uses scrambled Sobol points or a shifted lattice, which are never much worse
//! than independent points and often far better. The estimate comes from fresh points, so the
//! choice cannot bias it.

use super::diagnostics::MIN_ESS;
use super::plan::Planner;
use super::rotation::MAX_ROTATED_DIMENSIONS;
use super::{Method, Outcome, Quantity, ScoreMap, Transform};
use crate::error::Result;
use crate::model::{Axis, Roughness};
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
/// A lattice shows its rate only at length, so its pilot has few replicates, in this many pilots'
/// worth of evaluations. They are 8 times as long as those of Sobol's pilot.
const LATTICE_REPLICATES: usize = 4;
const LATTICE_PILOTS: u64 = 2;
/// Sobol's error is expected to fall as n to minus this power, midway between its rates for an
/// unbounded and for a smooth integrand.
const SOBOL_RATE: f64 = 1.25;
/// What the lattice's pilot error is multiplied by, to compare with the others: 8 to Sobol's rate,
/// halved for its fewer replicates, and raised by half since so few give a rough error.
const LATTICE_HANDICAP: f64 = 10.0;
/// Rotated points are less even along the axes, which short pilots do not show.
const ROTATION_HANDICAP: f64 = 1.5;
/// A rotation turns a bounded variable into one with tails, which slows convergence. It is tried on
/// such variables only from this many on, where Sobol's points are slow in any case.
const MANY_DIMENSIONS: usize = 24;
/// A challenger that is this many times better ends the comparison.
const DECISIVE: f64 = 30.0;

struct Candidate {
    method: Method,
    transform: Transform,
    pilot_run: Outcome,
    /// What the pilot's errors are multiplied by in a comparison.
    handicap: f64,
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
        let worst = open.map(|(own, theirs)| own.std_error / theirs.std_error).reduce(f64::max);
        worst.map_or(1.0, |ratio| ratio * self.handicap / holder.handicap)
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
        if best.is_exact() {
            return Ok((best.method, best.transform));
        }
        let challengers = [
            self.lattice_candidate(named("", "lattice")?, &best)?,
            self.rotation_candidate(named("", "rotation+sobol")?)?,
        ];
        for challenger in challengers.into_iter().flatten() {
            if challenger.is_exact() || challenger.is_measured() && challenger.beats(&best) {
                if challenger.is_exact() || DECISIVE * challenger.error_ratio(&best) < 1.0 {
                    return Ok((challenger.method, challenger.transform));
                }
                best = challenger;
            }
        }
        let spare = self.spare_pilots();
        if spare == 0 {
            return Ok((best.method, best.transform));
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

    /// The pilots that the allowance still has room for.
    fn spare_pilots(&self) -> u64 {
        ((ALLOWANCE * self.budget as f64) as u64).saturating_sub(self.spent) / self.pilot_length()
    }

    /// The lattice, where it may converge faster than `sobol`: in few dimensions, with no jump.
    fn lattice_candidate(
        &mut self,
        method: Method,
        sobol: &Candidate,
    ) -> Result<Option<Candidate>> {
        let has_jump = self.integrands.get(&method)?.roughness() == Roughness::Jump;
        if has_jump || self.spare_pilots() < LATTICE_PILOTS {
            return Ok(None);
        }
        let Some(widening) = self.widening()? else { return Ok(None) };
        // The error that doubles leave does not fall, so it must be below Sobol's final one.
        let gain = libm::pow((self.budget / self.pilot_length()) as f64, SOBOL_RATE);
        let Quantity { estimate, std_error, .. } = sobol.pilot_run.leading();
        let size = if sobol.pilot_run.is_normalizer { 1.0 } else { estimate.abs() };
        if widening.error_floor() * size * gain > std_error.max(EXACT * size * gain) {
            return Ok(None);
        }
        let evaluations = LATTICE_PILOTS * self.pilot_length();
        let transform = widening.for_points(evaluations / LATTICE_REPLICATES as u64);
        // Its points go further out than any others, so a fault that they meet only rules it out.
        let pilot_run = self.pilot_run_of(&method, transform, LATTICE_REPLICATES, evaluations);
        self.setup.cancel.check()?;
        let transform = widening.for_budget(self.budget);
        let sound = pilot_run.ok().filter(|outcome| outcome.warnings.is_empty());
        Ok(sound.map(|pilot_run| Candidate {
            method,
            transform,
            pilot_run,
            handicap: LATTICE_HANDICAP,
        }))
    }

    /// The rotation, for normal variables or for many of any kind.
    fn rotation_candidate(&mut self, method: Method) -> Result<Option<Candidate>> {
        let problem = &self.integrands.problem;
        let is_normal = |axis: &Axis| matches!(axis.domain.family(), Some("normal" | "lognormal"));
        let model = &problem.target;
        let are_normal = model.axes.iter().chain(&model.step_axes).all(is_normal);
        let fewest = if are_normal { 2 } else { MANY_DIMENSIONS };
        let fits = (fewest..=MAX_ROTATED_DIMENSIONS).contains(&problem.dimensions());
        if !fits || self.spare_pilots() == 0 {
            return Ok(None);
        }
        let transform = self.rotation()?;
        Ok(Some(Candidate { handicap: ROTATION_HANDICAP, ..self.candidate(method, transform)? }))
    }

    fn candidate(&mut self, method: Method, transform: Transform) -> Result<Candidate> {
        Ok(Candidate {
            pilot_run: self.pilot_run(&method, transform.clone())?,
            method,
            transform,
            handicap: 1.0,
        })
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
