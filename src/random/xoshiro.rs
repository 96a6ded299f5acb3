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
        head.fill_with(|| finish::<IS_UNIFORM>(self.next_sum()));
        let (rows, tail) = rest.as_chunks_mut();
        fill_rows::<IS_UNIFORM>(&mut self.state, rows);
        tail.fill_with(|| finish::<IS_UNIFORM>(self.next_sum()));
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

    fn fill_rows<const IS_UNIFORM: bool>(state: &mut [Row; 4], rows: &mut [Row]) {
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
