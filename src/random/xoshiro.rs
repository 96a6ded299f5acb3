//! Sixteen interleaved lanes of xoshiro256++ (Blackman and Vigna, 2021).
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
    /// The latest output of each lane, of which the first `used` have been handed out.
    row: Row,
    used: usize,
}

impl Xoshiro {
    /// Lane j starts from outputs j, 16 + j, 32 + j and 48 + j of SplitMix64 at `key`.
    #[inline]
    pub fn new(key: u64) -> Xoshiro {
        let mut lanes = Xoshiro { state: [[0; LANES]; 4], row: [0; LANES], used: LANES };
        seed(&mut lanes.state, key);
        lanes
    }

    #[inline]
    pub fn next_u64(&mut self) -> u64 {
        if self.used >= LANES {
            next_row(&mut self.state, &mut self.row);
            self.used = 0;
        }
        self.used += 1;
        self.row[self.used - 1]
    }

    #[inline]
    pub fn fill_uniform(&mut self, out: &mut [f64]) {
        let (head, rest) = out.split_at_mut((LANES - self.used).min(out.len()));
        head.fill_with(|| unit(self.next_u64()));
        let (rows, tail) = rest.as_chunks_mut();
        fill_rows(&mut self.state, rows);
        tail.fill_with(|| unit(self.next_u64()));
    }
}

/// SplitMix64's output function, a bijection in which every bit moves every other.
#[inline(always)]
pub fn mix(mut z: u64) -> u64 {
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

#[inline(always)]
fn step([s0, s1, s2, s3]: &mut [Row; 4], lane: usize) -> u64 {
    let output = s0[lane].wrapping_add(s3[lane]).rotate_left(23).wrapping_add(s0[lane]);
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

    fn next_row(state: &mut [Row; 4], row: &mut Row) {
        for (lane, word) in row.iter_mut().enumerate() {
            *word = step(state, lane);
        }
    }

    fn fill_rows(state: &mut [Row; 4], rows: &mut [[f64; LANES]]) {
        // A local copy lets the state stay in registers from row to row.
        let mut local = *state;
        for row in rows {
            for (lane, value) in row.iter_mut().enumerate() {
                *value = unit(step(&mut local, lane));
            }
        }
        *state = local;
    }
}
