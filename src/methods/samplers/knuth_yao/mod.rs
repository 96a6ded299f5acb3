//! Knuth–Yao for discrete variables: a tree each, and a count of the flips.

mod tree;

use std::sync::Arc;

pub use tree::Tree;

use super::{Batch, Cost, Row, Sampler, deal, require_no_step_draws, require_unweighted};
use crate::dist::{self, Distribution, MAX_ATOMS, MAX_UNIFORM_LOG_ODDS};
use crate::error::{Error, Result};

use super::SamplerCost;
use super::evaluator::Evaluator;
use super::mechanism::Mechanism;
use super::target::Target;
use crate::model::Sampling;
use crate::random::Stream;
use crate::text::number;

/// Flips are the leading bits of a uniform: few enough for any usable generator to supply.
const FLIPS_PER_UNIFORM: u32 = 16;
/// The most leaves in all of a problem's trees.
const MAX_LEAVES: usize = 1 << 23;

struct KnuthYao {
    evaluator: Evaluator,
    trees: Vec<Arc<Tree>>,
    is_watched: bool,
}

pub fn build(target: &Arc<Target>) -> Result<Box<dyn Sampler>> {
    require_no_step_draws(target, "knuth-yao")?;
    let axes = &target.problem.target.axes;
    let distributions = match &target.single {
        Some(single) => vec![Some(Arc::clone(&single.distribution))],
        None => require_unweighted(target, "knuth-yao").map(|()| target.declared.clone())?,
    };
    let mut trees: Vec<Arc<Tree>> = Vec::new();
    let mut leaves = 0;
    let mut previous: Option<Arc<dyn Distribution>> = None;
    for (axis, distribution) in axes.iter().zip(distributions) {
        let refuse = |reason: &str| {
            Error::input(format!(
                "knuth-yao needs a fixed table of probabilities, and {} {reason}",
                axis.name
            ))
            .with_hint("Use -m inversion.")
        };
        let too_many = || {
            refuse(&format!(
                "has too many values (the limit is {})",
                number::grouped(MAX_ATOMS as u64)
            ))
        };
        let distribution = match distribution {
            _ if !axis.domain.is_discrete() => return Err(refuse("is continuous")),
            None => return Err(refuse("depends on another variable")),
            Some(distribution) => distribution,
        };
        // The elements of a vector share one distribution.
        if previous
            .replace(Arc::clone(&distribution))
            .is_some_and(|previous| Arc::ptr_eq(&previous, &distribution))
        {
            trees.extend(trees.last().cloned());
            continue;
        }
        let tree =
            Tree::new(&dist::atoms(&*distribution, MAX_UNIFORM_LOG_ODDS).ok_or_else(too_many)?);
        leaves += tree.levels.iter().map(Vec::len).sum::<usize>();
        if leaves > MAX_LEAVES {
            return Err(refuse("is one table too many to hold"));
        }
        trees.push(Arc::new(tree));
    }
    Ok(Box::new(KnuthYao {
        evaluator: target.evaluator(Sampling::Given)?,
        trees,
        is_watched: target.is_watched,
    }))
}

impl Sampler for KnuthYao {
    fn batch(&self, stream: &mut Stream) -> Result<Batch> {
        let mut draws = Vec::new();
        let mut costs = Vec::new();
        let mut trace = Vec::new();
        let mut cost = Cost::default();
        let mut word = 0u32;
        for _ in 0..self.evaluator.batch_size() {
            for (index, tree) in self.trees.iter().enumerate() {
                // The flips as binary digits after a leading 1.
                let mut path = 1u64;
                draws.push(tree.draw(|| {
                    if cost.work % u64::from(FLIPS_PER_UNIFORM) == 0 {
                        word = (stream.uniform() * f64::from(1 << FLIPS_PER_UNIFORM)) as u32;
                    }
                    word <<= 1;
                    cost.work += 1;
                    path = path << 1 | u64::from(word >> FLIPS_PER_UNIFORM & 1);
                    path & 1 == 1
                }));
                if self.is_watched && index == 0 {
                    trace.push([path as f64, 0.0, 0.0, 0.0]);
                }
            }
            cost.tries += 1;
            costs.push(cost);
        }
        let columns = self.evaluator.checked(&deal(draws, self.trees.len()))?;
        Ok(Batch {
            columns,
            cost,
            costs,
            uniforms: cost.work.div_ceil(FLIPS_PER_UNIFORM.into()),
            trace,
        })
    }

    fn cost(&self, cost: Cost, _: u64) -> SamplerCost {
        SamplerCost {
            bits_per_draw: Some(cost.work as f64 / cost.tries as f64),
            entropy: Some(self.trees.iter().map(|tree| tree.entropy).sum()),
            expected_bits: Some(self.trees.iter().map(|tree| tree.mean_depth()).sum()),
            ..SamplerCost::default()
        }
    }

    fn mechanism(&self, trace: &[Row], _: Cost) -> Option<Mechanism> {
        let path = trace.last().map_or(1, |row| row[0] as u64);
        let flips = (0..path.ilog2()).rev().map(|digit| path >> digit & 1 == 1).collect();
        Some(Mechanism::Tree { tree: Arc::clone(&self.trees[0]), flips })
    }
}
