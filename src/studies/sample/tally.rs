//! What is remembered of the draws: the moments of all, and the first million themselves.

use rayon::slice::ParallelSliceMut;

use super::findings::{Joint, Quantiles};
use super::fit::Reference;
use crate::stats::moments::{Column, Moments};

/// Quantiles, the test of fit and the histogram use this many draws at most.
const MAX_KEPT: usize = 1 << 20;
/// With more quantities than this, the covariances would cost far more than the draws.
const MAX_COVARYING: usize = 32;

/// The moments of each quantity, then those of each pair.
#[derive(Clone, Default)]
pub struct Summary {
    singles: Vec<Moments>,
    pairs: Vec<Moments>,
}

impl Summary {
    /// The moments of the first `rows` of some columns.
    pub fn of(columns: &[Vec<f64>], rows: usize) -> Self {
        if rows == 0 {
            return Self::default();
        }
        let columns: Vec<Column> =
            columns.iter().map(|column| Column::new(&column[..rows], 0.0)).collect();
        let paired = if columns.len() <= MAX_COVARYING { columns.len() } else { 0 };
        let pairs = (0..paired).flat_map(|i| (0..i).map(move |j| (i, j)));
        Self {
            singles: columns.iter().map(|column| Moments::of(&[*column])).collect(),
            pairs: pairs.map(|(i, j)| Moments::of(&[columns[i], columns[j]])).collect(),
        }
    }

    pub fn merge(&mut self, other: &Self) {
        if self.singles.is_empty() {
            return self.clone_from(other);
        }
        let own = self.singles.iter_mut().chain(&mut self.pairs);
        own.zip(other.singles.iter().chain(&other.pairs)).for_each(|(own, other)| own.merge(other));
    }

    /// Empty before the first draw.
    pub fn joint(&self) -> Joint {
        let spread = |moments: &Moments, with: usize| {
            (moments.weight > 1.0)
                .then(|| moments.scatter[0][with] * (1.0 / (moments.weight - 1.0)))
        };
        let count = self.singles.len();
        let covariance = |i: usize, j: usize| {
            let row = i.max(j);
            let column = i.min(j);
            let wide = if i == j {
                spread(&self.singles[i], 0)
            } else {
                spread(&self.pairs[row * (row - 1) / 2 + column], 1)
            };
            wide.map_or(f64::NAN, |wide| wide.get())
        };
        Joint {
            means: self.singles.iter().map(|moments| moments.mean[0].get()).collect(),
            sds: self
                .singles
                .iter()
                .map(|moments| spread(moments, 0).map_or(f64::NAN, |wide| wide.sqrt().get()))
                .collect(),
            covariance: (count <= MAX_COVARYING).then(|| {
                (0..count).map(|i| (0..count).map(|j| covariance(i, j)).collect()).collect()
            }),
        }
    }
}

/// The first draws of the first quantity. They are sorted only when asked for.
#[derive(Default)]
pub struct Kept {
    draws: Vec<f64>,
    /// How many of them are in order, and their p-value.
    sorted: usize,
    p_value: Option<f64>,
}

impl Kept {
    pub fn extend(&mut self, draws: &[f64]) {
        self.draws.extend_from_slice(&draws[..draws.len().min(MAX_KEPT - self.draws.len())]);
    }

    /// The draws in order, and how well they fit.
    pub fn examine(&mut self, reference: Option<&Reference>) -> (&[f64], Option<f64>) {
        if self.sorted < self.draws.len() {
            sort(&mut self.draws[self.sorted..]);
            if self.sorted > 0 {
                // The stable sort sees two runs, and merges them.
                self.draws.sort_by(f64::total_cmp);
            }
            self.sorted = self.draws.len();
            self.p_value = reference.map(|reference| reference.p_value(&self.draws));
        }
        (&self.draws, self.p_value)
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

pub fn quantiles(sorted: &[f64]) -> Quantiles {
    let [low, median, high] = [0.05, 0.5, 0.95].map(|share| quantile(sorted, share));
    Quantiles { low, median, high }
}

/// Whether one draw in thousands makes over a twentieth of the variance.
pub fn is_unsettled(sorted: &[f64], mean: f64, sd: f64, count: u64) -> bool {
    let ends = sorted.first().into_iter().chain(sorted.last());
    count >= 2000 && ends.map(|end| (end - mean) / sd).any(|z| z * z > 0.05 * count as f64)
}
