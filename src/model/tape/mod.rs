//! The register tape: one operation at a time, each over a whole block of samples.
//!
//! The cost of interpreting is shared by a block, and each operation is a tight vector loop.

mod schedule;

use crate::model::graph::distributions::{Query, Stored};
use crate::model::graph::functions::Unary;
use crate::model::graph::operators::{self, Binary, Lanes, Ternary};

/// Samples in a block: a few dozen registers of this size stay in the first-level cache.
pub const BLOCK: usize = 256;

#[derive(Clone, Copy, Debug)]
pub(in crate::model) enum Operand {
    Register(usize),
    Number(f64),
}

pub(in crate::model) enum Operation {
    Input(usize),
    Fill(f64),
    Unary(Unary, usize),
    Binary(Binary, [Operand; 2]),
    Ternary(Ternary, [Operand; 3]),
    /// The operands are the argument, then the parameters that vary.
    Distribution(Query, Box<Stored>, Vec<Operand>),
}

/// A compiled formula: inputs in, outputs out.
pub struct Tape {
    /// Each operation, with the register it writes.
    pub(in crate::model) steps: Vec<(Operation, usize)>,
    pub(in crate::model) outputs: Vec<usize>,
    pub(in crate::model) registers: usize,
    pub(in crate::model) inputs: usize,
    pub(in crate::model) cost: u64,
}

#[derive(Clone)]
#[repr(align(64))]
struct Block([f64; BLOCK]);

/// The registers that a tape runs on. Each thread keeps its own, and may reuse it for any tape.
#[derive(Default)]
pub struct Machine {
    blocks: Vec<Block>,
}

/// The registers on either side of the one being written.
struct Readable<'a>(&'a [Block], &'a [Block]);

impl<'a> Readable<'a> {
    fn register(&self, index: usize) -> &'a [f64; BLOCK] {
        &self.0.get(index).unwrap_or_else(|| &self.1[index - self.0.len() - 1]).0
    }

    fn lanes(&self, operand: Operand) -> Lanes<'a> {
        match operand {
            Operand::Register(index) => Lanes::Each(self.register(index)),
            Operand::Number(value) => Lanes::All(value),
        }
    }
}

impl Tape {
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// The rough time of one sample, in additions. It depends on the formula alone.
    pub fn cost(&self) -> u64 {
        self.cost
    }

    /// Evaluates `length` samples, at most [`BLOCK`]. `fill` is called once for every input, in
    /// order, and must set the first `length` values.
    pub fn run(
        &self,
        machine: &mut Machine,
        length: usize,
        mut fill: impl FnMut(usize, &mut [f64; BLOCK]),
    ) {
        if machine.blocks.len() < self.registers {
            machine.blocks.resize(self.registers, Block([0.0; BLOCK]));
        }
        for (operation, target) in &self.steps {
            let (before, rest) = machine.blocks.split_at_mut(*target);
            let (out, after) = rest.split_at_mut(1);
            match operation {
                Operation::Input(input) => fill(*input, &mut out[0].0),
                _ => operation.run(&Readable(before, after), &mut out[0].0[..length]),
            }
        }
    }

    /// Output `index` of the last run on `machine`; only the first `length` values mean anything.
    pub fn output<'a>(&self, machine: &'a Machine, index: usize) -> &'a [f64; BLOCK] {
        &machine.blocks[self.outputs[index]].0
    }

    /// Every output at `length` points, given a column for each input.
    pub fn evaluate<C: AsRef<[f64]>>(&self, columns: &[C], length: usize) -> Vec<Vec<f64>> {
        let mut machine = Machine::default();
        let mut outputs = vec![Vec::new(); self.outputs.len()];
        for start in (0..length).step_by(BLOCK) {
            let size = BLOCK.min(length - start);
            self.run(&mut machine, size, |input, out| {
                out[..size].copy_from_slice(&columns[input].as_ref()[start..start + size]);
            });
            for (index, column) in outputs.iter_mut().enumerate() {
                column.extend_from_slice(&self.output(&machine, index)[..size]);
            }
        }
        outputs
    }

    /// Every output at one point.
    pub fn at(&self, machine: &mut Machine, point: &[f64]) -> Vec<f64> {
        self.run(machine, 1, |input, out| out[0] = point[input]);
        (0..self.outputs.len()).map(|index| self.output(machine, index)[0]).collect()
    }
}

impl Operation {
    fn run(&self, read: &Readable, out: &mut [f64]) {
        match self {
            Self::Input(_) => {}
            Self::Fill(value) => out.fill(*value),
            Self::Unary(operator, x) => {
                (operator.entry().block)(&read.register(*x)[..out.len()], out)
            }
            Self::Binary(operator, [a, b]) => {
                operators::binary(*operator, read.lanes(*a), read.lanes(*b), out)
            }
            Self::Ternary(operator, operands) => {
                let [a, b, c] = operands.map(|operand| read.lanes(operand));
                operators::ternary(*operator, a, b, c, out);
            }
            Self::Distribution(query, stored, operands) => ask(*query, stored, operands, read, out),
        }
    }
}

fn ask(query: Query, stored: &Stored, operands: &[Operand], read: &Readable, out: &mut [f64]) {
    let argument = read.lanes(operands[0]);
    if let (Some(distribution), Lanes::Each(x)) = (&stored.fixed, argument) {
        let x = &x[..out.len()];
        return match query {
            Query::Transform => distribution.transform(x, out),
            Query::LogPdf => distribution.log_pdf_block(x, out),
            Query::Cdf => distribution.cdf_block(x, out),
            Query::Quantile => {
                out.iter_mut().zip(x).for_each(|(out, &u)| *out = distribution.quantile(u))
            }
        };
    }
    let mut parameters = Vec::new();
    for (lane, out) in out.iter_mut().enumerate() {
        parameters.clear();
        parameters.extend(operands[1..].iter().map(|operand| read.lanes(*operand).at(lane)));
        let built = stored.law.shape.build(&parameters);
        *out = built.map_or(f64::NAN, |built| query.scalar(&*built, argument.at(lane)));
    }
}
