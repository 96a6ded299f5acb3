//! When a run has drawn enough, and when it should give up.
//!
//! The draws are judged only at counts that follow from the earlier judgements, so the result does
//! not depend on how the run was cut into calls.

use super::sampler::Sampler;
use super::tally::Tally;
use crate::stats::chains::{ChainSummary, MAX_RHAT};

/// The default budget is this many operations, within these bounds on the evaluations.
const OPERATIONS: u64 = 100_000_000_000;
const EVALUATIONS: [u64; 2] = [500_000, 10_000_000];
/// The ESS that the default budget is meant for. It grows in proportion for a larger one.
const BUDGETED_ESS: f64 = 1000.0;
/// Tempering starts from the prior again and again, and has this many times the budget.
const TEMPERING_FACTOR: u64 = 4;
/// Chains are not judged before this many iterations, nor tempering before this many populations.
const LEAST_ITERATIONS: u64 = 40;
const LEAST_POPULATIONS: u64 = 32;
/// Tempering also needs this many effective populations, for the error of its error bar.
pub const LEAST_EFFECTIVE_POPULATIONS: f64 = 20.0;
/// The first judgement comes at this many draws for each effective one that is wanted. Few
/// samplers do better, and each judgement has a cost.
const FIRST_DRAWS_PER_ESS: f64 = 1.8;
/// The next judgement comes this much later than the forecast, within these bounds on the growth.
const MARGIN: f64 = 1.15;
const GROWTH: [f64; 2] = [1.15, 4.0];
/// After this many iterations, a run gives up if it would need several times its budget.
const LEAST_HOPELESS_ITERATIONS: u64 = 1000;
const HOPELESS_FACTOR: f64 = 3.0;

/// The evaluations after which a run gives up, for a density that takes `cost` operations.
pub fn budget(cost: u64, ess: f64) -> u64 {
    let evaluations = (OPERATIONS / cost).clamp(EVALUATIONS[0], EVALUATIONS[1]);
    (evaluations as f64 * (ess / BUDGETED_ESS).max(1.0)) as u64
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Converged,
    /// It spent this budget of evaluations, or saw that it would not suffice.
    GaveUp(u64),
}

pub struct StoppingRule {
    ess: f64,
    budget: Option<u64>,
    /// Whether the summaries that it makes should have pictures, so that they can be reused.
    with_pictures: bool,
    /// The iterations or populations at which the draws are next judged; 0 before the first draw.
    due: u64,
    /// The evaluations before the first draw.
    overhead: u64,
}

impl StoppingRule {
    pub fn new(ess: f64, budget: Option<u64>, with_pictures: bool) -> Self {
        Self { ess, budget, with_pictures, due: 0, overhead: 0 }
    }

    /// Judges the run after new draws.
    pub fn judge(&mut self, sampler: &Sampler, tally: &mut Tally) -> Option<Stop> {
        let charged = sampler.effort().charged;
        let is_tempering = sampler.smc().is_some();
        if self.due == 0 {
            let iterations = FIRST_DRAWS_PER_ESS * self.ess / sampler.batch() as f64;
            self.due = if is_tempering {
                LEAST_POPULATIONS
            } else {
                LEAST_ITERATIONS.max(iterations as u64)
            };
            self.overhead = charged;
        }
        let factor = if is_tempering { TEMPERING_FACTOR } else { 1 };
        let budget = self.budget.map_or(u64::MAX, |budget| budget.saturating_mul(factor));
        let is_spent = charged >= budget && tally.batches >= LEAST_POPULATIONS;
        if tally.batches < self.due && !is_spent {
            return None;
        }
        let shortfall = self.shortfall(sampler, tally);
        if shortfall <= 1.0 {
            return Some(Stop::Converged);
        }
        let forecast = (charged - self.overhead) as f64 * shortfall;
        let is_hopeless = tally.batches >= LEAST_HOPELESS_ITERATIONS
            && self.budget.is_some()
            && forecast > HOPELESS_FACTOR * budget as f64;
        self.due = (tally.batches as f64 * (MARGIN * shortfall).clamp(GROWTH[0], GROWTH[1])) as u64;
        (is_spent || is_hopeless).then_some(Stop::GaveUp(budget))
    }

    /// How many times as long the run must be. Ranks are costly, so they are looked at last, and
    /// only until a quantity falls short.
    fn shortfall(&self, sampler: &Sampler, tally: &mut Tally) -> f64 {
        let moment_ess = tally.moment_ess();
        let least = moment_ess.iter().copied().fold(f64::INFINITY, f64::min);
        let of_moments = self.ess / least;
        if let Some(populations) = &tally.populations {
            return of_moments.max(LEAST_EFFECTIVE_POPULATIONS / populations.effective_count());
        }
        let of_modes =
            sampler.mixture().map_or(0.0, |mixture| mixture.least_draws() / tally.draws as f64);
        if of_moments.max(of_modes) > 1.0 {
            return of_moments.max(of_modes);
        }
        // R-hat's excess over 1 falls in proportion to the length of the run.
        let of_ranks = |summary: &ChainSummary| {
            let of_rhat = (summary.rhat - 1.0) / (MAX_RHAT - 1.0);
            Some((self.ess / summary.min_ess()).max(of_rhat)).filter(|shortfall| *shortfall > 1.0)
        };
        let mut slowest_first = Vec::from_iter(0..moment_ess.len());
        slowest_first.sort_by(|&a, &b| moment_ess[a].total_cmp(&moment_ess[b]));
        tally.first_finding(&slowest_first, self.with_pictures, of_ranks).unwrap_or(1.0)
    }
}
