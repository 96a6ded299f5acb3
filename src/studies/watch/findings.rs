//! What the watch view reports.

use std::sync::Arc;

use serde::Serialize;

use super::column::ColumnStatistics;
use super::stopping::Forecast;
use crate::stats::chains::ChainSummary;
use crate::stats::{Code, Warning, critical_value};
use crate::studies::shared::{Entry, Row};
use crate::text::number::{grouped, short};

/// The state of the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Reading,
    /// All that has been written is read, and more may come.
    Waiting,
    Ended,
    /// The budget or the tolerance was reached.
    Stopped,
}

#[derive(Clone, Debug, Serialize)]
pub struct Findings {
    pub results: Vec<Arc<Entry>>,
    /// Rows used, over all chains.
    pub draws: u64,
    pub chains: usize,
    /// The names of Stan's own columns, which are set apart.
    pub sampler_columns: Vec<String>,
    pub divergences: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tolerance: Option<Forecast>,
    /// What was assumed or left out.
    pub notes: Vec<String>,
    #[serde(skip)]
    pub level: f64,
    /// What is being read: `stdin`, a file's name, `4 files`.
    #[serde(skip)]
    pub source: String,
    #[serde(skip)]
    pub state: State,
    /// Why reading stopped early. The explorer shows it beside what was read until then.
    #[serde(skip)]
    pub failure: Option<String>,
    /// How many of the results have not been computed yet.
    #[serde(skip)]
    pub pending: usize,
    #[serde(skip)]
    pub trail: Vec<Row>,
}

impl Findings {
    pub fn warnings(&self) -> Vec<&Warning> {
        self.results.iter().flat_map(|entry| &entry.warnings).collect()
    }

    /// `4,000 draws in 4 chains`.
    pub fn extent(&self) -> String {
        let draws =
            format!("{} draw{}", grouped(self.draws), if self.draws == 1 { "" } else { "s" });
        if self.chains > 1 { format!("{draws} in {} chains", self.chains) } else { draws }
    }
}

impl Entry {
    pub(super) fn without_warnings(&self) -> Self {
        Self { warnings: Vec::new(), ..self.clone() }
    }

    /// The entry of a column before its first draw.
    pub(super) fn pending(column: &ColumnStatistics) -> Self {
        Self::bare(column, column.chains.summary(false), f64::NAN)
    }

    fn bare(column: &ColumnStatistics, summary: ChainSummary, critical_value: f64) -> Self {
        let entry = Self::new(&column.name, summary, critical_value);
        Self { missing: column.missing, infinite: column.infinite, ..entry }
    }

    /// `is_alone` says that the table has no other column.
    pub(super) fn of(
        column: &ColumnStatistics,
        level: f64,
        with_pictures: bool,
        is_alone: bool,
    ) -> Self {
        let summary = column.chains.summary(with_pictures);
        let mut warnings = summary.warnings();
        if let Some(place) = &column.first_infinite {
            let message = format!(
                "It is infinite in {} of its draws, first at {place}, so it has no finite mean. \
                 The figures are for the other {}. Look for an overflow or a division by zero.",
                grouped(column.infinite),
                grouped(summary.count),
            );
            warnings.retain(|warning| warning.code != Code::HeavyTails);
            warnings.insert(0, Warning::new(Code::HeavyTails, message));
        }
        // Beside other columns, a column of zeros is a fixed entry of some matrix. Alone, it counts
        // a rare event, and the rule of three bounds its probability.
        if is_alone && warnings.is_empty() && summary.mean == 0.0 && summary.sd == 0.0 {
            let message = format!(
                "All {} draws are 0. If they count a rare event, its probability is only known to \
                 be below {}. Run longer, or draw the event more often and weight it.",
                grouped(summary.count),
                short(3.0 / summary.count as f64, 2),
            );
            warnings.push(Warning::new(Code::NoHits, message));
        }
        let critical_value = critical_value(level, summary.degrees_of_freedom());
        Self { warnings, ..Self::bare(column, summary, critical_value) }
    }
}
