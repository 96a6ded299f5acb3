//! Chains that jump between separate modes (Pompe, Holmes and Łatuszyński, 2020).
//!
//! Each mode has a centre and a kernel of its own. A chain carries the label of one, drawn from a
//! mixture of Student's t around the centres. It moves by that mode's kernel, and then proposes to
//! jump to the matching point of another mode. Every move is exact whatever the mixture, so the
//! share of the draws in a mode estimates its true weight.

use super::engine::{Engine, States};
use super::kernel::{Ending, Kernel, Outcome, Scratch};
use super::matrix::Matrix;
use super::metric::Metric;
use super::warmup::Warmup;
use crate::error::Result;
use crate::stats::logs::{log_mean_exp, max_of};

/// The degrees of freedom of the t's. Their heavy tails give any point a sensible label.
const DEGREES: f64 = 7.0;
/// This share of jumps picks its mode evenly, and the rest by weight.
const EVEN_SHARE: f64 = 0.3;
/// A light mode that matters to a mean must be visited about this many times.
const LEAST_VISITS: f64 = 50.0;
/// It matters if it adds this share to a variance.
const NOTICEABLE: f64 = 0.01;

struct Component {
    kernel: Kernel,
    centre: Vec<f64>,
    weight: f64,
    log_determinant: f64,
}

impl Component {
    fn metric(&self) -> &Metric {
        &self.kernel.blocks[0].metric
    }

    fn whitened(&self, position: &Matrix) -> Matrix {
        let mut offsets = position.clone();
        offsets.shift_rows(-1.0, &self.centre);
        self.metric().whitened(&offsets)
    }

    fn log_densities(&self, position: &Matrix) -> Vec<f64> {
        let whitened = self.whitened(position);
        let power = 0.5 * (DEGREES + position.rows() as f64);
        let height = libm::log(self.weight) - self.log_determinant;
        let squares = whitened.column_dots(&whitened);
        squares.iter().map(|square| height - power * libm::log1p(square / DEGREES)).collect()
    }
}

pub struct Mixture {
    components: Vec<Component>,
    /// The log probability with which a jump picks each mode.
    log_choices: Vec<f64>,
}

impl Mixture {
    /// The mixture of modes whose chains have been warmed up, and chains spread over them by weight.
    pub fn new(warmups: &[Warmup], engine: &mut Engine) -> (Self, States) {
        let log_determinant = |warmup: &Warmup| warmup.kernel.blocks[0].metric.log_determinant();
        let log_masses = Vec::from_iter(
            warmups.iter().map(|each| each.mean_log_density + log_determinant(each)),
        );
        let count = warmups.len() as f64;
        let component = |(warmup, log_mass): (&Warmup, &f64)| Component {
            kernel: warmup.kernel.clone(),
            centre: warmup.centre.clone(),
            weight: (libm::exp(log_mass - log_mean_exp(&log_masses)) / count)
                .max(f64::MIN_POSITIVE),
            log_determinant: log_determinant(warmup),
        };
        let components = Vec::from_iter(warmups.iter().zip(&log_masses).map(component));
        let choice =
            |each: &Component| libm::log((1.0 - EVEN_SHARE) * each.weight + EVEN_SHARE / count);
        let log_choices = components.iter().map(choice).collect();
        let mut states = warmups[0].states.clone();
        for chain in 0..states.count() {
            states.copy_chain(chain, &warmups[engine.choose(&log_masses)].states, chain);
        }
        (Self { components, log_choices }, states)
    }

    pub fn modes(&self) -> usize {
        self.components.len()
    }

    /// The kernel of the first mode.
    pub fn kernel(&self) -> &Kernel {
        &self.components[0].kernel
    }

    /// The draws that it takes to see enough of each mode that is light but far away.
    pub fn least_draws(&self) -> f64 {
        let needed = |component: &Component| {
            let centre = Matrix::of_columns(component.centre.len(), &[&component.centre]);
            let offset = self.components[0].whitened(&centre);
            let matters = component.weight * offset.column_dots(&offset)[0] > NOTICEABLE;
            if matters { LEAST_VISITS / component.weight } else { 0.0 }
        };
        max_of(&Vec::from_iter(self.components.iter().map(needed)))
    }

    /// For each column of `position`, the log probability of each label.
    fn log_labels(&self, position: &Matrix) -> Vec<Vec<f64>> {
        let densities =
            Vec::from_iter(self.components.iter().map(|each| each.log_densities(position)));
        let normalised = |chain: usize| {
            let logs = Vec::from_iter(densities.iter().map(|logs| logs[chain]));
            let total = log_mean_exp(&logs) + libm::log(logs.len() as f64);
            logs.iter().map(|log| log - total).collect()
        };
        (0..position.columns()).map(normalised).collect()
    }

    pub fn transition(
        &self,
        engine: &mut Engine,
        states: &mut States,
        scratch: &mut Scratch,
        outcome: &mut Outcome,
    ) -> Result<()> {
        let mut log_labels = self.log_labels(&states.position);
        let labels = Vec::from_iter(log_labels.iter().map(|logs| engine.choose(logs)));
        let mut moved = states.clone();
        outcome.endings.resize(labels.len(), Ending::Accepted);
        outcome.acceptance = 0.0;
        for (label, component) in self.components.iter().enumerate() {
            let chains = Vec::from_iter((0..labels.len()).filter(|&chain| labels[chain] == label));
            let Some(&first) = chains.first() else { continue };
            let mut group = states.select(&chains);
            let mut own =
                Outcome { path: outcome.path.take_if(|_| first == 0), ..Outcome::default() };
            component.kernel.transition(engine, &mut group, scratch, &mut own)?;
            outcome.path = own.path.or(outcome.path.take());
            outcome.acceptance += own.acceptance * chains.len() as f64 / labels.len() as f64;
            for (column, &chain) in chains.iter().enumerate() {
                moved.copy_chain(chain, &group, column);
                outcome.endings[chain] = own.endings[column];
            }
        }
        // The kernels are reversible for the posterior, so only the label's probability is left.
        for (chain, after) in self.log_labels(&moved.position).into_iter().enumerate() {
            let label = labels[chain];
            if libm::log(engine.stream.uniform()) < after[label] - log_labels[chain][label] {
                states.copy_chain(chain, &moved, chain);
                log_labels[chain] = after;
            } else {
                outcome.endings[chain] = Ending::Rejected;
            }
        }
        self.jump(engine, states, &labels, &log_labels)
    }

    fn jump(
        &self,
        engine: &mut Engine,
        states: &mut States,
        labels: &[usize],
        log_labels: &[Vec<f64>],
    ) -> Result<()> {
        let targets = Vec::from_iter(labels.iter().map(|_| engine.choose(&self.log_choices)));
        let gather = |parts: Vec<Matrix>, sources: &[usize]| {
            Matrix::from_fn(parts[0].rows(), sources.len(), |row, chain| {
                parts[sources[chain]].row(row)[chain]
            })
        };
        let whitened = gather(
            self.components.iter().map(|each| each.whitened(&states.position)).collect(),
            labels,
        );
        let image = |component: &Component| {
            let mut image = component.metric().stretched(&whitened);
            image.shift_rows(1.0, &component.centre);
            image
        };
        let proposal =
            engine.states(gather(self.components.iter().map(image).collect(), &targets))?;
        let log_weight = |log_density: f64, log_labels: &[f64], label: usize| {
            log_density + log_labels[label] + self.components[label].log_determinant
                - self.log_choices[label]
        };
        for (chain, proposed_labels) in self.log_labels(&proposal.position).iter().enumerate() {
            let log_ratio =
                log_weight(proposal.log_density[chain], proposed_labels, targets[chain])
                    - log_weight(states.log_density[chain], &log_labels[chain], labels[chain]);
            if targets[chain] != labels[chain] && libm::log(engine.stream.uniform()) < log_ratio {
                states.copy_chain(chain, &proposal, chain);
            }
        }
        Ok(())
    }
}
