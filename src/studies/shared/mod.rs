//! What the studies of estimators have in common: their options, the pace of their runs, and the
//! backdrop of their pictures.

mod clock;
mod request;
mod scene;

pub use clock::Clock;
pub use request::{ALLOCATION, Request, STRATA};
pub use scene::Scene;
