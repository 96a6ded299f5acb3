//! Deterministic rules: product grids, sparse grids and Laplace's approximation.
//!
//! A [`Rule`] at one size is a [`Grid`]. A [`Refinement`] climbs through growing sizes, and the way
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

pub use convergence::{ErrorEstimate, Trend};
pub use grid::Grid;
pub use integrand::Integrand;
pub use ladder::{Refinement, RefinementLevel};
pub use rule::{MAX_AXIS_NODES, MAX_DEPTH, Request, Rule};
