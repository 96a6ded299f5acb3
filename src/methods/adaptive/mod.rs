//! Adaptive importance sampling: finds a proposal for rare events, poles, heavy tails, ridges,
//! several modes and marginal likelihoods.
//!
//! The proposal is a mixture of Gaussians and transport maps in normal scores. It starts from the peaks that the
//! [search](crate::methods::search) found, or from the declared distribution where there is no
//! gradient, and is refitted to its own weighted draws for some rounds. It is then frozen, and the
//! estimate comes from fresh scrambled Sobol points, so tuning cannot bias it.

mod chart;
mod climber;
mod creep;
mod findings;
mod fit;
mod merge;
mod mixture;
mod pool;
mod refit;
mod regression;
mod rounds;
mod shares;
mod split;
mod starts;
mod transport;

use std::sync::Arc;

pub use creep::Ridge;
pub use findings::{Level, Mass};
pub use fit::Cloud;
pub use mixture::Mixture;

use self::rounds::Rounds;
use crate::cancel::Cancel;
use crate::error::Result;
use crate::methods::search::{Edge, Landscape, Search};
use crate::random::Stream;
use crate::stats::{Tolerance, Warning};

/// The most inputs. Sobol's points have one axis more, which picks the kernel.
pub const MAX_DIMENSIONS: usize = crate::model::MAX_DIMENSIONS;
/// The search may take the budget divided by this, and at most the second constant.
const SEARCH_DIVISOR: u64 = 4;
const MAX_SEARCH: u64 = 1 << 14;
/// Following the mass to the end of the doubles may take the budget divided by this.
const EDGE_DIVISOR: u64 = 32;
const MAX_EDGE: u64 = 2048;

/// A frozen proposal, and what was learnt on the way to it.
pub struct Tuning {
    pub mixture: Arc<Mixture>,
    pub levels: Vec<Level>,
    /// Weighted scores that stand for the mass, if any was found.
    pub cloud: Option<Cloud>,
    /// The log of each goal's integral, as the last rounds had it.
    pub log_totals: Vec<f64>,
    /// One for each variable; none if no mass was found.
    pub mass: Vec<Mass>,
    /// What was found, such as "a rare event with two failure modes".
    pub kind: String,
    pub edge: Option<Edge>,
    /// There is one if much of the mass turned up a little at a time.
    pub ridge: Option<Ridge>,
    /// Reasons to doubt any estimate from this proposal.
    pub doubts: Vec<Warning>,
    /// Those of the tuning alone, without the search's.
    pub evaluations: u64,
}

/// What the search may spend, of a run's `budget`. Powers of two let like budgets share a search.
pub fn search_allowance(budget: u64) -> u64 {
    1 << (budget / SEARCH_DIVISOR).clamp(1, MAX_SEARCH).ilog2()
}

impl Tuning {
    /// Tunes a proposal for a run that has `budget` evaluations left, and takes at most three
    /// quarters of them. The landscape must have from one to [`MAX_DIMENSIONS`] inputs. With a
    /// `tolerance`, it ends as soon as the proposal would meet that quickly.
    pub fn new(
        landscape: &Landscape,
        search: &Search,
        budget: u64,
        tolerance: Option<Tolerance>,
        next_stream: impl FnMut() -> Stream,
        cancel: &Cancel,
    ) -> Result<Self> {
        let rounds = Rounds::run(landscape, search, budget, tolerance, next_stream, cancel)?;
        let is_tuned = !rounds.levels.is_empty();
        let spare = (budget / EDGE_DIVISOR).min(MAX_EDGE);
        let mut left = spare;
        let edge =
            is_tuned.then(|| findings::edge(landscape, search, &rounds, &mut left)).flatten();
        let tail = starts::long_tail(&rounds.climbers, edge.as_ref());
        let climbers = Vec::from_iter(rounds.climbers.iter().cloned().chain(tail));
        let mut mixture = match is_tuned {
            true => shares::by_variance(&climbers, &rounds.pool, rounds.has_events),
            false => shares::by_mass(&[], landscape.dimensions, 1.0, false),
        };
        mixture.error_floor = edge.as_ref().and_then(|edge| edge.share).unwrap_or(0.0);
        Ok(Self {
            mixture: Arc::new(mixture),
            mass: if is_tuned { findings::mass(landscape, &rounds.pool) } else { Vec::new() },
            kind: if is_tuned {
                findings::kind(landscape, search, &rounds)
            } else {
                "too few samples to tune".to_owned()
            },
            cloud: rounds.pool.whole_cloud(),
            edge,
            ridge: rounds.long_ridge(),
            doubts: if is_tuned { findings::doubts(&rounds) } else { Vec::new() },
            evaluations: rounds.evaluations + spare - left,
            log_totals: rounds.pool.log_totals,
            levels: rounds.levels,
        })
    }
}
