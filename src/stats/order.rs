//! Order statistics of the first draws of a quantity.

use std::ops::Range;

use memmap2::MmapMut;
use rayon::slice::ParallelSliceMut;
use rustc_hash::FxHashMap;

use crate::error::{Error, Result};

/// At most this many draws are kept, so that memory does not grow with the samples.
const MAX_KEPT: usize = 1 << 20;

/// The most buckets. With a million draws a bucket then holds about a tenth of the typical
/// Kolmogorov–Smirnov distance, and the counts stay in cache.
const MAX_BUCKETS: usize = 1 << 14;
/// The draws whose quartiles place the buckets.
const PILOT_DRAWS: usize = 256;
/// Fewer draws than this are sorted on one thread.
const FEWEST_IN_PARALLEL: usize = 4096;
/// Draws whose buckets are computed at a time.
const CHUNK: usize = 1024;

/// The first draws of a quantity. They are sorted only when asked for.
pub struct OrderStatistics {
    /// Room for `MAX_KEPT` draws. It is mapped directly in order to ask for huge pages: faulting in
    /// small ones takes twice as long as drawing the numbers that fill them.
    room: MmapMut,
    kept: usize,
    /// How many of them are in order.
    sorted: usize,
}

impl OrderStatistics {
    pub fn new() -> Result<Self> {
        let room = MmapMut::map_anon(MAX_KEPT * size_of::<f64>())
            .map_err(|error| Error::run(format!("there is no memory for the draws: {error}")))?;
        // A kernel without huge pages refuses, and small ones serve as well.
        #[cfg(target_os = "linux")]
        let _ = room.advise(memmap2::Advice::HugePage);
        Ok(Self { room, kept: 0, sorted: 0 })
    }

    /// The draws, in no particular order.
    pub fn draws(&self) -> &[f64] {
        &bytemuck::cast_slice(&self.room)[..self.kept]
    }

    pub fn extend(&mut self, draws: &[f64]) {
        let count = draws.len().min(MAX_KEPT - self.kept);
        bytemuck::cast_slice_mut(&mut self.room)[self.kept..][..count]
            .copy_from_slice(&draws[..count]);
        self.kept += count;
    }

    /// The draws in increasing order.
    pub fn sorted(&mut self) -> &[f64] {
        let draws: &mut [f64] = &mut bytemuck::cast_slice_mut(&mut self.room)[..self.kept];
        if self.sorted < self.kept {
            sort(&mut draws[self.sorted..]);
            if self.sorted > 0 {
                // The stable sort sees two runs, and merges them.
                draws.sort_by(f64::total_cmp);
            }
            self.sorted = self.kept;
        }
        draws
    }
}

/// A rising map from the line to buckets, which spreads draws about evenly whatever their tails.
#[derive(Clone, Copy)]
pub(super) struct Squeeze {
    centre: f64,
    inverse_scale: f64,
}

impl Squeeze {
    /// Places the buckets by the quartiles of about `pilot_size` of the draws.
    pub(super) fn suiting(draws: &[f64], pilot_size: usize) -> Self {
        let stride = (draws.len() / pilot_size).max(1);
        let mut pilot: Vec<f64> = draws.iter().step_by(stride).copied().collect();
        pilot.sort_by(f64::total_cmp);
        let scale = quantile(&pilot, 0.75) - quantile(&pilot, 0.25);
        Self {
            centre: quantile(&pilot, 0.5),
            inverse_scale: if scale.is_normal() { scale.recip() } else { 1.0 },
        }
    }

    /// Sets `out` to the bucket of each draw, among `count`.
    pub(super) fn apply(self, draws: &[f64], count: usize, out: &mut [u64]) {
        bucket_numbers(draws, self.centre, self.inverse_scale, count as f64, out);
    }
}

/// Finite draws, counted in buckets of increasing value. Quantiles and tests of fit need the order
/// within only a few buckets, which is several times quicker than sorting a million draws.
pub struct Buckets<'a> {
    draws: &'a [f64],
    squeeze: Squeeze,
    /// The number of draws below each bucket, and then in all.
    starts: Vec<usize>,
    /// The least draw of each bucket.
    minima: Vec<f64>,
    /// The sorted draws of the buckets that have been asked for. An empty list is yet to be filled.
    contents: FxHashMap<usize, Vec<f64>>,
}

vectorized! {
    /// Squeezes the line into `count` buckets. Every operation is monotone, rounding included.
    fn bucket_numbers(draws: &[f64], centre: f64, inverse_scale: f64, count: f64, out: &mut [u64]) {
        // Adding 2^52 rounds to a whole number, and leaves it in the low bits.
        const ROUNDER: f64 = (1u64 << 52) as f64;
        let half = (count - 1.0) / 2.0;
        for (out, &x) in out.iter_mut().zip(draws) {
            let z = (x - centre) * inverse_scale;
            let squeezed = (1.0 - 1.0 / (1.0 + z.abs())).copysign(z);
            *out = (squeezed.mul_add(half, half) + ROUNDER).to_bits() & u64::from(u32::MAX);
        }
    }
}

impl<'a> Buckets<'a> {
    pub fn new(draws: &'a [f64]) -> Self {
        let count = draws.len().clamp(1, MAX_BUCKETS);
        let mut buckets = Self {
            draws,
            squeeze: Squeeze::suiting(draws, PILOT_DRAWS),
            starts: vec![0; count + 1],
            minima: Vec::new(),
            contents: FxHashMap::default(),
        };
        let mut cells = vec![(0, f64::INFINITY); count];
        buckets.visit(|bucket, draw| {
            let (size, least) = &mut cells[bucket];
            *size += 1;
            *least = if draw < *least { draw } else { *least };
        });
        for (bucket, (size, least)) in cells.into_iter().enumerate() {
            buckets.starts[bucket + 1] = buckets.starts[bucket] + size;
            buckets.minima.push(least);
        }
        buckets
    }

    fn visit(&self, mut visit: impl FnMut(usize, f64)) {
        let count = self.starts.len() - 1;
        let mut numbers = [0; CHUNK];
        for draws in self.draws.chunks(CHUNK) {
            self.squeeze.apply(draws, count, &mut numbers);
            draws.iter().zip(&numbers).for_each(|(&draw, &bucket)| visit(bucket as usize, draw));
        }
    }

    /// The number of draws.
    pub fn total(&self) -> usize {
        self.draws.len()
    }

    /// Each bucket that has draws: their ranks from 0, and the least of them.
    pub fn occupied(&self) -> impl Iterator<Item = (Range<usize>, f64)> {
        let ranks = self.starts.array_windows().map(|&[start, end]| start..end);
        ranks.zip(self.minima.iter().copied()).filter(|(ranks, _)| !ranks.is_empty())
    }

    fn bucket_of(&self, rank: usize) -> usize {
        self.starts.partition_point(|&start| start <= rank) - 1
    }

    /// Asks for the buckets that hold `ranks` to be sorted by the next pass over the draws.
    fn want(&mut self, ranks: &[usize]) {
        for &rank in ranks {
            let bucket = self.bucket_of(rank);
            self.contents.entry(bucket).or_default();
        }
    }

    /// Lets a later call for these quantiles share its pass over the draws with an earlier one.
    pub fn expect_quantiles(&mut self, shares: &[f64]) {
        if !self.draws.is_empty() {
            self.want(&Vec::from_iter(shares.iter().map(|&share| rank(share, self.total()))));
        }
    }

    /// For each of `ranks`, the bucket that holds it: the rank of its first draw, and its draws in
    /// increasing order.
    pub fn sorted_around(&mut self, ranks: &[usize]) -> Vec<(usize, &[f64])> {
        self.want(ranks);
        let mut contents = std::mem::take(&mut self.contents);
        let mut is_missing = vec![false; self.minima.len()];
        contents.iter().for_each(|(&bucket, draws)| is_missing[bucket] = draws.is_empty());
        if is_missing.contains(&true) {
            self.visit(|bucket, draw| {
                if is_missing[bucket] {
                    contents.entry(bucket).or_default().push(draw);
                }
            });
            contents.values_mut().for_each(|draws| draws.sort_unstable_by(f64::total_cmp));
        }
        self.contents = contents;
        let buckets = ranks.iter().map(|&rank| self.bucket_of(rank));
        buckets.map(|bucket| (self.starts[bucket], &*self.contents[&bucket])).collect()
    }

    /// The same as [`quantile`] gives for each share.
    pub fn quantiles<const N: usize>(&mut self, shares: [f64; N]) -> [f64; N] {
        if self.draws.is_empty() {
            return [f64::NAN; N];
        }
        let ranks = shares.map(|share| rank(share, self.total()));
        let buckets = self.sorted_around(&ranks);
        std::array::from_fn(|i| buckets[i].1[ranks[i] - buckets[i].0])
    }
}

/// The rank, from 0, of the least draw with at least `share` of the draws at or below it.
fn rank(share: f64, count: usize) -> usize {
    ((share * count as f64).ceil() as usize).saturating_sub(1)
}

/// Sorts as integers that have the doubles' order, which saves work in every comparison.
pub(super) fn sort(draws: &mut [f64]) {
    let flip_negatives = |draws: &mut [f64]| {
        for draw in draws {
            let bits = draw.to_bits();
            *draw = f64::from_bits(bits ^ ((bits.cast_signed() >> 63).cast_unsigned() >> 1));
        }
    };
    let key = |draw: &f64| draw.to_bits().cast_signed();
    flip_negatives(draws);
    // The standard sort is the quicker on few threads.
    if draws.len() > FEWEST_IN_PARALLEL && rayon::current_num_threads() > 2 {
        draws.par_sort_unstable_by_key(key)
    } else {
        draws.sort_unstable_by_key(key)
    }
    flip_negatives(draws);
}

/// The least draw with at least this share of the draws at or below it; NaN if there are none.
pub fn quantile(sorted: &[f64], share: f64) -> f64 {
    sorted.get(rank(share, sorted.len())).copied().unwrap_or(f64::NAN)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn buckets_give_the_quantiles_of_a_full_sort(
            draws in prop::collection::vec(
                prop_oneof![-3.0..3.0, Just(1.0), prop::num::f64::NORMAL], 1..600),
        ) {
            let shares = [0.0, 0.05, 0.5, 0.95, 1.0];
            let mut sorted = draws.clone();
            sorted.sort_by(f64::total_cmp);
            let expected = shares.map(|share| quantile(&sorted, share));
            prop_assert_eq!(Buckets::new(&draws).quantiles(shares), expected);
        }
    }
}
