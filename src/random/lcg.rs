//! The linear congruential generator x ← (a·x + c) mod m, for any modulus up to 2^64.
//!
//! Reference: Knuth, The Art of Computer Programming, volume 2, section 3.2.1.

use crate::math::MIN_UNIFORM;

/// The map x ↦ (a·x + c) mod m, with a and c below m.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lcg {
    multiplier: u64,
    increment: u64,
    /// m − 1, which fits in 64 bits where m may not.
    largest: u64,
}

impl Lcg {
    /// Park and Miller's minimal standard.
    pub const MINSTD: Lcg = Lcg { multiplier: 16807, increment: 0, largest: (1 << 31) - 2 };
    /// IBM's RANDU, whose triples lie on 15 planes.
    pub const RANDU: Lcg = Lcg { multiplier: 65539, increment: 0, largest: (1 << 31) - 1 };

    /// Reduces a and c modulo m. `None` unless m is from 2 to 2^64.
    pub fn new(multiplier: u128, increment: u128, modulus: u128) -> Option<Lcg> {
        (2..=1 << 64).contains(&modulus).then(|| Lcg {
            multiplier: (multiplier % modulus) as u64,
            increment: (increment % modulus) as u64,
            largest: (modulus - 1) as u64,
        })
    }

    pub fn multiplier(&self) -> u64 {
        self.multiplier
    }

    pub fn increment(&self) -> u64 {
        self.increment
    }

    pub fn modulus(&self) -> u128 {
        u128::from(self.largest) + 1
    }

    /// The state that a seed stands for.
    pub fn state(&self, seed: u64) -> u64 {
        self.reduce(seed.into())
    }

    #[inline]
    pub fn next(&self, state: u64) -> u64 {
        self.reduce(u128::from(self.multiplier) * u128::from(state) + u128::from(self.increment))
    }

    /// The state `steps` outputs later, by repeated squaring of the map.
    pub fn jump(&self, mut state: u64, mut steps: u128) -> u64 {
        let mut map = *self;
        while steps > 0 {
            if steps & 1 == 1 {
                state = map.next(state);
            }
            map = Lcg {
                multiplier: map.reduce(u128::from(map.multiplier).pow(2)),
                increment: map.next(map.increment),
                ..map
            };
            steps >>= 1;
        }
        state
    }

    /// x/m, nudged off 0 and 1.
    #[inline]
    pub fn uniform(&self, state: u64) -> f64 {
        (state as f64 / (self.largest as f64 + 1.0)).clamp(MIN_UNIFORM, 1.0 - MIN_UNIFORM)
    }

    /// x/m as a binary fraction of 64 bits.
    pub fn fraction(&self, state: u64) -> u64 {
        ((u128::from(state) << 64) / self.modulus()) as u64
    }

    /// How many leading bits of x/m are significant: ⌊log₂ m⌋, where 2^31 − 1 counts as 2^31.
    pub fn bits(&self) -> u32 {
        (self.modulus() + (self.modulus() >> 24)).ilog2()
    }

    #[inline]
    fn reduce(&self, value: u128) -> u64 {
        if self.largest & self.largest.wrapping_add(1) == 0 {
            value as u64 & self.largest
        } else if let Ok(narrow) = u64::try_from(value) {
            narrow % (self.largest + 1)
        } else {
            (value % self.modulus()) as u64
        }
    }
}
