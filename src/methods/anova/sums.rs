//! The sums of one replicate. All are of g = (f − centre)/scale.

use super::inputs::{Columns, Swap};
use crate::stats::moments::{dot, sum};

/// Equally likely slices of an input, over which its main effect is averaged.
pub const BINS: usize = 32;

#[derive(Clone, Copy, Debug, Default)]
pub struct Bin {
    pub count: f64,
    pub input: f64,
    pub value: f64,
}

/// The sums for one input.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effect {
    pub first: f64,
    pub total: f64,
    /// Σ(g(Aᵢ)² − g(A)²)/2, whose mean is zero.
    pub control: f64,
}

#[derive(Clone, Debug, Default)]
pub struct ReplicateSums {
    /// Σg, Σg² and Σg⁴, over both A and B.
    pub powers: [f64; 3],
    pub effects: Vec<Effect>,
    /// The interaction of each pair.
    pub pairs: Vec<f64>,
    /// [`BINS`] for each leading input.
    pub bins: Vec<Bin>,
}

impl ReplicateSums {
    /// `values` holds `length` of them for each of `swaps`: none, all, each input, then the pairs.
    pub fn of(values: &[f64], length: usize, swaps: &[Swap]) -> Self {
        let row = |swap: usize| &values[swap * length..][..length];
        let a = row(0);
        let b = row(1);
        let both = &values[..2 * length];
        let squares: Vec<f64> = both.iter().map(|g| g * g).collect();
        let mut effects = Vec::new();
        let mut pairs = Vec::new();
        let mut change = vec![0.0; length];
        for (place, swap) in swaps.iter().enumerate() {
            change.iter_mut().zip(row(place)).zip(a).for_each(|((change, g), a)| *change = g - a);
            match *swap {
                Swap::None | Swap::All => {}
                Swap::One(_) => {
                    let first = dot(b, &change);
                    let total = dot(&change, &change) / 2.0;
                    effects.push(Effect { first, total, control: total + dot(a, &change) });
                }
                Swap::Two(i, j) => {
                    for single in [row(2 + i), row(2 + j)] {
                        change
                            .iter_mut()
                            .zip(single)
                            .zip(a)
                            .for_each(|((change, g), a)| *change -= g - a);
                    }
                    pairs.push(dot(b, &change));
                }
            }
        }
        Self {
            powers: [sum(both), sum(&squares), dot(&squares, &squares)],
            effects,
            pairs,
            bins: Vec::new(),
        }
    }

    /// Sorts one point set's `values` into the bins of the `leading` inputs.
    pub fn bin(&mut self, leading: &[usize], uniforms: &Columns, inputs: &Columns, values: &[f64]) {
        self.bins.resize(leading.len() * BINS, Bin::default());
        for (&input, bins) in leading.iter().zip(self.bins.chunks_mut(BINS)) {
            for ((u, x), g) in uniforms[input].iter().zip(&inputs[input]).zip(values) {
                bins[((u * BINS as f64) as usize).min(BINS - 1)].add(&Bin {
                    count: 1.0,
                    input: *x,
                    value: *g,
                });
            }
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.effects.resize(other.effects.len(), Effect::default());
        self.pairs.resize(other.pairs.len(), 0.0);
        self.bins.resize(other.bins.len(), Bin::default());
        self.powers.iter_mut().zip(other.powers).for_each(|(sum, more)| *sum += more);
        for (effect, more) in self.effects.iter_mut().zip(&other.effects) {
            effect.first += more.first;
            effect.total += more.total;
            effect.control += more.control;
        }
        self.pairs.iter_mut().zip(&other.pairs).for_each(|(sum, more)| *sum += more);
        self.bins.iter_mut().zip(&other.bins).for_each(|(bin, more)| bin.add(more));
    }
}

impl Bin {
    fn add(&mut self, other: &Self) {
        self.count += other.count;
        self.input += other.input;
        self.value += other.value;
    }
}
