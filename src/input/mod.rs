//! Tables of the user's numbers, read as they arrive from pipes and files.
//!
//! Bytes flow through [`source`] (a file, or a [`pipe`] read on its own thread), [`decode`] (to
//! one encoding and one line end), [`record`] (to lines and cells) and [`cell`] (to numbers).
//! Long runs of bare numbers take the shorter way through [`plain`].
//! [`layout`] works out from the first lines how the table was saved, and [`Reader`] drives it all.

mod cell;
mod column;
mod decode;
mod ends;
mod float;
mod layout;
mod pipe;
mod plain;
mod reader;
mod record;
mod rows;
mod source;
mod stan;
#[cfg(test)]
mod tests;

use std::path::Path;

pub use cell::Decimal;
pub use column::{Column, Kind};
pub use layout::Format;
pub use pipe::keep_for_replay;
pub use reader::{Reader, Status};
pub use record::Delimiter;
pub use rows::Rows;
pub use source::{Options, STDIN, is_stdin_fed};

use crate::error::{Error, Result};
use crate::text::number::grouped;

/// The longest line, in bytes.
const MAX_LINE: usize = 16 << 20;
/// The most columns in a table.
const MAX_COLUMNS: usize = 50_000;

/// Reads a file that holds one column or one row of at most `limit` numbers. `-` is stdin.
///
/// Infinities are values. A missing value is an error, since leaving it out would shift the rest.
pub fn read_numbers(path: &Path, limit: usize) -> Result<Vec<f64>> {
    let format = Format { expects_one_column: true, ..Format::default() };
    let mut reader = Reader::open(path, Options { format, follow: false })?;
    let mut rows = Rows::default();
    let mut numbers = Vec::new();
    let mut row_count = 0;
    loop {
        let status = reader.read(&mut rows, usize::MAX)?;
        let fail = |message: String| Error::input(message).within(reader.name());
        let numeric: Vec<usize> = (0..reader.columns().len())
            .filter(|&index| reader.columns()[index].kind == Kind::Number)
            .collect();
        row_count += rows.len();
        if row_count > 1 && numeric.len() != 1 {
            let message = format!("expected one column of numbers, but found {}", numeric.len());
            return Err(fail(message).with_hint("Cut out the one you mean, as in `cut -d, -f2`."));
        }
        for (row, line) in rows.iter() {
            if numeric.iter().any(|&index| row[index].is_nan()) {
                return Err(fail(format!("line {line}: a value is missing or not a number")));
            }
            numbers.extend(numeric.iter().map(|&index| row[index]));
        }
        if numbers.len() > limit {
            return Err(fail(format!("more than {} numbers", grouped(limit as u64))));
        }
        match status {
            Status::Ended if numbers.is_empty() => return Err(fail("no numbers".into())),
            Status::Ended => return Ok(numbers),
            Status::Waiting => reader.wait(),
            Status::Reading | Status::Rewritten => {}
        }
    }
}
