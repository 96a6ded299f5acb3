//! A table that drops its least important columns when narrow, and never cuts a number.

use super::{Draw, Line, Pane, Role};

/// The columns left of the cells, for the cursor.
const MARGIN: u16 = 1;
/// A column of names is cut no shorter than this.
const LEAST_NAME: u16 = 10;

#[derive(Clone, Debug)]
pub struct Column {
    header: Line,
    is_right_aligned: bool,
    can_be_cut: bool,
    least_width: u16,
    rank: u8,
}

impl Column {
    /// Aligned left: words, and estimates whose digits grow to the right.
    pub fn left(header: impl AsRef<str>) -> Self {
        let header = Line::styled(Role::Muted, header);
        Self { header, is_right_aligned: false, can_be_cut: false, least_width: 0, rank: 0 }
    }

    pub fn right(header: impl AsRef<str>) -> Self {
        Self { is_right_aligned: true, ..Self::left(header) }
    }

    /// Names or remarks, which may be cut short.
    pub fn name(header: impl AsRef<str>) -> Self {
        Self { can_be_cut: true, ..Self::left(header) }
    }

    /// Reserves room for the widest value expected, so that the table holds still.
    pub fn width(self, least_width: u16) -> Self {
        Self { least_width, ..self }
    }

    /// When room is short the highest rank goes first, and of equals the rightmost. It starts at 0.
    pub fn rank(self, rank: u8) -> Self {
        Self { rank, ..self }
    }
}

/// Anything that makes a [`Line`] makes a cell.
#[derive(Clone, Debug)]
pub struct Cell {
    key: Option<Role>,
    line: Line,
}

impl<L: Into<Line>> From<L> for Cell {
    fn from(line: L) -> Self {
        Self { key: None, line: line.into() }
    }
}

impl Cell {
    /// A name after the key of its line in the plots.
    pub fn keyed(role: Role, name: impl AsRef<str>) -> Self {
        Self { key: Some(role), line: Line::from(name) }
    }

    fn width(&self) -> u16 {
        self.line.width() + if self.key.is_some() { 2 } else { 0 }
    }
}

/// A column that is empty below its header is left out.
#[derive(Clone, Debug)]
pub struct Table {
    columns: Vec<Column>,
    rows: Vec<Vec<Cell>>,
    selected: Option<usize>,
}

impl Table {
    pub fn new(columns: impl IntoIterator<Item = Column>) -> Self {
        Self { columns: columns.into_iter().collect(), rows: Vec::new(), selected: None }
    }

    pub fn rows(mut self, rows: impl IntoIterator<Item = Vec<Cell>>) -> Self {
        self.rows.extend(rows);
        self
    }

    /// Marks a row, and scrolls to it.
    pub fn selected(self, row: usize) -> Self {
        Self { selected: Some(row), ..self }
    }

    /// The columns that fit, each with its width, and the gap between them.
    fn layout(&self, room: u16) -> (Vec<(usize, u16)>, u16) {
        let measure = |(index, column): (usize, &Column)| {
            let widest = self.rows.iter().filter_map(|row| row.get(index)).map(Cell::width).max();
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
                let mut line = cell.line.clone();
                if position == 0 && self.selected == Some(row) {
                    pane.put(0, y, '▸', Role::Accent);
                    let texts = line.spans().iter().map(|span| span.1.as_str());
                    line = Line::styled(Role::Title, texts.collect::<String>());
                }
                if let Some(role) = cell.key {
                    line = Line::key(role, '■', pane.theme).and(Role::Text, " ").join(line);
                }
                write(pane, y, &line);
            }
            x += width + gap;
        }
    }

    fn height(&self, _width: u16) -> Option<u16> {
        Some(self.rows.len().min(1000) as u16 + 1)
    }

    fn caption(&self, _width: u16, height: u16) -> String {
        match self.window(height) {
            shown if shown.len() == self.rows.len() || shown.is_empty() => String::new(),
            shown => format!("{}-{} of {}", shown.start + 1, shown.end, self.rows.len()),
        }
    }
}
