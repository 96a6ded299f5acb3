//! The printed report of the sample view.

use super::{paragraph, skipped, table, warnings};
use crate::studies::sample::{Findings, SamplerResult};
use crate::text::{excerpt, number};

/// The most quantities that are listed, and the most that get a covariance matrix.
const MAX_LISTED: usize = 20;
const MAX_MATRIX: usize = 6;

pub fn report(findings: &Findings) -> String {
    let results = &findings.results;
    let draws = results.first().map_or(0, |report| report.samples);
    let plural = if draws == 1 { "" } else { "s" };
    let mut text = paragraph(&format!(
        "{} draw{plural} of {}",
        number::grouped(draws),
        excerpt(&findings.quantities[0], 50)
    ));
    let header = ["method", "mean", "sd", "5 %", "median", "95 %", "KS p", "time"];
    text += &table(&header, &results.iter().map(row).collect::<Vec<_>>());

    let mut notes: Vec<String> = results.iter().filter_map(effort).collect();
    if results.iter().any(|report| report.is_unsettled) {
        notes.push("A few huge draws make much of the sd, so the mean and sd may never settle: go by the quantiles.".to_owned());
    }
    if !(notes.is_empty() && findings.skipped.is_empty()) {
        text += "\n";
        text.extend(notes.iter().map(|note| paragraph(note)));
        text += &skipped(&findings.skipped);
    }
    text.extend(results.iter().filter_map(|report| joint(report, &findings.quantities)));
    text + &warnings(results.iter().map(|report| (report.method, &report.warnings[..])))
}

fn row(report: &SamplerResult) -> Vec<String> {
    let mut cells = vec![report.method.to_owned()];
    cells.extend(report.figures());
    cells.push(report.ks_p.map_or(String::new(), |p| number::significant(p, 2)));
    cells.push(number::duration(report.seconds));
    cells
}

fn effort(report: &SamplerResult) -> Option<String> {
    let facts = report.effort.facts();
    let facts: Vec<String> =
        facts.iter().map(|(label, value)| format!("{label} {value}")).collect();
    (!facts.is_empty()).then(|| format!("{}: {}", report.method, facts.join(", ")))
}

/// Each quantity's moments.
fn joint(report: &SamplerResult, names: &[String]) -> Option<String> {
    let joint = report.joint.as_ref()?;
    let matrix = joint.covariance.as_ref().filter(|rows| rows.len() <= MAX_MATRIX);
    let rows = names.iter().zip(joint.means.iter().zip(&joint.sds)).enumerate().take(MAX_LISTED);
    let rows = rows.map(|(i, (name, (&mean, &sd)))| {
        let moments = [mean, sd].map(|figure| number::supported(figure, report.precision(sd)));
        let covariances = matrix.into_iter().flat_map(|matrix| matrix[i].iter().zip(&joint.sds));
        let covariances = covariances
            .map(|(&value, other)| number::supported(value, report.precision(sd * other)));
        [excerpt(name, 20)].into_iter().chain(moments).chain(covariances).collect()
    });
    let header = [report.method, "mean", "sd", "covariance", "", "", "", "", ""];
    let mut text = format!("\n{}", table(&header, &rows.collect::<Vec<_>>()));
    if names.len() > MAX_LISTED {
        text += &format!("and {} more, which --json lists\n", names.len() - MAX_LISTED);
    }
    Some(text)
}
