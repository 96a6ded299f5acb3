//! Mergeable accumulators, and the warnings drawn from them.

pub mod chains;
