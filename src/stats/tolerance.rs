//! When an interval is narrow enough for a run to stop.

/// The widest acceptable interval. Meeting either bound is enough.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tolerance {
    pub absolute: f64,
    pub relative: f64,
    pub level: f64,
    /// Whether neither a budget nor a time would ever stop the run.
    pub is_open_ended: bool,
}

impl Tolerance {
    /// The half-width that is wanted around `estimate`.
    pub fn wanted(&self, estimate: f64) -> f64 {
        self.absolute.max(self.relative * estimate.abs())
    }
}
