//! The exact period of an LCG from a given seed.
//!
//! On its cycle, the map's order divides m·Π(p − 1) over the primes p of m, so the period is
//! found by dividing primes out of that number for as long as a jump still returns to its start.

use super::Lcg;
use super::factor::primes_of;

/// No prime divides m more than 64 times, so every seed is on its cycle after this many steps.
const LONGEST_TAIL: u128 = 64;

impl Lcg {
    /// The length of the cycle that `seed` leads to.
    pub fn period(&self, seed: u64) -> u128 {
        let start = self.jump(self.state(seed), LONGEST_TAIL);
        let primes = primes_of(self.modulus());
        let mut period = self.modulus() * primes.iter().map(|p| p - 1).product::<u128>();
        for prime in primes.iter().flat_map(|&p| primes_of(p - 1).into_iter().chain([p])) {
            while period.is_multiple_of(prime) && self.jump(start, period / prime) == start {
                period /= prime;
            }
        }
        period
    }
}
