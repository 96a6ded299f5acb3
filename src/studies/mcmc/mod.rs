//! The mcmc view: what do my data say about my parameters?
//!
//! Each method has a [`run`]. The runs advance together, and each stops by its own rule.

mod backdrop;
mod findings;
mod report;
mod run;
mod warnings;

use std::sync::Arc;
use std::time::{Duration, Instant};

use backdrop::Backdrop;
pub use findings::Findings;
use run::Run;

use super::{Context, Detail, Mode, Progress, Skipped, Status, Study, View};
use crate::error::{Error, Result};
use crate::methods::mcmc::{self, Method, Posterior, Quantity, Sampler, Setup, StoppingRule};
use crate::problem::options::{
    DATA, DENSITY, FORMULA, HEADER, Knob, LEVEL, LOG_DENSITY, MAX_TIME, METHOD, Opt, SAMPLES, STEP,
    STEPS, VAR,
};
use crate::problem::{MAX_SAMPLES, Problem, Settings};
use crate::text::number;

const MAX_ESS: u64 = 1_000_000_000;
/// One block of the tape.
const MAX_CHAINS: u64 = 256;
const MAX_WARMUP: u64 = 100_000_000;
/// Every chain pays for its own warm-up, so there is one for this many effective draws. Fewer than
/// the least would cost as much, since they would not fill the processor's vectors.
const ESS_PER_CHAIN: u64 = 250;
const DEFAULT_CHAINS: [u64; 2] = [16, 64];
/// While a step of all the chains takes fewer operations than this, most of its time goes to
/// starting each operation, so more chains cost little more.
const CHEAP_STEP: u64 = 1 << 16;
/// Warm-up may take the budget divided by this.
const WARMUP_DIVISOR: u64 = 3;
/// Warm-up returns this often, so that keys and the time limit are heard.
const WARMUP_SLICE: Duration = Duration::from_millis(20);

static ESS: Opt = Opt::new("ess", "N", "Stop when everything has this many effective draws")
    .knob(Knob::Count(1))
    .default("1000");
static CHAINS: Opt =
    Opt::new("chains", "N", "The number of chains; by default 16, or up to 64 for a large --ess")
        .knob(Knob::Count(1));
static WARMUP: Opt =
    Opt::new("warmup", "N", "Warm-up iterations of each chain; by default until the chains mix")
        .knob(Knob::Count(0));
static STEP_SIZE: Opt =
    Opt::new("step-size", "V", "The step, in posterior standard deviations; by default tuned")
        .knob(Knob::Positive);

pub static VIEW: View = View {
    name: "mcmc",
    title: "Mcmc",
    question: "What do my data say about my parameters?",
    usage: &[
        (
            "mcview mcmc -v 'p ~ beta(1, 1)' -v 'observe 7 ~ binomial(10, p)'",
            "the posterior of a proportion",
        ),
        (
            "mcview mcmc --data d.csv -v 'b[2] in -inf..inf' -v 's ~ exponential(0.1)' \
             -v 'observe y ~ normal(b[1] + b[2]*x, s)'",
            "a regression on the columns of a table",
        ),
        ("mcview mcmc -e eight-schools --out draws.csv", "draws for R, ArviZ or `mcview watch`"),
    ],
    operand: Some(&FORMULA),
    options: &[
        &FORMULA,
        &DATA,
        &VAR,
        &STEP,
        &STEPS,
        &DENSITY,
        &LOG_DENSITY,
        &METHOD,
        &ESS,
        &STEP_SIZE,
        &CHAINS,
        &WARMUP,
        &SAMPLES,
        &LEVEL,
        &HEADER,
    ],
    raw_options: &[],
    out: "Write the draws as CSV: .chain, .iteration, each variable, the formula; - is standard output",
    methods: &Method::NAMES,
    example: "regression",
    start,
};

struct McmcStudy {
    runs: Vec<Run>,
    skipped: Vec<Skipped>,
    quantities: Arc<[Quantity]>,
    backdrop: Backdrop,
    posterior: Arc<Posterior>,
    ess: f64,
    level: f64,
    chains: u64,
    /// The draws that each run has been taken to, unless it has stopped, and the most allowed.
    reached: u64,
    cap: u64,
}

/// The methods that `-m` names, and those that `all` must leave out.
fn methods(settings: &Settings, posterior: &Posterior) -> Result<(Vec<Method>, Vec<Skipped>)> {
    let (chosen, may_skip) = VIEW.chosen_methods(settings)?.unwrap_or((vec![0], false));
    let mut methods = Vec::new();
    let mut skipped = Vec::new();
    for method in chosen.into_iter().map(|index| Method::ALL[index]) {
        match method.check(posterior) {
            Ok(()) => methods.push(method),
            Err(error) if may_skip => {
                let reason = error.message().replacen(method.name(), "it", 1);
                skipped.push(Skipped { method: method.name().to_owned(), reason });
            }
            Err(error) => return Err(error),
        }
    }
    Ok((methods, skipped))
}

fn step_size(settings: &Settings, problem: &Problem) -> Result<Option<f64>> {
    match problem.real(&STEP_SIZE)? {
        Some(step_size) if step_size <= 0.0 => Err(Error::input("--step-size must be above zero")),
        Some(_) if settings.text(&METHOD).is_some_and(|list| list.trim() == Method::Smc.name()) => {
            Err(Error::input("smc tunes a step for each of its stages, and takes no --step-size"))
        }
        step_size => Ok(step_size),
    }
}

/// The chains that `ess` effective draws call for, and as many as the posterior makes nearly free.
fn usual_chains(ess: u64, posterior: &Posterior) -> [u64; 2] {
    let step_cost = posterior.density.cost() + (posterior.dimensions() as u64).pow(2);
    let needed = ess / ESS_PER_CHAIN;
    [needed, needed.max(CHEAP_STEP / step_cost)]
        .map(|chains| 1 << chains.clamp(DEFAULT_CHAINS[0], DEFAULT_CHAINS[1]).ilog2())
}

fn start(settings: &Settings, context: &Context) -> Result<Box<dyn Study>> {
    let ess = settings.count(&ESS, 1..=MAX_ESS)?.unwrap_or_default();
    let cap = settings.samples()?.unwrap_or(MAX_SAMPLES);
    let chains = settings.count(&CHAINS, 1..=MAX_CHAINS)?;
    let warmup = settings.count(&WARMUP, 0..=MAX_WARMUP)?.map(|warmup| warmup as usize);
    let level = settings.level()?;
    let streams = settings.streams()?;
    let problem = Arc::new(Problem::new(settings)?);
    problem.require_finite_steps()?;
    let step_size = step_size(settings, &problem)?;
    let posterior = Arc::new(Posterior::new(Arc::clone(&problem))?);
    let [needed, usual] = usual_chains(ess, &posterior);
    let chains = chains.unwrap_or(usual).min(cap);
    let (methods, skipped) = methods(settings, &posterior)?;
    if context.out.is_some() && methods.len() > 1 {
        return Err(
            Error::input("--out takes the draws of one method").with_hint("Name just one with -m.")
        );
    }
    let quantities: Arc<[Quantity]> =
        posterior.describe(settings.text(&FORMULA).unwrap_or_default().trim()).into();
    // More chains than the ESS calls for need more evaluations to grow as long.
    let spare = (usual.min(chains) / needed).max(1);
    let budget = mcmc::budget(posterior.density.cost(), ess as f64) * spare;
    let is_limited = !settings.has(&SAMPLES) && !settings.has(&MAX_TIME);
    let setup = Setup {
        chains: chains as usize,
        warmup,
        step_size,
        warmup_budget: budget / WARMUP_DIVISOR,
        keeps_paths: context.wants_pictures(),
    };
    let run = |method: Method| {
        let stream = streams.fork(method as u64, 0).open(0, 0);
        let sampler = Sampler::new(method, &posterior, setup, stream, context.cancel.clone());
        let rule = StoppingRule::new(
            ess as f64,
            is_limited.then_some(budget),
            context.mode == Mode::Explorer,
        );
        Run::new(sampler, rule, &quantities, context)
    };
    Ok(Box::new(McmcStudy {
        runs: methods.into_iter().map(run).collect(),
        skipped,
        backdrop: Backdrop::new(problem, streams.fork(Method::ALL.len() as u64, 0)),
        quantities,
        posterior,
        ess: ess as f64,
        level,
        chains,
        reached: 0,
        cap: cap - cap % chains,
    }))
}

impl McmcStudy {
    fn has_stopped(&self) -> bool {
        self.runs.iter().all(Run::has_stopped)
    }
}

impl Study for McmcStudy {
    fn advance(&mut self, steps: u64) -> Result<Status> {
        if self.reached == 0 {
            let began = Instant::now();
            while let Some(run) = self.runs.iter_mut().find(|run| !run.has_begun()) {
                run.step()?;
                if began.elapsed() > WARMUP_SLICE {
                    return Ok(Status::Running);
                }
            }
            self.reached = self.chains;
        } else {
            self.reached =
                self.reached.saturating_add(steps).min(self.cap).next_multiple_of(self.chains);
        }
        self.runs.iter_mut().try_for_each(|run| run.advance_to(self.reached))?;
        Ok(if self.has_stopped() || self.reached == self.cap {
            Status::Done
        } else {
            Status::Running
        })
    }

    fn progress(&self) -> Progress {
        let most = self.runs.iter().map(Run::draws).max().unwrap_or(0);
        Progress {
            steps: if self.has_stopped() { most } else { self.reached },
            unit: "draws",
            budget: Some(self.cap).filter(|&cap| cap < MAX_SAMPLES / 2),
            evaluations: self.runs.iter().map(Run::evaluations).sum(),
        }
    }

    fn findings(&mut self, detail: Detail) -> super::Findings {
        let describe = |run: &mut Run| run.result(detail, self.ess, self.level, &mut self.backdrop);
        let results = self.runs.iter_mut().map(describe).collect();
        let model = self.posterior.model();
        Findings {
            results,
            level: self.level,
            missing_observations: model.missing_observations,
            notes: model.notes.clone(),
            skipped: self.skipped.clone(),
            has_data: !model.observations.is_empty(),
            priors: self.backdrop.priors(detail, &self.posterior),
            quantities: Arc::clone(&self.quantities),
        }
        .into()
    }

    fn pin(&self, settings: &mut Settings) {
        let has_converged = self.runs.iter().all(Run::has_converged);
        if !self.has_stopped() || (has_converged && settings.has(&MAX_TIME)) {
            settings.set(&SAMPLES, number::count_literal(self.reached.max(self.chains)));
        }
        settings.unset(&MAX_TIME);
    }

    fn finish(&mut self) -> Result<()> {
        self.runs.iter_mut().try_for_each(Run::flush)
    }
}
