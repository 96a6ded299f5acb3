//! The methods: estimators, samplers, resampling, quadrature and ANOVA.

pub mod adaptive;
pub mod anova;
pub mod estimator;
pub mod importance;
pub mod mcmc;
pub mod multilevel;
pub mod particles;
pub mod points;
pub mod quadrature;
pub mod resampling;
pub mod samplers;
pub mod search;
pub mod simulator;

use serde::{Deserialize, Serialize};

use crate::random::Streams;
use crate::stats::{Code, Warning};
use crate::text::number::grouped;

/// A method that `all` left out.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Skipped {
    pub method: String,
    pub reason: String,
}

/// The warning of a run that has used more uniforms than its generator has.
pub fn period_warning(streams: &Streams, uniforms: u128) -> Option<Warning> {
    let period = streams.period().filter(|&period| uniforms > period)?;
    let [period, uniforms] =
        [period, uniforms].map(|count| grouped(count.try_into().unwrap_or(u64::MAX)));
    let message = format!(
        "The generator repeats after {period} numbers, and this run used {uniforms}. Lower -n, or try another --rng."
    );
    Some(Warning::new(Code::Period, message))
}
