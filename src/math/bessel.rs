//! The Bessel functions J, Y, I and K of a real order.
//!
//! libm has only J and Y of whole orders, and the crates with the rest call the platform's `exp`,
//! whose digits vary. This is Temme's method (J. Comput. Phys. 19, 1975, and 21, 1976): Y or K at
//! an order within ½ of zero, a recurrence up to the order wanted, and J or I from the Wronskian.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, FRAC_PI_4, LN_2, PI, TAU};

use libm::{cos, exp, log, sin};
use num_complex::Complex64;

use super::coefficients::{TEMME_EVEN, TEMME_ODD};
use super::lanes::horner;

/// The recurrence takes a step for each unit of the order, so larger orders give NaN.
const MAX_ORDER: f64 = 1e5;
/// Below this argument the power series converge quickly and do not cancel.
const SERIES_LIMIT: f64 = 2.0;
/// There the k-th term is below 1/k!², so this many reach the precision of a double.
const SERIES_TERMS: u32 = 14;
/// Above it, a backward recurrence of `DEPTH/x + MIN_DEPTH` steps has converged.
const DEPTH: f64 = 380.0;
const MIN_DEPTH: f64 = 20.0;
/// From `ν² + this` on, Hankel's expansion of I has converged within its first twenty terms.
const MIN_ASYMPTOTIC: f64 = 50.0;
/// A growing recurrence is scaled down by this power of two, which rounds nothing.
const RESCALE_BITS: i32 = 256;

/// J_ν(x).
pub fn besselj(order: f64, x: f64) -> f64 {
    match (order, x) {
        _ if !is_defined(order, x.abs()) => f64::NAN,
        (_, ..0.0) => parity(order) * besselj(order, -x),
        (..0.0, _) => reflect(-order, || besselj(-order, x), || -bessely(-order, x)),
        (_, ..SERIES_LIMIT) => power_series(order, x, -1.0),
        (_, f64::INFINITY) => 0.0,
        _ => {
            let [first, second] = hankel(order - order.round(), x);
            if order <= x {
                return Recurrence::up_to(order, x, -1.0, [first.re, second.re]).value();
            }
            let y = Recurrence::up_to(order, x, -1.0, [first.im, second.im]);
            let wronskian = ratio(order, x, -1.0) * y.values[0] - y.values[1];
            libm::scalbn(FRAC_2_PI / (x * wronskian), -y.exponent)
        }
    }
}

/// Y_ν(x).
pub fn bessely(order: f64, x: f64) -> f64 {
    let start = match (order, x) {
        _ if !is_defined(order, x) => return f64::NAN,
        (..0.0, _) => return reflect(-order, || bessely(-order, x), || besselj(-order, x)),
        (_, 0.0) => return f64::NEG_INFINITY,
        (_, f64::INFINITY) => return 0.0,
        (_, ..SERIES_LIMIT) => temme(order - order.round(), x, -1.0).map(|y| -FRAC_2_PI * y),
        _ => hankel(order - order.round(), x).map(|h| h.im),
    };
    Recurrence::up_to(order, x, -1.0, start).value()
}

/// I_ν(x).
pub fn besseli(order: f64, x: f64) -> f64 {
    match (order, x) {
        _ if !is_defined(order, x.abs()) => f64::NAN,
        (_, ..0.0) => parity(order) * besseli(order, -x),
        (_, f64::INFINITY) => x,
        (..0.0, _) if order.fract() == 0.0 => besseli(-order, x),
        (..0.0, _) => besseli(-order, x) + FRAC_2_PI * sin_pi(-order) * besselk(order, x),
        (_, ..SERIES_LIMIT) => power_series(order, x, 1.0),
        _ => {
            let (value, exponent) = scaled_i(order, x);
            times_exp(value, exponent, x)
        }
    }
}

/// K_ν(x).
pub fn besselk(order: f64, x: f64) -> f64 {
    match x {
        _ if !is_defined(order, x) => f64::NAN,
        0.0 => f64::INFINITY,
        f64::INFINITY => 0.0,
        _ => {
            let k = scaled_k(order.abs(), x);
            times_exp(k.values[0], k.exponent, -x)
        }
    }
}

/// ln I_ν(x), for an argument so large that I overflows.
pub fn log_besseli(order: f64, x: f64) -> f64 {
    let (value, exponent) = scaled_i(order.abs(), x.abs());
    if x.is_finite() { log(value) + f64::from(exponent) * LN_2 + x.abs() } else { x.abs() }
}

/// ln K_ν(x), for an argument so large that K underflows.
pub fn log_besselk(order: f64, x: f64) -> f64 {
    let k = scaled_k(order.abs(), x);
    if x.is_finite() { log(k.values[0]) + f64::from(k.exponent) * LN_2 - x } else { -x }
}

fn is_defined(order: f64, x: f64) -> bool {
    order.abs() <= MAX_ORDER && x >= 0.0
}

/// (−1)^n for a whole n. Other orders have no real value at a negative argument.
fn parity(order: f64) -> f64 {
    if order.fract() == 0.0 { sin_pi(order + 0.5) } else { f64::NAN }
}

/// sin(πx), exact at the multiples of ½.
fn sin_pi(x: f64) -> f64 {
    let sign = if x.round() % 2.0 == 0.0 { 1.0 } else { -1.0 };
    sign * sin(PI * (x - x.round()))
}

/// cos(πν)·same + sin(πν)·other, where a zero factor silences an infinite term.
fn reflect(order: f64, same: impl Fn() -> f64, other: impl Fn() -> f64) -> f64 {
    let term = |factor: f64, f: &dyn Fn() -> f64| if factor == 0.0 { 0.0 } else { factor * f() };
    term(sin_pi(order + 0.5), &same) + term(sin_pi(order), &other)
}

/// value·2^exponent·e^x, where the last two may overflow and underflow on their own.
fn times_exp(value: f64, exponent: i32, x: f64) -> f64 {
    let x = x.clamp(-1e8, 1e8);
    let doublings = (x / LN_2).round();
    let rest = doublings.mul_add(-super::lanes::LN_2_LOW, doublings.mul_add(-LN_2, x));
    libm::scalbn(value * exp(rest), exponent.saturating_add(doublings as i32))
}

/// J (with a `sign` of −1) or I (with 1), for a small argument.
fn power_series(order: f64, x: f64, sign: f64) -> f64 {
    let step = sign * x * x / 4.0;
    let terms = (1..=SERIES_TERMS).rev().map(f64::from);
    let sum = terms.fold(1.0, |sum, k| 1.0 + sum * step / (k * (k + order)));
    sum * libm::pow(x / 2.0, order) / libm::tgamma(order + 1.0)
}

/// K (with a `sign` of 1) or −πY/2 (with −1) at the orders μ and μ + 1, by Temme's series.
fn temme(mu: f64, x: f64, sign: f64) -> [f64; 2] {
    let sinc = |angle: f64| if angle == 0.0 { 1.0 } else { sin(angle) / angle };
    let even = horner(mu * mu, &TEMME_EVEN);
    let odd = horner(mu * mu, &TEMME_ODD);
    let log_inverse = LN_2 - log(x);
    let power = mu * log_inverse;
    let sinh_over_mu = if mu == 0.0 { log_inverse } else { libm::sinh(power) / mu };
    let mut f = (odd * libm::cosh(power) + even * sinh_over_mu) / sinc(PI * mu);
    let mut p = 0.5 * exp(power) / (even - mu * odd);
    let mut q = 0.5 * exp(-power) / (even + mu * odd);
    let extra = if sign > 0.0 { 0.0 } else { PI * sin(FRAC_PI_2 * mu) * sinc(FRAC_PI_2 * mu) };
    let mut factor = 1.0;
    let mut sums = [f + extra * q, p];
    for k in (1..=SERIES_TERMS).map(f64::from) {
        f = (k * f + p + q) / (k * k - mu * mu);
        p /= k - mu;
        q /= k + mu;
        factor *= sign * x * x / (4.0 * k);
        let term = f + extra * q;
        sums = [sums[0] + factor * term, sums[1] + factor * (p - k * term)];
    }
    [sums[0], 2.0 * sums[1] / x]
}

/// K(z)·e^z·√(2z/π) at the orders μ and μ + 1, by Miller's backward recurrence on Tricomi's U.
fn miller(mu: f64, z: Complex64) -> [Complex64; 2] {
    let coefficient = |k: f64| (k - 0.5) * (k - 0.5) - mu * mu;
    let size = z.l1_norm();
    // Dividing through by the size keeps a huge z from overflowing.
    let inverse = |value: Complex64| (value / size).inv() / size;
    let mut ratio = Complex64::ZERO;
    let mut sum = Complex64::ONE;
    for k in (1..=(DEPTH / size + MIN_DEPTH) as u32).rev().map(f64::from) {
        ratio = 0.5 * inverse(k + z - 0.5 * coefficient(k + 1.0) * ratio);
        sum = 1.0 + coefficient(k) / k * ratio * sum;
    }
    [sum.inv(), sum.inv() * (1.0 + (mu + 0.5 - coefficient(1.0) * ratio) * inverse(z))]
}

/// J + iY at the orders μ and μ + 1, which is K at −ix but for a factor.
fn hankel(mu: f64, x: f64) -> [Complex64; 2] {
    let turn = |angle: f64| Complex64::new(cos(angle), sin(angle));
    let wave = turn(x) * turn(-FRAC_PI_2 * mu - FRAC_PI_4) * (FRAC_2_PI / x).sqrt();
    let [first, second] = miller(mu, Complex64::new(0.0, -x));
    [wave * first, -Complex64::I * wave * second]
}

/// K·e^x.
fn scaled_k(order: f64, x: f64) -> Recurrence {
    let mu = order - order.round();
    let start = if x < SERIES_LIMIT {
        temme(mu, x, 1.0).map(|k| k * exp(x))
    } else {
        miller(mu, x.into()).map(|k| k.re * (FRAC_PI_2 / x).sqrt())
    };
    Recurrence::up_to(order, x, 1.0, start)
}

/// I·e^−x, as a number and a power of two.
fn scaled_i(order: f64, x: f64) -> (f64, i32) {
    if x >= order * order + MIN_ASYMPTOTIC {
        let step = |k: f64| (order * order - (k - 0.5) * (k - 0.5)) / (2.0 * k * x);
        let sum = (1..=20).rev().fold(1.0, |sum, k| 1.0 - sum * step(f64::from(k)));
        return (sum / (TAU.sqrt() * x.sqrt()), 0);
    }
    let k = scaled_k(order, x);
    (1.0 / (x * (k.values[1] + ratio(order, x, 1.0) * k.values[0])), -k.exponent)
}

/// J (with a `sign` of −1, and x ≤ ν) or I (with 1) at ν + 1 over the same at ν, as a continued
/// fraction. Its error after n terms is below exp(−n²/x).
fn ratio(order: f64, x: f64, sign: f64) -> f64 {
    let terms = (1..=(7.0 * x.sqrt() + MIN_DEPTH) as u32).rev().map(f64::from);
    terms.fold(0.0, |ratio, k| 1.0 / (2.0 * (order + k) / x + sign * ratio))
}

/// A function at the orders ν and ν + 1, over 2^exponent.
struct Recurrence {
    values: [f64; 2],
    exponent: i32,
}

impl Recurrence {
    /// Steps up from the order within ½ of zero, by f(ν + 1) = (2ν/x)·f(ν) + sign·f(ν − 1).
    fn up_to(order: f64, x: f64, sign: f64, mut values: [f64; 2]) -> Self {
        let mu = order - order.round();
        let rescale = libm::scalbn(1.0, RESCALE_BITS);
        let mut exponent = 0;
        for k in (1..=order.round() as u32).map(f64::from) {
            if values[1].is_infinite() {
                return Self { values: [values[1]; 2], exponent };
            }
            if values[1].abs() > rescale {
                values = values.map(|value| value / rescale);
                exponent += RESCALE_BITS;
            }
            values = [values[1], 2.0 * (mu + k) / x * values[1] + sign * values[0]];
        }
        Self { values, exponent }
    }

    fn value(&self) -> f64 {
        libm::scalbn(self.values[0], self.exponent)
    }
}
