//! The kept draws of every quantity, in bounded memory, and their summaries.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::populations::Populations;
use super::sampler::Draws;
use crate::stats::chains::{ChainSummary, Chains};

/// The draws that are kept whole over all quantities, and the bounds on one quantity's share.
const CAPACITY: usize = 1 << 23;
const SHARE: [usize; 2] = [1 << 12, 1 << 19];
/// Iterations wait in a buffer, so that each chain is handed several draws at once.
const BUFFERED: usize = 16;

pub struct Tally {
    quantities: Vec<Chains>,
    chains: usize,
    /// The waiting draws: by quantity, then by chain, then by iteration.
    buffer: Vec<f64>,
    buffered: usize,
    capacity: usize,
    /// The draws since memory was last brought within the capacity.
    loose: usize,
    /// The sums over populations, if the draws come from tempering.
    pub populations: Option<Populations>,
    pub draws: u64,
    /// The iterations, or the populations.
    pub batches: u64,
    pub divergences: u64,
    acceptance_sum: f64,
    /// The summaries that have been asked for, the batches that they cover, and whether they have
    /// pictures.
    summaries: Vec<OnceLock<ChainSummary>>,
    summarised: u64,
    with_pictures: bool,
}

impl Tally {
    pub fn new(quantities: usize, chains: usize) -> Self {
        let capacity = (CAPACITY / quantities).clamp(SHARE[0], SHARE[1]);
        Self {
            quantities: vec![Chains::new(capacity, false); quantities],
            chains,
            buffer: Vec::new(),
            buffered: 0,
            capacity,
            loose: 0,
            populations: None,
            draws: 0,
            batches: 0,
            divergences: 0,
            acceptance_sum: 0.0,
            summaries: Vec::new(),
            summarised: 0,
            with_pictures: false,
        }
    }

    pub fn push(&mut self, draws: &Draws) {
        let values = &draws.values;
        match draws.log_weight {
            Some(log_weight) => self.push_population(draws, log_weight),
            None => {
                self.buffer.resize(self.quantities.len() * self.chains * BUFFERED, 0.0);
                for (quantity, buffer) in
                    self.buffer.chunks_exact_mut(self.chains * BUFFERED).enumerate()
                {
                    let slots = buffer.iter_mut().skip(self.buffered).step_by(BUFFERED);
                    slots.zip(values.row(quantity)).for_each(|(slot, value)| *slot = *value);
                }
                self.buffered += 1;
            }
        }
        self.draws += values.columns() as u64;
        self.batches += 1;
        self.divergences += draws.divergences;
        self.acceptance_sum += draws.outcome.acceptance;
        self.loose += values.columns();
        let is_due = self.loose >= Chains::compaction_interval(self.capacity);
        if self.buffered == BUFFERED || is_due {
            self.flush();
        }
        if is_due {
            self.quantities.iter_mut().for_each(Chains::compact);
            self.loose = 0;
        }
    }

    fn push_population(&mut self, draws: &Draws, log_weight: f64) {
        if self.populations.is_none() {
            self.quantities.fill(Chains::new(self.capacity, true).unordered());
        }
        self.populations.get_or_insert_default().push(&draws.values, log_weight);
        let log_weights = vec![log_weight; draws.values.columns()];
        for (row, quantity) in self.quantities.iter_mut().enumerate().take(draws.values.rows()) {
            quantity.push(0, draws.values.row(row), &log_weights);
        }
    }

    fn flush(&mut self) {
        let count = std::mem::take(&mut self.buffered);
        let buffers = self.buffer.chunks_exact(self.chains * BUFFERED).filter(|_| count > 0);
        for (quantity, buffer) in self.quantities.iter_mut().zip(buffers) {
            for (chain, draws) in buffer.chunks_exact(BUFFERED).enumerate() {
                quantity.push(chain, &draws[..count], &[]);
            }
        }
    }

    pub fn acceptance(&self) -> f64 {
        self.acceptance_sum / self.batches as f64
    }

    /// For each quantity, the lesser of the ESS of its mean and of its variance.
    pub fn moment_ess(&mut self) -> Vec<f64> {
        self.flush();
        match &self.populations {
            Some(populations) => (0..self.quantities.len()).map(|k| populations.ess(k)).collect(),
            None => self.quantities.par_iter().map(Chains::moment_ess).collect(),
        }
    }

    /// Forgets the summaries, unless they are up to date and have the pictures that are wanted.
    fn refresh(&mut self, with_pictures: bool) {
        let lacks_pictures = with_pictures && !self.with_pictures;
        if self.summaries.is_empty() || self.summarised != self.batches || lacks_pictures {
            self.flush();
            self.summaries = vec![OnceLock::new(); self.quantities.len()];
            self.summarised = self.batches;
            self.with_pictures = with_pictures;
        }
    }

    fn summary(&self, quantity: usize) -> &ChainSummary {
        self.summaries[quantity].get_or_init(|| {
            let mut summary = self.quantities[quantity].summary(self.with_pictures);
            self.populations.iter().for_each(|each| each.correct(quantity, &mut summary));
            summary
        })
    }

    pub fn summaries(&mut self, with_pictures: bool) -> Vec<ChainSummary> {
        self.refresh(with_pictures);
        let quantities = (0..self.quantities.len()).into_par_iter();
        quantities.map(|quantity| self.summary(quantity).clone()).collect()
    }

    /// The first `finding` about the quantities in this `order`. Those after it are not summarised.
    pub fn first_finding(
        &mut self,
        order: &[usize],
        with_pictures: bool,
        finding: impl Fn(&ChainSummary) -> Option<f64> + Sync,
    ) -> Option<f64> {
        self.refresh(with_pictures);
        order.par_iter().find_map_first(|&quantity| finding(self.summary(quantity)))
    }
}
