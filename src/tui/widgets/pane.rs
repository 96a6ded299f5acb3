//! A rectangle of the screen that clips whatever is drawn on it.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use crate::report::{Line, Role};
use crate::tui::theme::Theme;

/// Positions count from the pane's own top left corner.
pub struct Pane<'a> {
    buffer: &'a mut Buffer,
    area: Rect,
    pub theme: &'a Theme,
}

impl<'a> Pane<'a> {
    pub fn new(buffer: &'a mut Buffer, theme: &'a Theme) -> Self {
        Self { area: buffer.area, buffer, theme }
    }

    pub fn width(&self) -> u16 {
        self.area.width
    }

    pub fn height(&self) -> u16 {
        self.area.height
    }

    /// Where the pane lies on the screen.
    pub fn area(&self) -> Rect {
        self.area
    }

    /// As much of this rectangle as lies inside the pane.
    pub fn part(&mut self, x: u16, y: u16, width: u16, height: u16) -> Pane<'_> {
        let x = x.min(self.width());
        let y = y.min(self.height());
        let width = width.min(self.width() - x);
        let height = height.min(self.height() - y);
        let area = Rect { x: self.area.x + x, y: self.area.y + y, width, height };
        Pane { buffer: self.buffer, area, theme: self.theme }
    }

    pub fn clear(&mut self) {
        for position in self.area.positions() {
            self.buffer[position].set_char(' ').set_style(self.theme.style(Role::Text));
        }
    }

    pub fn put(&mut self, x: u16, y: u16, glyph: char, role: Role) {
        self.put_styled(x, y, glyph, self.theme.style(role));
    }

    pub fn put_styled(&mut self, x: u16, y: u16, glyph: char, style: Style) {
        if x < self.width() && y < self.height() {
            self.buffer[(self.area.x + x, self.area.y + y)].set_char(glyph).set_style(style);
        }
    }

    /// Writes `text`, made safe, and gives the column after it.
    pub fn text(&mut self, x: u16, y: u16, text: &str, role: Role) -> u16 {
        self.line(x, y, &Line::styled(role, text))
    }

    /// Writes `line`, and gives the column after it.
    pub fn line(&mut self, mut x: u16, y: u16, line: &Line) -> u16 {
        for (role, text) in line.spans() {
            if x < self.width() && y < self.height() {
                let room = usize::from(self.width() - x);
                let style = self.theme.style(*role);
                let left = self.area.x + x;
                let top = self.area.y + y;
                x = self.buffer.set_stringn(left, top, text, room, style).0 - self.area.x;
            }
        }
        x
    }
}
