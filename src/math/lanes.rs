//! What one lane of a vector kernel computes.
//!
//! libm's functions branch, so a loop over them stays scalar. These have no branches and no
//! tables; inlined into a `vectorized!` loop they become vector code. The reductions are those of
//! Cody and Waite, *Software Manual for the Elementary Functions* (1980).

use std::f64::consts::{FRAC_1_PI, FRAC_1_SQRT_2, LN_2, LOG2_E, PI, SQRT_2};

use super::coefficients as table;

/// Adding 1.5·2^52 rounds to an integer and leaves that integer in the low bits.
pub const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// What `LN_2` and `PI` miss of the true constants.
pub const LN_2_LOW: f64 = 2.319_046_813_846_299_6e-17;
const PI_LOW: f64 = 1.224_646_799_147_353_2e-16;
const PI_LOWEST: f64 = -2.994_769_809_718_339_7e-33;
pub const SQRT_2PI: f64 = 2.506_628_274_631_000_7;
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

/// e^r, for a reduced r.
#[inline(always)]
fn reduced_exp(r: f64) -> f64 {
    split_horner(r, &table::EXP).mul_add(r, 1.0).mul_add(r, 1.0)
}

/// 2^k·value. Scaling in two halves overflows and underflows gradually, as it should.
#[inline(always)]
pub fn scale(k: u64, value: f64) -> f64 {
    let half = k >> 1;
    value * power_of_two(half) * power_of_two(k.wrapping_sub(half))
}

/// An argument with the same exponential, whose number of octaves is small.
#[inline(always)]
pub fn clamp_exponent(x: f64) -> f64 {
    clamp(x, -746.0, 710.0)
}

/// Negative if x is NaN or larger in size than `limit`. Signs are cheaper to combine than flags.
#[inline(always)]
pub fn beyond(x: f64, limit: f64) -> i64 {
    limit.to_bits().cast_signed() - x.abs().to_bits().cast_signed()
}

/// e^x for x ≤ 0 in single precision. Below 2^-126 it gives zero.
#[inline(always)]
pub fn single_exp(x: f32) -> f32 {
    /// As [`ROUNDER`], with the bias of the exponent added.
    const SHIFT: f32 = 12_582_912.0 + 127.0;
    const LEAST: f32 = -127.0 * LN_2 as f32;
    let x = if x < LEAST { LEAST } else { x };
    let shifted = x.mul_add(LOG2_E as f32, SHIFT);
    let r = (shifted - SHIFT).mul_add(-LN_2 as f32, x);
    let [rest @ .., last] = table::EXP_SINGLE;
    let tail = rest.iter().rfold(last as f32, |sum, &term| sum.mul_add(r, term as f32));
    tail.mul_add(r, 1.0).mul_add(r, 1.0) * f32::from_bits(shifted.to_bits() << 23)
}

#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let (k, r) = reduce_exp(clamp_exponent(x));
    scale(k, reduced_exp(r))
}

/// Up to this size an exponential neither overflows nor underflows.
pub const MODERATE: f64 = 708.0;

/// The same bits as [`exp`] with less work, for |x| ≤ [`MODERATE`].
#[inline(always)]
pub fn moderate_exp(x: f64) -> f64 {
    finish_moderate_exp(x, exp_remainder(x))
}

/// What is left of x beyond the nearest multiple of ln 2.
#[inline(always)]
pub fn exp_remainder(x: f64) -> f64 {
    reduce_exp(x).1
}

/// [`moderate_exp`], given the [`exp_remainder`].
#[inline(always)]
pub fn finish_moderate_exp(x: f64, remainder: f64) -> f64 {
    f64::from_bits(reduced_exp(remainder).to_bits().wrapping_add(reduce_exp(x).0 << 52))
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

/// For |x| ≤ [`MODERATE`].
#[inline(always)]
pub fn sinh(x: f64) -> f64 {
    let e = expm1(x.abs());
    (0.5 * (e + e / (e + 1.0))).copysign(x)
}

/// For |x| ≤ [`MODERATE`].
#[inline(always)]
pub fn cosh(x: f64) -> f64 {
    let e = moderate_exp(x.abs());
    0.5 * (e + 1.0 / e)
}

/// ln(1 + e^x), given f = e^−|x|. The logarithm's argument needs no reduction.
#[inline(always)]
pub fn finish_softplus(x: f64, f: f64) -> f64 {
    let s = f / (2.0 + f);
    let z = s * s;
    clamp(x, 0.0, f64::MAX) + split_horner(z, &table::SOFTPLUS).mul_add(z, -f).mul_add(s, f)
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
fn finish_log(k: f64, f: f64, s: f64) -> f64 {
    let z = s * s;
    k.mul_add(LN_2, horner(z, &table::LOG).mul_add(z, -f).mul_add(s, f))
}

/// For positive normal x.
#[inline(always)]
pub fn log(x: f64) -> f64 {
    log_by_ratio(x, log_ratio(x))
}

/// The division in [`log`].
#[inline(always)]
pub fn log_ratio(x: f64) -> f64 {
    let f = reduce_log(x).1;
    f / (2.0 + f)
}

/// [`log`], given the [`log_ratio`].
#[inline(always)]
pub fn log_by_ratio(x: f64, ratio: f64) -> f64 {
    let (k, f) = reduce_log(x);
    finish_log(k, f, ratio)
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
    let (k, r) = reduce_exp(clamp_exponent(product));
    scale(k, reduced_exp(r + y.mul_add(log_low, y.mul_add(log, -product))))
}

/// Three doubles of π reduce arguments up to here without loss.
pub const TRIGONOMETRIC_LIMIT: f64 = 1e8;

/// x − turns·π, negated if the low bit of `parity` is set.
#[inline(always)]
fn reduce_angle(x: f64, turns: f64, parity: f64) -> f64 {
    let r = turns.mul_add(-PI_LOWEST, turns.mul_add(-PI_LOW, turns.mul_add(-PI, x)));
    f64::from_bits(r.to_bits() ^ (parity.to_bits() << 63))
}

/// The angle within ±π/2 that has the same sine as x.
#[inline(always)]
pub fn angle_of_sin(x: f64) -> f64 {
    let shifted = x.mul_add(FRAC_1_PI, ROUNDER);
    reduce_angle(x, shifted - ROUNDER, shifted)
}

/// Up to these sizes, a sine's argument is its own angle, and a cosine's is a quarter turn from it.
pub const NEAR_SIN: f64 = 0.499 * PI;
pub const NEAR_COS: f64 = 0.999 * PI;

/// The size of a cosine's argument.
#[inline(always)]
fn size_for_cos(x: f64) -> f64 {
    // Below this the cosine rounds to 1. An ulp less would make (1 − cos x)/x² huge.
    const NEGLIGIBLE: f64 = 1.05e-8;
    if x.abs() < NEGLIGIBLE { 0.0 } else { x.abs() }
}

/// The angle within ±π/2 whose sine is the cosine of x.
#[inline(always)]
pub fn angle_of_cos(x: f64) -> f64 {
    let x = size_for_cos(x);
    let shifted = x.mul_add(FRAC_1_PI, 0.5) + ROUNDER;
    reduce_angle(x, shifted - ROUNDER - 0.5, shifted)
}

/// The same bits with less work, for |x| ≤ [`NEAR_COS`].
#[inline(always)]
pub fn near_angle_of_cos(x: f64) -> f64 {
    PI / 2.0 - size_for_cos(x) + PI_LOW / 2.0 + PI_LOWEST / 2.0
}

/// For |r| ≤ π/2.
#[inline(always)]
pub fn reduced_sin(r: f64) -> f64 {
    let z = r * r;
    // Rounding must not take the result past 1, where acos and sqrt(1 − s²) would fail.
    clamp(horner(z, &table::SIN).mul_add(r * z, r), -1.0, 1.0)
}

#[inline(always)]
pub fn sin(x: f64) -> f64 {
    reduced_sin(angle_of_sin(x))
}

#[inline(always)]
pub fn cos(x: f64) -> f64 {
    reduced_sin(angle_of_cos(x))
}

/// The normal tail underflows before this score, and the formulas for it end here.
pub const MAX_SCORE: f64 = 40.0;

/// Φ(−z)·exp(z²/2), for 0 ≤ z ≤ [`MAX_SCORE`].
#[inline(always)]
fn scaled_normal_tail(z: f64) -> f64 {
    split_horner(z, &table::MILLS_NUMERATOR) / split_horner(z, &table::MILLS_DENOMINATOR)
}

/// factor·exp(a·b), without the rounding of the product, which the exponential would magnify.
#[inline(always)]
fn times_exp_of_product(factor: f64, a: f64, b: f64) -> f64 {
    let product = a * b;
    let (k, r) = reduce_exp(product);
    scale(k, factor * reduced_exp(r + a.mul_add(b, -product)))
}

/// Φ(−|x|).
#[inline(always)]
pub fn normal_tail(x: f64) -> f64 {
    let z = clamp(x.abs(), 0.0, MAX_SCORE);
    times_exp_of_product(scaled_normal_tail(z), -0.5 * z, z)
}

#[inline(always)]
pub fn normal_cdf(x: f64) -> f64 {
    let tail = normal_tail(x);
    if x < 0.0 { tail } else { 1.0 - tail }
}

/// For x ≥ −[`MAX_SCORE`].
#[inline(always)]
pub fn log_normal_cdf(x: f64) -> f64 {
    let z = clamp(x.abs(), 0.0, MAX_SCORE);
    let scaled = scaled_normal_tail(z);
    let tail = times_exp_of_product(scaled, -0.5 * z, z);
    let rest = 1.0 - tail;
    // Above zero, the first term restores what rounding 1 − tail lost.
    (if x < 0.0 { -0.5 * z * z } else { (1.0 - rest) - tail })
        + log(if x < 0.0 { scaled } else { rest })
}

#[inline(always)]
pub fn erfc(x: f64) -> f64 {
    let size = clamp(x.abs(), 0.0, MAX_SCORE * FRAC_1_SQRT_2);
    let tails = times_exp_of_product(2.0 * scaled_normal_tail(SQRT_2 * size), -size, size);
    if x < 0.0 { 2.0 - tails } else { tails }
}

#[inline(always)]
pub fn erf(x: f64) -> f64 {
    let near = x * horner(x * x, &table::ERF);
    let far = (1.0 - erfc(x.abs())).copysign(x);
    if x.abs() < 1.0 { near } else { far }
}

/// From here on ln Γ comes from Stirling's formula.
const MIN_STIRLING: f64 = 8.0;

/// For positive normal x. Below ½ it steps up by Γ(x + 1) = x·Γ(x).
#[inline(always)]
pub fn lgamma(x: f64) -> f64 {
    let log_x = log(x);
    let is_small = x < 0.5;
    let is_large = x >= MIN_STIRLING;
    let y = clamp(if is_small { x + 1.0 } else { x }, 0.0, MIN_STIRLING);
    let roots = (x - 1.0) * if is_small { x } else { x - 2.0 };
    let numerator = roots * split_horner(y, &table::LGAMMA_NUMERATOR);
    let denominator = split_horner(y, &table::LGAMMA_DENOMINATOR);
    // One division serves both ranges.
    let ratio = if is_large { 1.0 } else { numerator } / if is_large { x } else { denominator };
    let correction = horner(ratio * ratio, &table::STIRLING).mul_add(ratio, LN_SQRT_2PI - 0.5);
    let stirling = (x - 0.5).mul_add(log_x - 1.0, correction);
    if is_large { stirling } else { ratio - if is_small { log_x } else { 0.0 } }
}

/// For positive normal x. Near its zero at 1.46 the error is absolute, and below 1e-15.
#[inline(always)]
pub fn digamma(x: f64) -> f64 {
    let y = if x < 1.0 { x + 1.0 } else { x };
    let t = 1.0 / y;
    let ratio =
        split_horner(t, &table::DIGAMMA_NUMERATOR) / split_horner(t, &table::DIGAMMA_DENOMINATOR);
    ratio.mul_add(-t, log(y)) - if x < 1.0 { 1.0 / x } else { 0.0 }
}

/// Whether u is in the 99.8 % of the unit interval that [`central_quantile`] covers.
#[inline(always)]
pub fn is_central(u: f64) -> bool {
    u.mul_add(-u, u) >= 0.001
}

/// The normal quantile as one ratio of polynomials.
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
    let r = (-2.0 * finish_log(k - 64.0, f, f / (2.0 + f))).sqrt();
    let ratio = split_horner(r, &table::TAIL_NUMERATOR) / split_horner(r, &table::TAIL_DENOMINATOR);
    let outside = if p == 0.0 { f64::INFINITY } else { f64::NAN };
    (if p > 0.0 { r - ratio } else { outside }).copysign(u - 0.5)
}
