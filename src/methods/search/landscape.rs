//! Where a problem's mass lies, as a function of standard normal scores.
//!
//! In scores a power-law pole or tail becomes a wide Gaussian bump, and every kind of variable
//! looks alike. The mass at z is the standard normal density times the size of a goal.

use super::parts::{Part, Reader, log_abs};
use crate::error::Result;
use crate::methods::estimator::values;
use crate::model::{Axis, Binary, Domain, Graph, Id, Model, Range, Sampling, Tape, Unary};
use crate::problem::Problem;
use crate::text::number::short;

/// The most elements of a vector formula that count as goals.
const MAX_ELEMENTS: usize = 8;
/// The most variables whose values are kept.
const MAX_VARIABLES: usize = 1000;
/// Steps are written out, so that they can be read and differentiated, up to this many inputs.
pub(super) const MAX_READ_DIMENSIONS: usize = 2048;
/// The most features of a formula that are probed.
const MAX_FEATURES: usize = 128;
/// The most variables that describe a place, and the digits of each.
const MAX_NAMED: usize = 3;
const PLACE_DIGITS: usize = 4;
/// A goal is bounded if it grows by no more than a factor of e beyond this score.
const ORDINARY_SCORE: f64 = 6.0;

/// At most this many vectors are tested for symmetry, on this many points, to this much in a log.
const MAX_SYMMETRY_TESTS: u64 = 4;
const SYMMETRY_POINTS: usize = 64;
const SYMMETRY_TOLERANCE: f64 = 1e-6;

/// How a variable is spread over its scores.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spread {
    /// Over the whole line, from minus infinity upwards.
    Line,
    /// Uniformly over a finite range.
    Even,
    Other,
}

/// A part of one goal.
pub struct Branch {
    pub goal: usize,
    pub part: Part,
}

/// The goals are the integrals that the answer needs. With a density the first is the density's
/// own; each element of the formula adds one.
pub struct Landscape {
    pub(super) model: Model,
    pub dimensions: usize,
    pub has_density: bool,
    pub calls_program: bool,
    /// The log size of each goal.
    pub(super) goals: Vec<Id>,
    pub branches: Vec<Branch>,
    /// Further places where the density or the first element may do something remarkable.
    pub(super) features: Vec<Branch>,
    /// The sign of each goal.
    pub(super) signs: Vec<Id>,
    variables: usize,
    is_bounded: bool,
    tape: Tape,
}

/// What a landscape is at some points. Each inner vector has a number for each point.
#[derive(Default)]
pub struct Heights {
    pub log_sizes: Vec<Vec<f64>>,
    /// The margins of every branch, one branch after another.
    pub margins: Vec<Vec<f64>>,
    pub variables: Vec<Vec<f64>>,
}

impl Landscape {
    pub fn new(problem: &Problem) -> Result<Self> {
        let dimensions = problem.dimensions();
        let calls_program = problem.calls_program();
        let unrolls =
            problem.steps().is_some() && dimensions <= MAX_READ_DIMENSIONS && !calls_program;
        let unrolled = unrolls.then(|| problem.unrolled(Sampling::Scores).ok()).flatten();
        let mut model = unrolled.map_or_else(|| problem.model(Sampling::Scores), Ok)?;
        let has_density = problem.has_density();
        let mut elements = values(&mut model)?;
        elements.retain(|&element| !has_density || model.graph().value(element).is_none());
        elements.truncate(MAX_ELEMENTS);

        let log_weight = model.log_whole_weight();
        let log_factors = model.log_weight.map(|rest| [rest, model.log_abs_jacobian()]);
        let graph = &mut model.scope.graph;
        let mut goals = Vec::from_iter(has_density.then_some(log_weight));
        let mut signs = Vec::from_iter(has_density.then(|| graph.constant(1.0)));
        for &element in &elements {
            signs.push(graph.unary(Unary::Sign, element));
            let log_size = log_abs(graph, element);
            goals.push(graph.binary(Binary::Add, log_size, log_weight));
        }
        let (branches, features) =
            read(graph, &elements, log_weight, log_factors.filter(|_| has_density));

        let variables = problem.target.axes.len().min(MAX_VARIABLES);
        let mut outputs = goals.clone();
        outputs.extend(branches.iter().flat_map(|branch| &branch.part.margins));
        outputs.extend(model.axes[..variables].iter().map(|axis| axis.node));
        let tape = model.graph().compile(&outputs);
        // Even a pole has a bound, since a variable stops just short of its range's end.
        let ordinary = ordinary_bounds(&tape, dimensions);
        let is_bounded = goals.iter().zip(ordinary).all(|(&goal, ordinary)| {
            let high = model.graph().range(goal).high;
            high.is_finite() && high < ordinary.high + 1.0
        });
        Ok(Self {
            is_bounded,
            model,
            dimensions,
            has_density,
            calls_program,
            goals,
            branches,
            features,
            signs,
            variables,
            tape,
        })
    }

    /// The names of the variables in [`Heights::variables`].
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.model.axes[..self.variables].iter().map(|axis| axis.name.as_str())
    }

    /// Whether input `axis` belongs to a continuous variable whose values are kept.
    pub fn is_continuous(&self, axis: usize) -> bool {
        axis < self.variables && !self.model.axes[axis].domain.is_discrete()
    }

    /// The inputs of variables that jump as their scores rise: discrete ones, and mixtures.
    pub(super) fn inputs_with_steps(&self) -> Vec<usize> {
        let has_steps = |&input: &usize| matches!(&self.model.axes[input].domain, Domain::Distribution(law) if law.has_steps());
        (0..self.model.axes.len()).filter(has_steps).collect()
    }

    /// How each variable is spread over its scores.
    pub fn spreads(&self) -> Vec<Spread> {
        let value = |id| self.model.graph().value(id);
        let spread = |axis: &Axis| match axis.domain {
            Domain::Interval { from, to } => match [from, to].map(value) {
                [Some(f64::NEG_INFINITY), Some(f64::INFINITY)] => Spread::Line,
                ends if ends.iter().flatten().all(|end| end.is_finite()) => Spread::Even,
                _ => Spread::Other,
            },
            _ if axis.domain.family() == Some("uniform") => Spread::Even,
            _ => Spread::Other,
        };
        self.model.axes.iter().map(spread).collect()
    }

    /// Whether the formula shows that no goal can grow without limit.
    pub fn is_bounded(&self) -> bool {
        self.is_bounded
    }

    /// The log size of a branch, if that is the same wherever its margins are positive.
    pub fn constant_log_size(&self, branch: usize) -> Option<f64> {
        self.model.graph().value(self.branches[branch].part.log_size)
    }

    /// Evaluates the points of `scores`, which has a column for each input.
    pub fn evaluate(&self, scores: &[Vec<f64>]) -> Heights {
        let mut log_sizes = self.tape.evaluate(scores, scores[0].len());
        let variables = log_sizes.split_off(log_sizes.len() - self.variables);
        let margins = log_sizes.split_off(self.goals.len());
        Heights { log_sizes, margins, variables }
    }

    /// The inputs in groups that matter alike: a vector whose elements can be rotated without
    /// changing any goal at the points of `scores`, or else one input. Also gives the evaluations.
    pub fn exchangeable(&self, scores: &[Vec<f64>]) -> (Vec<std::ops::Range<usize>>, u64) {
        let some = |column: &Vec<f64>| {
            Vec::from_iter(column.iter().copied().step_by(column.len().div_ceil(SYMMETRY_POINTS)))
        };
        let scores = Vec::from_iter(scores.iter().map(some));
        let goals = self.evaluate(&scores).log_sizes.concat();
        let stem = |axis: &Axis| axis.name.split('[').next().map(str::to_owned);
        let (mut groups, mut start, mut tests) = (Vec::new(), 0, 0);
        for vector in self.model.axes.chunk_by(|a, b| stem(a) == stem(b)) {
            let group = start..start + vector.len();
            start = group.end;
            let is_exchangeable = group.len() > 1 && tests < MAX_SYMMETRY_TESTS && {
                tests += 1;
                let mut rotated = scores.clone();
                rotated[group.clone()].rotate_left(1);
                let others = self.evaluate(&rotated).log_sizes.concat();
                goals.iter().zip(others).all(|(&a, b)| a == b || (a - b).abs() < SYMMETRY_TOLERANCE)
            };
            match is_exchangeable {
                true => groups.push(group),
                false => groups.extend(group.map(|input| input..input + 1)),
            }
        }
        groups.extend((start..self.dimensions).map(|input| input..input + 1));
        (groups, (1 + tests) * scores[0].len() as u64)
    }

    /// A point in words, by the variables that `remarkable` ranks highest.
    pub(super) fn place(&self, point: &[f64], remarkable: impl Fn(usize) -> f64) -> String {
        let mut axes: Vec<usize> = (0..self.model.axes.len()).collect();
        axes.sort_by(|&a, &b| remarkable(b).total_cmp(&remarkable(a)));
        let count = axes.partition_point(|&axis| remarkable(axis) != 0.0);
        axes.truncate(if count == 0 { MAX_NAMED } else { count.min(MAX_NAMED) });
        axes.sort_unstable();
        let nodes: Vec<Id> = axes.iter().map(|&axis| self.model.axes[axis].node).collect();
        let found = self.model.graph().compile(&nodes).at(&mut Default::default(), point);
        let name = |(&axis, value): (&usize, f64)| {
            format!("{} = {}", self.model.axes[axis].name, short(value, PLACE_DIGITS))
        };
        let mut words: Vec<String> = axes.iter().zip(found).map(name).collect();
        let has_more = if count == 0 { self.dimensions } else { count } > words.len();
        words.extend(has_more.then(|| "...".to_owned()));
        words.join(", ")
    }
}

/// Bounds on the outputs of a tape from scores, away from the ends of the variables' ranges.
pub(super) fn ordinary_bounds(tape: &Tape, dimensions: usize) -> Vec<Range> {
    let side = Range { low: -ORDINARY_SCORE, high: ORDINARY_SCORE };
    tape.bounds(&vec![side; dimensions.min(MAX_READ_DIMENSIONS)])
}

/// The branches of every goal, and the features. With a density, `log_factors` are the weight's:
/// the density, and the Jacobian. That is left whole, since its terms all lead to the same peaks.
fn read(
    graph: &mut Graph,
    elements: &[Id],
    log_weight: Id,
    log_factors: Option<[Id; 2]>,
) -> (Vec<Branch>, Vec<Branch>) {
    let has_density = log_factors.is_some();
    let mut reader = Reader::new(graph);
    let unsplit = |log_size| [Part { margins: Vec::new(), log_size, log_sharp: log_size }];
    let whole = unsplit(log_weight);
    let split = log_factors.and_then(|[log_density, log_jacobian]| {
        let parts = reader.exponential(log_density);
        reader.product(&parts, &unsplit(log_jacobian))
    });
    let weight = split.unwrap_or_else(|| whole.to_vec());
    let mut goals = Vec::from_iter(has_density.then(|| weight.clone()));
    let mut features = Vec::from_iter(
        log_factors.map(|[log_density, _]| reader.features(log_density, MAX_FEATURES, false)),
    );
    for &element in elements {
        let mut parts = reader.value(element);
        // Under a density only an event can move the mass far from where the density has it.
        parts.retain(|part| !has_density || !part.margins.is_empty());
        let weighted = reader.product(&parts, &weight).or_else(|| reader.product(&parts, &whole));
        goals.push(weighted.unwrap_or_default());
    }
    if let Some(&element) = elements.first() {
        // The parts that were left out under a density account for nothing.
        let mut reader = if has_density { Reader::new(graph) } else { reader };
        features.push(reader.features(element, MAX_FEATURES, !has_density));
    }
    let by_goal = |goals: Vec<Vec<Part>>| {
        let each = goals.into_iter().enumerate();
        each.flat_map(|(goal, parts)| parts.into_iter().map(move |part| Branch { goal, part }))
            .collect()
    };
    (by_goal(goals), by_goal(features))
}
