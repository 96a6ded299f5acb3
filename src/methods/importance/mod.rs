//! The numerics that assess a user's proposal: its target, its log weights, its variance on
//! pooled draws, a proposal to start from, and a fitted one.

mod fit;
mod log_weights;
mod pool;
mod suggest;
mod target;

pub use fit::fitted_proposals;
pub use log_weights::LogWeights;
pub use pool::{Candidate, Pool};
pub use suggest::starting_proposals;
pub use target::{Estimator, Target, has_infinite_range};
