//! Tapes that call the user's own program.

use super::Tape;
use crate::model::graph::operators::Lanes;
use crate::program::{Program, Signature};

/// What a call counts as, in additions. Its real time is unknown, and must not affect any digit.
/// This much makes a chunk one block, so that a run can stop after few calls.
pub(super) const CALL_COST: u32 = 1 << 14;

impl Tape {
    pub fn calls_program(&self) -> bool {
        self.program.is_some()
    }

    /// Gets all the answers that `work` needs from the tape's program, in few batches. Without a
    /// program it does nothing. `work` is a rehearsal: it runs on this thread alone, sees NaN for
    /// what is missing, and must go on regardless.
    pub fn prefetch(&self, work: impl FnMut()) {
        if let Some(program) = &self.program {
            program.prefetch(work);
        }
    }
}

/// Sets a ticket for the answer in each lane.
pub(super) fn call<'a>(
    program: &Program,
    outputs: usize,
    arguments: impl Iterator<Item = Lanes<'a>>,
    tickets: &mut [f64],
) {
    let columns = Vec::from_iter(arguments);
    let row = |lane| columns.iter().map(move |column| column.at(lane));
    let points = Vec::from_iter((0..tickets.len()).flat_map(row));
    program.ask(Signature { arguments: columns.len(), outputs }, &points, tickets);
}
