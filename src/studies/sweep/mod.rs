//! The answer as a curve in one parameter, for any view whose results have an estimate.
//!
//! Each value of the parameter gets a study of its own, on the same seed, method and budget. These
//! common random numbers make neighbouring errors alike, so the curve is smoother than its band.

mod curve;
mod request;

use rayon::prelude::*;

pub use curve::{Curve, Quantity};
pub use request::{KEY, SWEEP, next, of_knob};

use self::curve::Point;
use self::request::Request;
use super::{Context, Detail, Mode, Status, Study, View};
use crate::error::{Error, ErrorKind, Result};
use crate::problem::options::{MAX_TIME, METHOD};
use crate::problem::{Settings, known};

/// The method of a sweep whose view is running all of its methods.
const GENERAL_METHOD: &str = "auto";

enum State {
    Waiting(Settings),
    Running(Box<dyn Study>),
    /// Only the answer is kept, so that finished values take no memory.
    Done(Point),
}

/// The studies at each value of the parameter.
pub struct Sweep {
    view: &'static View,
    context: Context,
    states: Vec<(f64, State)>,
    /// The curve, without its points.
    outline: Curve,
    /// Whether the studies keep pace with the main one, since the run may be looked at or stopped
    /// early. Otherwise they run one at a time, in the memory of one.
    is_in_step: bool,
    is_main_done: bool,
    finished_evaluations: u64,
}

impl Sweep {
    /// The sweep that `settings` ask for, beside `main`, the study of the settings as they are.
    pub fn start(
        view: &'static View,
        settings: &Settings,
        context: &Context,
        main: &dyn Study,
    ) -> Result<Option<Self>> {
        let Some((quantity, text)) = view.swept_quantity().zip(settings.text(&SWEEP)) else {
            return Ok(None);
        };
        let request =
            Request::new(view, text, settings).map_err(|error| error.within("--sweep"))?;
        let mut pinned = settings.clone();
        main.pin(&mut pinned);
        let mut base = settings.clone();
        base.unset(&SWEEP);
        base.set(&METHOD, method(view, &pinned));
        let at = |&value: &f64| {
            let mut settings = request.parameter.set(&base, value);
            known::reconcile(&mut base.clone(), &base, &mut settings);
            (value, State::Waiting(settings))
        };
        Ok(Some(Self {
            view,
            context: Context { out: None, is_plotted: false, ..context.clone() },
            states: request.values.iter().map(at).collect(),
            outline: Curve {
                name: request.parameter.name.clone(),
                points: Vec::new(),
                present: request.parameter.value,
                is_geometric: request.is_geometric,
                method: method(view, &pinned).to_owned(),
                level: settings.level()?,
                quantity,
            },
            is_in_step: context.mode == Mode::Explorer || settings.has(&MAX_TIME),
            is_main_done: false,
            finished_evaluations: 0,
        }))
    }

    /// Takes `main` and the sweep's own studies about `steps` further.
    pub fn advance(&mut self, main: &mut dyn Study, mut steps: u64) -> Result<Status> {
        if !self.is_main_done {
            let before = main.progress().steps;
            let status = main.advance(steps)?;
            let taken = main.progress().steps.saturating_sub(before);
            self.is_main_done = status == Status::Done;
            steps = if self.is_main_done { steps.max(taken) } else { taken };
            if !self.is_in_step || steps == 0 {
                return Ok(Status::Running);
            }
        }
        let open = self.states.iter_mut().filter(|(_, state)| !matches!(state, State::Done(_)));
        let open = Vec::from_iter(open.take(if self.is_in_step { usize::MAX } else { 1 }));
        let advance = |(value, state): &mut (f64, State)| {
            state.advance(*value, steps, self.view, &self.context)
        };
        self.finished_evaluations += open.into_par_iter().map(advance).sum::<Result<u64>>()?;
        let mut failures = self.states.iter().map(|(_, state)| state.failure());
        if let Some(first) = failures.next().flatten().filter(|_| failures.all(|f| f.is_some())) {
            let place = format!("--sweep fails at every value; at {}", self.states[0].0);
            return Err(first.clone().within(&place));
        }
        let is_done = self.is_main_done && self.finished() == self.states.len();
        Ok(if is_done { Status::Done } else { Status::Running })
    }

    fn finished(&self) -> usize {
        self.states.iter().filter(|(_, state)| matches!(state, State::Done(_))).count()
    }

    /// The share of all the work that is done, given the main study's share of its own.
    pub fn share_done(&self, main: f64) -> f64 {
        match self.is_in_step {
            true => main,
            false => (main + self.finished() as f64) / (1.0 + self.states.len() as f64),
        }
    }

    pub fn evaluations(&self) -> u64 {
        let running = self.states.iter().map(|(_, state)| match state {
            State::Running(study) => study.progress().evaluations,
            _ => 0,
        });
        self.finished_evaluations + running.sum::<u64>()
    }

    /// What is known now.
    pub fn curve(&mut self) -> Curve {
        let point = |(value, state): &mut (f64, State)| match state {
            State::Waiting(_) => None,
            State::Running(study) => Some(Point::new(*value, &study.findings(Detail::Report))),
            State::Done(point) => Some(point.clone()),
        };
        Curve {
            points: self.states.par_iter_mut().filter_map(point).collect(),
            ..self.outline.clone()
        }
    }
}

impl State {
    /// Gives the evaluations of the study, if it has just finished. A value at which the problem
    /// makes no sense leaves a gap in the curve, and does not end the sweep.
    fn advance(&mut self, value: f64, steps: u64, view: &View, context: &Context) -> Result<u64> {
        let mut attempt = || {
            if let Self::Waiting(settings) = self {
                *self = Self::Running((view.start)(settings, context)?);
            }
            let Self::Running(study) = self else { return Ok(0) };
            if study.advance(steps)? != Status::Done {
                return Ok(0);
            }
            let evaluations = study.progress().evaluations;
            *self = Self::Done(Point::new(value, &study.findings(Detail::Report)));
            Ok::<_, Error>(evaluations)
        };
        match attempt() {
            Err(error) if error.kind() != ErrorKind::Abandoned => {
                *self = Self::Done(Point::failed(value, error));
                Ok(0)
            }
            outcome => outcome,
        }
    }

    fn failure(&self) -> Option<&Error> {
        match self {
            Self::Done(point) => point.failure.as_ref(),
            _ => None,
        }
    }
}

/// The first of the methods that `pinned` lists.
fn method<'a>(view: &'a View, pinned: &'a Settings) -> &'a str {
    let general = view.methods.iter().find(|name| **name == GENERAL_METHOD);
    let first = pinned.text(&METHOD).and_then(|list| list.split(',').next()).map(str::trim);
    first.filter(|name| *name != "all").or(general.or(view.methods.first()).copied()).unwrap_or("")
}
