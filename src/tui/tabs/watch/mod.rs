//! The Watch tab: a table of every column, and pictures of the selected one.

mod pictures;
#[cfg(test)]
mod tests;

use super::{Cursor, Tab, TabKey};
use crate::problem::Settings;
use crate::studies::watch::{Entry, Findings, State};
use crate::text::excerpt;
use crate::text::number::{grouped, percent};
use crate::tui::page::Page;
use crate::tui::widgets::{Answer, Cell, Column, Line, Role, Stack, Table, Text};

/// Rows are formatted only this near the selected one, so that a wide table draws quickly.
const NEARBY: usize = 150;
/// The rows that `[` and `]` jump.
const JUMP: isize = 50;
const GAUGE: usize = 8;

#[derive(Default)]
pub struct WatchTab {
    /// The selected row of the table as it is ordered.
    cursor: Cursor,
    /// The column that the selected one is plotted against.
    partner: Option<usize>,
    is_worst_first: bool,
}

impl WatchTab {
    /// The columns' indices, in the order of the table.
    fn order(&self, findings: &Findings) -> Vec<usize> {
        let mut order: Vec<usize> = (0..findings.results.len()).collect();
        if self.is_worst_first {
            let keys: Vec<_> = findings.results.iter().map(|entry| entry.soundness()).collect();
            order.sort_by_key(|&index| keys[index]);
        }
        order
    }

    fn selected(&self, findings: &Findings) -> usize {
        let order = self.order(findings);
        order.get(self.cursor.within(order.len())).copied().unwrap_or(0)
    }

    fn partner(&self, selected: usize, columns: usize) -> usize {
        let partner = self.partner.filter(|&partner| partner != selected && partner < columns);
        partner.unwrap_or((selected + 1) % columns)
    }

    fn table(&self, findings: &Findings, order: &[usize]) -> Table {
        let row = self.cursor.within(order.len());
        let columns = [
            Column::name(if self.is_worst_first { "worst" } else { "column" }),
            Column::right("mean").width(7),
            Column::right(format!("± {}", percent(findings.level, 6))).rank(2),
            Column::right("sd").rank(4),
            Column::right("5 %").rank(7),
            Column::right("50 %").rank(6),
            Column::right("95 %").rank(7),
            Column::right("ESS").width(6).rank(1),
            Column::right("R-hat").rank(1),
            Column::right("k").width(4).rank(5),
            Column::right("missing").rank(3),
            Column::left("warning").rank(6),
        ];
        let rows = order.iter().enumerate().map(|(place, &index)| match place.abs_diff(row) {
            ..=NEARBY => cells(&findings.results[index]),
            _ => Vec::new(),
        });
        Table::new(columns).rows(rows).selected(row)
    }
}

fn cells(entry: &Entry) -> Vec<Cell> {
    let is_sound = entry.warnings.is_empty();
    let mark = Line::styled(Role::Warning, if is_sound { "" } else { "! " });
    let mut cells = vec![mark.and(Role::Text, &entry.name).into()];
    cells.extend(entry.figures().map(Cell::from));
    cells.push(if entry.missing > 0 { grouped(entry.missing) } else { String::new() }.into());
    let code = entry.warnings.first().map_or("", |warning| warning.code());
    cells.push(Line::styled(Role::Warning, code).into());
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

/// The selected column's ESS gauge and quantiles.
fn facts(entry: &Entry) -> Text {
    let role = if entry.warnings.is_empty() { Role::Good } else { Role::Warning };
    let gauge = Line::gauge(role, entry.ess / entry.samples as f64, GAUGE);
    let [_, _, _, low, _, high, ..] = entry.figures();
    Text::default().fact("ESS", gauge).fact("90 % in", format!("{low} to {high}"))
}

fn notes(findings: &Findings) -> Text {
    findings
        .notes
        .iter()
        .fold(Text::default(), |text, note| text.line(Line::styled(Role::Muted, note)))
}

impl Tab for WatchTab {
    type Findings = Findings;

    const KEYS: &'static [TabKey] = &[
        TabKey {
            keys: "w",
            label: "worst",
            help: "list the worst columns first, or in their own order",
        },
        TabKey {
            keys: "x",
            label: "scatter",
            help: "plot the other columns against the selected one",
        },
        TabKey { keys: "[]", label: "jump", help: "move fifty columns up or down" },
    ];
    const ROWS: &'static str = "column";

    fn page<'a>(&'a self, findings: &'a Findings, _: &Settings) -> Page<'a> {
        let order = self.order(findings);
        let Some(&selected) =
            order.get(self.cursor.within(order.len())).filter(|_| findings.draws > 0)
        else {
            let how = Text::default().line(
                "Print one number a line, or a table with a row for each draw. A program that \
                 buffers its output shows nothing until it flushes: try `python -u` or `stdbuf -oL`.",
            );
            let answer = Answer::new(format!("waiting for draws from {}", findings.source));
            return Page::new(answer, Stack::new(notes(findings)).and(how));
        };
        let entry = &findings.results[selected];
        let answer = Answer::estimate(entry.estimate, entry.half_width, findings.level);
        let answer = answer.of(&excerpt(&entry.name, 16));
        let troubled = findings.results.iter().filter(|entry| !entry.warnings.is_empty()).count();
        let answer = match findings.pending {
            _ if findings.failure.is_some() => answer.verdict(false, "broken input"),
            0 if entry.warnings.is_empty() && troubled > 0 => answer.verdict(
                false,
                &format!("see {troubled} other{}", if troubled > 1 { "s" } else { "" }),
            ),
            0 => answer.checked(&entry.warnings),
            pending => answer.note(format!("{pending} columns to check")),
        };
        let summary = Stack::new(progress(findings))
            .and(facts(entry))
            .and(self.table(findings, &order))
            .and(notes(findings));
        let row = order.iter().position(|&index| index == selected).unwrap_or_default();
        let entries = order.iter().map(|&index| &findings.results[index]);
        let page = Page::new(answer, summary)
            .row_warnings(row, entries.map(|each| (&*each.name, &*each.warnings)));
        let partner = self.partner(selected, order.len());
        let scatter = (partner != selected).then(|| pictures::scatter(findings, selected, partner));
        // A scatter that was asked for comes where the smallest screen shows it.
        let (early, late) = if self.partner.is_some() { (scatter, None) } else { (None, scatter) };
        page.picture(pictures::trace(findings, selected))
            .pictures(early)
            .pictures(pictures::of_column(entry))
            .pictures(late)
    }

    fn select(&mut self, step: isize, findings: &Findings) {
        self.cursor.step(step, findings.results.len());
    }

    fn press(&mut self, key: char, findings: &Findings, _: &mut Settings) {
        match key {
            'w' => (self.is_worst_first, self.cursor) = (!self.is_worst_first, Cursor::default()),
            'x' => {
                let selected = self.selected(findings);
                self.partner = Some(selected).filter(|_| self.partner != Some(selected));
            }
            _ => {
                let rows = findings.results.len();
                let row = self.cursor.within(rows) as isize;
                let step =
                    if key == '[' { -JUMP.min(row) } else { JUMP.min(rows as isize - 1 - row) };
                self.cursor.step(step, rows);
            }
        }
    }
}
