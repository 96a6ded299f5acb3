//! The Sample tab: each method's figures, how it makes a draw, and the draws under the density.

mod mechanism;
mod outcome;
#[cfg(test)]
mod tests;
mod tree;

use super::{Cursor, Tab};
use crate::problem::Settings;
use crate::studies::sample::{Findings, SamplerResult};
use crate::text::{excerpt, number};
use crate::tui::page::Page;
use crate::tui::widgets::{Answer, Column, Line, Role, Stack, Table, Text};

const GAUGE_WIDTH: usize = 12;

#[derive(Default)]
pub struct SampleTab {
    cursor: Cursor,
}

impl Tab for SampleTab {
    type Findings = Findings;

    fn page<'a>(&'a self, findings: &'a Findings, _: &Settings) -> Page<'a> {
        let row = self.cursor.within(findings.results.len());
        let report = &findings.results[row];
        let names = &findings.quantities;
        let summary = Stack::new(methods(findings, row)).and(quantiles(report)).and(effort(report));
        let mut pictures = mechanism::pictures(report);
        // What came out belongs beside how it was made, on the smallest screen too.
        let is_pair = report.method == "box-muller" && names.len() == 1;
        let outcomes = outcome::pictures(report, names);
        let place = match report.pictures.map.is_empty() {
            true if is_pair => pictures.len(),
            true => pictures.len().min(1),
            false => usize::from(report.method == "rejection"),
        };
        pictures.splice(place..place, outcomes);
        Page::new(answer(report, &names[0]), summary)
            .row_warnings(row, findings.results.iter().map(|each| (each.method, &*each.warnings)))
            .pictures(pictures)
    }

    fn select(&mut self, step: isize, findings: &Findings) {
        self.cursor.step(step, findings.results.len());
    }
}

fn answer(report: &SamplerResult, name: &str) -> Answer {
    let [mean, sd, _, median, _] = report.figures();
    let name = excerpt(name, 12);
    let headline = match report.samples {
        0 | 1 => name,
        _ if report.is_unsettled => format!("{name}: median {median}"),
        _ => format!("{name}: mean {mean}, sd {sd}"),
    };
    Answer::new(headline).note(report.method).checked(&report.warnings)
}

fn methods(findings: &Findings, selected: usize) -> Table {
    let columns = [
        Column::name("method"),
        Column::right("mean").width(7),
        Column::right("sd").width(7).rank(1),
        Column::right("KS p").width(6),
        Column::right("accepted").rank(3),
        Column::right("draws/s").width(7).rank(2),
    ];
    let row = |report: &SamplerResult| {
        let [mean, sd, ..] = report.figures();
        let role = if report.warnings.is_empty() { Role::Text } else { Role::Warning };
        let fit = report.ks_p.map_or(String::new(), |p| number::significant(p, 2));
        let accepted =
            report.effort.acceptance.map_or(String::new(), |share| number::percent(share, 3));
        // A rate over the first few draws would time the setting up.
        let rate = if report.samples < 100_000 {
            "-".to_owned()
        } else {
            number::compact(report.samples as f64 / report.seconds)
        };
        vec![
            Line::styled(role, report.method).into(),
            mean.into(),
            sd.into(),
            Line::styled(role, fit).into(),
            accepted.into(),
            rate.into(),
        ]
    };
    Table::new(columns).rows(findings.results.iter().map(row)).selected(selected)
}

fn quantiles(report: &SamplerResult) -> Text {
    let [.., low, median, high] = report.figures();
    let mut text = Text::default().fact("5 %", low).fact("median", median).fact("95 %", high);
    if let Some(joint) = &report.joint
        && let Some(row) = joint.covariance.as_ref().and_then(|rows| rows.first())
    {
        let correlation = row[1] / joint.sds[0] / joint.sds[1];
        text = text.fact("correlation", number::supported(correlation, report.precision(1.0)));
    }
    text
}

fn effort(report: &SamplerResult) -> Text {
    report.effort.facts().into_iter().fold(Text::default(), |text, (label, value)| {
        match report.effort.acceptance {
            Some(share) if label == "accepted" => {
                text.fact(label, Line::gauge(Role::Sample, share, GAUGE_WIDTH))
            }
            _ => text.fact(label, value),
        }
    })
}
