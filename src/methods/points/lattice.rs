//! Rank-1 lattices under random shifts (Cranley and Patterson, 1976), in the order that makes each
//! the first half of the next (Hickernell, Hong, L'Ecuyer and Lemieux, 2000).
//!
//! A lattice is at its best on a periodic integrand. Unless a change of variables sees to that,
//! the points are folded by the tent map (Hickernell, 2002).

use super::inside;
use super::replicates::{Replicates, Sequence, word};
use crate::math::MIN_UNIFORM;
use crate::model::BLOCK;
use crate::random::Stream;

pub const MAX_LATTICE_DIMENSIONS: usize = 12;

/// The generating vector for each number of dimensions, from tools/lattice.py.
#[rustfmt::skip]
const GENERATORS: [&[u32]; MAX_LATTICE_DIMENSIONS] = [
    &[1],
    &[1, 956332921],
    &[1, 1025181685, 4052374429],
    &[1, 2812897051, 4281136323, 597689207],
    &[1, 1413756947, 2990155801, 1090343063, 801442549],
    &[1, 3358951791, 3563807915, 1100079749, 2159184855, 3338472781],
    &[1, 2386035223, 3058695699, 347185307, 2853418567, 36676719, 4135219811],
    &[1, 2006816737, 1934987789, 83427003, 302845621, 3558086381, 3009679395, 2894057923],
    &[1, 3886073183, 2566099171, 3012065997, 3884903933, 977676711, 1275111239, 1930869583, 750724571],
    &[1, 489718795, 1239119789, 3496513561, 4969239, 2774263759, 2706307631, 3059492153, 252856631, 1800625823],
    &[1, 2922465561, 1173600183, 2052353713, 4200133911, 4080946275, 1597510091, 3517687941, 835125241, 369892669, 1003042337],
    &[1, 1018051837, 705294811, 2373832207, 803761869, 2089405737, 3708375781, 511746701, 876166739, 3780163565, 966008529, 3425460917],
];

/// The radical inverses of a block's indices, as fractions of 2^64.
const RADICAL_INVERSES: [u64; BLOCK] = {
    let mut inverses = [0; BLOCK];
    let mut index = 0;
    while index < BLOCK {
        inverses[index] = (index as u64).reverse_bits();
        index += 1;
    }
    inverses
};

pub struct LatticeSequence {
    generator: &'static [u32],
    is_folded: bool,
}

pub type Lattice = Replicates<LatticeSequence>;

impl Lattice {
    /// For 1 to [`MAX_LATTICE_DIMENSIONS`] dimensions.
    pub fn new(
        dimensions: usize,
        is_folded: bool,
        chunk: usize,
        replicates: usize,
        stream: Stream,
    ) -> Self {
        let sequence = LatticeSequence { generator: GENERATORS[dimensions - 1], is_folded };
        Self::of(sequence, chunk, replicates, stream)
    }
}

vectorized! {
    /// Wrapping arithmetic on fractions of 2^64 is arithmetic modulo 1.
    fn shifted(multiplier: u64, start: u64, is_folded: bool, out: &mut [f64]) {
        for (out, inverse) in out.iter_mut().zip(RADICAL_INVERSES) {
            let x = inverse.wrapping_mul(multiplier).wrapping_add(start);
            let u = f64::from_bits(x >> 12 | 1.0_f64.to_bits()) - (1.0 - MIN_UNIFORM);
            *out = if is_folded { inside(1.0 - (2.0 * u - 1.0).abs()) } else { u };
        }
    }
}

impl Sequence for LatticeSequence {
    fn fill(&self, key: u64, axis: usize, first: u64, out: &mut [f64]) {
        let multiplier = u64::from(self.generator[axis]);
        let shift = word(key, axis as u64 + 1);
        let start = first.reverse_bits().wrapping_mul(multiplier).wrapping_add(shift);
        shifted(multiplier, start, self.is_folded, out);
    }

    /// Any other count is a union of smaller lattices, and no more exact than they are.
    fn balanced(points: u64) -> u64 {
        points.checked_ilog2().map_or(0, |power| 1 << power)
    }
}
