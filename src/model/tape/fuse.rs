//! Decides which nodes share an instruction: a product with its sum, and cheap operations with
//! one another.

use rustc_hash::{FxHashMap, FxHashSet};

use super::chain::{Link, MAX_LINKS};
use crate::model::graph::operators::{Binary, Ternary};
use crate::model::graph::{Graph, Id, Node};

/// A node as a link: `link` applied to `carrier` and `others`.
#[derive(Clone, Copy)]
struct Linked {
    carrier: Id,
    link: Link,
    /// An operand that the link does not take repeats the one before, or else is missing.
    others: Option<[Id; 2]>,
    /// The links of the chain that ends here. If there are several, `carrier` is absorbed.
    length: usize,
}

/// A chain's first value, and each link with its other operands.
pub(super) type Chain = (Id, Vec<(Link, Option<[Id; 2]>)>);

pub(super) struct Fusion<'a> {
    graph: &'a Graph,
    /// Nodes that do the work of a product as well.
    sums: FxHashMap<Id, Node>,
    links: FxHashMap<Id, Linked>,
    absorbed: FxHashSet<Id>,
}

impl<'a> Fusion<'a> {
    /// Fuses the `needed` nodes, but for the `leaves`, which are not computed.
    pub fn new(graph: &'a Graph, needed: &[Id], leaves: &FxHashSet<Id>, outputs: &[Id]) -> Self {
        let computed = || needed.iter().copied().filter(|id| !leaves.contains(id));
        let mut uses: FxHashMap<Id, u32> = FxHashMap::default();
        let carried = graph.steps.as_ref().map_or(&[][..], |steps| steps.carried.as_flattened());
        let operands = computed().flat_map(|id| graph.operands(graph.node(id)));
        for id in operands.chain(outputs.iter().chain(carried).copied()) {
            *uses.entry(id).or_default() += 1;
        }
        let mut fusion = Self {
            graph,
            sums: FxHashMap::default(),
            links: FxHashMap::default(),
            absorbed: FxHashSet::default(),
        };
        let is_private = |id: Id| uses[&id] == 1 && !leaves.contains(&id);
        computed().for_each(|id| fusion.join_product(id, is_private));
        computed().for_each(|id| fusion.extend_chain(id, &uses));
        fusion
    }

    /// Joins to the sum `id` a product that nothing else uses.
    fn join_product(&mut self, id: Id, is_private: impl Fn(Id) -> bool) {
        let graph = self.graph;
        let factors = |id: Id| match graph.node(id) {
            Node::Binary(Binary::Multiply, a, b) if is_private(id) => Some((a, b)),
            _ => None,
        };
        let fused = match graph.node(id) {
            Node::Binary(Binary::Add, left, right) => {
                [(right, left), (left, right)].into_iter().find_map(|(product, other)| {
                    // A product from outside a loop stays outside.
                    let is_beside = graph.dependence(product) == graph.dependence(id);
                    let (a, b) = factors(product).filter(|_| is_beside)?;
                    Some((product, Node::Ternary(Ternary::MultiplyAdd, a, b, other)))
                })
            }
            Node::Reduce(Binary::Add, product) => {
                factors(product).map(|_| (product, graph.node(product)))
            }
            _ => None,
        };
        if let Some((product, node)) = fused {
            self.sums.insert(id, node);
            self.absorbed.insert(product);
        }
    }

    /// Makes `id` the last link of the longest chain that it can end, if it is a cheap operation.
    fn extend_chain(&mut self, id: Id, uses: &FxHashMap<Id, u32>) {
        let dependence = self.graph.dependence(id);
        let is_total = matches!(self.graph.node(id), Node::Reduce(..));
        if is_total || !dependence.input || self.absorbs(id) {
            return;
        }
        let extended = |mut form: Linked| {
            let own_uses = if matches!(form.link, Link::Square | Link::SquareAdd) { 2 } else { 1 };
            let before = self.links.get(&form.carrier).filter(|before| {
                before.length < MAX_LINKS
                    && uses[&form.carrier] == own_uses
                    && self.graph.dependence(form.carrier) == dependence
            });
            form.length += before.map_or(0, |before| before.length);
            form
        };
        let forms = as_links(self.node(id)).into_iter().flatten();
        let Some(best) = forms.map(extended).max_by_key(|form| form.length) else { return };
        if best.length > 1 {
            self.absorbed.insert(best.carrier);
        }
        self.links.insert(id, best);
    }

    /// Whether a later node does the work of `id`.
    pub fn absorbs(&self, id: Id) -> bool {
        self.absorbed.contains(&id)
    }

    /// The node `id` with any product that it has absorbed.
    pub fn node(&self, id: Id) -> Node {
        self.sums.get(&id).copied().unwrap_or(self.graph.node(id))
    }

    /// The chain of two links or more that ends at `id`.
    pub fn chain(&self, id: Id) -> Option<Chain> {
        let length = self.links.get(&id).map(|last| last.length).filter(|length| *length > 1)?;
        let mut first = id;
        let mut links = Vec::with_capacity(length);
        for _ in 0..length {
            let Linked { carrier, link, others, .. } = self.links[&first];
            links.push((link, others));
            first = carrier;
        }
        links.reverse();
        Some((first, links))
    }

    /// Appends the values that the instruction of `id` reads.
    pub fn reads(&self, id: Id, found: &mut Vec<Id>) {
        match self.chain(id) {
            Some((first, links)) => {
                found.push(first);
                found.extend(links.into_iter().filter_map(|(_, others)| others).flatten());
            }
            None => found.extend(self.graph.operands(self.node(id))),
        }
    }
}

/// Each way to write `node` as a chain of one link.
fn as_links(node: Node) -> [Option<Linked>; 3] {
    let form = |carrier, link, others| Some(Linked { carrier, link, others, length: 1 });
    match node {
        Node::Unary(function, x) if let Some(link) = Link::unary(function) => {
            [form(x, link, None), None, None]
        }
        Node::Binary(Binary::Multiply, a, b) if a == b => [form(a, Link::Square, None), None, None],
        Node::Binary(operator, a, b) if let Some([left, right]) = Link::binary(operator) => {
            [form(b, right, Some([a, a])), form(a, left, Some([b, b])), None]
        }
        Node::Ternary(Ternary::MultiplyAdd, a, b, c) if a == b => {
            [form(c, Link::AddProduct, Some([a, b])), form(a, Link::SquareAdd, Some([c, c])), None]
        }
        Node::Ternary(Ternary::MultiplyAdd, a, b, c) => [
            form(c, Link::AddProduct, Some([a, b])),
            form(b, Link::Affine, Some([a, c])),
            form(a, Link::Affine, Some([b, c])),
        ],
        _ => [None; 3],
    }
}
