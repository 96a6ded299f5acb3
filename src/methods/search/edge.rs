//! Follows mass out to where the doubles end, to see how much lies beyond.
//!
//! A variable stops changing within an ulp of a range's end, or a value overflows. Up to there,
//! the mass for each unit of t = z²/2 falls as e^(−λt) at an integrable pole or power tail, and
//! that is extrapolated. If it falls no faster than 1/t, the integral diverges.

use serde::{Deserialize, Serialize};

use super::gaussian::{Gaussian, add_scaled, unit};
use super::landscape::Landscape;
use crate::stats::logs::{log_mean_exp, max_of};
use crate::stats::moments::dot;

/// A line is scanned in even steps from the first score to the second, where a normal tail
/// underflows, and then in growing ones up to the third.
const SCAN: [f64; 3] = [-4.0, 38.5, 1e4];
const STEP: f64 = 0.5;
const GROWTH: f64 = 1.5;
/// An upper bound on the points of a scan.
const SCAN_POINTS: u64 = 101;
/// Rounding spoils the last points before the end, so the rate of decay is measured between
/// points this many steps before it.
const MEASURED_BEFORE_END: [usize; 2] = [4, 2];
/// The least score at which a line can be said to have reached a tail.
const MIN_END: f64 = 4.0;
/// A Gaussian is followed along an axis if this many standard deviations take it past the score
/// at which a uniform is within a few hundred ulps of 1. With few axes, scans are cheap enough for
/// the second number.
const REACH_IN_SDS: [f64; 2] = [5.0, 7.0];
const FEW_AXES: usize = 2;
const FAR: f64 = 7.5;
/// Nearer to 0 than this, a variable feels the floor that keeps it from reaching 0.
const LEAST_RESOLVED: f64 = 1e-300;
/// A line is taken to move the variables with at least this share of its direction.
const MOVED: f64 = 0.1;

/// Mass that lies beyond what a double can resolve.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Edge {
    /// Its share of the whole; None if the mass does not fall off, so that there is no whole.
    pub share: Option<f64>,
    /// The last point before the end, in words.
    pub place: String,
}

impl Edge {
    /// The same as a share of a whole, of which its own mass is the share `weight`.
    pub fn scaled(self, weight: f64) -> Self {
        Self { share: self.share.map(|share| share * weight), ..self }
    }

    /// Both together, named for the greater.
    pub fn plus(self, other: Self) -> Self {
        let size = |edge: &Self| edge.share.unwrap_or(f64::INFINITY);
        let share = self.share.zip(other.share).map(|(a, b)| a + b);
        Self { share, ..if size(&other) > size(&self) { other } else { self } }
    }
}

fn positions() -> Vec<f64> {
    let next = |&at: &f64| Some(if at < SCAN[1] { at + STEP } else { at * GROWTH });
    std::iter::successors(Some(SCAN[0]), next).take_while(|&at| at < SCAN[2]).collect()
}

/// Scans the line through `point` along the unit vector `direction`.
fn scan(landscape: &Landscape, point: &[f64], direction: &[f64]) -> Option<Edge> {
    let mut base = point.to_vec();
    add_scaled(&mut base, -dot(point, direction), direction);
    let positions = positions();
    let column =
        |(start, slope): (&f64, &f64)| positions.iter().map(|at| start + slope * at).collect();
    let scores: Vec<Vec<f64>> = base.iter().zip(direction).map(column).collect();
    let heights = landscape.evaluate(&scores);
    let moved: Vec<&Vec<f64>> = (heights.variables.iter().enumerate())
        .filter(|&(axis, _)| direction[axis].abs() > MOVED && landscape.is_continuous(axis))
        .map(|(_, values)| values)
        .collect();

    let of_goal = |log_sizes: &Vec<f64>| {
        let has_ended = |&index: &usize| {
            let is_stuck = moved.iter().any(|values| {
                values[index] == values[index - 1] || values[index].abs() < LEAST_RESOLVED
            });
            let is_number = log_sizes[index] < f64::INFINITY;
            positions[index] > MIN_END && (is_stuck || !is_number)
        };
        let end = (1..positions.len()).find(has_ended).unwrap_or(positions.len()) - 1;
        let log_mass = |index: usize| log_sizes[index] - positions[index].powi(2) / 2.0;
        let [early, late] = MEASURED_BEFORE_END.map(|back| end - back);
        let time = |index: usize| positions[index].powi(2) / 2.0;
        let log_rate = |index: usize| log_mass(index) - libm::log(positions[index]);
        let decay = (log_rate(early) - log_rate(late)) / (time(late) - time(early));
        if !decay.is_finite() {
            return None;
        }
        let excess = decay - libm::log(time(late) / time(early)) / (time(late) - time(early));
        let log_beyond = log_rate(late) - decay * (time(end) - time(late)) - libm::log(excess);
        let width = |index: usize| libm::log(positions[index + 1] - positions[index]);
        let mut pieces: Vec<f64> = (0..end)
            .map(|index| log_mass(index) + width(index))
            .filter(|log| log.is_finite())
            .collect();
        pieces.push(log_beyond);
        let log_total = log_mean_exp(&pieces) + libm::log(pieces.len() as f64);
        let share = (excess > 0.0).then(|| libm::exp(log_beyond - log_total));
        // Mass that has long been negligible may level off by rounding, and that proves nothing.
        let is_negligible = log_mass(late) < max_of(&pieces) + libm::log(f64::EPSILON);
        (!is_negligible).then(|| {
            let last: Vec<f64> = scores.iter().map(|column| column[end]).collect();
            Edge { share, place: landscape.place(&last, |axis| direction[axis].abs()) }
        })
    };
    heights.log_sizes.iter().filter_map(of_goal).reduce(Edge::plus)
}

/// What lies beyond the doubles near `gaussian`, as a share of its own mass. The scans take
/// evaluations from `allowance`, while it lasts.
pub fn beyond(landscape: &Landscape, gaussian: &Gaussian, allowance: &mut u64) -> Option<Edge> {
    if landscape.is_bounded() || landscape.calls_program {
        return None;
    }
    let mean = &gaussian.mean;
    let sds = REACH_IN_SDS[usize::from(mean.len() <= FEW_AXES)];
    let mut far: Vec<(f64, usize, f64)> = (0..mean.len())
        .flat_map(|axis| {
            [1.0, -1.0].map(|side| (side * mean[axis] + sds * gaussian.scales()[axis], axis, side))
        })
        .filter(|&(reach, axis, _)| reach > FAR && landscape.is_continuous(axis))
        .collect();
    far.sort_by(|a, b| b.0.total_cmp(&a.0));
    // A pole in a corner is reached only by moving several variables together.
    let diagonal = unit(mean).filter(|_| far.iter().any(|other| other.1 != far[0].1));
    let along_axis = |&(_, axis, side): &(f64, usize, f64)| {
        (0..mean.len()).map(|other| if other == axis { side } else { 0.0 }).collect::<Vec<f64>>()
    };
    let mut found = Vec::new();
    for direction in diagonal.into_iter().chain(far.iter().map(along_axis)) {
        let Some(left) = allowance.checked_sub(SCAN_POINTS) else { break };
        *allowance = left;
        found.extend(scan(landscape, mean, &direction));
    }
    found.into_iter().reduce(Edge::plus)
}
