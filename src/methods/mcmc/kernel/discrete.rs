//! Gibbs updates of a discrete variable: exact if it has few values, else by slice sampling.

use std::sync::Arc;

use super::{Outcome, slice};
use crate::error::Result;
use crate::methods::mcmc::engine::{Engine, States};
use crate::methods::mcmc::matrix::Matrix;

/// Up to this many values, trying them all costs little more than slice sampling would.
const MAX_ENUMERATED: usize = 16;

/// The values that a discrete variable may take.
#[derive(Clone, Debug)]
pub enum Values {
    /// In rising order.
    Listed(Arc<[f64]>),
    Integers,
}

#[derive(Clone, Debug)]
pub struct Discrete {
    pub row: usize,
    pub values: Values,
    /// Its posterior standard deviation, as far as that is known.
    pub scale: f64,
}

impl Discrete {
    pub fn update(&self, engine: &mut Engine, states: &mut States) -> Result<()> {
        let Values::Listed(values) = &self.values else {
            return self.among_integers(engine, states);
        };
        let index = |x: &f64| values.partition_point(|value| value < x).min(values.len() - 1);
        let indices = Vec::from_iter(states.position.row(self.row).iter().map(index));
        if values.len() <= MAX_ENUMERATED {
            return self.enumerate(values, &indices, engine, states);
        }
        // Value k stands for the interval from k to k + 1, and the chain is anywhere in its own.
        let places = Vec::from_iter(indices.iter().map(|&k| k as f64 + engine.stream.uniform()));
        let intervals = places.iter().map(|place| [-place, values.len() as f64 - place]).collect();
        let shift = |position: &mut Matrix, column: usize, chain: usize, offset: f64| {
            let index = ((places[chain] + offset) as usize).min(values.len() - 1);
            position.row_mut(self.row)[column] = values[index];
        };
        slice::shrink(engine, states, intervals, shift, &mut Outcome::default()).map(drop)
    }

    fn among_integers(&self, engine: &mut Engine, states: &mut States) -> Result<()> {
        let fractions = Vec::from_iter((0..states.count()).map(|_| engine.stream.uniform()));
        let width = self.scale.max(1.0) * slice::width(engine);
        let intervals = slice::intervals(engine, states.count(), width);
        let shift = |position: &mut Matrix, column: usize, chain: usize, offset: f64| {
            position.row_mut(self.row)[column] += (fractions[chain] + offset).floor();
        };
        slice::shrink(engine, states, intervals, shift, &mut Outcome::default()).map(drop)
    }

    /// Draws from the full conditional. `indices` says which value each chain has now.
    fn enumerate(
        &self,
        values: &[f64],
        indices: &[usize],
        engine: &mut Engine,
        states: &mut States,
    ) -> Result<()> {
        let value = |chain: usize, turn: usize| values[(indices[chain] + turn) % values.len()];
        let mut log_densities = Matrix::zeros(values.len(), states.count());
        log_densities.row_mut(0).copy_from_slice(&states.log_density);
        for turn in 1..values.len() {
            for (chain, x) in states.position.row_mut(self.row).iter_mut().enumerate() {
                *x = value(chain, turn);
            }
            engine.evaluate(states)?;
            log_densities.row_mut(turn).copy_from_slice(&states.log_density);
        }
        for chain in 0..states.count() {
            let conditional = log_densities.column(chain);
            let turn = engine.choose(&conditional);
            states.position.row_mut(self.row)[chain] = value(chain, turn);
            states.log_density[chain] = conditional[turn];
        }
        Ok(())
    }
}
