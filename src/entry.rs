//! The entry point of the `mcview` command: from its arguments to its exit code.

use std::io::IsTerminal;
use std::process::ExitCode;

use crate::cli::{self, Exit, Job, Request, headless};
use crate::error::{Error, Result};
use crate::problem::course;
use crate::studies::integrate::shard;
use crate::{program, signals, tui};

/// Runs the `mcview` command on this process's arguments.
pub fn main() -> ExitCode {
    let exit = run().unwrap_or_else(|error| Exit::reporting(&error));
    program::end_all();
    signals::pass_on_ctrl_c();
    ExitCode::from(exit as u8)
}

fn run() -> Result<Exit> {
    crate::math::simd::limit()?;
    let arguments = std::env::args_os().skip(1).map(|argument| {
        argument.into_string().map_err(|bytes| {
            Error::input(format!("the argument `{}` is not valid UTF-8", bytes.display()))
        })
    });
    match cli::parse(arguments.collect::<Result<_>>()?)? {
        Request::Run(job) if is_headless(&job) => headless::run(&job),
        Request::Run(job) if is_dumb() => headless::run(&job.or_example()?),
        Request::Run(job) => tui::explore(job.settings, &job.looks),
        Request::Tour { stop, is_printed, looks } => {
            let stops = course::stops()?;
            let first = stop.map_or(Ok(0), |name| course::find(&stops, &name))?;
            if is_printed || is_dumb() || !std::io::stdout().is_terminal() {
                return cli::print(&cli::tour(&stops, first)?).map(|()| Exit::Done);
            }
            tui::tour(stops, first, &looks)
        }
        Request::Examples => cli::print(&cli::examples()?).map(|()| Exit::Done),
        Request::Completions(shell) => cli::print(&cli::completions(shell)).map(|()| Exit::Done),
        Request::Merge { files, format, strict } => {
            let snapshot = shard::merge(&files)?;
            cli::print(&cli::render(&snapshot, format)?)?;
            Ok(Exit::of(&snapshot, strict))
        }
        Request::Usage(usage) => {
            // A reader that closes the pipe early, as `head` does, is not an error.
            let _ = usage.print();
            Ok(if usage.use_stderr() { Exit::BadInput } else { Exit::Done })
        }
    }
}

fn is_headless(job: &Job) -> bool {
    job.format.is_some()
        || job.out.is_some()
        || job.plot.is_some()
        || headless::is_raw(job)
        || !std::io::stdout().is_terminal()
}

/// Whether the terminal cannot show the explorer.
fn is_dumb() -> bool {
    std::env::var_os("TERM").is_some_and(|term| term == "dumb")
}
