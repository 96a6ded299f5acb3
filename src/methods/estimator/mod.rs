//! One pipeline for every estimator of an integral:
//! points in the unit cube → mirror → VEGAS map → tape → accumulators → verdict.
//!
//! A [`Method`] names the stages. A [`Run`] plans them for a budget, and gathers [`RunState`],
//! from which alone the [`Outcome`] follows.

mod auto;
mod diagnosis;
mod draws;
mod estimate;
mod evidence;
mod integrand;
mod method;
mod outcome;
mod pilot;
mod pipeline;
mod plan;
mod replay;
mod run;
mod stopping;
mod support;
mod vegas;
mod weigh;

pub use draws::Preview;
pub use evidence::RunState;
pub use integrand::Integrands;
pub use method::{Allocation, Layout, Method};
pub use outcome::{Outcome, flag_disagreements};
pub use plan::Setup;
pub use run::Run;

pub use crate::stats::Tolerance;
