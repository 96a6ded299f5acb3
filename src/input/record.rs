//! Cuts text into records, and records into cells.
//!
//! Quoting follows RFC 4180, and the tests hold it to the `csv` crate. That crate cannot serve
//! here: it knows no runs of spaces, and would copy every cell before it could be parsed.

use memchr::{memchr, memchr_iter};

/// A quoted cell may run over line ends for this many bytes; past that its quote is a stray one.
const MAX_QUOTED: usize = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delimiter {
    Byte(u8),
    /// Any run of spaces and tabs.
    Spaces,
    /// The line is one cell.
    None,
}

impl Delimiter {
    pub const COMMA: Self = Self::Byte(b',');
    pub const SEMICOLON: Self = Self::Byte(b';');
    pub const TAB: Self = Self::Byte(b'\t');
    pub const BAR: Self = Self::Byte(b'|');

    pub fn splits_at(self, byte: u8) -> bool {
        match self {
            Self::Byte(delimiter) => byte == delimiter,
            Self::Spaces => is_space(byte),
            Self::None => false,
        }
    }
}

fn is_space(byte: u8) -> bool {
    byte == b' ' || byte == b'\t'
}

/// Whether a byte delimits cells in some table.
pub fn is_separator(byte: u8) -> bool {
    b",;|\t ".contains(&byte)
}

fn may_delimit(byte: u8) -> bool {
    is_separator(byte) || byte == b'\n'
}

/// The index of the quote that closes the one at the start of `text`.
fn closing_quote(text: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        at += memchr(b'"', &text[at..])?;
        if text.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}

/// The index of the line end that closes the first record, if the record is complete.
pub fn end(text: &[u8], is_last: bool) -> Option<usize> {
    let first = memchr(b'\n', text)?;
    if comment(&text[..first]).is_some() {
        return Some(first);
    }
    let mut at = 0;
    let mut end = first;
    while let Some(quote) = memchr(b'"', &text[at..end]).map(|offset| at + offset) {
        at = quote + 1;
        if quote > 0 && !may_delimit(text[quote - 1]) {
            continue;
        }
        let limit = text.len().min(end + MAX_QUOTED);
        match closing_quote(&text[quote..limit]).map(|offset| quote + offset) {
            Some(close) if close < end => at = close + 1,
            Some(close) if text.get(close + 1).is_none_or(|&byte| may_delimit(byte)) => {
                at = close + 1;
                end = at + memchr(b'\n', &text[at..])?;
            }
            None if !is_last && limit == text.len() => return None,
            _ => return Some(first),
        }
    }
    Some(end)
}

/// How many lines of the file a record takes up.
pub fn line_count(record: &[u8]) -> u64 {
    1 + memchr_iter(b'\n', record).count() as u64
}

/// The text after the `#`, if the record is a comment. A spreadsheet's error, such as `#DIV/0!`,
/// starts a row.
pub fn comment(record: &[u8]) -> Option<&[u8]> {
    let record = record.trim_ascii_start();
    let text = record.strip_prefix(b"#")?;
    let first_cell = record.split(|&byte| is_separator(byte)).next()?;
    (!super::cell::is_spreadsheet_error(first_cell)).then_some(text)
}

/// Whether a comment has no space after its `#`, so that it may be a row with a label like `#12`.
pub fn may_have_hash_label(record: &[u8]) -> bool {
    comment(record).and_then(<[u8]>::first).is_some_and(|&byte| !is_space(byte) && byte != b'#')
}

/// Whether a record is a ruled line or a Markdown fence.
pub fn is_rule(record: &[u8]) -> bool {
    let is_drawn = record.iter().all(|byte| b"-=_+|: \t".contains(byte));
    (is_drawn && record.windows(3).any(|w| w == b"---" || w == b"==="))
        || record.starts_with(b"```")
}

/// Whether a record holds only delimiters and dashes. A lone dash is a missing value.
pub fn is_blank(record: &[u8]) -> bool {
    record.iter().all(|&byte| is_separator(byte) || b"-\x1a".contains(&byte)) && record != b"-"
}

/// One cell, without its padding and its outer quotes.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub bytes: &'a [u8],
    pub is_quoted: bool,
}

impl Field<'_> {
    pub fn text(self) -> String {
        let text = super::decode::text(self.bytes);
        let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        if self.is_quoted { text.replace("\"\"", "\"") } else { text.to_owned() }
    }
}

/// The cells of a record, in order.
pub fn fields(record: &[u8], delimiter: Delimiter) -> impl Iterator<Item = Field<'_>> {
    let mut rest = Some(if delimiter == Delimiter::Spaces { record.trim_ascii() } else { record });
    std::iter::from_fn(move || {
        let is_padding = |byte: u8| {
            is_space(byte) && (delimiter == Delimiter::Spaces || !delimiter.splits_at(byte))
        };
        let text = rest?;
        let text = &text[text.iter().take_while(|&&byte| is_padding(byte)).count()..];
        let close = text.starts_with(b"\"").then(|| closing_quote(text)).flatten();
        let from = close.unwrap_or(0);
        let end = text[from..].iter().position(|&byte| delimiter.splits_at(byte));
        rest = end.map(|end| &text[from + end + 1..]);
        let bytes = text[..end.map_or(text.len(), |end| from + end)].trim_ascii_end();
        Some(match close {
            Some(close) if close + 1 == bytes.len() => {
                Field { bytes: bytes[1..close].trim_ascii(), is_quoted: true }
            }
            _ => Field { bytes, is_quoted: false },
        })
    })
}
