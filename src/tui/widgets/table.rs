//! A table that drops its least important columns when narrow, and never cuts a number.

use super::{Draw, Pane, rows};
use crate::report::{Cell, Column, Line, Meter, Role, Table};

/// The columns left of the cells, for the cursor.
const MARGIN: u16 = 1;
/// A column of names is cut no shorter than this.
const LEAST_NAME: u16 = 10;

impl Table {
    /// The columns that fit, each with its width, and the gap between them.
    fn layout(&self, room: u16) -> (Vec<(usize, u16)>, u16) {
        let measure = |(index, column): (usize, &Column)| {
            let widest =
                self.rows.iter().filter_map(|row| row.get(index)).map(Cell::screen_width).max();
            let most = if column.can_be_cut { (room / 2).max(LEAST_NAME) } else { u16::MAX };
            let width = widest.filter(|&width| width > 0)?.min(most);
            Some((index, width.max(column.header.width()).max(column.least_width)))
        };
        let mut kept: Vec<_> = self.columns.iter().enumerate().filter_map(measure).collect();
        loop {
            let cells: usize = kept.iter().map(|column| usize::from(column.1)).sum();
            let needed = |gap: usize| cells + gap * kept.len().saturating_sub(1);
            if let Some(gap) = [3, 2].into_iter().find(|&gap| needed(gap) <= usize::from(room)) {
                return (kept, gap as u16);
            }
            let excess = needed(2) - usize::from(room);
            let last = (0..kept.len()).max_by_key(|&place| self.columns[kept[place].0].rank);
            let last = last.unwrap_or_default();
            // A picture is worth crowding the numbers for.
            let mut column = self.rows.iter().filter_map(|row| row.get(kept[last].0));
            let is_trend = |cell: &Cell| matches!(cell.meter, Some(Meter::Sparkline(..)));
            if needed(1) <= usize::from(room) && column.any(is_trend) {
                return (kept, 1);
            }
            let is_vital = self.columns[kept[last].0].rank == 0;
            let can_give = |column: &&mut (usize, u16)| {
                self.columns[column.0].can_be_cut && column.1 > LEAST_NAME
            };
            match kept.iter_mut().find(can_give).filter(|_| is_vital) {
                Some((_, width)) => *width -= excess.min(usize::from(*width - LEAST_NAME)) as u16,
                None => drop(kept.remove(last)),
            }
        }
    }

    /// The rows shown in a pane of this height.
    fn window(&self, height: u16) -> std::ops::Range<usize> {
        let room = usize::from(height.saturating_sub(1)).min(self.rows.len());
        let first = self.selected.unwrap_or(0).saturating_sub(room / 2).min(self.rows.len() - room);
        first..first + room
    }
}

impl Draw for Table {
    fn draw(&self, pane: &mut Pane) {
        let (columns, gap) = self.layout(pane.width().saturating_sub(MARGIN));
        let window = self.window(pane.height());
        let mut x = MARGIN;
        for (position, (index, width)) in columns.into_iter().enumerate() {
            let column = &self.columns[index];
            let write = |pane: &mut Pane, y: u16, line: &Line| {
                let line = line.fitted(width);
                let indent = if column.is_right_aligned { width - line.width() } else { 0 };
                pane.line(x + indent, y, &line);
            };
            write(pane, 0, &column.header);
            for (y, row) in (1..).zip(window.clone()) {
                let Some(cell) = self.rows[row].get(index) else { continue };
                let mut line = cell.on_screen();
                if position == 0 && self.selected == Some(row) {
                    pane.put(0, y, '▸', Role::Accent);
                    line = Line::styled(Role::Title, line.text());
                }
                if let Some(role) = cell.key {
                    line = Line::styled(role, format!("{} ", pane.theme.key(role))).join(line);
                }
                write(pane, y, &line);
            }
            x += width + gap;
        }
    }

    fn height(&self, _width: u16) -> Option<u16> {
        Some(rows(self.rows.len()) + 1)
    }

    fn caption(&self, _width: u16, height: u16) -> String {
        match self.window(height) {
            shown if shown.len() == self.rows.len() || shown.is_empty() => String::new(),
            shown => format!("{}-{} of {}", shown.start + 1, shown.end, self.rows.len()),
        }
    }
}
