//! A float with an exponent that cannot overflow.
//!
//! Squares of 1e200, and weights of exp(-5000), are ordinary here, so accumulators merge by the
//! textbook formulas. Crates for this carry arbitrary precision, at a hundred times the cost.

use std::ops::{Add, Div, Mul, Neg, Sub};

use serde::{Deserialize, Serialize};

/// `fraction` × 2^`exponent`, where the fraction is zero or between 1 and 2 in magnitude.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Wide(f64, f64);

const EXPONENT_BITS: u64 = 0x7ff << 52;

/// 2^`exponent`, for exponents that a normal double can have.
pub fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent.clamp(-1022, 1023) + 1023) as u64) << 52)
}

/// The exponent of `value`'s leading bit; -1023 for zero and subnormals.
pub fn exponent_of(value: f64) -> i32 {
    ((value.to_bits() & EXPONENT_BITS) >> 52) as i32 - 1023
}

impl Wide {
    pub const ZERO: Self = Self(0.0, 0.0);

    /// `value` × 2^`exponent`, for a whole `exponent`.
    pub fn new(value: f64, exponent: f64) -> Self {
        match exponent_of(value) {
            -1023 if value == 0.0 => Self::ZERO,
            -1023 => Self::new(value * power_of_two(64), exponent - 64.0),
            1024 => Self(value, 0.0),
            own => {
                let fraction = f64::from_bits(value.to_bits() & !EXPONENT_BITS | 1.0_f64.to_bits());
                Self(fraction, exponent + f64::from(own))
            }
        }
    }

    /// e to the power `log`, which is finite.
    pub fn exp(log: f64) -> Self {
        let exponent = (log / std::f64::consts::LN_2).floor();
        Self::new(libm::exp((log - exponent * std::f64::consts::LN_2).clamp(0.0, 1.0)), exponent)
    }

    /// The nearest double: zero or infinite when out of range.
    pub fn get(self) -> f64 {
        libm::scalbn(self.0, self.1.clamp(-3000.0, 3000.0) as i32)
    }

    pub fn is_zero(self) -> bool {
        self.0 == 0.0
    }

    pub fn is_positive(self) -> bool {
        self.0 > 0.0
    }

    pub fn abs(self) -> Self {
        Self(self.0.abs(), self.1)
    }

    /// The natural logarithm.
    pub fn log(self) -> f64 {
        libm::log(self.0) + self.1 * std::f64::consts::LN_2
    }

    /// The square root; zero for what rounding has made negative.
    pub fn sqrt(self) -> Self {
        let half = (self.1 / 2.0).floor();
        Self::new((self.0.max(0.0) * (1.0 + self.1 - 2.0 * half)).sqrt(), half)
    }
}

impl From<f64> for Wide {
    fn from(value: f64) -> Self {
        Self::new(value, 0.0)
    }
}

impl Add for Wide {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return if self.is_zero() { other } else { self };
        }
        let (large, small) = if self.1 >= other.1 { (self, other) } else { (other, self) };
        Self::new(large.0 + small.0 * power_of_two((small.1 - large.1) as i32), large.1)
    }
}

impl Neg for Wide {
    type Output = Self;

    fn neg(self) -> Self {
        Self(-self.0, self.1)
    }
}

impl Sub for Wide {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl<T: Into<Self>> Mul<T> for Wide {
    type Output = Self;

    fn mul(self, other: T) -> Self {
        let Self(fraction, exponent) = other.into();
        Self::new(self.0 * fraction, self.1 + exponent)
    }
}

impl<T: Into<Self>> Div<T> for Wide {
    type Output = Self;

    fn div(self, other: T) -> Self {
        let Self(fraction, exponent) = other.into();
        Self::new(self.0 / fraction, self.1 - exponent)
    }
}
