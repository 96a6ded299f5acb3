//! Each view as the explorer shows it.

mod anova;
mod filter;
mod importance;
mod integrate;
mod quadrature;
mod resample;
mod rng;
mod sample;
mod trials;
mod watch;
