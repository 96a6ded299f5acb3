//! The proposal: a mixture of Gaussians in normal scores, each with wider copies for tails.
//!
//! The first component is the declared distribution itself, which bounds every weight
//! (Hesterberg, 1995). One uniform picks a kernel from a table whose length is a power of two, so
//! that each kernel gets a whole, evenly spread stretch of Sobol's points.

use std::ops::Range;
use std::sync::Arc;

use super::transport::Transport;
use crate::math::kernels;
use crate::methods::estimator::{Block, ScoreMap};
use crate::methods::search::{Gaussian, add_scaled};
use crate::model::BLOCK;
use crate::stats::logs::log_sum_exp_columns;

/// A component's kernels: its Gaussian, two wider copies, and its twin.
pub const KERNELS: usize = 4;
const TWIN: usize = 3;
/// The first copy's log width is this over the root of the dimension, which leaves its shell of
/// draws overlapping the Gaussian's, and at most the second constant. The second copy's is the
/// third constant times that.
const WIDENING: f64 = 1.1;
const MAX_WIDENING: f64 = 0.6;
const OUTER_WIDENING: f64 = 2.5;
/// The table has at least this many slots, and this many for each kernel.
const MIN_SLOTS: usize = 64;
const SLOTS_PER_KERNEL: usize = 8;
/// A formula may overflow or cancel far out in a tail, where only this proposal ever goes. Such a
/// point counts as zero if the declared distribution is a thousand times thinner there.
const NEGLIGIBLE_LOG_WEIGHT: f64 = -7.0;

#[derive(Clone)]
pub struct Component {
    pub core: Gaussian,
    /// What takes the place of the core, where that fits the mass badly.
    pub transport: Option<Arc<Transport>>,
    /// The same, but nowhere narrower than the declared distribution. Beyond the boundary of an
    /// event the mass falls off exponentially, which no narrow Gaussian can follow.
    pub twin: Option<Gaussian>,
    /// Each kernel's share of all the draws.
    pub shares: [f64; KERNELS],
}

#[derive(Clone)]
pub struct Mixture {
    components: Vec<Component>,
    /// The kernel of each slot, numbered through the components.
    slots: Vec<usize>,
    log_widths: [f64; KERNELS],
    /// See [`ScoreMap::error_floor`].
    pub error_floor: f64,
}

vectorized! {
    fn scale_and_shift(values: &mut [f64], factor: f64, shift: f64) {
        values.iter_mut().for_each(|value| *value = *value * factor + shift);
    }

    fn find_slots(uniforms: &[f64; BLOCK], count: u32, slots: &mut [u32; BLOCK]) {
        // Adding 2^52 leaves a whole number in the low bits, and is quicker than a checked cast.
        const WHOLE: f64 = (1u64 << 52) as f64;
        for (slot, uniform) in slots.iter_mut().zip(uniforms) {
            *slot = (((uniform * f64::from(count)).floor() + WHOLE).to_bits() as u32).min(count - 1);
        }
    }

    fn gather(from: &[f64; BLOCK], order: &[u8; BLOCK], to: &mut [f64; BLOCK]) {
        to.iter_mut().zip(order).for_each(|(to, &lane)| *to = from[usize::from(lane)]);
    }
}

impl Mixture {
    /// The first component must be the standard normal. The shares need not add up to 1.
    pub fn new(mut components: Vec<Component>) -> Self {
        let shares: Vec<f64> = components.iter().flat_map(|component| component.shares).collect();
        let used = shares.iter().filter(|&&share| share > 0.0).count();
        let length = (SLOTS_PER_KERNEL * used).max(MIN_SLOTS).next_power_of_two();
        // Every kernel in use has a slot. The others are dealt by rounding the running total.
        let total: f64 = shares.iter().sum();
        let extra = |share: &f64| (share / total * length as f64 - 1.0).max(0.0);
        let spare = (length - used) as f64 / shares.iter().map(extra).sum::<f64>();
        let mut slots = Vec::new();
        let mut owed = 0.0;
        for (kernel, share) in shares.iter().enumerate().filter(|(_, share)| **share > 0.0) {
            owed += 1.0 + extra(share) * spare;
            let count = (owed.round() as usize).saturating_sub(slots.len()).max(1);
            slots.extend(std::iter::repeat_n(kernel, count));
        }
        components.iter_mut().for_each(|component| component.shares = [0.0; KERNELS]);
        for kernel in &slots {
            components[kernel / KERNELS].shares[kernel % KERNELS] += 1.0 / slots.len() as f64;
        }
        let dimensions = components[0].core.dimensions() as f64;
        let widening = (WIDENING / dimensions.sqrt()).min(MAX_WIDENING);
        let log_widths = [0.0, widening, OUTER_WIDENING * widening, 0.0];
        Self { components, slots, log_widths, error_floor: 0.0 }
    }

    pub fn components(&self) -> &[Component] {
        &self.components
    }

    fn dimensions(&self) -> usize {
        self.components[0].core.dimensions()
    }

    /// The numbers and shares of the kernels in use, in order.
    pub fn kernels(&self) -> impl Iterator<Item = (usize, f64)> {
        let shares = self.components.iter().flat_map(|component| component.shares);
        shares.enumerate().filter(|(_, share)| *share > 0.0)
    }

    /// For each of [`Mixture::kernels`], the log of its share times its density at the points
    /// `range` of `scores`. Like every density here, it leaves out the factor (2π)^(−d/2).
    pub fn terms<C: AsRef<[f64]>>(&self, scores: &[C], range: Range<usize>) -> Vec<Vec<f64>> {
        let mut terms = Vec::new();
        for Component { core, transport, twin, shares } in &self.components {
            let [distances, log_stretches] = match transport {
                Some(map) => map.distances(scores, range.clone()),
                None => [core.distances(scores, range.clone()), Vec::new()],
            };
            for (kernel, &share) in shares.iter().enumerate().filter(|(_, share)| **share > 0.0) {
                let (mut term, log_volume) = match twin {
                    Some(twin) if kernel == TWIN => {
                        (twin.distances(scores, range.clone()), twin.log_volume())
                    }
                    _ if transport.is_some() => (distances.clone(), 0.0),
                    _ => (distances.clone(), core.log_volume()),
                };
                let log_width = self.log_widths[kernel];
                let log_volume = log_volume + scores.len() as f64 * log_width;
                scale_and_shift(
                    &mut term,
                    -0.5 * libm::exp(-2.0 * log_width),
                    libm::log(share) - log_volume,
                );
                if transport.is_some() && kernel != TWIN {
                    add_scaled(&mut term, -1.0, &log_stretches);
                }
                terms.push(term);
            }
        }
        terms
    }

    /// The log of its density over the declared distribution's, at each point of `scores`.
    pub fn log_gains(&self, scores: &[Vec<f64>]) -> Vec<f64> {
        let mut logs = log_sum_exp_columns(&self.terms(scores, 0..scores[0].len()));
        add_scaled(&mut logs, -1.0, &self.components[0].core.log_densities(scores));
        logs
    }

    /// Turns uniforms into draws. The first of `uniforms` picks the kernel.
    pub fn draw(&self, length: usize, uniforms: &[Block], scores: &mut [Block]) {
        let mut chosen = [0; BLOCK];
        find_slots(&uniforms[0], self.slots.len() as u32, &mut chosen);
        // Each lane's rank among those of its kernel, and then its place among all.
        let mut places = [0; BLOCK];
        let mut starts = vec![0; self.components.len() * KERNELS + 1];
        for (chosen, rank) in chosen[..length].iter_mut().zip(&mut places) {
            let kernel = self.slots[*chosen as usize];
            *chosen = kernel as u32;
            *rank = starts[kernel + 1] as u8;
            starts[kernel + 1] += 1;
        }
        (1..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let mut order = [0; BLOCK];
        for (lane, (&kernel, place)) in chosen[..length].iter().zip(&mut places).enumerate() {
            *place += starts[kernel as usize] as u8;
            order[usize::from(*place)] = lane as u8;
        }
        let mut sorted = [0.5; BLOCK];
        for (from, to) in uniforms[1..].iter().zip(scores.iter_mut()) {
            gather(from, &order, &mut sorted);
            kernels::normal_quantile(&sorted[..length], &mut to[..length]);
        }
        for (component, starts) in
            self.components.iter().zip(starts.windows(KERNELS + 1).step_by(KERNELS))
        {
            for kernel in (1..TWIN).filter(|&kernel| starts[kernel] < starts[kernel + 1]) {
                let width = libm::exp(self.log_widths[kernel]);
                for column in scores.iter_mut() {
                    scale_and_shift(&mut column[starts[kernel]..starts[kernel + 1]], width, 0.0);
                }
            }
            match &component.transport {
                Some(map) => map.colour(scores, starts[0]..starts[TWIN]),
                None => component.core.colour(scores, starts[0]..starts[TWIN]),
            }
            component
                .twin
                .as_ref()
                .unwrap_or(&component.core)
                .colour(scores, starts[TWIN]..starts[KERNELS]);
        }
        // A lane says which replicate its point belongs to, so each draw goes back to its own.
        for column in scores {
            gather(column, &places, &mut sorted);
            *column = sorted;
        }
    }
}

impl ScoreMap for Mixture {
    fn uniforms(&self) -> usize {
        self.dimensions() + 1
    }

    fn scores(&self) -> usize {
        self.dimensions()
    }

    fn is_weighted(&self) -> bool {
        true
    }

    fn apply(
        &self,
        length: usize,
        uniforms: &mut [Block],
        scores: &mut [Block],
        log_weights: &mut Block,
    ) {
        self.draw(length, uniforms, scores);
        let terms = self.terms(scores, 0..length);
        let log_weights = &mut log_weights[..length];
        log_weights.copy_from_slice(&terms[0]);
        scale_and_shift(log_weights, 1.0, -libm::log(self.components[0].shares[0]));
        add_scaled(log_weights, -1.0, &log_sum_exp_columns(&terms));
    }

    fn error_floor(&self) -> f64 {
        self.error_floor
    }

    fn negligible_log_weight(&self) -> f64 {
        NEGLIGIBLE_LOG_WEIGHT
    }
}
