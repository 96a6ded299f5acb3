//! Tempered sequential Monte Carlo, in its waste-free form (Dau and Chopin, 2022).
//!
//! A population starts from the prior, and the likelihood is raised to a power that climbs to 1.
//! At each stage a few particles are resampled, each runs a short chain, and every state of those
//! chains is a particle of the next stage. A pilot population chooses the powers and tunes a kernel
//! for each. Later populations are independent, and each gives an unbiased marginal likelihood.

use std::sync::Arc;

use super::engine::{Engine, States};
use super::kernel::{Ending, Kernel, Outcome, Scratch};
use super::matrix::Matrix;
use super::metric::Metric;
use super::posterior::{Posterior, Tempered};
use super::warmup::{adapt_step, fit_block, fit_discrete};
use crate::error::{Error, Result};
use crate::methods::resampling::{CumulativeWeights, Resampler, Scheme, Weights};
use crate::stats::logs::{effective_count_of_logs, log_mean_exp, max_of};
use crate::stats::moments::RunningMoments;

/// The chains of a stage, and the states that each contributes.
const CHAINS: usize = 64;
const CHAIN_LENGTH: usize = 8;
pub const PARTICLES: usize = CHAINS * CHAIN_LENGTH;
/// Each power is the largest that leaves this share of the particles effective.
const EFFECTIVE_SHARE: f64 = 0.6;
/// The last of this many stages goes to a power of 1, whatever that costs.
const MAX_STAGES: usize = 400;
const BISECTIONS: usize = 60;
/// The least step of the power is e to the minus this.
const LOG_RANGE: f64 = 700.0;
/// Resampling carries particles between modes, so trajectories need only cross one.
const MAX_STEPS: usize = 8;
const MAX_HALVINGS: u32 = 4;
/// The pilot gives up if this many populations from the prior have no likelihood at all.
const MAX_BARREN: usize = 64;
/// The most numbers that the picture of a stage keeps.
const CLOUD_NUMBERS: usize = 1 << 13;

/// One power of the likelihood, and the kernel for it.
struct Stage {
    inverse_temperature: f64,
    kernel: Kernel,
}

pub struct Smc {
    tempered: Tempered,
    stages: Vec<Stage>,
    /// The kernel that the pilot is tuning, until it is done.
    pilot: Option<Kernel>,
    /// The stages that this population has been through.
    passed: usize,
    barren: usize,
    pub particles: Matrix,
    /// This population's estimate of the log marginal likelihood.
    pub log_normalizer: f64,
    /// What the moves of the latest stage did.
    pub acceptance: f64,
    pub divergences: u64,
    /// Some of the pilot's particles from the prior, and after each stage.
    pub clouds: Vec<Matrix>,
    scratch: Scratch,
}

fn times(factor: f64, values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| factor * value).collect()
}

/// The largest rise of the power, up to `most`, that keeps enough particles effective.
fn next_rise(log_likelihoods: &[f64], most: f64) -> f64 {
    let alive = log_likelihoods.iter().filter(|value| value.is_finite()).count();
    let is_enough = |rise: f64| {
        effective_count_of_logs(&times(rise, log_likelihoods)) >= EFFECTIVE_SHARE * alive as f64
    };
    if is_enough(most) {
        return most;
    }
    let mut logs = [-LOG_RANGE, 0.0];
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (logs[0] + logs[1]);
        logs[usize::from(!is_enough(most * libm::exp(middle)))] = middle;
    }
    most * libm::exp(logs[1])
}

/// Systematic resampling: `count` positions, each as often as its weight says on average.
fn resample(log_weights: &[f64], count: usize, engine: &mut Engine) -> Result<Vec<usize>> {
    let weights = Weights::from_logs(log_weights.to_vec())?;
    let expected = Arc::new(CumulativeWeights::new(&weights, count as u32));
    let mut ancestors = Vec::with_capacity(count);
    let landed = |_, _, ancestor| ancestors.push(ancestor);
    let resampler = Resampler::new(Scheme::Systematic, &expected);
    resampler.draw(&mut engine.stream, &engine.cancel, &mut Vec::new(), landed)?;
    Ok(ancestors)
}

impl Smc {
    pub fn new(posterior: &Posterior, mut kernel: Kernel, engine: &mut Engine) -> Self {
        let tempered = posterior.tempered();
        engine.density = Arc::clone(&tempered.density);
        for block in &mut kernel.blocks {
            block.max_steps = MAX_STEPS;
            block.max_halvings = MAX_HALVINGS;
        }
        Self {
            tempered,
            stages: Vec::new(),
            pilot: Some(kernel),
            passed: 0,
            barren: 0,
            particles: Matrix::default(),
            log_normalizer: 0.0,
            acceptance: f64::NAN,
            divergences: 0,
            clouds: Vec::new(),
            scratch: Scratch::default(),
        }
    }

    /// The powers of the likelihood, as far as the pilot has chosen them.
    pub fn inverse_temperatures(&self) -> Vec<f64> {
        self.stages.iter().map(|stage| stage.inverse_temperature).collect()
    }

    /// The power that the particles are at.
    pub fn inverse_temperature(&self) -> f64 {
        self.passed.checked_sub(1).map_or(0.0, |stage| self.stages[stage].inverse_temperature)
    }

    pub fn is_piloting(&self) -> bool {
        self.pilot.is_some()
    }

    /// Takes the population through a stage. It returns true once a population that is not the
    /// pilot has reached the posterior, or has died out and has a marginal likelihood of 0.
    pub fn step(&mut self, posterior: &Posterior, engine: &mut Engine) -> Result<bool> {
        if self.inverse_temperature() == 1.0
            || self.log_normalizer == f64::NEG_INFINITY
            || self.particles.columns() == 0
        {
            let scores = engine.normals(posterior.dimensions(), PARTICLES);
            self.particles = posterior.prior_points(&scores)?;
            self.passed = 0;
            self.log_normalizer = 0.0;
            if self.is_piloting() {
                self.clouds = vec![self.cloud()];
            }
            return Ok(false);
        }
        let values = engine.outputs(&self.tempered.log_likelihood, &self.particles)?;
        engine.effort.evaluations += PARTICLES as u64;
        let defined = |value: &f64| if value.is_finite() { *value } else { f64::NEG_INFINITY };
        let log_likelihoods = Vec::from_iter(values.row(0).iter().map(defined));
        if max_of(&log_likelihoods) == f64::NEG_INFINITY {
            return self.die_out();
        }
        let before = self.inverse_temperature();
        let after = match &self.pilot {
            None => self.stages[self.passed].inverse_temperature,
            Some(_) if self.passed + 1 == MAX_STAGES => 1.0,
            Some(_) => match next_rise(&log_likelihoods, 1.0 - before) {
                rise if rise == 1.0 - before => 1.0,
                rise => (before + rise).max(before.next_up()).min(1.0),
            },
        };
        engine.inverse_temperature = after;
        let log_weights = times(after - before, &log_likelihoods);
        self.log_normalizer += log_mean_exp(&log_weights);
        if let Some(mut kernel) = self.pilot.take() {
            self.tune(&mut kernel, &log_weights, engine)?;
            self.stages.push(Stage { inverse_temperature: after, kernel: kernel.clone() });
            self.rejuvenate(&log_weights, engine)?;
            self.clouds.push(self.cloud());
            self.pilot = (after < 1.0).then_some(kernel);
            return Ok(false);
        }
        self.rejuvenate(&log_weights, engine)?;
        Ok(after == 1.0)
    }

    fn cloud(&self) -> Matrix {
        let count = (CLOUD_NUMBERS / self.particles.rows()).min(2 * CHAINS);
        self.particles.select(&Vec::from_iter(PARTICLES - count..PARTICLES))
    }

    fn die_out(&mut self) -> Result<bool> {
        self.log_normalizer = f64::NEG_INFINITY;
        if !self.is_piloting() {
            return Ok(true);
        }
        self.stages.clear();
        self.passed = 0;
        self.barren += 1;
        if self.barren < MAX_BARREN {
            return Ok(false);
        }
        Err(Error::input(
            "the likelihood is zero at almost every draw from the prior, where smc starts",
        )
        .with_hint("Choose priors that allow for the data, or use -m auto."))
    }

    fn tune(
        &mut self,
        kernel: &mut Kernel,
        log_weights: &[f64],
        engine: &mut Engine,
    ) -> Result<()> {
        let mut draws =
            States::at(self.particles.select(&resample(log_weights, PARTICLES, engine)?));
        kernel.prepare(engine, &mut draws)?;
        for block in &mut kernel.blocks {
            if self.stages.is_empty() {
                block.metric = Metric::Diagonal(
                    block.rows.clone().map(|row| spread(draws.position.row(row))).collect(),
                );
            }
            fit_block(block, &draws, true);
        }
        fit_discrete(kernel, &draws);
        let mut states = draws.select(&Vec::from_iter((0..PARTICLES).step_by(CHAIN_LENGTH)));
        let mut outcome = Outcome::default();
        for count in 0..CHAIN_LENGTH {
            kernel.transition(engine, &mut states, &mut self.scratch, &mut outcome)?;
            if let Some(block) = kernel.blocks.first_mut() {
                adapt_step(block, outcome.step_acceptance, count);
            }
        }
        Ok(())
    }

    /// Resamples by `log_weights`, and runs the chains of the next stage.
    fn rejuvenate(&mut self, log_weights: &[f64], engine: &mut Engine) -> Result<()> {
        let kernel = &self.stages[self.passed].kernel;
        let mut states = States::at(self.particles.select(&resample(log_weights, CHAINS, engine)?));
        kernel.prepare(engine, &mut states)?;
        let mut outcome = Outcome::default();
        self.acceptance = 0.0;
        self.divergences = 0;
        for link in 0..CHAIN_LENGTH {
            kernel.transition(engine, &mut states, &mut self.scratch, &mut outcome)?;
            self.acceptance += outcome.acceptance / CHAIN_LENGTH as f64;
            self.divergences += outcome.count(Ending::Divergent) as u64;
            for row in 0..self.particles.rows() {
                self.particles.row_mut(row)[link * CHAINS..][..CHAINS]
                    .copy_from_slice(states.position.row(row));
            }
        }
        self.passed += 1;
        Ok(())
    }
}

/// The standard deviation of some values, or 1 if they have none.
fn spread(values: &[f64]) -> f64 {
    let mut moments = RunningMoments::default();
    values.iter().for_each(|value| moments.push(*value));
    if moments.sd().is_normal() { moments.sd() } else { 1.0 }
}
