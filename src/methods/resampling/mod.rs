//! Resampling: turning K weighted entries into L offspring of equal weight.
//!
//! Under every scheme, entry i has L·wᵢ offspring on average. The schemes differ in the variance
//! of those counts, which is the noise that resampling adds. One draw takes time linear in K + L.
//!
//! Reference: Douc, Cappé and Moulines, Comparison of resampling schemes for particle filtering
//! (2005).

mod ladder;
mod resampler;
#[cfg(test)]
mod tests;
mod weights;

pub use ladder::CumulativeWeights;
pub use resampler::{Resampler, SCHEMES, Scheme};
pub use weights::Weights;
