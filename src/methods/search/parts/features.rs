//! Places deep inside a formula where it may do something remarkable, though no part leads there.
//!
//! However a narrow peak is spelt, some function inside it passes through its whole shape in a short
//! distance: a comparison flips, an exponential or a reciprocal rises, or the argument of a sigmoid
//! crosses zero. The search climbs to each such place, and then looks at the formula itself.

use super::{Part, Reader, log_abs};
use crate::model::{Binary, Id, Node, Unary};

/// A function's transition is taken to be where its argument is within this of zero.
const TRANSITION_WIDTH: f64 = 2.0;

/// Whether all of a function's bending happens where its argument is near zero.
fn has_transition(function: Unary) -> bool {
    use Unary::*;
    matches!(
        function,
        Exp | Expm1
            | Sinh
            | Cosh
            | Tanh
            | Atan
            | Asinh
            | Erf
            | Erfc
            | Softplus
            | InvLogit
            | NormalCdf
            | LogNormalCdf
    )
}

impl Reader<'_> {
    /// At most `limit` features of `id` that no part has accounted for. Comparisons count only
    /// `with_comparisons`.
    pub fn features(&mut self, id: Id, limit: usize, with_comparisons: bool) -> Vec<Part> {
        let mut features = Vec::new();
        for inner in self.graph.reachable(&[id]).into_iter().rev() {
            let is_varying = self.graph.dependence(inner).input && !self.graph.is_in_loop(inner);
            let found = match self.graph.node(inner) {
                _ if features.len() >= limit => break,
                _ if self.seen.contains(&inner) || !is_varying => continue,
                Node::Binary(
                    Binary::Less | Binary::LessOrEqual | Binary::Equal | Binary::NotEqual,
                    ..,
                ) if with_comparisons => {
                    let regions = [self.condition(inner, true), self.condition(inner, false)];
                    self.indicators(regions.concat())
                }
                node => {
                    let logs = [self.crest(node), self.transition(node)];
                    logs.into_iter().flatten().map(|log| self.sharp(log)).collect()
                }
            };
            for feature in found {
                if !features.contains(&feature) {
                    features.push(feature);
                }
            }
        }
        features
    }

    /// Only a bounded exponential has a crest; the others are largest far out, as expected.
    fn crest(&self, node: Node) -> Option<Id> {
        let Node::Unary(Unary::Exp, log) = node else { return None };
        self.graph.range(log).high.is_finite().then_some(log)
    }

    /// The log of a function that is greatest where `node` changes its shape.
    fn transition(&mut self, node: Node) -> Option<Id> {
        match node {
            Node::Unary(Unary::Exp, log) if self.graph.range(log).high < TRANSITION_WIDTH => None,
            Node::Unary(function, a) if has_transition(function) => self.near_zero(a),
            Node::Binary(Binary::LogAddExp, a, b) => {
                let gap = self.graph.binary(Binary::Subtract, a, b);
                self.near_zero(gap)
            }
            Node::Binary(Binary::Power, base, power) if self.graph.value(base).is_some() => {
                self.near_zero(power)
            }
            Node::Binary(Binary::Power, base, power) if self.graph.range(power).high < 0.0 => {
                self.reciprocal_if_bounded(base)
            }
            Node::Binary(Binary::Divide, _, divisor) => self.reciprocal_if_bounded(divisor),
            _ => None,
        }
    }

    /// The log of a Cauchy curve in `a`, whose slope leads to zero from any distance.
    fn near_zero(&mut self, a: Id) -> Option<Id> {
        let range = self.graph.range(a);
        if range.low > TRANSITION_WIDTH || range.high < -TRANSITION_WIDTH {
            return None;
        }
        let scaled = self.graph.with(Binary::Divide, a, TRANSITION_WIDTH);
        let square = self.graph.binary(Binary::Multiply, scaled, scaled);
        let log = self.graph.unary(Unary::Log1p, square);
        Some(self.graph.unary(Unary::Negate, log))
    }

    fn reciprocal_if_bounded(&mut self, divisor: Id) -> Option<Id> {
        if self.graph.range(divisor).low <= 0.0 || self.graph.value(divisor).is_some() {
            return None;
        }
        let log = log_abs(self.graph, divisor);
        Some(self.graph.unary(Unary::Negate, log))
    }
}
