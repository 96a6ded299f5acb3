//! The two estimators on the same draws.
//!
//! Both are runs of the one engine: the unbiased one on the problem as given, and the
//! self-normalised one on the problem with its target as a density. The second always runs, since
//! it is the one that keeps the weights' own statistics.

use std::sync::Arc;

use super::findings::Divergences;
use super::parameter::{self, Parameter};
use super::sweep::{Sweep, SweepRequest};
use super::{ALPHA, Estimator, Findings, Pictures, SWEEP, Target, VIEW, Weighted};
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::methods::estimator::{
    Integrands, Method, Outcome, Run, Setup, Tolerance, flag_disagreements,
};
use crate::methods::importance::{LogWeights, fitted_proposals, starting_proposals};
use crate::problem::options::{MAX_TIME, PROPOSAL, SAMPLES};
use crate::problem::{Problem, Settings};
use crate::studies::shared::{Clock, InputNotes};
use crate::studies::{self, Context, Detail, Mode, Progress, Sink, Skipped, Status, Study};
use crate::text::number::count_literal;

const HEADLESS_BUDGET: u64 = 1_000_000;
const EXPLORER_BUDGET: u64 = 100_000_000;
/// The proposals that a hint spells out: a few lines of them.
const MOST_HINTED: usize = 12;

/// One of the two problems, and its run once there is one.
struct ProblemRun {
    integrands: Integrands,
    run: Option<Run>,
}

/// What follows from the log weights. It is kept until there are more of them.
struct WeightSummary {
    size: u64,
    log_weights: LogWeights,
    divergences: Divergences,
    pictures: Option<Arc<Pictures>>,
}

pub struct ImportanceStudy {
    /// As given, with any suggested proposals.
    settings: Settings,
    suggested: Vec<String>,
    /// What the explorer's key adopts. It is fitted after the first draws are on screen.
    fitted: Option<Vec<String>>,
    target: Target,
    estimators: Vec<Estimator>,
    skipped: Vec<Skipped>,
    given: ProblemRun,
    normalized: ProblemRun,
    method: Method,
    setup: Setup,
    level: f64,
    alpha: f64,
    tolerance: Option<Tolerance>,
    clock: Clock,
    parameters: Vec<Parameter>,
    sweep_request: Option<SweepRequest>,
    sweep: Option<Sweep>,
    summary: Option<WeightSummary>,
    /// Where the draws go, and the next chunk to write.
    out: Option<(Sink, u64)>,
}

/// The estimators that `-m` asks for, and those that it leaves out.
fn estimators(settings: &Settings, target: Target) -> Result<(Vec<Estimator>, Vec<Skipped>)> {
    let (positions, is_all) = VIEW.chosen_methods(settings)?.unwrap_or((vec![0, 1], true));
    let mut chosen = Vec::new();
    let mut skipped = Vec::new();
    for estimator in positions.into_iter().map(|position| Estimator::ALL[position]) {
        let method = estimator.name();
        match target.obstacle(estimator) {
            Some(reason) if is_all => {
                skipped.push(Skipped { method: method.into(), reason: reason.into() });
            }
            Some(reason) if estimator == Estimator::SelfNormalized => {
                return Err(Error::input(format!("{method} cannot be used here: {reason}")));
            }
            // Asked for by name, `importance` with a density is the ratio, as in integrate.
            _ => chosen.push(estimator),
        }
    }
    Ok((chosen, skipped))
}

/// The fitted proposals, or the starting ones where there is nothing to fit or the fit meets a fault,
/// which the run itself reports.
fn best_proposals(
    integrands: &Integrands,
    settings: &Settings,
    cancel: &Cancel,
) -> Result<Vec<String>> {
    let fitted = fitted_proposals(integrands, cancel).unwrap_or_default();
    cancel.check()?;
    if fitted.is_empty() { starting_proposals(&integrands.problem, settings) } else { Ok(fitted) }
}

/// The proposals that stand in for the user's, which only the explorer accepts.
fn default_proposals(settings: &Settings, context: &Context) -> Result<Vec<String>> {
    let integrands = Integrands::new(Problem::new(settings)?)?;
    let proposals = starting_proposals(&integrands.problem, settings)?;
    if proposals.is_empty() {
        return Err(Error::input("there is no variable to give a proposal to")
            .with_hint("Declare one: -v 'x ~ normal(0, 1)' -q 'x ~ normal(0, 2)'."));
    }
    if context.mode == Mode::Explorer {
        return Ok(proposals);
    }
    let proposals = best_proposals(&integrands, settings, &context.cancel)?;
    let flags =
        Vec::from_iter(proposals.iter().take(MOST_HINTED).map(|text| format!("-q '{text}'")));
    Err(Error::input("importance sampling needs a proposal")
        .with_hint(format!("To start with, add {}.", flags.join(" "))))
}

impl ImportanceStudy {
    pub fn start(settings: &Settings, context: &Context) -> Result<Self> {
        let mut settings = settings.clone();
        let mut suggested = Vec::new();
        if !settings.has(&PROPOSAL) {
            suggested = default_proposals(&settings, context)?;
            settings.set_list(&PROPOSAL, suggested.clone());
        }
        let each = |settings: &Settings| -> Result<ProblemRun> {
            Ok(ProblemRun { integrands: Integrands::new(Problem::new(settings)?)?, run: None })
        };
        let given = each(&settings)?;
        let problem = &given.integrands.problem;
        let target = Target::of(problem);
        let parameters = parameter::all(problem, &settings);
        let (estimators, skipped) = estimators(&settings, target)?;
        let sweep_request = settings
            .text(&SWEEP)
            .map(|text| SweepRequest::new(text, &parameters, problem, &settings));
        Ok(Self {
            suggested,
            fitted: (context.mode != Mode::Explorer).then(Vec::new),
            target,
            estimators,
            skipped,
            normalized: each(&target.as_density(&settings))?,
            method: Method::parse(Estimator::Unbiased.name())?,
            setup: Setup::new(settings.streams()?, context.cancel.clone()),
            level: settings.level()?,
            alpha: problem.real(&ALPHA)?.unwrap_or(0.0),
            tolerance: settings.tolerance()?,
            clock: Clock::new(
                context.budget(&settings, HEADLESS_BUDGET, EXPLORER_BUDGET)?,
                context.mode == Mode::Explorer,
            ),
            parameters,
            sweep_request: sweep_request.transpose()?,
            sweep: None,
            summary: None,
            out: context.out.clone().map(|sink| (sink, 0)),
            given,
            settings,
        })
    }

    fn is_unbiased(&self, estimator: Estimator) -> bool {
        estimator == Estimator::Unbiased && self.target != Target::Density
    }

    /// Returns whether the tolerance has stopped every run that is reported.
    fn run_to(&mut self, clock: u64) -> Result<bool> {
        let wants_given = self.estimators.iter().any(|&estimator| self.is_unbiased(estimator));
        let wants_normalized = !wants_given || self.estimators.len() > 1;
        let advance =
            |each: &mut ProblemRun, until: u64, tolerance: Option<Tolerance>| -> Result<bool> {
                let run = match each.run.take().filter(|run| run.suits(clock)) {
                    Some(run) => run,
                    None => Run::new(&each.integrands, &self.method, clock, &self.setup)?,
                };
                let run = each.run.insert(run);
                run.advance(until, self.clock.budget, tolerance.as_ref())?;
                Ok(run.is_stopped() && run.suits(self.clock.budget))
            };
        let has_stopped = !wants_given || advance(&mut self.given, clock, self.tolerance)?;
        if !wants_normalized {
            let spent = self.given.run.as_ref().map_or(clock, |run| run.state().samples());
            advance(&mut self.normalized, spent, None)?;
            return Ok(has_stopped);
        }
        let volume = self.target.volume().abs();
        let tolerance = self
            .tolerance
            .map(|tolerance| Tolerance { absolute: tolerance.absolute / volume, ..tolerance });
        Ok(advance(&mut self.normalized, clock, tolerance)? && has_stopped)
    }

    fn write_draws(&mut self, is_final: bool) -> Result<()> {
        let run = self.given.run.as_ref().or(self.normalized.run.as_ref());
        if let (Some((sink, next)), Some(run)) = (&mut self.out, run) {
            if self.clock.now == 0 {
                sink.write_header(&run.draw_names())?;
            }
            *next = run.draws(*next, is_final, |columns| sink.write_columns(columns))?;
        }
        Ok(())
    }

    fn outcome(&self, estimator: Estimator, weights: &Run) -> Outcome {
        let mut outcome = match self.given.run.as_ref().filter(|_| self.is_unbiased(estimator)) {
            Some(run) if self.target == Target::Integrand => {
                Outcome { ess: weights.state().estimate().ess, ..run.outcome(self.level) }
            }
            Some(run) => run.outcome(self.level),
            None => {
                let mut mean = weights.outcome(self.level);
                mean.scale(self.target.volume());
                mean
            }
        };
        estimator.name().clone_into(&mut outcome.method);
        outcome
    }

    /// Brings the summary of the weights up to date. It fails only when the run is abandoned.
    fn summarize(&mut self, detail: Detail) -> Result<()> {
        let ProblemRun { integrands, run: Some(run) } = &self.normalized else { return Ok(()) };
        let size = LogWeights::size(integrands, run);
        let summary = match self.summary.take().filter(|summary| summary.size == size) {
            Some(summary) => summary,
            None => {
                let log_weights = LogWeights::new(&integrands.problem, self.target, run, size)?;
                let [kl_pq, kl_qp, d3, d_alpha] = [1.0, -1.0, 3.0, self.alpha]
                    .map(|alpha| log_weights.first(usize::MAX).divergence(alpha));
                let divergences = Divergences { kl_pq, kl_qp, d3, d_alpha };
                WeightSummary { size, log_weights, divergences, pictures: None }
            }
        };
        let WeightSummary { log_weights, pictures, .. } = self.summary.insert(summary);
        if detail == Detail::Screen && pictures.is_none() {
            let problem = &self.given.integrands.problem;
            *pictures =
                Some(Arc::new(Pictures::new(problem, self.target, run, log_weights, self.alpha)?));
        }
        Ok(())
    }

    fn results(&self, detail: Detail) -> Vec<Weighted> {
        let (Some(weights), Some(summary)) = (&self.normalized.run, &self.summary) else {
            return Vec::new();
        };
        let mut outcomes =
            Vec::from_iter(self.estimators.iter().map(|&each| self.outcome(each, weights)));
        let exact = self.given.integrands.problem.exact;
        outcomes.iter_mut().for_each(|outcome| outcome.check_against(exact));
        flag_disagreements(&mut outcomes, self.level);
        if let Some(tolerance) =
            self.tolerance.filter(|_| self.clock.is_done || detail == Detail::Report)
        {
            outcomes.iter_mut().for_each(|outcome| outcome.warn_if_short_of(&tolerance));
        }
        let state = weights.state();
        let ess = state.estimate().ess.filter(|ess| *ess > 0.0);
        let cv2 = ess.map_or(f64::NAN, |ess| (state.points() as f64 / ess - 1.0).max(0.0));
        let max_weight = state.max_weight().unwrap_or(f64::NAN);
        let divergences = summary.divergences;
        outcomes
            .into_iter()
            .map(|outcome| Weighted { outcome, max_weight, cv2, divergences })
            .collect()
    }
}

impl Study for ImportanceStudy {
    fn advance(&mut self, steps: u64) -> Result<Status> {
        let has_begun = self.clock.now > 0;
        let both = [&self.given.integrands, &self.normalized.integrands];
        let further = both[usize::from(both[1].horizon() > both[0].horizon())];
        if let Some(clock) = self.clock.ask(steps, further, std::slice::from_ref(&self.method)) {
            let has_stopped = self.run_to(clock)?;
            self.write_draws(false)?;
            self.clock.reach(clock, has_stopped);
        }
        if self.fitted.is_none() && (has_begun || self.clock.is_done) {
            let integrands = &self.given.integrands;
            self.fitted = Some(best_proposals(integrands, &self.settings, &self.setup.cancel)?);
        }
        if let Some(sweep_request) = self.sweep_request.take() {
            let is_unbiased = self.is_unbiased(self.estimators[0]);
            self.sweep = Some(sweep_request.run(&self.settings, is_unbiased, &self.setup)?);
        }
        Ok(if self.clock.is_done { Status::Done } else { Status::Running })
    }

    fn least_stride(&self) -> u64 {
        self.given.integrands.least_stride()
    }

    fn progress(&self) -> Progress {
        self.clock.progress(self.given.run.iter().chain(&self.normalized.run))
    }

    fn findings(&mut self, detail: Detail) -> studies::Findings {
        let results = self.summarize(detail).map(|()| self.results(detail)).unwrap_or_default();
        let samples = results.first().map(|result| result.outcome.samples);
        let pictures = self.summary.as_ref().and_then(|summary| summary.pictures.clone());
        Findings {
            level: self.level,
            exact: self.given.integrands.problem.exact,
            alpha: self.alpha,
            results,
            skipped: self.skipped.clone(),
            input: InputNotes::of(&self.given.integrands.problem),
            sweep: self.sweep.as_ref().zip(samples).map(|(sweep, samples)| sweep.at(samples)),
            target: self.target,
            suggested: self.suggested.clone(),
            fitted: self.fitted.clone().unwrap_or_default(),
            parameters: self.parameters.iter().map(|parameter| parameter.name.clone()).collect(),
            pictures: pictures.unwrap_or_default(),
        }
        .into()
    }

    fn pin(&self, settings: &mut Settings) {
        settings.unset(&MAX_TIME);
        settings.set_list(&PROPOSAL, self.settings.list(&PROPOSAL).to_vec());
        if let Some(budget) = self.clock.pinned() {
            settings.set(&SAMPLES, count_literal(budget));
        }
    }

    fn finish(&mut self) -> Result<()> {
        self.write_draws(true)
    }
}
