//! One study a view: it advances by a budget, and describes itself as plain data.

pub mod anova;
mod calling;
mod describe;
pub mod filter;
pub mod importance;
pub mod integrate;
pub mod mcmc;
pub mod quadrature;
pub mod resample;
pub mod rng;
pub mod sample;
mod session;
pub mod shared;
pub mod sweep;
pub mod trials;
mod view;
pub mod watch;
mod wording;

use std::time::Duration;

use serde::Serialize;

pub use describe::{Describe, ViewKey, Viewer};
pub use session::{Session, Snapshot};
pub use view::{Example, View, example, examples, open_problem};

use crate::cancel::Cancel;
use crate::error::Result;
pub use crate::methods::Skipped;
pub use crate::output::Sink;
use crate::problem::options::{ABS_TOL, MAX_TIME, REL_TOL, SAMPLES};
use crate::problem::{MAX_SAMPLES, Settings};
use crate::program::Observer;
use crate::report::Report;
use crate::stats::Warning;
use crate::text::number;

/// Declares the views, in the order of the tabs. Each module has a `VIEW`, and a `Findings`
/// that serialises to the view's JSON fields, lists its `warnings()`, and implements [`Describe`].
macro_rules! views {
    ($($variant:ident: $module:ident,)*) => {
        pub static VIEWS: &[&View] = &[$(&$module::VIEW),*];

        /// What a study has found so far.
        #[derive(Clone, Debug, Serialize)]
        #[serde(untagged)]
        pub enum Findings {
            $($variant(Box<$module::Findings>)),*
        }

        impl Findings {
            pub fn warnings(&self) -> Vec<&Warning> {
                match self {
                    $(Self::$variant(findings) => findings.warnings()),*
                }
            }

            pub fn report(&self, viewers: &Viewers) -> Report {
                match self {
                    $(Self::$variant(findings) => findings.report(&viewers.$module)),*
                }
            }

            /// Selects a row of the summary's table.
            pub fn select(&self, row: Option<usize>, viewers: &mut Viewers) {
                match self {
                    $(Self::$variant(_) => viewers.$module.row = row),*
                }
            }

            /// Hands the view one of its own keys.
            pub fn press(&self, key: char, viewers: &mut Viewers, settings: &mut Settings) {
                match self {
                    $(Self::$variant(findings) => findings.press(key, &mut viewers.$module, settings)),*
                }
            }
        }

        /// What the reader has chosen in each view. The default is that of a headless run.
        #[derive(Default)]
        pub struct Viewers {
            $($module: Viewer<<$module::Findings as Describe>::State>),*
        }

        impl Viewers {
            /// The viewers of a new explorer.
            pub fn live() -> Self {
                Self { $($module: Viewer { is_live: true, ..Viewer::default() }),* }
            }
        }

        impl View {
            /// Its own keys, and what a row of its table is.
            pub fn keys(&self) -> (&'static [ViewKey], &'static str) {
                $(if self.name == $module::VIEW.name {
                    return (<$module::Findings>::KEYS, <$module::Findings>::ROWS);
                })*
                (&[], "")
            }

            /// What the shared sweep leads with, if the view has it.
            pub fn swept_quantity(&self) -> Option<sweep::Quantity> {
                $(if self.name == $module::VIEW.name {
                    return <$module::Findings>::SWEPT;
                })*
                None
            }
        }

        $(impl From<$module::Findings> for Findings {
            fn from(findings: $module::Findings) -> Self {
                Self::$variant(Box::new(findings))
            }
        })*
    };
}

views! {
    Integrate: integrate,
    Sample: sample,
    Importance: importance,
    Resample: resample,
    Trials: trials,
    Quadrature: quadrature,
    Anova: anova,
    Rng: rng,
    Watch: watch,
    Mcmc: mcmc,
    Filter: filter,
}

/// Who drives a study.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    /// Only the last findings matter.
    #[default]
    Headless,
    /// Every step is watched.
    Explorer,
}

/// How much a description of a study holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    /// Every field of the reports, and no pictures.
    Report,
    /// Pictures too, and everything of bounded size.
    Screen,
}

/// What a study is given besides its settings.
#[derive(Clone, Default)]
pub struct Context {
    pub mode: Mode,
    /// To be checked every few milliseconds of work.
    pub cancel: Cancel,
    /// Ends a program's calls in flight, for a run whose result so far is still wanted.
    pub interrupt: Cancel,
    /// Told of a program's calls while a stride lasts.
    pub observer: Option<Observer>,
    /// Where `--out` goes. Only headless runs have one.
    pub out: Option<Sink>,
    /// Whether the session chose the seed, since the user gave none.
    pub is_seed_drawn: bool,
    /// Whether the last findings of a headless run will be drawn.
    pub is_plotted: bool,
}

impl Context {
    /// Whether the study should keep what only its pictures need.
    pub fn wants_pictures(&self) -> bool {
        self.mode == Mode::Explorer || self.is_plotted
    }

    /// The budget: `-n` if given, else `explorer` or `headless` by the mode. A time lifts that cap.
    /// So does a tolerance, but not in the explorer, where a forgotten window must come to rest.
    pub fn budget(&self, settings: &Settings, headless: u64, explorer: u64) -> Result<u64> {
        Ok(settings.samples()?.unwrap_or(match self.mode {
            _ if settings.has(&MAX_TIME) => MAX_SAMPLES,
            Mode::Explorer => explorer,
            Mode::Headless if settings.has(&ABS_TOL) || settings.has(&REL_TOL) => MAX_SAMPLES,
            Mode::Headless => headless,
        }))
    }
}

/// Where a study stands after a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Running,
    /// It has nothing to do until more input comes.
    Waiting,
    Done,
}

/// How far a study has come.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Progress {
    /// Steps taken, in the unit of [`Study::advance`].
    pub steps: u64,
    /// What a step is, in the plural: "samples", "repeats".
    pub unit: &'static str,
    /// The steps at which it stops, where that is known.
    pub budget: Option<u64>,
    /// Evaluations made over all methods, for the rate.
    pub evaluations: u64,
}

/// The work behind one view.
pub trait Study: Send {
    /// Takes about `steps` more steps, on the current thread pool. The findings at a given step
    /// never depend on how the way there was cut into calls.
    fn advance(&mut self, steps: u64) -> Result<Status>;

    fn progress(&self) -> Progress;

    /// The fewest steps that are worth a call at full pace, where a call has a cost of its own.
    fn least_stride(&self) -> u64 {
        1
    }

    /// How long a changed problem may take to catch up before it is first shown, if a study that is
    /// only part of the way says little.
    fn head_start_time(&self) -> Option<Duration> {
        None
    }

    /// What is known now. It may be called before the first step.
    fn findings(&mut self, detail: Detail) -> Findings;

    /// Changes `settings` so that a headless run gives the present findings.
    fn pin(&self, settings: &mut Settings) {
        settings.unset(&MAX_TIME);
        settings.set(&SAMPLES, number::count_literal(self.progress().steps.max(1)));
    }

    /// The `--out` without which the command that reproduces the findings would not run.
    fn required_out(&self) -> Option<&str> {
        None
    }

    /// Writes whatever `--out` holds that could not be written along the way.
    fn finish(&mut self) -> Result<()> {
        Ok(())
    }
}
