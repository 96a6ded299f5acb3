//! A tolerance, and the draws and time that it still needs.
//!
//! The half-width falls as the square root of the draws, so a column whose half-width is r times
//! its tolerance needs r² times its draws. An interval that a warning puts in doubt never counts.

use std::sync::Arc;

use serde::Serialize;

use super::Entry;
use crate::error::Result;
use crate::methods::estimator::Tolerance;
use crate::problem::Settings;
use crate::stats::Code;
use crate::stats::chains::MIN_ESS;
use crate::text::number::{compact, duration};

/// The bounds on the draws after which a column that has never varied is taken to be constant.
/// Fewer could miss an ordinary rare event, and more would never end under a tiny tolerance.
const MIN_CONSTANT_DRAWS: f64 = 1e3;
const MAX_CONSTANT_DRAWS: f64 = 1e8;

#[derive(Clone, Copy)]
pub struct StoppingRule(Tolerance);

#[derive(Clone, Debug, Serialize)]
pub struct Forecast {
    pub met: bool,
    /// The column that is farthest from it.
    pub column: String,
    /// Unknown while that column has not converged.
    pub draws_needed: Option<f64>,
    /// At the rate at which draws have been arriving.
    pub seconds_needed: Option<f64>,
}

impl Forecast {
    pub fn sentence(&self) -> String {
        match (self.draws_needed, self.seconds_needed) {
            _ if self.met => "The tolerance is met.".to_owned(),
            (None, _) => format!("The tolerance is not met: no forecast yet for {}.", self.column),
            (Some(draws), seconds) => {
                let time =
                    seconds.map_or(String::new(), |seconds| format!(" ({})", duration(seconds)));
                format!(
                    "The tolerance needs {} more draws{time}, for {}.",
                    compact(draws),
                    self.column
                )
            }
        }
    }
}

impl StoppingRule {
    pub fn new(settings: &Settings) -> Result<Option<Self>> {
        Ok(settings.tolerance()?.map(Self))
    }

    /// The factor by which a column's draws must grow. It is infinite if there is no forecast.
    fn growth(self, entry: &Entry) -> f64 {
        let tolerance = self.0.wanted(entry.estimate);
        let has = |code| entry.warnings.iter().any(|warning| warning.code == code);
        if has(Code::NotConverged)
            || entry.summary.has_duplicate_chains
            || entry.half_width.is_nan()
            || tolerance == 0.0
        {
            return f64::INFINITY;
        }
        if entry.sd == 0.0 {
            // By the rule of three, an event of size 1 that has not been seen is this rare.
            return (3.0 / tolerance).clamp(MIN_CONSTANT_DRAWS, MAX_CONSTANT_DRAWS)
                / entry.samples as f64;
        }
        let ratio = entry.half_width / tolerance;
        (ratio * ratio).max(MIN_ESS / entry.summary.min_ess())
    }

    /// The forecast for the slowest column. `rate` is in draws per second. Counters, constants and
    /// empty columns are ignored unless there are no others.
    pub fn forecast(
        self,
        entries: &[Arc<Entry>],
        draws: u64,
        rate: Option<f64>,
    ) -> Option<Forecast> {
        let priority = |entry: &Entry| {
            let is_data = !entry.summary.is_counter && entry.samples > 0;
            let varies = is_data && entry.sd > 0.0;
            (is_data, varies, self.growth(entry))
        };
        // `max_by` takes the last of equals, and the first column is the one to name.
        let worst = entries.iter().rev().max_by(|a, b| {
            priority(a).partial_cmp(&priority(b)).unwrap_or(std::cmp::Ordering::Equal)
        })?;
        let growth = self.growth(worst);
        // The entry may be a little behind the table.
        let covered = (worst.samples + worst.missing + worst.infinite) as f64;
        let needed =
            if growth <= 1.0 { 0.0 } else { (covered * growth - draws as f64).ceil().max(1.0) };
        let draws_needed = growth.is_finite().then_some(needed);
        Some(Forecast {
            met: growth <= 1.0,
            column: worst.name.clone(),
            draws_needed,
            seconds_needed: draws_needed.zip(rate).map(|(draws, rate)| draws / rate),
        })
    }
}
