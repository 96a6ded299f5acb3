//! How each sampler makes its draws, as data that a picture can show.

use std::sync::Arc;

use super::knuth_yao::Tree;
use crate::dist::Distribution;
use crate::stats::histogram::Histogram;
use crate::stats::order::quantile;

/// The points of a curve: about one for each column of a wide terminal.
pub const CURVE_POINTS: u32 = 160;
/// A picture reaches this many interdecile ranges beyond the first and the last decile.
const DECILE_MARGIN: f64 = 1.5;
/// A picture takes in an end of the support that is within this share of its width.
const NEAR_END: f64 = 0.1;

pub type Point = (f64, f64);

/// How a method makes its draws. Lists of points end with the latest.
#[derive(Clone, Debug)]
pub enum Mechanism {
    /// Points are (x, u).
    Inversion {
        cdf: Vec<Point>,
        draws: Vec<Point>,
    },
    BoxMuller {
        uniforms: Vec<Point>,
        normals: Vec<Point>,
    },
    /// Candidates at their heights u·M·q(x).
    Rejection {
        span: Point,
        density: Vec<Point>,
        envelope: Vec<Point>,
        darts: Darts,
    },
    /// Candidates in the plane of the first two variables.
    Region(Darts),
    /// All in logs.
    Hull {
        density: Vec<Point>,
        upper: Vec<Point>,
        lower: Vec<Point>,
        points: Vec<Point>,
    },
    /// `flips` led to the latest draw.
    Tree {
        tree: Arc<Tree>,
        flips: Vec<bool>,
    },
}

#[derive(Clone, Debug, Default)]
pub struct Darts {
    pub accepted: Vec<Point>,
    pub rejected: Vec<Point>,
}

/// Evenly spread shares, strictly between 0 and 1.
pub fn shares(count: u32) -> Vec<f64> {
    (0..count).map(|i| (f64::from(i) + 0.5) / f64::from(count)).collect()
}

/// Evenly spread places, strictly inside a span.
pub fn across((low, high): Point) -> Vec<f64> {
    shares(CURVE_POINTS).iter().map(|share| low + share * (high - low)).collect()
}

/// A distribution's quantiles at evenly spread shares.
pub fn even_quantiles(distribution: &dyn Distribution, count: u32) -> Vec<f64> {
    let mut x = vec![0.0; count as usize];
    distribution.transform(&shares(count), &mut x);
    x
}

/// The stretch that shows the bulk of some values, without letting a heavy tail squeeze it.
pub fn bulk(mut values: Vec<f64>) -> Point {
    values.sort_by(f64::total_cmp);
    let Histogram { low, high, .. } = Histogram::suiting(&values, 1);
    let first = quantile(&values, 0.1);
    let last = quantile(&values, 0.9);
    let margin = if first < last { DECILE_MARGIN * (last - first) } else { f64::INFINITY };
    (low.max(first - margin), high.min(last + margin))
}

/// The range in which a picture shows a distribution.
pub fn span(distribution: &dyn Distribution) -> Point {
    let (low, high) = bulk(even_quantiles(distribution, 1000));
    let (start, end) = distribution.support();
    let is_near = |gap: f64| (0.0..NEAR_END * (high - low)).contains(&gap);
    (if is_near(low - start) { start } else { low }, if is_near(end - high) { end } else { high })
}
