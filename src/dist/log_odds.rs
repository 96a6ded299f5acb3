//! A probability that keeps its digits near 0 and near 1.

use std::f64::consts::LN_2;

use libm::{exp, expm1, log, log1p};

use crate::math::special::{inv_logit, log_normal_cdf, normal_quantile};

/// Beyond these log odds the smaller probability is about to underflow.
const MAX_REPRESENTABLE: f64 = 700.0;
/// Below these log odds, 1 − p rounds to 1.
const NEGLIGIBLE: f64 = -40.0;
/// From the leading term √(2·|log odds|), this many Newton steps give the probit to a double.
const PROBIT_NEWTON_STEPS: usize = 4;

/// A probability p, held as ln(p/(1 − p)).
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct LogOdds(pub f64);

impl LogOdds {
    pub const NEVER: Self = Self(f64::NEG_INFINITY);
    pub const ALWAYS: Self = Self(f64::INFINITY);

    /// The logit of p.
    pub fn of(p: f64) -> Self {
        Self(log(p / (1.0 - p)))
    }

    pub fn from_log_lower(log_p: f64) -> Self {
        // Rounding can take a computed probability just past 1.
        if log_p > 0.0 { Self::ALWAYS } else { Self(log_p - log1mexp(log_p)) }
    }

    pub fn from_log_upper(log_q: f64) -> Self {
        Self::from_log_lower(log_q).complement()
    }

    /// The cdf at x of a distribution that is symmetric about 0, from its log tail beyond x.
    pub fn of_symmetric(x: f64, log_tail: f64) -> Self {
        Self(Self::from_log_lower(log_tail).0.copysign(x))
    }

    /// From ln(−ln(1 − p)), the logarithm of the cumulative hazard.
    pub fn from_log_hazard(log_hazard: f64) -> Self {
        if log_hazard < NEGLIGIBLE {
            Self(log_hazard)
        } else {
            Self::from_log_upper(-exp(log_hazard))
        }
    }

    /// ln(−ln(1 − p)), which stays finite where p underflows.
    pub fn log_hazard(self) -> f64 {
        if self.0 < NEGLIGIBLE { self.0 } else { log(-self.log_upper()) }
    }

    /// Φ(z).
    pub fn from_probit(z: f64) -> Self {
        Self::of_symmetric(z, log_normal_cdf(-z.abs()))
    }

    /// The log odds of 1 − p.
    pub fn complement(self) -> Self {
        Self(-self.0)
    }

    /// The lower tail, p.
    pub fn lower(self) -> f64 {
        inv_logit(self.0)
    }

    /// The upper tail, 1 − p.
    pub fn upper(self) -> f64 {
        self.complement().lower()
    }

    pub fn log_lower(self) -> f64 {
        self.0.min(0.0) - log1p(exp(-self.0.abs()))
    }

    pub fn log_upper(self) -> f64 {
        self.complement().log_lower()
    }

    /// The logarithm of the smaller of p and 1 − p.
    pub fn log_tail(self) -> f64 {
        Self(-self.0.abs()).log_lower()
    }

    /// The logarithm of `high` minus `self`, as probabilities.
    pub fn log_mass_up_to(self, high: Self) -> f64 {
        if high <= self {
            return f64::NEG_INFINITY;
        }
        high.log_lower() + self.log_upper() + log1mexp(self.0 - high.0)
    }

    /// Φ⁻¹(p).
    pub fn probit(self) -> f64 {
        let size = self.0.abs();
        if size < MAX_REPRESENTABLE || !size.is_finite() {
            return normal_quantile(Self(-size).lower()).copysign(self.0);
        }
        let mut z = (2.0 * size).sqrt();
        for _ in 0..PROBIT_NEWTON_STEPS {
            z += (log_normal_cdf(-z) + size) / (z + 1.0 / z);
        }
        z.copysign(self.0)
    }
}

/// ln(1 − e^x) for x ≤ 0 (Mächler, *Accurately computing log(1 − exp(−|a|))*, 2012).
fn log1mexp(x: f64) -> f64 {
    if x > -LN_2 { log(-expm1(x)) } else { log1p(-exp(x)) }
}
