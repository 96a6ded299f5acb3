//! Laplace's approximation. With h the log of the whole integrand and H = −h″ at its mode, the
//! integral is about eʰ·(2π)^(d/2)/√det H.
//!
//! With a density the answer is a ratio of two such fits (Tierney and Kadane, JASA 81, 1986). The
//! method has no error bar of its own.

use std::f64::consts::TAU;

use super::integrand::value_or_one;
use super::mode::{self, ModeFailure, Objective, Peak};
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::model::{Binary, Domain, Id, Model, Sampling, Tape};
use crate::problem::Problem;
use crate::random::{Generator, Streams};
use crate::text::number::{grouped, short};

/// A Hessian by differences takes d² evaluations.
const MAX_DIMENSIONS: usize = 100;
/// Points that are tried for a start.
const STARTS: usize = 512;
/// The points of a slice, and the widths that it reaches either side of the mode.
const SLICE_POINTS: usize = 200;
const SLICE_HALF_WIDTH: f64 = 4.5;

#[derive(Clone, Debug)]
pub struct Fit {
    pub estimate: f64,
    pub log_normalizer: Option<f64>,
    pub mode: Vec<f64>,
    pub evaluations: u64,
    /// Along the first axis through the mode: the place, the integrand and the fitted Gaussian,
    /// the last two as shares of the peak.
    pub slice: Vec<[f64; 3]>,
}

/// A log integrand that counts its evaluations against a budget.
struct Counted<'a> {
    tape: Tape,
    spent: u64,
    budget: u64,
    cancel: &'a Cancel,
}

impl Objective for Counted<'_> {
    fn heights(&mut self, columns: &[Vec<f64>]) -> Result<Vec<f64>> {
        self.cancel.check()?;
        self.spent += columns[0].len() as u64;
        if self.spent > self.budget {
            let budget = grouped(self.budget);
            return Err(Error::input(format!("it found no maximum within {budget} evaluations"))
                .with_hint("Raise -n."));
        }
        let heights = self.tape.evaluate(columns, columns[0].len()).swap_remove(0);
        Ok(heights.into_iter().map(|h| if h.is_nan() { f64::NEG_INFINITY } else { h }).collect())
    }
}

/// What the problem gives for the constant 1, which a shift is multiplied by.
fn volume(model: &Model) -> Option<f64> {
    let intervals = model.axes.iter().filter(|axis| matches!(axis.domain, Domain::Interval { .. }));
    let widths = intervals.map(|axis| axis.domain.numbers(model.graph()).map(|to| to[1] - to[0]));
    let volume = if model.log_density.is_some() { Some(1.0) } else { widths.product() };
    volume.filter(|volume: &f64| volume.is_finite())
}

/// Why it cannot be tried, if it cannot.
pub fn obstacle(problem: &Problem, shift: f64) -> Option<String> {
    let model = &problem.target;
    if let Some(axis) = model.axes.iter().find(|axis| axis.domain.is_discrete()) {
        Some(format!("it needs continuous variables, and {} is discrete", axis.name))
    } else if !(1..=MAX_DIMENSIONS).contains(&model.axes.len()) {
        Some(format!("it needs from 1 to {MAX_DIMENSIONS} variables"))
    } else if shift != 0.0 && model.formula.is_none() {
        Some("--shift is added to FORMULA, and there is none".to_owned())
    } else if shift != 0.0 && volume(model).is_none() {
        Some("--shift needs ranges that are finite and fixed, to be taken off again".to_owned())
    } else {
        None
    }
}

/// The variables' values at their centre and at scattered points, which no seed changes.
fn starts(model: &Model) -> Vec<Vec<f64>> {
    let mut stream = Streams::new(Generator::Xoshiro, 0).open(0, 0);
    let mut uniforms = vec![vec![0.5; STARTS]; model.axes.len()];
    uniforms.iter_mut().for_each(|column| stream.fill_uniform(&mut column[1..]));
    let nodes: Vec<Id> = model.axes.iter().map(|axis| axis.node).collect();
    model.compile(&nodes).evaluate(&uniforms, STARTS)
}

fn quartile_range(column: &[f64]) -> f64 {
    let mut sorted = column.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    sorted[3 * STARTS / 4] - sorted[STARTS / 4]
}

fn peak(objective: &mut Counted, starts: &[Vec<f64>], model: &Model, what: &str) -> Result<Peak> {
    let heights = objective.heights(starts)?.into_iter().enumerate();
    let best = heights.filter(|(_, h)| h.is_finite()).max_by(|a, b| a.1.total_cmp(&b.1));
    let (lane, height) = best.ok_or_else(|| {
        Error::input(format!(
            "{what} is not positive at any point tried, so it has no maximum to fit"
        ))
        .with_hint("Lift it with --shift C, or narrow the ranges to where it lives.")
    })?;
    let at = starts.iter().map(|column| column[lane]).collect();
    let scales: Vec<f64> = starts.iter().map(|column| quartile_range(column)).collect();
    mode::find(objective, at, height, &scales)?.map_err(|miss| {
        let (at, failure) = match miss {
            ModeFailure::NoInterior(at) => (at, "no interior maximum: the search ended"),
            ModeFailure::NotQuadratic(at) => {
                (at, "no curvature to fit: its maximum is flat or a kink")
            }
        };
        let values = model.axes.iter().zip(at).take(4);
        let place: Vec<_> =
            values.map(|(axis, x)| format!("{} = {}", axis.name, short(x, 4))).collect();
        Error::input(format!("{what} has {failure} near {}", place.join(", ")))
            .with_hint("Laplace needs one smooth peak inside the ranges. Try -m gauss.")
    })
}

fn log_integral(peak: &Peak) -> f64 {
    peak.height + 0.5 * (peak.at.len() as f64 * libm::log(TAU) - peak.log_determinant)
}

fn slice(tape: &Tape, peak: &Peak) -> Vec<[f64; 3]> {
    let score = |index: usize| SLICE_HALF_WIDTH * (2.0 * index as f64 / SLICE_POINTS as f64 - 1.0);
    let mut columns: Vec<_> = peak.at.iter().map(|x| vec![*x; SLICE_POINTS]).collect();
    columns[0].iter_mut().enumerate().for_each(|(index, x)| *x += score(index) * peak.widths[0]);
    let heights = tape.evaluate(&columns, SLICE_POINTS).swap_remove(0);
    let row = |(index, height): (usize, f64)| {
        let z = score(index);
        [columns[0][index], libm::exp(height - peak.height), libm::exp(-0.5 * z * z)]
    };
    heights.into_iter().enumerate().map(row).collect()
}

/// Fits f + `shift`, and takes the shift off again.
pub fn fit(problem: &Problem, shift: f64, budget: u64, cancel: &Cancel) -> Result<Fit> {
    let mut model = problem.model(Sampling::Given)?;
    let value = value_or_one(&mut model)?;
    let graph = &mut model.scope.graph;
    let log_weight = model.log_weight.unwrap_or_else(|| graph.constant(0.0));
    let lifted = graph.with(Binary::Add, value, shift);
    let log_value = graph.log_of_weight(lifted);
    let whole = graph.binary(Binary::Add, log_value, log_weight);

    let starts = starts(&problem.target);
    let mut objective = Counted { tape: model.compile(&[log_weight]), spent: 0, budget, cancel };
    let density =
        problem.has_density().then(|| peak(&mut objective, &starts, &model, "the density"));
    let log_normalizer = density.transpose()?.as_ref().map(log_integral);
    objective.tape = model.compile(&[whole]);
    let top = peak(&mut objective, &starts, &model, "the integrand")?;

    let point: Vec<_> = top.at.iter().map(|x| [*x]).collect();
    let orientation = model.compile(&[model.jacobian]).evaluate(&point, 1)[0][0];
    let sign = if problem.has_density() { 1.0 } else { orientation };
    let integral = sign * libm::exp(log_integral(&top) - log_normalizer.unwrap_or(0.0));
    if !integral.is_finite() {
        return Err(Error::input("the fitted Gaussian's integral overflows"));
    }
    Ok(Fit {
        estimate: match log_normalizer.filter(|_| model.formula.is_none()) {
            Some(log_normalizer) => log_normalizer,
            None => integral - shift * volume(&problem.target).unwrap_or(0.0),
        },
        log_normalizer,
        slice: slice(&objective.tape, &top),
        mode: top.at,
        evaluations: objective.spent,
    })
}
