//! The draw in progress, as data for the explorer's pictures.

pub use crate::methods::resampling::{ENTRIES_TRACED as RUNGS_SHOWN, Landing};
use crate::methods::resampling::{Population, SchemeSums};
use crate::stats::histogram::Histogram;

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
        sums: &SchemeSums,
        revealed: u32,
        listed: usize,
    ) -> Self {
        let target = sums.resampler.target();
        let landed = revealed.saturating_sub(population.cumulative.total() - target.total());
        let (landings, pending): (Vec<_>, Vec<_>) =
            sums.landings.iter().partition(|landing| landing.number < landed);
        let mut counts: Vec<u32> = sums.latest.iter().take(listed).copied().collect();
        if sums.thinning == 1 && target.entries() <= RUNGS_SHOWN {
            pending.iter().for_each(|landing: &Landing| counts[landing.entry] -= 1);
        }
        let before = population.histogram.clone();
        let mut after = Histogram::new(before.low, before.high, before.counts.len());
        for (entry, &count) in counts.iter().chain(&sums.latest[counts.len()..]).enumerate() {
            after.add(population.value(entry), f64::from(count));
        }
        let entries = 0..=RUNGS_SHOWN.min(target.entries());
        let cumulative = entries.map(|entry| target.share_below(entry)).collect();
        Self { cumulative, uniforms: target.total(), landings, counts, before, after }
    }
}
