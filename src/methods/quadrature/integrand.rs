//! A problem as a grid sees it: what each axis measures, and the weighted sum over some nodes.

use std::f64::consts::LN_2;
use std::ops::Add;
use std::sync::Arc;

use super::nodes::Node;
use crate::dist::{self, DistributionForm};
use crate::error::Result;
use crate::math::kernels;
use crate::methods::points::inside;
use crate::model::{Axis, BLOCK, Domain, Id, Machine, Model, Roughness, Sampling, Tape};
use crate::problem::Problem;
use crate::stats::moments::{dot, sum};
use crate::stats::wide::Wide;

/// A discrete variable with more values than this is integrated over its quantiles.
const MAX_ATOMS: usize = 4096;
/// Values rarer than this, in an infinite tail, stand for those that were left out.
const EDGE_MASS: f64 = 1e-13;

/// What the nodes of an axis integrate against.
#[derive(Clone, Debug, PartialEq)]
pub enum Measure {
    /// Length on 0..1. An end that stands for infinity can hold no node.
    Interval { is_infinite: [bool; 2] },
    /// A standard normal, with the variable's mean and sd if they are fixed.
    Normal(Option<[f64; 2]>),
    /// Any other continuous distribution, as its quantile of a normal score: that takes the quantile's
    /// singular ends to infinity, where Hermite nodes are at home.
    Scores,
    /// A discrete distribution, summed exactly.
    Atoms(Arc<[Node]>),
    /// A distribution that jumps as a function of its uniform.
    Discontinuous,
}

impl Measure {
    fn of(axis: &Axis, model: &mut Model) -> Result<Self> {
        let graph = &mut model.scope.graph;
        let distribution = match &axis.domain {
            Domain::Distribution(distribution) => distribution,
            Domain::Interval { from, to } => {
                let ends = [from, to].map(|end| graph.value(*end).is_some_and(f64::is_infinite));
                return Ok(Self::Interval { is_infinite: ends });
            }
        };
        Ok(match axis.domain.family() {
            Some("uniform") => Self::Interval { is_infinite: [false; 2] },
            Some("normal") => Self::Normal(axis.domain.numbers(graph).map(|p| [p[0], p[1]])),
            _ if distribution.shape.is_discrete() => {
                let fixed = graph
                    .distribution(distribution)?
                    .filter(|distribution| distribution.transform_is_quantile());
                fixed
                    .and_then(|distribution| atoms(&*distribution))
                    .map_or(Self::Discontinuous, Self::Atoms)
            }
            _ if matches!(distribution.shape, DistributionForm::Mixture(_)) => Self::Discontinuous,
            _ => Self::Scores,
        })
    }

    /// Whether a finer rule puts more nodes on it.
    pub fn is_refined(&self) -> bool {
        !matches!(self, Self::Atoms(_))
    }

    /// Whether its Gauss nodes are Hermite's.
    pub fn is_gaussian(&self) -> bool {
        matches!(self, Self::Normal(_) | Self::Scores)
    }
}

/// For each value, a uniform that draws it and its mass.
fn atoms(distribution: &dyn dist::Distribution) -> Option<Arc<[Node]>> {
    let node = |(x, mass): (f64, f64)| Node {
        at: inside(distribution.cdf(x) - mass / 2.0),
        weight: mass,
        is_edge: mass < EDGE_MASS,
    };
    let atoms = dist::atoms(distribution, dist::MAX_UNIFORM_LOG_ODDS)
        .filter(|atoms| atoms.len() <= MAX_ATOMS)?;
    Some(atoms.into_iter().map(node).collect())
}

/// Weighted sums over some nodes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sums {
    pub value: Wide,
    /// The same with every term made positive.
    pub magnitude: Wide,
    /// The part of `magnitude` from edge nodes.
    pub edge: Wide,
    /// The sum of the density, if there is one.
    pub mass: Wide,
    /// The sum of the rule's weights, and of their sizes.
    pub weight: f64,
    pub weight_size: f64,
}

impl Add for Sums {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            magnitude: self.magnitude + other.magnitude,
            edge: self.edge + other.edge,
            mass: self.mass + other.mass,
            weight: self.weight + other.weight,
            weight_size: self.weight_size + other.weight_size,
        }
    }
}

pub struct Integrand {
    pub model: Model,
    pub measures: Vec<Measure>,
    /// The worst break along the axes that are refined.
    pub roughness: Roughness,
    /// Whether there is no FORMULA, so that every estimate is of the log normaliser.
    pub is_normalizer: bool,
    /// f times the Jacobian; with a density, f, the log density and the Jacobian.
    outputs: Vec<Id>,
    pub(super) tape: Tape,
}

impl Integrand {
    pub fn new(problem: &Problem) -> Result<Self> {
        let mut model = problem.model(Sampling::Standard)?;
        let value = value_or_one(&mut model)?;
        let is_normalizer = model.formula.is_none();
        let outputs = match model.log_weight {
            Some(log_weight) => vec![value, log_weight, model.jacobian],
            None => vec![model.weighted(value)],
        };
        let axes = model.axes.clone();
        let measures = axes.iter().map(|axis| Measure::of(axis, &mut model));
        let measures = measures.collect::<Result<Vec<_>>>()?;
        // A discrete variable makes the first of these jump, though its sum is exact; the second
        // knows nothing of the variables' ranges.
        let roughness = match measures.contains(&Measure::Discontinuous) {
            true => Roughness::Jump,
            false => roughness(&mut model)?.min(roughness(&mut problem.model(Sampling::Given)?)?),
        };
        let tape = model.compile(&outputs);
        Ok(Self { model, measures, roughness, is_normalizer, outputs, tape })
    }

    pub fn has_density(&self) -> bool {
        self.model.log_weight.is_some()
    }

    /// What a relative error of `estimate` is a share of. The error of a logarithm is relative already.
    pub fn size_of(&self, estimate: f64) -> f64 {
        if self.is_normalizer { 1.0 } else { estimate }
    }

    /// The number of axes that a finer rule refines. With none, every rule is exact.
    pub fn refined_axes(&self) -> usize {
        self.measures.iter().filter(|measure| measure.is_refined()).count()
    }

    /// Whether the formula is known to be one number everywhere.
    pub fn is_constant(&self) -> bool {
        self.model.graph().range(self.outputs[0]).is_point()
    }

    /// Sums the tape's last run under `weights`; `edges` is 1 at edge nodes. It fails with the
    /// lane and the output that is not a number.
    pub(super) fn sum(
        &self,
        machine: &Machine,
        weights: &[f64],
        edges: &[f64],
    ) -> Result<Sums, (usize, Id)> {
        let length = weights.len();
        let mut buffer = [0.0; BLOCK];
        let terms = &mut buffer[..length];
        terms.iter_mut().zip(weights).for_each(|(term, weight)| *term = weight.abs());
        let mut sums = Sums { weight: sum(weights), weight_size: sum(terms), ..Sums::default() };
        terms.copy_from_slice(weights);
        let exponent = if self.has_density() { self.weigh(machine, terms)? } else { 0.0 };
        sums.mass = Wide::new(sum(terms), exponent);
        for (term, value) in terms.iter_mut().zip(self.tape.output(machine, 0)) {
            *term = if *term == 0.0 { 0.0 } else { *term * value };
        }
        sums.value = Wide::new(sum(terms), exponent);
        terms.iter_mut().for_each(|term| *term = term.abs());
        let magnitude = sum(terms);
        if !magnitude.is_finite() {
            return Err((terms.iter().position(|t| !t.is_finite()).unwrap_or(0), self.outputs[0]));
        }
        sums.magnitude = Wide::new(magnitude, exponent);
        sums.edge = Wide::new(dot(terms, edges), exponent);
        Ok(sums)
    }

    /// Multiplies `weights` by the density, less a power of two that it returns.
    fn weigh(&self, machine: &Machine, weights: &mut [f64]) -> Result<f64, (usize, Id)> {
        let logs = self.tape.output(machine, 1);
        let jacobians = self.tape.output(machine, 2);
        let mut shifted = [f64::NEG_INFINITY; BLOCK];
        let mut densities = [0.0; BLOCK];
        for (lane, weight) in weights.iter_mut().enumerate().filter(|(_, weight)| **weight != 0.0) {
            *weight *= jacobians[lane];
            if !weight.is_finite() {
                return Err((lane, self.outputs[2]));
            } else if *weight != 0.0 && (logs[lane].is_nan() || logs[lane] == f64::INFINITY) {
                return Err((lane, self.outputs[1]));
            } else if *weight != 0.0 {
                shifted[lane] = logs[lane];
            }
        }
        let top = shifted.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let exponent = if top.is_finite() { (top / LN_2).ceil() } else { 0.0 };
        shifted.iter_mut().for_each(|log| *log = (*log - exponent * LN_2).min(0.0));
        kernels::exp(&shifted, &mut densities);
        weights.iter_mut().zip(densities).for_each(|(weight, density)| *weight *= density);
        Ok(exponent)
    }
}

/// FORMULA, which must be one number. With a density it may be left out, and is then 1.
pub fn value_or_one(model: &mut Model) -> Result<Id> {
    match (&model.formula, model.log_density) {
        (None, Some(_)) => Ok(model.scope.graph.constant(1.0)),
        _ => model.value(),
    }
}

fn roughness(model: &mut Model) -> Result<Roughness> {
    let parts = [value_or_one(model)?].into_iter().chain(model.log_density);
    Ok(parts.map(|id| model.graph().roughness(id)).max().unwrap_or(Roughness::Smooth))
}
