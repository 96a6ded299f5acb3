//! The race: every method on the same budget.
//!
//! The findings at a budget of n are always those of a headless run with `-n n`, so the command
//! reproduces whatever is on screen. A method that plans for its budget is therefore planned
//! anew as the count rises, up to the horizon, past which every plan is the same.

use std::sync::Arc;

use super::{ConvergencePoint, Findings, MethodProgress};
use crate::error::{Error, Result};
use crate::methods::estimator::{Method, Outcome, PLAIN_RATE, Run, Tolerance};
use crate::problem::Settings;
use crate::problem::options::{MAX_TIME, METHOD, SAMPLES};
use crate::stats::histogram::Histogram;
use crate::studies::shared::{Clock, InputNotes, Request, Scene};
use crate::studies::{self, Context, Detail, Mode, Progress, Sink, Status, Study};
use crate::text::number::count_literal;

pub const HEADLESS_BUDGET: u64 = 1_000_000;
const EXPLORER_BUDGET: u64 = 1_000_000_000;
/// The least ratio of two budgets in a history, which gives about a point for each column.
const HISTORY_SPACING: f64 = 1.1;
/// About a hundred points for each bin, which is smooth to the eye, but at most the horizon divided
/// by the third constant, so that a costly formula's pictures stay quick.
const HISTOGRAM_POINTS: u64 = 4096;
const HISTOGRAM_BINS: usize = 40;
const PICTURES_IN_HORIZON: u64 = 16;
/// The most points that a terminal can show apart.
const DOTS_ON_CURVE: u64 = 64;
const DOTS_IN_PLANE: u64 = 512;
/// A rate of convergence is measured over this factor in samples. It is believed only if it is
/// clearly faster than plain sampling's, and only up to that of scrambled Sobol points.
const RATE_SPAN: u64 = 32;
const CLEARLY_FASTER: f64 = 0.6;
const FASTEST_RATE: f64 = 1.5;

struct MethodRun {
    run: Run,
    progress: MethodProgress,
    /// The count that the pictures were made for.
    pictured: u64,
}

pub struct Race {
    request: Request,
    runs: Vec<MethodRun>,
    tolerance: Option<Tolerance>,
    clock: Clock,
    /// Where the draws go, and the next chunk to write.
    out: Option<(Sink, u64)>,
    scene: Option<Arc<Scene>>,
}

impl Race {
    pub fn start(settings: &Settings, context: &Context) -> Result<Self> {
        let is_explored = context.mode == Mode::Explorer;
        let request = Request::new(settings, context, |problem| {
            if is_explored && !problem.calls_program() {
                "all"
            } else {
                Method::default_for(problem)
            }
        })?;
        let mut budget = context.budget(settings, HEADLESS_BUDGET, EXPLORER_BUDGET)?;
        request.check_strata(budget)?;
        if request.integrands.problem.dimensions() == 0 {
            budget = budget.min(if request.methods.iter().any(|method| method.antithetic) {
                2
            } else {
                1
            });
        }
        if context.out.is_some() && request.methods.len() > 1 {
            return Err(Error::input("--out writes the draws of one method")
                .with_hint("Name it with -m, such as -m plain."));
        }
        Ok(Self {
            request,
            runs: Vec::new(),
            tolerance: settings.tolerance()?.map(|tolerance| Tolerance {
                is_open_ended: tolerance.is_open_ended && !is_explored,
                ..tolerance
            }),
            clock: Clock::new(
                budget,
                (context.wants_pictures() || settings.has(&MAX_TIME)) && context.out.is_none(),
            ),
            out: context.out.clone().map(|sink| (sink, 0)),
            scene: None,
        })
    }

    fn run_to(&mut self, clock: u64) -> Result<()> {
        let Request { integrands, methods, setup, level, .. } = &self.request;
        for (position, method) in methods.iter().enumerate() {
            let planned = || match &self.tolerance {
                Some(tolerance) => Run::for_tolerance(integrands, method, clock, setup, tolerance),
                None => Run::new(integrands, method, clock, setup),
            };
            match self.runs.get_mut(position) {
                Some(each) if each.run.suits(clock) => {}
                Some(each) => {
                    each.run = planned()?;
                    each.pictured = 0;
                }
                None => self.runs.push(MethodRun {
                    run: planned()?,
                    progress: MethodProgress::default(),
                    pictured: 0,
                }),
            }
            let each = &mut self.runs[position];
            each.run.advance(clock, self.clock.budget, self.tolerance.as_ref())?;
            if self.clock.is_watched {
                each.record(*level);
            }
        }
        if let Some((sink, _)) = self.out.as_ref().filter(|_| self.clock.now == 0) {
            sink.write_header(&self.runs[0].run.draw_names())?;
        }
        let has_stopped =
            |each: &MethodRun| each.run.is_stopped() && each.run.suits(self.clock.budget);
        self.clock.reach(clock, self.runs.iter().all(has_stopped));
        self.write_draws(false)
    }

    fn write_draws(&mut self, is_final: bool) -> Result<()> {
        if let (Some((sink, next)), Some(each)) = (&mut self.out, self.runs.first()) {
            *next = each.run.draws(*next, is_final, |columns| sink.write_columns(columns))?;
        }
        Ok(())
    }

    fn illustrate(&mut self, findings: &mut Findings) {
        let integrands = &self.request.integrands;
        let scene = self
            .scene
            .get_or_insert_with(|| Arc::new(Scene::new(&integrands.problem).unwrap_or_default()));
        let count =
            self.clock.now.min(HISTOGRAM_POINTS).min(integrands.horizon() / PICTURES_IN_HORIZON);
        let dots = count.min(if scene.dimensions == 1 { DOTS_ON_CURVE } else { DOTS_IN_PLANE });
        for (each, result) in self.runs.iter_mut().zip(&findings.results) {
            if each.pictured != count {
                // A picture that is cut short belongs to a run that nobody is watching any more.
                let preview = |count: u64| each.run.preview(count as usize).unwrap_or_default();
                each.progress.values =
                    Arc::new(Histogram::of(&preview(count).values, HISTOGRAM_BINS));
                each.progress.preview = Arc::new(preview(dots));
                each.progress.levels =
                    each.run.tuning().map(|tuning| tuning.levels[..].into()).unwrap_or_default();
                each.pictured = count;
            }
            each.progress.seconds_needed =
                self.tolerance.and_then(|tolerance| each.seconds_needed(&tolerance, result));
            findings.entrants.push(each.progress.clone());
        }
        findings.scene = Arc::clone(scene);
    }
}

impl MethodRun {
    fn record(&mut self, level: f64) {
        let state = self.run.state();
        let history = &mut self.progress.history;
        let samples = state.samples();
        let estimate = state.leading_estimate();
        if !estimate.value.is_finite() {
            return;
        }
        // The newest point is provisional until it is far enough from the one before it.
        if matches!(history[..], [.., before, last] if (last.samples as f64) < HISTORY_SPACING * before.samples as f64)
        {
            history.pop();
        }
        history.retain(|point| point.samples < samples);
        history.push(ConvergencePoint {
            samples,
            estimate: estimate.value,
            half_width: estimate.half_width(level),
        });
    }

    /// Extrapolates at the rate that the error has fallen over the last few doublings.
    fn seconds_needed(&self, tolerance: &Tolerance, result: &Outcome) -> Option<f64> {
        let earlier =
            self.progress.history.iter().rfind(|point| point.samples <= result.samples / RATE_SPAN);
        let slope = |earlier: &ConvergencePoint| {
            libm::log(earlier.half_width / result.leading().half_width)
                / libm::log(result.samples as f64 / earlier.samples as f64)
        };
        let rate = earlier
            .map(slope)
            .filter(|rate| *rate > CLEARLY_FASTER)
            .map_or(PLAIN_RATE, |rate| rate.min(FASTEST_RATE));
        let seconds =
            (result.samples_needed(tolerance, rate) / result.samples as f64 - 1.0) * result.seconds;
        seconds.is_finite().then(|| seconds.max(0.0))
    }
}

impl Study for Race {
    fn advance(&mut self, steps: u64) -> Result<Status> {
        let Request { integrands, methods, .. } = &self.request;
        if let Some(clock) = self.clock.ask(steps, integrands, methods) {
            self.run_to(clock)?;
        }
        Ok(if self.clock.is_done { Status::Done } else { Status::Running })
    }

    fn least_stride(&self) -> u64 {
        self.request.integrands.least_stride()
    }

    fn progress(&self) -> Progress {
        self.clock.progress(self.runs.iter().map(|each| &each.run))
    }

    fn findings(&mut self, detail: Detail) -> studies::Findings {
        let Request { integrands, skipped, level, .. } = &self.request;
        let results = self.runs.iter().map(|each| each.run.outcome(*level)).collect();
        let mut findings = Findings::new(
            results,
            *level,
            integrands.problem.exact,
            skipped.clone(),
            InputNotes::of(&integrands.problem),
        );
        findings.tolerance = self.tolerance;
        if let Some(tolerance) =
            self.tolerance.filter(|_| self.clock.is_done || detail == Detail::Report)
        {
            findings.results.iter_mut().for_each(|result| result.warn_if_short_of(&tolerance));
        }
        if detail == Detail::Screen {
            self.illustrate(&mut findings);
        }
        findings.into()
    }

    fn pin(&self, settings: &mut Settings) {
        settings.unset(&MAX_TIME);
        settings.set(&METHOD, &self.request.list);
        if let Some(budget) = self.clock.pinned()
            && self.request.integrands.problem.dimensions() > 0
        {
            settings.set(&SAMPLES, count_literal(budget));
        }
    }

    fn finish(&mut self) -> Result<()> {
        self.write_draws(true)
    }
}
