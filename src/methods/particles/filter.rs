//! One filter: its particles, and the step that moves, weighs and resamples them.

use super::ensemble::Options;
use super::epochs::PROBE_PERIOD;
use super::storage::Particles;
use super::summary::Summary;
use super::trace::Trace;
use super::weights::ScaledWeights;
use crate::cancel::Cancel;
use crate::error::Result;
use crate::math::reduce::max_of;
use crate::methods::resampling::Ancestors;
use crate::methods::simulator::{Noise, Simulator};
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
    /// At every few steps, of each number of the state that the observations depend on.
    pub probes: Vec<Summary>,
}

impl FilterStep {
    const EXTINCT: Self = Self {
        log_likelihood: f64::NEG_INFINITY,
        ess: 0.0,
        is_resampled: false,
        has_frozen_state: false,
        summaries: Vec::new(),
        draws: Vec::new(),
        probes: Vec::new(),
    };
}

/// Room for the work of a step. A thread reuses it for one filter after another.
#[derive(Default)]
pub struct Workspace {
    machine: Machine,
    weights: ScaledWeights,
    /// A column for each quantity that is summarised.
    values: Vec<f64>,
    ancestors: Ancestors,
    /// The first block of each frozen number, before the step.
    frozen: Vec<f64>,
}

pub struct Filter {
    size: usize,
    /// There are none before the first step.
    particles: Particles,
    /// The log likelihood up to the last resampling.
    log_base: f64,
    pub stream: Stream,
    pub trace: Option<Trace>,
    /// The numbers of the state that were drawn at the start, and that no step has changed.
    pub frozen: Vec<usize>,
}

impl Filter {
    pub fn new(size: usize, stream: Stream, trace: Option<Trace>) -> Self {
        Self {
            size,
            particles: Particles::default(),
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
        let top = max_of(self.particles.log_weights());
        if top == f64::NEG_INFINITY {
            self.log_base = top;
            return Ok(FilterStep::EXTINCT);
        }
        room.weights.set(self.particles.log_weights(), top);
        let mut found = FilterStep {
            log_likelihood: self.log_base + room.weights.log_mean(),
            ess: room.weights.ess(),
            has_frozen_state: !self.frozen.is_empty(),
            ..FilterStep::EXTINCT
        };
        if t.is_multiple_of(PROBE_PERIOD) {
            found.probes = self.probe(simulator, room);
        }
        if summarizes {
            self.evaluate(simulator, t, room)?;
            room.weights.widen(self.particles.log_weights());
            let (weights, total) = room.weights.double();
            let summarize = |values| Summary::of(values, weights, total);
            found.summaries = room.values.chunks(self.size).map(summarize).collect();
        }
        let (weights, total) = room.weights.single();
        let is_pictured = options.records_steps && !found.summaries.is_empty();
        if is_pictured {
            let count =
                (self.size / PARTICLES_PER_DRAW).clamp(QUANTILE_DRAWS[0], QUANTILE_DRAWS[1]);
            room.ancestors.systematic(weights, total, count, 0.5);
            found.draws.extend(room.ancestors.indices().iter().map(|&i| room.values[i as usize]));
        }
        let is_due = options.threshold >= 1.0 || found.ess < options.threshold * self.size as f64;
        if let Some(scheme) = options.scheme.filter(|_| is_due && t < simulator.steps()) {
            room.ancestors.draw(scheme, weights, total, &mut self.stream, &options.cancel)?;
            self.particles.resample(room.ancestors.indices());
            self.log_base = found.log_likelihood;
            found.is_resampled = true;
        }
        if let Some(trace) = self.trace.as_mut().filter(|_| is_pictured) {
            let ancestors = found.is_resampled.then(|| room.ancestors.indices());
            // After a collapse, every weight that is shown may be too small for single precision.
            let (weights, total) = room.weights.double();
            trace.record(t, &room.values[..self.size], weights, total, ancestors);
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
        let Workspace { machine, frozen, .. } = room;
        if t == 1 {
            self.particles = Particles::new(self.size, simulator.width());
        }
        self.stream.align();
        for index in 0..self.particles.blocks() {
            cancel.check()?;
            let mut paths = self.particles.block(index);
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
                frozen.clear();
                self.frozen.iter().for_each(|&number| frozen.extend(paths.column(number)));
            }
            simulator.step(machine, t, Noise::Drawn(&mut self.stream), &mut paths)?;
            if watched > 0 {
                let mut before = frozen.chunks(paths.len());
                self.frozen.retain(|&number| before.next() == Some(paths.column(number)));
            }
            if t == simulator.steps() {
                simulator.weigh_end(machine, &mut paths)?;
            }
        }
        Ok(())
    }

    fn probe(&self, simulator: &Simulator, room: &mut Workspace) -> Vec<Summary> {
        room.weights.widen(self.particles.log_weights());
        let (weights, total) = room.weights.double();
        room.values.resize(self.size, 0.0);
        let summarize = |&number: &usize| {
            self.particles.copy_column(number, &mut room.values);
            Summary::of(&room.values, weights, total)
        };
        simulator.informed().iter().map(summarize).collect()
    }

    /// Leaves the formula, or else the state, in `room`. The formula need be a number only after
    /// the last step.
    fn evaluate(&mut self, simulator: &Simulator, t: u64, room: &mut Workspace) -> Result<()> {
        if simulator.elements() == 0 {
            room.values.resize(self.size * simulator.width(), 0.0);
            for (number, column) in room.values.chunks_mut(self.size).enumerate() {
                self.particles.copy_column(number, column);
            }
            return Ok(());
        }
        room.values.resize(self.size * simulator.elements(), 0.0);
        for index in 0..self.particles.blocks() {
            let paths = self.particles.block(index);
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
}
