//! Random-walk Metropolis (Metropolis et al., 1953), with normal steps shaped by the metric.

use super::{Block, Ending, Outcome, acceptance_probability};
use crate::error::Result;
use crate::methods::mcmc::engine::{Engine, States};

pub fn transition(
    block: &Block,
    engine: &mut Engine,
    states: &mut States,
    outcome: &mut Outcome,
) -> Result<()> {
    let chains = states.count();
    let steps = block.metric.stretched(&engine.normals(block.rows.len(), chains));
    let mut proposal = States::at(states.position.clone());
    proposal.position.add_scaled_at(block.rows.start, block.step_size, &steps);
    engine.evaluate(&mut proposal)?;
    outcome.visit(&proposal.position);
    let mut total = 0.0;
    for (chain, ending) in outcome.endings.iter_mut().enumerate() {
        let probability =
            acceptance_probability(proposal.log_density[chain] - states.log_density[chain]);
        total += probability;
        if engine.stream.uniform() < probability {
            states.copy_chain(chain, &proposal, chain);
        } else {
            *ending = Ending::Rejected;
        }
    }
    outcome.acceptance = total / chains as f64;
    outcome.step_acceptance = outcome.acceptance;
    Ok(())
}
