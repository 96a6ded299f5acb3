//! A rotation of the normal scores that puts the directions that matter on a point set's first
//! coordinates, which are its most even ones. Scores stay standard normal, so there is no weight.
//!
//! The directions are the leading eigenvectors of the mean outer product of gradients (Xiao and
//! Wang, 2019; Liu and Owen, 2023). A jump has no gradient, so for a formula with one the coarse
//! levels of the Brownian bridge follow (Caflisch, Morokoff and Owen, 1997). Where the
//! gradients point along the radius, no straight direction helps, and [`Radial`] takes over.

use std::collections::VecDeque;
use std::sync::Arc;

use super::elements::first_value;
use super::plan::Planner;
use super::radial::Radial;
use super::{Block, Method, ScoreMap, Transform};
use crate::error::Result;
use crate::math::kernels;
use crate::math::linalg::SymmetricEigen;
use crate::model::{BLOCK, Roughness, Sampling};
use crate::stats::moments::dot;

/// A block of scores must be held whole, which at this size takes 16 MB for each thread.
pub const MAX_ROTATED_DIMENSIONS: usize = 4096;
/// Each direction costs about a tenth as much as drawing the point, and later ones gain little.
const MAX_DIRECTIONS: usize = 16;
/// Gradients are taken at up to a block of points, for at most the budget divided by this.
const GRADIENT_DIVISOR: u64 = 64;
/// The gradients that are used, of those that are not zero: four for each direction.
const MAX_GRADIENTS: usize = 4 * MAX_DIRECTIONS;
/// A direction with less than this fraction of the first one's eigenvalue is left out.
const LEAST_EIGENVALUE: f64 = 1e-6;
/// A direction is new if this fraction of its length is orthogonal to the earlier ones.
const LEAST_NOVELTY: f64 = 0.01;
/// The radius comes first instead if it carries this share of the squared gradients.
const RADIAL_SHARE: f64 = 0.95;
/// The lanes that a linear combination keeps in registers.
const TILE: usize = 64;

type Rows = Vec<Vec<f64>>;

/// With the directions as the columns of U, the scores are x + U(y - Uᵀx): x is standard normal in
/// every dimension, and y, from the first uniforms, replaces its components along the directions.
struct Rotation {
    directions: Vec<Vec<f64>>,
    /// The rows of U.
    loadings: Vec<Vec<f64>>,
}

vectorized! {
    /// Adds `sign` times the sum of `blocks`, each times its weight, to `out`.
    fn add_combination(sign: f64, weights: &[f64], blocks: &[Block], length: usize, out: &mut Block) {
        for (tile, out) in out.as_chunks_mut::<TILE>().0.iter_mut().enumerate().take(length.div_ceil(TILE)) {
            let mut sums = *out;
            for (weight, block) in weights.iter().zip(blocks) {
                let weight = sign * weight;
                for (sum, value) in sums.iter_mut().zip(&block.as_chunks::<TILE>().0[tile]) {
                    *sum = value.mul_add(weight, *sum);
                }
            }
            *out = sums;
        }
    }
}

impl ScoreMap for Rotation {
    fn uniforms(&self) -> usize {
        self.directions.len() + self.loadings.len()
    }

    fn scores(&self) -> usize {
        self.loadings.len()
    }

    fn is_weighted(&self) -> bool {
        false
    }

    fn apply(&self, length: usize, uniforms: &mut [Block], scores: &mut [Block], _: &mut Block) {
        let (leading, rest) = uniforms.split_at_mut(self.directions.len());
        for (uniforms, scores) in rest.iter().zip(&mut *scores) {
            kernels::normal_quantile(&uniforms[..length], &mut scores[..length]);
        }
        for (component, direction) in leading.iter_mut().zip(&self.directions) {
            let uniforms = *component;
            kernels::normal_quantile(&uniforms[..length], &mut component[..length]);
            add_combination(-1.0, direction, scores, length, component);
        }
        for (scores, loadings) in scores.iter_mut().zip(&self.loadings) {
            add_combination(1.0, loadings, leading, length, scores);
        }
    }
}

/// Appends the part of `direction` that is orthogonal to `directions`, if there is room and enough
/// of it is. The second pass of Gram-Schmidt removes what rounding left of the first.
fn append(directions: &mut Vec<Vec<f64>>, mut direction: Vec<f64>) {
    let length = dot(&direction, &direction).sqrt();
    for earlier in directions.iter().chain(&*directions) {
        let overlap = dot(&direction, earlier);
        direction.iter_mut().zip(earlier).for_each(|(value, along)| *value -= overlap * along);
    }
    let rest = dot(&direction, &direction).sqrt();
    if directions.len() < MAX_DIRECTIONS && rest > LEAST_NOVELTY * length {
        directions.push(direction.iter().map(|value| value / rest).collect());
    }
}

/// The leading eigenvectors of the sum of the outer products of `gradients`, by way of the small
/// matrix of their inner products.
fn principal_directions(mut gradients: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let largest = gradients.iter().flatten().fold(0.0, |largest, each| each.abs().max(largest));
    gradients.iter_mut().flatten().for_each(|each| *each /= largest);
    let products = gradients.iter().flat_map(|a| gradients.iter().map(|b| dot(a, b)));
    let mut directions = Vec::new();
    let Some(eigen) = SymmetricEigen::new(&Vec::from_iter(products), gradients.len()) else {
        return directions;
    };
    let count = eigen.values.partition_point(|value| *value > LEAST_EIGENVALUE * eigen.values[0]);
    for weights in eigen.vectors.iter().take(count.min(MAX_DIRECTIONS)) {
        let mut direction = vec![0.0; gradients[0].len()];
        for (weight, gradient) in weights.iter().zip(&gradients) {
            direction.iter_mut().zip(gradient).for_each(|(sum, each)| *sum += weight * each);
        }
        append(&mut directions, direction);
    }
    directions
}

/// Whether the gradients point along the radius, where each was taken.
fn is_radial(points: &[Vec<f64>], gradients: &[Vec<f64>]) -> bool {
    let largest = gradients.iter().flatten().fold(0.0, |largest, each| each.abs().max(largest));
    let mut along = 0.0;
    let mut total = 0.0;
    for (point, gradient) in points.iter().zip(gradients) {
        let scaled = Vec::from_iter(gradient.iter().map(|each| each / largest));
        along += dot(point, &scaled).powi(2) / dot(point, point);
        total += dot(&scaled, &scaled);
    }
    gradients.len() >= MAX_DIRECTIONS && along > RADIAL_SHARE * total
}

/// The directions of the Brownian bridge, coarsest first, for `steps` steps of `draws` inputs each
/// after `offset` other inputs: each path's end, then its middle given its ends, and so on.
fn bridge(offset: usize, steps: usize, draws: usize) -> impl Iterator<Item = Vec<f64>> {
    let mut pending = VecDeque::from([0..steps; 1]);
    let halve = move || {
        let span = std::iter::from_fn(|| pending.pop_front()).find(|span| span.len() > 1)?;
        let middle = span.start.midpoint(span.end);
        let halves = [span.start..middle, middle..span.end];
        pending.extend(halves.clone());
        Some(halves)
    };
    let levels = std::iter::once([0..steps, 0..0]).chain(std::iter::from_fn(halve));
    levels.flat_map(move |halves| {
        (0..draws).map(move |draw| {
            let mut direction = vec![0.0; offset + steps * draws];
            for (half, sign) in halves.iter().zip([1.0, -1.0]) {
                for step in half.clone() {
                    direction[offset + step * draws + draw] = sign / half.len() as f64;
                }
            }
            direction
        })
    })
}

impl Planner<'_> {
    /// Random normal scores, and the gradients of the integrand or of a log density there.
    fn gradients(&mut self) -> Result<(Rows, Rows)> {
        // A path that is too long to write out has no gradient.
        let Ok(mut model) = self.integrands.problem.unrolled(Sampling::Scores) else {
            return Ok(Default::default());
        };
        let value = first_value(&mut model)?;
        let output = match model.log_density {
            Some(_) => model.log_whole_weight(),
            None => model.weighted(value),
        };
        let Some(gradient) = model.scope.graph.gradient(output) else {
            return Ok(Default::default());
        };
        let count = (self.budget / GRADIENT_DIVISOR).min(BLOCK as u64) as usize;
        let mut stream = self.next_streams((count * gradient.len()) as u64).open(0, 0);
        let mut uniforms = vec![0.0; count];
        let mut scores = vec![uniforms.clone(); gradient.len()];
        for column in &mut scores {
            stream.fill_uniform(&mut uniforms);
            kernels::normal_quantile(&uniforms, column);
        }
        let columns = model.graph().compile(&gradient).evaluate(&scores, count);
        self.spent += count as u64;
        self.setup.cancel.check()?;
        let row = |columns: &[Vec<f64>], point: usize| {
            Vec::from_iter(columns.iter().map(|column| column[point]))
        };
        let at = |point: usize| (row(&scores, point), row(&columns, point));
        let is_useful = |(_, gradient): &(Vec<f64>, Vec<f64>)| {
            gradient.iter().all(|each| each.is_finite()) && gradient.iter().any(|each| *each != 0.0)
        };
        Ok((0..count).map(at).filter(is_useful).take(MAX_GRADIENTS).collect())
    }

    /// The rotation for a problem of at most [`MAX_ROTATED_DIMENSIONS`] dimensions.
    pub fn rotation(&mut self) -> Result<Transform> {
        let integrand = self.integrands.get(&Method::default())?;
        let dimensions = integrand.dimensions();
        let (points, gradients) = self.gradients()?;
        if is_radial(&points, &gradients)
            && let Some(radial) = Radial::new(dimensions)
        {
            return Ok(Transform::Scores(Arc::new(radial)));
        }
        let mut directions = principal_directions(gradients);
        if directions.is_empty() || integrand.roughness() == Roughness::Jump {
            directions.truncate(MAX_DIRECTIONS / 4);
            let model = &integrand.model;
            // Without steps, the variables in their order are taken for a path.
            let coarse = match (model.steps, model.step_axes.len()) {
                (Some(steps), draws @ 1..) => bridge(model.axes.len(), steps, draws),
                _ => bridge(0, dimensions, 1),
            };
            coarse.take(MAX_DIRECTIONS).for_each(|direction| append(&mut directions, direction));
        }
        let row = |input: usize| directions.iter().map(|direction| direction[input]).collect();
        let loadings = (0..dimensions).map(row).collect();
        Ok(Transform::Scores(Arc::new(Rotation { directions, loadings })))
    }
}
