//! The data behind the Sample tab's pictures.

use std::sync::Arc;

use super::fit::Reference;
use super::tally::quantile;
use super::target::Target;
use crate::dist::{self, Distribution};
use crate::methods::samplers::knuth_yao::Tree;
use crate::stats::histogram::Histogram;

/// How many of the latest points a scatter shows.
pub const TRAIL: usize = 1200;
const CURVE_POINTS: u32 = 160;
/// With more distinct values than this, a discrete quantity gets a histogram.
const MAX_STEMS: usize = 64;

pub type Point = (f64, f64);

#[derive(Clone, Debug, Default)]
pub struct Pictures {
    /// The names of the first two variables.
    pub variables: Vec<String>,
    pub outline: Outline,
    pub mechanism: Option<Mechanism>,
    /// The latest draws of the first two quantities.
    pub pairs: Vec<Point>,
    /// The formula against a lone variable.
    pub map: Vec<Point>,
    /// √n times the draws' cdf minus the exact one, against the exact one.
    pub gaps: Vec<Point>,
}

/// The distribution of the first quantity, as drawn and, if that is known, as it should be.
#[derive(Clone, Debug, Default)]
pub struct Outline {
    pub is_discrete: bool,
    /// `(left, right, height)`.
    pub bars: Vec<(f64, f64, f64)>,
    pub exact: Vec<Point>,
}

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

impl Pictures {
    pub(super) fn new(
        target: &Target,
        sorted: &[f64],
        pairs: Vec<Point>,
        mechanism: Option<Mechanism>,
    ) -> Self {
        let reference = target.reference.as_ref();
        Self {
            variables: target
                .problem
                .target
                .axes
                .iter()
                .take(2)
                .map(|axis| axis.name.clone())
                .collect(),
            outline: masses(sorted, reference).unwrap_or_else(|| densities(sorted, reference)),
            mechanism,
            pairs,
            map: reference.map_or(Vec::new(), |reference| reference.map.clone()),
            gaps: reference
                .filter(|_| !sorted.is_empty())
                .map_or(Vec::new(), |reference| gaps(sorted, &*reference.law)),
        }
    }
}

/// Evenly spread shares, strictly between 0 and 1.
pub(super) fn shares(count: u32) -> Vec<f64> {
    (0..count).map(|i| (f64::from(i) + 0.5) / f64::from(count)).collect()
}

/// Evenly spread places, strictly inside a span.
pub(super) fn across((low, high): Point) -> Vec<f64> {
    shares(CURVE_POINTS).iter().map(|share| low + share * (high - low)).collect()
}

/// A distribution's quantiles at evenly spread shares.
pub(super) fn spread(law: &dyn Distribution, count: u32) -> Vec<f64> {
    let mut x = vec![0.0; count as usize];
    law.transform(&shares(count), &mut x);
    x
}

/// The stretch that shows the bulk of some values, without letting a heavy tail squeeze it.
pub(super) fn bulk(mut values: Vec<f64>) -> Point {
    values.sort_by(f64::total_cmp);
    let Histogram { low, high, .. } = Histogram::suiting(&values, 1);
    let first = quantile(&values, 0.1);
    let last = quantile(&values, 0.9);
    let reach = if first < last { 1.5 * (last - first) } else { f64::INFINITY };
    (low.max(first - reach), high.min(last + reach))
}

pub(super) fn span(law: &dyn Distribution) -> Point {
    let (low, high) = bulk(spread(law, 1000));
    let (start, end) = law.support();
    let is_near = |gap: f64| (0.0..0.1 * (high - low)).contains(&gap);
    (if is_near(low - start) { start } else { low }, if is_near(end - high) { end } else { high })
}

fn share_to(sorted: &[f64], x: f64) -> f64 {
    sorted.partition_point(|&draw| draw <= x) as f64 / sorted.len().max(1) as f64
}

/// A bar for each value, if there are few.
fn masses(sorted: &[f64], reference: Option<&Reference>) -> Option<Outline> {
    let mut counts = Vec::new();
    let mut rest = sorted;
    while let Some(&value) = rest.first().filter(|_| counts.len() <= MAX_STEMS) {
        let count = rest.partition_point(|&draw| draw <= value);
        counts.push((value, count as f64 / sorted.len() as f64));
        rest = &rest[count..];
    }
    let exact = match reference {
        Some(reference) if reference.is_discrete => dist::atoms(&*reference.law, 8.0)?,
        None if 2 * counts.len() < sorted.len() => Vec::new(),
        _ => return None,
    };
    let gaps = counts.windows(2).chain(exact.windows(2)).map(|pair| pair[1].0 - pair[0].0);
    let half = 0.35 * gaps.reduce(f64::min).unwrap_or(1.0);
    let bars = counts.iter().map(|&(value, mass)| (value - half, value + half, mass)).collect();
    (counts.len().max(exact.len()) <= MAX_STEMS).then_some(Outline {
        is_discrete: true,
        bars,
        exact,
    })
}

fn densities(sorted: &[f64], reference: Option<&Reference>) -> Outline {
    let (mut low, high) = match reference {
        Some(reference) => span(&*reference.law),
        None if sorted.is_empty() => return Outline::default(),
        None => bulk(shares(1000).into_iter().map(|share| quantile(sorted, share)).collect()),
    };
    let bins = (3.0 * libm::cbrt(sorted.len() as f64)).clamp(12.0, 60.0).floor();
    let mut width = (high - low) / bins;
    let mut step = (high - low) / f64::from(CURVE_POINTS);
    // Bins that held unequal numbers of whole numbers would look like a comb.
    if width < 1e3
        && sorted.len() > 1
        && sorted.iter().step_by(1 + sorted.len() / 64).all(|draw| draw.fract() == 0.0)
    {
        (low, width) = (low.floor() - 0.5, width.ceil());
        step = width;
    }
    let heights = |width: f64, cdf: &dyn Fn(f64) -> f64| -> Vec<(f64, f64, f64)> {
        let edges = (0..=((high - low) / width - 1e-6).ceil().min(1e3) as u32)
            .map(|i| low + f64::from(i) * width);
        let edges: Vec<Point> =
            edges.map(|x| (x, cdf(if x == low { x.next_down() } else { x }))).collect();
        edges
            .windows(2)
            .map(|pair| (pair[0].0, pair[1].0, (pair[1].1 - pair[0].1) / width))
            .collect()
    };
    let curve = reference.map_or(Vec::new(), |reference| heights(step, &|x| reference.law.cdf(x)));
    Outline {
        is_discrete: false,
        bars: heights(width, &|x| share_to(sorted, x)),
        exact: curve
            .into_iter()
            .map(|(left, right, height)| (left.midpoint(right), height))
            .collect(),
    }
}

fn gaps(sorted: &[f64], law: &dyn Distribution) -> Vec<Point> {
    let gap = |x: f64| {
        let exact = law.cdf(x);
        (exact, (share_to(sorted, x) - exact) * (sorted.len() as f64).sqrt())
    };
    let mut x = spread(law, CURVE_POINTS);
    x.sort_by(f64::total_cmp);
    [(0.0, 0.0)].into_iter().chain(x.into_iter().map(gap)).collect()
}
