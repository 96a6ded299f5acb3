//! The Quadrature tab: every rule beside Monte Carlo, and the nodes of the selected one.

mod pictures;
#[cfg(test)]
mod tests;

use super::{Follower, Tab};
use crate::methods::estimator::Outcome;
use crate::problem::Settings;
use crate::studies::quadrature::{Entry, Findings};
use crate::text::number::{compact, significant, supported};
use crate::tui::page::Page;
use crate::tui::widgets::{Answer, Cell, Column, Line, Role, Stack, Table, Text};

/// The colours of plain Monte Carlo and of Sobol.
const RANDOM: [Role; 2] = [Role::Guide, Role::Text];

#[derive(Default)]
pub struct QuadratureTab {
    cursor: Follower,
}

impl QuadratureTab {
    fn row(&self, findings: &Findings) -> usize {
        self.cursor.within(findings.best().unwrap_or(0), findings.results.len())
    }
}

fn table(findings: &Findings) -> Table {
    let rule = |entry: &Entry| -> Vec<Cell> {
        let [estimate, error, order] = entry.figures();
        let role = if entry.warnings.is_empty() { Role::Text } else { Role::Warning };
        let mark = if entry.warnings.is_empty() { "" } else { "! " };
        vec![
            Cell::keyed(Role::Series(entry.index), entry.method),
            estimate.into(),
            Line::styled(role, format!("{mark}{error}")).into(),
            findings.true_error(entry.estimate).into(),
            order.into(),
            compact(entry.samples as f64).into(),
            entry.size.as_str().into(),
        ]
    };
    let random = |(outcome, role): (&Outcome, Role)| -> Vec<Cell> {
        let mark = if outcome.warnings.is_empty() { "" } else { "! " };
        vec![
            Cell::keyed(role, &outcome.method),
            supported(outcome.estimate, outcome.half_width()).into(),
            format!("{mark}{}", significant(outcome.half_width(), 2)).into(),
            findings.true_error(outcome.estimate).into(),
            "".into(),
            compact(outcome.samples as f64).into(),
            "random".into(),
        ]
    };
    let columns = [
        Column::name("method"),
        Column::left("estimate").rank(2),
        Column::right("± error").width(7),
        Column::right("off by").width(7).rank(3),
        Column::right("order").rank(1),
        Column::right("points").width(6).rank(2),
        Column::left("size").rank(4),
    ];
    Table::new(columns)
        .rows(findings.results.iter().map(rule))
        .rows(findings.monte_carlo.iter().zip(RANDOM).map(random))
}

fn notes(findings: &Findings, entry: &Entry) -> Text {
    let mut text = findings.conclusion().map(Text::new).unwrap_or_default();
    if let Some(normalized) = entry.normalized() {
        text = text.fact("with normalised weights", normalized);
    }
    findings.skipped.iter().fold(text, |text, skipped| {
        text.line(Line::styled(Role::Muted, format!("No {}: {}.", skipped.method, skipped.reason)))
    })
}

impl Tab for QuadratureTab {
    type Findings = Findings;

    fn page<'a>(&'a self, findings: &'a Findings, _: &Settings) -> Page<'a> {
        let row = self.row(findings);
        let Some(entry) = findings.results.get(row) else {
            return Page::new(Answer::new("no grid is complete yet"), table(findings));
        };
        let [estimate, error, _] = entry.figures();
        let error = if entry.error.is_nan() { "?" } else { &error };
        let answer = Answer::new(format!("{estimate} ± {error}")).note(entry.method);
        let summary = Stack::new(table(findings).selected(row)).and(notes(findings, entry));
        let page = Page::new(answer.checked(&entry.warnings), summary)
            .row_warnings(row, findings.results.iter().map(|each| (each.method, &*each.warnings)));
        let mut middle = [pictures::nodes(findings, row), pictures::laplace(findings)];
        if findings.results[0].mode.is_some() {
            // Laplace was named first, so its fit comes where the smallest screen shows it.
            middle.reverse();
        }
        page.picture(pictures::errors(findings, row))
            .pictures(middle.into_iter().flatten())
            .pictures(pictures::estimates(findings, row))
    }

    fn select(&mut self, step: isize, findings: &Findings) {
        self.cursor.step(step, findings.best().unwrap_or(0), findings.results.len());
    }
}
