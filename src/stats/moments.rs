//! Means and co-moments that merge without cancelling (Chan, Golub and LeVeque, 1983).
//!
//! A lone column of ordinary size is summed in one pass, about its first value. Otherwise a second
//! pass sums about the mean, scaled by a power of two. Sums run in a fixed number of lanes, so every
//! CPU adds in the same order.

use serde::{Deserialize, Serialize};

use super::wide::{Wide, exponent_of, power_of_two};
use crate::math::reduce::{LANES, across, greater, lesser, sum_pairs};
pub use crate::math::reduce::{dot, sum};

/// The first pass keeps four kinds of total, which must all fit in half of AVX2's registers. Each
/// lane takes two values at a time.
const FIRST_PASS_LANES: usize = 8;
/// Within this many powers of two of 1, no squared distance overflows or underflows.
const MAX_ONE_PASS_UNIT: i32 = 400;
/// One pass is enough unless the first value is so far out that more than this factor cancels.
const MAX_CANCELLATION: f64 = 64.0;

/// The least and greatest of some values, and their sum.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extent {
    pub min: f64,
    pub max: f64,
    /// The sum of their distances from the first one.
    excess: f64,
    /// The sum of the squares of those distances.
    squares: f64,
}

vectorized! {
    fn extent(values: &[f64]) -> Extent {
        let first = values.first().copied().unwrap_or(0.0);
        let (rows, rest) = values.as_chunks::<{ 2 * FIRST_PASS_LANES }>();
        let mut min = [first; FIRST_PASS_LANES];
        let mut max = [first; FIRST_PASS_LANES];
        let mut sum = [0.0; FIRST_PASS_LANES];
        let mut squares = [0.0; FIRST_PASS_LANES];
        for row in rows {
            for lane in 0..FIRST_PASS_LANES {
                let [a, b] = [row[lane], row[lane + FIRST_PASS_LANES]];
                min[lane] = lesser(min[lane], lesser(a, b));
                max[lane] = greater(max[lane], greater(a, b));
                let [a, b] = [a - first, b - first];
                sum[lane] += a + b;
                squares[lane] += a.mul_add(a, b * b);
            }
        }
        let mut whole = Extent {
            min: across(min, lesser),
            max: across(max, greater),
            excess: across(sum, |a, b| a + b),
            squares: across(squares, |a, b| a + b),
        };
        for &value in rest {
            whole.min = lesser(whole.min, value);
            whole.max = greater(whole.max, value);
            whole.excess += value - first;
            whole.squares += (value - first) * (value - first);
        }
        whole
    }

    fn scaled_sum(values: &[f64], scale: f64) -> f64 {
        sum_pairs(values, values, |value, _| value * scale)
    }

    /// The sum of (a·scale - centre)·(b·scale - centre), each column with its own two numbers.
    fn centred_dot(a: &[f64], b: &[f64], scales: [f64; 2], centres: [f64; 2]) -> f64 {
        if std::ptr::eq(a, b) {
            return sum_pairs(a, a, |a, _| {
                let distance = a.mul_add(scales[0], -centres[0]);
                distance * distance
            });
        }
        sum_pairs(a, b, |a, b| a.mul_add(scales[0], -centres[0]) * b.mul_add(scales[1], -centres[1]))
    }
}

/// The mean of a few finite values.
pub fn mean(values: &[f64]) -> f64 {
    let share = 1.0 / values.len() as f64;
    if values.len() < LANES {
        values.iter().map(|value| value * share).sum()
    } else {
        scaled_sum(values, share)
    }
}

/// A column of values after one pass over it.
#[derive(Clone, Copy)]
pub struct Column<'a> {
    pub values: &'a [f64],
    pub extent: Extent,
    /// NaN if any value is not finite.
    pub mean: f64,
    /// The values stand for themselves times two to this power.
    pub exponent: f64,
}

impl<'a> Column<'a> {
    pub fn new(values: &'a [f64], exponent: f64) -> Self {
        let extent = extent(values);
        let count = values.len() as f64;
        let mut mean = values.first().map_or(0.0, |first| first + extent.excess / count);
        if !mean.is_finite() {
            // Finite values near the largest double can overflow the sum.
            mean = scaled_sum(values, power_of_two(-64)) / count * power_of_two(64);
        }
        Self { values, extent, mean: if mean.is_finite() { mean } else { f64::NAN }, exponent }
    }

    /// The sum of squares about the mean, if the first pass has it accurately.
    fn one_pass_scatter(&self) -> Option<f64> {
        let Extent { excess, squares, .. } = self.extent;
        let scatter = squares - excess * excess / self.values.len() as f64;
        let is_ordinary =
            self.unit().abs() <= MAX_ONE_PASS_UNIT || self.extent.min == self.extent.max;
        (is_ordinary && scatter * MAX_CANCELLATION >= squares).then_some(scatter)
    }

    /// The power of two that brings the values near 1.
    pub fn unit(&self) -> i32 {
        exponent_of(self.extent.max.abs().max(self.extent.min.abs())).clamp(-1000, 1000)
    }
}

/// The moments of one series of values, taken one at a time and at any scale. Values that are not
/// finite are left out.
#[derive(Clone, Default)]
pub struct RunningMoments(Moments);

impl RunningMoments {
    pub fn push(&mut self, value: f64) {
        if value.is_finite() {
            let mean = [value.into(), Wide::ZERO, Wide::ZERO];
            self.0.merge(&Moments { columns: 1, weight: 1.0, mean, ..Moments::default() });
        }
    }

    pub fn count(&self) -> f64 {
        self.0.weight
    }

    pub fn mean(&self) -> f64 {
        if self.count() > 0.0 { self.0.mean[0].get() } else { f64::NAN }
    }

    /// With divisor n - 1.
    pub fn sd(&self) -> f64 {
        let degrees = self.count() - 1.0;
        if degrees > 0.0 { (self.0.scatter[0][0] / degrees).sqrt().get() } else { f64::NAN }
    }

    pub fn root_mean_square(&self) -> f64 {
        let Moments { weight, mean, scatter, .. } = self.0;
        if weight > 0.0 {
            (scatter[0][0] / weight + mean[0] * mean[0]).sqrt().get()
        } else {
            f64::NAN
        }
    }
}

/// The slope of the least-squares line of `ys` on `xs`.
pub fn regression_slope(xs: &[f64], ys: &[f64]) -> f64 {
    let centre = mean(xs);
    let co_moment =
        |of: &[f64]| xs.iter().zip(of).map(|(x, y)| (x - centre) * (y - of[0])).sum::<f64>();
    co_moment(ys) / co_moment(xs)
}

/// The most columns that are accumulated together.
pub const MAX_COLUMNS: usize = 3;

/// The joint moments of up to [`MAX_COLUMNS`] columns.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Moments {
    pub columns: usize,
    /// The number of rows, or whatever else the means are weighted by.
    pub weight: f64,
    pub mean: [Wide; MAX_COLUMNS],
    /// Sums of products of distances from the means.
    pub scatter: [[Wide; MAX_COLUMNS]; MAX_COLUMNS],
}

impl Moments {
    /// The means alone of `columns`, which have one length.
    pub fn means(columns: &[Column]) -> Self {
        let weight = columns.first().map_or(0, |column| column.values.len()) as f64;
        let mut moments = Self { columns: columns.len(), weight, ..Self::default() };
        for (mean, column) in moments.mean.iter_mut().zip(columns) {
            *mean = Wide::new(column.mean, column.exponent);
        }
        moments
    }

    pub fn of(columns: &[Column]) -> Self {
        let mut moments = Self::means(columns);
        if let [column] = columns
            && let Some(scatter) = column.one_pass_scatter()
        {
            moments.scatter[0][0] = Wide::new(scatter, 2.0 * column.exponent);
            return moments;
        }
        for (i, a) in columns.iter().enumerate() {
            for (j, b) in columns.iter().enumerate().take(i + 1) {
                let scales = [a, b].map(|column| power_of_two(-column.unit()));
                let sum = centred_dot(
                    a.values,
                    b.values,
                    scales,
                    [a.mean * scales[0], b.mean * scales[1]],
                );
                let exponent = f64::from(a.unit() + b.unit()) + a.exponent + b.exponent;
                moments.scatter[i][j] = Wide::new(sum, exponent);
                moments.scatter[j][i] = moments.scatter[i][j];
            }
        }
        moments
    }

    /// Joins two samples of one population.
    pub fn merge(&mut self, other: &Self) {
        self.join(other, true);
    }

    /// Joins samples of different strata: the gap between their means is not noise.
    pub fn stack(&mut self, other: &Self) {
        self.join(other, false);
    }

    fn join(&mut self, other: &Self, gap_is_noise: bool) {
        if self.weight == 0.0 {
            return self.clone_from(other);
        }
        let share = other.weight / (self.weight + other.weight);
        let mut gaps = [Wide::ZERO; MAX_COLUMNS];
        for i in 0..self.columns.min(MAX_COLUMNS) {
            gaps[i] = other.mean[i] - self.mean[i];
            self.mean[i] = self.mean[i] + gaps[i] * share;
            for j in 0..=i {
                let between = if gap_is_noise {
                    gaps[i] * gaps[j] * (self.weight * share)
                } else {
                    Wide::ZERO
                };
                self.scatter[i][j] = self.scatter[i][j] + other.scatter[i][j] + between;
                self.scatter[j][i] = self.scatter[i][j];
            }
        }
        self.weight += other.weight;
    }

    /// Becomes the moments of the same rows with `factor` times column `from` added to column `to`.
    pub fn add_column(&mut self, to: usize, from: usize, factor: Wide) {
        self.mean[to] = self.mean[to] + self.mean[from] * factor;
        for row in &mut self.scatter {
            row[to] = row[to] + row[from] * factor;
        }
        for column in 0..MAX_COLUMNS {
            self.scatter[to][column] =
                self.scatter[to][column] + self.scatter[from][column] * factor;
        }
    }

    /// (Σx)²/Σx² of a column: the effective sample size, if it holds weights.
    pub fn effective_count(&self, column: usize) -> f64 {
        let square = self.mean[column] * self.mean[column] * self.weight;
        if square.is_zero() {
            0.0
        } else {
            (square / (square + self.scatter[column][column])).get() * self.weight
        }
    }
}
