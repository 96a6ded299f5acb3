//! Functions of one number. A new one is one entry of the table below.

use super::range::{Range, Roughness};
use crate::math::kernels;

/// How a function's bounds follow from its argument's.
#[derive(Clone, Copy)]
enum Bounds {
    /// It only rises or only falls, on a domain that starts here.
    Monotone(f64),
    /// It is even, and rises away from zero.
    Even,
    Within(f64, f64),
}

pub struct Function {
    /// The name, then the other spellings that are accepted.
    pub names: &'static [&'static str],
    /// The reference, which folds constants.
    pub scalar: fn(f64) -> f64,
    pub block: fn(&[f64], &mut [f64]),
    /// Its time per element, in additions.
    pub cost: u32,
    pub roughness: Roughness,
    bounds: Bounds,
}

/// An entry whose block form is a kernel, or else a loop over its scalar form.
macro_rules! function {
    ($names:expr, $scalar:expr, $cost:expr, $roughness:ident, $bounds:expr) => {{
        vectorized! {
            fn block(x: &[f64], out: &mut [f64]) {
                let scalar: fn(f64) -> f64 = $scalar;
                for (out, &x) in out.iter_mut().zip(x) {
                    *out = scalar(x);
                }
            }
        }
        function!($names, $scalar, $cost, $roughness, $bounds, block)
    }};
    ($names:expr, $scalar:expr, $cost:expr, $roughness:ident, $bounds:expr, $block:expr) => {
        Function {
            names: &$names,
            scalar: $scalar,
            block: $block,
            cost: $cost,
            roughness: Roughness::$roughness,
            bounds: $bounds,
        }
    };
}

const MONOTONE: Bounds = Bounds::Monotone(f64::NEG_INFINITY);
const FROM_ZERO: Bounds = Bounds::Monotone(0.0);
const WAVE: Bounds = Bounds::Within(-1.0, 1.0);
const ANY: Bounds = Bounds::Within(f64::NEG_INFINITY, f64::INFINITY);
const ANGLE: Bounds = Bounds::Within(-std::f64::consts::FRAC_PI_2, std::f64::consts::PI);

/// Declares the enum [`Unary`] and its table together, so that they cannot disagree.
macro_rules! functions {
    ($($variant:ident => $entry:expr,)*) => {
        /// A function of one number.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Unary {
            $($variant),*
        }

        static FUNCTIONS: &[Function] = &[$($entry),*];

        impl Unary {
            pub const ALL: &[Self] = &[$(Self::$variant),*];
        }
    };
}

functions! {
    Negate => function!(["-"], |x| -x, 1, Smooth, MONOTONE),
    // The guard on a distribution's scale, where that varies from sample to sample.
    Positive => function!(["a positive scale"], |x| if x > 0.0 { x } else { f64::NAN }, 1, Smooth, FROM_ZERO),
    Exp => function!(["exp"], libm::exp, 6, Smooth, MONOTONE, kernels::exp),
    Expm1 => function!(["expm1"], libm::expm1, 10, Smooth, MONOTONE, kernels::expm1),
    Log => function!(["log", "ln"], libm::log, 8, Smooth, FROM_ZERO, kernels::log),
    Log1p => function!(["log1p"], libm::log1p, 12, Smooth, Bounds::Monotone(-1.0), kernels::log1p),
    Log2 => function!(["log2"], libm::log2, 80, Smooth, FROM_ZERO),
    Log10 => function!(["log10"], libm::log10, 80, Smooth, FROM_ZERO),
    Sqrt => function!(["sqrt"], f64::sqrt, 4, Smooth, FROM_ZERO),
    Cbrt => function!(["cbrt"], libm::cbrt, 150, Smooth, MONOTONE),
    Abs => function!(["abs", "fabs", "absolute"], f64::abs, 1, Kink, Bounds::Even),
    Sign => function!(["sign"], |x| if x == 0.0 { 0.0 } else { x.signum() }, 1, Jump, MONOTONE),
    Floor => function!(["floor"], f64::floor, 1, Jump, MONOTONE),
    Ceil => function!(["ceil"], f64::ceil, 1, Jump, MONOTONE),
    Round => function!(["round"], f64::round, 2, Jump, MONOTONE),
    Sin => function!(["sin"], libm::sin, 8, Smooth, WAVE, kernels::sin),
    Cos => function!(["cos"], libm::cos, 8, Smooth, WAVE, kernels::cos),
    Tan => function!(["tan"], libm::tan, 20, Smooth, ANY, kernels::tan),
    Asin => function!(["asin", "arcsin"], libm::asin, 100, Smooth, ANGLE),
    Acos => function!(["acos", "arccos"], libm::acos, 100, Smooth, ANGLE),
    Atan => function!(["atan", "arctan"], libm::atan, 100, Smooth, MONOTONE),
    Sinh => function!(["sinh"], libm::sinh, 150, Smooth, MONOTONE),
    Cosh => function!(["cosh"], libm::cosh, 150, Smooth, Bounds::Even),
    Tanh => function!(["tanh"], libm::tanh, 20, Smooth, MONOTONE, kernels::tanh),
    Erf => function!(["erf"], libm::erf, 60, Smooth, MONOTONE, kernels::erf),
    Erfc => function!(["erfc"], libm::erfc, 60, Smooth, MONOTONE, kernels::erfc),
    Gamma => function!(["gamma"], libm::tgamma, 500, Smooth, ANY),
    Lgamma => function!(["lgamma", "gammaln"], libm::lgamma, 200, Smooth, ANY),
}

impl Unary {
    /// The function that a formula calls by this name.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|function| function.entry().names.contains(&name))
    }

    pub(in crate::model) fn entry(self) -> &'static Function {
        &FUNCTIONS[self as usize]
    }
}

impl Function {
    pub fn range(&self, of: Range) -> Range {
        let ends = match self.bounds {
            Bounds::Monotone(start) => [of.low.max(start), of.high],
            Bounds::Even => [of.abs().low, of.abs().high],
            Bounds::Within(low, high) => return Range { low, high },
        };
        Range::around(&ends.map(self.scalar))
    }
}
