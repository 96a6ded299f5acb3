//! The points of a decomposition, and the run through them.
//!
//! A pilot centres and scales the formula and, among many inputs, picks those whose pairs are
//! worth their cost. Then every replicate grows by the same fixed stages, so the digits depend on
//! neither the threads nor the way that the run is cut into calls.

use std::ops::Range;

use rayon::prelude::*;

use super::inputs::{Columns, Inputs, Swap};
use super::sums::ReplicateSums;
use super::surrogate::{FIT_POINTS, Surrogate};
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::methods::points::{Design, Sobol};
use crate::model::BLOCK;
use crate::random::{Stream, Streams};
use crate::stats::moments::Column;
use crate::stats::tails::Tails;
use crate::stats::wide::power_of_two;
use crate::text::number::grouped;

/// Independent scramblings, whose spread gives the error bars.
pub const REPLICATES: usize = 24;
/// The most inputs whose pairs and curves are found. Each pair costs an evaluation a point.
pub(super) const MOST_LEADING: usize = 16;
/// With more inputs than this a budget buys few points, and Sobol's have no advantage.
const MAX_SOBOL_INPUTS: usize = 500;
/// Enough points to find the order of magnitude of the formula.
const PILOT_POINTS: usize = 32;
/// Ranking every input takes fewer points, where there are so many that a point is costly.
const COSTLY_PILOT_POINTS: usize = 8;
/// A program gets a surrogate if it has at most this many inputs, and the fit takes at most the
/// budget divided by this.
const MAX_SURROGATE_INPUTS: usize = 100;
const SURROGATE_DIVISOR: u64 = 3;

type Evaluated = ([Columns; 2], [Columns; 2], Vec<f64>);

pub struct Experiment {
    pub inputs: Inputs,
    sobol: Option<Sobol>,
    /// The points that a surrogate is to be fitted to, if it is, and then the surrogate.
    fit_design: Option<Sobol>,
    surrogate: Option<Surrogate>,
    streams: Streams,
    cancel: Cancel,
    /// The inputs that have pairs and curves, in the order that they were declared.
    pub leading: Vec<usize>,
    pub(super) swaps: Vec<Swap>,
    pub(super) centre: f64,
    pub(super) scale: f64,
    /// The points of each replicate so far; none before the pilot.
    pub(super) points: u64,
    pub(super) replicates: Vec<ReplicateSums>,
    /// The greatest values of g².
    pub(super) tails: Tails,
}

/// The points that a replicate has after the stage that starts from `points`. Stages end where
/// Sobol's points are nearly balanced, and never span two blocks.
fn next_stage(points: u64) -> u64 {
    points + (1 << points.max(1).ilog2().saturating_sub(2)).min(BLOCK as u64)
}

/// Sobol's points take no random numbers once they are scrambled.
fn unused_stream() -> Stream {
    Streams::new(crate::random::Generator::Xoshiro, 0).open(0, 0)
}

/// How many inputs get pairs. A program's pairs may cost no more than the rest of a point does.
fn leading_count(inputs: &Inputs) -> usize {
    let count = inputs.names.len();
    let is_affordable =
        |leading: &usize| !inputs.calls_program() || leading * (leading - 1) / 2 <= count + 2;
    (1..=count.min(MOST_LEADING)).rfind(is_affordable).unwrap_or(0)
}

impl Experiment {
    pub fn new(inputs: Inputs, streams: &Streams, budget: u64, cancel: Cancel) -> Result<Self> {
        let count = inputs.names.len();
        let sobol = (count <= MAX_SOBOL_INPUTS)
            .then(|| Sobol::new(2 * count, BLOCK * REPLICATES, REPLICATES, streams.open(0, 0)));
        let is_fitted = inputs.calls_program()
            && (1..=MAX_SURROGATE_INPUTS).contains(&count)
            && budget / SURROGATE_DIVISOR >= FIT_POINTS as u64;
        let fit_stream = || streams.fork(2, 2 * REPLICATES as u64).open(0, 0);
        let experiment = Self {
            leading: (0..leading_count(&inputs)).collect(),
            inputs,
            sobol,
            fit_design: is_fitted.then(|| Sobol::new(count, FIT_POINTS, 1, fit_stream())),
            surrogate: None,
            streams: streams.fork(1, 2 * REPLICATES as u64),
            cancel,
            swaps: [Swap::None, Swap::All].into_iter().chain((0..count).map(Swap::One)).collect(),
            centre: 0.0,
            scale: 1.0,
            points: 0,
            replicates: vec![ReplicateSums::default(); REPLICATES],
            tails: Tails::default(),
        };
        match experiment.cost(1) {
            least if least <= budget => Ok(experiment),
            least => Err(Error::input(format!(
                "anova needs at least {} evaluations here",
                grouped(least)
            ))
            .with_hint("Raise -n: every point costs one evaluation for each input and pair.")),
        }
    }

    /// The pilot's points, and the swaps that it tries.
    fn pilot_size(&self) -> (usize, usize) {
        match self.inputs.names.len() {
            count if count == self.leading.len() => (PILOT_POINTS, 2),
            count @ ..=MAX_SOBOL_INPUTS => (PILOT_POINTS, count + 2),
            count => (COSTLY_PILOT_POINTS, count + 2),
        }
    }

    /// The evaluations that `points` for each replicate take, the pilot's included.
    fn cost(&self, points: u64) -> u64 {
        let pilot = self.pilot_size();
        let leading = self.leading.len();
        let each = self.inputs.names.len() + 2 + leading * leading.saturating_sub(1) / 2;
        let fit = if self.fit_design.is_some() { FIT_POINTS } else { 0 };
        (pilot.0 * pilot.1 + fit) as u64 + points * (REPLICATES * each) as u64
    }

    /// Whether a run with a budget of `evaluations` would be the start of this one.
    pub fn is_start_of_same_run(&self, evaluations: u64) -> bool {
        self.fit_design.is_none() || evaluations / SURROGATE_DIVISOR >= FIT_POINTS as u64
    }

    pub fn evaluations(&self) -> u64 {
        if self.points == 0 { 0 } else { self.cost(self.points) }
    }

    /// The evaluations that will have been made after the next stage.
    pub fn next_evaluations(&self) -> u64 {
        self.cost(next_stage(self.points))
    }

    /// The evaluations at the next power of two of points, where Sobol's are best balanced.
    pub fn next_balance(&self) -> u64 {
        self.cost((self.points + 1).next_power_of_two())
    }

    /// Independent uniforms for `length` points, of which the first is point `first` of the run.
    fn independent(&self, first: u64, length: usize) -> [Columns; 2] {
        let count = self.inputs.names.len();
        let mut stream = self.streams.open(first, first * 2 * count as u64);
        [(); 2].map(|()| {
            let mut columns = vec![vec![0.0; length]; count];
            columns.iter_mut().for_each(|column| stream.fill_uniform(column));
            columns
        })
    }

    fn uniforms(&self, replicate: usize, stage: &Range<u64>) -> [Columns; 2] {
        let lane = stage.start as usize % BLOCK;
        let length = (stage.end - stage.start) as usize;
        let Some(sobol) = &self.sobol else {
            let before = stage.start * REPLICATES as u64 + (replicate * length) as u64;
            return self.independent(PILOT_POINTS as u64 + before, length);
        };
        let mut points =
            sobol.points(stage.start / BLOCK as u64, BLOCK * REPLICATES, unused_stream());
        for _ in 0..=replicate {
            points.next_block(BLOCK);
        }
        let mut sets = [Vec::new(), Vec::new()];
        let mut block = [0.0; BLOCK];
        for axis in 0..2 * self.inputs.names.len() {
            points.fill(axis, &mut block);
            sets[axis % 2].push(block[lane..][..length].to_vec());
        }
        sets
    }

    /// The uniforms of each block of the surrogate's points.
    fn fit_blocks(&self) -> Vec<Columns> {
        let Some(design) = &self.fit_design else { return Vec::new() };
        let mut points = design.points(0, FIT_POINTS, unused_stream());
        let block = |_| {
            points.next_block(BLOCK);
            let mut columns = vec![[0.0; BLOCK]; self.inputs.names.len()];
            columns.iter_mut().enumerate().for_each(|(axis, column)| points.fill(axis, column));
            columns.into_iter().map(Vec::from).collect()
        };
        (0..FIT_POINTS / BLOCK).map(block).collect()
    }

    fn values_at(&self, uniforms: &Columns) -> Result<Vec<f64>> {
        let points = [self.inputs.draw(uniforms, BLOCK), Columns::new()];
        self.inputs.evaluate(&points, BLOCK, &[Swap::None], &self.cancel)
    }

    fn fit_surrogate(&self, blocks: &[Columns]) -> Result<Option<Surrogate>> {
        let mut uniforms = vec![Vec::new(); self.inputs.names.len()];
        let mut values = Vec::new();
        for block in blocks {
            uniforms.iter_mut().zip(block).for_each(|(column, more)| column.extend(more));
            values.extend(self.values_at(block)?);
        }
        self.standardize(&mut values);
        Ok(if values.is_empty() { None } else { Surrogate::fit(&uniforms, &values) })
    }

    fn pilot(&mut self) -> Result<()> {
        let (length, swaps) = self.pilot_size();
        let points = self.independent(0, length).map(|set| self.inputs.draw(&set, length));
        let blocks = self.fit_blocks();
        let evaluate = || self.inputs.evaluate(&points, length, &self.swaps[..swaps], &self.cancel);
        self.inputs.prefetch(|| {
            drop(evaluate());
            blocks.iter().for_each(|block| drop(self.values_at(block)));
        });
        let mut values = evaluate()?;
        let column = Column::new(&values[..2 * length], 0.0);
        let is_zero = column.extent.min == 0.0 && column.extent.max == 0.0;
        self.centre = column.mean;
        self.scale = if is_zero { 1.0 } else { power_of_two(column.unit()) };
        self.surrogate = self.fit_surrogate(&blocks)?;
        if swaps > 2 {
            self.standardize(&mut values);
            let effects = ReplicateSums::of(&values, length, &self.swaps).effects;
            let mut ranked: Vec<usize> = (0..swaps - 2).collect();
            ranked.sort_by(|i, j| effects[*j].total.total_cmp(&effects[*i].total));
            self.leading = ranked[..self.leading.len()].to_vec();
            self.leading.sort_unstable();
        }
        for (place, &i) in self.leading.iter().enumerate() {
            self.swaps.extend(self.leading[place + 1..].iter().map(|&j| Swap::Two(i, j)));
        }
        Ok(())
    }

    fn standardize(&self, values: &mut [f64]) {
        let shrink = 1.0 / self.scale;
        values.iter_mut().for_each(|value| *value = *value * shrink - self.centre * shrink);
    }

    /// The uniforms, the points and the formula's values of one stage of one replicate.
    fn evaluate(&self, replicate: usize, stage: &Range<u64>) -> Result<Evaluated> {
        let uniforms = self.uniforms(replicate, stage);
        let length = (stage.end - stage.start) as usize;
        let points = uniforms.each_ref().map(|set| self.inputs.draw(set, length));
        let values = self.inputs.evaluate(&points, length, &self.swaps, &self.cancel)?;
        Ok((uniforms, points, values))
    }

    /// One stage of one replicate. Its values of g² go to `tails`.
    fn sums(
        &self,
        replicate: usize,
        stage: &Range<u64>,
        tails: &mut Tails,
    ) -> Result<ReplicateSums> {
        let length = (stage.end - stage.start) as usize;
        let (uniforms, points, mut values) = self.evaluate(replicate, stage)?;
        self.standardize(&mut values);
        let mut sums = ReplicateSums::of(&values, length, &self.swaps);
        if let Some(surrogate) = &self.surrogate {
            surrogate.correct(&mut sums, &uniforms, &self.swaps);
        }
        for ((uniforms, points), values) in uniforms.iter().zip(&points).zip(values.chunks(length))
        {
            sums.bin(&self.leading, uniforms, points, values);
        }
        tails.offer_upper(&values[..2 * length].iter().map(|g| g * g).collect::<Vec<_>>());
        Ok(sums)
    }

    /// Runs every stage that ends within `evaluations` in all.
    pub fn advance(&mut self, evaluations: u64) -> Result<()> {
        let stages = std::iter::successors(Some(self.points..next_stage(self.points)), |stage| {
            Some(stage.end..next_stage(stage.end))
        });
        let stages: Vec<_> =
            stages.take_while(|stage| self.cost(stage.end) <= evaluations).collect();
        let Some(last) = stages.last() else { return Ok(()) };
        if self.points == 0 {
            self.pilot()?;
        }
        self.inputs.prefetch(|| {
            for stage in &stages {
                (0..REPLICATES).for_each(|replicate| drop(self.evaluate(replicate, stage)));
            }
        });
        let grow = |(replicate, sums): (usize, &ReplicateSums)| {
            let mut sums = sums.clone();
            let mut tails = self.tails.sequel();
            for stage in &stages {
                sums.add(&self.sums(replicate, stage, &mut tails)?);
            }
            Ok((sums, tails))
        };
        let grown: Vec<Result<_>> = self.replicates.par_iter().enumerate().map(grow).collect();
        for (sums, grown) in self.replicates.iter_mut().zip(grown) {
            let tails;
            (*sums, tails) = grown?;
            self.tails.merge(&tails);
        }
        self.points = last.end;
        Ok(())
    }
}
