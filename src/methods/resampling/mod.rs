//! Resampling: turning K weighted entries into L offspring of equal weight.
//!
//! Under every scheme, entry i has L·wᵢ offspring on average. The schemes differ in the variance
//! of those counts, which is the noise that resampling adds. One draw takes time linear in K + L.
//!
//! Reference: Douc, Cappé and Moulines, Comparison of resampling schemes for particle filtering
//! (2005).

mod ancestors;
mod cumulative;
mod population;
mod repeats;
mod resampler;
#[cfg(test)]
mod tests;
mod weighted_samples;
mod weights;

pub use ancestors::Ancestors;
pub use cumulative::CumulativeWeights;
pub use population::Population;
pub use repeats::{ENTRIES_TRACED, Landing, SchemeSums};
pub use resampler::{Resampler, SCHEMES, Scheme};
pub use weighted_samples::WeightedSamples;
pub use weights::Weights;
