//! The numbers that a run estimates: FORMULA, each element of it, or the normaliser alone.

use crate::error::{Error, Result};
use crate::formula::syntax::{Expr, Kind};
use crate::model::{self, Id, Model, Value};
use crate::text::number::grouped;

/// Each element keeps its own sums and tails, some hundreds of kilobytes.
const MAX_ELEMENTS: usize = 1000;

/// Each number in `value`, with its indices as they are written: `[2][1]`.
fn flatten(value: &Value, indices: &str, found: &mut Vec<(String, Id)>) -> Result<()> {
    let Some(length) = value.length() else {
        found.push((indices.to_owned(), value.scalar()?));
        return Ok(());
    };
    if found.len() + length > MAX_ELEMENTS {
        let limit = grouped(MAX_ELEMENTS as u64);
        return Err(Error::input(format!(
            "the formula has more than the limit of {limit} elements"
        ))
        .with_hint("Take a slice of it, such as x[1..10], or its sum or mean."));
    }
    (0..length).try_for_each(|index| {
        flatten(value.element(index), &format!("{indices}[{}]", index + 1), found)
    })
}

fn indexed(model: &mut Model) -> Result<Vec<(String, Id)>> {
    let mut found = Vec::new();
    match &model.formula {
        Some(formula) => flatten(formula, "", &mut found)?,
        None if model.log_density.is_some() => {
            found.push((String::new(), model.scope.graph.constant(1.0)));
        }
        None => {}
    }
    if found.is_empty() {
        found.push((String::new(), model.value()?));
    }
    Ok(found)
}

/// FORMULA's elements, of which there is at least one. With a density and no FORMULA, that is 1.
pub fn values(model: &mut Model) -> Result<Vec<Id>> {
    Ok(indexed(model)?.into_iter().map(|(_, id)| id).collect())
}

/// What a picture of the formula shows: its first element, or else the log density.
pub fn pictured_value(model: &mut Model) -> Result<Id> {
    match model.log_density.filter(|_| model.formula.is_none()) {
        Some(log_density) => Ok(log_density),
        None => first_value(model),
    }
}

/// The first of [`values`].
pub fn first_value(model: &mut Model) -> Result<Id> {
    Ok(values(model)?[0])
}

/// The names of a vector FORMULA's elements, and none for a number. Elements that are all variables
/// have their names. Others are numbered after FORMULA if that is a name, and otherwise after `f`.
pub fn element_names(model: &mut Model) -> Result<Vec<String>> {
    let formula = model.formula_text.trim().to_owned();
    if let Some(names) = listed_names(model, &formula) {
        return Ok(names);
    }
    let stem = if model.scope.get(&formula).is_some() { &formula } else { "f" };
    let mut elements = indexed(model)?;
    elements.retain(|(indices, _)| !indices.is_empty());
    let variable = |(_, id): &(String, Id)| {
        let axis = model.axes.iter().find(|axis| axis.node == *id)?;
        Some(
            axis.label
                .as_ref()
                .map_or(axis.name.clone(), |label| format!("{} ({label})", axis.name)),
        )
    };
    let numbered = || elements.iter().map(|(indices, _)| format!("{stem}{indices}")).collect();
    Ok(elements.iter().map(variable).collect::<Option<_>>().unwrap_or_else(numbered))
}

/// The names in a FORMULA such as `[x, v]`, if it is a list of named numbers.
fn listed_names(model: &Model, formula: &str) -> Option<Vec<String>> {
    let Kind::List(items) = model::parse(formula).ok()?.kind else { return None };
    let name = |item: Expr| match item.kind {
        Kind::Name(name) if model.scope.get(&name)?.length().is_none() => Some(name),
        _ => None,
    };
    items.into_iter().map(name).collect()
}
