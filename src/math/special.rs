//! Scalar special functions.

use std::f64::consts::FRAC_1_SQRT_2;

use super::lanes::{self, LN_SQRT_2PI};

/// Beyond this score Φ(−z) is about to underflow, and six terms of its series are exact.
const MIN_ASYMPTOTIC_SCORE: f64 = 37.0;

vectorized! {
    /// Φ⁻¹(u), with the same bits as the vector kernel.
    pub fn normal_quantile(u: f64) -> f64 {
        if lanes::is_central(u) { lanes::central_quantile(u) } else { lanes::tail_quantile(u) }
    }
}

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
    statrs::function::gamma::digamma(x)
}

/// ln(1 + e^x), without overflow.
pub fn softplus(x: f64) -> f64 {
    x.max(0.0) + libm::log1p(libm::exp(-x.abs()))
}

/// 1/(1 + e^−x), with full relative accuracy in the lower tail.
pub fn inv_logit(x: f64) -> f64 {
    let small = libm::exp(-x.abs());
    (if x < 0.0 { small } else { 1.0 }) / (1.0 + small)
}
