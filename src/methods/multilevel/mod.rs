//! Multilevel Monte Carlo (Giles, Operations Research 56, 2008), for the limit of a simulated path
//! as its steps become infinitely many.
//!
//! Level l takes 4^l steps. The answer is the mean at a coarse level, plus the mean correction
//! from each level to the next. A correction is the difference between a fine path and a coarse one
//! whose normal scores are the rescaled sums of the fine path's, so its variance is small, and the
//! costly levels need few paths. The interval is the sampling error plus a bound on the bias that
//! remains, which is extrapolated from the last corrections.

mod analysis;
mod diagnostics;
mod level;
mod plan;
mod run;

pub use analysis::{LevelSummary, Levels};
pub use run::Run;

/// Each level has this many times the steps of the one before. Giles found 4 to be near the best
/// ratio, and its square root is exact.
const REFINEMENT: u64 = 4;
