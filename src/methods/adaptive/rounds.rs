//! The rounds of tuning: how many points each gets, which climbers there are, and when to stop.
//!
//! A round is one batch of evaluations, so a costly program is started about ten times in all.

use super::Level;
use super::climber::{Climber, Margins, Stage, View};
use super::creep::{Creep, Ridge, Round};
use super::merge::merge;
use super::pool::Pool;
use super::refit::Piece;
use super::shares::by_mass;
use super::starts::from_peaks;
use crate::cancel::Cancel;
use crate::error::Result;
use crate::methods::search::{Gaussian, Landscape, Search};
use crate::random::Stream;
use crate::stats::logs::effective_count_of_logs;
use crate::stats::{Tolerance, critical_value};

/// The share of the budget that tuning may take, and that it may take while it has not yet found
/// the mass, without which the rest would be of no use.
const ALLOWANCE: f64 = 0.45;
const STRETCHED_ALLOWANCE: f64 = 0.7;
/// Beyond this budget the tuning no longer grows: fitting would cost more time than it saves. The
/// second applies while the end of a ridge is not yet found.
const MAX_BUDGET: u64 = 1 << 17;
const MAX_RIDGE_BUDGET: u64 = 1 << 20;
/// A round has at least the first number of points, and the second for each dimension. Each
/// climber adds the third and the fourth likewise, and a large budget adds its part.
const ROUND_POINTS: [usize; 2] = [256, 32];
const CLIMBER_POINTS: [usize; 2] = [48, 12];
const BUDGET_DIVISOR: u64 = 400;
/// The allowance has room for this many rounds of seeking, and for this many of the longest.
const SEEKING_ROUNDS: usize = 10;
const LONGEST_ROUNDS: usize = 6;
/// The most rounds, the fewest points in one, and the most scores in one, which bounds memory.
const MAX_ROUNDS: usize = 200;
const MIN_POINTS: usize = 64;
const MAX_SCORES: usize = 1 << 21;
/// The declared distribution's share of the first round, when there are peaks, and of later ones.
const FIRST_DECLARED_SHARE: f64 = 0.25;
const DECLARED_SHARE: f64 = 0.04;
/// The declared distribution's points start a climber if they hold this much of the mass, at most
/// so many times.
const UNCLAIMED_SHARE: f64 = 0.05;
const MAX_BIRTHS: usize = 3;
/// They also start one if the first round is less efficient than this.
const MISLEADING: f64 = 0.015;
/// The most branches that are sought without a peak to start from.
const MAX_SOUGHT: usize = 8;
/// Climbers stop splitting at this many, beyond those that the search's peaks gave.
const MAX_SPLITS: usize = 20;
/// Rounds are pooled once one has this many effective points.
const POOLING_ESS: f64 = 12.0;
/// Tuning ends at the first efficiency, ESS over points. Above the second it ends at the first
/// round that does not improve it by the given factor, and below, after so many.
const EXCELLENT: f64 = 0.8;
const GOOD: f64 = 0.35;
const IMPROVEMENT: f64 = 1.12;
const PATIENCE: u32 = 4;
/// Along a ridge many short rounds go furthest, so they grow by at most this factor.
const RIDGE_GROWTH: usize = 4;
/// A proposal is good enough for a tolerance if it has this efficiency, and this many independent
/// points would meet the tolerance. Sobol's points usually need a tenth of them, or fewer.
const USABLE: f64 = 0.25;
const AFFORDABLE_POINTS: f64 = 1e6;

pub struct Rounds<'a> {
    landscape: &'a Landscape,
    pub pool: Pool,
    pub climbers: Vec<Climber>,
    pub levels: Vec<Level>,
    pub evaluations: u64,
    pub has_events: bool,
    creep: Creep,
    margins: Margins,
    max_climbers: usize,
    births: usize,
    tolerance: Option<Tolerance>,
}

impl<'a> Rounds<'a> {
    /// Tunes for a run that has `budget` evaluations left. Each round takes a stream.
    pub fn run(
        landscape: &'a Landscape,
        search: &Search,
        budget: u64,
        tolerance: Option<Tolerance>,
        mut next_stream: impl FnMut() -> Stream,
        cancel: &Cancel,
    ) -> Result<Self> {
        let climbers = from_peaks(search);
        let mut rounds = Self {
            landscape,
            pool: Pool::default(),
            max_climbers: climbers.len() + MAX_SPLITS,
            climbers,
            levels: Vec::new(),
            evaluations: 0,
            has_events: landscape.branches.iter().any(|branch| !branch.part.margins.is_empty()),
            creep: Creep::new(),
            margins: Margins::new(landscape),
            births: 0,
            tolerance: tolerance.filter(|_| !landscape.has_density),
        };
        let ridge_allowance = (ALLOWANCE * budget.min(MAX_RIDGE_BUDGET) as f64) as usize;
        let budget = budget.min(MAX_BUDGET);
        let allowance = (ALLOWANCE * budget as f64) as usize;
        let mut growth = 1;
        let mut ess = 0.0;
        let mut best = 0.0;
        let mut stalls = 0;
        for _ in 0..MAX_ROUNDS {
            cancel.check()?;
            let is_lost = ess < POOLING_ESS || rounds.is_seeking();
            let limit =
                if is_lost { (STRETCHED_ALLOWANCE * budget as f64) as usize } else { allowance };
            let is_unfinished = rounds.long_ridge() == Some(Ridge::Unfinished);
            let limit = limit.max(if is_unfinished { ridge_allowance } else { 0 });
            let wanted = rounds.round_length(budget, allowance, growth);
            let count = wanted.min(limit.saturating_sub(rounds.evaluations as usize));
            if count < MIN_POINTS.max(wanted / 3) {
                break;
            }
            ess = rounds.play(count, next_stream(), !is_lost);
            let efficiency = ess / count as f64;
            stalls = if efficiency > IMPROVEMENT * best { 0 } else { stalls + 1 };
            best = efficiency.max(best);
            let is_excellent = efficiency > EXCELLENT;
            let log_mass = rounds.pool.log_totals[0];
            let round = Round { evaluations: rounds.evaluations, log_mass, efficiency };
            rounds.creep.record(round, is_excellent, !is_lost);
            let is_moving =
                rounds.creep.is_recent() || rounds.climbers.iter().any(Climber::is_on_its_way);
            let has_stalled = stalls >= if efficiency > GOOD { 1 } else { PATIENCE };
            let is_done = is_excellent
                || rounds.is_good_enough(efficiency)
                || has_stalled && !rounds.is_on_ridge();
            if is_done && !is_moving && (ess >= POOLING_ESS || ess == 0.0) {
                break;
            }
            growth *= if is_moving { 1 } else { 2 };
            growth = growth.min(if rounds.is_on_ridge() { RIDGE_GROWTH } else { MAX_SCORES });
        }
        Ok(rounds)
    }

    pub fn is_seeking(&self) -> bool {
        self.climbers.iter().any(Climber::is_far_from_event)
    }

    /// Whether the mass is bent, and has turned up a little at a time.
    fn is_on_ridge(&self) -> bool {
        let is_bent = self.climbers.iter().any(|climber| climber.piece.transport.is_some());
        is_bent && !self.has_events && self.creep.shows_ridge()
    }

    pub fn long_ridge(&self) -> Option<Ridge> {
        let ridge = if self.creep.is_unfinished() { Ridge::Unfinished } else { Ridge::Followed };
        (self.is_on_ridge() && self.creep.shows_long_ridge()).then_some(ridge)
    }

    /// Whether refining a proposal of this efficiency would take longer than using it.
    fn is_good_enough(&self, efficiency: f64) -> bool {
        self.tolerance.is_some_and(|tolerance| {
            let size = libm::exp(self.pool.log_totals[0]);
            let std_error = tolerance.wanted(size) / critical_value(tolerance.level, f64::INFINITY);
            let points = (efficiency.recip() - 1.0) * (size / std_error).powi(2);
            efficiency > USABLE && points < AFFORDABLE_POINTS
        })
    }

    fn round_length(&self, budget: u64, allowance: usize, growth: usize) -> usize {
        let dimensions = self.landscape.dimensions;
        let each = CLIMBER_POINTS[0] + CLIMBER_POINTS[1] * dimensions;
        let needed =
            ROUND_POINTS[0].max(ROUND_POINTS[1] * dimensions).max(each * self.climbers.len());
        let needed = needed.max((budget / BUDGET_DIVISOR) as usize);
        let length = match self.landscape.calls_program {
            true => allowance / SEEKING_ROUNDS * growth.min(2),
            false => {
                (needed.min(allowance / SEEKING_ROUNDS) * growth).min(allowance / LONGEST_ROUNDS)
            }
        };
        length.min(MAX_SCORES / dimensions).max(MIN_POINTS)
    }

    /// One round of `count` points. Returns their effective number.
    fn play(&mut self, count: usize, stream: Stream, pools: bool) -> f64 {
        let is_first = self.levels.is_empty();
        let declared = if is_first { FIRST_DECLARED_SHARE } else { DECLARED_SHARE };
        let mixture = by_mass(&self.climbers, self.landscape.dimensions, declared, self.has_events);
        self.pool.add_round(self.landscape, mixture, count, stream, pools);
        self.evaluations += count as u64;
        if is_first {
            self.margins.calibrate(&self.pool);
        }
        self.levels.push(Level::new(&self.pool, self.evaluations));

        let ess = effective_count_of_logs(&self.pool.newest_log_weights);
        let refines = !self.is_good_enough(ess / count as f64);
        let view = |component| View {
            refines,
            landscape: self.landscape,
            pool: &self.pool,
            margins: &self.margins,
            component,
        };
        let mut next = Vec::new();
        for (index, climber) in self.climbers.iter().enumerate() {
            let may_split = next.len() + self.climbers.len() - index < self.max_climbers;
            next.extend(climber.clone().advance(&view(index + 1), may_split));
        }
        let declared = view(0);
        let is_unclaimed = |&branch: &usize| {
            is_first
                && !self.climbers.iter().any(|climber| climber.branch == Some(branch))
                && declared.lacks_hits(Some(branch))
        };
        let mut born: Vec<Option<usize>> =
            self.margins.branches().filter(is_unclaimed).take(MAX_SOUGHT).map(Some).collect();
        let is_alone = next.is_empty() && born.is_empty();
        let is_covered = !born.is_empty() && declared.lacks_hits(None)
            || next.iter().any(Climber::is_on_its_way) && !is_first;

        // In many dimensions the mass can lie far from its peak, as on a shell.
        let peaks_mislead = is_first && !self.has_events && ess < MISLEADING * count as f64;
        if self.births < MAX_BIRTHS
            && (is_alone || peaks_mislead || !is_covered && declared.share() > UNCLAIMED_SHARE)
        {
            self.births += 1;
            born.push(None);
        }
        for branch in born {
            let standard = Gaussian::standard(self.landscape.dimensions);
            next.extend(
                Climber::new(
                    Piece::unfitted(standard, 0.0),
                    branch,
                    Stage::Seeking(f64::NEG_INFINITY),
                )
                .advance(&declared, true),
            );
        }
        self.climbers =
            refines.then(|| merge(&next, self.landscape, &self.pool)).flatten().unwrap_or(next);
        ess
    }
}
