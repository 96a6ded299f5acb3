//! Reverse-mode automatic differentiation. The gradient is more nodes of the same graph, so it
//! shares the work of the value, and runs on the same tape.

use rustc_hash::FxHashMap;

use super::functions::Unary;
use super::operators::{Binary, Ternary};
use super::partials::Partial;
use super::{Graph, Id, Node};

/// The longest gradient. It is well above the limit on variables, so only steps can reach it.
const MAX_LENGTH: usize = 100_000;
/// The most nodes that a gradient may add, which is a few times the limit on a formula.
const MAX_NODES: usize = 8_000_000;

/// The derivative of the output with respect to a node.
#[derive(Clone, Copy)]
struct Adjoint {
    id: Id,
    /// It is 0 where the node is not used, and the node's own derivatives may be NaN there.
    is_masked: bool,
}

impl Graph {
    /// The derivative of `output` with respect to each input. There is none through the loop over
    /// steps, which must be unrolled first. A jump has the derivative 0.
    pub fn gradient(&mut self, output: Id) -> Option<Vec<Id>> {
        let length = self.dimensions();
        if length > MAX_LENGTH {
            return None;
        }
        let limit = self.nodes.len() + MAX_NODES;
        let mut gradient = vec![self.constant(0.0); length];
        let mut adjoints = FxHashMap::default();
        adjoints.insert(output, Adjoint { id: self.constant(1.0), is_masked: false });
        for id in self.reachable(&[output]).into_iter().rev() {
            let Some(adjoint) = adjoints.remove(&id) else { continue };
            if let Node::Input(input) = self.node(id) {
                gradient[input] = adjoint.id;
                continue;
            }
            for (operand, term) in self.pass_back(id, adjoint)? {
                let total = match adjoints.get(&operand) {
                    None => term,
                    Some(earlier) => Adjoint {
                        id: self.binary(Binary::Add, earlier.id, term.id),
                        is_masked: earlier.is_masked && term.is_masked,
                    },
                };
                adjoints.insert(operand, total);
            }
            if self.nodes.len() > limit {
                return None;
            }
        }
        Some(gradient)
    }

    /// What the adjoint of `id` adds to that of each operand that varies with the inputs.
    fn pass_back(&mut self, id: Id, adjoint: Adjoint) -> Option<Vec<(Id, Adjoint)>> {
        let node = self.node(id);
        let rows = self.dependence(id).rows;
        let mut operands: Vec<Id> = self.operands(node).collect();
        let mut adjoint = adjoint;
        match node {
            Node::Final(_) => return None,
            Node::Gather(_, position) if rows > 0 => {
                let bins = self.bins(position, adjoint.id, operands.len() - 1);
                let terms = bins.into_iter().map(|id| Adjoint { id, is_masked: adjoint.is_masked });
                return Some(operands.into_iter().skip(1).zip(terms).collect());
            }
            Node::Binary(Binary::Multiply, a, b) if a == b => {
                adjoint.id = self.with(Binary::Multiply, adjoint.id, 2.0);
                operands.pop();
            }
            _ => {}
        }
        let mut terms = Vec::new();
        for (position, operand) in operands.into_iter().enumerate() {
            if !self.dependence(operand).input {
                continue;
            }
            let partial = self.partial(id, position)?;
            let Some(mut term) = self.chain(adjoint, partial) else { continue };
            if self.dependence(operand).rows == 0 && rows > 0 {
                term.id = self.reduce(Binary::Add, rows, term.id);
            } else if let Node::Bin(position, ..) = node
                && self.dependence(operand).rows == 0
            {
                term.id = self.reduce(Binary::Add, self.dependence(position).rows, term.id);
            }
            terms.push((operand, term));
        }
        Some(terms)
    }

    /// The chain rule: `adjoint` times `partial`, unless that is 0.
    fn chain(&mut self, adjoint: Adjoint, partial: Partial) -> Option<Adjoint> {
        let (factor, masks) = match partial {
            Partial::Zero => return None,
            Partial::Times(factor) => (factor, false),
            Partial::Masks(factor) => (factor, true),
            Partial::Where(condition, holds) => {
                let zero = self.constant(0.0);
                let (yes, no) = if holds { (adjoint.id, zero) } else { (zero, adjoint.id) };
                let id = self.ternary(Ternary::Select, condition, yes, no);
                return Some(Adjoint { id, is_masked: true });
            }
        };
        let is_finite = |id: Id| self.is_data(id) && self.range(id).abs().high.is_finite();
        let id = match (self.value(factor), self.value(adjoint.id)) {
            (Some(0.0), _) => return None,
            (Some(-1.0), _) => self.unary(Unary::Negate, adjoint.id),
            _ if adjoint.is_masked && !is_finite(factor) => {
                self.binary(Binary::Weigh, factor, adjoint.id)
            }
            _ => self.binary(Binary::Multiply, adjoint.id, factor),
        };
        Some(Adjoint { id, is_masked: adjoint.is_masked || masks })
    }
}
