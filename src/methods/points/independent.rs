//! Independent uniform points: plain Monte Carlo. The standard error is s/√n.

use super::{Design, Points, Spread, invert_normal};
use crate::model::BLOCK;
use crate::random::Stream;
use crate::stats::moments::Column;

/// Independent points from a stream. A shorter run is always the start of a longer one.
pub struct Independent {
    stream: Stream,
    dimensions: usize,
    /// A classic generator's block, point by point: a point takes consecutive outputs, or the
    /// generator's lattice would be hidden.
    rows: Vec<f64>,
}

impl Independent {
    pub fn new(stream: Stream, dimensions: usize) -> Self {
        Self { stream, dimensions, rows: Vec::new() }
    }
}

impl Points for Independent {
    fn next_block(&mut self, remaining: usize) -> usize {
        let length = remaining.min(BLOCK);
        if self.stream.is_classic() {
            self.rows.resize(length * self.dimensions, 0.0);
            self.stream.fill_uniform(&mut self.rows);
        }
        length
    }

    fn fill(&mut self, axis: usize, out: &mut [f64; BLOCK]) {
        if self.rows.is_empty() {
            return self.stream.fill_uniform(out);
        }
        for (out, row) in out.iter_mut().zip(self.rows.chunks_exact(self.dimensions)) {
            *out = row[axis];
        }
    }

    fn fill_normal(&mut self, axis: usize, length: usize, out: &mut [f64; BLOCK]) {
        match self.rows.is_empty() {
            true => self.stream.fill_normal(out),
            false => invert_normal(self, axis, length, out),
        }
    }
}

pub struct IndependentDesign {
    pub dimensions: usize,
    pub chunk: usize,
}

impl Design for IndependentDesign {
    fn period_length(&self) -> u64 {
        self.chunk as u64
    }

    fn stop_within(&self, points: u64) -> u64 {
        points
    }

    fn draws(&self) -> u64 {
        self.dimensions as u64
    }

    fn points(&self, _: u64, _: usize, stream: Stream) -> Box<dyn Points + '_> {
        Box::new(Independent::new(stream, self.dimensions))
    }

    fn spread(&self, _: u64, _: &[Column]) -> Spread {
        Spread::default()
    }
}
