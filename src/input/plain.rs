//! Reads plain rows, many at a time and on every core.
//!
//! A row is plain if it fills one line and each of its cells holds what its column should. Any
//! other line is left to [`Layout::read_record`], which would read plain rows to the same values.

use std::ops::Range;

use memchr::{memchr, memchr_iter};
use rayon::prelude::*;

use super::cell::{self, Cell, Decimal};
use super::column::Kind;
use super::layout::Layout;
use super::rows::{Rows, label};
use super::{ends, float};

/// The bytes that one thread parses at a time, few enough that its scratch space stays in cache.
const PIECE: usize = 16 << 10;
/// After this many lines in a row that are not plain, only one in as many is tried, so that
/// a file with no plain rows is hardly slowed.
const RETRY_INTERVAL: usize = 16;

/// The current run of plain lines. Any work past a line that is not plain is wasted, so the reader
/// never looks further ahead than the length of the run so far.
#[derive(Default)]
pub struct Streak {
    bytes: usize,
    rows: usize,
    /// Lines since the last plain one.
    misses: usize,
}

impl Streak {
    /// Notes a line that was not plain.
    pub fn end(&mut self) {
        *self = Self { misses: self.misses.wrapping_add(1), ..Self::default() };
    }

    fn lengthen(&mut self, bytes: usize, rows: usize) {
        let bytes = self.bytes.saturating_add(bytes);
        let rows = self.rows.saturating_add(rows);
        *self = Self { bytes, rows, misses: 0 };
    }

    fn is_worth_a_try(&self) -> bool {
        self.misses < RETRY_INTERVAL || self.misses.is_multiple_of(RETRY_INTERVAL)
    }

    /// How many bytes to parse for up to `rows` more rows.
    fn lookahead(&self, rows: usize) -> usize {
        self.bytes.min(rows.saturating_mul(self.bytes.div_ceil(self.rows.max(1))))
    }
}

/// The cells of the plain rows at the start of a piece of text.
struct Cells {
    values: Vec<f64>,
    /// The index in the whole text of the byte after each.
    ends: Vec<u32>,
}

/// Runs of whole lines that cover `span`, and at least the line at its start.
fn pieces(text: &[u8], span: Range<usize>) -> Vec<Range<usize>> {
    let mut pieces = Vec::new();
    let mut start = span.start;
    while start < span.end.clamp(span.start + 1, text.len()) {
        let limit = (start + PIECE).min(span.end);
        let rest = text.get(limit..).and_then(|rest| memchr(b'\n', rest));
        let end = rest.map_or(text.len(), |rest| limit + rest + 1);
        pieces.push(start..end);
        start = end;
    }
    pieces
}

impl Layout {
    /// Reads plain rows from the start of `text`, which ends in a line end. Stops at `limit` rows
    /// or at the first line that needs [`Self::read_record`], and returns the bytes used.
    pub fn read_plain(
        &self,
        text: &[u8],
        mut line: u64,
        limit: usize,
        streak: &mut Streak,
        rows: &mut Rows,
    ) -> usize {
        let width = self.columns.len();
        let mut used = 0;
        // Data keeps the text of each label, which only the general reader does.
        if self.data.is_some() && self.columns.iter().any(|column| column.kind == Kind::Text) {
            return used;
        }
        while used < text.len() && rows.len() < limit && streak.is_worth_a_try() {
            let span = streak.lookahead(limit - rows.len()).min(text.len() - used);
            let pieces = pieces(text, used..used + span);
            let parse = |piece: &Range<usize>| self.cells(&text[..piece.end], piece.start);
            let parsed: Vec<Cells> = pieces.par_iter().map(parse).collect();
            for (piece, cells) in pieces.iter().zip(parsed) {
                let count = (cells.values.len() / width).min(limit - rows.len());
                let Some(&last) = cells.ends[..count * width].last() else { return used };
                let end = last as usize + 1;
                rows.extend(&cells.values[..count * width], line..line + count as u64);
                streak.lengthen(end - used, count);
                used = end;
                line += count as u64;
                if end < piece.end {
                    return used;
                }
            }
        }
        used
    }

    /// The cells from `start` on, up to the first that is not plain.
    fn cells(&self, text: &[u8], start: usize) -> Cells {
        let width = self.columns.len();
        let decimal = self.decimal.unwrap_or(Decimal::Point);
        let ends = ends::find(text, start, self.delimiter);
        let mut values = vec![0.0; width * whole_rows(text, start, &ends, width)];
        float::parse_cells(text, start, &ends[..values.len()], decimal.marks().0, &mut values);
        for (index, column) in self.columns.iter().enumerate() {
            if column.kind != Kind::Number {
                values.iter_mut().skip(index).step_by(width).for_each(|value| *value = f64::NAN);
            }
        }
        let mut done = 0;
        while let Some(ahead) = values[done..].iter().position(|value| value.is_nan()) {
            let index = done + ahead;
            let start = index.checked_sub(1).map_or(start, |before| ends[before] as usize + 1);
            let cell = text[start..ends[index] as usize].trim_ascii();
            let Some(value) = uncommon(cell, self.columns[index % width].kind, decimal) else {
                values.truncate(index);
                break;
            };
            values[index] = value;
            done = index + 1;
        }
        Cells { values, ends }
    }
}

/// How many of the lines from `start` on are sure to have `width` cells.
fn whole_rows(text: &[u8], start: usize, ends: &[u32], width: usize) -> usize {
    let is_line_end = |row: &&[u32]| text[row[width - 1] as usize] == b'\n';
    let rows = ends.chunks_exact(width).take_while(is_line_end).count();
    let end = ends[..rows * width].last().map_or(start, |&last| last as usize + 1);
    // Several short lines could pass for one row.
    if memchr_iter(b'\n', &text[start..end]).count() == rows { rows } else { 0 }
}

/// The value of a cell that [`float`] cannot give, if it is plain all the same.
fn uncommon(cell: &[u8], kind: Kind, decimal: Decimal) -> Option<f64> {
    match (kind, cell) {
        (Kind::Number, _) if decimal == Decimal::Point => fast_float2::parse(cell).ok(),
        (Kind::Number, _) => match cell::parse(cell, decimal) {
            Cell::Number(value) => Some(value),
            Cell::Missing | Cell::Text => None,
        },
        _ if cell::is_total_label(cell) => None,
        (_, [b'"', inner @ .., b'"']) if kind != Kind::Empty && !inner.contains(&b'"') => {
            Some(label(inner.trim_ascii()))
        }
        (Kind::Empty, _) | (_, [b'"' | b'#', ..]) => None,
        (Kind::Text | Kind::Ignored, _) => Some(label(cell)),
    }
}
