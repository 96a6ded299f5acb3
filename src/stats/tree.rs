//! Merges numbered pieces along a fixed binary tree, so that the result has the same bits
//! however the pieces were shared among threads or shards.

use serde::{Deserialize, Serialize};

/// A summary that can take in the summary of the pieces after it.
pub trait Merge: Clone {
    fn merge(&mut self, later: &Self);
}

/// The summary of the 2^`level` pieces from `start` on.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Subtree<T> {
    start: u64,
    level: u32,
    summary: T,
}

/// The largest whole subtrees of the pieces so far: a few dozen, however many pieces there are.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tree<T>(Vec<Subtree<T>>);

impl<T> Default for Tree<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Merge> Tree<T> {
    /// Adds the piece numbered `index`, which must come after those that are there.
    pub fn push(&mut self, index: u64, summary: T) {
        self.graft(Subtree { start: index, level: 0, summary });
    }

    /// Adds the pieces of `later`.
    pub fn append(&mut self, later: Self) {
        later.0.into_iter().for_each(|subtree| self.graft(subtree));
    }

    fn graft(&mut self, mut right: Subtree<T>) {
        while let Some(mut left) = self.0.pop_if(|left| {
            left.level == right.level
                && 1u64.checked_shl(left.level) == Some(left.start ^ right.start)
        }) {
            left.summary.merge(&right.summary);
            left.level += 1;
            right = left;
        }
        self.0.push(right);
    }

    pub fn summaries(&self) -> impl Iterator<Item = &T> {
        self.0.iter().map(|subtree| &subtree.summary)
    }

    pub fn total(&self) -> Option<T> {
        let mut summaries = self.summaries();
        let mut total = summaries.next()?.clone();
        summaries.for_each(|later| total.merge(later));
        Some(total)
    }
}
