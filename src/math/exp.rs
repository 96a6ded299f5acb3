//! The exponential of a block, from a table of powers of two (Tang, 1989).
//!
//! A polynomial alone needs twice the multiplications, and those are what limit the speed.

use std::f64::consts::{LN_2, LOG2_E};
use std::sync::LazyLock;

use super::lanes::{self, LN_2_LOW, ROUNDER, horner};

/// The table has 2^8 powers in an octave, so that one byte of a rounded argument picks its power.
const STEP_BITS: u32 = 8;
const STEPS: f64 = (1 << STEP_BITS) as f64;
/// This shift takes a number of whole octaves to the exponent of a double.
const SHIFT: u32 = 52 - STEP_BITS;
/// (e^r − 1 − r)/r² within half a step. The second term is raised by r²/144 at the largest r,
/// which makes up for most of the first one that is left out.
const SERIES: [f64; 3] = [0.5, 1.0 / 6.0 + (LN_2 / STEPS) * (LN_2 / STEPS) / 576.0, 1.0 / 24.0];

/// The bits of 2^(j/256), less what shifting j itself will add to them.
static POWERS: LazyLock<[u64; 1 << STEP_BITS]> = LazyLock::new(|| {
    std::array::from_fn(|j| libm::exp2(j as f64 / STEPS).to_bits() - ((j as u64) << SHIFT))
});

/// Splits x into k steps and a remainder, with k in the low bits of the first result.
#[inline(always)]
fn reduce(x: f64) -> (u64, f64) {
    let shifted = x.mul_add(LOG2_E * STEPS, ROUNDER);
    let k = shifted - ROUNDER;
    (shifted.to_bits(), k.mul_add(-LN_2_LOW / STEPS, k.mul_add(-LN_2 / STEPS, x)))
}

vectorized! {
    /// For any arguments. It scales last, and so overflows and underflows gradually.
    fn exp_of_any(x: &[f64], out: &mut [f64]) {
        let powers = &*POWERS;
        for (out, &x) in out.iter_mut().zip(x) {
            let (k, r) = reduce(lanes::clamp_exponent(x));
            let step = k % (1 << STEP_BITS);
            let power = f64::from_bits(powers[step as usize] + (step << SHIFT));
            let growth = horner(r, &SERIES).mul_add(r * r, r);
            *out = lanes::scale(k >> STEP_BITS, power.mul_add(growth, power));
        }
    }
}

/// e to the power of each of `x`.
#[allow(unsafe_code)]
pub fn exp(mut x: &[f64], mut out: &mut [f64]) {
    #[cfg(target_arch = "x86_64")]
    if super::simd::selected() >= super::simd::InstructionSet::Avx2 {
        // SAFETY: `selected` gives only an instruction set that the processor has.
        let done = unsafe { avx2::exp(x, out) };
        x = &x[done..];
        out = &mut out[done..];
    }
    if !x.is_empty() {
        exp_of_any(x, out);
    }
}

/// It is written out because the compiler would gather the powers, or take each index out of a
/// vector, and both are slower than reading the indices from memory.
#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;
    use std::mem::MaybeUninit;

    use bytemuck::cast;

    use super::{POWERS, SERIES, SHIFT, exp_of_any, lanes, reduce};

    /// This many arguments are reduced at a time, and then finished.
    const TILE: usize = 256;

    /// Gives the number of leading arguments that it has done, which fill whole vectors.
    #[target_feature(enable = "avx2,fma")]
    pub fn exp(x: &[f64], out: &mut [f64]) -> usize {
        let whole = x.len().min(out.len()) / 4 * 4;
        for (x, out) in x[..whole].chunks(TILE).zip(out[..whole].chunks_mut(TILE)) {
            if !exp_if_moderate(x, out) {
                exp_of_any(x, out);
            }
        }
        whole
    }

    /// Says whether every argument was moderate. `out` holds the remainders between the passes.
    #[target_feature(enable = "avx2,fma")]
    #[allow(unsafe_code)]
    fn exp_if_moderate(x: &[f64], out: &mut [f64]) -> bool {
        assert!(x.len() <= TILE && x.len() == out.len());
        let powers = &*POWERS;
        let mut steps = [MaybeUninit::<u64>::uninit(); TILE];
        let mut excess = 0;
        for ((&x, steps), remainder) in x.iter().zip(&mut steps).zip(&mut *out) {
            let (k, r) = reduce(x);
            steps.write(k);
            *remainder = r;
            excess |= lanes::beyond(x, lanes::MODERATE);
        }
        if excess < 0 {
            return false;
        }
        let [half, sixth, last] = SERIES.map(|coefficient| _mm256_set1_pd(coefficient));
        for (out, steps) in out.as_chunks_mut::<4>().0.iter_mut().zip(steps.as_chunks::<4>().0) {
            // SAFETY: the first pass wrote the steps of each lane of `out`.
            let (entries, steps) = unsafe {
                let entry = |lane: usize| {
                    powers[usize::from(steps[lane].as_ptr().cast::<u8>().read_volatile())]
                };
                (
                    [entry(0), entry(1), entry(2), entry(3)],
                    _mm256_loadu_si256(steps.as_ptr().cast()),
                )
            };
            let octaves = _mm256_slli_epi64::<{ SHIFT as i32 }>(steps);
            let power = _mm256_castsi256_pd(_mm256_add_epi64(cast(entries), octaves));
            let r = cast(*out);
            let series = _mm256_fmadd_pd(_mm256_fmadd_pd(last, r, sixth), r, half);
            let growth = _mm256_fmadd_pd(series, _mm256_mul_pd(r, r), r);
            *out = cast(_mm256_fmadd_pd(power, growth, power));
        }
        true
    }
}
