//! Builds a formula again with some of its nodes replaced.

use rustc_hash::FxHashMap;

use super::table::Requirement;
use super::{Graph, Id, Node};
use crate::model::CauseKind;

impl Graph {
    /// Builds the formula `body` of a loop over rows again. `replace` may give a node in its
    /// place, for each of the nodes that `is_leaf`. Nodes outside the loop stay as they are.
    pub(super) fn rewrite_rows(
        &mut self,
        body: Id,
        is_leaf: impl Fn(&Self, Id) -> bool,
        mut replace: impl FnMut(&mut Self, Id) -> Id,
    ) -> Id {
        let is_in_rows = |graph: &Self, id: Id| graph.dependence(id).rows > 0;
        let mut replaced = FxHashMap::default();
        for id in self.reachable_through(&[body], |id| is_in_rows(self, id) && !is_leaf(self, id)) {
            if !is_in_rows(self, id) {
                continue;
            }
            let new = match is_leaf(self, id) {
                true => replace(self, id),
                false => self.rebuild(id, |old| replaced.get(&old).copied().unwrap_or(old)),
            };
            replaced.insert(id, new);
        }
        replaced.get(&body).copied().unwrap_or(body)
    }

    /// The operation of `id` on the operands that `new` gives for its own.
    fn rebuild(&mut self, id: Id, new: impl Fn(Id) -> Id) -> Id {
        match self.node(id) {
            Node::Unary(operator, a) => self.unary(operator, new(a)),
            Node::Binary(operator, a, b) => self.binary(operator, new(a), new(b)),
            Node::Ternary(operator, a, b, c) => self.ternary(operator, new(a), new(b), new(c)),
            Node::Check(requirement, a, b) => self.check_for(requirement, new(a), new(b)),
            Node::Lookup(table, position) => self.lookup(table, new(position)),
            Node::Gather(list, position) => self.gather(&self.lists[list].clone(), new(position)),
            Node::Distribution(query, position, x) => {
                let law = self.distributions[position].law.map(&new);
                self.ask(query, &law, new(x)).unwrap_or_else(|error| {
                    let never = self.constant(0.0);
                    let text = error.to_string();
                    self.check(never, never, || Requirement { text, kind: CauseKind::Undefined })
                })
            }
            // No other node has an operand inside a loop over rows and is itself inside one.
            _ => id,
        }
    }
}
