//! Runs of cheap operations, done while their values stay in the processor's registers.
//!
//! An operation of its own spends more time storing a block and loading it again than computing.
//! A chain takes a tile of lanes through all its links before it stores anything. Each link rounds
//! as the operation that it stands for does, so chaining changes no digit.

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
/// is as long as all the tiles of `out`, or else is one number for every lane.
#[inline]
#[allow(unsafe_code, unused_variables)]
pub(super) fn run(
    first: &[f64],
    links: &[(Link, [&[f64]; 2])],
    out: &mut [[f64; TILE]],
) -> Option<()> {
    #[cfg(target_arch = "x86_64")]
    if crate::math::simd::selected() >= crate::math::simd::InstructionSet::Avx2 {
        // SAFETY: `selected` gives only an instruction set that the processor has.
        unsafe { avx2::run(first, links, out) };
        return Some(());
    }
    None
}

/// It is written out because the compiler cannot be relied on to keep an array of lanes in vector
/// registers across a jump.
#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::{
        __m256d, _CMP_EQ_OQ, _CMP_LE_OQ, _CMP_LT_OQ, _CMP_UNORD_Q, _mm256_add_pd as add,
        _mm256_and_pd as and, _mm256_andnot_pd as and_not, _mm256_cmp_pd as compare,
        _mm256_div_pd as divide, _mm256_max_pd, _mm256_min_pd, _mm256_mul_pd as multiply,
        _mm256_or_pd as or, _mm256_set1_pd as splat, _mm256_sqrt_pd as sqrt,
        _mm256_sub_pd as subtract, _mm256_xor_pd as xor,
    };

    use bytemuck::cast;

    use super::{Link, TILE};

    const VECTORS: usize = TILE / 4;

    /// Expands a body once for each form of each operand, which becomes a function from the
    /// number of a vector in its tile to that vector. Loading them all first would spill them.
    macro_rules! with_tiles {
        ($index:ident, [], $body:expr) => { $body };
        ($index:ident, [$first:ident $(, $rest:ident)*], $body:expr) => {
            match $first.as_chunks::<TILE>().0.get($index) {
                Some(values) => {
                    let $first = |vector: usize| cast::<_, __m256d>(values.as_chunks::<4>().0[vector]);
                    with_tiles!($index, [$($rest),*], $body)
                }
                None => {
                    let value = splat($first[0]);
                    let $first = |_: usize| value;
                    with_tiles!($index, [$($rest),*], $body)
                }
            }
        };
    }

    #[target_feature(enable = "avx2")]
    pub fn run(first: &[f64], links: &[(Link, [&[f64]; 2])], out: &mut [[f64; TILE]]) {
        let unless_nan = |a, b, value| or(value, compare::<_CMP_UNORD_Q>(a, b));
        let min = |a, b| unless_nan(a, b, _mm256_min_pd(a, b));
        let max = |a, b| unless_nan(a, b, _mm256_max_pd(a, b));
        let less = |a, b| unless_nan(a, b, and(compare::<_CMP_LT_OQ>(a, b), splat(1.0)));
        let at_most = |a, b| unless_nan(a, b, and(compare::<_CMP_LE_OQ>(a, b), splat(1.0)));
        let weigh = |a, b| and_not(compare::<_CMP_EQ_OQ>(b, splat(0.0)), multiply(a, b));

        for (index, out) in out.iter_mut().enumerate() {
            let mut tile: [__m256d; VECTORS] = match first.as_chunks::<TILE>().0.get(index) {
                Some(values) => cast(*values),
                None => [splat(first[0]); VECTORS],
            };
            macro_rules! update {
                (|$x:ident $(, $operand:ident)*| $value:expr) => {
                    with_tiles!(index, [$($operand),*], for vector in 0..VECTORS {
                        let $x = tile[vector];
                        $(let $operand = $operand(vector);)*
                        tile[vector] = $value;
                    })
                };
            }
            for (link, [a, b]) in links {
                match link {
                    Link::Add | Link::AddTo => update!(|x, a| add(x, a)),
                    Link::Subtract => update!(|x, a| subtract(x, a)),
                    Link::SubtractFrom => update!(|x, a| subtract(a, x)),
                    Link::Multiply | Link::MultiplyInto => update!(|x, a| multiply(x, a)),
                    Link::Divide => update!(|x, a| divide(x, a)),
                    Link::DivideInto => update!(|x, a| divide(a, x)),
                    Link::Min => update!(|x, a| min(x, a)),
                    Link::MinReversed => update!(|x, a| min(a, x)),
                    Link::Max => update!(|x, a| max(x, a)),
                    Link::MaxReversed => update!(|x, a| max(a, x)),
                    Link::Less => update!(|x, a| less(x, a)),
                    Link::Greater => update!(|x, a| less(a, x)),
                    Link::LessOrEqual => update!(|x, a| at_most(x, a)),
                    Link::GreaterOrEqual => update!(|x, a| at_most(a, x)),
                    Link::Weigh => update!(|x, a| weigh(x, a)),
                    Link::WeighReversed => update!(|x, a| weigh(a, x)),
                    Link::Negate => update!(|x| xor(splat(-0.0), x)),
                    Link::Abs => update!(|x| and_not(splat(-0.0), x)),
                    Link::Sqrt => update!(|x| sqrt(x)),
                    Link::Square => update!(|x| multiply(x, x)),
                    Link::SquareAdd => update!(|x, a| add(multiply(x, x), a)),
                    Link::Affine => update!(|x, a, b| add(multiply(x, a), b)),
                    Link::AddProduct => update!(|x, a, b| add(multiply(a, b), x)),
                }
            }
            *out = cast(tile);
        }
    }
}
