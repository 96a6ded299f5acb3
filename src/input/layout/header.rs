//! Finds the line of names, and the first row below it.

use super::candidate::Candidate;
use crate::error::{Error, Result};
use crate::input::cell::{self, Cell};
use crate::input::column::Kind;
use crate::input::record::{Delimiter, Field, fields};

pub struct Header {
    /// Its index among the first lines.
    pub index: usize,
    pub names: Vec<String>,
}

impl Candidate<'_> {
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

    fn header_at(&self, index: usize, kinds: &[Kind]) -> Option<Header> {
        Some(Header { index, names: self.names(index, kinds)? })
    }

    fn has_number(&self, index: usize) -> bool {
        self.cells[index].iter().any(|cell| cell.is_number())
    }

    fn is_only_names(&self, index: usize, kinds: &[Kind]) -> bool {
        !self.has_number(index) && self.names(index, kinds).is_some()
    }

    /// Moves up from the first sound row over any broken ones, which must be reported as errors
    /// and not passed over as a title.
    fn above_broken_rows(&self, mut first: usize, kinds: &[Kind]) -> usize {
        while first > 0 && self.has_number(first - 1) {
            let is_under_names =
                self.width > 1 && first > 1 && self.is_only_names(first - 2, kinds);
            if self.cells[first - 1].contains(&Cell::Text) && !is_under_names {
                break;
            }
            first -= 1;
        }
        first
    }

    /// A line just above the rows that has too few or too many names is an error, unless it can
    /// be a title.
    fn check_title(&self, index: usize) -> Result<()> {
        let count = self.cells[index].len();
        if count == 1 || !matches!(self.delimiter, Delimiter::Byte(_)) {
            return Ok(());
        }
        let line = self.lines[index].number;
        let row = self.lines[self.rows[0]].number;
        let width = self.width;
        Err(Error::input(format!(
            "line {line} has {count} names, but line {row} has {width} cells"
        ))
        .with_hint("Give each column a name. If that line is a title, start it with #."))
    }

    /// The real header, if `lower` is a row of units below it.
    fn header_above_units(&self, lower: &Header, kinds: &[Kind]) -> Option<Header> {
        let above = lower.index.checked_sub(1)?;
        if !(self.is_only_names(above, kinds) && are_units(&lower.names)) {
            return None;
        }
        self.header_at(above, kinds).filter(|header| !header.names[1..].contains(&String::new()))
    }

    /// The header, and the index of the first row.
    pub fn header(&self, kinds: &[Kind]) -> Result<(Option<Header>, usize)> {
        let sound = self.rows.iter().copied().find(|&row| self.is_row(row, kinds));
        let sound = sound.unwrap_or(self.rows[0]);
        if sound == self.rows[0] && self.is_numbered_header(sound) {
            return Ok((self.header_at(sound, kinds), sound + 1));
        }
        let first = self.above_broken_rows(sound, kinds);
        let Some(above) = first.checked_sub(1) else { return Ok((None, first)) };
        let Some(header) = self.header_at(above, kinds) else {
            self.check_title(above)?;
            return Ok((None, first));
        };
        Ok((self.header_above_units(&header, kinds).or(Some(header)), first))
    }

    /// The names in a comment above the table, where NumPy writes its header.
    pub fn commented_names(&self, comment: &[u8]) -> Option<Vec<String>> {
        [self.delimiter, Delimiter::Spaces].into_iter().find_map(|delimiter| {
            let delimiter =
                if delimiter == Delimiter::None { Delimiter::Spaces } else { delimiter };
            let is_name = |field: Field| cell::parse_either(field.bytes) == Cell::Text;
            let names =
                fields(comment, delimiter).map(|field| is_name(field).then(|| field.text()));
            names.collect::<Option<Vec<String>>>().filter(|names| names.len() == self.width)
        })
    }
}

/// Whether a line under the header gives units: `(m)`, `[s]`, gaps, or one unit many times.
fn are_units(names: &[String]) -> bool {
    let is_bracketed = |name: &String| name.starts_with(['(', '[']);
    let repeats =
        names.len() > 1 && names[1..].iter().any(|name| name.is_empty() || *name == names[0]);
    names.iter().any(is_bracketed) || repeats
}
