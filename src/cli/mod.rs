//! The command line: arguments, headless runs and reports.

mod arguments;
pub mod headless;
mod progress;
pub mod text;
mod words;

use std::io::Write;

pub use arguments::{Format, Job, Looks, Request, parse};

use crate::error::{Error, ErrorKind, Result};
use crate::problem::course;
use crate::studies::{self, Snapshot};

/// The exit codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Done = 0,
    Failure = 1,
    BadInput = 2,
    Warned = 3,
    Interrupted = 130,
}

impl Exit {
    /// The code for a run that ended with `snapshot`.
    pub fn of(snapshot: &Snapshot, strict: bool) -> Self {
        if strict && snapshot.has_warnings() { Self::Warned } else { Self::Done }
    }

    /// Prints `error`, and returns its exit code.
    pub fn reporting(error: &Error) -> Self {
        let exit = match error.kind() {
            ErrorKind::Abandoned => return Self::Done,
            ErrorKind::Input => Self::BadInput,
            ErrorKind::Run => Self::Failure,
        };
        complain(&format!("error: {error}\n"));
        exit
    }
}

/// Writes to standard output. Unlike `print!`, it does not panic on a closed pipe.
pub fn print(text: &str) -> Result<()> {
    let mut stdout = std::io::stdout().lock();
    let written = stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush());
    written.map_err(|error| Error::writing("the report", &error))
}

/// Writes to standard error; if that fails, there is nowhere left to say so.
pub fn complain(text: &str) {
    let _ = std::io::stderr().write_all(text.as_bytes());
}

pub fn render(snapshot: &Snapshot, format: Format) -> Result<String> {
    match format {
        Format::Text => Ok(text::report(snapshot)),
        Format::Json => serde_json::to_string(snapshot)
            .map(|json| json + "\n")
            .map_err(|error| Error::run(format!("cannot write the report: {error}"))),
    }
}

/// The gallery as a table, in the order of the course.
pub fn examples() -> Result<String> {
    let row = |studies::Example { name, chapter, settings }| {
        vec![name.to_owned(), settings.view, settings.title, chapter]
    };
    let rows = Vec::from_iter(studies::examples()?.into_iter().map(row));
    Ok(text::table(&["name", "view", "title", "chapter"], &rows)
        + "\nOpen one with `mcview -e NAME`, or walk through them with `mcview tour`.\n")
}

/// The tour as text, from stop `first` on.
pub fn tour(stops: &[course::Stop], first: usize) -> Result<String> {
    let mut printed = String::new();
    for (number, stop) in (1..).zip(stops).skip(first) {
        let title = studies::example(&stop.example)?.title;
        printed += &format!("{number}. {}: {title} (mcview tour {})\n", stop.chapter, stop.example);
        for (label, words) in stop.parts() {
            printed += &format!("   {label:7}{words}\n");
        }
        printed.push('\n');
    }
    Ok(printed)
}

pub fn completions(shell: clap_complete::Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut arguments::command(), "mcview", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}
