//! One filter: its particles, and the step that moves, weighs and resamples them.

use super::ensemble::Options;
use super::summary::Summary;
use super::trace::Trace;
use crate::cancel::Cancel;
use crate::error::Result;
use crate::math::lanes;
use crate::math::reduce::{max_of, sum_and_squares};
use crate::methods::resampling::Ancestors;
use crate::methods::simulator::{Noise, Paths, Simulator};
use crate::model::{BLOCK, Machine};
use crate::random::Stream;

/// Quantiles are read from equally weighted draws, since sorting every particle would cost more
/// than moving it. A filter gives one for this many particles, within these bounds. Sixteen filters
/// then place a 5 % quantile to a thirtieth of an sd or better.
const PARTICLES_PER_DRAW: usize = 16;
const QUANTILE_DRAWS: [usize; 2] = [256, 4096];

/// What one filter knows after a step.
#[derive(Clone, Debug)]
pub struct FilterStep {
    /// Of the observations so far. It is −∞ once no particle has any weight.
    pub log_likelihood: f64,
    pub ess: f64,
    pub is_resampled: bool,
    /// Whether part of the state has kept the value that it was drawn with at the start.
    pub has_frozen_state: bool,
    /// Of each element of the formula, or else of the state, if they were asked for.
    pub summaries: Vec<Summary>,
    /// Equally weighted draws of the first of those, if every step is recorded.
    pub draws: Vec<f64>,
}

impl FilterStep {
    const EXTINCT: Self = Self {
        log_likelihood: f64::NEG_INFINITY,
        ess: 0.0,
        is_resampled: false,
        has_frozen_state: false,
        summaries: Vec::new(),
        draws: Vec::new(),
    };
}

/// Room for the work of a step. A thread reuses it for one filter after another.
#[derive(Default)]
pub struct Workspace {
    machine: Machine,
    /// The weights, scaled so that the greatest is 1.
    weights: Vec<f64>,
    /// A column for each quantity that is summarised.
    values: Vec<f64>,
    ancestors: Ancestors,
    spare: Vec<f64>,
}

pub struct Filter {
    size: usize,
    /// A column of `size` numbers for each number of the state.
    state: Vec<f64>,
    /// Since the last resampling.
    log_weights: Vec<f64>,
    /// The log likelihood up to the last resampling.
    log_base: f64,
    pub stream: Stream,
    pub trace: Option<Trace>,
    /// The numbers of the state that were drawn at the start, and that no step has changed.
    pub frozen: Vec<usize>,
}

vectorized! {
    /// Eight digits are far more than the noise among the particles leaves.
    fn exponentiate(log_weights: &[f64], top: f64, weights: &mut [f64]) {
        for (weight, &log_weight) in weights.iter_mut().zip(log_weights) {
            *weight = lanes::rough_exp(log_weight - top);
        }
    }
}

impl Filter {
    pub fn new(size: usize, stream: Stream, trace: Option<Trace>) -> Self {
        Self {
            size,
            state: Vec::new(),
            log_weights: Vec::new(),
            log_base: 0.0,
            stream,
            trace,
            frozen: Vec::new(),
        }
    }

    /// Takes step `t`, counted from 1. The formula's moments are found if `summarizes`.
    pub fn step(
        &mut self,
        simulator: &Simulator,
        options: &Options,
        t: u64,
        summarizes: bool,
        room: &mut Workspace,
    ) -> Result<FilterStep> {
        if self.log_base == f64::NEG_INFINITY {
            return Ok(FilterStep::EXTINCT);
        }
        self.propagate(simulator, t, room, &options.cancel)?;
        let top = max_of(&self.log_weights);
        if top == f64::NEG_INFINITY {
            self.log_base = top;
            return Ok(FilterStep::EXTINCT);
        }
        room.weights.resize(self.size, 0.0);
        exponentiate(&self.log_weights, top, &mut room.weights);
        let [total, squares] = sum_and_squares(&room.weights);
        let mut found = FilterStep {
            log_likelihood: self.log_base + top + libm::log(total / self.size as f64),
            ess: total * total / squares,
            has_frozen_state: !self.frozen.is_empty(),
            ..FilterStep::EXTINCT
        };
        if summarizes {
            self.evaluate(simulator, t, room)?;
            let summarize = |values| Summary::of(values, &room.weights, total);
            found.summaries = room.values.chunks(self.size).map(summarize).collect();
        }
        let is_pictured = options.records_steps && !found.summaries.is_empty();
        if is_pictured {
            let count =
                (self.size / PARTICLES_PER_DRAW).clamp(QUANTILE_DRAWS[0], QUANTILE_DRAWS[1]);
            room.ancestors.systematic(&room.weights, total, count, 0.5);
            found.draws.extend(room.ancestors.indices().iter().map(|&i| room.values[i as usize]));
        }
        let is_due = options.threshold >= 1.0 || found.ess < options.threshold * self.size as f64;
        if let Some(scheme) = options.scheme.filter(|_| is_due && t < simulator.steps()) {
            room.ancestors.draw(scheme, &room.weights, total, &mut self.stream, &options.cancel)?;
            self.copy_ancestors(room);
            self.log_base = found.log_likelihood;
            found.is_resampled = true;
        }
        if let Some(trace) = self.trace.as_mut().filter(|_| is_pictured) {
            let ancestors = found.is_resampled.then(|| room.ancestors.indices());
            trace.record(t, &room.values[..self.size], &room.weights, total, ancestors);
        }
        Ok(found)
    }

    /// Moves every particle, and adds the step's log density to its log weight.
    fn propagate(
        &mut self,
        simulator: &Simulator,
        t: u64,
        room: &mut Workspace,
        cancel: &Cancel,
    ) -> Result<()> {
        let Workspace { machine, spare, .. } = room;
        if t == 1 {
            self.state = vec![0.0; self.size * simulator.width()];
            self.log_weights = vec![0.0; self.size];
        }
        for (index, log_weights) in self.log_weights.chunks_mut(BLOCK).enumerate() {
            cancel.check()?;
            let mut paths = Paths::new(&mut self.state, self.size, index * BLOCK, log_weights);
            if t == 1 {
                simulator.start(machine, Noise::Drawn(&mut self.stream), &mut paths)?;
            }
            if t == 1 && index == 0 {
                let varies =
                    |&number: &usize| paths.column(number).array_windows().any(|[a, b]| a != b);
                self.frozen = (0..simulator.width()).filter(varies).collect();
            }
            let watched = if index == 0 { self.frozen.len() } else { 0 };
            if watched > 0 {
                spare.clear();
                self.frozen.iter().for_each(|&number| spare.extend(paths.column(number)));
            }
            simulator.step(machine, t, Noise::Drawn(&mut self.stream), &mut paths)?;
            if watched > 0 {
                let mut before = spare.chunks(paths.len());
                self.frozen.retain(|&number| before.next() == Some(paths.column(number)));
            }
            if t == simulator.steps() {
                simulator.weigh_end(machine, &mut paths)?;
            }
        }
        Ok(())
    }

    /// Leaves the formula, or else the state, in `room`. The formula need be a number only after
    /// the last step.
    fn evaluate(&mut self, simulator: &Simulator, t: u64, room: &mut Workspace) -> Result<()> {
        if simulator.elements() == 0 {
            room.values.clone_from(&self.state);
            return Ok(());
        }
        room.values.resize(self.size * simulator.elements(), 0.0);
        for (index, log_weights) in self.log_weights.chunks_mut(BLOCK).enumerate() {
            let paths = Paths::new(&mut self.state, self.size, index * BLOCK, log_weights);
            let found = simulator.formula(&mut room.machine, t, &paths);
            for (column, values) in room.values.chunks_mut(self.size).zip(found) {
                column[index * BLOCK..][..values.len()].copy_from_slice(values);
            }
            if t == simulator.steps() {
                simulator.check_formula(&room.machine, t, &paths)?;
            }
        }
        Ok(())
    }

    fn copy_ancestors(&mut self, room: &mut Workspace) {
        room.spare.resize(self.state.len(), 0.0);
        for (new, old) in room.spare.chunks_mut(self.size).zip(self.state.chunks(self.size)) {
            for (new, &ancestor) in new.iter_mut().zip(room.ancestors.indices()) {
                *new = old[ancestor as usize];
            }
        }
        std::mem::swap(&mut self.state, &mut room.spare);
        self.log_weights.fill(0.0);
    }
}
