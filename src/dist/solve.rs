//! Inverts a cdf that has no inverse in closed form.

use super::LogOdds;

/// Newton's method is given this many steps before plain bisection takes over.
const NEWTON_STEPS: usize = 40;
/// Once the log odds are this close, one more Newton step squares the error away.
const NEWTON_TOLERANCE: f64 = 1e-9;

/// The smallest y in `(low, high]` at which the odds reach the target. `at` gives the odds and the log
/// density; a NaN density asks for bisection alone. Log odds are nearly linear in most tails, so
/// Newton's method takes a few steps even there.
pub fn solve(
    target: LogOdds,
    (mut low, mut high): (f64, f64),
    guess: f64,
    at: impl Fn(f64) -> (LogOdds, f64),
) -> f64 {
    let mut y = guess.max(low).min(high);
    for step in 0.. {
        let (odds, log_density) = at(y);
        if odds >= target {
            high = y;
        } else {
            low = y;
        }
        let residual = odds.0 - target.0;
        let derivative = libm::exp(log_density - 2.0 * odds.log_tail() - odds.0.abs());
        let next = y - residual / derivative;
        if derivative.is_normal() && (residual.abs() < NEWTON_TOLERANCE || next == y) {
            return next.max(low).min(high);
        }
        y = match step < NEWTON_STEPS {
            true if low < next && next < high => next,
            true => low.midpoint(high),
            false => middle_double(low, high),
        };
        if !(low < y && y < high) {
            break;
        }
    }
    // Adding zero turns −0 into 0.
    high + 0.0
}

/// The double with as many doubles below it as above, so that bisection ends within 64 steps.
pub fn middle_double(low: f64, high: f64) -> f64 {
    let rank = |x: f64| x.abs().to_bits().cast_signed() * if x < 0.0 { -1 } else { 1 };
    let middle = rank(low).midpoint(rank(high));
    f64::from_bits(middle.unsigned_abs()).copysign(middle as f64)
}

/// The smallest whole number in `0..=last` that passes a test which all larger ones pass too.
pub fn smallest_count(guess: f64, last: f64, passes: impl Fn(f64) -> bool) -> f64 {
    let start = guess.round().max(0.0).min(last);
    let mut low = start - 1.0;
    let mut high = start;
    let mut stride = 1.0;
    while high < last && !passes(high) {
        low = high;
        high = (high + stride).min(last);
        stride *= 2.0;
    }
    if high == start {
        while low >= 0.0 && passes(low) {
            high = low;
            low = (low - stride).max(-1.0);
            stride *= 2.0;
        }
    }
    loop {
        let middle = low.midpoint(high).floor();
        if middle <= low || middle >= high {
            return high;
        }
        if passes(middle) {
            high = middle;
        } else {
            low = middle;
        }
    }
}
