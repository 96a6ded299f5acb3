//! Text to tokens, accepting the spellings that come with pasted mathematics and code.

use super::syntax::{Infix, Span};
use crate::error::{Error, Result};

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    Number(f64),
    Name(String),
    Infix(Infix),
    Caret,
    /// An exponent written as superscript digits.
    Superscript(f64),
    Root,
    Not,
    Open,
    Close,
    OpenList,
    CloseList,
    Comma,
    Assign,
    Tilde,
    In,
    Dots,
    End,
}

/// Longer spellings come before their prefixes.
const SYMBOLS: &[(&[&str], Token)] = &[
    (&["**", "^"], Token::Caret),
    (&["<=", "≤", "⩽"], Token::Infix(Infix::LessOrEqual)),
    (&[">=", "≥", "⩾"], Token::Infix(Infix::GreaterOrEqual)),
    (&["=="], Token::Infix(Infix::Equal)),
    (&["!=", "≠"], Token::Infix(Infix::NotEqual)),
    (&["&&", "&", "∧"], Token::Infix(Infix::And)),
    (&["||", "|", "∨"], Token::Infix(Infix::Or)),
    (&["<"], Token::Infix(Infix::Less)),
    (&[">"], Token::Infix(Infix::Greater)),
    (&["+"], Token::Infix(Infix::Add)),
    (&["-", "−", "–"], Token::Infix(Infix::Subtract)),
    (&["*", "×", "·", "⋅", "∗"], Token::Infix(Infix::Multiply)),
    (&["/", "÷", "∕"], Token::Infix(Infix::Divide)),
    (&["!", "¬"], Token::Not),
    (&["√"], Token::Root),
    (&["∞"], Token::Number(f64::INFINITY)),
    (&["("], Token::Open),
    (&[")"], Token::Close),
    (&["["], Token::OpenList),
    (&["]"], Token::CloseList),
    (&[","], Token::Comma),
    (&["="], Token::Assign),
    (&["~", "∼"], Token::Tilde),
    (&["∈"], Token::In),
    (&["..", "…"], Token::Dots),
];

const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻";
const MODULES: [&str; 7] =
    ["np.", "numpy.", "jnp.", "math.", "Math.", "scipy.special.", "special."];

/// The tokens of `text`, ending with [`Token::End`].
pub fn tokens(text: &str) -> Result<Vec<(Token, Span)>> {
    let mut found = Vec::new();
    let mut start = 0;
    while let Some(first) = text[start..].chars().next() {
        if first.is_whitespace() || "\u{200b}\u{feff}".contains(first) {
            start += first.len_utf8();
            continue;
        }
        let read = match first {
            '`' => quoted_name(&text[start..]),
            _ => token(&text[start..], first).ok_or_else(|| unexpected(first)),
        };
        let (token, length) =
            read.map_err(|error| error.at(text, start..start + first.len_utf8()))?;
        found.push((token, start..start + length));
        start += length;
    }
    found.push((Token::End, text.len()..text.len()));
    Ok(found)
}

fn unexpected(character: char) -> Error {
    let error = Error::input(format!("`{character}` means nothing here"));
    match character {
        '%' => error.with_hint("For a remainder, write mod(a, b)."),
        '"' | '\'' => error.with_hint("An odd name goes in backticks: `net income`."),
        '{' | '}' => error.with_hint("Group with round brackets, and write a vector as [a, b]."),
        '.' => error.with_hint(
            "For a method, write pdf(normal(0, 1), x) or sum(x). `*` is already element by element.",
        ),
        '@' => error.with_hint("For a matrix times a vector, write dot(m, x)."),
        '?' | ':' => error.with_hint("Write if(condition, a, b) for a choice, a..b for a range."),
        _ => error,
    }
}

/// A name in backticks, inside which a doubled backtick stands for one.
fn quoted_name(text: &str) -> Result<(Token, usize)> {
    let mut end = 1;
    loop {
        let Some(offset) = text[end..].find('`') else {
            return Err(Error::input("this backtick is never closed"));
        };
        end += offset + 1;
        if !text[end..].starts_with('`') {
            break;
        }
        end += 1;
    }
    match text[1..end - 1].replace("``", "`") {
        name if name.is_empty() => Err(Error::input("the name in these backticks is empty")),
        name => Ok((Token::Name(name), end)),
    }
}

fn starts_name(character: char) -> bool {
    character.is_alphabetic() || character == '_'
}

/// The name that starts `text`. It may have dots inside, as in `Sepal.Length` and `norm.pdf`.
fn name(text: &str) -> &str {
    let continues = |c: char| (c.is_alphanumeric() || c == '_') && !SUPERSCRIPTS.contains(c);
    let mut end = prefix(text, continues).len();
    while text[end..].strip_prefix('.').is_some_and(|rest| rest.starts_with(starts_name)) {
        end += 1 + prefix(&text[end + 1..], continues).len();
    }
    &text[..end]
}

fn prefix(text: &str, test: impl Fn(char) -> bool) -> &str {
    &text[..text.find(|c| !test(c)).unwrap_or(text.len())]
}

fn token(text: &str, first: char) -> Option<(Token, usize)> {
    if text.strip_prefix('.').unwrap_or(text).starts_with(|c: char| c.is_ascii_digit()) {
        let length = number_length(text);
        return Some((
            Token::Number(text[..length].replace('_', "").replace('−', "-").parse().ok()?),
            length,
        ));
    }
    if SUPERSCRIPTS.contains(first) {
        let raised = prefix(text, |c| SUPERSCRIPTS.contains(c));
        let lower = |c| SUPERSCRIPTS.chars().zip("0123456789-".chars()).find(|p| p.0 == c);
        let digits: String = raised.chars().filter_map(lower).map(|pair| pair.1).collect();
        return Some((Token::Superscript(digits.parse().ok()?), raised.len()));
    }
    if starts_name(first) {
        let module =
            MODULES.iter().find(|m| text.starts_with(**m) && !text[m.len()..].starts_with('.'));
        let skipped = module.map_or(0, |module| module.len());
        let word = name(&text[skipped..]);
        let token = match word {
            "" => return None,
            "and" => Token::Infix(Infix::And),
            "or" => Token::Infix(Infix::Or),
            "not" => Token::Not,
            "in" => Token::In,
            _ => Token::Name(word.to_owned()),
        };
        return Some((token, skipped + word.len()));
    }
    SYMBOLS.iter().find_map(|(spellings, token)| {
        let spelling = spellings.iter().find(|spelling| text.starts_with(**spelling))?;
        Some((token.clone(), spelling.len()))
    })
}

fn number_length(text: &str) -> usize {
    let digits =
        |from: usize| from + prefix(&text[from..], |c| c.is_ascii_digit() || c == '_').len();
    let mut end = digits(0);
    if text[end..].starts_with('.') && !text[end..].starts_with("..") {
        end = digits(end + 1);
    }
    if let Some(exponent) = text[end..].strip_prefix(['e', 'E']) {
        let unsigned = exponent.strip_prefix(['+', '-', '−']).unwrap_or(exponent);
        if unsigned.starts_with(|c: char| c.is_ascii_digit()) {
            end = digits(text.len() - unsigned.len());
        }
    }
    end
}
