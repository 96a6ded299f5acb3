//! Generators, streams, the spectral test and the test battery.

mod factor;
mod generator;
mod lcg;
mod period;
mod stream;
mod streams;
#[cfg(test)]
mod tests;
mod twister;
mod xoshiro;

pub use generator::{Generator, NAMES};
pub use lcg::Lcg;
pub use stream::Stream;
pub use streams::Streams;
