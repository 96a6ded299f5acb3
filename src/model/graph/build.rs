//! Arithmetic on nodes, with constants folded and identities applied.

use super::functions::Unary;
use super::operators::{Binary, Ternary};
use super::range::{Range, Roughness};
use super::{Graph, Id, Node};

/// Whole powers up to this are done by multiplying.
const MAX_UNROLLED_POWER: f64 = 16.0;

impl Graph {
    pub fn unary(&mut self, operator: Unary, a: Id) -> Id {
        let function = operator.entry();
        let node = Node::Unary(operator, a);
        if let Some(simpler) = self.simplify_unary(operator, a) {
            return simpler;
        }
        match self.value(a) {
            Some(value) => self.folded(node, (function.scalar)(value)),
            None => self.push(node, function.range(self.range(a)), function.roughness),
        }
    }

    pub fn binary(&mut self, operator: Binary, a: Id, b: Id) -> Id {
        use Binary::{Add, Divide, Multiply, Power, Subtract, Weigh};
        let node = Node::Binary(operator, a, b);
        let left = self.range(a);
        let right = self.range(b);
        match (operator, self.value(a), self.value(b)) {
            (_, Some(a), Some(b)) => return self.folded(node, operator.apply(a, b)),
            (Add | Subtract, _, Some(0.0)) | (Multiply | Divide | Power | Weigh, _, Some(1.0)) => {
                return a;
            }
            (Add, Some(0.0), _) | (Multiply | Weigh, Some(1.0), _) => return b,
            (Binary::Max | Binary::LogAddExp, Some(f64::NEG_INFINITY), _)
            | (Binary::Min, Some(f64::INFINITY), _) => return b,
            (Binary::Max | Binary::LogAddExp, _, Some(f64::NEG_INFINITY))
            | (Binary::Min, _, Some(f64::INFINITY)) => return a,
            (Subtract | Divide, Some(1.0), _) if let Some(simpler) = self.mirrored(operator, b) => {
                return simpler;
            }
            (Subtract, _, Some(amount)) => return self.with(Add, a, -amount),
            // Dividing by a power of two is multiplying, to the last bit.
            (Divide, _, Some(by)) if by.to_bits() << 12 == 0 && (1.0 / by).is_normal() => {
                return self.with(Multiply, a, 1.0 / by);
            }
            (Power, Some(std::f64::consts::E), _) => return self.unary(Unary::Exp, b),
            (Power, _, Some(0.5)) => return self.unary(Unary::Sqrt, a),
            (Power, _, Some(n))
                if n != 0.0 && n.fract() == 0.0 && n.abs() <= MAX_UNROLLED_POWER =>
            {
                return self.whole_power(a, n as i32);
            }
            _ => {}
        }
        let continuous = self.is_continuous(a) && self.is_continuous(b);
        let range = match operator {
            Multiply if a == b => left.square(),
            Subtract if a == b => Range::around(&[0.0]),
            _ => Range::of(operator, left, right, continuous && a != b),
        };
        self.push(node, range, operator.roughness())
    }

    /// `a` combined with a number.
    pub fn with(&mut self, operator: Binary, a: Id, number: f64) -> Id {
        let b = self.constant(number);
        self.binary(operator, a, b)
    }

    fn whole_power(&mut self, base: Id, n: i32) -> Id {
        if n < 0 {
            let one = self.constant(1.0);
            let power = self.whole_power(base, -n);
            return self.binary(Binary::Divide, one, power);
        }
        if n == 1 {
            return base;
        }
        let half = self.whole_power(base, n / 2);
        let square = self.binary(Binary::Multiply, half, half);
        if n % 2 == 0 { square } else { self.binary(Binary::Multiply, square, base) }
    }

    pub fn ternary(&mut self, operator: Ternary, a: Id, b: Id, c: Id) -> Id {
        let node = Node::Ternary(operator, a, b, c);
        let either = self.range(b).union(self.range(c));
        match (operator, self.value(a), self.value(b), self.value(c)) {
            (_, Some(a), Some(b), Some(c)) => self.folded(node, operator.apply(a, b, c)),
            (Ternary::Select, Some(0.0), ..) => c,
            (Ternary::Select, Some(condition), ..) => {
                if condition.is_nan() {
                    a
                } else {
                    b
                }
            }
            (Ternary::Select, ..) if let Some(simpler) = self.choose_sign(a, b, c) => simpler,
            (Ternary::Select, ..) => match self.range(a) {
                Range { low: 0.0, high: 0.0 } => self.push(node, self.range(c), Roughness::Smooth),
                condition if !condition.holds(0.0) => {
                    self.push(node, self.range(b), Roughness::Smooth)
                }
                _ if self.dependence(a).input => self.push(node, either, Roughness::Jump),
                _ => self.push(node, either, Roughness::Smooth),
            },
            (Ternary::Between, _, Some(0.0), Some(1.0)) => a,
            (Ternary::Between, ..) => self.push(node, either, Roughness::Smooth),
            (Ternary::MultiplyAdd, ..) => {
                let product = self.binary(Binary::Multiply, a, b);
                self.binary(Binary::Add, product, c)
            }
        }
    }

    /// Combines `terms` from the left, starting from the number `start`.
    pub fn fold(&mut self, operator: Binary, start: f64, terms: &[Id]) -> Id {
        let start = self.constant(start);
        terms.iter().fold(start, |total, &term| self.binary(operator, total, term))
    }

    /// `value` where `condition` holds, and the number `otherwise` elsewhere. Unlike an `if`, it
    /// is left out when the bounds show that the condition always holds.
    pub fn guard(&mut self, condition: Id, value: Id, otherwise: f64) -> Id {
        if self.range(condition).low > 0.0 {
            return value;
        }
        let otherwise = self.constant(otherwise);
        self.ternary(Ternary::Select, condition, value, otherwise)
    }

    /// `factor·log(x)`, which is 0 where the factor is.
    pub fn xlogy(&mut self, factor: Id, x: Id) -> Id {
        let log = self.unary(Unary::Log, x);
        match self.value(factor) {
            Some(0.0) => factor,
            _ if self.range(factor).holds(0.0) => self.binary(Binary::Weigh, log, factor),
            _ => self.binary(Binary::Multiply, log, factor),
        }
    }

    /// Whether `id` sits exactly on its bounds with probability 0. Data and counters often do.
    fn is_continuous(&self, id: Id) -> bool {
        self.roughness(id) == Roughness::Smooth && !self.is_in_loop(id)
    }
}
