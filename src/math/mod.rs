//! Vector kernels and special functions.

/// Compiles each function once for AVX-512, once for AVX2 and once for the baseline, and picks
/// one at run time, so that a single binary runs at full speed on every node of a cluster.
/// Rust never reorders or fuses float operations, so all three give the same bits.
macro_rules! vectorized {
    ($($function:item)*) => {$(
        #[multiversion::multiversion(targets(
            "x86_64+avx512f+avx512dq+avx512vl+avx512bw+avx2+fma",
            "x86_64+avx2+fma",
        ))]
        $function
    )*};
}

mod coefficients;
pub mod kernels;
pub mod lanes;
pub mod linalg;
pub mod special;
#[cfg(test)]
mod tests;

/// The least distance of a uniform from 0 and from 1, which is 2^-53. It is the gap between 1 and
/// the double below it, so both tails of a distribution are cut off at the same probability.
pub const MIN_UNIFORM: f64 = f64::EPSILON / 2.0;
