//! Choosing how far to centre each variable whose location or scale is another variable.
//!
//! With z = (x − location)/scale, the best centring is the share of z's conditional precision that
//! comes from the data: 0 where the prior dominates, and 1 where the data do (Gorinova, Moore and
//! Hoffman, 2020). That precision is the variance of the gradient in z. Along a chain of latent
//! states, repeating the choice converges to the centring that makes their inputs independent.

use std::sync::Arc;

use super::window::variance;
use crate::error::Result;
use crate::methods::mcmc::engine::{Engine, States};
use crate::methods::mcmc::matrix::Matrix;
use crate::methods::mcmc::posterior::{Hierarchy, Posterior};
use crate::model::Centring;
use crate::stats::moments::{dot, mean};

/// The choice is repeated on the same draws at most this many times.
const MAX_ROUNDS: usize = 4;
/// A declaration is rebuilt only if its centrings change by this much, in root mean square.
const LEAST_CHANGE: f64 = 0.08;
/// A centring this near to 0 or 1 is rounded, which is as good and saves a power. A chain of states
/// feels small changes, and is not rounded to 0.
const ROUNDING: f64 = 0.2;
/// The variance of the logarithm of an estimated precision, times the number of draws.
const NOISE: f64 = 4.0;

/// The derivative of a variable with respect to its input, where its scale is `scale`.
fn stretch(centring: Centring, scale: f64) -> f64 {
    match centring.share {
        0.0 => scale / centring.scale,
        1.0 => 1.0,
        share => libm::pow(scale / centring.scale, 1.0 - share),
    }
}

/// The draws of one variable, its location and its scale.
struct Member {
    location: Vec<f64>,
    scale: Vec<f64>,
    /// The variable minus its location.
    deviation: Vec<f64>,
    /// The derivative of the variable with respect to its input.
    stretch: Vec<f64>,
}

impl Member {
    fn new(input: &[f64], location: &[f64], scale: &[f64], centring: Centring) -> Self {
        let stretch = Vec::from_iter(scale.iter().map(|scale| stretch(centring, *scale)));
        let deviation =
            (0..input.len()).map(|k| stretch[k] * (input[k] - centring.share * location[k]));
        Self {
            location: location.to_vec(),
            scale: scale.to_vec(),
            deviation: deviation.collect(),
            stretch,
        }
    }

    /// The logarithm of z's conditional precision, given the gradient in the input.
    fn log_precision(&self, gradient: &[f64]) -> f64 {
        let count = gradient.len();
        let z = Vec::from_iter((0..count).map(|k| self.deviation[k] / self.scale[k]));
        let slope =
            Vec::from_iter((0..count).map(|k| gradient[k] * self.scale[k] / self.stretch[k]));
        // By Stein's identity this is 1, and its noise cancels that of the variance.
        let unit = mean(&z) * mean(&slope) - dot(&z, &slope) / count as f64;
        let log_precision = libm::log(variance(&slope) / unit.clamp(0.5, 2.0));
        if log_precision.is_finite() { log_precision } else { 0.0 }
    }

    fn typical_scale(&self) -> f64 {
        let mut scales = self.scale.clone();
        *scales.select_nth_unstable_by(self.scale.len() / 2, f64::total_cmp).1
    }

    fn write_inputs(&self, centring: Centring, inputs: &mut [f64]) {
        for (k, input) in inputs.iter_mut().enumerate() {
            *input = centring.share * self.location[k]
                + self.deviation[k] / stretch(centring, self.scale[k]);
        }
    }
}

fn members(
    posterior: &Posterior,
    hierarchy: &Hierarchy,
    engine: &mut Engine,
    points: &Matrix,
) -> Result<Vec<Member>> {
    let parents = engine.outputs(&hierarchy.parents, points)?;
    let member = |(index, &row): (usize, &usize)| {
        Member::new(
            points.row(row),
            parents.row(2 * index),
            parents.row(2 * index + 1),
            posterior.centring(row),
        )
    };
    Ok(hierarchy.rows.iter().enumerate().map(member).collect())
}

/// Better centrings for one declaration, unless those that it has will do.
fn choose(
    posterior: &Posterior,
    hierarchy: &Hierarchy,
    members: &[Member],
    draws: &States,
) -> Option<Vec<Centring>> {
    let rows = || hierarchy.rows.iter().copied();
    let logs = Vec::from_iter(
        rows().zip(members).map(|(row, member)| member.log_precision(draws.gradient.row(row))),
    );
    // The estimates are shrunk towards their mean, as far as noise explains their spread.
    let trust = (1.0 - NOISE / draws.count() as f64 / variance(&logs)).max(0.0);
    let centre = mean(&logs);
    let centring = |(log, member): (&f64, &Member)| {
        let share = match (1.0 - libm::exp(-centre - trust * (log - centre))).max(0.0) {
            share if share > 1.0 - ROUNDING => 1.0,
            share if share < ROUNDING && !hierarchy.is_chain => 0.0,
            share => share,
        };
        Centring { share, scale: member.typical_scale() }
    };
    let chosen = Vec::from_iter(logs.iter().zip(members).map(centring));
    let changes = Vec::from_iter(
        rows().zip(&chosen).map(|(row, new)| new.share - posterior.centring(row).share),
    );
    let is_sound = chosen.iter().all(|centring| centring.scale.is_normal() && centring.scale > 0.0);
    (is_sound && dot(&changes, &changes) > LEAST_CHANGE.powi(2) * changes.len() as f64)
        .then_some(chosen)
}

/// Recentres `posterior` to suit `draws`, and says whether it did. The `draws` and the chains'
/// `states` are carried into the new coordinates.
pub fn recentre(
    posterior: &mut Arc<Posterior>,
    engine: &mut Engine,
    draws: &mut States,
    states: &mut States,
) -> Result<bool> {
    for round in 0..MAX_ROUNDS {
        let mut changes = Vec::new();
        let mut positions = [draws.position.clone(), states.position.clone()];
        for hierarchy in posterior.hierarchies() {
            if draws.gradient.rows() == 0 {
                engine.differentiate(draws)?;
            }
            let of_draws = members(posterior, &hierarchy, engine, &draws.position)?;
            let Some(chosen) = choose(posterior, &hierarchy, &of_draws, draws) else { continue };
            let of_states = members(posterior, &hierarchy, engine, &states.position)?;
            for (position, members) in positions.iter_mut().zip([of_draws, of_states]) {
                for ((&row, member), centring) in hierarchy.rows.iter().zip(members).zip(&chosen) {
                    member.write_inputs(*centring, position.row_mut(row));
                }
            }
            changes.extend(hierarchy.rows.iter().copied().zip(chosen));
        }
        if changes.is_empty() {
            return Ok(round > 0);
        }
        let recentred = posterior.recentred(&changes)?;
        engine.density = Arc::clone(&recentred.density);
        let [of_draws, of_states] = positions;
        let moved = engine.states(of_states)?;
        // Rounding can lose a point where a scale is extreme, and the old coordinates then stay.
        if !moved.log_density.iter().all(|value| value.is_finite()) {
            engine.density = Arc::clone(&posterior.density);
            return Ok(round > 0);
        }
        *posterior = Arc::new(recentred);
        *states = moved;
        *draws = engine.states(of_draws)?;
    }
    Ok(true)
}
