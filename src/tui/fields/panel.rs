//! The problem panel: every field, with the selected knob between arrows.

use std::cell::Cell;

use super::{Field, Fields, Stop};
use crate::problem::options::{EXACT, Knob};
use crate::report::{Line, Role};
use crate::text::excerpt;
use crate::tui::widgets::{Draw, Pane, Panel, rows};

/// The width of the labels, unless one is longer.
const LABEL: usize = 8;
/// No more of a field than this is ever shown.
const MOST_CHARACTERS: usize = 600;

pub struct ProblemPanel<'a> {
    /// The problem's own title, or "".
    title: &'a str,
    /// Whether it is the tab's example, and not the user's problem.
    is_example: bool,
    fields: &'a Fields,
    stop: Stop,
    /// The screen row of the selection, once drawn.
    pub selected_row: Cell<u16>,
}

impl<'a> ProblemPanel<'a> {
    pub fn new(title: &'a str, is_example: bool, fields: &'a Fields, stop: Stop) -> Self {
        Self { title, is_example, fields, stop, selected_row: Cell::new(0) }
    }

    /// Every row, and which of them holds the selection at `stop`. If `folds`, the fields at their
    /// defaults share the last row, but for the selected one.
    fn rows(&self, width: u16, stop: Option<Stop>, folds: bool) -> (Vec<Line>, usize) {
        let selected = stop.and_then(|stop| self.fields.selected(stop));
        let mut rows = Vec::new();
        let mut folded = Vec::new();
        let mut cursor = 0;
        for field in &self.fields.0 {
            let knob =
                selected.filter(|(own, _)| std::ptr::eq(*own, field)).map(|(_, stop)| stop.knob);
            if folds && knob.is_none() && field.is_default() {
                folded.push(field.label());
                continue;
            }
            let (own, marked) = field_rows(field, knob, width);
            cursor = if knob.is_some() { rows.len() + marked } else { cursor };
            rows.extend(own);
        }
        rows.extend(fold(&folded, width));
        (rows, cursor)
    }
}

/// One row for the fields with these labels: as many of them as fit, and a count of the rest.
fn fold(labels: &[&str], width: u16) -> Option<Line> {
    let form = |named: usize| {
        let rest = labels.len() - named;
        let rest = if rest > 0 { format!(" +{rest}") } else { String::new() };
        Line::styled(Role::Muted, format!("also: {}{rest}", labels[..named].join(" ")))
    };
    let fitting = (0..=labels.len()).rev().map(form).find(|line| line.width() <= width);
    fitting.filter(|_| !labels.is_empty())
}

fn value(field: &Field, knob: Option<usize>) -> Line {
    let role = if field.is_set { Role::Text } else { Role::Muted };
    let shown = |text: &str| match text {
        "" => field.stand_in.to_owned(),
        _ => excerpt(text, MOST_CHARACTERS),
    };
    let Some(knob) = knob else { return Line::styled(role, shown(&field.text)) };
    let Some(span) = field.knobs.get(knob) else {
        return Line::styled(Role::Selection, shown(&field.text));
    };
    Line::styled(role, &field.text[..span.start])
        .and(Role::Accent, "◂")
        .and(Role::Selection, shown(&field.text[span.clone()]))
        .and(Role::Accent, "▸")
        .and(role, excerpt(&field.text[span.end..], MOST_CHARACTERS))
}

/// A field's rows, and which of them holds its knob.
fn field_rows(field: &Field, knob: Option<usize>, width: u16) -> (Vec<Line>, usize) {
    let label = match field.label() {
        "" => String::new(),
        short if short.len() == 1 => format!("{short} "),
        label if field.option.knob == Knob::Declaration => format!("{label} "),
        label => format!("{:LABEL$}", format!("{label} ")),
    };
    let indent = if label.len() == LABEL { LABEL } else { 2 };
    let line = |knob| Line::styled(Role::Muted, &label).join(value(field, knob));
    let most = if field.option.name == EXACT.name { 1 } else { 3 };
    let all = line(knob).hanging(width, indent as u16);
    let is_marked = |row: &Line| row.spans().iter().any(|span| span.0 == Role::Selection);
    let marked = all.iter().position(is_marked).unwrap_or(0);
    let first = (marked + 1).saturating_sub(most);
    let mut rows: Vec<Line> = all.iter().skip(first).take(most).cloned().collect();
    if let Some(last) = rows.last_mut().filter(|_| all.len() > first + most) {
        *last =
            if most == 1 { line(knob) } else { last.clone().and(Role::Muted, "…") }.fitted(width);
    }
    (rows, marked - first)
}

impl Draw for ProblemPanel<'_> {
    fn draw(&self, pane: &mut Pane) {
        let title = match (self.is_example, self.title) {
            (true, "") => "Example".to_owned(),
            (true, title) => format!("Example: {title}"),
            (false, "") => "Problem".to_owned(),
            (false, title) => title.to_owned(),
        };
        let titles = [&title, self.title].map(|title| Line::styled(Role::Title, title));
        let is_tagged = self.is_example && titles[0].width() + 4 > pane.width();
        let mut inside = Panel::frame(pane, &titles, Role::Border);
        let width = inside.width().saturating_sub(1);
        let room = usize::from(inside.height());
        let folds = self.rows(width, None, false).0.len() > room;
        let (rows, cursor) = self.rows(width, Some(self.stop), folds);
        let first = (cursor + 2).min(rows.len()).saturating_sub(room).min(cursor);
        for (y, row) in (0..inside.height()).zip(&rows[first..]) {
            inside.line(1, y, row);
        }
        inside.put(0, (cursor - first) as u16, '▸', Role::Accent);
        self.selected_row.set(inside.area().y + (cursor - first) as u16);
        let more = match rows.len().saturating_sub(first + room) {
            0 if first == 0 => String::new(),
            0 => format!("↑ {first} more"),
            below => format!("↓ {below} more"),
        };
        if is_tagged {
            pane.text(1, pane.height().saturating_sub(1), " example ", Role::Muted);
        }
        Panel::sign(pane, &Line::styled(Role::Muted, more));
    }

    /// That of the folded panel. It does not depend on the selection, so that the page holds still
    /// as that moves.
    fn height(&self, width: u16) -> Option<u16> {
        Some(rows(self.rows(width.saturating_sub(3), None, true).0.len()) + 2)
    }
}
