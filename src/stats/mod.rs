//! Mergeable accumulators, and the warnings drawn from them.

pub mod chains;
mod warning;

pub use warning::{Code, Warning};
