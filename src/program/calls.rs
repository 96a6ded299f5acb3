//! What a run has asked of its program so far.

use std::sync::Arc;

use serde::Serialize;

use crate::text::number::{compact, duration, grouped, significant};

/// Told the count several times a second while the program runs.
pub type Observer = Arc<dyn Fn(Calls) + Send + Sync>;

/// It serialises to the JSON field `program`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Calls {
    /// Points that the program has answered.
    pub calls: u64,
    /// Points that the cache has answered.
    pub cached: u64,
    /// Processes started.
    pub batches: u64,
    /// Time spent waiting for the program.
    pub seconds: f64,
    /// About how many answers the whole run needs, if that is known.
    #[serde(skip)]
    pub expected: Option<u64>,
    /// What is left of the time limit.
    #[serde(skip)]
    pub seconds_allowed: Option<f64>,
}

impl Calls {
    pub fn answers(&self) -> u64 {
        self.calls + self.cached
    }

    /// Calls a second, once there has been one.
    fn rate(&self) -> Option<f64> {
        Some(self.calls as f64 / self.seconds).filter(|rate| rate.is_normal())
    }

    fn seconds_left(&self) -> Option<f64> {
        let left = self.expected.and_then(|expected| expected.checked_sub(self.answers()));
        let by_count = left.zip(self.rate()).map(|(left, rate)| left as f64 / rate);
        match by_count {
            Some(seconds) => Some(seconds.min(self.seconds_allowed.unwrap_or(f64::INFINITY))),
            None => self.seconds_allowed.filter(|_| self.expected.is_none()),
        }
    }

    /// The share of the work that is done, where its end is known.
    pub fn share_done(&self) -> Option<f64> {
        let by_count = self.expected.map(|expected| self.answers() as f64 / expected as f64);
        let by_time = self.seconds_allowed.map(|left| self.seconds / (self.seconds + left));
        by_count.into_iter().chain(by_time).reduce(f64::max).map(|share| share.min(1.0))
    }

    /// `1,200 calls`, with the cache's answers if it gave any.
    pub fn count(&self) -> String {
        let noun = if self.calls == 1 { "call" } else { "calls" };
        match self.cached {
            0 => format!("{} {noun}", grouped(self.calls)),
            cached => format!("{} {noun} + {} cached", grouped(self.calls), grouped(cached)),
        }
    }

    /// The rate and the time left: `40/s, 3.5 min left`.
    pub fn outlook(&self) -> String {
        let rate = match self.rate() {
            None if self.seconds < 1.0 => return "starting".to_owned(),
            None => return format!("waiting for {}", duration(self.seconds)),
            Some(rate) if rate < 1.0 => format!("{} each", duration(1.0 / rate)),
            Some(rate) if rate < 10.0 => format!("{}/s", significant(rate, 2)),
            Some(rate) => format!("{}/s", compact(rate)),
        };
        match self.seconds_left() {
            Some(seconds) => format!("{rate}, {} left", duration(seconds)),
            None => rate,
        }
    }

    /// A sentence for the report.
    pub fn summary(&self) -> String {
        let [calls, cached] = [self.calls, self.cached].map(grouped);
        let noun = if self.calls == 1 { "call" } else { "calls" };
        let program = format!("The program answered {calls} {noun} in {}", duration(self.seconds));
        match (self.calls, self.cached) {
            (_, 0) => format!("{program}."),
            (0, _) => format!("The cache answered all {cached} calls."),
            _ => format!("{program}, and the cache {cached} more."),
        }
    }
}
