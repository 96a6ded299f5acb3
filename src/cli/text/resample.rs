//! The printed report of the resample view.

use super::{paragraph, table, warnings};
use crate::studies::resample::{Findings, SchemeResult};
use crate::text::number::{grouped, short, significant};

/// The most entries that are listed one by one.
const MOST_LISTED: usize = 10;

pub fn report(findings: &Findings) -> String {
    let Findings { entries, offspring, repeats, results, .. } = findings;
    let mut text = paragraph(&format!(
        "ESS {} of {}. Offspring: {}. Repeats: {}.{}",
        short(findings.ess.unwrap_or(f64::NAN), 4),
        grouped(*entries),
        grouped(*offspring),
        grouped(*repeats),
        findings
            .weighted_mean
            .map(|m| format!(" Weighted mean: {}.", short(m, 6)))
            .unwrap_or_default(),
    ));
    let header = ["scheme", "survivors", "total count variance", "exact", "sd added to the mean"];
    text += &format!("\n{}", table(&header, &results.iter().map(scheme_row).collect::<Vec<_>>()));
    let listed = MOST_LISTED.min(findings.expected.len());
    let header: Vec<&str> =
        ["entry", "expected"].into_iter().chain(results.iter().map(|r| r.method)).collect();
    text += "\nOffspring in the first draw (and their variance over the repeats):\n";
    text +=
        &table(&header, &(0..listed).map(|entry| entry_row(findings, entry)).collect::<Vec<_>>());
    if let rest @ 1.. = entries - listed as u64 {
        text += &format!("... and {} more, which --json lists.\n", grouped(rest));
    }
    text + &warnings(results.iter().map(|result| (result.method, &result.warnings[..])))
}

fn scheme_row(result: &SchemeResult) -> Vec<String> {
    vec![
        result.method.into(),
        significant(result.survivors, 3),
        significant(result.total_variance, 3),
        significant(result.exact_total_variance, 3),
        result.added_sd.map(|sd| significant(sd, 2)).unwrap_or_default(),
    ]
}

fn entry_row(findings: &Findings, entry: usize) -> Vec<String> {
    let cell = |result: &SchemeResult| {
        format!("{} ({})", result.counts[entry], significant(result.count_variances[entry], 2))
    };
    let lead = [(entry + 1).to_string(), short(findings.expected[entry], 4)];
    lead.into_iter().chain(findings.results.iter().map(cell)).collect()
}
