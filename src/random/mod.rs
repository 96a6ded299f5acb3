//! Generators, streams, the spectral test and the test battery.

pub mod battery;
mod factor;
mod generator;
mod lattice;
mod lcg;
mod period;
mod spectral;
mod stream;
mod streams;
#[cfg(test)]
mod tests;
mod twister;
mod xoshiro;
mod ziggurat;

pub use generator::{Generator, NAMES, compact};
pub use lcg::Lcg;
pub use spectral::Planes;
pub use stream::Stream;
pub use streams::Streams;
pub use xoshiro::{GOLDEN, mix};
