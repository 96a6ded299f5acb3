//! Finds mass that rests on a rare value of a discrete variable, or on a rare part of a mixture.
//!
//! No slope leads there. But every draw rises with its score, so the rare values are at the ends.
//! All such inputs are set far out at once. If the integrand then leaves the range that the probe
//! saw, bisection finds which of them it needs, and the score at which each takes effect.

use super::confirm::Backdrop;
use super::explore::{FEW_CONFIRMING_DRAWS, MAX_PEAKS, MAX_REACH, Searcher};
use super::flanks::log_beyond;
use super::{Gaussian, finite_or_none};
use crate::math::lanes::LN_SQRT_2PI;
use crate::math::special::normal_cdf;
use crate::stats::{Code, Warning};

/// This many points of the probe are moved out, to scores from the second constant to the greatest.
const SCREENED_POINTS: usize = 64;
const NEAREST_SCORE: f64 = 3.0;
/// A value stands out if it is beyond the probe's range by this many times that range. The error
/// bar of a formula with jumps allows for a smaller one that no point has met.
const OUTLYING: f64 = 2.0;
/// It is a jump if it grows by this factor within the second constant of a score. Otherwise it is
/// one more stair of a tail, which the points climb by themselves.
const JUMP: f64 = 3.0;
const JUMP_WIDTH: f64 = 0.15;
/// These place a threshold to within a few hundredths of a score.
const BISECTIONS: usize = 11;
/// The most variables that must take rare values together.
const MAX_JOINT: usize = 8;
/// The search ends after this many tries in a row that find no jump.
const FRUITLESS_TRIES: usize = 3;
/// One try makes about this many evaluations at the most.
const TRY_EVALUATIONS: u64 = 256;

/// A point of the probe, and the score at which its inputs make one goal stand out.
struct Lead {
    goal: usize,
    base: Vec<f64>,
    score: f64,
    /// The log of how far beyond the probe's range one cause of that must take the goal.
    least: f64,
}

impl Lead {
    fn with(&self, axes: &[usize]) -> Vec<f64> {
        let mut point = self.base.clone();
        axes.iter().for_each(|&axis| point[axis] = self.score);
        point
    }
}

/// The mean and the standard deviation of a standard normal, given that it is above `threshold`.
fn moments_above(threshold: f64) -> (f64, f64) {
    let mean = libm::exp(-threshold * threshold / 2.0 - LN_SQRT_2PI) / normal_cdf(-threshold);
    (mean, (1.0 - mean * (mean - threshold)).sqrt())
}

impl Searcher<'_> {
    /// Keeps a peak for each rare value that makes a goal jump.
    pub fn find_rare_values(&mut self, allowance: u64) {
        // A formula that was the same all over the probe is a rare event, which tuning seeks.
        let is_searched = |&goal: &usize| {
            self.landscape.has_density && goal == 0 || self.log_span(goal).is_finite()
        };
        for goal in Vec::from_iter((0..self.ranges.len()).filter(is_searched)) {
            self.find_at_end(goal, 1.0, allowance);
            self.find_at_end(goal, -1.0, allowance);
        }
    }

    fn find_at_end(&mut self, goal: usize, side: f64, allowance: u64) {
        let mut axes = self.landscape.inputs_with_steps();
        let before = self.found.peaks.len();
        let mut lead = None;
        let mut fruitless = 0;
        while !axes.is_empty() && fruitless < FRUITLESS_TRIES {
            let count = self.found.peaks.len() - before;
            if count >= MAX_PEAKS || self.found.evaluations + TRY_EVALUATIONS > allowance {
                let last = self.found.peaks.last().filter(|_| count > 1 && fruitless == 0);
                self.found.doubts.extend(last.map(|peak| too_many(&peak.place)));
                return;
            }
            lead = lead.filter(|lead: &Lead| self.excess(goal, &lead.with(&axes)) > lead.least);
            lead = lead.or_else(|| self.screen(goal, side, &axes));
            let Some(lead) = &lead else { return };
            let Some(causes) = self.causes(lead, &axes) else { return };
            fruitless += 1;
            if let Some(gaussian) = self.beyond_thresholds(lead, &causes) {
                self.found.evaluations += FEW_CONFIRMING_DRAWS as u64;
                self.weigh(goal, Backdrop::Probe, &gaussian, FEW_CONFIRMING_DRAWS, None);
                fruitless = 0;
            }
            axes.retain(|&axis| axis != causes[0]);
        }
    }

    /// The log of the length of the range that a goal had in the probe.
    fn log_span(&self, goal: usize) -> f64 {
        let [low, high] = self.ranges[goal];
        log_beyond(high, [low, low])
    }

    /// The log of how far a goal is beyond its range in the probe, at each point of `columns`.
    fn excesses(&mut self, goal: usize, columns: &[Vec<f64>]) -> Vec<f64> {
        let count = columns[0].len();
        self.found.evaluations += count as u64;
        let outputs = self.tape.evaluate(columns, count);
        let excess = |point| log_beyond(self.signed(&outputs, goal, point), self.ranges[goal]);
        (0..count).map(excess).map(finite_or_none).collect()
    }

    fn excess(&mut self, goal: usize, point: &[f64]) -> f64 {
        self.excesses(goal, &Vec::from_iter(point.iter().map(|&score| vec![score])))[0]
    }

    /// The likeliest way for `axes` to make a goal stand out, on one `side` of their scores.
    fn screen(&mut self, goal: usize, side: f64, axes: &[usize]) -> Option<Lead> {
        let growth = libm::log(MAX_REACH / NEAREST_SCORE) / SCREENED_POINTS as f64;
        let score = |point: usize| side * NEAREST_SCORE * libm::exp(growth * point as f64);
        let mut columns =
            Vec::from_iter(self.probe.iter().map(|column| column[..SCREENED_POINTS].to_vec()));
        for &axis in axes {
            columns[axis] = (0..SCREENED_POINTS).map(score).collect();
        }
        let excesses = self.excesses(goal, &columns);
        let outlying = self.log_span(goal) + libm::log(OUTLYING);
        let log_mass = |&point: &usize| excesses[point] - score(point).powi(2) / 2.0;
        let point = (0..SCREENED_POINTS)
            .filter(|&point| excesses[point] > outlying)
            .max_by(|a, b| log_mass(a).total_cmp(&log_mass(b)))?;
        Some(Lead {
            goal,
            base: self.probe.iter().map(|column| column[point]).collect(),
            score: score(point),
            least: outlying.max(excesses[point] - libm::log(2.0 * axes.len() as f64)),
        })
    }

    /// Some of `axes` that make the goal stand out together, and of which none can be spared.
    fn causes(&mut self, lead: &Lead, mut axes: &[usize]) -> Option<Vec<usize>> {
        let mut causes = Vec::new();
        while self.excess(lead.goal, &lead.with(&causes)) <= lead.least {
            if axes.is_empty() || causes.len() == MAX_JOINT {
                return None;
            }
            // The shortest run of axes that is enough ends in one that is needed.
            let mut too_few = 0;
            let mut enough = axes.len();
            while enough - too_few > 1 {
                let middle = too_few.midpoint(enough);
                let point = lead.with(&[&causes, &axes[..middle]].concat());
                match self.excess(lead.goal, &point) > lead.least {
                    true => enough = middle,
                    false => too_few = middle,
                }
            }
            causes.push(axes[too_few]);
            axes = &axes[..too_few];
        }
        (!causes.is_empty()).then_some(causes)
    }

    /// A Gaussian on the scores at which all the `causes` take effect, if each makes a jump.
    fn beyond_thresholds(&mut self, lead: &Lead, causes: &[usize]) -> Option<Gaussian> {
        let side = lead.score.signum();
        let halfway = self.log_span(lead.goal).midpoint(self.excess(lead.goal, &lead.with(causes)));
        let mut mean = vec![0.0; lead.base.len()];
        let mut scales = vec![1.0; lead.base.len()];
        for &axis in causes {
            let mut point = lead.with(causes);
            let mut excess_at = |score: f64| {
                point[axis] = score;
                self.excess(lead.goal, &point)
            };
            let mut bracket = [lead.base[axis], lead.score];
            for _ in 0..BISECTIONS {
                let middle = bracket[0].midpoint(bracket[1]);
                bracket[usize::from(excess_at(middle) > halfway)] = middle;
            }
            let threshold = bracket[1];
            let before = excess_at(threshold - side * JUMP_WIDTH);
            if excess_at(threshold + side * JUMP_WIDTH) < before + libm::log(JUMP) {
                return None;
            }
            let (centre, spread) = moments_above(side * threshold);
            mean[axis] = side * centre;
            scales[axis] = spread;
        }
        Some(Gaussian::new(mean, scales, Vec::new()))
    }
}

fn too_many(place: &str) -> Warning {
    let message = format!(
        "More variables have a rare value that matters than the search can follow, such as \
         {place}, and some of their mass may be left out. Try more samples, or a proposal (-q) \
         under which those values are common."
    );
    Warning::new(Code::Unexplored, message)
}
