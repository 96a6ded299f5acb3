//! When the next frame may go out: at once after a key, else within a budget of bytes.

use std::time::{Duration, Instant};

use super::app::Urgency;

const DEFAULT_FPS: f64 = 15.0;
/// Bytes a second once a run has settled.
const SETTLED_RATE: f64 = 15_000.0;
/// For a moment after a key the budget is this many times larger.
const LIVELY: (Duration, f64) = (Duration::from_secs(3), 4.0);
const LEAST_RATE: f64 = 300.0;
/// A frame that takes this long to send has met a full link.
const STALL: Duration = Duration::from_millis(250);
const RETRY: Duration = Duration::from_millis(30);
/// Drawing takes at most one part in this many of a core.
const REST_PER_FRAME: u32 = 15;

pub struct Throttle {
    interval: Duration,
    /// Bytes a second. It halves when the link is full, so that what is queued drains.
    rate: f64,
    next_frame: Instant,
    next_try: Instant,
    lively_until: Instant,
    is_stalled: bool,
}

impl Throttle {
    pub fn new(fps: Option<f64>) -> Self {
        let now = Instant::now();
        Self {
            interval: Duration::from_secs_f64(1.0 / fps.unwrap_or(DEFAULT_FPS)),
            rate: SETTLED_RATE,
            next_frame: now,
            next_try: now,
            lively_until: now + LIVELY.0,
            is_stalled: false,
        }
    }

    pub fn enliven(&mut self, now: Instant) {
        self.lively_until = now + LIVELY.0;
    }

    pub fn wait(&self, urgency: Urgency, now: Instant) -> Duration {
        let due = if urgency == Urgency::Now { self.next_try } else { self.next_frame };
        due.saturating_duration_since(now)
    }

    /// Notes a frame of `sent` bytes, or one that was dropped.
    pub fn record(&mut self, sent: Option<usize>, began: Instant, now: Instant) {
        let took = now - began;
        let was_stalled = self.is_stalled;
        self.is_stalled = sent.is_none() || took > STALL;
        self.rate = match (self.is_stalled, was_stalled && sent.is_none()) {
            (true, true) => self.rate,
            (true, false) => (self.rate / 2.0).max(LEAST_RATE),
            (false, _) => (self.rate + sent.unwrap_or(0) as f64 / 50.0).min(SETTLED_RATE),
        };
        let is_lively = now < self.lively_until && self.rate == SETTLED_RATE;
        let rate = self.rate * if is_lively { LIVELY.1 } else { 1.0 };
        let sending = Duration::from_secs_f64(sent.unwrap_or(0) as f64 / rate);
        let resting = (took * REST_PER_FRAME).min(STALL);
        self.next_frame = now + self.interval.max(sending).max(resting);
        self.next_try = if sent.is_none() { now + RETRY } else { now };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn large_frames_come_seldom_but_a_key_never_waits() {
        let mut throttle = Throttle::new(None);
        let now = Instant::now() + LIVELY.0;
        throttle.record(Some(30_000), now, now);
        assert_eq!(throttle.wait(Urgency::Soon, now), Duration::from_secs(2));
        assert_eq!(throttle.wait(Urgency::Now, now), Duration::ZERO);
    }

    #[test]
    fn a_full_link_is_sent_less() {
        let mut throttle = Throttle::new(None);
        let now = Instant::now();
        throttle.record(None, now, now);
        throttle.record(Some(15_000), now, now);
        assert!(throttle.wait(Urgency::Soon, now) > Duration::from_millis(1900));
    }
}
