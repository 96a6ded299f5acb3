//! A search of the formula for mass that sample points are unlikely to feel.
//!
//! The formula is read as a sum of parts. One block of points probes them all, and a healthy
//! problem is done there. A part that few of those points carry is climbed by its gradient from
//! many starts; each peak gets a Gaussian, and draws from that confirm its mass on the true
//! integrand. Bounds over boxes then look for tall spikes that no slope led to, and bisection for
//! rare values of discrete variables. The search uses no seed, so it finds the same in every run
//! and shard.

mod ascent;
mod axes;
mod boxes;
mod confirm;
mod curvature;
mod edge;
mod explore;
mod flanks;
mod gaussian;
mod holdout;
mod landscape;
mod parts;
mod rare_values;
mod spikes;
mod unfelt;

pub use curvature::is_dense;
pub use edge::{Edge, beyond};
pub use gaussian::{Direction, Gaussian, add_scaled, add_squares, blocks, norm, unit};
pub use landscape::{Heights, Landscape, Spread};
pub use parts::{log_abs, log_parts};
pub use unfelt::{Unfelt, foresee};

use self::explore::{Candidate, Searcher};
use self::landscape::{MAX_READ_DIMENSIONS, ordinary_bounds};
use crate::cancel::Cancel;
use crate::error::Result;
use crate::math::kernels;
use crate::methods::points::{Design, Sobol};
use crate::model::{BLOCK, Range};
use crate::problem::Problem;
use crate::random::{Generator, Stream, Streams};
use crate::stats::Warning;
use crate::stats::logs::{effective_count_of_logs, log_mean_exp, max_of};

/// The least allowance that leaves room to climb after the probe.
const MIN_ALLOWANCE: u64 = 2 * BLOCK as u64;
/// A part is felt if it has this many effective points in the probe. Any run then finds it. A
/// feature needs only the second number, since most hold no mass of their own.
const FELT_ESS: [f64; 2] = [24.0, 8.0];
/// The most features that are climbed. The branches always are.
const MAX_CLIMBED_FEATURES: usize = 8;
/// Bounds overestimate more with each dimension, so only this many are searched for a pole or a
/// spike that nothing but the bounds suggests.
const POLE_DIMENSIONS: usize = 6;
/// A bound this many times as high as every point of the probe suggests a pole.
const POLE_HEIGHT: f64 = 1e6;

/// Draws from a peak's Gaussian.
struct Draws {
    scores: Vec<Vec<f64>>,
    /// The log of the standard normal density over the Gaussian's.
    log_ratios: Vec<f64>,
    /// The logs of values whose mean is the peak's mass.
    log_masses: Vec<f64>,
}

/// A place where evaluations have confirmed mass.
pub struct Peak {
    pub gaussian: Gaussian,
    pub goal: usize,
    /// The landscape's branch that led here, unless a feature did.
    pub branch: Option<usize>,
    pub log_mass: f64,
    /// At a pole inside the range, 0 for the narrowest of its Gaussians, and so on outwards.
    pub pole_rank: Option<usize>,
    /// Whether it is where discrete variables take rare values.
    pub is_rare_value: bool,
    pub place: String,
    draws: Draws,
}

#[derive(Default)]
pub struct Search {
    /// The heaviest first.
    pub peaks: Vec<Peak>,
    pub evaluations: u64,
    /// Whether new peaks were still turning up when it had to stop.
    is_incomplete: bool,
    /// Whether the bounds suggest a pole at the edge of the range, which a pilot can easily miss.
    pub may_have_outer_pole: bool,
    /// Warnings of places that matter, where there were too many to follow.
    pub doubts: Vec<Warning>,
    /// What lies beyond the doubles, at the peak where that is most.
    pub edge: Option<Edge>,
    pub has_density: bool,
}

/// The first `count` points of a scrambled Sobol sequence, a column for each axis.
pub fn sobol_columns(axes: usize, count: usize, stream: Stream) -> Vec<Vec<f64>> {
    let design = Sobol::new(axes, count.next_power_of_two(), 1, stream);
    let mut points = design.points(0, count, Streams::new(Generator::Xoshiro, 0).open(0, 0));
    let mut columns = vec![Vec::with_capacity(count); axes];
    let mut block = [0.0; BLOCK];
    for range in blocks(0..count) {
        let length = points.next_block(count - range.start);
        for (axis, column) in columns.iter_mut().enumerate() {
            points.fill(axis, &mut block);
            column.extend_from_slice(&block[..length]);
        }
    }
    columns
}

/// A log size, with what is not a number taken to be no mass.
pub fn finite_or_none(log: f64) -> f64 {
    if log < f64::INFINITY { log } else { f64::NEG_INFINITY }
}

impl Search {
    /// Whether `problem` can be searched with `allowance` evaluations. A program never is.
    pub fn applies(problem: &Problem, allowance: u64) -> bool {
        let is_readable = (1..=MAX_READ_DIMENSIONS).contains(&problem.dimensions());
        is_readable && !problem.calls_program() && allowance >= MIN_ALLOWANCE
    }

    /// Whether it found a pole inside the range, or a needle with mass at every width.
    pub fn has_pole(&self) -> bool {
        self.peaks.iter().any(|peak| peak.pole_rank.is_some())
    }

    /// Searches with at most `allowance` evaluations, where that [applies](Search::applies).
    pub fn new(landscape: &Landscape, allowance: u64, cancel: &Cancel) -> Result<Self> {
        let branches = landscape
            .branches
            .iter()
            .enumerate()
            .map(|(i, branch)| (&branch.part, branch.goal, Some(i)));
        let mut ids = [&landscape.goals[..], &landscape.signs].concat();
        let mut candidates = Vec::new();
        for (part, goal, branch) in branches
            .chain(landscape.features.iter().map(|feature| (&feature.part, feature.goal, None)))
        {
            candidates.push(Candidate { part, goal, branch, output: ids.len() });
            ids.extend([part.log_size].iter().chain(&part.margins));
        }
        let tape = landscape.model.graph().compile(&ids);
        let stream = Streams::new(Generator::Xoshiro, 0).open(0, 0);
        let mut probe = sobol_columns(landscape.dimensions, BLOCK, stream);
        probe.iter_mut().for_each(|column| kernels::normal_quantile(&column.clone(), column));
        let outputs = tape.evaluate(&probe, BLOCK);

        let may_have_pole = landscape.dimensions <= POLE_DIMENSIONS && !landscape.has_density;
        let bounds =
            if may_have_pole { ordinary_bounds(&tape, landscape.dimensions) } else { Vec::new() };
        let mut features = 0;
        candidates.retain(|candidate| {
            let is_unbounded =
                bounds.get(candidate.output).is_some_and(|range| range.high.is_infinite());
            let least = FELT_ESS[usize::from(candidate.branch.is_none())];
            let is_unfelt =
                is_unbounded || effective_count_of_logs(&candidate.log_sizes(&outputs)) < least;
            features += usize::from(is_unfelt && candidate.branch.is_none());
            is_unfelt && features <= MAX_CLIMBED_FEATURES
        });
        let log_mean = |logs: &Vec<f64>| {
            finite_or_none(log_mean_exp(&Vec::from_iter(
                logs.iter().map(|&log| finite_or_none(log)),
            )))
        };
        let log_means = outputs[..landscape.goals.len()].iter().map(log_mean).collect();
        let tallest = max_of(&Vec::from_iter(outputs[0].iter().map(|&log| finite_or_none(log))));
        let is_towering = |bound: &Range| bound.high > tallest + libm::log(POLE_HEIGHT);
        let found = Self {
            may_have_outer_pole: !landscape.is_bounded() && bounds.first().is_some_and(is_towering),
            evaluations: BLOCK as u64,
            has_density: landscape.has_density,
            ..Self::default()
        };
        let ranges = Vec::new();
        let mut searcher = Searcher { landscape, cancel, tape, probe, log_means, ranges, found };
        searcher.ranges =
            (0..landscape.goals.len()).map(|goal| searcher.range(&outputs, goal)).collect();
        searcher.find_rare_values(allowance / 2);
        if !candidates.is_empty() {
            let mut graph = landscape.model.graph().clone();
            let reserve = if may_have_pole { spikes::RESERVE.min(allowance / 8) } else { 0 };
            for (index, candidate) in candidates.iter().enumerate() {
                // Most parts need far less than an even share, so each may take two.
                let left = allowance.saturating_sub(searcher.found.evaluations + reserve);
                let share = 2 * left / (1 + candidates.len() - index) as u64;
                searcher.explore(&mut graph, candidate, share)?;
            }
        }
        if may_have_pole && !searcher.found.has_pole() {
            searcher.sift(tallest, allowance);
        }
        Ok(searcher.finish(allowance))
    }
}
