//! Finds the operation at which a result stopped being a finite number.

use super::functions::{FUNCTIONS, NEGATE, POSITIVE};
use super::graph::{Graph, Id, Node};
use super::laws::Query;
use super::operators::{Binary, Ternary};
use crate::text::number;

impl Graph {
    /// The value of every node at `point`, a node at a time, indexed as [`Graph::read`] expects.
    pub fn trace(&self, point: &[f64]) -> Vec<f64> {
        let mut values: Vec<f64> = Vec::with_capacity(self.nodes.len());
        for &node in &self.nodes {
            let of = |id: Id| values[id.index()];
            values.push(match node {
                Node::Constant(bits) => f64::from_bits(bits),
                Node::Input(input) => point[input],
                Node::Function(position, a) => (FUNCTIONS[position].scalar)(of(a)),
                Node::Binary(operator, a, b) => operator.apply(of(a), of(b)),
                Node::Ternary(operator, a, b, c) => operator.apply(of(a), of(b), of(c)),
                Node::Law(query, law, x) => match (&self.laws[law].fixed, query) {
                    (Some(fixed), Query::Transform) => {
                        let mut draw = [0.0];
                        fixed.transform(&[of(x)], &mut draw);
                        draw[0]
                    }
                    (Some(fixed), _) => query.scalar(&**fixed, of(x)),
                    (None, _) => {
                        let law = &self.laws[law].law;
                        let parameters: Vec<f64> = law.parameters.iter().copied().map(of).collect();
                        law.shape
                            .build(&parameters)
                            .map_or(f64::NAN, |built| query.scalar(&*built, of(x)))
                    }
                },
            });
        }
        values
    }

    /// The value of `id` in a trace.
    pub fn read(trace: &[f64], id: Id) -> f64 {
        trace[id.index()]
    }

    /// Words for the first operation that spoils `output`, such as "sqrt(-0.3) is not a number".
    pub fn explain(&self, trace: &[f64], output: Id) -> String {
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
                    return self.describe(
                        self.faults.get(&id).copied().unwrap_or(node),
                        of(id),
                        trace,
                    );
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
            Node::Function(position, a) => match FUNCTIONS[position].names[0] {
                POSITIVE => {
                    return format!(
                        "a distribution's sd, scale or rate must be positive, but is {}",
                        show(a)
                    );
                }
                NEGATE => format!("-{}", bracketed(a)),
                name => format!("{name}({})", show(a)),
            },
            Node::Binary(operator @ (Binary::Mod | Binary::Atan2), a, b) => {
                format!("{}({}, {})", operator.symbol(), show(a), show(b))
            }
            Node::Binary(operator, a, b) => {
                format!("{} {} {}", bracketed(a), operator.symbol(), bracketed(b))
            }
            Node::Law(query, law, x) => {
                let law = &self.laws[law].law;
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
