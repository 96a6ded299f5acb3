//! Tells rows from the other lines that can stand among them, once the layout is known.

use super::Layout;
use crate::input::cell::{self, Cell};
use crate::input::column::Kind;
use crate::input::record::{self, Delimiter, fields};

impl Layout {
    /// Whether a record repeats the header, as where files were joined.
    pub fn is_header(&self, record: &[u8]) -> bool {
        let record = record.strip_prefix("\u{feff}".as_bytes()).unwrap_or(record);
        self.header.as_deref() == Some(record)
    }

    /// Whether a record lacks a cell that a row needs.
    pub fn is_short(&self, record: &[u8]) -> bool {
        let count = fields(record, self.delimiter).count();
        self.columns.iter().skip(count).any(|column| column.kind != Kind::Ignored)
    }

    /// Whether a record has the cells of a row, with a number among them and no text in a column
    /// of numbers.
    pub fn fits(&self, record: &[u8]) -> bool {
        let mut cells = fields(record, self.delimiter);
        let mut has_number = false;
        for (column, field) in self.columns.iter().zip(&mut cells) {
            match (column.is_numeric(), cell::parse_either(field.bytes)) {
                (true, Cell::Text) => return false,
                (true, Cell::Number(_)) => has_number = true,
                _ => {}
            }
        }
        has_number && cells.all(|field| field.bytes.is_empty()) && !self.is_short(record)
    }

    /// Whether a record that starts with `#` is a row with a label such as `#12`.
    pub fn is_row_with_hash_label(&self, record: &[u8]) -> bool {
        // Spaces would cut any comment that ends in a number into a label and a value.
        let is_delimited =
            self.delimiter != Delimiter::Spaces || self.columns[0].kind == Kind::Text;
        is_delimited && record::may_have_hash_label(record) && self.fits(record)
    }

    /// Whether a record is the row of totals that a spreadsheet puts under a table.
    pub fn is_total(&self, record: &[u8]) -> bool {
        let first = fields(record, self.delimiter).find(|field| !field.bytes.is_empty());
        self.columns.len() > 1 && first.is_some_and(|field| cell::is_total_label(field.bytes))
    }

    /// Whether a record is words, such as `Done in 2 seconds`, rather than a row with a mistake.
    pub fn is_closing_text(&self, record: &[u8]) -> bool {
        // Grace ends a series with this.
        if record.trim_ascii() == b"&" {
            return true;
        }
        let mut numeric_cells = (self.columns.iter().zip(fields(record, self.delimiter)))
            .filter(|(column, _)| column.kind == Kind::Number)
            .map(|(_, field)| field.bytes);
        let Some(first) = numeric_cells.next() else {
            let has_numbers = self.columns.iter().any(|column| column.kind == Kind::Number);
            return has_numbers && is_words(record);
        };
        if !is_words(first) {
            return false;
        }
        if fields(record, self.delimiter).count() != self.columns.len() {
            return true;
        }
        // A full row with a label, or with other numbers, has only a broken cell.
        self.columns[0].kind == Kind::Number
            && !numeric_cells.any(|cell| cell::parse_either(cell).is_number())
    }
}

fn is_words(cell: &[u8]) -> bool {
    let is_letter = |byte: &&u8| byte.is_ascii_alphabetic() || !byte.is_ascii();
    cell.iter().filter(is_letter).count() >= 2
        && cell::parse_either(cell) == Cell::Text
        && !cell::is_broken_number(cell)
        && !cell::is_spreadsheet_error(cell)
}
