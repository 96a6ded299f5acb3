//! Typing slips that the grammar would accept with another meaning than the writer's.
//!
//! Each rule looks at the tokens from one position on, and refuses only spellings that have no
//! ordinary use. Its hint gives the ways to write each possible meaning.

use super::lexer::Token;
use super::syntax::{Infix, Span};
use crate::error::{Error, Result};
use crate::text::excerpt;

/// The tokens from one position on.
#[derive(Clone, Copy)]
struct Window<'a> {
    text: &'a str,
    tokens: &'a [(Token, Span)],
}

/// The error, and the positions in the window of the first and the last token at fault.
type Slip = (Error, [usize; 2]);
type Rule = fn(Window) -> Option<Slip>;

const RULES: [Rule; 11] = [
    three_dots,
    second_point,
    thousands_separator,
    leading_zero,
    out_of_range,
    raised_decimal_point,
    flattened_exponent,
    plus_or_minus,
    missing_comma,
    bare_alternative,
    magnitude_bars,
];

/// Refuses the first slip among `tokens`, which end with [`Token::End`].
pub fn check(text: &str, tokens: &[(Token, Span)]) -> Result<()> {
    for start in 0..tokens.len() {
        let window = Window { text, tokens: &tokens[start..] };
        if let Some((error, [first, last])) = RULES.iter().find_map(|rule| rule(window)) {
            return Err(error.at(text, window.span(first).start..window.span(last).end));
        }
    }
    Ok(())
}

/// The error for bars that were meant as a magnitude.
pub fn bars() -> Error {
    Error::input("`|` means `or`, and needs a condition on each side")
        .with_hint("For a magnitude, write abs(x).")
}

impl<'a> Window<'a> {
    fn get(self, at: usize) -> &'a (Token, Span) {
        &self.tokens[at.min(self.tokens.len() - 1)]
    }

    fn token(self, at: usize) -> &'a Token {
        &self.get(at).0
    }

    fn span(self, at: usize) -> Span {
        self.get(at).1.clone()
    }

    fn spelling(self, at: usize) -> &'a str {
        &self.text[self.span(at)]
    }

    /// The spelling, cut short for a message.
    fn shown(self, at: usize) -> String {
        excerpt(self.spelling(at), 30)
    }

    fn is_number(self, at: usize) -> bool {
        matches!(self.token(at), Token::Number(_))
    }

    fn is_digits(self, at: usize) -> bool {
        self.is_number(at) && self.spelling(at).bytes().all(|byte| byte.is_ascii_digit())
    }

    fn is(self, at: usize, operator: Infix) -> bool {
        *self.token(at) == Token::Infix(operator)
    }

    fn is_sign(self, at: usize) -> bool {
        self.is(at, Infix::Add) || self.is(at, Infix::Subtract)
    }

    /// Whether no space comes between this token and the next.
    fn touches_next(self, at: usize) -> bool {
        self.span(at).end == self.span(at + 1).start
    }

    fn has_leading_zero(self, at: usize) -> bool {
        self.is_number(at) && matches!(self.spelling(at).as_bytes(), [b'0', b'0'..=b'9', ..])
    }
}

fn slip(message: &str, hint: String, tokens: [usize; 2]) -> Option<Slip> {
    Some((Error::input(message).with_hint(hint), tokens))
}

/// `0...1` would be 0..0.1.
fn three_dots(window: Window) -> Option<Slip> {
    if *window.token(1) != Token::Dots || !window.touches_next(1) {
        return None;
    }
    let end = excerpt(window.spelling(2).strip_prefix('.')?, 30);
    let start = window.shown(0);
    let hint = match window.is_number(2) {
        true => format!("Write {start}..{end}, or {start}..0.{end} if the end is a fraction."),
        false => "Write a..b.".to_owned(),
    };
    slip("a range is written with two dots", hint, [1, 2])
}

/// `1.000.000` and `0.5.1` would be told to multiply.
fn second_point(window: Window) -> Option<Slip> {
    let is_slip = window.is_number(0)
        && window.is_number(1)
        && window.touches_next(0)
        && window.spelling(1).starts_with('.');
    if !is_slip {
        return None;
    }
    let hint = "A range is written 0.5..1, and a million 1_000_000 or 1e6.".to_owned();
    slip("this number has two decimal points", hint, [0, 1])
}

/// `max(x, 1,000)` would be max(x, 1, 0).
fn thousands_separator(window: Window) -> Option<Slip> {
    let is_slip = window.is_digits(0)
        && *window.token(1) == Token::Comma
        && window.touches_next(1)
        && window.has_leading_zero(2);
    if !is_slip {
        return None;
    }
    let before = window.shown(0);
    let after = window.shown(2);
    let hint =
        format!("Write {before}{after} without the comma, or {before}.{after} for a decimal.");
    slip("a number cannot contain a comma", hint, [0, 2])
}

/// `05` would be 5, where 0.5 or 0.05 lost its point.
fn leading_zero(window: Window) -> Option<Slip> {
    if !window.has_leading_zero(0) {
        return None;
    }
    let hint = "Add the decimal point if one is missing, or else drop the zero.".to_owned();
    slip("a number cannot start with an extra zero", hint, [0, 0])
}

/// `1e999` would be infinite, and `1e-999` zero.
fn out_of_range(window: Window) -> Option<Slip> {
    let Token::Number(value) = *window.token(0) else { return None };
    let mantissa = window.spelling(0).split(['e', 'E']).next()?;
    let is_nonzero = mantissa.contains(|digit| ('1'..='9').contains(&digit));
    if !is_nonzero || (value != 0.0 && value.is_finite()) {
        return None;
    }
    let hint = "Numbers run from about 1e-323 to 1e308. Write inf or 0, or use logarithms.";
    slip("this number is out of range", hint.to_owned(), [0, 0])
}

/// `1·96` and `0·5`, as some journals print decimals, would be products.
fn raised_decimal_point(window: Window) -> Option<Slip> {
    let is_slip = window.is_digits(0)
        && window.spelling(1) == "·"
        && window.is_digits(2)
        && window.touches_next(0)
        && window.touches_next(1)
        && (window.spelling(0) == "0" || window.spelling(2).len() > 1)
        && !matches!(window.token(3), Token::Caret | Token::Superscript(_));
    if !is_slip {
        return None;
    }
    let before = window.shown(0);
    let after = window.shown(2);
    let hint = format!("Write {before}.{after} or {before}*{after}.");
    slip("this `·` could be a decimal point or a product", hint, [0, 2])
}

/// `1.5×10−3`, whose exponent was lowered by pasting, would be 12.
fn flattened_exponent(window: Window) -> Option<Slip> {
    let is_slip = window.is_number(0)
        && window.spelling(1) == "×"
        && window.spelling(2) == "10"
        && window.is(3, Infix::Subtract)
        && window.is_digits(4)
        && window.touches_next(2)
        && window.touches_next(3);
    if !is_slip {
        return None;
    }
    let hint =
        format!("Write {}e-{}, or put spaces around the minus.", window.shown(0), window.shown(4));
    slip("this looks like a power of ten that has lost its `^`", hint, [2, 4])
}

/// `10 +- 2` would be 8.
fn plus_or_minus(window: Window) -> Option<Slip> {
    let is_slip = window.is(0, Infix::Add)
        && window.is(1, Infix::Subtract)
        && window.touches_next(0)
        && !window.touches_next(1);
    if !is_slip {
        return None;
    }
    let hint = "For an uncertain value, declare 'x ~ normal(10, 2)'. To subtract, write `-` alone.";
    slip("`+-` does not mean plus or minus", hint.to_owned(), [0, 1])
}

/// `[1 -2]`, as MATLAB writes two elements, would be one.
fn missing_comma(window: Window) -> Option<Slip> {
    let first = if window.is_sign(1) { 2 } else { 1 };
    let is_slip = matches!(window.token(0), Token::OpenList | Token::Comma)
        && window.is_number(first)
        && window.is_sign(first + 1)
        && window.is_number(first + 2)
        && !window.touches_next(first)
        && window.touches_next(first + 1)
        && (window.is_sign(first + 3)
            || matches!(window.token(first + 3), Token::CloseList | Token::Comma));
    if !is_slip {
        return None;
    }
    let hint = "Put a comma between two elements, or a space after the sign for arithmetic.";
    slip("a comma may be missing before this sign", hint.to_owned(), [first + 1, first + 1])
}

/// `k == 1 or 2` would always be true.
fn bare_alternative(window: Window) -> Option<Slip> {
    let is_slip = matches!(window.token(0), Token::Name(_))
        && window.is(1, Infix::Equal)
        && window.is_number(2)
        && window.is(3, Infix::Or)
        && window.is_number(4)
        && (window.is(5, Infix::Or)
            || matches!(window.token(5), Token::Close | Token::Comma | Token::End));
    if !is_slip {
        return None;
    }
    let name = window.shown(0);
    let hint = format!("Write {name} == {} or {name} == {}.", window.shown(2), window.shown(4));
    slip("each side of `or` must be a whole condition", hint, [3, 4])
}

/// `2|x| - 1` would be 2 or x or −1.
fn magnitude_bars(window: Window) -> Option<Slip> {
    if window.spelling(0) != "|" || !window.touches_next(0) {
        return None;
    }
    let closing = (1..window.tokens.len()).find(|&at| window.spelling(at) == "|")?;
    window.is_sign(closing + 1).then(|| (bars(), [0, closing]))
}
