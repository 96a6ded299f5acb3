//! Syntax to graph: names are looked up, and vectors expanded element by element.

pub mod calls;
pub mod read_distribution;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::MAX_OPERATIONS;
use super::parse;
use crate::error::{Error, Result};
use crate::formula::syntax::{Expr, Infix, Kind};
use crate::model::graph::functions::Unary;
use crate::model::graph::operators::{Binary, Ternary};
use crate::model::graph::{Graph, Id};
use crate::text::{excerpt, nearest, number};

const CONSTANTS: [(&str, f64); 6] = [
    ("pi", std::f64::consts::PI),
    ("π", std::f64::consts::PI),
    ("PI", std::f64::consts::PI),
    ("e", std::f64::consts::E),
    ("inf", f64::INFINITY),
    ("Inf", f64::INFINITY),
];

/// What an expression stands for. A vector is never empty, and holds numbers or, as a matrix,
/// vectors of numbers.
#[derive(Clone, Debug)]
pub enum Value {
    Scalar(Id),
    Vector(Arc<[Value]>),
}

impl Value {
    pub fn vector(ids: impl IntoIterator<Item = Id>) -> Self {
        Self::Vector(ids.into_iter().map(Self::Scalar).collect())
    }

    pub fn length(&self) -> Option<usize> {
        match self {
            Self::Scalar(_) => None,
            Self::Vector(items) => Some(items.len()),
        }
    }

    pub fn scalar(&self) -> Result<Id> {
        match self {
            Self::Scalar(id) => Ok(*id),
            Self::Vector(items) => Err(Error::input(format!(
                "this is a vector of {}, where one number is needed",
                items.len()
            ))
            .with_hint("Reduce it with sum(), mean() or prod(), or pick an element: x[1].")),
        }
    }

    /// The numbers of a vector; a number counts as a vector of one.
    pub fn elements(&self) -> Result<Vec<Id>> {
        match self {
            Self::Scalar(id) => Ok(vec![*id]),
            Self::Vector(items) => items.iter().map(Self::scalar).collect(),
        }
    }

    /// Element `index`, from 0; a number stands for every element.
    pub fn element(&self, index: usize) -> &Self {
        match self {
            Self::Scalar(_) => self,
            Self::Vector(items) => &items[index],
        }
    }

    /// The length that the vectors among `values` share.
    pub fn common_length(values: &[Self]) -> Result<Option<usize>> {
        let mut lengths = values.iter().filter_map(Self::length);
        let first = lengths.next();
        match (first, lengths.find(|length| Some(*length) != first)) {
            (Some(a), Some(b)) => {
                Err(Error::input(format!("vectors of {a} and {b} elements do not match")))
            }
            _ => Ok(first),
        }
    }
}

/// A graph, and the names that formulas may use in it.
#[derive(Clone, Default)]
pub struct Scope {
    pub graph: Graph,
    pub(in crate::model) names: FxHashMap<String, Value>,
    /// Names that are declared further on, to tell them from names that never are.
    pub later: Vec<String>,
    spent: usize,
}

impl Scope {
    pub fn define(&mut self, name: &str, value: Value) {
        self.names.insert(name.to_owned(), value);
    }

    pub fn get(&self, name: &str) -> Option<&Value> {
        self.names.get(name)
    }

    /// Parses and lowers `text`.
    pub fn formula(&mut self, text: &str) -> Result<Value> {
        self.lower(text, &parse(text)?)
    }

    /// A formula that must come to one number at each point.
    pub fn scalar(&mut self, text: &str) -> Result<Id> {
        self.formula(text)?.scalar().map_err(|error| error.at(text, 0..text.len()))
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
        self.lower_kind(text, &expr.kind).map_err(|error| error.at(text, expr.span.clone()))
    }

    fn lower_kind(&mut self, text: &str, kind: &Kind) -> Result<Value> {
        match kind {
            Kind::Number(value) => Ok(Value::Scalar(self.graph.constant(*value))),
            Kind::Name(name) => self.look_up(name),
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
            Kind::Index(vector, index) => self.index(text, vector, index),
            Kind::Slice(..) => Err(Error::input("a vector cannot be sliced here")),
            Kind::Call(call) => calls::lower(self, text, call),
        }
    }

    fn look_up(&mut self, name: &str) -> Result<Value> {
        if let Some(value) = self.names.get(name) {
            return Ok(value.clone());
        }
        let shown = excerpt(name, 40);
        if self.later.iter().any(|later| later == name) {
            return Err(Error::input(format!("`{shown}` is used before it is declared"))
                .with_hint(format!("Move its -v '{shown} ...' ahead of this declaration.")));
        }
        if let Some((_, value)) = CONSTANTS.iter().find(|(known, _)| *known == name) {
            return Ok(Value::Scalar(self.graph.constant(*value)));
        }
        let mut known: Vec<&str> = self.names.keys().map(String::as_str).collect();
        known.sort_unstable();
        let guess = match nearest(name, known.into_iter().chain(["pi", "inf"])) {
            _ if calls::names().any(|known| known == name) => {
                format!("As a function it is {name}(x). ")
            }
            Some(guess) => format!("Did you mean `{guess}`? "),
            None => String::new(),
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
            self.spend(row.length().unwrap_or(0))?;
            row.elements()
                .map_err(|_| Error::input("vectors nest only two deep, as the rows of a matrix"))?;
        }
        Ok(Value::Vector(values))
    }

    fn index(&mut self, text: &str, vector: &Expr, index: &Expr) -> Result<Value> {
        let Value::Vector(items) = self.lower(text, vector)? else {
            return Err(
                Error::input("this is one number, not a vector").at(text, vector.span.clone())
            );
        };
        self.spend(1)?;
        let id = self.lower(text, index)?.scalar()?;
        let Some(position) = self.graph.value(id) else { return self.varying_element(&items, id) };
        if position.fract() == 0.0 && (1.0..=items.len() as f64).contains(&position) {
            return Ok(items[position as usize - 1].clone());
        }
        let last = items.len();
        let position = number::exact(position);
        Err(Error::input(format!(
            "the index must be a whole number from 1 to {last}, not {position}"
        )))
    }

    /// The element at a position that is drawn, such as a mixture's label; NaN off the ends.
    fn varying_element(&mut self, items: &[Value], position: Id) -> Result<Value> {
        let mut chosen = Value::Scalar(self.graph.constant(f64::NAN));
        for (k, item) in (1u32..).zip(items) {
            let is_here = Value::Scalar(self.graph.with(Binary::Equal, position, f64::from(k)));
            chosen = self.select([is_here, item.clone(), chosen])?;
        }
        Ok(chosen)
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
