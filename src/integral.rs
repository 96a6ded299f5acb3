//! The library's interface: build an integral, run it, read the report.

use crate::error::{Error, Result};
use crate::problem::Settings;
use crate::problem::options::{FORMULA, METHOD, SAMPLES, SEED, VAR};
use crate::stats::Warning;
use crate::studies::{Context, Detail, Findings, Session, Status, integrate};
use crate::text::suggestion;

/// An integral or an expectation, stated as on the command line.
#[derive(Clone, Debug)]
#[must_use]
pub struct Integral {
    formula: String,
    options: Vec<(String, String)>,
}

/// What an [`Integral`] came to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The command that gives the same digits.
    pub command: String,
    /// One for each method, in the order that they were named.
    pub results: Vec<Estimate>,
}

/// One method's answer. A number that is not known is NaN.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The method's name.
    pub method: String,
    /// Evaluations spent, pilots included.
    pub samples: u64,
    /// The estimate itself.
    pub estimate: f64,
    /// Its standard error.
    pub std_error: f64,
    /// The interval's lower and upper ends.
    pub interval: [f64; 2],
    /// Reasons not to trust the interval.
    pub warnings: Vec<Warning>,
}

impl Integral {
    /// The integral of `formula` over the variables that [`Integral::var`] declares.
    pub fn new(formula: &str) -> Self {
        Self { formula: formula.to_owned(), options: Vec::new() }
    }

    /// Adds a declaration: `x in 0..1`, `z ~ normal(0, 1)` or `k = 10`.
    pub fn var(self, declaration: &str) -> Self {
        self.option(VAR.name, declaration)
    }

    /// Names the methods, as `-m` does.
    pub fn method(self, list: &str) -> Self {
        self.option(METHOD.name, list)
    }

    /// Sets the budget of evaluations for each method.
    pub fn samples(self, budget: u64) -> Self {
        self.option(SAMPLES.name, &budget.to_string())
    }

    /// Sets the seed, which is otherwise random.
    pub fn seed(self, seed: u64) -> Self {
        self.option(SEED.name, &seed.to_string())
    }

    /// Gives any option of `mcview integrate` by its long name, such as `proposal` or `rel-tol`.
    pub fn option(mut self, name: &str, value: &str) -> Self {
        self.options.push((name.to_owned(), value.to_owned()));
        self
    }

    fn settings(&self) -> Result<Settings> {
        let mut settings = Settings::new(integrate::VIEW.name);
        let known = integrate::VIEW.all_options();
        settings.set(&FORMULA, &self.formula);
        for (name, value) in &self.options {
            let option = known.iter().find(|option| option.name == name).ok_or_else(|| {
                Error::input(format!("there is no option `{name}`"))
                    .with_hint(suggestion(name, known.iter().map(|option| option.name)))
            })?;
            settings
                .set_list(option, [settings.list(option), std::slice::from_ref(value)].concat());
        }
        Ok(settings)
    }

    /// Runs it to its end, on every core unless the `threads` option says otherwise.
    pub fn run(&self) -> Result<Report> {
        let mut session = Session::start(self.settings()?, &Context::default())?;
        while session.advance(u64::MAX)? != Status::Done {}
        let snapshot = session.snapshot(Detail::Report);
        let Findings::Integrate(findings) = snapshot.findings else {
            return Err(Error::run("the run gave no integral"));
        };
        let results = findings.results.into_iter().map(|found| Estimate {
            method: found.method,
            samples: found.samples,
            estimate: found.estimate,
            std_error: found.std_error,
            interval: found.interval,
            warnings: found.warnings,
        });
        Ok(Report { command: snapshot.command, results: results.collect() })
    }
}
