//! A probability that keeps its digits near 0 and near 1.

use std::f64::consts::LN_2;

use libm::{exp, expm1, log, log1p};

use crate::math::lanes::LN_SQRT_2PI;
use crate::math::special::{normal_cdf, normal_quantile};

/// A probability p, held as ln(p/(1 − p)).
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct LogOdds(pub f64);

impl LogOdds {
    pub const NEVER: Self = Self(f64::NEG_INFINITY);
    pub const ALWAYS: Self = Self(f64::INFINITY);

    pub fn of(p: f64) -> Self {
        Self(log(p / (1.0 - p)))
    }

    pub fn from_log_lower(log_p: f64) -> Self {
        // Rounding can take a computed probability just past 1.
        if log_p > 0.0 { Self::ALWAYS } else { Self(log_p - log_complement(log_p)) }
    }

    pub fn from_log_upper(log_q: f64) -> Self {
        Self::from_log_lower(log_q).opposite()
    }

    /// The cdf at x of a distribution that is symmetric about 0, from its log tail beyond x.
    pub fn of_symmetric(x: f64, log_tail: f64) -> Self {
        Self(Self::from_log_lower(log_tail).0.copysign(x))
    }

    /// Φ(z).
    pub fn from_probit(z: f64) -> Self {
        Self::of_symmetric(z, log_normal_tail(z.abs()))
    }

    pub fn opposite(self) -> Self {
        Self(-self.0)
    }

    /// p.
    pub fn lower(self) -> f64 {
        let small = exp(-self.0.abs());
        (if self.0 < 0.0 { small } else { 1.0 }) / (1.0 + small)
    }

    /// 1 − p.
    pub fn upper(self) -> f64 {
        self.opposite().lower()
    }

    pub fn log_lower(self) -> f64 {
        self.0.min(0.0) - log1p(exp(-self.0.abs()))
    }

    pub fn log_upper(self) -> f64 {
        self.opposite().log_lower()
    }

    /// The logarithm of the lesser of p and 1 − p.
    pub fn log_tail(self) -> f64 {
        Self(-self.0.abs()).log_lower()
    }

    /// The logarithm of `high` minus `self`, as probabilities.
    pub fn log_until(self, high: Self) -> f64 {
        if high <= self {
            return f64::NEG_INFINITY;
        }
        high.log_lower() + self.log_upper() + log_complement(self.0 - high.0)
    }

    /// Φ⁻¹(p).
    pub fn probit(self) -> f64 {
        let size = self.0.abs();
        if size < 700.0 || !size.is_finite() {
            return normal_quantile(Self(-size).lower()).copysign(self.0);
        }
        let mut z = (2.0 * size).sqrt();
        for _ in 0..4 {
            z += (log_normal_tail(z) + size) / (z + 1.0 / z);
        }
        z.copysign(self.0)
    }
}

/// ln(1 − e^x) for x ≤ 0 (Mächler, *Accurately computing log(1 − exp(−|a|))*, 2012).
fn log_complement(x: f64) -> f64 {
    if x > -LN_2 { log(-expm1(x)) } else { log1p(-exp(x)) }
}

/// ln(e^a + e^b).
pub fn logaddexp(a: f64, b: f64) -> f64 {
    if a == b { a + LN_2 } else { a.max(b) + log1p(exp(-(a - b).abs())) }
}

/// ln Φ(−z) for z ≥ 0, by the asymptotic series where Φ would underflow.
fn log_normal_tail(z: f64) -> f64 {
    if z < 37.0 {
        return log(normal_cdf(-z));
    }
    let series = [11.0, 9.0, 7.0, 5.0, 3.0, 1.0].iter().fold(1.0, |sum, k| 1.0 - k * sum / (z * z));
    log(series / z) - 0.5 * z * z - LN_SQRT_2PI
}
