//! Order statistics of the first draws of a quantity.

use rayon::slice::ParallelSliceMut;

/// At most this many draws are kept, so that memory does not grow with the samples.
const MAX_KEPT: usize = 1 << 20;

/// The first draws of a quantity. They are sorted only when asked for.
#[derive(Default)]
pub struct OrderStatistics {
    draws: Vec<f64>,
    /// How many of them are in order.
    sorted: usize,
}

impl OrderStatistics {
    pub fn extend(&mut self, draws: &[f64]) {
        self.draws.extend_from_slice(&draws[..draws.len().min(MAX_KEPT - self.draws.len())]);
    }

    /// The draws in increasing order.
    pub fn sorted(&mut self) -> &[f64] {
        if self.sorted < self.draws.len() {
            sort(&mut self.draws[self.sorted..]);
            if self.sorted > 0 {
                // The stable sort sees two runs, and merges them.
                self.draws.sort_by(f64::total_cmp);
            }
            self.sorted = self.draws.len();
        }
        &self.draws
    }
}

/// Sorts as integers that have the doubles' order, which saves work in every comparison.
fn sort(draws: &mut [f64]) {
    let flip_negatives = |draws: &mut [f64]| {
        for draw in draws {
            let bits = draw.to_bits();
            *draw = f64::from_bits(bits ^ ((bits.cast_signed() >> 63).cast_unsigned() >> 1));
        }
    };
    let key = |draw: &f64| draw.to_bits().cast_signed();
    flip_negatives(draws);
    // The standard sort is the quicker on few threads.
    if rayon::current_num_threads() > 2 {
        draws.par_sort_unstable_by_key(key)
    } else {
        draws.sort_unstable_by_key(key)
    }
    flip_negatives(draws);
}

/// The least draw with at least this share of the draws at or below it; NaN if there are none.
pub fn quantile(sorted: &[f64], share: f64) -> f64 {
    let rank = (share * sorted.len() as f64).ceil() as usize;
    sorted.get(rank.saturating_sub(1)).copied().unwrap_or(f64::NAN)
}
