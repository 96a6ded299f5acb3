//! Climbing to local maxima by L-BFGS (Nocedal, 1980), from many points in lock-step.
//!
//! A crate's optimiser asks for one point at a time, which would waste all lanes of the tape but one.

use std::collections::VecDeque;

use crate::error::Result;
use crate::methods::mcmc::engine::{Engine, States};
use crate::methods::mcmc::matrix::Matrix;
use crate::methods::mcmc::metric::Metric;

/// The steps whose curvature is remembered.
const MEMORY: usize = 6;
/// A step must gain this share of what its slope promised (Armijo's condition).
const SUFFICIENT_GAIN: f64 = 1e-4;
/// If the slope keeps this share of its size, the step was too short (Wolfe's condition).
const STILL_STEEP: f64 = 0.9;
const EXPANSION: f64 = 4.0;
/// The least and the most that a failed step is multiplied by.
const BACKTRACKING: [f64; 2] = [0.05, 0.5];
/// A climb ends when its next step promises less than this gain in log density.
const NEGLIGIBLE_GAIN: f64 = 1e-4;

/// The vectors are too short to repay a call of the vector kernel.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn add_scaled(out: &mut [f64], factor: f64, other: &[f64]) {
    out.iter_mut().zip(other).for_each(|(out, other)| *out += factor * other);
}

/// A step, the fall of the gradient over it, and their inner product.
struct Secant {
    step: Vec<f64>,
    fall: Vec<f64>,
    curvature: f64,
}

/// One climb, in whitened coordinates.
struct Climb {
    chain: usize,
    gradient: Vec<f64>,
    /// The step to try next.
    step: Vec<f64>,
    secants: VecDeque<Secant>,
    has_backtracked: bool,
}

impl Climb {
    fn new(chain: usize, gradient: Vec<f64>) -> Self {
        let length = dot(&gradient, &gradient).sqrt().max(1.0);
        let step = gradient.iter().map(|slope| slope / length).collect();
        Self { chain, gradient, step, secants: VecDeque::new(), has_backtracked: false }
    }

    fn promised_gain(&self) -> f64 {
        dot(&self.gradient, &self.step)
    }

    fn backtrack(&mut self, gain: f64) {
        let promised = self.promised_gain();
        let parabola_top = 0.5 * promised / (promised - gain);
        let [least, most] = BACKTRACKING;
        let factor = if parabola_top > least { parabola_top.min(most) } else { least };
        self.step.iter_mut().for_each(|step| *step *= factor);
        self.has_backtracked = true;
    }

    /// Plans the next step from a point with this `gradient`, which the last step reached.
    fn arrive(&mut self, gradient: Vec<f64>) {
        let is_steep = dot(&gradient, &self.step) > STILL_STEEP * self.promised_gain();
        let mut fall = std::mem::replace(&mut self.gradient, gradient);
        if is_steep && !std::mem::take(&mut self.has_backtracked) {
            return self.step.iter_mut().for_each(|step| *step *= EXPANSION);
        }
        self.has_backtracked = false;
        add_scaled(&mut fall, -1.0, &self.gradient);
        let curvature = dot(&fall, &self.step);
        let mut scale = (dot(&self.step, &self.step) / dot(&self.gradient, &self.gradient)).sqrt();
        if curvature > 0.0 {
            self.secants.truncate(MEMORY - 1);
            self.secants.push_front(Secant { step: self.step.clone(), fall, curvature });
        }
        if let Some(newest) = self.secants.front() {
            scale = newest.curvature / dot(&newest.fall, &newest.fall);
        }
        self.step.clone_from(&self.gradient);
        let mut shares = [0.0; MEMORY];
        for (secant, share) in self.secants.iter().zip(&mut shares) {
            *share = dot(&secant.step, &self.step) / secant.curvature;
            add_scaled(&mut self.step, -*share, &secant.fall);
        }
        self.step.iter_mut().for_each(|step| *step *= scale);
        for (index, secant) in self.secants.iter().enumerate().rev() {
            let share = shares[index] - dot(&secant.fall, &self.step) / secant.curvature;
            add_scaled(&mut self.step, share, &secant.step);
        }
    }
}

/// Moves each of `states` uphill in its smooth coordinates, for at most `passes` evaluations.
/// `metric` is the preconditioner.
pub fn ascend(
    engine: &mut Engine,
    states: &mut States,
    metric: &Metric,
    passes: usize,
) -> Result<()> {
    let gradients = metric.whitened_gradient(&states.gradient);
    let mut climbs =
        Vec::from_iter((0..states.count()).map(|k| Climb::new(k, gradients.column(k))));
    for _ in 0..passes {
        climbs.retain(|climb| (NEGLIGIBLE_GAIN..f64::MAX).contains(&climb.promised_gain()));
        if climbs.is_empty() {
            break;
        }
        let chains = Vec::from_iter(climbs.iter().map(|climb| climb.chain));
        let steps = Vec::from_iter(climbs.iter().map(|climb| &climb.step));
        let mut position = states.position.select(&chains);
        position.add_scaled(1.0, &metric.stretched(&Matrix::of_columns(metric.size(), &steps)));
        let trial = engine.states(position)?;
        let gradients = metric.whitened_gradient(&trial.gradient);
        for (column, climb) in climbs.iter_mut().enumerate() {
            let gain = trial.log_density[column] - states.log_density[climb.chain];
            let gradient = gradients.column(column);
            let is_sound = gradient.iter().all(|slope| slope.is_finite());
            if is_sound && gain >= SUFFICIENT_GAIN * climb.promised_gain() {
                states.copy_chain(climb.chain, &trial, column);
                climb.arrive(gradient);
            } else {
                climb.backtrack(gain);
            }
        }
    }
    Ok(())
}
