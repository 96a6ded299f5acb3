//! Reads one table of any format, a block of rows at a time, without ever waiting for input.

use std::path::Path;

use super::coda::Coda;
use super::npy::{self, Npy};
use super::rows::DataColumn;
use super::source::{Chunk, Options};
use super::stream::{Stream, display_name};
use super::text::TextTable;
use super::{Column, Rows};
use crate::error::{Error, Result};

/// What to expect of the next [`Reader::read`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Reading,
    /// Nothing more has been written yet.
    Waiting,
    Ended,
    /// The followed file was truncated or replaced, so its rows so far are stale.
    Rewritten,
}

enum Table {
    /// No bytes have come yet.
    Unknown,
    Text(Box<TextTable>),
    Npy(Npy),
    Coda(Box<Coda>),
}

pub struct Reader {
    name: String,
    options: Options,
    stream: Stream,
    table: Table,
    failure: Option<Error>,
}

impl Reader {
    /// Opens a file or a pipe. `-` is stdin.
    pub fn open(path: &Path, options: Options) -> Result<Self> {
        let name = display_name(path);
        let mut stream = Stream::open(path, options.follow)?;
        let mut table = Table::Unknown;
        if let Some(coda) = Coda::beside(path).map_err(|error| error.within(&name))? {
            // No row is whole before the last variable, so there is nothing to follow.
            stream = Stream::open(path, false)?;
            table = Table::Coda(Box::new(coda));
        }
        Ok(Self { name, options, stream, table, failure: None })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The table's columns. There are none until enough of it has come.
    pub fn columns(&self) -> &[Column] {
        match &self.table {
            Table::Unknown => &[],
            Table::Text(text) => text.columns(),
            Table::Npy(npy) => npy.columns(),
            Table::Coda(coda) => coda.columns(),
        }
    }

    /// What was assumed or left out, as sentences for the report.
    pub fn notes(&self) -> Vec<String> {
        match &self.table {
            Table::Unknown => Vec::new(),
            Table::Text(text) => text.notes(),
            Table::Npy(npy) => npy.notes(),
            Table::Coda(coda) => coda.notes(),
        }
    }

    fn text(&self) -> Option<&TextTable> {
        match &self.table {
            Table::Text(text) => Some(text),
            _ => None,
        }
    }

    /// Whether the rows are lines of text.
    pub fn is_text(&self) -> bool {
        self.text().is_some()
    }

    /// What [`Rows::lines`] counts: lines of text, or rows of an array.
    pub fn row_word(&self) -> &'static str {
        if self.is_text() { "line" } else { "row" }
    }

    /// How many rows of Stan's warm-up were left out.
    pub fn warmup(&self) -> u64 {
        self.text().map_or(0, TextTable::warmup)
    }

    /// Which of several Stan files, joined end to end, the last rows came from.
    pub fn run(&self) -> usize {
        self.text().map_or(0, TextTable::run)
    }

    /// The labels and faults of each column of a text table that was read as data.
    pub(super) fn take_data_columns(&mut self) -> Vec<DataColumn> {
        match &mut self.table {
            Table::Text(text) => text.take_data_columns(),
            _ => Vec::new(),
        }
    }

    pub fn is_live(&self) -> bool {
        self.stream.is_live()
    }

    /// Sleeps for a moment, or until there is more to read.
    pub fn wait(&self) {
        self.stream.wait();
    }

    /// Replaces `rows` with up to `limit` more, from a few chunks of input at most. The rows above a
    /// broken line are delivered first, and its error by the next call.
    pub fn read(&mut self, rows: &mut Rows, limit: usize) -> Result<Status> {
        rows.clear();
        if let Some(error) = &self.failure {
            return Err(error.clone());
        }
        self.advance(rows, limit).or_else(|error| {
            self.failure = Some(error.within(&self.name));
            Ok(Status::Reading)
        })
    }

    fn advance(&mut self, rows: &mut Rows, limit: usize) -> Result<Status> {
        match &mut self.table {
            Table::Text(text) => text.read(&mut self.stream, rows, limit),
            Table::Npy(npy) => npy.read(&mut self.stream, rows, limit),
            Table::Coda(coda) => coda.read(&mut self.stream, rows, limit),
            Table::Unknown => {
                let mut start = Vec::new();
                match self.stream.read(&mut start)? {
                    Chunk::Nothing => return Ok(Status::Waiting),
                    Chunk::Rewritten => return Ok(Status::Rewritten),
                    Chunk::Bytes | Chunk::End | Chunk::Gap(_) => {}
                }
                self.table = match start.starts_with(npy::MAGIC) {
                    true => Table::Npy(Npy::default()),
                    false => Table::Text(Box::new(TextTable::new(self.options))),
                };
                self.stream.unread(start);
                self.advance(rows, limit)
            }
        }
    }
}
