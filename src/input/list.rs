//! A file that holds one list of numbers, such as weights.

use std::path::Path;

use super::{Format, Kind, Options, Purpose, Reader, Rows, Status};
use crate::error::{Error, Result};
use crate::text::number::grouped;

pub struct List {
    pub numbers: Vec<f64>,
    /// What was assumed or left out, as sentences for the report.
    pub notes: Vec<String>,
}

/// Reads a file that holds one column or one row of at most `limit` numbers. `-` is stdin.
///
/// Infinities are values. A missing value is an error, since leaving it out would shift the rest.
pub fn read_numbers(path: &Path, header: Option<bool>, limit: usize) -> Result<List> {
    let format = Format { header, purpose: Purpose::List, ..Format::default() };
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
            for &index in &numeric {
                if row[index].is_nan() {
                    let word = reader.row_word();
                    let entry = grouped(numbers.len() as u64 + 1);
                    let message = format!("{word} {line}: entry {entry} is missing");
                    return Err(fail(message).with_hint("Give it a value, or take it out."));
                }
                numbers.push(row[index]);
            }
        }
        if numbers.len() > limit {
            return Err(fail(format!("more than {} numbers", grouped(limit as u64))));
        }
        match status {
            Status::Ended if numbers.is_empty() => return Err(fail("no numbers".into())),
            Status::Ended => return Ok(List { numbers, notes: reader.notes() }),
            Status::Waiting => reader.wait(),
            Status::Reading | Status::Rewritten => {}
        }
    }
}
