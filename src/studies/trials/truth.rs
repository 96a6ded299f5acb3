//! The answer that the repeats are measured against: `--exact`, or else a much longer run.

use serde::Serialize;

use crate::error::{Error, Result};
use crate::methods::estimator::{Integrands, Method, Run, Setup};
use crate::random::{Generator, Streams};
use crate::stats::Warning;
use crate::studies::shared::Request;
use crate::text::number::{grouped, significant};

/// The long run is this many times a repeat, if that is quick, and never less than the second.
const LONGER: [u64; 2] = [2048, 64];
/// The relative error that rounding can leave in a long sum.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

#[derive(Clone, Debug, Serialize)]
pub struct Truth {
    #[serde(rename = "truth")]
    pub value: f64,
    #[serde(rename = "truth_std_error")]
    pub std_error: f64,
    /// The length of the long run; `None` for a value that was given.
    #[serde(rename = "truth_samples")]
    pub samples: Option<u64>,
    /// Why the long run is not to be trusted.
    #[serde(skip)]
    pub warnings: Vec<Warning>,
}

impl Truth {
    pub(super) fn given(value: f64) -> Self {
        Self { value, std_error: 0.0, samples: None, warnings: Vec::new() }
    }

    /// The size of an error that is only rounding.
    pub(super) fn rounding(&self) -> f64 {
        ROUNDING * self.value.abs()
    }

    /// Where it comes from, in words.
    pub fn source(&self) -> String {
        let Some(samples) = self.samples else { return "given by --exact".to_owned() };
        let error = significant(self.std_error, 2);
        format!("from a run of {} samples, with standard error {error}", grouped(samples))
    }
}

/// The long run on its way.
pub struct LongRun {
    run: Option<Run>,
    setup: Setup,
    budget: u64,
    clock: u64,
}

impl LongRun {
    /// For repeats of `samples` each.
    pub fn new(request: &Request, samples: u64, seed: u64) -> Self {
        let horizon = request.integrands.horizon();
        let budget = (LONGER[0] * samples).clamp(horizon / 4, 4 * horizon).max(LONGER[1] * samples);
        // The generator under trial may be a faulty one, which must not spoil the truth too.
        let streams = Streams::new(Generator::Xoshiro, seed).fork(u64::MAX, 0);
        Self {
            run: None,
            setup: Setup::new(streams, request.setup.cancel.clone()),
            budget,
            clock: 0,
        }
    }

    /// Works for a fraction of a second, and gives the truth once it is through.
    pub fn advance(&mut self, integrands: &Integrands, level: f64) -> Result<Option<Truth>> {
        let run = match self.run.take() {
            Some(run) => run,
            None => Run::new(integrands, &Method::parse("auto")?, self.budget, &self.setup)?,
        };
        let run = self.run.insert(run);
        self.clock = (self.clock + 4 * integrands.horizon()).min(self.budget);
        run.advance(self.clock, self.budget, None)?;
        if self.clock < self.budget {
            return Ok(None);
        }
        let outcome = run.outcome(level);
        if !outcome.estimate.is_finite() && outcome.leading().estimate.is_finite() {
            return Err(Error::run("the normalizer is beyond the range of floating-point numbers")
                .with_hint("Add a constant to --log-density that brings it near 1."));
        }
        if !outcome.estimate.is_finite() {
            let samples = grouped(outcome.samples);
            return Err(Error::run(format!(
                "a run of {samples} samples gave no estimate of the truth"
            ))
            .with_hint("Aim a proposal (-q) at the density, or give the answer with --exact."));
        }
        let restate = |warning: Warning| {
            let lead = "The truth comes from a long run that is itself in doubt; give --exact if \
                        you know it.";
            Warning::new(warning.code, format!("{lead} {}", warning.message))
        };
        Ok(Some(Truth {
            value: outcome.estimate,
            std_error: outcome.std_error,
            samples: Some(outcome.samples),
            warnings: outcome.warnings.into_iter().map(restate).collect(),
        }))
    }
}
