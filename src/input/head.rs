//! The first lines of a file, set aside until they are enough to infer its layout from.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::layout::{self, Format, Layout, Line, Purpose};
use super::xvg::Xvg;
use super::{MAX_LINE, Status, decode, record};
use crate::error::{Error, Result};
use crate::text::excerpt;
use crate::text::number::grouped;

/// The layout is inferred from this many lines, which is more than any title takes, or from fewer
/// if they fill `HEAD_BYTES`.
const HEAD_LINES: usize = 1000;
const HEAD_BYTES: usize = 256 << 10;
/// A slow writer's layout is inferred from what has come by this time, so that the screen fills.
const HEAD_TIMEOUT: Duration = Duration::from_millis(300);
/// Lines that mix words and numbers may be a title, until there are this many.
const MIXED_LINES: usize = 12;

#[derive(Default)]
pub struct Head {
    /// The lines that are neither blank nor comments.
    lines: Vec<Line>,
    bytes: usize,
    /// Lines that start with `#`. Some may prove to be rows.
    comments: Vec<Line>,
    /// The last comment above `lines`, without its `#`. NumPy puts the header there.
    top_comment: Vec<u8>,
    xvg: Xvg,
    started: Option<Instant>,
    /// How many lines there were when they were last found to hold no table.
    lines_examined: usize,
    pub is_full: bool,
}

impl Head {
    pub fn push(&mut self, record: &[u8], number: u64, is_stan: bool) {
        let line = || Line { number, bytes: record.to_vec() };
        if let Some(comment) = record::comment(record) {
            if self.lines.is_empty() {
                self.top_comment = comment.to_vec();
            }
            if !is_stan && record.len() < HEAD_BYTES {
                self.push_comment(line());
            }
        } else if !(self.lines.is_empty() && self.xvg.read(record)) {
            self.lines.push(line());
            self.bytes += record.len();
            let count = self.lines.len();
            // Stan's header is its first line, and the comments ahead may belong to another run.
            self.is_full = count >= if is_stan { 2 } else { HEAD_LINES }
                || (self.bytes >= HEAD_BYTES && count >= MIXED_LINES)
                || (self.bytes >= MAX_LINE && count > layout::SINGLE_ROW_LINES);
        }
    }

    fn push_comment(&mut self, line: Line) {
        if self.comments.len() >= HEAD_LINES {
            if self.lines.is_empty() {
                self.comments.clear();
            } else if record::may_have_hash_label(&line.bytes) {
                self.is_full = true;
            } else {
                return;
            }
        }
        self.comments.push(line);
    }

    /// Whether a slow writer has written enough to try.
    fn is_worth_examining(&mut self, status: Status) -> bool {
        let is_overdue = self.started.get_or_insert_with(Instant::now).elapsed() >= HEAD_TIMEOUT;
        if status != Status::Waiting || self.lines_examined == self.lines.len() {
            return false;
        }
        match layout::count_numeric(&self.lines) {
            MIXED_LINES.. => true,
            numeric => is_overdue && (numeric >= 2 || self.lines.len() >= MIXED_LINES),
        }
    }

    /// The layout, once it can be inferred, and the lines that are to be read under it.
    pub fn layout(
        &mut self,
        status: Status,
        format: Format,
    ) -> Result<Option<(Layout, VecDeque<Line>)>> {
        let is_final = self.is_full || status == Status::Ended;
        if self.lines.is_empty() || !(is_final || self.is_worth_examining(status)) {
            return Ok(None);
        }
        self.lines_examined = self.lines.len();
        let mut layout = None;
        // A header in a comment, or in Grace's directives, shows that the row is one of a table.
        let has_names =
            |line: &Line| layout::names_cells(&self.top_comment, line) || self.xvg.is_xvg;
        if status == Status::Ended && !self.is_full && !has_names(&self.lines[0]) {
            layout = layout::single_row(&self.lines, format);
        }
        if layout.is_none() {
            layout = self.detect(format)?;
        }
        if layout.is_none() && is_final {
            layout = Some(self.last_resort(format)?);
        }
        Ok(layout.map(|layout| {
            let mut lines = self.lines.split_off(layout.first_row);
            lines.extend(self.comments.drain(..).filter(|line| line.number > layout.header_line));
            lines.sort_by_key(|line| line.number);
            (layout, lines.into())
        }))
    }

    fn detect(&self, format: Format) -> Result<Option<Layout>> {
        layout::detect(&self.lines, &self.top_comment, &self.xvg, format)
    }

    /// The layout of lines that hold no numbers. Every row may have a label such as `#1`, and data
    /// may be all text.
    fn last_resort(&mut self, format: Format) -> Result<Layout> {
        let error = self.no_numbers();
        let top = self.lines[0].number;
        let is_row =
            |line: &mut Line| line.number > top && record::may_have_hash_label(&line.bytes);
        self.lines.extend(self.comments.extract_if(.., is_row));
        self.lines.sort_by_key(|line| line.number);
        let of_text =
            || layout::of_text(&self.lines, format).filter(|_| format.purpose == Purpose::Data);
        self.detect(format)?.or_else(of_text).ok_or(error)
    }

    fn no_numbers(&self) -> Error {
        let count = grouped(self.lines.len() as u64);
        let last = &self.lines[self.lines.len() - 1];
        let text = excerpt(&decode::text(&last.bytes), 40);
        let place = match self.lines.len() {
            1 => "its only line".to_owned(),
            _ if self.is_full => format!("its first {count} lines"),
            _ => format!("its {count} lines"),
        };
        Error::input(format!("no numbers in {place}; line {} is `{text}`", last.number))
            .with_hint("Write one number a line, or a table with a row for each draw.")
    }
}
