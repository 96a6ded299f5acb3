//! Tokens to a syntax tree, by precedence climbing.
//!
//! It is written by hand, without a parser crate, because the messages are the point: each
//! mistake has its own wording and hint, and the depth limit is checked before the stack grows.

use super::lexer::{Token, tokens};
use super::syntax::{Argument, Call, Expr, Infix, Kind, Span};
use super::{MAX_BYTES, MAX_NESTING, slips, spellings};
use crate::error::{Error, Result};
use crate::text::excerpt;

/// The precedences of the prefix operators, on the scale of [`precedence`].
const NOT: u8 = 3;
const SIGN: u8 = 7;

fn precedence(operator: Infix) -> u8 {
    match operator {
        Infix::Or => 1,
        Infix::And => 2,
        Infix::Add | Infix::Subtract => 5,
        Infix::Multiply | Infix::Divide => 6,
        _ => 4,
    }
}

/// Tells whether a name is a function's, so that a hint can choose between `sin(x)` and `k*x`.
pub type IsFunction = fn(&str) -> bool;

pub fn parse(text: &str, is_function: IsFunction) -> Result<Expr> {
    let mut parser = Parser::new(text, is_function)?;
    let expr = parser.expression(0)?;
    parser.finish()?;
    Ok(expr)
}

pub(super) struct Parser<'a> {
    text: &'a str,
    tokens: Vec<(Token, Span)>,
    is_function: IsFunction,
    position: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    pub(super) fn new(text: &'a str, is_function: IsFunction) -> Result<Self> {
        if text.len() > MAX_BYTES {
            let limit = MAX_BYTES >> 10;
            return Err(Error::input(format!(
                "the formula is longer than the limit of {limit} KiB"
            ))
            .with_hint("Vectors and iterate() say the same in fewer words."));
        }
        let tokens = tokens(text)?;
        slips::check(text, &tokens)?;
        Ok(Self { text, is_function, tokens, position: 0, depth: 0 })
    }

    pub(super) fn ahead(&self, by: usize) -> &(Token, Span) {
        &self.tokens[(self.position + by).min(self.tokens.len() - 1)]
    }

    pub(super) fn peek(&self) -> &Token {
        &self.ahead(0).0
    }

    pub(super) fn next(&mut self) -> (Token, Span) {
        let token = self.ahead(0).clone();
        self.position = (self.position + 1).min(self.tokens.len());
        token
    }

    pub(super) fn accept(&mut self, token: &Token) -> bool {
        let found = self.peek() == token;
        self.position += usize::from(found);
        found
    }

    pub(super) fn previous(&self) -> Span {
        self.tokens[self.position.saturating_sub(1)].1.clone()
    }

    fn since(&self, start: usize, kind: Kind) -> Expr {
        Expr { kind, span: start..self.previous().end }
    }

    pub(super) fn error(&self, message: impl Into<String>) -> Error {
        Error::input(message).at(self.text, self.ahead(0).1.clone())
    }

    fn word(&self, span: Span) -> String {
        excerpt(&self.text[span], 30)
    }

    /// The error for a token that cannot follow a complete value.
    fn stray(&self) -> Error {
        let before = self.word(self.previous());
        let here = self.word(self.ahead(0).1.clone());
        match self.peek() {
            Token::Number(_) | Token::Name(_) | Token::Open | Token::Root => {
                let is_function = (self.is_function)(&before);
                let guess = if is_function {
                    format!("{before}({here})")
                } else {
                    format!("{before}*{here}")
                };
                self.error(format!("an operator is missing before `{here}`"))
                    .with_hint(format!("Did you mean `{guess}`?"))
            }
            Token::Close | Token::CloseList => self.error(format!("this `{here}` closes nothing")),
            Token::Assign => {
                self.error("`=` cannot stand here").with_hint("To compare, write `==`.")
            }
            Token::Comma => {
                self.error("a comma cannot stand here").with_hint("Decimals take a point: 0.5.")
            }
            Token::Not => self
                .error(format!("`{here}` cannot follow a value"))
                .with_hint("For a factorial, write factorial(n)."),
            Token::Dots => self.error("a range cannot stand here").with_hint(
                "A range declares a variable, as in 'x in 0..1', or slices a vector: x[2..n].",
            ),
            _ => self.error(format!("`{here}` cannot stand here")),
        }
    }

    pub(super) fn finish(&self) -> Result<()> {
        if *self.peek() == Token::End { Ok(()) } else { Err(self.stray()) }
    }

    fn close(&mut self, closer: &Token, opened: Span) -> Result<()> {
        match self.peek() {
            token if token == closer => self.position += 1,
            Token::End | Token::Close | Token::CloseList => {
                let message = format!("this `{}` is never closed", self.word(opened.clone()));
                return Err(Error::input(message).at(self.text, opened));
            }
            _ => return Err(self.stray()),
        }
        Ok(())
    }

    fn deeper(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(
                self.error(format!("the nesting is deeper than the limit of {MAX_NESTING}"))
            );
        }
        Ok(())
    }

    fn nested(&mut self, weakest: u8) -> Result<Expr> {
        self.deeper()?;
        let expr = self.expression(weakest)?;
        self.depth -= 1;
        Ok(expr)
    }

    /// An expression whose operators all bind at least as tightly as `weakest`.
    pub(super) fn expression(&mut self, weakest: u8) -> Result<Expr> {
        let start = self.ahead(0).1.start;
        let mut left = self.prefixed()?;
        while let Token::Infix(operator) = *self.peek()
            && precedence(operator) >= weakest
        {
            let level = precedence(operator);
            let mut rest = Vec::new();
            while let Token::Infix(operator) = *self.peek()
                && precedence(operator) == level
            {
                self.position += 1;
                rest.push((operator, self.expression(level + 1)?));
            }
            left = self.since(start, Kind::Chain(Box::new(left), rest));
        }
        Ok(left)
    }

    fn prefixed(&mut self) -> Result<Expr> {
        let (token, span) = self.next();
        let start = span.start;
        let kind = match token {
            Token::Infix(Infix::Subtract) => Kind::Negate(Box::new(self.nested(SIGN)?)),
            Token::Infix(Infix::Add) => return self.nested(SIGN),
            Token::Not => self.negation(span)?,
            Token::Root => {
                let arguments = vec![Argument { name: None, value: self.nested(SIGN)? }];
                Kind::Call(Call { name: "sqrt".to_owned(), name_span: span, arguments })
            }
            token => {
                let atom = self.atom(token, span)?;
                return self.suffixed(start, atom);
            }
        };
        Ok(self.since(start, kind))
    }

    /// What follows `not` or `!`. R reads `!a*b` as `!(a*b)` and C as `(!a)*b`, so that is refused.
    fn negation(&mut self, operator: Span) -> Result<Kind> {
        let operand = self.nested(NOT)?;
        let is_bracketed = operand.span.end < self.previous().end;
        if let Kind::Chain(_, rest) = &operand.kind
            && precedence(rest[0].0) >= precedence(Infix::Add)
            && &self.text[operator.clone()] == "!"
            && !is_bracketed
        {
            return Err(Error::input("it is not clear how much this `!` negates")
                .at(self.text, operator)
                .with_hint("Add brackets: (!a)*b or !(a*b)."));
        }
        Ok(Kind::Not(Box::new(operand)))
    }

    /// The length in brackets after a declared name, if there is one.
    pub(super) fn length(&mut self) -> Result<Option<Expr>> {
        if !self.accept(&Token::OpenList) {
            return Ok(None);
        }
        let opened = self.previous();
        let length = self.nested(0)?;
        self.close(&Token::CloseList, opened)?;
        Ok(Some(length))
    }

    /// An index or a slice of `vector`, after the opening bracket.
    fn subscript(&mut self, vector: Expr) -> Result<Kind> {
        let opened = self.previous();
        let vector = Box::new(vector);
        let first = Box::new(self.nested(0)?);
        let kind = if self.accept(&Token::Dots) {
            Kind::Slice(vector, first, Box::new(self.nested(0)?))
        } else {
            Kind::Index(vector, first)
        };
        if *self.peek() == Token::Comma {
            return Err(self.error("a subscript is one index or one range").with_hint(
                "Write m[i][j] for an element of a matrix, and f(a, b) to call a function.",
            ));
        }
        self.close(&Token::CloseList, opened)?;
        Ok(kind)
    }

    fn suffixed(&mut self, start: usize, mut value: Expr) -> Result<Expr> {
        let depth = self.depth;
        loop {
            let kind = if self.accept(&Token::OpenList) {
                self.subscript(value)?
            } else if let Token::Superscript(power) = *self.peek() {
                let power = Expr { kind: Kind::Number(power), span: self.next().1 };
                Kind::Power(Box::new(value), Box::new(power))
            } else if self.accept(&Token::Caret) {
                Kind::Power(Box::new(value), Box::new(self.nested(SIGN)?))
            } else {
                self.depth = depth;
                return Ok(value);
            };
            value = self.since(start, kind);
            self.deeper()?;
        }
    }

    fn atom(&mut self, token: Token, span: Span) -> Result<Expr> {
        let start = span.start;
        let kind = match token {
            Token::Number(value) => Kind::Number(value),
            Token::Name(name) if self.accept(&Token::Open) => {
                let arguments = self.items(&Token::Close, Self::argument)?;
                Kind::Call(Call { name, name_span: span, arguments })
            }
            Token::Name(name) if spellings::is_mathematica(&name) && self.opens_arguments() => {
                self.position += 1;
                let arguments = self.items(&Token::CloseList, Self::argument)?;
                Kind::Call(Call { name, name_span: span, arguments })
            }
            Token::Name(name) => Kind::Name(name),
            Token::OpenList => {
                Kind::List(self.items(&Token::CloseList, |parser| parser.nested(0))?)
            }
            Token::Open => {
                let inner = self.nested(0)?;
                self.close(&Token::Close, span)?;
                return Ok(inner);
            }
            Token::End if self.tokens.len() == 1 => {
                return Err(Error::input("the formula is empty"));
            }
            _ if self.word(span.clone()) == "|" || self.follows_bar() => {
                return Err(slips::bars().at(self.text, span));
            }
            Token::End => {
                return Err(Error::input("a value is missing at the end").at(self.text, span));
            }
            _ => {
                let message = format!("a value is missing before `{}`", self.word(span.clone()));
                return Err(Error::input(message).at(self.text, span));
            }
        };
        Ok(self.since(start, kind))
    }

    /// Whether square brackets start here that cannot be a subscript, as they hold a comma or
    /// nothing. With one item, only the declarations can tell.
    fn opens_arguments(&self) -> bool {
        if *self.peek() != Token::OpenList {
            return false;
        }
        let mut depth = 0;
        for (token, _) in &self.tokens[self.position + 1..] {
            match token {
                Token::Open | Token::OpenList => depth += 1,
                Token::Close | Token::CloseList if depth == 0 => break,
                Token::Close | Token::CloseList => depth -= 1,
                Token::Comma if depth == 0 => return true,
                _ => {}
            }
        }
        self.ahead(1).0 == Token::CloseList
    }

    /// Whether the token before the one just read is a single `|`.
    fn follows_bar(&self) -> bool {
        self.position.checked_sub(2).is_some_and(|at| self.word(self.tokens[at].1.clone()) == "|")
    }

    fn argument(&mut self) -> Result<Argument> {
        let name = match (self.peek(), &self.ahead(1).0) {
            (Token::Name(name), Token::Assign) => Some(name.clone()),
            _ => None,
        };
        self.position += 2 * usize::from(name.is_some());
        Ok(Argument { name, value: self.nested(0)? })
    }

    /// Items separated by commas, after an opening bracket.
    fn items<T>(
        &mut self,
        closer: &Token,
        item: impl Fn(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let opened = self.previous();
        let mut items = Vec::new();
        while self.peek() != closer && *self.peek() != Token::End {
            items.push(item(self)?);
            if !self.accept(&Token::Comma) {
                break;
            }
        }
        self.close(closer, opened)?;
        Ok(items)
    }
}
