//! The printed report of the trials view.

use super::{paragraph, skipped, table, warnings};
use crate::studies::trials::{Findings, Performance};
use crate::text::number::{grouped, percent, significant, supported};

/// A figure, or nothing where there is none.
fn figure(value: f64, digits: usize) -> String {
    if value.is_nan() { String::new() } else { significant(value, digits) }
}

fn errors(findings: &Findings) -> String {
    let row = |result: &Performance| {
        vec![
            result.method.clone(),
            supported(result.mean, result.bias_std_error),
            significant(result.bias, 2),
            figure(result.bias_std_error, 2),
            figure(result.sd, 3),
            figure(result.rmse, 3),
            if result.rate.is_nan() { String::new() } else { format!("{:.2}", result.rate) },
        ]
    };
    let header = ["method", "mean", "bias", "± s.e.", "sd", "rmse", "rate"];
    table(&header, &Vec::from_iter(findings.results.iter().map(row)))
}

fn intervals(findings: &Findings) -> String {
    let row = |result: &Performance| {
        vec![
            result.method.clone(),
            percent(result.coverage, 3),
            percent(result.chebyshev_coverage, 3),
            figure(result.predicted_sd, 3),
            figure(result.sample_variance, 4),
            figure(result.biased_sample_variance, 4),
            figure(result.mean_ess, 3),
        ]
    };
    let header = ["method", "coverage", "Chebyshev", "predicted sd", "s² (n-1)", "s² (n)", "ESS"];
    table(&header, &Vec::from_iter(findings.results.iter().map(row)))
}

/// What departs from the theory, in words.
fn remarks(findings: &Findings) -> String {
    let remark = |holds: fn(&Findings, &Performance) -> bool, what: &str| {
        let failing = findings.results.iter().filter(|result| holds(findings, result));
        match Vec::from_iter(failing.map(|result| &*result.method)).join(", ") {
            names if names.is_empty() => names,
            names => paragraph(&format!("{what}: {names}")),
        }
    };
    let short = format!("intervals that cover less than {}", percent(findings.level, 6));
    remark(Findings::is_biased, "a bias that stands out from the noise")
        + &remark(Findings::undercovers, &short)
}

pub fn report(findings: &Findings) -> String {
    let (Some(truth), Some(samples)) =
        (&findings.truth, findings.results.iter().map(|result| result.samples).max())
    else {
        return "no repeat yet".to_owned();
    };
    format!(
        "{} repeats of {} samples, with {} intervals\n{}\n{}\n{}\n{}{}{}",
        grouped(findings.repeats),
        grouped(samples),
        percent(findings.level, 6),
        paragraph(&format!(
            "truth {}, {}",
            supported(truth.value, truth.std_error),
            truth.source()
        )),
        errors(findings),
        intervals(findings),
        remarks(findings),
        skipped(&findings.skipped),
        warnings(findings.results.iter().map(|result| (&*result.method, &*result.warnings))),
    )
}
