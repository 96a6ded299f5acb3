//! Parts of a report that several views have, so that they read the same in each.

use super::Skipped;
use crate::methods::estimator::{Outcome, Quantity};
use crate::report::{Cell, Column, Headline, Line, Role, Table, Text};
use crate::stats::Warning;
use crate::text::number::{counted, duration, grouped, percent, short, significant, supported};

/// The header of a column of half-widths: `± 95 %`.
pub fn half_width_header(level: f64) -> String {
    format!("± {}", percent(level, 6))
}

/// The role of a figure that these warnings are about.
pub fn trust(warnings: &[Warning]) -> Role {
    if warnings.is_empty() { Role::Text } else { Role::Warning }
}

/// The codes of `warnings`, for a cell of a table.
pub fn codes(warnings: &[Warning]) -> Cell {
    Line::styled(Role::Warning, Vec::from_iter(warnings.iter().map(Warning::code)).join(" ")).into()
}

/// A note for each method that was left out.
pub fn skipped(methods: &[Skipped]) -> Text {
    Text::default().notes(methods.iter().map(|m| format!("skipped {}: {}", m.method, m.reason)))
}

/// A note under a table that leaves out `count` rows.
pub fn unlisted(count: u64) -> Text {
    let note = format!("and {} more, which --json lists", grouped(count));
    Text::default().notes((count > 0).then_some(note))
}

/// An estimator's answer, with its interval and its cost.
pub fn headline(outcome: &Outcome, level: f64) -> Headline {
    let Quantity { estimate, half_width, .. } = outcome.leading();
    let normalizer = outcome.normalizer.filter(|_| outcome.is_normalizer);
    let interval = normalizer.map_or(outcome.interval, |found| found.log_normalizer_interval);
    let first_element = outcome.elements.as_ref().and_then(|elements| elements.names.first());
    let name = normalizer.map(|_| "log normalizer").or(first_element.map(String::as_str));
    let method = match &outcome.chosen {
        Some(chosen) => format!("{} ({chosen})", outcome.method),
        None => outcome.method.clone(),
    };
    let samples = counted(outcome.samples, "sample");
    let mut full_note = format!("{method}, {samples} in {}", duration(outcome.seconds));
    if half_width > 0.0 {
        let [low, high] = interval.map(|end| supported(end, half_width));
        full_note = format!("{} interval {low} to {high}; {full_note}", percent(level, 6));
    }
    let headline = Headline::estimate(estimate, half_width, level);
    name.into_iter()
        .fold(headline, Headline::of)
        .note(outcome.chosen.as_ref().unwrap_or(&outcome.method))
        .full_note(full_note)
        .checked(&outcome.warnings)
}

/// The result for each element, if FORMULA is a vector.
pub fn elements(outcome: &Outcome, level: f64) -> Option<Table> {
    let names = &outcome.elements.as_ref()?.names;
    let row = |(name, each): (&String, Quantity)| {
        let estimate = supported(each.estimate, each.half_width);
        [name.clone(), estimate, significant(each.half_width, 2)].map(Cell::from).to_vec()
    };
    let columns = [
        Column::name("element"),
        Column::left("estimate"),
        Column::right(half_width_header(level)),
    ];
    Some(Table::new(columns).rows(names.iter().zip(outcome.quantities()).map(row)))
}

/// `2.51 (s.e. 0.02)`.
pub fn with_std_error(value: f64, std_error: f64) -> String {
    format!("{} (s.e. {})", supported(value, std_error), significant(std_error, 2))
}

/// The normalizer, if a double can hold it, and its logarithm.
pub fn normalizer(outcome: &Outcome) -> Vec<(&'static str, String)> {
    let Some(found) = outcome.normalizer else { return Vec::new() };
    let plain = with_std_error(found.normalizer, found.normalizer_std_error);
    let log = with_std_error(found.log_normalizer, found.log_normalizer_std_error);
    let plain = found.normalizer.is_finite().then_some(("normalizer", plain));
    // Without a FORMULA, the headline has the logarithm.
    plain.into_iter().chain((!outcome.is_normalizer).then_some(("log normalizer", log))).collect()
}

/// The known answer, and how far the estimate is from it.
pub fn exact(outcome: &Outcome, exact: Option<f64>) -> Vec<(&'static str, Line)> {
    let Some(exact) = exact else { return Vec::new() };
    let error = outcome.estimate - exact;
    let remark = if outcome.contradicts(exact) { ", far outside the interval" } else { "" };
    vec![
        ("exact", Line::from(short(exact, 15)).and(Role::Warning, remark)),
        ("error", significant(error, 2).into()),
    ]
}
