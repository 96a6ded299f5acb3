//! A Monte Carlo workbench for the terminal. The library gives its integrator to Rust programs.
//!
//! ```
//! let report = mcview::Integral::new("exp(-k*x)*cos(x)")
//!     .var("k = 10")
//!     .var("x in 0..1")
//!     .samples(100_000)
//!     .seed(1)
//!     .run()?;
//! let answer = &report.results[0];
//! assert!(answer.warnings.is_empty());
//! assert!((answer.estimate - 0.099_007_850_553).abs() < 5.0 * answer.std_error + 1e-12);
//! # Ok::<(), mcview::Error>(())
//! ```

#[macro_use]
mod math;

mod cancel;
mod cli;
mod dist;
mod entry;
mod error;
mod formula;
mod input;
mod integral;
mod methods;
mod model;
mod output;
mod plot;
mod problem;
mod program;
mod random;
mod report;
mod signals;
mod stats;
mod studies;
mod text;
mod tui;
mod worker;

pub use entry::main;
pub use error::{Error, ErrorKind};
pub use integral::{Estimate, Integral, Report};
pub use stats::Warning;
