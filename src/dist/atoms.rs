//! Discrete distributions as tables, inverted through a guide table (Chen and Asau, 1974).

use std::sync::OnceLock;

use super::{Distribution, Levels, LogOdds, quantiles_one_by_one};
use crate::math::kernels::map;

/// A distribution with more likely values than this is inverted by search, because its table
/// would outgrow the cache and be slow to build.
pub const MAX_ATOMS: usize = 1 << 17;
/// No uniform has log odds beyond this: it is −ln [`MIN_UNIFORM`](crate::math::MIN_UNIFORM), or
/// 36.7, with a margin.
pub const MAX_UNIFORM_LOG_ODDS: f64 = 38.0;

/// Up to this score a table of cumulative masses holds nine digits of either tail.
const MAX_TABULATED_SCORE: f64 = 5.0;

/// The values of a discrete distribution in order, with their masses, out to ±`max_log_odds`.
/// The result is `None` if the distribution is not discrete, or has too many values.
pub fn atoms(distribution: &dyn Distribution, max_log_odds: f64) -> Option<Vec<(f64, f64)>> {
    if !distribution.is_discrete() {
        return None;
    }
    let first = distribution.invert(LogOdds(-max_log_odds));
    let last = distribution.invert(LogOdds(max_log_odds));
    let values = || {
        std::iter::successors(Some(first), |&x| distribution.next_atom(x))
            .take_while(|&x| x <= last)
    };
    (values().nth(MAX_ATOMS).is_none())
        .then(|| values().map(|x| (x, libm::exp(distribution.log_pdf(x)))).collect())
}

/// Finds the cell of a cumulative table that holds u, in about one comparison.
pub struct Guide {
    cumulative: Vec<f64>,
    /// For each equal slice of 0..1, the first cell that reaches into it.
    starts: Vec<u32>,
}

impl Guide {
    /// With this many slices for each cell, few searches take a second comparison.
    const SLICES_PER_CELL: usize = 4;
    /// Short tables get extra slices, which cost little and avoid mispredicted branches.
    const MIN_SLICES: usize = 256;

    /// The masses need not sum to 1.
    pub fn new(masses: impl IntoIterator<Item = f64>) -> Self {
        let cumulative = cumulative(masses);
        let slices = (Self::SLICES_PER_CELL * cumulative.len()).next_power_of_two();
        let slices = slices.max(Self::MIN_SLICES);
        let mut cell = 0;
        let starts = (0..=slices).map(|slice| {
            while cumulative[cell] < slice as f64 / slices as f64 {
                cell += 1;
            }
            cell as u32
        });
        Self { starts: starts.collect(), cumulative }
    }

    /// The first cell whose cumulative mass reaches u, for u in 0..=1.
    #[inline(always)]
    pub fn find(&self, u: f64) -> usize {
        let slices = (self.starts.len() - 1) as u32;
        let mut cell = self.starts[((u * f64::from(slices)) as u32).min(slices) as usize] as usize;
        while self.cumulative[cell] < u {
            cell += 1;
        }
        cell
    }
}

/// Running sums, scaled to end at exactly 1.
pub fn cumulative(masses: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut total = 0.0;
    let mut sums: Vec<f64> = masses.into_iter().collect();
    for sum in &mut sums {
        total += *sum;
        *sum = total;
    }
    sums.iter_mut().for_each(|sum| *sum /= total);
    sums
}

/// A discrete distribution's quantile function, tabulated on first use.
#[derive(Default)]
pub struct AtomTable(OnceLock<Option<(Guide, Vec<f64>)>>);

impl AtomTable {
    pub fn apply(&self, distribution: &dyn Distribution, levels: Levels, out: &mut [f64]) {
        let table = self.0.get_or_init(|| {
            let (values, masses): (Vec<f64>, Vec<f64>) =
                atoms(distribution, MAX_UNIFORM_LOG_ODDS)?.into_iter().unzip();
            Some((Guide::new(masses), values))
        });
        let Some((guide, values)) = table else {
            return quantiles_one_by_one(distribution, levels, out);
        };
        match levels {
            Levels::Uniforms(u) => map(u, out, |u| values[guide.find(u)]),
            Levels::Scores(z) => {
                levels.lower(out);
                for (out, &z) in out.iter_mut().zip(z) {
                    *out = match z.abs() <= MAX_TABULATED_SCORE {
                        true => values[guide.find(*out)],
                        false => distribution.invert(LogOdds::from_probit(z)),
                    };
                }
            }
        }
    }
}

/// Whether x is one of 0, 1, …, `last`.
#[inline(always)]
pub fn is_count(x: f64, last: f64) -> bool {
    (x >= 0.0) & (x <= last) & (x - x.floor() == 0.0)
}

/// The smallest of 0, 1, …, `last` that is above x.
pub fn next_count(x: f64, last: f64) -> Option<f64> {
    Some((x.floor() + 1.0).max(0.0)).filter(|&next| x < next && next <= last)
}

/// Counts up to here are exact in a double, with room for their tails.
pub const MAX_COUNT: f64 = 1e15;

/// The variances of a count at which rand_distr draws it: below them a table is faster, and above
/// them its acceptance tests cancel too many digits.
pub const UNTABULATED: std::ops::Range<f64> = 1e6..1e10;
