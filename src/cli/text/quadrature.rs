//! The printed report of the quadrature view.

use super::{paragraph, skipped, table, warnings};
use crate::methods::estimator::Outcome;
use crate::studies::quadrature::{Entry, Findings};
use crate::text::number::{grouped, significant, supported};

pub fn report(findings: &Findings) -> String {
    let rule = |entry: &Entry| {
        let [estimate, error, order] = entry.figures();
        let points = grouped(entry.samples);
        let off = findings.true_error(entry.estimate);
        vec![entry.method.to_owned(), estimate, error, off, order, points, entry.size.clone()]
    };
    let random = |outcome: &Outcome| {
        let doubt = outcome.warnings.first().map_or("95 %", |warning| warning.code());
        vec![
            outcome.method.clone(),
            supported(outcome.estimate, outcome.half_width()),
            significant(outcome.half_width(), 2),
            findings.true_error(outcome.estimate),
            String::new(),
            grouped(outcome.samples),
            format!("random, {doubt}"),
        ]
    };
    let rules = findings.results.iter().map(rule);
    let rows: Vec<_> = rules.chain(findings.monte_carlo.iter().map(random)).collect();
    let header = ["method", "estimate", "± error", "off by", "order", "points", "size"];

    let normalized = findings.results.iter().filter_map(|entry| {
        Some(format!(
            "With its weights normalised, {} gives {}.",
            entry.method,
            entry.normalized()?
        ))
    });
    let sentences = findings.conclusion().into_iter().chain(normalized);
    let sentences: String = sentences.map(|sentence| paragraph(&sentence)).collect();
    let warnings =
        warnings(findings.results.iter().map(|entry| (entry.method, &entry.warnings[..])));
    format!("{}\n{sentences}{}{warnings}", table(&header, &rows), skipped(&findings.skipped))
}
