//! The log weights of a run's first draws, from which the divergences follow.

use super::Target;
use super::target::log_declared;
use crate::error::Result;
use crate::methods::estimator::{Integrands, Run};
use crate::model::Binary;
use crate::problem::Problem;
use crate::stats::divergence::LogRatios;
use crate::stats::logs::log_mean_exp;

/// Up to this many draws, every one is used.
const FEW: u64 = 4096;
/// Their log weights then take a few megabytes.
const MOST: u64 = 1 << 19;

#[derive(Default)]
pub struct LogWeights {
    under_proposal: Vec<f64>,
    under_target: Vec<f64>,
    has_gap: bool,
}

impl LogWeights {
    /// How many of `run`'s draws are used. It changes seldom, so that their log weights can be kept.
    pub fn size(integrands: &Integrands, run: &Run) -> u64 {
        let points = run.state().points().min(MOST).min(integrands.horizon() / 4);
        if points <= FEW { points } else { 1 << points.ilog2() }
    }

    /// `run` is of `problem`, which has `target` as its density.
    pub fn new(problem: &Problem, target: Target, run: &Run, size: u64) -> Result<Self> {
        let mut model = problem.proposed.as_ref().unwrap_or(&problem.target).clone();
        let log_weight = model.log_whole_weight();
        let mut under_proposal = run.replay(&model, &[log_weight], size)?.swap_remove(0);
        let (log_normalizer, under_target) = match target {
            Target::Declared { volume } => {
                let mut model = problem.target.clone();
                let log_p = log_declared(&mut model, |axis| axis.proposal.is_some())?;
                let log_q = model.log_proposal()?;
                let ratio = model.scope.graph.binary(Binary::Subtract, log_p, log_q);
                (libm::log(volume.abs()), run.replay(&model, &[ratio], size)?.swap_remove(0))
            }
            _ => (log_mean_exp(&under_proposal), Vec::new()),
        };
        under_proposal.iter_mut().for_each(|log| *log -= log_normalizer);
        Ok(Self { under_proposal, under_target, has_gap: run.state().has_gap() })
    }

    /// The first `count` draws from each side, or all that there are.
    pub fn first(&self, count: usize) -> LogRatios<'_> {
        let [under_proposal, under_target] =
            [&self.under_proposal, &self.under_target].map(|logs| &logs[..logs.len().min(count)]);
        LogRatios { under_proposal, under_target, has_gap: self.has_gap }
    }
}
