//! The run: rounds of batches, each round planned from the results of those before it.
//!
//! The batches form one fixed sequence for a seed and a tolerance. A budget only says where the
//! sequence stops, so the digits depend on neither the threads nor the pace.

use std::collections::VecDeque;

use rayon::prelude::*;

use super::REFINEMENT;
use super::analysis::Analysis;
use super::level::{Failure, LevelSums, simulate};
use super::plan::{Ending, MIN_LEVELS, PILOT_PATHS, Round, STABLE_STEPS, Standing};
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::methods::period_warning;
use crate::methods::simulator::{Fault, Simulator};
use crate::model::Sampling;
use crate::problem::Problem;
use crate::random::Streams;
use crate::stats::{Code, Tolerance, Warning, critical_value};
use crate::text::number::grouped;

/// The levels of the first round: the first, and three corrections to read the bias from.
const FIRST_LEVELS: usize = 4;
/// A NaN without an overflow is put down to coarse steps below this many, and is the model's own
/// from there on.
const SOUND_STEPS: u64 = 256;
/// The steps in a batch, which is about a millisecond, and its most values in memory.
const BATCH_STEPS: u64 = 1 << 18;
const BATCH_VALUES: u64 = 1 << 13;
/// The most work that is handed to the threads at once, in batches for each thread.
const BATCHES_PER_THREAD: usize = 8;

struct Level {
    simulator: Simulator,
    sums: LevelSums,
    paths: u64,
}

#[derive(Clone, Copy)]
struct Batch {
    level: usize,
    /// The number of its first path within the level, which also keys its random numbers.
    first: u64,
    paths: u64,
}

pub struct Run {
    pub problem: Problem,
    streams: Streams,
    cancel: Cancel,
    tolerance: Option<Tolerance>,
    /// The standard errors in half an interval.
    pub critical: f64,
    levels: Vec<Level>,
    /// The coarsest level in use.
    first: usize,
    pending: VecDeque<Batch>,
    /// The paths, steps and uniforms that have been used, those of abandoned levels included.
    pub paths: u64,
    pub steps: u64,
    uniforms: u64,
    ending: Option<Ending>,
}

impl Run {
    /// The fewest paths that give an estimate and its bias.
    pub const MIN_PATHS: u64 = FIRST_LEVELS as u64 * PILOT_PATHS;

    pub fn new(
        problem: Problem,
        streams: Streams,
        tolerance: Option<Tolerance>,
        level: f64,
        cancel: Cancel,
    ) -> Result<Self> {
        let mut run = Self {
            problem,
            streams,
            cancel,
            tolerance,
            critical: critical_value(level, f64::INFINITY),
            levels: Vec::new(),
            first: 0,
            pending: VecDeque::new(),
            paths: 0,
            steps: 0,
            uniforms: 0,
            ending: None,
        };
        (0..FIRST_LEVELS).try_for_each(|_| run.add_level())?;
        Ok(run)
    }

    /// An analysis for each element of the formula; none before the first batch.
    pub fn analyses(&self) -> Vec<Analysis> {
        let levels =
            self.levels[self.first..].iter().map(|level| (level.simulator.steps(), &level.sums));
        (0..self.levels[0].simulator.elements())
            .map_while(|element| Analysis::new(levels.clone(), element))
            .collect()
    }

    /// Whether an element could be one number on every path seen, and yet not be constant.
    pub fn may_hide_event(&self, element: usize) -> bool {
        self.levels[0].simulator.may_hide_event(element)
    }

    /// Reasons not to trust `analyses`. A tolerance that is not met is one if the run `is_over`.
    pub fn warnings(&self, analyses: &[Analysis], is_over: bool) -> Vec<Warning> {
        let mut each = analyses.iter().enumerate();
        let doubt =
            each.find_map(|(element, analysis)| analysis.warning(self.may_hide_event(element)));
        let shortfall = || {
            let Standing { analysis, wanted, .. } = self.standing().filter(|_| is_over)?;
            let wanted = wanted.filter(|&wanted| analysis.half_width(self.critical) > wanted)?;
            Some(analysis.shortfall(self.critical, wanted, self.ending))
        };
        let nothing = analyses.is_empty().then(|| {
            Warning::new(
                Code::NotConverged,
                "The budget ran out before any level was stable. Raise -n.",
            )
        });
        let period = period_warning(&self.streams, self.uniforms.into());
        doubt.or(nothing).or_else(shortfall).into_iter().chain(period).collect()
    }

    /// The paths that will have been simulated after the next batch; `None` once the run has ended.
    pub fn next_paths(&self) -> Option<u64> {
        Some(self.paths + self.pending.front()?.paths)
    }

    /// Runs some of the batches that end within `goal` paths.
    pub fn advance(&mut self, goal: u64) -> Result<()> {
        let threads = if self.streams.is_sequential() { 1 } else { rayon::current_num_threads() };
        // Each batch, with the place of its uniforms along a classic generator's sequence.
        let mut batches = Vec::new();
        let mut paths = self.paths;
        let mut position = self.uniforms;
        for &batch in self.pending.iter().take(threads * BATCHES_PER_THREAD) {
            paths += batch.paths;
            if paths > goal {
                break;
            }
            batches.push((batch, position));
            position = position.wrapping_add(self.uniforms_of(batch));
        }
        let run = |&(batch, position): &(Batch, u64)| self.simulate(batch, position);
        let results: Vec<_> = match threads {
            1 => batches.iter().map(run).collect(),
            _ => batches.par_iter().map(run).collect(),
        };
        for ((batch, _), result) in batches.into_iter().zip(results) {
            self.pending.pop_front();
            self.paths += batch.paths;
            self.steps += batch.paths * self.cost(batch.level);
            self.uniforms = self.uniforms.wrapping_add(self.uniforms_of(batch));
            match result {
                Ok(sums) => {
                    self.levels[batch.level].sums.merge(&sums);
                    self.levels[batch.level].paths += batch.paths;
                }
                Err(failure) => {
                    self.give_up(batch.level, failure)?;
                    break;
                }
            }
        }
        while self.pending.is_empty() && self.ending.is_none() {
            match self
                .standing()
                .map_or(Round::End(Ending::GaveUp), |standing| standing.next_round())
            {
                Round::DropFirstLevel => self.first += 1,
                Round::AddLevel => self.add_level()?,
                Round::Paths(paths) => self.add_paths(&paths),
                Round::End(ending) => self.ending = Some(ending),
            }
        }
        Ok(())
    }

    fn simulate(&self, batch: Batch, position: u64) -> Result<LevelSums, Failure> {
        let stream = self.streams.fork(batch.level as u64, 0).open(batch.first, position);
        let coarse = (batch.level > self.first).then(|| &self.levels[batch.level - 1].simulator);
        simulate(
            &self.levels[batch.level].simulator,
            coarse,
            batch.paths as usize,
            stream,
            &self.cancel,
        )
    }

    /// The steps of one sample on a level.
    fn cost(&self, level: usize) -> u64 {
        let steps = self.levels[level].simulator.steps();
        if level > self.first { steps + steps / REFINEMENT } else { steps }
    }

    fn uniforms_of(&self, batch: Batch) -> u64 {
        let simulator = &self.levels[batch.level].simulator;
        batch.paths
            * (simulator.start_noise() as u64 + simulator.step_noise() as u64 * simulator.steps())
    }

    /// Starts again above a level whose paths are not numbers, unless its steps are too fine to blame.
    fn give_up(&mut self, level: usize, failure: Failure) -> Result<()> {
        let (level, Fault { error, is_overflow }) = match failure {
            Failure::Fine(fault) => (level, fault),
            Failure::Coarse(fault) => (level - 1, fault),
            Failure::Abandoned(error) => return Err(error),
        };
        let steps = self.levels[level].simulator.steps();
        if steps >= if is_overflow { STABLE_STEPS } else { SOUND_STEPS } {
            return Err(error.within(&format!("with {} steps", grouped(steps))));
        }
        self.first = level + 1;
        self.pending.clear();
        for level in self.first..self.levels.len() {
            self.enqueue(level, PILOT_PATHS.saturating_sub(self.levels[level].paths));
        }
        while self.levels.len() < self.first + MIN_LEVELS {
            self.add_level()?;
        }
        Ok(())
    }

    fn add_level(&mut self) -> Result<()> {
        let level = self.levels.len();
        let simulator =
            Simulator::new(&self.problem, REFINEMENT.pow(level as u32), Sampling::Scores)?;
        let shape = |simulator: &Simulator| {
            [simulator.start_noise(), simulator.step_noise(), simulator.elements()]
        };
        if self.levels.first().is_some_and(|first| shape(&first.simulator) != shape(&simulator)) {
            return Err(Error::input(
                "--steps inf cannot couple paths whose vectors grow with `steps`",
            )
            .with_hint("Draw the noise inside a --step, one step at a time."));
        }
        self.levels.push(Level { simulator, sums: LevelSums::default(), paths: 0 });
        self.enqueue(level, PILOT_PATHS);
        Ok(())
    }

    /// Adds batches for at least `paths` more paths on a level that has none pending.
    fn enqueue(&mut self, level: usize, paths: u64) {
        let Level { simulator, paths: done, .. } = &self.levels[level];
        let most = (BATCH_STEPS / self.cost(level)).min(BATCH_VALUES / simulator.elements() as u64);
        let size = most.max(1).next_multiple_of(PILOT_PATHS);
        let end = done + paths.next_multiple_of(PILOT_PATHS);
        let batch = |first: u64| Batch { level, first, paths: size.min(end - first) };
        self.pending.extend((*done..end).step_by(size as usize).map(batch));
    }

    /// Adds paths to each level in use. The levels take turns, so that a budget that ends within
    /// the round leaves them in balance.
    fn add_paths(&mut self, paths: &[u64]) {
        for (level, &paths) in (self.first..).zip(paths) {
            self.enqueue(level, paths);
        }
        let progress = |batch: &Batch| {
            let middle = batch.first - self.levels[batch.level].paths + batch.paths / 2;
            middle as f64 / paths[batch.level - self.first] as f64
        };
        self.pending.make_contiguous().sort_by(|a, b| progress(a).total_cmp(&progress(b)));
    }

    /// The standing of the element that is furthest from its tolerance, or else of the first. One
    /// that shows no limit comes before either.
    fn standing(&self) -> Option<Standing> {
        let wanted = |analysis: &Analysis| {
            self.tolerance.map(|tolerance| tolerance.wanted(analysis.estimate))
        };
        let excess =
            |analysis: &Analysis| match (analysis.half_width(self.critical), wanted(analysis)) {
                _ if analysis.is_diverging => f64::INFINITY,
                (0.0, _) if self.tolerance.is_none() => -1.0,
                (0.0, _) | (_, None) => 0.0,
                (half_width, Some(wanted)) => half_width / wanted,
            };
        let analyses = self.analyses().into_iter().enumerate().rev();
        let (element, analysis) = analyses.max_by(|a, b| excess(&a.1).total_cmp(&excess(&b.1)))?;
        Some(Standing {
            critical: self.critical,
            wanted: wanted(&analysis),
            is_open_ended: self.tolerance.is_some_and(|tolerance| tolerance.is_open_ended),
            may_hide_event: self.may_hide_event(element),
            analysis,
        })
    }
}
