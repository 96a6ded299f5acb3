//! Runs a tape on a block of samples.

use std::sync::Arc;

use arrayvec::ArrayVec;

use super::chain::{self, Link, MAX_LINKS, TILE};
use super::instruction::{Instruction, Operand, Operation};
use super::{BLOCK, Block, Tape};
use crate::cancel::Cancel;
use crate::dist::Query;
use crate::math::reduce::dot;
use crate::model::Ternary;
use crate::model::graph::distributions::Stored;
use crate::model::graph::operators::{self, Lanes};
use crate::model::graph::table::{Table, index_of};

type Fill<'a> = dyn FnMut(usize, &mut Block) + 'a;
type Links = [(Link, [Operand; 2])];

/// The registers that a tape runs on. Each thread keeps its own, and may reuse it for any tape.
#[derive(Default)]
pub struct Machine {
    registers: Vec<Block>,
    /// Each result is written here, and then changes places with its target.
    spare: Block,
    /// Room for the operands that a distribution needs spread over a block.
    scratch: Vec<f64>,
    cancel: Cancel,
}

/// Where in its loops a tape is.
#[derive(Clone, Copy)]
struct Frame<'a> {
    tables: &'a [Arc<Table>],
    /// The lanes in use: samples, or inside a loop over rows, rows.
    length: usize,
    step: usize,
    /// Inside a loop over rows: the sample, and the first of the current rows.
    sample: usize,
    first_row: usize,
}

struct Reader<'a> {
    registers: &'a [Block],
    frame: Frame<'a>,
}

impl<'a> Reader<'a> {
    #[inline(always)]
    fn lanes(&self, operand: Operand) -> Lanes<'a> {
        let Frame { tables, length, sample, first_row, .. } = self.frame;
        match operand {
            Operand::Register(index) => Lanes::Each(&self.registers[index][..length]),
            Operand::Number(value) => Lanes::All(value),
            Operand::Uniform(index) => Lanes::All(self.registers[index][0]),
            Operand::Outer(index) => Lanes::All(self.registers[index][sample]),
            Operand::Column(table) => Lanes::Each(&tables[table].values[first_row..][..length]),
        }
    }

    /// The lanes of `operand`, or the one number that they all have. None if a table has too few
    /// rows left to fill them.
    #[inline(always)]
    fn whole_lanes(&self, operand: &'a Operand) -> Option<&'a [f64]> {
        let Frame { tables, length, sample, first_row, .. } = self.frame;
        match operand {
            Operand::Register(index) => Some(&self.registers[*index][..]),
            Operand::Number(value) => Some(std::slice::from_ref(value)),
            Operand::Uniform(index) => Some(&self.registers[*index][..1]),
            Operand::Outer(index) => Some(&self.registers[*index][sample..=sample]),
            Operand::Column(table) => tables[*table].values.get(first_row..first_row + length),
        }
    }
}

impl Machine {
    /// Makes long loops end early once `cancel` is set. The outputs are then NaN.
    pub fn until(&mut self, cancel: &Cancel) {
        self.cancel = cancel.clone();
    }

    pub(super) fn register(&self, index: usize) -> &[f64; BLOCK] {
        &self.registers[index]
    }

    pub(super) fn register_mut(&mut self, index: usize) -> &mut Block {
        &mut self.registers[index]
    }

    pub(super) fn run(&mut self, tape: &Tape, length: usize, fill: &mut Fill) {
        if self.registers.len() < tape.registers {
            self.registers.resize_with(tape.registers, Block::default);
        }
        let frame = Frame { tables: &tape.tables, length, step: 0, sample: 0, first_row: 0 };
        if self.execute(&tape.instructions, frame, fill).is_none() {
            tape.outputs.iter().for_each(|&output| self.register_mut(output).fill(f64::NAN));
        }
    }

    /// Makes the target's own block the spare one, for a result that does not read it. Otherwise
    /// every block would be written in turn, and would take room in the cache.
    #[inline(always)]
    fn vacate(&mut self, target: usize) {
        std::mem::swap(&mut self.spare, &mut self.registers[target]);
    }

    #[inline(always)]
    fn compute(&mut self, operation: &Operation, frame: Frame, target: usize) {
        let reader = Reader { registers: &self.registers, frame };
        operation.run(&reader, &mut self.scratch, &mut self.spare[..frame.length]);
        std::mem::swap(&mut self.spare, &mut self.registers[target]);
    }

    /// Runs a chain on whole tiles, unless it would read past the end of a table or has no
    /// vector code.
    #[inline(always)]
    fn chain(&mut self, first: &Operand, links: &Links, frame: Frame, target: usize) -> Option<()> {
        let length = frame.length.next_multiple_of(TILE);
        let reader = Reader { registers: &self.registers, frame: Frame { length, ..frame } };
        let mut read = ArrayVec::<_, MAX_LINKS>::new();
        for (link, [a, b]) in links {
            let a = reader.whole_lanes(a)?;
            let b = if link.takes_two() { reader.whole_lanes(b)? } else { a };
            read.push((*link, [a, b]));
        }
        let tiles = &mut self.spare[..length];
        chain::run(reader.whole_lanes(first)?, &read, tiles)?;
        drop(read);
        std::mem::swap(&mut self.spare, &mut self.registers[target]);
        Some(())
    }

    #[inline(never)]
    fn link_by_link(&mut self, mut x: Operand, links: &Links, frame: Frame, target: usize) {
        for (link, others) in links {
            self.compute(&link.operation(x, *others), frame, target);
            x = Operand::Register(target);
        }
    }

    /// The operands, and room to spread one of them over the lanes.
    #[inline(always)]
    fn reader<'a>(&'a mut self, frame: Frame<'a>) -> (Reader<'a>, &'a mut [f64]) {
        (Reader { registers: &self.registers, frame }, &mut self.spare[..frame.length])
    }

    #[inline(never)]
    fn scatter(
        &mut self,
        position: Operand,
        value: Operand,
        targets: &[Option<usize>],
        frame: Frame,
    ) {
        let reader = Reader { registers: &self.registers, frame };
        let positions = reader.lanes(position);
        let values = reader.lanes(value);
        self.scratch.clear();
        self.scratch.resize(targets.len(), 0.0);
        for row in 0..frame.length {
            if let Some(bin) = index_of(positions.at(row), targets.len()) {
                self.scratch[bin] += values.at(row);
            }
        }
        for (part, target) in self.scratch.iter().zip(targets) {
            if let Some(target) = target.filter(|_| *part != 0.0) {
                self.registers[target][frame.sample] += part;
            }
        }
    }

    /// Gives `None` if the work was cancelled.
    fn execute(
        &mut self,
        instructions: &[Instruction],
        frame: Frame,
        fill: &mut Fill,
    ) -> Option<()> {
        for instruction in instructions {
            match instruction {
                Instruction::Input { first, stride, target } => {
                    fill(first + stride * frame.step, self.register_mut(*target));
                }
                Instruction::Compute { operation, is_uniform, target } => {
                    let length = if *is_uniform { frame.length.min(1) } else { frame.length };
                    self.vacate(*target);
                    self.compute(operation, Frame { length, ..frame }, *target);
                }
                Instruction::Chain { first, links, target } => {
                    self.vacate(*target);
                    if self.chain(first, links, frame, *target).is_none() {
                        self.link_by_link(*first, links, frame, *target);
                    }
                }
                Instruction::Accumulate { operator, operand, target } => {
                    let (reader, spare) = self.reader(frame);
                    let part = operators::reduce(*operator, reader.lanes(*operand).slice(spare));
                    let total = &mut self.register_mut(*target)[frame.sample];
                    *total = operator.apply(*total, part);
                }
                Instruction::Dot { operands: [a, b], target } => {
                    let (reader, spare) = self.reader(frame);
                    let part = match (reader.lanes(*a), reader.lanes(*b)) {
                        (Lanes::Each(a), b) | (b, Lanes::Each(a)) => dot(a, b.slice(spare)),
                        (Lanes::All(a), Lanes::All(b)) => a * b * frame.length as f64,
                    };
                    self.register_mut(*target)[frame.sample] += part;
                }
                Instruction::Scatter { position, value, targets } => {
                    self.scatter(*position, *value, targets, frame);
                }
                Instruction::Rows { rows, body } => {
                    // Every sample passes over a block of rows while those are in the cache.
                    for first_row in (0..*rows).step_by(BLOCK) {
                        self.cancel.check().ok()?;
                        let length = BLOCK.min(rows - first_row);
                        for sample in 0..frame.length {
                            self.execute(body, Frame { length, sample, first_row, ..frame }, fill)?;
                        }
                    }
                }
                Instruction::Steps { count, body, swaps } => {
                    for step in 0..*count {
                        self.cancel.check().ok()?;
                        self.execute(body, Frame { step, ..frame }, fill)?;
                        swaps.iter().for_each(|&[next, state]| self.registers.swap(next, state));
                    }
                }
            }
        }
        Some(())
    }
}

impl Operation {
    #[inline(always)]
    fn run(&self, read: &Reader, scratch: &mut Vec<f64>, out: &mut [f64]) {
        match self {
            Self::Copy(x) => match read.lanes(*x) {
                Lanes::Each(values) => out.copy_from_slice(values),
                Lanes::All(value) => out.fill(value),
            },
            Self::Unary(operator, x) => match read.lanes(*x) {
                Lanes::Each(values) => (operator.entry().block)(values, out),
                Lanes::All(value) => out.fill((operator.entry().scalar)(value)),
            },
            Self::Binary(operator, [a, b]) => {
                operators::binary(*operator, read.lanes(*a), read.lanes(*b), out);
            }
            Self::Ternary(operator, [a, b, c]) => {
                operators::ternary(*operator, read.lanes(*a), read.lanes(*b), read.lanes(*c), out);
            }
            Self::Check(_, [condition, value]) => {
                let [condition, value] = [read.lanes(*condition), read.lanes(*value)];
                operators::ternary(Ternary::Select, condition, value, Lanes::All(f64::NAN), out);
            }
            Self::Distribution(query, stored, operands) => {
                ask(*query, stored, operands, read, scratch, out);
            }
            Self::Lookup(table, position) => {
                let table = &read.frame.tables[*table];
                let positions = read.lanes(*position);
                (0..).zip(out).for_each(|(lane, out)| *out = table.at(positions.at(lane)));
            }
            Self::Gather(items, position) => {
                let positions = read.lanes(*position);
                for (lane, out) in out.iter_mut().enumerate() {
                    let index = index_of(positions.at(lane), items.len());
                    *out = index.map_or(f64::NAN, |index| read.lanes(items[index]).at(lane));
                }
            }
            Self::Call(program, outputs, arguments) => {
                super::program::call(
                    program,
                    *outputs,
                    arguments.iter().map(|x| read.lanes(*x)),
                    out,
                );
            }
            Self::Answer(program, index, tickets) => {
                let tickets = read.lanes(*tickets);
                program.read((0..).map(|lane| tickets.at(lane)), *index, out);
            }
            Self::Row => number_rows(read.frame.first_row, out),
            Self::Step => out.fill(read.frame.step as f64 + 1.0),
        }
    }
}

/// Inlined, its set-up would be done at the start of every run of a tape.
#[inline(never)]
fn number_rows(first_row: usize, out: &mut [f64]) {
    let first = first_row as f64 + 1.0;
    (0u32..).zip(out).for_each(|(lane, out)| *out = first + f64::from(lane));
}

#[inline(never)]
fn ask(
    query: Query,
    stored: &Stored,
    operands: &[Operand],
    read: &Reader,
    scratch: &mut Vec<f64>,
    out: &mut [f64],
) {
    scratch.resize(scratch.len().max(operands.len() * BLOCK), 0.0);
    let length = out.len();
    let spares = scratch.chunks_mut(BLOCK);
    let mut columns =
        operands.iter().zip(spares).map(|(x, spare)| read.lanes(*x).slice(&mut spare[..length]));
    let Some(x) = columns.next() else { return };
    match stored.fixed.as_ref().filter(|_| operands.len() == 1) {
        Some(distribution) => query.block(&**distribution, x, out),
        None => stored.law.shape.evaluate(query, x, &columns.collect::<Vec<_>>(), out),
    }
}
