//! The statistics of every reported column, fed a block of rows at a time.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Instant;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Entry;
use super::feed::MAX_CHAINS;
use super::roles::ColumnRoles;
use crate::error::{Error, Result};
use crate::input::Rows;
use crate::math::kernels;
use crate::stats::chains::Chains;
use crate::studies::shared::ThinnedTrace;
use crate::text::number::{exact, grouped};

/// Each column keeps every draw up to a capacity, which is its share of `SHARED_DRAWS` (16 MB).
/// The lower bound keeps the diagnostics of any usual MCMC run exact, and the upper bound keeps a
/// summary quick. A very wide table shares `MAX_DRAWS` (512 MB) instead.
const MIN_CAPACITY: usize = 100_000;
const MAX_CAPACITY: usize = 1 << 18;
const SHARED_DRAWS: usize = 1 << 21;
const MAX_DRAWS: usize = 1 << 26;
/// The most columns times chains.
const MAX_SERIES: usize = 1_000_000;
/// Columns are summarised side by side up to this many kept draws, which bounds the scratch space.
const PARALLEL_DRAWS: usize = 1 << 19;
/// The most columns summarised between two looks at the clock.
const MAX_PARALLEL_COLUMNS: usize = 64;
/// The most rows of burn-in in one block, which bounds the block's memory.
const SKIPPED_AT_ONCE: u64 = 1 << 14;

/// One reported column.
pub struct ColumnStatistics {
    pub name: String,
    pub chains: Chains,
    pub missing: u64,
    pub infinite: u64,
    /// Where the first infinite value was.
    pub first_infinite: Option<String>,
}

impl ColumnStatistics {
    /// Adds the rows `members` of a block to a chain, and counts the missing and infinite values.
    /// `log_weights` is empty if there are no weights, and `place` names a row in words.
    fn add(
        &mut self,
        chain: usize,
        members: &[usize],
        values: &[f64],
        log_weights: &[f64],
        place: impl Fn(usize) -> String,
    ) {
        if members.len() == values.len() && log_weights.is_empty() && are_finite(values) {
            return self.chains.push(chain, values, &[]);
        }
        let mut draws = Vec::with_capacity(members.len());
        let mut kept_log_weights = Vec::new();
        for &row in members {
            let log_weight = log_weights.get(row).copied();
            if values[row].is_nan() || log_weight.is_some_and(f64::is_nan) {
                self.missing += 1;
            } else if values[row].is_finite() {
                draws.push(values[row]);
                kept_log_weights.extend(log_weight);
            } else if log_weight != Some(f64::NEG_INFINITY) {
                self.infinite += 1;
                self.first_infinite.get_or_insert_with(|| place(row));
            }
        }
        self.chains.push(chain, &draws, &kept_log_weights);
    }
}

/// Where a block of rows is from.
pub struct Origin<'a> {
    pub name: &'a str,
    /// Which feed, and which run within it.
    pub key: (usize, usize),
    /// Where each column of the first table lies in these rows.
    pub places: &'a [usize],
}

pub struct Statistics {
    pub roles: ColumnRoles,
    columns: Vec<ColumnStatistics>,
    /// The last summary of each column, and the draws that it covers.
    entries: Vec<(Arc<Entry>, Option<u64>)>,
    /// The column to summarise next.
    cursor: usize,
    capacity: usize,
    skip: u64,
    level: f64,
    chain_of: FxHashMap<((usize, usize), u64), usize>,
    /// Rows seen of each chain, skipped ones included.
    pub lengths: Vec<u64>,
    pub draws: u64,
    pub divergences: u64,
    /// The explorer alone keeps a trace and computes plots.
    pub trace: Option<ThinnedTrace>,
    /// The present block, a column at a time.
    block: Vec<Vec<f64>>,
}

impl Statistics {
    pub fn new(roles: ColumnRoles, skip: u64, level: f64, with_pictures: bool) -> Self {
        let width = roles.names().count();
        let capacity =
            (SHARED_DRAWS / width).clamp(MIN_CAPACITY, MAX_CAPACITY).min(MAX_DRAWS / width);
        let column = |name: &String| ColumnStatistics {
            name: name.clone(),
            chains: Chains::new(capacity, roles.weight.is_some()),
            missing: 0,
            infinite: 0,
            first_infinite: None,
        };
        let columns: Vec<ColumnStatistics> = roles.names().map(column).collect();
        Self {
            entries: columns
                .iter()
                .map(|column| (Arc::new(Entry::pending(column)), None))
                .collect(),
            roles,
            columns,
            cursor: 0,
            capacity,
            skip,
            level,
            chain_of: FxHashMap::default(),
            lengths: Vec::new(),
            draws: 0,
            divergences: 0,
            trace: with_pictures.then(|| ThinnedTrace::new(width)),
            block: vec![Vec::new(); width],
        }
    }

    /// The most rows that the next block may have, if it is to add at most `draws` draws.
    pub fn room(&self, draws: u64) -> u64 {
        let longest = self.lengths.iter().copied().max().unwrap_or(0);
        let sure_to_be_skipped = self.skip.saturating_sub(longest).min(SKIPPED_AT_ONCE);
        draws.min(self.until_compaction()).max(sure_to_be_skipped)
    }

    /// A [`Self::room`] that is sure to hold once a block of `rows` rows has been added.
    pub fn room_after(&self, rows: u64, draws: u64) -> u64 {
        let until_compaction = match self.until_compaction().checked_sub(rows) {
            Some(0) if self.skip == 0 => Chains::compaction_interval(self.capacity) as u64,
            left => left.unwrap_or(0),
        };
        draws.saturating_sub(rows).min(until_compaction)
    }

    /// Columns are compacted at fixed counts of draws, so that no digit depends on the blocks.
    fn until_compaction(&self) -> u64 {
        let compaction_interval = Chains::compaction_interval(self.capacity) as u64;
        compaction_interval - self.draws % compaction_interval
    }

    fn chain(&mut self, origin: &Origin, label: f64, line: u64) -> Result<usize> {
        if label.is_nan() {
            return Err(Error::input(format!("line {line}: the chain is missing")));
        }
        let count = self.lengths.len();
        let chain = *self.chain_of.entry((origin.key, (label + 0.0).to_bits())).or_insert(count);
        if chain == count {
            let most = MAX_CHAINS.min(MAX_SERIES / self.columns.len());
            if count == most {
                let message =
                    format!("line {line}: more than the limit of {} chains", grouped(most as u64));
                return Err(
                    Error::input(message).with_hint("Check that --chain names the right column.")
                );
            }
            self.lengths.push(0);
        }
        Ok(chain)
    }

    /// The rows that are not skipped, by chain.
    fn group(&mut self, origin: &Origin, rows: &Rows) -> Result<Vec<(usize, Vec<usize>)>> {
        let mut groups: Vec<(usize, Vec<usize>)> = Vec::new();
        match self.roles.chain {
            None => {
                groups.push((self.chain(origin, 0.0, rows.lines()[0])?, (0..rows.len()).collect()))
            }
            Some(column) => {
                for (row, (label, &line)) in
                    rows.column(origin.places[column]).zip(rows.lines()).enumerate()
                {
                    let chain = self.chain(origin, label, line)?;
                    groups.extend((groups.len()..=chain).map(|chain| (chain, Vec::new())));
                    groups[chain].1.push(row);
                }
            }
        }
        for (chain, members) in &mut groups {
            let skipped = self.skip.saturating_sub(self.lengths[*chain]).min(members.len() as u64);
            self.lengths[*chain] += members.len() as u64;
            members.drain(..skipped as usize);
        }
        groups.retain(|(_, members)| !members.is_empty());
        Ok(groups)
    }

    /// The log weight of each row, NaN where it is missing; none without weights.
    fn log_weights(&self, origin: &Origin, rows: &Rows, kept: &[usize]) -> Result<Vec<f64>> {
        let Some((column, is_log)) = self.roles.weight else { return Ok(Vec::new()) };
        let given: Vec<f64> = rows.column(origin.places[column]).collect();
        let is_bad = |&&row: &&usize| given[row] == f64::INFINITY || (!is_log && given[row] < 0.0);
        if let Some(&row) = kept.iter().filter(is_bad).min() {
            let line = rows.lines()[row];
            let weight = exact(given[row]);
            let hint = match given[row] < 0.0 {
                true => "A weight cannot be negative. For logarithms, use --log-weight.",
                false => "If the weights overflow, write their logarithms and use --log-weight.",
            };
            return Err(
                Error::input(format!("line {line}: the weight is {weight}")).with_hint(hint)
            );
        }
        let mut logs = given.clone();
        if !is_log {
            kernels::log(&given, &mut logs);
        }
        Ok(logs)
    }

    /// Fills the block with the reported and the derived columns.
    fn compute(
        &mut self,
        origin: &Origin,
        rows: &Rows,
        kept: &[usize],
        log_weights: &[f64],
    ) -> Result<()> {
        let mut block = self.block.iter_mut();
        for (&column, values) in self.roles.reported.iter().zip(&mut block) {
            values.clear();
            values.extend(rows.column(origin.places[column]));
        }
        for derived in &self.roles.derived {
            let gather = |&column: &usize| rows.column(origin.places[column]).collect();
            let inputs: Vec<Vec<f64>> = derived.inputs.iter().map(gather).collect();
            let outputs = derived.tape.evaluate(&inputs, rows.len());
            for ((name, output), values) in derived.names.iter().zip(outputs).zip(&mut block) {
                let is_undefined = |&&row: &&usize| {
                    output[row].is_nan()
                        && inputs.iter().all(|input| !input[row].is_nan())
                        && log_weights.get(row).is_none_or(|log| log.is_finite())
                };
                if let Some(&row) = kept.iter().filter(is_undefined).min() {
                    let line = rows.lines()[row];
                    return Err(Error::run(format!("line {line}: `{name}` is not a number"))
                        .with_hint("Guard the formula, as in if(x > 0, log(x), 0)."));
                }
                *values = output;
            }
        }
        Ok(())
    }

    /// Takes in at least one row, and at most [`Self::room`].
    pub fn add(&mut self, origin: &Origin, rows: &Rows) -> Result<()> {
        let groups = self.group(origin, rows)?;
        let kept: Cow<[usize]> = match &groups[..] {
            [(_, members)] => members.into(),
            _ => groups.iter().flat_map(|(_, members)| members).copied().collect(),
        };
        let log_weights = self.log_weights(origin, rows, &kept)?;
        self.compute(origin, rows, &kept, &log_weights)?;
        for (chain, members) in &groups {
            for (column, values) in self.columns.iter_mut().zip(&self.block) {
                let place = |row: usize| format!("line {} of {}", rows.lines()[row], origin.name);
                column.add(*chain, members, values, &log_weights, place);
            }
            if let Some(trace) = &mut self.trace {
                let first = self.lengths[*chain] - members.len() as u64;
                let row = |offset: usize| {
                    self.block.iter().map(|values| values[members[offset]]).collect()
                };
                trace.offer(*chain, first, members.len(), row);
            }
        }
        if let Some(column) = self.roles.divergent {
            let flags: Vec<f64> = rows.column(origin.places[column]).collect();
            self.divergences += kept.iter().filter(|&&row| flags[row] > 0.0).count() as u64;
        }
        let is_due = kept.len() as u64 == self.until_compaction();
        self.draws += kept.len() as u64;
        if is_due {
            self.columns.par_iter_mut().for_each(|column| column.chains.compact());
        }
        Ok(())
    }

    pub fn is_stale(&self) -> bool {
        self.entries.iter().any(|(_, draws)| *draws != Some(self.draws))
    }

    /// How many columns have never been summarised.
    pub fn pending(&self) -> usize {
        self.entries.iter().filter(|(_, draws)| draws.is_none()).count()
    }

    /// Summarises columns in turn, until each is up to date or the deadline has passed.
    pub fn refresh(&mut self, deadline: Option<Instant>) {
        let width = self.columns.len();
        let draws = self.draws;
        let together = (PARALLEL_DRAWS / (draws as usize).clamp(1, self.capacity))
            .clamp(1, MAX_PARALLEL_COLUMNS);
        let level = self.level;
        let with_pictures = self.trace.is_some();
        let is_alone = width == 1;
        let mut visited = 0;
        while visited < width {
            let range = self.cursor..width.min(self.cursor + together);
            visited += range.len();
            self.cursor = range.end % width;
            (self.entries[range.clone()].par_iter_mut().zip(&self.columns[range]))
                .filter(|((_, covered), _)| *covered != Some(draws))
                .for_each(|(entry, column)| {
                    *entry =
                        (Arc::new(Entry::of(column, level, with_pictures, is_alone)), Some(draws));
                });
            if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                break;
            }
        }
    }

    pub fn entries(&self) -> Vec<Arc<Entry>> {
        self.entries.iter().map(|(entry, _)| Arc::clone(entry)).collect()
    }
}

/// Without an early exit, so that it vectorises.
fn are_finite(values: &[f64]) -> bool {
    values.iter().fold(true, |all, value| all & value.is_finite())
}
