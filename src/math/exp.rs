//! The exponential of a block, from a table of powers of two (Tang, 1989).
//!
//! A polynomial alone needs twice the multiplications, and those are what limit the speed.

use std::f64::consts::{LN_2, LOG2_E};
use std::sync::LazyLock;

use super::lanes::{self, LN_2_LOW, ROUNDER, horner};

/// There are 2^4 powers in an octave, so that they fit in two AVX-512 registers.
const STEP_BITS: u32 = 4;
const STEPS: f64 = (1 << STEP_BITS) as f64;
/// This shift takes a number of whole octaves to the exponent of a double.
const SHIFT: u32 = 52 - STEP_BITS;
/// The square of half a step, which is the largest remainder r.
const REACH: f64 = (LN_2 / STEPS / 2.0) * (LN_2 / STEPS / 2.0);
/// (e^r − 1 − r)/r². Its term in r⁵ is folded into the others by Chebyshev's economisation.
const SERIES: [f64; 5] = [
    0.5,
    1.0 / 6.0 - 5.0 / 16.0 * REACH * REACH / 5040.0,
    1.0 / 24.0,
    1.0 / 120.0 + 5.0 / 4.0 * REACH / 5040.0,
    1.0 / 720.0,
];

/// The bits of 2^(j/16), less what shifting j itself will add to them. They repeat, so that the low
/// byte of a rounded argument picks its power.
static POWERS: LazyLock<[u64; 256]> = LazyLock::new(|| {
    let octave: [u64; 1 << STEP_BITS] =
        std::array::from_fn(|j| libm::exp2(j as f64 / STEPS).to_bits() - ((j as u64) << SHIFT));
    std::array::from_fn(|j| octave[j % octave.len()])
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
    {
        use super::simd::{InstructionSet, selected};
        // SAFETY: `selected` gives only an instruction set that the processor has.
        let done = match selected() {
            InstructionSet::Avx512 => unsafe { avx512::exp(x, out) },
            InstructionSet::Avx2 => unsafe { avx2::exp(x, out) },
            InstructionSet::Baseline => 0,
        };
        x = &x[done..];
        out = &mut out[done..];
    }
    if !x.is_empty() {
        exp_of_any(x, out);
    }
}

/// It is written out because the compiler would not look the powers up in registers.
#[cfg(target_arch = "x86_64")]
mod avx512 {
    use std::arch::x86_64::{_mm512_fmadd_pd as mul_add, _mm512_set1_pd as splat, *};

    use bytemuck::cast;

    use super::{LN_2, LN_2_LOW, LOG2_E, POWERS, ROUNDER, SERIES, SHIFT, STEPS, exp_of_any, lanes};

    /// Each step waits for the one before it, so this many vectors take their steps in turn.
    const VECTORS: usize = 4;

    /// Gives the number of leading arguments that it has done, which fill whole vectors.
    #[target_feature(enable = "avx512f,avx512dq")]
    pub fn exp(x: &[f64], out: &mut [f64]) -> usize {
        let done = in_groups::<VECTORS>(x, out);
        done + in_groups::<1>(&x[done..], &mut out[done..])
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512dq")]
    fn in_groups<const N: usize>(x: &[f64], out: &mut [f64]) -> usize {
        let [low, high] = [0, 1].map(|half| cast(POWERS.as_chunks::<8>().0[half]));
        let [rest @ .., last] = SERIES;
        let groups = x.as_chunks::<8>().0.as_chunks::<N>().0;
        let outputs = out.as_chunks_mut::<8>().0.as_chunks_mut::<N>().0;
        let mut outside = 0;
        for (group, out) in groups.iter().zip(&mut *outputs) {
            let [mut power, mut r, mut series] = [[splat(last); N]; 3];
            for i in 0..N {
                let x = cast(group[i]);
                outside |=
                    _mm512_cmp_pd_mask::<_CMP_NLT_UQ>(_mm512_abs_pd(x), splat(lanes::MODERATE));
                let shifted = mul_add(x, splat(LOG2_E * STEPS), splat(ROUNDER));
                let k = _mm512_sub_pd(shifted, splat(ROUNDER));
                r[i] = mul_add(k, splat(-LN_2_LOW / STEPS), mul_add(k, splat(-LN_2 / STEPS), x));
                let steps = _mm512_castpd_si512(shifted);
                let entries = _mm512_permutex2var_epi64(low, steps, high);
                power[i] = cast(_mm512_add_epi64(entries, _mm512_slli_epi64::<SHIFT>(steps)));
            }
            for &coefficient in rest.iter().rev() {
                for i in 0..N {
                    series[i] = mul_add(series[i], r[i], splat(coefficient));
                }
            }
            for i in 0..N {
                let growth = mul_add(series[i], _mm512_mul_pd(r[i], r[i]), r[i]);
                out[i] = cast(mul_add(power[i], growth, power[i]));
            }
        }
        let done = groups.len().min(outputs.len()) * N * 8;
        if outside != 0 {
            exp_of_any(&x[..done], &mut out[..done]);
        }
        done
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
        let [rest @ .., last] = SERIES.map(|coefficient| _mm256_set1_pd(coefficient));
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
            let mut series = last;
            for &coefficient in rest.iter().rev() {
                series = _mm256_fmadd_pd(series, r, coefficient);
            }
            let growth = _mm256_fmadd_pd(series, _mm256_mul_pd(r, r), r);
            *out = cast(_mm256_fmadd_pd(power, growth, power));
        }
        true
    }
}
