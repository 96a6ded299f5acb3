//! Works out from a table's first lines how it was saved: its delimiter, its decimal mark, where
//! its header and its numbers start, and which columns are text.

mod candidate;
mod delimiter;
mod header;

use header::Header;

use super::MAX_COLUMNS;
use super::cell::{self, Cell, Decimal};
use super::column::{Column, columns};
use super::record::{Delimiter, Field};
use crate::error::{Error, Result};
use crate::text::excerpt;
use crate::text::number::grouped;

/// What the caller knows of a table beforehand. The rest is worked out.
#[derive(Clone, Copy, Default)]
pub struct Format {
    pub delimiter: Option<Delimiter>,
    pub decimal: Option<Decimal>,
    /// Settles whether lines such as `1,5` are one number or two.
    pub expects_one_column: bool,
}

/// A record that is neither blank nor a comment, and the line that it starts on.
pub struct Line {
    pub number: u64,
    pub bytes: Vec<u8>,
}

pub struct Layout {
    pub delimiter: Delimiter,
    /// Unknown while every number is whole.
    pub decimal: Option<Decimal>,
    pub columns: Vec<Column>,
    pub header: Option<Vec<u8>>,
    /// The index of the first line that is a row.
    pub first_row: usize,
    /// What was assumed, for the report.
    pub notes: Vec<String>,
}

pub fn ambiguous_comma(line: u64, field: Field) -> Error {
    let text = field.text();
    Error::input(format!(
        "line {line}: the comma in `{text}` may be a decimal mark or mark thousands"
    ))
    .with_hint("Pass `--decimal comma`, or save the numbers without thousands marks.")
}

/// How many of `lines` hold nothing but numbers, under the delimiter that suits them best.
pub fn count_numeric(lines: &[Line]) -> usize {
    let is_numeric = |line: &&Line| {
        let mut parts = line.bytes.split(|byte| b",;| \t\"".contains(byte));
        parts.all(|part| cell::parse(part, Decimal::Point) != Cell::Text)
    };
    lines.iter().filter(is_numeric).count()
}

/// Says where the table starts, if lines above it were passed over.
fn start_note(lines: &[Line], header: Option<&Header>, first_row: usize) -> Option<String> {
    if first_row <= usize::from(header.is_some()) {
        return None;
    }
    let start = lines[first_row].number;
    Some(match header.map(|header| lines[header.index].number) {
        Some(line) => format!("The table starts at line {start}, with the names of line {line}."),
        None => format!("The table starts at line {start}."),
    })
}

/// Says that the only column's name may be a broken number.
fn odd_name_note(lines: &[Line], header: &Header) -> Option<String> {
    let [name] = &header.names[..] else { return None };
    let is_odd = !name.starts_with(char::is_alphabetic)
        || (name.ends_with(char::is_numeric) && name.contains(' '));
    is_odd.then(|| {
        let line = lines[header.index].number;
        let name = excerpt(name, 40);
        format!("Line {line}, `{name}`, is not a number, and is read as the column's name.")
    })
}

/// The layout of a table that starts with `lines`, or `None` if they hold no numbers.
/// `comment` is the last one above them, where NumPy puts the header.
pub fn detect(lines: &[Line], comment: &[u8], format: Format) -> Result<Option<Layout>> {
    let Some((candidate, doubt)) = delimiter::choose(lines, format) else { return Ok(None) };
    if candidate.width > MAX_COLUMNS {
        let line = lines[candidate.rows[0]].number;
        let limit = grouped(MAX_COLUMNS as u64);
        return Err(Error::input(format!(
            "line {line} has more than the limit of {limit} columns"
        ))
        .with_hint("Write one draw a line, or cut out the columns that matter."));
    }
    let kinds = candidate.kinds();
    let (header, first_row) = candidate.header(&kinds)?;
    let decimal = match format.decimal {
        None => candidate.decimal(first_row, &kinds)?,
        given => given,
    };
    let start = start_note(lines, header.as_ref(), first_row);
    let odd_name = header.as_ref().and_then(|header| odd_name_note(lines, header));
    let header_bytes = header.as_ref().map(|header| lines[header.index].bytes.clone());
    let names = header.map(|header| header.names).or_else(|| candidate.commented_names(comment));
    Ok(Some(Layout {
        delimiter: candidate.delimiter,
        decimal,
        columns: columns(names, &kinds),
        header: header_bytes,
        first_row,
        notes: [doubt, start, odd_name].into_iter().flatten().collect(),
    }))
}
