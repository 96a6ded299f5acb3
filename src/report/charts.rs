//! Pictures without axes: labelled bars, and a grid of shades.

use super::{Line, Role};

#[derive(Clone, Debug)]
pub struct Bar {
    pub label: Line,
    pub role: Role,
    pub value: f64,
    pub error: f64,
    pub text: Line,
    /// Its value before the problem was changed.
    pub before: Option<f64>,
}

/// One bar a row, from zero.
#[derive(Clone, Debug, Default)]
pub struct Bars {
    pub bars: Vec<Bar>,
    pub full: f64,
}

impl Bars {
    /// Bars whose full length stands for `full`, or for the longest of them if that is more.
    pub fn up_to(full: f64) -> Self {
        Self { bars: Vec::new(), full }
    }

    /// A bar with whiskers at `value ± error` (0 for none), and `text` after it.
    pub fn bar(mut self, label: &str, role: Role, value: f64, error: f64, text: &str) -> Self {
        self.bars.push(Bar {
            label: label.into(),
            role,
            value,
            error,
            text: text.into(),
            before: None,
        });
        self
    }

    /// The value that the full length stands for.
    pub fn longest(&self) -> f64 {
        let values = self.bars.iter().map(|bar| bar.value).filter(|value| value.is_finite());
        values.fold(self.full, f64::max)
    }
}

/// Rows of values, the first at the top. NaN is blank, and negative values have their own colour.
#[derive(Clone, Debug)]
pub struct HeatMap {
    pub rows: Vec<Vec<f64>>,
    pub row_names: Vec<Line>,
    pub column_names: Vec<Line>,
    pub least_full: f64,
}

impl HeatMap {
    pub fn new(rows: Vec<Vec<f64>>) -> Self {
        Self { rows, row_names: Vec::new(), column_names: Vec::new(), least_full: 0.0 }
    }

    pub fn names<S: AsRef<str>>(self, rows: &[S], columns: &[S]) -> Self {
        let lines = |names: &[S]| names.iter().map(|n| Line::styled(Role::Muted, n)).collect();
        Self { row_names: lines(rows), column_names: lines(columns), ..self }
    }

    /// Keeps noise faint: the strongest shade stands for at least `least_full`.
    pub fn up_to(self, least_full: f64) -> Self {
        Self { least_full, ..self }
    }

    /// The value that the strongest shade stands for.
    pub fn full(&self) -> f64 {
        let sizes = self.rows.iter().flatten().filter(|value| value.is_finite());
        sizes.fold(self.least_full, |full, value| full.max(value.abs()))
    }
}
