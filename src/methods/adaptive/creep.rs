//! Watches for mass that turns up a little at a time, as it does along a ridge or down a funnel.
//!
//! The weights then look even in every round, since no point lands where the rest of the mass is.
//! Only the slow rise of their total shows it.

use serde::{Deserialize, Serialize};

use crate::stats::order::quantile;

/// The log of the mass has crept if it passes its highest value by this much.
const STEP: f64 = 0.03;
/// Rounds stay short until so many have passed since then.
const MEMORY: u32 = 3;
/// After this much creep in all, the mass is taken to lie along a ridge.
const RIDGE: f64 = 0.05;
/// The ridge is a long one once the log of the mass is this far above its median in so many first
/// rounds. One lucky point can hide any amount of creep, but does not move that median.
const LONG_RIDGE: f64 = 0.25;
const FIRST_ROUNDS: usize = 5;
/// Its end is not reached while the later half of tuning adds this much.
const LATE_RISE: f64 = 0.012;
/// The rounds between these shares of the evaluations stand for the halfway point. A proposal that
/// was less efficient than the second constant there was still closing in, which its weights show.
const MIDDLE: [f64; 2] = [0.3, 0.6];
const DECEPTIVE: f64 = 0.25;

/// How far tuning got along a long ridge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Ridge {
    Followed,
    /// Its mass was still rising at the end.
    Unfinished,
}

#[derive(Clone, Copy)]
pub struct Round {
    /// Those of this round and all before it.
    pub evaluations: u64,
    pub log_mass: f64,
    pub efficiency: f64,
}

pub struct Creep {
    highest: f64,
    rounds_since: u32,
    total: f64,
    history: Vec<Round>,
}

/// NaN if there are no values.
fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    if values.is_empty() { f64::NAN } else { quantile(&values, 0.5) }
}

impl Creep {
    pub fn new() -> Self {
        Self { highest: f64::NEG_INFINITY, rounds_since: MEMORY, total: 0.0, history: Vec::new() }
    }

    /// Takes in a round. A rise means nothing if the proposal `is_excellent`, and adds to the total
    /// only if the round `is_pooled` with those before it.
    pub fn record(&mut self, round: Round, is_excellent: bool, is_pooled: bool) {
        let rise = round.log_mass - self.highest;
        let has_crept = !is_excellent && rise.is_finite() && rise > STEP;
        self.total += if has_crept && is_pooled { rise } else { 0.0 };
        self.rounds_since = if has_crept { 0 } else { self.rounds_since + 1 };
        self.highest = self.highest.max(round.log_mass);
        self.history.push(round);
    }

    pub fn is_recent(&self) -> bool {
        self.rounds_since < MEMORY
    }

    pub fn shows_ridge(&self) -> bool {
        self.total > RIDGE || self.shows_long_ridge()
    }

    pub fn shows_long_ridge(&self) -> bool {
        let first = median(self.history.iter().take(FIRST_ROUNDS).map(|round| round.log_mass));
        self.history.last().is_some_and(|latest| latest.log_mass > first + LONG_RIDGE)
    }

    /// Whether the mass was still rising in the later half of the rounds.
    pub fn is_unfinished(&self) -> bool {
        let Some(latest) = self.history.last() else { return false };
        let [from, to] = MIDDLE.map(|share| (share * latest.evaluations as f64) as u64);
        let halfway = |measure: fn(&Round) -> f64| {
            let middle = self.history.iter().filter(|each| (from..to).contains(&each.evaluations));
            median(middle.map(measure))
        };
        halfway(|round| round.efficiency) > DECEPTIVE
            && latest.log_mass > halfway(|round| round.log_mass) + LATE_RISE
    }
}
