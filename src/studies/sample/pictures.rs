//! The data behind the Sample tab's pictures.

use crate::dist::{self, Distribution};
use crate::methods::samplers::mechanism::{CURVE_POINTS, bulk, even_quantiles, shares, span};
pub use crate::methods::samplers::mechanism::{Darts, Mechanism, Point};
use crate::methods::samplers::{ExactDistribution, Target};
use crate::stats::order::quantile;

/// How many of the latest points a scatter shows.
pub const TRAIL: usize = 1200;

/// With more distinct values than this, a discrete quantity gets a histogram.
const MAX_STEMS: usize = 64;

#[derive(Clone, Debug, Default)]
pub struct Pictures {
    /// Whether the rest has been filled in.
    pub is_drawn: bool,
    /// The names of the first two variables.
    pub variables: Vec<String>,
    pub outline: Outline,
    pub mechanism: Option<Mechanism>,
    /// The latest draws of the first two quantities.
    pub pairs: Vec<Point>,
    /// The formula against a single variable.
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

impl Pictures {
    pub(super) fn new(
        target: &Target,
        reference: Option<&ExactDistribution>,
        sorted: &[f64],
        pairs: Vec<Point>,
        mechanism: Option<Mechanism>,
    ) -> Self {
        Self {
            is_drawn: true,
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
                .map_or(Vec::new(), |reference| gaps(sorted, &*reference.distribution)),
        }
    }
}

fn share_to(sorted: &[f64], x: f64) -> f64 {
    sorted.partition_point(|&draw| draw <= x) as f64 / sorted.len().max(1) as f64
}

/// A bar for each value, if there are few.
fn masses(sorted: &[f64], reference: Option<&ExactDistribution>) -> Option<Outline> {
    let mut counts = Vec::new();
    let mut rest = sorted;
    while let Some(&value) = rest.first().filter(|_| counts.len() <= MAX_STEMS) {
        let count = rest.partition_point(|&draw| draw <= value);
        counts.push((value, count as f64 / sorted.len() as f64));
        rest = &rest[count..];
    }
    let exact = match reference {
        Some(reference) if reference.is_discrete => dist::atoms(&*reference.distribution, 8.0)?,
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

fn densities(sorted: &[f64], reference: Option<&ExactDistribution>) -> Outline {
    let (mut low, high) = match reference {
        Some(reference) => span(&*reference.distribution),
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
    let curve =
        reference.map_or(Vec::new(), |reference| heights(step, &|x| reference.distribution.cdf(x)));
    Outline {
        is_discrete: false,
        bars: heights(width, &|x| share_to(sorted, x)),
        exact: curve
            .into_iter()
            .map(|(left, right, height)| (left.midpoint(right), height))
            .collect(),
    }
}

fn gaps(sorted: &[f64], distribution: &dyn Distribution) -> Vec<Point> {
    let gap = |x: f64| {
        let exact = distribution.cdf(x);
        (exact, (share_to(sorted, x) - exact) * (sorted.len() as f64).sqrt())
    };
    let mut x = even_quantiles(distribution, CURVE_POINTS);
    x.sort_by(f64::total_cmp);
    [(0.0, 0.0)].into_iter().chain(x.into_iter().map(gap)).collect()
}
