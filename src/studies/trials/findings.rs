//! What the repeats say of each method.

use std::collections::VecDeque;

use serde::Serialize;

use super::record::Record;
use super::{Repeat, Truth};
use crate::stats::histogram::Histogram;
use crate::stats::moments::regression_slope;
use crate::stats::{Code, Warning, critical_value};
use crate::studies::Skipped;
use crate::studies::shared::InputNotes;
use crate::text::number::{grouped, significant};

/// A truth whose standard error is above this share of a method's would shift its coverage.
const MAX_TRUTH_ERROR: f64 = 0.2;
/// How many standard errors from the theory a figure must be, to be called off.
const SIGNIFICANT: f64 = 3.0;
/// With fewer repeats, one miss in all is expected, so coverage cannot be measured.
const MIN_REPEATS: u64 = 20;
/// A normal interval is an approximation, so coverage this far short of its level is not a fault.
const COVERAGE_SLACK: f64 = 0.01;
/// The level at which a bias is reported: high, since a race tests a dozen methods at every frame.
const BIAS_LEVEL: f64 = 0.999;

#[derive(Clone, Debug, Serialize)]
pub struct Findings {
    pub level: f64,
    pub repeats: u64,
    /// `None` until the long run is through.
    #[serde(flatten)]
    pub truth: Option<Truth>,
    pub results: Vec<Performance>,
    pub skipped: Vec<Skipped>,
    #[serde(flatten)]
    pub input: InputNotes,
}

/// The error at one sample size.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct ErrorAtSize {
    pub samples: u64,
    pub rmse: f64,
}

/// One method over all its repeats.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Performance {
    pub method: String,
    /// Evaluations in one repeat.
    pub samples: u64,
    pub mean: f64,
    pub bias: f64,
    /// It includes the truth's own error.
    pub bias_std_error: f64,
    pub sd: f64,
    pub variance: f64,
    pub mse: f64,
    pub rmse: f64,
    /// The root of the mean of the squared standard errors that the repeats gave themselves.
    pub predicted_sd: f64,
    pub coverage: f64,
    pub chebyshev_coverage: f64,
    /// The slope of log rmse on log n over `rungs`.
    pub rate: f64,
    pub rungs: Vec<ErrorAtSize>,
    pub mean_ess: f64,
    /// The mean estimate of one evaluation's variance with divisor n - 1, and with divisor n.
    /// They are NaN unless the estimate is a plain average.
    pub sample_variance: f64,
    pub biased_sample_variance: f64,
    pub seconds: f64,
    pub warnings: Vec<Warning>,
    /// For the screen: the first few thousand repeats, and the latest.
    #[serde(skip)]
    pub estimates: Histogram,
    #[serde(skip)]
    pub ess: Option<Histogram>,
    #[serde(skip)]
    pub latest: VecDeque<Repeat>,
}

/// The half-widths, in standard errors, of the normal interval and of Chebyshev's.
pub fn critical_values(level: f64) -> [f64; 2] {
    [critical_value(level, f64::INFINITY), (1.0 - level).sqrt().recip()]
}

impl Findings {
    pub fn warnings(&self) -> Vec<&Warning> {
        self.results.iter().flat_map(|result| &result.warnings).collect()
    }

    /// The half-width of the normal interval, in standard errors.
    pub fn critical_value(&self) -> f64 {
        critical_values(self.level)[0]
    }

    /// Whether the normal interval misses more often than chance, and its being approximate, allow.
    pub fn undercovers(&self, result: &Performance) -> bool {
        let noise = (self.level * (1.0 - self.level) / self.repeats as f64).sqrt();
        self.repeats >= MIN_REPEATS
            && self.level - result.coverage > (SIGNIFICANT * noise).max(COVERAGE_SLACK)
    }

    /// Whether the bias stands out from the noise.
    pub fn is_biased(&self, result: &Performance) -> bool {
        let rounding = self.truth.as_ref().map_or(0.0, Truth::rounding);
        let threshold = critical_value(BIAS_LEVEL, self.repeats as f64 - 1.0);
        result.bias.abs() > threshold * result.bias_std_error + rounding
    }
}

/// The least-squares slope of log rmse on log n.
fn rate(rungs: &[ErrorAtSize]) -> f64 {
    let logs =
        |pick: fn(&ErrorAtSize) -> f64| Vec::from_iter(rungs.iter().map(|r| libm::log(pick(r))));
    let xs = logs(|point| point.samples as f64);
    let ys = logs(|point| point.rmse);
    regression_slope(&xs, &ys)
}

impl Performance {
    /// `records` go from the full sample size down.
    pub(super) fn new(records: &[Record], repeats: u64, truth: &Truth, is_average: bool) -> Self {
        let Record { errors, std_errors, ess, samples, covered } = &records[0];
        let point = |record: &Record| ErrorAtSize {
            samples: record.samples.mean().round() as u64,
            rmse: record.errors.root_mean_square(),
        };
        let mut rungs = Vec::from_iter(records.iter().rev().map(point));
        rungs.retain(|point| point.rmse > truth.rounding());
        let sd = errors.sd();
        let rmse = errors.root_mean_square();
        let count = samples.mean();
        let predicted_sd = std_errors.root_mean_square();
        let squared = if is_average { predicted_sd * predicted_sd } else { f64::NAN };
        let mut performance = Self {
            samples: count.round() as u64,
            mean: truth.value + errors.mean(),
            bias: errors.mean(),
            bias_std_error: libm::hypot(sd / errors.count().sqrt(), truth.std_error),
            sd,
            variance: sd * sd,
            mse: rmse * rmse,
            rmse,
            predicted_sd,
            coverage: covered[0] as f64 / repeats as f64,
            chebyshev_coverage: covered[1] as f64 / repeats as f64,
            rate: if rmse > truth.rounding() { rate(&rungs) } else { f64::NAN },
            rungs,
            mean_ess: ess.mean(),
            sample_variance: squared * count,
            biased_sample_variance: squared * (count - 1.0),
            warnings: truth.warnings.clone(),
            ..Self::default()
        };
        if truth.std_error > (MAX_TRUTH_ERROR * sd).max(truth.rounding())
            && truth.std_error > MAX_TRUTH_ERROR * rmse
        {
            let message = format!(
                "The truth's own standard error, {}, is not far below this method's error, so its \
                 bias, coverage and rate are blurred. Give the answer with --exact.",
                significant(truth.std_error, 2)
            );
            performance.warnings.push(Warning::new(Code::NotConverged, message));
        }
        if let failed @ 1.. = repeats - std_errors.count() as u64 {
            let message = format!(
                "{} of {} repeats gave no estimate or no error bar, and count as misses. Try more \
                 samples in each (-n).",
                grouped(failed),
                grouped(repeats)
            );
            performance.warnings.push(Warning::new(Code::LowEss, message));
        }
        performance
    }
}
