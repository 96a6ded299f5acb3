//! Chains in AVX2 and AVX-512. They are written out because the compiler cannot be relied on to keep
//! an array of lanes in vector registers across a jump.

/// Expands a body once for each form of each operand, which becomes a function from the
/// number of a vector in its tile to that vector. Loading them all first would spill them.
macro_rules! with_tiles {
    ($index:ident, [], $body:expr) => { $body };
    ($index:ident, [$first:ident $(, $rest:ident)*], $body:expr) => {
        match $first.as_chunks::<TILE>().0.get($index) {
            Some(values) => {
                let $first = |vector: usize| cast::<_, Vector>(values.as_chunks::<WIDTH>().0[vector]);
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

/// Replaces each vector `x` of tile number `index` by a function of it and the operands.
macro_rules! update {
    ($tile:ident, $index:ident, |$x:ident $(, $operand:ident)*| $value:expr) => {
        with_tiles!($index, [$($operand),*], for vector in 0..VECTORS {
            let $x = $tile[vector];
            $(let $operand = $operand(vector);)*
            $tile[vector] = $value;
        })
    };
}

/// Defines `run` from the vector type and the operations that are in scope.
macro_rules! chain {
    ($features:literal) => {
        const WIDTH: usize = size_of::<Vector>() / size_of::<f64>();
        const VECTORS: usize = TILE / WIDTH;

        #[target_feature(enable = $features)]
        pub fn run(first: &[f64], links: &[(Link, [&[f64]; 2])], out: &mut [f64]) {
            let unless_nan = |a, b, value| or(value, compare::<_CMP_UNORD_Q>(a, b));
            let min = |a, b| unless_nan(a, b, lesser(a, b));
            let max = |a, b| unless_nan(a, b, greater(a, b));
            let less = |a, b| unless_nan(a, b, and(compare::<_CMP_LT_OQ>(a, b), splat(1.0)));
            let at_most = |a, b| unless_nan(a, b, and(compare::<_CMP_LE_OQ>(a, b), splat(1.0)));
            let weigh = |a, b| and_not(compare::<_CMP_EQ_OQ>(b, splat(0.0)), multiply(a, b));

            for (index, out) in out.as_chunks_mut::<TILE>().0.iter_mut().enumerate() {
                let mut tile: [Vector; VECTORS] = match first.as_chunks::<TILE>().0.get(index) {
                    Some(values) => {
                        std::array::from_fn(|vector| cast(values.as_chunks::<WIDTH>().0[vector]))
                    }
                    None => [splat(first[0]); VECTORS],
                };
                for (link, [a, b]) in links {
                    match link {
                        Link::Add | Link::AddTo => update!(tile, index, |x, a| add(x, a)),
                        Link::Subtract => update!(tile, index, |x, a| subtract(x, a)),
                        Link::SubtractFrom => update!(tile, index, |x, a| subtract(a, x)),
                        Link::Multiply | Link::MultiplyInto => {
                            update!(tile, index, |x, a| multiply(x, a))
                        }
                        Link::Divide => update!(tile, index, |x, a| divide(x, a)),
                        Link::DivideInto => update!(tile, index, |x, a| divide(a, x)),
                        Link::Min => update!(tile, index, |x, a| min(x, a)),
                        Link::MinReversed => update!(tile, index, |x, a| min(a, x)),
                        Link::Max => update!(tile, index, |x, a| max(x, a)),
                        Link::MaxReversed => update!(tile, index, |x, a| max(a, x)),
                        Link::Less => update!(tile, index, |x, a| less(x, a)),
                        Link::Greater => update!(tile, index, |x, a| less(a, x)),
                        Link::LessOrEqual => update!(tile, index, |x, a| at_most(x, a)),
                        Link::GreaterOrEqual => update!(tile, index, |x, a| at_most(a, x)),
                        Link::Weigh => update!(tile, index, |x, a| weigh(x, a)),
                        Link::WeighReversed => update!(tile, index, |x, a| weigh(a, x)),
                        Link::Negate => update!(tile, index, |x| xor(splat(-0.0), x)),
                        Link::Abs => update!(tile, index, |x| and_not(splat(-0.0), x)),
                        Link::Sqrt => update!(tile, index, |x| sqrt(x)),
                        Link::Square => update!(tile, index, |x| multiply(x, x)),
                        Link::SquareAdd => update!(tile, index, |x, a| add(multiply(x, x), a)),
                        Link::Affine => update!(tile, index, |x, a, b| add(multiply(x, a), b)),
                        Link::AddProduct => update!(tile, index, |x, a, b| add(multiply(a, b), x)),
                    }
                }
                for (out, vector) in out.as_chunks_mut::<WIDTH>().0.iter_mut().zip(tile) {
                    *out = cast(vector);
                }
            }
        }
    };
}

pub mod avx2 {
    use std::arch::x86_64::{
        __m256d as Vector, _CMP_EQ_OQ, _CMP_LE_OQ, _CMP_LT_OQ, _CMP_UNORD_Q, _mm256_add_pd as add,
        _mm256_and_pd as and, _mm256_andnot_pd as and_not, _mm256_cmp_pd as compare,
        _mm256_div_pd as divide, _mm256_max_pd as greater, _mm256_min_pd as lesser,
        _mm256_mul_pd as multiply, _mm256_or_pd as or, _mm256_set1_pd as splat,
        _mm256_sqrt_pd as sqrt, _mm256_sub_pd as subtract, _mm256_xor_pd as xor,
    };

    use bytemuck::cast;

    use super::super::{Link, TILE};

    chain!("avx2");
}

pub mod avx512 {
    use std::arch::x86_64::{
        __m512d as Vector, _CMP_EQ_OQ, _CMP_LE_OQ, _CMP_LT_OQ, _CMP_UNORD_Q, _mm512_add_pd as add,
        _mm512_and_pd as and, _mm512_andnot_pd as and_not, _mm512_cmp_pd_mask,
        _mm512_div_pd as divide, _mm512_max_pd as greater, _mm512_min_pd as lesser,
        _mm512_movm_epi64, _mm512_mul_pd as multiply, _mm512_or_pd as or, _mm512_set1_pd as splat,
        _mm512_sqrt_pd as sqrt, _mm512_sub_pd as subtract, _mm512_xor_pd as xor,
    };

    use bytemuck::cast;

    use super::super::Link;

    /// These lanes fill half of AVX-512's registers.
    pub const TILE: usize = 128;

    /// Every bit of a lane is set where the comparison holds, as in AVX2.
    #[inline]
    #[target_feature(enable = "avx512f,avx512dq")]
    fn compare<const PREDICATE: i32>(a: Vector, b: Vector) -> Vector {
        cast(_mm512_movm_epi64(_mm512_cmp_pd_mask::<PREDICATE>(a, b)))
    }

    chain!("avx512f,avx512dq");
}
