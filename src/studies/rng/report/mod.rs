//! The rng view's report: the period, the battery of tests, and the structure of successive values.

mod cube;
mod figures;

use super::{Corner, Findings, Report as GeneratorResult, Step, TestResult};
use crate::problem::Settings;
use crate::random::Generator;
use crate::report::{
    Cell, Column, Figure, Headline, LEAST_SCATTER, Line, Report, Role, Table, Text,
};
use crate::studies::{Describe, ViewKey, Viewer};
use crate::text::number;
use crate::text::number::counted;
use cube::Camera;

/// How the pairs and the triples are looked at.
#[derive(Default)]
pub struct Viewpoint {
    /// The pairs shown are those below 2^-zoom. Until it is set, they show an LCG's lattice.
    zoom: Option<usize>,
    camera: Camera,
    /// Whether the last key was for the triples rather than the pairs.
    is_on_triples: Option<bool>,
}

/// The least zoom at which an LCG's lattice is clear.
fn lattice_zoom(corners: &[Corner]) -> Option<usize> {
    corners.iter().position(|corner| (1..=LEAST_SCATTER).contains(&corner.lattice.len()))
}

impl Viewpoint {
    fn zoom(&self, corners: &[Corner]) -> usize {
        self.zoom.or(lattice_zoom(corners)).unwrap_or(0).min(corners.len().saturating_sub(1))
    }
}

impl Describe for Findings {
    type State = Viewpoint;

    const ROWS: &'static str = "";
    const KEYS: &'static [ViewKey] = &[
        ViewKey {
            keys: "p",
            label: "planes",
            help: "see an LCG's planes edge on, or the whole cube",
        },
        ViewKey { keys: "[]", label: "rotate", help: "rotate the cube of triples" },
        ViewKey { keys: "io", label: "in/out", help: "zoom the pairs in, or out" },
        ViewKey {
            keys: "x",
            label: "pairs",
            help: "zoom the pairs to an LCG's lattice, or back out",
        },
        ViewKey { keys: "{}", label: "tilt", help: "tilt the cube of triples" },
    ];

    fn report(&self, viewer: &Viewer<Viewpoint>) -> Report {
        let [result] = &self.results;
        let latest = self.pictures.latest.first().map(|step| recurrence(result.generator, step));
        let mut report = Report::new(headline(result))
            .summary(battery(result))
            .summary(Text::default().first_that_fits(latest.unwrap_or_default()))
            .detail(Text::default().notes([&result.period_reason]));
        if !result.spectral.is_empty() {
            let heading =
                "Spectral test: successive tuples lie on parallel planes (merit 1 is best).";
            report = report.detail(Text::new(heading)).detail(figures::spectral(&result.spectral));
        }
        report
            .warnings(&result.generator.to_string(), &result.warnings)
            .figures(all_figures(self, &viewer.state))
    }

    fn press(&self, key: char, viewer: &mut Viewer<Viewpoint>, _: &mut Settings) {
        let state = &mut viewer.state;
        let corners = &self.pictures.corners;
        let deepest = corners.len().saturating_sub(1);
        let planes = self.results[0].spectral.get(1);
        let zoom = state.zoom(corners);
        state.is_on_triples = Some(!"iox".contains(key));
        match key {
            'i' => state.zoom = Some((zoom + 1).min(deepest)),
            'o' => state.zoom = Some(zoom.saturating_sub(1)),
            'x' => {
                let clear = lattice_zoom(corners).unwrap_or(deepest);
                state.zoom = Some(if zoom == clear { 0 } else { clear });
            }
            'p' => state.camera.toggle_edge_on(planes),
            '[' => state.camera.turn(-1.0, 0.0, planes),
            ']' => state.camera.turn(1.0, 0.0, planes),
            '{' => state.camera.turn(0.0, -1.0, planes),
            '}' => state.camera.turn(0.0, 1.0, planes),
            _ => {}
        }
    }
}

fn headline(result: &GeneratorResult) -> Headline {
    let mut headline = Headline::new(format!("period {}", result.period_text));
    let mut full_note = result.generator.to_string();
    if let Generator::Lcg(lcg) = result.generator {
        let extent = if result.period == Some(lcg.modulus()) { "full" } else { "not full" };
        headline = headline.note(extent);
        full_note += &format!(", whose period is {extent}");
    }
    full_note += &format!(", tested on {}", counted(result.samples, "value"));
    headline.full_note(full_note).verdict(result.failures().is_empty(), &result.tally())
}

fn all_figures(findings: &Findings, viewpoint: &Viewpoint) -> Vec<Figure> {
    let [result] = &findings.results;
    let pictures = &findings.pictures;
    let zoom = viewpoint.zoom(&pictures.corners);
    let mut all =
        Vec::from_iter(pictures.corners.get(zoom).map(|pairs| figures::pairs(pairs, zoom)));
    let planes = result.spectral.get(1);
    let triples_lead = viewpoint.is_on_triples.unwrap_or(cube::is_striking(planes));
    all.insert(
        if triples_lead { 0 } else { all.len() },
        viewpoint.camera.figure(&pictures.first, planes),
    );
    if !result.spectral.is_empty() {
        let table = figures::spectral(&result.spectral);
        all.push(Figure::new("Spectral test: closer planes are better", table).or("Spectral test"));
    }
    all.push(steps(result, &pictures.latest));
    all.push(figures::histogram(&pictures.histogram));
    all.push(figures::autocorrelations(&pictures.autocorrelations, result.samples));
    all
}

fn battery(result: &GeneratorResult) -> Table {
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
    .rows(result.tests.iter().map(row))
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

fn steps(result: &GeneratorResult, latest: &[Step]) -> Figure {
    let period = Line::styled(Role::Accent, format!("Period {}. ", result.period_text));
    let mut text = Text::new(period.and(Role::Text, &result.period_reason)).line("");
    for step in latest {
        text = text.first_that_fits(recurrence(result.generator, step));
    }
    Figure::new("The period, and the latest steps", text).or("Period and steps")
}
