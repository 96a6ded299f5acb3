//! The bootstrap particle filter (Gordon, Salmond and Smith, 1993).
//!
//! Each step moves the particles by the model, weighs them by the step's observations, and
//! resamples them if their effective sample size (ESS) has fallen below a threshold. The product of
//! the steps' mean weights is an unbiased estimate of the likelihood.
//!
//! The particles of one filter share ancestors, so their spread says little about the error. They
//! are therefore divided among independent filters, which are combined by their likelihoods, and
//! the error bars come from a jackknife over the filters.

mod combine;
mod diagnostics;
mod ensemble;
mod epochs;
mod filter;
mod storage;
mod summary;
mod trace;
mod weights;

pub use combine::{Filtered, Posterior};
pub use ensemble::{Ensemble, MIN_PARTICLES, Options, StepRecord, most_particles};
pub use trace::{Ancestry, TracedParticle};
