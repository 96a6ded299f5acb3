//! What one lane of a vector kernel computes.
//!
//! libm's functions branch, so a loop over them stays scalar. These have no branches and no
//! tables; inlined into a `vectorized!` loop they become vector code. The reductions are those of
//! Cody and Waite, *Software Manual for the Elementary Functions* (1980).

use std::f64::consts::{FRAC_1_PI, FRAC_1_SQRT_2, LN_2, LOG2_E, PI};

use super::coefficients as table;

/// Adding 1.5·2^52 rounds to an integer and leaves that integer in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// What `LN_2` and `PI` miss of the true constants.
const LN_2_LOW: f64 = 2.319_046_813_846_299_6e-17;
const PI_LOW: f64 = 1.224_646_799_147_353_2e-16;
const PI_LOWEST: f64 = -2.994_769_809_718_339_7e-33;
const SQRT_2PI: f64 = 2.506_628_274_631_000_7;
pub const LN_SQRT_2PI: f64 = 0.918_938_533_204_672_8;

#[inline(always)]
pub fn horner<const N: usize>(x: f64, coefficients: &[f64; N]) -> f64 {
    let mut sum = coefficients[N - 1];
    for &coefficient in coefficients[..N - 1].iter().rev() {
        sum = sum.mul_add(x, coefficient);
    }
    sum
}

/// The same polynomial as two chains, of even and of odd powers. Long polynomials wait on the
/// latency of each step, and this halves the wait.
#[inline(always)]
fn split_horner<const N: usize>(x: f64, coefficients: &[f64; N]) -> f64 {
    let square = x * x;
    let mut first = coefficients[N - 1];
    let mut second = coefficients[N - 2];
    for &coefficient in coefficients[..N - 2].iter().rev() {
        (first, second) = (second, first.mul_add(square, coefficient));
    }
    first.mul_add(x, second)
}

/// Like `f64::clamp` (NaN passes), without its assertion.
#[inline(always)]
fn clamp(x: f64, low: f64, high: f64) -> f64 {
    let x = if low > x { low } else { x };
    if high < x { high } else { x }
}

/// 2^k, for the k in the low bits.
#[inline(always)]
fn power_of_two(k: u64) -> f64 {
    f64::from_bits(k.wrapping_add(1023) << 52)
}

/// Splits x into k·ln 2 + r, with k in the low bits of the first result.
#[inline(always)]
fn reduce_exp(x: f64) -> (u64, f64) {
    let shifted = x.mul_add(LOG2_E, ROUNDER);
    let k = shifted - ROUNDER;
    (shifted.to_bits(), k.mul_add(-LN_2_LOW, k.mul_add(-LN_2, x)))
}

/// 2^k·e^r. Scaling in two halves overflows and underflows gradually, as it should.
#[inline(always)]
fn finish_exp(k: u64, r: f64) -> f64 {
    let value = split_horner(r, &table::EXP).mul_add(r, 1.0).mul_add(r, 1.0);
    let half = k >> 1;
    value * power_of_two(half) * power_of_two(k.wrapping_sub(half))
}

#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let (k, r) = reduce_exp(clamp(x, -746.0, 710.0));
    finish_exp(k, r)
}

/// For x < 709.
#[inline(always)]
pub fn expm1(x: f64) -> f64 {
    let (k, r) = reduce_exp(clamp(x, -40.0, 709.0));
    let scale = power_of_two(k);
    horner(r, &table::EXP).mul_add(r * r, r).mul_add(scale, scale - 1.0)
}

#[inline(always)]
pub fn tanh(x: f64) -> f64 {
    let e = expm1(clamp(2.0 * x.abs(), 0.0, 40.0));
    (e / (e + 2.0)).copysign(x)
}

#[inline(always)]
pub fn is_positive_normal(x: f64) -> bool {
    x.to_bits().wrapping_sub(1 << 52) < 0x7fe << 52
}

/// Splits a positive normal x into 2^k·(1 + f), with 1 + f between √½ and √2.
#[inline(always)]
fn reduce_log(x: f64) -> (f64, f64) {
    const START: u64 = FRAC_1_SQRT_2.to_bits();
    let bits = x.to_bits().wrapping_add(1f64.to_bits() - START);
    let k = f64::from_bits(ROUNDER.to_bits() | (bits >> 52)) - (ROUNDER + 1023.0);
    (k, f64::from_bits((bits & ((1 << 52) - 1)).wrapping_add(START)) - 1.0)
}

/// k·ln 2 + ln(1 + f), through ln(1 + f) = 2·atanh(s) with s = f/(2 + f).
#[inline(always)]
fn finish_log(k: f64, f: f64) -> f64 {
    let s = f / (2.0 + f);
    let z = s * s;
    k.mul_add(LN_2, horner(z, &table::LOG).mul_add(z, -f).mul_add(s, f))
}

/// For positive normal x.
#[inline(always)]
pub fn log(x: f64) -> f64 {
    let (k, f) = reduce_log(x);
    finish_log(k, f)
}

/// For finite x > −1. The second term restores what rounding 1 + x lost.
#[inline(always)]
pub fn log1p(x: f64) -> f64 {
    let sum = 1.0 + x;
    log(sum) + (x - (sum - 1.0)) / sum
}

/// For positive normal x and |y| ≤ 64. The logarithm is carried in two doubles, as exp turns its
/// absolute error into a relative one.
#[inline(always)]
pub fn pow(x: f64, y: f64) -> f64 {
    let (k, f) = reduce_log(x);
    let inverse = 1.0 / (2.0 + f);
    let s = f * inverse;
    let s_low = s.mul_add(-f, s.mul_add(-2.0, f)) * inverse;
    let z = s * s;
    let series = (s * z).mul_add(horner(z, &table::LOG_PRECISE), 2.0 * s_low.mul_add(z, s_low));
    let whole = k * LN_2;
    let high = whole + 2.0 * s;
    let low = (whole - high + 2.0 * s) + k.mul_add(LN_2_LOW, k.mul_add(LN_2, -whole)) + series;
    let log = high + low;
    let log_low = high - log + low;
    let product = y * log;
    let (k, r) = reduce_exp(clamp(product, -746.0, 710.0));
    finish_exp(k, r + y.mul_add(log_low, y.mul_add(log, -product)))
}

/// Three doubles of π reduce arguments up to here without loss.
pub const TRIGONOMETRIC_LIMIT: f64 = 1e8;

/// sin(x − turns·π), negated if the low bit of `parity` is set.
#[inline(always)]
fn reduced_sin(x: f64, turns: f64, parity: f64) -> f64 {
    let r = turns.mul_add(-PI_LOWEST, turns.mul_add(-PI_LOW, turns.mul_add(-PI, x)));
    let z = r * r;
    // Rounding must not take the result past 1, where acos and sqrt(1 − s²) would fail.
    let value = clamp(horner(z, &table::SIN).mul_add(r * z, r), -1.0, 1.0);
    f64::from_bits(value.to_bits() ^ (parity.to_bits() << 63))
}

#[inline(always)]
pub fn sin(x: f64) -> f64 {
    let shifted = x.mul_add(FRAC_1_PI, ROUNDER);
    reduced_sin(x, shifted - ROUNDER, shifted)
}

#[inline(always)]
pub fn cos(x: f64) -> f64 {
    let x = x.abs();
    let shifted = x.mul_add(FRAC_1_PI, 0.5) + ROUNDER;
    reduced_sin(x, shifted - ROUNDER - 0.5, shifted)
}

/// Whether u is in the 99.8 % of the unit interval that [`central_quantile`] covers.
#[inline(always)]
pub fn is_central(u: f64) -> bool {
    u.mul_add(-u, u) >= 0.001
}

/// The normal quantile as one ratio of polynomials. It is wider than the usual central piece
/// (Wichura's covers 85 %), since it is the tails that cost in vector code.
#[inline(always)]
pub fn central_quantile(u: f64) -> f64 {
    let q = u - 0.5;
    let t = u.mul_add(-u, u);
    let ratio =
        split_horner(t, &table::CENTRE_NUMERATOR) / split_horner(t, &table::CENTRE_DENOMINATOR);
    q * (q * q).mul_add(ratio, SQRT_2PI)
}

/// The normal quantile wherever u is not central.
#[inline(always)]
pub fn tail_quantile(u: f64) -> f64 {
    let p = if u < 0.5 { u } else { 1.0 - u };
    // Scaled, so that a subnormal p has an exponent to read.
    let (k, f) = reduce_log(p * power_of_two(64));
    let r = (-2.0 * finish_log(k - 64.0, f)).sqrt();
    let ratio = split_horner(r, &table::TAIL_NUMERATOR) / split_horner(r, &table::TAIL_DENOMINATOR);
    let outside = if p == 0.0 { f64::INFINITY } else { f64::NAN };
    (if p > 0.0 { r - ratio } else { outside }).copysign(u - 0.5)
}
