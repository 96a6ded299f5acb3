//! A problem as one graph: from the tape's inputs, through the variables, to what is averaged.

use std::sync::Arc;

use super::declare::Builder;
use super::{Node, Observation, Statement};

use crate::error::{Error, Result};
use crate::model::{
    Binary, Graph, Id, Range, Roughness, Scope, Tape, Ternary, Unary, Univariate, Value,
};

/// What the inputs of a model's tapes are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sampling {
    /// Uniforms, mapped to the variables as they are declared.
    Target,
    /// Uniforms, mapped through the proposals where there are any.
    Proposal,
    /// As `Target`, but a standard normal for each normal variable.
    Standard,
    /// The variables' own values.
    Given,
    /// Standard normal scores z, mapped as `Target` maps Φ(z), but exact far into both tails.
    Scores,
    /// Any real numbers, mapped onto each variable's support. The log weight is their log density.
    /// A discrete variable is its own input.
    Unconstrained,
}

/// How far a variable with a location μ and a scale σ is centred in `Unconstrained` coordinates:
/// x = μ + (σ/scale)^(1 − share)·(input − share·μ).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Centring {
    /// 1 is the centred form, in which the input is x itself, and 0 is the non-centred form.
    pub share: f64,
    /// A typical σ, which keeps the input in the units of x.
    pub scale: f64,
}

/// The form in which a model is asked for.
#[derive(Clone, Debug)]
pub struct Lowering {
    pub sampling: Sampling,
    /// The steps are written out, so that each of their draws is an axis.
    pub is_unrolled: bool,
    /// For each axis, or for none.
    pub centring: Vec<Centring>,
    /// The `Unconstrained` inputs are not read, but drawn from the prior by normal scores.
    pub is_from_prior: bool,
    /// The formula must be valid after any step, so no result of the steps is made a constant.
    pub is_stepwise: bool,
}

impl Lowering {
    pub fn of(sampling: Sampling) -> Self {
        let is_unrolled = matches!(sampling, Sampling::Given | Sampling::Unconstrained);
        Self {
            sampling,
            is_unrolled,
            centring: Vec::new(),
            is_from_prior: false,
            is_stepwise: false,
        }
    }
}

/// Where a variable is declared to lie.
#[derive(Clone)]
pub enum Domain {
    Interval { from: Id, to: Id },
    Distribution(Univariate),
}

/// One variable, or one element of a vector.
#[derive(Clone)]
pub struct Axis {
    /// `x`, or `x[3]`.
    pub name: String,
    pub node: Id,
    pub domain: Domain,
    pub proposal: Option<Univariate>,
    /// What a column of text that indexes the vector calls this element.
    pub label: Option<String>,
    /// The text of its declaration.
    pub declaration: Arc<str>,
    /// The coordinate that it is made from.
    pub input: Id,
    /// The lower and the upper end of where it can lie.
    pub support: (Id, Id),
    /// In `Unconstrained` coordinates, its location and scale if it can be centred more or less.
    pub location_scale: Option<(Id, Id)>,
    /// Its own term of the log weight, in the samplings that have one.
    pub log_prior: Option<Id>,
}

/// In every sampling, the answer is the integral over the inputs of `value`·`jacobian`·exp of
/// `log_weight`; with a density, it is divided by the same without `value`.
#[derive(Clone)]
pub struct Model {
    /// Knows every declared name, so further formulas can be added.
    pub scope: Scope,
    /// The variables outside the loop over steps. Input i belongs to axis i.
    pub axes: Vec<Axis>,
    /// The draws of one step, unless the steps are unrolled.
    pub step_axes: Vec<Axis>,
    pub steps: Option<usize>,
    /// The formula, if there is one. It may be a vector.
    pub formula: Option<Value>,
    pub control: Option<Id>,
    /// The log of the density and of the observations' likelihood.
    pub log_density: Option<Id>,
    /// The log weight without `log_density`.
    pub log_prior: Id,
    pub observations: Vec<Observation>,
    pub missing_observations: u64,
    /// What was assumed in reading the data.
    pub notes: Vec<String>,
    /// The stretch from the inputs to the intervals, negative for a reversed one.
    pub jacobian: Id,
    /// The density and any ratio of target to proposal, in logs; `None` if there is neither.
    pub log_weight: Option<Id>,
    pub formula_text: String,
}

impl Domain {
    pub fn is_discrete(&self) -> bool {
        matches!(self, Self::Distribution(law) if law.shape.is_discrete())
    }

    /// The name of its family of distributions, if it has one.
    pub fn family(&self) -> Option<&'static str> {
        match self {
            Self::Distribution(law) => law.family(),
            Self::Interval { .. } => None,
        }
    }

    /// Its bounds or parameters, unless they depend on earlier variables.
    pub fn numbers(&self, graph: &Graph) -> Option<Vec<f64>> {
        match self {
            Self::Interval { from, to } => [from, to].iter().map(|id| graph.value(**id)).collect(),
            Self::Distribution(law) => law.parameters.iter().map(|id| graph.value(*id)).collect(),
        }
    }

    /// The log density at `x`. On an interval it is 0 inside; `ends` says whether they count.
    pub(super) fn log_pdf(&self, graph: &mut Graph, x: Id, ends: Binary) -> Result<Id> {
        let (from, to) = match self {
            Self::Distribution(law) => return graph.log_pdf(law, x),
            Self::Interval { from, to } => (*from, *to),
        };
        let low = graph.binary(Binary::Min, from, to);
        let high = graph.binary(Binary::Max, from, to);
        let above = graph.binary(ends, low, x);
        let below = graph.binary(ends, x, high);
        let inside = graph.binary(Binary::Multiply, above, below);
        let zero = graph.constant(0.0);
        let nothing = graph.constant(f64::NEG_INFINITY);
        Ok(graph.ternary(Ternary::Select, inside, zero, nothing))
    }
}

/// Adds log weights. Once the total is minus infinity, later terms need not be defined.
pub(super) fn add_log_weight(graph: &mut Graph, total: Option<Id>, term: Id) -> Option<Id> {
    let Some(total) = total else { return Some(term) };
    let sum = graph.binary(Binary::Add, total, term);
    if graph.roughness(total) < Roughness::Jump {
        return Some(sum);
    }
    let is_zero = graph.with(Binary::Equal, total, f64::NEG_INFINITY);
    Some(graph.ternary(Ternary::Select, is_zero, total, sum))
}

impl Model {
    pub fn build(statement: &Statement, sampling: Sampling) -> Result<Self> {
        Self::lower(statement, &Lowering::of(sampling))
    }

    pub fn lower(statement: &Statement, lowering: &Lowering) -> Result<Self> {
        Builder::new(statement, lowering).finish().map(|builder| builder.model)
    }

    /// A model that has no variables yet.
    pub(super) fn empty(statement: &Statement) -> Self {
        let mut scope = Scope::default();
        scope.data = statement.data.clone();
        scope.graph.program = statement.program.clone();
        let files = statement.data.files.iter();
        let notes =
            files.flat_map(|file| file.notes.iter().map(|note| format!("{}: {note}", file.name)));
        Self {
            jacobian: scope.graph.constant(1.0),
            log_prior: scope.graph.constant(0.0),
            scope,
            axes: Vec::new(),
            step_axes: Vec::new(),
            steps: (!statement.steps.is_empty()).then_some(statement.step_count),
            formula: None,
            control: None,
            log_density: None,
            log_weight: None,
            observations: Vec::new(),
            missing_observations: 0,
            notes: notes.collect(),
            formula_text: statement.formula.clone().unwrap_or_default(),
        }
    }

    /// The number of inputs: one for each axis, then one for each step axis in each step.
    pub fn dimensions(&self) -> usize {
        self.axes.len() + self.step_axes.len() * self.steps.unwrap_or(0)
    }

    pub fn graph(&self) -> &Graph {
        &self.scope.graph
    }

    /// The formula, which must be there and be one number.
    pub fn value(&self) -> Result<Id> {
        let formula = self.formula.as_ref().ok_or_else(|| {
            Error::input("there is no formula").with_hint(
                "For example: mcview 'exp(-x^2)' -v 'x in 0..1'. Or see `mcview examples`.",
            )
        })?;
        formula.scalar().map_err(|error| error.at(&self.formula_text, 0..self.formula_text.len()))
    }

    /// The whole weight, out of logs.
    pub fn weight(&mut self) -> Id {
        let graph = &mut self.scope.graph;
        let Some(log_weight) = self.log_weight else { return self.jacobian };
        let weight = graph.unary(Unary::Exp, log_weight);
        graph.binary(Binary::Weigh, self.jacobian, weight)
    }

    /// The log of the size of the Jacobian.
    pub fn log_abs_jacobian(&mut self) -> Id {
        let stretch = self.scope.graph.unary(Unary::Abs, self.jacobian);
        self.scope.graph.log_of_weight(stretch)
    }

    /// The log of the size of the whole weight.
    pub fn log_whole_weight(&mut self) -> Id {
        let stretch = self.log_abs_jacobian();
        self.log_weight.map_or(stretch, |rest| self.scope.graph.binary(Binary::Add, stretch, rest))
    }

    /// `value` times the whole weight: zero where the weight is, even if `value` is not defined.
    pub fn weighted(&mut self, value: Id) -> Id {
        let weight = self.weight();
        self.scope.graph.binary(Binary::Weigh, value, weight)
    }

    /// The log density of the proposals, over the variables that have one.
    pub fn log_proposal(&mut self) -> Result<Id> {
        let graph = &mut self.scope.graph;
        let mut total = None;
        for (law, x) in
            self.axes.iter().filter_map(|axis| Some((axis.proposal.as_ref()?, axis.node)))
        {
            let term = graph.log_pdf(law, x)?;
            total = add_log_weight(graph, total, term);
        }
        Ok(total.unwrap_or_else(|| graph.constant(0.0)))
    }

    /// Bounds on a variable's values.
    pub fn range(&self, axis: &Axis) -> Range {
        self.graph().range(axis.node)
    }

    /// The tape of `outputs`. A sample that overflows is evaluated again in an extended range.
    pub fn compile(&self, outputs: &[Id]) -> Tape {
        self.graph().compile_extended(outputs, |output| self.is_log_weight(output))
    }

    /// Whether `id` is a sum with a log weight among its terms, so that −∞ means a weight of zero.
    fn is_log_weight(&self, id: Id) -> bool {
        let graph = self.graph();
        let is_sum = |id| match graph.node(id) {
            Node::Binary(operator, ..) => matches!(operator, Binary::Add | Binary::Subtract),
            node => matches!(node, Node::Ternary(Ternary::Select, ..) | Node::Check(..)),
        };
        graph.reachable_through(&[id], is_sum).into_iter().any(|term| {
            [self.log_weight, self.log_density].contains(&Some(term))
                || graph.value(term) == Some(f64::NEG_INFINITY)
        })
    }
}
