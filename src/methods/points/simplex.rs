//! The antithetic idea for d normal variables (Genz and Monahan, 1999): the d + 1 corners of a
//! regular simplex, rotated at random and scaled by a chi(d) radius. Each corner is a standard
//! normal, and linear terms cancel. The error bar comes from the simplices' means.

use super::{Design, Points, Spread, group_spread, inside};
use crate::math::kernels;
use crate::model::BLOCK;
use crate::random::Stream;
use crate::stats::moments::Column;

/// Rotating a simplex costs d³, which past this outweighs any formula.
pub const MAX_SIMPLEX_DIMENSIONS: usize = 100;

pub struct Simplex {
    dimensions: usize,
    /// Simplices in a chunk.
    groups: usize,
}

impl Simplex {
    pub fn new(dimensions: usize, chunk: usize) -> Self {
        Self { dimensions, groups: (chunk / (dimensions + 1)).max(1) }
    }
}

/// Turns d rows of d + 1 normals into the coordinates of a simplex's corners, by making the rows
/// orthonormal and of zero sum. The first row's length is chi(d), whatever its direction.
fn rotate(rows: &mut [f64], corners: usize) {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let mut radius = None;
    for start in (0..rows.len()).step_by(corners) {
        let (done, rest) = rows.split_at_mut(start);
        let row = &mut rest[..corners];
        let mean = row.iter().sum::<f64>() / corners as f64;
        row.iter_mut().for_each(|value| *value -= mean);
        for earlier in done.chunks(corners) {
            let overlap = dot(row, earlier);
            row.iter_mut().zip(earlier).for_each(|(value, along)| *value -= overlap * along);
        }
        let length = dot(row, row).sqrt().max(f64::MIN_POSITIVE);
        radius.get_or_insert(length);
        row.iter_mut().for_each(|value| *value /= length);
    }
    let scale = radius.unwrap_or(0.0) * (corners as f64 / (corners - 1) as f64).sqrt();
    rows.iter_mut().for_each(|value| *value *= scale);
}

struct Corners {
    /// Normal scores, axis by axis.
    scores: Vec<f64>,
    length: usize,
    block: std::ops::Range<usize>,
}

impl Design for Simplex {
    fn period_length(&self) -> u64 {
        (self.groups * (self.dimensions + 1)) as u64
    }

    fn stop_within(&self, points: u64) -> u64 {
        points - points % (self.dimensions as u64 + 1)
    }

    fn draws(&self) -> u64 {
        self.dimensions as u64
    }

    fn points(&self, _: u64, length: usize, mut stream: Stream) -> Box<dyn Points + '_> {
        let corners = self.dimensions + 1;
        let mut scores = vec![0.0; length * self.dimensions];
        let mut normals = scores.clone();
        stream.fill_uniform(&mut scores);
        kernels::normal_quantile(&scores, &mut normals);
        for (group, rows) in normals.chunks_mut(corners * self.dimensions).enumerate() {
            rotate(rows, corners);
            for (axis, row) in rows.chunks(corners).enumerate() {
                scores[axis * length + group * corners..][..corners].copy_from_slice(row);
            }
        }
        Box::new(Corners { scores, length, block: 0..0 })
    }

    fn spread(&self, _: u64, columns: &[Column]) -> Spread {
        group_spread(self.dimensions + 1, columns)
    }
}

impl Points for Corners {
    fn next_block(&mut self, remaining: usize) -> usize {
        self.block = self.block.end..self.block.end + remaining.min(BLOCK);
        self.block.len()
    }

    fn fill(&mut self, axis: usize, out: &mut [f64; BLOCK]) {
        let out = &mut out[..self.block.len()];
        kernels::normal_cdf(&self.scores[axis * self.length..][self.block.clone()], out);
        out.iter_mut().for_each(|u| *u = inside(*u));
    }
}
