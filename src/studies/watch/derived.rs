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

impl Derived {
    pub fn new(formula: &str, columns: &[Column]) -> Result<Self> {
        let is_numeric = |(_, column): &(usize, &Column)| column.is_numeric();
        let numeric =
            || columns.iter().enumerate().filter(is_numeric).map(|(at, c)| (at, c.name.as_str()));
        let mut text = formula.to_owned();
        let mut aliases = FxHashMap::default();
        for (index, name) in numeric().filter(|(_, name)| formula.contains(name)) {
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
        let mut scope = Scope::default();
        let mut inputs = Vec::new();
        let mut seen = FxHashSet::default();
        for word in
            text.split(|c| !is_letter(c)).filter(|word| !word.is_empty() && seen.insert(*word))
        {
            let mut input = |index: usize| {
                inputs.push(index);
                scope.graph.input(Range::ALL)
            };
            let value = match aliases.get(word) {
                Some(&index) => Value::Scalar(input(index)),
                None => {
                    let elements =
                        numeric().filter_map(|(index, name)| Some((index, element(name)?)));
                    let elements: Vec<_> =
                        elements.filter(|(_, (vector, _))| *vector == word).collect();
                    let counts_up =
                        (1..).zip(&elements).all(|(k, (_, (_, at)))| at.parse() == Ok(k));
                    if elements.is_empty() || !counts_up {
                        continue;
                    }
                    Value::vector(elements.iter().map(|(index, _)| input(*index)))
                }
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
    let error = match error.place().filter(|_| error.message().ends_with("is not declared")) {
        Some(place) => {
            let word = place.text.get(place.span.clone()).unwrap_or_default();
            Error::input(format!("there is no column of numbers named `{}`", excerpt(word, 40)))
                .at(&place.text, place.span.clone())
                .with_hint(super::plan::column_hint(word, columns))
        }
        None => error,
    };
    error.within("--formula")
}
