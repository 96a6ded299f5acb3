//! Hamiltonian Monte Carlo (Duane et al., 1987; Neal, 2011), and MALA as its one-step case.
//!
//! All chains share one random trajectory length, so that none waits for another. A trajectory on
//! which the integrator is unstable is tried again with half the step, and so on. The result is
//! accepted only if the way back is unstable at each of the larger steps too, which keeps the
//! chain reversible. So the neck of a funnel is reached without slowing every other move.

use super::{Block, Ending, Move, Outcome, Scratch, acceptance_probability};
use crate::error::Result;
use crate::methods::mcmc::engine::{Engine, States};
use crate::methods::mcmc::matrix::Matrix;
use crate::methods::mcmc::metric::Metric;

/// After this time, a point of a standard normal is independent of where it started.
pub const QUARTER_PERIOD: f64 = std::f64::consts::FRAC_PI_2;
/// Durations vary by this share either way, so that no coordinate returns to its start each time.
const JITTER: f64 = 0.3;
/// A step that changes the energy by more than this has little hope of being accepted.
const UNSTABLE_ERROR: f64 = 4.0;
/// Stan's threshold for a divergence.
pub const DIVERGENT_ERROR: f64 = 1000.0;
/// An instability shows in the kinetic energy. If that changes by less than this share of the
/// error, the density itself has a jump, and a smaller step would not help.
const KINETIC_SHARE: f64 = 0.125;
/// No trajectory is refined beyond this many steps.
const MAX_REFINED_STEPS: usize = 1 << 13;
/// MALA's step is a random share of its step size, at least this, so that a chain in a steep tail
/// can leave it.
const LEAST_LANGEVIN_SHARE: f64 = 0.25;

/// How a trajectory went.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Fate {
    Stable,
    Unstable,
    Blocked,
}

/// The leapfrog integrator, for all chains at once.
#[derive(Default)]
pub struct Leapfrog {
    end: States,
    momentum: Matrix,
    /// The gradient in whitened coordinates.
    force: Matrix,
    velocity: Matrix,
    /// Twice the kinetic energy: before a step, halfway through it, and after it.
    squares: [Vec<f64>; 3],
    previous_log_density: Vec<f64>,
    /// The log of the Metropolis ratio of each trajectory.
    log_ratios: Vec<f64>,
    fates: Vec<Fate>,
}

/// The steps of a trajectory.
#[derive(Clone, Copy)]
struct Course<'a> {
    metric: &'a Metric,
    step: f64,
    steps: usize,
    /// The energy error of one step beyond which it is unstable.
    threshold: f64,
}

impl Course<'_> {
    fn halved(self, times: u32) -> Self {
        Self { step: self.step / f64::from(1 << times), steps: self.steps << times, ..self }
    }
}

impl Leapfrog {
    fn run(
        &mut self,
        course: Course,
        engine: &mut Engine,
        start: &States,
        momentum: &Matrix,
        outcome: &mut Outcome,
    ) -> Result<()> {
        self.end.clone_from(start);
        self.momentum.clone_from(momentum);
        self.fates.clear();
        self.fates.resize(start.count(), Fate::Stable);
        self.log_ratios.clear();
        self.log_ratios.resize(start.count(), 0.0);
        course.metric.whiten_gradient_into(&start.gradient, &mut self.force);
        momentum.column_dots_into(momentum, &mut self.squares[2]);
        for _ in 0..course.steps {
            self.squares.swap(0, 2);
            self.previous_log_density.clone_from(&self.end.log_density);
            self.momentum.add_scaled(0.5 * course.step, &self.force);
            course.metric.stretch_into(&self.momentum, &mut self.velocity);
            self.end.position.add_scaled(course.step, &self.velocity);
            engine.differentiate(&mut self.end)?;
            if self.end.log_density.contains(&f64::NEG_INFINITY) {
                self.momentum.column_dots_into(&self.momentum, &mut self.squares[1]);
            }
            course.metric.whiten_gradient_into(&self.end.gradient, &mut self.force);
            self.momentum.add_scaled(0.5 * course.step, &self.force);
            self.momentum.column_dots_into(&self.momentum, &mut self.squares[2]);
            if self.fates[0] == Fate::Stable {
                outcome.visit(&self.end.position);
            }
            if !self.judge_step(course.threshold, start) {
                break;
            }
        }
        Ok(())
    }

    /// Ends the trajectories whose last step failed, and says whether any goes on. The test is the
    /// same for a step and its reverse.
    fn judge_step(&mut self, threshold: f64, start: &States) -> bool {
        let [before, halfway, after] = &self.squares;
        for (chain, fate) in self.fates.iter_mut().enumerate() {
            let log_density = self.end.log_density[chain];
            let kinetic_change = 0.5 * (after[chain] - before[chain]);
            let error = kinetic_change - (log_density - self.previous_log_density[chain]);
            self.log_ratios[chain] -= error;
            let failure = match error.abs() {
                size if size <= threshold => continue,
                _ if log_density == f64::NEG_INFINITY => {
                    let is_calm = 0.5 * (halfway[chain] - before[chain]) < DIVERGENT_ERROR;
                    if is_calm { Fate::Blocked } else { Fate::Unstable }
                }
                size if kinetic_change.abs() < KINETIC_SHARE * size => continue,
                _ => Fate::Unstable,
            };
            if *fate == Fate::Stable {
                *fate = failure;
            }
            // A failed chain idles near its start, since infinities would slow the whole block.
            self.end.copy_chain(chain, start, chain);
            self.momentum.fill_column(chain, 0.0);
            self.force.fill_column(chain, 0.0);
        }
        self.fates.contains(&Fate::Stable)
    }

    fn probability(&self, chain: usize) -> f64 {
        match self.fates[chain] {
            Fate::Stable => acceptance_probability(self.log_ratios[chain]),
            Fate::Unstable | Fate::Blocked => 0.0,
        }
    }
}

fn plan<'a>(block: &'a Block, engine: &mut Engine) -> Course<'a> {
    let metric = &block.metric;
    let share = engine.stream.uniform();
    if block.kind == Move::Langevin {
        let step = block.step_size * (1.0 - (1.0 - LEAST_LANGEVIN_SHARE) * share * share * share);
        return Course { metric, step, steps: 1, threshold: f64::MAX };
    }
    let shortest = QUARTER_PERIOD * (1.0 - JITTER);
    let duration = shortest + share * (block.duration * (1.0 + JITTER) - shortest);
    let steps = ((duration / block.step_size).ceil() as usize).clamp(1, block.max_steps);
    if block.max_halvings == 0 {
        return Course { metric, step: block.step_size, steps, threshold: DIVERGENT_ERROR };
    }
    let step = (duration / steps as f64).min(block.step_size);
    Course { metric, step, steps, threshold: UNSTABLE_ERROR }
}

pub fn transition(
    block: &Block,
    engine: &mut Engine,
    states: &mut States,
    scratch: &mut Scratch,
    outcome: &mut Outcome,
) -> Result<()> {
    let Scratch { leapfrog, momentum } = scratch;
    let chains = states.count();
    let course = plan(block, engine);
    engine.fill_normal(momentum, block.rows.len(), chains);
    leapfrog.run(course, engine, states, momentum, outcome)?;
    let mut total = 0.0;
    let mut unstable = Vec::new();
    for chain in 0..chains {
        let probability = leapfrog.probability(chain);
        total += probability;
        if engine.stream.uniform() < probability {
            continue;
        }
        leapfrog.end.copy_chain(chain, states, chain);
        outcome.endings[chain] = match leapfrog.fates[chain] {
            Fate::Blocked => Ending::Blocked,
            Fate::Unstable if block.kind == Move::Hamiltonian => {
                unstable.push(chain);
                Ending::Divergent
            }
            Fate::Stable | Fate::Unstable => Ending::Rejected,
        };
    }
    std::mem::swap(states, &mut leapfrog.end);
    let judged = match block.kind {
        Move::Langevin => chains,
        _ => chains - outcome.count(Ending::Blocked),
    };
    outcome.step_acceptance = total / judged as f64;
    outcome.acceptance = total / chains as f64;
    for halvings in 1..=block.max_halvings {
        if unstable.is_empty() || course.steps << halvings > MAX_REFINED_STEPS {
            break;
        }
        unstable = retry(course, halvings, &unstable, engine, states, scratch, outcome)?;
    }
    Ok(())
}

/// Runs the trajectories of `chains` again with a smaller step, and returns those still unstable.
fn retry(
    course: Course,
    halvings: u32,
    chains: &[usize],
    engine: &mut Engine,
    states: &mut States,
    scratch: &mut Scratch,
    outcome: &mut Outcome,
) -> Result<Vec<usize>> {
    let Scratch { leapfrog, momentum } = scratch;
    let unseen = &mut Outcome::default();
    let seen = if chains[0] == 0 { &mut *outcome } else { &mut *unseen };
    seen.path.iter_mut().for_each(|path| path.points.truncate(1));
    let start = states.select(chains);
    leapfrog.run(course.halved(halvings), engine, &start, &momentum.select(chains), seen)?;
    let mut unstable = Vec::new();
    let mut hopeful = Vec::new();
    for (column, &chain) in chains.iter().enumerate() {
        if leapfrog.fates[column] == Fate::Unstable {
            unstable.push(chain);
            continue;
        }
        outcome.endings[chain] = Ending::Rejected;
        if engine.stream.uniform() < leapfrog.probability(column) {
            hopeful.push(column);
        }
    }
    let end = leapfrog.end.clone();
    let mut reversed = leapfrog.momentum.clone();
    reversed.scale_columns(&vec![-1.0; chains.len()]);
    for coarser in (0..halvings).rev() {
        if hopeful.is_empty() {
            break;
        }
        let from = end.select(&hopeful);
        leapfrog.run(course.halved(coarser), engine, &from, &reversed.select(&hopeful), unseen)?;
        let mut fates = leapfrog.fates.iter();
        hopeful.retain(|_| fates.next() == Some(&Fate::Unstable));
    }
    for column in hopeful {
        states.copy_chain(chains[column], &end, column);
        outcome.endings[chains[column]] = Ending::Accepted;
        outcome.acceptance += 1.0 / states.count() as f64;
    }
    Ok(unstable)
}
