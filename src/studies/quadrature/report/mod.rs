//! The quadrature view's report: every rule beside Monte Carlo, and the selected rule's nodes.

mod figures;

use super::{Entry, Findings};
use crate::methods::estimator::Outcome;
use crate::report::{Cell, Column, Headline, Line, Report, Role, Table, Text};
use crate::stats::Warning;
use crate::studies::{Describe, Viewer, wording};
use crate::text::number::{grouped, significant, supported};

/// The colours of plain Monte Carlo and of Sobol.
const RANDOM: [Role; 2] = [Role::Guide, Role::Text];

impl Describe for Findings {
    type State = ();

    fn report(&self, viewer: &Viewer) -> Report {
        let row = viewer.row_or(self.best().unwrap_or(0), self.results.len());
        let Some(entry) = self.results.get(row) else {
            let report = Report::pending("no grid is complete yet").summary(table(self));
            return report.summary(wording::skipped(&self.skipped));
        };
        let [estimate, error, _] = entry.figures();
        let error = if entry.error.is_nan() { "?" } else { &error };
        let name = self.is_normalizer.then_some("log normalizer");
        let headline = Headline::new(format!("{estimate} ± {error}"));
        let headline = name.into_iter().fold(headline, Headline::of).note(entry.method);
        let normalized = self.results.iter().filter_map(|each| {
            Some(format!(
                "With its weights normalised, {} gives {}.",
                each.method,
                each.normalized()?
            ))
        });
        let mut pictures =
            [Some(figures::errors(self, row)), figures::nodes(self, row), figures::laplace(self)];
        if self.results[0].mode.is_some() {
            // Laplace was named first, so its fit leads.
            pictures.rotate_right(1);
        }
        Report::new(headline.checked(&entry.warnings))
            .summary(table(self).selected(row))
            .summary(self.conclusion().map(Text::new).unwrap_or_default().notes(normalized))
            .summary(wording::skipped(&self.skipped))
            .summary(self.input.text())
            .row_warnings(row, self.results.iter().map(|each| (each.method, &*each.warnings)))
            .figures(pictures.into_iter().flatten())
            .figures(figures::estimates(self, row))
    }
}

/// An error estimate, marked if a warning casts doubt on it.
fn doubted(error: &str, warnings: &[Warning]) -> Cell {
    let mark = if warnings.is_empty() { "" } else { "! " };
    Line::styled(wording::trust(warnings), format!("{mark}{error}")).into()
}

fn table(findings: &Findings) -> Table {
    let rule = |entry: &Entry| {
        let [estimate, error, order] = entry.figures();
        vec![
            Cell::keyed(Role::Series(entry.index), entry.method),
            estimate.into(),
            doubted(&error, &entry.warnings),
            findings.true_error(entry.estimate).into(),
            order.into(),
            grouped(entry.samples).into(),
            entry.size.as_str().into(),
        ]
    };
    let random = |(outcome, role): (&Outcome, Role)| {
        let remark = outcome.warnings.first().map_or("95 %", Warning::code);
        let found = outcome.leading();
        vec![
            Cell::keyed(role, &outcome.method),
            supported(found.estimate, found.half_width).into(),
            doubted(&significant(found.half_width, 2), &outcome.warnings),
            findings.true_error(found.estimate).into(),
            Cell::default(),
            grouped(outcome.samples).into(),
            format!("random, {remark}").into(),
        ]
    };
    let columns = [
        Column::name("method"),
        Column::left("estimate").rank(2),
        Column::right("± error").width(7),
        Column::right("off by").width(7).rank(3),
        Column::right("order").rank(1),
        Column::right("points").width(7).rank(2),
        Column::left("size").rank(4),
    ];
    Table::new(columns)
        .rows(findings.results.iter().map(rule))
        .footer(findings.monte_carlo.iter().zip(RANDOM).map(random))
}
