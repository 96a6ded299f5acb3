//! Sixteen interleaved lanes of xoshiro256 (Blackman and Vigna, 2021).
//!
//! Whole words come from the ++ scrambler. Floats come from the + scrambler, which is quicker, and
//! which its authors recommend for them since only its lowest three bits are weak.
//!
//! rand_xoshiro steps one state at a time, and a single state cannot be vectorised. Here value
//! i comes from lane i mod 16, and the tests hold every lane to that crate's output.

use super::stream::unit;

pub const LANES: usize = 16;
/// SplitMix64's increment, 2^64 over the golden ratio.
pub const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

type Row = [u64; LANES];

#[derive(Clone)]
#[repr(align(64))]
pub struct Xoshiro {
    state: [Row; 4],
    /// Both scramblers' latest output in each lane, of which the first `used` have been handed out.
    sums: Row,
    words: Row,
    used: usize,
}

impl Xoshiro {
    /// Lane j starts from outputs j, 16 + j, 32 + j and 48 + j of SplitMix64 at `key`.
    #[inline]
    pub fn new(key: u64) -> Xoshiro {
        let row = [0; LANES];
        let mut lanes = Xoshiro { state: [row; 4], sums: row, words: row, used: LANES };
        seed(&mut lanes.state, key);
        lanes
    }

    /// Takes one step, and gives the lane that has its outputs.
    #[inline]
    fn next_lane(&mut self) -> usize {
        if self.used >= LANES {
            next_row(&mut self.state, &mut self.sums, &mut self.words);
            self.used = 0;
        }
        self.used += 1;
        self.used - 1
    }

    #[inline]
    pub fn next_u64(&mut self) -> u64 {
        self.words[self.next_lane()]
    }

    /// The next output of the + scrambler.
    #[inline]
    pub fn next_sum(&mut self) -> u64 {
        self.sums[self.next_lane()]
    }

    /// Fills `out` from the + scrambler: with its outputs, or with the bits of their uniforms.
    #[inline]
    pub fn fill<const IS_UNIFORM: bool>(&mut self, out: &mut [u64]) {
        let (head, rest) = out.split_at_mut((LANES - self.used).min(out.len()));
        if !head.is_empty() {
            self.hand_out::<IS_UNIFORM>(head);
        }
        let (rows, tail) = rest.as_chunks_mut();
        fill_rows::<IS_UNIFORM>(&mut self.state, rows);
        if !tail.is_empty() {
            next_row(&mut self.state, &mut self.sums, &mut self.words);
            self.used = 0;
            self.hand_out::<IS_UNIFORM>(tail);
        }
    }

    /// Skips the lanes that are left of the latest step.
    #[inline]
    pub fn end_row(&mut self) {
        self.used = LANES;
    }

    /// Fills `out` from the lanes that are left of the latest step.
    #[inline]
    fn hand_out<const IS_UNIFORM: bool>(&mut self, out: &mut [u64]) {
        for (out, &sum) in out.iter_mut().zip(&self.sums[self.used..]) {
            *out = finish::<IS_UNIFORM>(sum);
        }
        self.used += out.len();
    }
}

#[inline(always)]
fn finish<const IS_UNIFORM: bool>(sum: u64) -> u64 {
    if IS_UNIFORM { unit(sum).to_bits() } else { sum }
}

/// SplitMix64's output function, a bijection in which every bit moves every other.
#[inline(always)]
pub fn mix(mut z: u64) -> u64 {
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// Advances a lane, and gives the output of the + scrambler.
#[inline(always)]
fn step([s0, s1, s2, s3]: &mut [Row; 4], lane: usize) -> u64 {
    let output = s0[lane].wrapping_add(s3[lane]);
    let shifted = s1[lane] << 17;
    s2[lane] ^= s0[lane];
    s3[lane] ^= s1[lane];
    s1[lane] ^= s2[lane];
    s0[lane] ^= s3[lane];
    s2[lane] ^= shifted;
    s3[lane] = s3[lane].rotate_left(45);
    output
}

vectorized! {
    fn seed(state: &mut [Row; 4], mut key: u64) {
        for word in state.as_flattened_mut() {
            key = key.wrapping_add(GOLDEN);
            *word = mix(key);
        }
    }

    fn next_row(state: &mut [Row; 4], sums: &mut Row, words: &mut Row) {
        for lane in 0..LANES {
            let first = state[0][lane];
            sums[lane] = step(state, lane);
            words[lane] = sums[lane].rotate_left(23).wrapping_add(first);
        }
    }

    fn fill_rows_at_once<const IS_UNIFORM: bool>(state: &mut [Row; 4], rows: &mut [Row]) {
        // A local copy lets the state stay in registers from row to row.
        let mut local = *state;
        for row in rows {
            for (lane, value) in row.iter_mut().enumerate() {
                *value = finish::<IS_UNIFORM>(step(&mut local, lane));
            }
        }
        *state = local;
    }
}

#[inline]
#[allow(unsafe_code)]
fn fill_rows<const IS_UNIFORM: bool>(state: &mut [Row; 4], rows: &mut [Row]) {
    #[cfg(target_arch = "x86_64")]
    if crate::math::simd::selected() == crate::math::simd::InstructionSet::Avx2 {
        // SAFETY: `selected` gives only an instruction set that the processor has.
        return unsafe { avx2::fill_rows::<IS_UNIFORM>(state, rows) };
    }
    fill_rows_at_once::<IS_UNIFORM>(state, rows);
}

/// The state alone would fill AVX2's registers, so half of the lanes go through all the rows at a
/// time. It is written out because the compiler does not vectorise that form.
#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::{
        __m256i, _mm256_add_epi64 as add, _mm256_or_si256 as or, _mm256_set1_pd as splat,
        _mm256_slli_epi64 as left, _mm256_srli_epi64 as right, _mm256_sub_pd as subtract,
        _mm256_xor_si256 as xor,
    };

    use bytemuck::cast;

    use super::Row;
    use crate::math::MIN_UNIFORM;

    #[target_feature(enable = "avx2")]
    pub fn fill_rows<const IS_UNIFORM: bool>(state: &mut [Row; 4], rows: &mut [Row]) {
        for first in [0, 2] {
            let read = |word: usize, vector: usize| cast(state[word].as_chunks::<4>().0[vector]);
            let mut half: [[__m256i; 4]; 2] = [
                [read(0, first), read(1, first), read(2, first), read(3, first)],
                [read(0, first + 1), read(1, first + 1), read(2, first + 1), read(3, first + 1)],
            ];
            for row in rows.iter_mut() {
                for (vector, words) in half.iter_mut().enumerate() {
                    let [s0, s1, s2, s3] = *words;
                    let mut output = add(s0, s3);
                    let [s2, s3] = [xor(s2, s0), xor(s3, s1)];
                    let rotated = or(left::<45>(s3), right::<19>(s3));
                    *words = [xor(s0, s3), xor(s1, s2), xor(s2, left::<17>(s1)), rotated];
                    if IS_UNIFORM {
                        let above_one = cast(or(right::<12>(output), cast(splat(1.0))));
                        output = cast(subtract(above_one, splat(1.0 - MIN_UNIFORM)));
                    }
                    row.as_chunks_mut::<4>().0[first + vector] = cast(output);
                }
            }
            for (vector, words) in half.into_iter().enumerate() {
                for (row, word) in state.iter_mut().zip(words) {
                    row.as_chunks_mut::<4>().0[first + vector] = cast(word);
                }
            }
        }
    }
}
