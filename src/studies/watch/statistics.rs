//! The statistics of every reported column, fed a block of rows at a time.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Instant;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Entry;
use super::column::{ColumnStatistics, Group};
use super::feed::MAX_CHAINS;
use super::roles::ColumnRoles;
use super::walkers::Walkers;
use super::weights::Weighting;
use crate::error::{Error, Result};
use crate::input::Rows;
use crate::math::kernels;
use crate::stats::chains::Chains;
use crate::stats::{Code, Warning};
use crate::studies::shared::{Row, ThinnedTrace};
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
    /// Rows seen of each sequence, skipped ones included. A sequence is a file, or the rows with
    /// one label. It is a chain, unless it interleaves walkers.
    pub lengths: Vec<u64>,
    pub walkers: Walkers,
    pub draws: u64,
    pub divergences: u64,
    /// The explorer alone keeps a trace and computes plots.
    pub trace: Option<ThinnedTrace>,
    /// The present block, a column at a time.
    block: Vec<Vec<f64>>,
}

impl Statistics {
    pub fn new(
        roles: ColumnRoles,
        skip: u64,
        walkers: Option<usize>,
        level: f64,
        with_pictures: bool,
    ) -> Self {
        let width = roles.names().count();
        let capacity =
            (SHARED_DRAWS / width).clamp(MIN_CAPACITY, MAX_CAPACITY).min(MAX_DRAWS / width);
        // The order of an integrator's points comes from its method, and not from a chain.
        let is_design = roles.weight.as_ref().is_some_and(|weight| weight.is_design);
        let walkers = walkers.or(is_design.then_some(1));
        let column = |(index, name): (usize, &String)| {
            let is_weighted = roles.weight.is_some() && !roles.is_integrand(index);
            let chains = Chains::new(capacity, is_weighted);
            let chains = if is_design { chains.unordered() } else { chains };
            ColumnStatistics::new(name.clone(), chains, walkers.is_none())
        };
        let columns: Vec<ColumnStatistics> = roles.names().enumerate().map(column).collect();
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
            walkers: walkers.map_or(Walkers::Unknown(0), Walkers::Settled),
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

    pub fn chain_count(&self) -> usize {
        self.lengths.iter().map(|&length| length.min(self.walkers.count() as u64) as usize).sum()
    }

    fn max_chains(&self) -> usize {
        MAX_CHAINS.min(MAX_SERIES / self.columns.len())
    }

    /// The index of the sequence that a row with this label belongs to.
    fn sequence(&mut self, origin: &Origin, label: f64, line: u64) -> Result<usize> {
        if label.is_nan() {
            return Err(Error::input(format!("line {line}: the chain is missing")));
        }
        let count = self.lengths.len();
        let chain = *self.chain_of.entry((origin.key, (label + 0.0).to_bits())).or_insert(count);
        if chain == count {
            let most = self.max_chains();
            if (count + 1) * self.walkers.count() > most {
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

    /// The rows that are not skipped, by sequence.
    fn group(&mut self, origin: &Origin, rows: &Rows) -> Result<Vec<Group>> {
        let mut groups: Vec<Group> = Vec::new();
        let new_group = |chain, members| Group { chain, first: 0, members };
        match self.roles.chain {
            None => {
                let sequence = self.sequence(origin, 0.0, rows.lines()[0])?;
                groups.push(new_group(sequence, (0..rows.len()).collect()));
            }
            Some(column) => {
                for (row, (label, &line)) in
                    rows.column(origin.places[column]).zip(rows.lines()).enumerate()
                {
                    let sequence = self.sequence(origin, label, line)?;
                    groups.extend((groups.len()..=sequence).map(|new| new_group(new, Vec::new())));
                    groups[sequence].members.push(row);
                }
            }
        }
        for Group { chain, first, members } in &mut groups {
            let length = &mut self.lengths[*chain];
            let skipped = self.skip.saturating_sub(*length).min(members.len() as u64);
            *first = *length + skipped;
            *length += members.len() as u64;
            members.drain(..skipped as usize);
        }
        groups.retain(|group| !group.members.is_empty());
        Ok(groups)
    }

    /// The log weight of each row, NaN where it is missing; none without weights.
    fn log_weights(&self, origin: &Origin, rows: &Rows, kept: &[usize]) -> Result<Vec<f64>> {
        let Some(Weighting { column, is_log, is_design, .. }) = self.roles.weight else {
            return Ok(Vec::new());
        };
        let mut given: Vec<f64> = rows.column(origin.places[column]).collect();
        if is_design && !is_log {
            // A range that runs downwards gives an integrator's points negative weights.
            given.iter_mut().for_each(|weight| *weight = weight.abs());
        }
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
        for (index, (&column, values)) in self.roles.reported.iter().zip(&mut block).enumerate() {
            values.clear();
            values.extend(rows.column(origin.places[column]));
            if let Some(weight) =
                self.roles.weight.as_ref().filter(|_| self.roles.is_integrand(index))
            {
                // An integrand need not be defined where its weight is zero.
                for (value, weight) in
                    values.iter_mut().zip(rows.column(origin.places[weight.column]))
                {
                    *value = if weight == 0.0 { 0.0 } else { *value * weight };
                }
            }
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
            [only] => (&only.members).into(),
            _ => groups.iter().flat_map(|group| &group.members).copied().collect(),
        };
        let log_weights = self.log_weights(origin, rows, &kept)?;
        self.compute(origin, rows, &kept, &log_weights)?;
        for group in &groups {
            let walkers = self.walkers.split(group);
            let chains = walkers.as_deref().unwrap_or(std::slice::from_ref(group));
            for (index, (column, values)) in self.columns.iter_mut().zip(&self.block).enumerate() {
                let place = |row: usize| format!("line {} of {}", rows.lines()[row], origin.name);
                let log_weights = if self.roles.is_integrand(index) { &[] } else { &*log_weights };
                chains.iter().for_each(|chain| column.add(chain, values, log_weights, place));
            }
            if let Some(trace) = &mut self.trace {
                let row = |offset: usize| {
                    self.block.iter().map(|values| values[group.members[offset]]).collect()
                };
                trace.offer(group.chain, group.first, group.members.len(), row);
            }
        }
        if let Some(column) = self.roles.divergent {
            let flags: Vec<f64> = rows.column(origin.places[column]).collect();
            self.divergences += kept.iter().filter(|&&row| flags[row] > 0.0).count() as u64;
        }
        let is_due = kept.len() as u64 == self.until_compaction();
        self.draws += kept.len() as u64;
        if is_due
            && self.draws > self.capacity as u64
            && matches!(self.walkers, Walkers::Unknown(_))
        {
            // Batches cannot be taken apart, so this is the last chance.
            self.look_for_walkers();
            self.walkers.settle();
            self.columns.iter_mut().for_each(|column| column.gaps = None);
        }
        if is_due {
            self.columns.par_iter_mut().for_each(|column| column.chains.compact());
        }
        Ok(())
    }

    fn look_for_walkers(&mut self) {
        let most = self.max_chains() / self.lengths.len().max(1);
        self.walkers = Walkers::detect(&self.columns, self.draws, most);
        let walkers = self.walkers;
        let first = self.skip;
        if walkers.count() > 1 {
            self.columns.par_iter_mut().for_each(|column| column.deal(walkers, first));
        }
        if !matches!(walkers, Walkers::Unknown(_)) {
            self.entries.iter_mut().for_each(|(_, covered)| *covered = None);
        }
    }

    /// The warnings that hold for every column.
    fn shared_warnings(&self) -> Vec<Warning> {
        let divergent = (self.divergences > 0).then(|| {
            let message = format!(
                "{} of the {} transitions diverged, which can bias every column. Raise \
                 adapt_delta, or reparameterise the model.",
                grouped(self.divergences),
                grouped(self.draws),
            );
            Warning::new(Code::Divergent, message)
        });
        divergent.into_iter().chain(self.walkers.warning()).collect()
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
        // The screen is refreshed often, so there the search waits for half as many draws again.
        if let Walkers::Unknown(searched) = self.walkers
            && draws > searched + deadline.map_or(0, |_| searched / 2)
        {
            self.look_for_walkers();
        }
        let shared_warnings = self.shared_warnings();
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
                    let mut new = Entry::of(column, level, with_pictures, is_alone);
                    new.warnings.extend_from_slice(&shared_warnings);
                    *entry = (Arc::new(new), Some(draws));
                });
            if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                break;
            }
        }
    }

    /// The rows of the trace, each with its chain and its position in that.
    pub fn trace_rows(&self) -> Vec<Row> {
        let of_walker = |row: &Row| Row {
            chain: self.walkers.chain(row.chain, row.position),
            position: row.position / self.walkers.count() as u64,
            values: Arc::clone(&row.values),
        };
        self.trace.iter().flat_map(|trace| &trace.rows).map(of_walker).collect()
    }

    /// The last summaries. A counter has no mean to settle on, which is no fault beside a column
    /// of draws.
    pub fn entries(&self) -> Vec<Arc<Entry>> {
        let entries = || self.entries.iter().map(|(entry, _)| entry);
        let has_draws = entries().any(|entry| !entry.summary.is_counter);
        let excused = |entry: &Arc<Entry>| match has_draws && entry.summary.is_counter {
            true => Arc::new(entry.without_warnings()),
            false => Arc::clone(entry),
        };
        entries().map(excused).collect()
    }
}
