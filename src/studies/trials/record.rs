//! The running sums of one method's repeats at one sample size.

use crate::methods::estimator::Run;
use crate::stats::moments::RunningMoments;

use super::Truth;

/// One whole estimate.
#[derive(Clone, Copy, Debug)]
pub struct Repeat {
    pub estimate: f64,
    pub std_error: f64,
    /// NaN without weights.
    pub ess: f64,
    pub samples: u64,
}

impl Repeat {
    pub(super) fn of(run: &Run) -> Self {
        let found = run.state().estimate();
        let ess = found.ess.unwrap_or(f64::NAN);
        let samples = run.state().samples();
        Self { estimate: found.value, std_error: found.std_error, ess, samples }
    }

    /// Whether `critical_value` standard errors either side of the estimate hold the truth.
    pub fn covers(&self, truth: &Truth, critical_value: f64) -> bool {
        (self.estimate - truth.value).abs() <= critical_value * self.std_error + truth.rounding()
    }
}

#[derive(Clone, Default)]
pub struct Record {
    /// Estimates minus the truth.
    pub errors: RunningMoments,
    pub std_errors: RunningMoments,
    pub ess: RunningMoments,
    pub samples: RunningMoments,
    /// Repeats whose normal interval held the truth, and whose Chebyshev interval did.
    pub covered: [u64; 2],
}

impl Record {
    /// `critical_values` are those of the two intervals.
    pub fn push(&mut self, repeat: &Repeat, truth: &Truth, critical_values: [f64; 2]) {
        self.errors.push(repeat.estimate - truth.value);
        self.std_errors.push(repeat.std_error);
        self.ess.push(repeat.ess);
        self.samples.push(repeat.samples as f64);
        for (covered, critical_value) in self.covered.iter_mut().zip(critical_values) {
            *covered += u64::from(repeat.covers(truth, critical_value));
        }
    }
}
