//! Columns that `--formula` computes from the others.
//!
//! A column's name need not be a name of the formula language: Stan writes `beta.1`, and people
//! write `mass (kg)`. Such names are respelled before parsing, the latter from between backticks.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::{Error, Result};
use crate::input::Column;
use crate::model::{Range, Scope, Tape, Value};
use crate::text::{excerpt, plain};

pub struct Derived {
    /// One for each output of the tape.
    pub names: Vec<String>,
    /// The table's column behind each input of the tape.
    pub inputs: Vec<usize>,
    pub tape: Tape,
}

fn is_letter(c: char) -> bool {
    c == '_' || (c.is_alphanumeric() && !"²³".contains(c))
}

/// The vector and position that a name such as `beta.2` or `beta[2]` stands for.
pub fn element(name: &str) -> Option<(&str, &str)> {
    let (vector, position) = name.split_at(name.find(['.', '['])?);
    let position = position[1..].trim_end_matches(']');
    position.starts_with(|c: char| c.is_ascii_digit()).then_some((vector, position))
}

/// Replaces each mention of `name` in `text` by `alias`.
fn respell(text: &str, name: &str, alias: &str) -> String {
    let text = text.replace(&format!("`{name}`"), alias);
    let needs_backticks = !name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        || !name.chars().all(|c| is_letter(c) || ".[],".contains(c));
    let mut respelled = String::new();
    let mut done = 0;
    for (start, _) in text.match_indices(name).filter(|_| !needs_backticks) {
        let goes_on = |c: char| is_letter(c) || c == '.';
        if !text[..start].ends_with(goes_on) && !text[start + name.len()..].starts_with(goes_on) {
            respelled.extend([&text[done..start], alias]);
            done = start + name.len();
        }
    }
    respelled + &text[done..]
}

/// The columns of numbers, with their indices.
fn numeric(columns: &[Column]) -> impl Iterator<Item = (usize, &str)> {
    let columns = columns.iter().enumerate().filter(|(_, column)| column.is_numeric());
    columns.map(|(index, column)| (index, column.name.as_str()))
}

/// The formula with a legal name in place of each column's, and the column behind each such name.
fn with_aliases(formula: &str, columns: &[Column]) -> (String, FxHashMap<String, usize>) {
    let mut text = formula.to_owned();
    let mut aliases = FxHashMap::default();
    for (index, name) in numeric(columns).filter(|(_, name)| formula.contains(name)) {
        let mut alias = name.replace(|c| !is_letter(c), "_");
        while alias.starts_with(char::is_numeric)
            || aliases.contains_key(&alias)
            || (alias != name && columns.iter().any(|other| other.name == alias))
        {
            alias.insert(0, '_');
        }
        text = respell(&text, name, &alias);
        aliases.insert(alias, index);
    }
    (text, aliases)
}

/// The columns `name.1`, `name.2` and so on, if they come in that order with none left out.
fn vector_columns(name: &str, columns: &[Column]) -> Option<Vec<usize>> {
    let mut indices = Vec::new();
    for (index, column) in numeric(columns) {
        let Some((_, position)) = element(column).filter(|(vector, _)| *vector == name) else {
            continue;
        };
        if position.parse() != Ok(indices.len() + 1) {
            return None;
        }
        indices.push(index);
    }
    (!indices.is_empty()).then_some(indices)
}

impl Derived {
    pub fn new(formula: &str, columns: &[Column]) -> Result<Self> {
        let (text, aliases) = with_aliases(formula, columns);
        let mut scope = Scope::default();
        let mut inputs = Vec::new();
        let mut seen = FxHashSet::default();
        let words = text.split(|c| !is_letter(c)).filter(|word| !word.is_empty());
        for word in words.filter(|word| seen.insert(*word)) {
            let mut input = |index: usize| {
                inputs.push(index);
                scope.graph.input(Range::ALL)
            };
            let value = if let Some(&index) = aliases.get(word) {
                Value::Scalar(input(index))
            } else if let Some(indices) = vector_columns(word, columns) {
                Value::vector(indices.into_iter().map(input))
            } else {
                continue;
            };
            scope.define(word, value);
        }
        let value = scope.formula(&text).map_err(|error| about_columns(error, columns))?;
        let outputs = value.elements()?;
        let name = plain(formula.trim());
        let names = match value.length() {
            None => vec![name],
            Some(length) => (1..=length).map(|position| format!("({name})[{position}]")).collect(),
        };
        Ok(Self { names, inputs, tape: scope.graph.compile(&outputs) })
    }
}

/// An unknown name here is a missing column, not a missing declaration.
fn about_columns(error: Error, columns: &[Column]) -> Error {
    let error = match error.undeclared_name().zip(error.place()) {
        Some((name, place)) => {
            Error::input(format!("there is no column of numbers named `{}`", excerpt(name, 40)))
                .at(&place.text, place.span.clone())
                .with_hint(super::roles::column_hint(name, columns))
        }
        None => error,
    };
    error.within("--formula")
}
