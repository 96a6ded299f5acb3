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
const COUNT: u64 = OCTAVES << NODE_BITS;
/// Less a tail's bits, this has the index of the nearest node above its low [`SHIFT`] bits.
const ORIGIN: u64 = 0.5f64.to_bits() + (1 << (SHIFT - 1));

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Piece([f64; TERMS]);

/// From the node at ½ downwards.
static PIECES: LazyLock<Vec<Piece>> = LazyLock::new(|| (0..COUNT).map(expand).collect());

#[inline(always)]
fn node(index: u64) -> f64 {
    f64::from_bits(0.5f64.to_bits().wrapping_sub(index << SHIFT))
}

/// The index of the node nearest to the smaller tail, and the tail's offset from that node.
#[inline(always)]
fn place(u: f64) -> (u64, f64) {
    let tail = if u < 1.0 - u { u } else { 1.0 - u };
    let index = ORIGIN.wrapping_sub(tail.to_bits()) >> SHIFT;
    (index, tail - node(index))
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
        let (index, x) = place(u);
        let Some(Piece(c)) = PIECES.get(index as usize) else { return by_formula(u) };
        let power = (x * x) * (x * x);
        lanes::horner(x, &[0, 1, 2, 3].map(|k| c[k + 4].mul_add(power, c[k]))).copysign(u - 0.5)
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
    use std::mem::MaybeUninit;

    use super::{COUNT, PIECES, Piece, place, quantile};
    use crate::math::kernels::map;

    /// The pieces are found for this many lanes at a time, and then used.
    const TILE: usize = 256;

    #[target_feature(enable = "avx2,fma")]
    pub fn quantiles(u: &[f64], out: &mut [f64]) {
        let length = u.len().min(out.len());
        let whole = length - length % 4;
        for (u, out) in u[..whole].chunks(TILE).zip(out[..whole].chunks_mut(TILE)) {
            if !look_up(&PIECES, u, out) {
                for (out, &u) in out.iter_mut().zip(u).filter(|(_, u)| place(**u).0 >= COUNT) {
                    *out = quantile(u);
                }
            }
        }
        map(&u[whole..], &mut out[whole..], quantile);
    }

    /// Says whether every lane had its piece. `out` holds the offsets between the two passes.
    #[target_feature(enable = "avx2,fma")]
    #[allow(unsafe_code)]
    fn look_up(pieces: &[Piece], u: &[f64], out: &mut [f64]) -> bool {
        assert!(pieces.len() == COUNT as usize && u.len() <= TILE && u.len() == out.len());
        let mut starts = [MaybeUninit::<u64>::uninit(); TILE];
        let mut powers = [MaybeUninit::<f64>::uninit(); TILE];
        let mut all = 0;
        for (((&u, start), power), offset) in
            u.iter().zip(&mut starts).zip(&mut powers).zip(&mut *out)
        {
            let (index, x) = place(u);
            *offset = x;
            power.write((x * x) * (x * x));
            start.write(index % COUNT * size_of::<Piece>() as u64);
            all |= index;
        }
        let lanes = u.as_chunks::<4>().0.iter().zip(out.as_chunks_mut::<4>().0);
        let places = starts.as_chunks::<4>().0.iter().zip(powers.as_chunks::<4>().0);
        for ((u, out), (starts, powers)) in lanes.zip(places) {
            // SAFETY: the first pass wrote a power and the start of a piece for each lane of `u`.
            // A piece holds eight numbers, and `u` and `out` hold four.
            unsafe {
                let cubic = |lane: usize| {
                    let start = starts[lane].assume_init() as usize;
                    let row = pieces.as_ptr().byte_add(start).cast::<f64>();
                    let power = _mm256_set1_pd(powers[lane].assume_init());
                    _mm256_fmadd_pd(_mm256_loadu_pd(row.add(4)), power, _mm256_loadu_pd(row))
                };
                let rows = [cubic(0), cubic(1), cubic(2), cubic(3)];
                let low = [
                    _mm256_permute2f128_pd::<0x20>(rows[0], rows[2]),
                    _mm256_permute2f128_pd::<0x20>(rows[1], rows[3]),
                ];
                let high = [
                    _mm256_permute2f128_pd::<0x31>(rows[0], rows[2]),
                    _mm256_permute2f128_pd::<0x31>(rows[1], rows[3]),
                ];
                let x = _mm256_loadu_pd(out.as_ptr());
                let sum = _mm256_unpackhi_pd(high[0], high[1]);
                let sum = _mm256_fmadd_pd(sum, x, _mm256_unpacklo_pd(high[0], high[1]));
                let sum = _mm256_fmadd_pd(sum, x, _mm256_unpackhi_pd(low[0], low[1]));
                let sum = _mm256_fmadd_pd(sum, x, _mm256_unpacklo_pd(low[0], low[1]));
                let side = _mm256_sub_pd(_mm256_set1_pd(0.5), _mm256_loadu_pd(u.as_ptr()));
                let sign = _mm256_and_pd(_mm256_set1_pd(-0.0), side);
                _mm256_storeu_pd(out.as_mut_ptr(), _mm256_xor_pd(sum, sign));
            }
        }
        all < COUNT
    }
}
