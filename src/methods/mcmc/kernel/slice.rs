//! Slice sampling along one line at a time, by shrinking a wide interval (Neal, 2003).
//!
//! It needs no gradient, so it suits hard edges and jumps, and a poor scale costs only a few more
//! evaluations.

use super::{Block, Outcome};
use crate::error::Result;
use crate::methods::mcmc::engine::{Engine, States};
use crate::methods::mcmc::matrix::Matrix;

/// The least width of an interval, in standard deviations. It mostly holds the whole slice.
const WIDTH: f64 = 8.0;
/// An interval is wider by a random factor of up to this, so that it can reach a long tail or
/// another mode. The factor is mostly near 1.
const MAX_WIDENING: f64 = 30.0;
/// By now an interval has shrunk to the rounding error of its point, and the chain stays.
const MAX_SHRINKINGS: usize = 200;

/// A random width for a variable of unit scale.
pub fn width(engine: &mut Engine) -> f64 {
    WIDTH / engine.stream.uniform().sqrt().max(1.0 / MAX_WIDENING)
}

/// An interval of the given width for each chain, placed at random around 0.
pub fn intervals(engine: &mut Engine, chains: usize, width: f64) -> Vec<[f64; 2]> {
    let around = |share: f64| [-share * width, (1.0 - share) * width];
    (0..chains).map(|_| around(engine.stream.uniform())).collect()
}

/// Moves each chain to a point of its slice, and returns the evaluations that it took.
/// `shift(position, column, chain, offset)` moves a copy of a chain along its line.
pub fn shrink(
    engine: &mut Engine,
    states: &mut States,
    mut intervals: Vec<[f64; 2]>,
    shift: impl Fn(&mut Matrix, usize, usize, f64),
    outcome: &mut Outcome,
) -> Result<usize> {
    let level = |log_density: &f64| log_density + libm::log(engine.stream.uniform());
    let levels = Vec::from_iter(states.log_density.iter().map(level));
    let mut active = Vec::from_iter(0..states.count());
    let mut evaluations = 0;
    for _ in 0..MAX_SHRINKINGS {
        let mut trial = States::at(states.position.select(&active));
        let mut offsets = Vec::with_capacity(active.len());
        for (column, &chain) in active.iter().enumerate() {
            let [low, high] = intervals[chain];
            offsets.push(low + (high - low) * engine.stream.uniform());
            shift(&mut trial.position, column, chain, offsets[column]);
        }
        engine.evaluate(&mut trial)?;
        evaluations += active.len();
        let mut left = Vec::new();
        for (column, (&chain, offset)) in active.iter().zip(offsets).enumerate() {
            if trial.log_density[column] >= levels[chain] {
                states.position.copy_column(chain, &trial.position, column);
                states.log_density[chain] = trial.log_density[column];
                continue;
            }
            intervals[chain][usize::from(offset > 0.0)] = offset;
            left.push(chain);
            if chain == 0 {
                outcome.refuse(&trial.position);
            }
        }
        active = left;
        if active.is_empty() {
            break;
        }
    }
    Ok(evaluations)
}

/// Updates the block along each column of its metric. The acceptance is the share of the points
/// tried that were taken.
pub fn sweep(
    block: &Block,
    engine: &mut Engine,
    states: &mut States,
    outcome: &mut Outcome,
) -> Result<()> {
    let mut evaluations = 0;
    for column in 0..block.rows.len() {
        let direction = block.metric.direction(column);
        let shift = |position: &mut Matrix, column: usize, _: usize, offset: f64| {
            for &(row, entry) in &direction {
                position.row_mut(block.rows.start + row)[column] += offset * entry;
            }
        };
        let width = block.step_size * width(engine);
        let intervals = intervals(engine, states.count(), width);
        evaluations += shrink(engine, states, intervals, shift, outcome)?;
        outcome.visit(&states.position);
    }
    outcome.acceptance = (block.rows.len() * states.count()) as f64 / evaluations as f64;
    Ok(())
}
