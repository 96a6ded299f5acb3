//! Empirical tests of a stream of uniforms, in constant memory. Each p-value is uniform for a
//! perfect generator at any length of stream, and does not depend on how the stream was cut.
//!
//! Reference: Knuth, The Art of Computer Programming, volume 2, section 3.3.2.

mod birthdays;
mod correlation;
mod lengths;
mod serial;
#[cfg(test)]
mod tests;

use rayon::prelude::*;
use statrs::function::gamma::gamma_ur;

use birthdays::Birthdays;
use correlation::Correlation;
use lengths::{Gaps, Runs};
use serial::Serial;

/// A test fails when its p-value is this close to 0 or 1. A live display looks at seven tests
/// hundreds of times, so the usual 0.05 would condemn every generator; a real fault drives the
/// p-value through any threshold as the stream grows.
pub const THRESHOLD: f64 = 1e-6;
/// The least expected count of a cell at which Pearson's statistic follows χ² into the tail.
const LEAST_EXPECTED: f64 = 10.0;
/// With fewer degrees of freedom, counts can match their expectations exactly by luck.
const LEAST_FREEDOM_FOR_EVENNESS: usize = 7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Pass,
    Fail,
    /// Closer to the expectation than chance allows, as when a generator runs through its period.
    TooEven,
}

impl Verdict {
    pub fn word(self) -> &'static str {
        match self {
            Verdict::Pass => "pass",
            Verdict::Fail => "FAIL",
            Verdict::TooEven => "TOO EVEN",
        }
    }
}

/// What a test says of the stream so far.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outcome {
    /// The chance that a perfect generator gives a more extreme statistic.
    pub p: f64,
    pub verdict: Verdict,
}

impl Outcome {
    fn new(p: f64, judges_evenness: bool) -> Outcome {
        let verdict = match p {
            _ if p < THRESHOLD => Verdict::Fail,
            _ if p > 1.0 - THRESHOLD && judges_evenness => Verdict::TooEven,
            _ => Verdict::Pass,
        };
        // statrs calls the platform's exp and log, whose last bits vary from CPU to CPU.
        Outcome { p: format!("{p:.7e}").parse().unwrap_or(p), verdict }
    }

    fn chi_square(statistic: f64, freedom: usize) -> Outcome {
        let p = if statistic > 0.0 { gamma_ur(freedom as f64 / 2.0, statistic / 2.0) } else { 1.0 };
        Outcome::new(p, freedom >= LEAST_FREEDOM_FOR_EVENNESS)
    }

    /// Pearson's test on cells of (observed, expected) counts.
    fn pearson(cells: impl ExactSizeIterator<Item = (u64, f64)>) -> Outcome {
        let freedom = cells.len() - 1;
        let term =
            |(observed, expected): (u64, f64)| (observed as f64 - expected).powi(2) / expected;
        Outcome::chi_square(cells.map(term).sum(), freedom)
    }
}

pub trait Test: Send + Sync {
    fn name(&self) -> &'static str;
    /// What it looks at, in a few words.
    fn subject(&self) -> &'static str;
    fn feed(&mut self, uniforms: &[f64]);
    /// `None` until the stream is long enough to judge.
    fn outcome(&self) -> Option<Outcome>;
}

pub struct Battery {
    singles: Serial<1>,
    others: Vec<Box<dyn Test>>,
    correlation: Correlation,
}

impl Default for Battery {
    fn default() -> Battery {
        let others: Vec<Box<dyn Test>> = vec![
            Box::new(Serial::<2>::default()),
            Box::new(Serial::<3>::default()),
            Box::new(Runs::default()),
            Box::new(Gaps::default()),
            Box::new(Birthdays::default()),
        ];
        Battery { singles: Serial::default(), others, correlation: Correlation::default() }
    }
}

impl Battery {
    /// The tests share out the current thread pool.
    pub fn feed(&mut self, uniforms: &[f64]) {
        let mut tests: Vec<&mut dyn Test> = vec![&mut self.singles, &mut self.correlation];
        tests.extend(self.others.iter_mut().map(|test| &mut **test as &mut dyn Test));
        tests.par_iter_mut().for_each(|test| test.feed(uniforms));
    }

    pub fn tests(&self) -> impl Iterator<Item = &dyn Test> {
        let others = self.others.iter().map(|test| &**test);
        [&self.singles as &dyn Test].into_iter().chain(others).chain([&self.correlation as _])
    }

    /// Counts in 2^`bits` equal bins.
    pub fn histogram(&self, bits: u32) -> Vec<u64> {
        self.singles.coarsened(bits)
    }

    /// The autocorrelations from lag 1 up.
    pub fn autocorrelations(&self) -> Vec<f64> {
        self.correlation.by_lag().map(|(correlation, _)| correlation).collect()
    }
}
