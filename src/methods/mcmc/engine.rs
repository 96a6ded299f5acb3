//! What every move needs: the log density of many points at once, and random numbers.

use std::sync::Arc;

use rayon::prelude::*;

use super::matrix::Matrix;
use crate::cancel::Cancel;
use crate::error::Result;
use crate::model::{BLOCK, Graph, Id, Machine, Tape};
use crate::random::Stream;

/// A pass over the tape is shared among threads once each gets this many operations, which is
/// about twenty times the cost of waking one.
const THREAD_COST: u64 = 1 << 20;
/// A pass over the tape costs about as much for one point as for this many.
const LEAST_CHARGED_POINTS: usize = 8;

/// A tape whose inputs are rows of a matrix. An input with no row is the inverse temperature.
pub struct RowTape {
    pub tape: Tape,
    /// The row of each input.
    rows: Arc<[usize]>,
    outputs: usize,
}

impl RowTape {
    pub fn new(graph: &Graph, outputs: &[Id], rows: &Arc<[usize]>) -> Self {
        Self { tape: graph.compile(outputs), rows: Arc::clone(rows), outputs: outputs.len() }
    }

    /// Runs `length` columns from `first` on.
    fn run(&self, machine: &mut Machine, points: &Matrix, first: usize, length: usize, beta: f64) {
        self.tape.run(machine, length, |input, out| match self.rows.get(input) {
            Some(&row) => out[..length].copy_from_slice(&points.row(row)[first..first + length]),
            None => out[..length].fill(beta),
        });
    }
}

/// A log density, compiled alone and with its gradient in the leading rows.
pub struct Density {
    pub value: RowTape,
    pub with_gradient: Option<RowTape>,
}

impl Density {
    /// The rows that have a gradient.
    pub fn smooth(&self) -> usize {
        self.with_gradient.as_ref().map_or(0, |tape| tape.outputs - 1)
    }

    /// The rough time of one evaluation, in additions.
    pub fn cost(&self) -> u64 {
        self.with_gradient.as_ref().unwrap_or(&self.value).tape.cost().max(1)
    }
}

/// Points in columns, with the log density and its gradient at each.
#[derive(Debug, Default)]
pub struct States {
    pub position: Matrix,
    /// It has no rows unless it is kept up to date.
    pub gradient: Matrix,
    /// It is −∞ wherever the density is not a finite number.
    pub log_density: Vec<f64>,
}

impl Clone for States {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        copy.clone_from(self);
        copy
    }

    fn clone_from(&mut self, source: &Self) {
        self.position.clone_from(&source.position);
        self.gradient.clone_from(&source.gradient);
        self.log_density.clone_from(&source.log_density);
    }
}

impl States {
    /// Points that are yet to be evaluated.
    pub fn at(position: Matrix) -> Self {
        let count = position.columns();
        Self { position, gradient: Matrix::zeros(0, count), log_density: vec![0.0; count] }
    }

    pub fn count(&self) -> usize {
        self.position.columns()
    }

    pub fn select(&self, chains: &[usize]) -> Self {
        Self {
            position: self.position.select(chains),
            gradient: self.gradient.select(chains),
            log_density: chains.iter().map(|&chain| self.log_density[chain]).collect(),
        }
    }

    pub fn copy_chain(&mut self, chain: usize, source: &Self, source_chain: usize) {
        self.position.copy_column(chain, &source.position, source_chain);
        self.gradient.copy_column(chain, &source.gradient, source_chain);
        self.log_density[chain] = source.log_density[source_chain];
    }
}

/// The work done so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    /// Points evaluated, with a gradient or without.
    pub evaluations: u64,
    pub gradients: u64,
    /// The evaluations that count against the budget.
    pub charged: u64,
    /// Points where the log density was NaN or +∞.
    pub undefined: u64,
}

pub struct Engine {
    pub density: Arc<Density>,
    /// The power to which a tempered density raises the likelihood.
    pub inverse_temperature: f64,
    pub effort: Effort,
    /// The latest point at which the density was undefined.
    pub undefined_at: Option<Vec<f64>>,
    pub stream: Stream,
    pub cancel: Cancel,
    machines: Vec<Machine>,
}

impl Engine {
    pub fn new(density: Arc<Density>, stream: Stream, cancel: Cancel) -> Self {
        Self {
            density,
            inverse_temperature: 1.0,
            effort: Effort::default(),
            undefined_at: None,
            stream,
            cancel,
            machines: Vec::new(),
        }
    }

    /// Makes `out` a matrix of standard normals.
    pub fn fill_normal(&mut self, out: &mut Matrix, rows: usize, columns: usize) {
        out.reshape(rows, columns);
        self.stream.fill_normal(out.entries_mut());
    }

    pub fn normals(&mut self, rows: usize, columns: usize) -> Matrix {
        let mut normals = Matrix::default();
        self.fill_normal(&mut normals, rows, columns);
        normals
    }

    /// A position in `log_weights`, with probability in proportion to its weight.
    pub fn choose(&mut self, log_weights: &[f64]) -> usize {
        let top = crate::stats::logs::max_of(log_weights);
        let weights = log_weights.iter().map(|log_weight| libm::exp(log_weight - top));
        let mut left = self.stream.uniform() * weights.clone().sum::<f64>();
        let mut chosen = 0;
        for (position, weight) in weights.enumerate().filter(|(_, weight)| *weight > 0.0) {
            chosen = position;
            left -= weight;
            if left < 0.0 {
                break;
            }
        }
        chosen
    }

    /// Runs `tape` on every column, and hands over each output with the column that it starts at.
    fn visit(
        &mut self,
        tape: &RowTape,
        points: &Matrix,
        mut take: impl FnMut(usize, usize, &[f64]),
    ) -> Result<()> {
        let count = points.columns();
        let beta = self.inverse_temperature;
        let threads = match count as u64 * tape.tape.cost() / THREAD_COST {
            0 | 1 => 1,
            worthwhile => rayon::current_num_threads().min(worthwhile as usize),
        };
        let piece = count.div_ceil(threads).clamp(1, BLOCK);
        while self.machines.len() < threads {
            let mut machine = Machine::default();
            machine.until(&self.cancel);
            self.machines.push(machine);
        }
        for first in (0..count).step_by(piece * threads) {
            let machines = &mut self.machines[..(count - first).div_ceil(piece).min(threads)];
            let start = |index: usize| first + index * piece;
            let length = |index: usize| piece.min(count - start(index));
            let run = |(index, machine): (usize, &mut Machine)| {
                tape.run(machine, points, start(index), length(index), beta);
            };
            match machines {
                [machine] => run((0, machine)),
                _ => machines.par_iter_mut().enumerate().for_each(run),
            }
            self.cancel.check()?;
            for (index, machine) in machines.iter().enumerate() {
                for output in 0..tape.outputs {
                    take(output, start(index), &tape.tape.output(machine, output)[..length(index)]);
                }
            }
        }
        Ok(())
    }

    /// Sets `out` to the outputs of any tape, a row for each. This is not counted as work.
    pub fn outputs_into(
        &mut self,
        tape: &RowTape,
        points: &Matrix,
        out: &mut Matrix,
    ) -> Result<()> {
        out.reshape(tape.outputs, points.columns());
        self.visit(tape, points, |output, first, values| {
            out.row_mut(output)[first..first + values.len()].copy_from_slice(values);
        })
    }

    pub fn outputs(&mut self, tape: &RowTape, points: &Matrix) -> Result<Matrix> {
        let mut out = Matrix::default();
        self.outputs_into(tape, points, &mut out)?;
        Ok(out)
    }

    /// Evaluates the log density at the positions, and drops any gradient.
    pub fn evaluate(&mut self, states: &mut States) -> Result<()> {
        let density = Arc::clone(&self.density);
        self.evaluate_by(&density.value, states)
    }

    /// Evaluates the log density, and its gradient if it has one.
    pub fn differentiate(&mut self, states: &mut States) -> Result<()> {
        let density = Arc::clone(&self.density);
        self.evaluate_by(density.with_gradient.as_ref().unwrap_or(&density.value), states)
    }

    /// The states at `position`, with their gradients.
    pub fn states(&mut self, position: Matrix) -> Result<States> {
        let mut states = States::at(position);
        self.differentiate(&mut states)?;
        Ok(states)
    }

    /// The log density at each column of `position`.
    pub fn log_densities(&mut self, position: Matrix) -> Result<Vec<f64>> {
        let mut states = States::at(position);
        self.evaluate(&mut states)?;
        Ok(states.log_density)
    }

    fn evaluate_by(&mut self, tape: &RowTape, states: &mut States) -> Result<()> {
        let States { position, gradient, log_density } = states;
        let count = position.columns();
        gradient.reshape(tape.outputs - 1, count);
        log_density.resize(count, 0.0);
        self.visit(tape, position, |output, first, values| {
            let row = if output == 0 { &mut log_density[..] } else { gradient.row_mut(output - 1) };
            row[first..first + values.len()].copy_from_slice(values);
        })?;
        self.effort.evaluations += count as u64;
        self.effort.gradients += if tape.outputs > 1 { count as u64 } else { 0 };
        self.effort.charged += count.max(LEAST_CHARGED_POINTS) as u64;
        for (chain, value) in log_density.iter_mut().enumerate() {
            if value.is_nan() || *value == f64::INFINITY {
                *value = f64::NEG_INFINITY;
                self.effort.undefined += 1;
                self.undefined_at = Some(position.column(chain));
            }
        }
        Ok(())
    }
}
