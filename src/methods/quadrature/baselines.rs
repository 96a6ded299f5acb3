//! Plain Monte Carlo and Sobol at doubling budgets: baselines for the rules, and a check that
//! no regular grid can fool.

use crate::error::{ErrorKind, Result};
use crate::methods::estimator::{Integrands, Method, Outcome, Run, Setup};

const LEVEL: f64 = 0.95;
const FIRST_BUDGET: u64 = 64;
/// With a program, each baseline takes at most the budget divided by this.
const PROGRAM_DIVISOR: u64 = 4;

pub struct MonteCarloBaselines {
    pub integrands: Integrands,
    setup: Setup,
    /// Plain's outcomes and Sobol's, from the least budget up.
    pub runs: [Vec<Outcome>; 2],
    next_budget: u64,
    last_budget: u64,
}

impl MonteCarloBaselines {
    pub fn new(integrands: Integrands, setup: Setup, budget: u64) -> Self {
        let divisor = if integrands.problem.calls_program() { PROGRAM_DIVISOR } else { 1 };
        let last_budget = (budget / divisor).min(integrands.horizon() / 2);
        Self { integrands, setup, runs: Default::default(), next_budget: FIRST_BUDGET, last_budget }
    }

    pub fn is_done(&self) -> bool {
        self.next_budget > self.last_budget || self.integrands.problem.dimensions() == 0
    }

    /// Runs every budget up to `evaluations`.
    pub fn advance(&mut self, evaluations: u64) -> Result<()> {
        while !self.is_done() && self.next_budget <= evaluations {
            for (name, runs) in ["plain", "sobol"].into_iter().zip(&mut self.runs) {
                let method = Method::parse(name)?;
                match Run::complete(&self.integrands, &method, self.next_budget, &self.setup) {
                    Ok(run) => runs.push(run.outcome(LEVEL)),
                    Err(error) if error.kind() == ErrorKind::Input => {}
                    Err(error) => return Err(error),
                }
            }
            self.next_budget *= 2;
        }
        Ok(())
    }

    pub fn sobol(&self) -> Option<&Outcome> {
        self.runs[1].last()
    }

    /// The standard deviation of one evaluation.
    pub fn sd(&self) -> Option<f64> {
        self.runs[0].last().map(|plain| plain.leading().std_error * (plain.samples as f64).sqrt())
    }
}
