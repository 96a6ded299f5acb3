//! Scalar special functions.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI, PI};

use super::lanes::{self, LN_SQRT_2PI};
pub use super::probit::quantile as normal_quantile;

/// Beyond this score Φ(−z) is about to underflow, and six terms of its series are exact.
const MIN_ASYMPTOTIC_SCORE: f64 = 37.0;
/// From this argument on, seven terms of the asymptotic series of ψ′ are exact to a double.
const MIN_TRIGAMMA_SERIES: f64 = 14.0;
/// A binomial coefficient of more factors than this overflows, unless n is not a whole number.
const MAX_FACTORS: f64 = 1100.0;

/// Φ(x), with full relative accuracy in the lower tail.
pub fn normal_cdf(x: f64) -> f64 {
    const FRAC_1_SQRT_2_LOW: f64 = -4.833_646_656_726_457e-17;
    let scaled = -x * FRAC_1_SQRT_2;
    let value = 0.5 * libm::erfc(scaled);
    if !(-40.0..-1.0).contains(&x) {
        return value;
    }
    // erfc magnifies the rounding of its argument by x², so that is put back to first order.
    let lost = (-x).mul_add(FRAC_1_SQRT_2, -scaled) - x * FRAC_1_SQRT_2_LOW;
    value - value * (2.0 * scaled + 0.7 / scaled) * lost
}

/// ln Φ(x), which stays finite where Φ underflows.
pub fn log_normal_cdf(x: f64) -> f64 {
    if x > 0.0 {
        return libm::log1p(-normal_cdf(-x));
    }
    if x > -MIN_ASYMPTOTIC_SCORE {
        return libm::log(normal_cdf(x));
    }
    let series = [11.0, 9.0, 7.0, 5.0, 3.0, 1.0].iter().fold(1.0, |sum, k| 1.0 - k * sum / (x * x));
    libm::log(series / -x) - 0.5 * x * x - LN_SQRT_2PI
}

/// ln |Γ(x)|.
pub fn lgamma(x: f64) -> f64 {
    libm::lgamma(x)
}

/// ψ(x), the derivative of [`lgamma`].
pub fn digamma(x: f64) -> f64 {
    match x {
        f64::INFINITY => x,
        f64::MIN_POSITIVE.. => lanes::digamma(x),
        _ if x == x.floor() || x.is_nan() => f64::NAN,
        _ => lanes::digamma(1.0 - x) - PI / libm::tan(PI * (x - x.round())),
    }
}

/// ψ′(x), the derivative of [`digamma`].
pub fn trigamma(mut x: f64) -> f64 {
    if x <= 0.0 {
        let root = PI / libm::sin(PI * (x - x.round()));
        return root * root - trigamma(1.0 - x);
    }
    let mut sum = 0.0;
    while x < MIN_TRIGAMMA_SERIES {
        sum += 1.0 / (x * x);
        x += 1.0;
    }
    let bernoulli_numbers =
        [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 5.0 / 66.0, -691.0 / 2730.0, 7.0 / 6.0];
    sum + (1.0 + (0.5 + lanes::horner(1.0 / (x * x), &bernoulli_numbers) / x) / x) / x
}

/// ln(1 + e^x), without overflow.
pub fn softplus(x: f64) -> f64 {
    x.max(0.0) + libm::log1p(libm::exp(-x.abs()))
}

/// ln(e^a + e^b).
pub fn logaddexp(a: f64, b: f64) -> f64 {
    if a == b { a + std::f64::consts::LN_2 } else { a.max(b) + softplus(-(a - b).abs()) }
}

/// 1/(1 + e^−x), with full relative accuracy in the lower tail.
pub fn inv_logit(x: f64) -> f64 {
    let small = libm::exp(-x.abs());
    (if x < 0.0 { small } else { 1.0 }) / (1.0 + small)
}

/// ln(p/(1 − p)), with full relative accuracy near ½.
pub fn logit(p: f64) -> f64 {
    libm::copysign(
        if p < 0.25 { libm::log(p / (1.0 - p)) } else { libm::log1p((2.0 * p - 1.0) / (1.0 - p)) },
        p - 0.5,
    )
}

/// The inverse of erf.
pub fn erfinv(x: f64) -> f64 {
    let size = x.abs();
    let y = -FRAC_1_SQRT_2 * normal_quantile(0.5 * (1.0 - size));
    if size > 0.5 {
        return y.copysign(x);
    }
    // One Newton step restores the digits that 1 − |x| rounded away.
    (y - (libm::erf(y) - size) * libm::exp(y * y) / FRAC_2_SQRT_PI).copysign(x)
}

/// The binomial coefficient Γ(n + 1)/(Γ(k + 1)·Γ(n − k + 1)), for any real n and k. It is exact
/// for whole numbers up to a result of 2^53, and 0 for a whole k below 0 or above a whole n ≥ 0.
pub fn choose(n: f64, k: f64) -> f64 {
    let is_count = |x: f64| x >= 0.0 && x.fract() == 0.0;
    if n.is_nan() || k.is_nan() {
        return f64::NAN;
    }
    let k = if is_count(n) && k.fract() == 0.0 { k.min(n - k) } else { k };
    if is_count(-k - 1.0) {
        return 0.0;
    }
    if is_count(k) && n < 0.0 {
        return choose(k - n - 1.0, k) * if k % 2.0 == 0.0 { 1.0 } else { -1.0 };
    }
    if is_count(k) && k <= MAX_FACTORS {
        return (1..=k as u32).map(f64::from).fold(1.0, |product, i| {
            // Each partial product is a coefficient too, so splitting off the remainder is exact.
            let factor = n - (k - i);
            let rest = if product < 1e16 && is_count(n) { product % i } else { 0.0 };
            (product - rest) / i * factor + rest * factor / i
        });
    }
    let [top, left, right] = [n + 1.0, k + 1.0, n - k + 1.0].map(libm::lgamma_r);
    libm::exp(top.0 - left.0 - right.0) * f64::from(top.1 * left.1 * right.1)
}
