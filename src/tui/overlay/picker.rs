//! The list of every view, with its key and the question that it answers.

use super::{Cursor, window};
use crate::report::{Line, Role};
use crate::studies::VIEWS;
use crate::tui::keymap::tab_key;
use crate::tui::widgets::{Pane, rows};

/// Wide enough for the longest question on one line.
const WIDTH: u16 = 94;

pub struct Picker(Cursor);

impl Picker {
    pub fn at(tab: usize) -> Self {
        Self(Cursor(tab))
    }

    pub fn select(&mut self, step: isize) {
        self.0.step(step, VIEWS.len());
    }

    pub fn tab(&self) -> usize {
        self.0.within(VIEWS.len())
    }

    pub fn draw(&self, pane: &mut Pane) {
        let width = WIDTH.min(pane.width());
        let longest = VIEWS.iter().map(|view| view.title.len()).max().unwrap_or(0);
        let mut lines = Vec::new();
        let mut selection_end = 0;
        for (tab, view) in VIEWS.iter().enumerate() {
            let role = if tab == self.tab() { Role::Selection } else { Role::Title };
            let name = Line::styled(Role::Accent, format!("{} ", tab_key(tab).unwrap_or(' ')))
                .and(role, view.title)
                .and(Role::Text, " ".repeat(longest + 2 - view.title.len()));
            let indent = name.width();
            lines.extend(
                name.and(Role::Text, view.question).hanging(width.saturating_sub(4), indent),
            );
            if tab == self.tab() {
                selection_end = lines.len();
            }
        }
        let size = (width, (rows(lines.len()) + 2).min(pane.height().saturating_sub(1)));
        window(pane, ((pane.width() - width) / 2, 1), size, "Views", |inside| {
            let first = selection_end.saturating_sub(usize::from(inside.height()));
            (0..).zip(&lines[first..]).for_each(|(y, line)| _ = inside.line(0, y, line));
        });
    }
}
