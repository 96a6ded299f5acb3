//! The data behind the Quadrature tab's pictures.

use std::sync::Arc;

use super::{Entry, Findings};
use crate::methods::quadrature::laplace::Fit;
use crate::methods::quadrature::{
    CrossCheck, Grid, Integrand, MonteCarloBaselines, Refinement, RefinementLevel, value_or_one,
};
use crate::model::{Binary, Id, Model, Sampling, Tape};
use crate::problem::Problem;

const CURVE_POINTS: usize = 400;
/// The share of an integrand on an infinite range that its picture leaves out at each end.
const TRIMMED: f64 = 0.001;
/// The most nodes that can be told apart on a line, and in a plane.
const MOST_ON_A_LINE: u64 = 17;
const MOST_IN_A_PLANE: u64 = 300;
/// A rule that was asked for is drawn up to this many nodes.
const MOST_ASKED: u64 = 1100;

#[derive(Clone, Debug, Default)]
pub struct Pictures {
    /// The first two variables.
    pub names: Vec<String>,
    /// Whose value errors are measured from; none if there is no truth to use.
    pub truth: Option<&'static str>,
    /// For each result, its error against evaluations.
    pub errors: Vec<Vec<(f64, f64)>>,
    /// The standard errors of plain Monte Carlo and of Sobol.
    pub random_errors: [Vec<(f64, f64)>; 2],
    /// For each result, its estimate against evaluations.
    pub estimates: Vec<Vec<(f64, f64)>>,
    /// For each result, a size that is small enough to draw.
    pub sketches: Vec<Option<Arc<Sketch>>>,
    /// With one variable, the formula times the variable's density.
    pub curve: Vec<(f64, f64)>,
    /// Laplace's fit: see [`Fit::slice`].
    pub slice: Vec<[f64; 3]>,
}

#[derive(Debug)]
pub struct Sketch {
    pub size: String,
    /// Each node's first two variables, and its weight. With one variable, the second is the
    /// height of the curve.
    pub nodes: Vec<[f64; 3]>,
}

/// Keeps what does not change from one snapshot to the next.
#[derive(Default)]
pub struct PictureCache {
    curve: Option<Vec<(f64, f64)>>,
    /// Sketches by method and number of nodes.
    sketches: Vec<((usize, u64), Arc<Sketch>)>,
}

fn variables(model: &Model) -> Tape {
    model.compile(&model.axes.iter().take(2).map(|axis| axis.node).collect::<Vec<Id>>())
}

/// The middles of equal slices of 0..1.
fn even_shares() -> Vec<f64> {
    (0..CURVE_POINTS).map(|i| (i as f64 + 0.5) / CURVE_POINTS as f64).collect()
}

/// About the greatest log likelihood of a model with one variable, if it has observations.
fn log_peak(problem: &Problem) -> Option<f64> {
    let model = &problem.target;
    let log_density = model.log_density.filter(|_| !model.observations.is_empty())?;
    let logs = model.compile(&[log_density]).evaluate(&[even_shares()], CURVE_POINTS).pop()?;
    logs.into_iter().filter(|log| log.is_finite()).reduce(f64::max)
}

/// The whole integrand of a model with one variable, at its inputs `xs`. A likelihood is taken as a
/// share of its peak, since it would underflow.
fn heights(problem: &Problem, sampling: Sampling, xs: &[f64]) -> Option<Vec<f64>> {
    let mut model = problem.model(sampling).ok()?;
    let value = value_or_one(&mut model).ok()?;
    if let Some(log_peak) = log_peak(problem) {
        let graph = &mut model.scope.graph;
        model.log_weight = model.log_weight.map(|log| graph.with(Binary::Subtract, log, log_peak));
    }
    let whole = model.weighted(value);
    model.compile(&[whole]).evaluate(&[xs], xs.len()).pop()
}

fn curve(problem: &Problem) -> Option<Vec<(f64, f64)>> {
    let [axis] = &problem.target.axes[..] else { return None };
    let shares = even_shares();
    let mut xs = variables(&problem.target).evaluate(&[&shares], CURVE_POINTS).pop()?;
    if !axis.domain.is_discrete() {
        let masses = heights(problem, Sampling::Target, &shares)?;
        let total: f64 = masses.iter().map(|mass| mass.abs()).sum();
        let mut below = 0.0;
        let mut inner = xs.iter().zip(&masses).filter_map(|(x, mass)| {
            below += mass.abs();
            (below >= TRIMMED * total && below - mass.abs() <= (1.0 - TRIMMED) * total)
                .then_some(*x)
        });
        let first = inner.next().unwrap_or(xs[0]);
        let (low, high) = inner.fold((first, first), |(low, high), x| (x.min(low), x.max(high)));
        let range = problem.target.range(axis);
        let [low, high] = [(range.low, low), (range.high, high)]
            .map(|(end, near)| if end.is_finite() { end } else { near });
        xs = shares.iter().map(|share| low + (high - low) * share).collect();
    }
    let ys = heights(problem, Sampling::Given, &xs)?;
    Some(xs.into_iter().zip(ys).collect())
}

fn nodes(grid: &Grid, integrand: &Integrand, problem: &Problem) -> Option<Vec<[f64; 3]>> {
    let (inputs, weights) = grid.list(0..grid.count());
    let places = variables(&integrand.model).evaluate(&inputs, weights.len());
    let xs = places.first()?;
    let ys = places.get(1).cloned().or_else(|| heights(problem, Sampling::Given, xs))?;
    let all = weights.into_iter().enumerate().map(|(node, weight)| [xs[node], ys[node], weight]);
    Some(all.filter(|node| node[2] != 0.0).collect())
}

impl PictureCache {
    fn sketch(
        &mut self,
        refinement: &Refinement,
        integrand: &Integrand,
        problem: &Problem,
    ) -> Option<Arc<Sketch>> {
        let most = if problem.dimensions() == 1 { MOST_ON_A_LINE } else { MOST_IN_A_PLANE };
        let drawable = || refinement.levels.iter().filter(|level| level.nodes <= MOST_ASKED);
        let level = drawable()
            .find(|level| Some(level.size) == refinement.asked)
            .or_else(|| drawable().rfind(|level| (2..=most).contains(&level.nodes)))
            .or_else(|| drawable().next_back())?;
        let key = (refinement.rule as usize, level.nodes);
        if let Some((_, sketch)) = self.sketches.iter().find(|(known, _)| *known == key) {
            return Some(Arc::clone(sketch));
        }
        let nodes = nodes(&refinement.rule.grid(level.size, integrand), integrand, problem)?;
        let sketch =
            Arc::new(Sketch { size: refinement.rule.describe(level.size, integrand), nodes });
        self.sketches.push((key, Arc::clone(&sketch)));
        Some(sketch)
    }

    pub fn pictures(
        &mut self,
        findings: &Findings,
        cross_check: &CrossCheck,
        refinements: &[Refinement],
        fit: Option<&Fit>,
        baselines: &MonteCarloBaselines,
    ) -> Pictures {
        let problem = &baselines.integrands.problem;
        let results = &findings.results;
        let reference =
            cross_check.best_reference().map(|reference| (reference.name, reference.value));
        let truth = findings.truth().map(|exact| ("exact", exact)).or(reference);
        let refinement = |entry: &Entry| {
            refinements.iter().find(|refinement| refinement.rule as usize == entry.index)
        };
        let point = |level: &RefinementLevel| (level.nodes as f64, level.estimate);
        let estimates: Vec<Vec<_>> = results
            .iter()
            .map(|entry| match refinement(entry) {
                Some(refinement) => refinement.levels.iter().map(point).collect(),
                None => vec![(entry.samples as f64, entry.estimate)],
            })
            .collect();
        let scale = cross_check
            .error_estimates
            .iter()
            .map(|(_, v)| v.last.magnitude)
            .fold(f64::NAN, f64::min);
        // An error of exactly zero has no place on a log axis, so it is drawn at rounding.
        let floor = f64::EPSILON * truth.map_or(scale, |(_, value)| scale.max(value.abs()));
        let errors = |points: &Vec<(f64, f64)>| {
            let from = truth.map(|(_, value)| value).or(points.last().map(|last| last.1));
            let error =
                |&(n, value): &(f64, f64)| (n, (value - from.unwrap_or(value)).abs().max(floor));
            points[..points.len() - usize::from(truth.is_none())].iter().map(error).collect()
        };
        Pictures {
            names: problem.target.axes.iter().take(2).map(|axis| axis.name.clone()).collect(),
            truth: truth.map(|(name, _)| name),
            errors: estimates.iter().map(errors).collect(),
            random_errors: baselines.runs.each_ref().map(|runs| {
                runs.iter().map(|run| (run.samples as f64, run.leading().std_error)).collect()
            }),
            estimates,
            sketches: results
                .iter()
                .map(|e| self.sketch(refinement(e)?, cross_check.integrand, problem))
                .collect(),
            curve: self.curve.get_or_insert_with(|| curve(problem).unwrap_or_default()).clone(),
            slice: fit.map(|fit| fit.slice.clone()).unwrap_or_default(),
        }
    }
}
