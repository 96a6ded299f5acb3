//! Chooses the delimiter under which the first lines make the best table.

use std::cmp::Reverse;

use super::candidate::Candidate;
use super::{Format, Line, Purpose};
use crate::input::cell::{Cell, Decimal};
use crate::input::decode;
use crate::input::record::Delimiter;
use crate::text::excerpt;

/// Delimiters to try; a tie goes to the earlier one.
const DELIMITERS: [Delimiter; 6] = [
    Delimiter::TAB,
    Delimiter::SEMICOLON,
    Delimiter::BAR,
    Delimiter::COMMA,
    Delimiter::None,
    Delimiter::Spaces,
];

/// Nobody writes a whole number as `05`, so `1,05` is a fraction.
fn has_padded_fraction(line: &Line) -> bool {
    line.bytes.windows(3).any(|bytes| bytes[..2] == *b",0" && bytes[2].is_ascii_digit())
}

/// Whether a single name stands directly above the rows.
fn has_one_name(candidate: &Candidate) -> bool {
    let first = candidate.rows.first().copied().unwrap_or(0);
    first > 0
        && candidate.cells[first - 1] == [Cell::Text]
        && candidate.lines[first - 1].number + 1 == candidate.lines[first].number
}

/// Says how a line such as `1,5` was read, and how to ask for the other reading.
fn comma_note(best: &Candidate) -> Option<String> {
    let mut rows = best.rows.iter().map(|&row| &best.lines[row]);
    let example = rows.find(|line| line.bytes.contains(&b','))?;
    let text = excerpt(decode::text(&example.bytes).trim(), 30);
    let (taken, other) = match best.delimiter {
        Delimiter::COMMA => ("two numbers", "one, pass --decimal comma"),
        _ => ("one number", "two, pass --delimiter comma"),
    };
    Some(format!("Line {}, `{text}`, is read as {taken}. If it is {other}.", example.number))
}

/// The best candidate, and a note if another was as good.
pub fn choose(lines: &[Line], format: Format) -> Option<(Candidate<'_>, Option<String>)> {
    let is_allowed = |delimiter: &Delimiter| match format.delimiter {
        Some(given) => *delimiter == given || *delimiter == Delimiter::None,
        None => *delimiter != Delimiter::COMMA || format.decimal != Some(Decimal::Comma),
    };
    let candidates: Vec<Candidate> = (DELIMITERS.into_iter().filter(is_allowed))
        .map(|delimiter| Candidate::new(lines, delimiter, format.decimal))
        .collect();
    let row_count = |candidate: &Candidate| candidate.rows.len();
    let most_rows = candidates.iter().map(row_count).max().filter(|&most| most > 0)?;

    // A line such as `1,5` may be two cells, or one number with a decimal comma.
    let with = |delimiter| candidates.iter().find(|candidate| candidate.delimiter == delimiter);
    let rows_as_two = with(Delimiter::COMMA).map_or(0, row_count);
    let rows_as_one = with(Delimiter::None).map_or(0, row_count);
    let is_padded = lines.iter().any(has_padded_fraction);
    let prefers_one = is_padded
        || with(Delimiter::COMMA).is_some_and(has_one_name)
        || (format.purpose == Purpose::List && most_rows > 1);

    let best = candidates.into_iter().min_by_key(|candidate| {
        let rows = row_count(candidate);
        let is_given = format.delimiter == Some(candidate.delimiter) && rows > 0;
        let is_headed = candidate.is_headed() && 2 * rows >= most_rows;
        let is_preferred = prefers_one && candidate.delimiter == Delimiter::None;
        Reverse((is_given, is_headed, rows, is_preferred))
    })?;
    let is_settled = best.is_headed() || is_padded || format.delimiter.is_some();
    let is_doubtful = rows_as_two > 0 && rows_as_one >= rows_as_two && !is_settled;
    let note = if is_doubtful { comma_note(&best) } else { None };
    Some((best, note))
}
