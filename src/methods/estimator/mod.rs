//! One pipeline for every estimator of an integral:
//! points in the unit cube → mirror → transform → tape → accumulators → diagnostics.
//!
//! A [`Method`] names the stages. A [`Run`] plans them for a budget, and gathers [`RunState`],
//! from which alone the [`Outcome`] follows.

mod accumulate;
mod adapt;
mod auto;
mod brief;
mod candidate;
mod cross_checks;
mod diagnostics;
mod draws;
mod elements;
mod estimate;
mod integrand;
mod method;
mod outcome;
mod pilot;
mod pipeline;
mod plan;
mod radial;
mod replay;
mod rotation;
mod run;
mod segments;
mod state;
mod stopping;
mod support;
mod transform;
mod vegas;
mod widening;

pub use cross_checks::flag_disagreements;
pub use draws::Preview;
pub use elements::{element_names, first_value, pictured_value, values};
pub use integrand::Integrands;
pub use method::{Allocation, Layout, Method};
pub use outcome::{Outcome, Quantity};
pub use plan::Setup;
pub use run::Run;
pub use state::RunState;
pub use stopping::PLAIN_RATE;
pub use transform::{Block, ScoreMap, Transform};

pub use crate::stats::Tolerance;
