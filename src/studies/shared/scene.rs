//! The backdrop of the picture of the samples: the variables' ranges, and the formula's curve.

use crate::error::Result;
use crate::methods::estimator::{first_value, pictured_value};
use crate::model::{Model, Sampling};
use crate::problem::Problem;
use crate::stats::moments::sum;

const CURVE_POINTS: usize = 400;
const SURVEY_POINTS: usize = 2048;
/// The share of the integrand that is left off each end of an infinite axis.
const TRIMMED: f64 = 0.001;

#[derive(Clone, Debug, Default)]
pub struct Scene {
    pub dimensions: usize,
    /// The names of the first two variables, or of the only one.
    pub names: Vec<String>,
    /// The range to show of each of those, where the problem suggests one.
    pub ranges: Vec<Option<[f64; 2]>>,
    /// In one dimension, the formula across that range.
    pub curve: Vec<(f64, f64)>,
}

impl Scene {
    pub fn new(problem: &Problem) -> Result<Self> {
        let model = &problem.target;
        let dimensions = problem.dimensions();
        let shown = || model.axes.iter().take(2);
        let bounded = |axis| {
            Some(model.range(axis))
                .map(|range| [range.low, range.high])
                .filter(|[low, high]| (high - low).is_normal())
        };
        let mut scene = Self {
            dimensions,
            names: shown().map(|axis| axis.name.clone()).collect(),
            ranges: shown().map(bounded).collect(),
            curve: Vec::new(),
        };
        if dimensions != 1 || model.axes.is_empty() {
            return Ok(scene);
        }
        let mut range = scene.ranges[0];
        if range.is_none() {
            for model in [model].into_iter().chain(&problem.proposed) {
                let [low, high] = bulk(model.clone())?;
                range = Some(range.map_or([low, high], |[from, to]| [from.min(low), to.max(high)]));
            }
        }
        scene.ranges[0] = range.filter(|[low, high]| (high - low).is_normal());
        if let Some([low, high]) = scene.ranges[0].filter(|_| !model.axes[0].domain.is_discrete()) {
            let xs: Vec<f64> = midpoints(CURVE_POINTS).map(|u| low + (high - low) * u).collect();
            let mut given = problem.model(Sampling::Given)?;
            let value = pictured_value(&mut given)?;
            let values = given.compile(&[value]).evaluate(&[&xs], xs.len()).swap_remove(0);
            scene.curve = xs.into_iter().zip(values).collect();
        }
        Ok(scene)
    }
}

fn midpoints(count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(move |k| (k as f64 + 0.5) / count as f64)
}

/// Where a lone variable mostly falls, and where the integrand mostly is.
fn bulk(mut model: Model) -> Result<[f64; 2]> {
    let value = first_value(&mut model)?;
    let outputs = [model.axes[0].node, model.weighted(value)];
    let mut columns = model
        .compile(&outputs)
        .evaluate(&[Vec::from_iter(midpoints(SURVEY_POINTS))], SURVEY_POINTS);
    columns[1]
        .iter_mut()
        .for_each(|value| *value = if value.is_finite() { value.abs() } else { 0.0 });
    let xs = &columns[0];
    let sizes = &columns[1];
    let total = sum(&columns[1]);
    let reached = |share: f64| {
        let mut before = sizes
            .iter()
            .scan(0.0, |so_far, size| Some(std::mem::replace(so_far, *so_far + size) + size));
        before.position(|so_far| so_far > share * total)
    };
    // A distribution's own spread is worth seeing; an infinite interval has none.
    let margin = if model.axes[0].domain.family().is_some() {
        SURVEY_POINTS / 200
    } else {
        SURVEY_POINTS / 4
    };
    let ends =
        [reached(TRIMMED), reached(1.0 - TRIMMED), Some(margin), Some(SURVEY_POINTS - 1 - margin)];
    let places = || ends.iter().flatten().map(|&k| xs[k]);
    Ok([places().fold(f64::INFINITY, f64::min), places().fold(f64::NEG_INFINITY, f64::max)])
}
