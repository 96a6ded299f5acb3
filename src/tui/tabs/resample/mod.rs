//! The Resample tab.

mod pictures;
#[cfg(test)]
mod tests;

use super::{Cursor, Tab};
use crate::problem::Settings;
use crate::studies::resample::{Findings, SchemeResult};
use crate::text::number::{grouped, short, significant};
use crate::tui::page::Page;
use crate::tui::widgets::{Answer, Cell, Column, Line, Role, Stack, Table, Text};

#[derive(Default)]
pub struct ResampleTab {
    cursor: Cursor,
}

impl Tab for ResampleTab {
    type Findings = Findings;

    const ROWS: &'static str = "scheme";

    fn page<'a>(&'a self, findings: &'a Findings, _: &Settings) -> Page<'a> {
        let row = self.cursor.within(findings.results.len());
        let (Some(ess), Some(result)) = (findings.ess, findings.results.get(row)) else {
            return Page::new(Answer::new("no draw yet"), Text::default());
        };
        let answer =
            Answer::new(format!("ESS {} of {}", significant(ess, 3), grouped(findings.entries)))
                .note(format!("{} offspring", grouped(findings.offspring)))
                .checked(findings.warnings());
        let mut facts = Text::default().fact("draws", grouped(findings.repeats));
        if let Some(mean) = findings.weighted_mean {
            facts = facts.fact("weighted mean", short(mean, 4));
        }
        let facts = facts.line(Line::styled(Role::Muted, result.scheme.rule()));
        Page::new(answer, Stack::new(schemes(findings).selected(row)).and(facts))
            .warnings("", &result.warnings)
            .picture(pictures::ladder(findings, result))
            .picture(pictures::offspring(findings, result))
            .picture(pictures::before_and_after(findings, result))
            .picture(pictures::variances(findings))
    }

    fn select(&mut self, step: isize, findings: &Findings) {
        self.cursor.step(step, findings.results.len());
    }
}

fn role(result: &SchemeResult) -> Role {
    Role::Series(result.scheme as usize)
}

fn schemes(findings: &Findings) -> Table {
    let row = |result: &SchemeResult| {
        vec![
            Cell::keyed(role(result), result.method),
            significant(result.total_variance, 3).into(),
            significant(result.exact_total_variance, 3).into(),
            significant(result.survivors, 3).into(),
            result.added_sd.map(|sd| significant(sd, 2)).unwrap_or_default().into(),
        ]
    };
    Table::new([
        Column::left("scheme"),
        Column::right("Σ variance"),
        Column::right("exact").rank(2),
        Column::right("survivors").rank(1),
        Column::right("sd added to mean").rank(3),
    ])
    .rows(findings.results.iter().map(row))
}
