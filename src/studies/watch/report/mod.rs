//! The watch view's report: a table of every column, and figures of the selected one.

use super::{Entry, Findings, State};
use crate::problem::Settings;
use crate::report::{Cell, Column, Figure, Headline, Line, Report, Role, Table, Text};
use crate::studies::shared::chain_figures::{self, Traces};
use crate::studies::{Describe, ViewKey, Viewer, wording};
use crate::text::excerpt;
use crate::text::number::{counted, grouped};

/// The explorer formats only rows this near the selected one, so that a wide table draws quickly.
const NEARBY: usize = 150;
/// The rows that `[` and `]` jump.
const JUMP: usize = 50;
/// The longest name in the headline, and in the table.
const SHORT_NAME: usize = 16;
const NAME: usize = 40;

/// How the columns are listed and paired.
#[derive(Default)]
pub struct Arrangement {
    /// The column that the selected one is plotted against.
    partner: Option<usize>,
    is_worst_first: bool,
}

impl Arrangement {
    /// The columns' indices, in the order of the table.
    fn order(&self, findings: &Findings) -> Vec<usize> {
        let mut order: Vec<usize> = (0..findings.results.len()).collect();
        if self.is_worst_first {
            let keys: Vec<_> = findings.results.iter().map(|entry| entry.soundness()).collect();
            order.sort_by_key(|&index| keys[index]);
        }
        order
    }

    fn partner(&self, selected: usize, columns: usize) -> usize {
        let partner = self.partner.filter(|&partner| partner != selected && partner < columns);
        partner.unwrap_or((selected + 1) % columns)
    }
}

impl Describe for Findings {
    type State = Arrangement;

    const KEYS: &'static [ViewKey] = &[
        ViewKey {
            keys: "w",
            label: "worst",
            help: "list the worst columns first, or in their own order",
        },
        ViewKey {
            keys: "x",
            label: "scatter",
            help: "plot the other columns against the selected one",
        },
        ViewKey { keys: "[]", label: "jump", help: "move fifty columns up or down" },
    ];
    const ROWS: &'static str = "column";

    fn report(&self, viewer: &Viewer<Arrangement>) -> Report {
        let order = viewer.state.order(self);
        let row = viewer.row_or(0, order.len());
        let notes = Text::default().notes(&self.notes);
        let Some(&selected) = order.get(row).filter(|_| self.draws > 0) else {
            let advice = Text::new(
                "Print one number a line, or a table with a row for each draw. A program that \
                 buffers its output shows nothing until it flushes: try `python -u` or `stdbuf -oL`.",
            );
            let report = Report::pending(format!("no draws yet from {}", self.source));
            return report.summary(notes).summary(advice);
        };
        let entries = order.iter().map(|&index| &self.results[index]);
        Report::new(headline(self, &self.results[selected]))
            .summary(table(self, viewer, &order))
            .pinned(progress(self))
            .summary(notes)
            .row_warnings(row, entries.map(|each| (&*each.name, &*each.warnings)))
            .figures(all_figures(self, &viewer.state, selected))
    }

    fn press(&self, key: char, viewer: &mut Viewer<Arrangement>, _: &mut Settings) {
        let row = viewer.row_or(0, self.results.len());
        let state = &mut viewer.state;
        match key {
            'w' => {
                state.is_worst_first = !state.is_worst_first;
                viewer.row = None;
            }
            'x' => {
                let selected = state.order(self).get(row).copied();
                state.partner = selected.filter(|_| state.partner != selected);
            }
            '[' => viewer.row = Some(row.saturating_sub(JUMP)),
            _ => viewer.row = Some(row + JUMP),
        }
    }
}

fn headline(findings: &Findings, entry: &Entry) -> Headline {
    let headline = Headline::estimate(entry.estimate, entry.half_width, findings.level)
        .of(&excerpt(&entry.name, SHORT_NAME));
    let troubled = findings.results.iter().filter(|entry| !entry.warnings.is_empty()).count();
    match findings.pending {
        _ if findings.failure.is_some() => headline.verdict(false, "broken input"),
        0 if entry.warnings.is_empty() && troubled > 0 => {
            headline.verdict(false, &format!("see {}", counted(troubled as u64, "other")))
        }
        0 => headline.checked(&entry.warnings),
        pending => headline.note(format!("{pending} columns to check")),
    }
}

fn all_figures(findings: &Findings, arrangement: &Arrangement, selected: usize) -> Vec<Figure> {
    let partner = arrangement.partner(selected, findings.results.len());
    let traces =
        Traces { rows: &findings.trail, chains: findings.chains, entries: &findings.results };
    let mut all = vec![traces.trace(selected)];
    all.extend(chain_figures::of_entry(&findings.results[selected]));
    if partner != selected {
        // A scatter that was asked for comes where the smallest screen shows it.
        let place = if arrangement.partner.is_some() { 0 } else { all.len() };
        all.insert(place, traces.scatter(selected, partner));
    }
    all
}

fn table(findings: &Findings, viewer: &Viewer<Arrangement>, order: &[usize]) -> Table {
    let row = viewer.row_or(0, order.len());
    let columns = [
        Column::name(if viewer.state.is_worst_first { "worst" } else { "column" }),
        Column::right("mean").width(7),
        Column::right(wording::half_width_header(findings.level)).rank(2),
        Column::right("sd").rank(4),
        Column::right("5 %").rank(7),
        Column::right("50 %").rank(6),
        Column::right("95 %").rank(7),
        Column::right("ESS").width(6).rank(1),
        Column::right("R-hat").rank(1),
        Column::right("k").width(4).rank(5),
        Column::right("missing").rank(3),
        Column::right("infinite").rank(3),
        Column::left("warnings").rank(6),
    ];
    let rows = order.iter().enumerate().map(|(place, &index)| {
        let is_shown = !viewer.is_live || place.abs_diff(row) <= NEARBY;
        if is_shown { cells(&findings.results[index], viewer.is_live) } else { Vec::new() }
    });
    Table::new(columns).rows(rows).selected(row)
}

fn cells(entry: &Entry, is_live: bool) -> Vec<Cell> {
    // A narrow screen drops the column of warnings, so the name is marked too.
    let is_marked = is_live && !entry.warnings.is_empty();
    let mark = Line::styled(Role::Warning, if is_marked { "! " } else { "" });
    let count = |count| if count > 0 { grouped(count).into() } else { Cell::default() };
    let mut cells = vec![mark.and(Role::Text, excerpt(&entry.name, NAME)).into()];
    cells.extend(entry.figures().map(Cell::from));
    cells.extend([entry.missing, entry.infinite].map(count));
    cells.push(wording::codes(&entry.warnings));
    cells
}

/// What is being read, and what is left to do.
fn progress(findings: &Findings) -> Text {
    let state = match findings.state {
        State::Waiting => " so far",
        State::Ended if findings.failure.is_none() => ", all read",
        _ => "",
    };
    let source = format!("{} from {}{state}", findings.extent(), findings.source);
    let mut text = Text::default().line(Line::styled(Role::Muted, source));
    if let Some(failure) = &findings.failure {
        text = text.line(Line::styled(Role::Bad, format!("Reading stopped at {failure}")));
    }
    if findings.divergences > 0 {
        let count = grouped(findings.divergences);
        text = text.line(Line::styled(Role::Warning, format!("Divergent transitions: {count}")));
    }
    match &findings.tolerance {
        Some(outlook) => text.line(Line::styled(
            if outlook.met { Role::Good } else { Role::Text },
            outlook.sentence(),
        )),
        None => text,
    }
}
