//! The sample view: how do I draw from this density, and did it work?

mod findings;

pub mod pictures;
mod report;

mod run;

#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use findings::{Findings, SamplerResult};
use run::Run;

use super::shared::InputNotes;
use super::{Context, Detail, Mode, Progress, Skipped, Status, Study, View};
use crate::error::{Error, ErrorKind, Result};
use crate::methods::samplers::{self, METHODS, Method, Target, TargetOptions};
use crate::problem::options::{
    CACHE, DATA, DENSITY, FORMULA, HEADER, Knob, LOG_DENSITY, MAX_TIME, METHOD, Opt, PROGRAM,
    PROPOSAL, SAMPLES, STEP, STEPS, VAR,
};
use crate::problem::{Problem, Settings};
use crate::text::number;

const HEADLESS_BUDGET: u64 = 1_000_000;
const EXPLORER_BUDGET: u64 = 10_000_000;
/// A run without a set budget is worth its time if it can get this many draws.
const USEFUL_DRAWS: u64 = 1000;

static REGION: Opt =
    Opt::new("region", "F", "Keep only the points where this holds: 'x^2 + y^2 < 1'");
static ENVELOPE: Opt =
    Opt::new("envelope", "M", "Rejection's bound on density over proposal; by default it is found")
        .knob(Knob::Positive);

pub static VIEW: View = View {
    name: "sample",
    title: "Sample",
    question: "How do I draw from this density, and did it work?",
    usage: &[
        (
            "mcview sample -v 'x in 0..inf' --density 'x^2*exp(-x)' --out draws.csv",
            "draws from a typed density",
        ),
        ("mcview sample '-log(u)' -v 'u ~ uniform(0, 1)'", "the distribution of a formula"),
        ("mcview sample -v 'x[2] in -1..1' --region 'norm(x) < 1'", "darts at a disc"),
    ],
    operand: Some(&FORMULA),
    options: &[
        &FORMULA,
        &VAR,
        &DATA,
        &HEADER,
        &STEP,
        &STEPS,
        &DENSITY,
        &LOG_DENSITY,
        &REGION,
        &PROPOSAL,
        &ENVELOPE,
        &PROGRAM,
        &CACHE,
        &METHOD,
        &SAMPLES,
    ],
    raw_options: &[],
    out: "Write the draws as CSV: each variable, then the formula; - is standard output",
    methods: &samplers::NAMES,
    example: "semicircle",
    start,
};

struct SampleStudy {
    target: Arc<Target>,
    runs: Vec<Run>,
    skipped: Vec<Skipped>,
    /// Whether the methods that run are more than a headless run would choose.
    is_race: bool,
    draws: u64,
    budget: u64,
}

fn start(settings: &Settings, context: &Context) -> Result<Box<dyn Study>> {
    let chosen = VIEW.chosen_methods(settings)?;
    let budget = context.budget(settings, HEADLESS_BUDGET, EXPLORER_BUDGET)?;
    let streams = settings.streams()?;
    let is_watched = context.mode == Mode::Explorer;
    let problem = Problem::new(settings)?;
    // Without a formula every draw is a quantity, and so needs a name of its own.
    let is_unrolled = !settings.has(&FORMULA) && !problem.target.step_axes.is_empty();
    let problem = problem.with_unrolling(is_unrolled)?;
    let options = TargetOptions {
        region: settings.text(&REGION).map(str::to_owned),
        envelope: problem.real(&ENVELOPE)?,
        keeps_variables: context.out.is_some(),
        is_watched: context.wants_pictures(),
        needs_table: !chosen.as_ref().is_some_and(|(methods, _)| {
            methods.iter().all(|&index| METHODS[index].name == "rejection")
        }),
        cancel: context.cancel.clone(),
    };
    let target = Arc::new(Target::new(problem, settings, options)?);
    let is_race = chosen.is_none() && is_watched;
    let default = samplers::default_method(&target);
    let (methods, may_skip) = match chosen {
        Some(chosen) => chosen,
        None if is_race => (
            [default].into_iter().chain((0..METHODS.len()).filter(|&i| i != default)).collect(),
            true,
        ),
        None => (vec![default], false),
    };
    let needed = if is_watched || settings.has(&MAX_TIME) { USEFUL_DRAWS } else { HEADLESS_BUDGET }
        .min(budget);

    let mut runs = Vec::new();
    let mut skipped = Vec::new();
    let mut refusal = None;
    for index in methods {
        let Method { name: method, stream, build } = METHODS[index];
        // A poor fit is shown if it was asked for, but is left out of a comparison.
        let sampler = build(&target).and_then(|sampler| match sampler.objection() {
            Some(reason) if may_skip && index != default => Err(Error::input(reason)),
            _ => Ok(sampler),
        });
        match sampler {
            Ok(sampler) => {
                let streams = streams.fork(stream, 0);
                runs.push(Run::new(
                    method,
                    sampler,
                    &target,
                    streams,
                    needed,
                    context.out.clone(),
                )?);
            }
            Err(error) if may_skip && error.kind() != ErrorKind::Abandoned => {
                let reason = error.message().replacen(&format!("{method} "), "it ", 1);
                skipped.push(Skipped { method: method.to_owned(), reason });
                refusal = refusal.filter(|_| index != default).or(Some(error));
            }
            Err(error) => return Err(error),
        }
    }
    if let Some(error) = refusal.filter(|_| runs.is_empty()) {
        return Err(error);
    }
    target.finish_set_up();
    if let Some(out) = &context.out {
        if runs.len() > 1 {
            return Err(Error::input("--out takes the draws of one method")
                .with_hint("Name just one with -m."));
        }
        out.write_header(&target.columns)?;
    }
    Ok(Box::new(SampleStudy { target, runs, skipped, is_race, draws: 0, budget }))
}

impl Study for SampleStudy {
    fn advance(&mut self, steps: u64) -> Result<Status> {
        self.draws = self.draws.saturating_add(steps).min(self.budget);
        self.runs.iter_mut().try_for_each(|run| run.advance_to(self.draws))?;
        Ok(if self.draws == self.budget { Status::Done } else { Status::Running })
    }

    fn progress(&self) -> Progress {
        Progress {
            steps: self.draws,
            unit: "draws",
            budget: Some(self.budget).filter(|&budget| budget < crate::problem::MAX_SAMPLES),
            evaluations: self.draws.saturating_mul(self.runs.len() as u64),
        }
    }

    fn findings(&mut self, detail: Detail) -> super::Findings {
        Findings {
            quantities: self.target.quantities().to_vec(),
            results: self.runs.iter_mut().map(|run| run.report(detail)).collect(),
            skipped: self.skipped.clone(),
            input: InputNotes::of(&self.target.problem),
        }
        .into()
    }

    fn pin(&self, settings: &mut Settings) {
        settings.unset(&MAX_TIME);
        settings.set(&SAMPLES, number::count_literal(self.draws.max(1)));
        if self.is_race && self.runs.len() > 1 {
            settings
                .set(&METHOD, self.runs.iter().map(|run| run.method).collect::<Vec<_>>().join(","));
        }
    }
}
