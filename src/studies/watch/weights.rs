//! Which column weights the rows: the one that an option names, or one that can only be a weight.

use std::ops::Range;

use super::derived::element;
use super::roles::find;
use super::{LOG_WEIGHT, WEIGHT};
use crate::error::Result;
use crate::input::Column;
use crate::problem::Settings;

/// The value of `--weight` that leaves every row unweighted.
const NONE: &str = "none";
/// Names that may be those of weights, or of measurements. They are compared in lower case and
/// without punctuation, and may follow `log` or `ln`.
const POSSIBLE_NAMES: [&str; 7] =
    ["weight", "weights", "w", "wt", "wgt", "importanceweight", "multiplicity"];

pub struct Weighting {
    pub column: usize,
    pub is_log: bool,
    /// The rows are an integrator's points.
    pub is_design: bool,
    /// The columns of an integrand. The mean of its product with the weight is the integral, so it
    /// is not divided by the total weight.
    pub integrands: Range<usize>,
}

impl Weighting {
    fn of_draws(column: usize, is_log: bool) -> Self {
        Self { column, is_log, is_design: false, integrands: 0..0 }
    }
}

/// The weighting of a table, and a note on whatever was assumed or might have been.
pub fn weighting(
    settings: &Settings,
    columns: &[Column],
) -> Result<(Option<Weighting>, Option<String>)> {
    let given = [(&WEIGHT, false), (&LOG_WEIGHT, true)]
        .into_iter()
        .find_map(|(option, is_log)| Some((option, settings.text(option)?, is_log)));
    let recognised = recognise(columns);
    let Some((option, word, is_log)) = given else {
        return Ok(match recognised {
            Some((weighting, note)) => (
                Some(weighting),
                Some(format!("{note} To ignore the weights, pass --weight {NONE}.")),
            ),
            None => (None, possible_weight_note(columns)),
        });
    };
    let column = match find(option, word, columns) {
        Err(_) if word.trim() == NONE => return Ok((None, None)),
        found => found?,
    };
    let has_integrand = recognised.is_some_and(|(weighting, _)| !weighting.integrands.is_empty());
    let note = has_integrand.then(|| {
        format!("Every result is a weighted mean. For the integral, leave out --{}.", option.name)
    });
    Ok((Some(Weighting::of_draws(column, is_log)), note))
}

/// The weights of a table that R's posterior package, cobaya or mcview wrote.
fn recognise(columns: &[Column]) -> Option<(Weighting, String)> {
    let named = |name: &str| columns.iter().position(|c| c.name == name && c.is_numeric());
    let (column, is_log, writer) = match (named(".log_weight"), named("weight")) {
        (Some(column), _) => (column, true, "R's posterior package"),
        (_, Some(column)) if named("minuslogpost").is_some() => (column, false, "cobaya"),
        _ => return recognise_own(columns),
    };
    let note = format!("The rows are weighted by {}, as {writer} writes it.", columns[column].name);
    Some((Weighting::of_draws(column, is_log), note))
}

/// `--out` writes the variables, then `f` or its elements, then `weight` or `log_weight`. Those
/// names end in underscores if a variable has taken them.
fn recognise_own(columns: &[Column]) -> Option<(Weighting, String)> {
    let column = columns.iter().rposition(Column::is_numeric)?;
    let name = &columns[column].name;
    let is_log = match name.trim_end_matches('_') {
        "weight" => false,
        "log_weight" => true,
        _ => return None,
    };
    let stem = |index: usize| {
        let name = &columns[index].name;
        element(name).map_or(name.as_str(), |(vector, _)| vector)
    };
    let formula = stem(column.checked_sub(1)?);
    if formula.trim_end_matches('_') != "f" || !columns[..column].iter().all(Column::is_numeric) {
        return None;
    }
    let mut note = format!(
        "The rows are read as independent points with a {name}, as mcview's --out writes them."
    );
    let mut integrands = column..column;
    if !is_log {
        integrands.start -= (0..column).rev().take_while(|&index| stem(index) == formula).count();
        note += &format!(
            " The figures for {formula} are those of {formula}·{name}, whose mean is the integral."
        );
    }
    Some((Weighting { column, is_log, is_design: true, integrands }, note))
}

fn possible_weight_note(columns: &[Column]) -> Option<String> {
    let numeric = || columns.iter().filter(|column| column.is_numeric());
    numeric().nth(1)?;
    numeric().find_map(|Column { name, .. }| {
        let letters = name.to_lowercase().replace(['_', '.', '-', ' '], "");
        let of_log = letters.strip_prefix("log").or(letters.strip_prefix("ln"));
        let option = if of_log.is_some() { LOG_WEIGHT.name } else { WEIGHT.name };
        let quote = if name.contains(' ') { "'" } else { "" };
        POSSIBLE_NAMES
            .contains(&of_log.unwrap_or(&letters))
            .then(|| format!("If {name} weights the rows, pass --{option} {quote}{name}{quote}."))
    })
}
