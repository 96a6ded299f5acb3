//! The states and log weights of one filter's particles.

use crate::methods::simulator::Paths;
use crate::model::{BLOCK, Block};

#[derive(Default)]
pub struct Particles {
    /// For each block of particles in turn, a block for each of the `width` numbers of the state.
    state: Vec<Block>,
    width: usize,
    /// Since the last resampling.
    log_weights: Vec<f64>,
}

/// It takes four at a time, since the compiler does not unroll a loop that checks its indices.
fn gather(values: &[f64], indices: &[u32], out: &mut [f64]) {
    let value = |index: u32| values[index as usize];
    let (index_rows, last_indices) = indices.as_chunks::<4>();
    let (rows, rest) = out.as_chunks_mut();
    rows.iter_mut().zip(index_rows).for_each(|(row, indices)| *row = indices.map(value));
    rest.iter_mut().zip(last_indices).for_each(|(out, &index)| *out = value(index));
}

/// Copies one number of the state, of which `blocks` begins with the first block, to `out`.
fn copy_column(blocks: &[Block], width: usize, out: &mut [f64]) {
    for (out, block) in out.chunks_mut(BLOCK).zip(blocks.iter().step_by(width)) {
        out.copy_from_slice(&block[..out.len()]);
    }
}

impl Particles {
    pub fn new(size: usize, width: usize) -> Self {
        let state = Block::zeros(size.div_ceil(BLOCK) * width);
        Self { state, width, log_weights: vec![0.0; size] }
    }

    pub fn log_weights(&self) -> &[f64] {
        &self.log_weights
    }

    pub fn blocks(&self) -> usize {
        self.log_weights.len().div_ceil(BLOCK)
    }

    pub fn block(&mut self, index: usize) -> Paths<'_> {
        let end = self.log_weights.len().min((index + 1) * BLOCK);
        let state = &mut self.state[index * self.width..][..self.width];
        Paths::new(state, &mut self.log_weights[index * BLOCK..end])
    }

    /// Copies one number of every particle's state to `out`.
    pub fn copy_column(&self, number: usize, out: &mut [f64]) {
        copy_column(&self.state[number..], self.width, out);
    }

    /// Replaces each particle by its ancestor. The log weights start afresh, so their room holds
    /// each old column in turn. That leaves more of the cache than a second copy of the state would.
    pub fn resample(&mut self, ancestors: &[u32]) {
        for number in 0..self.width {
            copy_column(&self.state[number..], self.width, &mut self.log_weights);
            let blocks = self.state[number..].iter_mut().step_by(self.width);
            for (block, ancestors) in blocks.zip(ancestors.chunks(BLOCK)) {
                gather(&self.log_weights, ancestors, &mut block[..ancestors.len()]);
            }
        }
        self.log_weights.fill(0.0);
    }
}
