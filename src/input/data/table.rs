//! A table as data: each column is a vector.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::{DataFile, DataVariable, MAX_CELLS, Places, too_many_cells};
use crate::error::{Error, Result};
use crate::input::left_out::LineCount;
use crate::input::{Column, Format, Kind, Options, Purpose, Reader, Rows, Status};

/// The values of the columns that are not ignored.
#[derive(Default)]
struct Values {
    /// Each column's index in the table, and its values.
    columns: Vec<(usize, Vec<f64>)>,
    length: usize,
    /// The runs of consecutive lines, as in [`Places::Lines`].
    runs: Vec<(usize, u64)>,
    last_line: u64,
    is_one_line: bool,
    /// The blank lines that are not missing cells.
    blank_lines: LineCount,
}

impl Values {
    fn add(&mut self, columns: &[Column], rows: &Rows) -> Result<()> {
        if self.columns.is_empty() {
            let used = columns.iter().enumerate().filter(|(_, c)| c.kind != Kind::Ignored);
            self.columns = used.map(|(index, _)| (index, Vec::new())).collect();
        }
        let mut blank_lines = rows.blank_lines.iter().peekable();
        for (row, line) in rows.iter() {
            while let Some(lines) = blank_lines.next_if(|lines| lines.start < line) {
                self.add_blank(lines.clone())?;
            }
            self.extend_lines(line..line + 1)?;
            self.columns.iter_mut().for_each(|(index, values)| values.push(row[*index]));
        }
        Ok(())
    }

    /// In a file of one column, a blank line between values is a missing cell.
    fn add_blank(&mut self, lines: Range<u64>) -> Result<()> {
        if self.length == 0 || !matches!(self.columns[..], [(0, _)]) {
            self.blank_lines.add(lines);
            return Ok(());
        }
        self.extend_lines(lines)?;
        self.columns[0].1.resize(self.length, f64::NAN);
        Ok(())
    }

    /// Records that the next rows are on `lines`.
    fn extend_lines(&mut self, lines: Range<u64>) -> Result<()> {
        if lines.start == self.last_line {
            self.is_one_line = true;
        } else if self.length == 0 || lines.start != self.last_line + 1 {
            self.runs.push((self.length, lines.start));
        }
        self.last_line = lines.end - 1;
        self.length += (lines.end - lines.start) as usize;
        if self.length * self.columns.len() > MAX_CELLS { Err(too_many_cells()) } else { Ok(()) }
    }
}

pub fn read(path: &Path, header: Option<bool>) -> Result<DataFile> {
    let format = Format { header, purpose: Purpose::Data, ..Format::default() };
    let mut reader = Reader::open(path, Options { format, follow: false })?;
    let name = reader.name().to_owned();
    let mut rows = Rows::default();
    let mut values = Values::default();
    loop {
        let status = reader.read(&mut rows, usize::MAX)?;
        values.add(reader.columns(), &rows).map_err(|error| error.within(&name))?;
        match status {
            Status::Ended => break,
            Status::Waiting => reader.wait(),
            Status::Reading | Status::Rewritten => {}
        }
    }
    if values.length == 0 {
        return Err(Error::input(format!("{name} holds no data"))
            .with_hint("Write a header with the columns' names, and a row for each observation."));
    }
    let places = Arc::new(match reader.is_text() {
        true if values.is_one_line => Places::OneLine(values.last_line),
        true => Places::Lines(values.runs),
        false => Places::Elements,
    });
    let mut details = reader.take_data_columns();
    let mut variables = Vec::new();
    for (index, cells) in values.columns {
        let detail = details.get_mut(index).map(std::mem::take).unwrap_or_default();
        let column = reader.columns()[index].name.clone();
        let shape = vec![cells.len()];
        let mut variable =
            DataVariable::new(column, shape, cells, detail.labels, Arc::clone(&places));
        variable.fault = detail.fault.map(|fault| fault.within(&name));
        variables.push(variable);
    }
    let mut notes = reader.notes();
    notes.extend(values.blank_lines.blank_note());
    Ok(DataFile { name, variables, notes })
}
