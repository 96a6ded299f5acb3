//! Finds the line of names, and the first row below it.

use rustc_hash::FxHashSet;

use super::candidate::Candidate;
use super::{Format, Purpose};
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

    /// Whether the cells of a line, from the one at `from` on, are 0, 1, 2 and so on.
    fn counts_columns(&self, index: usize, from: usize) -> bool {
        let mut names = self.fields(index).skip(from).enumerate();
        names.all(|(place, name)| name.bytes == place.to_string().as_bytes())
    }

    /// Whether a line is `0`, or `0,1,2` and so on, as pandas heads unnamed columns.
    pub fn is_numbered(&self, index: usize) -> bool {
        self.counts_columns(index, 0)
    }

    /// Whether the first row is almost surely pandas' header: `,0,1,2` above row numbers, or
    /// `0,1,2` above nothing but fractions.
    fn is_numbered_header(&self, index: usize) -> bool {
        let below = &self.rows[1..];
        if self.delimiter != Delimiter::COMMA || below.len() < 2 {
            return false;
        }
        if self.fields(index).next().is_some_and(|name| name.bytes.is_empty()) {
            return self.counts_columns(index, 1) && self.counts_rows(below);
        }
        let is_fractions = |&row: &usize| self.fields(row).all(|field| field.bytes.contains(&b'.'));
        self.is_numbered(index) && below.iter().all(is_fractions)
    }

    /// Whether the first row could be pandas' header, and is unlike the rows below it. A counter
    /// starts with a lone 0 too, and counts have others.
    pub fn may_be_numbered_header(&self, index: usize) -> bool {
        let starts_with_zero =
            |&row: &usize| self.fields(row).next().is_some_and(|field| field.bytes == b"0");
        self.is_numbered(index)
            && !self.counts_rows(&self.rows)
            && !self.rows[1..].iter().any(starts_with_zero)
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

    fn has_cell(&self, index: usize, kinds: &[Kind], is_wanted: fn(&[u8]) -> bool) -> bool {
        let mut cells = self.fields(index).zip(kinds);
        cells.any(|(field, &kind)| kind == Kind::Number && is_wanted(field.bytes))
    }

    /// Whether the line just above the rows is a row too, though a broken or an empty one. It must
    /// be reported or counted, and not be taken for a title or a header.
    fn is_unsound_row(&self, index: usize, kinds: &[Kind], format: Format) -> bool {
        let cells = &self.cells[index];
        let has_text = cells.contains(&Cell::Text);
        let is_under_names = index > 0 && self.is_only_names(index - 1, kinds);
        if self.has_number(index) {
            let names = (0..index).rev().find(|&line| !self.has_number(line));
            let is_broken_row = names.is_some_and(|line| self.is_only_names(line, kinds))
                && self.has_cell(index, kinds, cell::holds_fraction);
            return !has_text || (self.width > 1 && (is_under_names || is_broken_row));
        }
        if cells.len() != self.width {
            return false;
        }
        let is_list = format.purpose == Purpose::List;
        if self.is_row(index, kinds) {
            // A lone dash under the name of a list says that it has no unit.
            let is_unit = is_list && is_under_names && self.lines[index].bytes == b"-";
            let is_under_row = index > 0 && self.cells[index - 1].len() == self.width;
            return !is_unit && (!has_text || is_under_row);
        }
        let may_be_name = format.header == Some(true) || !(is_list || is_under_names);
        format.header == Some(false)
            || self.has_cell(index, kinds, cell::is_spreadsheet_error)
            || (!may_be_name && self.has_cell(index, kinds, cell::is_broken_number))
            || (!may_be_name
                && is_under_names
                && self.has_cell(index, kinds, cell::ends_in_fraction))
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

    /// The header of a pandas frame with several levels of column names. `lower` then names only
    /// the columns of the index, and the lines above it name the rest.
    fn multi_level_header(&self, lower: &Header, kinds: &[Kind]) -> Option<Header> {
        let index_width = lower.names.iter().rposition(|name| !name.is_empty())? + 1;
        let names_the_rest = |&index: &usize| {
            let names = self.names(index, kinds).filter(|_| self.cells[index].len() == self.width);
            names.is_some_and(|names| !names[index_width..].contains(&String::new()))
        };
        let levels: Vec<usize> = (0..lower.index).rev().take_while(names_the_rest).collect();
        if index_width == self.width || levels.len() < 2 {
            return None;
        }
        let mut names = lower.names.clone();
        for &level in levels.iter().rev() {
            for (name, part) in names.iter_mut().zip(self.names(level, kinds)?).skip(index_width) {
                *name = if name.is_empty() { part } else { format!("{name}.{part}") };
            }
            if names[index_width..].iter().collect::<FxHashSet<_>>().len()
                == self.width - index_width
            {
                break;
            }
        }
        Some(Header { index: *levels.last()?, names })
    }

    /// The header that ends just above the line at `first_row`.
    fn header_above(&self, first_row: usize, kinds: &[Kind]) -> Result<Option<Header>> {
        let Some(above) = first_row.checked_sub(1) else { return Ok(None) };
        let Some(lower) = self.header_at(above, kinds) else {
            return self.check_title(above).map(|()| None);
        };
        let upper = self.multi_level_header(&lower, kinds);
        Ok(upper.or_else(|| self.header_above_units(&lower, kinds)).or(Some(lower)))
    }

    /// The header, and the index of the first row.
    pub fn header(&self, kinds: &[Kind], format: Format) -> Result<(Option<Header>, usize)> {
        let is_sound = |row: &usize| self.is_row(*row, kinds) && self.has_number(*row);
        let mut first = self.rows.iter().copied().find(is_sound).unwrap_or(self.rows[0]);
        let may_have_header = format.header != Some(false);
        if may_have_header && first == self.rows[0] && self.is_numbered_header(first) {
            return Ok((self.header_at(first, kinds), first + 1));
        }
        while first > 0 && self.is_unsound_row(first - 1, kinds, format) {
            first -= 1;
        }
        let header = if may_have_header { self.header_above(first, kinds)? } else { None };
        if header.is_none() && format.header == Some(true) {
            return Ok((self.header_at(first, kinds), first + 1));
        }
        Ok((header, first))
    }

    /// The names in a comment above the table, where NumPy writes its header.
    pub fn commented_names(&self, comment: &[u8]) -> Option<Vec<String>> {
        let split = |delimiter| {
            let mut names: Vec<String> = fields(comment, delimiter).map(Field::text).collect();
            // In `#,x,y` the mark is itself the first name.
            if names[0].is_empty() && names.len() > 1 {
                names[0] = "#".to_owned();
            }
            let is_name = |name: &String| cell::parse_either(name.as_bytes()) == Cell::Text;
            (names.len() == self.width && names.iter().all(is_name)).then_some(names)
        };
        let own = Some(self.delimiter).filter(|&delimiter| delimiter != Delimiter::None);
        own.and_then(split).or_else(|| split(Delimiter::Spaces))
    }
}

/// Whether a line under the header gives units: `(m)`, `[s]`, gaps, or one unit many times.
fn are_units(names: &[String]) -> bool {
    let is_bracketed = |name: &String| name.starts_with(['(', '[']) || name == "-";
    let repeats =
        names.len() > 1 && names[1..].iter().any(|name| name.is_empty() || *name == names[0]);
    names.iter().any(is_bracketed) || repeats
}
