//! A problem as one graph: from the tape's inputs, through the variables, to what is averaged.

use super::Statement;
use crate::dist::DistributionForm;
use crate::error::{Error, Result};
use crate::model::{
    Binary, CauseKind, Graph, Id, Range, Roughness, Scope, Tape, Ternary, Unary, Univariate, Value,
};
use crate::text::number;

/// The most variables that an error message lists.
const MAX_LISTED: usize = 8;

/// What the inputs of a model's tapes are. There is one input for each [`Axis`].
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
}

/// In every sampling, the answer is the integral over the inputs of `value`·`jacobian`·exp of
/// `log_weight`; with a density, it is divided by the same without `value`.
#[derive(Clone)]
pub struct Model {
    /// Knows every declared name, so further formulas can be added.
    pub scope: Scope,
    pub axes: Vec<Axis>,
    /// The formula, if there is one. It may be a vector.
    pub formula: Option<Value>,
    pub control: Option<Id>,
    pub log_density: Option<Id>,
    /// The stretch from the inputs to the intervals, negative for a reversed one.
    pub jacobian: Id,
    /// The density and any ratio of target to proposal, in logs; `None` if there is neither.
    pub log_weight: Option<Id>,
    formula_text: String,
}

impl Domain {
    pub fn is_discrete(&self) -> bool {
        matches!(self, Self::Distribution(law) if law.shape.is_discrete())
    }

    /// The name of its family of distributions, if it has one.
    pub fn family(&self) -> Option<&'static str> {
        match self {
            Self::Distribution(Univariate { shape: DistributionForm::Family(family), .. }) => {
                Some(family.name)
            }
            _ => None,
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
        let mut scope = Scope::default();
        let jacobian = scope.graph.constant(1.0);
        let mut model = Self {
            scope,
            axes: Vec::new(),
            formula: None,
            control: None,
            log_density: None,
            jacobian,
            log_weight: None,
            formula_text: statement.formula.clone().unwrap_or_default(),
        };
        model.declare_all(statement, sampling)?;
        let scope = &mut model.scope;
        model.formula = statement.formula.as_ref().map(|text| scope.formula(text)).transpose()?;
        let mut scalar = |text: &Option<String>, flag: &str| {
            let lowered = text.as_ref().map(|text| scope.scalar(text)).transpose();
            lowered.map_err(|error| error.within(flag))
        };
        model.control = scalar(&statement.control, "--control")?;
        let density = scalar(&statement.density, "--density")?;
        let log_density = scalar(&statement.log_density, "--log-density")?;
        model.log_density =
            density.map(|density| scope.graph.log_of_weight(density)).or(log_density);
        if let Some(log_density) = model.log_density {
            model.log_weight = add_log_weight(&mut scope.graph, model.log_weight, log_density);
        }
        Ok(model)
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
        self.scope.graph.unary(Unary::Log, stretch)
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

    pub fn compile(&self, outputs: &[Id]) -> Tape {
        self.graph().compile(outputs)
    }

    /// The error for `output` not being a finite number at the tape's inputs `point`: it names
    /// the variables' values and the operation.
    pub fn fault(&self, point: &[f64], output: Id) -> Error {
        let trace = self.graph().trace(point);
        let value = |axis: &Axis| {
            format!("{} = {}", axis.name, number::short(Graph::read(&trace, axis.node), 8))
        };
        let mut values: Vec<String> = self.axes.iter().take(MAX_LISTED).map(value).collect();
        values.extend((self.axes.len() > MAX_LISTED).then(|| "...".to_owned()));
        let found = self.graph().explain(&trace, output);
        let cause = found.description;
        if values.is_empty() {
            return Error::run(cause);
        }
        let place = values.join(", ");
        if self.log_weight == Some(output) && found.kind == CauseKind::LogOfNegative {
            return Error::run(format!("the density is negative, or takes the log of a negative number, at {place}: {cause}"))
                .with_hint("A density must be zero or more wherever the variables can be.");
        }
        let hint = if found.kind == CauseKind::Overflow {
            "Narrow the range, or avoid the overflow: exp(a - b) for exp(a)/exp(b), or --log-density."
        } else {
            "Narrow the range, or guard the formula: if(x > 0, sqrt(x), 0)."
        };
        Error::run(format!("{cause}, at {place}")).with_hint(hint)
    }
}
