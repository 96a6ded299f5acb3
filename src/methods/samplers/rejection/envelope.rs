//! Rejection sampling (von Neumann, 1951): draw x from a proposal q, and keep it if
//! u·M·q(x) ≤ w(x). The draws are exact if the envelope M is at least the largest w/q, and the
//! share that is kept is ∫w/M. This file finds that M.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::dist::LogOdds;
use crate::error::Result;

/// The log odds of `math::MIN_UNIFORM`, rounded towards zero: the search goes as far as a uniform can.
const MAX_LOGIT: f64 = 36.7;

/// What is added to the logarithm of a maximum that the search may have stopped short of.
const MARGIN: f64 = 1e-3;
/// One scattered point in this many has its logits multiplied by `TAIL_SCALE`, which takes it to
/// probabilities near 1e-16, where an unbounded weight shows.
const TAIL_EVERY: usize = 8;
const TAIL_SCALE: f64 = 6.0;
/// The climbs start from the scattered points of rank 1, 4, 16 and so on, since the highest few
/// tend to share one peak.
pub const STARTS: u32 = 6;
/// The most rounds of one climb: enough to cross the range of logits and then shrink to `MIN_STEP`.
const ROUNDS: usize = 150;
/// A round tries one neighbour for this many scattered points, so that all the climbs together
/// cost about as much as the scatter.
const POINTS_PER_NEIGHBOUR: usize = 512;
/// The step size in logits: at first, at most, and where a climb has converged.
const FIRST_STEP: f64 = 0.5;
const MAX_STEP: f64 = 4.0;
const MIN_STEP: f64 = 1e-9;
/// The step grows after a round that found a higher point, and shrinks after one that did not. With
/// these factors it holds steady when five rounds in six succeed.
const STEP_GROWTH: f64 = 1.2;
const STEP_SHRINKAGE: f64 = 0.4;
/// Each neighbour scales the step by up to this power of two, either way, to suit axes that differ.
const STEP_OCTAVES: f64 = 3.0;
/// Log weights that differ by less than this are equal but for rounding.
const LEVEL: f64 = 1e-12;

/// The largest log weight that was found in the unit cube.
#[derive(Clone, Debug)]
pub struct Envelope {
    /// −∞ if the weight was zero everywhere.
    pub log_peak: f64,
    /// ln M: the peak with a margin.
    pub log_bound: f64,
    /// Whether the weight was still climbing at the edge of what the proposal can reach.
    pub is_unbounded: bool,
}

/// A point of the unit cube, as logits, with its finite log weight.
#[derive(Clone)]
struct Candidate {
    log_weight: f64,
    logits: Vec<f64>,
}

struct Search<F> {
    dimensions: usize,
    log_weight: F,
    rng: Xoshiro256PlusPlus,
}

impl<F: Fn(&[Vec<f64>]) -> Result<Vec<f64>>> Search<F> {
    /// The points whose log weight is finite, highest first.
    fn rank(&self, points: Vec<Vec<f64>>) -> Result<Vec<Candidate>> {
        let column =
            |axis: usize| points.iter().map(|point| LogOdds(point[axis]).lower()).collect();
        let columns: Vec<Vec<f64>> = (0..self.dimensions).map(column).collect();
        let mut ranked: Vec<Candidate> = (self.log_weight)(&columns)?
            .into_iter()
            .zip(points)
            .filter(|(log_weight, _)| log_weight.is_finite())
            .map(|(log_weight, logits)| Candidate { log_weight, logits })
            .collect();
        ranked.sort_by(|a, b| b.log_weight.total_cmp(&a.log_weight));
        Ok(ranked)
    }

    fn scatter(&mut self, count: usize) -> Result<Vec<Candidate>> {
        let mut points = Vec::with_capacity(count);
        for index in 0..count {
            let scale = if index % TAIL_EVERY == 0 { TAIL_SCALE } else { 1.0 };
            let logit = |_| (scale * LogOdds::of(self.rng.random()).0).clamp(-MAX_LOGIT, MAX_LOGIT);
            points.push((0..self.dimensions).map(logit).collect());
        }
        self.rank(points)
    }

    /// A random point near `logits`. Half of the neighbours move along about two axes only.
    fn neighbour(&mut self, logits: &[f64], step: f64) -> Vec<f64> {
        let rng = &mut self.rng;
        let radius = step * libm::exp2(rng.random_range(-STEP_OCTAVES..STEP_OCTAVES));
        let share_moved = if rng.random() { 2.0 / self.dimensions as f64 } else { 1.0 };
        let moved = |&logit: &f64| match rng.random::<f64>() < share_moved {
            true => (logit + radius * rng.random_range(-1.0..1.0)).clamp(-MAX_LOGIT, MAX_LOGIT),
            false => logit,
        };
        logits.iter().map(moved).collect()
    }

    /// The local maximum that a random search reaches from `top`.
    fn climb(&mut self, mut top: Candidate, neighbours: usize) -> Result<Candidate> {
        let mut step = FIRST_STEP;
        for _ in 0..ROUNDS {
            let points = (0..neighbours).map(|_| self.neighbour(&top.logits, step)).collect();
            match self.rank(points)?.into_iter().next() {
                Some(higher) if higher.log_weight > top.log_weight => {
                    top = higher;
                    step = (step * STEP_GROWTH).min(MAX_STEP);
                }
                _ if step < MIN_STEP => break,
                _ => step *= STEP_SHRINKAGE,
            }
        }
        Ok(top)
    }

    /// Whether `best` is at the edge of the cube, and over e times the weight halfway there.
    fn is_unbounded(&self, best: &Candidate) -> Result<bool> {
        let is_at_edge = best.logits.iter().any(|logit| logit.abs() > MAX_LOGIT - 1.0);
        let halfway = |logit: &f64| logit.clamp(-MAX_LOGIT / 2.0, MAX_LOGIT / 2.0);
        let inner = self.rank(vec![best.logits.iter().map(halfway).collect()])?;
        Ok(is_at_edge
            && inner.first().is_some_and(|inner| best.log_weight > inner.log_weight + 1.0))
    }
}

/// Scatters `points` points, then climbs from `starts` of the best by a random search that adapts its
/// step size. It moves in logits, so that it reaches far tails, and has its own fixed seed, so that
/// the envelope depends on the problem alone. `log_weight` takes a column for each dimension.
pub fn find_envelope(
    dimensions: usize,
    points: usize,
    starts: u32,
    log_weight: impl Fn(&[Vec<f64>]) -> Result<Vec<f64>>,
) -> Result<Envelope> {
    let mut search = Search { dimensions, log_weight, rng: Xoshiro256PlusPlus::seed_from_u64(0) };
    let scattered = search.scatter(points)?;
    let Some(mut best) = scattered.first().cloned() else {
        let nothing = f64::NEG_INFINITY;
        return Ok(Envelope { log_peak: nothing, log_bound: nothing, is_unbounded: false });
    };
    let neighbours = (points / POINTS_PER_NEIGHBOUR).clamp(8, 64);
    for start in (0..starts).filter_map(|power| scattered.get(4usize.pow(power) - 1)) {
        let top = search.climb(start.clone(), neighbours)?;
        if top.log_weight > best.log_weight {
            best = top;
        }
    }
    // Where several points share the highest value, the top is level and needs no margin.
    let runner_up = scattered.get(STARTS as usize);
    let is_level = runner_up.is_some_and(|other| best.log_weight - other.log_weight < LEVEL);
    Ok(Envelope {
        log_peak: best.log_weight,
        log_bound: best.log_weight + if is_level { 0.0 } else { MARGIN },
        is_unbounded: search.is_unbounded(&best)?,
    })
}
