//! What a study of a run's weights needs besides its outcome.

use super::pipeline::ChunkStage;
use super::{Run, RunState};
use crate::error::Result;
use crate::model::{Id, Machine, Model};

impl Run {
    /// The nodes `outputs` of `model` on the uniforms of the run's first `points` points. The
    /// model may be any that has the run's variables, and the method must be `importance`.
    pub fn replay(&self, model: &Model, outputs: &[Id], points: u64) -> Result<Vec<Vec<f64>>> {
        let pipeline = &self.plan.pipeline;
        let tape = model.compile(outputs);
        let mut machine = Machine::default();
        let mut columns = vec![Vec::new(); outputs.len()];
        for chunk in pipeline.chunks_within(points) {
            pipeline.visit(&tape, chunk, &mut machine, |step| {
                if let ChunkStage::Block { machine, length, .. } = step {
                    for (index, column) in columns.iter_mut().enumerate() {
                        column.extend_from_slice(&tape.output(machine, index)[..length]);
                    }
                }
                Ok(())
            })?;
        }
        Ok(columns)
    }
}

impl RunState {
    /// The evaluations that the estimate rests on, which leaves out those spent on planning.
    pub fn points(&self) -> u64 {
        self.samples() - self.metadata.spent
    }

    /// The largest weight's share of their sum. It is kept only for a problem with a density.
    pub fn max_weight(&self) -> Option<f64> {
        let largest = *self.extremes.as_ref()?.log_weights.upper.sorted().first()?;
        let sums = self.tree.total()?;
        let total = sums.singles.mean[sums.weight_column()].abs() * sums.singles.weight;
        Some(libm::exp(largest - total.log()).min(1.0))
    }

    /// Whether the planning found a part of the problem that the proposal never reaches.
    pub fn has_gap(&self) -> bool {
        self.metadata.gap.is_some()
    }
}
