//! What is known of a value before any sample is drawn: its bounds, and how smooth it is.
//!
//! This tells a formula that is really constant from one whose rare event was never seen, and
//! bounds what the unseen event could be worth.

use super::operators::Binary;

/// Bounds on a value, wherever it is a number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    pub low: f64,
    pub high: f64,
}

/// The worst break in a value, as a function of the inputs.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
#[serde(rename_all = "kebab-case")]
pub enum Roughness {
    Smooth,
    Kink,
    Jump,
}

impl Range {
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };
    pub const UNIT: Self = Self { low: 0.0, high: 1.0 };

    /// The least range that holds `values`; everything if one of them is NaN.
    pub fn around(values: &[f64]) -> Self {
        if values.iter().any(|value| value.is_nan()) {
            return Self::ALL;
        }
        let fold = |start, pick: fn(f64, f64) -> f64| values.iter().copied().fold(start, pick);
        Self { low: fold(f64::INFINITY, f64::min), high: fold(f64::NEG_INFINITY, f64::max) }
    }

    pub fn union(self, other: Self) -> Self {
        Self::around(&[self.low, self.high, other.low, other.high])
    }

    pub fn is_point(self) -> bool {
        self.low == self.high
    }

    pub fn holds(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    /// The range of the magnitude.
    pub fn abs(self) -> Self {
        let ends = Self::around(&[self.low.abs(), self.high.abs()]);
        Self { low: if self.holds(0.0) { 0.0 } else { ends.low }, ..ends }
    }

    pub fn square(self) -> Self {
        let Self { low, high } = self.abs();
        Self { low: low * low, high: high * high }
    }

    /// The range of `count` values in this range, combined by `operator`.
    pub fn reduced(self, operator: Binary, count: usize) -> Self {
        let count = Self::around(&[count as f64]);
        match operator {
            Binary::Add => Self::of(Binary::Multiply, self, count, false),
            Binary::Multiply => Self::of(Binary::Power, self, count, false),
            _ => self,
        }
    }

    fn corners(self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        let pairs = [self.low, self.high].map(|a| [other.low, other.high].map(|b| combine(a, b)));
        Self::around(pairs.as_flattened())
    }

    /// The range of `operator`. Values that are `continuous` never sit exactly on their bounds.
    pub fn of(operator: Binary, a: Self, b: Self, continuous: bool) -> Self {
        let decided = |always: bool, never: bool| Self {
            low: f64::from(u8::from(always)),
            high: f64::from(u8::from(always || !never)),
        };
        let below = |x: f64, y: f64| x < y || (continuous && x == y);
        let apart = a.high < b.low || b.high < a.low;
        let same = a.is_point() && a == b;
        match operator {
            Binary::Add => Self::around(&[a.low + b.low, a.high + b.high]),
            Binary::Subtract => Self::around(&[a.low - b.high, a.high - b.low]),
            Binary::Multiply | Binary::Weigh => {
                a.corners(b, |x, y| if x == 0.0 || y == 0.0 { 0.0 } else { x * y })
            }
            Binary::Divide if b.low < 0.0 && b.high >= 0.0 => Self::ALL,
            Binary::Divide => a.corners(b, |x, y| if x == 0.0 { 0.0 } else { x / y }),
            Binary::Power if a.low >= 0.0 => a.corners(b, libm::pow),
            Binary::Power => Self::ALL,
            Binary::Min => a.corners(b, f64::min),
            Binary::Max => a.corners(b, f64::max),
            Binary::LogAddExp => a.corners(b, |x, y| operator.apply(x, y)),
            Binary::Mod if b.is_point() && a.high - a.low < b.low => {
                let [low, high] = [a.low, a.high].map(|end| operator.apply(end, b.low));
                if low <= high { Self { low, high } } else { Self { low: 0.0, high: b.low } }
            }
            Binary::Mod => b.union(Self::around(&[0.0])),
            Binary::Atan2 => Self::around(&[-std::f64::consts::PI, std::f64::consts::PI]),
            Binary::Choose if a.low >= b.high && b.low >= 0.0 => Self { low: 0.0, ..Self::ALL },
            Binary::BesselJ if a.low >= 0.0 => Self { low: -1.0, high: 1.0 },
            // Each only rises or only falls in its order, and in its argument.
            Binary::BesselI | Binary::BesselK if a.low >= 0.0 && b.low >= 0.0 => {
                a.corners(b, |order, x| operator.apply(order, x))
            }
            Binary::BesselK => Self { low: 0.0, ..Self::ALL },
            Binary::Choose | Binary::BesselJ | Binary::BesselY | Binary::BesselI => Self::ALL,
            Binary::Less => decided(below(a.high, b.low), a.low >= b.high),
            Binary::LessOrEqual => decided(a.high <= b.low, below(b.high, a.low)),
            Binary::Equal => decided(same, apart),
            Binary::NotEqual => decided(apart, same),
        }
    }
}
