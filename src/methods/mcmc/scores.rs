//! Untuned random-walk Metropolis, as a stand-in for a user's own sampler.
//!
//! It walks in normal scores z, where the variables are their quantiles at Φ(z), so that one step
//! size serves every declaration and no step leaves a range.

use std::sync::Arc;

use super::engine::{Density, Engine, RowTape, States};
use super::kernel::{Block, Ending, Kernel, Move, Outcome, Scratch};
use super::matrix::Matrix;
use super::metric::Metric;
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::model::{Binary, Id, Model, Sampling};
use crate::problem::Problem;
use crate::random::Stream;

/// The parameter that sets the size of a step.
const STEP: &str = "step";
/// Vehtari et al. (2021) recommend at least four chains for R-hat.
const CHAINS: usize = 4;
/// Points tried for a start. This many almost surely find a support of prior probability 0.5 %.
const STARTS: usize = 2000;

pub struct Metropolis {
    model: Model,
    log_weight: Id,
    variables: RowTape,
    kernel: Kernel,
    engine: Engine,
    states: Option<States>,
    outcome: Outcome,
    /// The variables of each chain, after the latest iteration.
    values: Matrix,
    draws: u64,
    accepted: u64,
}

impl Metropolis {
    pub fn new(problem: &Problem, stream: Stream) -> Result<Self> {
        let mut model = problem.unrolled(Sampling::Scores)?;
        let size = model.axes.len();
        if size == 0 {
            return Err(Error::input("there is no variable to draw").with_hint(
                "Declare one, such as -v 'x ~ normal(0, 1)', or leave -v out to read data.",
            ));
        }
        let step = if model.scope.get(STEP).is_some() { model.scope.number(STEP)? } else { 1.0 };
        if !(step > 0.0 && step.is_finite()) {
            return Err(Error::input("the step must be above zero and finite"));
        }
        let mut log_density = model.log_whole_weight();
        let log_weight = model.log_weight.unwrap_or(log_density);
        let graph = &mut model.scope.graph;
        for axis in &model.axes {
            let square = graph.binary(Binary::Multiply, axis.input, axis.input);
            let half = graph.with(Binary::Multiply, square, 0.5);
            log_density = graph.binary(Binary::Subtract, log_density, half);
        }
        let rows: Arc<[usize]> = (0..size).collect();
        let density =
            Density { value: RowTape::new(graph, &[log_density], &rows), with_gradient: None };
        let nodes = Vec::from_iter(model.axes.iter().map(|axis| axis.node));
        let block = Block {
            step_size: step,
            ..Block::new(0..size, Move::RandomWalk, Metric::identity(size))
        };
        Ok(Self {
            variables: RowTape::new(graph, &nodes, &rows),
            model,
            log_weight,
            kernel: Kernel { blocks: vec![block], discrete: Vec::new() },
            engine: Engine::new(Arc::new(density), stream, Cancel::default()),
            states: None,
            outcome: Outcome::default(),
            values: Matrix::default(),
            draws: 0,
            accepted: 0,
        })
    }

    /// The names of the variables, in the order of a draw's values.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.model.axes.iter().map(|axis| axis.name.as_str())
    }

    /// The operations that one draw costs.
    pub fn cost(&self) -> usize {
        (self.engine.density.cost() + self.variables.tape.cost()) as usize
    }

    /// The number of draws so far, over all chains.
    pub fn draws(&self) -> u64 {
        self.draws
    }

    /// The share of moves that were accepted.
    pub fn acceptance(&self) -> f64 {
        self.accepted as f64 / self.draws.max(1) as f64
    }

    /// Fails if the density has been undefined anywhere.
    fn check(&self) -> Result<()> {
        let fault = |point: &Vec<f64>| Err(self.model.fault(point, self.log_weight));
        self.engine.undefined_at.as_ref().map_or(Ok(()), fault)
    }

    fn start(&mut self) -> Result<States> {
        let mut states = States::at(Matrix::zeros(self.model.axes.len(), CHAINS));
        states.log_density.fill(f64::NEG_INFINITY);
        for _ in 0..STARTS {
            let mut trial = States::at(self.engine.normals(self.model.axes.len(), CHAINS));
            self.engine.evaluate(&mut trial)?;
            self.check()?;
            for chain in 0..CHAINS {
                if states.log_density[chain] == f64::NEG_INFINITY {
                    states.copy_chain(chain, &trial, chain);
                }
            }
            if !states.log_density.contains(&f64::NEG_INFINITY) {
                return Ok(states);
            }
        }
        Err(Error::input(format!("the density is zero at each of {STARTS} starting points"))
            .with_hint("Narrow the variables' ranges, or give --log-density if it underflows."))
    }

    /// The next draw, from each chain in turn: the chain's index, and its variables.
    pub fn draw(&mut self) -> Result<(usize, impl Iterator<Item = f64>)> {
        let chain = self.draws as usize % CHAINS;
        if chain == 0 {
            let mut states = self.states.take().map_or_else(|| self.start(), Ok)?;
            self.kernel.transition(
                &mut self.engine,
                &mut states,
                &mut Scratch::default(),
                &mut self.outcome,
            )?;
            self.check()?;
            self.engine.outputs_into(&self.variables, &states.position, &mut self.values)?;
            self.states = Some(states);
        }
        self.draws += 1;
        self.accepted += u64::from(self.outcome.endings[chain] == Ending::Accepted);
        let values = &self.values;
        Ok((chain, (0..values.rows()).map(move |row| values.row(row)[chain])))
    }
}
