//! Markov chain Monte Carlo.

mod metropolis;

pub use metropolis::Metropolis;
