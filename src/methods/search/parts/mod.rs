//! Reads a formula as a sum of parts, each of which may hold mass in a place of its own.
//!
//! A part is a size, kept in logs so that it never underflows, inside a region where some margins
//! are positive. Each term of a sum is a part, and so is each branch of an `or`, a `min`, an `abs`
//! or an `if`. Parts only say where to look: they need not add up to the formula exactly.

mod features;
mod regions;

use rustc_hash::FxHashSet;

use self::regions::Regions;
use crate::model::{Binary, Graph, Id, Node, Ternary, Unary};

/// An expression with more parts than this is left whole.
const MAX_PARTS: usize = 32;
/// A part with more margins than this keeps their minimum.
const MAX_MARGINS: usize = 24;
/// Bounds on the depth and the work of reading, since shared nodes can make a formula's tree vast.
const MAX_DEPTH: usize = 48;
const MAX_WORK: usize = 50_000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Part {
    /// The part is zero unless all of these are at least zero.
    pub margins: Vec<Id>,
    /// The log of its size there.
    pub log_size: Id,
    /// The log of those factors that can change by orders of magnitude: exponentials, powers and
    /// quotients. The others often vanish just where a margin does, which would bar the way in.
    pub log_sharp: Id,
}

/// The log of the magnitude of `id`, taken factor by factor so that it cannot overflow.
pub fn log_abs(graph: &mut Graph, id: Id) -> Id {
    let mut total = graph.constant(0.0);
    let mut pending = vec![(id, 1.0)];
    let mut work = 0;
    while let Some((factor, power)) = pending.pop() {
        work += 1;
        let is_positive = |id| graph.range(id).low >= 0.0;
        match graph.node(factor) {
            _ if work > MAX_WORK => {}
            Node::Unary(Unary::Negate | Unary::Abs, a) => {
                pending.push((a, power));
                continue;
            }
            Node::Unary(Unary::Sqrt, a) if is_positive(a) => {
                pending.push((a, power / 2.0));
                continue;
            }
            Node::Binary(Binary::Multiply, a, b) if a == b => {
                pending.push((a, 2.0 * power));
                continue;
            }
            Node::Binary(operator @ (Binary::Multiply | Binary::Divide), a, b) => {
                pending.extend([
                    (b, if operator == Binary::Divide { -power } else { power }),
                    (a, power),
                ]);
                continue;
            }
            _ => {}
        }
        let size = if is_positive(factor) { factor } else { graph.unary(Unary::Abs, factor) };
        let log = graph.log_of_weight(size);
        let term = graph.with(Binary::Multiply, log, power);
        total = graph.binary(Binary::Add, total, term);
    }
    total
}

/// The logs of the parts of the density whose log is `log_density`.
pub fn log_parts(graph: &mut Graph, log_density: Id) -> Vec<Id> {
    let parts = Reader::new(graph).exponential(log_density);
    let mut logs = Vec::from_iter(parts.into_iter().map(|part| part.log_size));
    logs.dedup();
    logs
}

pub struct Reader<'a> {
    graph: &'a mut Graph,
    /// The exponentials, reciprocals and comparisons that some part accounts for.
    seen: FxHashSet<Id>,
    work: usize,
    depth: usize,
}

impl<'a> Reader<'a> {
    pub fn new(graph: &'a mut Graph) -> Self {
        Self { graph, seen: FxHashSet::default(), work: 0, depth: 0 }
    }

    /// Runs `read` one level down, unless a limit has been reached.
    fn deeper<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<Vec<T>>) -> Option<Vec<T>> {
        self.work += 1;
        if self.depth >= MAX_DEPTH || self.work > MAX_WORK {
            return None;
        }
        self.depth += 1;
        let found = read(self);
        self.depth -= 1;
        found.filter(|found| found.len() <= MAX_PARTS)
    }

    /// The operands of a chain of `operators`, such as the terms of a sum.
    fn chain(&mut self, id: Id, operators: &[Binary]) -> Vec<Id> {
        let mut operands = Vec::new();
        let mut pending = vec![id];
        while let Some(next) = pending.pop() {
            self.work += 1;
            match self.graph.node(next) {
                Node::Binary(operator, a, b)
                    if operators.contains(&operator)
                        && (next == id || a != b && self.work < MAX_WORK) =>
                {
                    pending.extend([b, a]);
                }
                _ => operands.push(next),
            }
        }
        operands
    }

    fn sharp(&mut self, log_size: Id) -> Part {
        Part { margins: Vec::new(), log_size, log_sharp: log_size }
    }

    fn plain(&mut self, id: Id) -> Part {
        let log_size = log_abs(self.graph, id);
        Part { margins: Vec::new(), log_size, log_sharp: self.graph.constant(0.0) }
    }

    fn is_plain(&self, part: &Part) -> bool {
        part.margins.is_empty() && self.graph.value(part.log_sharp).is_some()
    }

    fn indicators(&mut self, regions: Regions) -> Vec<Part> {
        let zero = self.graph.constant(0.0);
        let part = |margins| Part { margins, log_size: zero, log_sharp: zero };
        regions.into_iter().map(part).collect()
    }

    fn both(&mut self, a: &[Id], b: &[Id]) -> Vec<Id> {
        let mut margins = a.to_vec();
        margins.extend(b.iter().filter(|margin| !a.contains(margin)));
        while margins.len() > MAX_MARGINS
            && let Some(last) = margins.pop()
        {
            margins[0] = self.graph.binary(Binary::Min, margins[0], last);
        }
        margins
    }

    /// The parts of a product, unless they are too many.
    pub fn product(&mut self, left: &[Part], right: &[Part]) -> Option<Vec<Part>> {
        if left.len() * right.len() > MAX_PARTS {
            return None;
        }
        let pairs = left.iter().flat_map(|a| right.iter().map(move |b| (a, b)));
        let multiply = |(a, b): (&Part, &Part)| Part {
            margins: self.both(&a.margins, &b.margins),
            log_size: self.graph.binary(Binary::Add, a.log_size, b.log_size),
            log_sharp: self.graph.binary(Binary::Add, a.log_sharp, b.log_sharp),
        };
        Some(pairs.map(multiply).collect())
    }

    fn raised(&mut self, mut parts: Vec<Part>, power: f64) -> Vec<Part> {
        for part in &mut parts {
            part.log_size = self.graph.with(Binary::Multiply, part.log_size, power);
            part.log_sharp = self.graph.with(Binary::Multiply, part.log_sharp, power);
        }
        parts
    }

    /// The parts of the magnitude of `id`.
    pub fn value(&mut self, id: Id) -> Vec<Part> {
        self.deeper(|reader| reader.split_value(id)).unwrap_or_else(|| vec![self.plain(id)])
    }

    fn split_value(&mut self, id: Id) -> Option<Vec<Part>> {
        use Binary::{Add, Divide, Max, Min, Multiply, Power, Subtract, Weigh};
        let is_zero = |id| self.graph.value(id) == Some(0.0);
        match self.graph.node(id) {
            _ if is_zero(id) => Some(Vec::new()),
            _ if self.is_condition(id) => {
                let regions = self.condition(id, true);
                Some(self.indicators(regions))
            }
            Node::Unary(Unary::Negate | Unary::Abs, a) => Some(self.value(a)),
            Node::Unary(Unary::Exp, a) => {
                self.seen.insert(id);
                Some(self.exponential(a))
            }
            Node::Unary(Unary::Sqrt, a) => {
                let parts = self.value(a);
                Some(self.raised(parts, 0.5))
            }
            Node::Binary(Multiply, a, b) if a == b => {
                let parts = self.value(a);
                Some(self.raised(parts, 2.0))
            }
            Node::Binary(operator @ (Max | Min), a, b) if is_zero(a) || is_zero(b) => {
                let hinge = if is_zero(a) { b } else { a };
                let zero = self.graph.constant(0.0);
                let regions = self.positive(if operator == Max { 1.0 } else { -1.0 }, hinge, zero);
                let regions = self.indicators(regions);
                let size = self.plain(id);
                self.product(&regions, &[size])
            }
            Node::Check(_, _, checked) => Some(self.value(checked)),
            Node::Unary(Unary::NormalCdf | Unary::InvLogit, _) => {
                let log = log_abs(self.graph, id);
                Some(vec![self.sharp(log)])
            }
            Node::Binary(Add | Subtract | Max, ..) => self.sum(id),
            Node::Binary(Multiply | Weigh, ..) => {
                let factors = self.chain(id, &[Multiply, Weigh]);
                self.fold_product(&factors, Self::value, Self::plain)
            }
            Node::Binary(Divide, a, b) => {
                self.seen.extend(self.graph.value(a).map(|_| id));
                let log = log_abs(self.graph, b);
                let log = self.graph.unary(Unary::Negate, log);
                let reciprocal = self.sharp(log);
                let parts = self.value(a);
                self.product(&parts, &[reciprocal])
            }
            Node::Binary(Power, ..) => {
                self.seen.insert(id);
                let log = log_abs(self.graph, id);
                Some(vec![self.sharp(log)])
            }
            Node::Ternary(Ternary::Select, condition, yes, no) => {
                self.branches(condition, [yes, no], Self::value)
            }
            _ => None,
        }
    }

    /// Each sharp term is a part of its own, and the plain terms make one together.
    fn sum(&mut self, id: Id) -> Option<Vec<Part>> {
        let mut parts = Vec::new();
        let mut plain = Vec::new();
        for term in self.chain(id, &[Binary::Add, Binary::Subtract, Binary::Max]) {
            let found = self.value(term);
            if found.iter().all(|part| self.is_plain(part)) {
                plain.push(term);
            } else {
                parts.extend(found);
            }
            if parts.len() > MAX_PARTS {
                return None;
            }
        }
        if parts.is_empty() {
            return None;
        }
        if !plain.is_empty() {
            let rest = self.graph.fold(Binary::Add, 0.0, &plain);
            parts.push(self.plain(rest));
        }
        Some(parts)
    }

    /// Multiplies out the `factors` that there is room for, and takes the others `whole`.
    fn fold_product(
        &mut self,
        factors: &[Id],
        read: fn(&mut Self, Id) -> Vec<Part>,
        whole: fn(&mut Self, Id) -> Part,
    ) -> Option<Vec<Part>> {
        let mut split = self.indicators(vec![Vec::new()]);
        let mut shared = split.clone();
        for &factor in factors {
            let mut parts = read(self, factor);
            if parts.len() * split.len() > MAX_PARTS {
                parts = vec![whole(self, factor)];
            }
            let total = if parts.len() == 1 { &mut shared } else { &mut split };
            *total = self.product(total, &parts)?;
        }
        self.product(&split, &shared)
    }

    fn branches(
        &mut self,
        condition: Id,
        values: [Id; 2],
        read: fn(&mut Self, Id) -> Vec<Part>,
    ) -> Option<Vec<Part>> {
        let mut parts = Vec::new();
        for (holds, value) in [true, false].into_iter().zip(values) {
            let regions = self.condition(condition, holds);
            let regions = self.indicators(regions);
            let sizes = read(self, value);
            parts.extend(self.product(&regions, &sizes)?);
        }
        Some(parts)
    }

    /// The parts of e to the power of `log`.
    pub fn exponential(&mut self, log: Id) -> Vec<Part> {
        self.deeper(|reader| reader.split_log(log)).unwrap_or_else(|| vec![self.sharp(log)])
    }

    fn split_log(&mut self, log: Id) -> Option<Vec<Part>> {
        let factor = |id| self.graph.value(id).filter(|factor| *factor > 0.0);
        match self.graph.node(log) {
            _ if self.graph.value(log) == Some(f64::NEG_INFINITY) => Some(Vec::new()),
            Node::Unary(Unary::Log, a) => {
                // A density's every factor guides the search, plain or not.
                let guiding = |part: Part| Part { log_sharp: part.log_size, ..part };
                Some(self.value(a).into_iter().map(guiding).collect())
            }
            Node::Binary(Binary::Add, ..) => {
                let terms = self.chain(log, &[Binary::Add]);
                self.fold_product(&terms, Self::exponential, Self::sharp)
            }
            Node::Binary(Binary::Subtract, a, b) => {
                let negated = self.graph.unary(Unary::Negate, b);
                self.fold_product(&[a, negated], Self::exponential, Self::sharp)
            }
            Node::Binary(Binary::Multiply, a, b) => {
                let (power, base) = factor(a).map(|by| (by, b)).or(factor(b).map(|by| (by, a)))?;
                let parts = self.exponential(base);
                Some(self.raised(parts, power))
            }
            Node::Check(_, _, checked) => Some(self.exponential(checked)),
            Node::Binary(Binary::Max | Binary::LogAddExp, a, b) => {
                Some([self.exponential(a), self.exponential(b)].concat())
            }
            // The guard that keeps a log weight of minus infinity from meeting a NaN.
            Node::Ternary(Ternary::Select, guard, total, sum) if matches!(self.graph.node(guard), Node::Binary(Binary::Equal, a, _) if a == total) => {
                Some(self.exponential(sum))
            }
            Node::Ternary(Ternary::Select, condition, yes, no) => {
                self.branches(condition, [yes, no], Self::exponential)
            }
            _ => None,
        }
    }
}
