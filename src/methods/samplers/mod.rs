//! Ways to turn uniforms into draws from a given density.

pub mod ars;
pub mod box_muller;
pub mod inversion;
pub mod knuth_yao;
pub mod rejection;
#[cfg(test)]
mod tests;

/// The logarithm of an unnormalised density at each of some points. It is NaN where the density is
/// negative or undefined.
pub type LogDensity<'a> = &'a dyn Fn(&[f64]) -> Vec<f64>;
