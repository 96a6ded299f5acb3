//! The numbers in a declaration, found so that they can be named and turned.

use std::ops::Range;

use crate::formula::syntax::{Call, Declaration, Expr, Kind, Meaning};
use crate::model::parameter_names;
use crate::model::parse_declaration;

/// A number written in a declaration, with its sign.
#[derive(Clone, Debug, PartialEq)]
pub struct Literal {
    /// Its role, such as `sd`, `from` or a parameter's name. It is empty inside other arithmetic.
    pub label: String,
    /// Its bytes in the declaration.
    pub span: Range<usize>,
    pub value: f64,
}

fn parts(declaration: &Declaration) -> Vec<(&str, &Expr)> {
    let mut parts: Vec<_> = declaration.length.iter().map(|length| ("length", length)).collect();
    match &declaration.meaning {
        Meaning::Interval(from, to) => parts.extend([("from", from), ("to", to)]),
        Meaning::Random(distribution) | Meaning::Observation { distribution, .. } => {
            parts.push(("", distribution))
        }
        Meaning::Definition(value) => parts.push((&declaration.name, value)),
    }
    parts
}

/// The name of argument `position`, if `call` is a distribution.
fn parameter(call: &Call, position: usize) -> Option<&str> {
    let names = parameter_names(&call.name)?;
    call.arguments[position].name.as_deref().or(names.get(position).copied())
}

/// Every finite number in `declaration`, from the left; none if it does not parse.
pub fn numbers(declaration: &str) -> Vec<Literal> {
    let mut found = Vec::new();
    for (label, expr) in parse_declaration(declaration).iter().flat_map(parts) {
        collect(label, expr, &mut found);
    }
    found.retain(|literal| {
        // A superscript or a bracketed `-(2)` is a number, but digits cannot be written over it.
        let text = &declaration[literal.span.clone()];
        let is_editable = text.contains(|c: char| c.is_ascii_digit()) && !text.contains('(');
        literal.value.is_finite() && is_editable
    });
    found
}

fn collect(label: &str, expr: &Expr, found: &mut Vec<Literal>) {
    let mut push =
        |value| found.push(Literal { label: label.to_owned(), span: expr.span.clone(), value });
    match &expr.kind {
        Kind::Number(value) => push(*value),
        Kind::Negate(inner) if let Kind::Number(value) = inner.kind => push(-value),
        Kind::List(items) => {
            for (position, item) in items.iter().enumerate() {
                collect(&format!("{label}[{}]", position + 1), item, found);
            }
        }
        // A position in a vector is no quantity to turn.
        Kind::Index(vector, _) | Kind::Slice(vector, ..) => collect("", vector, found),
        Kind::Call(call) => {
            for (position, argument) in call.arguments.iter().enumerate() {
                collect(parameter(call, position).unwrap_or_default(), &argument.value, found);
            }
        }
        _ => expr.children().into_iter().for_each(|child| collect("", child, found)),
    }
}

fn distribution(declaration: &Declaration) -> Option<&Expr> {
    match &declaration.meaning {
        Meaning::Random(distribution) | Meaning::Observation { distribution, .. } => {
            Some(distribution)
        }
        Meaning::Interval(..) | Meaning::Definition(_) => None,
    }
}

/// `declaration` spelled out if its distribution has only numbers, which need their names. One
/// with formulas is long enough as it is.
pub fn for_display(declaration: &str) -> String {
    let parsed = parse_declaration(declaration).ok();
    match parsed.as_ref().and_then(distribution) {
        Some(distribution) if !distribution.mentions(&|name| name != "inf") => {
            spelled_out(declaration)
        }
        _ => declaration.to_owned(),
    }
}

/// `declaration` with its distribution's parameters named: `z ~ normal(mu=0, sd=1)`.
pub fn spelled_out(declaration: &str) -> String {
    let mut names = Vec::new();
    let parsed = parse_declaration(declaration).ok();
    if let Some(distribution) = parsed.as_ref().and_then(distribution) {
        name_arguments(declaration, distribution, &mut names);
    }
    let mut text = declaration.to_owned();
    for (offset, name) in names.into_iter().rev() {
        text.insert_str(offset, &format!("{name}="));
    }
    text
}

fn name_arguments<'a>(text: &str, distribution: &'a Expr, names: &mut Vec<(usize, &'a str)>) {
    let Kind::Call(call) = &distribution.kind else { return };
    for (position, argument) in call.arguments.iter().enumerate() {
        // An argument's span leaves out brackets around the whole of it, so go back to its comma.
        let (after, separator) = match position.checked_sub(1) {
            Some(previous) => (call.arguments[previous].value.span.end, ','),
            None => (call.name_span.end, '('),
        };
        let rest = text[after..].split_once(separator).map_or("", |(_, rest)| rest.trim_start());
        let name =
            parameter(call, position).filter(|name| argument.name.is_none() && *name != "dist");
        names.extend(name.map(|name| (text.len() - rest.len(), name)));
        name_arguments(text, &argument.value, names);
    }
}
