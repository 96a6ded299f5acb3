//! Round steps for turning a number: each press makes a visible change, and the opposite press
//! takes it back.

use crate::text::number;

/// Powers of ten below this are those of numbers under a thousandth.
const TINY: f64 = 5e-4;

/// `value` moved to the next multiple of `step`.
fn snapped(value: f64, step: f64, direction: f64) -> f64 {
    let next = direction * ((direction * value / step + 1e-6).floor() + 1.0) * step;
    number::short(next, 12).parse().unwrap_or(next)
}

/// The digits and the power of ten of the stretch that a move from `value` crosses.
fn stretch(value: f64, direction: f64) -> (f64, f64) {
    let size = value.abs() * (1.0 + 1e-9 * direction * value.signum());
    let power = libm::exp10(libm::log10(size).floor());
    (size / power, power)
}

/// About a tenth of the size of `value`.
fn natural_step(value: f64, direction: f64) -> f64 {
    match stretch(value, direction) {
        (..2.0, power) => power / 10.0,
        (..5.0, power) => power / 2.0,
        (_, power) => power,
    }
}

/// A number that never reaches zero. Of a tiny one, only the order of magnitude is of interest.
pub fn positive(value: f64, direction: f64) -> f64 {
    if value > 0.0 && stretch(value, direction).1 < TINY {
        coarse(value, direction)
    } else if value > 0.0 {
        snapped(value, natural_step(value, direction), direction)
    } else {
        real(value, direction)
    }
}

/// A number that passes through zero in tenths, unless it was already finer than that.
pub fn real(value: f64, direction: f64) -> f64 {
    let step = match value.abs() {
        0.0 => 0.1,
        ..0.1 => natural_step(value, direction),
        _ => natural_step(value, direction).max(0.1),
    };
    snapped(value, step, direction)
}

pub fn whole(value: f64, direction: f64) -> f64 {
    snapped(value, natural_step(value, direction).max(1.0), direction)
}

/// The next of 1, 2, 5, 10 and so on.
pub fn coarse(value: f64, direction: f64) -> f64 {
    let (digits, power) = stretch(value, direction);
    let rungs = [1.0, 2.0, 5.0, 10.0];
    let above = rungs.partition_point(|rung| *rung <= digits).clamp(1, 3);
    let next = power * rungs[if direction > 0.0 { above } else { above - 1 }];
    number::short(next, 1).parse().unwrap_or(value)
}
