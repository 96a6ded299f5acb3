//! The one error type: what happened, where in the user's text, and what to try.

use std::fmt;
use std::ops::Range;

use unicode_width::UnicodeWidthStr;

use crate::text::plain;

/// The result of anything that can fail for a reason the user should read.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Which kind of failure an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The problem or an option is wrong.
    Input,
    /// The run failed: a NaN, or a file that cannot be written.
    Run,
    /// Nobody wants the result any more: the output pipe closed, or the run was replaced.
    Abandoned,
}

/// A failure, worded for the person who typed the problem.
#[derive(Clone, Debug, thiserror::Error)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    place: Option<Box<Place>>,
    hint: Option<String>,
    cause: Option<Box<Cause>>,
    /// Lines that another program wrote.
    quotation: Box<[String]>,
}

/// The reason for an error, for the few callers that act on it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    /// A formula uses this name, which has no declaration.
    Undeclared(String),
}

/// A byte range in one piece of the user's text.
#[derive(Clone, Debug)]
pub struct Place {
    pub text: String,
    pub span: Range<usize>,
}

impl Error {
    fn new(kind: ErrorKind, message: String) -> Self {
        Self { kind, message, place: None, hint: None, cause: None, quotation: Box::default() }
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message.into())
    }

    pub(crate) fn run(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Run, message.into())
    }

    pub(crate) fn abandoned() -> Self {
        Self::new(ErrorKind::Abandoned, "the run was abandoned".into())
    }

    /// A failure to write to `destination`. A closed pipe is no failure: the reader has enough.
    pub(crate) fn writing(destination: &str, error: &std::io::Error) -> Self {
        match error.kind() {
            std::io::ErrorKind::BrokenPipe => Self::abandoned(),
            _ => Self::run(format!("cannot write {destination}: {error}")),
        }
    }

    /// Points at `span` of `text`, unless the error already has a place.
    pub(crate) fn at(mut self, text: &str, span: Range<usize>) -> Self {
        self.place.get_or_insert_with(|| Box::new(Place { text: text.to_owned(), span }));
        self
    }

    pub(crate) fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.hint = Some(hint.into());
        self
    }

    pub(crate) fn quoting(mut self, lines: Vec<String>) -> Self {
        self.quotation = lines.into();
        self
    }

    pub(crate) fn with_cause(mut self, cause: Cause) -> Self {
        self.cause = Some(Box::new(cause));
        self
    }

    /// The undeclared name that caused the error, if one did.
    pub(crate) fn undeclared_name(&self) -> Option<&str> {
        let Cause::Undeclared(name) = self.cause.as_deref()?;
        Some(name)
    }

    /// Says which file or option the error is in.
    pub(crate) fn within(mut self, context: &str) -> Self {
        self.message = format!("{context}: {}", self.message);
        self
    }

    /// Whose fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn message(&self) -> &str {
        &self.message
    }

    pub(crate) fn place(&self) -> Option<&Place> {
        self.place.as_deref()
    }

    pub(crate) fn hint(&self) -> Option<&str> {
        self.hint.as_deref()
    }
}

impl Place {
    /// The text around the span, at most about `width` columns of it, and carets under the span.
    pub fn lines(&self, width: usize) -> [String; 2] {
        let part = |range: Range<usize>| self.text.get(range).map(plain).unwrap_or_default();
        let before = part(0..self.span.start);
        let skipped = before.chars().count().saturating_sub(width / 2);
        let before = match skipped {
            _ if self.text.width() <= width => before,
            0 => before,
            _ => format!("...{}", before.chars().skip(skipped).collect::<String>()),
        };
        let room = width.saturating_sub(before.width()).max(1);
        let rest = crate::text::excerpt(&part(self.span.start..self.text.len()), room);
        let carets = "^".repeat(part(self.span.clone()).width().clamp(1, room));
        [format!("{before}{rest}"), format!("{}{carets}", " ".repeat(before.width()))]
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", plain(&self.message))?;
        for line in self.place.iter().flat_map(|place| place.lines(72)) {
            write!(f, "\n    {line}")?;
        }
        self.quotation.iter().try_for_each(|line| write!(f, "\n  | {}", plain(line)))?;
        self.hint.iter().try_for_each(|hint| write!(f, "\n{}", plain(hint)))
    }
}
