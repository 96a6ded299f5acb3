//! The Trials tab.

mod pictures;
#[cfg(test)]
mod tests;

use super::{Cursor, Tab};
use crate::problem::Settings;
use crate::studies::trials::{Findings, Performance, Truth};
use crate::text::number::{compact, grouped, percent, significant, supported};
use crate::tui::page::Page;
use crate::tui::widgets::{Answer, Cell, Column, Line, Role, Stack, Table, Text};

#[derive(Default)]
pub struct TrialsTab {
    cursor: Cursor,
}

impl Tab for TrialsTab {
    type Findings = Findings;

    fn page<'a>(&'a self, findings: &'a Findings, _: &Settings) -> Page<'a> {
        let row = self.cursor.within(findings.results.len());
        let (Some(truth), Some(result)) = (&findings.truth, findings.results.get(row)) else {
            let wait = if findings.truth.is_some() { "no repeat yet" } else { "finding the truth" };
            return Page::new(Answer::new(wait), Text::default());
        };
        let summary = Stack::new(methods(findings).selected(row)).pinned(facts(truth, result));
        Page::new(answer(findings, result), summary)
            .row_warnings(row, findings.results.iter().map(|each| (&*each.method, &*each.warnings)))
            .picture(pictures::estimates(truth, result))
            .picture(pictures::ladder(findings, truth, result))
            .picture(pictures::rates(findings, row))
            .pictures(pictures::ess(result))
            .picture(pictures::variances(findings, result))
    }

    fn select(&mut self, step: isize, findings: &Findings) {
        self.cursor.step(step, findings.results.len());
    }
}

fn answer(findings: &Findings, result: &Performance) -> Answer {
    let answer = Answer::new(format!("{} cover", percent(result.coverage, 3))).note(format!(
        "{}, n = {}",
        result.method,
        grouped(result.samples)
    ));
    let short = format!("under {}", percent(findings.level, 4));
    match (findings.is_biased(result), findings.undercovers(result)) {
        _ if !result.warnings.is_empty() => answer.checked(&result.warnings),
        _ if findings.repeats < 20 => answer,
        (true, true) => answer.verdict(false, &format!("biased, {short}")),
        (true, false) => answer.verdict(false, "biased"),
        (false, true) => answer.verdict(false, &short),
        (false, false) => answer.verdict(true, "as promised"),
    }
}

fn methods(findings: &Findings) -> Table {
    let flagged =
        |is_off: bool, text| Line::styled(if is_off { Role::Bad } else { Role::Text }, text);
    let row = |(index, result): (usize, &Performance)| {
        let share = |share: f64| format!("{:.1} %", 100.0 * share);
        let known = |value: f64, text: String| if value.is_nan() { String::new() } else { text };
        vec![
            Cell::keyed(Role::Series(index), &result.method),
            flagged(findings.is_biased(result), significant(result.bias, 2)).into(),
            significant(result.sd, 2).into(),
            significant(result.rmse, 2).into(),
            flagged(findings.undercovers(result), share(result.coverage)).into(),
            share(result.chebyshev_coverage).into(),
            known(result.rate, format!("{:.2}", result.rate)).into(),
            known(result.mean_ess, significant(result.mean_ess, 3)).into(),
        ]
    };
    Table::new([
        Column::name("method"),
        Column::right("bias").width(8).rank(1),
        Column::right("sd").width(7).rank(3),
        Column::right("rmse").width(7),
        Column::right("covers").width(7),
        Column::right("Chebyshev").rank(4),
        Column::right("rate").rank(2),
        Column::right("ESS").rank(5),
    ])
    .rows(findings.results.iter().enumerate().map(row))
}

fn facts(truth: &Truth, result: &Performance) -> Text {
    let source = match truth.samples {
        Some(samples) => {
            format!(" (n = {}, s.e. {})", compact(samples as f64), significant(truth.std_error, 1))
        }
        None => " as given".to_owned(),
    };
    let value = supported(truth.value, truth.std_error.max(truth.value.abs() * 1e-7));
    let bias = [result.bias, result.bias_std_error].map(|figure| significant(figure, 2));
    Text::default()
        .line(Line::styled(Role::Muted, "truth ").and(Role::Text, value).and(Role::Muted, source))
        .fact("bias", format!("{} (s.e. {})", bias[0], bias[1]))
        .fact("variance", significant(result.variance, 3))
        .fact("MSE", significant(result.mse, 3))
        .fact("Chebyshev covers", percent(result.chebyshev_coverage, 3))
}
