//! The printed report of the watch view.

use super::{paragraph, table, warnings};
use crate::studies::watch::{Entry, Findings};
use crate::text::excerpt;
use crate::text::number::{grouped, percent};

/// The longest name in the table.
const NAME: usize = 40;

fn row(entry: &Entry) -> Vec<String> {
    let counts = [entry.missing, entry.infinite];
    let counts = counts.map(|count| if count == 0 { String::new() } else { grouped(count) });
    [excerpt(&entry.name, NAME)].into_iter().chain(entry.figures()).chain(counts).collect()
}

pub fn report(findings: &Findings) -> String {
    let width = format!("± {}", percent(findings.level, 6));
    let header = [
        "column", "mean", &width, "sd", "5 %", "50 %", "95 %", "ESS", "R-hat", "k", "missing",
        "infinite",
    ];
    let rows: Vec<Vec<String>> = findings.results.iter().map(|entry| row(entry)).collect();
    let mut sentences = vec![format!("{} from {}.", findings.extent(), findings.source)];
    sentences
        .extend(findings.failure.iter().map(|failure| format!("Reading stopped at {failure}.")));
    sentences.extend(findings.tolerance.iter().map(|outlook| outlook.sentence()));
    sentences.extend(findings.notes.iter().cloned());
    let sentences: String = sentences.iter().map(|sentence| paragraph(sentence)).collect();
    let warnings =
        warnings(findings.results.iter().map(|entry| (&*entry.name, &entry.warnings[..])));
    format!("{}\n{sentences}{warnings}", table(&header, &rows))
}
