//! The runs test and the gap test: Pearson's test on independent lengths of known distribution.

use super::{LEAST_EXPECTED, Outcome, Test};

/// Lengths from here up share a cell.
const LONGEST: usize = 63;
/// A gap ends at a value below this.
const GAP_CHANCE: f64 = 0.125;

/// How often each length has come, and the length that is still growing.
struct Lengths {
    counts: [u64; LONGEST + 1],
    current: usize,
}

impl Default for Lengths {
    fn default() -> Self {
        Self { counts: [0; LONGEST + 1], current: 0 }
    }
}

impl Lengths {
    /// `survival(k)` is the chance that a length of k or more is more than k. Long lengths are
    /// pooled until their cell is full enough.
    fn outcome(&self, survival: impl Fn(usize) -> f64) -> Option<Outcome> {
        let mut observed: u64 = self.counts.iter().sum();
        let mut expected = observed as f64;
        let mut cells = Vec::new();
        for (length, &count) in self.counts[..LONGEST].iter().enumerate() {
            let longer = expected * survival(length);
            if longer.min(expected - longer) < LEAST_EXPECTED {
                break;
            }
            cells.push((count, expected - longer));
            (observed, expected) = (observed - count, longer);
        }
        cells.push((observed, expected));
        (cells.len() > 1).then(|| Outcome::pearson(cells.into_iter()))
    }
}

/// Rising runs. The value that ends a run is dropped, which makes the runs independent, and a
/// run then has at least r values with chance 1/r!.
#[derive(Default)]
pub struct Runs {
    /// A run of r values is counted at r − 1.
    lengths: Lengths,
    /// The latest value of the run, or 0 between runs.
    last: f64,
}

impl Test for Runs {
    fn name(&self) -> &'static str {
        "runs"
    }

    fn subject(&self) -> &'static str {
        "lengths of rising runs"
    }

    fn feed(&mut self, uniforms: &[f64]) {
        // Selects in place of branches, which random input would defeat. Positive doubles order
        // as their bits do.
        let mut length = self.lengths.current;
        let mut last = self.last.to_bits();
        for bits in uniforms.iter().map(|u| u.to_bits()) {
            let rises = bits > last;
            self.lengths.counts[length.wrapping_sub(1).min(LONGEST)] += u64::from(!rises);
            length = std::hint::select_unpredictable(rises, length + 1, 0);
            last = std::hint::select_unpredictable(rises, bits, 0);
        }
        (self.lengths.current, self.last) = (length, f64::from_bits(last));
    }

    fn outcome(&self) -> Option<Outcome> {
        self.lengths.outcome(|rises| 1.0 / (rises + 2) as f64)
    }
}

/// The number of values between visits to the lowest eighth, which is geometric.
#[derive(Default)]
pub struct Gaps(Lengths);

impl Test for Gaps {
    fn name(&self) -> &'static str {
        "gap"
    }

    fn subject(&self) -> &'static str {
        "waits between values below 1/8"
    }

    fn feed(&mut self, uniforms: &[f64]) {
        let mut length = self.0.current;
        for ends in uniforms.iter().map(|&u| u < GAP_CHANCE) {
            self.0.counts[length.min(LONGEST)] += u64::from(ends);
            length = std::hint::select_unpredictable(ends, 0, length + 1);
        }
        self.0.current = length;
    }

    fn outcome(&self) -> Option<Outcome> {
        self.0.outcome(|_| 1.0 - GAP_CHANCE)
    }
}
