//! `auto`: searches the formula, compares pilot runs of a few methods, and gives the rest of the
//! budget to the best.
//!
//! Every candidate uses scrambled Sobol points or a shifted lattice, which are never much worse
//! than independent points and often far better. The estimate comes from fresh points, so the
//! choice cannot bias it.

use super::candidate::Candidate;
use super::pilot::REPLICATES;
use super::plan::Planner;
use super::rotation::MAX_ROTATED_DIMENSIONS;
use super::vegas::Map;
use super::{Layout, Method, Quantity, ScoreMap, Transform};
use crate::error::Result;
use crate::model::{Axis, Roughness};

/// Below these budgets there is no room for replicates, and for pilot runs.
const FEWEST_FOR_SOBOL: u64 = 200;
const FEWEST_FOR_PILOTS: u64 = 4000;
/// The share of the budget that choosing may cost, unless the problem is hard. It leaves 13 × 2^16
/// of a million.
const ALLOWANCE: f64 = 0.147;
/// A lattice shows its rate only at length, so its pilot has few replicates, in this many pilots'
/// worth of evaluations. They are 8 times as long as those of Sobol's pilot.
const LATTICE_REPLICATES: usize = 4;
const LATTICE_PILOTS: u64 = 2;
/// Sobol's error is expected to fall as n to minus this power, midway between its rates for an
/// unbounded and for a smooth integrand.
const SOBOL_RATE: f64 = 1.25;
/// What the lattice's pilot error is multiplied by, to compare with the others: 8 to Sobol's rate,
/// halved for its fewer replicates, and raised by half since so few give a rough error. The second
/// is the same for the rate of independent points, to which Sobol's fall under a long tail.
const LATTICE_HANDICAP: [f64; 2] = [10.0, 2.0];
/// In one dimension, a whole run of the lattice resolves waves that its pilot cannot, and no
/// proposal helps with those.
const OSCILLATION_HANDICAP: f64 = 0.3;
/// A pilot that has missed the heart of a pole understates its error by about this factor.
const POLE_HANDICAP: f64 = 3.0;
/// A pilot is too short to be sure of a heavy tail, so one with this shape gets a tuned proposal.
const SUSPECT_SHAPE: f64 = 0.5;
/// Rotated points are less even along the axes, which short pilots do not show.
const ROTATION_HANDICAP: f64 = 1.5;
/// A rotation turns a bounded variable into one with tails, which slows convergence. It is tried on
/// such variables only from this many on, where Sobol's points are slow in any case.
const MANY_DIMENSIONS: usize = 24;
/// A challenger that is this many times better ends the comparison.
const DECISIVE: f64 = 30.0;
/// Where tuning has used up the allowance in vain, a VEGAS map still gets this many pilots.
const HARD_ITERATIONS: u64 = 8;
/// A map of steps is tried from this many dimensions, if less than this share of the points carry
/// the answer. It gets a few iterations, each of several pilots' length.
const STEPPED_DIMENSIONS: usize = 5;
const POOR_SHARE: f64 = 0.15;
const STEPPED_ITERATIONS: u64 = 3;
const STEPPED_PILOTS: u64 = 4;
/// Its own pilot is as long as one iteration, which halves its error. The handicap is less than 2,
/// since a short pilot of a poor proposal understates the error that it is compared with.
const STEPPED_HANDICAP: f64 = 1.1;
/// A tuned proposal is worth its cost if less than this share of the points carry the answer, and
/// the best so far would end with a relative error above the second constant.
const UNEVEN_SHARE: f64 = 0.25;
const ROUGH_ERROR: f64 = 3e-4;
/// Points whose pilot error is this many times below that of independent ones converge faster than
/// a tuned proposal does, so comparing the two at a pilot's length would mislead.
const EVEN_GAIN: f64 = 3.0;

impl Planner<'_> {
    /// The best method, with its transform. The proposal is a candidate only if it `covers` the problem.
    pub fn choose(&mut self, covers: bool) -> Result<(Method, Transform)> {
        let problem = &self.integrands.problem;
        let has_proposal = problem.proposed.is_some() && covers;
        if problem.dimensions() > 0 && self.budget >= FEWEST_FOR_PILOTS {
            let best = self.compare(has_proposal)?;
            return Ok((best.method, best.transform));
        }
        let layout = match problem.dimensions() > 0 && self.budget >= FEWEST_FOR_SOBOL {
            true => "sobol",
            false if has_proposal || problem.control_mean.is_some() => "",
            false => "plain",
        };
        Ok((self.named(has_proposal, layout)?, Transform::None))
    }

    /// The method `name` with the problem's control, and with its proposal if it `uses_proposal`.
    fn named(&self, uses_proposal: bool, name: &str) -> Result<Method> {
        let proposal = if uses_proposal { "importance+" } else { "" };
        let control = if self.integrands.problem.control_mean.is_some() { "control+" } else { "" };
        Method::parse(format!("{proposal}{control}{name}").trim_end_matches('+'))
    }

    fn compare(&mut self, has_proposal: bool) -> Result<Candidate> {
        self.search()?;
        let mut best = self.candidate(self.named(has_proposal, "sobol")?, Transform::None)?;
        if has_proposal {
            best = best.or(self.candidate(self.named(false, "sobol")?, Transform::None)?);
        }
        if best.is_exact() {
            return Ok(best);
        }
        let uses_proposal = best.method.importance;
        let has_pole = self.searched.as_ref().is_some_and(|search| search.has_pole())
            || best.pilot_run.pareto_k.is_some_and(|k| k > SUSPECT_SHAPE);
        let challengers = [self.lattice_candidate(&best)?, self.rotation_candidate(&best)?];
        for challenger in challengers.into_iter().flatten().filter(Candidate::is_measured) {
            let is_decisive =
                challenger.is_sound() && DECISIVE * challenger.error_ratio(&best) < 1.0;
            if challenger.is_exact() || is_decisive {
                return Ok(challenger);
            }
            best = best.or(challenger);
        }
        // A lattice flattens such a pole by itself.
        let hides_pole = self.searched.as_ref().is_some_and(|search| search.may_have_outer_pole)
            && best.method.layout() != Layout::Lattice
            && best.is_slowed();
        if hides_pole {
            best.handicap *= POLE_HANDICAP;
        }
        if !best.is_sound() || has_pole || hides_pole {
            best = self.with_adaptive(best)?;
            let is_settled = best.method.adaptive && best.is_sound();
            best = self.with_steps(best)?;
            if is_settled || best.method.vegas && best.is_sound() {
                return Ok(best);
            }
        }
        // Mirroring cannot find what the first pilot missed.
        if best.is_measured() && !best.method.adaptive && self.spare_pilots() > 0 {
            let method = self.named(uses_proposal, "antithetic+sobol")?;
            best = best.or(self.candidate(method, Transform::None)?);
        }
        let iterations = match self.tuning {
            Some(_) => HARD_ITERATIONS,
            None => self.spare_pilots().saturating_sub(1),
        };
        if iterations >= 2 {
            let method = self.named(uses_proposal, "vegas+sobol")?;
            let map = self.adapt(&method, iterations * self.pilot_length())?;
            best = best.or(self.candidate(method, map)?);
        }
        if self.tuning.is_none() && self.is_rough(&best) {
            best = self.with_adaptive(best)?;
        }
        Ok(best)
    }

    /// The pilots that the allowance still has room for.
    fn spare_pilots(&self) -> u64 {
        let allowance = (ALLOWANCE * self.budget as f64) as u64;
        allowance.saturating_sub(self.spent) / self.pilot_length()
    }

    /// Whether few of the points carry the answer, so that a whole run would give few digits.
    fn is_rough(&self, best: &Candidate) -> bool {
        let pilot = &best.pilot_run;
        let shrinkage = (pilot.samples as f64 / self.budget as f64).sqrt();
        let independent = (pilot.contribution_ess.recip() - (pilot.samples as f64).recip()).sqrt();
        let is_even = best.is_sound() && EVEN_GAIN * best.relative_error() < independent;
        !is_even
            && pilot.contribution_ess < UNEVEN_SHARE * pilot.samples as f64
            && best.relative_error() * shrinkage > ROUGH_ERROR
    }

    /// The better of `best` and adaptive importance sampling.
    fn with_adaptive(&mut self, best: Candidate) -> Result<Candidate> {
        let method = self.named(false, "adaptive")?;
        if method.obstacle(&self.integrands.problem).is_some() {
            return Ok(best);
        }
        let transform = self.tune()?;
        // Its points go far out, so a fault that only they meet only rules it out.
        let challenger = self.candidate(method, transform);
        self.setup.cancel.check()?;
        match challenger {
            Ok(challenger) if !best.is_measured() || best.misses_mass() => Ok(challenger),
            Ok(challenger) => Ok(best.or(challenger)),
            Err(_) => Ok(best),
        }
    }

    /// The better of `best` and a VEGAS map made of steps, if tuning has left few points to carry
    /// the answer in many dimensions. No Gaussian fits a threshold or a coin on each of them.
    fn with_steps(&mut self, best: Candidate) -> Result<Candidate> {
        let pilot = &best.pilot_run;
        let is_poor =
            !best.is_sound() || pilot.contribution_ess < POOR_SHARE * pilot.samples as f64;
        let has_found = self.tuning.as_ref().is_some_and(|tuning| tuning.cloud.is_some());
        let points = STEPPED_PILOTS * self.pilot_length();
        let allowance = STEPPED_ITERATIONS * points;
        let is_affordable = self.spent + 2 * allowance < self.budget;
        let is_wide = self.integrands.problem.dimensions() >= STEPPED_DIMENSIONS;
        if !(is_poor && has_found && is_affordable && is_wide) {
            return Ok(best);
        }
        let method = self.named(false, "vegas+sobol")?;
        let transform = self.adapt_by(Map::adapt_in_steps, &method, points, allowance)?;
        let pilot_run = self.pilot_run_of(&method, transform.clone(), REPLICATES, points)?;
        Ok(best.or(Candidate { method, transform, pilot_run, handicap: STEPPED_HANDICAP }))
    }

    /// The lattice, where it may converge faster than `sobol`: in few dimensions, with no jump.
    fn lattice_candidate(&mut self, sobol: &Candidate) -> Result<Option<Candidate>> {
        let method = self.named(false, "lattice")?;
        let has_jump = self.integrands.get(&method)?.roughness() == Roughness::Jump;
        if has_jump || self.spare_pilots() < LATTICE_PILOTS {
            return Ok(None);
        }
        let Some(widening) = self.widening()? else { return Ok(None) };
        // The error that doubles leave does not fall, so it must be below Sobol's final one.
        let gain = libm::pow((self.budget / self.pilot_length()) as f64, SOBOL_RATE);
        let Quantity { estimate, std_error, .. } = sobol.pilot_run.leading();
        let size = if sobol.pilot_run.is_normalizer { 1.0 } else { estimate.abs() };
        if widening.error_floor() * size > (std_error / gain).max(Candidate::EXACT * size) {
            return Ok(None);
        }
        let evaluations = LATTICE_PILOTS * self.pilot_length();
        let transform = widening.for_points(evaluations / LATTICE_REPLICATES as u64);
        // Its points go further out than any others, so a fault that they meet only rules it out.
        let pilot_run = self.pilot_run_of(&method, transform, LATTICE_REPLICATES, evaluations);
        self.setup.cancel.check()?;
        let transform = widening.for_budget(self.budget);
        let sound = pilot_run.ok().filter(|outcome| outcome.warnings.is_empty());
        let integrand = self.integrands.get(&method)?;
        let may_oscillate = integrand.dimensions() == 1
            && integrand.roughness() == Roughness::Smooth
            && integrand.may_change_sign();
        let handicap = match may_oscillate {
            true => OSCILLATION_HANDICAP,
            false => LATTICE_HANDICAP[usize::from(sobol.is_slowed())],
        };
        Ok(sound.map(|pilot_run| Candidate { method, transform, pilot_run, handicap }))
    }

    /// The rotation, for normal variables or for many of any kind. It only makes the points more
    /// even, so it cannot find what `sobol` misses.
    fn rotation_candidate(&mut self, sobol: &Candidate) -> Result<Option<Candidate>> {
        let problem = &self.integrands.problem;
        let is_normal = |axis: &Axis| matches!(axis.domain.family(), Some("normal" | "lognormal"));
        let model = &problem.target;
        let are_normal = model.axes.iter().chain(&model.step_axes).all(is_normal);
        let fewest = if are_normal { 2 } else { MANY_DIMENSIONS };
        let fits = (fewest..=MAX_ROTATED_DIMENSIONS).contains(&problem.dimensions());
        if !fits || !sobol.is_measured() || sobol.misses_mass() || self.spare_pilots() == 0 {
            return Ok(None);
        }
        let transform = self.rotation()?;
        let candidate = self.candidate(self.named(false, "rotation+sobol")?, transform)?;
        Ok(Some(Candidate { handicap: ROTATION_HANDICAP, ..candidate }))
    }

    fn candidate(&mut self, method: Method, transform: Transform) -> Result<Candidate> {
        Ok(Candidate {
            pilot_run: self.pilot_run(&method, transform.clone())?,
            method,
            transform,
            handicap: 1.0,
        })
    }
}
