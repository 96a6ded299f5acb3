//! The shape of a peak: Laplace's approximation, with the Hessian taken as a secant over one
//! standard deviation, so that it also measures a kink.

use super::ascent::{Objective, Position, Summit};
use super::gaussian::{Direction, Gaussian, add_scaled, norm, unit};
use crate::math::linalg::SymmetricEigen;
use crate::stats::logs::max_of;

/// Covariances are dense up to this many dimensions, or the second number for a failure region,
/// which is shaped by its normal far more than by its curvature.
const MAX_DENSE: usize = 128;
const MAX_DENSE_FOR_EVENT: usize = 32;
/// The first secant's half-length: a few thousand ulps of a score.
const FIRST_STEP: f64 = 1e-12;
/// The widest that a peak is taken to be, in scores.
const MAX_SD: f64 = 5.0;
/// A step is right if it is within this factor of the standard deviation that it finds. At a kink
/// each try halves the log of that factor, so this many tries are enough.
const STEP_TOLERANCE: f64 = 1.6;
const MAX_TRIES: usize = 8;
/// What a step is multiplied by where the secant shows no curvature, and where it is not finite.
const LENGTHEN: f64 = 1e4;
const SHORTEN: f64 = 0.2;
/// Near a pole |x|^-a, the secant times the squared step is a, however short the step.
const MIN_POLE_ORDER: f64 = 0.05;
/// A pole has mass at every scale, so it gets Gaussians whose widths are this factor apart.
const POLE_RATIO: f64 = 8.0;
/// A peak is a needle in at most this many dimensions, and below this width. It has skirts if its
/// log falls by less than the last constant over 8 widths, where a Gaussian's falls by 32.
const NEEDLE_DIMENSIONS: usize = 2;
const NEEDLE_SD: f64 = 1e-3;
const SKIRT_DROP: f64 = 7.0;
/// The most Newton steps that finish a climb, and the gain in log height that is worth one.
const MAX_NEWTON_STEPS: usize = 3;
const WORTHWHILE_GAIN: f64 = 0.5;

/// The Gaussian at a summit. At a pole there are several, from the widest to the narrowest.
pub struct Shape {
    pub gaussians: Vec<Gaussian>,
    pub energy: f64,
}

/// The Hessian with each row and column multiplied by its step.
struct Secants {
    steps: Vec<f64>,
    /// Only the diagonal, unless it is dense.
    scaled: Vec<f64>,
    is_pole: bool,
}

pub fn is_dense(dimensions: usize, is_event: bool) -> bool {
    dimensions <= if is_event { MAX_DENSE_FOR_EVENT } else { MAX_DENSE }
}

/// None if the objective would be evaluated more than `limit` times in all.
fn secants(
    objective: &mut Objective,
    point: &[f64],
    widths: &[f64],
    limit: u64,
) -> Option<Secants> {
    let size = point.len();
    let mut next: Vec<f64> = point.iter().map(|z| FIRST_STEP * z.abs().max(1.0)).collect();
    let mut steps = next.clone();
    let mut rows = vec![Vec::new(); size];
    let mut pending: Vec<usize> = (0..size).collect();
    let mut is_pole = false;
    for attempt in 0..MAX_TRIES {
        if pending.is_empty() || objective.evaluations + 2 * pending.len() as u64 > limit {
            if attempt < 2 && !pending.is_empty() {
                return None;
            }
            break;
        }
        let moved = |axis: usize, side: f64| {
            let mut moved = point.to_vec();
            moved[axis] += side * next[axis];
            moved
        };
        let points = pending.iter().flat_map(|&axis| [moved(axis, 1.0), moved(axis, -1.0)]);
        let samples = objective.evaluate(points.collect());
        let mut pairs =
            samples.chunks(2).map(|pair| pair[0].energy(widths).zip(pair[1].energy(widths)));
        pending.retain(|&axis| {
            let step = next[axis];
            let Some(((_, above), (_, below))) = pairs.next().flatten() else {
                next[axis] *= SHORTEN;
                return true;
            };
            steps[axis] = step;
            rows[axis] =
                above.iter().zip(below).map(|(above, below)| (above - below) / 2.0).collect();
            let order = rows[axis][axis] * step;
            if attempt == 0 && order > MIN_POLE_ORDER {
                is_pole = true;
                return false;
            }
            next[axis] =
                (step * if order > 0.0 { order.sqrt().recip() } else { LENGTHEN }).min(MAX_SD);
            (next[axis] / step).max(step / next[axis]) > STEP_TOLERANCE
        });
    }
    let entry = |i: usize, j: usize| {
        rows[i].get(j).map_or(f64::from(u8::from(i == j)), |change| change * steps[j])
    };
    let scaled = match is_dense(size, false) {
        true => (0..size * size)
            .map(|k| (entry(k / size, k % size) + entry(k % size, k / size)) / 2.0)
            .collect(),
        false => (0..size).map(|axis| entry(axis, axis)).collect(),
    };
    Some(Secants { steps, scaled, is_pole })
}

impl Secants {
    /// The Gaussian whose precision is the Hessian's magnitude divided by `widening` squared,
    /// plus that of a Gaussian of standard deviation `widest`.
    fn gaussian(&self, mean: &[f64], widening: f64, widest: f64) -> Option<Gaussian> {
        let size = mean.len();
        let soften = |curvature: f64| curvature.abs() / (widening * widening);
        let floor = |axis: usize| (self.steps[axis] / widest).powi(2);
        if !is_dense(size, false) {
            let scale =
                |axis: usize| self.steps[axis] / (soften(self.scaled[axis]) + floor(axis)).sqrt();
            return Some(Gaussian::new(mean.to_vec(), (0..size).map(scale).collect(), Vec::new()));
        }
        let mut precision = SymmetricEigen::new(&self.scaled, size)?.map(soften);
        (0..size).for_each(|axis| precision[axis * (size + 1)] += floor(axis));
        let eigen = SymmetricEigen::new(&precision, size)?;
        let least = eigen.values[0] * f64::EPSILON;
        let mut covariance = eigen.map(|value| 1.0 / value.max(least));
        for (k, entry) in covariance.iter_mut().enumerate() {
            *entry *= self.steps[k / size] * self.steps[k % size];
        }
        Gaussian::with_covariance(mean.to_vec(), &covariance)
    }

    fn pole(&self, mean: &[f64]) -> Vec<Gaussian> {
        let narrowest = self.steps.iter().copied().fold(1.0, f64::min);
        let widenings = std::iter::successors(Some(1.0), |widening| Some(widening * POLE_RATIO));
        let widenings = widenings.take_while(|widening| widening * narrowest < 1.0);
        let mut gaussians: Vec<Gaussian> =
            widenings.filter_map(|widening| self.gaussian(mean, widening, 1.0)).collect();
        gaussians.reverse();
        gaussians
    }
}

/// Where Newton's method goes from `at`, by the covariance of a Gaussian centred there.
fn newton_step(gaussian: &Gaussian, at: &Position) -> (Vec<f64>, f64) {
    let mut step = gaussian.covariance_times(&at.gradient);
    let gain = crate::stats::moments::dot(&step, &at.gradient) / 2.0;
    step.iter_mut().for_each(|entry| *entry = -*entry);
    add_scaled(&mut step, 1.0, &at.sample.point);
    (step, gain)
}

/// A standard Gaussian at a design point, as thin along its normal as the region's mass is.
fn beyond_plane(point: Vec<f64>) -> Gaussian {
    let spread = (1.0 / norm(&point)).min(1.0);
    let directions = Vec::from_iter(unit(&point).map(|vector| Direction { vector, spread }));
    Gaussian::new(point.clone(), vec![1.0; point.len()], directions)
}

/// For a needle whose sides fall off as a power, as a spectral line's do, its Gaussian at every
/// width. Rounds of tuning would not see the little mass at each.
fn skirts(
    objective: &mut Objective,
    gaussian: &Gaussian,
    energy: f64,
    widths: &[f64],
) -> Option<Vec<Gaussian>> {
    let widest = max_of(gaussian.scales());
    if gaussian.dimensions() > NEEDLE_DIMENSIONS || widest > NEEDLE_SD {
        return None;
    }
    let mut aside = vec![0.0; gaussian.dimensions()];
    aside[0] = POLE_RATIO;
    let there = objective.evaluate(vec![gaussian.colour_point(&aside)]).pop()?.energy(widths)?.0;
    let factors = std::iter::successors(Some(1.0), |factor| Some(factor * POLE_RATIO));
    let factors: Vec<f64> = factors.take_while(|factor| factor * widest < 1.0).collect();
    (there - energy < SKIRT_DROP)
        .then(|| factors.iter().rev().map(|&by| gaussian.widened(by)).collect())
}

/// Measures a summit, evaluating the objective at most `limit` times in all.
pub fn measure(objective: &mut Objective, summit: Summit, is_event: bool, limit: u64) -> Shape {
    let Summit { mut at, widths, .. } = summit;
    // The steps of the margins are as steep as holding the peak inside needs. Half as steep, they
    // give the variance that the mass beyond a plane has.
    let gentle: Vec<f64> = widths.iter().map(|width| 2.0 * width).collect();
    let size = at.gradient.len();
    let mut found = None;
    for _ in 0..if is_event && !is_dense(size, true) { 0 } else { MAX_NEWTON_STEPS } {
        let point = &at.sample.point;
        let Some(secants) = secants(objective, point, &gentle, limit) else { break };
        if secants.is_pole {
            return Shape { gaussians: secants.pole(point), energy: at.energy };
        }
        let Some(gaussian) = secants.gaussian(point, 1.0, MAX_SD) else { break };
        let (next, gain) = newton_step(&gaussian, &at);
        let gaussian = found.insert(gaussian);
        if gain < WORTHWHILE_GAIN || objective.evaluations >= limit {
            break;
        }
        let next =
            objective.evaluate(vec![next]).pop().and_then(|next| Position::new(next, &widths));
        let Some(next) = next.filter(|next| next.energy < at.energy) else { break };
        gaussian.mean.clone_from(&next.sample.point);
        at = next;
    }
    if let Some(ladder) = found
        .as_ref()
        .filter(|_| !is_event)
        .and_then(|gaussian| skirts(objective, gaussian, at.energy, &widths))
    {
        return Shape { gaussians: ladder, energy: at.energy };
    }
    let point = at.sample.point;
    let gaussian = found.unwrap_or_else(|| match is_event {
        true => beyond_plane(point),
        false => Gaussian::new(point, vec![1.0; size], Vec::new()),
    });
    Shape { gaussians: vec![gaussian], energy: at.energy }
}
