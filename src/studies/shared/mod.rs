//! What studies have in common. Those of estimators share their options, the pace of their runs
//! and the backdrop of their pictures; those of chains share their entries and figures.

mod chain_entry;
pub mod chain_figures;
mod clock;
mod notes;
mod request;
mod scene;
mod trace;

pub use chain_entry::Entry;
pub use clock::Clock;
pub use notes::InputNotes;
pub use request::{ALLOCATION, Request, STRATA};
pub use scene::Scene;
pub use trace::{Row, ThinnedTrace};
