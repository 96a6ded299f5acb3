//! The most extreme values of a stream, and the shape of the tail that they come from.
//!
//! The shape k is that of a generalised Pareto distribution, fitted as Zhang and Stephens do
//! (Technometrics 51, 2009). Above 1/2 the variance is infinite; above 1 there is no mean.

use serde::{Deserialize, Serialize};

use super::moments::{Extent, sum};
use crate::math::{kernels, lanes};

/// Values kept at each end: 3√n for a hundred thousand samples, past which more add little.
pub const KEPT: usize = 1024;
/// The fewest values that a shape is fitted to.
const FEWEST: usize = 10;
/// Values screened at once for one that is large enough.
const SCREENED: usize = 32;
/// A tail is heavy if its shape is above the first constant by this many standard errors. The
/// threshold is a little below 1/2, where intervals already begin to cover too seldom.
const HEAVY_SHAPE: f64 = 0.45;
const HEAVY_MARGIN: f64 = 1.5;
/// The shape from which the variance is infinite.
const INFINITE_VARIANCE: f64 = 0.5;
/// A heavy tail is fitted again to its top sixth, and acquitted if that shape is this many
/// standard errors below 1/2.
const REFIT_DIVISOR: usize = 6;
const REFIT_MARGIN: f64 = 2.5;
/// It is also acquitted if Hill's estimate on its top twelfth is below this.
const HILL_DIVISOR: usize = 12;
const LIGHT_HILL: f64 = 0.4;
/// The likelihood multiplies this many factors in each of so many lanes. With a slope in the range,
/// they neither lose it to rounding nor overflow.
const FACTORS: usize = 16;
const PRODUCT_LANES: usize = 8;
const MULTIPLIED_SLOPES: std::ops::Range<f64> = 1e-4..1e18;
/// Excesses that are this close are ties, and a tail that is this narrow is only rounding.
const TIE: f64 = 1e-9;
const RELATIVE_ROUNDING: f64 = 1e-11;

/// The [`KEPT`] greatest values so far. They do not depend on the order of arrival.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "Vec<f64>", into = "Vec<f64>")]
pub struct LargestValues {
    values: Vec<f64>,
    /// Values not above this are known not to be among the greatest.
    floor: f64,
}

impl Default for LargestValues {
    fn default() -> Self {
        Self { values: Vec::new(), floor: f64::NEG_INFINITY }
    }
}

vectorized! {
    /// Appends each of `sign`·`values` that is above `floor`.
    fn gather(values: &[f64], sign: f64, floor: f64, found: &mut Vec<f64>) {
        let (rows, rest) = values.as_chunks::<SCREENED>();
        let mut take = |row: &[f64]| {
            found.extend(row.iter().map(|value| sign * value + 0.0).filter(|value| *value > floor));
        };
        for row in rows {
            // A difference is negative where a value is above the floor, and signs are cheap to join.
            let mut signs = 0;
            for value in row {
                signs |= value.mul_add(-sign, floor).to_bits().cast_signed();
            }
            if signs < 0 {
                take(row);
            }
        }
        take(rest);
    }
}

impl LargestValues {
    fn offer(&mut self, values: &[f64], sign: f64) {
        for piece in values.chunks(2 * KEPT) {
            gather(piece, sign, self.floor, &mut self.values);
            if self.values.len() >= KEPT + KEPT / 2 {
                self.trim();
            }
        }
    }

    fn trim(&mut self) {
        if self.values.len() >= KEPT {
            self.floor = *self.values.select_nth_unstable_by(KEPT - 1, |a, b| b.total_cmp(a)).1;
            self.values.truncate(KEPT);
        }
    }

    /// The values, greatest first.
    pub fn sorted(&self) -> Vec<f64> {
        if self.values.is_sorted_by(|a, b| a >= b) {
            return self.values[..self.values.len().min(KEPT)].to_vec();
        }
        let mut sorted = self.values.clone();
        super::order::sort(&mut sorted);
        sorted.into_iter().rev().take(KEPT).collect()
    }
}

impl From<Vec<f64>> for LargestValues {
    fn from(values: Vec<f64>) -> Self {
        Self { values, ..Self::default() }
    }
}

impl From<LargestValues> for Vec<f64> {
    fn from(greatest: LargestValues) -> Self {
        greatest.sorted()
    }
}

/// Both ends of a stream. The lower end is kept negated.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Tails {
    pub upper: LargestValues,
    pub lower: LargestValues,
}

impl Tails {
    /// Empty tails for further values of this stream, which skip what these would skip.
    pub fn sequel(&self) -> Self {
        let [upper, lower] = [&self.upper, &self.lower]
            .map(|end| LargestValues { values: Vec::new(), floor: end.floor });
        Self { upper, lower }
    }

    /// Takes in `values`. Knowing their `extent`, it seldom has to look at them.
    pub fn offer(&mut self, values: &[f64], extent: Extent) {
        if extent.max > self.upper.floor {
            self.upper.offer(values, 1.0);
        }
        if -extent.min > self.lower.floor {
            self.lower.offer(values, -1.0);
        }
    }

    /// Takes in values whose lower end is of no interest, such as log weights.
    pub fn offer_upper(&mut self, values: &[f64]) {
        self.upper.offer(values, 1.0);
    }

    pub fn merge(&mut self, other: &Self) {
        self.upper.offer(&other.upper.values, 1.0);
        self.lower.offer(&other.lower.values, 1.0);
    }

    /// The heavier tail of the `count` values that were offered.
    pub fn shape(&self, count: u64) -> Option<ParetoFit> {
        ParetoFit::fit_both(None, [&self.upper.sorted(), &self.lower.sorted()], count)
    }
}

/// How heavy a tail is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ParetoFit {
    pub k: f64,
    /// Whether the variance is probably infinite, allowing for the uncertainty of k.
    pub is_heavy: bool,
}

impl ParetoFit {
    /// Fits the tail of `count` magnitudes, given the greatest of them, greatest first. There is
    /// no shape for too few values, for ties, or for values that differ only by rounding.
    pub fn fit(greatest: &[f64], count: u64) -> Option<Self> {
        Self::fit_from(0.0, greatest, count)
    }

    /// The heavier of two tails, the lower one negated, measured from `origin` if that is given
    /// and otherwise from between them. An upper tail alone is of magnitudes.
    pub fn fit_both(origin: Option<f64>, [upper, lower]: [&[f64]; 2], count: u64) -> Option<Self> {
        let inner =
            |end: &[f64]| end.get(end.len().checked_sub(1)?.min(count as usize / 2)).copied();
        let between = inner(upper).zip(inner(lower)).map(|(high, low)| high / 2.0 - low / 2.0);
        let origin = origin.or(between).unwrap_or(0.0);
        Self::heavier([Self::fit_from(origin, upper, count), Self::fit_from(-origin, lower, count)])
    }

    fn fit_from(origin: f64, greatest: &[f64], count: u64) -> Option<Self> {
        // The size of the tail is that of Pareto-smoothed importance sampling.
        let wanted = (count as f64 / 5.0).min(3.0 * (count as f64).sqrt()) as usize;
        let size = wanted.min(greatest.len().checked_sub(1)?);
        let (k, std_error) = fit(&greatest[..=size])?;
        if k - HEAVY_MARGIN * std_error <= HEAVY_SHAPE {
            return Some(Self { k, is_heavy: false });
        }
        // A bounded peak looks heavy from afar, and so do a few stragglers beyond a tight bulk.
        // A power law must also hold among the very greatest values, by the same fit and by
        // Hill's (1975), which asks that they be many times one another.
        let refit_error = (1.0 + INFINITE_VARIANCE) / (size as f64 / REFIT_DIVISOR as f64).sqrt();
        let refit = fit(&greatest[..=size / REFIT_DIVISOR]).map(|(k, _)| k);
        let refit = refit.filter(|k| k + REFIT_MARGIN * refit_error < INFINITE_VARIANCE);
        let hill = hill(origin, &greatest[..=(size / HILL_DIVISOR).max(FEWEST).min(size)]);
        let light = refit.or((hill < LIGHT_HILL).then_some(hill));
        Some(Self { k: light.unwrap_or(k), is_heavy: light.is_none() })
    }

    /// Fits the tail of `count` values, given the greatest of their logarithms.
    pub fn fit_logs(greatest_logs: &[f64], count: u64) -> Option<Self> {
        Self::fit(&relative(greatest_logs), count)
    }

    pub fn heavier(shapes: [Option<Self>; 2]) -> Option<Self> {
        shapes
            .into_iter()
            .flatten()
            .max_by(|a, b| a.is_heavy.cmp(&b.is_heavy).then(a.k.total_cmp(&b.k)))
    }
}

/// Values as shares of the first, from their logarithms.
pub fn relative(logs: &[f64]) -> Vec<f64> {
    logs.iter().map(|log| libm::exp(log - logs[0])).collect()
}

/// Hill's estimate of the shape, from falling values of which the last is the threshold.
fn hill(origin: f64, tail: &[f64]) -> f64 {
    let threshold = tail[tail.len() - 1] - origin;
    let logs = tail.iter().map(|value| libm::log((value - origin) / threshold));
    if threshold > 0.0 { logs.sum::<f64>() / (tail.len() - 1) as f64 } else { 0.0 }
}

/// The sum of ln(1 + `slope`·x) over `excesses` from 0 to 1.
fn sum_of_logs(slope: f64, excesses: &[f64]) -> f64 {
    if MULTIPLIED_SLOPES.contains(&slope.abs()) && slope > -1.0 {
        return sum_of_logs_by_products(slope, excesses);
    }
    let scaled = Vec::from_iter(excesses.iter().map(|excess| slope * excess));
    let mut logs = scaled.clone();
    kernels::log1p(&scaled, &mut logs);
    sum(&logs)
}

vectorized! {
    /// One logarithm serves for the product of several terms.
    fn sum_of_logs_by_products(slope: f64, excesses: &[f64]) -> f64 {
        let mut totals = [0.0; PRODUCT_LANES];
        for group in excesses.chunks(FACTORS * PRODUCT_LANES) {
            let mut products = [1.0; PRODUCT_LANES];
            let (rows, rest) = group.as_chunks::<PRODUCT_LANES>();
            for row in rows {
                for lane in 0..PRODUCT_LANES {
                    products[lane] *= row[lane].mul_add(slope, 1.0);
                }
            }
            for (product, excess) in products.iter_mut().zip(rest) {
                *product *= excess.mul_add(slope, 1.0);
            }
            for lane in 0..PRODUCT_LANES {
                totals[lane] += lanes::log(products[lane]);
            }
        }
        totals.iter().sum()
    }
}

/// The shape and its standard error, from falling values of which the last is the threshold.
fn fit(tail: &[f64]) -> Option<(f64, f64)> {
    let &threshold = tail.last()?;
    let &top = tail.first()?;
    let half_range = top / 2.0 - threshold / 2.0;
    let excesses: Vec<f64> = tail
        .iter()
        .map(|x| (x / 2.0 - threshold / 2.0) / half_range)
        .filter(|x| *x > 0.0)
        .collect();
    let distinct = excesses.chunk_by(|a, b| (a - b).abs() <= TIE * a).count();
    if distinct < FEWEST || half_range <= RELATIVE_ROUNDING * top.abs() {
        return None;
    }
    let count = excesses.len() as f64;
    let quartile = excesses[excesses.len() * 3 / 4].max(1e-300);
    let shape_at = |theta: f64| sum_of_logs(-theta, &excesses) / count;
    // The grid and its prior are those of the paper.
    let points = 20 + count.sqrt() as u32;
    let profile: Vec<(f64, f64)> = (0..points)
        .map(|j| 1.0 + (1.0 - (f64::from(points) / (f64::from(j) + 0.5)).sqrt()) / (3.0 * quartile))
        .map(|theta| (theta, shape_at(theta)))
        .map(|(theta, k)| (theta, count * (libm::log(-theta / k) - k - 1.0)))
        .filter(|(_, likelihood)| likelihood.is_finite())
        .collect();
    let best = profile.iter().map(|point| point.1).fold(f64::NEG_INFINITY, f64::max);
    let weighted = profile.iter().map(|(theta, likelihood)| (theta, libm::exp(likelihood - best)));
    let (moment, mass) =
        weighted.fold((0.0, 0.0), |(moment, mass), (theta, w)| (moment + theta * w, mass + w));
    let k = shape_at(moment / mass);
    k.is_finite().then(|| (k, (1.0 + k.clamp(0.0, INFINITE_VARIANCE)) / count.sqrt()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_give_the_sum_of_the_logs() {
        let excesses = Vec::from_iter((1..=301).map(|i| (f64::from(i) / 301.0).powi(3)));
        for slope in [-1.0 + 1e-15, -0.5, -2e-4, 1e-9, 3.0, 9e17, 1e200] {
            let truth: f64 = excesses.iter().map(|excess| libm::log1p(slope * excess)).sum();
            assert!((sum_of_logs(slope, &excesses) / truth - 1.0).abs() < 1e-10, "{slope}");
        }
    }
}
