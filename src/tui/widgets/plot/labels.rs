//! The names at the right ends of a plot's lines.

use crate::report::{Layer, Line, Plot, Role, Scale};
use crate::tui::widgets::Pane;

/// The labels may take one part in this many of the plot's width.
const MOST_SHARE: u16 = 3;

impl Plot {
    fn labelled_layers(&self) -> impl Iterator<Item = &Layer> {
        self.layers.iter().filter(|layer| layer.is_labelled)
    }

    /// The columns kept for the labels: for one a row, or for two where rows are scarce. It does
    /// not depend on where the lines end, so that the plot holds still.
    pub(super) fn gutter(&self, width: u16, height: u16) -> u16 {
        let mut widths =
            Vec::from_iter(self.labelled_layers().map(|layer| Line::from(&layer.name).width() + 1));
        widths.sort_unstable();
        let abreast = if 2 * widths.len() > usize::from(height) { 2 } else { 1 };
        let wanted = widths.iter().rev().take(abreast);
        let fitting = wanted.scan(0, |sum, next| {
            *sum += next;
            Some(*sum)
        });
        fitting.filter(|&sum| sum <= width / MOST_SHARE).last().unwrap_or(0)
    }

    /// Writes each label in the row where its line ends, or in the nearest that has room.
    pub(super) fn draw_labels(&self, gutter: &mut Pane, y: &Scale) {
        let height = usize::from(gutter.height());
        let mut ends = Vec::from_iter(
            self.labelled_layers().filter_map(|layer| Some((1.0 - layer.label_height(y)?, layer))),
        );
        // From the bottom up, since lines of error crowd there and leave the top free.
        ends.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut used = vec![0; height];
        for (share, layer) in ends {
            let has_marker = self.has_marker(layer, gutter);
            let lead = if has_marker { layer.role.marker() } else { ' ' };
            let role = if has_marker { Role::Text } else { layer.role };
            let label = Line::styled(layer.role, lead.to_string()).and(role, &layer.name);
            let own = ((share * height as f64) as usize).min(height.saturating_sub(1));
            let free = (0..height).filter(|&row| used[row] + label.width() <= gutter.width());
            if let Some(row) = free.min_by_key(|row| row.abs_diff(own)) {
                used[row] = gutter.line(used[row], row as u16, &label);
            }
        }
    }
}
