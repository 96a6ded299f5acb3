//! Prime factors of numbers up to 2^64, by the Miller–Rabin test and Pollard's rho.

use num_integer::Integer;

/// As Miller–Rabin bases, these decide every number below 2^64.
const SMALL_PRIMES: [u128; 12] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37];

/// The distinct primes of `n`, rising. `n` is from 1 to 2^64.
pub fn primes_of(mut n: u128) -> Vec<u128> {
    let mut primes = Vec::new();
    for prime in SMALL_PRIMES {
        while n.is_multiple_of(prime) {
            primes.push(prime);
            n /= prime;
        }
    }
    let mut pending = vec![n];
    while let Some(n) = pending.pop() {
        if is_prime(n) {
            primes.push(n);
        } else if n > 1 {
            let divisor = divisor_of(n);
            pending.extend([divisor, n / divisor]);
        }
    }
    primes.sort_unstable();
    primes.dedup();
    primes
}

fn is_prime(n: u128) -> bool {
    if n < 2 || SMALL_PRIMES.iter().any(|prime| n.is_multiple_of(*prime)) {
        return SMALL_PRIMES.contains(&n);
    }
    let twos = (n - 1).trailing_zeros();
    SMALL_PRIMES.iter().all(|&base| {
        let first = power(base, (n - 1) >> twos, n);
        let squares = std::iter::successors(Some(first), |x| Some(x * x % n));
        first == 1 || squares.take(twos as usize).any(|x| x == n - 1)
    })
}

fn power(base: u128, exponent: u128, n: u128) -> u128 {
    (0..64).rev().fold(1, |x, bit| x * x % n * if exponent >> bit & 1 == 1 { base } else { 1 } % n)
}

/// A proper divisor of the composite `n`.
fn divisor_of(n: u128) -> u128 {
    let mut shift = 0;
    loop {
        shift += 1;
        let step = |x: u128| (x * x + shift) % n;
        let mut slow = 2;
        let mut fast = 2;
        let mut divisor = 1;
        while divisor == 1 {
            (slow, fast) = (step(slow), step(step(fast)));
            divisor = (slow.abs_diff(fast) as u64).gcd(&(n as u64)).into();
        }
        if divisor != n {
            return divisor;
        }
    }
}
