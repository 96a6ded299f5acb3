//! Independent randomisations of one low-discrepancy sequence: randomised quasi-Monte Carlo. The
//! error bar comes from the spread of the replicates' means.

use std::ops::Range;

use super::{Design, Points, Spread, Structure};
use crate::model::BLOCK;
use crate::random::{GOLDEN, Stream, mix};
use crate::stats::moments::{Column, Moments, mean};
use crate::stats::wide::Wide;

/// Fewer replicates would converge faster, but give too rough a standard error.
const MIN_REPLICATES: u64 = 12;

/// A sequence in base 2 that a key randomises.
pub trait Sequence: Send + Sync {
    /// One coordinate of the points from `first` on, at most [`BLOCK`] of them. `first` is a
    /// multiple of a power of two that is at least their number.
    fn fill(&self, key: u64, axis: usize, first: u64, out: &mut [f64]);

    /// The most points, up to `points`, that are evenly spread.
    fn balanced(points: u64) -> u64;
}

pub struct Replicates<S> {
    sequence: S,
    /// One for each replicate.
    keys: Vec<u64>,
    /// Points of each replicate in a chunk: a power of two.
    run: usize,
}

/// The number of replicates that spends `points` on a power of two each. In few dimensions a
/// replicate's error is far from normal, and precision is cheap, so there are more.
pub fn replicates_for(dimensions: usize, points: u64) -> usize {
    let fewest = if dimensions <= 2 { 2 * MIN_REPLICATES } else { MIN_REPLICATES };
    (points >> (points / fewest).max(1).ilog2()).max(1) as usize
}

/// Random word number `index` of a replicate's key.
pub(super) fn word(key: u64, index: u64) -> u64 {
    mix(key.wrapping_add(index.wrapping_mul(GOLDEN)))
}

impl<S> Replicates<S> {
    pub(super) fn of(sequence: S, chunk: usize, replicates: usize, mut stream: Stream) -> Self {
        let key = |replicate| {
            mix(mix(stream.uniform().to_bits()) ^ stream.uniform().to_bits()) ^ replicate
        };
        let keys = (0..replicates as u64).map(key).collect();
        let share = (chunk / replicates).max(1);
        let run = if share >= BLOCK { 1 << share.ilog2() } else { share.next_power_of_two() };
        Self { sequence, keys, run }
    }
}

/// A chunk holds the same stretch of every replicate, one after another.
struct ReplicatePoints<'a, S> {
    design: &'a Replicates<S>,
    first: u64,
    run: usize,
    /// Points given out before the current block, and with it.
    block: Range<usize>,
}

impl<S: Sequence> Design for Replicates<S> {
    fn structure(&self) -> Structure {
        Structure::Replicates
    }

    fn period_length(&self) -> u64 {
        (self.run * self.keys.len()) as u64
    }

    fn stop_within(&self, points: u64) -> u64 {
        S::balanced(points / self.keys.len() as u64) * self.keys.len() as u64
    }

    fn draws(&self) -> u64 {
        0
    }

    fn points(&self, chunk: u64, length: usize, _: Stream) -> Box<dyn Points + '_> {
        let first = chunk * self.run as u64;
        let run = length / self.keys.len();
        Box::new(ReplicatePoints { design: self, first, run, block: 0..0 })
    }

    fn spread(&self, _: u64, columns: &[Column]) -> Spread {
        let run = columns[0].values.len() / self.keys.len();
        let part = |replicate: usize| {
            let mut part =
                Moments { columns: columns.len(), weight: run as f64, ..Moments::default() };
            for (slot, column) in part.mean.iter_mut().zip(columns) {
                *slot = Wide::new(mean(&column.values[replicate * run..][..run]), column.exponent);
            }
            part
        };
        Spread { parts: (0..self.keys.len()).map(part).collect(), ..Spread::default() }
    }
}

impl<S: Sequence> Points for ReplicatePoints<'_, S> {
    /// A block is a part of one long run, or as many whole short runs as fit.
    fn next_block(&mut self, remaining: usize) -> usize {
        let start = self.block.end;
        let length = match self.run {
            ..BLOCK => (BLOCK - BLOCK % self.run).min(remaining),
            _ => BLOCK.min(self.run - start % self.run),
        };
        self.block = start..start + length;
        length
    }

    fn fill(&mut self, axis: usize, out: &mut [f64; BLOCK]) {
        let Replicates { sequence, keys, .. } = self.design;
        let keys = &keys[self.block.start / self.run..];
        let first = self.first + (self.block.start % self.run) as u64;
        for (out, &key) in out[..self.block.len()].chunks_mut(self.run).zip(keys) {
            sequence.fill(key, axis, first, out);
        }
    }
}
