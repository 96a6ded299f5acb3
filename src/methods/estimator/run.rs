//! One method working through its budget.

use std::time::Instant;

use super::pipeline::Workspace;
use super::plan::{Plan, Setup};
use super::state::{Extremes, RunState};
use super::stopping::{OUT_OF_REACH, PLAIN_RATE};
use super::support::axes_with_possible_gaps;
use super::{Integrands, Layout, Method, Outcome};
use crate::error::Result;
use crate::methods::adaptive::Tuning;
use crate::methods::points::Structure;
use crate::stats::tree::Tree;
use crate::stats::{Code, Tolerance};

/// The points at which a tolerance is first checked: enough to fit a tail to.
const FIRST_CHECK: u64 = 1024;
/// For this many horizons of work, a run goes on past its tolerance if few points carry it.
const PATIENCE: u64 = 512;
/// Evenly spread points get this many times the patience, since they converge ever faster.
const EVEN_PATIENCE: u64 = 8;
/// Between two checks the count grows by one part in this many, so a run overshoots by 4 % on
/// average.
const CHECK_DIVISOR: u64 = 12;

pub struct Run {
    pub(super) plan: Plan,
    /// The budget that the plan was made for.
    planned_for: u64,
    /// Whether it would have been the same for any budget.
    fits_any_budget: bool,
    horizon: u64,
    /// The whole chunks so far, which may reach past `settled`.
    running: RunState,
    chunks: u64,
    /// The state at the last valid stop, and the points of the design that it holds.
    settled: RunState,
    pub(super) points: u64,
    /// The points that the first advance takes, however few are asked for.
    least_points: u64,
    next_check: u64,
    is_stopped: bool,
    /// The outcome that stopped it, with its level, since the diagnostics are costly.
    last_outcome: Option<(f64, Outcome)>,
    seconds: f64,
}

impl Run {
    /// Plans `method` for `budget` evaluations, running its pilots.
    pub fn new(
        integrands: &Integrands,
        method: &Method,
        budget: u64,
        setup: &Setup,
    ) -> Result<Self> {
        let began = Instant::now();
        let fixed_plan = integrands.problem.fixed_plan();
        let planned_for = fixed_plan.unwrap_or(budget).min(integrands.horizon());
        let plan = Plan::new(integrands, method, planned_for, setup)?;
        let extremes = setup.diagnoses.then(Extremes::default);
        let running = RunState { metadata: plan.metadata.clone(), tree: Tree::default(), extremes };
        // A plan for the whole budget has no estimate until its pilots and one period are behind.
        let least_points = match fixed_plan {
            Some(_) if !Self::needs_no_plan(integrands, method) => {
                plan.pipeline.design.period_length()
            }
            _ => 0,
        };
        let next_check = match plan.pipeline.design.structure() {
            Structure::Replicates => plan.pipeline.design.period_length() / 2,
            Structure::Strata => plan.pipeline.design.period_length(),
            Structure::Groups => FIRST_CHECK,
        };
        Ok(Self {
            plan,
            planned_for,
            fits_any_budget: fixed_plan.is_some() || Self::needs_no_plan(integrands, method),
            horizon: integrands.horizon(),
            settled: running.clone(),
            running,
            chunks: 0,
            points: 0,
            least_points,
            next_check,
            is_stopped: false,
            last_outcome: None,
            seconds: began.elapsed().as_secs_f64(),
        })
    }

    /// A run on what an abandoned `attempt` has left of `budget`. The attempt counts as planning.
    pub(super) fn after(
        attempt: &Self,
        integrands: &Integrands,
        method: &Method,
        budget: u64,
        setup: &Setup,
    ) -> Result<Self> {
        let left = budget.min(integrands.horizon()) - attempt.evaluations();
        let mut run = Self::new(integrands, method, left, setup)?.in_place_of(budget);
        for metadata in
            [&mut run.plan.metadata, &mut run.running.metadata, &mut run.settled.metadata]
        {
            metadata.spent += attempt.evaluations();
        }
        run.seconds += attempt.seconds;
        Ok(run)
    }

    /// The same run, standing for one that was planned for `budget`.
    pub(super) fn in_place_of(self, budget: u64) -> Self {
        Self { planned_for: budget.min(self.horizon), ..self }
    }

    /// The evaluations in all at which a tolerance is next checked.
    pub(super) fn next_check(&self) -> u64 {
        self.plan.metadata.spent + self.next_check * self.plan.pipeline.passes()
    }

    /// A whole run of `budget` evaluations.
    pub fn complete(
        integrands: &Integrands,
        method: &Method,
        budget: u64,
        setup: &Setup,
    ) -> Result<Self> {
        let mut run = Self::new(integrands, method, budget, setup)?;
        run.advance(budget, budget, None)?;
        Ok(run)
    }

    /// Whether a run of `method` on any budget is the start of a run on any larger one.
    pub fn needs_no_plan(integrands: &Integrands, method: &Method) -> bool {
        let probes =
            method.importance && !axes_with_possible_gaps(&integrands.problem.target).is_empty();
        matches!(method.layout(), Layout::Independent | Layout::Simplex)
            && !(method.auto || method.vegas || method.rotation || probes)
    }

    /// Whether advancing to `budget` gives what a new run on that budget would.
    pub fn suits(&self, budget: u64) -> bool {
        self.fits_any_budget || self.planned_for == budget.min(self.horizon)
    }

    /// Whether its tolerance has ended it.
    pub fn is_stopped(&self) -> bool {
        self.is_stopped
    }

    pub fn state(&self) -> &RunState {
        &self.settled
    }

    /// How its proposal was tuned, if it is an adaptive one.
    pub fn tuning(&self) -> Option<&Tuning> {
        self.plan.tuning.as_deref()
    }

    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    /// Evaluations made, including those that are not yet part of the state.
    pub fn evaluations(&self) -> u64 {
        self.running.samples().max(self.settled.samples())
    }

    pub fn outcome(&self, level: f64) -> Outcome {
        match self.last_outcome.as_ref().filter(|(known, _)| *known == level) {
            Some((_, outcome)) => Outcome { seconds: self.seconds, ..outcome.clone() },
            None => self.settled.outcome(level, self.seconds),
        }
    }

    fn points_within(&self, evaluations: u64) -> u64 {
        evaluations.saturating_sub(self.plan.metadata.spent) / self.plan.pipeline.passes()
    }

    /// Goes on until `evaluations` are spent in all, on the way to `budget`, or until the
    /// tolerance is met. It is checked at fixed points, so the calls' sizes do not matter.
    pub fn advance(
        &mut self,
        evaluations: u64,
        budget: u64,
        tolerance: Option<&Tolerance>,
    ) -> Result<()> {
        let began = Instant::now();
        let design = self.plan.pipeline.design.clone();
        let target = self.points_within(evaluations).max(self.least_points);
        let target = target.min(design.stop_within(self.points_within(budget)));
        while let Some(tolerance) = tolerance.filter(|_| !self.is_stopped)
            && design.stop_within(self.next_check) <= target
        {
            self.settle(design.stop_within(self.next_check))?;
            let is_far = self.shortfall(tolerance) > 1.0 && self.is_patient();
            let outcome = (!is_far).then(|| self.outcome(tolerance.level));
            let last = outcome.filter(|outcome| self.should_stop(outcome, tolerance));
            self.is_stopped = last.is_some();
            self.last_outcome = last.map(|outcome| (tolerance.level, outcome));
            // Each look at a noisy error bar is a chance to stop on a lucky one, so few
            // replicates are looked at seldom, and only where they are balanced.
            self.next_check += if design.structure() == Structure::Replicates {
                self.next_check
            } else {
                self.next_check / CHECK_DIVISOR + 1
            };
        }
        if !self.is_stopped {
            self.settle(design.stop_within(target))?;
            self.run_until(design.chunk_of(target))?;
        }
        self.seconds += began.elapsed().as_secs_f64();
        Ok(())
    }

    /// The leading estimate's half-width over the one that is wanted, before any diagnostics.
    pub(super) fn shortfall(&self, tolerance: &Tolerance) -> f64 {
        let estimate = self.settled.leading_estimate();
        let size = if self.plan.metadata.is_normalizer { 1.0 } else { estimate.value };
        estimate.half_width(tolerance.level) / tolerance.wanted(size)
    }

    fn is_patient(&self) -> bool {
        self.settled.samples() < PATIENCE * self.horizon
    }

    fn should_stop(&self, outcome: &Outcome, tolerance: &Tolerance) -> bool {
        let is_patient = self.is_patient();
        let is_doubtful =
            [Code::LowEss, Code::NoHits, Code::HeavyTails].iter().any(|code| outcome.has(*code));
        let is_within_reach = outcome.samples_needed(tolerance, PLAIN_RATE) < OUT_OF_REACH;
        match outcome.meets(tolerance) {
            true if outcome.has(Code::LowEss) || outcome.has(Code::NoHits) => !is_patient,
            // A peak can look like a heavy tail until it has been seen often enough.
            true => !is_doubtful || self.settled.samples() >= self.horizon,
            false => {
                tolerance.is_open_ended
                    && !is_patient
                    && !is_within_reach
                    && self.has_stalled(outcome)
            }
        }
    }

    /// Whether a tolerance that is far off will stay so. Evenly spread points converge too fast
    /// to tell, until they reach rounding or have used up their own patience.
    fn has_stalled(&self, outcome: &Outcome) -> bool {
        self.plan.method.is_independent()
            || outcome.samples >= EVEN_PATIENCE * PATIENCE * self.horizon
    }

    fn run_until(&mut self, chunk: u64) -> Result<()> {
        let RunState { tree, extremes, .. } = &mut self.running;
        self.plan.pipeline.run_chunks(self.chunks..chunk, tree, extremes.as_mut())?;
        self.chunks = self.chunks.max(chunk);
        Ok(())
    }

    /// Makes the state that of exactly `points` points. A last chunk that is not whole is kept
    /// apart, and evaluated anew when the run goes on.
    fn settle(&mut self, points: u64) -> Result<()> {
        if points <= self.points {
            return Ok(());
        }
        let chunk = self.plan.pipeline.design.chunk_of(points);
        let pipeline = &self.plan.pipeline;
        let rest = (points - pipeline.design.start(chunk)) as usize;
        let whole = || (self.chunks..chunk).map(|chunk| (chunk, pipeline.chunk_length(chunk)));
        pipeline.prefetch(|| whole().chain((rest > 0).then_some((chunk, rest))));
        self.run_until(chunk)?;
        let pipeline = &self.plan.pipeline;
        let mut settled = self.running.clone();
        if rest > 0 {
            let sums = pipeline.run_chunk(
                (chunk, rest),
                &mut Workspace::default(),
                settled.extremes.as_mut(),
            )?;
            settled.tree.push(chunk, sums);
        }
        self.settled = settled;
        self.last_outcome = None;
        self.points = points;
        Ok(())
    }

    /// Skips to shard `index` of `count`, from 0, of a run of `budget`. Returns the evaluations
    /// that the whole run has spent at the shard's start and at its end.
    pub fn skip_to_shard(&mut self, index: u64, count: u64, budget: u64) -> std::ops::Range<u64> {
        let design = &self.plan.pipeline.design;
        let passes = self.plan.pipeline.passes();
        let points = design.stop_within(self.points_within(budget));
        let periods = u128::from(points.div_ceil(design.period_length()));
        let bound = |index: u64| (periods * u128::from(index)).div_ceil(u128::from(count)) as u64;
        let [start, end] =
            [index, index + 1].map(|index| (bound(index) * design.period_length()).min(points));
        self.chunks = bound(index) * design.period();
        self.points = start;
        self.plan.metadata.spent + start * passes..self.plan.metadata.spent + end * passes
    }

    /// Goes on until exactly `evaluations` of the whole run are spent, or the last whole period
    /// before. A shard need not end where the whole run could.
    pub fn advance_shard(&mut self, evaluations: u64, end: u64) -> Result<()> {
        let began = Instant::now();
        let period = self.plan.pipeline.design.period_length();
        let points = self.points_within(evaluations.min(end));
        self.settle(if evaluations >= end { points } else { points - points % period })?;
        self.seconds += began.elapsed().as_secs_f64();
        Ok(())
    }
}
