//! The expression graph. Constants are folded and equal nodes shared as it is built.
//!
//! Loops are not unrolled. A node that depends on a [`Node::Row`] stands for one value in each row
//! of the data, and one that depends on a step's leaves stands for one value in each step.

mod build;
mod densities;
pub mod distributions;
pub mod functions;
mod gradient;
mod least_squares;
mod logs;
pub mod operators;
mod partials;
mod program;
pub mod range;
mod rewrite;
pub mod rows;
pub mod steps;
pub mod table;
mod template;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::distributions::Stored;
use self::functions::Unary;
use self::operators::{Binary, Ternary};
use self::range::{Range, Roughness};
use self::steps::StepLoop;
use self::table::{Requirement, Table};
use crate::dist::Query;
use crate::program::Link;

/// A node of a [`Graph`]. Its operands always come before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub(in crate::model) u32);

impl Id {
    pub(in crate::model) fn index(self) -> usize {
        self.0 as usize
    }
}

/// One operation. Positions in tables and lists, rows and steps all count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of a number.
    Constant(u64),
    Input(usize),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    Ternary(Ternary, Id, Id, Id),
    /// A query to the distribution at this position of the graph's distributions.
    Distribution(Query, usize, Id),
    /// The second operand where the first holds. Elsewhere it is NaN, and this requirement says why.
    Check(usize, Id, Id),
    /// The element of this table of numbers at a position; NaN off the ends.
    Lookup(usize, Id),
    /// The element of this list of nodes at a position; NaN off the ends.
    Gather(usize, Id),
    /// A call to the user's program with this list of arguments, for this many numbers. Its value
    /// is a ticket, which only an answer can use.
    Call(usize, usize),
    /// This one of the numbers from a call, counted from 0.
    Answer(Id, usize),
    /// The number of the row, in a loop over this many rows.
    Row(usize),
    /// The operand's values in all its rows, combined by an operator.
    Reduce(Binary, Id),
    /// The sum of the second operand over the rows in which the first equals this position.
    Bin(Id, Id, usize),
    /// The number of the step.
    Step,
    /// This one of the inputs that each step reads.
    Noise(usize),
    /// This one of the values that the steps carry, as a step begins.
    State(usize),
    /// This one of the values that the steps carry, after the last step.
    Final(usize),
}

/// What a node's value varies with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dependence {
    /// It varies from sample to sample. Otherwise it is a formula of data and numbers.
    pub input: bool,
    pub step: bool,
    /// The number of rows that it has a value in, or 0 if it is outside any loop over rows.
    pub rows: usize,
}

#[derive(Clone, Copy)]
struct Known {
    range: Range,
    roughness: Roughness,
    dependence: Dependence,
}

#[derive(Clone, Default)]
pub struct Graph {
    pub(in crate::model) nodes: Vec<Node>,
    known: Vec<Known>,
    shared: FxHashMap<Node, Id>,
    pub(in crate::model) distributions: Vec<Stored>,
    shared_distributions: FxHashMap<(String, Vec<Id>), usize>,
    pub(in crate::model) tables: Vec<Arc<Table>>,
    pub(in crate::model) lists: Vec<Arc<[Id]>>,
    shared_lists: FxHashMap<Arc<[Id]>, usize>,
    pub(in crate::model) requirements: Vec<Arc<Requirement>>,
    shared_requirements: FxHashMap<Arc<Requirement>, usize>,
    /// Each formula of data that has been evaluated, with the column or constant that it came to.
    tabulated: FxHashMap<Id, Id>,
    /// The operations that were folded into constants that are not finite.
    pub(in crate::model) faults: FxHashMap<Id, Node>,
    /// The inputs outside the steps, in order.
    pub(in crate::model) inputs: Vec<Id>,
    pub(in crate::model) steps: Option<StepLoop>,
    pub(in crate::model) program: Link,
}

impl Graph {
    pub(in crate::model) fn push(&mut self, node: Node, range: Range, roughness: Roughness) -> Id {
        if let Some(&id) = self.shared.get(&node) {
            return id;
        }
        let dependence = self.dependence_of(node);
        let inherited = self.operands(node).map(|id| self.roughness(id)).max();
        let roughness = match inherited {
            Some(inherited) if dependence.input && !range.is_point() => inherited.max(roughness),
            _ => Roughness::Smooth,
        };
        let id = Id(self.nodes.len() as u32);
        self.nodes.push(node);
        self.known.push(Known { range, roughness, dependence });
        self.shared.insert(node, id);
        id
    }

    fn dependence_of(&self, node: Node) -> Dependence {
        let mut all = Dependence::default();
        for each in self.operands(node).map(|id| self.dependence(id)) {
            all.input |= each.input;
            all.step |= each.step;
            all.rows = all.rows.max(each.rows);
        }
        match node {
            Node::Input(_) | Node::Final(_) => Dependence { input: true, step: false, rows: 0 },
            Node::Noise(_) | Node::State(_) => Dependence { input: true, step: true, rows: 0 },
            // A call is never folded or tabulated, since building a model must not run anything.
            Node::Call(..) => Dependence { input: true, ..all },
            Node::Step => Dependence { step: true, ..all },
            Node::Row(rows) => Dependence { rows, ..all },
            Node::Reduce(..) | Node::Bin(..) => Dependence { rows: 0, ..all },
            _ => all,
        }
    }

    /// The constant that `node` comes to.
    fn folded(&mut self, node: Node, value: f64) -> Id {
        let is_sound = |x: f64| if value.is_nan() { !x.is_nan() } else { x.is_finite() };
        let is_fault = !value.is_finite()
            && self.operands(node).all(|id| self.value(id).is_some_and(is_sound));
        let id = self.constant(value);
        if is_fault {
            self.faults.insert(id, node);
        }
        id
    }

    pub fn node(&self, id: Id) -> Node {
        self.nodes[id.index()]
    }

    pub fn operands(&self, node: Node) -> impl DoubleEndedIterator<Item = Id> + '_ {
        let (direct, listed): ([Option<Id>; 3], &[Id]) = match node {
            Node::Constant(_) | Node::Input(_) | Node::Row(_) => ([None; 3], &[]),
            Node::Step | Node::Noise(_) | Node::State(_) => ([None; 3], &[]),
            Node::Unary(_, a) | Node::Lookup(_, a) | Node::Reduce(_, a) | Node::Answer(a, _) => {
                ([Some(a), None, None], &[])
            }
            Node::Binary(_, a, b) | Node::Check(_, a, b) | Node::Bin(a, b, _) => {
                ([Some(a), Some(b), None], &[])
            }
            Node::Ternary(_, a, b, c) => ([a, b, c].map(Some), &[]),
            Node::Distribution(_, position, a) => {
                ([Some(a), None, None], self.distributions[position].varying())
            }
            Node::Gather(list, a) => ([Some(a), None, None], &self.lists[list]),
            Node::Call(list, _) => ([None; 3], &self.lists[list]),
            Node::Final(position) => ([None; 3], self.carried(position)),
        };
        direct.into_iter().flatten().chain(listed.iter().copied())
    }

    /// Every node that `outputs` need, in ascending order.
    pub fn reachable(&self, outputs: &[Id]) -> Vec<Id> {
        self.reachable_through(outputs, |_| true)
    }

    /// As [`reachable`](Self::reachable), but only the operands of nodes that are `open` count.
    pub(in crate::model) fn reachable_through(
        &self,
        outputs: &[Id],
        open: impl Fn(Id) -> bool,
    ) -> Vec<Id> {
        let mut seen = FxHashSet::default();
        let mut pending = outputs.to_vec();
        while let Some(id) = pending.pop() {
            if !seen.insert(id) || !open(id) {
                continue;
            }
            match self.node(id) {
                Node::State(position) => pending.extend(self.carried(position)),
                node => pending.extend(self.operands(node)),
            }
        }
        let mut found: Vec<Id> = seen.into_iter().collect();
        found.sort_unstable();
        found
    }

    pub fn constant(&mut self, value: f64) -> Id {
        let bits = if value.is_nan() { f64::NAN } else { value }.to_bits();
        self.push(Node::Constant(bits), Range::around(&[value]), Roughness::Smooth)
    }

    /// The next input of the tape, known to lie in `range`. Inside the steps, each step reads it.
    pub fn input(&mut self, range: Range) -> Id {
        if let Some(noise) = self.noise(range) {
            return noise;
        }
        let id = self.push(Node::Input(self.dimensions()), range, Roughness::Smooth);
        self.inputs.push(id);
        id
    }

    /// The number of inputs that a tape reads, those of every step included.
    pub fn dimensions(&self) -> usize {
        self.inputs.len() + self.steps.as_ref().map_or(0, |steps| steps.count * steps.noise.len())
    }

    /// The number that `id` is, if it is a constant.
    pub fn value(&self, id: Id) -> Option<f64> {
        match self.node(id) {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn range(&self, id: Id) -> Range {
        self.known[id.index()].range
    }

    pub fn roughness(&self, id: Id) -> Roughness {
        self.known[id.index()].roughness
    }

    /// Overrules the roughness that was inferred for `id`, which nothing may use yet.
    pub(in crate::model) fn assume_roughness(&mut self, id: Id, roughness: Roughness) {
        self.known[id.index()].roughness = roughness;
    }

    pub fn dependence(&self, id: Id) -> Dependence {
        self.known[id.index()].dependence
    }

    /// Whether `id` has a value in each row or step, so that it cannot be an output of a tape.
    pub fn is_in_loop(&self, id: Id) -> bool {
        let dependence = self.dependence(id);
        dependence.step || dependence.rows > 0
    }
}
