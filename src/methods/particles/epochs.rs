//! Weights for the filters that forget the distant past, so that a series may be of any length.
//!
//! The variance of a filter's log likelihood grows with the steps, so on a long series one filter
//! would take all the weight. But in most models a filter forgets its old errors. Time is then cut
//! into epochs, and a filter is weighted by its likelihood over the present epoch and the one before.
//! The log likelihood is the sum of each epoch's, given the one before it. The filters never
//! interact, so the jackknife over them still holds.

use super::combine::Likelihoods;
use super::summary::Summary;
use crate::stats::moments::{dot, mean};

/// An epoch ends once it has this many steps, and the filters' log likelihoods over it have this
/// variance. Two such epochs leave most of the filters in effect.
const MIN_STEPS: u64 = 50;
const MIN_VARIANCE: f64 = 0.1;
/// Whole likelihoods are used until this many epochs have passed. They are even enough until then,
/// and fewer epochs could not show that the filters forget.
const MIN_EPOCHS: u32 = 8;
/// The correlation of two epochs cannot be judged from fewer filters.
const MIN_FILTERS: usize = 16;
/// With a greater mean variance over an epoch, the weights are too uneven even so.
const MAX_VARIANCE: f64 = 0.8;
/// The squared correlation between the errors of successive epochs has a mean of 1/(filters − 1) if
/// the filters forget. It may be this multiple of that, plus a margin for chance over the root of
/// the number of epochs.
const CORRELATION_ALLOWED: f64 = 2.0;
const CORRELATION_MARGIN: f64 = 4.0;
/// The steps between probes of the state. Several fall within the first epochs, and they take under
/// a hundredth of the time.
pub const PROBE_PERIOD: u64 = 100;

pub struct Epochs {
    /// Each filter's log likelihood at the start of the previous epoch, and of the present one.
    previous: Vec<f64>,
    present: Vec<f64>,
    /// The step before the present epoch's first.
    start: u64,
    ended: u32,
    /// What the epochs before the previous one add to the log likelihood: with each filter left
    /// out, and then with all of them.
    offsets: Vec<f64>,
    /// Sums over the epochs that have ended.
    variances: f64,
    squared_correlations: f64,
    probes: u32,
    /// For each number that is probed, the sum over the probes of its share between the filters.
    shares_between: Vec<f64>,
}

fn differences(later: &[f64], earlier: &[f64]) -> Vec<f64> {
    later.iter().zip(earlier).map(|(later, earlier)| later - earlier).collect()
}

fn centred(mut values: Vec<f64>) -> Vec<f64> {
    let centre = mean(&values);
    values.iter_mut().for_each(|value| *value -= centre);
    values
}

impl Epochs {
    pub fn new(filters: usize) -> Self {
        Self {
            previous: vec![0.0; filters],
            present: vec![0.0; filters],
            start: 0,
            ended: 0,
            offsets: vec![0.0; filters + 1],
            variances: 0.0,
            squared_correlations: 0.0,
            probes: 0,
            shares_between: Vec::new(),
        }
    }

    /// Hears of the filters' log likelihoods after step `t`.
    pub fn record(&mut self, t: u64, logs: &[f64]) {
        if t < self.start + MIN_STEPS || logs.contains(&f64::NEG_INFINITY) {
            return;
        }
        let errors = centred(differences(logs, &self.present));
        let variance = dot(&errors, &errors) / (logs.len() - 1) as f64;
        if variance < MIN_VARIANCE {
            return;
        }
        if self.ended > 0 {
            let before = centred(differences(&self.present, &self.previous));
            let product = dot(&errors, &before);
            self.squared_correlations +=
                product * product / (dot(&errors, &errors) * dot(&before, &before));
        }
        let both = Likelihoods::new(&differences(logs, &self.previous));
        let last = Likelihoods::new(&differences(logs, &self.present));
        for (index, offset) in self.offsets.iter_mut().enumerate() {
            let left_out = Some(index).filter(|&index| index < logs.len());
            *offset += both.log_mean(left_out) - last.log_mean(left_out);
        }
        self.previous = std::mem::replace(&mut self.present, logs.to_vec());
        self.start = t;
        self.ended += 1;
        self.variances += variance;
    }

    /// Hears of the summaries of the state from each filter that has any.
    pub fn record_probes(&mut self, filters: &[&[Summary]]) {
        let [first, _, ..] = filters else { return };
        self.probes += 1;
        self.shares_between.resize(first.len(), 0.0);
        for (number, total) in self.shares_between.iter_mut().enumerate() {
            // Measured from one filter, equal means leave no rounding to pass for a spread.
            let offsets = filters.iter().map(|each| each[number].mean - first[number].mean);
            let means = centred(offsets.collect());
            let sds = Vec::from_iter(filters.iter().map(|each| each[number].sd));
            let between = dot(&means, &means);
            // A number that is constant or infinite has no share.
            *total += (between / (between + dot(&sds, &sds))).max(0.0);
        }
    }

    /// Whether the epochs so far show that the filters forget, and are short enough to be of use.
    fn is_forgetful(&self) -> bool {
        let pairs = f64::from(self.ended) - 1.0;
        let excess = self.squared_correlations / pairs * (self.present.len() - 1) as f64;
        self.ended >= MIN_EPOCHS
            && self.present.len() >= MIN_FILTERS
            && self.variances <= MAX_VARIANCE * f64::from(self.ended)
            && excess <= CORRELATION_ALLOWED + CORRELATION_MARGIN / pairs.sqrt()
    }

    /// Of the numbers that are probed, the one with the fewest effective particles in a filter, and
    /// their count. That is one over the share of its variance that lies between the filters. There
    /// is none unless the filters are weighted by epochs, since whole likelihoods leave no bias.
    pub fn thinnest(&self, may_forget: bool) -> Option<(usize, f64)> {
        let shares = self.shares_between.iter().enumerate();
        let (number, total) = shares.max_by(|a, b| a.1.total_cmp(b.1))?;
        (may_forget && self.is_forgetful()).then(|| (number, f64::from(self.probes) / total))
    }

    /// The filters' weights, given their log likelihoods. They are whole unless `may_forget`.
    pub fn likelihoods(&self, logs: &[f64], may_forget: bool) -> Likelihoods {
        if may_forget && self.is_forgetful() {
            return Likelihoods::new(&differences(logs, &self.previous))
                .after(self.offsets.clone());
        }
        Likelihoods::new(logs)
    }
}
