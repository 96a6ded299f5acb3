//! Random-walk Metropolis (Metropolis et al., 1953) on a declared problem.
//!
//! It walks in normal scores z, where the variables are their quantiles at Φ(z), so that one step
//! size serves every declaration and no step leaves a range.

use crate::error::{Error, Result};
use crate::math::special::{normal_cdf, normal_quantile};
use crate::model::{Id, Machine, Model, Sampling, Tape};
use crate::problem::Problem;
use crate::random::Stream;

/// The parameter that sets the size of a step.
const STEP: &str = "step";
/// Vehtari et al. (2021) recommend at least four chains for R-hat.
const CHAINS: usize = 4;
/// Points tried for a start. This many almost surely find a support of prior probability 0.5 %.
const STARTS: usize = 2000;
/// Normal scores beyond this round to the end of the unit interval.
const MAX_SCORE: f64 = 8.0;

#[derive(Clone, Default)]
struct Point {
    scores: Vec<f64>,
    variables: Vec<f64>,
    log_density: f64,
}

pub struct Metropolis {
    model: Model,
    log_weight: Id,
    /// The variables, then the terms of the log weight.
    tape: Tape,
    machine: Machine,
    stream: Stream,
    step: f64,
    chains: Vec<Point>,
    moves: u64,
    accepted: u64,
}

impl Metropolis {
    pub fn new(problem: &Problem, stream: Stream) -> Result<Self> {
        if problem.dimensions() == 0 {
            return Err(Error::input("there is no variable to draw").with_hint(
                "Declare one, such as -v 'x ~ normal(0, 1)', or leave -v out to read data.",
            ));
        }
        let mut model = problem.model(Sampling::Target)?;
        let step = if model.scope.get(STEP).is_some() { model.scope.number(STEP)? } else { 1.0 };
        if !(step > 0.0 && step.is_finite()) {
            return Err(Error::input("the step must be above zero and finite"));
        }
        let log_abs_jacobian = model.log_abs_jacobian();
        let graph = &mut model.scope.graph;
        let log_weight = model.log_weight.unwrap_or_else(|| graph.constant(0.0));
        let outputs = model.axes.iter().map(|axis| axis.node).chain([log_weight, log_abs_jacobian]);
        Ok(Self {
            tape: model.compile(&outputs.collect::<Vec<_>>()),
            model,
            log_weight,
            machine: Machine::default(),
            stream,
            step,
            chains: Vec::new(),
            moves: 0,
            accepted: 0,
        })
    }

    /// The names of the variables, in the order of a draw's values.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.model.axes.iter().map(|axis| axis.name.as_str())
    }

    /// The operations that one draw costs.
    pub fn cost(&self) -> usize {
        self.tape.cost().max(1) as usize
    }

    /// The number of draws so far, over all chains.
    pub fn draws(&self) -> u64 {
        self.moves
    }

    /// The share of moves that were accepted.
    pub fn acceptance(&self) -> f64 {
        self.accepted as f64 / self.moves.max(1) as f64
    }

    /// Takes a normal step of size `step` from `scores`, and evaluates the density there.
    fn propose(&mut self, mut scores: Vec<f64>, step: f64) -> Result<Point> {
        scores.iter_mut().for_each(|z| *z += step * normal_quantile(self.stream.uniform()));
        if scores.iter().any(|z| z.abs() > MAX_SCORE) {
            return Ok(Point { log_density: f64::NEG_INFINITY, ..Point::default() });
        }
        let uniforms: Vec<f64> = scores.iter().map(|&z| normal_cdf(z)).collect();
        let mut variables = self.tape.at(&mut self.machine, &uniforms);
        let log_weight: f64 = variables.drain(scores.len()..).sum();
        if log_weight.is_nan() || log_weight == f64::INFINITY {
            return Err(self.model.fault(&uniforms, self.log_weight));
        }
        let log_density = log_weight - scores.iter().map(|z| z * z / 2.0).sum::<f64>();
        Ok(Point { scores, variables, log_density })
    }

    fn start(&mut self) -> Result<Point> {
        for _ in 0..STARTS {
            let point = self.propose(vec![0.0; self.model.axes.len()], 1.0)?;
            if point.log_density.is_finite() {
                return Ok(point);
            }
        }
        Err(Error::input(format!("the density is zero at each of {STARTS} starting points"))
            .with_hint("Narrow the variables' ranges, or give --log-density if it underflows."))
    }

    /// Moves the next chain in turn, and returns its index and its variables.
    pub fn draw(&mut self) -> Result<(usize, &[f64])> {
        let chain = self.moves as usize % CHAINS;
        if chain == self.chains.len() {
            let start = self.start()?;
            self.chains.push(start);
        }
        let proposal = self.propose(self.chains[chain].scores.clone(), self.step)?;
        let log_ratio = proposal.log_density - self.chains[chain].log_density;
        if libm::log(self.stream.uniform()) < log_ratio {
            self.chains[chain] = proposal;
            self.accepted += 1;
        }
        self.moves += 1;
        Ok((chain, &self.chains[chain].variables))
    }
}
