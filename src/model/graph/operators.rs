//! Operations on two and three numbers, one at a time and over a block.

use super::range::Roughness;
use crate::math::reduce::{fold_pairs, sum};
use crate::math::{bessel, kernels, special};
use crate::model::tape::BLOCK;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    Mod,
    Atan2,
    Less,
    LessOrEqual,
    Equal,
    NotEqual,
    /// log(e^a + e^b).
    LogAddExp,
    /// A value times a weight, which is zero where the weight is, whatever the value.
    Weigh,
    Choose,
    /// A Bessel function, of the order and then the argument.
    BesselJ,
    BesselY,
    BesselI,
    BesselK,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ternary {
    /// `if(a, b, c)`.
    Select,
    /// The point a share `a` of the way from `b` to `c`, kept off both ends.
    Between,
    /// `a*b + c` in one pass. It rounds twice, so it changes no digit.
    MultiplyAdd,
}

/// `value`, unless either operand is NaN, which must never hide.
#[inline(always)]
fn unless_nan(a: f64, b: f64, value: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { value }
}

#[inline(always)]
fn pick(condition: bool, yes: f64, no: f64) -> f64 {
    if condition { yes } else { no }
}

#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    unless_nan(a, b, pick(a > b, a, b))
}

/// −|a − b|, which is 0 for equal infinities.
#[inline(always)]
fn negative_gap(a: f64, b: f64) -> f64 {
    pick(a == b, 0.0, -(a - b).abs())
}

fn modulo(a: f64, b: f64) -> f64 {
    let rest = libm::fmod(a, b);
    pick(rest != 0.0 && (rest < 0.0) != (b < 0.0), rest + b, rest)
}

impl Binary {
    /// This must not call itself. The compiler would then not inline it, and no loop over a block
    /// would be vectorised.
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => unless_nan(a, b, libm::pow(a, b)),
            Self::Min => unless_nan(a, b, pick(a < b, a, b)),
            Self::Max => greater(a, b),
            Self::Mod => modulo(a, b),
            Self::Atan2 => libm::atan2(a, b),
            Self::Less => unless_nan(a, b, pick(a < b, 1.0, 0.0)),
            Self::LessOrEqual => unless_nan(a, b, pick(a <= b, 1.0, 0.0)),
            Self::Equal => unless_nan(a, b, pick(a == b, 1.0, 0.0)),
            Self::NotEqual => unless_nan(a, b, pick(a != b, 1.0, 0.0)),
            Self::LogAddExp => special::logaddexp(a, b),
            Self::Weigh => pick(b == 0.0, 0.0, a * b),
            Self::Choose => special::choose(a, b),
            Self::BesselJ => bessel::besselj(a, b),
            Self::BesselY => bessel::bessely(a, b),
            Self::BesselI => bessel::besseli(a, b),
            Self::BesselK => bessel::besselk(a, b),
        }
    }

    /// The result of reducing no values with a sum, a product, a minimum or a maximum.
    pub fn identity(self) -> f64 {
        match self {
            Self::Multiply => 1.0,
            Self::Min => f64::INFINITY,
            Self::Max | Self::LogAddExp => f64::NEG_INFINITY,
            _ => 0.0,
        }
    }

    /// Reduces `values` by halves, so that the rounding error of a sum grows only with the
    /// logarithm of their number.
    pub fn reduce_pairwise(self, values: &[f64]) -> f64 {
        if values.len() <= BLOCK {
            return reduce(self, values);
        }
        let (left, right) = values.split_at(values.len() / 2);
        self.apply(self.reduce_pairwise(left), self.reduce_pairwise(right))
    }

    /// How it is written: a sign between its operands, or a function's name.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply | Self::Weigh => "*",
            Self::Divide => "/",
            Self::Power => "^",
            Self::Min => "min",
            Self::Max => "max",
            Self::Mod => "mod",
            Self::Atan2 => "atan2",
            Self::LogAddExp => "logaddexp",
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Equal => "==",
            Self::NotEqual => "!=",
            Self::Choose => "choose",
            Self::BesselJ => "besselj",
            Self::BesselY => "bessely",
            Self::BesselI => "besseli",
            Self::BesselK => "besselk",
        }
    }

    pub fn roughness(self) -> Roughness {
        match self {
            Self::Min | Self::Max => Roughness::Kink,
            Self::Mod | Self::Atan2 | Self::Less | Self::LessOrEqual => Roughness::Jump,
            Self::Equal | Self::NotEqual => Roughness::Jump,
            _ => Roughness::Smooth,
        }
    }

    /// Its time per element, in additions.
    pub fn cost(self) -> u32 {
        match self {
            Self::Divide => 3,
            Self::Power | Self::LogAddExp => 30,
            Self::Mod | Self::Atan2 | Self::Choose => 150,
            Self::BesselJ | Self::BesselY | Self::BesselI | Self::BesselK => 4000,
            _ => 1,
        }
    }
}

impl Ternary {
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64, c: f64) -> f64 {
        match self {
            Self::Select => pick(a.is_nan(), a, pick(a != 0.0, b, c)),
            Self::MultiplyAdd => a * b + c,
            Self::Between => {
                let low = pick(b < c, b, c);
                let high = pick(b < c, c, b);
                let low = low + low.abs() * f64::EPSILON;
                let high = high - high.abs() * f64::EPSILON;
                let x = b + (c - b) * a;
                pick(x < low, low, pick(x > high, high, x))
            }
        }
    }
}

/// An operand over a block.
#[derive(Clone, Copy)]
pub enum Lanes<'a> {
    Each(&'a [f64]),
    All(f64),
}

impl<'a> Lanes<'a> {
    /// The operand as a slice, for which `spare` is filled if it is one number.
    pub fn slice(self, spare: &'a mut [f64]) -> &'a [f64] {
        match self {
            Self::Each(values) => values,
            Self::All(value) => {
                spare.fill(value);
                spare
            }
        }
    }

    pub fn at(self, lane: usize) -> f64 {
        match self {
            Self::Each(values) => values[lane],
            Self::All(value) => value,
        }
    }
}

/// Expands `$body` once for each form of each operand, so that no loop branches on the form.
macro_rules! for_each_form {
    ([], $length:expr, $body:expr) => { $body };
    ([$first:ident $(, $rest:ident)*], $length:expr, $body:expr) => {
        match $first {
            Lanes::Each(values) => {
                let values = &values[..$length];
                let $first = |lane: usize| values[lane];
                for_each_form!([$($rest),*], $length, $body)
            }
            Lanes::All(value) => {
                let $first = |_: usize| value;
                for_each_form!([$($rest),*], $length, $body)
            }
        }
    };
}

/// One loop for each listed operator and each form of the operands. The other operators have no
/// vector form, and share one loop.
macro_rules! loops {
    ($operator:expr, $kind:ident::{$($name:ident),*}, $operands:tt, $out:ident) => {
        match $operator {
            $($kind::$name => loops!(@one $kind::$name, $operands, $out),)*
            #[allow(unreachable_patterns)]
            _ => loops!(@scalar $operator, $operands, $out),
        }
    };
    (@scalar $operator:expr, [$($operand:ident),*], $out:ident) => {
        for lane in 0..$out.len() {
            $out[lane] = $operator.apply($($operand.at(lane)),*);
        }
    };
    (@one $operator:expr, [$($operand:ident),*], $out:ident) => {
        for_each_form!([$($operand),*], $out.len(), {
            for lane in 0..$out.len() {
                $out[lane] = $operator.apply($($operand(lane)),*);
            }
        })
    };
}

vectorized! {
    fn binary_loops(operator: Binary, a: Lanes<'_>, b: Lanes<'_>, out: &mut [f64]) {
        loops!(
            operator,
            Binary::{
                Add, Subtract, Multiply, Divide, Min, Max, Less, LessOrEqual, Equal, NotEqual, Weigh
            },
            [a, b],
            out
        );
    }

    pub fn ternary(operator: Ternary, a: Lanes<'_>, b: Lanes<'_>, c: Lanes<'_>, out: &mut [f64]) {
        loops!(operator, Ternary::{Select, Between, MultiplyAdd}, [a, b, c], out);
    }

    fn power(a: &[f64], b: &[f64], out: &mut [f64]) {
        kernels::pow(a, b, out);
        for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
            *out = unless_nan(a, b, *out);
        }
    }

    fn log_add_exp(a: &[f64], b: &[f64], out: &mut [f64]) {
        let gaps = &mut [0.0; BLOCK][..out.len()];
        for ((gap, &a), &b) in gaps.iter_mut().zip(a).zip(b) {
            *gap = negative_gap(a, b);
        }
        kernels::softplus(gaps, out);
        for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
            *out += Binary::Max.apply(a, b);
        }
    }

    /// The sum, product, minimum or maximum of `values`.
    pub fn reduce(operator: Binary, values: &[f64]) -> f64 {
        match operator {
            Binary::Add => sum(values),
            Binary::Multiply => fold(Binary::Multiply, values),
            Binary::Min => fold(Binary::Min, values),
            _ => fold(Binary::Max, values),
        }
    }
}

#[inline(always)]
fn fold(operator: Binary, values: &[f64]) -> f64 {
    fold_pairs([values; 2], operator.identity(), |a, b| operator.apply(a, b), |value, _| value)
}

#[inline]
pub fn binary(operator: Binary, a: Lanes<'_>, b: Lanes<'_>, out: &mut [f64]) {
    match operator {
        Binary::Power => on_slices(power, a, b, out),
        Binary::LogAddExp => on_slices(log_add_exp, a, b, out),
        _ => binary_loops(operator, a, b, out),
    }
}

#[inline(never)]
fn on_slices(kernel: fn(&[f64], &[f64], &mut [f64]), a: Lanes<'_>, b: Lanes<'_>, out: &mut [f64]) {
    let [left, right] = &mut [[0.0; BLOCK]; 2];
    let length = out.len();
    kernel(a.slice(&mut left[..length]), b.slice(&mut right[..length]), out);
}
