//! Tables, and the cells that they share with labelled values.

use super::{Line, Role};

#[derive(Clone, Debug)]
pub struct Column {
    pub header: Line,
    pub is_right_aligned: bool,
    pub can_be_cut: bool,
    pub least_width: u16,
    pub rank: u8,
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

/// A picture that fits in a line. A renderer that has only words leaves it out.
#[derive(Clone, Debug)]
pub enum Meter {
    /// A bar filled to this share.
    Gauge(Role, f64),
    /// A series of heights from 0 to 1.
    Sparkline(Role, Vec<f64>),
}

/// Anything that makes a [`Line`] makes a cell.
#[derive(Clone, Debug, Default)]
pub struct Cell {
    /// The role of this row's line in the plots.
    pub key: Option<Role>,
    pub meter: Option<Meter>,
    pub line: Line,
}

impl<L: Into<Line>> From<L> for Cell {
    fn from(line: L) -> Self {
        Self { line: line.into(), ..Self::default() }
    }
}

impl Cell {
    /// A name after the key of its line in the plots.
    pub fn keyed(role: Role, name: impl AsRef<str>) -> Self {
        Self { key: Some(role), ..Self::from(name) }
    }

    /// A share as a gauge and a percentage.
    pub fn gauge(role: Role, share: f64) -> Self {
        let label = match 100.0 * share {
            percent if !percent.is_finite() => "-".to_owned(),
            percent if percent > 0.0 && percent < 0.05 => "<0.1".to_owned(),
            percent if percent > 0.0 && percent < 9.95 => format!("{percent:.1}"),
            percent => format!("{percent:.0}"),
        };
        Self::from(format!("{label} %")).with_gauge(role, share)
    }

    /// Puts a gauge before the cell's own text.
    pub fn with_gauge(self, role: Role, share: f64) -> Self {
        Self { meter: Some(Meter::Gauge(role, share)), ..self }
    }

    /// `values` on the scale of `all`, so that it can be compared with the other rows.
    pub fn sparkline(role: Role, values: &[f64], all: &[f64]) -> Self {
        let finite =
            |values: &[f64]| Vec::from_iter(values.iter().copied().filter(|v| v.is_finite()));
        let low = finite(all).into_iter().fold(f64::INFINITY, f64::min);
        let high = finite(all).into_iter().fold(f64::NEG_INFINITY, f64::max);
        let heights =
            Vec::from_iter(finite(values).iter().map(|value| (value - low) / (high - low)));
        let meter = (!heights.is_empty()).then_some(Meter::Sparkline(role, heights));
        Self { meter, ..Self::default() }
    }
}

/// A column that is empty below its header is left out.
#[derive(Clone, Debug, Default)]
pub struct Table {
    pub columns: Vec<Column>,
    pub rows: Vec<Vec<Cell>>,
    pub selected: Option<usize>,
    /// How many of the last rows cannot be selected.
    pub footer_rows: usize,
}

impl Table {
    pub fn new(columns: impl IntoIterator<Item = Column>) -> Self {
        Self { columns: columns.into_iter().collect(), ..Self::default() }
    }

    pub fn rows(mut self, rows: impl IntoIterator<Item = Vec<Cell>>) -> Self {
        self.rows.extend(rows);
        self
    }

    /// Adds last rows that are there for comparison, and cannot be selected.
    pub fn footer(self, rows: impl IntoIterator<Item = Vec<Cell>>) -> Self {
        let before = self.rows.len();
        let table = self.rows(rows);
        Self { footer_rows: table.rows.len() - before, ..table }
    }

    /// Marks the row that the headline and the figures are about.
    pub fn selected(self, row: usize) -> Self {
        Self { selected: Some(row), ..self }
    }
}
