//! A grid of values shown by shade, so that it reads without colour too.

use super::{Draw, Pane};
use crate::report::{HeatMap, Role};
use crate::text::number;

const SHADES: [char; 5] = ['·', '░', '▒', '▓', '█'];

impl Draw for HeatMap {
    fn draw(&self, pane: &mut Pane) {
        let columns = self.rows.first().map_or(0, Vec::len);
        let names = self.row_names.iter().map(|name| name.width() + 1).max().unwrap_or(0);
        let left = names.min(pane.width() / 3);
        let top = u16::from(!self.column_names.is_empty());
        // Named cells are all of one size; a nameless surface is stretched over the pane.
        let extent = |room: u16, count: usize, most: usize| match usize::from(room) / count.max(1) {
            each if each > 0 && top > 0 => each.min(most) * count,
            _ => usize::from(room),
        };
        let width = extent(pane.width() - left, columns, 10);
        let height = extent(pane.height().saturating_sub(top), self.rows.len(), 4);
        let full = self.full();
        let each = width / columns.max(1);
        for y in 0..if columns == 0 { 0 } else { height } {
            let row = y * self.rows.len() / height;
            let is_first = y == 0 || (y - 1) * self.rows.len() / height != row;
            if let Some(name) = self.row_names.get(row).filter(|_| is_first) {
                pane.line(0, top + y as u16, &name.fitted(left.saturating_sub(1)));
            }
            for x in (0..width).filter(|x| top == 0 || each < 3 || x % each != each - 1) {
                let value = self.rows[row].get(x * columns / width).copied().unwrap_or(f64::NAN);
                let shade = SHADES[((4.0 * value.abs() / full).round() as usize).min(4)];
                let role = if value < 0.0 { Role::Proposal } else { Role::Estimate };
                if !value.is_nan() {
                    pane.put(left + x as u16, top + y as u16, shade, role);
                }
            }
        }
        for (column, name) in self.column_names.iter().enumerate().filter(|_| each > 1) {
            let room = if each > 2 { each - 1 } else { each };
            pane.line(left + (column * each) as u16, 0, &name.fitted(room as u16));
        }
    }

    fn caption(&self, _width: u16, _height: u16) -> String {
        format!("0 {} {}", String::from_iter(SHADES), number::short(self.full(), 2))
    }
}
