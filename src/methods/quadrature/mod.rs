//! Deterministic rules: product grids, sparse grids and Laplace's approximation.
//!
//! A [`Rule`] at one size is a [`Grid`]. A [`Refinement`] runs it at growing sizes, and the way
//! that its values converge gives the error. A [`CrossCheck`] compares the rules with each other.

mod baselines;
mod convergence;
mod cross_check;
mod grid;
mod integrand;
pub mod laplace;
mod mode;
mod nodes;
mod refinement;
mod rule;
mod sparse;
#[cfg(test)]
mod tests;

pub use baselines::MonteCarloBaselines;
pub use convergence::{ErrorEstimate, Trend};
pub use cross_check::{Assessment, CrossCheck};
pub use grid::Grid;
pub use integrand::{Integrand, value_or_one};
pub use refinement::{Refinement, RefinementLevel};
pub use rule::{MAX_AXIS_NODES, MAX_DEPTH, Request, Rule};
