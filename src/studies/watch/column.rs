//! The draws of one reported column, and the count of those that were left out.

use super::walkers::Walkers;
use crate::stats::chains::Chains;

pub struct ColumnStatistics {
    pub name: String,
    pub chains: Chains,
    pub missing: u64,
    pub infinite: u64,
    /// Where the first infinite value was.
    pub first_infinite: Option<String>,
    /// The chain and the position of each row that was left out, as long as the rows may yet have
    /// to be dealt out among walkers.
    pub gaps: Option<Vec<(usize, u64)>>,
}

/// The rows of a block that belong to one chain.
pub struct Group {
    pub chain: usize,
    /// The position of the first of them in its sequence of rows.
    pub first: u64,
    pub members: Vec<usize>,
}

impl ColumnStatistics {
    pub fn new(name: String, chains: Chains, keeps_gaps: bool) -> Self {
        let gaps = keeps_gaps.then(Vec::new);
        Self { name, chains, missing: 0, infinite: 0, first_infinite: None, gaps }
    }

    /// Adds a group's rows of a block, and counts the missing and infinite values. `log_weights`
    /// is empty if there are no weights, and `place` names a row in words.
    pub fn add(
        &mut self,
        group: &Group,
        values: &[f64],
        log_weights: &[f64],
        place: impl Fn(usize) -> String,
    ) {
        if group.members.len() == values.len() && log_weights.is_empty() && are_finite(values) {
            return self.chains.push(group.chain, values, &[]);
        }
        let mut draws = Vec::with_capacity(group.members.len());
        let mut kept_log_weights = Vec::new();
        for (position, &row) in (group.first..).zip(&group.members) {
            let log_weight = log_weights.get(row).copied();
            if values[row].is_nan() || log_weight.is_some_and(f64::is_nan) {
                self.missing += 1;
            } else if values[row].is_finite() {
                draws.push(values[row]);
                kept_log_weights.extend(log_weight);
                continue;
            } else if log_weight != Some(f64::NEG_INFINITY) {
                self.infinite += 1;
                self.first_infinite.get_or_insert_with(|| place(row));
            }
            self.gaps.iter_mut().for_each(|gaps| gaps.push((group.chain, position)));
        }
        self.chains.push(group.chain, &draws, &kept_log_weights);
    }

    /// Deals the draws so far, which start at position `first`, out among `walkers`.
    pub fn deal(&mut self, walkers: Walkers, first: u64) {
        let mut gaps = self.gaps.take().unwrap_or_default();
        gaps.sort_unstable();
        let gaps = &gaps;
        self.chains.deal(|sequence| {
            (first..)
                .filter(move |&position| gaps.binary_search(&(sequence, position)).is_err())
                .map(move |position| walkers.chain(sequence, position))
        });
    }
}

/// Without an early exit, so that it vectorises.
fn are_finite(values: &[f64]) -> bool {
    values.iter().fold(true, |all, value| all & value.is_finite())
}
