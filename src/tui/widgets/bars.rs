//! Labelled horizontal bars, with error bars.

use super::{Draw, Pane, rows};
use crate::report::{Bar, Bars, Role};

/// With rows to spare, a bar and the gap below it take up to this many.
const WIDEST_PITCH: u16 = 4;

impl Draw for Bars {
    fn draw(&self, pane: &mut Pane) {
        let widest = |of: fn(&Bar) -> u16| self.bars.iter().map(of).max().unwrap_or(0);
        let labels = widest(|bar| bar.label.width()).min(pane.width() / 3);
        let texts = widest(|bar| bar.text.width());
        let Some(room) = pane.width().checked_sub(labels + texts + 2) else { return };
        let full = self.longest();
        let cells = |value: f64| (value / full).clamp(0.0, 1.0) * f64::from(room);
        let pitch = (pane.height() / rows(self.bars.len()).max(1)).clamp(1, WIDEST_PITCH);
        let thickness = (pitch - 1).max(1);
        for (top, bar) in (0..pane.height()).step_by(pitch.into()).zip(&self.bars) {
            let middle = (thickness - 1) / 2;
            pane.line(0, top + middle, &bar.label.fitted(labels));
            pane.line(pane.width() - bar.text.width(), top + middle, &bar.text);
            let mut track = pane.part(labels + 1, top, room, thickness);
            let last = room.saturating_sub(1);
            let halves = (2.0 * cells(bar.value)).round() as u16;
            let is_shaded = track.theme.is_monochrome() && bar.role != self.bars[0].role;
            let body = if is_shaded { "▒" } else { "█" }.repeat(usize::from(halves / 2));
            let body = body + if halves % 2 == 1 { "▌" } else { "" };
            let ghost = bar.before.map(cells).filter(|old| (old - cells(bar.value)).abs() >= 1.0);
            for y in 0..thickness {
                track.text(0, y, &body, bar.role);
                ghost
                    .iter()
                    .for_each(|old| track.put((*old as u16).min(last), y, '┆', Role::Muted));
            }
            let low = cells(bar.value - bar.error);
            let high = cells(bar.value + bar.error);
            if high - low >= 1.0 {
                let high = (high as u16).min(last);
                (halves / 2..high).for_each(|x| track.put(x, middle, '─', Role::Text));
                track.put(low as u16, middle, '├', Role::Text);
                track.put(high, middle, '┤', Role::Text);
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
