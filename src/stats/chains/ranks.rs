//! Sorts draws once, for their quantiles, their tails and the normal scores of their ranks.

use std::cell::RefCell;
use std::hint::select_unpredictable;

use crate::math::kernels;
use crate::stats::order::Squeeze;

/// Blom's (1958) offset, which makes normal scores close to the expected order statistics.
const BLOM_OFFSET: f64 = 0.375;
/// The draws whose quartiles place the keys. A rough spread does, since keys are plentiful.
const PILOT_DRAWS: usize = 24;
/// A key has about this many bits more than it takes to number the draws, so that few share one.
const SPARE_BITS: u32 = 7;
/// A key is two digits. With more bits in one, a pass would write to more places than stay in cache.
const MAX_DIGIT_BITS: u32 = 12;
/// While they are sorted, the draws are keys above positions of this many bits.
const POSITION_BITS: u32 = u32::BITS;

thread_local! {
    /// The scores for the last count of draws. The columns of a table mostly share one count.
    static SCORES: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

/// Finite draws in rising order, each with its original position.
pub struct Ranked {
    values: Vec<f64>,
    positions: Vec<u32>,
}

impl Ranked {
    /// A radix sort on each draw's bucket leaves only short runs to compare. On a thousand draws
    /// that is several times as fast as the standard library's sort.
    pub fn of(draws: &[f64]) -> Self {
        let mut keyed = by_bucket(draws);
        // Adding zero turns -0 into 0, so that tied draws have the same bits.
        let value_of = |item: &u64| draws[*item as u32 as usize] + 0.0;
        let mut values = Vec::from_iter(keyed.iter().map(value_of));
        let mut end = 0;
        while let Some(ahead) = values[end..].array_windows().position(|[a, b]| a > b) {
            let index = end + ahead;
            let key = keyed[index] >> POSITION_BITS;
            let is_in_run = |item: &&u64| **item >> POSITION_BITS == key;
            let start = index - keyed[..index].iter().rev().take_while(is_in_run).count();
            end = index + keyed[index..].iter().take_while(is_in_run).count();
            let run = &mut keyed[start..end];
            run.sort_unstable_by(|a, b| value_of(a).total_cmp(&value_of(b)));
            values[start..].iter_mut().zip(&*run).for_each(|(value, item)| *value = value_of(item));
        }
        Self { values, positions: keyed.iter().map(|&item| item as u32).collect() }
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The ranks of the distances from the median. There must be a draw.
    pub fn folded(&self) -> Self {
        let count = self.values.len();
        let median = self.values[(count - 1) / 2].midpoint(self.values[count / 2]);
        // Each step waits for the comparison before it, which is quicker on integers. The bits of
        // distances are in the same order as the distances.
        let distances = Vec::from_iter(self.values.iter().map(|x| (x - median).abs().to_bits()));
        let mut folded = Self { values: vec![0.0; count], positions: vec![0; count] };
        let mut low = 0;
        let mut high = count - 1;
        // The farthest draw that is left is always at one end or the other.
        for (value, position) in folded.values.iter_mut().zip(&mut folded.positions).rev() {
            let is_low = distances[low] > distances[high];
            let farthest = select_unpredictable(is_low, low, high);
            *value = f64::from_bits(distances[farthest]);
            *position = self.positions[farthest];
            low += usize::from(is_low);
            high = high.wrapping_sub(usize::from(!is_low));
        }
        folded
    }

    /// The normal score of each draw's rank, in the original order. Ties share their mean rank.
    pub fn normal_scores(&self) -> Vec<f64> {
        let count = self.values.len();
        // Every rejected move makes a tie, too often and too irregularly for a branch.
        let mut lasts = vec![0; count];
        let mut ties = Ties::default();
        for (rank, (last, value)) in lasts.iter_mut().zip(&self.values).enumerate().rev() {
            *last = ties.first_seen(*value, rank) as u32;
        }
        let mut scores = vec![0.0; count];
        SCORES.with_borrow_mut(|table| {
            if table.len() + 1 != 2 * count {
                *table = scores_of_half_ranks(count);
            }
            let table = table.as_slice();
            let scores = scores.as_mut_slice();
            let mut ties = Ties::default();
            let draws = self.values.iter().zip(&self.positions).zip(&lasts);
            for (rank, ((value, &position), &last)) in draws.enumerate() {
                scores[position as usize] = table[ties.first_seen(*value, rank) + last as usize];
            }
        });
        scores
    }
}

/// The present run of equal values, in a walk along sorted ones.
struct Ties {
    bits: u64,
    rank: usize,
}

impl Default for Ties {
    fn default() -> Self {
        Self { bits: f64::NAN.to_bits(), rank: 0 }
    }
}

impl Ties {
    /// Steps to the `value` at `rank`, and gives the rank at which the walk first met that value.
    fn first_seen(&mut self, value: f64, rank: usize) -> usize {
        self.rank = select_unpredictable(value.to_bits() == self.bits, self.rank, rank);
        self.bits = value.to_bits();
        self.rank
    }
}

/// A key and a position for each draw, sorted by key. Keys never fall as the draws rise.
fn by_bucket(draws: &[f64]) -> Vec<u64> {
    let bits = ((draws.len().max(1).ilog2() + SPARE_BITS) / 2).min(MAX_DIGIT_BITS);
    let radix = 1 << bits;
    let digit = |item: u64, place: u32| (item >> (POSITION_BITS + place * bits)) as usize % radix;
    let mut keyed = vec![0; draws.len()];
    Squeeze::suiting(draws, PILOT_DRAWS).apply(draws, radix * radix, &mut keyed);
    let mut low_starts = vec![0u32; radix];
    let mut high_starts = vec![0u32; radix];
    for (position, item) in (0..).zip(&mut keyed) {
        *item = *item << POSITION_BITS | position;
        low_starts[digit(*item, 0)] += 1;
        high_starts[digit(*item, 1)] += 1;
    }
    let mut dealt = vec![0; draws.len()];
    for (place, mut starts) in (0..).zip([low_starts, high_starts]) {
        let mut total = 0;
        starts.iter_mut().for_each(|count| total += std::mem::replace(count, total));
        for &item in &keyed {
            let start = &mut starts[digit(item, place)];
            dealt[*start as usize] = item;
            *start += 1;
        }
        std::mem::swap(&mut keyed, &mut dealt);
    }
    keyed
}

/// The normal scores of the ranks 1, 1.5, 2 and so on, among `count` draws.
fn scores_of_half_ranks(count: usize) -> Vec<f64> {
    let level = |half: u32| {
        (1.0 + f64::from(half) / 2.0 - BLOM_OFFSET) / (count as f64 + 1.0 - 2.0 * BLOM_OFFSET)
    };
    let levels: Vec<f64> = (0..count as u32).map(level).collect();
    let mut scores = vec![0.0; 2 * count - 1];
    let (lower, upper) = scores.split_at_mut(count);
    kernels::normal_quantile(&levels, lower);
    upper.iter_mut().rev().zip(lower).for_each(|(upper, lower)| *upper = -*lower);
    scores
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn draws() -> impl Strategy<Value = Vec<f64>> {
        let wild = prop::num::f64::NORMAL | prop::num::f64::SUBNORMAL | prop::num::f64::ZERO;
        let tied = (-3..3).prop_map(f64::from);
        prop_oneof![
            prop::collection::vec(wild, 1..300),
            prop::collection::vec(prop_oneof![tied, -1e-3..1e-3], 1..300),
        ]
    }

    proptest! {
        #[test]
        fn the_order_is_that_of_the_standard_sort(draws in draws()) {
            let ranked = Ranked::of(&draws);
            let found = Vec::from_iter(ranked.positions.iter().map(|&at| draws[at as usize]));
            prop_assert_eq!(ranked.values(), found);
            let mut sorted = draws.clone();
            sorted.sort_by(f64::total_cmp);
            prop_assert_eq!(ranked.values(), &sorted[..]);
            let median = sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2]);
            let mut distances: Vec<f64> = draws.iter().map(|x| (x - median).abs()).collect();
            distances.sort_by(f64::total_cmp);
            prop_assert_eq!(ranked.folded().values, distances);
        }

        #[test]
        fn ties_share_the_score_of_their_mean_rank(draws in draws()) {
            let table = scores_of_half_ranks(draws.len());
            for (draw, score) in draws.iter().zip(Ranked::of(&draws).normal_scores()) {
                let below = draws.iter().filter(|other| *other < draw).count();
                let up_to = draws.iter().filter(|other| *other <= draw).count();
                prop_assert_eq!(score, table[below + up_to - 1]);
            }
        }
    }
}
