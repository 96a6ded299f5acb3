//! Deterministic rules: product grids, sparse grids and Laplace's approximation.
//!
//! A [`Rule`] at one size is a [`Grid`]. A [`Ladder`] climbs through growing sizes, and the way
//! that its values settle gives the error.

mod convergence;
mod grid;
mod integrand;
mod ladder;
pub mod laplace;
mod mode;
mod nodes;
mod rule;
mod sparse;
#[cfg(test)]
mod tests;

pub use convergence::{Trend, Verdict};
pub use grid::Grid;
pub use integrand::Integrand;
pub use ladder::{Ladder, Rung};
pub use rule::{MAX_AXIS_NODES, MAX_DEPTH, Request, Rule};
