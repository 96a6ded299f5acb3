//! Independent filters that go through the steps side by side.

use rayon::prelude::*;

use super::combine::{Pool, Posterior};
use super::diagnostics::{Circumstances, Diagnostics, doubt_of_element};
use super::epochs::Epochs;
use super::filter::{Filter, FilterStep, Workspace};
use super::trace::Trace;
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::methods::period_warning;
use crate::methods::resampling::Scheme;
use crate::methods::simulator::Simulator;
use crate::random::Streams;
use crate::stats::Warning;

/// Two filters of two particles.
pub const MIN_PARTICLES: u64 = 4;
/// The most numbers in all the particles' states and weights, which is 4 GB.
const MAX_NUMBERS: u64 = 500_000_000;
/// The usual number of filters. Fewer would widen the intervals, and more would raise the variance
/// of each filter's log likelihood.
const USUAL_FILTERS: u64 = 16;
/// A large budget goes to more filters, up to this many, for more threads to share.
const MAX_FILTERS: u64 = 64;
/// There are fewer than the usual filters if each would have fewer particles than the first of
/// these, and more if each still has the second, which about fill a second-level cache.
const SMALL_FILTER: u64 = 64;
const LARGE_FILTER: u64 = 1 << 14;
/// Vector loops leave no remainder in a filter whose size is a multiple of this. Sizes are rounded
/// to one where that changes them by no more than a sixteenth.
const ROW: u64 = 16;
/// The most steps that a filter takes before the others catch up. It bounds the steps in memory.
const MAX_STRIDE: u64 = 32;

/// The most particles that fit the limit on memory.
pub fn most_particles(simulator: &Simulator) -> u64 {
    MAX_NUMBERS / (simulator.width().max(simulator.elements()) as u64 + 1)
}

#[derive(Clone)]
pub struct Options {
    /// The particles of all the filters together.
    pub particles: u64,
    /// `None` never resamples.
    pub scheme: Option<Scheme>,
    /// A filter resamples when its ESS is below this share of its particles.
    pub threshold: f64,
    /// Whether the formula is summarised after every step, or only after the last.
    pub records_steps: bool,
    /// Whether the first filter keeps its latest generations, for pictures.
    pub is_traced: bool,
    pub cancel: Cancel,
}

/// One step, over all the filters.
#[derive(Clone, Debug)]
pub struct StepRecord {
    pub t: u64,
    pub posterior: Posterior,
    pub ess: f64,
    /// The share of the filters that resampled.
    pub resampled: f64,
    /// The ESS of the first filter, as a share of its particles, and whether it resampled.
    pub first_ess: f64,
    pub is_first_resampled: bool,
}

pub struct Ensemble {
    pub options: Options,
    streams: Streams,
    filters: Vec<Filter>,
    workspaces: Vec<Workspace>,
    /// The steps taken, and what each filter found at the latest.
    pub t: u64,
    latest: Vec<FilterStep>,
    epochs: Epochs,
    /// Summed over the filters.
    resamplings: u64,
    diagnostics: Diagnostics,
}

/// The particles of the filters before `filter`, when `count` filters share them.
fn first_particle(particles: u64, count: usize, filter: usize) -> u64 {
    let even = (filter as u64 * particles).div_ceil(count as u64);
    if filter < count && particles / count as u64 >= ROW * ROW { even - even % ROW } else { even }
}

/// The most uniforms that one particle takes in the steps up to `t`: its draws, and one a step to
/// resample.
fn uniforms_until(simulator: &Simulator, t: u64) -> u64 {
    let start = if t > 0 { simulator.start_noise() as u64 } else { 0 };
    start + t * (simulator.step_noise() as u64 + 1)
}

impl Ensemble {
    pub fn new(options: Options, streams: Streams) -> Self {
        let large = (options.particles / LARGE_FILTER).clamp(USUAL_FILTERS, MAX_FILTERS);
        let count = large.min(options.particles / SMALL_FILTER).max(2) as usize;
        let filter = |index: usize| {
            let [first, end] =
                [index, index + 1].map(|filter| first_particle(options.particles, count, filter));
            let trace = (index == 0 && options.is_traced).then(Trace::default);
            Filter::new((end - first) as usize, streams.open(index as u64, 0), trace)
        };
        Self {
            filters: (0..count).map(filter).collect(),
            workspaces: Vec::new(),
            t: 0,
            latest: Vec::new(),
            epochs: Epochs::new(count),
            resamplings: 0,
            diagnostics: Diagnostics::default(),
            streams,
            options,
        }
    }

    /// Goes on to step `goal`. `record` hears of each step, if the options ask for that.
    pub fn advance(
        &mut self,
        simulator: &Simulator,
        goal: u64,
        mut record: impl FnMut(StepRecord),
    ) -> Result<()> {
        // A generator that cannot jump must be read in order, which is step by step.
        let stride = if self.streams.is_sequential() { 1 } else { MAX_STRIDE };
        while self.t < goal {
            let mut found = self.stride(simulator, goal.min(self.t + stride), goal)?;
            for offset in 0..found[0].len() {
                self.t += 1;
                let filters: Vec<_> = found.iter().map(|steps| &steps[offset]).collect();
                self.epochs.record(self.t, &log_likelihoods(&filters));
                let probes = filters.iter().map(|filter| &filter.probes[..]);
                self.epochs.record_probes(&Vec::from_iter(probes.filter(|all| !all.is_empty())));
                let pool = self.pool(filters);
                let resampled = pool.filters.iter().filter(|filter| filter.is_resampled).count();
                let ess = pool.ess();
                self.resamplings += resampled as u64;
                self.diagnostics.record(self.t, ess);
                if self.options.records_steps {
                    record(StepRecord {
                        t: self.t,
                        posterior: pool.posterior(),
                        ess,
                        resampled: resampled as f64 / self.filters.len() as f64,
                        first_ess: pool.filters[0].ess / self.filter_size() as f64,
                        is_first_resampled: pool.filters[0].is_resampled,
                    });
                }
            }
            self.latest = found.iter_mut().filter_map(Vec::pop).collect();
        }
        Ok(())
    }

    /// Takes every filter to step `last`, and returns the steps of each.
    fn stride(
        &mut self,
        simulator: &Simulator,
        last: u64,
        goal: u64,
    ) -> Result<Vec<Vec<FilterStep>>> {
        let options = &self.options;
        let streams = &self.streams;
        let steps = self.t + 1..=last;
        let count = self.filters.len();
        let threads = if streams.is_sequential() { 1 } else { rayon::current_num_threads() };
        let share = count.div_ceil(threads);
        self.workspaces.resize_with(count.div_ceil(share), Workspace::default);
        let step = |index: usize, filter: &mut Filter, t: u64, room: &mut Workspace| {
            if streams.is_classic() {
                let before = uniforms_until(simulator, t - 1);
                let within = (uniforms_until(simulator, t) - before)
                    * first_particle(options.particles, count, index);
                filter.stream = streams.open(
                    index as u64,
                    before.wrapping_mul(options.particles).wrapping_add(within),
                );
            }
            // The last step of a call is summarised in any case, since the run may be stopped there.
            let summarizes = options.records_steps || t == goal;
            filter.step(simulator, options, t, summarizes, room).map_err(|error| (t, error))
        };
        let run = |(group, (filters, room)): (usize, (&mut [Filter], &mut Workspace))| {
            let each = (group * share..).zip(filters);
            Vec::from_iter(each.map(|(index, filter)| {
                steps.clone().map(|t| step(index, filter, t, room)).collect()
            }))
        };
        let groups = self.filters.par_chunks_mut(share).zip(&mut self.workspaces).enumerate();
        let found: Vec<Result<Vec<FilterStep>, (u64, Error)>> = groups.flat_map_iter(run).collect();
        // The earliest fault is reported, so that the message does not depend on the stride.
        if let Some((_, error)) =
            found.iter().filter_map(|steps| steps.as_ref().err()).min_by_key(|(t, _)| *t)
        {
            return Err(error.clone());
        }
        Ok(found.into_iter().flatten().collect())
    }

    fn resamples(&self) -> bool {
        self.options.scheme.is_some() && self.options.threshold > 0.0
    }

    fn may_forget(&self, filters: &[&FilterStep]) -> bool {
        self.resamples() && !filters.iter().any(|filter| filter.has_frozen_state)
    }

    fn pool<'a>(&self, filters: Vec<&'a FilterStep>) -> Pool<'a> {
        let may_forget = self.may_forget(&filters);
        Pool {
            likelihoods: self.epochs.likelihoods(&log_likelihoods(&filters), may_forget),
            filters,
        }
    }

    pub fn filters(&self) -> usize {
        self.filters.len()
    }

    /// The particles of the first filter. The others have about as many.
    pub fn filter_size(&self) -> u64 {
        first_particle(self.options.particles, self.filters.len(), 1)
    }

    /// The mean number of times that a filter has resampled, rounded.
    pub fn resamplings(&self) -> u64 {
        (self.resamplings as f64 / self.filters.len() as f64).round() as u64
    }

    pub fn min_ess(&self) -> f64 {
        self.diagnostics.min_ess
    }

    pub fn trace(&self) -> Option<&Trace> {
        self.filters[0].trace.as_ref()
    }

    /// What the filters say now, and any reasons for doubt. `None` before the first step.
    pub fn posterior(&self, simulator: &Simulator) -> Option<(Posterior, Vec<Warning>)> {
        let pool = (self.t > 0).then(|| self.pool(self.latest.iter().collect()))?;
        let name = |number: usize| &*simulator.state()[number];
        let thinnest = self.epochs.thinnest(self.may_forget(&pool.filters));
        let circumstances = Circumstances {
            particles: self.options.particles,
            resamples: self.resamples(),
            frozen: self.filters[0].frozen.first().copied().map(name),
            thinnest: thinnest.map(|(probe, count)| (name(simulator.informed()[probe]), count)),
        };
        let of_element =
            |element| doubt_of_element(&pool, element, simulator.may_hide_event(element));
        let elements = simulator.elements().min(pool.elements());
        let doubt = self
            .diagnostics
            .warning(&pool, &circumstances)
            .or_else(|| (0..elements).find_map(of_element));
        let used =
            u128::from(uniforms_until(simulator, self.t)) * u128::from(self.options.particles);
        let period = period_warning(&self.streams, used);
        Some((pool.posterior(), doubt.into_iter().chain(period).collect()))
    }
}

fn log_likelihoods(filters: &[&FilterStep]) -> Vec<f64> {
    filters.iter().map(|filter| filter.log_likelihood).collect()
}
