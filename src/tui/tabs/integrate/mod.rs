//! The Integrate tab: the answer, the race between the methods, and where the samples fall.

mod convergence;
mod race;
mod samples;

use super::{Follower, Tab};
use crate::methods::estimator::Outcome;
use crate::problem::Settings;
use crate::studies::integrate::{Findings, MethodProgress};
use crate::tui::page::Page;
use crate::tui::widgets::{Answer, Role, Stack, Text};

/// The selection follows the best method until the user moves it.
#[derive(Default)]
pub struct IntegrateTab(Follower);

/// One method of the race.
#[derive(Clone, Copy)]
struct Lane<'a> {
    result: &'a Outcome,
    entrant: &'a MethodProgress,
    role: Role,
}

impl Lane<'_> {
    /// The half-width at each count so far, but for the first few, which are mostly noise.
    fn widths(self) -> impl Iterator<Item = (f64, f64)> {
        let least = (self.result.samples / 8).min(30);
        let history = self.entrant.history.iter().filter(move |past| past.samples >= least);
        history
            .map(|past| (past.samples as f64, past.half_width))
            .filter(|(_, width)| width.is_normal())
    }
}

fn lanes(findings: &Findings) -> Vec<Lane<'_>> {
    let pairs = findings.results.iter().zip(&findings.entrants).enumerate();
    pairs
        .map(|(row, (result, entrant))| Lane { result, entrant, role: Role::Series(row) })
        .collect()
}

impl IntegrateTab {
    fn row(&self, findings: &Findings) -> usize {
        self.0.within(findings.best(), findings.results.len())
    }
}

impl Tab for IntegrateTab {
    type Findings = Findings;

    fn page<'a>(&'a self, findings: &'a Findings, _settings: &Settings) -> Page<'a> {
        let lanes = lanes(findings);
        let row = self.row(findings);
        let Some(&lane) = lanes.get(row) else {
            return Page::new(Answer::new("no estimate yet"), Text::default());
        };
        let result = lane.result;
        let answer = Answer::estimate(result.estimate, result.half_width(), findings.level);
        let answer =
            answer.note(result.chosen.as_ref().unwrap_or(&result.method)).checked(&result.warnings);
        if findings.scene.dimensions == 0 {
            return Page::new(
                answer,
                Text::new("With no variables, the answer is the formula's value."),
            );
        }
        let summary =
            Stack::new(race::table(findings, &lanes, row)).pinned(race::facts(findings, lane));
        let warnings = findings.results.iter().map(|each| (&*each.method, &*each.warnings));
        let page = Page::new(answer, summary).row_warnings(row, warnings);
        let mut convergence =
            [convergence::errors(findings, &lanes, lane), convergence::estimate(findings, lane)];
        if lanes.len() == 1 {
            convergence.reverse();
        }
        let [first, second] = convergence;
        page.pictures([
            first,
            samples::points(&findings.scene, lane),
            second,
            samples::values(lane),
        ])
    }

    fn select(&mut self, step: isize, findings: &Findings) {
        self.0.step(step, findings.best(), findings.results.len());
    }
}

#[cfg(test)]
mod tests;
