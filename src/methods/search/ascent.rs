//! Climbs to the peaks of one part from many starts at once, which share the tape's blocks.
//!
//! Each walker runs L-BFGS with a weak Wolfe line search, which also copes with kinks (Lewis and
//! Overton, 2013). It is written here because no optimisation crate advances many searches in
//! lock step. A margin enters as a logistic step, whose width is refitted until the peak lies
//! just inside the region. For a failure region that peak is the design point of FORM.

use std::collections::VecDeque;

use super::gaussian::{add_scaled, norm};
use super::parts::Part;
use crate::cancel::Cancel;
use crate::error::Result;
use crate::math::special::{inv_logit, softplus};
use crate::model::{Graph, Tape};
use crate::stats::moments::dot;

/// The pairs of steps and changes of gradient that a walker remembers.
const MEMORY: usize = 24;
/// Wolfe's constants, for the decrease and for the curvature.
const SUFFICIENT_DECREASE: f64 = 1e-4;
const SUFFICIENT_FLATTENING: f64 = 0.9;
/// A line search takes what it has after the first number of trials, and fails after the second.
const PATIENT_TRIALS: usize = 8;
const MAX_TRIALS: usize = 24;
/// A walker has arrived when it expects to gain less than this, in logs of height.
const NEGLIGIBLE_GAIN: f64 = 1e-4;
/// It has stalled when this many steps gain less than the second constant.
const STALL_STEPS: usize = 8;
const STALL_GAIN: f64 = 0.02;
/// The most evaluations of one walker.
const MAX_TICKS: usize = 400;
/// A margin's penalty rises by at least this much for each unit of score outside the region.
const MIN_STEEPNESS: f64 = 6.0;
/// It is made this many times as steep as the force on it, which puts the peak one width inside.
const STEEPNESS_PER_FORCE: f64 = 4.0;
/// A peak is inside a region if its margins are this many widths.
const INSIDE: f64 = 0.5;
/// A walker has strayed from a region once it is this many widths outside.
const STRAYING: f64 = 1.5;
/// The most times that widths are refitted. Each can narrow them fourfold.
const MAX_STAGES: usize = 24;

/// A part's log size and its margins, each followed by its gradient.
pub struct Objective {
    tape: Tape,
    dimensions: usize,
    pub evaluations: u64,
}

/// The outputs of an [`Objective`] at one point.
#[derive(Clone)]
pub struct Sample {
    pub point: Vec<f64>,
    outputs: Vec<f64>,
}

impl Objective {
    /// None if the part has no gradient.
    pub fn new(graph: &mut Graph, part: &Part, dimensions: usize) -> Option<Self> {
        let guide = if part.margins.is_empty() { part.log_size } else { part.log_sharp };
        let mut outputs = Vec::new();
        for &id in [guide].iter().chain(&part.margins) {
            outputs.push(id);
            outputs.extend(graph.gradient(id)?);
        }
        Some(Self { tape: graph.compile(&outputs), dimensions, evaluations: 0 })
    }

    pub fn evaluate(&mut self, points: Vec<Vec<f64>>) -> Vec<Sample> {
        self.evaluations += points.len() as u64;
        let column = |axis: usize| points.iter().map(|point| point[axis]).collect();
        let columns: Vec<Vec<f64>> = (0..self.dimensions).map(column).collect();
        let found = self.tape.evaluate(&columns, points.len());
        let sample = |(lane, point)| Sample {
            point,
            outputs: found.iter().map(|output| output[lane]).collect(),
        };
        points.into_iter().enumerate().map(sample).collect()
    }
}

impl Sample {
    /// Each margin with its gradient.
    fn margins(&self) -> impl Iterator<Item = (f64, &[f64])> {
        self.outputs.chunks(self.point.len() + 1).skip(1).map(|row| (row[0], &row[1..]))
    }

    /// The gradient of the first margin, or else of the log size.
    pub fn slope(&self) -> &[f64] {
        self.margins().next().map_or(&self.outputs[1..=self.point.len()], |(_, slope)| slope)
    }

    pub fn is_in_region(&self) -> bool {
        self.margins().all(|(margin, _)| margin >= 0.0)
    }

    /// The least of the margins, each in its own `widths`.
    fn depth(&self, widths: &[f64]) -> f64 {
        self.margins()
            .zip(widths)
            .map(|((margin, _), width)| margin / width)
            .fold(f64::INFINITY, f64::min)
    }

    /// Minus the log of the mass here, and its gradient, with margins smoothed over `widths`.
    /// None unless both are finite.
    pub fn energy(&self, widths: &[f64]) -> Option<(f64, Vec<f64>)> {
        let mut energy = dot(&self.point, &self.point) / 2.0 - self.outputs[0];
        let mut gradient = self.point.clone();
        add_scaled(&mut gradient, -1.0, &self.outputs[1..=self.point.len()]);
        for ((margin, slope), width) in self.margins().zip(widths) {
            energy += softplus(-margin / width);
            let force = inv_logit(-margin / width);
            if force > 0.0 {
                add_scaled(&mut gradient, -force / width, slope);
            }
        }
        (energy.is_finite() && norm(&gradient).is_finite()).then_some((energy, gradient))
    }
}

/// A point whose energy is finite.
#[derive(Clone)]
pub struct Position {
    pub sample: Sample,
    pub energy: f64,
    pub gradient: Vec<f64>,
}

impl Position {
    pub fn new(sample: Sample, widths: &[f64]) -> Option<Self> {
        let (energy, gradient) = sample.energy(widths)?;
        Some(Self { sample, energy, gradient })
    }
}

/// Where a walker ended.
pub struct Summit {
    pub at: Position,
    pub widths: Vec<f64>,
    /// Whether it was still climbing after all its ticks, as in the neck of a funnel, or towards
    /// the end of a range. Measuring every such place would use up the search.
    pub is_endless: bool,
}

struct LineSearch {
    direction: Vec<f64>,
    slope: f64,
    step: f64,
    /// The longest step known to be too short, with where it leads, and the shortest too long.
    short: Option<(f64, Position)>,
    long: f64,
    trials: usize,
}

struct Walker {
    at: Position,
    widths: Vec<f64>,
    /// Steps, and the changes of gradient along them.
    history: VecDeque<[Vec<f64>; 2]>,
    /// None once it has ended.
    line: Option<LineSearch>,
    steps: usize,
    /// The energy when stalling was last checked.
    checkpoint: f64,
    stages: usize,
    /// Whether it started in the region, and so may not stray from it. A margin that levels off
    /// outside, as that of a heavy tail does, could not pull it back.
    is_confined: bool,
}

fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

impl Walker {
    fn new(start: Sample) -> Option<Self> {
        let is_confined = start.is_in_region();
        let force = if is_confined { norm(&start.point) } else { 0.0 };
        let steepness = MIN_STEEPNESS.max(STEEPNESS_PER_FORCE * force);
        let width = |(margin, slope): (f64, &[f64])| match norm(slope) / steepness {
            width if width.is_normal() => Some(width),
            // A flat margin gives no direction, so it must hold already.
            _ => (margin >= 0.0).then_some(margin / MIN_STEEPNESS + f64::MIN_POSITIVE),
        };
        let widths: Vec<f64> = start.margins().map(width).collect::<Option<_>>()?;
        let at = Position::new(start, &widths)?;
        let checkpoint = at.energy;
        let mut walker = Self {
            at,
            widths,
            history: VecDeque::new(),
            line: None,
            steps: 0,
            checkpoint,
            stages: 0,
            is_confined,
        };
        walker.aim();
        Some(walker)
    }

    /// The quasi-Newton step, by the two-loop recursion.
    fn direction(&self) -> Vec<f64> {
        let mut direction: Vec<f64> = self.at.gradient.iter().map(|slope| -slope).collect();
        let mut amounts = Vec::new();
        for [step, change] in self.history.iter().rev() {
            let amount = dot(step, &direction) / dot(step, change);
            add_scaled(&mut direction, -amount, change);
            amounts.push(amount);
        }
        let scale = match self.history.back() {
            Some([step, change]) => dot(step, change) / dot(change, change),
            None => 1.0 / norm(&direction).max(1.0),
        };
        direction.iter_mut().for_each(|entry| *entry *= scale);
        for ([step, change], amount) in self.history.iter().zip(amounts.iter().rev()) {
            let correction = amount - dot(change, &direction) / dot(step, change);
            add_scaled(&mut direction, correction, step);
        }
        direction
    }

    /// Starts the next line search, unless the peak is reached.
    fn aim(&mut self) {
        let direction = self.direction();
        let slope = dot(&direction, &self.at.gradient);
        if slope < -NEGLIGIBLE_GAIN {
            // A step may at most double the distance from the origin, give or take a few units.
            let step = ((MIN_STEEPNESS + norm(&self.at.sample.point)) / norm(&direction)).min(1.0);
            self.line = Some(LineSearch {
                direction,
                slope,
                step,
                short: None,
                long: f64::INFINITY,
                trials: 0,
            });
        } else {
            self.arrive();
        }
    }

    fn is_inside(&self, least_widths: f64) -> bool {
        self.at.sample.depth(&self.widths) >= least_widths
    }

    /// Refits the widths to the forces on the margins, and goes on unless they were right.
    fn arrive(&mut self) {
        self.line = None;
        let refit = |((margin, slope), &width): ((f64, &[f64]), &f64)| {
            let force = inv_logit(-margin / width) * norm(slope) / width;
            let urgency = if margin < INSIDE * width { 2.0 } else { 1.0 };
            let refitted = norm(slope) / (urgency * STEEPNESS_PER_FORCE * force).max(MIN_STEEPNESS);
            if refitted.is_normal() { refitted } else { width }
        };
        let widths: Vec<f64> = self.at.sample.margins().zip(&self.widths).map(refit).collect();
        let were_right = widths.iter().zip(&self.widths).all(|(new, old)| *new < 2.0 * old);
        self.stages += 1;
        if self.is_inside(INSIDE) && were_right || self.stages > MAX_STAGES {
            return;
        }
        if let Some(at) = Position::new(self.at.sample.clone(), &widths) {
            self.checkpoint = at.energy;
            self.steps = 0;
            self.at = at;
            self.widths = widths;
            self.history.clear();
            self.aim();
        }
    }

    fn trial(&self) -> Option<Vec<f64>> {
        let line = self.line.as_ref()?;
        let mut point = self.at.sample.point.clone();
        add_scaled(&mut point, line.step, &line.direction);
        Some(point)
    }

    /// Takes in the sample at [`Walker::trial`].
    fn observe(&mut self, sample: Sample) {
        let Some(mut line) = self.line.take() else { return };
        line.trials += 1;
        let has_moved = sample.point != self.at.sample.point;
        let least_depth = self.at.sample.depth(&self.widths).min(-STRAYING);
        let has_strayed = self.is_confined && sample.depth(&self.widths) < least_depth;
        let found = Position::new(sample, &self.widths).filter(|_| !has_strayed);
        let rise = found.as_ref().map_or(f64::INFINITY, |found| found.energy - self.at.energy);
        let expected = line.step * line.slope;
        match found.filter(|_| rise < SUFFICIENT_DECREASE * expected) {
            Some(found)
                if dot(&found.gradient, &line.direction) >= SUFFICIENT_FLATTENING * line.slope =>
            {
                return self.step_to(found);
            }
            Some(found) => line.short = Some((line.step, found)),
            None => line.long = line.step,
        }
        line.step = match line.short {
            Some((_, found)) if line.trials >= PATIENT_TRIALS => return self.step_to(found),
            Some((short, _)) => (3.0 * short).min((short + line.long) / 2.0),
            None if line.trials >= MAX_TRIALS || !has_moved => return self.arrive(),
            // The least of the parabola through what is known.
            None => line.step * (expected / (expected - rise) / 2.0).clamp(0.1, 0.5),
        };
        self.line = Some(line);
    }

    fn step_to(&mut self, next: Position) {
        let step = difference(&next.sample.point, &self.at.sample.point);
        let change = difference(&next.gradient, &self.at.gradient);
        if dot(&step, &change) > 0.0 {
            if self.history.len() == MEMORY.min(2 * step.len()) {
                self.history.pop_front();
            }
            self.history.push_back([step, change]);
        }
        self.at = next;
        self.steps += 1;
        if self.steps.is_multiple_of(STALL_STEPS) {
            let gain = std::mem::replace(&mut self.checkpoint, self.at.energy) - self.at.energy;
            if gain < STALL_GAIN {
                return self.arrive();
            }
        }
        self.aim();
    }
}

/// Climbs from each of `starts` until the objective has been evaluated `limit` times in all.
/// Gives the ends that lie in the part's region, highest first.
pub fn climb(
    objective: &mut Objective,
    starts: Vec<Vec<f64>>,
    limit: u64,
    cancel: &Cancel,
) -> Result<Vec<Summit>> {
    let mut walkers: Vec<Walker> =
        objective.evaluate(starts).into_iter().filter_map(Walker::new).collect();
    let mut ticks = 0;
    while ticks < MAX_TICKS {
        cancel.check()?;
        let trials: Vec<Vec<f64>> = walkers.iter().filter_map(Walker::trial).collect();
        if trials.is_empty() || objective.evaluations + trials.len() as u64 > limit {
            break;
        }
        let moving = walkers.iter_mut().filter(|walker| walker.line.is_some());
        moving.zip(objective.evaluate(trials)).for_each(|(walker, sample)| walker.observe(sample));
        ticks += 1;
    }
    walkers.retain(|walker| walker.is_inside(-INSIDE));
    walkers.sort_by(|a, b| a.at.energy.total_cmp(&b.at.energy));
    let summit = |Walker { at, widths, line, .. }| Summit {
        at,
        widths,
        is_endless: ticks == MAX_TICKS && line.is_some(),
    };
    Ok(walkers.into_iter().map(summit).collect())
}
