//! The No-U-Turn sampler (Hoffman and Gelman, 2014), with multinomial sampling of the trajectory
//! (Betancourt, 2017).
//!
//! Trees are built without recursion (Phan, Pradhan and Jankowiak, 2019), so that all chains can
//! double together. A chain whose tree has ended drops out of the later doublings.

use super::hmc::DIVERGENT_ERROR;
use super::{Block, Ending, MAX_PATH, Outcome, acceptance_probability};
use crate::error::Result;
use crate::math::special::logaddexp;
use crate::methods::mcmc::engine::{Engine, States};
use crate::methods::mcmc::matrix::Matrix;

/// One end of each trajectory. Its momentum points outwards.
#[derive(Clone)]
struct End {
    states: States,
    momentum: Matrix,
}

impl End {
    fn copy_chain(&mut self, chain: usize, source: &Self, source_chain: usize) {
        self.states.copy_chain(chain, &source.states, source_chain);
        self.momentum.copy_column(chain, &source.momentum, source_chain);
    }
}

/// Whether each stretch of trajectory has turned back, given the momenta at its two ends and the
/// sum of all its momenta.
fn has_turned(first: &Matrix, last: &Matrix, sum: &Matrix) -> impl Iterator<Item = bool> + use<> {
    let dots = first.column_dots(sum).into_iter().zip(last.column_dots(sum));
    dots.map(|(first, last)| first <= 0.0 || last <= 0.0)
}

/// New points beyond one end of each trajectory.
struct Subtree {
    end: End,
    /// One of its points, drawn by weight.
    sample: States,
    log_weights: Vec<f64>,
    momentum_sum: Matrix,
    /// Why it cannot be used: `Rejected` stands for a U-turn inside it.
    failures: Vec<Option<Ending>>,
    /// The sum of its points' acceptance probabilities, and their number.
    acceptances: Vec<(f64, f64)>,
    /// The points of the first column.
    path: Vec<Vec<f64>>,
}

impl Subtree {
    /// Takes 2^`depth` steps from `end`. `energies` are those at which the trajectories began.
    fn grow(
        block: &Block,
        engine: &mut Engine,
        end: End,
        energies: &[f64],
        depth: u32,
    ) -> Result<Self> {
        let chains = energies.len();
        let mut tree = Self {
            sample: end.states.clone(),
            end,
            log_weights: vec![f64::NEG_INFINITY; chains],
            momentum_sum: Matrix::zeros(block.rows.len(), chains),
            failures: vec![None; chains],
            acceptances: vec![(0.0, 0.0); chains],
            path: Vec::new(),
        };
        let mut force = block.metric.whitened_gradient(&tree.end.states.gradient);
        // For each unfinished subtree: its first momentum, and the sum of the momenta before it.
        let mut open: Vec<[Matrix; 2]> = Vec::new();
        for leaf in 0..1_usize << depth {
            let End { states, momentum } = &mut tree.end;
            momentum.add_scaled(0.5 * block.step_size, &force);
            let halfway = momentum.column_dots(momentum);
            states.position.add_scaled(block.step_size, &block.metric.stretched(momentum));
            engine.differentiate(states)?;
            block.metric.whiten_gradient_into(&states.gradient, &mut force);
            momentum.add_scaled(0.5 * block.step_size, &force);
            if leaf % 2 == 0 {
                open.push([momentum.clone(), tree.momentum_sum.clone()]);
            }
            tree.momentum_sum.add_scaled(1.0, momentum);
            tree.weigh_leaf(engine, energies, &halfway, &mut force);
            // An odd leaf finishes one subtree for each trailing 1 of its number. The largest of
            // them is the first half of one that stays open.
            let finished = leaf.trailing_ones() as usize;
            for [first, before] in open.iter().rev().take(finished) {
                let mut sum = tree.momentum_sum.clone();
                sum.add_scaled(-1.0, before);
                let turns = has_turned(first, &tree.end.momentum, &sum);
                for (failure, _) in tree.failures.iter_mut().zip(turns).filter(|pair| pair.1) {
                    failure.get_or_insert(Ending::Rejected);
                }
            }
            open.truncate(open.len() - finished.saturating_sub(1));
            if tree.failures.iter().all(Option::is_some) {
                break;
            }
        }
        Ok(tree)
    }

    /// Takes in the newest point. `halfway` is twice the kinetic energy in the middle of its step.
    fn weigh_leaf(
        &mut self,
        engine: &mut Engine,
        energies: &[f64],
        halfway: &[f64],
        force: &mut Matrix,
    ) {
        let End { states, momentum } = &mut self.end;
        if self.failures[0].is_none() && self.path.len() < MAX_PATH {
            self.path.push(states.position.column(0));
        }
        for (chain, square) in momentum.column_dots(momentum).into_iter().enumerate() {
            let log_weight = energies[chain] + states.log_density[chain] - 0.5 * square;
            let is_sound = log_weight > -DIVERGENT_ERROR;
            if self.failures[chain].is_none() {
                self.acceptances[chain].0 += acceptance_probability(log_weight);
                self.acceptances[chain].1 += 1.0;
            }
            if !is_sound {
                let is_blocked = states.log_density[chain] == f64::NEG_INFINITY
                    && 0.5 * halfway[chain] < DIVERGENT_ERROR + force.rows() as f64;
                let failure = if is_blocked { Ending::Blocked } else { Ending::Divergent };
                self.failures[chain].get_or_insert(failure);
                // It idles at a sound point, since infinities would slow the whole block.
                states.copy_chain(chain, &self.sample, chain);
                momentum.fill_column(chain, 0.0);
                force.fill_column(chain, 0.0);
            } else if self.failures[chain].is_none() {
                self.log_weights[chain] = logaddexp(self.log_weights[chain], log_weight);
                if engine.stream.uniform() < libm::exp(log_weight - self.log_weights[chain]) {
                    self.sample.copy_chain(chain, states, chain);
                }
            }
        }
    }
}

pub fn transition(
    block: &Block,
    engine: &mut Engine,
    states: &mut States,
    outcome: &mut Outcome,
) -> Result<()> {
    let chains = states.count();
    let mut momentum_sum = engine.normals(block.rows.len(), chains);
    let squares = momentum_sum.column_dots(&momentum_sum);
    let energies = Vec::from_iter((0..chains).map(|k| 0.5 * squares[k] - states.log_density[k]));
    let forward = End { states: states.clone(), momentum: momentum_sum.clone() };
    let mut ends = [forward.clone(), forward];
    ends[1].momentum.scale_columns(&vec![-1.0; chains]);
    let mut log_weights = vec![0.0; chains];
    let mut acceptances = vec![(0.0, 0.0); chains];
    let mut active = Vec::from_iter(0..chains);
    outcome.endings.fill(Ending::Rejected);
    for depth in 0..block.max_steps.ilog2().max(1) {
        let sides =
            Vec::from_iter(active.iter().map(|_| usize::from(engine.stream.uniform() < 0.5)));
        let mut end =
            End { states: states.select(&active), momentum: momentum_sum.select(&active) };
        for (column, &chain) in active.iter().enumerate() {
            end.copy_chain(column, &ends[sides[column]], chain);
        }
        let own_energies = Vec::from_iter(active.iter().map(|&chain| energies[chain]));
        let tree = Subtree::grow(block, engine, end, &own_energies, depth)?;
        if let Some(path) = outcome.path.as_mut().filter(|_| active[0] == 0) {
            match sides[0] {
                0 => path.points.extend(tree.path),
                _ => drop(path.points.splice(..0, tree.path.into_iter().rev())),
            }
        }
        let mut growing = Vec::new();
        for (column, &chain) in active.iter().enumerate() {
            acceptances[chain].0 += tree.acceptances[column].0;
            acceptances[chain].1 += tree.acceptances[column].1;
            if let Some(failure) = tree.failures[column] {
                if failure != Ending::Rejected {
                    outcome.endings[chain] = failure;
                }
                continue;
            }
            let log_ratio = tree.log_weights[column] - log_weights[chain];
            if engine.stream.uniform() < acceptance_probability(log_ratio) {
                states.copy_chain(chain, &tree.sample, column);
                outcome.endings[chain] = Ending::Accepted;
            }
            log_weights[chain] = logaddexp(log_weights[chain], tree.log_weights[column]);
            ends[sides[column]].copy_chain(chain, &tree.end, column);
            let sign = if sides[column] == 0 { 1.0 } else { -1.0 };
            for row in 0..block.rows.len() {
                momentum_sum.row_mut(row)[chain] += sign * tree.momentum_sum.row(row)[column];
            }
            growing.push(chain);
        }
        let mut backward = ends[1].momentum.clone();
        backward.scale_columns(&vec![-1.0; chains]);
        let turns = Vec::from_iter(has_turned(&backward, &ends[0].momentum, &momentum_sum));
        growing.retain(|&chain| !turns[chain]);
        active = growing;
        if active.is_empty() {
            break;
        }
    }
    let rates = acceptances.iter().map(|(sum, count)| sum / count);
    outcome.acceptance = rates.sum::<f64>() / chains as f64;
    outcome.step_acceptance = outcome.acceptance;
    Ok(())
}
