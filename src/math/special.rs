//! Scalar special functions.

use std::f64::consts::FRAC_1_SQRT_2;

use super::lanes;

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
