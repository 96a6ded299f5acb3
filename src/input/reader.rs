//! Reads one table, a block of rows at a time, without ever waiting for input.

use std::collections::VecDeque;
use std::path::Path;
use std::time::{Duration, Instant};

use memchr::{memchr, memrchr};

use super::decode::{self, Decoder};
use super::layout::{self, Layout, Line};
use super::plain::Streak;
use super::source::{Chunk, Options, STDIN, Source};
use super::stan::Stan;
use super::{Column, MAX_LINE, Rows, record};
use crate::error::{Error, Result};
use crate::text::number::{compact, grouped};
use crate::text::plain;

/// The layout is inferred from this many lines, which is more than any title takes, or from fewer
/// if they fill `HEAD_BYTES`.
const HEAD_LINES: usize = 1000;
const HEAD_BYTES: usize = 256 << 10;
/// A slow writer's layout is inferred from what has come by this time, so that the screen fills.
const HEAD_TIMEOUT: Duration = Duration::from_millis(300);
/// Lines that mix words and numbers may be a title, until there are this many.
const MIXED_LINES: usize = 12;

/// What to expect of the next [`Reader::read`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Reading,
    /// Nothing more has been written yet.
    Waiting,
    Ended,
    /// The followed file was truncated or replaced, so its rows so far are stale.
    Rewritten,
}

pub struct Reader {
    name: String,
    options: Options,
    source: Source,
    decoder: Decoder,
    chunk: Vec<u8>,
    /// Decoded text. `start..complete` is unread whole lines; after it comes half a line.
    text: Vec<u8>,
    start: usize,
    complete: usize,
    /// The number of the line at `start`.
    line: u64,
    /// The text starts in mid-line, after a gap in a pipe.
    is_in_gap: bool,
    is_exhausted: bool,
    /// The last line, if the input ended without finishing it.
    unfinished_line: Option<u64>,
    /// Lines set aside to judge the layout by, and then read as rows.
    head: VecDeque<Line>,
    head_started: Option<Instant>,
    /// How many lines were in `head` when it was last judged to hold no table.
    lines_examined: usize,
    comment: Vec<u8>,
    layout: Option<Layout>,
    streak: Streak,
    stan: Stan,
    warmup_left: u64,
    warmup: u64,
    run: usize,
    failure: Option<Error>,
    notes: Vec<String>,
}

impl Reader {
    /// Opens a file or a pipe. `-` is stdin.
    pub fn open(path: &Path, options: Options) -> Result<Self> {
        let name = match path.to_string_lossy() {
            name if name == STDIN => "stdin".to_owned(),
            name => plain(&name),
        };
        let source = Source::open(path, options.follow)
            .map_err(|error| Error::input(format!("cannot read {name}: {error}")))?;
        Ok(Self {
            name,
            options,
            source,
            decoder: Decoder::default(),
            chunk: Vec::new(),
            text: Vec::new(),
            start: 0,
            complete: 0,
            line: 1,
            is_in_gap: false,
            is_exhausted: false,
            unfinished_line: None,
            head: VecDeque::new(),
            head_started: None,
            lines_examined: 0,
            comment: Vec::new(),
            layout: None,
            streak: Streak::default(),
            stan: Stan::default(),
            warmup_left: 0,
            warmup: 0,
            run: 0,
            failure: None,
            notes: Vec::new(),
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The table's columns; none until enough of it has come.
    pub fn columns(&self) -> &[Column] {
        self.layout.as_ref().map_or(&[], |layout| &layout.columns)
    }

    /// What was assumed or left out, as sentences for the report.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// How many rows of Stan's warm-up were left out.
    pub fn warmup(&self) -> u64 {
        self.warmup
    }

    /// Which of several Stan files, joined end to end, the last rows came from.
    pub fn run(&self) -> usize {
        self.run
    }

    pub fn is_live(&self) -> bool {
        self.source.is_live()
    }

    /// Sleeps for a moment, or until there is more to read.
    pub fn wait(&self) {
        self.source.wait();
    }

    /// Replaces `rows` with up to `limit` more, from at most one chunk of input. The rows above a
    /// broken line are delivered first, and its error by the next call.
    pub fn read(&mut self, rows: &mut Rows, limit: usize) -> Result<Status> {
        rows.clear();
        if let Some(error) = &self.failure {
            return Err(error.clone());
        }
        self.advance(rows, limit).or_else(|error| {
            self.failure = Some(error.within(&self.name));
            Ok(Status::Reading)
        })
    }

    fn advance(&mut self, rows: &mut Rows, limit: usize) -> Result<Status> {
        if self.layout.is_none() {
            let status = if self.is_exhausted { Status::Ended } else { self.fill()? };
            self.gather_head(status)?;
            return Ok(if self.layout.is_some() { Status::Reading } else { status });
        }
        if self.read_rows(rows, limit)? || rows.len() > 0 {
            return Ok(Status::Reading);
        }
        if self.is_exhausted {
            return Ok(Status::Ended);
        }
        Ok(match self.fill()? {
            Status::Waiting if self.stan.is_finished() && self.options.follow => Status::Ended,
            Status::Reading | Status::Ended => {
                self.read_rows(rows, limit)?;
                Status::Reading
            }
            status => status,
        })
    }

    /// Decodes one more chunk onto the end of the text.
    fn fill(&mut self) -> Result<Status> {
        self.text.drain(..self.start);
        self.complete -= std::mem::take(&mut self.start);
        let old = self.text.len();
        let chunk = self.source.read(&mut self.chunk);
        match chunk.map_err(|error| Error::run(format!("cannot read it: {error}")))? {
            Chunk::Nothing => return Ok(Status::Waiting),
            Chunk::Rewritten => return Ok(Status::Rewritten),
            Chunk::Gap(bytes) => {
                let size = compact(bytes as f64);
                self.notes.push(format!("{size} bytes from the middle of the pipe were not kept."));
                self.text.truncate(self.complete);
                self.is_in_gap = true;
                return Ok(Status::Reading);
            }
            Chunk::Bytes => self.decoder.decode(&self.chunk, &mut self.text)?,
            Chunk::End => {
                self.decoder.decode(&[], &mut self.text)?;
                self.is_exhausted = true;
                if self.text.last().is_some_and(|&byte| byte != b'\n') {
                    self.unfinished_line = Some(self.line + record::line_count(&self.text) - 1);
                    self.text.push(b'\n');
                }
            }
        }
        if self.is_in_gap {
            let end = memchr(b'\n', &self.text[old..]);
            self.is_in_gap = end.is_none();
            self.text.drain(old..end.map_or(self.text.len(), |end| old + end + 1));
        }
        let new = &self.text[old..];
        let line = || self.line + record::line_count(&self.text[..self.complete]) - 1;
        if self.layout.is_none() && memchr(0, new).is_some() {
            return Err(Error::input("it holds binary data, not text")
                .with_hint("Write the numbers as text, one draw a line."));
        }
        if old - self.complete + memchr(b'\n', new).unwrap_or(new.len()) > MAX_LINE {
            let line = line();
            let limit = MAX_LINE >> 20;
            return Err(Error::input(format!(
                "line {line} is longer than the limit of {limit} MiB"
            ))
            .with_hint("Write one draw a line."));
        }
        self.complete = memrchr(b'\n', new).map_or(self.complete, |end| old + end + 1);
        Ok(if self.is_exhausted { Status::Ended } else { Status::Reading })
    }

    /// Moves past the next record that is not blank or a comment, and gives its place and line.
    fn next_record(&mut self) -> Option<(std::ops::Range<usize>, u64)> {
        loop {
            let length = record::end(&self.text[self.start..self.complete], self.is_exhausted)?;
            let range = self.start..self.start + length;
            let line = self.line;
            let record = &self.text[range.clone()];
            self.start += length + 1;
            self.line += record::line_count(record);
            if record::is_comment(record) {
                let comment = &record.trim_ascii_start()[1..];
                self.stan.read(&decode::text(comment));
                if self.layout.is_none() && self.head.is_empty() {
                    self.comment = comment.to_vec();
                }
            } else if !(record::is_blank(record) || (line == 1 && record.starts_with(b"sep="))) {
                return Some((range, line));
            }
        }
    }

    /// Sets lines aside, and settles the layout once they are enough to judge by.
    fn gather_head(&mut self, status: Status) -> Result<()> {
        let mut bytes: usize = self.head.iter().map(|line| line.bytes.len()).sum();
        let mut is_full = false;
        while !is_full && let Some((range, number)) = self.next_record() {
            bytes += range.len();
            self.head.push_back(Line { number, bytes: self.text[range].to_vec() });
            // Stan's header is its first line, and the comments ahead may belong to another run.
            let enough = if self.stan.is_stan() { 2 } else { HEAD_LINES };
            is_full = self.head.len() >= enough
                || (bytes >= HEAD_BYTES && self.head.len() >= MIXED_LINES)
                || bytes >= MAX_LINE;
        }
        if self.head.is_empty() {
            return Ok(());
        }
        let lines = self.head.make_contiguous();
        let is_final = is_full || status == Status::Ended;
        if !is_final {
            let is_overdue =
                self.head_started.get_or_insert_with(Instant::now).elapsed() >= HEAD_TIMEOUT;
            let is_enough = || match layout::count_numeric(lines) {
                MIXED_LINES.. => true,
                numeric => is_overdue && (numeric >= 2 || lines.len() >= MIXED_LINES),
            };
            if status != Status::Waiting || self.lines_examined == lines.len() || !is_enough() {
                return Ok(());
            }
            self.lines_examined = lines.len();
        }
        match layout::detect(lines, &self.comment, self.options.format)? {
            Some(mut layout) => {
                self.head.drain(..layout.first_row);
                self.notes.append(&mut layout.notes);
                self.warmup_left = self.stan.warmup_rows();
                self.layout = Some(layout);
            }
            None if is_final => {
                let count = grouped(lines.len() as u64);
                let last = &lines[lines.len() - 1];
                let text = crate::text::excerpt(&decode::text(&last.bytes), 40);
                let place = match lines.len() {
                    1 => "its only line".to_owned(),
                    _ if is_full => format!("its first {count} lines"),
                    _ => format!("its {count} lines"),
                };
                let message = format!("no numbers in {place}; line {} is `{text}`", last.number);
                return Err(Error::input(message)
                    .with_hint("Write one number a line, or a table with a row for each draw."));
            }
            None => {}
        }
        Ok(())
    }

    /// Reads the rows in the text. Returns whether it stopped at the start of another run.
    fn read_rows(&mut self, rows: &mut Rows, limit: usize) -> Result<bool> {
        let mut record = Vec::new();
        while rows.len() < limit {
            if let Some(line) = self.head.pop_front() {
                self.read_record(&line.bytes, line.number, rows)?;
                continue;
            }
            let may_be_cut = self.unfinished_line.is_some();
            if let Some(layout) =
                self.layout.as_ref().filter(|_| self.warmup_left == 0 && !may_be_cut)
            {
                let text = &self.text[self.start..self.complete];
                let before = rows.len();
                self.start += layout.read_plain(text, self.line, limit, &mut self.streak, rows);
                self.line += (rows.len() - before) as u64;
                if rows.len() == limit {
                    break;
                }
            }
            let Some((range, line)) = self.next_record() else { break };
            self.streak.end();
            if self.stan.is_stan() && self.is_header(&self.text[range.clone()]) {
                if rows.len() > 0 {
                    self.start = range.start;
                    self.line = line;
                } else {
                    self.run += 1;
                    self.warmup_left = self.stan.warmup_rows();
                }
                return Ok(true);
            }
            record.clear();
            record.extend_from_slice(&self.text[range]);
            self.read_record(&record, line, rows)?;
        }
        Ok(false)
    }

    /// Whether a record repeats the header, as where files were joined.
    fn is_header(&self, record: &[u8]) -> bool {
        let record = record.strip_prefix("\u{feff}".as_bytes()).unwrap_or(record);
        self.layout.as_ref().is_some_and(|layout| layout.header.as_deref() == Some(record))
    }

    fn read_record(&mut self, record: &[u8], line: u64, rows: &mut Rows) -> Result<()> {
        if self.is_header(record) {
            return Ok(());
        }
        if self.warmup_left > 0 {
            self.warmup_left -= 1;
            self.warmup += 1;
            return Ok(());
        }
        let Some(layout) = &mut self.layout else { return Ok(()) };
        if self.unfinished_line != Some(line) {
            return layout.read_record(record, line, rows);
        }
        // People save files with no final line end, but a writer that stops in mid-row leaves too
        // few cells, and Stan always ends its rows.
        let is_cut = record::fields(record, layout.delimiter).count() < layout.columns.len();
        if self.stan.is_stan() || is_cut {
            self.notes.push(format!("Line {line} is only half written, and is left out."));
            return Ok(());
        }
        layout.read_record(record, line, rows)
    }
}
