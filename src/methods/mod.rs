//! The methods: estimators, samplers, resampling, quadrature and ANOVA.

pub mod anova;
pub mod estimator;
pub mod importance;
pub mod mcmc;
pub mod points;
pub mod quadrature;
pub mod resampling;
pub mod samplers;

use serde::{Deserialize, Serialize};

/// A method that `all` left out.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Skipped {
    pub method: String,
    pub reason: String,
}
