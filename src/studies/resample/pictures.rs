//! The draw in progress, as data for the explorer's pictures.

use super::population::Population;
use super::tally::SchemeSums;
use crate::stats::histogram::Histogram;

/// The picture of the cumulative weights shows this many entries.
pub const RUNGS_SHOWN: usize = 24;
const BINS: usize = 32;

/// Where one uniform fell.
#[derive(Clone, Copy, Debug)]
pub struct Landing {
    /// Its place in the draw, from 0.
    pub number: u32,
    /// Its height on the cumulative weights, from 0 to 1.
    pub share: f64,
    pub entry: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Pictures {
    /// The cumulative weights of the first entries, from 0: for the residual scheme, of the
    /// remainders.
    pub cumulative: Vec<f64>,
    /// How many uniforms land on them in a draw.
    pub uniforms: u32,
    /// Those that have landed so far.
    pub landings: Vec<Landing>,
    /// The offspring of the first entries: so far, if every landing is shown, else in all.
    pub counts: Vec<u32>,
    /// The values, or else the entries' numbers: by weight, and by offspring.
    pub before: Histogram,
    pub after: Histogram,
}

impl Pictures {
    /// The latest draw after `revealed` of its offspring, those that are kept outright first.
    pub(super) fn of(
        population: &Population,
        tally: &SchemeSums,
        revealed: u32,
        listed: usize,
    ) -> Self {
        let target = tally.resampler.target();
        let landed = revealed.saturating_sub(population.ladder.height() - target.height());
        let (landings, pending): (Vec<_>, Vec<_>) =
            tally.landings.iter().partition(|landing| landing.number < landed);
        let mut counts: Vec<u32> = tally.latest.iter().take(listed).copied().collect();
        if tally.thinning == 1 && target.entries() <= RUNGS_SHOWN {
            pending.iter().for_each(|landing: &Landing| counts[landing.entry] -= 1);
        }
        let before = population.histogram.clone();
        let mut after = Histogram::new(before.low, before.high, before.counts.len());
        for (entry, &count) in counts.iter().chain(&tally.latest[counts.len()..]).enumerate() {
            after.add(value(population.values.as_deref(), entry), f64::from(count));
        }
        let rungs = 0..=RUNGS_SHOWN.min(target.entries());
        let cumulative = rungs.map(|entry| target.share_below(entry)).collect();
        Self { cumulative, uniforms: target.height(), landings, counts, before, after }
    }
}

fn value(values: Option<&[f64]>, entry: usize) -> f64 {
    values.map_or(entry as f64 + 1.0, |values| values[entry])
}

/// The weighted histogram, in bins that suit the values at evenly spaced shares of the weight.
pub(super) fn histogram(shares: &[f64], values: Option<&[f64]>) -> Histogram {
    let mut typical = Vec::new();
    let mut total = 0.0;
    for (entry, share) in shares.iter().enumerate() {
        total += share;
        typical.resize((1000.0 * total).ceil() as usize, value(values, entry));
    }
    let mut histogram = Histogram::suiting(&typical, BINS);
    shares
        .iter()
        .enumerate()
        .for_each(|(entry, &share)| histogram.add(value(values, entry), share));
    histogram
}
