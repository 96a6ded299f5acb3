//! Walkers: chains whose draws are interleaved row by row.

use super::column::{ColumnStatistics, Group};
use crate::stats::chains::interleaved_chains;
use crate::stats::{Code, Warning};
use crate::text::number::grouped;

/// The columns that are examined. Each of a walker's columns shows the period, so a few suffice.
const EXAMINED_COLUMNS: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Walkers {
    /// None showed in this many draws, and more draws may yet show them.
    Unknown(u64),
    /// This many take turns. It is 1 if the rows are not interleaved.
    Settled(usize),
    Detected(usize),
    /// More were detected than the limit on chains, so they cannot be told apart.
    TooMany(usize),
}

impl Walkers {
    /// The number of chains that the rows are dealt among.
    pub fn count(self) -> usize {
        match self {
            Self::Settled(count) | Self::Detected(count) => count,
            Self::Unknown(_) | Self::TooMany(_) => 1,
        }
    }

    /// The chain that the row at `position` in `sequence` belongs to.
    pub fn chain(self, sequence: usize, position: u64) -> usize {
        sequence * self.count() + (position % self.count() as u64) as usize
    }

    /// The rows of each walker among those of a sequence, if it has several.
    pub fn split(self, sequence: &Group) -> Option<Vec<Group>> {
        let count = self.count();
        let walker = |offset: usize| {
            let first = sequence.first + offset as u64;
            let members = sequence.members[offset..].iter().step_by(count).copied().collect();
            Group { chain: self.chain(sequence.chain, first), first, members }
        };
        (count > 1).then(|| (0..count.min(sequence.members.len())).map(walker).collect())
    }

    /// Ends the search.
    pub fn settle(&mut self) {
        if let Self::Unknown(_) = self {
            *self = Self::Settled(1);
        }
    }

    /// Looks for up to `most` walkers in `draws` rows.
    pub fn detect(columns: &[ColumnStatistics], draws: u64, most: usize) -> Self {
        let whole = columns.iter().filter(|column| column.missing + column.infinite == 0);
        let samples = whole.filter_map(|column| column.chains.periodicity_sample());
        match samples.take(EXAMINED_COLUMNS).find_map(interleaved_chains) {
            Some(count) if count <= most => Self::Detected(count),
            Some(count) => Self::TooMany(count),
            None => Self::Unknown(draws),
        }
    }

    pub fn note(self, has_skip: bool) -> Option<String> {
        let Self::Detected(count) = self else { return None };
        let advice = match has_skip {
            true => format!("--skip counts rows, unless you pass --walkers {count}."),
            false => "If they are not, pass --walkers 1.".to_owned(),
        };
        Some(format!(
            "Each row resembles the one {count} rows above, so the rows are read as {count} \
             interleaved walkers, a chain each. {advice}"
        ))
    }

    pub fn warning(self) -> Option<Warning> {
        let Self::TooMany(count) = self else { return None };
        let message = format!(
            "The rows seem to interleave {} walkers, which is too many to treat as chains, so the \
             error bar is too narrow. Write the mean over the walkers at each step, or one walker \
             after another.",
            grouped(count as u64),
        );
        Some(Warning::new(Code::Autocorrelated, message))
    }
}
