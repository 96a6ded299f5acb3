//! The normal quantile from a table of Taylor polynomials.
//!
//! Every normal draw passes through here. One formula for the whole range needs over thirty
//! multiplications; a short piece needs seven, and its coefficients are one cache line. The nodes
//! are the doubles whose mantissa has a few bits, so the tail probability's own bits pick the piece.

use std::sync::LazyLock;

use super::lanes;

/// With 2^5 nodes an octave and eight terms, the remainder is about an ulp at its worst.
const NODE_BITS: u32 = 5;
const TERMS: usize = 8;
const SHIFT: u32 = 52 - NODE_BITS;
/// The table reaches down to a tail of 2^-17, so one block in 250 has a point beyond it.
const OCTAVES: u64 = 16;
const LAST: u64 = OCTAVES << NODE_BITS;
/// Less a tail's bits, this has the index of the nearest node above its low [`SHIFT`] bits.
const ORIGIN: u64 = 0.5f64.to_bits() + (1 << (SHIFT - 1));

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Piece([f64; TERMS]);

/// From the node at ½ downwards.
static PIECES: LazyLock<Vec<Piece>> = LazyLock::new(|| (0..=LAST).map(expand).collect());

#[inline(always)]
fn node(index: u64) -> f64 {
    f64::from_bits(0.5f64.to_bits() - (index << SHIFT))
}

/// The series about a node. With w = z′ = 1/φ(z), it follows term by term from w′ = z·w².
fn expand(index: u64) -> Piece {
    let mut z = [0.0; TERMS];
    let mut w = [0.0; TERMS];
    let mut squared = [0.0; TERMS];
    let product = |a: &[f64], b: &[f64], n: usize| (0..=n).map(|k| a[k] * b[n - k]).sum::<f64>();
    z[0] = by_formula(node(index));
    w[0] = lanes::SQRT_2PI * libm::exp(0.5 * z[0] * z[0]);
    for n in 1..TERMS {
        squared[n - 1] = product(&w, &w, n - 1);
        w[n] = product(&z, &squared, n - 1) / n as f64;
        z[n] = w[n - 1] / n as f64;
    }
    Piece(z)
}

vectorized! {
    fn by_formula(u: f64) -> f64 {
        if lanes::is_central(u) { lanes::central_quantile(u) } else { lanes::tail_quantile(u) }
    }

    /// Φ⁻¹(u), with the same bits as [`quantiles`].
    pub fn quantile(u: f64) -> f64 {
        let tail = if u < 1.0 - u { u } else { 1.0 - u };
        let index = ORIGIN.wrapping_sub(tail.to_bits()) >> SHIFT;
        let Some(Piece(c)) = PIECES.get(index as usize) else { return lanes::tail_quantile(u) };
        let x = tail - node(index);
        let square = x * x;
        let even = c[6].mul_add(square, c[4]).mul_add(square, c[2]);
        let odd = c[7].mul_add(square, c[5]).mul_add(square, c[3]);
        odd.mul_add(x, even).mul_add(x, c[1]).mul_add(x, c[0]).copysign(u - 0.5)
    }
}

/// Exactly antisymmetric about ½; infinite at 0 and 1, and NaN beyond.
#[allow(unsafe_code)]
pub fn quantiles(u: &[f64], out: &mut [f64]) {
    #[cfg(target_arch = "x86_64")]
    if super::simd::selected() >= super::simd::InstructionSet::Avx2 {
        // SAFETY: `selected` gives only an instruction set that the processor has.
        return unsafe { avx2::quantiles(u, out) };
    }
    super::kernels::map(u, out, quantile);
}

/// [`quantile`] on four lanes. It is written out because the compiler would gather each
/// coefficient, which is several times slower than loading the rows and transposing them.
#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::{LAST, ORIGIN, PIECES, Piece, SHIFT, quantile};

    /// The indices are found for this many lanes at a time, and then used.
    const TILE: usize = 64;

    #[target_feature(enable = "avx2,fma")]
    pub fn quantiles(u: &[f64], out: &mut [f64]) {
        let length = u.len().min(out.len());
        let whole = length - length % 4;
        let mut offsets = [0.0; TILE];
        let mut indices = [0; TILE];
        for (u, out) in u[..whole].chunks(TILE).zip(out.chunks_mut(TILE)) {
            if locate(u, &mut indices, &mut offsets) {
                evaluate(&PIECES, u, &indices, &offsets, out);
            } else {
                crate::math::kernels::map(u, out, quantile);
            }
        }
        crate::math::kernels::map(&u[whole..], &mut out[whole..], quantile);
    }

    /// Finds each lane's piece and its distance from the node, and says whether all have one.
    #[target_feature(enable = "avx2,fma")]
    fn locate(u: &[f64], indices: &mut [u64; TILE], offsets: &mut [f64; TILE]) -> bool {
        let mut all = 0;
        for ((&u, index), offset) in u.iter().zip(indices).zip(offsets) {
            let tail = if u < 1.0 - u { u } else { 1.0 - u };
            *index = ORIGIN.wrapping_sub(tail.to_bits()) >> SHIFT;
            *offset = tail - f64::from_bits(0.5f64.to_bits().wrapping_sub(*index << SHIFT));
            all |= *index;
        }
        all < LAST
    }

    #[target_feature(enable = "avx2,fma")]
    fn evaluate(
        pieces: &[Piece],
        u: &[f64],
        indices: &[u64; TILE],
        offsets: &[f64; TILE],
        out: &mut [f64],
    ) {
        let pieces = &pieces[..LAST as usize];
        let load = |x: &[f64; 4]| _mm256_setr_pd(x[0], x[1], x[2], x[3]);
        let places = indices.as_chunks::<4>().0.iter().zip(offsets.as_chunks().0);
        let lanes = u.as_chunks().0.iter().zip(out.as_chunks_mut::<4>().0);
        for ((index, x), (u, out)) in places.zip(lanes) {
            let row = |lane: usize| &pieces[(index[lane] % LAST) as usize].0;
            // Coefficients k and k + 1 of two lanes.
            let pair =
                |a: &[f64; 8], b: &[f64; 8], k| _mm256_setr_pd(a[k], a[k + 1], b[k], b[k + 1]);
            let x = load(x);
            let square = _mm256_mul_pd(x, x);
            let upper_terms = |a, b, square| {
                let sum = _mm256_fmadd_pd(pair(a, b, 6), square, pair(a, b, 4));
                _mm256_fmadd_pd(sum, square, pair(a, b, 2))
            };
            let first = upper_terms(row(0), row(2), _mm256_unpacklo_pd(square, square));
            let second = upper_terms(row(1), row(3), _mm256_unpackhi_pd(square, square));
            let odd = _mm256_unpackhi_pd(first, second);
            let sum = _mm256_fmadd_pd(odd, x, _mm256_unpacklo_pd(first, second));
            let first = pair(row(0), row(2), 0);
            let second = pair(row(1), row(3), 0);
            let sum = _mm256_fmadd_pd(sum, x, _mm256_unpackhi_pd(first, second));
            let sum = _mm256_fmadd_pd(sum, x, _mm256_unpacklo_pd(first, second));
            let sign_bit = _mm256_set1_pd(-0.0);
            let sign = _mm256_and_pd(sign_bit, _mm256_sub_pd(load(u), _mm256_set1_pd(0.5)));
            let z = _mm256_or_pd(sign, _mm256_andnot_pd(sign_bit, sum));
            let low = _mm256_castpd256_pd128(z);
            let high = _mm256_extractf128_pd::<1>(z);
            *out = [
                _mm_cvtsd_f64(low),
                _mm_cvtsd_f64(_mm_unpackhi_pd(low, low)),
                _mm_cvtsd_f64(high),
                _mm_cvtsd_f64(_mm_unpackhi_pd(high, high)),
            ];
        }
    }
}
