//! The mcmc view's report: a table of the parameters or of the racing methods, and the figures of
//! the selected parameter.

mod figures;
mod mechanism;
mod predictions;

use super::Findings;
use super::findings::MethodResult;
use crate::problem::Settings;
use crate::report::{Cell, Column, Figure, Headline, Line, Report, Role, Table, Text};
use crate::studies::shared::Entry;
use crate::studies::{Describe, ViewKey, Viewer, wording};
use crate::text::excerpt;
use crate::text::number::{compact, counted, duration, grouped, short, supported};

/// The explorer formats only rows this near the selected one, so that a long table draws quickly.
const NEARBY: usize = 150;
/// The printed table lists at most this many parameters, besides FORMULA and those with warnings.
const PRINTED: usize = 60;
/// The longest name in the headline, and in the table.
const SHORT_NAME: usize = 16;
const NAME: usize = 40;
/// While a run is watched, its warnings wait for this many draws for each effective one wanted.
const PATIENCE: f64 = 20.0;

/// What the view's own keys have chosen.
#[derive(Default)]
pub struct Choice {
    /// The selected parameter, while the table's rows are methods.
    parameter: usize,
    /// The parameter that the selected one is plotted against.
    partner: Option<usize>,
    /// How many places the figures have been rotated, so that another is the main one.
    turns: usize,
}

impl Findings {
    fn is_race(&self) -> bool {
        self.results.len() > 1
    }

    /// The quantities that are listed: a formula that merely names a variable is not.
    fn listed(&self) -> Vec<usize> {
        (0..self.quantities.len()).filter(|&index| !self.quantities[index].is_repeat).collect()
    }

    /// The selected method, and the place of the selected parameter among those `listed`.
    fn selection(&self, viewer: &Viewer<Choice>, listed: &[usize]) -> (usize, usize) {
        // FORMULA is what was asked for, so it leads.
        let asked = self.quantities.iter().find(|each| !each.is_variable);
        let is_asked =
            |index: &usize| asked.is_some_and(|asked| asked.name == self.quantities[*index].name);
        let first = listed.iter().rposition(is_asked).unwrap_or(0);
        match self.is_race() {
            true => (
                viewer.row_or(0, self.results.len()),
                (first + viewer.state.parameter) % listed.len(),
            ),
            false => (0, viewer.row_or(first, listed.len())),
        }
    }
}

impl Describe for Findings {
    type State = Choice;

    const KEYS: &'static [ViewKey] = &[
        ViewKey { keys: "p", label: "picture", help: "make the next figure the main one" },
        ViewKey {
            keys: "x",
            label: "pair",
            help: "plot the other parameters against the selected one",
        },
        ViewKey {
            keys: "[]",
            label: "parameter",
            help: "select the previous or the next parameter",
        },
    ];
    const ROWS: &'static str = "row";

    fn report(&self, viewer: &Viewer<Choice>) -> Report {
        let listed = self.listed();
        let (method, place) = self.selection(viewer, &listed);
        let result = &self.results[method];
        if let Some(waiting) = self.results.iter().find(|each| each.draws == 0) {
            let doing = format!("{}: {}", waiting.method, waiting.activity);
            let so_far = Text::default().fact("evaluations", grouped(waiting.samples));
            let warnings = waiting.warnings.iter().filter(|_| !viewer.is_live);
            return Report::pending(doing).summary(so_far).warnings(waiting.method, warnings);
        }
        let is_early = |result: &MethodResult| {
            viewer.is_live
                && !result.has_stopped
                && (result.draws as f64) < PATIENCE * result.wanted_ess
        };
        let entry = &result.parameters[listed[place]];
        let mut report = Report::new(headline(result, entry, self.level, is_early(result)));
        if self.is_race() {
            report = report.summary(methods(self, listed[place]).selected(method));
            for each in &self.results {
                report = report.detail(parameters(
                    self,
                    each,
                    &listed,
                    (!viewer.is_live).then_some(0),
                    viewer,
                ));
                report = report.detail(facts(each).notes(&each.notes));
            }
        } else {
            let table = parameters(self, result, &listed, Some(place), viewer);
            let unlisted = (listed.len() - table.rows.len()) as u64;
            report =
                report.summary(table).pinned(facts(result)).detail(wording::unlisted(unlisted));
            report = report.detail(effort(result).notes(&result.notes));
        }
        let missing = (self.missing_observations > 0).then(|| {
            format!("Skipped {}.", counted(self.missing_observations, "missing observation"))
        });
        let shown = self
            .results
            .iter()
            .map(|each| (each.method, if is_early(each) { &[][..] } else { &each.warnings }));
        report
            .detail(Text::default().notes(missing).notes(&self.notes))
            .detail(wording::skipped(&self.skipped))
            .row_warnings(method, shown)
            .figures(all_figures(self, result, &viewer.state, &listed, place))
    }

    fn press(&self, key: char, viewer: &mut Viewer<Choice>, _: &mut Settings) {
        let listed = self.listed();
        let (_, place) = self.selection(viewer, &listed);
        let step = if key == '[' { listed.len() - 1 } else { 1 };
        let state = &mut viewer.state;
        match key {
            'p' => state.turns += 1,
            'x' => {
                state.partner =
                    Some(listed[place]).filter(|_| state.partner != Some(listed[place]));
                state.turns = 0;
            }
            _ if self.is_race() => state.parameter = (state.parameter + step) % listed.len(),
            _ => viewer.row = Some((place + step) % listed.len()),
        }
    }
}

/// A parameter's name, with the label that its index stands for.
fn labelled(entry: &Entry) -> String {
    match &entry.label {
        Some(label) => excerpt(&format!("{} {label}", entry.name), NAME),
        None => excerpt(&entry.name, NAME),
    }
}

fn headline(result: &MethodResult, entry: &Entry, level: f64, is_early: bool) -> Headline {
    let method = match result.chosen {
        Some(chosen) => format!("{} ({chosen})", result.method),
        None => result.method.to_owned(),
    };
    let [low, _, high] = entry.summary.quantiles.map(|value| supported(value, entry.sd / 5.0));
    let sd = short(entry.sd, 2);
    let headline = Headline::estimate(entry.estimate, entry.half_width, level);
    let headline = Headline {
        note: format!("mean; sd {sd}"),
        ..headline.of(&excerpt(&entry.name, SHORT_NAME))
    };
    let headline = headline.full_note(format!(
        "posterior mean and its Monte Carlo error; sd {sd}, 90 % of it from {low} to {high}; {method} in {}",
        duration(result.seconds),
    ));
    if is_early { headline } else { headline.checked(&result.warnings) }
}

fn ess_gauge(entry: &Entry, wanted: f64) -> Cell {
    let role = if entry.ess >= wanted { Role::Good } else { Role::Sample };
    Cell::from(compact(entry.ess)).with_gauge(role, (entry.ess / wanted).min(1.0))
}

/// The table of a method's parameters. `selected` is a place among those `listed`.
fn parameters(
    findings: &Findings,
    result: &MethodResult,
    listed: &[usize],
    selected: Option<usize>,
    viewer: &Viewer<Choice>,
) -> Table {
    let columns = [
        Column::name(if findings.is_race() { result.method } else { "parameter" }),
        Column::right("mean").width(7),
        Column::right(wording::half_width_header(findings.level)).rank(4),
        Column::right("sd").rank(3),
        Column::right("5 %").rank(2),
        Column::right("50 %").rank(5),
        Column::right("95 %").rank(2),
        Column::right("ESS").width(6).rank(1),
        Column::right("R-hat").rank(1),
    ];
    let row = |(place, &index): (usize, &usize)| {
        let entry = &result.parameters[index];
        let is_troubled = !entry.warnings.is_empty() && (result.has_stopped || !viewer.is_live);
        if viewer.is_live && place.abs_diff(selected.unwrap_or(0)) > NEARBY {
            return selected.map(|_| Vec::new());
        }
        let is_printed = place < PRINTED
            || !findings.quantities[index].is_variable
            || (is_troubled && place < 2 * PRINTED);
        let mark = Line::styled(Role::Warning, if is_troubled { "! " } else { "" });
        let mut cells = vec![mark.and(Role::Text, labelled(entry)).into()];
        cells.extend(entry.figures().into_iter().take(columns.len() - 1).map(Cell::from));
        (viewer.is_live || is_printed).then_some(cells)
    };
    let rows = Vec::from_iter(listed.iter().enumerate().filter_map(row));
    let table = Table::new(columns).rows(rows);
    match selected.filter(|_| viewer.is_live) {
        Some(place) => table.selected(place),
        None => table,
    }
}

/// The race: what each method makes of one parameter, and how fast it is on its worst.
fn methods(findings: &Findings, parameter: usize) -> Table {
    let columns = [
        Column::name("method"),
        Column::right(excerpt(&findings.quantities[parameter].name, SHORT_NAME)).width(6),
        Column::right(wording::half_width_header(findings.level)).rank(3),
        Column::left("ESS").rank(2),
        Column::right("ESS/s").width(6),
        Column::left("acceptance").rank(1),
        Column::right("R-hat").rank(4),
        Column::right("divergences").rank(5),
        Column::right("time").rank(6),
    ];
    let row = |result: &MethodResult| {
        let entry = &result.parameters[parameter];
        let [mean, half_width, .., rhat, _] = entry.figures();
        vec![
            result.method.into(),
            mean.into(),
            half_width.into(),
            ess_gauge(entry, result.wanted_ess),
            compact(result.ess_per_second()).into(),
            Cell::gauge(Role::Sample, result.acceptance),
            rhat.into(),
            if result.divergences > 0 {
                grouped(result.divergences).into()
            } else {
                Cell::default()
            },
            duration(result.seconds).into(),
        ]
    };
    Table::new(columns).rows(findings.results.iter().map(row))
}

/// The gauges, and the marginal likelihood.
fn facts(result: &MethodResult) -> Text {
    let divergences = (result.divergences > 0 && result.normalizer.is_none())
        .then(|| ("divergences", Line::styled(Role::Warning, grouped(result.divergences))));
    let normalizer = result.normalizer.map(|found| {
        (
            "log normalizer",
            wording::with_std_error(found.log_normalizer, found.log_normalizer_std_error),
        )
    });
    let least = result.parameters.iter().min_by(|a, b| a.ess.total_cmp(&b.ess));
    Text::default()
        .fact("acceptance", Cell::gauge(Role::Sample, result.acceptance))
        .facts(least.map(|entry| ("least ESS", ess_gauge(entry, result.wanted_ess))))
        .facts(divergences)
        .facts(normalizer)
}

/// What the draws cost.
fn effort(result: &MethodResult) -> Text {
    let groups =
        counted(result.chains, if result.normalizer.is_some() { "population" } else { "chain" });
    Text::default()
        .fact("draws", format!("{} in {groups}", grouped(result.draws)))
        .facts((result.warmup > 0).then(|| ("warm-up", counted(result.warmup as u64, "iteration"))))
        .facts(result.step_size.map(|step_size| ("step size", short(step_size, 2))))
        .fact("evaluations", grouped(result.samples))
        .fact("ESS/s", compact(result.ess_per_second()))
}

/// With data the marginal leads, since it answers the question; without, the moves do.
fn all_figures(
    findings: &Findings,
    result: &MethodResult,
    choice: &Choice,
    listed: &[usize],
    place: usize,
) -> Vec<Figure> {
    let selected = listed[place];
    let Some(marginal) =
        figures::marginal(&result.parameters[selected], findings.priors.get(selected))
    else {
        return Vec::new();
    };
    let partner = choice
        .partner
        .filter(|&partner| partner != selected && partner < findings.quantities.len());
    let traces = figures::traces(result);
    let pair = mechanism::figure(
        result,
        traces,
        selected,
        partner.unwrap_or(listed[(place + 1) % listed.len()]),
    );
    let mut predictions = predictions::figures(&result.pictures.predictions).into_iter();
    let is_pair_first =
        choice.partner.is_some() || (!findings.has_data && listed.len() > 1 && result.modes < 2);
    let mut all = Vec::new();
    match is_pair_first {
        true => all.extend([pair, marginal].into_iter().chain(predictions.next())),
        false => all.extend([marginal].into_iter().chain(predictions.next()).chain([pair])),
    }
    all.extend(findings.is_race().then(|| figures::race(&findings.results)));
    all.push(traces.trace(selected));
    all.extend(predictions);
    all.extend(figures::of_method(result, selected));
    let turns = choice.turns % all.len();
    all.rotate_left(turns);
    all
}
