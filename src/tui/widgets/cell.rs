//! A cell of a table on screen, with its gauge or sparkline in block characters.

use crate::report::{Cell, Line, Meter, Role};

/// Blocks from one to eight eighths high.
pub const RISING: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
/// A sparkline stops short of the top of its row, so that it stands clear of the one above.
const TALLEST: usize = 4;
/// The columns of a meter: enough to show a trend, and few enough to fit beside the numbers.
const METER_WIDTH: usize = 6;

fn sparkline(role: Role, heights: &[f64]) -> Line {
    let cells = if heights.len() > 1 { METER_WIDTH } else { heights.len() };
    let block = |cell: usize| {
        let place = (cell * (heights.len() - 1)) as f64 / (cells - 1).max(1) as f64;
        let before = heights[place as usize];
        let after = heights[place.ceil() as usize];
        let height = before + place.fract() * (after - before);
        RISING[((TALLEST as f64 * height).round() as usize).min(TALLEST)]
    };
    Line::styled(role, format!("{:METER_WIDTH$}", (0..cells).map(block).collect::<String>()))
}

fn gauge(role: Role, share: f64) -> Line {
    let full = (share.clamp(0.0, 1.0) * METER_WIDTH as f64).round() as usize;
    Line::styled(role, "█".repeat(full)).and(Role::Border, "░".repeat(METER_WIDTH - full) + " ")
}

impl Cell {
    /// Its meter and its text. The key is the table's to draw, since it depends on the theme.
    pub(super) fn on_screen(&self) -> Line {
        let meter = match &self.meter {
            Some(Meter::Gauge(role, share)) => gauge(*role, *share),
            Some(Meter::Sparkline(role, heights)) => sparkline(*role, heights),
            None => Line::default(),
        };
        meter.join(self.line.clone())
    }

    pub(super) fn screen_width(&self) -> u16 {
        self.on_screen().width() + if self.key.is_some() { 2 } else { 0 }
    }
}
