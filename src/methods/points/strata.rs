//! Stratified sampling on a regular grid (Cochran, Sampling Techniques, chapter 5).
//!
//! A sweep puts nₖ ≥ 2 points in every stratum, and its variance is Σ pₖ²σₖ²/nₖ. A long run
//! repeats the sweep, so that its memory is bounded and it has an estimate along the way.

use std::ops::Range;

use super::{Design, Independent, Points, Spread, Structure, inside};
use crate::model::BLOCK;
use crate::random::Stream;
use crate::stats::moments::{Column, MAX_COLUMNS, Moments};
use crate::stats::wide::{Wide, power_of_two};

/// The most strata that a user may ask for, which bounds their memory.
pub const MAX_STRATA: u64 = 1 << 20;

/// The cells of a regular grid, perhaps followed by defensive cells that each span the whole cube.
#[derive(Clone, Debug)]
pub struct Grid {
    /// Slices along each axis.
    pub divisions: Vec<usize>,
    /// With a share, the design has a leading axis that is below the share just in the defensive
    /// cells, which together have that probability.
    defensive_share: Option<f64>,
    cells: usize,
    defensive: usize,
}

impl Grid {
    /// The most even grid of at most `most` cells.
    pub fn new(dimensions: usize, most: usize, defensive_share: Option<f64>) -> Self {
        let defensive = defensive_share.map_or(0, |share| (most as f64 * share).ceil() as usize);
        let most = most.saturating_sub(defensive).max(1);
        let fits = |side: usize| {
            u32::try_from(dimensions)
                .ok()
                .and_then(|d| side.checked_pow(d))
                .is_some_and(|n| n <= most)
        };
        let guess = libm::pow(most as f64, 1.0 / dimensions.max(1) as f64) as usize + 1;
        let side = (1..=guess).rev().find(|&side| fits(side)).unwrap_or(1);
        let mut divisions = vec![side; dimensions];
        let mut cells: usize = divisions.iter().product();
        for slices in &mut divisions {
            if cells / side * (side + 1) > most {
                break;
            }
            *slices = side + 1;
            cells = cells / side * (side + 1);
        }
        Self { divisions, defensive_share, cells, defensive }
    }

    pub fn strata(&self) -> usize {
        self.cells + self.defensive
    }

    pub fn probability(&self, stratum: usize) -> f64 {
        let share = self.defensive_share.unwrap_or(0.0);
        if stratum < self.cells {
            (1.0 - share) / self.cells as f64
        } else {
            share / self.defensive as f64
        }
    }
}

pub struct Strata {
    grid: Grid,
    /// The first point of each stratum in a sweep, then the sweep's length.
    firsts: Vec<u32>,
    /// The first stratum of each chunk of a sweep, then the number of strata.
    chunks: Vec<usize>,
}

impl Strata {
    /// A sweep of `length` points, or two a stratum if that is more, shared as `demand` asks.
    pub fn new(grid: Grid, chunk: usize, length: usize, demand: impl Fn(usize) -> f64) -> Self {
        let strata = grid.strata();
        let spare = length.saturating_sub(2 * strata) as f64;
        let total: f64 = (0..strata).map(&demand).sum();
        let mut firsts = vec![0];
        let mut chunks = vec![0];
        let mut met = 0.0;
        for stratum in 1..=strata {
            met += demand(stratum - 1);
            firsts.push(2 * stratum as u32 + (spare * (met / total)).round() as u32);
            if stratum == strata
                || (firsts[stratum] - firsts[chunks[chunks.len() - 1]]) as usize >= chunk
            {
                chunks.push(stratum);
            }
        }
        Self { grid, firsts, chunks }
    }

    /// The coordinates of a point, the one that marks the defensive cells included.
    pub fn axes(&self) -> usize {
        self.grid.divisions.len() + usize::from(self.grid.defensive_share.is_some())
    }

    /// Where each stratum's points lie in a sweep.
    pub fn places(&self) -> impl Iterator<Item = Range<usize>> {
        self.firsts.windows(2).map(|ends| ends[0] as usize..ends[1] as usize)
    }

    /// The strata of `chunk`, each with where its points lie in the chunk.
    fn strata_of(&self, chunk: u64) -> impl Iterator<Item = (usize, Range<usize>)> {
        let chunk = (chunk % self.period()) as usize;
        let place =
            move |stratum: usize| (self.firsts[stratum] - self.firsts[self.chunks[chunk]]) as usize;
        (self.chunks[chunk]..self.chunks[chunk + 1])
            .map(move |stratum| (stratum, place(stratum)..place(stratum + 1)))
    }
}

struct StrataPoints<'a> {
    grid: &'a Grid,
    jitter: Independent,
    /// Each point's stratum; as the axes are filled, its digits are peeled off.
    strata: Vec<f64>,
    /// 1 for the points of the block that are in a grid cell, 0 for defensive points.
    in_grid: [f64; BLOCK],
    block: Range<usize>,
}

impl Design for Strata {
    fn structure(&self) -> Structure {
        Structure::Strata
    }

    fn period_length(&self) -> u64 {
        u64::from(self.firsts[self.firsts.len() - 1])
    }

    fn period(&self) -> u64 {
        self.chunks.len() as u64 - 1
    }

    fn start(&self, chunk: u64) -> u64 {
        let within = self.firsts[self.chunks[(chunk % self.period()) as usize]];
        chunk / self.period() * self.period_length() + u64::from(within)
    }

    fn chunk_of(&self, point: u64) -> u64 {
        let within = point % self.period_length();
        let begun =
            self.chunks.partition_point(|&stratum| u64::from(self.firsts[stratum]) <= within);
        point / self.period_length() * self.period() + begun as u64 - 1
    }

    fn stop_within(&self, points: u64) -> u64 {
        points - points % self.period_length()
    }

    fn draws(&self) -> u64 {
        self.grid.divisions.len() as u64
    }

    fn points(&self, chunk: u64, length: usize, stream: Stream) -> Box<dyn Points + '_> {
        let mut strata = vec![0.0; length];
        self.strata_of(chunk).for_each(|(stratum, place)| strata[place].fill(stratum as f64));
        let jitter = Independent::new(stream, self.grid.divisions.len());
        Box::new(StrataPoints {
            grid: &self.grid,
            jitter,
            strata,
            in_grid: [1.0; BLOCK],
            block: 0..0,
        })
    }

    fn spread(&self, chunk: u64, columns: &[Column]) -> Spread {
        match columns {
            [a] => self.spread_of(chunk, [a]),
            [a, b] => self.spread_of(chunk, [a, b]),
            _ => self.spread_of::<MAX_COLUMNS>(chunk, std::array::from_fn(|k| &columns[k])),
        }
    }

    fn point_weights(&self, chunk: u64) -> Option<Vec<f64>> {
        let each = |(stratum, place): (usize, Range<usize>)| {
            let share =
                self.grid.probability(stratum) * self.period_length() as f64 / place.len() as f64;
            place.map(move |_| share)
        };
        Some(self.strata_of(chunk).flat_map(each).collect())
    }
}

impl Strata {
    fn spread_of<const N: usize>(&self, chunk: u64, columns: [&Column; N]) -> Spread {
        let scales = columns.map(|column| power_of_two(-column.unit()));
        let row = |point: usize| -> [f64; N] {
            std::array::from_fn(|k| {
                columns[k].values[point] * scales[k] - columns[k].mean * scales[k]
            })
        };
        let mut weight = 0.0;
        let mut excess = [0.0; N];
        let mut scatter = [[0.0; N]; N];
        let mut satterthwaite = 0.0;
        for (stratum, place) in self.strata_of(chunk) {
            // Distances from the stratum's first point are as small as its spread: no cancelling.
            let first = row(place.start);
            let count = place.len() as f64;
            let mut sums = [0.0; N];
            let mut products = [[0.0; N]; N];
            for values in place.skip(1).map(row) {
                for i in 0..N {
                    sums[i] += values[i] - first[i];
                    (0..N).for_each(|j| {
                        products[i][j] += (values[i] - first[i]) * (values[j] - first[j])
                    });
                }
            }
            let probability = self.grid.probability(stratum);
            let inverse = 1.0 / (count * (count - 1.0));
            let mean = sums.map(|sum| sum * (count - 1.0) * inverse);
            let variance = |i: usize, j: usize| {
                (products[i][j] - sums[i] * mean[j]) * probability * probability * inverse
            };
            weight += probability;
            satterthwaite += variance(0, 0) * variance(0, 0) * count * inverse;
            for i in 0..N {
                excess[i] += probability * (first[i] + mean[i]);
                (0..N).for_each(|j| scatter[i][j] += variance(i, j));
            }
        }
        let exponents = columns.map(|column| f64::from(column.unit()) + column.exponent);
        let mut part = Moments { columns: N, weight, ..Moments::default() };
        for i in 0..N {
            part.mean[i] =
                Wide::new(columns[i].mean * scales[i] + excess[i] / weight, exponents[i]);
            (0..N).for_each(|j| {
                part.scatter[i][j] = Wide::new(scatter[i][j], exponents[i] + exponents[j])
            });
        }
        Spread { parts: vec![part], satterthwaite: Wide::new(satterthwaite, 4.0 * exponents[0]) }
    }
}

vectorized! {
    /// Moves each uniform into its stratum's slice of this axis.
    fn into_cells(slices: f64, strata: &mut [f64], in_grid: &[f64], out: &mut [f64]) {
        let width = 1.0 / slices;
        for ((u, stratum), &in_grid) in out.iter_mut().zip(strata).zip(in_grid) {
            let rest = ((*stratum + 0.5) * width).floor();
            let moved = inside((*stratum - rest * slices + *u) * width);
            *u = if in_grid == 0.0 { *u } else { moved };
            *stratum = rest;
        }
    }
}

impl Points for StrataPoints<'_> {
    fn next_block(&mut self, remaining: usize) -> usize {
        self.block = self.block.end..self.block.end + self.jitter.next_block(remaining);
        for (flag, stratum) in self.in_grid.iter_mut().zip(&self.strata[self.block.clone()]) {
            *flag = f64::from(*stratum < self.grid.cells as f64);
        }
        self.block.len()
    }

    fn fill(&mut self, axis: usize, out: &mut [f64; BLOCK]) {
        let Some(axis) = axis.checked_sub(usize::from(self.grid.defensive_share.is_some())) else {
            return *out = self.in_grid;
        };
        self.jitter.fill(axis, out);
        if self.grid.divisions[axis] > 1 {
            into_cells(
                self.grid.divisions[axis] as f64,
                &mut self.strata[self.block.clone()],
                &self.in_grid,
                out,
            );
        }
    }
}
