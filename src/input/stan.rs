//! What the comments of a Stan CSV file say about its rows.

use super::{Column, Purpose};
use crate::error::{Error, Result};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Method {
    #[default]
    Sample,
    /// The first row is the mean of the approximation, and the rest are draws from it.
    Variational,
    /// Pathfinder or Laplace. Every row is a draw from the approximation.
    Approximate,
    /// The rows are the optimiser's steps.
    Optimize,
}

/// The settings of one run.
#[derive(Default)]
struct Configuration {
    method: Method,
    saves_warmup: bool,
    has_fixed_parameters: bool,
    warmup: u64,
    thin: u64,
    is_finished: bool,
}

#[derive(Default)]
pub struct Stan {
    /// There is none unless Stan wrote the file.
    run: Option<Configuration>,
    /// How many of the next rows are not draws.
    rows_to_skip: u64,
    warmup_rows_skipped: u64,
}

impl Stan {
    /// Takes in one comment, such as `num_warmup = 1000 (Default)`, without its `#`.
    pub fn read(&mut self, comment: &str) {
        let (key, value) = comment.split_once('=').unwrap_or((comment, ""));
        let key = key.trim();
        let value = value.split_whitespace().next().unwrap_or_default();
        if key == "stan_version_major" {
            self.run = Some(Configuration::default());
        }
        let Some(run) = &mut self.run else { return };
        match (key, value) {
            ("method", "variational") => run.method = Method::Variational,
            ("method", "pathfinder" | "laplace") => run.method = Method::Approximate,
            ("method", "optimize" | "optim") => run.method = Method::Optimize,
            ("save_warmup", _) => run.saves_warmup = matches!(value, "1" | "true"),
            // RStan leaves out the `num_`.
            ("num_warmup" | "warmup", _) => run.warmup = value.parse().unwrap_or(0),
            ("thin", _) => run.thin = value.parse().unwrap_or(1),
            ("algorithm" | "sampler_t", _) => {
                run.has_fixed_parameters |= value.eq_ignore_ascii_case("fixed_param");
            }
            _ => run.is_finished |= key.starts_with("Elapsed Time"),
        }
    }

    pub fn is_stan(&self) -> bool {
        self.run.is_some()
    }

    fn method(&self) -> Method {
        self.run.as_ref().map_or(Method::Sample, |run| run.method)
    }

    /// Whether the sampler has written its closing comment.
    pub fn is_finished(&self) -> bool {
        self.run.as_ref().is_some_and(|run| run.is_finished)
    }

    /// Works out how many of the rows below a header with these `columns` are not draws.
    pub fn start_run(&mut self, columns: &[Column], purpose: Purpose) -> Result<()> {
        let Some(run) = &self.run else { return Ok(()) };
        let has = |name: &str| columns.iter().any(|column| column.name == name);
        // CmdStan turns to the fixed-parameter sampler for a model with no parameters, but its
        // comments still say `hmc`. Only the missing step size shows it.
        let is_fixed = run.has_fixed_parameters || (has("accept_stat__") && !has("stepsize__"));
        self.rows_to_skip = match run.method {
            Method::Optimize if purpose == Purpose::Draws => {
                return Err(Error::input(
                    "it is the output of Stan's optimiser, and holds no draws",
                )
                .with_hint("Run the model with `sample`, or with `laplace` around this mode."));
            }
            Method::Variational => 1,
            Method::Sample if run.saves_warmup && !is_fixed => run.warmup.div_ceil(run.thin.max(1)),
            _ => 0,
        };
        Ok(())
    }

    pub fn skips_next_row(&self) -> bool {
        self.rows_to_skip > 0
    }

    /// Counts off the next row if it is not a draw, and returns whether it did.
    pub fn skip_row(&mut self) -> bool {
        let is_skipped = self.skips_next_row();
        if is_skipped {
            self.rows_to_skip -= 1;
            self.warmup_rows_skipped += u64::from(self.method() == Method::Sample);
        }
        is_skipped
    }

    pub fn warmup_rows_skipped(&self) -> u64 {
        self.warmup_rows_skipped
    }

    pub fn note(&self) -> Option<String> {
        let approximate = "The draws are from an approximation to the posterior, and the error \
                           bars leave out the error of that approximation.";
        match self.method() {
            Method::Variational => Some(format!(
                "The first row is Stan's variational mean, and is left out. {approximate}"
            )),
            Method::Approximate => Some(approximate.to_owned()),
            Method::Sample | Method::Optimize => None,
        }
    }
}
