//! The trials view's report: each method's bias, variance, coverage and rate.

mod figures;

use super::{Findings, Performance, Truth};
use crate::report::{Cell, Column, Headline, Line, Report, Role, Table, Text};
use crate::studies::{Describe, Viewer, wording};
use crate::text::number::{counted, grouped, percent, significant, supported};

/// With fewer repeats than this, it is too early for a verdict on the coverage.
const LEAST_JUDGED_REPEATS: u64 = 20;
/// The truth is shown to this relative precision, however well it is known.
const TRUTH_PRECISION: f64 = 1e-7;

impl Describe for Findings {
    type State = ();

    fn report(&self, viewer: &Viewer) -> Report {
        let row = viewer.row_or(0, self.results.len());
        let Some(truth) = &self.truth else { return Report::pending("finding the truth") };
        let Some(result) = self.results.get(row) else { return Report::pending("no repeat yet") };
        let mut pictures =
            [figures::intervals(self, truth, result), figures::estimates(truth, result)];
        if self.is_biased(result) {
            // A bias is a small shift, which shows only in all the estimates together.
            pictures.reverse();
        }
        Report::new(headline(self, result))
            .summary(errors(self).selected(row))
            .pinned(truth_line(truth))
            .detail(variances(self))
            .detail(remarks(self))
            .detail(self.input.text())
            .detail(wording::skipped(&self.skipped))
            .row_warnings(row, self.results.iter().map(|each| (&*each.method, &*each.warnings)))
            .figures(pictures)
            .figure(figures::rates(self, row))
            .figures(figures::ess(result))
            .figure(figures::variances(self, result))
    }
}

fn headline(findings: &Findings, result: &Performance) -> Headline {
    let level = percent(findings.level, 6);
    let samples = grouped(result.samples);
    let repeats = counted(findings.repeats, "repeat");
    let headline = Headline::new(format!("coverage {}", percent(result.coverage, 3)))
        .note(format!("{}, n = {samples}", result.method))
        .full_note(format!(
            "{}, {repeats} of {samples} samples, with {level} intervals",
            result.method
        ));
    match (findings.is_biased(result), findings.undercovers(result)) {
        _ if !result.warnings.is_empty() => headline.checked(&result.warnings),
        _ if findings.repeats < LEAST_JUDGED_REPEATS => headline,
        (true, true) => headline.verdict(false, &format!("biased, under {level}")),
        (true, false) => headline.verdict(false, "biased"),
        (false, true) => headline.verdict(false, &format!("under {level}")),
        (false, false) => headline.verdict(true, "as promised"),
    }
}

/// A figure, or nothing where there is none.
fn known(value: f64, digits: usize) -> Cell {
    if value.is_nan() { Cell::default() } else { significant(value, digits).into() }
}

fn share(share: f64) -> String {
    format!("{:.1} %", 100.0 * share)
}

fn errors(findings: &Findings) -> Table {
    let flagged = |is_off, text| Line::styled(if is_off { Role::Bad } else { Role::Text }, text);
    let row = |(index, result): (usize, &Performance)| {
        let rate = if result.rate.is_nan() { String::new() } else { format!("{:.2}", result.rate) };
        vec![
            Cell::keyed(Role::Series(index), &result.method),
            flagged(findings.is_biased(result), significant(result.bias, 2)).into(),
            known(result.bias_std_error, 2),
            known(result.sd, 3),
            known(result.rmse, 3),
            flagged(findings.undercovers(result), share(result.coverage)).into(),
            share(result.chebyshev_coverage).into(),
            rate.into(),
            known(result.mean_ess, 3),
        ]
    };
    Table::new([
        Column::name("method"),
        Column::right("bias").width(8).rank(1),
        Column::right("± s.e.").width(7).rank(5),
        Column::right("sd").width(7).rank(3),
        Column::right("RMSE").width(7),
        Column::right("coverage"),
        Column::right("Chebyshev").rank(4),
        Column::right("rate").rank(2),
        Column::right("ESS").rank(6),
    ])
    .rows(findings.results.iter().enumerate().map(row))
}

fn variances(findings: &Findings) -> Table {
    let row = |result: &Performance| {
        vec![
            result.method.as_str().into(),
            supported(result.mean, result.bias_std_error).into(),
            known(result.variance, 3),
            known(result.mse, 3),
            known(result.predicted_sd, 3),
            known(result.sample_variance, 4),
            known(result.biased_sample_variance, 4),
        ]
    };
    let headers = ["method", "mean", "variance", "MSE", "predicted sd", "s² (n-1)", "s² (n)"];
    Table::new(headers.map(Column::left)).rows(findings.results.iter().map(row))
}

fn truth_line(truth: &Truth) -> Text {
    let value = supported(truth.value, truth.std_error.max(truth.value.abs() * TRUTH_PRECISION));
    let line = Line::styled(Role::Muted, "truth ").and(Role::Text, value);
    let source = |words: String| line.clone().and(Role::Muted, words);
    let brief = match truth.samples {
        Some(_) => format!(", from a long run (s.e. {})", significant(truth.std_error, 1)),
        None => ", as given".to_owned(),
    };
    Text::default().first_that_fits(vec![source(format!(", {}", truth.source())), source(brief)])
}

/// What departs from the theory, in words.
fn remarks(findings: &Findings) -> Text {
    let remark = |holds: fn(&Findings, &Performance) -> bool, what: &str| {
        let failing = findings.results.iter().filter(|result| holds(findings, result));
        let names = Vec::from_iter(failing.map(|result| &*result.method));
        (!names.is_empty()).then(|| format!("{what}: {}", names.join(", ")))
    };
    let undercovering = format!("intervals that cover less than {}", percent(findings.level, 6));
    Text::default()
        .notes(remark(Findings::is_biased, "a bias that stands out from the noise"))
        .notes(remark(Findings::undercovers, &undercovering))
}
