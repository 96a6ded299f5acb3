//! `--steps inf`: the limit of a simulated path, by multilevel Monte Carlo. A step of this study is
//! one sample, which is a fine path together with its coarse partner.

mod report;

use std::time::{Duration, Instant};

pub use report::report;

use super::Findings;
use super::shard::SHARD;
use crate::error::{Error, Result};
use crate::methods::estimator::{Outcome, element_names};
use crate::methods::multilevel::Run;
use crate::output::Sink;
use crate::problem::options::{CONTROL, MAX_TIME, METHOD, PROPOSAL, SAMPLES};
use crate::problem::{MAX_SAMPLES, Problem, Settings, Steps};
use crate::stats::Tolerance;
use crate::studies::shared::InputNotes;
use crate::studies::shared::{ALLOCATION, STRATA};
use crate::studies::{self, Context, Detail, Mode, Progress, Status, Study};
use crate::text::excerpt;
use crate::text::number::{count_literal, grouped};

pub const NAME: &str = "multilevel";

const HEADLESS_BUDGET: u64 = 1_000_000;
const EXPLORER_BUDGET: u64 = 100_000_000;
/// A call returns after this long, since a sample of a fine level may cost as much as a million of
/// the first.
const CALL_TIME: Duration = Duration::from_millis(20);

struct Multilevel {
    run: Run,
    /// Of a vector's elements; none for a number.
    names: Vec<String>,
    level: f64,
    tolerance: Option<Tolerance>,
    /// The samples that have been asked for. The run takes them a batch at a time.
    asked: u64,
    budget: u64,
    seconds: f64,
    out: Option<Sink>,
}

fn methods(settings: &Settings) -> impl Iterator<Item = &str> {
    settings.text(&METHOD).into_iter().flat_map(|list| list.split([',', '+']).map(str::trim))
}

/// Whether the settings ask for the limit, or for the method that finds it.
pub fn is_wanted(settings: &Settings) -> bool {
    settings.has_infinite_steps() || methods(settings).any(|method| method == NAME)
}

/// Refuses what multilevel Monte Carlo would otherwise ignore.
fn check(settings: &Settings, problem: &Problem) -> Result<()> {
    const FIX_STEPS: &str = "Leave it out, or give a number of steps, such as --steps 256.";
    if problem.steps() != Some(Steps::Infinite) {
        return Err(Error::input(
            "multilevel finds the limit of a model's steps, and needs --steps inf",
        )
        .with_hint(
            "Write the --step in terms of dt = 1/steps. `mcview -e heston` is an example.",
        ));
    }
    if let Some(other) = methods(settings).find(|method| ![NAME, "auto", "all"].contains(method)) {
        let message =
            format!("only multilevel takes --steps inf, and `{}` does not", excerpt(other, 40));
        return Err(Error::input(message).with_hint(FIX_STEPS));
    }
    if let Some(option) = [&PROPOSAL, &CONTROL, &STRATA, &ALLOCATION, &SHARD]
        .into_iter()
        .find(|option| settings.has(option))
    {
        return Err(Error::input(format!("--{} does not go with --steps inf", option.name))
            .with_hint(FIX_STEPS));
    }
    if problem.has_density() {
        return Err(Error::input("a density or an observation does not go with --steps inf")
            .with_hint(FIX_STEPS));
    }
    if problem.target.graph().range(problem.target.jacobian).low < 0.0 {
        return Err(Error::input("under --steps inf, a range must run upwards")
            .with_hint("Write a..b with a below b, or draw the variable with ~."));
    }
    Ok(())
}

pub fn start(settings: &Settings, context: &Context) -> Result<Box<dyn Study>> {
    let problem = Problem::new(settings)?;
    check(settings, &problem)?;
    let names = element_names(&mut problem.target.clone())?;
    let budget = context.budget(settings, HEADLESS_BUDGET, EXPLORER_BUDGET)?;
    if budget < Run::MIN_PATHS {
        return Err(Error::input(format!(
            "multilevel needs at least {} samples",
            grouped(Run::MIN_PATHS)
        ))
        .with_hint("Raise -n: each of its first levels takes a block of paths."));
    }
    let is_explored = context.mode == Mode::Explorer;
    let tolerance = settings.tolerance()?.map(|tolerance| Tolerance {
        is_open_ended: tolerance.is_open_ended && !is_explored,
        ..tolerance
    });
    let level = settings.level()?;
    let run = Run::new(problem, settings.streams()?, tolerance, level, context.cancel.clone())?;
    Ok(Box::new(Multilevel {
        run,
        names,
        level,
        tolerance,
        asked: 0,
        budget,
        seconds: 0.0,
        out: context.out.clone(),
    }))
}

impl Multilevel {
    fn is_done(&self) -> bool {
        self.run.next_paths().is_none_or(|paths| paths > self.budget)
    }

    fn outcome(&self, is_over: bool) -> Outcome {
        let run = &self.run;
        let analyses = run.analyses();
        let of_element = |element: usize| {
            let (estimate, std_error, half_width) = match analyses.get(element) {
                // Without a limit there is no interval, and an unseen event has none either.
                Some(found)
                    if found.is_diverging
                        || found.std_error == 0.0 && run.may_hide_event(element) =>
                {
                    (found.estimate, f64::NAN, f64::NAN)
                }
                Some(found) => (found.estimate, found.std_error, found.half_width(run.critical)),
                None => (f64::NAN, f64::NAN, f64::NAN),
            };
            let interval = [estimate - half_width, estimate + half_width];
            Outcome { estimate, std_error, interval, ..Outcome::default() }
        };
        let mut outcome = Outcome {
            method: NAME.to_owned(),
            samples: run.paths,
            seconds: self.seconds,
            warnings: run.warnings(&analyses, is_over),
            multilevel: analyses.first().map(|first| first.summary(run.critical, run.steps)),
            ..of_element(0)
        };
        for (element, name) in self.names.iter().enumerate() {
            outcome.push_element(name, of_element(element));
        }
        outcome
    }
}

impl Study for Multilevel {
    fn advance(&mut self, steps: u64) -> Result<Status> {
        let began = Instant::now();
        let next = self.run.next_paths().unwrap_or(0);
        // What an earlier call had no time for is not owed.
        self.asked = self.asked.min(next).saturating_add(steps).clamp(Run::MIN_PATHS, self.budget);
        while self.run.next_paths().is_some_and(|paths| paths <= self.asked)
            && began.elapsed() < CALL_TIME
        {
            self.run.advance(self.asked)?;
        }
        self.seconds += began.elapsed().as_secs_f64();
        Ok(if self.is_done() { Status::Done } else { Status::Running })
    }

    fn progress(&self) -> Progress {
        let is_spent = self.is_done() && self.run.next_paths().is_some();
        Progress {
            steps: if is_spent { self.budget } else { self.run.paths },
            unit: "samples",
            budget: Some(self.budget).filter(|&budget| budget < MAX_SAMPLES),
            evaluations: self.run.paths,
        }
    }

    fn least_stride(&self) -> u64 {
        Run::MIN_PATHS
    }

    fn findings(&mut self, detail: Detail) -> studies::Findings {
        let is_over = self.is_done() || detail == Detail::Report;
        let results = Vec::from_iter((self.run.paths > 0).then(|| self.outcome(is_over)));
        let problem = &self.run.problem;
        let input = InputNotes::of(problem);
        let mut findings = Findings::new(results, self.level, problem.exact, Vec::new(), input);
        findings.tolerance = self.tolerance;
        findings.into()
    }

    fn pin(&self, settings: &mut Settings) {
        settings.unset(&MAX_TIME);
        let samples = if self.is_done() { self.budget } else { self.run.paths.max(Run::MIN_PATHS) };
        if samples < MAX_SAMPLES {
            settings.set(&SAMPLES, count_literal(samples));
        }
    }

    /// `--out` has a row for each level, since no path is a draw from the limit.
    fn finish(&mut self) -> Result<()> {
        let Some(out) = &self.out else { return Ok(()) };
        out.write_header(&["steps", "samples", "mean", "variance", "cost"])?;
        for level in self.run.analyses().first().iter().flat_map(|first| &first.levels) {
            let row = [
                level.steps as f64,
                level.samples as f64,
                level.mean,
                level.variance,
                level.cost as f64,
            ];
            out.write_columns(&row.map(|value| [value]))?;
        }
        Ok(())
    }
}
