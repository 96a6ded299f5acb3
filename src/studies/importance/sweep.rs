//! The standard error and the effective sample size against one parameter.

use rayon::prelude::*;
use serde::Serialize;

use super::Target;
use crate::error::{Error, Result};
use crate::methods::estimator::{Integrands, Method, Run, Setup};
use crate::methods::importance::has_infinite_range;
use crate::methods::importance::{Candidate, Pool};
use crate::model::Machine;
use crate::problem::parameter::{self, Parameter, grid};
use crate::problem::{Problem, Settings};
use crate::stats::{Code, Warning};
use crate::text::number::short;

/// The gaps between the first candidates, and between the best one's neighbours.
const COARSE: u32 = 24;
const FINE: u32 = 8;
/// The most evaluations of the run that checks the winner.
const CHECK: u64 = 1 << 16;
/// Without a range, a location is swept this many standard deviations either way, which reaches an
/// event of one in a billion, and a scale by this factor either way.
const SHIFT_SDS: f64 = 6.0;
const SCALE_FACTOR: f64 = 8.0;

/// What to sweep.
pub struct SweepRequest {
    parameter: Parameter,
    ends: [f64; 2],
    dimensions: usize,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Point {
    pub value: f64,
    /// Infinite where the proposal never reaches part of the integrand.
    pub std_error: f64,
    pub ess: f64,
}

#[derive(Clone, Debug, Serialize)]
pub struct Sweep {
    #[serde(rename = "swept")]
    pub name: String,
    #[serde(rename = "sweep")]
    pub points: Vec<Point>,
    pub best: Option<f64>,
    /// Reasons not to trust the best value.
    #[serde(rename = "sweep_warnings")]
    pub warnings: Vec<Warning>,
    /// The value that the parameter has in the problem.
    #[serde(skip)]
    pub present: f64,
    /// Whether the values are spaced by factors.
    #[serde(skip)]
    pub is_geometric: bool,
    /// The problem at the best value.
    #[serde(skip)]
    pub adopted: Option<Settings>,
}

impl Sweep {
    /// This sweep, which is of one evaluation, for a run of `samples`.
    pub(super) fn at(&self, samples: u64) -> Self {
        let mut scaled = self.clone();
        let samples = samples as f64;
        for point in &mut scaled.points {
            point.std_error /= samples.sqrt();
            point.ess *= samples;
        }
        scaled
    }

    pub fn best_point(&self) -> Option<&Point> {
        self.points.iter().find(|point| Some(point.value) == self.best)
    }

    /// Whether the best value is an end of the range, so that a better one may lie beyond.
    pub fn is_at_edge(&self) -> bool {
        let ends = [self.points.first(), self.points.last()];
        ends.into_iter().flatten().any(|end| Some(end.value) == self.best)
    }
}

/// The range for a sweep that gives none: by factors for a parameter that cannot change sign, and
/// otherwise by a few of the proposal's widths.
fn usual_ends(parameter: &Parameter, problem: &Problem, settings: &Settings) -> [f64; 2] {
    let value = parameter.value;
    let is_scale = value > 0.0
        && (!parameter.name.contains('.') && !moves_centre(parameter, problem, settings)
            || Problem::new(&parameter.set(settings, -value)).is_err());
    let half_range =
        SHIFT_SDS * quantiles(problem).map_or(1.0, |[low, _, high]| (high - low) / 2.0);
    let half_range = if half_range.is_normal() { half_range.abs() } else { SHIFT_SDS };
    let ends = if is_scale {
        [value / SCALE_FACTOR, value * SCALE_FACTOR]
    } else {
        [value - half_range, value + half_range]
    };
    let fine = grid(ends, COARSE, is_scale);
    [fine[1.min(fine.len() - 1)], fine[fine.len().saturating_sub(2)]]
}

/// The first proposal's median, between its values one standard deviation of a normal either side.
fn quantiles(problem: &Problem) -> Option<[f64; 3]> {
    let model = problem.proposed.as_ref()?;
    let axis = model.axes.iter().find(|axis| axis.proposal.is_some())?;
    let tape = model.compile(&[axis.node]);
    let mut machine = Machine::default();
    tape.run(&mut machine, 3, |_, out| out[..3].copy_from_slice(&[0.16, 0.5, 0.84]));
    tape.output(&machine, 0)[..3].try_into().ok()
}

/// Whether the parameter shifts the proposal and leaves its width alone.
fn moves_centre(parameter: &Parameter, problem: &Problem, settings: &Settings) -> bool {
    let moved = Problem::new(&parameter.set(settings, 2.0 * parameter.value)).ok();
    quantiles(problem).zip(moved.as_ref().and_then(quantiles)).is_some_and(|(old, new)| {
        ((new[2] - new[0]) - (old[2] - old[0])).abs() < (new[1] - old[1]).abs() / 100.0
    })
}

impl SweepRequest {
    /// Reads `g=0.1..2`, or `g`.
    pub fn new(
        text: &str,
        parameters: &[Parameter],
        problem: &Problem,
        settings: &Settings,
    ) -> Result<Self> {
        let within = |error: Error| error.within("--sweep");
        let model = &problem.target;
        let mut scope = model.scope.clone();
        let (parameter, ends) =
            Parameter::read_range(parameters, text, |end| scope.number(end)).map_err(within)?;
        let mut unproposed = model.axes.iter().filter(|axis| axis.proposal.is_none());
        if let Some(axis) = unproposed.find(|axis| has_infinite_range(model, axis)) {
            let message = format!("`{}` has an infinite range, and no proposal", axis.name);
            return Err(within(Error::input(message)).with_hint("Give it one with -q."));
        }
        let ends = ends.unwrap_or_else(|| usual_ends(parameter, problem, settings));
        Ok(Self { parameter: parameter.clone(), ends, dimensions: problem.dimensions() })
    }

    fn candidates(
        &self,
        values: &[f64],
        settings: &Settings,
        setup: &Setup,
    ) -> Vec<Result<Candidate>> {
        let candidate = |&value: &f64| {
            setup.cancel.check()?;
            let candidate = Candidate::new(&self.parameter.set(settings, value))?;
            match candidate.dimensions() == self.dimensions {
                true => Ok(candidate),
                false => Err(Error::input("the number of variables changes")),
            }
        };
        values.par_iter().map(candidate).collect()
    }

    /// Sweeps the problem in `settings`, for the unbiased or the self-normalised estimator.
    pub fn run(&self, settings: &Settings, is_unbiased: bool, setup: &Setup) -> Result<Sweep> {
        let name = &self.parameter.name;
        let is_geometric = parameter::is_geometric(self.ends);
        let values = grid(self.ends, COARSE, is_geometric);
        let candidates = self.candidates(&values, settings, setup);
        setup.cancel.check()?;
        let valid = Vec::from_iter(candidates.iter().flatten());
        let mut failures = values.iter().zip(&candidates);
        if let Some((value, error)) = failures
            .find_map(|(value, candidate)| Some((value, candidate.as_ref().err()?)))
            .filter(|_| valid.len() < 2)
        {
            return Err(error
                .clone()
                .within(&format!("--sweep, at {name} = {}", short(*value, 6))));
        }
        let pool = Pool::new(&valid, setup)?;
        let assess = |values: &[f64], candidates: &[Result<Candidate>]| -> Vec<Point> {
            let point = |(&value, candidate): (&f64, &Result<Candidate>)| {
                let wanted = candidate.as_ref().ok().filter(|_| setup.cancel.check().is_ok());
                let found = wanted.map(|candidate| pool.efficiency(candidate, is_unbiased));
                let (std_error, ess) = found.map_or((f64::NAN, f64::NAN), |s| (s.sd, s.ess_share));
                Point { value, std_error, ess }
            };
            values.par_iter().zip(candidates).map(point).collect()
        };
        let mut points = assess(&values, &candidates);
        if let Some(best) = least(&points) {
            let around = [best.saturating_sub(1), (best + 1).min(values.len() - 1)];
            let mut finer = grid(around.map(|index| values[index]), FINE, false);
            finer.retain(|value| !values.contains(value));
            points.extend(assess(&finer, &self.candidates(&finer, settings, setup)));
            points.sort_by(|a, b| a.value.total_cmp(&b.value));
        }
        let best = least(&points).map(|index| points[index].value);
        let adopted = best.map(|value| self.parameter.set(settings, value));
        let warnings = match best.zip(adopted.as_ref()) {
            Some((value, adopted)) => {
                let lead = format!("Even the best value, {name} = {}, fails.", short(value, 6));
                let restate = |w: Warning| Warning::new(w.code, format!("{lead} {}", w.message));
                check(adopted, is_unbiased, setup)?.into_iter().map(restate).collect()
            }
            None => vec![Warning::new(
                Code::NoHits,
                format!("No value of {name} reaches the whole integrand. Try a wider range."),
            )],
        };
        setup.cancel.check()?;
        let name = name.clone();
        let present = self.parameter.value;
        Ok(Sweep { name, points, best, warnings, present, is_geometric, adopted })
    }
}

/// The position of the least standard error. Of equals, it is the one with the most even weights.
fn least(points: &[Point]) -> Option<usize> {
    let finite = (0..points.len()).filter(|&index| points[index].std_error.is_finite());
    finite.min_by(|&a, &b| {
        let a = points[a];
        let b = points[b];
        a.std_error.total_cmp(&b.std_error).then(b.ess.total_cmp(&a.ess))
    })
}

/// The warnings of a short run. The pool cannot show what every candidate misses, but this can.
fn check(settings: &Settings, is_unbiased: bool, setup: &Setup) -> Result<Vec<Warning>> {
    let mut problem = Problem::new(settings)?;
    if !is_unbiased {
        problem = Problem::new(&Target::of(&problem).as_density(settings))?;
    }
    let integrands = Integrands::new(problem)?;
    let method = Method::parse("importance")?;
    let run = Run::complete(&integrands, &method, CHECK.min(integrands.horizon()), setup)?;
    Ok(run.outcome(settings.level()?).warnings)
}
