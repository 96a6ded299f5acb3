//! What is known about a generator.

use serde::{Serialize, Serializer};
use serde_json::json;

use super::Corner;
use crate::random::battery::{Battery, Outcome, THRESHOLD, Verdict};
use crate::random::{Generator, Planes, compact};
use crate::stats::{Code, Warning};
use crate::text::number;

#[derive(Clone, Debug, Serialize)]
pub struct Findings {
    pub results: [Report; 1],
    #[serde(skip)]
    pub pictures: Pictures,
}

impl Findings {
    pub fn warnings(&self) -> Vec<&Warning> {
        self.results[0].warnings.iter().collect()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Pictures {
    /// By zoom.
    pub corners: Vec<Corner>,
    /// The first uniforms of the run.
    pub first: Vec<f64>,
    /// The newest first.
    pub latest: Vec<Step>,
    pub histogram: Vec<u64>,
    /// From lag 1.
    pub autocorrelations: Vec<f64>,
}

/// One output of the generator.
#[derive(Clone, Debug)]
pub struct Step {
    /// Counted from 1.
    pub number: u64,
    /// An LCG's state before and after.
    pub states: Option<[u64; 2]>,
    pub uniform: f64,
}

#[derive(Clone, Debug)]
pub struct TestResult {
    pub name: &'static str,
    pub subject: &'static str,
    /// `None` while there are too few values.
    pub outcome: Option<Outcome>,
}

impl TestResult {
    pub fn passed(&self) -> Option<bool> {
        self.outcome.map(|outcome| outcome.verdict == Verdict::Pass)
    }

    pub fn p_text(&self) -> String {
        match self.outcome.map_or(f64::NAN, |outcome| outcome.p) {
            p if p < 1e-99 => "<1e-99".into(),
            p if p >= 1e-3 => format!("{p:.3}"),
            p => number::significant(p, 1),
        }
    }

    pub fn verdict_text(&self) -> &'static str {
        self.outcome.map_or("too few", |outcome| outcome.verdict.word())
    }
}

#[derive(Clone, Debug)]
pub struct Report {
    pub generator: Generator,
    pub samples: u64,
    /// Of an LCG.
    pub period: Option<u128>,
    /// The period of any generator, in few characters.
    pub period_text: String,
    pub period_reason: String,
    /// Of an LCG, in 2 to 6 dimensions.
    pub spectral: Vec<Planes>,
    pub tests: Vec<TestResult>,
    pub warnings: Vec<Warning>,
}

impl Report {
    /// What follows from the generator's constants and its seed.
    pub fn of(generator: Generator, seed: u64) -> Self {
        let mut period = None;
        let mut spectral = Vec::new();
        let known = |period: &str, reason: &str| (period.to_owned(), reason.to_owned());
        let (period_text, period_reason) = match generator {
            Generator::Xoshiro => known("2^256-1", "Each of 16 lanes visits every nonzero state."),
            Generator::Pcg64 => known("2^128", "A full-period LCG of 128 bits, scrambled."),
            Generator::ChaCha => known("2^67", "A cipher turns a 64-bit counter into 8 values."),
            Generator::Mt19937 => known("2^19937-1", "It visits every nonzero state."),
            Generator::Lcg(lcg) => {
                let length = lcg.period(seed);
                (period, spectral) = (Some(length), lcg.spectral());
                (compact(length), lcg.period_reason(seed, length))
            }
        };
        let tests = Vec::new();
        let warnings = Vec::new();
        Self {
            generator,
            samples: 0,
            period,
            period_text,
            period_reason,
            spectral,
            tests,
            warnings,
        }
    }

    /// The report after the battery has seen `samples` values.
    pub fn tested(&self, battery: &Battery, samples: u64) -> Self {
        let tests = battery.tests().map(|test| TestResult {
            name: test.name(),
            subject: test.subject(),
            outcome: test.outcome(),
        });
        let mut report = Self { samples, tests: tests.collect(), ..self.clone() };
        if self.period.is_some_and(|period| u128::from(samples) > period) {
            let message = format!(
                "The values repeat after {}, so the tests see the same ones again. Draw fewer \
                 with -n, or use a longer period.",
                self.period_text
            );
            report.warnings.push(Warning::new(Code::Period, message));
        }
        if let Some(first) = report.failures().first() {
            let message = format!(
                "Chance cannot explain the {first} test (odds below {}). Simulate with \
                 another generator, such as xoshiro.",
                number::exact(THRESHOLD)
            );
            report.warnings.push(Warning::new(Code::FailedTest, message));
        }
        report
    }

    pub fn failures(&self) -> Vec<&'static str> {
        self.tests.iter().filter(|t| t.passed() == Some(false)).map(|test| test.name).collect()
    }

    /// The battery's verdict in a few words.
    pub fn tally(&self) -> String {
        let judged = self.tests.iter().filter_map(TestResult::passed).count();
        match self.failures().len() {
            0 if judged == 0 => "no test yet".into(),
            0 => format!("passes {judged} of {judged}"),
            failed => format!("fails {failed} of {judged}"),
        }
    }
}

/// Whole numbers that can pass 2^53 are written as strings.
impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let by_dimension = |field: fn(&Planes) -> serde_json::Value| {
            let entries = self.spectral.iter().map(|p| (p.normal.len().to_string(), field(p)));
            self.period.map(|_| entries.collect::<serde_json::Map<_, _>>())
        };
        let test = |test: &TestResult| json!({"name": test.name, "p": test.outcome.map(|o| o.p), "passed": test.passed()});
        json!({
            "method": self.generator.to_string(),
            "samples": self.samples,
            "period": self.period.map(|period| period.to_string()),
            "period_reason": self.period_reason,
            "spectral": by_dimension(|planes| planes.nu_squared.to_string().into()),
            "planes": by_dimension(|planes| planes.count.to_string().into()),
            "merit": by_dimension(|planes| planes.merit.into()),
            "tests": self.tests.iter().map(test).collect::<Vec<_>>(),
            "warnings": self.warnings,
        })
        .serialize(serializer)
    }
}
