//! The exact distribution of the first quantity, and the Kolmogorov–Smirnov test against it.

use std::sync::Arc;

use super::target::{Target, build};
use crate::dist::{Distribution, DistributionForm, interior};
use crate::error::Result;
use crate::model::Sampling;

/// A formula of one variable is evaluated at this many of the variable's quantiles. Each stretch on
/// which it is monotone then adds at most the reciprocal to the error of its cdf.
const GRID: u32 = 1 << 16;
const MAX_TURNS: usize = 16;
/// The points of the formula's curve that are kept for its picture.
const CURVE_POINTS: usize = 512;

pub struct Reference {
    pub law: Arc<dyn Distribution>,
    pub is_discrete: bool,
    /// The formula against the variable, if the quantity is not the variable itself.
    pub map: Vec<(f64, f64)>,
}

impl Reference {
    pub fn of(target: &Target) -> Result<Option<Self>> {
        let model = &target.problem.target;
        let node = target.nodes(model)?[target.first_quantity];
        let plain = |law: &Arc<dyn Distribution>| Self {
            law: Arc::clone(law),
            is_discrete: law.is_discrete(),
            map: Vec::new(),
        };
        Ok(match (model.axes.iter().position(|axis| axis.node == node), &target.lone) {
            (Some(_), Some(lone)) => Some(plain(&lone.law)),
            (Some(axis), None) => {
                target.declared[axis].as_ref().filter(|_| !target.is_weighted).map(plain)
            }
            (None, Some(lone)) => Self::mapped(target, &*lone.law)?,
            (None, None) => None,
        })
    }

    /// The change of variables, by counting the quantiles that the formula sends below each value.
    /// For a one-to-one g this is the density p(x)/|g′(x)|; where g folds, the branches add up.
    fn mapped(target: &Target, law: &dyn Distribution) -> Result<Option<Self>> {
        let u: Vec<f64> = (0..GRID).map(|i| (f64::from(i) + 0.5) / f64::from(GRID)).collect();
        let (mut x, mut y) = (vec![0.0; u.len()], Vec::new());
        law.transform(&u, &mut x);
        let program = target.program(Sampling::Given)?;
        for chunk in x.chunks(program.batch_size()) {
            target.context.cancel.check()?;
            y.extend(program.evaluate(&[chunk]).swap_remove(target.first_quantity));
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
        let is_discrete = law.is_discrete() || changes < CURVE_POINTS;
        let law =
            build(&DistributionForm::Categorical(y.len()), &[vec![1.0; y.len()], y].concat())?;
        Ok(Some(Self { law, is_discrete, map }))
    }

    /// The cdf just below x and just above it. A double stands for all that rounds to it, which
    /// matters where a sharp pole piles its mass on the last double of the support.
    fn around(&self, x: f64) -> (f64, f64) {
        let (first, last) =
            if self.is_discrete { (f64::MIN, f64::MAX) } else { interior(self.law.support()) };
        let is_piled = self.map.is_empty();
        let below = if is_piled && x <= first { 0.0 } else { self.law.cdf(x.next_down()) };
        (below, if is_piled && x >= last { 1.0 } else { self.law.cdf(x.next_up()) })
    }

    /// The greatest gap between the cdf of some sorted draws and the exact one. Both rise, so a
    /// stretch whose ends leave no room for a greater gap is passed over.
    fn distance(&self, sorted: &[f64]) -> f64 {
        let count = sorted.len() as f64;
        let mut greatest = 0.0_f64;
        let mut stretches = std::collections::VecDeque::from([(0..sorted.len(), 0.0, 1.0)]);
        while let Some((draws, least, most)) = stretches.pop_front() {
            let room =
                f64::max(draws.end as f64 / count - least, most - draws.start as f64 / count);
            if draws.is_empty() || room <= greatest {
                continue;
            }
            let within = &sorted[draws.clone()];
            let x = sorted[draws.start.midpoint(draws.end)];
            let start = draws.start + within.partition_point(|&draw| draw < x);
            let end = draws.start + within.partition_point(|&draw| draw <= x);
            let (below, above) = self.around(x);
            greatest = greatest.max(below - start as f64 / count).max(end as f64 / count - above);
            stretches.extend([(draws.start..start, least, below), (end..draws.end, above, most)]);
        }
        greatest
    }

    /// The chance of so great a gap, by Kolmogorov's limit with the correction of Stephens (1970).
    /// For a discrete distribution it errs on the high side.
    pub fn p_value(&self, sorted: &[f64]) -> f64 {
        let root = (sorted.len() as f64).sqrt();
        kolmogorov_tail(self.distance(sorted) * (root + 0.12 + 0.11 / root))
    }
}

fn kolmogorov_tail(t: f64) -> f64 {
    if t < 0.15 {
        return 1.0;
    }
    let term = |k: u32| 2.0 * libm::exp(-2.0 * (f64::from(k) * t) * (f64::from(k) * t));
    (1..=40).rev().fold(0.0, |rest, k| term(k) - rest).min(1.0)
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    fn reference(name: &str, parameters: &[f64]) -> Reference {
        let law = build(&DistributionForm::Family(crate::dist::family(name).unwrap()), parameters)
            .unwrap();
        Reference { is_discrete: law.is_discrete(), law, map: Vec::new() }
    }

    #[test]
    fn the_search_finds_the_gap_that_a_full_scan_finds() {
        let uniform = reference("uniform", &[0.0, 1.0]);
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for count in [1, 2, 17, 5000] {
            let mut draws = vec![0.0; count as usize];
            uniform.law.draw(&mut rng, &mut draws);
            draws.sort_by(f64::total_cmp);
            let share = |rank: u32| f64::from(rank) / f64::from(count);
            let gaps =
                (0..count).zip(&draws).map(|(i, x)| f64::max(x - share(i), share(i + 1) - x));
            assert!((uniform.distance(&draws) - gaps.fold(0.0, f64::max)).abs() < 1e-12);
        }
    }

    #[test]
    fn ties_count_as_one_step() {
        let distance = reference("bernoulli", &[0.25]).distance(&[0.0, 0.0, 0.0, 1.0, 1.0]);
        assert!((distance - 0.15).abs() < 1e-12);
    }

    #[test]
    fn the_tail_has_its_tabulated_values() {
        for (t, tail) in [(0.5, 0.963_945), (1.0, 0.27), (1.358_099, 0.05), (1.627_624, 0.01)] {
            assert!((kolmogorov_tail(t) - tail).abs() < 1e-6);
        }
    }
}
