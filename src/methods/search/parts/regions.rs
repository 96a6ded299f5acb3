//! Reads a condition as a union of regions, each of which is where some margins are positive.
//!
//! A comparison gives a margin. `and` joins margins in one region, and each branch of an `or`, or
//! of a `min`, `max`, `abs` or `if` inside a comparison, is a region of its own.

use super::{MAX_MARGINS, MAX_PARTS, Reader};
use crate::model::{Binary, Id, Node, Roughness, Ternary, Unary};

/// How far a margin's sums and constant factors are followed in search of a branch.
const MAX_LINEAR_DEPTH: usize = 6;

/// Regions, any one of which makes a condition hold. Each is where all its margins are positive.
pub type Regions = Vec<Vec<Id>>;

impl Reader<'_> {
    /// Whether `id` is a comparison, or the `and` or `or` of two conditions.
    pub(super) fn is_condition(&self, id: Id) -> bool {
        use Binary::{Equal, Less, LessOrEqual, NotEqual};
        let is_test = |id| matches!(self.graph.node(id), Node::Binary(NotEqual, ..));
        match self.graph.node(id) {
            Node::Binary(Less | LessOrEqual | Equal | NotEqual, ..) => true,
            Node::Ternary(Ternary::Select, _, yes, no) => {
                self.graph.value(yes) == Some(1.0) && is_test(no)
                    || self.graph.value(no) == Some(0.0) && is_test(yes)
            }
            _ => false,
        }
    }

    /// Where `id` is other than zero, if it `holds`; otherwise where it is zero.
    pub(super) fn condition(&mut self, id: Id, holds: bool) -> Regions {
        self.seen.insert(id);
        self.deeper(|reader| reader.split_condition(id, holds)).unwrap_or_else(|| {
            let size = self.graph.unary(Unary::Abs, id);
            let margin = self.graph.with(Binary::Subtract, size, f64::MIN_POSITIVE);
            vec![vec![if holds { margin } else { self.graph.unary(Unary::Negate, margin) }]]
        })
    }

    fn split_condition(&mut self, id: Id, holds: bool) -> Option<Regions> {
        let settles = |id| self.graph.value(id).map(|value| (value != 0.0) == holds);
        match self.graph.node(id) {
            Node::Constant(_) => Some(settles(id)?.then(Vec::new).into_iter().collect()),
            Node::Binary(Binary::Less | Binary::LessOrEqual, a, b) => {
                let margin = self.graph.binary(Binary::Subtract, b, a);
                let zero = self.graph.constant(0.0);
                Some(self.positive(if holds { 1.0 } else { -1.0 }, margin, zero))
            }
            Node::Binary(operator @ (Binary::Equal | Binary::NotEqual), a, b) => {
                let are_equal = holds == (operator == Binary::Equal);
                if are_equal && let Some(margins) = self.cell(a, b).or_else(|| self.cell(b, a)) {
                    return Some(vec![margins]);
                }
                let difference = self.graph.binary(Binary::Subtract, a, b);
                Some(self.condition(difference, !are_equal))
            }
            Node::Binary(Binary::Multiply, a, b) => {
                let sides = [self.condition(a, holds), self.condition(b, holds)];
                self.join(sides, holds)
            }
            Node::Ternary(Ternary::Select, condition, yes, no) => {
                // Where one branch settles the matter, the other needs no condition of its own.
                let is_needless = [settles(no) == Some(true), settles(yes) == Some(true)];
                let mut regions = Vec::new();
                for (index, value) in [yes, no].into_iter().enumerate() {
                    let inner = self.condition(value, holds);
                    let outer = match is_needless[index] {
                        true => vec![Vec::new()],
                        false if inner.is_empty() => continue,
                        false => self.condition(condition, index == 0),
                    };
                    regions.extend(self.join([outer, inner], true)?);
                }
                Some(regions)
            }
            _ => None,
        }
    }

    /// If `rounded` is a rounding, the margins of the cell in which it is `value`. They have the
    /// slope that the rounding lacks.
    fn cell(&mut self, rounded: Id, value: Id) -> Option<Vec<Id>> {
        let (inner, [below, above]) = match self.graph.node(rounded) {
            Node::Unary(Unary::Floor, inner) => (inner, [0.0, 1.0]),
            Node::Unary(Unary::Ceil, inner) => (inner, [1.0, 0.0]),
            Node::Unary(Unary::Round, inner) => (inner, [0.5, 0.5]),
            _ => return None,
        };
        let up = self.graph.binary(Binary::Subtract, inner, value);
        let down = self.graph.unary(Unary::Negate, up);
        Some(vec![
            self.graph.with(Binary::Add, up, below),
            self.graph.with(Binary::Add, down, above),
        ])
    }

    /// The intersection of two sets of regions if `is_and`, and otherwise their union.
    fn join(&mut self, [left, right]: [Regions; 2], is_and: bool) -> Option<Regions> {
        if !is_and {
            return Some([left, right].concat());
        }
        let pairs = left.iter().flat_map(|a| right.iter().map(move |b| (a, b)));
        (left.len() * right.len() <= MAX_PARTS)
            .then(|| pairs.map(|(a, b)| self.both(a, b)).collect())
    }

    /// Where factor·`id` + `rest` is positive.
    pub(super) fn positive(&mut self, factor: f64, id: Id, rest: Id) -> Regions {
        let found = self.deeper(|reader| reader.split_margin(factor, id, rest));
        found.unwrap_or_else(|| vec![vec![self.add_scaled(rest, factor, id)]])
    }

    fn add_scaled(&mut self, rest: Id, factor: f64, id: Id) -> Id {
        let term = self.graph.with(Binary::Multiply, id, factor);
        self.graph.binary(Binary::Add, rest, term)
    }

    /// `id` as a sum of at most two nodes with constant factors, if it is linear.
    fn linear(&self, id: Id) -> Option<Vec<(f64, Id)>> {
        let number = |id| self.graph.value(id);
        Some(match self.graph.node(id) {
            Node::Unary(Unary::Negate, a) => vec![(-1.0, a)],
            Node::Binary(Binary::Add, a, b) => vec![(1.0, a), (1.0, b)],
            Node::Binary(Binary::Subtract, a, b) => vec![(1.0, a), (-1.0, b)],
            Node::Binary(Binary::Multiply, a, b) => {
                vec![number(a).map(|by| (by, b)).or(number(b).map(|by| (by, a)))?]
            }
            Node::Binary(Binary::Divide, a, b) => vec![(1.0 / number(b)?, a)],
            _ => return None,
        })
    }

    /// Whether linear operations alone lie between `id` and a branch.
    fn leads_to_branch(&self, id: Id, depth: usize) -> bool {
        match self.graph.node(id) {
            _ if self.graph.roughness(id) == Roughness::Smooth => false,
            Node::Unary(Unary::Abs, _)
            | Node::Binary(Binary::Min | Binary::Max, ..)
            | Node::Ternary(Ternary::Select, ..) => true,
            _ if depth == 0 => false,
            _ => self
                .linear(id)
                .into_iter()
                .flatten()
                .any(|(_, a)| self.leads_to_branch(a, depth - 1)),
        }
    }

    fn split_margin(&mut self, factor: f64, id: Id, rest: Id) -> Option<Regions> {
        match self.graph.node(id) {
            Node::Unary(Unary::Abs, a) => {
                let sides = [self.positive(factor, a, rest), self.positive(-factor, a, rest)];
                self.join(sides, factor < 0.0)
            }
            Node::Binary(operator @ (Binary::Min | Binary::Max), ..) => {
                let is_and = (operator == Binary::Min) == (factor > 0.0);
                let operands = self.chain(id, &[operator]);
                if operands.len() > if is_and { MAX_MARGINS } else { MAX_PARTS } {
                    return None;
                }
                let mut regions = self.positive(factor, operands[0], rest);
                for &operand in &operands[1..] {
                    let next = self.positive(factor, operand, rest);
                    regions = self.join([regions, next], is_and)?;
                }
                Some(regions)
            }
            Node::Ternary(Ternary::Select, condition, yes, no) => {
                let mut regions = Vec::new();
                for (holds, value) in [(true, yes), (false, no)] {
                    let sides =
                        [self.condition(condition, holds), self.positive(factor, value, rest)];
                    regions.extend(self.join(sides, true)?);
                }
                Some(regions)
            }
            _ => {
                let mut terms = self.linear(id)?;
                let found =
                    terms.iter().position(|term| self.leads_to_branch(term.1, MAX_LINEAR_DEPTH));
                let (inner_factor, inner) = terms.swap_remove(found?);
                let rest = terms
                    .iter()
                    .fold(rest, |rest, term| self.add_scaled(rest, factor * term.0, term.1));
                Some(self.positive(factor * inner_factor, inner, rest))
            }
        }
    }
}
