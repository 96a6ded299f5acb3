//! Identities that keep logarithms and probabilities exact where the plain formula would overflow,
//! underflow or cancel.

use super::functions::Unary;
use super::operators::{Binary, Ternary};
use super::{Graph, Id, Node};

/// A bound on the work of splitting a product, since shared factors can make its tree vast.
const MAX_FACTORS: usize = 100_000;

impl Graph {
    /// The exponent of `id`, if it is an exponential.
    fn exponent(&self, id: Id) -> Option<Id> {
        match self.node(id) {
            Node::Unary(Unary::Exp, power) => Some(power),
            _ => None,
        }
    }

    /// The x of `id`, if it is 1 + e^x.
    fn one_plus_exp(&self, id: Id) -> Option<Id> {
        let Node::Binary(Binary::Add, a, b) = self.node(id) else { return None };
        let is_one = |id| self.value(id) == Some(1.0);
        self.exponent(b).filter(|_| is_one(a)).or(self.exponent(a).filter(|_| is_one(b)))
    }

    /// A better form of `operator(a)`, if there is one.
    pub(super) fn simplify_unary(&mut self, operator: Unary, a: Id) -> Option<Id> {
        use Unary::{Abs, Exp, InvLogit, Log, Log1p, LogNormalCdf, Negate, NormalCdf, Softplus};
        Some(match (operator, self.node(a)) {
            (_, Node::Constant(_)) => return None,
            (Negate, Node::Unary(Negate, x)) | (Log, Node::Unary(Exp, x)) => x,
            (Negate, Node::Binary(Binary::Multiply, x, by)) if let Some(by) = self.value(by) => {
                self.with(Binary::Multiply, x, -by)
            }
            // The sign joins the data, which is evaluated once.
            (Negate, Node::Binary(Binary::Multiply, x, data))
                if self.is_in_loop(data) && !self.dependence(data).input =>
            {
                let negated = self.unary(Negate, data);
                self.binary(Binary::Multiply, x, negated)
            }
            (Abs, _) if self.range(a).low >= 0.0 => a,
            (Unary::Positive, Node::Unary(Exp, _)) => a,
            (Log, Node::Unary(NormalCdf, x)) => self.unary(LogNormalCdf, x),
            (Log, Node::Unary(InvLogit, x)) => {
                let negated = self.unary(Negate, x);
                let loss = self.unary(Softplus, negated);
                self.unary(Negate, loss)
            }
            (Log1p, Node::Unary(Exp, x)) => self.unary(Softplus, x),
            (Log, _) if let Some(x) = self.one_plus_exp(a) => self.unary(Softplus, x),
            (Log, Node::Binary(Binary::Add, x, y)) => {
                self.binary(Binary::LogAddExp, self.exponent(x)?, self.exponent(y)?)
            }
            (Log, Node::Binary(Binary::Multiply, x, y)) => {
                let on_left = self.exponent(x).map(|power| (power, y));
                let (power, other) = on_left.or(self.exponent(y).map(|power| (power, x)))?;
                // The other factor is not split in turn, since a long product would recurse deeply.
                let is_product = matches!(self.node(other), Node::Binary(Binary::Multiply, ..));
                let log = (!is_product).then(|| self.unary(Log, other))?;
                self.binary(Binary::Add, power, log)
            }
            _ => return None,
        })
    }

    /// `1 - p` or `1/p` as a sigmoid or an exponential of the opposite argument, if it is one.
    pub(super) fn mirrored(&mut self, operator: Binary, p: Id) -> Option<Id> {
        let (function, x) = match (operator, self.node(p)) {
            (Binary::Subtract, Node::Unary(function @ (Unary::InvLogit | Unary::NormalCdf), x)) => {
                (function, x)
            }
            (Binary::Divide, Node::Unary(Unary::Exp, x)) => (Unary::Exp, x),
            (Binary::Divide, _) => (Unary::InvLogit, self.one_plus_exp(p)?),
            _ => return None,
        };
        let negated = self.unary(Unary::Negate, x);
        Some(self.unary(function, negated))
    }

    /// `if(data, f(x), f(-x))` as f(x·sign), for a sigmoid f. This is a binary regression's
    /// likelihood, which then needs one evaluation of f in each row.
    pub(super) fn choose_sign(&mut self, condition: Id, yes: Id, no: Id) -> Option<Id> {
        let (Node::Unary(function, x), Node::Unary(other, y)) = (self.node(yes), self.node(no))
        else {
            return None;
        };
        let is_sigmoid = matches!(function, Unary::InvLogit | Unary::NormalCdf);
        if !is_sigmoid || function != other || self.dependence(condition).input {
            return None;
        }
        if self.unary(Unary::Negate, x) != y {
            return None;
        }
        let [plus, minus] = [1.0, -1.0].map(|sign| self.constant(sign));
        let sign = self.ternary(Ternary::Select, condition, plus, minus);
        let signed = self.binary(Binary::Multiply, x, sign);
        Some(self.unary(function, signed))
    }

    /// The log of a weight, taken apart so that a product of tiny factors cannot underflow.
    pub fn log_of_weight(&mut self, weight: Id) -> Id {
        let mut pending = vec![weight];
        let mut logs = Vec::new();
        while let Some(factor) = pending.pop() {
            let is_nonnegative = |id: Id| self.range(id).low >= 0.0;
            match self.node(factor) {
                Node::Binary(Binary::Multiply, a, b)
                    if is_nonnegative(a)
                        && is_nonnegative(b)
                        && logs.len() + pending.len() < MAX_FACTORS =>
                {
                    pending.extend([b, a]);
                }
                Node::Binary(Binary::Power, base, power)
                    if is_nonnegative(base) && !self.range(power).holds(0.0) =>
                {
                    let log = self.unary(Unary::Log, base);
                    logs.push(self.binary(Binary::Multiply, log, power));
                }
                Node::Reduce(Binary::Multiply, each) if is_nonnegative(each) => {
                    let log = self.log_of_weight(each);
                    logs.push(self.reduce(Binary::Add, self.dependence(each).rows, log));
                }
                _ => logs.push(self.unary(Unary::Log, factor)),
            }
        }
        self.fold(Binary::Add, 0.0, &logs)
    }
}
