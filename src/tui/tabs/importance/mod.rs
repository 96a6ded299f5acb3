//! The Importance tab.

mod pictures;
#[cfg(test)]
mod tests;

use super::{Cursor, Tab, TabKey, normalizer};
use crate::problem::Settings;
use crate::problem::options::{PROPOSAL, VAR};
use crate::studies::importance::{Findings, SWEEP, Weighted};
use crate::text::number::{percent, short, significant, supported};
use crate::tui::page::Page;
use crate::tui::widgets::{Answer, Column, Line, Role, Stack, Table, Text};

#[derive(Default)]
pub struct ImportanceTab {
    cursor: Cursor,
}

impl Tab for ImportanceTab {
    type Findings = Findings;

    const KEYS: &'static [TabKey] = &[
        TabKey { keys: "w", label: "sweep", help: "sweep the next parameter, or none" },
        TabKey {
            keys: "b",
            label: "adopt",
            help: "adopt the sweep's best value, or the suggested proposal",
        },
    ];

    fn page<'a>(&'a self, findings: &'a Findings, _: &Settings) -> Page<'a> {
        let row = self.cursor.within(findings.results.len());
        let Some(result) = findings.results.get(row) else {
            return Page::new(Answer::new("no draw yet"), Text::default());
        };
        let outcome = &result.outcome;
        let answer = Answer::estimate(outcome.estimate, outcome.half_width(), findings.level)
            .note(&outcome.method)
            .checked(&outcome.warnings);
        let summary = Stack::new(estimators(findings).selected(row)).and(facts(findings, result));
        let outcomes = findings.results.iter().map(|each| &each.outcome);
        let page = Page::new(answer, summary)
            .row_warnings(row, outcomes.map(|each| (&*each.method, &*each.warnings)));
        let seen = &*findings.pictures;
        let sweep = findings.sweep.as_ref();
        let scatter = pictures::scatter(seen);
        let (first, later) = match scatter {
            Some(scatter) => (scatter, Some(pictures::densities(seen))),
            None => (pictures::densities(seen), None),
        };
        page.warnings("sweep", sweep.iter().flat_map(|sweep| &sweep.warnings))
            .picture(first)
            .pictures(sweep.map(pictures::sweep_error))
            .pictures(sweep.map(pictures::sweep_ess))
            .picture(pictures::moment(seen))
            .picture(pictures::log_weights(seen))
            .pictures(later)
            .picture(pictures::family(findings, result))
    }

    fn select(&mut self, step: isize, findings: &Findings) {
        self.cursor.step(step, findings.results.len());
    }

    fn press(&mut self, key: char, findings: &Findings, settings: &mut Settings) {
        if !findings.suggested.is_empty() {
            settings.set_list(&PROPOSAL, findings.suggested.clone());
        }
        let sweep = findings.sweep.as_ref();
        if key == 'w' {
            let mut names = findings.parameters.iter();
            if let Some(sweep) = sweep {
                names.find(|name| **name == sweep.name);
            }
            settings.set_list(&SWEEP, names.next().cloned().into_iter().collect());
        } else if let Some(adopted) = sweep.and_then(|sweep| sweep.adopted.as_ref()) {
            for option in [&VAR, &PROPOSAL] {
                settings.set_list(option, adopted.list(option).to_vec());
            }
        }
    }
}

fn estimators(findings: &Findings) -> Table {
    let row = |result: &Weighted| {
        let outcome = &result.outcome;
        let reach = result.outcome.half_width();
        let role = if outcome.warnings.is_empty() { Role::Text } else { Role::Warning };
        let error = findings.exact.map(|exact| significant(outcome.estimate - exact, 2));
        vec![
            Line::styled(role, &outcome.method).into(),
            supported(outcome.estimate, reach).into(),
            significant(reach, 2).into(),
            error.unwrap_or_default().into(),
        ]
    };
    Table::new([
        Column::name("method"),
        Column::left("estimate"),
        Column::right(format!("± {}", percent(findings.level, 4))).width(7),
        Column::right("error").width(8).rank(1),
    ])
    .rows(findings.results.iter().map(row))
}

fn facts(findings: &Findings, result: &Weighted) -> Text {
    let mut text = Text::default();
    if !findings.suggested.is_empty() {
        let offer = format!(" adopts the suggested {}", findings.suggested.join(", "));
        text = text.line(Line::styled(Role::Accent, "b").and(Role::Proposal, offer));
    }
    let share = result.ess_share();
    let each = result.divergences;
    let role = if share >= 0.1 { Role::Good } else { Role::Warning };
    text = text
        .fact("ESS", Line::gauge(role, share, 10))
        .fact("Pareto k", result.tail())
        .fact("CV²", significant(result.cv2, 3))
        .fact("top weight", percent(result.max_weight, 2));
    if let Some((label, value)) = findings.results.iter().find_map(|each| normalizer(&each.outcome))
    {
        text = text.fact(label, value);
    }
    text.fact("KL(p‖q)", Findings::spell(each.kl_pq))
        .fact("KL(q‖p)", Findings::spell(each.kl_qp))
        .fact(&format!("D(α={})", short(findings.alpha, 3)), Findings::spell(each.d_alpha))
}
