//! Puts the nodes that a tape needs in order, and gathers them into loops.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::graph::{Graph, Id, Node};

pub(super) enum Item {
    Input {
        id: Id,
        first: usize,
        stride: usize,
    },
    Node(Id),
    /// One pass over the rows: its nodes and its totals, in order.
    Rows {
        rows: usize,
        nodes: Vec<Id>,
    },
    /// The loop over steps, with the states and the final values that are needed.
    Steps {
        states: Vec<Id>,
        finals: Vec<Id>,
        body: Vec<Item>,
    },
}

/// Totals share a pass if they have the same rows, are both inside or both outside the steps, and
/// come after the same number of earlier passes.
type Pass = (usize, bool, usize);

enum Task {
    Visit(Id),
    Emit(Item),
    Steps,
}

/// Inputs, which are read in order whether or not they are used.
struct Feed {
    /// Each with its first input.
    entries: Vec<(Id, usize)>,
    positions: FxHashMap<Id, usize>,
    stride: usize,
    read: usize,
}

impl Feed {
    fn new(entries: Vec<(Id, usize)>, stride: usize) -> Self {
        let positions = entries.iter().enumerate().map(|(at, entry)| (entry.0, at)).collect();
        Self { entries, positions, stride, read: 0 }
    }

    /// Reads the first `count` entries, unless they have been read.
    fn read(&mut self, count: usize, items: &mut Vec<Item>) {
        let unread = self.entries.get(self.read..count).unwrap_or_default();
        items.extend(unread.iter().map(|&(id, first)| Item::Input {
            id,
            first,
            stride: self.stride,
        }));
        self.read = self.read.max(count);
    }
}

struct Orderer<'a> {
    graph: &'a Graph,
    needed: &'a [Id],
    seen: FxHashSet<Id>,
    pass_of: FxHashMap<Id, Pass>,
    passes: FxHashMap<Pass, Vec<Id>>,
    has_run_steps: bool,
}

/// Orders `needed`, the nodes behind `outputs`. The inputs are `leaves` if there are any, and
/// otherwise the graph's own, those of the steps included.
pub(super) fn order(
    graph: &Graph,
    needed: &[Id],
    leaves: Option<&[Id]>,
    outputs: &[Id],
) -> Vec<Item> {
    let numbered = |(position, &id): (usize, &Id)| match (graph.node(id), leaves) {
        (Node::Input(input), None) => (id, input),
        _ => (id, position),
    };
    let mut feed =
        Feed::new(leaves.unwrap_or(&graph.inputs).iter().enumerate().map(numbered).collect(), 0);
    let steps = graph.steps.as_ref().filter(|_| leaves.is_none());
    let mut orderer = Orderer {
        graph,
        needed,
        seen: FxHashSet::default(),
        pass_of: FxHashMap::default(),
        passes: FxHashMap::default(),
        has_run_steps: steps.is_none(),
    };
    orderer.find_passes(&feed);
    // The steps' inputs are read in their turn, even if no output needs the steps.
    let mut tasks = Vec::new();
    if steps.is_some_and(|steps| !steps.noise.is_empty()) {
        orderer.plan_steps(&mut tasks);
    }
    let mut items = orderer.sequence(tasks, &mut feed);
    items.extend(orderer.sequence(visits(outputs), &mut feed));
    feed.read(feed.entries.len(), &mut items);
    items
}

/// A stack of tasks that visits `ids` in order.
fn visits(ids: &[Id]) -> Vec<Task> {
    ids.iter().rev().map(|&id| Task::Visit(id)).collect()
}

impl Orderer<'_> {
    fn find_passes(&mut self, feed: &Feed) {
        let graph = self.graph;
        if !self.needed.iter().any(|&id| graph.dependence(id).rows > 0) {
            return;
        }
        let mut depths: FxHashMap<Id, usize> = FxHashMap::default();
        let mut deepest = 0;
        for &id in self.needed.iter().filter(|id| !feed.positions.contains_key(id)) {
            let node = graph.node(id);
            let before = graph.operands(node).filter_map(|id| depths.get(&id).copied()).max();
            let mut depth = before.unwrap_or(0);
            match node {
                Node::Final(_) => depth = deepest + 1,
                Node::Reduce(_, each) | Node::Bin(each, ..) => {
                    depth += 1;
                    let pass = (graph.dependence(each).rows, graph.dependence(id).step, depth);
                    self.pass_of.insert(id, pass);
                    self.passes.entry(pass).or_default().push(id);
                    deepest = deepest.max(depth);
                }
                _ => {}
            }
            depths.insert(id, depth);
        }
    }

    /// Works through `pending` depth first, which keeps few values alive at once.
    fn sequence(&mut self, mut pending: Vec<Task>, feed: &mut Feed) -> Vec<Item> {
        let graph = self.graph;
        let mut items = Vec::new();
        while let Some(task) = pending.pop() {
            let id = match task {
                Task::Visit(id) => id,
                Task::Emit(item) => {
                    items.push(item);
                    continue;
                }
                Task::Steps => {
                    feed.read(
                        graph.steps.as_ref().map_or(0, |steps| steps.first_input),
                        &mut items,
                    );
                    items.extend(self.step_loop());
                    continue;
                }
            };
            if let Some(&position) = feed.positions.get(&id) {
                feed.read(position + 1, &mut items);
                continue;
            }
            match graph.node(id) {
                _ if !self.seen.insert(id) => {}
                Node::Constant(_) | Node::Input(_) | Node::State(_) => {}
                Node::Final(_) => self.plan_steps(&mut pending),
                Node::Reduce(..) | Node::Bin(..) => self.plan_pass(self.pass_of[&id], &mut pending),
                node => {
                    pending.push(Task::Emit(Item::Node(id)));
                    pending.extend(graph.operands(node).rev().map(Task::Visit));
                }
            }
        }
        items
    }

    /// Plans a pass over the rows, after all that it needs from outside.
    fn plan_pass(&mut self, pass: Pass, pending: &mut Vec<Task>) {
        let graph = self.graph;
        let totals = self.passes.remove(&pass).unwrap_or_default();
        self.seen.extend(&totals);
        let is_total = |id: Id| totals.binary_search(&id).is_ok();
        let is_inside = |id: Id| is_total(id) || graph.dependence(id).rows > 0;
        let is_computed = |id: Id| is_inside(id) && graph.column_of(id).is_none();
        let found = graph.reachable_through(&totals, is_computed);
        let nodes = found.iter().copied().filter(|&id| is_computed(id)).collect();
        pending.push(Task::Emit(Item::Rows { rows: pass.0, nodes }));
        pending.extend(found.into_iter().rev().filter(|&id| !is_inside(id)).map(Task::Visit));
    }

    /// The start and the next value of each carried value that is needed.
    fn carried(&self) -> Vec<[Id; 2]> {
        let carried = self.needed.iter().filter_map(|&id| match self.graph.node(id) {
            Node::State(position) | Node::Final(position) => {
                self.graph.carried(position).try_into().ok()
            }
            _ => None,
        });
        carried.collect()
    }

    /// Plans the loop over steps, after all that it needs from outside.
    fn plan_steps(&mut self, pending: &mut Vec<Task>) {
        if std::mem::replace(&mut self.has_run_steps, true) {
            return;
        }
        let graph = self.graph;
        let found =
            graph.reachable_through(self.carried().as_flattened(), |id| graph.is_in_loop(id));
        pending.push(Task::Steps);
        pending
            .extend(found.into_iter().rev().filter(|&id| !graph.is_in_loop(id)).map(Task::Visit));
    }

    fn step_loop(&mut self) -> Option<Item> {
        let graph = self.graph;
        let steps = graph.steps.as_ref()?;
        let noise = steps.noise.iter().copied().zip(steps.first_input..).collect();
        let mut feed = Feed::new(noise, steps.noise.len());
        let nexts: Vec<Id> = self.carried().iter().map(|pair| pair[1]).collect();
        let mut body = self.sequence(visits(&nexts), &mut feed);
        feed.read(steps.noise.len(), &mut body);
        let of_kind = |is_kind: fn(Node) -> bool| {
            self.needed.iter().copied().filter(|&id| is_kind(graph.node(id))).collect()
        };
        let states = of_kind(|node| matches!(node, Node::State(_)));
        Some(Item::Steps { states, finals: of_kind(|node| matches!(node, Node::Final(_))), body })
    }
}
