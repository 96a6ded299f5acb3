//! What the watch view reports.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;

use super::statistics::ColumnStatistics;
use super::stopping::Forecast;
use super::trace::Row;
use crate::stats::chains::{ChainSummary, QUANTILES};
use crate::stats::{Code, Warning, critical_value};
use crate::text::number::{compact, exact, grouped, short, significant, supported};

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

/// One column. An unknown figure is NaN, which JSON writes as null.
#[derive(Clone, Debug, Serialize)]
pub struct Entry {
    pub name: String,
    pub samples: u64,
    pub estimate: f64,
    pub std_error: f64,
    pub interval: [f64; 2],
    pub sd: f64,
    quantiles: BTreeMap<String, f64>,
    pub ess: f64,
    pub rhat: f64,
    pub pareto_k: f64,
    pub missing: u64,
    pub infinite: u64,
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    pub half_width: f64,
    #[serde(skip)]
    pub summary: ChainSummary,
}

impl Entry {
    /// As text: the mean, its half-width, the sd, three quantiles, the ESS, R-hat and Pareto k.
    pub fn figures(&self) -> [String; 9] {
        let fixed = |value: f64, places: usize| match value.is_nan() {
            true => "-".to_owned(),
            false => format!("{value:.places$}"),
        };
        let [low, median, high] =
            self.summary.quantiles.map(|value| supported(value, self.sd / 5.0));
        [
            supported(self.estimate, self.half_width),
            significant(self.half_width, 2),
            significant(self.sd, 3),
            low,
            median,
            high,
            compact(self.ess),
            fixed(self.rhat, 3),
            fixed(self.pareto_k, 2),
        ]
    }

    /// A key that sorts the worst column first: by its gravest warning, then by its ESS.
    pub fn soundness(&self) -> (u8, u64) {
        let rank = |warning: &Warning| u8::from(warning.code != Code::NotConverged);
        (self.warnings.iter().map(rank).min().unwrap_or(2), self.ess.abs().to_bits())
    }

    /// The entry of a column before its first draw.
    pub(super) fn pending(column: &ColumnStatistics) -> Self {
        Self::bare(column, column.chains.summary(false), f64::NAN)
    }

    fn bare(column: &ColumnStatistics, summary: ChainSummary, critical_value: f64) -> Self {
        let half_width = critical_value * summary.std_error;
        Self {
            name: column.name.clone(),
            samples: summary.count,
            estimate: summary.mean,
            std_error: summary.std_error,
            interval: [summary.mean - half_width, summary.mean + half_width],
            sd: summary.sd,
            quantiles: QUANTILES.map(exact).into_iter().zip(summary.quantiles).collect(),
            ess: summary.ess,
            rhat: summary.rhat,
            pareto_k: summary.tail.map_or(f64::NAN, |tail| tail.k),
            missing: column.missing,
            infinite: column.infinite,
            warnings: Vec::new(),
            half_width,
            summary,
        }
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
