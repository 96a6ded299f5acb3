//! Turns records into rows of numbers, once the layout is known.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::cell::{self, Cell, Decimal};
use super::column::Kind;
use super::layout::{Layout, ambiguous_comma};
use super::record::{Delimiter, Field, fields};
use crate::error::{Error, Result};
use crate::text::excerpt;

/// A block of rows, with one value for each of the table's columns.
///
/// A missing value is NaN. Text is a number that stands for it, so that it can label a chain.
#[derive(Default)]
pub struct Rows {
    values: Vec<f64>,
    lines: Vec<u64>,
    /// The blank lines since the last block, up to this block's last row.
    pub(super) blank_lines: Vec<Range<u64>>,
}

impl Rows {
    pub fn len(&self) -> usize {
        self.lines.len()
    }

    pub fn clear(&mut self) {
        self.values.clear();
        self.lines.clear();
        self.blank_lines.clear();
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = f64>, line: u64) {
        self.values.extend(row);
        self.lines.push(line);
    }

    /// Appends whole rows that lie on consecutive `lines`.
    pub(super) fn extend(&mut self, values: &[f64], lines: Range<u64>) {
        self.values.extend_from_slice(values);
        self.lines.extend(lines);
    }

    /// The line of the file that each row starts on.
    pub fn lines(&self) -> &[u64] {
        &self.lines
    }

    fn width(&self) -> usize {
        self.values.len().checked_div(self.len()).unwrap_or(1)
    }

    /// Each row with its line.
    pub fn iter(&self) -> impl Iterator<Item = (&[f64], u64)> {
        self.values.chunks_exact(self.width()).zip(self.lines.iter().copied())
    }

    pub fn column(&self, index: usize) -> impl Iterator<Item = f64> {
        self.values.chunks_exact(self.width()).map(move |row| row[index])
    }
}

/// The number that stands for a cell of text.
pub fn label(text: &[u8]) -> f64 {
    if text.is_empty() { f64::NAN } else { (FxBuildHasher.hash_one(text) >> 11) as f64 }
}

/// What a column of data holds besides its values.
#[derive(Default)]
pub struct DataColumn {
    /// Each label, and the number that stands for it in the rows. They count from 0 as they appear.
    pub labels: FxHashMap<String, usize>,
    /// The first reason why the column cannot be used.
    pub fault: Option<Error>,
}

impl DataColumn {
    pub fn new(name: &str, is_repeated: bool) -> Self {
        let fault = is_repeated.then(|| {
            Error::input(format!("more than one column is named `{name}`"))
                .with_hint("Give each column its own name.")
        });
        Self { labels: FxHashMap::default(), fault }
    }

    pub fn number_of(&mut self, label: String) -> f64 {
        if cell::is_missing_label(label.as_bytes()) {
            return f64::NAN;
        }
        let count = self.labels.len();
        *self.labels.entry(label).or_insert(count) as f64
    }
}

impl Layout {
    /// Reads one record in any spelling, or says what is wrong with it.
    pub fn read_record(&mut self, record: &[u8], line: u64, rows: &mut Rows) -> Result<()> {
        let outcome = self.read_fields(record, line, &mut rows.values);
        match outcome {
            Ok(()) => rows.lines.push(line),
            Err(_) => rows.values.truncate(rows.len() * self.columns.len()),
        }
        outcome
    }

    fn read_fields(&mut self, record: &[u8], line: u64, values: &mut Vec<f64>) -> Result<()> {
        let mut cells = fields(record, self.delimiter);
        let mut outcome = Ok(());
        for index in 0..self.columns.len() {
            match cells.next() {
                Some(field) => match self.value(field, index, line) {
                    Ok(value) => values.push(value),
                    Err(error) => outcome = outcome.and(Err(error)),
                },
                None if self.columns[index].kind == Kind::Ignored => values.push(f64::NAN),
                None => return Err(self.ragged(record, line)),
            }
        }
        if cells.any(|field| !field.bytes.is_empty()) {
            return Err(self.ragged(record, line));
        }
        outcome
    }

    /// The value of a cell in the column at `index`.
    pub(super) fn value(&mut self, field: Field, index: usize, line: u64) -> Result<f64> {
        let Some(data) = &mut self.data else { return self.parse(field, index, line) };
        let kind = &mut self.columns[index].kind;
        if *kind == Kind::Empty && cell::parse_either(field.bytes) == Cell::Text {
            *kind = Kind::Text;
        }
        if *kind == Kind::Text {
            return Ok(data[index].number_of(field.text()));
        }
        let error = match self.parse(field, index, line) {
            Ok(value) => return Ok(value),
            Err(error) => error,
        };
        // Another column may have set the table's decimal mark, and that column must not matter.
        if let Cell::Number(value) = cell::parse_either(field.bytes)
            && !cell::is_ambiguous(field.bytes)
        {
            return Ok(value);
        }
        if let Some(data) = &mut self.data {
            data[index].fault.get_or_insert(error);
        }
        Ok(f64::NAN)
    }

    fn parse(&mut self, field: Field, index: usize, line: u64) -> Result<f64> {
        let kind = &mut self.columns[index].kind;
        if matches!(kind, Kind::Text | Kind::Ignored) {
            return Ok(label(field.bytes));
        }
        match cell::parse(field.bytes, self.decimal.unwrap_or(Decimal::Point)) {
            Cell::Number(value) => {
                *kind = Kind::Number;
                Ok(value)
            }
            Cell::Missing => Ok(f64::NAN),
            Cell::Text if cell::parse_either(field.bytes).is_number() => {
                let may_be_first_fraction = self.decimal.is_none()
                    && matches!(self.delimiter, Delimiter::SEMICOLON | Delimiter::TAB);
                if cell::is_ambiguous(field.bytes) && field.bytes.contains(&b',') {
                    return Err(ambiguous_comma(line, field));
                }
                if !may_be_first_fraction {
                    let text = field.text();
                    let message =
                        format!("line {line}: `{text}` has another decimal mark than the rest");
                    return Err(Error::input(message).with_hint(
                        "Use points or commas throughout, and the same cells in each row.",
                    ));
                }
                self.decimal = Some(Decimal::Comma);
                self.parse(field, index, line)
            }
            Cell::Text if *kind == Kind::Empty => Ok(f64::NAN),
            Cell::Text => {
                let text = excerpt(&field.text(), 40);
                let name = &self.columns[index].name;
                let hint = match line == 1 {
                    true => "If that line is the header, pass --header yes.",
                    false => "Write NA for a missing value, and start other lines with #.",
                };
                let message = format!("line {line}: `{text}` in column `{name}` is not a number");
                Err(Error::input(message).with_hint(hint))
            }
        }
    }

    fn ragged(&self, record: &[u8], line: u64) -> Error {
        let count = fields(record, self.delimiter).count();
        let width = self.columns.len();
        let cells = if count == 1 { "cell" } else { "cells" };
        let text = excerpt(&super::decode::text(record), 40);
        Error::input(format!(
            "line {line} has {count} {cells}, but the table has {width}: `{text}`"
        ))
        .with_hint("Give each row the same cells, and start other lines with #.")
    }
}
