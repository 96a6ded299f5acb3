//! How many points a batch should hold. A batch is taken to last for a start-up time, plus a time
//! for each point. Sizes change only how points are grouped, never a result.

use std::time::Duration;

/// How long a batch should last, so that a program that answers only at its end shows progress.
const BATCH_SECONDS: f64 = 2.0;
/// A batch lasts at least this many start-up times, so that starting costs at most 4 %.
const STARTS_PER_BATCH: f64 = 25.0;
/// The fewest points that tell the time for each from the time to start, beside a batch of one.
const SECOND_BATCH: usize = 3;
/// The most points in a batch and in a stride, which bounds their memory.
const MAX_POINTS: usize = 1 << 17;
/// A stride gives each copy this many batches, so that few copies are idle at its end.
const BATCHES_PER_STRIDE: usize = 3;
/// The share of the time left that a stride aims to fill: one that is cut short is of no use.
const SHARE_OF_TIME_LEFT: f64 = 0.5;

#[derive(Clone, Copy)]
struct Batch {
    points: f64,
    seconds: f64,
}

#[derive(Default)]
pub struct Timing {
    quickest: Option<Batch>,
    /// The latest batch that was at least half as large as the one that it replaced, or was slow.
    typical: Option<Batch>,
}

impl Timing {
    pub fn record(&mut self, points: usize, took: Duration) {
        let batch = Batch { points: points as f64, seconds: took.as_secs_f64() };
        if self.quickest.is_none_or(|quickest| batch.seconds < quickest.seconds) {
            self.quickest = Some(batch);
        }
        let is_telling =
            |old: Batch| 2.0 * batch.points >= old.points || batch.seconds > old.seconds;
        if self.typical.is_none_or(is_telling) {
            self.typical = Some(batch);
        }
    }

    pub fn is_known(&self) -> bool {
        self.typical.is_some()
    }

    /// Where the line through the quickest and the typical batch meets zero points.
    fn start_up(&self) -> f64 {
        let Some((quickest, typical)) = self.quickest.zip(self.typical) else { return 0.0 };
        if typical.points <= quickest.points {
            // Either all batches were alike, or a larger one was quicker and size hardly matters.
            return if typical.points > 1.0 { quickest.seconds } else { 0.0 };
        }
        let each = (typical.seconds - quickest.seconds) / (typical.points - quickest.points);
        (quickest.seconds - each * quickest.points).max(0.0)
    }

    /// The points that one process can be expected to answer within `seconds`.
    fn points_within(&self, seconds: f64) -> usize {
        self.typical.map_or(1, |batch| (batch.points * seconds / batch.seconds) as usize)
    }

    pub fn batch(&self) -> usize {
        let Some(typical) = self.typical else { return 1 };
        let seconds = BATCH_SECONDS.max(STARTS_PER_BATCH * self.start_up());
        let fewest = if typical.points == 1.0 { SECOND_BATCH } else { 1 };
        self.points_within(seconds).clamp(fewest, MAX_POINTS)
    }

    /// The fewest points that are worth a process of their own: they take as long as it starts.
    pub fn least_share(&self) -> usize {
        let Some(typical) = self.typical else { return 1 };
        let start_up = self.start_up();
        let work = (typical.seconds - start_up).max(typical.seconds / STARTS_PER_BATCH);
        ((typical.points * start_up / work) as usize).max(1)
    }

    pub fn stride(&self, copies: usize, time_left: Option<Duration>) -> usize {
        let in_time = |left: Duration| self.points_within(SHARE_OF_TIME_LEFT * left.as_secs_f64());
        let each = (BATCHES_PER_STRIDE * self.batch()).min(time_left.map_or(MAX_POINTS, in_time));
        (copies * each.max(1)).min(MAX_POINTS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The share of the time that goes on starting, and the longest batch, for 10,000 points.
    fn simulate(start_up: f64, each: f64) -> (f64, f64) {
        let mut timing = Timing::default();
        let mut left = 10_000;
        let mut starts = 0.0;
        let mut longest = 0.0;
        while left > 0 {
            let points = timing.batch().min(left);
            let seconds = start_up + each * points as f64;
            timing.record(points, Duration::from_secs_f64(seconds));
            left -= points;
            starts += start_up;
            longest = seconds.max(longest);
        }
        (starts / (starts + each * 1e4), longest)
    }

    #[test]
    fn starting_costs_little_and_no_batch_is_needlessly_long() {
        for (start_up, each) in [(0.02, 1e-3), (0.3, 0.01), (20.0, 1.0), (0.01, 60.0)] {
            let (share, longest) = simulate(start_up, each);
            assert!(share < 0.06, "{share} for {start_up} and {each}");
            assert!(longest <= (26.0 * start_up).max(3.1 * each).max(2.1), "{longest} s");
        }
    }
}
