//! Works out from a table's first lines how it was saved: its delimiter, its decimal mark, where
//! its header and its numbers start, and which columns are text.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::MAX_COLUMNS;
use super::cell::{self, Cell, Decimal};
use super::column::{Column, Kind, columns};
use super::record::{Delimiter, Field, fields};
use crate::error::{Error, Result};
use crate::text::excerpt;
use crate::text::number::grouped;

/// Delimiters to try; a tie goes to the earlier one.
const DELIMITERS: [Delimiter; 6] = [
    Delimiter::TAB,
    Delimiter::SEMICOLON,
    Delimiter::BAR,
    Delimiter::COMMA,
    Delimiter::None,
    Delimiter::Spaces,
];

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

/// A header's index among the first lines, and its names.
type Header = (usize, Vec<String>);

/// The first lines as one delimiter would cut them.
struct Reading<'a> {
    delimiter: Delimiter,
    lines: &'a [Line],
    cells: Vec<Vec<Cell>>,
    /// The commonest number of cells among lines that hold numbers.
    width: usize,
    /// The lines that have that width and hold numbers.
    rows: Vec<usize>,
}

/// Whether a cell is several numbers run together, which speaks against the delimiter.
fn is_run_together(field: Field) -> bool {
    let is_separator = |byte: &u8| b",;| \t".contains(byte);
    let parts = || field.bytes.split(is_separator).filter(|part| !part.is_empty());
    !field.is_quoted
        && field.bytes.iter().any(is_separator)
        && parts().all(|part| cell::parse(part, Decimal::Point) != Cell::Text)
}

impl<'a> Reading<'a> {
    fn new(lines: &'a [Line], delimiter: Delimiter, decimal: Option<Decimal>) -> Self {
        let mut widths: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
        let mut cells = Vec::new();
        for (index, line) in lines.iter().enumerate() {
            let mut row = Vec::new();
            let mut is_sound = true;
            for field in fields(&line.bytes, delimiter).take(MAX_COLUMNS + 1) {
                let cell = match decimal {
                    Some(decimal) => cell::parse(field.bytes, decimal),
                    None => cell::parse_either(field.bytes),
                };
                is_sound &= cell != Cell::Text || !is_run_together(field);
                row.push(cell);
            }
            let has_values = row.iter().any(|cell| cell.is_number()) || !row.contains(&Cell::Text);
            if is_sound && has_values && (row.len() > 1 || delimiter == Delimiter::None) {
                widths.entry(row.len()).or_default().push(index);
            }
            cells.push(row);
        }
        // Of two widths as common, one that a header shares is right, else the earlier.
        let commonest = widths.into_iter().max_by_key(|(width, rows)| {
            let is_headed = rows[0] > 0 && cells[rows[0] - 1].len() == *width;
            (rows.len(), is_headed, Reverse(rows[0]))
        });
        let (width, rows) = commonest.unwrap_or_default();
        Self { delimiter, lines, cells, width, rows }
    }

    fn fields(&self, index: usize) -> impl Iterator<Item = Field<'a>> + use<'a> {
        fields(&self.lines[index].bytes, self.delimiter)
    }

    /// Whether a line of names with the same delimiter and width stands above the rows.
    fn is_headed(&self) -> bool {
        let above = &self.cells[..self.rows.first().copied().unwrap_or(0)];
        let names = above.iter().rfind(|cells| cells.contains(&Cell::Text));
        matches!(self.delimiter, Delimiter::Byte(_))
            && names.is_some_and(|cells| cells.len() == self.width)
    }

    fn kinds(&self) -> Vec<Kind> {
        // The first line may be a header with numbers among its names.
        let rows = &self.rows[usize::from(self.rows.len() > 2)..];
        let kind = |column: usize| {
            let cells = |rows: &[usize]| rows.iter().map(|&row| self.cells[row][column]).collect();
            let (later, all): (Vec<Cell>, Vec<Cell>) = (cells(rows), cells(&self.rows));
            let numbers = all.iter().filter(|cell| cell.is_number()).count();
            match later.iter().filter(|&&cell| cell == Cell::Text).count() {
                0 if numbers == 0 => Kind::Empty,
                texts if numbers >= texts => Kind::Number,
                _ => Kind::Text,
            }
        };
        (0..self.width).map(kind).collect()
    }

    fn is_row(&self, index: usize, kinds: &[Kind]) -> bool {
        let fits = |(cell, kind): (&Cell, &Kind)| *cell != Cell::Text || *kind == Kind::Text;
        self.cells[index].iter().zip(kinds).all(fits)
    }

    /// Whether a line is pandas' header for unnamed columns: `0,1,2` or `,0,1,2`.
    fn is_numbered_header(&self, index: usize) -> bool {
        let names: Vec<Field> = self.fields(index).collect();
        let has_index = names[0].bytes.is_empty();
        let counts = (names[usize::from(has_index)..].iter().enumerate())
            .all(|(place, name)| name.bytes == place.to_string().as_bytes());
        let below = &self.rows[1..];
        let all_fractions =
            || below.iter().all(|&row| self.fields(row).all(|field| field.bytes.contains(&b'.')));
        self.delimiter == Delimiter::COMMA
            && counts
            && below.len() > 1
            && if has_index { self.counts_rows(below) } else { all_fractions() }
    }

    /// Whether the first column counts up in ones, as row numbers do.
    fn counts_rows(&self, rows: &[usize]) -> bool {
        rows.windows(2).all(|pair| match [pair[0], pair[1]].map(|row| self.cells[row][0]) {
            [Cell::Number(a), Cell::Number(b)] => a.fract() == 0.0 && b == a + 1.0,
            _ => false,
        })
    }

    /// The names on a line, if it can be the header. R writes none above its row names.
    fn names(&self, index: usize, kinds: &[Kind]) -> Option<Vec<String>> {
        let mut names: Vec<String> = self.fields(index).map(Field::text).collect();
        while names.len() > self.width && names.last().is_some_and(String::is_empty) {
            names.pop();
        }
        let rows: Vec<usize> = self.rows.iter().copied().filter(|&row| row > index).collect();
        let is_quoted =
            |&row: &usize| self.fields(row).take(2).map(|f| f.is_quoted).eq([true, false]);
        let has_row_names =
            || kinds[0] == Kind::Text || rows.iter().all(is_quoted) || self.counts_rows(&rows);
        if kinds.get(names.len()..)?.iter().all(|&kind| kind == Kind::Empty) {
            names.resize(self.width, String::new());
        } else if names.len() + 1 == self.width && has_row_names() {
            names.insert(0, String::new());
        }
        (names.len() == self.width).then_some(names)
    }

    /// The header, and the index of the first row.
    fn header(&self, kinds: &[Kind]) -> Result<(Option<Header>, usize)> {
        let first = self.rows.iter().copied().find(|&row| self.is_row(row, kinds));
        let mut first = first.unwrap_or(self.rows[0]);
        if first == self.rows[0] && self.is_numbered_header(first) {
            return Ok((self.names(first, kinds).map(|names| (first, names)), first + 1));
        }
        let has_number = |index: usize| self.cells[index].iter().any(|cell| cell.is_number());
        let is_names = |index: usize| !has_number(index) && self.names(index, kinds).is_some();
        // A broken first row must be reported as one, not passed over as a title.
        while first > 0 && has_number(first - 1) {
            let is_under_names = self.width > 1 && first > 1 && is_names(first - 2);
            if self.cells[first - 1].contains(&Cell::Text) && !is_under_names {
                break;
            }
            first -= 1;
        }
        let Some(last) = first.checked_sub(1) else { return Ok((None, first)) };
        let Some(names) = self.names(last, kinds) else {
            let count = self.cells[last].len();
            if matches!(self.delimiter, Delimiter::Byte(_)) && count > 1 {
                let line = self.lines[last].number;
                let row = self.lines[self.rows[0]].number;
                let width = self.width;
                let message =
                    format!("line {line} has {count} names, but line {row} has {width} cells");
                return Err(Error::input(message).with_hint(
                    "Give each column a name. If that line is a title, start it with #.",
                ));
            }
            return Ok((None, first));
        };
        let above = last.checked_sub(1).filter(|&above| is_names(above) && are_units(&names));
        let above = above.and_then(|above| Some((above, self.names(above, kinds)?)));
        let is_complete = |(_, names): &Header| !names[1..].contains(&String::new());
        Ok((above.filter(is_complete).or(Some((last, names))), first))
    }

    /// The mark that the numbers use, if any of them shows it.
    fn decimal(&self, first_row: usize, kinds: &[Kind]) -> Result<Option<Decimal>> {
        let mut doubtful = None;
        for &row in self.rows.iter().filter(|&&row| row >= first_row) {
            for (field, _) in self.fields(row).zip(kinds).filter(|(_, kind)| **kind == Kind::Number)
            {
                let reads = |decimal| cell::parse(field.bytes, decimal).is_number();
                match (reads(Decimal::Point), reads(Decimal::Comma)) {
                    (true, false) if !cell::is_ambiguous(field.bytes) => {
                        return Ok(Some(Decimal::Point));
                    }
                    (false, true) if !cell::is_ambiguous(field.bytes) => {
                        return Ok(Some(Decimal::Comma));
                    }
                    (true, false) => doubtful = doubtful.or(Some((Decimal::Point, row, field))),
                    (false, true) => doubtful = doubtful.or(Some((Decimal::Comma, row, field))),
                    _ => {}
                }
            }
        }
        match doubtful {
            Some((Decimal::Comma, row, field)) if self.delimiter != Delimiter::SEMICOLON => {
                Err(ambiguous_comma(self.lines[row].number, field))
            }
            _ => Ok(doubtful.map(|(decimal, ..)| decimal)),
        }
    }
}

pub fn ambiguous_comma(line: u64, field: Field) -> Error {
    let text = field.text();
    Error::input(format!(
        "line {line}: the comma in `{text}` may be a decimal mark or mark thousands"
    ))
    .with_hint("Pass `--decimal comma`, or save the numbers without thousands marks.")
}

/// Whether a line under the header gives units: `(m)`, `[s]`, gaps, or one unit many times.
fn are_units(names: &[String]) -> bool {
    let is_bracketed = |name: &String| name.starts_with(['(', '[']);
    let repeats =
        names.len() > 1 && names[1..].iter().any(|name| name.is_empty() || *name == names[0]);
    names.iter().any(is_bracketed) || repeats
}

/// The most convincing reading, and a note if another was as good.
fn best_reading(lines: &[Line], format: Format) -> Option<(Reading<'_>, Option<String>)> {
    let is_allowed = |delimiter: &Delimiter| match format.delimiter {
        Some(given) => *delimiter == given || *delimiter == Delimiter::None,
        None => *delimiter != Delimiter::COMMA || format.decimal != Some(Decimal::Comma),
    };
    let readings: Vec<Reading> = (DELIMITERS.into_iter().filter(is_allowed))
        .map(|delimiter| Reading::new(lines, delimiter, format.decimal))
        .collect();
    let most = readings.iter().map(|reading| reading.rows.len()).max().filter(|&most| most > 0)?;
    let rows_with = |delimiter| {
        readings.iter().find(|r| r.delimiter == delimiter).map_or(0, |reading| reading.rows.len())
    };
    let as_two = rows_with(Delimiter::COMMA);
    let as_one = rows_with(Delimiter::None);
    // Nobody writes a whole number as `05`, so `1,05` is a fraction.
    let has_padded_fraction = lines
        .iter()
        .any(|line| line.bytes.windows(3).any(|w| w[..2] == *b",0" && w[2].is_ascii_digit()));
    let has_one_name = readings.iter().any(|reading| {
        let first = reading.rows.first().copied().unwrap_or(0);
        reading.delimiter == Delimiter::COMMA
            && first > 0
            && reading.cells[first - 1] == [Cell::Text]
            && lines[first - 1].number + 1 == lines[first].number
    });
    let prefers_one =
        has_padded_fraction || has_one_name || (format.expects_one_column && most > 1);
    let best = readings.into_iter().min_by_key(|reading| {
        let count = reading.rows.len();
        let is_given = format.delimiter == Some(reading.delimiter) && count > 0;
        let is_preferred = prefers_one && reading.delimiter == Delimiter::None;
        Reverse((is_given, reading.is_headed() && 2 * count >= most, count, is_preferred))
    })?;
    let is_doubtful = as_two > 0
        && as_one >= as_two
        && !(best.is_headed() || has_padded_fraction)
        && format.delimiter.is_none();
    let example = best.rows.iter().map(|&row| &lines[row]).find(|line| line.bytes.contains(&b','));
    let note = example.filter(|_| is_doubtful).map(|line| {
        let text = excerpt(super::decode::text(&line.bytes).trim(), 30);
        let line = line.number;
        let (taken, other) = match best.delimiter {
            Delimiter::COMMA => ("two numbers", "one, pass --decimal comma"),
            _ => ("one number", "two, pass --delimiter comma"),
        };
        format!("Line {line}, `{text}`, is read as {taken}. If it is {other}.")
    });
    Some((best, note))
}

/// How many of `lines` hold nothing but numbers, under the delimiter that suits them best.
pub fn count_numeric(lines: &[Line]) -> usize {
    let is_numeric = |line: &&Line| {
        let mut parts = line.bytes.split(|byte| b",;| \t\"".contains(byte));
        parts.all(|part| cell::parse(part, Decimal::Point) != Cell::Text)
    };
    lines.iter().filter(is_numeric).count()
}

/// The layout of a table that starts with `lines`, or `None` if they hold no numbers.
/// `comment` is the last one above them, where NumPy puts the header.
pub fn detect(lines: &[Line], comment: &[u8], format: Format) -> Result<Option<Layout>> {
    let Some((reading, doubt)) = best_reading(lines, format) else { return Ok(None) };
    if reading.width > MAX_COLUMNS {
        let line = lines[reading.rows[0]].number;
        let limit = grouped(MAX_COLUMNS as u64);
        return Err(Error::input(format!(
            "line {line} has more than the limit of {limit} columns"
        ))
        .with_hint("Write one draw a line, or cut out the columns that matter."));
    }
    let kinds = reading.kinds();
    let (header, first_row) = reading.header(&kinds)?;
    let decimal = match format.decimal {
        None => reading.decimal(first_row, &kinds)?,
        given => given,
    };
    let mut notes = Vec::from_iter(doubt);
    if first_row > usize::from(header.is_some()) {
        let names = header.as_ref().map(|(index, _)| lines[*index].number);
        let names = names.map_or(String::new(), |line| format!(", with the names of line {line}"));
        notes.push(format!("The table starts at line {}{names}.", lines[first_row].number));
    }
    if let Some((index, [name])) = header.as_ref().map(|(index, names)| (*index, &names[..]))
        && (!name.starts_with(char::is_alphabetic)
            || name.ends_with(char::is_numeric) && name.contains(' '))
    {
        let line = lines[index].number;
        let name = excerpt(name, 40);
        notes.push(format!(
            "Line {line}, `{name}`, is not a number, and is read as the column's name."
        ));
    }
    let header_bytes = header.as_ref().map(|(index, _)| lines[*index].bytes.clone());
    let names = header.map(|(_, names)| names).or_else(|| commented_names(comment, &reading));
    let columns = columns(names, &kinds);
    let delimiter = reading.delimiter;
    Ok(Some(Layout { delimiter, decimal, columns, header: header_bytes, first_row, notes }))
}

fn commented_names(comment: &[u8], reading: &Reading) -> Option<Vec<String>> {
    [reading.delimiter, Delimiter::Spaces].into_iter().find_map(|delimiter| {
        let delimiter = if delimiter == Delimiter::None { Delimiter::Spaces } else { delimiter };
        let is_name = |field: Field| cell::parse_either(field.bytes) == Cell::Text;
        let names = fields(comment, delimiter).map(|field| is_name(field).then(|| field.text()));
        names.collect::<Option<Vec<String>>>().filter(|names| names.len() == reading.width)
    })
}
