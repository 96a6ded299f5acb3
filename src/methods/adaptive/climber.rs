//! How one component of the proposal moves towards the mass, a round at a time.
//!
//! Each looks only at the points that it is responsible for, so modes climb side by side and none
//! is starved by another. If few of its points hit an event, it moves to those with the largest
//! margin, as in the cross-entropy method. If few carry the weight, it moves by a power of the
//! weights that leaves enough of them, which is a step of entropic mirror descent.

use std::ops::Range;

use super::fit::product;
use super::pool::{Pool, log_sum};
use super::refit::{Choices, Piece, refit};
use crate::methods::search::{Landscape, is_dense};
use crate::stats::logs::{effective_count, exp_each, max_of};
use crate::stats::moments::{dot, mean, sum};

/// A point with less responsibility than this is left to the other components.
const MIN_RESPONSIBILITY: f64 = 0.02;
/// A fit is made from this many effective points for each dimension and this many more, or from a
/// tenth of the component's points if that is more, but from at most three tenths.
const POINTS_PER_DIMENSION: f64 = 5.0;
const EXTRA_POINTS: f64 = 20.0;
const FITTED_FRACTION: [f64; 2] = [0.1, 0.3];
/// The Gaussian at a design point is hard to better. It is refitted only from the first number of
/// effective points for each dimension, and bent only from the second.
const POINTS_AT_EVENT: [f64; 2] = [12.0, 24.0];
/// Seeking ends once this fraction of those points hit. In a corner of many dimensions no Gaussian
/// hits much more often.
const ENOUGH_HITS: f64 = 0.5;
/// A thin band is never hit often. So many hits measure it, though they are too few to fit.
const MEASURING_HITS: f64 = 4.0;
/// Of the points that have any weight, tempering need keep only this fraction.
const TEMPERED_FRACTION: f64 = 0.5;
/// A component with fewer points is left as it is.
const MIN_POINTS: f64 = 16.0;
/// The power is found by bisecting its logarithm this many times, from the second constant to 0.
const BISECTIONS: usize = 11;
const LEAST_LOG_POWER: f64 = -128.0;
/// A component is not worth splitting if its own weights are this even.
const EVEN_ENOUGH: f64 = 0.8;
/// A split must gain the first amount in mean log density, or it only makes the proposal slower.
/// On the way to the mass, where each half would climb with fewer points, it must gain the second.
const SPLIT_GAIN: [f64; 2] = [0.025, 0.15];
/// A fit uses at most this many points, or this many for each entry of a dense covariance.
const CLOUD_POINTS: usize = 1024;
const CLOUD_POINTS_PER_ENTRY: usize = 16;
/// With nothing to go by, the log of a component's width grows by this over the root of the
/// dimension, or by at most the second constant, until a scale has reached the third.
const GROPING: [f64; 2] = [1.2, 0.45];
const WIDEST: f64 = 8.0;
/// A component is still on its way while its mass grows by this much a round, in logs.
const GROWTH: f64 = 1.0;
/// One that seeks an event is, while its level passes the best so far by this share.
const RISE: f64 = 0.01;
/// It is dropped once its share of the mass has stayed below this for so many rounds.
const NEGLIGIBLE_SHARE: f64 = 1e-8;
const PATIENCE: u32 = 3;
/// A branch is given up once all that could lie beyond its level is below this share of the total.
const NEGLIGIBLE_BRANCH: f64 = 1e-5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    /// Too few points hit, and the best of them have at some time passed this level of the margin.
    Seeking(f64),
    /// Too few points carry the weight.
    Tempered,
    Settled,
    /// It is one of the Gaussians at a pole, which stay where the search put them.
    AtPole,
    /// It covers a rare value of a discrete variable, or a long tail, and a fit would only spoil that.
    Unfitted,
}

impl Stage {
    /// Whether the component stays as the search made it.
    pub fn is_fixed(self) -> bool {
        matches!(self, Self::AtPole | Self::Unfitted)
    }
}

#[derive(Clone)]
pub struct Climber {
    pub piece: Piece,
    /// The landscape's branch that it was sent after.
    pub branch: Option<usize>,
    pub stage: Stage,
    /// The log of the most mass that it has had.
    log_mass: f64,
    /// The rounds in a row in which it got nowhere.
    stalls: u32,
    /// How many of its points hit in the latest round.
    hits: f64,
}

/// The margins of the branches that can be sought, on a common scale.
pub struct Margins {
    /// Each such branch's number, and its columns among the landscape's margins.
    branches: Vec<(usize, Range<usize>)>,
    /// The mean absolute deviation of each column in the first round.
    scales: Vec<f64>,
}

impl Margins {
    pub fn new(landscape: &Landscape) -> Self {
        let mut branches = Vec::new();
        let mut end = 0;
        for (index, branch) in landscape.branches.iter().enumerate() {
            let columns = end..end + branch.part.margins.len();
            end = columns.end;
            // Seeking an event takes no account of a density, so it would lead astray under one.
            let is_sought = !columns.is_empty() && (branch.goal == 0 || !landscape.has_density);
            branches.extend(is_sought.then_some((index, columns)));
        }
        Self { branches, scales: Vec::new() }
    }

    pub fn calibrate(&mut self, pool: &Pool) {
        let deviation = |column: &Vec<f64>| {
            let finite: Vec<f64> =
                column.iter().copied().filter(|margin| margin.is_finite()).collect();
            let centre = mean(&finite);
            let scale = mean(&Vec::from_iter(finite.iter().map(|margin| (margin - centre).abs())));
            if scale.is_normal() { scale } else { 1.0 }
        };
        self.scales = pool.heights.margins.iter().map(deviation).collect();
    }

    pub fn branches(&self) -> impl Iterator<Item = usize> {
        self.branches.iter().map(|(branch, _)| *branch)
    }

    /// The margin of `branch` at a point, or with none given, the greatest of any.
    fn at(&self, pool: &Pool, branch: Option<usize>, point: usize) -> f64 {
        let scaled = |column: usize| {
            (pool.heights.margins[column][point] / self.scales[column]).max(f64::NEG_INFINITY)
        };
        let chosen =
            self.branches.iter().filter(|(index, _)| branch.is_none_or(|branch| branch == *index));
        let least = |(_, columns): &(usize, Range<usize>)| {
            columns.clone().map(scaled).fold(f64::INFINITY, f64::min)
        };
        chosen.map(least).fold(f64::NEG_INFINITY, f64::max)
    }
}

/// What a climber sees of one round.
pub struct View<'a> {
    pub landscape: &'a Landscape,
    pub pool: &'a Pool,
    pub margins: &'a Margins,
    /// The component of the newest mixture whose points it takes.
    pub component: usize,
    /// Whether splits and transport maps are worth their time.
    pub refines: bool,
}

/// Some points of the pool, with a component's responsibility for each.
struct Members {
    points: Vec<usize>,
    responsibilities: Vec<f64>,
}

impl Members {
    fn filter(&self, keep: impl Fn(usize) -> bool) -> Self {
        let pairs = self.points.iter().copied().zip(self.responsibilities.iter().copied());
        let (points, responsibilities) = pairs.filter(|(point, _)| keep(*point)).unzip();
        Self { points, responsibilities }
    }

    fn count(&self) -> f64 {
        sum(&self.responsibilities)
    }

    fn pick(&self, column: &[f64]) -> Vec<f64> {
        self.points.iter().map(|&point| column[point]).collect()
    }

    /// The log of the sum of e^`logs` over the points, each by its responsibility.
    fn log_total(&self, logs: &[f64]) -> f64 {
        let logs = self.pick(logs);
        let top = max_of(&logs);
        let total = dot(&exp_each(logs.iter().map(|log| log - top)), &self.responsibilities);
        (top + libm::log(total)).max(f64::NEG_INFINITY)
    }

    /// The weights e^`logs`, raised to the greatest power up to 1 that leaves `wanted` effective
    /// points, and whether that power is 1.
    fn tempered(&self, logs: &[f64], wanted: f64) -> (Vec<f64>, bool) {
        let logs = self.pick(logs);
        let top = max_of(&logs);
        let wanted = wanted.min(TEMPERED_FRACTION * self.count());
        let raised = |log_power: f64| {
            let power = libm::exp(log_power);
            product(&exp_each(logs.iter().map(|log| power * (log - top))), &self.responsibilities)
        };
        let whole = raised(0.0);
        if effective_count(&whole) >= wanted {
            return (whole, true);
        }
        let mut bracket = [LEAST_LOG_POWER, 0.0];
        for _ in 0..BISECTIONS {
            let middle = (bracket[0] + bracket[1]) / 2.0;
            bracket[usize::from(effective_count(&raised(middle)) < wanted)] = middle;
        }
        (raised(bracket[0]), false)
    }
}

impl View<'_> {
    fn members(&self) -> Members {
        let all = self.pool.responsibilities[self.component].iter().copied().enumerate();
        let (points, responsibilities) =
            all.filter(|(_, share)| *share > MIN_RESPONSIBILITY).unzip();
        Members { points, responsibilities }
    }

    fn is_event(&self) -> bool {
        !self.landscape.has_density && self.margins.branches().next().is_some()
    }

    /// The effective points that a fit wants, out of `members`.
    fn wanted(&self, members: &Members) -> f64 {
        let newest = self.pool.newest();
        let needed = POINTS_PER_DIMENSION * self.landscape.dimensions as f64 + EXTRA_POINTS;
        let fresh = members.filter(|point| point >= newest).count();
        needed.max(FITTED_FRACTION[0] * fresh).min(FITTED_FRACTION[1] * members.count())
    }

    fn hits(&self, members: &Members, branch: Option<usize>) -> Members {
        members.filter(|point| {
            self.pool.log_weights[point].is_finite()
                && (branch.is_none() || self.margins.at(self.pool, branch, point) >= 0.0)
        })
    }

    /// Whether too few of the points hit `branch`, or with none given, hit anything.
    pub fn lacks_hits(&self, branch: Option<usize>) -> bool {
        let members = self.members();
        self.hits(&members, branch).count() < ENOUGH_HITS * self.wanted(&members)
    }

    /// The component's share of the mass.
    pub fn share(&self) -> f64 {
        libm::exp(self.members().log_total(&self.pool.log_weights))
    }

    /// The members with the greatest margins, about `wanted` of them, and the least such margin.
    /// Where margins tie it is those above the tie, which may be none.
    fn elite(&self, members: &Members, branch: Option<usize>, wanted: f64) -> (Members, f64) {
        let margin = |point: usize| match self.margins.at(self.pool, branch, point) {
            margin if branch.is_none() && self.pool.log_weights[point].is_finite() => {
                margin.max(0.0)
            }
            // The margins say that it should have hit, so they are no guide here.
            margin if margin >= 0.0 && !self.pool.log_weights[point].is_finite() => {
                -f64::MIN_POSITIVE
            }
            margin => margin,
        };
        let mut ranked: Vec<(f64, f64)> = members
            .points
            .iter()
            .map(|&point| margin(point))
            .zip(members.responsibilities.iter().copied())
            .collect();
        ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.total_cmp(&b.1)));
        let mut count = 0.0;
        let last = ranked.iter().find(|(_, share)| {
            count += share;
            count > wanted
        });
        let level = last.map_or(f64::NEG_INFINITY, |(margin, _)| *margin);
        (members.filter(|point| margin(point) > level), level)
    }
}

impl Climber {
    pub fn new(piece: Piece, branch: Option<usize>, stage: Stage) -> Self {
        Self { piece, branch, stage, log_mass: f64::NEG_INFINITY, stalls: 0, hits: 0.0 }
    }

    /// Whether it may yet come to matter more than it does.
    pub fn is_on_its_way(&self) -> bool {
        matches!(self.stage, Stage::Seeking(_) | Stage::Tempered) && self.stalls < PATIENCE
    }

    /// Whether it is on its way to an event that its points do not yet measure.
    pub fn is_far_from_event(&self) -> bool {
        matches!(self.stage, Stage::Seeking(_))
            && self.is_on_its_way()
            && self.hits < MEASURING_HITS
    }

    /// What it becomes after a round: nothing, itself moved, or if it `may_split`, two.
    pub fn advance(mut self, view: &View, may_split: bool) -> Vec<Self> {
        let pool = view.pool;
        let members = view.members();
        let log_share = members.log_total(&pool.log_weights);
        self.piece.share = libm::exp(log_share);
        if self.stage.is_fixed() || members.count() < MIN_POINTS {
            self.stalls += 1;
            return vec![self];
        }
        let wanted = view.wanted(&members);
        let sought = self.branch.filter(|_| matches!(self.stage, Stage::Seeking(_)));
        let hits = view.hits(&members, sought);
        self.hits = hits.count();
        if self.hits < ENOUGH_HITS * wanted {
            return self.seek(view, &members, sought, may_split);
        }
        let (weights, is_whole) = hits.tempered(&pool.log_weights, wanted);
        let log_mass = log_share + log_sum(&pool.log_totals);
        let has_grown = log_mass > self.log_mass + GROWTH;
        self.stalls = if has_grown { 0 } else { self.stalls + 1 };
        self.log_mass = self.log_mass.max(log_mass);
        self.stage = if is_whole { Stage::Settled } else { Stage::Tempered };
        if self.piece.share < NEGLIGIBLE_SHARE && !self.is_on_its_way() {
            return Vec::new();
        }
        // A fit to so few points would add more noise than it took away.
        let each = effective_count(&weights) / view.landscape.dimensions as f64;
        let is_starved = each < if view.is_event() { POINTS_AT_EVENT[0] } else { 1.0 };
        let is_rich = !view.is_event() || each > POINTS_AT_EVENT[1];
        if is_whole && is_starved && self.piece.parameters == 0.0 && view.component > 0 {
            return vec![self];
        }
        let is_even = is_whole
            && effective_count(&weights) > EVEN_ENOUGH * effective_count(&hits.responsibilities)
            && hits.count() > EVEN_ENOUGH * members.count();
        let may_bend = !is_even && is_rich || self.piece.transport.is_some();
        self.fit(view, &hits, &weights, may_split && !is_even, may_bend)
    }

    fn seek(
        mut self,
        view: &View,
        members: &Members,
        branch: Option<usize>,
        may_split: bool,
    ) -> Vec<Self> {
        let Landscape { dimensions, .. } = *view.landscape;
        let pool = view.pool;
        let (elite, level) = view.elite(members, branch, view.wanted(members));
        let is_blind = elite.points.is_empty();
        let can_widen = is_blind && max_of(self.piece.gaussian.scales()) < WIDEST;
        let best = if let Stage::Seeking(best) = self.stage { best } else { f64::NEG_INFINITY };
        let has_risen = !best.is_finite() || level > best + RISE * best.abs();
        self.stalls = if can_widen || has_risen && !is_blind { 0 } else { self.stalls + 1 };
        self.stage = Stage::Seeking(level.max(best));
        self.branch = branch;

        let goal = branch.map_or(0, |branch| view.landscape.branches[branch].goal);
        let log_size = branch.and_then(|branch| view.landscape.constant_log_size(branch));
        let log_size = log_size.unwrap_or_else(|| max_of(&pool.heights.log_sizes[goal]));
        let log_bound = elite.log_total(&pool.log_probabilities) + log_size;
        let log_total = pool.log_totals[goal];
        let is_in_vain = !is_blind && log_bound < log_total + libm::log(NEGLIGIBLE_BRANCH);
        if is_in_vain
            || self.stalls >= PATIENCE
                && self.piece.share < NEGLIGIBLE_SHARE
                && log_total.is_finite()
        {
            return Vec::new();
        }
        if is_blind {
            let growth = (GROPING[0] / (dimensions as f64).sqrt()).min(GROPING[1]);
            self.piece.gaussian =
                self.piece.gaussian.widened(if can_widen { libm::exp(growth) } else { 1.0 });
            return vec![self];
        }
        let (weights, _) = elite.tempered(&pool.log_probabilities, f64::INFINITY);
        self.fit(view, &elite, &weights, may_split, false)
    }

    fn fit(
        self,
        view: &View,
        members: &Members,
        weights: &[f64],
        may_split: bool,
        may_bend: bool,
    ) -> Vec<Self> {
        let dimensions = view.landscape.dimensions;
        let limit = CLOUD_POINTS.max(CLOUD_POINTS_PER_ENTRY * dimensions * dimensions / 2);
        let cloud = view.pool.cloud(&members.points, weights, limit);
        let spreads = view.landscape.spreads();
        let gain = if self.stage == Stage::Settled { SPLIT_GAIN[0] } else { SPLIT_GAIN[1] };
        let choices = Choices {
            is_dense: is_dense(dimensions, view.is_event()),
            split_gain: (may_split && view.refines).then_some(gain),
            spreads: (may_bend && (view.refines || self.piece.transport.is_some()))
                .then_some(&spreads),
        };
        let fitted = cloud.and_then(|cloud| refit(&self.piece.gaussian, &cloud, &choices));
        let child = |piece: Piece| Self {
            piece: Piece { share: self.piece.share * piece.share, ..piece },
            ..self.clone()
        };
        fitted.map_or_else(|| vec![self.clone()], |fitted| fitted.into_iter().map(child).collect())
    }
}
