//! The expression graph. Constants are folded and equal nodes shared as it is built.

pub mod distributions;
pub mod explain;
pub mod functions;
pub mod operators;
pub mod range;

use rustc_hash::FxHashMap;

use self::distributions::{Query, Stored};
use self::functions::Unary;
use self::operators::{Binary, Ternary};
use self::range::{Range, Roughness};

/// Whole powers up to this are done by multiplying.
const MAX_UNROLLED_POWER: f64 = 16.0;

/// A node of a [`Graph`]. Its operands always come before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub(in crate::model) u32);

impl Id {
    pub(in crate::model) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::model) enum Node {
    /// The bits of a number.
    Constant(u64),
    Input(usize),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    Ternary(Ternary, Id, Id, Id),
    /// A question to the law at this position of [`Graph::distributions`].
    Distribution(Query, usize, Id),
}

#[derive(Clone, Default)]
pub struct Graph {
    pub(in crate::model) nodes: Vec<Node>,
    known: Vec<(Range, Roughness)>,
    shared: FxHashMap<Node, Id>,
    pub(in crate::model) distributions: Vec<Stored>,
    pub(in crate::model) shared_distributions: FxHashMap<(String, Vec<Id>), usize>,
    /// The operations that were folded into constants that are not finite.
    pub(in crate::model) faults: FxHashMap<Id, Node>,
    pub(in crate::model) inputs: usize,
}

impl Graph {
    pub(in crate::model) fn push(&mut self, node: Node, range: Range, roughness: Roughness) -> Id {
        if let Some(&id) = self.shared.get(&node) {
            return id;
        }
        let inherited = self.operands(node).map(|id| self.roughness(id)).max();
        let roughness = match inherited {
            Some(inherited) if !range.is_point() => inherited.max(roughness),
            _ => Roughness::Smooth,
        };
        let id = Id(self.nodes.len() as u32);
        self.nodes.push(node);
        self.known.push((range, roughness));
        self.shared.insert(node, id);
        id
    }

    /// The constant that `node` comes to.
    pub(in crate::model) fn folded(&mut self, node: Node, value: f64) -> Id {
        let is_sound = |x: f64| if value.is_nan() { !x.is_nan() } else { x.is_finite() };
        let is_fault = !value.is_finite()
            && self.operands(node).all(|id| self.value(id).is_some_and(is_sound));
        let id = self.constant(value);
        if is_fault {
            self.faults.insert(id, node);
        }
        id
    }

    pub(in crate::model) fn operands(
        &self,
        node: Node,
    ) -> impl DoubleEndedIterator<Item = Id> + '_ {
        let (direct, parameters): ([Option<Id>; 3], &[Id]) = match node {
            Node::Constant(_) | Node::Input(_) => ([None; 3], &[]),
            Node::Unary(_, a) => ([Some(a), None, None], &[]),
            Node::Binary(_, a, b) => ([Some(a), Some(b), None], &[]),
            Node::Ternary(_, a, b, c) => ([a, b, c].map(Some), &[]),
            Node::Distribution(_, law, a) => {
                ([Some(a), None, None], self.distributions[law].varying())
            }
        };
        direct.into_iter().flatten().chain(parameters.iter().copied())
    }

    pub fn constant(&mut self, value: f64) -> Id {
        let bits = if value.is_nan() { f64::NAN } else { value }.to_bits();
        self.push(Node::Constant(bits), Range::around(&[value]), Roughness::Smooth)
    }

    /// The next input of the tape, known to lie in `range`.
    pub fn input(&mut self, range: Range) -> Id {
        self.inputs += 1;
        self.push(Node::Input(self.inputs - 1), range, Roughness::Smooth)
    }

    /// The number that `id` is, if it is a constant.
    pub fn value(&self, id: Id) -> Option<f64> {
        match self.nodes[id.index()] {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn range(&self, id: Id) -> Range {
        self.known[id.index()].0
    }

    pub fn roughness(&self, id: Id) -> Roughness {
        self.known[id.index()].1
    }

    pub fn unary(&mut self, operator: Unary, a: Id) -> Id {
        let function = operator.entry();
        let node = Node::Unary(operator, a);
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
        let continuous = self.roughness(a).max(self.roughness(b)) == Roughness::Smooth;
        let range = match operator {
            Multiply if a == b => Range::of(Multiply, left.abs(), left.abs(), continuous),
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
            (Ternary::Select, ..) => match self.range(a) {
                Range { low: 0.0, high: 0.0 } => self.push(node, self.range(c), Roughness::Smooth),
                condition if !condition.holds(0.0) => {
                    self.push(node, self.range(b), Roughness::Smooth)
                }
                _ => self.push(node, either, Roughness::Jump),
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

    /// The log of a weight, taken apart so that a product of tiny factors cannot underflow.
    pub fn log_of_weight(&mut self, weight: Id) -> Id {
        // A bound on the work, since shared factors can make the product's tree vast.
        const MAX_FACTORS: usize = 100_000;
        let mut pending = vec![weight];
        let mut logs = Vec::new();
        while let Some(factor) = pending.pop() {
            match self.nodes[factor.index()] {
                Node::Unary(Unary::Exp, power) => logs.push(power),
                Node::Binary(Binary::Multiply, a, b)
                    if self.range(a).low >= 0.0
                        && self.range(b).low >= 0.0
                        && logs.len() + pending.len() < MAX_FACTORS =>
                {
                    pending.extend([b, a]);
                }
                Node::Binary(Binary::Power, base, power)
                    if self.range(base).low >= 0.0 && !self.range(power).holds(0.0) =>
                {
                    let log = self.unary(Unary::Log, base);
                    logs.push(self.binary(Binary::Multiply, log, power));
                }
                _ => logs.push(self.unary(Unary::Log, factor)),
            }
        }
        self.fold(Binary::Add, 0.0, &logs)
    }
}
