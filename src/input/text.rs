//! Reads a table of text, and decides for each line whether it is a row.

use std::collections::VecDeque;
use std::ops::Range;

use super::array::Array;
use super::head::Head;
use super::layout::{Layout, Line};
use super::left_out::{BlankLines, LineCount};
use super::lines::Lines;
use super::plain::Streak;
use super::rows::DataColumn;
use super::source::{Chunk, Options};
use super::stan::Stan;
use super::stream::Stream;
use super::{Column, Purpose, Rows, Status, decode, record};
use crate::error::Result;
use crate::text::excerpt;
use crate::text::number::compact;

/// The most lines of text after the last row. A program's closing summary is shorter than this.
const MAX_CLOSING_LINES: usize = 100;
/// A chunk holds some thirty rows of this many columns. With fewer rows in a block, handing them to
/// each column costs more than parsing them.
const COLUMNS_PER_CHUNK: usize = 800;
/// The most chunks in a block, which then still takes only milliseconds.
const MAX_CHUNKS: usize = 16;

#[derive(Default)]
pub struct TextTable {
    options: Options,
    lines: Lines,
    head: Head,
    layout: Option<Layout>,
    /// The lines of the head that are still to be read as rows.
    queue: VecDeque<Line>,
    /// The values of a file that is one row, which are given out as a column.
    single_row: Option<Array>,
    streak: Streak,
    stan: Stan,
    run: usize,
    /// Lines of text, or of totals, that close the table, unless another row follows them.
    closing: Vec<Line>,
    /// A row labelled as a total had others below it, so that label is an ordinary one here.
    has_total_among_rows: bool,
    blank: BlankLines,
    comments: LineCount,
    hash_labels: LineCount,
    notes: Vec<String>,
}

impl TextTable {
    pub fn new(options: Options) -> Self {
        Self { options, ..Self::default() }
    }

    pub fn columns(&self) -> &[Column] {
        self.layout.as_ref().map_or(&[], |layout| &layout.columns)
    }

    pub fn warmup(&self) -> u64 {
        self.stan.warmup_rows_skipped()
    }

    pub fn run(&self) -> usize {
        self.run
    }

    pub fn take_data_columns(&mut self) -> Vec<DataColumn> {
        self.layout.as_mut().and_then(|layout| layout.data.take()).unwrap_or_default()
    }

    pub fn notes(&self) -> Vec<String> {
        let mut notes = self.notes.clone();
        notes.extend(self.stan.note());
        let blanks_matter = match self.options.format.purpose {
            Purpose::Draws => self.columns().len() == 1,
            Purpose::List => true,
            // The reader of data makes some of them missing cells, and notes the others.
            Purpose::Data => false,
        };
        notes.extend(self.blank.among_rows.blank_note().filter(|_| blanks_matter));
        notes.extend(self.comments.note(
            "starts with #, and is left out as a comment.",
            "start with #, and are left out as comments.",
        ));
        notes.extend(self.hash_labels.note(
            "is read as a row whose label starts with #. A comment needs a space after its #.",
            "are read as rows whose labels start with #. A comment needs a space after its #.",
        ));
        if let Some(first) = self.closing.first() {
            let text = excerpt(decode::text(&first.bytes).trim(), 40);
            notes.push(format!("The text from line {} on, `{text}`, is left out.", first.number));
        }
        if self.lines.lost_bytes > 0 {
            let size = compact(self.lines.lost_bytes as f64);
            notes.push(format!("{size} bytes from the middle of the pipe were not kept."));
        }
        notes
    }

    /// Appends up to `limit` rows, from a little more of `stream`.
    pub fn read(&mut self, stream: &mut Stream, rows: &mut Rows, limit: usize) -> Result<Status> {
        if let Some(array) = &mut self.single_row {
            return Ok(array.read(rows, limit));
        }
        let status = match self.layout {
            None => self.read_head(stream),
            Some(_) => self.read_body(stream, rows, limit),
        };
        self.blank.confirm(rows);
        if self.lines.lost_bytes > 0 && self.options.format.purpose != Purpose::Draws {
            return Err(Chunk::gap_error());
        }
        status
    }

    /// Sets lines aside, and infers the layout once there are enough of them.
    fn read_head(&mut self, stream: &mut Stream) -> Result<Status> {
        let status = match self.lines.is_exhausted {
            true => Status::Ended,
            false => self.lines.fill(stream, true)?,
        };
        while !self.head.is_full
            && let Some((range, line)) = self.next_record()
        {
            self.head.push(self.lines.record(&range), line, self.stan.is_stan());
        }
        let format = self.options.format;
        let Some((mut layout, queue)) = self.head.layout(status, format)? else {
            return Ok(status);
        };
        self.notes.append(&mut layout.notes);
        self.stan.start_run(&layout.columns, format.purpose)?;
        let first_row = queue.iter().find(|line| record::comment(&line.bytes).is_none());
        self.blank.top = match layout.header_line {
            0 => first_row.map_or(0, |line| line.number),
            line => line,
        };
        match first_row.filter(|_| layout.is_single_row) {
            Some(line) => self.single_row = Some(layout.read_single_row(line)?),
            None => self.queue = queue,
        }
        self.layout = Some(layout);
        Ok(Status::Reading)
    }

    fn read_body(&mut self, stream: &mut Stream, rows: &mut Rows, limit: usize) -> Result<Status> {
        if self.read_rows(rows, limit)? || rows.len() > 0 {
            return Ok(Status::Reading);
        }
        if self.lines.is_exhausted {
            return Ok(Status::Ended);
        }
        Ok(match self.fill(stream)? {
            Status::Waiting if self.stan.is_finished() && self.options.follow => Status::Ended,
            Status::Reading | Status::Ended => {
                self.read_rows(rows, limit)?;
                Status::Reading
            }
            status => status,
        })
    }

    /// Takes in one chunk, or for a wide table in a finished file several.
    fn fill(&mut self, stream: &mut Stream) -> Result<Status> {
        let mut status = self.lines.fill(stream, false)?;
        for _ in 1..(self.columns().len() / COLUMNS_PER_CHUNK).min(MAX_CHUNKS) {
            if status != Status::Reading || stream.is_live() {
                break;
            }
            status = self.lines.fill(stream, false)?;
        }
        Ok(status)
    }

    /// Moves past the next record that holds anything, and returns its range and its line.
    fn next_record(&mut self) -> Option<(Range<usize>, u64)> {
        loop {
            let (range, line) = self.lines.next_record()?;
            let record = self.lines.record(&range);
            if record::is_rule(record) || (line == 1 && record.starts_with(b"sep=")) {
                continue;
            }
            if record::is_blank(record) {
                self.blank.add(line);
                continue;
            }
            if let Some(comment) = record::comment(record) {
                self.stan.read(&decode::text(comment));
            }
            return Some((range, line));
        }
    }

    /// Reads the rows in the text. Returns whether it stopped at the start of another run.
    fn read_rows(&mut self, rows: &mut Rows, limit: usize) -> Result<bool> {
        let mut record = Vec::new();
        while rows.len() < limit {
            if let Some(line) = self.queue.pop_front() {
                self.read_record(&line.bytes, line.number, rows)?;
                continue;
            }
            self.read_plain(rows, limit);
            if rows.len() == limit {
                break;
            }
            let Some((range, line)) = self.next_record() else { break };
            self.streak.end();
            record.clear();
            record.extend_from_slice(self.lines.record(&range));
            if let Some(layout) = &self.layout
                && self.stan.is_stan()
                && layout.is_header(&record)
            {
                if rows.len() > 0 {
                    self.lines.put_back(&range, line);
                } else {
                    self.run += 1;
                    self.stan.start_run(&layout.columns, self.options.format.purpose)?;
                }
                return Ok(true);
            }
            self.read_record(&record, line, rows)?;
        }
        Ok(false)
    }

    /// Reads as many plain rows as come next, unless the next row needs more than parsing.
    fn read_plain(&mut self, rows: &mut Rows, limit: usize) {
        let needs_care = self.stan.skips_next_row()
            || self.lines.unfinished_line.is_some()
            || !self.closing.is_empty();
        let Some(layout) = self.layout.as_ref().filter(|_| !needs_care) else { return };
        let (text, line) = self.lines.unread();
        let before = rows.len();
        let bytes = layout.read_plain(text, line, limit, &mut self.streak, rows);
        self.lines.skip(bytes, rows.len() - before);
    }

    fn read_record(&mut self, record: &[u8], line: u64, rows: &mut Rows) -> Result<()> {
        let Some(layout) = &mut self.layout else { return Ok(()) };
        if let Some(comment) = record::comment(record) {
            if self.stan.is_stan() {
                return Ok(());
            }
            if !layout.is_row_with_hash_label(record) {
                let is_in_list =
                    self.options.format.purpose == Purpose::List && line > self.blank.top;
                if is_in_list || layout.fits(record) || layout.fits(comment) {
                    self.comments.add(line..line + 1);
                }
                return Ok(());
            }
            self.hash_labels.add(line..line + 1);
        }
        if layout.is_header(record) || self.stan.skip_row() {
            return Ok(());
        }
        let is_total = |record: &[u8]| !self.has_total_among_rows && layout.is_total(record);
        let is_closing = is_total(record) || layout.is_closing_text(record);
        if self.closing.len() < MAX_CLOSING_LINES && is_closing {
            self.closing.push(Line { number: line, bytes: record.to_vec() });
            return Ok(());
        }
        if self.closing.iter().any(|line| is_total(&line.bytes)) {
            self.has_total_among_rows = true;
            self.closing.push(Line { number: line, bytes: record.to_vec() });
            self.closing.drain(..).rev().for_each(|line| self.queue.push_front(line));
            return Ok(());
        }
        // The text did not close the table after all, so its lines are broken rows.
        for broken in self.closing.drain(..) {
            layout.read_record(&broken.bytes, broken.number, rows)?;
        }
        // People save files with no final line end, but a writer that stops in mid-row leaves too
        // few cells, and Stan always ends its rows.
        if self.lines.unfinished_line == Some(line)
            && (self.stan.is_stan() || layout.is_short(record))
        {
            self.notes.push(format!("Line {line} is only half written, and is left out."));
            return Ok(());
        }
        layout.read_record(record, line, rows)
    }
}
