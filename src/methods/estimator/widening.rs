//! The change of variables that lets a lattice converge almost exponentially: each input becomes a
//! normal score with a standard deviation s above 1. The weight then vanishes like the power s² - 1
//! of the distance to a face of the cube, which makes a smooth integrand periodic and flattens a
//! pole at the end of a range (as in the transformations of Sag and Szekeres, 1964).
//!
//! Such points go far beyond where uniforms do, so each axis is first scanned for where doubles
//! stop resolving the formula. What lies beyond is extrapolated, and joins the standard error.

use std::sync::Arc;

use super::diagnostics::MIN_ESS;
use super::plan::Planner;
use super::{Block, Method, ScoreMap, Transform};
use crate::error::Result;
use crate::math::kernels;
use crate::methods::points::replicates_for;
use crate::model::Roughness;
use crate::stats::Code;
use crate::stats::logs::max_of;

/// In more dimensions the weights cost more than periodicity gains.
pub const MAX_WIDENED_DIMENSIONS: usize = 5;
/// Widening thins the points at the centre by s in each dimension, which matters from this many on.
const THINNING_DIMENSIONS: usize = 3;
/// The best s grows with the points along a side of the cube: it is about the first constant times
/// their number to the power of the second. This is a fit to smooth integrands in 2 to 4 dimensions.
const SD_FACTOR: f64 = 1.1;
const SD_POWER: f64 = 0.42;
const MAX_SD: f64 = 8.0;
/// The scan takes fine steps while uniforms near 1 still differ, and then coarse ones to a score
/// whose tail probability is about the least normal double.
const FINE_STEP: f64 = 0.5;
const LAST_FINE_SCORE: f64 = 9.0;
const COARSE_STEP: f64 = 2.0;
const LAST_SCORE: f64 = 37.0;
/// The scores of the other inputs along the lines that are scanned, in turn.
const OTHER_SCORES: [f64; 3] = [0.13, 1.31, -1.17];
/// The scan may take the budget divided by this.
const SCAN_DIVISOR: u64 = 8;
/// Beyond this score, a smooth formula that becomes exactly zero may have cancelled, as
/// (1 - cos(x))/x^2 does, so what it should have been there is not known.
const CANCELLATION_SCORE: f64 = 3.5;
/// A million ordinary points come this far, so a formula that is not a number there is at fault.
const ORDINARY_SCORE: f64 = 5.0;
/// The weights are products of a few functions that are each good to a few ulp.
const WEIGHT_ROUNDING: f64 = 4.0 * f64::EPSILON;
/// A tail below this fraction of the integral is too small to matter, even if it does not fall.
const NEGLIGIBLE_TAIL: f64 = 1e-17;
/// A point of less weight than this is so near a corner that a formula may lose all its digits
/// there, as 1/(2 - cos(x) - cos(y)) does, and it counts as zero if it is not a number.
const NEGLIGIBLE_WEIGHT: f64 = 1e-10;

pub struct Widening {
    sd: f64,
    /// The least and the greatest score of each input.
    limits: Vec<[f64; 2]>,
    error_floor: f64,
}

vectorized! {
    fn widen(sd: f64, limits: [f64; 2], scores: &mut [f64], log_weights: &mut [f64]) {
        let curvature = 0.5 * (1.0 - sd) * (1.0 + sd);
        for (score, log_weight) in scores.iter_mut().zip(log_weights) {
            let wide = sd * *score;
            let is_inside = (limits[0] <= wide) & (wide <= limits[1]);
            let term = if is_inside { curvature * *score * *score } else { f64::NEG_INFINITY };
            *log_weight += term;
            *score = if is_inside { wide } else { 0.0 };
        }
    }
}

impl ScoreMap for Widening {
    fn uniforms(&self) -> usize {
        self.limits.len()
    }

    fn scores(&self) -> usize {
        self.limits.len()
    }

    fn is_weighted(&self) -> bool {
        true
    }

    fn apply(&self, length: usize, uniforms: &mut [Block], scores: &mut [Block], logs: &mut Block) {
        logs.fill(self.limits.len() as f64 * libm::log(self.sd));
        for ((uniforms, scores), &limits) in uniforms.iter().zip(scores).zip(&self.limits) {
            kernels::normal_quantile(&uniforms[..length], &mut scores[..length]);
            widen(self.sd, limits, &mut scores[..length], logs);
        }
    }

    fn error_floor(&self) -> f64 {
        self.error_floor
    }

    fn negligible_log_weight(&self) -> f64 {
        libm::log(NEGLIGIBLE_WEIGHT)
    }

    fn log_density(&self, _: usize, score: f64) -> f64 {
        0.5 * score * score * (1.0 - self.sd.powi(-2)) - libm::log(self.sd)
    }
}

impl Widening {
    /// As [`Widening::for_points`], for the replicates that a run of `budget` has.
    pub fn for_budget(&self, budget: u64) -> Transform {
        self.for_points(budget / replicates_for(self.limits.len(), budget) as u64)
    }

    /// The same limits, with the s that suits replicates of `points` points.
    pub fn for_points(&self, points: u64) -> Transform {
        let side = libm::pow(points.max(1) as f64, 1.0 / self.limits.len() as f64);
        let sd = (SD_FACTOR * libm::pow(side, SD_POWER)).min(MAX_SD);
        Transform::Scores(Arc::new(Self { sd, limits: self.limits.clone(), ..*self }))
    }
}

/// The distances from 0 that are scanned, rising.
fn scanned_scores() -> Vec<f64> {
    let next = |&score: &f64| {
        let step = if score < LAST_FINE_SCORE { FINE_STEP } else { COARSE_STEP };
        Some(score + step).filter(|score| *score <= LAST_SCORE)
    };
    std::iter::successors(Some(0.0), next).collect()
}

/// The integrand along one direction of one axis.
struct Ray<'a> {
    distances: &'a [f64],
    /// The integrand's size times the normal density, at any scale.
    sizes: &'a [f64],
    /// The leading points at which the formula is a number and the variable still moves.
    resolved: usize,
}

impl Ray<'_> {
    fn integral(&self) -> f64 {
        let strip = |k: usize| {
            (self.sizes[k - 1] + self.sizes[k]) / 2.0 * (self.distances[k] - self.distances[k - 1])
        };
        (1..self.resolved).map(strip).sum()
    }

    /// The integral beyond what is resolved, as a fraction of `total`, if the last rate of decay
    /// goes on.
    fn tail(&self, total: f64, is_smooth: bool) -> f64 {
        let mut last = self.resolved.saturating_sub(1);
        let last_nonzero = self.sizes[..=last].iter().rposition(|size| *size > 0.0);
        if let Some(k) = last_nonzero.filter(|&k| self.distances[k] >= CANCELLATION_SCORE) {
            last = if is_smooth { k } else { last };
        }
        let size = self.sizes[last] / total;
        if last == 0 || size.is_nan() || size < NEGLIGIBLE_TAIL {
            return 0.0;
        }
        let step = self.distances[last] - self.distances[last - 1];
        let rate = libm::log(self.sizes[last - 1] / self.sizes[last]) / step;
        if rate > 0.0 { size / rate } else { 1.0 }
    }
}

impl Planner<'_> {
    /// The widening, unless it would leave too few points on a peak that folded points do find.
    pub fn lattice_transform(&mut self, method: &Method) -> Result<Transform> {
        let Some(widening) = self.widening()? else { return Ok(Transform::None) };
        let widened = widening.for_budget(self.budget);
        let evaluations = 2 * self.pilot_length();
        if widening.limits.len() < THINNING_DIMENSIONS || evaluations > self.budget / SCAN_DIVISOR {
            return Ok(widened);
        }
        let mut pilot = |transform| self.pilot_run_of(method, transform, 2, evaluations);
        if pilot(widened.clone())?.contribution_ess >= MIN_ESS {
            return Ok(widened);
        }
        let folded = pilot(Transform::None)?;
        let is_sound = folded.contribution_ess >= MIN_ESS && !folded.has(Code::HeavyTails);
        Ok(if is_sound { Transform::None } else { widened })
    }

    /// Scans the problem for its widening, unless it has too many dimensions or too small a budget.
    pub fn widening(&mut self) -> Result<Option<Widening>> {
        let dimensions = self.integrands.problem.dimensions();
        let distances = scanned_scores();
        let lines = if dimensions == 1 { 1 } else { OTHER_SCORES.len() };
        let cost = (2 * distances.len() * lines).saturating_mul(dimensions) as u64;
        if !(1..=MAX_WIDENED_DIMENSIONS).contains(&dimensions) || cost > self.budget / SCAN_DIVISOR
        {
            return Ok(None);
        }
        let limits = vec![[-LAST_SCORE, LAST_SCORE]; dimensions];
        let mut widening = Widening { sd: 1.0, limits, error_floor: WEIGHT_ROUNDING };
        let integrand = self.integrands.under(&Method::default(), &widening.for_points(1))?;
        let is_smooth = integrand.roughness() == Roughness::Smooth;
        let mut model = integrand.model.clone();
        let mut outputs = vec![model.log_whole_weight()];
        outputs.extend(&integrand.values);
        let first_variable = outputs.len();
        outputs.extend(model.axes.iter().map(|axis| axis.node));

        // One batch holds every ray: by axis, then by line, then downwards and upwards.
        let mut inputs = vec![Vec::new(); dimensions + 1];
        for ray in 0..2 * lines * dimensions {
            let axis = ray / (2 * lines);
            let sign = if ray % 2 == 0 { -1.0 } else { 1.0 };
            for (input, column) in inputs.iter_mut().enumerate() {
                column.extend(distances.iter().map(|distance| match input {
                    _ if input == axis => sign * distance,
                    _ if input == dimensions => -0.5 * distance * distance,
                    _ => OTHER_SCORES[(ray / 2 + input) % lines] * (1.0 + input as f64 / 16.0),
                }));
            }
        }
        let columns = model.compile(&outputs).evaluate(&inputs, cost as usize);
        self.spent += cost;
        self.setup.cancel.check()?;

        // A density's own integral must converge as well as each element's.
        let mut log_sizes = Vec::from_iter(integrand.has_density.then(|| columns[0].clone()));
        for values in &columns[1..first_variable] {
            let log_size = |(value, &log): (&f64, &f64)| match log {
                f64::NEG_INFINITY => log,
                _ => libm::log(value.abs()) + log,
            };
            log_sizes.push(values.iter().zip(&columns[0]).map(log_size).collect());
        }
        let length = distances.len();
        for (axis, limits) in widening.limits.iter_mut().enumerate() {
            let start = |ray: usize| (2 * lines * axis + ray) * length;
            let is_continuous = model.axes.get(axis).is_some_and(|axis| !axis.domain.is_discrete());
            let moves = |point: usize| {
                !is_continuous || {
                    let variable = &columns[first_variable + axis];
                    variable[point] != variable[point + 1]
                }
            };
            let is_number = |point: usize| log_sizes.iter().all(|logs| logs[point] < f64::INFINITY);
            let far = distances.partition_point(|distance| *distance <= ORDINARY_SCORE);
            let mut numbers = [length; 2];
            let mut resolved = [length; 2];
            for ray in 0..2 * lines {
                let side = ray % 2;
                let fault = (far..length).find(|k| !is_number(start(ray) + k));
                let standstill = (far..length - 1).find(|k| !moves(start(ray) + k));
                numbers[side] = numbers[side].min(fault.unwrap_or(length));
                resolved[side] =
                    resolved[side].min(standstill.unwrap_or(length)).min(numbers[side]);
            }
            *limits = [-distances[numbers[0] - 1], distances[numbers[1] - 1]];
            let tail = |logs: &Vec<f64>| {
                let logs = &logs[start(0)..start(2 * lines)];
                let finite = Vec::from_iter(logs.iter().copied().filter(|log| log.is_finite()));
                let top = max_of(&finite);
                let mut sizes = vec![vec![0.0; length]; 2];
                for (point, log) in logs.iter().enumerate().filter(|(_, log)| log.is_finite()) {
                    sizes[point / length % 2][point % length] += libm::exp(log - top);
                }
                let rays = [0, 1].map(|side| Ray {
                    distances: &distances,
                    sizes: &sizes[side],
                    resolved: resolved[side],
                });
                let total = rays[0].integral() + rays[1].integral();
                rays[0].tail(total, is_smooth) + rays[1].tail(total, is_smooth)
            };
            widening.error_floor += log_sizes.iter().map(tail).fold(0.0, f64::max);
        }
        widening.error_floor = widening.error_floor.min(1.0);
        Ok(Some(widening))
    }
}
