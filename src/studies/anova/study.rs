//! A decomposition growing towards its budget. A step is one evaluation.

use std::time::Instant;

use super::{Findings, Outcome};
use crate::error::Result;
use crate::methods::anova::{Decomposition, Experiment, Inputs};
use crate::methods::estimator::Tolerance;
use crate::problem::options::{MAX_TIME, SAMPLES};
use crate::problem::{MAX_SAMPLES, Problem, Settings};
use crate::stats::{Code, Warning, critical_value};
use crate::studies::shared::InputNotes;
use crate::studies::{self, Context, Detail, Progress, Status, Study};
use crate::text::number::count_literal;

const HEADLESS_BUDGET: u64 = 1_000_000;
const EXPLORER_BUDGET: u64 = 100_000_000;
/// The most that a tolerance alone may take: heavy tails might never meet it.
const LARGEST_UNASKED: u64 = 2_000_000_000;

struct Anova {
    experiment: Experiment,
    input: InputNotes,
    level: f64,
    /// On every share. Shares are already relative to the variance, so both kinds mean the same.
    tolerance: Option<Tolerance>,
    is_met: bool,
    steps: u64,
    budget: u64,
    seconds: f64,
}

pub fn start(settings: &Settings, context: &Context) -> Result<Box<dyn Study>> {
    let problem = Problem::new(settings)?;
    let inputs = Inputs::new(&problem)?;
    let mut budget = context.budget(settings, HEADLESS_BUDGET, EXPLORER_BUDGET)?;
    if !settings.has(&SAMPLES) && !settings.has(&MAX_TIME) {
        budget = budget.min(LARGEST_UNASKED);
    }
    Ok(Box::new(Anova {
        experiment: Experiment::new(inputs, &settings.streams()?, budget, context.cancel.clone())?,
        input: InputNotes::of(&problem),
        level: settings.level()?,
        tolerance: settings.tolerance()?,
        is_met: false,
        steps: 0,
        budget,
        seconds: 0.0,
    }))
}

impl Anova {
    fn critical(&self) -> f64 {
        critical_value(self.level, Decomposition::DEGREES_OF_FREEDOM)
    }

    fn meets(&self, parts: &Decomposition, tolerance: &Tolerance) -> bool {
        let shares =
            parts.first.iter().chain(&parts.total).chain(parts.pairs.iter().map(|pair| &pair.1));
        let widest = shares.map(|share| share.std_error).fold(0.0, f64::max);
        self.critical() * widest <= tolerance.wanted(1.0)
    }

    fn is_done(&self) -> bool {
        let is_trivial = self.experiment.inputs.is_constant && self.experiment.evaluations() > 0;
        is_trivial || self.is_met || self.experiment.next_evaluations() > self.budget
    }
}

impl Study for Anova {
    fn advance(&mut self, steps: u64) -> Result<Status> {
        let began = Instant::now();
        // The first step runs the first stage, since there is nothing to see before it.
        let first = if self.steps == 0 { self.experiment.next_evaluations() } else { 0 };
        self.steps = self.steps.saturating_add(steps).max(first).min(self.budget);
        while !self.is_done() && self.experiment.next_evaluations() <= self.steps {
            let balance = self.experiment.next_balance();
            self.experiment.advance(self.steps.min(balance))?;
            if let Some(tolerance) =
                self.tolerance.filter(|_| self.experiment.evaluations() == balance)
            {
                let parts = self.experiment.decomposition();
                self.is_met = parts.is_some_and(|parts| {
                    parts.warnings.is_empty() && self.meets(&parts, &tolerance)
                });
            }
        }
        self.seconds += began.elapsed().as_secs_f64();
        Ok(if self.is_done() { Status::Done } else { Status::Running })
    }

    fn progress(&self) -> Progress {
        let evaluations = self.experiment.evaluations();
        Progress {
            steps: match self.is_done() {
                true if self.experiment.next_evaluations() > self.budget => self.budget,
                true => evaluations,
                false => self.steps,
            },
            unit: "evaluations",
            budget: Some(self.budget).filter(|budget| *budget < MAX_SAMPLES),
            evaluations,
        }
    }

    /// A run that has yet to reach a budget with the same plan has no smaller budget to name.
    fn pin(&self, settings: &mut Settings) {
        let steps = self.progress().steps.max(1);
        if self.experiment.is_start_of_same_run(steps) {
            settings.unset(&MAX_TIME);
            settings.set(&SAMPLES, count_literal(steps));
        }
    }

    fn findings(&mut self, _: Detail) -> studies::Findings {
        let outcome = self.experiment.decomposition().map(|mut parts| {
            if self.is_done()
                && self.tolerance.is_some_and(|tolerance| !self.meets(&parts, &tolerance))
            {
                let message = "The budget ran out before every share met the tolerance. Raise -n.";
                parts.warnings.push(Warning::new(Code::NotConverged, message));
            }
            Outcome {
                names: self.experiment.inputs.names.clone(),
                leading: self.experiment.leading.clone(),
                parts,
                critical: self.critical(),
                volume: self.experiment.inputs.volume,
                samples: self.experiment.evaluations(),
                seconds: self.seconds,
            }
        });
        Findings { level: self.level, results: Vec::from_iter(outcome), input: self.input.clone() }
            .into()
    }
}
