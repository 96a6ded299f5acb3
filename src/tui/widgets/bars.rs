//! Labelled horizontal bars, with error bars.

use super::{Draw, Pane, rows};
use crate::report::{Bar, Bars, Role};

impl Draw for Bars {
    fn draw(&self, pane: &mut Pane) {
        let widest = |of: fn(&Bar) -> u16| self.bars.iter().map(of).max().unwrap_or(0);
        let labels = widest(|bar| bar.label.width()).min(pane.width() / 3);
        let texts = widest(|bar| bar.text.width());
        let Some(room) = pane.width().checked_sub(labels + texts + 2) else { return };
        let full = self.longest();
        let cells = |value: f64| (value / full).clamp(0.0, 1.0) * f64::from(room);
        for (y, bar) in (0..pane.height()).zip(&self.bars) {
            pane.line(0, y, &bar.label.fitted(labels));
            pane.line(pane.width() - bar.text.width(), y, &bar.text);
            let mut track = pane.part(labels + 1, y, room, 1);
            let halves = (2.0 * cells(bar.value)).round() as u16;
            let is_shaded = track.theme.is_monochrome() && bar.role != self.bars[0].role;
            let body = if is_shaded { "▒" } else { "█" }.repeat(usize::from(halves / 2));
            track.text(0, 0, &(body + if halves % 2 == 1 { "▌" } else { "" }), bar.role);
            let low = cells(bar.value - bar.error);
            let high = cells(bar.value + bar.error);
            if high - low >= 1.0 {
                let low = low as u16;
                let high = (high as u16).min(room - 1);
                (halves / 2..high).for_each(|x| track.put(x, 0, '─', Role::Text));
                track.put(low, 0, '├', Role::Text);
                track.put(high, 0, '┤', Role::Text);
            }
        }
    }

    fn height(&self, _width: u16) -> Option<u16> {
        Some(rows(self.bars.len()))
    }

    fn caption(&self, _width: u16, height: u16) -> String {
        match self.bars.len().saturating_sub(usize::from(height)) {
            0 => String::new(),
            hidden => format!("{hidden} more"),
        }
    }
}
