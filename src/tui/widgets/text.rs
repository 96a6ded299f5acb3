//! Paragraphs and warnings, wrapped to the pane.

use super::{Draw, Pane, rows};
use crate::report::{Cell, Line, Role, Text};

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
                pane.put((end + 1).min(pane.width().saturating_sub(1)), y, '…', Role::Muted);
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
