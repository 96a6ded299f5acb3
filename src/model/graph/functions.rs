//! Functions of one number. A new one is one entry of the table below.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::range::{Range, Roughness};
use crate::math::{kernels, special};

/// How a function's bounds follow from its argument's.
#[derive(Clone, Copy)]
enum Bounds {
    /// It only rises or only falls, on a domain that starts here.
    Monotone(f64),
    /// It is even, and rises away from zero.
    Even,
    /// It is a sinusoid of period 2π with a crest here.
    Wave(f64),
    /// It only rises or only falls between these ends, and has no value beyond them.
    MonotoneWithin(f64, f64),
    /// For positive arguments it falls to a minimum here, and then rises.
    Valley(f64),
    Within(f64, f64),
}

pub struct Function {
    /// The name, then the other spellings that are accepted.
    pub names: &'static [&'static str],
    /// The derivative, as a formula in the argument `x` and the value `y`.
    pub derivative: &'static str,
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
    ($names:expr, $derivative:expr, $scalar:expr, $cost:expr, $roughness:ident, $bounds:expr) => {{
        vectorized! {
            fn block(x: &[f64], out: &mut [f64]) {
                let scalar: fn(f64) -> f64 = $scalar;
                for (out, &x) in out.iter_mut().zip(x) {
                    *out = scalar(x);
                }
            }
        }
        function!($names, $derivative, $scalar, $cost, $roughness, $bounds, block)
    }};
    ($names:expr, $derivative:expr, $scalar:expr, $cost:expr, $roughness:ident, $bounds:expr, $block:expr) => {
        Function {
            names: &$names,
            derivative: $derivative,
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
/// Γ has its minimum at 1.4616…, the positive zero of the digamma function.
const GAMMA: Bounds = Bounds::Valley(1.461_632_144_968_362_3);
const ANY: Bounds = Bounds::Within(f64::NEG_INFINITY, f64::INFINITY);
const ANGLE: Bounds = Bounds::MonotoneWithin(-1.0, 1.0);
const PROBABILITY: Bounds = Bounds::MonotoneWithin(0.0, 1.0);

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
    Negate => function!(["-"], "-1", |x| -x, 1, Smooth, MONOTONE),
    // The guard on a distribution's scale, where that varies from sample to sample.
    Positive => function!(["a positive scale"], "1", |x| if x > 0.0 { x } else { f64::NAN }, 1, Smooth, FROM_ZERO),
    Exp => function!(["exp"], "y", libm::exp, 6, Smooth, MONOTONE, kernels::exp),
    Expm1 => function!(["expm1"], "exp(x)", libm::expm1, 10, Smooth, MONOTONE, kernels::expm1),
    Log => function!(["log", "ln"], "1/x", libm::log, 8, Smooth, FROM_ZERO, kernels::log),
    Log1p => function!(["log1p"], "1/(1 + x)", libm::log1p, 12, Smooth, Bounds::Monotone(-1.0), kernels::log1p),
    Log2 => function!(["log2"], "1/(x*log(2))", libm::log2, 80, Smooth, FROM_ZERO),
    Log10 => function!(["log10"], "1/(x*log(10))", libm::log10, 80, Smooth, FROM_ZERO),
    Sqrt => function!(["sqrt"], "0.5/y", f64::sqrt, 4, Smooth, FROM_ZERO),
    Cbrt => function!(["cbrt"], "1/(3*y^2)", libm::cbrt, 150, Smooth, MONOTONE),
    Abs => function!(["abs", "fabs", "absolute"], "sign(x)", f64::abs, 1, Kink, Bounds::Even),
    Sign => function!(["sign"], "0", |x| if x == 0.0 { 0.0 } else { x.signum() }, 1, Jump, MONOTONE),
    Floor => function!(["floor"], "0", f64::floor, 1, Jump, MONOTONE),
    Ceil => function!(["ceil"], "0", f64::ceil, 1, Jump, MONOTONE),
    Round => function!(["round"], "0", f64::round, 2, Jump, MONOTONE),
    Sin => function!(["sin"], "cos(x)", libm::sin, 8, Smooth, Bounds::Wave(FRAC_PI_2), kernels::sin),
    Cos => function!(["cos"], "-sin(x)", libm::cos, 8, Smooth, Bounds::Wave(0.0), kernels::cos),
    Tan => function!(["tan"], "1 + y^2", libm::tan, 20, Smooth, ANY, kernels::tan),
    Asin => function!(["asin", "arcsin"], "1/sqrt(1 - x^2)", libm::asin, 100, Smooth, ANGLE),
    Acos => function!(["acos", "arccos"], "-1/sqrt(1 - x^2)", libm::acos, 100, Smooth, ANGLE),
    Atan => function!(["atan", "arctan"], "1/(1 + x^2)", libm::atan, 100, Smooth, MONOTONE),
    Sinh => function!(["sinh"], "cosh(x)", libm::sinh, 15, Smooth, MONOTONE, kernels::sinh),
    Cosh => function!(["cosh"], "sinh(x)", libm::cosh, 12, Smooth, Bounds::Even, kernels::cosh),
    Tanh => function!(["tanh"], "1 - y^2", libm::tanh, 20, Smooth, MONOTONE, kernels::tanh),
    Asinh => function!(["asinh", "arcsinh"], "1/sqrt(x^2 + 1)", libm::asinh, 150, Smooth, MONOTONE),
    Acosh => function!(["acosh", "arccosh"], "1/sqrt((x - 1)*(x + 1))", libm::acosh, 150, Smooth, Bounds::Monotone(1.0)),
    Atanh => function!(["atanh", "arctanh"], "1/((1 - x)*(1 + x))", libm::atanh, 150, Smooth, ANGLE),
    Erf => function!(["erf"], "2/sqrt(pi)*exp(-x^2)", libm::erf, 30, Smooth, MONOTONE, kernels::erf),
    Erfc => function!(["erfc"], "-2/sqrt(pi)*exp(-x^2)", libm::erfc, 30, Smooth, MONOTONE, kernels::erfc),
    Erfinv => function!(["erfinv"], "0.5*sqrt(pi)*exp(y^2)", special::erfinv, 150, Smooth, ANGLE),
    Gamma => function!(["gamma"], "y*digamma(x)", libm::tgamma, 500, Smooth, GAMMA),
    Lgamma => function!(["lgamma", "gammaln"], "digamma(x)", special::lgamma, 30, Smooth, GAMMA, kernels::lgamma),
    Digamma => function!(["digamma", "psi"], "trigamma(x)", special::digamma, 30, Smooth, ANY, kernels::digamma),
    // Only third derivatives of lgamma need the next function, and a central difference serves them.
    Trigamma => function!(["trigamma"], "(trigamma(1.00001*x) - trigamma(0.99999*x))/(0.00002*x)", special::trigamma, 200, Smooth, Bounds::Within(0.0, f64::INFINITY)),
    Softplus => function!(["softplus", "log1p_exp"], "inv_logit(x)", special::softplus, 20, Smooth, MONOTONE, kernels::softplus),
    InvLogit => function!(["inv_logit", "expit", "sigmoid"], "y*(1 - y)", special::inv_logit, 10, Smooth, MONOTONE, kernels::inv_logit),
    Logit => function!(["logit"], "1/(x*(1 - x))", special::logit, 100, Smooth, PROBABILITY),
    Probit => function!(["inv_Phi", "probit", "ndtri"], "sqrt(2*pi)*exp(0.5*y^2)", special::normal_quantile, 12, Smooth, PROBABILITY, kernels::normal_quantile),
    NormalCdf => function!(["Phi", "ndtr"], "exp(-0.5*x^2)/sqrt(2*pi)", special::normal_cdf, 30, Smooth, MONOTONE, kernels::normal_cdf),
    LogNormalCdf => function!(["log_Phi", "log_ndtr"], "exp(-0.5*x^2 - y)/sqrt(2*pi)", special::log_normal_cdf, 40, Smooth, MONOTONE, kernels::log_normal_cdf),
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
            Bounds::MonotoneWithin(low, high) => [of.low, of.high].map(|end| end.clamp(low, high)),
            Bounds::Valley(_) if of.low <= 0.0 => return Range::ALL,
            Bounds::Valley(bottom) => {
                return Range::around(
                    &[of.low, of.high, bottom.clamp(of.low, of.high)].map(self.scalar),
                );
            }
            Bounds::Wave(crest) => {
                let passes =
                    |phase: f64| ((of.low - phase) / TAU).ceil() <= (of.high - phase) / TAU;
                let ends = Range::around(&[of.low, of.high].map(self.scalar));
                let low = if passes(crest + PI) { -1.0 } else { ends.low.max(-1.0) };
                return Range { low, high: if passes(crest) { 1.0 } else { ends.high.min(1.0) } };
            }
            Bounds::Within(low, high) => return Range { low, high },
        };
        Range::around(&ends.map(self.scalar))
    }
}
