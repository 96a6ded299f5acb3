//! Warm-up: tuning a kernel on windows of draws from all chains, until a window shows that they mix.
//!
//! After each window the stragglers are restarted, and the centring, the metric and the length of
//! trajectories are fitted anew. Windows stay short while the chains drift, and double while they
//! mix slowly. The step size is tuned throughout. Everything is frozen before a draw is kept.

mod centring;
pub mod fit;
mod window;

use std::sync::Arc;

use window::Window;
pub use window::variance;

use super::engine::{Engine, States};
use super::kernel::{
    Block, Ending, Kernel, MAX_HALVINGS, MAX_LEAPFROG_STEPS, Move, Outcome, Scratch,
};
use super::metric::Metric;
use super::posterior::Posterior;
use crate::error::Result;
use crate::stats::moments::mean;

const FIRST_WINDOW: usize = 8;
/// A shorter window cannot show that the chains mix.
const LEAST_LAST_WINDOW: usize = 16;
/// Chains that do not mix in a window of this length, or after this many windows, never will.
const LONGEST_WINDOW: usize = 1024;
const MAX_WINDOWS: usize = 48;
/// A drift keeps the windows from doubling, but for one in this many.
const WINDOWS_PER_DOUBLING: usize = 4;
/// From this length on, a change of the metric is noise that more windows would not cure.
const SETTLED_WINDOW: usize = 128;
/// The chains mix if at most this share of each variance lies between them.
const MIXED: f64 = 0.3;
/// With this share they are stuck apart.
const STUCK: f64 = 0.7;
/// The metric has settled if its scales change by less than this, in root mean square of logarithms.
const SETTLED_CHANGE: f64 = 0.2;
/// The last iterations, which tune the step size alone; of a set warm-up they take this share.
const LAST_ITERATIONS: usize = 6;
const LAST_SHARE: usize = 10;
/// The first window's limits on trajectories. They rise with each window, as the metric improves.
const FIRST_MAX_STEPS: usize = 8;
const FIRST_MAX_HALVINGS: u32 = 3;
/// The variables are recentred after at most this many windows.
const MAX_RECENTRINGS: usize = 4;
/// If this share of trajectories meets an edge of the support, gradients are of little use.
const OFTEN_BLOCKED: f64 = 0.25;
/// Trajectories suit a coordinate at most this many times as wide as the metric expects.
const MAX_WIDTH: f64 = 20.0;
/// The logarithm of the step size first moves by this times the error in the acceptance. The
/// acceptance falls by about 0.3 for each unit, so this is most of a Newton step.
const GAIN: f64 = 2.0;
/// The gain has halved after this many iterations of a window.
const GAIN_HALF_LIFE: f64 = 4.0;
/// Acceptances beyond these say only that the step size is far out.
const SATURATED: [f64; 2] = [0.05, 0.995];

/// What warm-up may change, and how long it may take.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    /// The iterations to run, if the user has set them.
    pub iterations: Option<usize>,
    /// It ends with its present window once the engine has been charged this much.
    pub budget: u64,
    pub is_step_fixed: bool,
    pub may_recentre: bool,
    pub may_change_move: bool,
}

/// Moves a step size towards its move's target, given the `acceptance` of the `count`th iteration
/// since the kernel last changed.
pub fn adapt_step(block: &mut Block, acceptance: f64, count: usize) {
    let Some(target) = block.kind.target_acceptance(block.rows.len()) else { return };
    let factor = match acceptance {
        _ if acceptance.is_nan() => return,
        _ if acceptance < SATURATED[0] * target => 0.25,
        _ if acceptance > SATURATED[1] => 2.0,
        _ => libm::exp(GAIN * (acceptance - target) / (1.0 + count as f64 / GAIN_HALF_LIFE)),
    };
    let longest = if block.kind.uses_gradient() { 1.3 * block.duration } else { f64::MAX };
    block.step_size = (block.step_size * factor).clamp(f64::EPSILON, longest);
}

/// Fits a block to `draws`, and returns how much its metric changed.
pub fn fit_block(block: &mut Block, draws: &States, may_use_gradient: bool) -> f64 {
    let points = draws.position.slice(block.rows.clone());
    let fitted = match block.kind.uses_gradient() && may_use_gradient {
        true => fit::fisher(&block.metric, &points, &draws.gradient),
        false => fit::covariance(&block.metric, &points, block.kind == Move::Coordinates),
    };
    let before = block.metric.sds();
    let volume = block.metric.log_determinant();
    if let Some(fitted) = fitted {
        block.metric = fitted;
    }
    let sds = block.metric.sds();
    let widths = (0..sds.len()).map(|row| variance(points.row(row)).sqrt() / sds[row]);
    block.set_width(widths.fold(0.0, f64::max).min(MAX_WIDTH));
    let squares = before.iter().zip(&sds).map(|(before, after)| libm::log(after / before).powi(2));
    let of_volume = (block.metric.log_determinant() - volume).abs() / sds.len() as f64;
    mean(&Vec::from_iter(squares)).sqrt().max(of_volume)
}

/// Sets each discrete variable's scale from `draws`.
pub fn fit_discrete(kernel: &mut Kernel, draws: &States) {
    for variable in &mut kernel.discrete {
        variable.scale = variance(draws.position.row(variable.row)).sqrt();
    }
}

pub struct Warmup {
    pub kernel: Kernel,
    pub states: States,
    pub outcome: Outcome,
    pub iterations: usize,
    /// Whether the chains stayed apart throughout the last window.
    pub is_stuck: bool,
    /// How many times a chain was restarted.
    pub restarts: usize,
    /// The mean position and the mean log density in the last window.
    pub centre: Vec<f64>,
    pub mean_log_density: f64,
    rules: Rules,
    scratch: Scratch,
    window: Window,
    windows: usize,
    is_last_window: bool,
    recentrings: usize,
    /// The trajectories of this window that were blocked, and the windows in a row with many.
    blocked: usize,
    blocked_windows: usize,
}

impl Warmup {
    pub fn new(
        kernel: Kernel,
        engine: &mut Engine,
        mut states: States,
        rules: Rules,
    ) -> Result<Self> {
        kernel.prepare(engine, &mut states)?;
        let mut warmup = Self {
            kernel,
            outcome: Outcome::default(),
            iterations: 0,
            is_stuck: false,
            restarts: 0,
            centre: states.position.column(0),
            mean_log_density: mean(&states.log_density),
            rules,
            scratch: Scratch::default(),
            window: Window::new(&states, 0),
            states,
            windows: 0,
            is_last_window: false,
            recentrings: 0,
            blocked: 0,
            blocked_windows: 0,
        };
        warmup.open_window(Some(FIRST_WINDOW));
        Ok(warmup)
    }

    pub fn is_done(&self) -> bool {
        self.is_last_window && self.window.is_full()
    }

    /// Runs one iteration.
    pub fn step(&mut self, posterior: &mut Arc<Posterior>, engine: &mut Engine) -> Result<()> {
        self.kernel.transition(engine, &mut self.states, &mut self.scratch, &mut self.outcome)?;
        self.iterations += 1;
        self.blocked += self.outcome.count(Ending::Blocked);
        if let Some(block) = self.kernel.blocks.first_mut().filter(|_| !self.rules.is_step_fixed) {
            let count =
                self.window.seen() + if self.is_last_window { GAIN_HALF_LIFE as usize } else { 0 };
            adapt_step(block, self.outcome.step_acceptance, count);
        }
        self.window.push(&self.states);
        if self.window.is_full() && !self.is_last_window {
            let next = self.close_window(posterior, engine)?;
            self.open_window(next);
        }
        Ok(())
    }

    /// Starts a window of about this `length`, or the last one if there is none.
    fn open_window(&mut self, length: Option<usize>) {
        let (length, is_last) = match self.rules.iterations {
            None => (length.unwrap_or(LAST_ITERATIONS), length.is_none()),
            Some(total) => {
                let left = (total - total / LAST_SHARE).saturating_sub(self.iterations);
                let doubled = (2 * self.window.length).max(FIRST_WINDOW);
                match left {
                    ..FIRST_WINDOW => (total - self.iterations, true),
                    _ if left < 3 * doubled => (left, false),
                    _ => (doubled, false),
                }
            }
        };
        self.is_last_window = is_last;
        self.window = Window::new(&self.states, length);
        self.blocked = 0;
        let growth = if is_last { MAX_HALVINGS } else { (self.windows as u32).min(MAX_HALVINGS) };
        for block in &mut self.kernel.blocks {
            block.max_steps = (FIRST_MAX_STEPS << growth).min(MAX_LEAPFROG_STEPS);
            block.max_halvings = match self.rules.is_step_fixed {
                true => 0,
                false => (FIRST_MAX_HALVINGS + growth).min(MAX_HALVINGS),
            };
        }
    }

    /// Learns from the window, and returns the length of the next, unless none is needed.
    fn close_window(
        &mut self,
        posterior: &mut Arc<Posterior>,
        engine: &mut Engine,
    ) -> Result<Option<usize>> {
        let length = self.window.length;
        self.windows += 1;
        let stragglers = self.window.stragglers(posterior.continuous);
        self.restart(&stragglers, engine);
        let is_drifting = self.window.is_drifting();
        let mut draws = self.window.lessons(&stragglers, is_drifting);
        let mut change: f64 = 0.0;
        let mut is_rebuilt = false;
        if draws.count() > 1 {
            is_rebuilt = self.recentre(posterior, engine, &mut draws)?;
            is_rebuilt |= self.heed_edges(engine)?;
            for block in &mut self.kernel.blocks {
                change = change.max(fit_block(block, &draws, self.blocked_windows == 0));
            }
            fit_discrete(&mut self.kernel, &draws);
            self.centre =
                (0..draws.position.rows()).map(|row| mean(draws.position.row(row))).collect();
            self.mean_log_density = mean(&draws.log_density);
        }
        let is_refitted = is_rebuilt || change > 2.0 * SETTLED_CHANGE;
        if let Some(block) =
            self.kernel.blocks.first_mut().filter(|_| is_refitted && !self.rules.is_step_fixed)
        {
            block.step_size = block.step_size.max(0.5 * block.kind.natural_step(block.rows.len()));
        }
        let disagreement = self.window.disagreement();
        self.is_stuck = disagreement > STUCK;
        let has_mixed = disagreement < MIXED && stragglers.is_empty();
        let is_settled = !is_rebuilt && (change < SETTLED_CHANGE || length >= SETTLED_WINDOW);
        let is_ready = has_mixed && is_settled && !is_drifting && length >= LEAST_LAST_WINDOW;
        let is_spent = length >= LONGEST_WINDOW
            || self.windows == MAX_WINDOWS
            || engine.effort.charged >= self.rules.budget;
        let is_in_flux = is_drifting || is_rebuilt || !stragglers.is_empty();
        let stays_short = is_in_flux && !self.windows.is_multiple_of(WINDOWS_PER_DOUBLING);
        Ok((!is_ready && !is_spent).then_some(if stays_short { length } else { 2 * length }))
    }

    /// Moves each straggler to where one of the other chains is.
    fn restart(&mut self, stragglers: &[usize], engine: &mut Engine) {
        let others = Vec::from_iter((0..self.states.count()).filter(|k| !stragglers.contains(k)));
        for &chain in stragglers {
            let donor = others[(engine.stream.uniform() * others.len() as f64) as usize];
            let copy = self.states.select(&[donor]);
            self.states.copy_chain(chain, &copy, 0);
        }
        self.restarts += stragglers.len();
    }

    fn recentre(
        &mut self,
        posterior: &mut Arc<Posterior>,
        engine: &mut Engine,
        draws: &mut States,
    ) -> Result<bool> {
        if !self.rules.may_recentre || self.recentrings == MAX_RECENTRINGS {
            return Ok(false);
        }
        if !centring::recentre(posterior, engine, draws, &mut self.states)? {
            return Ok(false);
        }
        self.recentrings += 1;
        self.kernel.prepare(engine, &mut self.states)?;
        for block in &mut self.kernel.blocks {
            let sd = |row: usize| {
                Some(variance(draws.position.row(row)).sqrt()).filter(|sd| sd.is_normal())
            };
            block.metric =
                Metric::Diagonal(block.rows.clone().map(|row| sd(row).unwrap_or(1.0)).collect());
        }
        Ok(true)
    }

    /// Turns to slice sampling if trajectories keep meeting an edge, and says whether it did.
    fn heed_edges(&mut self, engine: &mut Engine) -> Result<bool> {
        let trajectories = (self.window.length * self.states.count()) as f64;
        let is_often = self.blocked as f64 > OFTEN_BLOCKED * trajectories;
        self.blocked_windows = if is_often { self.blocked_windows + 1 } else { 0 };
        if self.blocked_windows < 2 || !self.rules.may_change_move {
            return Ok(false);
        }
        let block = &mut self.kernel.blocks[0];
        *block = Block::new(block.rows.clone(), Move::Directions, block.metric.clone());
        self.kernel.prepare(engine, &mut self.states)?;
        Ok(true)
    }
}
