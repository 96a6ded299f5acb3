//! The integrate view's report: the answer, the race between the methods, and where samples fall.

mod convergence;
mod samples;
mod tuning;

use self::tuning::Tuned;
use super::{Findings, MethodProgress};
use crate::methods::estimator::Outcome;
use crate::problem::Settings;
use crate::report::{Cell, Column, Figure, Line, Report, Role, Table, Text};
use crate::studies::{Describe, ViewKey, Viewer, sweep, wording};
use crate::text::excerpt;
use crate::text::number::{compact, duration, grouped, percent, short, significant, supported};

/// Error bars from fewer samples than this are mostly noise, and are not drawn.
const LEAST_DRAWN_SAMPLES: u64 = 30;
/// The explorer's table shows an estimate to this relative precision at most.
const LISTED_PRECISION: f64 = 1e-8;
/// The longest list of missing shards, in characters.
const LONGEST_LIST: usize = 200;

/// One method of the race.
#[derive(Clone, Copy)]
struct Entrant<'a> {
    result: &'a Outcome,
    progress: &'a MethodProgress,
    role: Role,
}

impl Entrant<'_> {
    /// The half-width at each sample size so far.
    fn widths(self) -> impl Iterator<Item = (f64, f64)> {
        // A short run still shows its last three doublings.
        let least = (self.result.samples / 8).min(LEAST_DRAWN_SAMPLES);
        let history = self.progress.history.iter().filter(move |past| past.samples >= least);
        history
            .map(|past| (past.samples as f64, past.half_width))
            .filter(|(_, width)| width.is_normal())
    }

    fn time_needed(self) -> Option<String> {
        let seconds = self.progress.seconds_needed?;
        Some(if seconds > 0.0 { duration(seconds) } else { "met".to_owned() })
    }
}

impl Describe for Findings {
    /// The level of the adaptive proposal that the reader has stepped to.
    type State = Option<usize>;

    const KEYS: &'static [ViewKey] = &[
        sweep::KEY,
        ViewKey { keys: "[]", label: "level", help: "step through the adaptive proposal's levels" },
    ];
    const SWEPT: Option<sweep::Quantity> = Some(sweep::Quantity::Estimate);

    fn report(&self, viewer: &Viewer<Option<usize>>) -> Report {
        if let Some(report) = super::multilevel::report(self) {
            return report;
        }
        let no_progress = MethodProgress::default();
        let entrant = |(row, result)| {
            let progress = self.entrants.get(row).unwrap_or(&no_progress);
            Entrant { result, progress, role: Role::Series(row) }
        };
        let entrants = Vec::from_iter(self.results.iter().enumerate().map(entrant));
        let row = viewer.row_or(self.best(), entrants.len());
        let Some(&selected) = entrants.get(row) else { return Report::pending("no estimate yet") };
        let mut report = Report::new(wording::headline(selected.result, self.level));
        if entrants.len() > 1 {
            report = report.summary(race(self, &entrants, viewer.is_live).selected(row));
        }
        if let Some(table) = wording::elements(selected.result, self.level) {
            report = if entrants.len() > 1 { report.detail(table) } else { report.summary(table) };
        }
        if let Some(table) = tuning::mass_table(&selected.result.mass) {
            report = report.detail(table);
        }
        report
            .pinned(facts(self, selected))
            .summary(self.input.text())
            .detail(wording::skipped(if entrants.len() > 1 { &self.skipped } else { &[] }))
            .row_warnings(row, self.results.iter().map(|each| (&*each.method, &*each.warnings)))
            .figures(figures(self, &entrants, selected, viewer.state))
    }

    /// Steps round the levels, and selects a method that has some if the selected one has none.
    fn press(&self, key: char, viewer: &mut Viewer<Option<usize>>, _: &mut Settings) {
        let count = |row: usize| self.entrants.get(row).map_or(0, |each| each.levels.len());
        let selected = viewer.row_or(self.best(), self.results.len());
        let Some(row) =
            std::iter::once(selected).chain(0..self.results.len()).find(|&row| count(row) > 0)
        else {
            return;
        };
        viewer.row = Some(row);
        viewer.state = match (key, viewer.state) {
            (']', None) => Some(0),
            (']', Some(level)) => Some(level + 1).filter(|level| *level <= count(row)),
            ('[', None) => Some(count(row)),
            ('[', Some(level)) => level.min(count(row)).checked_sub(1),
            (_, level) => level,
        };
    }
}

/// The proposal's progress leads where it is the lesson: when the reader steps through it, when its
/// method runs alone, or when plain sampling has failed.
fn figures(
    findings: &Findings,
    entrants: &[Entrant],
    selected: Entrant,
    level: Option<usize>,
) -> Vec<Figure> {
    if findings.scene.dimensions == 0 {
        return Vec::new();
    }
    let tuned = Tuned { levels: &selected.progress.levels, mass: &selected.result.mass };
    let level = level.map(|level| level.min(tuned.levels.len()));
    let mut of_tuning = Vec::from_iter(tuning::levels(tuned, level));
    let plane = tuning::plane(tuned, level);
    of_tuning.splice(if level.is_some() { 0..0 } else { of_tuning.len()..of_tuning.len() }, plane);
    let has_failed = |each: &Outcome| each.method == "plain" && !each.warnings.is_empty();
    let leads = level.is_some() || entrants.len() == 1 || findings.results.iter().any(has_failed);
    let mut all = race_figures(findings, entrants, selected);
    if leads && !of_tuning.is_empty() {
        all.insert(0, of_tuning.remove(0));
    }
    of_tuning.splice(0..0, tuning::mass_bars(tuned.mass));
    all.splice(2..2, of_tuning);
    all
}

fn race_figures(findings: &Findings, entrants: &[Entrant], selected: Entrant) -> Vec<Figure> {
    let errors = convergence::errors(findings, entrants, selected);
    let estimate = convergence::estimate(findings, selected);
    let points = samples::points(&findings.scene, selected);
    let values = samples::values(selected);
    match entrants {
        [_] if samples::is_hit_or_miss(&findings.scene, selected) => {
            vec![points, estimate, errors, values]
        }
        _ if samples::is_hit_or_miss(&findings.scene, selected) => {
            vec![points, errors, estimate, values]
        }
        [_] => vec![estimate, points, errors, values],
        _ => vec![errors, points, estimate, values],
    }
}

fn times(gain: f64) -> String {
    match gain {
        _ if !gain.is_finite() => String::new(),
        ..0.01 => "<0.01x".to_owned(),
        ..1e4 => format!("{}x", short(gain, 2)),
        _ => format!("{gain:.0e}x"),
    }
}

fn race(findings: &Findings, entrants: &[Entrant], is_live: bool) -> Table {
    let columns = [
        Column::name("method"),
        Column::left("estimate").width(9),
        Column::right(wording::half_width_header(findings.level)).width(6),
        Column::right("samples").rank(8),
        Column::right("gain").width(6).rank(1),
        Column::right("per sec").rank(4),
        Column::right("to go").width(6).rank(2),
        Column::left("trend").rank(3),
        Column::left("ESS").rank(5),
        Column::right("error").width(7).rank(7),
        Column::left("warnings").rank(6),
    ];
    let log_widths = |entrant: &Entrant| Vec::from_iter(entrant.widths().map(|w| libm::log(w.1)));
    let all_widths: Vec<f64> = entrants.iter().flat_map(log_widths).collect();
    let row = |entrant: &Entrant| -> Vec<Cell> {
        let Entrant { result, role, .. } = *entrant;
        let trust = wording::trust(&result.warnings);
        let [gain, per_second] = findings.gain(result).unwrap_or([f64::NAN; 2]).map(times);
        // The explorer's headline names the choice, and its table has no room to.
        let name = match result.chosen.as_ref().filter(|_| !is_live) {
            Some(chosen) => format!("{} ({chosen})", result.method),
            None => result.method.clone(),
        };
        let ess = result.ess.map(|ess| Cell::gauge(role, ess / result.samples as f64));
        // The headline has every digit, and a narrow table needs the room for its other columns.
        let finest = if is_live { LISTED_PRECISION * result.leading().estimate.abs() } else { 0.0 };
        let half_width = result.leading().half_width;
        let precision = if half_width < finest && half_width > 0.0 { finest } else { half_width };
        let error = findings.exact.map(|exact| significant(result.estimate - exact, 2));
        vec![
            Cell::keyed(role, name),
            supported(result.leading().estimate, precision).into(),
            Line::styled(trust, significant(result.leading().half_width, 2)).into(),
            grouped(result.samples).into(),
            Line::styled(trust, if trust == Role::Warning { "!" } else { &gain }).into(),
            per_second.into(),
            entrant.time_needed().unwrap_or_default().into(),
            Cell::sparkline(role, &log_widths(entrant), &all_widths),
            ess.unwrap_or_default(),
            error.unwrap_or_default().into(),
            wording::codes(&result.warnings),
        ]
    };
    Table::new(columns).rows(entrants.iter().map(row))
}

/// `words` with a capital and a full stop.
fn sentence(words: &str) -> String {
    let mut letters = words.trim_end_matches('.').chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).chain(['.']).collect()
}

/// What is known of the selected method besides its row.
fn facts(findings: &Findings, entrant: Entrant) -> Text {
    let result = entrant.result;
    let tolerance = entrant.progress.seconds_needed.map(|seconds| match seconds > 0.0 {
        true => ("tolerance", format!("in {}", duration(seconds))),
        false => ("tolerance", "met".to_owned()),
    });
    let ess = result.ess.map(|ess| {
        ("ESS", format!("{} ({})", compact(ess), percent(ess / result.samples as f64, 2)))
    });
    let missing = findings.missing.as_ref().filter(|shards| !shards.is_empty()).map(|shards| {
        let list = Vec::from_iter(shards.iter().map(u64::to_string)).join(", ");
        let list = excerpt(&list, LONGEST_LIST);
        format!(
            "missing shards: {list}. The result is valid, but less precise than the whole run's."
        )
    });
    Text::default()
        .notes(result.summary.as_deref().map(sentence))
        .facts(tolerance)
        .facts(ess)
        .facts(wording::normalizer(result))
        .facts(wording::exact(result, findings.exact))
        .notes(missing)
}
