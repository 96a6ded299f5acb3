//! A search of the formula for mass that sample points are unlikely to feel.
//!
//! The formula is read as a sum of parts. One block of points probes them all, and a healthy
//! problem is done there. A part that few of those points carry is climbed by its gradient from
//! many starts; each peak gets a Gaussian, and draws from that confirm its mass on the true
//! integrand. The search uses no seed, so it finds the same in every run and shard.

mod ascent;
mod curvature;
mod edge;
mod gaussian;
mod landscape;
mod parts;
mod unfelt;

pub use curvature::is_dense;
pub use edge::{Edge, beyond};
pub use gaussian::{Direction, Gaussian, add_scaled, add_squares, blocks, norm, unit};
pub use landscape::{Heights, Landscape};
pub use parts::log_abs;
pub use unfelt::Unfelt;

use self::ascent::{Objective, Summit, climb};
use self::curvature::{Shape, measure};
use self::landscape::MAX_READ_DIMENSIONS;
use self::parts::Part;
use crate::cancel::Cancel;
use crate::error::Result;
use crate::math::kernels;
use crate::methods::points::{Design, Sobol};
use crate::model::{BLOCK, Graph, Tape};
use crate::problem::Problem;
use crate::random::{Generator, Stream, Streams};
use crate::stats::logs::{effective_count_of_logs, log_mean_exp, max_of};

/// The least allowance that leaves room to climb after the probe.
const MIN_ALLOWANCE: u64 = 2 * BLOCK as u64;
/// A part is felt if it has this many effective points in the probe. Any run then finds it.
const FELT_ESS: f64 = 24.0;
/// The most features that are climbed. The branches always are.
const MAX_CLIMBED_FEATURES: usize = 8;
/// The starts of one batch, and the evaluations that a walker is expected to need at the least.
const STARTS: usize = 8;
const EVALUATIONS_PER_START: u64 = 64;
/// Batches go on until this many in a row find nothing new, or one does after this many
/// evaluations: cheap climbs can afford to look harder.
const FRUITLESS_BATCHES: usize = 3;
const CHEAP_EVALUATIONS: u64 = 256;
/// Every other batch starts this many times as far from the origin.
const FAR_START: f64 = 2.0;
/// The most peaks of one part.
const MAX_PEAKS: usize = 40;
/// Summits within this Mahalanobis distance are one peak.
const SAME_PEAK: f64 = 1.0;
/// A peak on another is only a ripple if its log volume is smaller by less than this.
const RIPPLE_LOG_VOLUME: f64 = 2.0;
/// A summit is on the slope of a peak if it is as much lower as that peak's Gaussian predicts, to
/// within this factor.
const SLOPE_TOLERANCE: f64 = 2.0;
/// A peak's log mass or height may be this far below the greatest before it is ignored.
const NEGLIGIBLE_LOG: f64 = 30.0;
/// The draws that confirm a peak, and one of the many Gaussians at a pole.
const CONFIRMING_DRAWS: usize = 64;
const CONFIRMING_DRAWS_AT_POLE: usize = 16;
/// At a feature, only what stands this many times above the integrand's mean size counts as mass.
const REMARKABLE: f64 = 10.0;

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
    pub place: String,
    draws: Draws,
}

#[derive(Default)]
pub struct Search {
    /// The heaviest first.
    pub peaks: Vec<Peak>,
    pub evaluations: u64,
    /// Whether new peaks were still turning up when it had to stop.
    pub is_incomplete: bool,
    /// What lies beyond the doubles, at the peak where that is most.
    pub edge: Option<Edge>,
    has_density: bool,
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

/// A part to be searched, with the positions of its log size and margins among a tape's outputs.
struct Candidate<'a> {
    part: &'a Part,
    goal: usize,
    branch: Option<usize>,
    output: usize,
}

impl Candidate<'_> {
    /// The part's log size at each point, given the tape's outputs.
    fn log_sizes(&self, outputs: &[Vec<f64>]) -> Vec<f64> {
        let mut logs: Vec<f64> =
            outputs[self.output].iter().map(|&log| finite_or_none(log)).collect();
        for margins in &outputs[self.output + 1..][..self.part.margins.len()] {
            for (log, &margin) in logs.iter_mut().zip(margins) {
                *log = if margin >= 0.0 { *log } else { f64::NEG_INFINITY };
            }
        }
        logs
    }
}

struct Searcher<'a> {
    landscape: &'a Landscape,
    cancel: &'a Cancel,
    /// Its outputs are the goals, and then those of each candidate.
    tape: Tape,
    probe: Vec<Vec<f64>>,
    /// The log of each goal's mean size in the probe.
    log_means: Vec<f64>,
    found: Search,
}

impl Search {
    /// Whether `problem` can be searched with `allowance` evaluations. A program never is.
    pub fn applies(problem: &Problem, allowance: u64) -> bool {
        let is_readable = (1..=MAX_READ_DIMENSIONS).contains(&problem.dimensions());
        is_readable && !problem.calls_program() && allowance >= MIN_ALLOWANCE
    }

    /// Searches with at most `allowance` evaluations, where that [applies](Search::applies).
    pub fn new(landscape: &Landscape, allowance: u64, cancel: &Cancel) -> Result<Self> {
        let branches = landscape
            .branches
            .iter()
            .enumerate()
            .map(|(i, branch)| (&branch.part, branch.goal, Some(i)));
        let mut ids = landscape.goals.clone();
        let mut candidates = Vec::new();
        for (part, goal, branch) in
            branches.chain(landscape.features.iter().map(|part| (part, 0, None)))
        {
            candidates.push(Candidate { part, goal, branch, output: ids.len() });
            ids.extend([part.log_size].iter().chain(&part.margins));
        }
        let tape = landscape.model.graph().compile(&ids);
        let stream = Streams::new(Generator::Xoshiro, 0).open(0, 0);
        let mut probe = sobol_columns(landscape.dimensions, BLOCK, stream);
        probe.iter_mut().for_each(|column| kernels::normal_quantile(&column.clone(), column));
        let outputs = tape.evaluate(&probe, BLOCK);

        let mut features = 0;
        candidates.retain(|candidate| {
            let is_unfelt = effective_count_of_logs(&candidate.log_sizes(&outputs)) < FELT_ESS;
            features += usize::from(is_unfelt && candidate.branch.is_none());
            is_unfelt && features <= MAX_CLIMBED_FEATURES
        });
        let log_mean = |logs: &Vec<f64>| {
            finite_or_none(log_mean_exp(&Vec::from_iter(
                logs.iter().map(|&log| finite_or_none(log)),
            )))
        };
        let log_means = outputs[..landscape.goals.len()].iter().map(log_mean).collect();
        let found = Self {
            evaluations: BLOCK as u64,
            has_density: landscape.has_density,
            ..Self::default()
        };
        let mut searcher = Searcher { landscape, cancel, tape, probe, log_means, found };
        if !candidates.is_empty() {
            let mut graph = landscape.model.graph().clone();
            for (index, candidate) in candidates.iter().enumerate() {
                // Most parts need far less than an even share, so each may take two.
                let left = allowance.saturating_sub(searcher.found.evaluations);
                let share = 2 * left / (1 + candidates.len() - index) as u64;
                searcher.explore(&mut graph, candidate, share)?;
            }
        }
        Ok(searcher.finish(allowance))
    }
}

impl Searcher<'_> {
    /// The starts of batch number `batch`.
    fn starts(&self, batch: usize, count: usize) -> Vec<Vec<f64>> {
        let factor = if batch % 2 == 1 { FAR_START } else { 1.0 };
        let start = |lane: usize| self.probe.iter().map(|column| factor * column[lane]).collect();
        (batch * STARTS..).take(count).map(start).collect()
    }

    /// Finds and confirms the peaks of one part, with at most `allowance` evaluations.
    fn explore(&mut self, graph: &mut Graph, candidate: &Candidate, allowance: u64) -> Result<()> {
        let dimensions = self.landscape.dimensions;
        let is_event = !candidate.part.margins.is_empty() && !self.landscape.has_density;
        // Climbing leaves enough to measure and confirm a peak.
        let reserve = CONFIRMING_DRAWS as u64
            + if is_event { 0 } else { (8 * dimensions as u64).min(allowance / 2) };
        let Some(mut objective) = Objective::new(graph, candidate.part, dimensions) else {
            return Ok(());
        };
        let mut shapes: Vec<Shape> = Vec::new();
        let mut fruitless = 0;
        for batch in 0..BLOCK / STARTS {
            let left = allowance.saturating_sub(objective.evaluations + reserve);
            let count = STARTS.min(left.div_ceil(EVALUATIONS_PER_START) as usize);
            let is_costly = objective.evaluations > CHEAP_EVALUATIONS && !shapes.is_empty();
            let patience = if is_costly && shapes.len() == 1 {
                1
            } else {
                FRUITLESS_BATCHES + shapes.len() / 4
            };
            if fruitless >= patience || left < STARTS as u64 || shapes.len() >= MAX_PEAKS {
                let has_many = shapes.len() >= STARTS && !is_event;
                self.found.is_incomplete |= fruitless == 0 && has_many;
                break;
            }
            let limit = objective.evaluations + left;
            fruitless += 1;
            for summit in climb(&mut objective, self.starts(batch, count), limit, self.cancel)? {
                let limit = allowance.saturating_sub(CONFIRMING_DRAWS as u64);
                if objective.evaluations > limit
                    || shapes.iter().any(|shape| explains(shape, &summit, is_event))
                {
                    continue;
                }
                let shape = measure(&mut objective, summit, is_event, limit);
                let Some(gaussian) = shape.gaussians.last() else { continue };
                if shapes.iter().any(|known| covers(known, gaussian, is_event)) {
                    continue;
                }
                let mut left = allowance.saturating_sub(objective.evaluations);
                self.confirm(candidate, &shape, &mut left);
                objective.evaluations = objective.evaluations.max(allowance - left);
                shapes.push(shape);
                fruitless = if batch == 0 && shapes.len() == 1 { fruitless } else { 0 };
            }
        }
        self.found.evaluations += objective.evaluations;
        Ok(())
    }

    /// Weighs each Gaussian of `shape` on the true integrand, while `allowance` lasts.
    fn confirm(&mut self, candidate: &Candidate, shape: &Shape, allowance: &mut u64) {
        let is_pole = shape.gaussians.len() > 1;
        let count = if is_pole { CONFIRMING_DRAWS_AT_POLE } else { CONFIRMING_DRAWS };
        for (index, gaussian) in shape.gaussians.iter().enumerate() {
            let Some(left) = allowance.checked_sub(count as u64) else { return };
            *allowance = left;
            let draws = self.draw(candidate, gaussian, count);
            let log_mass = log_mean_exp(&draws.log_masses);
            if log_mass.is_finite() {
                let remarkable =
                    |axis: usize| gaussian.mean[axis].powi(2) - libm::log(gaussian.scales()[axis]);
                self.found.peaks.push(Peak {
                    gaussian: gaussian.clone(),
                    goal: candidate.goal,
                    branch: candidate.branch,
                    log_mass,
                    pole_rank: is_pole.then_some(shape.gaussians.len() - 1 - index),
                    place: self.landscape.place(&gaussian.mean, remarkable),
                    draws,
                });
            }
        }
    }

    fn draw(&self, candidate: &Candidate, gaussian: &Gaussian, count: usize) -> Draws {
        let mut scores: Vec<Vec<f64>> =
            self.probe.iter().map(|column| column[..count].to_vec()).collect();
        gaussian.colour(&mut scores, 0..count);
        let mut log_ratios = Gaussian::standard(scores.len()).log_densities(&scores);
        add_scaled(&mut log_ratios, -1.0, &gaussian.log_densities(&scores));
        let outputs = self.tape.evaluate(&scores, count);
        let ordinary = self.log_means[candidate.goal] + libm::log(REMARKABLE);
        // Terms can cancel, so a part counts for no more than the whole does.
        let log_size = |(part, &whole): (f64, &f64)| match candidate.branch {
            Some(_) => part.min(finite_or_none(whole)),
            None if whole > ordinary => finite_or_none(whole),
            None => f64::NEG_INFINITY,
        };
        let sizes =
            candidate.log_sizes(&outputs).into_iter().zip(&outputs[candidate.goal]).map(log_size);
        let log_masses = sizes.zip(&log_ratios).map(|(size, ratio)| size + ratio).collect();
        Draws { scores, log_ratios, log_masses }
    }

    /// Drops the peaks that do not matter, and follows the others out to the end of the doubles.
    fn finish(self, allowance: u64) -> Search {
        let Self { landscape, mut found, mut log_means, .. } = self;
        found.peaks.sort_by(|a, b| b.log_mass.total_cmp(&a.log_mass));
        for peak in &found.peaks {
            log_means[peak.goal] = max_of(&[log_means[peak.goal], peak.log_mass]);
        }
        found.peaks.retain(|peak| peak.log_mass > log_means[peak.goal] - NEGLIGIBLE_LOG);
        let spare = allowance.saturating_sub(found.evaluations);
        let mut left = spare;
        for peak in found.peaks.iter().filter(|peak| peak.pole_rank.is_none()) {
            let weight = libm::exp(peak.log_mass - log_means[peak.goal]);
            let edge = beyond(landscape, &peak.gaussian, &mut left).map(|edge| edge.scaled(weight));
            found.edge = found.edge.take().into_iter().chain(edge).reduce(Edge::plus);
        }
        found.evaluations += spare - left;
        found
    }
}

/// How far `point` is from a known peak. Failure regions with nearby design points overlap,
/// however thin each is.
fn distance(shape: &Shape, point: &[f64], is_event: bool) -> f64 {
    match &shape.gaussians[..] {
        [only] if is_event && only.scales().iter().all(|&scale| scale > 1.0 / NEGLIGIBLE_LOG) => {
            only.at_least_standard().distance(point)
        }
        // At a pole, the middle width is far beyond where a walker may have stopped.
        all => all[all.len() / 2].distance(point),
    }
}

/// Whether `other` is a known peak, or a ripple on it that its draws will find anyway.
fn covers(shape: &Shape, other: &Gaussian, is_event: bool) -> bool {
    let distance = distance(shape, &other.mean, is_event);
    // Nearly all of a Gaussian's draws lie within this distance.
    let bulk = (other.dimensions() as f64).sqrt() + 1.0;
    let is_as_wide = |own: &Gaussian| own.log_volume() - other.log_volume() < RIPPLE_LOG_VOLUME;
    let is_ripple = matches!(&shape.gaussians[..], [only] if !is_event && is_as_wide(only));
    distance < if is_ripple { bulk } else { SAME_PEAK }
}

/// Whether a summit needs no measuring: it is a known peak, on its slope, or far too low.
fn explains(shape: &Shape, summit: &Summit, is_event: bool) -> bool {
    let distance = distance(shape, &summit.at.sample.point, is_event);
    let drop = summit.at.energy - shape.energy;
    let ratio = drop / (distance * distance / 2.0);
    // A low peak makes up for its height if it is wider in every dimension.
    let widest_gain = -shape.gaussians.last().map_or(0.0, Gaussian::log_volume).min(0.0);
    let is_on_slope = !is_event && (1.0 / SLOPE_TOLERANCE..SLOPE_TOLERANCE).contains(&ratio);
    distance < SAME_PEAK || is_on_slope || drop > NEGLIGIBLE_LOG + widest_gain
}
