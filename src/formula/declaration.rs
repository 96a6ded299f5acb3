//! The grammar of declarations: a range, a distribution, a definition or an observation.

use super::lexer::Token;
use super::parser::{IsFunction, Parser};
use super::syntax::{Declaration, Meaning};
use crate::error::{Error, Result};
use crate::text::excerpt;

const EXAMPLES: &str = "A declaration is 'x in 0..1', 'z ~ normal(0, 1)' or 'k = 10'.";
const OBSERVE: &str = "observe";

pub fn parse_declaration(text: &str, is_function: IsFunction) -> Result<Declaration> {
    let mut parser = Parser::new(text, is_function)?;
    let (first, name_span) = parser.next();
    let Token::Name(mut name) = first else {
        let error = Error::input("a declaration starts with a name").with_hint(EXAMPLES);
        return Err(error.at(text, name_span));
    };
    let mut length = None;
    let meaning = if &text[name_span.clone()] == OBSERVE && starts_observation(&parser) {
        name.clear();
        observation(&mut parser)?
    } else {
        length = parser.length()?;
        meaning(&mut parser, &name)?
    };
    parser.finish()?;
    Ok(Declaration { text: text.to_owned(), name, name_span, length, meaning })
}

/// Whether the `observe` just read is the keyword. It is an ordinary name in `observe = 1` and in
/// `observe[3] ~ …`, but the keyword in `observe [3] ~ …`.
fn starts_observation(parser: &Parser) -> bool {
    match parser.ahead(0) {
        (Token::In | Token::Tilde | Token::Assign | Token::End, _) => false,
        (Token::OpenList, span) => {
            let mut rest =
                (0..).map(|by| &parser.ahead(by).0).take_while(|token| **token != Token::End);
            span.start > parser.previous().end && rest.any(|token| *token == Token::Tilde)
        }
        _ => true,
    }
}

fn observation(parser: &mut Parser) -> Result<Meaning> {
    let value = parser.expression(0)?;
    if !parser.accept(&Token::Tilde) {
        return Err(parser
            .error("`~` and a distribution must follow the observed value")
            .with_hint("An observation is 'observe y ~ normal(mu, 1)'."));
    }
    Ok(Meaning::Observation { value, distribution: parser.expression(0)? })
}

fn meaning(parser: &mut Parser, name: &str) -> Result<Meaning> {
    if parser.accept(&Token::In) {
        let low = parser.expression(0)?;
        if !parser.accept(&Token::Dots) {
            return Err(parser.error("a range needs `..` and an end").with_hint(EXAMPLES));
        }
        Ok(Meaning::Interval(low, parser.expression(0)?))
    } else if parser.accept(&Token::Tilde) {
        Ok(Meaning::Random(parser.expression(0)?))
    } else if parser.accept(&Token::Assign) {
        Ok(Meaning::Definition(parser.expression(0)?))
    } else {
        let message = format!("`in`, `~` or `=` must follow `{}`", excerpt(name, 40));
        Err(parser.error(message).with_hint(EXAMPLES))
    }
}
