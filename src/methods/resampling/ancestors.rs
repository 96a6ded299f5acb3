//! One draw of ancestors from weights that are used only once, as a particle filter needs it.
//!
//! [`Resampler`] prepares exact cumulative weights for many draws, which costs several times more
//! than moving a particle. So the stratified and systematic schemes take a shortcut here, whose
//! branches seldom depend on the weights, and the tests hold it to [`Resampler`]'s counts.

use std::ops::Range;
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
/// Weights that are turned into lengths at a time, in a loop of their own that can be vectorised.
const CHUNK: usize = 128;
/// Every ancestor is written to this many places, of which the next ancestors overwrite those that
/// are theirs. Few have more offspring, so the branch for those is well predicted.
const RUN: usize = 4;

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
        weights: &[impl Copy + Into<f64>],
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
                self.cut(weights, total, count, 0, |position| {
                    let slice = (position >> FRACTION_BITS) as usize;
                    (position + lead(uniforms[slice.min(count - 1)])) >> FRACTION_BITS
                });
                self.uniforms = uniforms;
            }
            Scheme::Multinomial | Scheme::Residual => {
                let weights = Weights::new(weights.iter().map(|&weight| weight.into()).collect())?;
                let cumulative = CumulativeWeights::new(&weights, count as u32);
                let resampler = Resampler::new(scheme, &Arc::new(cumulative));
                resampler.draw(stream, cancel, &mut self.counts, |_, _, _| {})?;
                self.indices.resize(count + RUN, 0);
                let mut offspring = Offspring::new(&mut self.indices);
                for &copies in &self.counts {
                    offspring.give_until(offspring.given + copies as usize);
                }
                self.indices.truncate(count);
            }
        }
        Ok(())
    }

    /// Places `count` offspring at the same point `uniform` of each equal slice of the weights.
    pub fn systematic(
        &mut self,
        weights: &[impl Copy + Into<f64>],
        total: f64,
        count: usize,
        uniform: f64,
    ) {
        self.cut(weights, total, count, lead(uniform), |position| position >> FRACTION_BITS);
    }

    /// Lays the weights end to end from `start`. `offspring_before` counts the offspring before a
    /// position.
    #[inline(always)]
    fn cut(
        &mut self,
        weights: &[impl Copy + Into<f64>],
        total: f64,
        count: usize,
        start: u64,
        offspring_before: impl Fn(u64) -> u64,
    ) {
        self.indices.resize(count + RUN, 0);
        let mut offspring = Offspring::new(&mut self.indices);
        let scale = count as f64 * ONE as f64 / total;
        let mut lengths = [0; CHUNK];
        let mut position = start;
        for weights in weights.chunks(CHUNK) {
            for (length, &weight) in lengths.iter_mut().zip(weights) {
                *length = rounded(weight.into() * scale);
            }
            for length in &lengths[..weights.len()] {
                position += length;
                offspring.give_until(offspring_before(position) as usize);
            }
        }
        // Rounding can leave the last offspring beyond the last entry that has weight.
        let given = offspring.given.min(count);
        let last = weights.iter().rposition(|&weight| weight.into() > 0.0).unwrap_or(0);
        self.indices.truncate(count);
        self.indices[given..].fill(last as u32);
    }
}

/// Gives offspring to one ancestor after another.
struct Offspring<'a> {
    /// A place for each offspring, and then [`RUN`] to spare.
    places: &'a mut [u32],
    given: usize,
    /// The next ancestor in both halves, so that one store fills two places.
    pair: u64,
}

impl<'a> Offspring<'a> {
    fn new(places: &'a mut [u32]) -> Self {
        Self { places, given: 0, pair: 0 }
    }

    /// The next ancestor takes the offspring before `end` that are still free.
    #[inline(always)]
    fn give_until(&mut self, end: usize) {
        let run_end = self.given + RUN;
        if end <= run_end && run_end <= self.places.len() {
            let run: [u32; RUN] = bytemuck::cast([self.pair; RUN / 2]);
            self.places[self.given..run_end].copy_from_slice(&run);
        } else {
            fill_within(self.places, self.given..end, self.pair as u32);
        }
        self.given = end;
        self.pair += 1 << 32 | 1;
    }
}

#[cold]
fn fill_within(places: &mut [u32], range: Range<usize>, ancestor: u32) {
    places.iter_mut().take(range.end).skip(range.start).for_each(|place| *place = ancestor);
}

/// What must be added to a position for it to reach the next slice once it has passed the offspring
/// at the point `uniform` of its own.
#[inline(always)]
fn lead(uniform: f64) -> u64 {
    ONE - 1 - u64::from((uniform * ONE as f64) as u32)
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
