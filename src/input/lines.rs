//! Decoded text, handed out a record at a time and with its line numbers.

use std::ops::Range;

use memchr::{memchr, memrchr};

use super::decode::Decoder;
use super::source::Chunk;
use super::stream::Stream;
use super::{MAX_LINE, Status, record};
use crate::error::{Error, Result};

/// The longest line of a file that is a single row: ten million numbers as NumPy writes them.
const MAX_SINGLE_ROW: usize = 256 << 20;
/// A line that has no separator within this many bytes is not a row of numbers.
const MAX_FIRST_CELL: usize = 100;

#[derive(Default)]
pub struct Lines {
    decoder: Decoder,
    chunk: Vec<u8>,
    /// `start..complete` is the unread whole lines, and after it comes half a line.
    text: Vec<u8>,
    start: usize,
    complete: usize,
    /// The number of lines before `start`.
    lines_read: u64,
    /// The text starts in mid-line, after a gap in a pipe.
    is_in_gap: bool,
    /// The bytes of a pipe that were not kept for this reading.
    pub lost_bytes: u64,
    pub is_exhausted: bool,
    /// The last line, if the input ended without finishing it.
    pub unfinished_line: Option<u64>,
}

impl Lines {
    /// Decodes one more chunk onto the end of the text. `is_at_top` says that no table has been
    /// found yet, so that the input may still prove to be binary, or one long row.
    pub fn fill(&mut self, stream: &mut Stream, is_at_top: bool) -> Result<Status> {
        self.text.drain(..self.start);
        self.complete -= std::mem::take(&mut self.start);
        let old = self.text.len();
        match stream.read(&mut self.chunk)? {
            Chunk::Nothing => return Ok(Status::Waiting),
            Chunk::Rewritten => return Ok(Status::Rewritten),
            Chunk::Gap(bytes) => {
                self.lost_bytes += bytes;
                self.text.truncate(self.complete);
                self.is_in_gap = true;
                return Ok(Status::Reading);
            }
            Chunk::Bytes => self.decoder.decode(&self.chunk, &mut self.text)?,
            Chunk::End => self.finish()?,
        }
        if self.is_in_gap {
            let end = memchr(b'\n', &self.text[old..]);
            self.is_in_gap = end.is_none();
            self.text.drain(old..end.map_or(self.text.len(), |end| old + end + 1));
        }
        let new = &self.text[old..];
        if is_at_top && memchr(0, new).is_some() {
            return Err(Error::input("it holds binary data, not text")
                .with_hint("Write the numbers as text, one draw a line, or as a .npy file."));
        }
        let length = old - self.complete + memchr(b'\n', new).unwrap_or(new.len());
        self.check_length(length, is_at_top)?;
        self.complete = memrchr(b'\n', new).map_or(self.complete, |end| old + end + 1);
        Ok(if self.is_exhausted { Status::Ended } else { Status::Reading })
    }

    fn finish(&mut self) -> Result<()> {
        self.decoder.decode(&[], &mut self.text)?;
        self.is_exhausted = true;
        if self.text.last().is_some_and(|&byte| byte != b'\n') {
            self.unfinished_line = Some(self.lines_read + record::line_count(&self.text));
            self.text.push(b'\n');
        }
        Ok(())
    }

    /// Refuses the line at `complete` if its `length` so far is past the limit.
    fn check_length(&self, length: usize, is_at_top: bool) -> Result<()> {
        let mut first_cell = self.text[self.complete..].iter().take(MAX_FIRST_CELL);
        let may_be_single_row = is_at_top && first_cell.any(|&byte| record::is_separator(byte));
        let limit = if may_be_single_row { MAX_SINGLE_ROW } else { MAX_LINE };
        if length <= limit {
            return Ok(());
        }
        let line = self.lines_read + record::line_count(&self.text[..self.complete]);
        Err(Error::input(format!("line {line} is longer than the limit of {} MiB", limit >> 20))
            .with_hint("Write one draw a line."))
    }

    /// The whole lines that are still unread, and the number of the first.
    pub fn unread(&self) -> (&[u8], u64) {
        (&self.text[self.start..self.complete], self.lines_read + 1)
    }

    /// Moves past text that was read from [`Self::unread`].
    pub fn skip(&mut self, bytes: usize, lines: usize) {
        self.start += bytes;
        self.lines_read += lines as u64;
    }

    /// Moves past the next record, and returns its range and its line.
    pub fn next_record(&mut self) -> Option<(Range<usize>, u64)> {
        let (text, line) = self.unread();
        let length = record::end(text, self.is_exhausted)?;
        let line_count = record::line_count(&text[..length]);
        let range = self.start..self.start + length;
        self.skip(length + 1, line_count as usize);
        Some((range, line))
    }

    pub fn record(&self, range: &Range<usize>) -> &[u8] {
        &self.text[range.clone()]
    }

    /// Puts back the record that [`Self::next_record`] returned last.
    pub fn put_back(&mut self, range: &Range<usize>, line: u64) {
        self.start = range.start;
        self.lines_read = line - 1;
    }
}
