//! The budget that a study's runs have reached, and when it is worth taking them further.
//!
//! A method that plans for its budget is planned anew for each budget below the horizon, so it
//! goes there by leaps.

use crate::methods::estimator::{Integrands, Method, Run};
use crate::model::BLOCK;
use crate::problem::MAX_SAMPLES;
use crate::studies::Progress;

/// Once planning anew is no longer instant, the count must grow by this factor to be worth it.
const REPLAN_FACTOR: f64 = 1.4;
/// Planning is instant up to the horizon divided by this.
const INSTANT_DIVISOR: u64 = 1024;

pub struct Clock {
    pub budget: u64,
    /// The budget that the runs have been taken to, and the one that has been asked for.
    pub now: u64,
    asked: u64,
    /// Whether the study may be looked at, or stopped, early on.
    pub is_watched: bool,
    pub is_done: bool,
}

impl Clock {
    pub fn new(budget: u64, is_watched: bool) -> Self {
        Self { budget, now: 0, asked: 0, is_watched, is_done: false }
    }

    /// Asks for `steps` more, and gives the budget to run to now, if it is worth running at all.
    pub fn ask(&mut self, steps: u64, integrands: &Integrands, methods: &[Method]) -> Option<u64> {
        // A caller cannot know what a sample costs before it has seen one.
        let steps = if self.asked == 0 { steps.min(integrands.horizon()) } else { steps };
        self.asked = self.asked.saturating_add(steps);
        // A chunk that is not whole is evaluated anew, which matters if it is costly.
        if steps >= integrands.least_stride() && integrands.chunk() <= BLOCK as u64 {
            self.asked -= self.asked % integrands.chunk();
        }
        self.asked = self.asked.min(self.budget);
        let horizon = integrands.horizon().min(self.budget);
        if self.asked >= horizon
            || integrands.problem.fixed_plan().is_some()
            || methods.iter().all(|method| Run::needs_no_plan(integrands, method))
        {
            return Some(self.asked);
        }
        if !self.is_watched {
            return Some(horizon);
        }
        (self.asked <= integrands.horizon() / INSTANT_DIVISOR
            || self.asked as f64 >= REPLAN_FACTOR * self.now as f64)
            .then_some(self.asked)
    }

    /// Notes that the runs are at `now`, and whether a tolerance has stopped them all.
    pub fn reach(&mut self, now: u64, has_stopped: bool) {
        self.now = now;
        self.asked = self.asked.max(now);
        self.is_done = has_stopped || now == self.budget;
    }

    pub fn progress<'a>(&self, runs: impl Iterator<Item = &'a Run> + Clone) -> Progress {
        let spent = || runs.clone().map(|run| run.state().samples()).max().unwrap_or(0);
        Progress {
            steps: if self.is_done && self.now < self.budget { spent() } else { self.now },
            unit: "samples",
            budget: Some(self.budget).filter(|budget| *budget < MAX_SAMPLES),
            evaluations: runs.map(Run::evaluations).sum(),
        }
    }

    /// The `-n` that gives the present findings, unless it takes none.
    pub fn pinned(&self) -> Option<u64> {
        Some(if self.is_done { self.budget } else { self.now.max(1) }).filter(|n| *n < MAX_SAMPLES)
    }
}
