//! The exact distribution of the first quantity, and the Kolmogorov–Smirnov test against it.

use std::sync::Arc;

use super::target::{Target, build};
use crate::dist::{Distribution, DistributionForm, interior};
use crate::error::Result;
use crate::model::Sampling;
use crate::stats::kolmogorov;

/// A formula of one variable is evaluated at this many of the variable's quantiles. Each stretch on
/// which it is monotone then adds at most the reciprocal to the error of its cdf.
const GRID: u32 = 1 << 16;
/// With more monotone pieces than this, that error could fail the test on a million draws.
const MAX_TURNS: usize = 16;
/// The points of the formula's curve that are kept for its picture.
const CURVE_POINTS: usize = 512;

pub struct ExactDistribution {
    pub distribution: Arc<dyn Distribution>,
    pub is_discrete: bool,
    /// The formula against the variable, if the quantity is not the variable itself.
    pub map: Vec<(f64, f64)>,
}

impl ExactDistribution {
    pub fn of(target: &Target) -> Result<Option<Self>> {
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
            (None, Some(single)) => Self::mapped(target, &*single.distribution)?,
            (None, None) => None,
        })
    }

    /// The change of variables, by counting the quantiles that the formula sends below each value.
    /// For a one-to-one g this is the density p(x)/|g′(x)|; where g folds, the branches add up.
    fn mapped(target: &Target, distribution: &dyn Distribution) -> Result<Option<Self>> {
        let u: Vec<f64> = (0..GRID).map(|i| (f64::from(i) + 0.5) / f64::from(GRID)).collect();
        let mut x = vec![0.0; u.len()];
        let mut y = Vec::new();
        distribution.transform(&u, &mut x);
        let evaluator = target.evaluator(Sampling::Given)?;
        for chunk in x.chunks(evaluator.batch_size()) {
            target.cancel.check()?;
            y.extend(evaluator.evaluate(&[chunk]).swap_remove(target.first_quantity));
        }
        let mut rises: Vec<bool> =
            y.windows(2).filter(|pair| pair[0] != pair[1]).map(|pair| pair[0] < pair[1]).collect();
        let changes = rises.len();
        rises.dedup();
        if rises.len() > MAX_TURNS || !y.iter().all(|y| y.is_finite()) {
            return Ok(None);
        }
        let stride = y.len() / CURVE_POINTS;
        let map = x.into_iter().zip(y.iter().copied()).skip(stride / 2).step_by(stride).collect();
        let is_discrete = distribution.is_discrete() || changes < CURVE_POINTS;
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

    /// The Kolmogorov–Smirnov p-value of some sorted draws against this distribution.
    pub fn p_value(&self, sorted: &[f64]) -> f64 {
        kolmogorov::p_value(sorted, |x| self.cdf_limits(x))
    }
}
