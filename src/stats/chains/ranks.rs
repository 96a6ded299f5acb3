//! Sorts draws once, for their quantiles, their tails and the normal scores of their ranks.

use std::cell::RefCell;
use std::hint::select_unpredictable;

use crate::math::kernels;
use crate::stats::moments::Column;

/// Blom's (1958) offset, which makes normal scores close to the expected order statistics.
const BLOM_OFFSET: f64 = 0.375;

thread_local! {
    /// The scores for the last count of draws. The columns of a table mostly share one count.
    static SCORES: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

/// Finite draws in rising order, each with its original position.
pub struct Ranked(Vec<(f64, u32)>);

impl Ranked {
    /// A radix sort on each draw's place within the range leaves only short runs to compare. On a
    /// thousand draws that is several times as fast as the standard library's sort.
    pub fn of(draws: &[f64]) -> Self {
        let keys = coarse_keys(draws);
        let mut starts = [[0u32; 256]; 2];
        for key in &keys {
            let [low, high] = key.to_le_bytes();
            starts[0][usize::from(low)] += 1;
            starts[1][usize::from(high)] += 1;
        }
        for counts in &mut starts {
            let mut total = 0;
            counts.iter_mut().for_each(|count| total += std::mem::replace(count, total));
        }
        let mut next_place = |byte: usize, key: u16| {
            let start = &mut starts[byte][usize::from(key.to_le_bytes()[byte])];
            *start += 1;
            *start as usize - 1
        };
        let mut by_low_byte = vec![0; draws.len()];
        for (position, &key) in keys.iter().enumerate() {
            by_low_byte[next_place(0, key)] = position as u32;
        }
        let mut order = vec![(0.0, 0); draws.len()];
        for position in by_low_byte {
            order[next_place(1, keys[position as usize])] = (draws[position as usize], position);
        }
        let mut index = 1;
        while index < order.len() {
            if order[index - 1].0 > order[index].0 {
                let key = keys[order[index].1 as usize];
                let is_in_run = |(_, position): &&(f64, u32)| keys[*position as usize] == key;
                let start = index - order[..index].iter().rev().take_while(is_in_run).count();
                index += order[index..].iter().take_while(is_in_run).count();
                order[start..index].sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            }
            index += 1;
        }
        Self(order)
    }

    pub fn values(&self) -> Vec<f64> {
        self.0.iter().map(|&(value, _)| value).collect()
    }

    /// The ranks of the distances from the median. There must be a draw.
    pub fn folded(&self) -> Self {
        let order = &self.0;
        let count = order.len();
        let median = order[(count - 1) / 2].0.midpoint(order[count / 2].0);
        // The farthest draw that is left is always at one end or the other.
        let mut folded = vec![(0.0, 0); count];
        let mut low = 0;
        let mut high = count - 1;
        for slot in folded.iter_mut().rev() {
            let is_low = median - order[low].0 > order[high].0 - median;
            let (value, position) = order[select_unpredictable(is_low, low, high)];
            *slot = ((value - median).abs(), position);
            low += usize::from(is_low);
            high = high.wrapping_sub(usize::from(!is_low));
        }
        Self(folded)
    }

    /// The normal score of each draw's rank, in the original order. Ties share their mean rank.
    pub fn normal_scores(&self) -> Vec<f64> {
        let count = self.0.len();
        let mut scores = vec![0.0; count];
        SCORES.with_borrow_mut(|table| {
            if table.len() + 1 != 2 * count {
                *table = scores_of_half_ranks(count);
            }
            for (&(_, position), score) in self.0.iter().zip(table.iter().step_by(2)) {
                scores[position as usize] = *score;
            }
            // Ties are rare in most columns, so they are mended afterwards.
            let mut start = 0;
            while let Some(ahead) =
                self.0[start..].windows(2).position(|pair| pair[0].0 == pair[1].0)
            {
                start += ahead;
                let tied = self.0[start].0;
                let end = start + self.0[start..].iter().take_while(|next| next.0 == tied).count();
                for &(_, position) in &self.0[start..end] {
                    scores[position as usize] = table[start + end - 1];
                }
                start = end;
            }
        });
        scores
    }
}

/// Keys that never fall as the draws rise.
fn coarse_keys(draws: &[f64]) -> Vec<u16> {
    let extent = Column::new(draws, 0.0).extent;
    // Halves keep the range finite.
    let least = extent.min / 2.0;
    let scale = f64::from(u16::MAX) / (extent.max / 2.0 - least);
    draws.iter().map(|draw| ((draw / 2.0 - least) * scale) as u16).collect()
}

/// The normal scores of the ranks 1, 1.5, 2 and so on, among `count` draws.
fn scores_of_half_ranks(count: usize) -> Vec<f64> {
    let level = |half: usize| {
        (1.0 + half as f64 / 2.0 - BLOM_OFFSET) / (count as f64 + 1.0 - 2.0 * BLOM_OFFSET)
    };
    let levels: Vec<f64> = (0..2 * count - 1).map(level).collect();
    let mut scores = vec![0.0; levels.len()];
    kernels::normal_quantile(&levels, &mut scores);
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
            prop_assert!(ranked.0.iter().all(|&(value, at)| draws[at as usize] == value));
            let mut sorted = draws.clone();
            sorted.sort_by(f64::total_cmp);
            prop_assert_eq!(ranked.values(), &sorted[..]);
            let median = sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2]);
            let mut distances: Vec<f64> = draws.iter().map(|x| (x - median).abs()).collect();
            distances.sort_by(f64::total_cmp);
            prop_assert_eq!(ranked.folded().values(), distances);
        }
    }
}
