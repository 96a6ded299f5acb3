//! What the tuning learnt: where the mass is, what kind of problem it is, and what remains in doubt.

use serde::{Deserialize, Serialize};

use super::climber::Stage;
use super::fit::{centred, normalized, product};
use super::pool::{Pool, log_sum};
use super::rounds::Rounds;
use crate::methods::search::{Edge, Landscape, Peak, Search, beyond, norm};
use crate::model::BLOCK;
use crate::stats::logs::{effective_count_of_logs, exp_each, max_of};
use crate::stats::moments::dot;
use crate::stats::{Code, Warning};
use crate::text::number::percent;

/// The most variables that a level keeps for pictures.
const PICTURED_VARIABLES: usize = 32;
/// An event is called rare below this probability.
const RARE: f64 = 0.02;
/// A mode is counted if it has this share of the mass.
const COUNTED_SHARE: f64 = 1e-3;
/// Mass is said to lie in a tail if its scores are spread at least this widely, and centred this
/// far out or spread the third number widely.
const TAIL_SPREAD: f64 = 0.9;
const TAIL_DISTANCE: f64 = 1.5;
const WIDE: f64 = 1.15;
/// Mass is said to be concentrated if its Gaussian's volume is below this, in logs.
const NARROW_LOG_VOLUME: f64 = -1.0;
/// A pole's narrowest Gaussian is below this scale. If it holds more than the second constant of
/// the mass, it is a needle that has been resolved.
const FINEST_SCALE: f64 = 1e-10;
const NEEDLE_SHARE: f64 = 0.1;
/// The share of that Gaussian's mass that a run may miss. At a pole |x|^-p it is about n^(p − 1) for
/// n points there, which is a quarter at p = 0.8, where the mass begins to matter.
const UNRESOLVED: f64 = 0.3;
/// Beyond this score a variable that has stopped changing has met the end of the doubles.
const FAR: f64 = 7.5;
/// The most mass that may lie there without a scan to say how much more lies beyond.
const MAX_STUCK: f64 = 1e-3;
/// The formula may fail to be a number at this share of a round's points, which the widest kernels
/// can reach alone.
const MAX_FAULTS: f64 = 0.02;

/// One round of tuning, for pictures.
#[derive(Clone, Debug)]
pub struct Level {
    /// Those of this round and all before it.
    pub evaluations: u64,
    /// The effective sample size over the number of points.
    pub efficiency: f64,
    /// Some of its points: a column for each of the first variables.
    pub scores: Vec<Vec<f64>>,
    pub log_weights: Vec<f64>,
}

impl Level {
    pub(super) fn new(pool: &Pool, evaluations: u64) -> Self {
        let logs = &pool.newest_log_weights;
        let shown = logs.len().min(BLOCK);
        let start = |columns: &[Vec<f64>]| {
            let variables = pool.heights.variables.len().min(PICTURED_VARIABLES);
            columns[..variables]
                .iter()
                .map(|column| column[pool.newest()..][..shown].to_vec())
                .collect()
        };
        Self {
            evaluations,
            efficiency: effective_count_of_logs(logs) / logs.len() as f64,
            scores: start(&pool.scores),
            log_weights: logs[..shown].to_vec(),
        }
    }
}

/// A variable under |f|·p. It drives the answer as far as its score is not standard normal there.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mass {
    pub name: String,
    pub mean: f64,
    pub sd: f64,
    pub score_mean: f64,
    pub score_sd: f64,
}

impl Mass {
    /// How far the variable has moved from its declared distribution: the Kullback-Leibler
    /// divergence of a normal with its scores' moments from the standard one.
    pub fn divergence(&self) -> f64 {
        let variance = (self.score_sd * self.score_sd).max(f64::MIN_POSITIVE);
        0.5 * (self.score_mean * self.score_mean + variance - 1.0 - libm::log(variance))
    }
}

/// Each variable's mass, or none if no point has any.
pub fn mass(landscape: &Landscape, pool: &Pool) -> Vec<Mass> {
    let goal = usize::from(landscape.has_density).min(pool.log_totals.len() - 1);
    let logs = pool.log_masses(goal);
    let top = max_of(&logs);
    let Some(weights) = normalized(&exp_each(logs.iter().map(|log| log - top))) else {
        return Vec::new();
    };
    let moments = |column: &[f64]| {
        // A point without weight may be anywhere, even at infinity.
        let kept = |(&value, &weight): (&f64, &f64)| if weight > 0.0 { value } else { 0.0 };
        let column: Vec<f64> = column.iter().zip(&weights).map(kept).collect();
        let mean = dot(&column, &weights);
        let deviations = centred(&column, mean);
        [mean, dot(&product(&deviations, &weights), &deviations).sqrt()]
            .map(|moment| moment.clamp(f64::MIN, f64::MAX))
    };
    let describe = |((name, values), scores): ((&str, &Vec<f64>), &Vec<f64>)| {
        let [mean, sd] = moments(values);
        let [score_mean, score_sd] = moments(scores);
        (!(mean + sd).is_nan()).then(|| Mass {
            name: name.to_owned(),
            mean,
            sd,
            score_mean,
            score_sd,
        })
    };
    landscape.names().zip(&pool.heights.variables).zip(&pool.scores).filter_map(describe).collect()
}

fn in_words(count: usize) -> String {
    let words = ["no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"];
    words.get(count).map_or_else(|| count.to_string(), |word| (*word).to_owned())
}

/// The separate places that hold mass: the search's peaks, or else the branches that were sought.
fn modes(search: &Search, rounds: &Rounds) -> usize {
    let peaks = || search.peaks.iter().filter(|peak| peak.goal == 0 && peak.pole_rank.is_none());
    let least = peaks().next().map_or(0.0, |heaviest| heaviest.log_mass + libm::log(COUNTED_SHARE));
    let heavy = rounds.climbers.iter().filter(|climber| climber.piece.share > COUNTED_SHARE);
    let mut branches: Vec<usize> = heavy.filter_map(|climber| climber.branch).collect();
    branches.sort_unstable();
    branches.dedup();
    peaks().filter(|peak| peak.log_mass > least).count().max(branches.len())
}

/// What kind of problem it is, as a noun phrase.
pub fn kind(landscape: &Landscape, search: &Search, rounds: &Rounds) -> String {
    let pool = &rounds.pool;
    let Some(heaviest) = rounds
        .climbers
        .iter()
        .max_by(|a, b| a.piece.share.total_cmp(&b.piece.share))
        .filter(|climber| climber.piece.share > 0.0)
    else {
        return if pool.log_totals.iter().any(|total| total.is_finite()) {
            "mass that is spread widely"
        } else {
            "no mass anywhere"
        }
        .to_owned();
    };
    let hits = pool
        .log_probabilities
        .iter()
        .zip(&pool.log_weights)
        .filter(|(_, weight)| weight.is_finite());
    let is_rare = log_sum(&Vec::from_iter(hits.map(|(log, _)| *log))) < libm::log(RARE);
    let gaussian = &heaviest.piece.gaussian;
    let spread = max_of(gaussian.scales());
    let is_in_tail = spread > WIDE || spread > TAIL_SPREAD && norm(&gaussian.mean) > TAIL_DISTANCE;
    let is_narrow = gaussian.log_volume() < NARROW_LOG_VOLUME;
    let has_pole = rounds.climbers.iter().any(|climber| climber.stage == Stage::AtPole);
    let count = modes(search, rounds);
    let many = in_words(count);
    match () {
        () if landscape.has_density && count > 1 => format!("a density with {many} modes"),
        () if landscape.has_density && is_narrow => {
            "a density concentrated in a small part of its range".to_owned()
        }
        () if rounds.has_events && is_rare && count > 1 => {
            format!("a rare event with {many} failure modes")
        }
        () if rounds.has_events && is_rare => "a rare event".to_owned(),
        () if search.peaks.iter().any(|peak| peak.is_rare_value) => {
            "mass that rests on rare values".to_owned()
        }
        () if has_pole => "a pole inside the range".to_owned(),
        () if is_in_tail && !is_narrow && !landscape.is_bounded() => {
            "mass at a pole or far out in a tail".to_owned()
        }
        () if count > 1 => format!("mass in {many} separate places"),
        () if is_narrow || !search.peaks.is_empty() => {
            "mass concentrated in a small region".to_owned()
        }
        () => "mass that is spread widely".to_owned(),
    }
}

/// The share of the mass at which a variable has stopped changing with its score.
fn stuck(landscape: &Landscape, pool: &Pool) -> Option<Edge> {
    let at_end = |(axis, side): (usize, f64)| {
        let scores = &pool.scores[axis];
        let values = &pool.heights.variables[axis];
        let far = || (0..pool.len()).filter(|&point| side * scores[point] > FAR);
        let last = far().max_by(|&a, &b| scores[a].abs().total_cmp(&scores[b].abs()))?;
        let others = far().filter(|&point| point != last && values[point] == values[last]);
        let share =
            libm::exp(log_sum(&Vec::from_iter(others.map(|point| pool.log_weights[point]))));
        let name = landscape.names().nth(axis)?;
        (share > 0.0)
            .then(|| Edge { share: Some(share), place: format!("the end of the range of {name}") })
    };
    let axes = (0..pool.heights.variables.len())
        .filter(|&axis| landscape.is_continuous(axis) && !landscape.is_bounded());
    axes.flat_map(|axis| [(axis, 1.0), (axis, -1.0)]).filter_map(at_end).reduce(Edge::plus)
}

/// The heart of each pole inside the range, where doubles are too sparse to be sampled well.
fn unresolved(search: &Search, pool: &Pool) -> Option<Edge> {
    let heart = |peak: &Peak| {
        let is_finest = peak.gaussian.scales().iter().any(|&scale| scale < FINEST_SCALE);
        let share = libm::exp(peak.log_mass - pool.log_totals.get(peak.goal)?);
        (peak.pole_rank == Some(0) && is_finest && share < NEEDLE_SHARE)
            .then(|| Edge { share: Some(UNRESOLVED * share), place: peak.place.clone() })
    };
    search.peaks.iter().filter_map(heart).reduce(Edge::plus)
}

/// What lies beyond the doubles. Looking takes evaluations from `allowance`.
pub fn edge(
    landscape: &Landscape,
    search: &Search,
    rounds: &Rounds,
    allowance: &mut u64,
) -> Option<Edge> {
    let mut climbers: Vec<_> =
        rounds.climbers.iter().filter(|climber| climber.piece.share > COUNTED_SHARE).collect();
    climbers.sort_by(|a, b| b.piece.share.total_cmp(&a.piece.share));
    let scanned =
        climbers.iter().filter(|climber| climber.stage != Stage::AtPole).filter_map(|climber| {
            Some(beyond(landscape, &climber.piece.gaussian, allowance)?.scaled(climber.piece.share))
        });
    let scanned = scanned.reduce(Edge::plus);
    // These all measure the same mass, each in a way that can miss it.
    let size = |edge: &Edge| edge.share.unwrap_or(f64::INFINITY);
    let greater = |a: Edge, b: Edge| if size(&b) > size(&a) { b } else { a };
    let scanned = scanned.into_iter().chain(search.edge.clone()).reduce(greater);
    // Much mass at the very end, which no scan explains, cannot be told from a divergence.
    let stuck = stuck(landscape, &rounds.pool)
        .filter(|stuck| size(stuck) > scanned.as_ref().map_or(0.0, size));
    let stuck = stuck.map(|Edge { share, place }| Edge {
        share: share.filter(|&share| share < MAX_STUCK),
        place,
    });
    stuck.or(scanned).into_iter().chain(unresolved(search, &rounds.pool)).reduce(Edge::plus)
}

/// Reasons to doubt any estimate from the tuned proposal.
pub fn doubts(rounds: &Rounds) -> Vec<Warning> {
    let mut doubts = Vec::new();
    if rounds.pool.faults > MAX_FAULTS {
        let message = format!(
            "The formula overflows or is not a number at {} of the points near its mass, and those \
             count as zero. Check for a pole there, or guard the formula with if().",
            percent(rounds.pool.faults, 2)
        );
        doubts.push(Warning::new(Code::Unexplored, message));
    }
    if rounds.is_seeking() && rounds.pool.log_totals[0].is_finite() {
        let message = "The budget ran out while one way for the event to happen was still being \
                       sought, so its share may be left out. Try more samples.";
        doubts.push(Warning::new(Code::Unexplored, message));
    }
    doubts
}
