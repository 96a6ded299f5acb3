//! Finds the peaks of one part from batches of starts, and confirms the mass of each.

use super::ascent::{Objective, Summit, climb};
use super::axes::{enclosing_shell, entries_on_axes};
use super::confirm::{Backdrop, Signed};
use super::curvature::{Shape, measure};
use super::flanks::step_across;
use super::parts::Part;
use super::{Edge, Gaussian, Landscape, Peak, Search, beyond, finite_or_none, norm};
use crate::cancel::Cancel;
use crate::error::Result;
use crate::model::{BLOCK, Graph, Tape};
use crate::stats::logs::max_of;

/// The starts of one batch, and the evaluations that a walker is expected to need at the least.
const STARTS: usize = 8;
const EVALUATIONS_PER_START: u64 = 64;
/// Batches go on until this many in a row find nothing new, or one does after this many
/// evaluations: cheap climbs can afford to look harder.
const FRUITLESS_BATCHES: usize = 3;
const CHEAP_EVALUATIONS: u64 = 256;
/// Every other batch starts this many times as far from the origin.
const FAR_START: f64 = 2.0;
/// The most peaks of one part, and the most for which further batches are started.
pub const MAX_PEAKS: usize = 100;
pub const MAX_BATCH_PEAKS: usize = 32;
/// Summits within this Mahalanobis distance are one peak.
const SAME_PEAK: f64 = 1.0;
/// A peak on another is only a ripple if its log volume is smaller by less than this.
const RIPPLE_LOG_VOLUME: f64 = 2.0;
/// A summit is on the slope of a peak if it is as much lower as that peak's Gaussian predicts, to
/// within this factor.
const SLOPE_TOLERANCE: f64 = 2.0;
/// A peak's log mass or height may be this far below the greatest before it is ignored.
const NEGLIGIBLE_LOG: f64 = 30.0;
/// A peak is no reason to look for more if its log mass is this far below the greatest, or if its
/// log volume is above the second constant, so that ordinary points find its like.
pub const LIGHT_LOG_MASS: f64 = 7.0;
const BROAD_LOG_VOLUME: f64 = -0.5;
/// Beyond this score a probability underflows.
pub const MAX_REACH: f64 = 37.0;
/// The draws that confirm a peak, and one of many: a Gaussian at a pole, or a rare value.
pub const CONFIRMING_DRAWS: usize = 64;
pub const FEW_CONFIRMING_DRAWS: usize = 16;

/// A part to be searched, with the positions of its log size and margins among a tape's outputs.
pub struct Candidate<'a> {
    pub part: &'a Part,
    pub goal: usize,
    pub branch: Option<usize>,
    pub output: usize,
}

impl Candidate<'_> {
    /// The part's log size at each point, given the tape's outputs.
    pub fn log_sizes(&self, outputs: &[Vec<f64>]) -> Vec<f64> {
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

pub struct Searcher<'a> {
    pub landscape: &'a Landscape,
    pub cancel: &'a Cancel,
    /// Its outputs are the goals, their signs, and then those of each candidate.
    pub tape: Tape,
    pub probe: Vec<Vec<f64>>,
    /// The log of each goal's mean size in the probe.
    pub log_means: Vec<f64>,
    /// Each goal's least and greatest value in the probe.
    pub ranges: Vec<[Signed; 2]>,
    pub found: Search,
}

/// The climbing of one part.
struct Ascent<'a> {
    objective: Objective,
    candidate: &'a Candidate<'a>,
    allowance: u64,
    is_event: bool,
    shapes: Vec<Shape>,
}

impl Ascent<'_> {
    fn left(&self) -> u64 {
        self.allowance.saturating_sub(self.objective.evaluations)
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
    pub fn explore(
        &mut self,
        graph: &mut Graph,
        candidate: &Candidate,
        allowance: u64,
    ) -> Result<()> {
        let dimensions = self.landscape.dimensions;
        let is_event = !candidate.part.margins.is_empty() && !self.landscape.has_density;
        // Climbing leaves enough to measure and confirm a peak.
        let reserve = CONFIRMING_DRAWS as u64
            + if is_event { 0 } else { (8 * dimensions as u64).min(allowance / 2) };
        let Some(objective) = Objective::new(graph, candidate.part, dimensions) else {
            return Ok(());
        };
        let mut ascent = Ascent { objective, candidate, allowance, is_event, shapes: Vec::new() };
        let mut fruitless = 0;
        for batch in 0..BLOCK / STARTS {
            let known = ascent.shapes.len();
            let left = ascent.left().saturating_sub(reserve);
            let count = STARTS.min(left.div_ceil(EVALUATIONS_PER_START) as usize);
            let is_costly = ascent.objective.evaluations > CHEAP_EVALUATIONS;
            let patience = if is_costly && known == 1 { 1 } else { FRUITLESS_BATCHES + known / 4 };
            if fruitless >= patience || left < STARTS as u64 || known >= MAX_BATCH_PEAKS {
                self.found.is_incomplete |= fruitless == 0 && known >= STARTS && !is_event;
                break;
            }
            let fruits = self.climb_from(
                &mut ascent,
                self.starts(batch, count),
                if batch == 0 { left - left / 3 } else { left },
            )?;
            // The very first peak is no sign that there are more.
            fruitless = if fruits > usize::from(batch == 0) { 0 } else { fruitless + 1 };
            if batch == 0 && is_event && dimensions > 1 && self.climb_from_axes(&mut ascent)? {
                break;
            }
        }
        self.found.evaluations += ascent.objective.evaluations;
        Ok(())
    }

    /// Climbs for at most `evaluations`, and keeps the new peaks. Returns how many of them matter
    /// and are too narrow for ordinary points.
    fn climb_from(
        &mut self,
        ascent: &mut Ascent,
        starts: Vec<Vec<f64>>,
        evaluations: u64,
    ) -> Result<usize> {
        let limit = ascent.objective.evaluations + evaluations;
        let mut fruits = 0;
        for summit in climb(&mut ascent.objective, starts, limit, self.cancel)? {
            let Ascent { candidate, allowance, is_event, .. } = *ascent;
            let limit = allowance.saturating_sub(CONFIRMING_DRAWS as u64);
            // Walkers that never arrive end anywhere along their way, so one stands for them all.
            if ascent.objective.evaluations > limit
                || summit.is_endless && !ascent.shapes.is_empty()
                || ascent.shapes.iter().any(|shape| explains(shape, &summit, is_event))
            {
                continue;
            }
            let shape = measure(&mut ascent.objective, summit, is_event, limit);
            let Some(gaussian) = shape.gaussians.last() else { continue };
            if ascent.shapes.iter().any(|known| covers(known, gaussian, is_event)) {
                continue;
            }
            // Several features, and a part too, often lead to one peak.
            let is_known =
                |peak: &Peak| peak.goal == candidate.goal && is_ripple_on(&peak.gaussian, gaussian);
            if candidate.branch.is_none() && self.found.peaks.iter().any(is_known) {
                ascent.shapes.push(shape);
                continue;
            }
            let before = self.found.peaks.len();
            self.confirm(ascent, &shape);
            let heaviest = |peaks: &[Peak]| {
                let own = peaks.iter().filter(|peak| peak.goal == candidate.goal);
                own.map(|peak| peak.log_mass).fold(f64::NEG_INFINITY, f64::max)
            };
            let (old, new) = self.found.peaks.split_at(before);
            let is_broad = !is_event && gaussian.log_volume() > BROAD_LOG_VOLUME;
            fruits += usize::from(!is_broad && heaviest(new) >= heaviest(old) - LIGHT_LOG_MASS);
            ascent.shapes.push(shape);
        }
        Ok(fruits)
    }

    /// One variable of many may cause an event alone, as in a maximum or a sum with heavy tails,
    /// and walkers from the bulk easily pass that by. So they also start where an axis enters it.
    /// Says whether the region surrounds the bulk, so that there is no more to find.
    fn climb_from_axes(&mut self, ascent: &mut Ascent) -> Result<bool> {
        let dimensions = self.landscape.dimensions;
        let radii = ascent.shapes.iter().map(|shape| norm(&shape.gaussians[0].mean));
        let reach = radii
            .map(|radius| (radius * radius + 2.0 * LIGHT_LOG_MASS).sqrt())
            .fold(MAX_REACH, f64::min);
        let limit = ascent.objective.evaluations + ascent.left() / 2;
        let entries = entries_on_axes(&mut ascent.objective, dimensions, reach, limit);
        if let Some(shell) = enclosing_shell(&mut ascent.objective, &entries) {
            let nearer = norm(&entries[0]) - SAME_PEAK / 2.0;
            let branch = ascent.candidate.branch;
            let is_on_shell = |peak: &Peak| {
                branch.is_some() && peak.branch == branch && norm(&peak.gaussian.mean) > nearer
            };
            self.found.peaks.retain(|peak| !is_on_shell(peak));
            self.confirm(ascent, &Shape { gaussians: vec![shell], energy: 0.0 });
            return Ok(true);
        }
        for start in entries {
            if ascent.shapes.iter().any(|shape| distance(shape, &start, true) < SAME_PEAK) {
                continue;
            }
            let left = ascent.left().saturating_sub(CONFIRMING_DRAWS as u64);
            if ascent.shapes.len() >= MAX_PEAKS || left < EVALUATIONS_PER_START {
                self.found.is_incomplete = true;
                break;
            }
            self.climb_from(ascent, vec![start], left)?;
        }
        Ok(false)
    }

    /// Weighs each Gaussian of `shape` on the true integrand, while the allowance lasts.
    fn confirm(&mut self, ascent: &mut Ascent, shape: &Shape) {
        let candidate = ascent.candidate;
        let is_pole = shape.gaussians.len() > 1;
        let count = if is_pole { FEW_CONFIRMING_DRAWS } else { CONFIRMING_DRAWS };
        for (index, gaussian) in shape.gaussians.iter().enumerate() {
            if ascent.left() < count as u64 {
                return;
            }
            let has_flanks = candidate.branch.is_none() && ascent.left() > 3 * count as u64;
            let across = has_flanks.then(|| step_across(&mut ascent.objective, gaussian)).flatten();
            ascent.objective.evaluations += count as u64 * if across.is_some() { 3 } else { 1 };
            let pole_rank = is_pole.then_some(shape.gaussians.len() - 1 - index);
            let backdrop = match candidate.branch {
                Some(_) => Backdrop::Part(candidate),
                None => across.map_or(Backdrop::Mean, Backdrop::Flanks),
            };
            self.weigh(candidate.goal, backdrop, gaussian, count, pole_rank);
        }
    }

    /// Drops the peaks that do not matter, and follows the others out to the end of the doubles.
    pub fn finish(self, allowance: u64) -> Search {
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
            let squares = only.mean.iter().zip(point).map(|(a, b)| (a - b) * (a - b));
            squares.sum::<f64>().sqrt()
        }
        // At a pole, the middle width is far beyond where a walker may have stopped.
        all => all[all.len() / 2].distance(point),
    }
}

/// Whether `other` is a known peak, or a ripple on it that its draws will find anyway.
fn covers(shape: &Shape, other: &Gaussian, is_event: bool) -> bool {
    distance(shape, &other.mean, is_event) < SAME_PEAK
        || matches!(&shape.gaussians[..], [only] if !is_event && is_ripple_on(only, other))
}

pub fn is_ripple_on(peak: &Gaussian, other: &Gaussian) -> bool {
    // Nearly all of a Gaussian's draws lie within this distance.
    let bulk = (other.dimensions() as f64).sqrt() + 1.0;
    peak.log_volume() - other.log_volume() < RIPPLE_LOG_VOLUME && peak.distance(&other.mean) < bulk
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
