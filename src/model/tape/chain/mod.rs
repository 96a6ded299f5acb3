//! Runs of cheap operations, done while their values stay in the processor's registers.
//!
//! An operation of its own spends more time storing a block and loading it again than computing.
//! A chain takes a tile of lanes through all its links before it stores anything. Each link rounds
//! as the operation that it stands for does, so chaining changes no digit.

#[cfg(target_arch = "x86_64")]
mod x86;

use super::instruction::{Operand, Operation};

use crate::model::{Binary, Ternary, Unary};

/// The most links. All their operands are alive at once, and should fit in the first-level cache.
pub(super) const MAX_LINKS: usize = 8;
/// The lanes that go through a chain together, which fill half of AVX2's registers.
pub(super) const TILE: usize = 32;

/// Declares [`Link`] and its meaning together, so that they cannot disagree. A binary operator has
/// one link for the running value on its left, and one for it on its right.
macro_rules! links {
    (binary: [$($operator:ident, $reversed:ident;)*], unary: [$($function:ident),*]) => {
        /// An operation on the running value x, with up to two other operands a and b. It is one
        /// flat list, so that choosing a link takes one jump.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) enum Link {
            $($operator, $reversed,)*
            $($function,)*
            /// x·x.
            Square,
            /// x·x + a.
            SquareAdd,
            /// x·a + b.
            Affine,
            /// a·b + x.
            AddProduct,
        }

        impl Link {
            /// The links of `operator`, with x on its left and on its right.
            pub fn binary(operator: Binary) -> Option<[Self; 2]> {
                match operator {
                    $(Binary::$operator => Some([Self::$operator, Self::$reversed]),)*
                    _ => None,
                }
            }

            pub fn unary(function: Unary) -> Option<Self> {
                match function {
                    $(Unary::$function => Some(Self::$function),)*
                    _ => None,
                }
            }

            /// Whether it reads b as well as a.
            pub fn takes_two(self) -> bool {
                matches!(self, Self::Affine | Self::AddProduct)
            }

            /// The same as an operation of its own.
            pub fn operation(self, x: Operand, [a, b]: [Operand; 2]) -> Operation {
                match self {
                    $(
                        Self::$operator => Operation::Binary(Binary::$operator, [x, a]),
                        Self::$reversed => Operation::Binary(Binary::$operator, [a, x]),
                    )*
                    $(Self::$function => Operation::Unary(Unary::$function, x),)*
                    Self::Square => Operation::Binary(Binary::Multiply, [x, x]),
                    Self::SquareAdd => Operation::Ternary(Ternary::MultiplyAdd, [x, x, a]),
                    Self::Affine => Operation::Ternary(Ternary::MultiplyAdd, [x, a, b]),
                    Self::AddProduct => Operation::Ternary(Ternary::MultiplyAdd, [a, b, x]),
                }
            }
        }
    };
}

links! {
    binary: [
        Add, AddTo;
        Subtract, SubtractFrom;
        Multiply, MultiplyInto;
        Divide, DivideInto;
        Min, MinReversed;
        Max, MaxReversed;
        Less, Greater;
        LessOrEqual, GreaterOrEqual;
        Weigh, WeighReversed;
    ],
    unary: [Negate, Abs, Sqrt]
}

/// Takes `first` through the links, unless the processor has no vector code for that. An operand
/// is as long as `out`, which is whole tiles, or else is one number for every lane.
#[inline]
#[allow(unsafe_code, unused_variables)]
pub(super) fn run(first: &[f64], links: &[(Link, [&[f64]; 2])], out: &mut [f64]) -> Option<()> {
    #[cfg(target_arch = "x86_64")]
    {
        use crate::math::simd::{InstructionSet, selected};
        // SAFETY: `selected` gives only an instruction set that the processor has.
        match selected() {
            InstructionSet::Baseline => return None,
            InstructionSet::Avx512 if out.len().is_multiple_of(x86::avx512::TILE) => unsafe {
                x86::avx512::run(first, links, out)
            },
            _ => unsafe { x86::avx2::run(first, links, out) },
        }
    }
    cfg!(target_arch = "x86_64").then_some(())
}
