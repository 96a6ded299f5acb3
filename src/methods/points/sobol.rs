//! Sobol's sequence with Joe and Kuo's direction numbers (2008), under nested scrambling by
//! hashing (Owen, 1995; Burley, 2020). The error bar comes from independent scramblings.
//!
//! The `sobol` crate supplies the direction numbers. The points are made here, since it makes
//! them one at a time and unscrambled; the tests compare the two.

use std::sync::OnceLock;

use sobol::params::JoeKuoD6;

use super::{Design, Points, Spread, Structure};
use crate::math::MIN_UNIFORM;
use crate::model::BLOCK;
use crate::random::Stream;
use crate::stats::moments::{Column, Moments, mean};
use crate::stats::wide::Wide;

const BITS: usize = 64;
/// Fewer scramblings would converge faster, but give too rough a standard error.
const MIN_REPLICATES: u64 = 12;

/// Each axis's direction numbers with their bits reversed, the form that is hashed.
fn directions(dimensions: usize) -> &'static [[u64; BITS]] {
    // Unpacking the longer tables takes milliseconds that small problems should not pay.
    static TABLES: [OnceLock<Vec<[u64; BITS]>>; 3] = [const { OnceLock::new() }; 3];
    let (table, size, load): (_, _, fn() -> JoeKuoD6) = match dimensions {
        0..=100 => (&TABLES[0], 100, JoeKuoD6::minimal),
        101..=1000 => (&TABLES[1], 1000, JoeKuoD6::standard),
        _ => (&TABLES[2], crate::model::MAX_DIMENSIONS + 1, JoeKuoD6::extended),
    };
    table.get_or_init(|| {
        let axes = sobol::Sobol::<u64>::init_direction_vals::<u32>(size, BITS, &load());
        axes.iter().map(|axis| std::array::from_fn(|bit| axis[bit].reverse_bits())).collect()
    })
}

pub struct Sobol {
    directions: &'static [[u64; BITS]],
    /// One for each replicate.
    keys: Vec<u64>,
    /// Points of each replicate in a chunk: a multiple of [`BLOCK`].
    run: usize,
}

impl Sobol {
    pub fn new(dimensions: usize, chunk: usize, replicates: usize, mut stream: Stream) -> Self {
        let key = |replicate| {
            mix(mix(stream.uniform().to_bits()) ^ stream.uniform().to_bits()) ^ replicate
        };
        let keys = (0..replicates as u64).map(key).collect();
        let run = 1 << (chunk / replicates).max(BLOCK).ilog2();
        Self { directions: &directions(dimensions)[..dimensions], keys, run }
    }

    /// The number of replicates that spends `points` on a power of two each. In few dimensions
    /// a replicate's error is far from normal, and precision is cheap, so there are more.
    pub fn replicates(dimensions: usize, points: u64) -> usize {
        let fewest = if dimensions <= 2 { 2 * MIN_REPLICATES } else { MIN_REPLICATES };
        (points >> (points / fewest).max(1).ilog2()).max(1) as usize
    }
}

/// The finaliser of SplitMix64.
fn mix(key: u64) -> u64 {
    let key = (key ^ key >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let key = (key ^ key >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    key ^ key >> 31
}

vectorized! {
    /// The reversed digits of the points from `first`, a multiple of [`BLOCK`], on.
    fn digits(directions: &[u64; BITS], first: u64) -> [u64; BLOCK] {
        let mut digits = [0; BLOCK];
        let mut rest = first;
        while rest != 0 {
            digits[0] ^= directions[rest.trailing_zeros() as usize % BITS];
            rest &= rest - 1;
        }
        for (bit, direction) in directions.iter().enumerate().take(BLOCK.ilog2() as usize) {
            let (known, next) = digits.split_at_mut(1 << bit);
            next.iter_mut().zip(known).for_each(|(next, known)| *next = *known ^ direction);
        }
        digits
    }

    /// Sums and products carry only upwards, so on reversed digits each digit is flipped by a
    /// hash of the digits before it, which is Owen's scrambling. The first sum makes every
    /// point exactly uniform.
    fn scramble(digits: &[u64; BLOCK], keys: [u64; 4], out: &mut [f64; BLOCK]) {
        for (out, &digits) in out.iter_mut().zip(digits) {
            let mut x = digits.wrapping_add(keys[0]);
            x ^= x.wrapping_mul(0x9e37_79b9_7f4a_7c16);
            x = x.wrapping_add(keys[1]).wrapping_mul(keys[2] | 1);
            x ^= x.wrapping_mul(keys[3] << 1);
            x ^= x.wrapping_mul(0xd6e8_feb8_6659_fd92);
            *out = f64::from_bits(x.reverse_bits() >> 12 | 1.0_f64.to_bits()) - (1.0 - MIN_UNIFORM);
        }
    }
}

/// A chunk holds the same stretch of every replicate, one after another.
struct SobolPoints<'a> {
    design: &'a Sobol,
    first: u64,
    run: usize,
    /// Points given out before the current block, and with it.
    block: std::ops::Range<usize>,
}

impl Design for Sobol {
    fn structure(&self) -> Structure {
        Structure::Replicates
    }

    fn period_length(&self) -> u64 {
        (self.run * self.keys.len()) as u64
    }

    /// Replicates are balanced at powers of two, and nearly so at 5, 6 or 7 times one.
    fn stop_within(&self, points: u64) -> u64 {
        let each = points / self.keys.len() as u64;
        let dropped = each.max(1).ilog2().saturating_sub(2);
        (each >> dropped << dropped) * self.keys.len() as u64
    }

    fn draws(&self) -> u64 {
        0
    }

    fn points(&self, chunk: u64, length: usize, _: Stream) -> Box<dyn Points + '_> {
        let first = chunk * self.run as u64;
        let run = length / self.keys.len();
        Box::new(SobolPoints { design: self, first, run, block: 0..0 })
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

impl Points for SobolPoints<'_> {
    fn next_block(&mut self, _: usize) -> usize {
        let start = self.block.end;
        self.block = start..start + BLOCK.min(self.run - start % self.run);
        self.block.len()
    }

    fn fill(&mut self, axis: usize, out: &mut [f64; BLOCK]) {
        let replicate = self.block.start / self.run;
        let offset = self.block.start % self.run;
        let keys = [1, 2, 3, 4].map(|k| {
            let step = (4 * axis as u64 + k).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            mix(self.design.keys[replicate].wrapping_add(step))
        });
        scramble(&digits(&self.design.directions[axis], self.first + offset as u64), keys, out);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unscrambled_points_are_the_crate_s() {
        let theirs: Vec<_> =
            sobol::Sobol::<u64>::new(40, &JoeKuoD6::minimal()).take(3 * BLOCK).collect();
        for (axis, directions) in directions(40)[..40].iter().enumerate() {
            let ours = [0, 1, 2, 3].map(|block| digits(directions, block * BLOCK as u64)).concat();
            // The crate goes through the same points in Gray-code order.
            for (index, point) in theirs.iter().enumerate() {
                assert_eq!(ours[index ^ index >> 1].reverse_bits(), point[axis]);
            }
        }
    }
}
