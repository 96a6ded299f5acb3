//! A Monte Carlo workbench for the terminal.

#[macro_use]
mod math;
mod dist;
mod input;
mod random;
mod stats;
