//! Whole rows, evenly spaced along each chain, for traces and scatter plots.

use std::sync::Arc;

/// The values held over all columns, which keeps a snapshot near 8 MB.
const VALUES: usize = 1 << 20;
/// Fewer rows make no picture, and more only fill a panel's dots.
const MIN_ROWS: usize = 100;
const MAX_ROWS: usize = 1600;

#[derive(Clone, Debug)]
pub struct Row {
    pub chain: usize,
    /// Its place in its chain, from 0, with the skipped draws counted.
    pub position: u64,
    /// One for each column of the results.
    pub values: Arc<[f64]>,
}

pub struct ThinnedTrace {
    pub rows: Vec<Row>,
    capacity: usize,
    /// Rows are kept at positions that are this far apart. It is a power of 3, so that it seldom
    /// aliases with a cycle in the draws.
    stride: u64,
}

impl ThinnedTrace {
    pub fn new(columns: usize) -> Self {
        Self { rows: Vec::new(), capacity: (VALUES / columns).clamp(MIN_ROWS, MAX_ROWS), stride: 1 }
    }

    /// Offers `count` rows of a chain, from `first` on; `values` gives the one at an offset.
    pub fn offer(
        &mut self,
        chain: usize,
        first: u64,
        count: usize,
        values: impl Fn(usize) -> Arc<[f64]>,
    ) {
        let mut position = first;
        // Position 0 is kept only at first, or many chains could never be thinned enough.
        let next = |position: u64, stride: u64| (position + 1).next_multiple_of(stride) - 1;
        while next(position, self.stride) < first + count as u64 {
            position = next(position, self.stride);
            self.rows.push(Row { chain, position, values: values((position - first) as usize) });
            if self.rows.len() > self.capacity {
                self.stride *= 3;
                self.rows.retain(|row| next(row.position, self.stride) == row.position);
            }
            position += 1;
        }
    }
}
