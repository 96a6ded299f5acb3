//! What one cell holds: a number in any common spelling, a missing value, or text.

/// The size of the buffer in which a number is respelled. Longer cells are numbers only in the
/// plain spelling.
const MAX_SPELLING: usize = 96;

const MISSING: [&str; 15] = [
    "na",
    "n/a",
    "#n/a",
    "<na>",
    "null",
    "none",
    "nil",
    "missing",
    ".",
    "-",
    "?",
    "nan(ind)",
    "-nan(ind)",
    "-1.#ind",
    "1.#qnan",
];

const WORDS: [(&str, f64); 6] = [
    ("true", 1.0),
    ("false", 0.0),
    ("1.#inf", f64::INFINITY),
    ("-1.#inf", f64::NEG_INFINITY),
    ("∞", f64::INFINITY),
    ("-∞", f64::NEG_INFINITY),
];

/// The mark between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell {
    Number(f64),
    Missing,
    Text,
}

impl Cell {
    pub fn is_number(self) -> bool {
        matches!(self, Self::Number(_))
    }
}

impl Decimal {
    /// This mark, and the other one, which may then group thousands.
    pub fn marks(self) -> (u8, u8) {
        match self {
            Self::Point => (b'.', b','),
            Self::Comma => (b',', b'.'),
        }
    }
}

pub fn parse(bytes: &[u8], decimal: Decimal) -> Cell {
    let plain = (decimal == Decimal::Point).then(|| fast_float2::parse(bytes).ok()).flatten();
    let is = |word: &str| bytes.eq_ignore_ascii_case(word.as_bytes());
    match plain.or_else(|| respelled(bytes, decimal)) {
        Some(value) if value.is_nan() => Cell::Missing,
        Some(value) => Cell::Number(value),
        None if bytes.is_empty() || MISSING.into_iter().any(is) => Cell::Missing,
        None => {
            WORDS.iter().find(|word| is(word.0)).map_or(Cell::Text, |word| Cell::Number(word.1))
        }
    }
}

/// Reads a cell under either mark, for when the table's own is not yet known.
pub fn parse_either(bytes: &[u8]) -> Cell {
    match parse(bytes, Decimal::Point) {
        Cell::Text => parse(bytes, Decimal::Comma),
        cell => cell,
    }
}

/// Whether a cell in a column of text is missing. Words such as `none` are ordinary labels there.
pub fn is_missing_label(bytes: &[u8]) -> bool {
    ["", "NA", "N/A", "#N/A", "<NA>", "NaN", "nan", "NULL"]
        .iter()
        .any(|word| word.as_bytes() == bytes)
}

/// Whether a cell, in quotes or not, is a word such as `Total`.
pub fn is_total_label(bytes: &[u8]) -> bool {
    let bytes =
        bytes.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).unwrap_or(bytes);
    let word = bytes.strip_suffix(b":").unwrap_or(bytes);
    ["total", "totals", "grand total", "sum", "summe", "gesamt"]
        .iter()
        .any(|total| word.eq_ignore_ascii_case(total.as_bytes()))
}

/// Whether a cell of text ends in a fraction that stands apart, as `about 2.5` does.
pub fn ends_in_fraction(bytes: &[u8]) -> bool {
    let last = bytes.rsplit(|&byte| byte == b' ').next().unwrap_or_default();
    last.iter().any(|byte| b".,".contains(byte)) && parse_either(last).is_number()
}

/// Whether a cell is a fraction with marks around it and no letter, such as `(0.8)` or `0.8-`.
pub fn holds_fraction(bytes: &[u8]) -> bool {
    let is_point = |three: &[u8]| matches!(three, [b'0'..=b'9', b'.' | b',', b'0'..=b'9']);
    parse_either(bytes) == Cell::Text
        && bytes.windows(3).any(is_point)
        && !bytes.iter().any(u8::is_ascii_alphabetic)
}

/// Whether a cell is an error that a spreadsheet wrote, in any language: `#DIV/0!`, `#WERT!`,
/// `#N/A`, `Err:502`.
pub fn is_spreadsheet_error(bytes: &[u8]) -> bool {
    match bytes {
        b"#N/A" | b"#NV" | b"#N/D" | b"#N/B" | [b'E', b'r', b'r', b':', _, _, _] => true,
        [b'#', word @ .., b'!' | b'?'] => {
            word.len() >= 3 && !word.iter().any(|byte| byte.is_ascii_lowercase() || *byte == b' ')
        }
        _ => false,
    }
}

/// Whether a cell of text looks like a mistyped number: `1.2.3`, `0.5x`, `O.25`, `<0.1`, `12 %`.
/// Names such as `x10` and `2theta`, and units such as `1/s`, do not.
pub fn is_broken_number(bytes: &[u8]) -> bool {
    let digits = bytes.iter().filter(|byte| byte.is_ascii_digit()).count();
    let letters = bytes.iter().filter(|byte| byte.is_ascii_alphabetic()).count();
    let starts_as_name = match bytes {
        [b'O' | b'o' | b'l' | b'I', b'.' | b',', ..] => false,
        [first, ..] => first.is_ascii_alphabetic() || b"([_".contains(first),
        [] => true,
    };
    !starts_as_name
        && digits > 0
        && (letters == 0 || digits >= letters.max(2) || bytes.contains(&b'.') && letters <= 2)
}

/// Whether a cell such as `1,234` could be either a fraction or a count of thousands.
pub fn is_ambiguous(bytes: &[u8]) -> bool {
    let digits = bytes.strip_prefix(b"-").unwrap_or(bytes);
    matches!(digits.len(), 5..=7)
        && !digits.starts_with(b"0")
        && digits.iter().rev().enumerate().all(|(place, byte)| match place {
            3 => b",.".contains(byte),
            _ => byte.is_ascii_digit(),
        })
}

/// Rewrites decimal commas, thousands groups, full-width digits, typographic minus signs
/// and Fortran's exponents (`1.5D-03`, and `1.5-103` when three digits leave no room for the
/// letter), then parses.
fn respelled(mut bytes: &[u8], decimal: Decimal) -> Option<f64> {
    let (mark, other) = decimal.marks();
    // With one mark and no fraction, a group could as well be a fraction.
    let may_group = || bytes.contains(&mark) || bytes.iter().filter(|&&b| b == other).count() > 1;
    let may_group = bytes.contains(&other) && may_group();
    let mut plain = [0; MAX_SPELLING];
    let mut length = 0;
    let mut digits_in_a_row = 0;
    let mut in_fraction = false;
    while let [first, rest @ ..] = bytes {
        let (byte, rest) = match bytes {
            [0xe2, 0x88, 0x92, rest @ ..] => (b'-', rest),
            // The full-width forms of ASCII, from `+` to `9`.
            [0xef, 0xbc, last @ 0x8b..=0x99, rest @ ..] => (last - 0x60, rest),
            [0xc2, 0xa0, rest @ ..] | [0xe2, 0x80, 0xaf, rest @ ..] | [0xa0, rest @ ..] => {
                (b'\'', rest)
            }
            _ => (*first, rest),
        };
        bytes = rest;
        let digits_ahead = || rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let mut push = |byte: u8| {
            *plain.get_mut(length)? = byte;
            length += 1;
            Some(())
        };
        match byte {
            b'0'..=b'9' => push(byte)?,
            _ if byte == mark => {
                in_fraction = true;
                push(b'.')?;
            }
            _ if byte == b'\'' || byte == other => {
                let is_group = (1..=3).contains(&digits_in_a_row) && digits_ahead() == 3;
                if in_fraction || !is_group || (byte == other && !may_group) {
                    return None;
                }
            }
            b'd' | b'D' | b'q' | b'Q' if in_fraction => push(b'e')?,
            b'+' | b'-' if in_fraction && digits_in_a_row > 0 && digits_ahead() == 3 => {
                push(b'e')?;
                push(byte)?;
            }
            _ => push(byte)?,
        }
        digits_in_a_row = if byte.is_ascii_digit() { digits_in_a_row + 1 } else { 0 };
    }
    fast_float2::parse(&plain[..length]).ok()
}
