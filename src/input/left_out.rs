//! Counts the lines among a table's rows that are not read as rows, so that none vanishes unseen.

use std::collections::VecDeque;
use std::ops::Range;

use super::Rows;
use crate::text::number::grouped;

/// Some lines of one kind.
#[derive(Default)]
pub struct LineCount {
    count: u64,
    first: u64,
}

impl LineCount {
    pub fn add(&mut self, lines: Range<u64>) {
        if self.count == 0 {
            self.first = lines.start;
        }
        self.count += lines.end - lines.start;
    }

    /// A sentence about the lines, if there are any. `one` follows "Line 3", and `many` follows
    /// "2 lines, from line 3 on,".
    pub fn note(&self, one: &str, many: &str) -> Option<String> {
        match self.count {
            0 => None,
            1 => Some(format!("Line {} {one}", self.first)),
            count => Some(format!("{} lines, from line {} on, {many}", grouped(count), self.first)),
        }
    }

    pub fn blank_note(&self) -> Option<String> {
        self.note("is blank, and is left out.", "are blank, and are left out.")
    }
}

/// Blank lines. They count only once a row follows them, and only below the top of the table.
#[derive(Default)]
pub struct BlankLines {
    pending: VecDeque<Range<u64>>,
    /// The line of the header, or else of the first row.
    pub top: u64,
    pub among_rows: LineCount,
}

impl BlankLines {
    pub fn add(&mut self, line: u64) {
        match self.pending.back_mut() {
            Some(lines) if lines.end == line => lines.end += 1,
            _ => self.pending.push_back(line..line + 1),
        }
    }

    /// Counts the blank lines above the last of `rows`, and hands them over with the rows.
    pub fn confirm(&mut self, rows: &mut Rows) {
        let Some(&last_row) = rows.lines().last() else { return };
        while let Some(lines) = self.pending.pop_front_if(|lines| lines.start < last_row) {
            if lines.start > self.top {
                self.among_rows.add(lines.clone());
                rows.blank_lines.push(lines);
            }
        }
    }
}
