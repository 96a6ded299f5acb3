//! Calls to the user's own program, of which nothing is known but its answers.

use super::range::{Range, Roughness};
use super::{Graph, Id, Node};

/// No method may count on a program being smooth. One whose error bar a hidden jump would spoil
/// also asks whether its tape calls a program.
const ROUGHNESS: Roughness = Roughness::Kink;

impl Graph {
    /// The `outputs` numbers with which the program answers `arguments`, none of which may be
    /// inside a loop over rows.
    pub(in crate::model) fn call_program(&mut self, arguments: &[Id], outputs: usize) -> Vec<Id> {
        let list = self.list(arguments);
        let call = self.push(Node::Call(list, outputs), Range::ALL, ROUGHNESS);
        (0..outputs)
            .map(|index| self.push(Node::Answer(call, index), Range::ALL, ROUGHNESS))
            .collect()
    }

    pub fn calls_program(&self) -> bool {
        self.nodes.iter().any(|node| matches!(node, Node::Call(..)))
    }
}
