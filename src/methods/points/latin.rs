//! Latin hypercubes (McKay, Beckman and Conover, 1979): each axis is cut into as many slices as
//! there are points, and each slice gets one. That removes the variance of the main effects.
//! The points of a hypercube are dependent, so the error bar comes from many hypercubes.

use super::{Design, Independent, Points, Spread, group_spread, inside};
use crate::model::BLOCK;
use crate::random::Stream;
use crate::stats::moments::Column;

/// The fewest hypercubes in a run, which give the standard error to within an eighth.
const FEWEST_GROUPS: u64 = 32;

pub struct Latin {
    dimensions: usize,
    chunk: usize,
    /// Points in a hypercube: a power of two, at most `chunk`.
    size: usize,
}

impl Latin {
    /// The largest hypercubes that leave enough of them in `points`.
    pub fn planned(dimensions: usize, chunk: usize, points: u64) -> Self {
        let size = (points / FEWEST_GROUPS).clamp(1, chunk as u64);
        Self { dimensions, chunk, size: 1 << size.ilog2() }
    }

    /// One hypercube of `size` points.
    pub fn single(dimensions: usize, size: usize) -> Self {
        Self { dimensions, chunk: size, size }
    }
}

struct LatinPoints {
    jitter: Independent,
    /// The slice of each point, axis by axis.
    slices: Vec<u16>,
    width: f64,
    length: usize,
    block: std::ops::Range<usize>,
}

impl Design for Latin {
    fn period_length(&self) -> u64 {
        self.chunk as u64
    }

    fn stop_within(&self, points: u64) -> u64 {
        points - points % self.size as u64
    }

    fn draws(&self) -> u64 {
        2 * self.dimensions as u64
    }

    fn points(&self, _: u64, length: usize, mut stream: Stream) -> Box<dyn Points + '_> {
        let mut slices = vec![0; length * self.dimensions];
        let mut uniforms = vec![0.0; self.size];
        for order in slices.chunks_mut(self.size) {
            // Fisher and Yates's shuffle, fed a block of uniforms at a time for speed.
            stream.fill_uniform(&mut uniforms);
            for (last, u) in (0u16..).zip(&uniforms) {
                let other = ((u * f64::from(last + 1)) as u16).min(last);
                order[usize::from(last)] = order[usize::from(other)];
                order[usize::from(other)] = last;
            }
        }
        let jitter = Independent::new(stream, self.dimensions);
        Box::new(LatinPoints { jitter, slices, width: 1.0 / self.size as f64, length, block: 0..0 })
    }

    fn spread(&self, _: u64, columns: &[Column]) -> Spread {
        group_spread(self.size, columns)
    }
}

vectorized! {
    fn into_slices(slices: &[u16], width: f64, out: &mut [f64]) {
        for (u, &slice) in out.iter_mut().zip(slices) {
            *u = inside((f64::from(slice) + *u) * width);
        }
    }
}

impl Points for LatinPoints {
    fn next_block(&mut self, remaining: usize) -> usize {
        self.block = self.block.end..self.block.end + self.jitter.next_block(remaining);
        self.block.len()
    }

    fn fill(&mut self, axis: usize, out: &mut [f64; BLOCK]) {
        self.jitter.fill(axis, out);
        into_slices(&self.slices[axis * self.length..][self.block.clone()], self.width, out);
    }
}
