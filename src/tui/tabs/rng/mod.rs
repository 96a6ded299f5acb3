//! The Rng tab.

mod cube;
mod pictures;
#[cfg(test)]
mod tests;

use super::{Tab, TabKey};
use crate::problem::Settings;
use crate::random::Generator;
use crate::stats::Code;
use crate::studies::rng::{Findings, Report, Step, TestResult};
use crate::text::number;
use crate::tui::page::Page;
use crate::tui::widgets::{
    Answer, Cell, Column, Draw, Line, Pane, Panel, Role, Stack, Table, Text,
};
use cube::Camera;

/// A lattice of this many points shows as one on the smallest screen.
const CLEAR_LATTICE: usize = 300;

#[derive(Default)]
pub struct RngTab {
    /// The pairs shown are those below 2^-zoom.
    zoom: usize,
    camera: Camera,
}

impl Tab for RngTab {
    type Findings = Findings;

    const ROWS: &'static str = "";
    const KEYS: &'static [TabKey] = &[
        TabKey { keys: "p", label: "planes", help: "see the planes of an LCG's triples edge on" },
        TabKey { keys: "[]", label: "turn", help: "turn the cube of triples" },
        TabKey { keys: "io", label: "in/out", help: "zoom the pairs in, or out" },
        TabKey { keys: "x", label: "lattice", help: "zoom the pairs until an LCG's lattice shows" },
        TabKey { keys: "{}", label: "tilt", help: "tilt the cube of triples" },
    ];

    fn page<'a>(&'a self, findings: &'a Findings, _: &Settings) -> Page<'a> {
        let [report] = &findings.results;
        let shown = &findings.pictures;
        let mut answer = Answer::new(format!("period {}", report.period_text));
        if let Generator::Lcg(lcg) = report.generator {
            answer =
                answer.note(if report.period == Some(lcg.modulus()) { "full" } else { "not full" });
        }
        let latest = shown.latest.first().map(|step| recurrence(report.generator, step));
        let summary = Stack::new(battery(report))
            .and(FirstThatFits(latest.unwrap_or_default()))
            .and(Text::new(Line::styled(Role::Muted, &report.period_reason)));
        let zoom = self.zoom.min(shown.corners.len().saturating_sub(1));
        Page::new(answer.verdict(report.failures().is_empty(), &report.tally()), summary)
            // The table already shows which tests fail.
            .warnings("", report.warnings.iter().filter(|warning| warning.code != Code::FailedTest))
            .pictures(shown.corners.get(zoom).map(|corner| pictures::pairs(corner, zoom)))
            .picture(self.camera.picture(&shown.first, report.spectral.get(1)))
            .pictures(pictures::spectral(&report.spectral))
            .picture(steps(report, &shown.latest))
            .picture(pictures::histogram(&shown.histogram))
            .picture(pictures::autocorrelations(&shown.autocorrelations, report.samples))
    }

    fn press(&mut self, key: char, findings: &Findings, _: &mut Settings) {
        let corners = &findings.pictures.corners;
        let deepest = corners.len().saturating_sub(1);
        let planes = findings.results[0].spectral.get(1);
        match key {
            'i' => self.zoom = (self.zoom + 1).min(deepest),
            'o' => self.zoom = self.zoom.min(deepest).saturating_sub(1),
            'x' => {
                let clear =
                    corners.iter().position(|c| (1..=CLEAR_LATTICE).contains(&c.lattice.len()));
                self.zoom = clear.or(Some(deepest)).filter(|&zoom| zoom != self.zoom).unwrap_or(0);
            }
            'p' => self.camera.toggle_edge_on(),
            '[' => self.camera.turn(-1.0, 0.0, planes),
            ']' => self.camera.turn(1.0, 0.0, planes),
            '{' => self.camera.turn(0.0, -1.0, planes),
            '}' => self.camera.turn(0.0, 1.0, planes),
            _ => {}
        }
    }
}

fn battery(report: &Report) -> Table {
    let row = |test: &TestResult| -> Vec<Cell> {
        let role = test.passed().map_or(Role::Muted, |ok| if ok { Role::Good } else { Role::Bad });
        let verdict = Line::styled(role, test.verdict_text());
        let subject = Line::styled(Role::Muted, test.subject);
        vec![test.name.into(), test.p_text().into(), verdict.into(), subject.into()]
    };
    Table::new([
        Column::left("test"),
        Column::right("p").width(6),
        Column::left("verdict").width(8),
        Column::left("looks at").rank(1),
    ])
    .rows(report.tests.iter().map(row))
}

/// One step with its numbers, from the fullest form to the shortest.
fn recurrence(generator: Generator, step: &Step) -> Vec<Line> {
    let u = format!("u = {}", number::short(step.uniform, 4));
    let (Generator::Lcg(lcg), Some([before, after])) = (generator, step.states) else {
        return vec![format!("u[{}] = {}", step.number, number::exact(step.uniform)).into()];
    };
    let a = lcg.multiplier();
    let c = lcg.increment();
    let m = crate::random::compact(lcg.modulus());
    let sum = if c == 0 { format!("{a}×{before}") } else { format!("({a}×{before} + {c})") };
    let name = format!("x[{}]", step.number);
    let result = |lead: String| Line::from(lead).and(Role::Accent, after.to_string());
    vec![
        result(format!("{name} = {sum} mod {m} = ")).and(Role::Muted, format!("  {u}")),
        result(format!("{name} = {sum} mod {m} = ")),
        result(format!("{sum} mod {m} = ")),
        result(format!("{name} = ")),
    ]
}

fn steps<'a>(report: &'a Report, latest: &'a [Step]) -> Panel<'a> {
    let draw = move |pane: &mut Pane| {
        let period = Line::styled(Role::Accent, format!("Period {}. ", report.period_text));
        let mut text = Text::new(period.and(Role::Text, &report.period_reason)).line("");
        let forms: Vec<_> = latest.iter().map(|step| recurrence(report.generator, step)).collect();
        // Every step takes the same form: the fullest that fits them all, else one that wraps.
        let fits = |form: &usize| {
            forms.iter().all(|f| f[(*form).min(f.len() - 1)].width() <= pane.width())
        };
        let form = (0..3).find(fits).unwrap_or(0);
        for step in &forms {
            text = text.line(step[form.min(step.len() - 1)].clone());
        }
        text.draw(pane);
    };
    Panel::new("The period, and the latest steps", draw).or("Period and steps")
}

/// One row, in the first of its forms that there is room for.
struct FirstThatFits(Vec<Line>);

impl Draw for FirstThatFits {
    fn draw(&self, pane: &mut Pane) {
        if let Some(line) = self.0.iter().find(|line| line.width() <= pane.width()) {
            pane.line(0, 0, line);
        }
    }

    fn height(&self, _width: u16) -> Option<u16> {
        Some(1)
    }
}
