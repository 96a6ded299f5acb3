//! The printed report of the rng view.

use super::{paragraph, table, warnings};
use crate::random::Planes;
use crate::studies::rng::{Findings, TestResult};
use crate::text::number;

pub fn report(findings: &Findings) -> String {
    let [report] = &findings.results;
    let name = report.generator.to_string();
    let values = number::grouped(report.samples);
    let mut text = format!("{name}: {} tests on {values} values\n\n", report.tally());
    let tests: Vec<_> = report.tests.iter().map(test_row).collect();
    text += &table(&["test", "p", "verdict", "looks at"], &tests);
    text += "\n";
    text += &paragraph(&format!("Period {}. {}", report.period_text, report.period_reason));
    if !report.spectral.is_empty() {
        let rows: Vec<_> = report.spectral.iter().map(spectral_row).collect();
        text += "\nSpectral test: successive tuples lie on parallel planes (merit 1 is best).\n";
        text += &table(&["dimension", "nu^2", "planes", "spacing", "merit"], &rows);
    }
    text + &warnings([(name.as_str(), &report.warnings[..])])
}

fn test_row(test: &TestResult) -> Vec<String> {
    vec![test.name.into(), test.p_text(), test.verdict_text().into(), test.subject.into()]
}

fn spectral_row(planes: &Planes) -> Vec<String> {
    vec![
        planes.normal.len().to_string(),
        planes.nu_squared.to_string(),
        planes.count.to_string(),
        number::significant(planes.spacing(), 2),
        number::significant(planes.merit, 2),
    ]
}
