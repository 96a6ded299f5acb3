//! The exact period of an LCG from a given seed, and the reason for it.
//!
//! On its cycle, the map's order divides m·Π(p − 1) over the primes p of m, so the period is
//! found by dividing primes out of that number for as long as a jump still returns to its start.

use num_integer::Integer;

use super::Lcg;
use super::factor::primes_of;
use super::generator::compact;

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

    /// Why the period from `seed` is `period`: a sentence or two.
    pub fn period_reason(&self, seed: u64, period: u128) -> String {
        let a = self.multiplier();
        let c = self.increment();
        let m = self.modulus();
        let primes = primes_of(m);
        let settled = self.jump(self.state(seed), LONGEST_TAIL);
        if period == m {
            let four = if m.is_multiple_of(4) { ", as does 4" } else { "" };
            return format!("Full: c is coprime to m, and every prime of m divides a - 1{four}.");
        }
        if let Some(prime) = primes.iter().find(|&&p| u128::from(a).is_multiple_of(p)) {
            return format!("Not full: {prime} divides both a and m, so different states merge.");
        }
        if period == 1 {
            return format!("Stuck: {settled} maps to itself. Try another seed, or another c.");
        }
        if c == 0 {
            return self.multiplicative_reason(self.state(seed), period, &primes);
        }
        // One of the three conditions of Hull and Dobell's theorem fails.
        let shared = m.gcd(&c.into());
        match primes.iter().find(|&&p| u128::from(a) % p != 1) {
            _ if shared > 1 => format!("Not full: c and m share the factor {shared}."),
            Some(prime) => format!("Not full: the prime {prime} divides m but not a - 1."),
            None => "Not full: 4 divides m but not a - 1.".into(),
        }
    }

    fn multiplicative_reason(&self, state: u64, period: u128, primes: &[u128]) -> String {
        let m = self.modulus();
        let shared = m.gcd(&state.into());
        if shared > 1 {
            return format!(
                "Not full: c = 0, and the seed shares the factor {shared} with m. A seed coprime \
                 to m gives {}.",
                compact(self.period(1))
            );
        }
        match carmichael(m, primes) {
            longest if period < longest => format!(
                "Not full: with c = 0 it is the order of a modulo m. The best a gives {}.",
                compact(longest)
            ),
            _ if period == m - 1 => {
                "All states but 0, the most with c = 0: m is prime and a is a primitive root."
                    .into()
            }
            _ => "Not full: with c = 0 it is the order of a modulo m, and no a does better.".into(),
        }
    }
}

/// Carmichael's function: the largest order of any multiplier modulo `m`.
fn carmichael(m: u128, primes: &[u128]) -> u128 {
    primes.iter().fold(1, |order, &prime| {
        let mut power = prime;
        while (m / power).is_multiple_of(prime) {
            power *= prime;
        }
        let totient = power / prime * (prime - 1);
        order.lcm(&if power.is_multiple_of(8) { totient / 2 } else { totient })
    })
}
