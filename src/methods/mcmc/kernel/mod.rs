//! Transition kernels. Each moves all chains at once, and leaves the posterior invariant.
//!
//! A [`Kernel`] is a Gibbs cycle: a move for each block of continuous coordinates, then an update
//! of each discrete one.

mod discrete;
mod hmc;
mod metropolis;
mod nuts;
mod slice;

use std::ops::Range;

pub use discrete::{Discrete, Values};

use super::engine::{Engine, States};
use super::matrix::Matrix;
use super::metric::Metric;
use crate::error::Result;

/// A path keeps at most this many points, which is more than a panel can show.
const MAX_PATH: usize = 64;
/// The most leapfrog steps of one trajectory, as in Stan at its default tree depth.
pub const MAX_LEAPFROG_STEPS: usize = 1024;
/// An unstable trajectory is tried again with its step halved, at most this many times.
pub const MAX_HALVINGS: u32 = 10;

/// How a block of continuous coordinates moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    RandomWalk,
    /// Slice sampling along each variable in turn.
    Coordinates,
    /// Slice sampling along each whitened coordinate in turn.
    Directions,
    Langevin,
    Hamiltonian,
    NoUTurn,
}

impl Move {
    pub fn uses_gradient(self) -> bool {
        matches!(self, Self::Langevin | Self::Hamiltonian | Self::NoUTurn)
    }

    /// The acceptance rate that its step size is tuned to, unless it needs no tuning.
    pub fn target_acceptance(self, size: usize) -> Option<f64> {
        match self {
            // From 0.44 in one coordinate to 0.234 in many (Gelman, Roberts and Gilks, 1996).
            Self::RandomWalk => Some(0.234 + 0.206 / size as f64),
            // Roberts and Rosenthal's (1998) 0.574 leaves a chain stuck in a steep tail.
            Self::Langevin => Some(0.65),
            // A little above Stan's 0.8, since one step size must serve every chain.
            Self::Hamiltonian | Self::NoUTurn => Some(0.85),
            Self::Coordinates | Self::Directions => None,
        }
    }

    /// A step size that suits a standard normal of `size` coordinates.
    pub fn natural_step(self, size: usize) -> f64 {
        let root = (size as f64).sqrt();
        match self {
            Self::RandomWalk => 2.38 / root,
            Self::Langevin => 1.4 / libm::cbrt(root),
            Self::Hamiltonian | Self::NoUTurn => 1.1 / root.sqrt(),
            Self::Coordinates | Self::Directions => 1.0,
        }
    }
}

/// Some continuous coordinates, and how they move.
#[derive(Clone, Debug)]
pub struct Block {
    /// A move that uses the gradient has all the rows that have one.
    pub rows: Range<usize>,
    pub kind: Move,
    pub metric: Metric,
    /// In whitened coordinates.
    pub step_size: f64,
    /// The time for which a Hamiltonian trajectory should run to cross the widest coordinate.
    pub duration: f64,
    pub max_steps: usize,
    pub max_halvings: u32,
}

impl Block {
    pub fn new(rows: Range<usize>, kind: Move, metric: Metric) -> Self {
        Self {
            step_size: kind.natural_step(rows.len()),
            rows,
            kind,
            metric,
            duration: hmc::QUARTER_PERIOD,
            max_steps: MAX_LEAPFROG_STEPS,
            max_halvings: MAX_HALVINGS,
        }
    }

    /// Suits the trajectories to coordinates that are up to `width` times as wide as the metric.
    pub fn set_width(&mut self, width: f64) {
        self.duration = hmc::QUARTER_PERIOD * width.max(1.0);
    }
}

/// How a proposal ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ending {
    #[default]
    Accepted,
    Rejected,
    /// It met a place where the density is zero.
    Blocked,
    /// The leapfrog integrator was unstable at every step size that was tried.
    Divergent,
}

/// What one transition of the first chain looked like.
#[derive(Clone, Debug, Default)]
pub struct Path {
    /// The points that it went through, in order.
    pub points: Vec<Vec<f64>>,
    /// Points that slice sampling tried and refused.
    pub refused: Vec<Vec<f64>>,
}

/// What one transition of every chain did. The first block that moves is the one described.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    pub endings: Vec<Ending>,
    /// The mean probability of acceptance.
    pub acceptance: f64,
    /// The same at the block's own step size, leaving out blocked proposals; NaN if all were.
    pub step_acceptance: f64,
    /// It is filled in only if it is there.
    pub path: Option<Path>,
}

impl Outcome {
    /// Starts afresh for a transition from `states`.
    fn begin(&mut self, states: &States) {
        self.endings.clear();
        self.endings.resize(states.count(), Ending::Accepted);
        self.acceptance = 1.0;
        self.step_acceptance = f64::NAN;
        if let Some(path) = &mut self.path {
            path.points.clear();
            path.refused.clear();
        }
        self.visit(&states.position);
    }

    /// Adds the first column of `position` to the path. A full path has its end moved.
    fn visit(&mut self, position: &Matrix) {
        if let Some(path) = &mut self.path {
            path.points.truncate(MAX_PATH - 1);
            path.points.push(position.column(0));
        }
    }

    fn refuse(&mut self, position: &Matrix) {
        if let Some(path) = self.path.as_mut().filter(|path| path.refused.len() < MAX_PATH) {
            path.refused.push(position.column(0));
        }
    }

    pub fn count(&self, ending: Ending) -> usize {
        self.endings.iter().filter(|each| **each == ending).count()
    }
}

/// The probability of accepting a proposal with this log ratio. NaN never is accepted.
fn acceptance_probability(log_ratio: f64) -> f64 {
    match log_ratio {
        0.0.. => 1.0,
        ..0.0 => libm::exp(log_ratio),
        _ => 0.0,
    }
}

/// Memory that transitions reuse.
#[derive(Default)]
pub struct Scratch {
    leapfrog: hmc::Leapfrog,
    momentum: Matrix,
}

#[derive(Clone, Debug)]
pub struct Kernel {
    pub blocks: Vec<Block>,
    pub discrete: Vec<Discrete>,
}

impl Kernel {
    pub fn uses_gradient(&self) -> bool {
        self.blocks.first().is_some_and(|block| block.kind.uses_gradient())
    }

    /// Evaluates what the kernel expects `states` to hold.
    pub fn prepare(&self, engine: &mut Engine, states: &mut States) -> Result<()> {
        if self.uses_gradient() { engine.differentiate(states) } else { engine.evaluate(states) }
    }

    pub fn transition(
        &self,
        engine: &mut Engine,
        states: &mut States,
        scratch: &mut Scratch,
        outcome: &mut Outcome,
    ) -> Result<()> {
        outcome.begin(states);
        for (index, block) in self.blocks.iter().enumerate() {
            let outcome = if index == 0 { &mut *outcome } else { &mut Outcome::default() };
            match block.kind {
                Move::RandomWalk => metropolis::transition(block, engine, states, outcome)?,
                Move::Coordinates | Move::Directions => {
                    slice::sweep(block, engine, states, outcome)?
                }
                Move::Langevin | Move::Hamiltonian => {
                    hmc::transition(block, engine, states, scratch, outcome)?;
                }
                Move::NoUTurn => nuts::transition(block, engine, states, outcome)?,
            }
        }
        for variable in &self.discrete {
            variable.update(engine, states)?;
            if self.blocks.is_empty() {
                outcome.visit(&states.position);
            }
        }
        if self.uses_gradient() && self.blocks.len() + self.discrete.len() > 1 {
            engine.differentiate(states)?;
        }
        Ok(())
    }
}
