//! The race: every method on the same budget.
//!
//! The findings at a budget of n are always those of a headless run with `-n n`, so the command
//! reproduces whatever is on screen. A method that plans for its budget is therefore planned
//! anew as the count rises, up to the horizon, past which every plan is the same.

use std::sync::Arc;

use super::{ConvergencePoint, Findings, MethodProgress};
use crate::error::{Error, Result};
use crate::methods::estimator::{Method, Outcome, Run, Tolerance};
use crate::problem::Settings;
use crate::problem::options::{MAX_TIME, METHOD, SAMPLES};
use crate::stats::histogram::Histogram;
use crate::studies::shared::{Clock, Request, Scene};
use crate::studies::{self, Context, Detail, Mode, Progress, Sink, Status, Study};
use crate::text::number::count_literal;

pub const HEADLESS_BUDGET: u64 = 1_000_000;
const EXPLORER_BUDGET: u64 = 1_000_000_000;
/// The spacing of the milestones.
const MILESTONE: f64 = 1.1;
const HISTOGRAM_POINTS: u64 = 4096;
const HISTOGRAM_BINS: usize = 40;

struct Lane {
    run: Run,
    entrant: MethodProgress,
    /// The count that the entrant's pictures were made for.
    pictured: u64,
}

pub struct Race {
    request: Request,
    lanes: Vec<Lane>,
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
            if is_explored { "all" } else { Method::default_for(problem) }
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
            lanes: Vec::new(),
            tolerance: settings.tolerance()?.map(|tolerance| Tolerance {
                is_open_ended: tolerance.is_open_ended && !is_explored,
                ..tolerance
            }),
            clock: Clock::new(
                budget,
                is_explored || settings.has(&MAX_TIME) && context.out.is_none(),
            ),
            out: context.out.clone().map(|sink| (sink, 0)),
            scene: None,
        })
    }

    fn run_to(&mut self, clock: u64) -> Result<()> {
        let Request { integrands, methods, setup, level, .. } = &self.request;
        for (position, method) in methods.iter().enumerate() {
            let planned = || Run::new(integrands, method, clock, setup);
            match self.lanes.get_mut(position) {
                Some(lane) if lane.run.suits(clock) => {}
                Some(lane) => (lane.run, lane.pictured) = (planned()?, 0),
                None => self.lanes.push(Lane {
                    run: planned()?,
                    entrant: MethodProgress::default(),
                    pictured: 0,
                }),
            }
            let lane = &mut self.lanes[position];
            lane.run.advance(clock, self.clock.budget, self.tolerance.as_ref())?;
            if self.clock.is_watched {
                lane.record(*level);
            }
        }
        if let Some((sink, _)) = self.out.as_ref().filter(|_| self.clock.now == 0) {
            sink.write_header(&self.lanes[0].run.draw_names())?;
        }
        let has_stopped = |lane: &Lane| lane.run.is_stopped() && lane.run.suits(self.clock.budget);
        self.clock.reach(clock, self.lanes.iter().all(has_stopped));
        self.write_draws(false)
    }

    fn write_draws(&mut self, is_final: bool) -> Result<()> {
        if let (Some((sink, next)), Some(lane)) = (&mut self.out, self.lanes.first()) {
            *next = lane.run.draws(*next, is_final, |columns| sink.write_columns(columns))?;
        }
        Ok(())
    }

    fn illustrate(&mut self, findings: &mut Findings) {
        let integrands = &self.request.integrands;
        let scene = self
            .scene
            .get_or_insert_with(|| Arc::new(Scene::new(&integrands.problem).unwrap_or_default()));
        let count = self.clock.now.min(HISTOGRAM_POINTS).min(integrands.horizon() / 16);
        let dots = count.min(if scene.dimensions == 1 { 64 } else { 512 });
        for (lane, result) in self.lanes.iter_mut().zip(&findings.results) {
            if lane.pictured != count {
                // A picture that is cut short belongs to a run that nobody is watching any more.
                let preview = |count: u64| lane.run.preview(count as usize).unwrap_or_default();
                lane.entrant.values =
                    Arc::new(Histogram::of(&preview(count).values, HISTOGRAM_BINS));
                (lane.entrant.preview, lane.pictured) = (Arc::new(preview(dots)), count);
            }
            lane.entrant.seconds_needed =
                self.tolerance.and_then(|tolerance| lane.seconds_needed(&tolerance, result));
            findings.entrants.push(lane.entrant.clone());
        }
        findings.scene = Arc::clone(scene);
    }
}

impl Lane {
    fn record(&mut self, level: f64) {
        let evidence = self.run.evidence();
        let history = &mut self.entrant.history;
        let samples = evidence.samples();
        let estimate = evidence.estimate();
        if !estimate.value.is_finite() {
            return;
        }
        // The newest milestone is provisional until it is far enough from the one before it.
        if matches!(history[..], [.., before, last] if (last.samples as f64) < MILESTONE * before.samples as f64)
        {
            history.pop();
        }
        history.retain(|milestone| milestone.samples < samples);
        history.push(ConvergencePoint {
            samples,
            estimate: estimate.value,
            half_width: estimate.half_width(level),
        });
    }

    /// Extrapolates at the rate that the error has fallen over the last few doublings.
    fn seconds_needed(&self, tolerance: &Tolerance, result: &Outcome) -> Option<f64> {
        let earlier =
            self.entrant.history.iter().rfind(|milestone| milestone.samples <= result.samples / 32);
        let slope = |earlier: &ConvergencePoint| {
            libm::log(earlier.half_width / result.half_width())
                / libm::log(result.samples as f64 / earlier.samples as f64)
        };
        let rate = earlier.map(slope).filter(|rate| *rate > 0.6).map_or(0.5, |rate| rate.min(1.5));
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
        self.clock.progress(self.lanes.iter().map(|lane| &lane.run))
    }

    fn findings(&mut self, detail: Detail) -> studies::Findings {
        let Request { integrands, skipped, level, .. } = &self.request;
        let results = self.lanes.iter().map(|lane| lane.run.outcome(*level)).collect();
        let mut findings =
            Findings::new(results, *level, integrands.problem.exact, skipped.clone());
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
