//! The choice of instruction set, made once at run time.
//!
//! The multiversion crate does the same, but cannot be told to pass over a set that the processor
//! has. That switch is how the narrower paths are timed, and held to the same digits.

use std::sync::LazyLock;

use crate::error::{Error, Result};

/// The environment variable that names the widest instruction set to use.
const SWITCH: &str = "MCVIEW_SIMD";

/// An instruction set. Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum InstructionSet {
    Baseline,
    Avx2,
    Avx512,
}

static SELECTED: LazyLock<InstructionSet> =
    LazyLock::new(|| detected().min(limit().unwrap_or(InstructionSet::Avx512)));

/// The instruction set in use. The processor always has it.
#[inline(always)]
pub fn selected() -> InstructionSet {
    *SELECTED
}

/// The widest instruction set that the environment allows.
pub fn limit() -> Result<InstructionSet> {
    match std::env::var_os(SWITCH).unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("" | "avx512") => Ok(InstructionSet::Avx512),
        Some("avx2") => Ok(InstructionSet::Avx2),
        Some("baseline") => Ok(InstructionSet::Baseline),
        _ => Err(Error::input(format!("{SWITCH} names no instruction set"))
            .with_hint("Set it to avx512, avx2 or baseline, or leave it unset.")),
    }
}

fn detected() -> InstructionSet {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
        let has_avx512 = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("avx512bw");
        return if has_avx512 { InstructionSet::Avx512 } else { InstructionSet::Avx2 };
    }
    InstructionSet::Baseline
}

/// Compiles each function once for AVX-512, once for AVX2 and once for the baseline, and picks
/// one at run time, so that a single binary runs at full speed on every node of a cluster.
/// Rust never reorders or fuses float operations, so all three give the same bits.
///
/// An argument is `name: Type` or `mut name: Type`, and the only generics are constants.
macro_rules! vectorized {
    (@name mut $name:ident) => { $name };
    (@name $name:ident) => { $name };
    ($(
        $(#[$attribute:meta])*
        $visibility:vis fn $function:ident $(<$(const $constant:ident: $kind:ty),+>)?
            ($($($word:ident)+: $type:ty),* $(,)?) $(-> $result:ty)? $body:block
    )*) => {$(
        $(#[$attribute])*
        #[inline]
        #[allow(unsafe_code, unused_mut)]
        $visibility fn $function $(<$(const $constant: $kind),+>)?
            ($($($word)+: $type),*) $(-> $result)?
        {
            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = "avx512f,avx512dq,avx512vl,avx512bw,avx2,fma")]
            fn avx512 $(<$(const $constant: $kind),+>)? ($($($word)+: $type),*) $(-> $result)? $body

            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = "avx2,fma")]
            fn avx2 $(<$(const $constant: $kind),+>)? ($($($word)+: $type),*) $(-> $result)? $body

            #[inline(never)]
            fn baseline $(<$(const $constant: $kind),+>)? ($($($word)+: $type),*) $(-> $result)? $body

            match $crate::math::simd::selected() {
                // SAFETY: `selected` gives only an instruction set that the processor has.
                #[cfg(target_arch = "x86_64")]
                $crate::math::simd::InstructionSet::Avx512 => unsafe {
                    avx512 $(::<$($constant),+>)? ($(vectorized!(@name $($word)+)),*)
                },
                // SAFETY: as above.
                #[cfg(target_arch = "x86_64")]
                $crate::math::simd::InstructionSet::Avx2 => unsafe {
                    avx2 $(::<$($constant),+>)? ($(vectorized!(@name $($word)+)),*)
                },
                _ => baseline $(::<$($constant),+>)? ($(vectorized!(@name $($word)+)),*),
            }
        }
    )*};
}
