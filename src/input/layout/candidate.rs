//! The first lines of a table as one delimiter would cut them.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::{Line, ambiguous_comma};
use crate::error::Result;
use crate::input::MAX_COLUMNS;
use crate::input::cell::{self, Cell, Decimal};
use crate::input::column::Kind;
use crate::input::record::{self, Delimiter, Field, fields};

/// So many numbers in one cell show that they are run together. Under a wrong delimiter the cell is
/// a whole line, which may have thousands.
const TELLING_PARTS: usize = 32;

pub struct Candidate<'a> {
    pub delimiter: Delimiter,
    pub lines: &'a [Line],
    pub cells: Vec<Vec<Cell>>,
    /// The commonest number of cells among lines that hold numbers.
    pub width: usize,
    /// The lines that have that width and hold numbers.
    pub rows: Vec<usize>,
}

/// Whether a cell is several numbers run together, which speaks against the delimiter.
fn is_run_together(field: Field) -> bool {
    let is_separator = |byte: &u8| record::is_separator(*byte);
    let parts = || field.bytes.split(is_separator).filter(|part| !part.is_empty());
    !field.is_quoted
        && field.bytes.iter().any(is_separator)
        && parts().take(TELLING_PARTS).all(|part| cell::parse(part, Decimal::Point) != Cell::Text)
}

/// The cells of a line, and whether it could be a row under this delimiter.
fn split(line: &Line, delimiter: Delimiter, decimal: Option<Decimal>) -> (Vec<Cell>, bool) {
    let mut cells = Vec::new();
    let mut is_split_well = true;
    for field in fields(&line.bytes, delimiter).take(MAX_COLUMNS + 1) {
        let cell = match decimal {
            Some(decimal) => cell::parse(field.bytes, decimal),
            None => cell::parse_either(field.bytes),
        };
        is_split_well &= cell != Cell::Text || !is_run_together(field);
        cells.push(cell);
    }
    let has_values = cells.iter().any(|cell| cell.is_number()) || !cells.contains(&Cell::Text);
    let uses_delimiter = cells.len() > 1 || delimiter == Delimiter::None;
    (cells, is_split_well && has_values && uses_delimiter)
}

impl<'a> Candidate<'a> {
    pub fn new(lines: &'a [Line], delimiter: Delimiter, decimal: Option<Decimal>) -> Self {
        let mut widths: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
        let mut cells = Vec::new();
        for (index, line) in lines.iter().enumerate() {
            let (row, may_be_row) = split(line, delimiter, decimal);
            if may_be_row {
                widths.entry(row.len()).or_default().push(index);
            }
            cells.push(row);
        }
        // Between two equally common widths, prefer one that a header shares, then the earlier.
        let commonest = widths.into_iter().max_by_key(|(width, rows)| {
            let is_headed = rows[0] > 0 && cells[rows[0] - 1].len() == *width;
            (rows.len(), is_headed, Reverse(rows[0]))
        });
        let (width, rows) = commonest.unwrap_or_default();
        Self { delimiter, lines, cells, width, rows }
    }

    pub fn fields(&self, index: usize) -> impl Iterator<Item = Field<'a>> + use<'a> {
        fields(&self.lines[index].bytes, self.delimiter)
    }

    /// Whether a line of names with the same delimiter and width stands above the rows.
    pub fn is_headed(&self) -> bool {
        let above = &self.cells[..self.rows.first().copied().unwrap_or(0)];
        let names = above.iter().rfind(|cells| cells.contains(&Cell::Text));
        matches!(self.delimiter, Delimiter::Byte(_))
            && names.is_some_and(|cells| cells.len() == self.width)
    }

    pub fn kinds(&self) -> Vec<Kind> {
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

    /// The mark that the numbers use, if any of them shows it.
    pub fn decimal(&self, first_row: usize, kinds: &[Kind]) -> Result<Option<Decimal>> {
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
