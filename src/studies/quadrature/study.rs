//! Every chosen rule, refined side by side. A step is one evaluation by each.

use std::time::Instant;

use super::pictures::{PictureCache, Pictures};

use super::{DEPTH, Entry, Findings, NODES, PANELS, SHIFT, VIEW};
use crate::cancel::Cancel;
use crate::error::{Error, ErrorKind, Result};
use crate::methods::estimator::{Integrands, Setup, Tolerance};
use crate::methods::quadrature::laplace::{self, Fit};
use crate::methods::quadrature::{
    CrossCheck, Integrand, MAX_AXIS_NODES, MAX_DEPTH, MonteCarloBaselines, Refinement, Request,
    Rule, Trend,
};
use crate::problem::options::{MAX_TIME, Opt, SAMPLES};
use crate::problem::{MAX_SAMPLES, Problem, Settings};
use crate::studies::shared::InputNotes;
use crate::studies::{self, Context, Detail, Progress, Skipped, Status, Study};
use crate::text::number::count_literal;

const HEADLESS_BUDGET: u64 = 1_000_000;
const EXPLORER_BUDGET: u64 = 10_000_000;
/// Without `-n`, the most that a tolerance or a fixed size may take.
const LARGEST_UNASKED: u64 = 1_000_000_000;
/// A tolerance is not trusted on fewer levels than this.
const MIN_LEVELS: usize = 5;
/// A program gets one rule unless more are asked for: Gauss's up to this many variables, where the
/// default budget still buys eight nodes an axis, and then the sparse grid.
const MAX_GAUSS_DIMENSIONS: usize = 4;
const LAPLACE: usize = Rule::ALL.len();

struct Quadrature {
    integrand: Integrand,
    /// The chosen methods, as places in [`Rule::NAMES`].
    chosen: Vec<usize>,
    /// Whether a method that cannot apply is left out, rather than an error.
    is_lenient: bool,
    /// The chosen rules, and Gauss's as a check on Laplace even if it was not chosen.
    refinements: Vec<Refinement>,
    /// Laplace's shift, until it has been fitted.
    shift: Option<f64>,
    fit: Option<(Fit, f64)>,
    failures: Vec<(usize, Error)>,
    baselines: MonteCarloBaselines,
    picture_cache: PictureCache,
    tolerance: Option<Tolerance>,
    steps: u64,
    budget: u64,
    cancel: Cancel,
}

pub fn start(settings: &Settings, context: &Context) -> Result<Box<dyn Study>> {
    let problem = Problem::new(settings)?;
    // A grid needs an axis for every draw. Steps that draw nothing stay a loop.
    let has_step_draws = !problem.target.step_axes.is_empty();
    let problem = problem.with_unrolling(has_step_draws)?;
    let integrand = Integrand::new(&problem)?;
    let size = |option: &Opt, least: u64, most: usize| {
        Ok::<_, Error>(settings.count(option, least..=most as u64)?.map(|count| count as usize))
    };
    let request = Request {
        nodes: size(&NODES, 1, MAX_AXIS_NODES)?,
        panels: size(&PANELS, 1, MAX_AXIS_NODES)?,
        depth: size(&DEPTH, 0, MAX_DEPTH)?,
    };
    let shift = problem.real(&SHIFT)?.unwrap_or(0.0);
    let tolerance = settings.tolerance()?;
    let mut budget = context.budget(settings, HEADLESS_BUDGET, EXPLORER_BUDGET)?;
    if !settings.has(&SAMPLES) && !settings.has(&MAX_TIME) {
        budget = budget.min(LARGEST_UNASKED);
    }
    let most = settings.samples()?.unwrap_or(LARGEST_UNASKED).max(budget);
    let usual = match problem.dimensions() {
        _ if !problem.calls_program() => (0..=LAPLACE).collect(),
        ..=MAX_GAUSS_DIMENSIONS => vec![Rule::Gauss as usize],
        _ => vec![Rule::Sparse as usize],
    };
    let (chosen, is_lenient) = VIEW.chosen_methods(settings)?.unwrap_or((usual, true));

    let mut refinements = Vec::new();
    let mut failures = Vec::new();
    for &index in &chosen {
        let refusal = match Rule::ALL.get(index) {
            Some(&rule) => Refinement::new(rule, request, &integrand, [budget, most])
                .map(|l| refinements.push(l))
                .err(),
            None => laplace::obstacle(&problem, shift).map(Error::input),
        };
        failures.extend(refusal.map(|error| (index, error)));
    }
    let fits = chosen.contains(&LAPLACE) && failures.iter().all(|(index, _)| *index != LAPLACE);
    if fits && !chosen.contains(&(Rule::Gauss as usize)) {
        let budget = budget.min(HEADLESS_BUDGET);
        refinements.extend(Refinement::new(
            Rule::Gauss,
            Request::default(),
            &integrand,
            [budget; 2],
        ));
    }
    let budget = refinements.iter().map(Refinement::planned).fold(budget, u64::max);
    let setup = Setup::new(settings.streams()?, context.cancel.clone());
    let study = Quadrature {
        integrand,
        chosen,
        is_lenient,
        shift: fits.then_some(shift),
        fit: None,
        failures,
        picture_cache: PictureCache::default(),
        baselines: MonteCarloBaselines::new(Integrands::new(problem)?, setup, budget),
        tolerance,
        steps: 0,
        budget,
        refinements,
        cancel: context.cancel.clone(),
    };
    study.check_failures()?;
    Ok(Box::new(study))
}

impl Quadrature {
    /// Fails if a method that was named has failed, or if every method has.
    fn check_failures(&self) -> Result<()> {
        let is_hopeless = self.failures.len() == self.chosen.len();
        let gauss = self.failures.iter().find(|(index, _)| *index == Rule::Gauss as usize);
        match gauss.or(self.failures.first()) {
            Some((index, error)) if is_hopeless || !self.is_lenient => {
                Err(error.clone().within(Rule::NAMES[*index]))
            }
            _ => Ok(()),
        }
    }

    fn fit_laplace(&mut self, shift: f64) -> Result<()> {
        let began = Instant::now();
        match laplace::fit(&self.baselines.integrands.problem, shift, self.budget, &self.cancel) {
            Ok(fit) => self.fit = Some((fit, began.elapsed().as_secs_f64())),
            Err(error) if error.kind() == ErrorKind::Abandoned => return Err(error),
            Err(error) => self.failures.push((LAPLACE, error)),
        }
        Ok(())
    }

    fn refine(&mut self) -> Result<()> {
        let integrand = &self.integrand;
        let tolerance = self.tolerance;
        let is_enough = |refinement: &Refinement| {
            let Some(tolerance) = tolerance else { return false };
            let error_estimate =
                refinement.error_estimate(integrand, None).filter(|v| v.trend == Trend::Converged);
            refinement.levels.len() >= MIN_LEVELS
                && error_estimate.is_some_and(|error_estimate| {
                    let wanted = tolerance.wanted(integrand.size_of(error_estimate.last.estimate));
                    error_estimate.last.magnitude > 0.0 && error_estimate.last_error <= wanted / 2.0
                })
        };
        for refinement in &mut self.refinements {
            refinement.advance(integrand, self.steps, &self.cancel, is_enough)?;
        }
        for refinement in
            self.refinements.extract_if(.., |refinement| refinement.failure().is_some())
        {
            let index = refinement.rule as usize;
            let failure = refinement.failure().filter(|_| self.chosen.contains(&index)).cloned();
            self.failures.extend(failure.map(|error| match error.kind() {
                ErrorKind::Run if refinement.rule.is_closed() => (
                    index,
                    error.with_hint(
                        "This rule has nodes on the ends. Midpoint and gauss have none.",
                    ),
                ),
                _ => (index, error),
            }));
        }
        Ok(())
    }

    fn is_done(&self) -> bool {
        self.shift.is_none()
            && self.baselines.is_done()
            && self.refinements.iter().all(Refinement::is_done)
    }
}

impl Study for Quadrature {
    fn advance(&mut self, steps: u64) -> Result<Status> {
        self.steps = self.steps.saturating_add(steps).min(self.budget);
        self.baselines.advance(self.steps)?;
        self.refine()?;
        if let Some(shift) = self.shift.take() {
            self.fit_laplace(shift)?;
        }
        self.check_failures()?;
        Ok(if self.is_done() { Status::Done } else { Status::Running })
    }

    fn progress(&self) -> Progress {
        let has_end = self.budget < MAX_SAMPLES;
        // The last levels seldom fill the budget, but only the whole budget plans the same ones.
        let is_spent = self.is_done() && has_end && self.tolerance.is_none();
        Progress {
            steps: if is_spent { self.budget } else { self.steps },
            unit: "evaluations",
            budget: has_end.then_some(self.budget),
            evaluations: self.refinements.iter().map(Refinement::evaluations).sum(),
        }
    }

    fn findings(&mut self, detail: Detail) -> studies::Findings {
        let integrand = &self.integrand;
        let sd = self.baselines.sd();
        let error_estimate = |refinement: &Refinement| {
            Some((refinement.rule, refinement.error_estimate(integrand, sd)?))
        };
        let cross_check = CrossCheck {
            integrand,
            error_estimates: self.refinements.iter().filter_map(error_estimate).collect(),
            sobol: self.baselines.sobol(),
            tolerance: self.tolerance,
        };
        let refinement = |index: usize| {
            self.refinements.iter().find(|refinement| refinement.rule as usize == index)
        };
        let entry = |&index: &usize| match index {
            LAPLACE => {
                let (fit, seconds) = self.fit.as_ref()?;
                Some(Entry::of_laplace(fit, &cross_check, !self.is_lenient, *seconds))
            }
            _ => Entry::of_rule(refinement(index)?, &cross_check),
        };
        let mut failures: Vec<_> = self.failures.iter().collect();
        failures.sort_by_key(|(index, _)| *index);
        let reason = |(index, error): &(usize, Error)| Skipped {
            method: Rule::NAMES[*index].to_owned(),
            reason: error.message().to_owned(),
        };
        let problem = &self.baselines.integrands.problem;
        let mut findings = Findings {
            results: self.chosen.iter().filter_map(entry).collect(),
            skipped: failures.into_iter().map(reason).collect(),
            monte_carlo: self
                .baselines
                .runs
                .iter()
                .filter_map(|runs| runs.last().cloned())
                .collect(),
            exact: problem.exact,
            is_normalizer: integrand.is_normalizer,
            input: InputNotes::of(problem),
            pictures: Pictures::default(),
        };
        if detail == Detail::Screen {
            let fit = self.fit.as_ref().map(|(fit, _)| fit);
            findings.pictures = self.picture_cache.pictures(
                &findings,
                &cross_check,
                &self.refinements,
                fit,
                &self.baselines,
            );
        }
        findings.into()
    }

    /// A run that has yet to reach the size that was asked for has no smaller budget to name.
    fn pin(&self, settings: &mut Settings) {
        if !self.refinements.iter().any(Refinement::is_short_of_request) {
            settings.unset(&MAX_TIME);
            settings.set(&SAMPLES, count_literal(self.progress().steps.max(1)));
        }
    }
}
