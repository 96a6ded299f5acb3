//! The filters of each chosen scheme, going through the steps together.
//!
//! A headless run counts steps. The explorer counts their stages, so that one press of the step key
//! shows a move, a weighing or a resampling.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::findings::{FilterResult, Findings};
use super::out::StepTable;
use super::pictures::{Pictures, Series, Stage};
use super::{METHODS, PARTICLES, RESAMPLE_BELOW, VIEW};
use crate::error::{Error, Result};
use crate::methods::estimator::element_names;
use crate::methods::particles::{Ensemble, MIN_PARTICLES, Options, most_particles};
use crate::methods::resampling::Scheme;
use crate::methods::simulator::Simulator;
use crate::model::Sampling;
use crate::problem::known::mentions;
use crate::problem::options::{DENSITY, FORMULA, LOG_DENSITY, MAX_TIME, STEP, STEPS, VAR};
use crate::problem::{Problem, Settings, Steps};
use crate::random::Streams;
use crate::stats::{Code, Warning};
use crate::studies::shared::InputNotes;
use crate::studies::{self, Context, Detail, Mode, Progress, Status, Study};
use crate::text::number::{count_literal, grouped};

const STAGES: u64 = Stage::ALL.len() as u64;
/// The most work in one call of `advance`, in additions, unless one step has more. It is about a
/// tenth of a second, so that `--max-time` and Ctrl-C are soon heard.
const CALL_WORK: u64 = 1 << 30;
/// The work of weighing and resampling one particle, and the most steps in one call.
const WEIGHING_WORK: u64 = 32;
const CALL_STEPS: u64 = 1 << 12;
/// A filter that takes this many steps at a time mostly finds its particles in the cache.
const CACHED_STEPS: u64 = 16;
/// How long a turned knob may wait for the filter to be back where it was.
const REFILTER_TIME: Duration = Duration::from_millis(150);

struct Run {
    method: &'static str,
    streams: Streams,
    ensemble: Ensemble,
    pictures: Pictures,
    seconds: f64,
}

struct FilterStudy {
    simulator: Simulator,
    runs: Vec<Run>,
    /// The findings that do not change.
    setting: Findings,
    is_vector: bool,
    is_explored: bool,
    stages: u64,
    out: Option<StepTable>,
}

pub fn start(settings: &Settings, context: &Context) -> Result<Box<dyn Study>> {
    let problem = Problem::new(settings)?;
    problem.require_finite_steps()?;
    let Some(Steps::Finite(steps)) = problem.steps() else {
        return Err(Error::input("a filter needs a model with steps").with_hint(
            "For example: -v 'x ~ normal(0, 1)' --step 'x ~ normal(x, 1)' --step 'observe y[t] ~ normal(x, 1)'.",
        ));
    };
    let simulator = Simulator::new(&problem, steps as u64, Sampling::Standard)?;
    let chosen = VIEW.chosen_methods(settings)?.map_or(vec![0], |(chosen, _)| chosen);
    if context.out.is_some() && chosen.len() > 1 {
        return Err(Error::input("--out writes the steps of one scheme")
            .with_hint("Name one, as in -m systematic."));
    }
    let most = most_particles(&simulator) / chosen.len() as u64;
    let particles = settings.count(&PARTICLES, MIN_PARTICLES..=most)?.unwrap_or(most);
    let threshold = problem.real(&RESAMPLE_BELOW)?.filter(|share| (0.0..=1.0).contains(share));
    let threshold = threshold
        .ok_or_else(|| Error::input("--resample-below must be from 0 to 1, such as 0.5"))?;
    let is_explored = context.mode == Mode::Explorer;
    let streams = settings.streams()?;
    let run = |index: usize| {
        let scheme = Scheme::ALL.into_iter().find(|scheme| scheme.name() == METHODS[index]);
        let options = Options {
            particles,
            scheme,
            threshold,
            records_steps: is_explored || context.out.is_some(),
            is_traced: is_explored,
            cancel: context.cancel.clone(),
        };
        Run::new(METHODS[index], options, streams.fork(scheme.map_or(0, Scheme::stream), 0))
    };
    let has_formula = simulator.elements() > 0;
    let (quantities, is_vector) = match settings.text(&FORMULA) {
        Some(formula) => match element_names(&mut problem.target.clone())? {
            names if names.is_empty() => (vec![formula.trim().to_owned()], false),
            names => (names, true),
        },
        None => (simulator.state().to_vec(), simulator.width() > 1),
    };
    Ok(Box::new(FilterStudy {
        runs: chosen.into_iter().map(run).collect(),
        is_vector,
        is_explored,
        stages: 0,
        out: context.out.clone().map(|sink| StepTable::new(sink, quantities.len())).transpose()?,
        setting: Findings {
            level: settings.level()?,
            quantities,
            results: Vec::new(),
            input: InputNotes::of(&problem),
            has_formula,
            steps: simulator.steps(),
            stage: Stage::default(),
            threshold,
            observed: Arc::from(Series::all(&simulator)),
        },
        simulator,
    }))
}

impl Run {
    fn new(method: &'static str, options: Options, streams: Streams) -> Self {
        let ensemble = Ensemble::new(options, streams.clone());
        Self { method, streams, ensemble, pictures: Pictures::default(), seconds: 0.0 }
    }

    fn advance(&mut self, simulator: &Simulator, goal: u64, out: Option<&StepTable>) -> Result<()> {
        let began = Instant::now();
        let mut rows = Vec::new();
        self.ensemble.advance(simulator, goal, |record| {
            self.pictures.record(&record, simulator.steps());
            rows.extend(out.map(|_| record));
        })?;
        self.seconds += began.elapsed().as_secs_f64();
        out.map_or(Ok(()), |out| out.write(&rows))
    }

    /// Keeping pictures would slow a headless run, so that is repeated if they are wanted after all.
    fn pictures(&self, simulator: &Simulator) -> Result<Pictures> {
        let Some(trace) = self.ensemble.trace() else {
            let options =
                Options { records_steps: true, is_traced: true, ..self.ensemble.options.clone() };
            let mut again = Self::new(self.method, options, self.streams.clone());
            again.advance(simulator, self.ensemble.t, None)?;
            return again.pictures(simulator);
        };
        Ok(Pictures {
            particles: trace.particles.clone(),
            ancestry: trace.ancestry(),
            ..self.pictures.clone()
        })
    }
}

impl FilterStudy {
    /// The step that is being shown.
    fn t(&self) -> u64 {
        self.stages.div_ceil(STAGES)
    }

    fn particles(&self) -> u64 {
        self.runs.iter().map(|run| run.ensemble.options.particles).sum()
    }

    fn most_steps_in_a_call(&self) -> u64 {
        let work = self.particles().saturating_mul(self.simulator.step_cost() + WEIGHING_WORK);
        (CALL_WORK / work).clamp(1, CALL_STEPS)
    }

    /// The unit of progress, and the stages in one.
    fn unit(&self) -> (&'static str, u64) {
        if self.is_explored { ("stages", 1) } else { ("steps", STAGES) }
    }

    fn result(&self, run: &Run, detail: Detail) -> Option<FilterResult> {
        let (posterior, mut warnings) = run.ensemble.posterior(&self.simulator)?;
        if !self.is_explored && self.t() < self.simulator.steps() {
            let message = format!(
                "The run stopped after step {} of {}, so these are that step's figures. Allow more time, or lower -n.",
                grouped(self.t()),
                grouped(self.simulator.steps())
            );
            warnings.push(Warning::new(Code::NotConverged, message));
        }
        // A repeated run fails only if it is abandoned, and then nobody sees the pictures.
        let pictures =
            (detail == Detail::Screen).then(|| run.pictures(&self.simulator).unwrap_or_default());
        Some(FilterResult {
            seconds: run.seconds,
            warnings,
            pictures: pictures.unwrap_or_default(),
            ..FilterResult::new(
                run.method,
                &run.ensemble,
                &posterior,
                self.setting.level,
                self.is_vector,
            )
        })
    }
}

impl Study for FilterStudy {
    fn advance(&mut self, steps: u64) -> Result<Status> {
        let asked = steps.saturating_mul(self.unit().1).min(STAGES * self.most_steps_in_a_call());
        let end = STAGES * self.simulator.steps();
        // A quick run shows whole steps, or its picture of the latest would flicker.
        let whole = if asked < STAGES { 1 } else { STAGES };
        self.stages = (self.stages + asked).next_multiple_of(whole).min(end);
        let goal = self.t();
        for run in &mut self.runs {
            run.advance(&self.simulator, goal, self.out.as_ref())?;
        }
        Ok(if self.stages == end { Status::Done } else { Status::Running })
    }

    fn progress(&self) -> Progress {
        let (unit, stages) = self.unit();
        Progress {
            steps: self.stages / stages,
            unit,
            budget: Some(STAGES * self.simulator.steps() / stages),
            evaluations: self.t().saturating_mul(self.particles()),
        }
    }

    fn least_stride(&self) -> u64 {
        if self.is_explored { STAGES } else { CACHED_STEPS }
    }

    fn head_start_time(&self) -> Option<Duration> {
        Some(REFILTER_TIME)
    }

    fn findings(&mut self, detail: Detail) -> studies::Findings {
        Findings {
            results: self.runs.iter().filter_map(|run| self.result(run, detail)).collect(),
            stage: Stage::ALL[((self.stages + STAGES - 1) % STAGES) as usize],
            ..self.setting.clone()
        }
        .into()
    }

    /// Fewer steps are the start of the whole run, unless the model itself changes with them.
    fn pin(&self, settings: &mut Settings) {
        settings.unset(&MAX_TIME);
        let texts = [&FORMULA, &VAR, &STEP].into_iter().flat_map(|option| settings.list(option));
        let sees_end = settings.has(&DENSITY) || settings.has(&LOG_DENSITY);
        let is_prefix = !sees_end && !texts.into_iter().any(|text| mentions(text, STEPS.name));
        if is_prefix && (1..self.simulator.steps()).contains(&self.t()) {
            settings.set(&STEPS, count_literal(self.t()));
        }
    }
}
