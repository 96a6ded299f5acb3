//! A table that is wholly in memory, because its file does not hold it row by row.

use super::{Rows, Status};

/// The most values in one block of rows, which then stays in cache.
pub const BLOCK_VALUES: usize = 1 << 15;

pub struct Array {
    /// Columns that are shorter than the longest end in missing values.
    columns: Vec<Vec<f64>>,
    /// The line that holds every value, if one does. Otherwise rows are numbered from 1.
    line: Option<u64>,
    rows_read: usize,
}

impl Array {
    pub fn new(columns: Vec<Vec<f64>>, line: Option<u64>) -> Self {
        Self { columns, line, rows_read: 0 }
    }

    /// Appends up to `limit` more rows.
    pub fn read(&mut self, rows: &mut Rows, limit: usize) -> Status {
        let length = self.columns.iter().map(Vec::len).max().unwrap_or(0);
        if self.rows_read == length {
            return Status::Ended;
        }
        let count = limit.min(BLOCK_VALUES.div_ceil(self.columns.len()));
        let end = length.min(self.rows_read + count);
        for row in self.rows_read..end {
            let values = self.columns.iter().map(|column| *column.get(row).unwrap_or(&f64::NAN));
            rows.push(values, self.line.unwrap_or(row as u64 + 1));
        }
        self.rows_read = end;
        Status::Reading
    }
}
