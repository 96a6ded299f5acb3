//! Graph to tape: gives each result an instruction and a register.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Tape;
use super::fuse::Fusion;
use super::instruction::{self, Instruction, Operand, Operation};
use super::order::{Item, order};
use crate::dist::Query;
use crate::model::graph::{Graph, Id, Node};

/// Past this many distinct laws, quantile tables would cost more than they save, so the rest are
/// drawn as if their parameters varied.
const MAX_TABLES: usize = 256;

impl Graph {
    /// The tape that computes `outputs`. It reads every input in order, used or not, so that
    /// tapes of one graph turn one stream into the same points.
    pub fn compile(&self, outputs: &[Id]) -> Tape {
        self.schedule(None, outputs, true)
    }

    /// The tape whose inputs are the distinct nodes `leaves`, which must be all that `outputs` need.
    pub(in crate::model) fn compile_from(&self, leaves: &[Id], outputs: &[Id]) -> Tape {
        self.schedule(Some(leaves), outputs, false)
    }

    /// The same, where the number of the step is a leaf that is equal in every lane.
    pub(in crate::model) fn compile_step(&self, leaves: &[Id], outputs: &[Id]) -> Tape {
        self.schedule(Some(leaves), outputs, true)
    }

    fn schedule(&self, leaves: Option<&[Id]>, outputs: &[Id], is_step_uniform: bool) -> Tape {
        // A row's number is a leaf only outside the loops over rows, and has no operands anyway.
        let cut: FxHashSet<Id> = leaves.unwrap_or_default().iter().copied().collect();
        let needed = self.reachable_through(outputs, |id| !cut.contains(&id));
        let items = order(self, &needed, leaves, outputs);
        let mut scheduler = Scheduler {
            graph: self,
            is_step_uniform,
            is_in_rows: false,
            fusion: Fusion::new(self, &needed, &cut, outputs),
            registers: FxHashMap::default(),
            free: Vec::new(),
            count: 0,
        };
        let mut instructions = scheduler.emit(&items, outputs);
        let registers = outputs.iter().map(|&id| scheduler.in_register(id, &mut instructions));
        let registers = Vec::from_iter(registers);
        let mut firsts = FxHashMap::default();
        let original = |(index, register)| *firsts.entry(register).or_insert(index);
        let is_call = |id: &Id| matches!(self.node(*id), Node::Call(..)) && !cut.contains(id);
        Tape {
            originals: registers.iter().copied().enumerate().map(original).collect(),
            outputs: registers,
            ranges: outputs.iter().map(|&id| self.range(id)).collect(),
            tables: self.tables.clone(),
            registers: scheduler.count,
            inputs: leaves.map_or(self.dimensions(), <[Id]>::len),
            cost: instruction::cost(&instructions).saturating_add(1),
            instructions,
            rescue: None,
            program: self.program.program().filter(|_| needed.iter().any(is_call)).cloned(),
        }
    }
}

struct Scheduler<'a> {
    graph: &'a Graph,
    is_step_uniform: bool,
    is_in_rows: bool,
    fusion: Fusion<'a>,
    registers: FxHashMap<Id, usize>,
    free: Vec<usize>,
    count: usize,
}

impl Scheduler<'_> {
    fn is_total(&self, id: Id) -> bool {
        matches!(self.graph.node(id), Node::Reduce(..) | Node::Bin(..))
    }

    /// Whether `id` is a formula of the step's number and data, which one lane can work out.
    fn is_uniform(&self, id: Id) -> bool {
        let dependence = self.graph.dependence(id);
        self.is_step_uniform && dependence.step && !dependence.input && dependence.rows == 0
    }

    fn allocate(&mut self) -> usize {
        self.free.pop().unwrap_or_else(|| {
            self.count += 1;
            self.count - 1
        })
    }

    fn allocate_for(&mut self, id: Id) -> usize {
        let register = self.allocate();
        self.registers.insert(id, register);
        register
    }

    fn operand(&self, id: Id) -> Operand {
        let column = self.graph.column_of(id).filter(|_| self.is_in_rows);
        match (self.graph.value(id), column) {
            (Some(value), _) => Operand::Number(value),
            (_, Some(table)) => Operand::Column(table),
            _ if self.is_uniform(id) => Operand::Uniform(self.registers[&id]),
            _ if self.is_in_rows && self.graph.dependence(id).rows == 0 => {
                Operand::Outer(self.registers[&id])
            }
            _ => Operand::Register(self.registers[&id]),
        }
    }

    /// Copies `operand` to a new register.
    fn copy(&mut self, operand: Operand, instructions: &mut Vec<Instruction>) -> usize {
        let target = self.allocate();
        let operation = Operation::Copy(operand);
        instructions.push(Instruction::Compute { operation, is_uniform: false, target });
        target
    }

    /// A register that has `id` in every lane.
    fn in_register(&mut self, id: Id, instructions: &mut Vec<Instruction>) -> usize {
        match self.operand(id) {
            Operand::Register(register) => register,
            operand => self.copy(operand, instructions),
        }
    }

    /// The values that `item` leaves for later items.
    fn defines(&self, item: &Item) -> Vec<Id> {
        match item {
            Item::Node(id) if self.is_total(*id) || self.fusion.absorbs(*id) => Vec::new(),
            Item::Input { id, .. } | Item::Node(id) => vec![*id],
            Item::Rows { nodes, .. } => {
                nodes.iter().copied().filter(|&id| self.is_total(id)).collect()
            }
            Item::Steps { finals, .. } => finals.clone(),
        }
    }

    fn reads(&self, item: &Item, found: &mut Vec<Id>) {
        let graph = self.graph;
        match item {
            Item::Input { .. } => {}
            Item::Node(id) if self.fusion.absorbs(*id) => {}
            Item::Node(id) => self.fusion.reads(*id, found),
            Item::Rows { nodes, .. } => {
                nodes.iter().for_each(|&id| self.reads(&Item::Node(id), found))
            }
            Item::Steps { states, finals, body } => {
                for id in states.iter().chain(finals) {
                    if let Node::State(position) | Node::Final(position) = graph.node(*id) {
                        found.extend(graph.carried(position));
                    }
                }
                body.iter().for_each(|item| self.reads(item, found));
            }
        }
    }

    /// The instructions for `items`. A value that they define gives up its register after its last
    /// use, unless it is `kept`.
    fn emit(&mut self, items: &[Item], kept: &[Id]) -> Vec<Instruction> {
        let mut last_use: FxHashMap<Id, usize> = FxHashMap::default();
        let mut touched = Vec::new();
        for (position, item) in items.iter().enumerate() {
            last_use.extend(self.defines(item).into_iter().map(|id| (id, position)));
            self.reads(item, &mut touched);
            for id in touched.drain(..) {
                last_use.entry(id).and_modify(|last| *last = position);
            }
        }
        kept.iter().for_each(|id| _ = last_use.remove(id));
        let mut instructions = Vec::new();
        for (position, item) in items.iter().enumerate() {
            self.emit_item(item, &mut instructions);
            self.reads(item, &mut touched);
            for id in touched.drain(..).chain(self.defines(item)) {
                if last_use.get(&id) == Some(&position) {
                    last_use.remove(&id);
                    self.free.push(self.registers[&id]);
                }
            }
        }
        instructions
    }

    fn emit_item(&mut self, item: &Item, instructions: &mut Vec<Instruction>) {
        match *item {
            Item::Input { id, first, stride } => {
                instructions.push(Instruction::Input {
                    first,
                    stride,
                    target: self.allocate_for(id),
                });
            }
            Item::Node(id) if self.fusion.absorbs(id) => {}
            Item::Node(id) if self.is_total(id) => self.emit_total(id, instructions),
            Item::Node(id) if let Some((first, links)) = self.fusion.chain(id) => {
                let operands = |others: Option<[Id; 2]>| {
                    others.map_or([Operand::Number(0.0); 2], |ids| ids.map(|id| self.operand(id)))
                };
                let links = links.into_iter().map(|(link, ids)| (link, operands(ids))).collect();
                let first = self.operand(first);
                instructions.push(Instruction::Chain {
                    first,
                    links,
                    target: self.allocate_for(id),
                });
            }
            Item::Node(id) => {
                let operation = self.operation(self.fusion.node(id));
                let is_uniform = self.is_uniform(id);
                let target = self.allocate_for(id);
                instructions.push(Instruction::Compute { operation, is_uniform, target });
            }
            Item::Rows { rows, ref nodes } => self.emit_rows(rows, nodes, instructions),
            Item::Steps { ref states, ref finals, ref body } => {
                self.emit_steps(&[&states[..], finals].concat(), body, instructions);
            }
        }
    }

    fn emit_rows(&mut self, rows: usize, nodes: &[Id], instructions: &mut Vec<Instruction>) {
        // When a formula of data is tabulated, a node can be both outside and inside a loop.
        let outside: Vec<(Id, usize)> =
            nodes.iter().filter_map(|id| Some((*id, *self.registers.get(id)?))).collect();
        for &id in nodes {
            let start = match self.graph.node(id) {
                Node::Reduce(operator, _) => operator.identity(),
                Node::Bin(..) => 0.0,
                _ => continue,
            };
            let register = self.copy(Operand::Number(start), instructions);
            self.registers.insert(id, register);
        }
        self.is_in_rows = true;
        let body = self.emit(&nodes.iter().map(|&id| Item::Node(id)).collect::<Vec<_>>(), &[]);
        self.is_in_rows = false;
        self.registers.extend(outside);
        instructions.push(Instruction::Rows { rows, body });
    }

    fn emit_total(&mut self, id: Id, instructions: &mut Vec<Instruction>) {
        let target = self.registers[&id];
        match self.fusion.node(id) {
            Node::Reduce(operator, each) => {
                let operand = self.operand(each);
                instructions.push(Instruction::Accumulate { operator, operand, target });
            }
            Node::Binary(_, a, b) => {
                let operands = [a, b].map(|id| self.operand(id));
                instructions.push(Instruction::Dot { operands, target });
            }
            Node::Bin(position, value, bin) => {
                // The bins of one sum are consecutive nodes, and share one instruction.
                let [position, value] = [position, value].map(|id| self.operand(id));
                let is_shared = matches!(instructions.last(),
                    Some(Instruction::Scatter { position: a, value: b, .. }) if (*a, *b) == (position, value));
                if !is_shared {
                    instructions.push(Instruction::Scatter {
                        position,
                        value,
                        targets: Vec::new(),
                    });
                }
                if let Some(Instruction::Scatter { targets, .. }) = instructions.last_mut() {
                    targets.resize(targets.len().max(bin), None);
                    targets[bin - 1] = Some(target);
                }
            }
            _ => {}
        }
    }

    /// `carried` are the states and final values, of which each pair shares a register.
    fn emit_steps(&mut self, carried: &[Id], body: &[Item], instructions: &mut Vec<Instruction>) {
        let graph = self.graph;
        let mut homes = BTreeMap::new();
        for &id in carried {
            let (Node::State(position) | Node::Final(position)) = graph.node(id) else { continue };
            let start = self.operand(graph.carried(position)[0]);
            let home = *homes.entry(position).or_insert_with(|| self.copy(start, instructions));
            self.registers.insert(id, home);
        }
        let nexts: Vec<Id> = homes.keys().map(|&position| graph.carried(position)[1]).collect();
        let mut own: FxHashSet<Id> = body.iter().flat_map(|item| self.defines(item)).collect();
        let mut body = self.emit(body, &nexts);
        let mut swaps = Vec::new();
        for (next, home) in nexts.into_iter().zip(homes.into_values()) {
            // A register can be given away only once, and only if the body writes it afresh.
            let source = match own.remove(&next) {
                true => self.in_register(next, &mut body),
                false => self.copy(self.operand(next), &mut body),
            };
            swaps.push([source, home]);
        }
        let count = graph.steps.as_ref().map_or(0, |steps| steps.count);
        instructions.push(Instruction::Steps { count, body, swaps });
    }

    fn operation(&self, node: Node) -> Operation {
        let graph = self.graph;
        let operand = |id: Id| self.operand(id);
        match node {
            Node::Unary(operator, a) => Operation::Unary(operator, operand(a)),
            Node::Binary(operator, a, b) => Operation::Binary(operator, [a, b].map(operand)),
            Node::Ternary(operator, a, b, c) => {
                Operation::Ternary(operator, [a, b, c].map(operand))
            }
            Node::Distribution(query, position, x) => {
                let stored = &graph.distributions[position];
                let needs_table = matches!(query, Query::Transform | Query::FromScore);
                let is_untabulated = needs_table && position >= MAX_TABLES;
                let parameters =
                    if is_untabulated { &stored.law.parameters } else { stored.varying() };
                let operands = [x].iter().chain(parameters).copied().map(operand).collect();
                Operation::Distribution(query, Box::new(stored.clone()), operands)
            }
            Node::Check(requirement, a, b) => {
                Operation::Check(graph.requirements[requirement].clone(), [a, b].map(operand))
            }
            Node::Lookup(table, position) => Operation::Lookup(table, operand(position)),
            Node::Gather(list, position) => {
                let items = graph.lists[list].iter().copied().map(operand).collect();
                Operation::Gather(items, operand(position))
            }
            Node::Call(list, outputs) if let Some(program) = graph.program.program() => {
                let arguments = graph.lists[list].iter().copied().map(operand).collect();
                Operation::Call(program.clone(), outputs, arguments)
            }
            Node::Answer(call, index) if let Some(program) = graph.program.program() => {
                Operation::Answer(program.clone(), index, operand(call))
            }
            Node::Call(..) | Node::Answer(..) => Operation::Copy(Operand::Number(f64::NAN)),
            Node::Row(_) => Operation::Row,
            Node::Step => Operation::Step,
            _ => unreachable!("inputs, constants and loops are not computed as single nodes"),
        }
    }
}
