//! Finds the operation at which a result stopped being a finite number.

use std::rc::Rc;

use super::Tape;
use super::interpret::{Arithmetic, answer};
use crate::dist::Query;
use crate::model::graph::distributions::Stored;
use crate::model::graph::table::{Requirement, Table, index_of};
use crate::model::{Binary, Graph, Node, Ternary, Unary};
use crate::program::{Program, point_text};
use crate::text::number;

/// The operation at which a result stopped being a finite number.
#[derive(Clone)]
pub struct Cause {
    pub kind: CauseKind,
    /// Words such as "sqrt(-0.3) is not a number".
    pub description: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CauseKind {
    LogOfNegative,
    /// The result or one of the operands is infinite.
    Overflow,
    /// A cell of the data is missing.
    Missing,
    /// An index is not a position in its vector.
    Index,
    /// The user's program gave the value.
    Program,
    Undefined,
}

/// A number, and how it came to be what it is.
#[derive(Clone, Default)]
pub struct Traced {
    pub value: f64,
    cause: Option<Rc<Cause>>,
    /// It was written in the formula.
    is_literal: bool,
    /// For a condition that is false, the value that failed its comparison.
    offender: Option<f64>,
}

impl Traced {
    fn of(value: f64) -> Self {
        Self { value, ..Self::default() }
    }

    /// Why the value is not finite.
    pub fn cause(&self) -> Cause {
        self.cause.as_deref().cloned().unwrap_or_else(|| Cause {
            kind: if self.value.is_infinite() { CauseKind::Overflow } else { CauseKind::Undefined },
            description: format!("a value is {}", verdict(self.value)),
        })
    }
}

impl Graph {
    /// The outputs of `tape`, which was compiled from this graph, at the point that `input` gives.
    pub(in crate::model) fn trace(&self, tape: &Tape, input: impl Fn(usize) -> f64) -> Vec<Traced> {
        let mut tracer = Tracer { folded: Vec::new(), step: 0 };
        let of = |id| Traced::of(self.value(id).unwrap_or(f64::NAN));
        let explain = |node: &Node| match *node {
            Node::Unary(operator, a) => Some(tracer.unary(operator, of(a))),
            Node::Binary(operator, a, b) => Some(tracer.binary(operator, of(a), of(b))),
            Node::Distribution(query, position, x) => {
                Some(tracer.distribution(query, &self.distributions[position], &[of(x)]))
            }
            _ => None,
        };
        tracer.folded = self.faults.values().filter_map(explain).collect();
        tape.interpret(tracer, &|position| Traced::of(input(position)))
    }
}

struct Tracer {
    /// The constants that are not finite because of an operation that was folded.
    folded: Vec<Traced>,
    step: usize,
}

fn verdict(value: f64) -> &'static str {
    if value.is_nan() { "not a number (NaN)" } else { "infinite" }
}

fn show(value: f64) -> String {
    number::short(value, 6)
}

fn bracketed(value: f64) -> String {
    if value < 0.0 { format!("({})", show(value)) } else { show(value) }
}

impl Tracer {
    fn fault(&self, value: f64, kind: CauseKind, mut description: String) -> Traced {
        if self.step > 0 && kind != CauseKind::Missing {
            description += &format!(" in step {}", number::grouped(self.step as u64));
        }
        Traced { cause: Some(Rc::new(Cause { kind, description })), ..Traced::of(value) }
    }

    /// The result `value`. If it is not finite, the cause is that of an operand that was spoilt in
    /// the same way, or else the operation, which `words` describes.
    fn result(&self, value: f64, operands: &[&Traced], words: impl FnOnce() -> String) -> Traced {
        if value.is_finite() {
            return Traced::of(value);
        }
        let is_spoilt = |x: f64| if value.is_nan() { x.is_nan() } else { x.is_infinite() };
        if let Some(operand) = operands.iter().find(|operand| is_spoilt(operand.value)) {
            return Traced { cause: operand.cause.clone(), ..Traced::of(value) };
        }
        let is_overflow = value.is_infinite() || operands.iter().any(|x| x.value.is_infinite());
        let kind = if is_overflow { CauseKind::Overflow } else { CauseKind::Undefined };
        self.fault(value, kind, format!("{} is {}", words(), verdict(value)))
    }

    fn out_of_range(&self, position: &Traced) -> Traced {
        self.result(f64::NAN, &[position], || format!("the element at {}", show(position.value)))
    }
}

impl Arithmetic for Tracer {
    type Value = Traced;

    fn number(&self, value: f64) -> Traced {
        let is_same = |x: &&Traced| x.value == value || x.value.is_nan() && value.is_nan();
        let folded = self.folded.iter().find(is_same).cloned();
        folded.unwrap_or(Traced { is_literal: true, ..Traced::of(value) })
    }

    fn unary(&self, operator: Unary, a: Traced) -> Traced {
        let x = a.value;
        let value = (operator.entry().scalar)(x);
        match operator {
            Unary::Positive if x <= 0.0 => {
                let words = "a distribution's sd, scale or rate must be positive, but is";
                self.fault(value, CauseKind::Undefined, format!("{words} {}", show(x)))
            }
            Unary::Log if x < 0.0 => {
                let words = format!("log({}) is {}", show(x), verdict(value));
                self.fault(value, CauseKind::LogOfNegative, words)
            }
            _ => {
                self.result(value, &[&a], || format!("{}({})", operator.entry().names[0], show(x)))
            }
        }
    }

    fn binary(&self, operator: Binary, a: Traced, b: Traced) -> Traced {
        let value = operator.apply(a.value, b.value);
        let symbol = operator.symbol();
        let mut result =
            self.result(value, &[&a, &b], || match symbol.starts_with(char::is_alphabetic) {
                true => format!("{symbol}({}, {})", show(a.value), show(b.value)),
                false => format!("{} {symbol} {}", bracketed(a.value), bracketed(b.value)),
            });
        let is_comparison = matches!(operator, Binary::Less | Binary::LessOrEqual | Binary::Equal);
        let compared = is_comparison.then_some(if a.is_literal { b.value } else { a.value });
        result.offender = compared.or(a.offender).or(b.offender).filter(|_| value == 0.0);
        result
    }

    fn ternary(&self, operator: Ternary, [a, b, c]: [Traced; 3]) -> Traced {
        match operator {
            Ternary::Select if a.value.is_nan() => a,
            Ternary::Select if a.value != 0.0 => b,
            Ternary::Select => Traced { offender: c.offender.or(a.offender), ..c },
            _ => {
                let value = operator.apply(a.value, b.value, c.value);
                let words = || format!("a point between {} and {}", show(b.value), show(c.value));
                self.result(value, &[&a, &b, &c], words)
            }
        }
    }

    fn check(&self, requirement: &Requirement, condition: Traced, value: Traced) -> Traced {
        if condition.value != 0.0 {
            return if condition.value.is_nan() { condition } else { value };
        }
        let got = condition.offender.map(|offender| format!(", but got {}", show(offender)));
        let description = requirement.text.clone() + &got.unwrap_or_default();
        self.fault(f64::NAN, requirement.kind, description)
    }

    fn distribution(&self, query: Query, stored: &Stored, operands: &[Traced]) -> Traced {
        let numbers: Vec<f64> = operands.iter().map(|operand| operand.value).collect();
        let value = answer(query, stored, &numbers);
        let shape = &stored.law.shape;
        if value.is_nan()
            && stored.fixed.is_none()
            && !numbers.iter().any(|number| number.is_nan())
            && let Err(error) = shape.build(&numbers[1..])
        {
            return self.fault(value, CauseKind::Undefined, error.to_string());
        }
        self.result(value, &operands.iter().collect::<Vec<_>>(), || match query {
            Query::LogPdf => format!("the log density of {} at {}", shape.name(), show(numbers[0])),
            Query::Cdf | Query::LogOdds => {
                format!("the cdf of {} at {}", shape.name(), show(numbers[0]))
            }
            _ => format!("a draw from {}", shape.name()),
        })
    }

    /// A ticket carries the point as its cause, for an answer that turns out not to be finite.
    fn call(&self, program: &Program, outputs: usize, point: &[Traced]) -> Traced {
        if let Some(spoilt) = point.iter().find(|x| x.value.is_nan()) {
            return spoilt.clone();
        }
        let point = Vec::from_iter(point.iter().map(|x| x.value));
        let cause = Cause { kind: CauseKind::Program, description: point_text(&point) };
        Traced { cause: Some(Rc::new(cause)), ..Traced::of(program.recall(&point, outputs)) }
    }

    fn read_answer(&self, program: &Program, index: usize, ticket: Traced) -> Traced {
        let value = program.answer(ticket.value, index);
        match ticket.cause() {
            _ if value.is_finite() => Traced::of(value),
            Cause { kind: CauseKind::Program, description: point } => {
                let words = format!("the program's answer to `{point}` is {}", verdict(value));
                self.fault(value, CauseKind::Program, words)
            }
            _ => ticket,
        }
    }

    fn lookup(&self, table: &Table, position: Traced) -> Traced {
        let Some(index) = index_of(position.value, table.values.len()) else {
            return self.out_of_range(&position);
        };
        match (table.values[index], &table.gaps) {
            (value, Some(source)) if value.is_nan() => {
                self.fault(value, CauseKind::Missing, source.describe(index))
            }
            (value, _) => Traced::of(value),
        }
    }

    fn gather(&self, position: Traced, count: usize, item: impl Fn(usize) -> Traced) -> Traced {
        index_of(position.value, count).map_or_else(|| self.out_of_range(&position), item)
    }

    fn enter_step(&mut self, step: usize) {
        self.step = step;
    }
}
