//! The sample view's report: each method's figures, how it makes a draw, and the draws themselves.

mod draws;
mod mechanism;

use super::{Findings, SamplerResult};
use crate::report::{Cell, Column, Figure, Headline, Line, Report, Role, Table, Text};
use crate::studies::{Describe, Viewer, wording};
use crate::text::number::counted;
use crate::text::{excerpt, number};

/// The most quantities that are listed, and the most that get a covariance matrix.
const MAX_LISTED: usize = 20;
const MAX_MATRIX: usize = 6;
/// The longest name in a headline, in a table, and in a full sentence.
const SHORT_NAME: usize = 12;
const NAME: usize = 20;
const LONG_NAME: usize = 50;
/// A rate over fewer draws than this would time the setting up.
const LEAST_TIMED_DRAWS: u64 = 100_000;

impl Describe for Findings {
    type State = ();

    fn report(&self, viewer: &Viewer) -> Report {
        let row = viewer.row_or(0, self.results.len());
        let Some(result) = self.results.get(row) else { return Report::pending("no draw yet") };
        let others = self.results.iter().filter(|other| other.method != result.method);
        let unsettled = self.results.iter().any(|each| each.is_unsettled).then_some(
            "A few huge draws make much of the sd, so the mean and sd may never settle: go by the \
             quantiles.",
        );
        let mut report = Report::new(headline(result, &self.quantities[0]))
            .summary(methods(self).selected(row))
            .summary(facts(result))
            .summary(self.input.text())
            .detail(Text::default().notes(others.filter_map(cost)).notes(unsettled))
            .detail(wording::skipped(&self.skipped));
        for each in &self.results {
            report = with_moments(report, each, &self.quantities);
        }
        report
            .row_warnings(row, self.results.iter().map(|each| (each.method, &*each.warnings)))
            .figures(figures(result, &self.quantities))
    }
}

fn headline(result: &SamplerResult, name: &str) -> Headline {
    let [mean, sd, _, median, _] = result.figures();
    let draws = counted(result.samples, "draw");
    let full_note = format!("{}, {draws} of {}", result.method, excerpt(name, LONG_NAME));
    let name = excerpt(name, SHORT_NAME);
    let answer = match result.samples {
        0 | 1 => name,
        _ if result.is_unsettled => format!("{name}: median {median}"),
        _ => format!("{name}: mean {mean}, sd {sd}"),
    };
    Headline::new(answer).note(result.method).full_note(full_note).checked(&result.warnings)
}

fn figures(result: &SamplerResult, names: &[String]) -> Vec<Figure> {
    if !result.pictures.is_drawn {
        return Vec::new();
    }
    let mut figures = mechanism::figures(result);
    // What came out belongs beside how it was made, on the smallest screen too.
    let is_pair = result.method == "box-muller" && names.len() == 1;
    let place = match result.pictures.map.is_empty() {
        true if is_pair => figures.len(),
        true => figures.len().min(1),
        false => usize::from(result.method == "rejection").min(figures.len()),
    };
    figures.splice(place..place, draws::figures(result, names));
    figures
}

fn methods(findings: &Findings) -> Table {
    let columns = [
        Column::name("method"),
        Column::right("mean").width(7),
        Column::right("sd").width(7).rank(1),
        Column::right("5 %").rank(4),
        Column::right("median").rank(3),
        Column::right("95 %").rank(4),
        Column::right("KS p").width(6),
        Column::right("draws/s").width(7).rank(2),
        Column::right("time").rank(5),
    ];
    let row = |result: &SamplerResult| {
        let role = wording::trust(&result.warnings);
        let fit = result.ks_p.map_or(String::new(), |p| number::significant(p, 2));
        let rate = match result.samples {
            ..LEAST_TIMED_DRAWS => "-".to_owned(),
            draws => number::compact(draws as f64 / result.seconds),
        };
        let mut cells = vec![Line::styled(role, result.method).into()];
        cells.extend(result.figures().map(Cell::from));
        cells.push(Line::styled(role, fit).into());
        cells.extend([rate, number::duration(result.seconds)].map(Cell::from));
        cells
    };
    Table::new(columns).rows(findings.results.iter().map(row))
}

/// What the selected method's draws cost, and how the first two quantities are related.
fn facts(result: &SamplerResult) -> Text {
    let mut facts =
        result.effort.facts().into_iter().map(|(label, value)| (label, Cell::from(value)));
    // Where there is an acceptance rate, it is the first of the facts.
    let acceptance = result.effort.acceptance.and_then(|share| {
        facts.next().map(|(label, cell)| (label, cell.with_gauge(Role::Sample, share)))
    });
    let correlation = result.joint.as_ref().and_then(|joint| {
        let covariance = joint.covariance.as_ref()?.first()?.get(1)?;
        let correlation = covariance / joint.sds[0] / joint.sds[1];
        Some(("correlation", number::supported(correlation, result.precision(1.0))))
    });
    Text::default().facts(acceptance).facts(facts).facts(correlation)
}

/// What a method's draws cost, as a sentence.
fn cost(result: &SamplerResult) -> Option<String> {
    let facts = result.effort.facts();
    let facts = Vec::from_iter(facts.iter().map(|(label, value)| format!("{label} {value}")));
    (!facts.is_empty()).then(|| format!("{}: {}", result.method, facts.join(", ")))
}

/// Adds each quantity's moments, if there are several quantities.
fn with_moments(report: Report, result: &SamplerResult, names: &[String]) -> Report {
    let Some(joint) = &result.joint else { return report };
    let matrix = joint.covariance.as_ref().filter(|rows| rows.len() <= MAX_MATRIX);
    let row = |(index, name): (usize, &String)| {
        let sd = joint.sds[index];
        let digits = |value: f64, scale: f64| number::supported(value, result.precision(scale));
        let mut cells = vec![excerpt(name, NAME), digits(joint.means[index], sd), digits(sd, sd)];
        let covariances =
            matrix.into_iter().flat_map(|matrix| matrix[index].iter().zip(&joint.sds));
        cells.extend(covariances.map(|(&value, other)| digits(value, sd * other)));
        cells.into_iter().map(Cell::from).collect()
    };
    let headers =
        [result.method, "mean", "sd", "covariance"].into_iter().chain([""; MAX_MATRIX - 1]);
    let rows = names.iter().enumerate().take(MAX_LISTED.min(joint.sds.len())).map(row);
    report
        .detail(Table::new(headers.map(Column::left)).rows(rows))
        .detail(wording::unlisted(names.len().saturating_sub(MAX_LISTED) as u64))
}
