//! The printed report of the anova view.

use super::{paragraph, table, warnings};
use crate::studies::anova::{Findings, Outcome};
use crate::text::number::{grouped, percent};

/// The most rows of a table. The JSON report has them all.
const MOST_ROWS: usize = 40;

fn shares(outcome: &Outcome, width: &str) -> String {
    let parts = &outcome.parts;
    let input = |&input: &usize| {
        let figures = [parts.first[input], parts.total[input]].map(|share| outcome.figures(share));
        [&[outcome.names[input].clone()], figures.as_flattened()].concat()
    };
    let rows: Vec<_> = outcome.ranked().iter().take(MOST_ROWS).map(input).collect();
    let mut text = table(&["input", "first", width, "total", width], &rows);
    if let more @ 1.. = outcome.names.len() - rows.len() {
        text += &format!("and {} smaller ones, which --json lists\n", grouped(more as u64));
    }
    let pair = |(pair, share)| [&[outcome.pair_name(pair)][..], &outcome.figures(share)].concat();
    let rows: Vec<_> = outcome.clear_pairs().into_iter().take(MOST_ROWS).map(pair).collect();
    if !rows.is_empty() {
        text += &format!("\n{}", table(&["pair", "alone", width], &rows));
    }
    let [share, half_width] = outcome.figures(parts.interactions);
    format!("{text}\nAll interactions together: {share} ± {half_width} of the variance.\n")
}

pub fn report(findings: &Findings) -> String {
    let Some(outcome) = findings.results.first() else { return "No point is complete yet.".into() };
    let mean = outcome.spelled(outcome.parts.mean);
    let (name, spread) = outcome.spread();
    let samples = grouped(outcome.samples);
    let mut text = format!("mean {mean}   {name} {spread}   {samples} evaluations\n\n");
    if outcome.parts.sd > 0.0 {
        text += &shares(outcome, &format!("± {}", percent(findings.level, 6)));
    }
    text.extend(outcome.notes().iter().map(|note| paragraph(note)));
    text + &warnings([("anova", &outcome.parts.warnings[..])])
}
