//! Pictures that fit in a line of text: a sparkline, a gauge and a legend's key.

use super::{Line, Role};
use crate::tui::theme::Theme;

/// Blocks from one to eight eighths high.
pub const RISING: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
/// A sparkline stops short of the top of its row, so that it stands clear of the one above.
const TALLEST: usize = 4;

impl Line {
    /// `values` in `width` cells, scaled to the range of `all`, so that it can be compared
    /// with its fellows.
    pub fn sparkline(role: Role, values: &[f64], all: &[f64], width: usize) -> Self {
        let all = || all.iter().copied().filter(|value| value.is_finite());
        let values: Vec<f64> = values.iter().copied().filter(|value| value.is_finite()).collect();
        let low = all().fold(f64::INFINITY, f64::min);
        let high = all().fold(f64::NEG_INFINITY, f64::max);
        let cells = if values.len() > 1 { width } else { values.len() };
        let block = |cell: usize| {
            let place = (cell * (values.len() - 1)) as f64 / (cells - 1).max(1) as f64;
            let before = values[place as usize];
            let after = values[place.ceil() as usize];
            let value = before + place.fract() * (after - before);
            RISING[((TALLEST as f64 * (value - low) / (high - low)).round() as usize).min(TALLEST)]
        };
        Self::styled(role, format!("{:width$}", (0..cells).map(block).collect::<String>()))
    }

    /// A bar of `width` cells filled to `share`, then the share as a percentage.
    pub fn gauge(role: Role, share: f64, width: usize) -> Self {
        let full = (share.clamp(0.0, 1.0) * width as f64).round() as usize;
        let label = match 100.0 * share {
            percent if !percent.is_finite() => "-".to_owned(),
            percent if percent > 0.0 && percent < 0.05 => "<.1".to_owned(),
            percent if percent > 0.0 && percent < 9.95 => format!("{percent:.1}"),
            percent => format!("{percent:.0}"),
        };
        Self::styled(role, "█".repeat(full))
            .and(Role::Border, "░".repeat(width - full))
            .and(Role::Text, format!(" {label:>3} %"))
    }

    /// The one cell that stands for `role` in a legend: `glyph`, or its marker without colour.
    pub fn key(role: Role, glyph: char, theme: &Theme) -> Self {
        Self::styled(role, if theme.needs_marker(role) { role.marker() } else { glyph }.to_string())
    }
}
