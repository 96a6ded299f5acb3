//! Graph to tape: orders the operations and gives each a register.

use super::{Operand, Operation, Tape};
use crate::model::graph::distributions::Query;
use crate::model::graph::operators::{Binary, Ternary};
use crate::model::graph::{Graph, Id, Node};

impl Graph {
    /// The tape that computes `outputs`. It reads every input in order, used or not, so that
    /// tapes of one graph turn one stream into the same points.
    pub fn compile(&self, outputs: &[Id]) -> Tape {
        let order = self.order(outputs);
        let mut uses = vec![0u32; self.nodes.len()];
        let operands = order.iter().flat_map(|id| self.operands(self.nodes[id.index()]));
        for id in operands.chain(outputs.iter().copied()) {
            uses[id.index()] += 1;
        }
        let mut nodes = self.nodes.clone();
        let mut is_absorbed = vec![false; nodes.len()];
        for id in &order {
            if let Some((product, fused)) = self.fuse(self.nodes[id.index()], &uses) {
                nodes[id.index()] = fused;
                is_absorbed[product.index()] = true;
            }
        }

        let mut tape = Tape {
            steps: Vec::new(),
            outputs: Vec::new(),
            registers: 0,
            inputs: self.inputs,
            cost: 1,
        };
        let (mut registers, mut free) = (vec![0; nodes.len()], Vec::new());
        for &id in order.iter().filter(|id| !is_absorbed[id.index()]) {
            let node = nodes[id.index()];
            if self.value(id).is_some() && !outputs.contains(&id) {
                continue;
            }
            // The target is taken before the operands are freed, so it is never one of them.
            let target = free.pop().unwrap_or(tape.registers);
            tape.registers = tape.registers.max(target + 1);
            registers[id.index()] = target;
            tape.cost += u64::from(self.cost(node));
            tape.steps.push((self.operation(node, &registers), target));
            for operand in self.operands(node).filter(|&operand| self.value(operand).is_none()) {
                uses[operand.index()] -= 1;
                free.extend((uses[operand.index()] == 0).then_some(registers[operand.index()]));
            }
            free.extend((uses[id.index()] == 0).then_some(target));
        }
        tape.outputs = outputs.iter().map(|id| registers[id.index()]).collect();
        tape
    }

    /// The nodes that `outputs` need, depth first, which keeps few values alive at once.
    fn order(&self, outputs: &[Id]) -> Vec<Id> {
        let is_input = |id: &Id| matches!(self.nodes[id.index()], Node::Input(_));
        let inputs: Vec<Id> = (0..self.nodes.len() as u32).map(Id).filter(is_input).collect();
        let (mut order, mut is_seen, mut read) = (Vec::new(), vec![false; self.nodes.len()], 0);
        let mut pending: Vec<_> = outputs.iter().rev().map(|&id| (id, false)).collect();
        while let Some((id, is_ready)) = pending.pop() {
            match self.nodes[id.index()] {
                Node::Input(input) => {
                    order.extend(inputs.get(read..=input).unwrap_or_default());
                    read = read.max(input + 1);
                }
                _ if is_ready => order.push(id),
                _ if std::mem::replace(&mut is_seen[id.index()], true) => {}
                node => {
                    pending.push((id, true));
                    pending.extend(self.operands(node).rev().map(|operand| (operand, false)));
                }
            }
        }
        order.extend(&inputs[read..]);
        order
    }

    /// A sum with a product that nothing else uses, as that product and one joint operation.
    fn fuse(&self, node: Node, uses: &[u32]) -> Option<(Id, Node)> {
        let Node::Binary(Binary::Add, left, right) = node else { return None };
        [(right, left), (left, right)].into_iter().find_map(|(product, other)| {
            match self.nodes[product.index()] {
                Node::Binary(Binary::Multiply, a, b) if uses[product.index()] == 1 => {
                    Some((product, Node::Ternary(Ternary::MultiplyAdd, a, b, other)))
                }
                _ => None,
            }
        })
    }

    fn operation(&self, node: Node, registers: &[usize]) -> Operation {
        let operand = |id: Id| {
            self.value(id).map_or(Operand::Register(registers[id.index()]), Operand::Number)
        };
        match node {
            Node::Constant(bits) => Operation::Fill(f64::from_bits(bits)),
            Node::Input(input) => Operation::Input(input),
            Node::Unary(operator, a) => Operation::Unary(operator, registers[a.index()]),
            Node::Binary(operator, a, b) => Operation::Binary(operator, [a, b].map(operand)),
            Node::Ternary(operator, a, b, c) => {
                Operation::Ternary(operator, [a, b, c].map(operand))
            }
            Node::Distribution(query, law, _) => Operation::Distribution(
                query,
                Box::new(self.distributions[law].clone()),
                self.operands(node).map(operand).collect(),
            ),
        }
    }

    fn cost(&self, node: Node) -> u32 {
        match node {
            Node::Constant(_) | Node::Ternary(..) => 1,
            Node::Input(_) => 4,
            Node::Unary(operator, _) => operator.entry().cost,
            Node::Binary(operator, ..) => operator.cost(),
            Node::Distribution(query, law, _) => match (query, &self.distributions[law].fixed) {
                (Query::Transform | Query::Quantile, None) | (Query::Quantile, _) => 4000,
                (_, None) => 1000,
                _ => 16,
            },
        }
    }
}
