//! A binary tree in box characters. A branching node is a bar to its two children on the next row.

use unicode_width::UnicodeWidthStr;

use super::{Draw, Pane};
use crate::report::{Line, Role, Tree};

impl Draw for Tree {
    fn draw(&self, pane: &mut Pane) {
        let rows = usize::from(pane.height().saturating_sub(1));
        let Some(layout) = self.layout(rows, pane.width()) else { return };
        let margin = layout.margin(pane.width());
        let path = self.path();
        for (depth, columns) in layout.columns.iter().enumerate() {
            for (node, column) in columns.iter().map(|column| margin + column).enumerate() {
                let row = depth as u16;
                let is_walked = !self.flips.is_empty() && path.get(depth) == Some(&node);
                let Some((child, below)) =
                    self.first_child(depth, node).zip(layout.columns.get(depth + 1))
                else {
                    let label = self.label(depth, node);
                    pane.text(
                        column - label.width() as u16 / 2,
                        row,
                        &label,
                        if is_walked { Role::Accent } else { Role::Sample },
                    );
                    continue;
                };
                let left = margin + below[child];
                let right = margin + below[child + 1];
                for x in left..=right {
                    let is_taken =
                        is_walked && (x == column || self.flips.get(depth) == Some(&(x > column)));
                    let glyph = match x {
                        _ if x == left => '┌',
                        _ if x == right => '┐',
                        _ if x == column => '┴',
                        _ if is_taken => '━',
                        _ => '─',
                    };
                    pane.put(x, row, glyph, if is_taken { Role::Accent } else { Role::Muted });
                }
            }
        }
        if !self.flips.is_empty() {
            let flips: String =
                self.flips.iter().map(|&flip| if flip { '1' } else { '0' }).collect();
            let value = self.label(self.flips.len(), path[self.flips.len()]);
            let line = Line::styled(Role::Muted, "latest ")
                .and(Role::Accent, format!("{flips} → {value}"));
            pane.line(0, pane.height() - 1, &line.fitted(pane.width()));
        }
    }
}
