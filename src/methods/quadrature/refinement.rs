//! One rule at growing sizes, until its budget is spent.
//!
//! A size that the user fixed is one level like the others, so finer levels measure its error.

use std::time::Instant;

use rayon::prelude::*;

use super::grid::Grid;
use super::integrand::{Integrand, Sums};
use super::rule::{Request, Rule, Size};
use crate::cancel::Cancel;
use crate::error::{Error, ErrorKind, Result};
use crate::model::BLOCK;
use crate::stats::wide::Wide;
use crate::text::number::grouped;

/// The work, in additions, that a chunk of nodes is sized to.
const CHUNK_WORK: u64 = 1 << 22;
/// Levels nearer than this ratio to the one that was asked for would tell little.
const LEAST_RATIO: f64 = 1.2;
/// One node may fall on a removable 0/0 by chance. This many levels in a row do not.
const MAX_FAULTS: usize = 3;

/// A rule's result at one size.
#[derive(Clone, Copy, Debug)]
pub struct RefinementLevel {
    pub size: Size,
    pub nodes: u64,
    /// The most nodes along one axis.
    pub(super) finest: usize,
    pub estimate: f64,
    /// The estimate with the weights scaled to add up to 1.
    pub normalized: f64,
    /// About the integral of |f|.
    pub magnitude: f64,
    /// What rounding alone can move the estimate by.
    pub(super) rounding: f64,
    /// What the farthest tails gave, and so about what lies beyond them.
    pub(super) edge: f64,
    /// The integral of the density.
    pub normalizer: Option<Wide>,
}

/// The level that is being summed.
struct LevelInProgress {
    grid: Grid,
    done: u64,
    sums: Sums,
}

pub struct Refinement {
    pub rule: Rule,
    /// The sizes still to do, the next one last, each with its number of nodes.
    pending: Vec<(Size, u64)>,
    /// The size that the user fixed.
    pub asked: Option<Size>,
    pub levels: Vec<RefinementLevel>,
    in_progress: Option<LevelInProgress>,
    /// The nodes of the levels that are behind it.
    passed: u64,
    /// Why the latest levels failed.
    faults: Vec<Error>,
    pub seconds: f64,
}

/// 1, 2, 3, 4, 6, 8, 12, …: steps fine enough for many dimensions, and not all powers of two,
/// which some integrands would alias.
fn resolutions() -> impl Iterator<Item = usize> {
    [1].into_iter().chain((0..30).flat_map(|power| [2 << power, 3 << power]))
}

/// A count from its common logarithm.
fn count_text(log10_nodes: f64) -> String {
    match log10_nodes {
        ..12.0 => grouped(libm::exp10(log10_nodes).round() as u64),
        _ => {
            let power = (log10_nodes + 0.002).floor();
            format!("{:.1}e{power}", libm::exp10(log10_nodes - power))
        }
    }
}

impl Refinement {
    /// Plans the levels that fit in `budget` evaluations. A size that was asked for may take up to
    /// `most`, which is no less.
    pub fn new(
        rule: Rule,
        request: Request,
        integrand: &Integrand,
        [budget, most]: [u64; 2],
    ) -> Result<Self> {
        if let Some(obstacle) = rule.obstacle(integrand) {
            return Err(Error::input(obstacle));
        }
        let is_exact = integrand.refined_axes() == 0;
        let request = if is_exact { Request::default() } else { rule.reads(request, integrand) };
        let counted = |resolution: usize, room: u64| {
            let size = rule.size(resolution, request);
            let log10_nodes = rule.log10_nodes(size, integrand);
            let count = libm::exp10(log10_nodes).round();
            let over_budget = || format!("the budget of {} evaluations", grouped(room));
            match (count > room as f64).then(over_budget).or_else(|| rule.limit(size, integrand)) {
                None => Ok((size, count as u64)),
                Some(limit) => Err(Error::input(format!(
                    "the grid for {} has {} points, which passes {limit}",
                    rule.describe(size, integrand),
                    count_text(log10_nodes)
                ))
                .with_hint("Try a smaller size, a larger -n, -m sparse, or `mcview integrate`.")),
            }
        };
        let fixed = rule.resolution(request);
        let asked = fixed.map(|resolution| counted(resolution, most)).transpose()?;
        let mut pending = Vec::from_iter(asked);
        let mut spent = asked.map_or(0, |(_, count)| count);
        let is_apart = |resolution: &usize| {
            let ratio = fixed.map_or(0.0, |fixed| *resolution as f64 / fixed as f64);
            !(1.0 / LEAST_RATIO..LEAST_RATIO).contains(&ratio)
        };
        for resolution in resolutions().filter(is_apart).take(if is_exact { 1 } else { usize::MAX })
        {
            let room = if fixed.is_some_and(|fixed| resolution < fixed) { most } else { budget };
            match counted(resolution, room) {
                Ok((size, count)) if spent + count <= room => {
                    pending.push((size, count));
                    spent += count;
                }
                // One point is no grid, and says nothing of its own error.
                Err(error) if asked.is_none() && spent <= 1 => return Err(error),
                _ => break,
            }
        }
        pending.sort_unstable_by_key(|(size, _)| std::cmp::Reverse(size.resolution));
        let asked = asked.map(|(size, _)| size);
        let levels = Vec::new();
        let faults = Vec::new();
        Ok(Self {
            rule,
            pending,
            asked,
            levels,
            in_progress: None,
            passed: 0,
            faults,
            seconds: 0.0,
        })
    }

    /// The evaluations that it will have made at its end.
    pub fn planned(&self) -> u64 {
        self.passed + self.pending.iter().map(|(_, count)| count).sum::<u64>()
    }

    pub fn evaluations(&self) -> u64 {
        self.passed
    }

    pub fn is_done(&self) -> bool {
        self.pending.is_empty()
    }

    /// Whether the size that was asked for is still to come.
    pub fn is_short_of_request(&self) -> bool {
        self.pending.iter().any(|(size, _)| Some(*size) == self.asked)
    }

    /// Why it has no result, once that is certain.
    pub fn failure(&self) -> Option<&Error> {
        let has_answer = self.levels.iter().any(|level| Some(level.size) == self.asked);
        self.faults.last().filter(|_| self.is_done() && !has_answer)
    }

    /// Computes every level that ends within `evaluations` in all, or until `is_enough`.
    pub fn advance(
        &mut self,
        integrand: &Integrand,
        evaluations: u64,
        cancel: &Cancel,
        is_enough: impl Fn(&Self) -> bool,
    ) -> Result<()> {
        let began = Instant::now();
        while let Some(&(size, count)) = self.pending.last() {
            let level = match self.sum(integrand, size, evaluations - self.passed, cancel) {
                Ok(None) => break,
                Ok(Some(sums)) => self.level(integrand, size, count, sums),
                Err(error) if error.kind() == ErrorKind::Abandoned => return Err(error),
                Err(error) => Err(error),
            };
            self.pending.pop();
            self.in_progress = None;
            self.passed += count;
            let is_fatal = level.is_err() && self.asked == Some(size);
            match level {
                Ok(level) => {
                    self.levels.push(level);
                    self.faults.clear();
                }
                Err(error) => self.faults.push(error),
            }
            let faults = self.faults.iter().filter(|fault| fault.kind() == ErrorKind::Run).count();
            if is_fatal || faults >= MAX_FAULTS || (!self.is_short_of_request() && is_enough(self))
            {
                self.pending.clear();
            }
        }
        self.seconds += began.elapsed().as_secs_f64();
        Ok(())
    }

    /// Sums the whole chunks of a level that end within its first `nodes_allowed` nodes. They are added in
    /// order, so the digits do not depend on the threads.
    fn sum(
        &mut self,
        integrand: &Integrand,
        size: Size,
        nodes_allowed: u64,
        cancel: &Cancel,
    ) -> Result<Option<Sums>> {
        let LevelInProgress { grid, done, sums } =
            self.in_progress.get_or_insert_with(|| LevelInProgress {
                grid: self.rule.grid(size, integrand),
                done: 0,
                sums: Sums::default(),
            });
        let chunk = (CHUNK_WORK / integrand.tape.cost().max(1)).clamp(BLOCK as u64, 8192);
        let end = if nodes_allowed >= grid.count() {
            grid.count()
        } else {
            nodes_allowed - nodes_allowed % chunk
        };
        let starts: Vec<u64> = (*done..end).step_by(chunk as usize).collect();
        let part = |start: &u64| grid.sum(integrand, *start..end.min(start + chunk), cancel);
        integrand.tape.prefetch(|| {
            for start in (*done..end).step_by(BLOCK) {
                drop(grid.sum(integrand, start..end.min(start + BLOCK as u64), cancel));
            }
        });
        for part in starts.par_iter().map(part).collect::<Vec<_>>() {
            match part {
                Ok(part) => (*sums, *done) = (*sums + part, end.min(*done + chunk)),
                // A fault counts when its level ends, however the way there was cut.
                Err(error) if error.kind() == ErrorKind::Run && end < grid.count() => break,
                Err(error) => return Err(error),
            }
        }
        Ok((end == grid.count()).then_some(*sums))
    }

    fn level(
        &self,
        integrand: &Integrand,
        size: Size,
        nodes: u64,
        sums: Sums,
    ) -> Result<RefinementLevel> {
        let normalizer = integrand.has_density().then_some(sums.mass);
        if normalizer.is_some_and(Wide::is_zero) {
            return Err(Error::input("the density is zero at every node of the grid")
                .with_hint("Narrow the ranges to where the density lives."));
        }
        let [estimate, magnitude, edge] = [sums.value, sums.magnitude, sums.edge]
            .map(|sum| (sum / normalizer.unwrap_or(1.0.into())).get());
        if !estimate.is_finite() {
            return Err(Error::run("the sum over the grid overflows"));
        }
        let log_normalizer = integrand.is_normalizer.then(|| sums.mass.abs().log());
        let log_size = log_normalizer.map_or(0.0, f64::abs);
        let size_of_terms = (magnitude.abs() / sums.weight_size.max(1.0)).max(estimate.abs());
        let estimate = log_normalizer.unwrap_or(estimate);
        let slack = 8.0 + (nodes as f64).sqrt() / 32.0 + (integrand.measures.len() as f64).sqrt();
        Ok(RefinementLevel {
            size,
            nodes,
            finest: self.rule.finest(size, integrand),
            estimate,
            normalized: if normalizer.is_some() { estimate } else { estimate / sums.weight },
            magnitude: size_of_terms,
            rounding: slack * f64::EPSILON * (magnitude.abs() + log_size),
            edge: edge.abs(),
            normalizer,
        })
    }
}
