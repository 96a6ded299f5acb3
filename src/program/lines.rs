//! The text that goes to the program, and the text that comes back.

use crate::input::{Cell, parse_either};
use crate::text::{excerpt, number};

/// The most characters of a line that a message quotes.
const QUOTED_CHARACTERS: usize = 160;

/// Appends `numbers` with spaces between them, each to full precision.
pub fn push_numbers(text: &mut String, numbers: &[f64]) {
    for (place, &value) in numbers.iter().enumerate() {
        if place > 0 {
            text.push(' ');
        }
        text.push_str(&number::exact(value));
    }
}

/// A point's line of input, shortened for a message.
pub fn point_text(point: &[f64]) -> String {
    let mut text = String::new();
    push_numbers(&mut text, point);
    excerpt(&text, QUOTED_CHARACTERS)
}

pub fn quoted(line: &[u8]) -> String {
    excerpt(String::from_utf8_lossy(line).trim_end(), QUOTED_CHARACTERS)
}

/// What is wrong with a line of output.
#[derive(Debug, PartialEq, Eq)]
pub enum Misfit {
    Text,
    /// It holds this many numbers.
    Count(usize),
}

/// Appends the `outputs` numbers of `line`. A missing value is NaN.
///
/// A comma is a decimal mark if that gives the right count, and otherwise a separator.
pub fn read_answer(line: &[u8], outputs: usize, numbers: &mut Vec<f64>) -> Result<(), Misfit> {
    let start = numbers.len();
    let mut misfit = Misfit::Text;
    for separators in [&b" \t;"[..], b" \t;,"] {
        let cells = line.split(|byte| separators.contains(byte)).filter(|cell| !cell.is_empty());
        let mut is_numeric = true;
        for cell in cells {
            let unquoted = cell.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\""));
            match parse_either(unquoted.unwrap_or(cell)) {
                Cell::Number(value) => numbers.push(value),
                Cell::Missing => numbers.push(f64::NAN),
                Cell::Text => is_numeric = false,
            }
        }
        let count = numbers.len() - start;
        if is_numeric && count == outputs {
            return Ok(());
        }
        if is_numeric && misfit == Misfit::Text {
            misfit = Misfit::Count(count);
        }
        numbers.truncate(start);
    }
    Err(misfit)
}
