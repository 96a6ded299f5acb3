//! The methods: estimators, samplers, resampling, quadrature and ANOVA.

pub mod anova;
pub mod estimator;
pub mod points;
pub mod quadrature;
pub mod resampling;
pub mod samplers;
