//! Works out from a table's first lines how it was saved: its delimiter, its decimal mark, where
//! its header and its numbers start, and which columns are text.

mod candidate;
mod delimiter;
mod header;
mod line_kinds;
mod single_row;

use rustc_hash::FxHashSet;

use candidate::Candidate;
use header::Header;
pub use single_row::{SINGLE_ROW_LINES, names_cells, single_row};

use super::MAX_COLUMNS;
use super::cell::{self, Cell, Decimal};
use super::column::{Column, Kind, columns, shown};
use super::record::{Delimiter, Field, fields};
use super::rows::DataColumn;
use super::xvg::Xvg;
use crate::error::{Error, Result};
use crate::text::excerpt;
use crate::text::number::grouped;

/// What the caller knows of a table beforehand. The rest is worked out.
#[derive(Clone, Copy, Default)]
pub struct Format {
    pub delimiter: Option<Delimiter>,
    pub decimal: Option<Decimal>,
    /// Whether the table starts with a line of names.
    pub header: Option<bool>,
    pub purpose: Purpose,
}

/// What a table is read for, which settles some ambiguous files.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Purpose {
    #[default]
    Draws,
    /// One column is expected, so `1,5` on each line is one number.
    List,
    /// Text is kept as labels, and a broken cell spoils only its own column.
    Data,
}

/// A record, and the line that it starts on.
pub struct Line {
    pub number: u64,
    pub bytes: Vec<u8>,
}

pub struct Layout {
    pub delimiter: Delimiter,
    /// Unknown while every number is whole.
    pub decimal: Option<Decimal>,
    pub columns: Vec<Column>,
    header: Option<Vec<u8>>,
    /// The number of the header's line, or 0 if there is none.
    pub header_line: u64,
    /// The file is one row, which is read as a column.
    pub is_single_row: bool,
    /// What is known of each column besides its values, if the table is read as data.
    pub data: Option<Vec<DataColumn>>,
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

/// Says how a first line of `0` or `0,1,2` was read, since pandas writes that as a header.
fn numbered_header_note(candidate: &Candidate, header: Option<&Header>) -> Option<String> {
    let index = *candidate.rows.first()?;
    let line = &candidate.lines[index];
    let text = excerpt(super::decode::text(&line.bytes).trim(), 20);
    let reading = match header {
        Some(header) if header.index == index && candidate.is_numbered(index) => {
            "is read as the header that pandas writes. If it is values, pass --header no"
        }
        None if candidate.may_be_numbered_header(index) => {
            "is read as data, but may be the header that pandas writes. Pass --header yes or no"
        }
        _ => return None,
    };
    Some(format!("Line {}, `{text}`, {reading}.", line.number))
}

impl Layout {
    /// A layout with no header line, whose first line is a row.
    fn new(
        delimiter: Delimiter,
        names: Option<Vec<String>>,
        kinds: &[Kind],
        format: Format,
    ) -> Self {
        let given: Vec<String> = names.iter().flatten().map(|name| shown(name)).collect();
        let columns = columns(names, kinds);
        let renamed: Vec<(&String, &String)> = (given.iter().zip(&columns))
            .filter(|(given, column)| !given.is_empty() && **given != column.name)
            .map(|(given, column)| (given, &column.name))
            .collect();
        let note = renamed.first().map(|(given, name)| {
            format!("More than one column is named {given}, so the second is called {name}.")
        });
        let repeated: FxHashSet<&String> = renamed.iter().map(|(given, _)| *given).collect();
        let data_column =
            |column: &Column| DataColumn::new(&column.name, repeated.contains(&column.name));
        let is_data = format.purpose == Purpose::Data;
        Self {
            delimiter,
            decimal: format.decimal,
            data: is_data.then(|| columns.iter().map(data_column).collect()),
            header: None,
            header_line: 0,
            is_single_row: false,
            first_row: 0,
            notes: note.into_iter().collect(),
            columns,
        }
    }

    fn set_header(&mut self, line: &Line) {
        self.header = Some(line.bytes.clone());
        self.header_line = line.number;
    }
}

/// The layout of a table that starts with `lines`, or `None` if they hold no numbers. If no line
/// is a header, the names may come from `comment`, which is the last one above them, or from `xvg`.
pub fn detect(lines: &[Line], comment: &[u8], xvg: &Xvg, format: Format) -> Result<Option<Layout>> {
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
    let (header, first_row) = candidate.header(&kinds, format)?;
    let header = header.as_ref();
    let names = (header.map(|header| header.names.clone()))
        .or_else(|| xvg.names(candidate.width))
        .or_else(|| candidate.commented_names(comment));
    let mut layout = Layout::new(candidate.delimiter, names, &kinds, format);
    layout.first_row = first_row;
    if let Some(header) = header {
        layout.set_header(&lines[header.index]);
    }
    if format.decimal.is_none() {
        layout.decimal = match candidate.decimal(first_row, &kinds) {
            // The ambiguous cell is then a fault of its own column alone.
            Err(_) if format.purpose == Purpose::Data => None,
            decimal => decimal?,
        };
    }
    layout.notes.extend(doubt);
    layout.notes.extend(start_note(lines, header, first_row));
    if format.header.is_none() {
        layout.notes.extend(header.and_then(|header| odd_name_note(lines, header)));
        layout.notes.extend(numbered_header_note(&candidate, header));
    }
    Ok(Some(layout))
}

/// The layout of a table with no numbers. Its first line is the header, unless `format` says no.
pub fn of_text(lines: &[Line], format: Format) -> Option<Layout> {
    let width = |line: &Line, delimiter| fields(&line.bytes, delimiter).count();
    let splits_evenly = |&delimiter: &Delimiter| {
        let first = width(&lines[0], delimiter);
        (2..=MAX_COLUMNS).contains(&first)
            && lines.iter().all(|line| width(line, delimiter) == first)
    };
    let delimiters = [Delimiter::TAB, Delimiter::SEMICOLON, Delimiter::COMMA];
    let delimiter = delimiters.into_iter().find(splits_evenly).unwrap_or(Delimiter::None);
    let has_header = format.header != Some(false);
    let names: Vec<String> = fields(&lines[0].bytes, delimiter).map(Field::text).collect();
    let kinds = vec![Kind::Text; names.len()];
    let mut layout = Layout::new(delimiter, has_header.then_some(names), &kinds, format);
    if has_header {
        layout.set_header(&lines[0]);
        layout.first_row = 1;
    }
    (lines.len() > layout.first_row).then_some(layout)
}
