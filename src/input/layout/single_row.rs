//! A file that is one row of numbers, as `print(*draws)` writes it, is read as a column.

use super::{Format, Layout, Line, Purpose, detect};
use crate::error::Result;
use crate::input::array::Array;
use crate::input::column::Kind;
use crate::input::record::{self, Delimiter, fields};
use crate::input::xvg::Xvg;

/// The most lines in such a file: a name, and the row.
pub const SINGLE_ROW_LINES: usize = 2;
/// The delimiter and the decimal mark are inferred from this much of the row.
const SAMPLE_BYTES: usize = 4 << 10;
/// A shorter row in `watch` is more likely the first draw of several quantities. This many values
/// are also the fewest that give an error bar.
const MIN_DRAWS: usize = 30;

/// The row without the brackets of a printed list.
fn without_brackets(row: &[u8]) -> &[u8] {
    match row.trim_ascii() {
        [b'[', inner @ .., b']'] => inner,
        row => row,
    }
}

/// The start of a long row, cut at a separator.
fn sample(row: &[u8]) -> &[u8] {
    let Some(start) = row.get(..SAMPLE_BYTES) else { return row };
    // A comma may be a decimal mark, so any other separator is a better place.
    let other = start.iter().rposition(|&byte| byte != b',' && record::is_separator(byte));
    &start[..other.or_else(|| memchr::memrchr(b',', start)).unwrap_or(0)]
}

/// The layout of a whole file, if its `lines` are one row of numbers under at most one name.
pub fn single_row(lines: &[Line], format: Format) -> Option<Layout> {
    let (row, above) = lines.split_last().filter(|_| lines.len() <= SINGLE_ROW_LINES)?;
    let name = match above {
        [] => None,
        [line] => Some(fields(&line.bytes, Delimiter::None).next()?.text()),
        _ => return None,
    };
    let is_one_name = |name: &String| {
        name.starts_with(char::is_alphabetic) && !name.bytes().any(record::is_separator)
    };
    if !name.as_ref().map_or(format.header != Some(true), is_one_name) {
        return None;
    }
    let start = Line { number: row.number, bytes: sample(without_brackets(&row.bytes)).to_vec() };
    let no_header = Format { header: Some(false), ..format };
    let wide = detect(&[start], &[], &Xvg::default(), no_header).ok()??;
    let min_width = match format.purpose {
        Purpose::Draws => MIN_DRAWS,
        // Under a name, `1,5` is one number.
        _ => 2 + usize::from(name.is_some()),
    };
    if wide.columns.len() < min_width || wide.columns.iter().any(|c| c.kind == Kind::Text) {
        return None;
    }
    let mut layout =
        Layout::new(wide.delimiter, name.map(|name| vec![name]), &[Kind::Number], format);
    layout.decimal = wide.decimal;
    layout.first_row = above.len();
    layout.is_single_row = true;
    layout.notes = wide.notes;
    if format.purpose != Purpose::List {
        layout.notes.push(format!("Line {} is the only row, and is read as a column.", row.number));
    }
    Some(layout)
}

impl Layout {
    pub fn read_single_row(&mut self, line: &Line) -> Result<Array> {
        let row = without_brackets(&line.bytes);
        let start = row.iter().position(|&byte| byte != b'|').unwrap_or(0);
        let end = row.iter().rposition(|&byte| !record::is_separator(byte));
        let cells = fields(&row[start..end.map_or(row.len(), |end| end + 1)], self.delimiter);
        let values = cells.map(|field| self.value(field, 0, line.number));
        Ok(Array::new(vec![values.collect::<Result<_>>()?], Some(line.number)))
    }
}

/// Whether a comment has as many words as `line` has cells, and so may name them.
pub fn names_cells(comment: &[u8], line: &Line) -> bool {
    let count = |text: &[u8]| {
        text.split(|&byte| record::is_separator(byte)).filter(|word| !word.is_empty()).count()
    };
    !comment.is_empty() && count(comment) == count(&line.bytes)
}
