//! Sets of points in the unit cube, one file each, with the error bar that is valid for each.

mod independent;
mod latin;
mod lattice;
mod replicates;
mod simplex;
mod sobol;
mod strata;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub use independent::{Independent, IndependentDesign};
pub use latin::Latin;
pub use lattice::{Lattice, MAX_LATTICE_DIMENSIONS};
pub use replicates::replicates_for;
pub use simplex::{MAX_SIMPLEX_DIMENSIONS, Simplex};
pub use sobol::Sobol;
pub use strata::{Grid, MAX_STRATA, Strata};

use crate::math::{MIN_UNIFORM, kernels};
use crate::model::BLOCK;
use crate::random::Stream;
use crate::stats::moments::{Column, Moments, mean};
use crate::stats::wide::Wide;

/// Keeps a coordinate off the ends of the unit interval.
#[inline(always)]
pub fn inside(u: f64) -> f64 {
    let u = if u > MIN_UNIFORM { u } else { MIN_UNIFORM };
    if u < 1.0 - MIN_UNIFORM { u } else { 1.0 - MIN_UNIFORM }
}

/// The points of one chunk, a block at a time.
pub trait Points {
    /// Moves on to the next block, of at most `remaining` points, and gives its length.
    fn next_block(&mut self, remaining: usize) -> usize;

    /// One coordinate of the block's points. It is called for each axis, in order.
    fn fill(&mut self, axis: usize, out: &mut [f64; BLOCK]);

    /// In place of [`fill`](Self::fill), the coordinate of the first `length` points as a standard
    /// normal score.
    fn fill_normal(&mut self, axis: usize, length: usize, out: &mut [f64; BLOCK]) {
        invert_normal(self, axis, length, out);
    }
}

fn invert_normal(
    points: &mut (impl Points + ?Sized),
    axis: usize,
    length: usize,
    out: &mut [f64; BLOCK],
) {
    let mut uniforms = [0.5; BLOCK];
    points.fill(axis, &mut uniforms);
    kernels::normal_quantile(&uniforms[..length], &mut out[..length]);
}

/// What the independent pieces of a design are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Structure {
    /// Groups of points, alike and independent. One part holds the moments of their means.
    Groups,
    /// One part holds the weighted mean of the strata, and the sum of their variances.
    Strata,
    /// A few long runs. Each has a part that holds its mean.
    Replicates,
}

/// What a chunk tells of the estimate and its error.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Spread {
    /// As [`Structure`] says; none when every point is a group of its own.
    pub parts: Vec<Moments>,
    /// For strata, Σ variance²/degrees of freedom, which gives Satterthwaite's degrees of freedom.
    #[serde(rename = "concentration")]
    pub satterthwaite: Wide,
}

/// An infinite sequence of points, cut into numbered chunks.
pub trait Design: Send + Sync {
    fn structure(&self) -> Structure {
        Structure::Groups
    }

    /// The points in each period of [`Design::period`] chunks.
    fn period_length(&self) -> u64;

    /// The fewest consecutive chunks that make an estimate on their own.
    fn period(&self) -> u64 {
        1
    }

    /// The number of points before `chunk`.
    fn start(&self, chunk: u64) -> u64 {
        chunk * self.period_length()
    }

    /// The chunk that point number `point` is in.
    fn chunk_of(&self, point: u64) -> u64 {
        point / self.period_length()
    }

    /// The most points, up to `points`, that make a valid estimate.
    fn stop_within(&self, points: u64) -> u64;

    /// Uniforms taken from the generator for each point.
    fn draws(&self) -> u64;

    /// The first `length` points of `chunk`, which must be a valid stop.
    fn points(&self, chunk: u64, length: usize, stream: Stream) -> Box<dyn Points + '_>;

    fn spread(&self, chunk: u64, columns: &[Column]) -> Spread;

    /// The weight of each point of `chunk`, where the weights are not all equal.
    fn point_weights(&self, _chunk: u64) -> Option<Vec<f64>> {
        None
    }
}

/// The spread of the means of consecutive groups of `size` points.
fn group_spread(size: usize, columns: &[Column]) -> Spread {
    let means_of = |column: &Column| -> Vec<f64> { column.values.chunks(size).map(mean).collect() };
    let means: Vec<Vec<f64>> = columns.iter().map(means_of).collect();
    let columns: Vec<_> =
        means.iter().zip(columns).map(|(means, of)| Column::new(means, of.exponent)).collect();
    Spread { parts: vec![Moments::of(&columns)], ..Spread::default() }
}
