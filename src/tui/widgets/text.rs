//! Paragraphs and warnings, wrapped to the pane.

use super::{Draw, Pane, rows};
use crate::report::{Cell, Line, Role, Text, Warnings};

impl Text {
    pub fn lines(&self, width: u16) -> Vec<Line> {
        self.laid_out(width, 0, Cell::on_screen)
    }
}

impl Draw for Text {
    fn draw(&self, pane: &mut Pane) {
        let lines = self.lines(pane.width());
        for (y, line) in (0..pane.height()).zip(&lines) {
            let end = pane.line(0, y, line);
            if y + 1 == pane.height() && lines.len() > usize::from(pane.height()) {
                pane.put(end.min(pane.width().saturating_sub(1)), y, '…', Role::Muted);
            }
        }
    }

    fn margin(&self) -> u16 {
        1
    }

    fn height(&self, width: u16) -> Option<u16> {
        Some(rows(self.lines(width).len()))
    }
}

/// A paragraph for each warning, led by its code and what it is about.
pub fn warnings(warnings: &Warnings) -> Text {
    warnings.groups().iter().fold(Text::default(), |text, group| {
        let about = match &group.subjects[..] {
            [one] if one.is_empty() => String::new(),
            [first, _, _, ..] => format!(" ({first} and {} more)", group.subjects.len() - 1),
            few => format!(" ({})", few.join(", ")),
        };
        let code = Line::styled(Role::Warning, format!("! {}", group.warning.code()));
        let message = format!(" {}", group.warning.message());
        text.line(code.and(Role::Muted, about).and(Role::Text, message))
    })
}
