//! The choice of each round: one more level, more paths on the present ones, or an end.

use super::REFINEMENT;
use super::analysis::{Analysis, FEW_PATHS};
use crate::model::BLOCK;

/// The first paths of a level, and the unit of all later ones. Fewer would not fill a block.
pub const PILOT_PATHS: u64 = BLOCK as u64;
/// The first level may be given up as long as two corrections remain.
pub const MIN_LEVELS: usize = 3;
/// The finest level has this many steps. Its first paths take about half a second.
pub const MAX_STEPS: u64 = 1 << 18;
/// Coarse steps can be unstable, which finer ones cure. So levels whose paths overflow are given up
/// below this many steps, and corrections that still grow here are taken to have no limit.
pub const STABLE_STEPS: u64 = 1 << 14;
/// Each round multiplies the work by at most this, so that a poor plan wastes little.
const GROWTH: f64 = 1.5;
/// A round that aims at the tolerance adds at least this share, so that the last rounds are few.
const LEAST_GROWTH: f64 = 1.02;
/// A level that only narrows the interval is added once its first paths are this share of the work.
const PILOT_SHARE: f64 = 0.25;
/// A run that only a tolerance would end may give up after this many steps, which take seconds: if
/// its variance still rests on a few paths, or the tolerance needs more steps than a day would give.
const PATIENCE: f64 = 5e8;
const OUT_OF_REACH: f64 = 1e14;

/// Why a run has stopped short of its budget.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The tolerance is met, or no error is left.
    Met,
    /// The levels show no limit.
    Diverged,
    /// The bias of the finest level allowed is most of what is left.
    OutOfLevels,
    GaveUp,
}

pub enum Round {
    DropFirstLevel,
    AddLevel,
    /// The further paths of each level in use.
    Paths(Vec<u64>),
    End(Ending),
}

/// Where a run stands, for the element of the formula that leads it.
pub struct Standing {
    pub analysis: Analysis,
    /// The standard errors in half an interval.
    pub critical: f64,
    /// The half-width that is wanted, if there is a tolerance.
    pub wanted: Option<f64>,
    pub is_open_ended: bool,
    pub may_hide_event: bool,
}

fn square(x: f64) -> f64 {
    x * x
}

impl Standing {
    pub fn next_round(&self) -> Round {
        let analysis = &self.analysis;
        if analysis.levels.len() > MIN_LEVELS && analysis.is_first_level_wasteful() {
            return Round::DropFirstLevel;
        }
        if analysis.is_diverging {
            return if self.finest() < STABLE_STEPS {
                Round::AddLevel
            } else {
                Round::End(Ending::Diverged)
            };
        }
        let noise = self.critical * analysis.std_error;
        let is_narrow = self.wanted.is_some_and(|wanted| noise + analysis.bias <= wanted);
        if self.is_resolved() && (is_narrow || noise == 0.0 && analysis.is_unbiased()) {
            return Round::End(Ending::Met);
        }
        let can_refine = self.finest() < MAX_STEPS;
        let is_too_biased = self.wanted.is_none_or(|wanted| analysis.bias >= wanted);
        if !can_refine && noise < analysis.bias && is_too_biased {
            return Round::End(Ending::OutOfLevels);
        }
        if self.is_open_ended
            && self.spent() > PATIENCE
            && (!self.is_resolved() || self.needed(0.0) > OUT_OF_REACH)
        {
            return Round::End(Ending::GaveUp);
        }
        // The work that would have given the present error with the best allocation.
        let useful = square(analysis.difficulty() / analysis.std_error).min(self.spent());
        let work = (LEAST_GROWTH * self.needed(analysis.bias)).min(GROWTH * useful);
        if can_refine && self.is_level_worthwhile(work) {
            Round::AddLevel
        } else {
            Round::Paths(self.allocation(work))
        }
    }

    /// Whether enough paths carry the variance for it to be believed.
    fn is_resolved(&self) -> bool {
        match self.analysis.std_error {
            0.0 => !self.may_hide_event,
            _ => self.analysis.effective_paths >= FEW_PATHS,
        }
    }

    fn finest(&self) -> u64 {
        self.analysis.levels.last().map_or(0, |level| level.steps)
    }

    /// The steps that the levels in use have taken.
    fn spent(&self) -> f64 {
        self.analysis.levels.iter().map(|level| level.samples as f64 * level.cost as f64).sum()
    }

    /// The steps that would meet the tolerance beside this much bias; infinite if none would.
    fn needed(&self, bias: f64) -> f64 {
        match self.wanted.filter(|&wanted| wanted > bias) {
            Some(wanted) => square(self.critical * self.analysis.difficulty() / (wanted - bias)),
            None => f64::INFINITY,
        }
    }

    /// Whether, at this much work, one more level would narrow the interval.
    fn is_level_worthwhile(&self, work: f64) -> bool {
        let analysis = &self.analysis;
        let gain = analysis.evident_bias * (1.0 - analysis.bias_ratio().recip());
        let is_gainful = square(gain) * work >= square(self.critical * analysis.next_difficulty());
        let pilot = (PILOT_PATHS * (REFINEMENT + 1) * self.finest()) as f64;
        let is_bias_dominant = analysis.evident_bias > self.critical * analysis.std_error;
        !analysis.is_unbiased() && is_gainful && (is_bias_dominant || pilot < PILOT_SHARE * work)
    }

    /// Shares `work` among the levels, with paths in proportion to √(variance/cost).
    fn allocation(&self, work: f64) -> Vec<u64> {
        let levels = &self.analysis.levels;
        let planned = levels.iter().map(|level| {
            let paths = work * level.difficulty() / self.analysis.difficulty() / level.cost as f64;
            (paths as u64).saturating_sub(level.samples)
        });
        let planned: Vec<u64> = planned.collect();
        if planned.iter().any(|&paths| paths > 0) {
            return planned;
        }
        // Too few paths have shown a variance to plan by. So the work doubles, in equal shares.
        levels
            .iter()
            .map(|level| (self.spent() / (levels.len() as u64 * level.cost) as f64) as u64)
            .collect()
    }
}
