//! The ANOVA decomposition of a formula of independent inputs, which gives Sobol' indices.
//! The estimators are of the pick-freeze kind.
//!
//! Take two points A and B, and let Aᵢ be A with input i from B. With f centred,
//!
//! - the first-order variance of i is the mean of f(B)·(f(Aᵢ) − f(A)) (Saltelli and others, 2010);
//! - its total variance is the mean of (f(Aᵢ) − f(A))²/2 (Jansen, 1999);
//! - the interaction of i and j alone is the mean of f(B)·(f(Aᵢⱼ) − f(Aᵢ) − f(Aⱼ) + f(A)).
//!
//! The first of these is noisy for an input that dominates, so (f(Aᵢ)² − f(A)²)/2 is taken off it as
//! a control, in proportion to the input's total share.
//!
//! The points are scrambled Sobol points. Error bars come from independent scramblings, by the
//! jackknife, since a share is a ratio. A formula that calls a program also gets a [`surrogate`].

mod experiment;
mod indices;
mod inputs;
mod sums;
mod surrogate;
#[cfg(test)]
mod tests;

pub use experiment::Experiment;
pub use indices::Decomposition;
pub use inputs::Inputs;

pub use crate::stats::jackknife::Measured;
