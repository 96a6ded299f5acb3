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

/// A stream that has not varied yet is believed to be constant after a number of draws in here.
const CONSTANT_DRAWS: (f64, f64) = (1e3, 1e8);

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

    /// How many times its present draws a column needs; infinite if that cannot be told.
    fn growth(self, entry: &Entry) -> f64 {
        let tolerance = self.0.wanted(entry.estimate);
        let has = |code| entry.warnings.iter().any(|warning| warning.code == code);
        if has(Code::NotConverged)
            || entry.summary.has_twins
            || entry.half_width.is_nan()
            || tolerance == 0.0
        {
            return f64::INFINITY;
        }
        if entry.sd == 0.0 {
            // By the rule of three, an event of size 1 that has not been seen is this rare.
            return (3.0 / tolerance).clamp(CONSTANT_DRAWS.0, CONSTANT_DRAWS.1)
                / entry.samples as f64;
        }
        let ratio = entry.half_width / tolerance;
        (ratio * ratio).max(MIN_ESS / entry.summary.least_ess())
    }

    /// `rate` is in draws a second. Counters, constants and empty columns have no say, unless
    /// there is nothing else.
    pub fn outlook(
        self,
        entries: &[Arc<Entry>],
        draws: u64,
        rate: Option<f64>,
    ) -> Option<Forecast> {
        let standing = |entry: &Entry| {
            let is_data = !entry.summary.only_rises && entry.samples > 0;
            (is_data, is_data && entry.sd > 0.0, self.growth(entry))
        };
        let standings = entries.iter().rev().map(|entry| (standing(entry), entry));
        let ((.., growth), worst) =
            standings.max_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal))?;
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
