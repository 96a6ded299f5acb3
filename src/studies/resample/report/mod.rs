//! The resample view's report: what each scheme did to the weights.

mod figures;

use super::{Findings, RUNGS_SHOWN, SchemeResult};
use crate::report::{Cell, Column, Headline, Report, Role, Table, Text};
use crate::studies::{Describe, Viewer, wording};
use crate::text::number::{grouped, short, significant};

/// The most entries that are listed one by one.
const MOST_LISTED: usize = 10;

impl Describe for Findings {
    type State = ();

    const ROWS: &'static str = "scheme";

    fn report(&self, viewer: &Viewer) -> Report {
        let row = viewer.row_or(0, self.results.len());
        let (Some(ess), Some(result)) = (self.ess, self.results.get(row)) else {
            return Report::pending("no draw yet");
        };
        let headline = Headline::new(format!("ESS {} of {}", short(ess, 4), grouped(self.entries)))
            .note(format!("{} offspring", grouped(self.offspring)))
            .checked(self.warnings());
        let facts = Text::default()
            .fact("repeats", grouped(self.repeats))
            .facts(self.weighted_mean.map(|mean| ("weighted mean", short(mean, 6))))
            .notes(&self.notes)
            .notes(viewer.is_live.then(|| result.scheme.rule()));
        let listed = MOST_LISTED.min(self.expected.len());
        let mut pictures = [
            figures::cumulative_weights(self, result),
            figures::offspring(self, result),
            figures::before_and_after(self, result),
        ];
        if self.entries > RUNGS_SHOWN as u64 {
            // Too many steps to follow one by one, so what they come to leads.
            pictures.rotate_right(1);
        }
        Report::new(headline)
            .summary(schemes(self).selected(row))
            .summary(facts)
            .detail(Text::new("Offspring in the first repeat (and their variance over all):"))
            .detail(entries(self, listed))
            .detail(wording::unlisted(self.entries - listed as u64))
            .row_warnings(row, self.results.iter().map(|each| (each.method, &*each.warnings)))
            .figures(pictures)
            .figure(figures::variances(self))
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
        Column::right("count variance"),
        Column::right("exact").rank(2),
        Column::right("survivors").rank(1),
        Column::right("sd added to mean").rank(3),
    ])
    .rows(findings.results.iter().map(row))
}

/// The first `listed` entries, with their offspring under each scheme.
fn entries(findings: &Findings, listed: usize) -> Table {
    let row = |entry: usize| {
        let count = |result: &SchemeResult| {
            format!("{} ({})", result.counts[entry], significant(result.count_variances[entry], 2))
        };
        let lead = [(entry + 1).to_string(), short(findings.expected[entry], 4)];
        lead.into_iter().chain(findings.results.iter().map(count)).map(Cell::from).collect()
    };
    let schemes = findings.results.iter().map(|result| result.method);
    Table::new(["entry", "expected"].into_iter().chain(schemes).map(Column::left))
        .rows((0..listed).map(row))
}
