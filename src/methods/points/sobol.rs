//! Sobol's sequence with Joe and Kuo's direction numbers (2008), under nested scrambling by
//! hashing (Owen, 1995; Burley, 2020). The error bar comes from independent scramblings.
//!
//! The `sobol` crate supplies the direction numbers. The points are made here, since it makes
//! them one at a time and unscrambled; the tests compare the two.

use std::sync::OnceLock;

use sobol::params::JoeKuoD6;

use super::replicates::{Replicates, Sequence, word};
use crate::math::MIN_UNIFORM;
use crate::model::BLOCK;
use crate::random::Stream;

const BITS: usize = 64;
/// The dimensions that the longest table of direction numbers is unpacked for: every variable, and
/// the few uniforms more that a transform takes.
const MAX_AXES: usize = crate::model::MAX_DIMENSIONS + 64;

/// Each axis's direction numbers with their bits reversed, the form that is hashed.
fn directions(dimensions: usize) -> &'static [[u64; BITS]] {
    // Unpacking the longer tables takes milliseconds that small problems should not pay.
    static TABLES: [OnceLock<Vec<[u64; BITS]>>; 4] = [const { OnceLock::new() }; 4];
    let (table, size, load): (_, _, fn() -> JoeKuoD6) = match dimensions {
        0..=12 => (&TABLES[0], 12, JoeKuoD6::minimal),
        13..=100 => (&TABLES[1], 100, JoeKuoD6::minimal),
        101..=1000 => (&TABLES[2], 1000, JoeKuoD6::standard),
        _ => (&TABLES[3], MAX_AXES, JoeKuoD6::extended),
    };
    table.get_or_init(|| {
        let axes = sobol::Sobol::<u64>::init_direction_vals::<u32>(size, BITS, &load());
        axes.iter().map(|axis| std::array::from_fn(|bit| axis[bit].reverse_bits())).collect()
    })
}

pub struct SobolSequence(&'static [[u64; BITS]]);

pub type Sobol = Replicates<SobolSequence>;

impl Sobol {
    pub fn new(dimensions: usize, chunk: usize, replicates: usize, stream: Stream) -> Self {
        Self::of(SobolSequence(&directions(dimensions)[..dimensions]), chunk, replicates, stream)
    }
}

vectorized! {
    /// The reversed digits of the 2^`bits` points from `first`, a multiple of their number, on.
    fn digits(directions: &[u64; BITS], first: u64, bits: u32) -> [u64; BLOCK] {
        let mut digits = [0; BLOCK];
        let mut rest = first;
        while rest != 0 {
            digits[0] ^= directions[rest.trailing_zeros() as usize % BITS];
            rest &= rest - 1;
        }
        for (bit, direction) in directions.iter().enumerate().take(BLOCK.ilog2().min(bits) as usize) {
            let (known, next) = digits.split_at_mut(1 << bit);
            next.iter_mut().zip(known).for_each(|(next, known)| *next = *known ^ direction);
        }
        digits
    }

    /// Sums and products carry only upwards, so on reversed digits each digit is flipped by a
    /// hash of the digits before it, which is Owen's scrambling. The first sum makes every
    /// point exactly uniform.
    fn scramble(digits: &[u64; BLOCK], keys: [u64; 4], out: &mut [f64]) {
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

impl Sequence for SobolSequence {
    fn fill(&self, key: u64, axis: usize, first: u64, out: &mut [f64]) {
        let keys = [1, 2, 3, 4].map(|index| word(key, 4 * axis as u64 + index));
        let bits = out.len().next_power_of_two().ilog2();
        scramble(&digits(&self.0[axis], first, bits), keys, out);
    }

    /// The points are balanced at powers of two, and nearly so at 5, 6 or 7 times one.
    fn balanced(points: u64) -> u64 {
        let dropped = points.max(1).ilog2().saturating_sub(2);
        points >> dropped << dropped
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
            let ours =
                [0, 1, 2, 3].map(|block| digits(directions, block * BLOCK as u64, 8)).concat();
            // The crate goes through the same points in Gray-code order.
            for (index, point) in theirs.iter().enumerate() {
                assert_eq!(ours[index ^ index >> 1].reverse_bits(), point[axis]);
            }
        }
    }
}
