//! A brief first attempt at a tolerance.
//!
//! Pilots and tuning that suit a long run would take most of the time of a short one. So a method
//! that plans is first planned for a small budget. If that run meets the tolerance with no warning,
//! it is the answer; otherwise it is dropped, and its evaluations count against the budget.

use super::plan::Setup;
use super::{Integrands, Method, Run};
use crate::error::Result;
use crate::stats::Tolerance;

/// The least budget at which the search of the formula has its full allowance.
const BRIEF_BUDGET: u64 = 1 << 16;
/// The attempt may take the full plan's budget divided by this.
const BUDGET_DIVISOR: u64 = 4;
/// Sets the attempt's random numbers apart from those of the full plan.
const STREAM_LABEL: u64 = 1 << 32;

impl Run {
    /// As [`Run::new`], for a run that stops at `tolerance`. It may have stopped already.
    pub fn for_tolerance(
        integrands: &Integrands,
        method: &Method,
        budget: u64,
        setup: &Setup,
        tolerance: &Tolerance,
    ) -> Result<Self> {
        let limit = budget.min(integrands.horizon()) / BUDGET_DIVISOR;
        // A program's calls are too dear to drop.
        let is_worth_trying = (method.auto || method.adaptive)
            && limit >= BRIEF_BUDGET
            && integrands.problem.dimensions() > 0
            && !integrands.problem.calls_program()
            && !setup.streams.is_classic();
        if !is_worth_trying {
            return Self::new(integrands, method, budget, setup);
        }
        let brief = Setup {
            streams: setup.streams.fork(STREAM_LABEL, 0),
            tolerance: Some(*tolerance),
            ..setup.clone()
        };
        let mut attempt = Self::new(integrands, method, BRIEF_BUDGET, &brief)?;
        while attempt.next_check() <= limit {
            attempt.advance(attempt.next_check(), limit, Some(tolerance))?;
            if attempt.is_stopped() && attempt.outcome(tolerance.level).warnings.is_empty() {
                return Ok(attempt.in_place_of(budget));
            }
            // It is given up once it would not finish in time even if its error fell as 1/n.
            let needed = attempt.evaluations() as f64 * attempt.shortfall(tolerance);
            if attempt.is_stopped() || needed.is_nan() || needed > limit as f64 {
                break;
            }
        }
        Self::after(&attempt, integrands, method, budget, setup)
    }
}
