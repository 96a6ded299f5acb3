//! The tests of the whole product. They are one program, which builds far sooner than twenty would.
#![cfg(test)]

mod adaptive;
mod anova;
mod common;
mod estimates;
mod explorer;
mod filter;
mod importance;
mod integrate;
mod layers;
mod manual;
mod mcmc;
mod models;
mod multilevel;
mod program;
mod quadrature;
mod resample;
mod rng;
mod sample;
mod share;
mod signals;
mod trials;
mod watch;
