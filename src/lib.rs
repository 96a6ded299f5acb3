//! A Monte Carlo workbench for the terminal.

#[macro_use]
mod math;

mod cancel;
mod cli;
mod dist;
mod error;
mod formula;
mod input;
mod methods;
mod problem;
mod program;
mod random;
mod stats;
mod studies;
mod text;
mod tui;
mod worker;

pub use error::{Error, ErrorKind};
pub use program::main;
pub use stats::Warning;
