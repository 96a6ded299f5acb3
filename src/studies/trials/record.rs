//! The running sums of one method's repeats at one sample size.

use crate::methods::estimator::Run;
use crate::stats::moments::Moments;
use crate::stats::wide::Wide;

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
        let found = run.evidence().estimate();
        let ess = found.ess.unwrap_or(f64::NAN);
        let samples = run.evidence().samples();
        Self { estimate: found.value, std_error: found.std_error, ess, samples }
    }

    /// Whether `half_width` standard errors either side of the estimate hold the truth.
    pub fn covers(&self, truth: &Truth, half_width: f64) -> bool {
        (self.estimate - truth.value).abs() <= half_width * self.std_error + truth.rounding()
    }
}

/// The moments of one series of values, at any scale. Values that are not finite are left out.
#[derive(Clone, Default)]
pub struct Series(Moments);

impl Series {
    fn push(&mut self, value: f64) {
        if value.is_finite() {
            let mean = [value.into(), Wide::ZERO, Wide::ZERO];
            self.0.merge(&Moments { columns: 1, weight: 1.0, mean, ..Moments::default() });
        }
    }

    pub fn count(&self) -> f64 {
        self.0.weight
    }

    pub fn mean(&self) -> f64 {
        if self.count() > 0.0 { self.0.mean[0].get() } else { f64::NAN }
    }

    /// With divisor n - 1.
    pub fn sd(&self) -> f64 {
        let degrees = self.count() - 1.0;
        if degrees > 0.0 { (self.0.scatter[0][0] / degrees).sqrt().get() } else { f64::NAN }
    }

    pub fn root_mean_square(&self) -> f64 {
        let Moments { weight, mean, scatter, .. } = self.0;
        if weight > 0.0 {
            (scatter[0][0] / weight + mean[0] * mean[0]).sqrt().get()
        } else {
            f64::NAN
        }
    }
}

#[derive(Clone, Default)]
pub struct Record {
    /// Estimates less the truth.
    pub errors: Series,
    pub std_errors: Series,
    pub ess: Series,
    pub samples: Series,
    /// Repeats whose normal interval held the truth, and whose Chebyshev interval did.
    pub covered: [u64; 2],
}

impl Record {
    /// `reaches` are the half-widths of the two intervals, in standard errors.
    pub fn push(&mut self, repeat: &Repeat, truth: &Truth, reaches: [f64; 2]) {
        self.errors.push(repeat.estimate - truth.value);
        self.std_errors.push(repeat.std_error);
        self.ess.push(repeat.ess);
        self.samples.push(repeat.samples as f64);
        for (covered, half_width) in self.covered.iter_mut().zip(reaches) {
            *covered += u64::from(repeat.covers(truth, half_width));
        }
    }
}
