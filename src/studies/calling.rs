//! What a session does differently when its problem calls a program.
//!
//! A signal or the time limit ends the calls in flight, and leaves the study in the middle of a
//! stride. So the findings are kept after each whole stride, and stand for the run from then on.

use std::path::Path;
use std::time::{Duration, Instant};

use super::{Context, Detail, Mode, Progress, Snapshot, Status};
use crate::error::{Error, Result};
use crate::problem::Settings;
use crate::problem::options::{CACHE, MAX_TIME, PROGRAM, SAMPLES};
use crate::program::{DEFAULT_BUDGET, Halt, Launch, Program};
use crate::text::number::count_literal;

/// The calls for each step are measured once this share of the budget is behind. Before that,
/// pilot runs would make them look too many.
const MEASURED_SHARE: f64 = 0.1;

pub struct Calling {
    pub program: Program,
    /// How much the kept findings hold.
    pub detail: Detail,
    /// The findings after the last whole stride.
    pub kept: Option<Snapshot>,
}

impl Calling {
    /// Gives `settings` their program if they call one, and takes its options away if they do not.
    pub fn attach(
        settings: &mut Settings,
        context: &Context,
        copies: usize,
    ) -> Result<Option<Self>> {
        let Some(command) = settings.text(&PROGRAM).filter(|_| settings.calls_program()) else {
            [&PROGRAM, &CACHE].into_iter().for_each(|option| settings.unset(option));
            return Ok(None);
        };
        let program = Program::new(Launch {
            command,
            cache: settings.text(&CACHE).map(Path::new),
            seed: settings.seed()?,
            copies,
            cancel: context.cancel.clone(),
            interrupt: context.interrupt.clone(),
            observer: context.observer.clone(),
        })?;
        settings.program = Some(program.clone());
        // A time lifts the cap. So does a tolerance, but not in the explorer.
        let is_lifted = settings.has(&MAX_TIME)
            || context.mode == Mode::Headless && settings.tolerance()?.is_some();
        if !settings.has(&SAMPLES) && !is_lifted {
            settings.set(&SAMPLES, count_literal(DEFAULT_BUDGET));
        }
        let detail = if context.wants_pictures() { Detail::Screen } else { Detail::Report };
        Ok(Some(Self { program, detail, kept: None }))
    }

    pub fn is_interrupted(&self) -> bool {
        matches!(self.program.halt(), Some(Halt::Interrupted))
    }

    pub fn begin_stride(&self, progress: Progress, seconds_left: Option<f64>) {
        let time_left =
            seconds_left.and_then(|left| Duration::try_from_secs_f64(left.max(0.0)).ok());
        let deadline = time_left.and_then(|left| Instant::now().checked_add(left));
        let expected = progress.budget.map(|budget| {
            let is_measured = progress.steps as f64 >= MEASURED_SHARE * budget as f64;
            let each = self.program.calls().answers() as f64 / progress.steps.max(1) as f64;
            budget.saturating_mul(if is_measured { (each.round() as u64).max(1) } else { 1 })
        });
        self.program.begin_stride(deadline, expected);
    }

    /// Where the run stands if the program has halted, which overrides whatever the study made of
    /// the missing answers.
    pub fn halted(&self) -> Option<Result<Status>> {
        Some(match (self.program.halt()?, &self.kept) {
            (Halt::Failed(error), _) => Err(error),
            (Halt::OutOfTime, Some(_)) => Ok(Status::Done),
            (Halt::Interrupted, Some(_)) => Ok(Status::Running),
            (Halt::Interrupted, None) => Err(Error::abandoned()),
            (Halt::OutOfTime, None) => {
                let count = self.program.calls().count();
                let message =
                    format!("--max-time ran out after {count}, before the first estimate");
                Err(Error::run(message).with_hint(
                    "Allow more time. With --cache FILE, a later run goes on from this one's calls.",
                ))
            }
        })
    }
}
