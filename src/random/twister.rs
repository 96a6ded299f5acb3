//! Access by position to the one sequence of MT19937, which has no cheap jump.

use std::sync::{Mutex, PoisonError};

use rand_mt::Mt;

/// Checkpoints kept, at 2.5 kB each.
const CAPACITY: usize = 96;
/// This many of the latest checkpoints are never dropped.
const RECENT: usize = 16;

struct Checkpoint {
    position: u64,
    state: Box<Mt>,
    /// Whether a later checkpoint grew from this one. If not, some reader will resume here.
    passed: bool,
}

/// The sequence of one seed, with states saved along it.
pub struct Twister {
    origin: Mt,
    /// Oldest first.
    checkpoints: Mutex<Vec<Checkpoint>>,
}

impl Twister {
    /// A 32-bit seed is the reference `init_genrand`; a wider one is `init_by_array`.
    pub fn new(seed: u64) -> Twister {
        let origin = match u32::try_from(seed) {
            Ok(seed) => Mt::new(seed),
            Err(_) => Mt::new_with_key([seed as u32, (seed >> 32) as u32]),
        };
        Twister { origin, checkpoints: Mutex::default() }
    }

    /// The generator after `position` uniforms, which take two words each.
    pub fn at(&self, position: u64) -> Box<Mt> {
        let mut saved = self.checkpoints.lock().unwrap_or_else(PoisonError::into_inner);
        let nearest =
            saved.iter_mut().filter(|c| c.position <= position).max_by_key(|c| c.position);
        let (start, mut state) = match nearest {
            Some(checkpoint) if checkpoint.position == position => return checkpoint.state.clone(),
            Some(checkpoint) => {
                checkpoint.passed = true;
                (checkpoint.position, checkpoint.state.clone())
            }
            None => (0, Box::new(self.origin.clone())),
        };
        for _ in start..position {
            state.next_u64();
        }
        if saved.len() == CAPACITY {
            let index = cheapest_to_lose(&saved);
            saved.remove(index);
        }
        saved.push(Checkpoint { position, state: state.clone(), passed: false });
        state
    }
}

/// The old checkpoint closest to the one before it, so that the rest stay spread out.
fn cheapest_to_lose(saved: &[Checkpoint]) -> usize {
    let gap = |position: u64| {
        let before = saved.iter().map(|c| c.position).filter(|&other| other < position).max();
        position - before.unwrap_or(0)
    };
    (0..saved.len() - RECENT)
        .min_by_key(|&index| (!saved[index].passed, gap(saved[index].position)))
        .unwrap_or(0)
}
