//! Syntax to graph: names are looked up, and operations applied element by element.

pub mod calls;
pub mod data;
mod definitions;
mod dirichlet;
mod indexing;
mod program;
mod queries;
pub mod read_distribution;
mod value;
mod vectors;

use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use value::Value;

use self::data::Data;
use super::MAX_OPERATIONS;
use super::parse;
use crate::error::{Error, Result};
use crate::formula::syntax::{Expr, Infix, Kind};
use crate::model::graph::functions::Unary;
use crate::model::graph::operators::{Binary, Ternary};
use crate::model::graph::{Graph, Id};
use crate::text::{excerpt, nearest, number};

const CONSTANTS: &[(&str, f64)] = &[
    ("pi", std::f64::consts::PI),
    ("π", std::f64::consts::PI),
    ("PI", std::f64::consts::PI),
    ("e", std::f64::consts::E),
    ("inf", f64::INFINITY),
    ("Inf", f64::INFINITY),
    ("Infinity", f64::INFINITY),
    ("Pi", std::f64::consts::PI),
    ("TRUE", 1.0),
    ("True", 1.0),
    ("FALSE", 0.0),
    ("False", 0.0),
];

/// The name of the number of the step, where there are steps.
pub const STEP_NUMBER: &str = "t";
/// The name of the number of steps.
pub const STEP_COUNT: &str = "steps";

/// A graph, and the names that formulas may use in it.
#[derive(Clone, Default)]
pub struct Scope {
    pub graph: Graph,
    pub(in crate::model) names: FxHashMap<String, Value>,
    /// Names that are declared further on, to tell them from names that never are.
    pub later: Vec<String>,
    pub(in crate::model) data: Data,
    /// The columns that have been used, so that each is stored once.
    columns: FxHashMap<String, Value>,
    /// For each vector that a column of text indexes, that column's labels.
    pub(in crate::model) labels: FxHashMap<String, Vec<String>>,
    /// Whether there are steps, so that `t` and `steps` are their counter and their number.
    pub(in crate::model) has_steps: bool,
    /// Whether a step is being lowered.
    pub(in crate::model) is_in_step: bool,
    spent: usize,
}

impl Scope {
    pub fn define(&mut self, name: &str, value: Value) {
        self.names.insert(name.to_owned(), value);
    }

    pub fn get(&self, name: &str) -> Option<&Value> {
        self.names.get(name)
    }

    /// Parses and lowers `text`. A vector is written out element by element.
    pub fn formula(&mut self, text: &str) -> Result<Value> {
        let value = self.lower(text, &parse(text)?)?;
        self.expand(&value).map_err(|error| error.at(text, 0..text.len()))
    }

    /// A formula that must come to one number at each point.
    pub fn scalar(&mut self, text: &str) -> Result<Id> {
        self.lower(text, &parse(text)?)?.scalar().map_err(|error| error.at(text, 0..text.len()))
    }

    /// A formula that must come to the same number at every point.
    pub fn number(&mut self, text: &str) -> Result<f64> {
        self.fixed(text, &parse(text)?)
    }

    fn fixed(&mut self, text: &str, expr: &Expr) -> Result<f64> {
        let refuse = |error: Error| error.at(text, expr.span.clone());
        let id = self.lower(text, expr)?.scalar().map_err(refuse)?;
        match self.graph.value(id) {
            Some(value) if value.is_nan() => Err(refuse(Error::input("this is not a number"))),
            Some(value) => Ok(value),
            None if self.graph.is_data(id) => Err(refuse(self.fault_of_data(id, None))),
            None => {
                Err(refuse(Error::input("this must be a constant, but it depends on a variable")))
            }
        }
    }

    /// A constant whole number, at least `least`; `what` names it in the error.
    pub fn whole(&mut self, text: &str, expr: &Expr, what: &str, least: usize) -> Result<usize> {
        let value = self.fixed(text, expr)?;
        if value.fract() == 0.0 && value >= least as f64 {
            return Ok(value as usize);
        }
        let message =
            format!("{what} must be a whole number from {least}, not {}", number::exact(value));
        Err(Error::input(message).at(text, expr.span.clone()))
    }

    pub(in crate::model) fn spent(&self) -> usize {
        self.spent
    }

    /// Counts operations against the limit, before they are built.
    pub fn spend(&mut self, operations: usize) -> Result<()> {
        self.spent = self.spent.saturating_add(operations);
        if self.spent <= MAX_OPERATIONS {
            return Ok(());
        }
        let limit = number::grouped(MAX_OPERATIONS as u64);
        Err(Error::input(format!("the formula expands past the limit of {limit} operations")))
    }

    /// Applies `build` to the `values`, element by element.
    pub(in crate::model) fn map(
        &mut self,
        values: &[Value],
        build: &impl Fn(&mut Graph, &[Id]) -> Id,
    ) -> Result<Value> {
        let Some(length) = Value::common_length(values)? else {
            self.spend(1)?;
            let ids = values.iter().map(Value::scalar).collect::<Result<Vec<_>>>()?;
            return Ok(Value::Scalar(build(&mut self.graph, &ids)));
        };
        let values = self.align(values)?;
        if values.iter().any(|value| matches!(value, Value::Rows(..))) {
            let each: Vec<Value> = values.iter().map(|value| value.element(0).clone()).collect();
            return Ok(Value::Rows(length, Arc::new(self.map(&each, build)?)));
        }
        let at =
            |index| values.iter().map(|value| value.element(index).clone()).collect::<Vec<_>>();
        (0..length)
            .map(|index| self.map(&at(index), build))
            .collect::<Result<_>>()
            .map(Value::Vector)
    }

    pub(in crate::model) fn combine(
        &mut self,
        operator: Binary,
        a: Value,
        b: Value,
    ) -> Result<Value> {
        self.map(&[a, b], &|graph, ids| graph.binary(operator, ids[0], ids[1]))
    }

    /// Lowers `expr`, which was parsed from `text`.
    pub fn lower(&mut self, text: &str, expr: &Expr) -> Result<Value> {
        self.lower_kind(text, expr).map_err(|error| error.at(text, expr.span.clone()))
    }

    fn lower_kind(&mut self, text: &str, expr: &Expr) -> Result<Value> {
        match &expr.kind {
            Kind::Number(value) => Ok(Value::Scalar(self.graph.constant(*value))),
            Kind::Name(name) => self.look_up(name, text[expr.span.clone()].starts_with('`')),
            Kind::List(items) => self.list(text, items),
            Kind::Negate(inner) => {
                let inner = self.lower(text, inner)?;
                self.map(&[inner], &|graph, ids| graph.unary(Unary::Negate, ids[0]))
            }
            Kind::Not(inner) => {
                let inner = self.lower(text, inner)?;
                self.map(&[inner], &|graph, ids| graph.with(Binary::Equal, ids[0], 0.0))
            }
            Kind::Chain(first, rest) => self.chain(text, first, rest),
            Kind::Power(base, exponent) => {
                let base = self.lower(text, base)?;
                let exponent = self.lower(text, exponent)?;
                self.combine(Binary::Power, base, exponent)
            }
            Kind::Index(..) if let Some(call) = self.bracketed_call(expr) => {
                calls::lower(self, text, &call)
            }
            Kind::Index(vector, index) => self.index(text, vector, index),
            Kind::Slice(vector, first, last) => self.slice(text, vector, [first, last]),
            Kind::Call(call) => calls::lower(self, text, call),
        }
    }

    fn look_up(&mut self, name: &str, is_quoted: bool) -> Result<Value> {
        let is_column = is_quoted && self.has_steps && [STEP_NUMBER, STEP_COUNT].contains(&name);
        if let Some(value) = self.names.get(name).filter(|_| !is_column) {
            return Ok(value.clone());
        }
        let shown = excerpt(name, 40);
        if self.later.iter().any(|later| later == name) {
            let hint = match self.has_steps {
                true => format!(
                    "Declare it earlier. A value that steps update needs a start: -v '{shown} = 0'."
                ),
                false => format!("Move its -v '{shown} ...' ahead of this declaration."),
            };
            return Err(
                Error::input(format!("`{shown}` is used before it is declared")).with_hint(hint)
            );
        }
        if let Some(column) = self.column(name)? {
            return Ok(column);
        }
        if let Some((_, value)) = CONSTANTS.iter().find(|(known, _)| *known == name) {
            return Ok(Value::Scalar(self.graph.constant(*value)));
        }
        let mut known: Vec<&str> = self.names.keys().map(String::as_str).collect();
        known.extend(self.data.names());
        known.sort_unstable();
        let guess = match nearest(name, known.into_iter().chain(["pi", "inf"])) {
            _ if calls::names().any(|known| known == name) => {
                format!("As a function it is {name}(x). ")
            }
            Some(guess) => format!("Did you mean `{guess}`? "),
            None if name == "E" => "Euler's number is `e`. ".to_owned(),
            None => self.data.listing(),
        };
        let cause = crate::error::Cause::Undeclared(name.to_owned());
        Err(Error::input(format!("`{shown}` is not declared")).with_cause(cause).with_hint(format!(
            "{guess}Declare it with -v '{shown} in 0..1', -v '{shown} ~ normal(0, 1)' or -v '{shown} = 1'."
        )))
    }

    fn list(&mut self, text: &str, items: &[Expr]) -> Result<Value> {
        if items.is_empty() {
            return Err(Error::input("a vector needs at least one element"));
        }
        self.spend(items.len())?;
        let values =
            items.iter().map(|item| self.lower(text, item)).collect::<Result<Arc<[_]>>>()?;
        for row in values.iter().filter(|value| value.length().is_some()) {
            let numbers = row.nodes().len();
            self.spend(numbers)?;
            if row.is_matrix() || matches!(row, Value::Vector(items) if items.len() != numbers) {
                return Err(Error::input("vectors nest only two deep, as the rows of a matrix"));
            }
        }
        Ok(Value::Vector(values))
    }

    pub(in crate::model) fn select(&mut self, values: [Value; 3]) -> Result<Value> {
        self.map(&values, &|graph, ids| graph.ternary(Ternary::Select, ids[0], ids[1], ids[2]))
    }

    fn chain(&mut self, text: &str, first: &Expr, rest: &[(Infix, Expr)]) -> Result<Value> {
        let mut total = self.lower(text, first)?;
        // In `a < b < c`, the operand that the next comparison starts from.
        let mut compared = None;
        for (operator, next) in rest {
            let next = self.lower(text, next)?;
            total = match (comparison(*operator), operator) {
                (Some((operator, is_swapped)), _) => {
                    let earlier = compared.replace(next.clone());
                    let left = earlier.clone().unwrap_or(total.clone());
                    let (a, b) = if is_swapped { (next, left) } else { (left, next) };
                    let holds = self.combine(operator, a, b)?;
                    if earlier.is_some() {
                        self.combine(Binary::Multiply, total, holds)?
                    } else {
                        holds
                    }
                }
                (_, Infix::And | Infix::Or) => self.map(&[total, next], &|graph, ids| {
                    // The right side counts only when the left leaves the matter open.
                    let right = graph.with(Binary::NotEqual, ids[1], 0.0);
                    let settled = graph.constant(f64::from(u8::from(*operator == Infix::Or)));
                    let (yes, no) =
                        if *operator == Infix::Or { (settled, right) } else { (right, settled) };
                    graph.ternary(Ternary::Select, ids[0], yes, no)
                })?,
                (_, Infix::Add) => self.combine(Binary::Add, total, next)?,
                (_, Infix::Subtract) => self.combine(Binary::Subtract, total, next)?,
                (_, Infix::Multiply) => self.combine(Binary::Multiply, total, next)?,
                _ => self.combine(Binary::Divide, total, next)?,
            };
        }
        Ok(total)
    }
}

/// The operation behind a comparison, and whether it takes its operands the other way round.
fn comparison(operator: Infix) -> Option<(Binary, bool)> {
    Some(match operator {
        Infix::Less => (Binary::Less, false),
        Infix::Greater => (Binary::Less, true),
        Infix::LessOrEqual => (Binary::LessOrEqual, false),
        Infix::GreaterOrEqual => (Binary::LessOrEqual, true),
        Infix::Equal => (Binary::Equal, false),
        Infix::NotEqual => (Binary::NotEqual, false),
        _ => return None,
    })
}
