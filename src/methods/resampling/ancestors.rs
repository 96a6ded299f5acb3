//! One draw of ancestors from weights that are used only once, as a particle filter needs it.
//!
//! [`Resampler`] prepares exact cumulative weights for many draws, which costs several times more
//! than moving a particle. So the stratified and systematic schemes take a shortcut here, with no
//! branch that depends on the weights, and the tests hold it to [`Resampler`]'s counts.

use std::sync::Arc;

use super::{CumulativeWeights, Resampler, Scheme, Weights};
use crate::cancel::Cancel;
use crate::error::Result;
use crate::math::lanes::ROUNDER;
use crate::random::Stream;

/// Positions are counted in units of 2^-28 offspring, so that the running sum is exact and quick.
/// That leaves room in a double for the 2^23 particles of the largest filter.
const FRACTION_BITS: u32 = 28;
const ONE: u64 = 1 << FRACTION_BITS;

/// The ancestor of each offspring, in increasing order, and the room that drawing them takes.
#[derive(Default)]
pub struct Ancestors {
    indices: Vec<u32>,
    counts: Vec<u32>,
    uniforms: Vec<f64>,
}

impl Ancestors {
    pub fn indices(&self) -> &[u32] {
        &self.indices
    }

    /// Draws as many offspring as there are `weights`. These are finite, not negative, and add up
    /// to `total`, which is above zero.
    pub fn draw(
        &mut self,
        scheme: Scheme,
        weights: &[f64],
        total: f64,
        stream: &mut Stream,
        cancel: &Cancel,
    ) -> Result<()> {
        let count = weights.len();
        match scheme {
            Scheme::Systematic => self.systematic(weights, total, count, stream.uniform()),
            Scheme::Stratified => {
                let mut uniforms = std::mem::take(&mut self.uniforms);
                uniforms.resize(count, 0.0);
                stream.fill_uniform(&mut uniforms);
                self.one_in_each_slice(weights, total, count, |slice| {
                    uniforms[slice.min(count - 1)]
                });
                self.uniforms = uniforms;
            }
            Scheme::Multinomial | Scheme::Residual => {
                let cumulative =
                    CumulativeWeights::new(&Weights::new(weights.to_vec())?, count as u32);
                let resampler = Resampler::new(scheme, &Arc::new(cumulative));
                resampler.draw(stream, cancel, &mut self.counts, |_, _, _| {})?;
                self.indices.clear();
                self.indices.resize(count + 1, 0);
                let mut first = 0;
                for &copies in &self.counts {
                    first += copies as usize;
                    self.indices[first] += 1;
                }
                self.fill_copies(count, u32::MAX);
            }
        }
        Ok(())
    }

    /// Places `count` offspring at the same point `uniform` of each equal slice of the weights.
    pub fn systematic(&mut self, weights: &[f64], total: f64, count: usize, uniform: f64) {
        self.one_in_each_slice(weights, total, count, |_| uniform);
    }

    #[inline(always)]
    fn one_in_each_slice(
        &mut self,
        weights: &[f64],
        total: f64,
        count: usize,
        uniform: impl Fn(usize) -> f64,
    ) {
        self.indices.clear();
        self.indices.resize(count + 1, 0);
        let scale = count as f64 * ONE as f64 / total;
        let indices = &mut self.indices[..=count];
        let mut position = 0;
        for weight in weights {
            position += rounded(weight * scale);
            // The first offspring at or after this entry's end.
            let place = (uniform((position >> FRACTION_BITS) as usize) * ONE as f64) as u32;
            let first = (position + (ONE - 1 - u64::from(place))) >> FRACTION_BITS;
            indices[(first as usize).min(count)] += 1;
        }
        // Rounding can leave the last offspring beyond the last entry that has weight.
        let last = weights.iter().rposition(|&weight| weight > 0.0).unwrap_or(0);
        self.fill_copies(count, last as u32);
    }

    /// Given how many entries end just before each offspring, finds its ancestor: the number that
    /// have ended so far.
    fn fill_copies(&mut self, count: usize, last: u32) {
        self.indices.truncate(count);
        let mut ancestor = 0;
        for index in &mut self.indices {
            ancestor += *index;
            *index = ancestor;
        }
        let beyond = self.indices.iter_mut().rev().take_while(|index| **index > last);
        beyond.for_each(|index| *index = last);
    }
}

/// The whole number nearest to one from 0 to 2^51. A cast would check its range, which is slower.
#[inline(always)]
fn rounded(number: f64) -> u64 {
    (number + ROUNDER).to_bits() - ROUNDER.to_bits()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Generator, Streams};

    #[test]
    fn every_scheme_has_the_counts_of_the_exact_resampler() {
        let cancel = Cancel::default();
        for (case, size) in (0..).zip([1, 2, 7, 300, 5000]) {
            let open = |chunk| Streams::new(Generator::Xoshiro, case).open(chunk, 0);
            let mut weights = vec![0.0; size];
            open(0).fill_uniform(&mut weights);
            weights.iter_mut().skip(1).for_each(|weight| *weight = (*weight - 0.4).max(0.0));
            let shares = Weights::new(weights.clone()).unwrap();
            let cumulative = Arc::new(CumulativeWeights::new(&shares, size as u32));
            for scheme in Scheme::ALL {
                let mut expected = Vec::new();
                let resampler = Resampler::new(scheme, &cumulative);
                resampler.draw(&mut open(1), &cancel, &mut expected, |_, _, _| {}).unwrap();
                let mut ancestors = Ancestors::default();
                ancestors
                    .draw(scheme, &weights, weights.iter().sum(), &mut open(1), &cancel)
                    .unwrap();
                let mut counts = vec![0; size];
                ancestors.indices().iter().for_each(|&index| counts[index as usize] += 1);
                assert_eq!(counts, expected, "{scheme:?} of {size}");
            }
        }
    }

    #[test]
    fn rounding_never_picks_an_entry_without_weight() {
        let mut ancestors = Ancestors::default();
        for uniform in [0.0, 1.0 - f64::EPSILON] {
            ancestors.systematic(&[0.0, 0.1, 0.1, 0.1, 0.0], 0.3, 5, uniform);
            assert!(ancestors.indices().iter().all(|index| (1..=3).contains(index)));
        }
    }
}
