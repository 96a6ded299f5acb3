//! Proposals to start from, for a problem that has none.
//!
//! A random variable starts from its own distribution, so that its weights are equal until a
//! knob is turned. An interval gets a bell-shaped distribution over where a pilot finds the integrand.

use crate::error::Result;
use crate::methods::estimator::first_value;
use crate::model::{Axis, Domain};
use crate::problem::options::VAR;
use crate::problem::{Problem, Settings, declared_name};
use crate::random::{Generator, Streams};
use crate::stats::logs::{exp_each, max_of};
use crate::stats::moments::{dot, sum};
use crate::text::number::{exact, short, supported};

/// The uniforms that the pilot takes in all, and the most points.
const PILOT_UNIFORMS: usize = 1 << 17;
const PILOT_POINTS: usize = 8192;
/// With fewer effective points than this, the pilot has seen too little to aim by.
const FEWEST: f64 = 8.0;
/// A proposal should be wider than its target. In standard deviations of the target, these are the
/// scale of a normal, and of a logistic, whose heavier tails need less.
const NORMAL_SCALE: f64 = 2.0;
const LOGISTIC_SCALE: f64 = 0.7;

pub fn starting_proposals(problem: &Problem, settings: &Settings) -> Result<Vec<String>> {
    let model = &problem.target;
    let (columns, weights) = pilot(problem)?;
    let propose = |declaration: &String| {
        let name = declared_name(declaration);
        let is_named = |axis: &&Axis| declared_name(&axis.name) == name;
        let first = model.axes.iter().position(|axis| is_named(&axis))?;
        if let Domain::Distribution(_) = model.axes[first].domain {
            return Some(format!("{name} ~ {}", declaration.split_once('~')?.1.trim()));
        }
        let bounds = model.axes.iter().filter(is_named).map(|a| a.domain.numbers(model.graph()));
        let bounds = bounds.collect::<Option<Vec<_>>>()?.concat();
        let ends = [f64::min, f64::max].map(|pick| bounds.iter().copied().fold(f64::NAN, pick));
        Some(format!("{name} ~ {}", unimodal(ends, spread(&columns[first], &weights))))
    };
    Ok(settings.list(&VAR).iter().filter_map(propose).collect())
}

/// The variables at some plain points, and the size of the integrand at each. A very long path has
/// none.
fn pilot(problem: &Problem) -> Result<(Vec<Vec<f64>>, Vec<f64>)> {
    let mut model = problem.target.clone();
    let count = (PILOT_UNIFORMS / model.dimensions().max(1)).clamp(1, PILOT_POINTS);
    // A seed of its own keeps the suggestion the same from run to run.
    let mut stream = Streams::new(Generator::Xoshiro, 0).open(0, 0);
    let mut inputs = vec![vec![0.0; count]; model.dimensions().min(PILOT_UNIFORMS)];
    inputs.iter_mut().for_each(|column| stream.fill_uniform(column));
    let mut outputs = vec![first_value(&mut model)?, model.log_whole_weight()];
    outputs.extend(model.axes.iter().map(|axis| axis.node));
    if inputs.len() < model.dimensions() {
        return Ok((vec![Vec::new(); model.axes.len()], Vec::new()));
    }
    let mut columns = model.compile(&outputs).evaluate(&inputs, count);
    let variables = columns.split_off(2);
    let size = |(value, log_weight): (&f64, &f64)| {
        let log = log_weight + if problem.has_density() { 0.0 } else { libm::log(value.abs()) };
        if log.is_finite() { log } else { f64::NEG_INFINITY }
    };
    let logs = Vec::from_iter(columns[0].iter().zip(&columns[1]).map(size));
    let top = max_of(&logs);
    Ok((variables, exp_each(logs.iter().map(|log| log - top))))
}

/// The weighted mean and standard deviation, if the weights support them.
fn spread(values: &[f64], weights: &[f64]) -> Option<(f64, f64)> {
    let total = sum(weights);
    let centre = dot(values, weights) / total;
    let squares = Vec::from_iter(values.iter().map(|value| (value - centre) * (value - centre)));
    let sd = (dot(&squares, weights) / total).sqrt();
    (total * total >= FEWEST * dot(weights, weights) && sd.is_normal()).then_some((centre, sd))
}

/// A distribution on `low..high` that is somewhat wider than `spread`.
fn unimodal([low, high]: [f64; 2], spread: Option<(f64, f64)>) -> String {
    let is_bounded = (high - low).is_finite();
    let (centre, sd) = spread.unwrap_or(match is_bounded {
        true => (low / 2.0 + high / 2.0, (high - low) / 2.0),
        false => (0.0_f64.max(low).min(high), 1.0),
    });
    let centre = supported(centre, sd);
    let distribution = match is_bounded {
        true => format!("normal({centre}, {})", short(NORMAL_SCALE * sd, 2)),
        false => format!("logistic({centre}, {})", short(LOGISTIC_SCALE * sd, 2)),
    };
    let end = |end: f64| if end.is_finite() { exact(end) } else { end.to_string() };
    match low.is_finite() || high.is_finite() {
        true => format!("truncated({distribution}, {}, {})", end(low), end(high)),
        false => distribution,
    }
}
