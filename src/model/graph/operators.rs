//! Operations on two and three numbers, one at a time and over a block.

use super::range::Roughness;
use crate::math::kernels;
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
    /// A value times a weight, which is zero where the weight is, whatever the value.
    Weigh,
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

fn modulo(a: f64, b: f64) -> f64 {
    let rest = libm::fmod(a, b);
    pick(rest != 0.0 && (rest < 0.0) != (b < 0.0), rest + b, rest)
}

impl Binary {
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => unless_nan(a, b, libm::pow(a, b)),
            Self::Min => unless_nan(a, b, pick(a < b, a, b)),
            Self::Max => unless_nan(a, b, pick(a > b, a, b)),
            Self::Mod => modulo(a, b),
            Self::Atan2 => libm::atan2(a, b),
            Self::Less => unless_nan(a, b, pick(a < b, 1.0, 0.0)),
            Self::LessOrEqual => unless_nan(a, b, pick(a <= b, 1.0, 0.0)),
            Self::Equal => unless_nan(a, b, pick(a == b, 1.0, 0.0)),
            Self::NotEqual => unless_nan(a, b, pick(a != b, 1.0, 0.0)),
            Self::Weigh => pick(b == 0.0, 0.0, a * b),
        }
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
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Equal => "==",
            Self::NotEqual => "!=",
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
            Self::Power => 30,
            Self::Mod | Self::Atan2 => 150,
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
    Each(&'a [f64; BLOCK]),
    All(f64),
}

impl Lanes<'_> {
    pub fn at(self, lane: usize) -> f64 {
        match self {
            Self::Each(values) => values[lane],
            Self::All(value) => value,
        }
    }
}

/// Expands `$body` once for each form of each operand, so that no loop branches on the form.
macro_rules! for_each_form {
    ([], $body:expr) => { $body };
    ([$first:ident $(, $rest:ident)*], $body:expr) => {
        match $first {
            Lanes::Each(values) => {
                let $first = |lane: usize| values[lane];
                for_each_form!([$($rest),*], $body)
            }
            Lanes::All(value) => {
                let $first = |_: usize| value;
                for_each_form!([$($rest),*], $body)
            }
        }
    };
}

/// One loop for each listed operator and each form of the operands.
macro_rules! loops {
    ($operator:expr, $kind:ident::{$($name:ident),*}, $operands:tt, $out:ident) => {
        match $operator {
            $($kind::$name => loops!(@one $kind::$name, $operands, $out),)*
        }
    };
    (@one $operator:expr, [$($operand:ident),*], $out:ident) => {
        for_each_form!([$($operand),*], {
            for lane in 0..$out.len().min(BLOCK) {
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
                Add, Subtract, Multiply, Divide, Power, Min, Max, Mod, Atan2, Less, LessOrEqual,
                Equal, NotEqual, Weigh
            },
            [a, b],
            out
        );
    }

    pub fn ternary(operator: Ternary, a: Lanes<'_>, b: Lanes<'_>, c: Lanes<'_>, out: &mut [f64]) {
        loops!(operator, Ternary::{Select, Between, MultiplyAdd}, [a, b, c], out);
    }

    fn keep_nan(a: &[f64], b: &[f64], out: &mut [f64]) {
        for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
            *out = unless_nan(a, b, *out);
        }
    }
}

pub fn binary(operator: Binary, a: Lanes<'_>, b: Lanes<'_>, out: &mut [f64]) {
    if operator != Binary::Power {
        return binary_loops(operator, a, b, out);
    }
    let [a, b] = [a, b].map(|operand| match operand {
        Lanes::Each(values) => *values,
        Lanes::All(value) => [value; BLOCK],
    });
    kernels::pow(&a[..out.len()], &b[..out.len()], out);
    keep_nan(&a, &b, out);
}
