//! The exact distribution of the first quantity, and the Kolmogorov–Smirnov test against it.

use std::sync::Arc;

use super::evaluator::Evaluator;
use super::mechanism::shares;
use super::target::{Target, build};
use crate::dist::{Distribution, DistributionForm, interior};
use crate::error::Result;
use crate::model::Sampling;
use crate::stats::kolmogorov;
use crate::stats::order::Buckets;

/// A formula of one variable is evaluated at this many of the variable's quantiles. Each stretch on
/// which it is monotone then adds at most the reciprocal to the error of its cdf.
const GRID: u32 = 1 << 16;
/// A formula whose grid would take more work than this, in additions, gets a grid that suits the
/// number of draws. It is about a tenth of a second.
const GRID_WORK: u64 = 1 << 29;
/// That grid has this many points for each square root of the draws, which keeps its error at most
/// half of the typical Kolmogorov–Smirnov distance. It never has many more points than draws.
const POINTS_PER_ROOT: u64 = 2 * MAX_TURNS as u64;
const MIN_GRID: u64 = 64;
/// With more monotone pieces than this, that error could fail the test on a million draws.
const MAX_TURNS: usize = 16;
/// The points of the formula's curve that are kept for its picture.
const CURVE_POINTS: usize = 512;

#[derive(Clone)]
pub struct ExactDistribution {
    pub distribution: Arc<dyn Distribution>,
    pub is_discrete: bool,
    /// The formula against the variable, if the quantity is not the variable itself.
    pub map: Vec<(f64, f64)>,
}

impl ExactDistribution {
    /// The size of the grid that a test of `draws` draws needs. The exact distribution changes only
    /// when this does.
    pub fn grid_size(target: &Target, draws: usize) -> u32 {
        let draws = draws as u64;
        if target.first_cost * u64::from(GRID) <= GRID_WORK {
            return GRID;
        }
        let points = (POINTS_PER_ROOT * draws.isqrt()).min(draws);
        points.clamp(MIN_GRID, GRID.into()).next_power_of_two() as u32
    }

    /// `None` if it is not known. A formula of one variable is evaluated at `grid` points.
    pub fn of(target: &Target, grid: u32) -> Result<Option<Self>> {
        let model = &target.problem.target;
        let node = target.nodes(model)?[target.first_quantity];
        let plain = |distribution: &Arc<dyn Distribution>| Self {
            distribution: Arc::clone(distribution),
            is_discrete: distribution.is_discrete(),
            map: Vec::new(),
        };
        Ok(match (model.axes.iter().position(|axis| axis.node == node), &target.single) {
            (Some(_), Some(single)) => Some(plain(&single.distribution)),
            (Some(axis), None) => {
                target.declared[axis].as_ref().filter(|_| !target.is_weighted).map(plain)
            }
            (None, Some(_)) if target.problem.calls_program() => None,
            (None, Some(single)) => Self::mapped(target, &*single.distribution, grid)?,
            (None, None) => None,
        })
    }

    /// The change of variables, by counting the quantiles that the formula sends below each value.
    /// For a one-to-one g this is the density p(x)/|g′(x)|; where g folds, the branches add up.
    fn mapped(target: &Target, distribution: &dyn Distribution, grid: u32) -> Result<Option<Self>> {
        let u = shares(grid);
        let mut x = vec![0.0; u.len()];
        let mut y = Vec::new();
        distribution.transform(&u, &mut x);
        let model = target.problem.model(Sampling::Given)?;
        let node = target.nodes(&model)?[target.first_quantity];
        let evaluator = Evaluator::new(model, vec![node]);
        for chunk in x.chunks(evaluator.batch_size()) {
            target.cancel.check()?;
            y.extend(evaluator.evaluate(&[chunk]).swap_remove(0));
        }
        let mut rises: Vec<bool> =
            y.windows(2).filter(|pair| pair[0] != pair[1]).map(|pair| pair[0] < pair[1]).collect();
        let changes = rises.len();
        rises.dedup();
        if rises.len() > MAX_TURNS || !y.iter().all(|y| y.is_finite()) {
            return Ok(None);
        }
        let stride = y.len().div_ceil(CURVE_POINTS);
        let map = x.into_iter().zip(y.iter().copied()).skip(stride / 2).step_by(stride).collect();
        let is_discrete = distribution.is_discrete() || changes < CURVE_POINTS.min(y.len() / 2);
        let distribution =
            build(&DistributionForm::Categorical(y.len()), &[vec![1.0; y.len()], y].concat())?;
        Ok(Some(Self { distribution, is_discrete, map }))
    }

    /// The cdf just below x and just above it. A double stands for all that rounds to it, which
    /// matters where a sharp pole piles its mass on the last double of the support.
    fn cdf_limits(&self, x: f64) -> (f64, f64) {
        let (first, last) = if self.is_discrete {
            (f64::MIN, f64::MAX)
        } else {
            interior(self.distribution.support())
        };
        let is_piled = self.map.is_empty();
        let below = if is_piled && x <= first { 0.0 } else { self.distribution.cdf(x.next_down()) };
        (below, if is_piled && x >= last { 1.0 } else { self.distribution.cdf(x.next_up()) })
    }

    /// The Kolmogorov–Smirnov p-value of some draws against this distribution.
    pub fn p_value(&self, draws: &mut Buckets) -> f64 {
        kolmogorov::p_value(draws, |x| self.cdf_limits(x))
    }
}
