//! The means and covariances of several quantities, accumulated in batches.

use serde::Serialize;

use super::moments::{Column, Moments};

/// With more quantities than this, the covariances would cost far more than the draws.
const MAX_COVARIANCE_COLUMNS: usize = 32;

/// The moments of several quantities.
#[derive(Clone, Debug, Serialize)]
pub struct JointSummary {
    pub means: Vec<f64>,
    pub sds: Vec<f64>,
    /// `None` if there are too many quantities.
    pub covariance: Option<Vec<Vec<f64>>>,
}

/// The moments of each quantity, then those of each pair.
#[derive(Clone, Default)]
pub struct JointMoments {
    singles: Vec<Moments>,
    pairs: Vec<Moments>,
}

impl JointMoments {
    /// The moments of the first `rows` of some columns.
    pub fn of(columns: &[Vec<f64>], rows: usize) -> Self {
        if rows == 0 {
            return Self::default();
        }
        let columns: Vec<Column> =
            columns.iter().map(|column| Column::new(&column[..rows], 0.0)).collect();
        let paired = if columns.len() <= MAX_COVARIANCE_COLUMNS { columns.len() } else { 0 };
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
    pub fn summarize(&self) -> JointSummary {
        let sample_covariance = |moments: &Moments, with: usize| {
            (moments.weight > 1.0)
                .then(|| moments.scatter[0][with] * (1.0 / (moments.weight - 1.0)))
        };
        let count = self.singles.len();
        let covariance = |i: usize, j: usize| {
            let row = i.max(j);
            let column = i.min(j);
            let wide = if i == j {
                sample_covariance(&self.singles[i], 0)
            } else {
                sample_covariance(&self.pairs[row * (row - 1) / 2 + column], 1)
            };
            wide.map_or(f64::NAN, |wide| wide.get())
        };
        JointSummary {
            means: self.singles.iter().map(|moments| moments.mean[0].get()).collect(),
            sds: self
                .singles
                .iter()
                .map(|moments| {
                    sample_covariance(moments, 0).map_or(f64::NAN, |wide| wide.sqrt().get())
                })
                .collect(),
            covariance: (count <= MAX_COVARIANCE_COLUMNS).then(|| {
                (0..count).map(|i| (0..count).map(|j| covariance(i, j)).collect()).collect()
            }),
        }
    }
}
