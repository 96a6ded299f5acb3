//! Finds the operation at which a result stopped being a finite number.

use super::distributions::Query;
use super::functions::Unary;
use super::operators::{Binary, Ternary};
use super::{Graph, Id, Node};
use crate::text::number;

/// The operation at which a result stopped being a finite number.
pub struct Cause {
    pub kind: CauseKind,
    /// Words such as "sqrt(-0.3) is not a number".
    pub description: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CauseKind {
    LogOfNegative,
    /// The result or one of the operands is infinite.
    Overflow,
    Undefined,
}

impl Graph {
    /// The value of every node at `point`, a node at a time, indexed as [`Graph::read`] expects.
    pub fn trace(&self, point: &[f64]) -> Vec<f64> {
        let mut values: Vec<f64> = Vec::with_capacity(self.nodes.len());
        for &node in &self.nodes {
            let of = |id: Id| values[id.index()];
            values.push(match node {
                Node::Constant(bits) => f64::from_bits(bits),
                Node::Input(input) => point[input],
                Node::Unary(operator, a) => (operator.entry().scalar)(of(a)),
                Node::Binary(operator, a, b) => operator.apply(of(a), of(b)),
                Node::Ternary(operator, a, b, c) => operator.apply(of(a), of(b), of(c)),
                Node::Distribution(query, law, x) => {
                    match (&self.distributions[law].fixed, query) {
                        (Some(fixed), Query::Transform) => {
                            let mut draw = [0.0];
                            fixed.transform(&[of(x)], &mut draw);
                            draw[0]
                        }
                        (Some(fixed), _) => query.scalar(&**fixed, of(x)),
                        (None, _) => {
                            let law = &self.distributions[law].law;
                            let parameters: Vec<f64> =
                                law.parameters.iter().copied().map(of).collect();
                            law.shape
                                .build(&parameters)
                                .map_or(f64::NAN, |built| query.scalar(&*built, of(x)))
                        }
                    }
                }
            });
        }
        values
    }

    /// The value of `id` in a trace.
    pub fn read(trace: &[f64], id: Id) -> f64 {
        trace[id.index()]
    }

    /// The first operation that spoils `output`.
    pub fn explain(&self, trace: &[f64], output: Id) -> Cause {
        let of = |id: Id| trace[id.index()];
        let mut id = output;
        loop {
            let node = self.nodes[id.index()];
            let culprit = match node {
                Node::Ternary(Ternary::Select, a, b, c) if !of(a).is_nan() => {
                    Some(if of(a) == 0.0 { c } else { b })
                }
                _ if of(id).is_nan() => self.operands(node).find(|&operand| of(operand).is_nan()),
                _ => self.operands(node).find(|&operand| of(operand).is_infinite()),
            };
            match culprit {
                Some(culprit) => id = culprit,
                None => {
                    let node = self.faults.get(&id).copied().unwrap_or(node);
                    let is_overflow =
                        self.operands(node).chain([id]).any(|id| of(id).is_infinite());
                    let kind = match node {
                        Node::Unary(Unary::Log, a) if of(a) < 0.0 => CauseKind::LogOfNegative,
                        _ if is_overflow => CauseKind::Overflow,
                        _ => CauseKind::Undefined,
                    };
                    return Cause { kind, description: self.describe(node, of(id), trace) };
                }
            }
        }
    }

    fn describe(&self, node: Node, result: f64, trace: &[f64]) -> String {
        let show = |id: Id| number::short(trace[id.index()], 6);
        let bracketed =
            |id: Id| if trace[id.index()] < 0.0 { format!("({})", show(id)) } else { show(id) };
        let operation = match node {
            Node::Constant(_) if result.is_nan() => return "an index is out of range".to_owned(),
            Node::Constant(_) | Node::Input(_) | Node::Ternary(..) => "a value".to_owned(),
            Node::Unary(operator, a) => match operator {
                Unary::Positive => {
                    return format!(
                        "a distribution's sd, scale or rate must be positive, but is {}",
                        show(a)
                    );
                }
                Unary::Negate => format!("-{}", bracketed(a)),
                _ => format!("{}({})", operator.entry().names[0], show(a)),
            },
            Node::Binary(operator @ (Binary::Mod | Binary::Atan2), a, b) => {
                format!("{}({}, {})", operator.symbol(), show(a), show(b))
            }
            Node::Binary(operator, a, b) => {
                format!("{} {} {}", bracketed(a), operator.symbol(), bracketed(b))
            }
            Node::Distribution(query, law, x) => {
                let law = &self.distributions[law].law;
                let parameters: Vec<f64> =
                    law.parameters.iter().map(|id| trace[id.index()]).collect();
                match (law.shape.build(&parameters), query) {
                    (Err(error), _) => return error.to_string(),
                    (_, Query::LogPdf | Query::Cdf) => {
                        format!("the log density of {} at {}", law.shape.name(), show(x))
                    }
                    _ => format!("a draw from {}", law.shape.name()),
                }
            }
        };
        format!(
            "{operation} is {}",
            if result.is_nan() { "not a number (NaN)" } else { "infinite" }
        )
    }
}
