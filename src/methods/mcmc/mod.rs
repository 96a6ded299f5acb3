//! Markov chain Monte Carlo, with all chains in lock-step on the vector tape.
//!
//! A [`Sampler`] finds starts and modes (`search`), tunes a `kernel` and its `metric` (`warmup`),
//! and then draws with everything frozen. Separate modes are joined by a `mixture`, or by tempering
//! (`smc`). A [`Tally`] keeps the draws, and a [`StoppingRule`] says when they are enough.

mod census;
mod engine;
mod kernel;
mod matrix;
mod method;
mod metric;
mod mixture;
mod populations;
mod posterior;
mod sampler;
mod scores;
mod search;
mod smc;
mod stopping;
mod tally;
mod warmup;

pub use kernel::Ending;
pub use matrix::Matrix;
pub use method::Method;
pub use posterior::{Posterior, Quantity};
pub use sampler::{Sampler, Setup};
pub use scores::Metropolis;
pub use stopping::{LEAST_EFFECTIVE_POPULATIONS, Stop, StoppingRule, budget};
pub use tally::Tally;
