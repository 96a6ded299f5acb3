//! Cumulative weights in fixed point, measured in offspring.
//!
//! Each entry owns an interval whose length is its expected number of offspring. The total is exactly
//! L, every position lies below it, and an entry of zero weight has an empty interval. So no rounding
//! can pick an index out of range or an entry of zero weight, as it can with a sum of floats.

use super::Weights;

/// One offspring.
pub const ONE: u128 = 1 << 64;
/// An expected count this close to a whole number, relatively, is that number: 49 weights of
/// 0.1 must each keep their one offspring.
const SNAP: f64 = 1e-12;

#[derive(Clone, Debug)]
pub struct CumulativeWeights {
    /// Entry i owns the positions from `edges[i]` up to but not including `edges[i + 1]`.
    edges: Vec<u128>,
}

impl CumulativeWeights {
    pub fn new(weights: &Weights, offspring: u32) -> Self {
        let length = |share: &f64| {
            let expected = share * f64::from(offspring);
            let whole = expected.round();
            let snapped = if (expected - whole).abs() <= SNAP * whole { whole } else { expected };
            (snapped * ONE as f64) as u128
        };
        let mut lengths: Vec<u128> = weights.shares().iter().map(length).collect();
        // What rounding left over goes to lengths that are not whole, the longest first, and never
        // takes one past a whole number. It is far less than one offspring, so there is room.
        let mut excess =
            lengths.iter().sum::<u128>() as i128 - (u128::from(offspring) * ONE) as i128;
        let longest =
            (0..lengths.len()).filter(|&i| fraction(lengths[i]) > 0).max_by_key(|&i| lengths[i]);
        for index in longest.into_iter().chain(0..lengths.len()) {
            if let part @ 1.. = fraction(lengths[index]) as i128 {
                let taken = excess.clamp(part - ONE as i128, part);
                lengths[index] = (lengths[index] as i128 - taken) as u128;
                excess -= taken;
            }
        }
        Self::of_lengths(lengths)
    }

    fn of_lengths(lengths: impl IntoIterator<Item = u128>) -> Self {
        let tops = lengths.into_iter().scan(0, |top, length| {
            *top += length;
            Some(*top)
        });
        Self { edges: [0].into_iter().chain(tops).collect() }
    }

    /// The cumulative sums of what each entry has left after its whole offspring.
    pub(super) fn remainders(&self) -> Self {
        Self::of_lengths(self.lengths().map(fraction))
    }

    pub fn entries(&self) -> usize {
        self.edges.len() - 1
    }

    /// The number of offspring that it shares out.
    pub fn total(&self) -> u32 {
        (self.edges[self.entries()] / ONE) as u32
    }

    /// The share of the total that lies below `entry`.
    pub fn share_below(&self, entry: usize) -> f64 {
        self.edges[entry] as f64 / self.edges[self.entries()].max(1) as f64
    }

    pub(super) fn edges(&self) -> &[u128] {
        &self.edges
    }

    pub(super) fn lengths(&self) -> impl Iterator<Item = u128> {
        self.edges.array_windows().map(|[bottom, top]| top - bottom)
    }

    /// The entry that owns `position`, looking upwards from entry `from`.
    #[inline]
    pub(super) fn find_from(&self, mut from: usize, position: u128) -> usize {
        while self.edges[from + 1] <= position {
            from += 1;
        }
        from
    }
}

pub(super) fn fraction(position: u128) -> u128 {
    position % ONE
}
