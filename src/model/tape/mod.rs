//! The register tape: one operation at a time, each over a whole block of samples.
//!
//! The cost of interpreting is shared by a block, and each operation is a tight vector loop. The
//! same tape is also evaluated one point at a time in other arithmetics: as bounds over a box, in
//! an extended range, and with a trace of what went wrong.

mod block;
mod bounds;
mod chain;
mod execute;
pub mod explain;
mod extended;
mod fuse;
mod instruction;
mod interpret;
mod order;
mod program;
mod schedule;

use std::sync::Arc;

pub use block::{BLOCK, Block};
pub use execute::Machine;

use self::extended::Rescue;
use self::instruction::Instruction;
use crate::model::Range;
use crate::model::graph::table::Table;
use crate::program::Program;

/// A compiled formula: inputs in, outputs out.
pub struct Tape {
    instructions: Vec<Instruction>,
    tables: Vec<Arc<Table>>,
    /// The register of each output.
    outputs: Vec<usize>,
    /// For each output, the first one that has the same register.
    originals: Vec<usize>,
    /// Bounds on each output that hold for all inputs.
    ranges: Vec<Range>,
    registers: usize,
    inputs: usize,
    cost: u64,
    rescue: Option<Rescue>,
    /// The program, if any instruction calls it.
    program: Option<Program>,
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
    /// order, and must set the first `length` values, or swap the block for one that has them.
    #[inline(always)]
    pub fn run(
        &self,
        machine: &mut Machine,
        length: usize,
        mut fill: impl FnMut(usize, &mut Block),
    ) {
        machine.run(self, length, &mut fill);
        if let Some(rescue) = &self.rescue {
            rescue.apply(self, machine, length);
        }
    }

    /// Output `index` of the last run on `machine`; only the first `length` values mean anything.
    pub fn output<'a>(&self, machine: &'a Machine, index: usize) -> &'a [f64; BLOCK] {
        machine.register(self.outputs[index])
    }

    /// Moves the first outputs of the last run into `blocks`, after which no output may be read.
    pub fn take_outputs(&self, machine: &mut Machine, blocks: &mut [Block]) {
        for index in 0..blocks.len() {
            match blocks.get_disjoint_mut([index, self.originals[index]]) {
                Ok([block, original]) => **block = **original,
                Err(_) => {
                    std::mem::swap(&mut blocks[index], machine.register_mut(self.outputs[index]))
                }
            }
        }
    }

    /// Every output at `length` points, given a column for each input.
    pub fn evaluate<C: AsRef<[f64]>>(&self, columns: &[C], length: usize) -> Vec<Vec<f64>> {
        self.prefetch(|| drop(self.evaluate(columns, length)));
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
