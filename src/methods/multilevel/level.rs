//! One level: coupled pairs of a fine and a coarse path, and the moments of what they give.

use super::REFINEMENT;
use crate::cancel::Cancel;
use crate::error::Error;
use crate::math::kernels;
use crate::methods::simulator::{Fault, Noise, Paths, Simulator};
use crate::model::{BLOCK, Block, Machine, Stage};
use crate::random::Stream;
use crate::stats::moments::{Column, Moments};
use crate::stats::wide::power_of_two;

/// The moments of one quantity, and of its squared distance from the mean of its batch. The second
/// show how many paths carry the variance.
#[derive(Clone, Debug, Default)]
pub struct Sums {
    values: Moments,
    squares: Moments,
}

impl Sums {
    fn of(values: &[f64]) -> Self {
        let column = Column::new(values, 0.0);
        // Scaled to about 1, so that the squares neither overflow nor underflow.
        let scale = power_of_two(-column.unit());
        let deviation = |value: &f64| value * scale - column.mean * scale;
        let squares: Vec<f64> = values.iter().map(deviation).map(|x| x * x).collect();
        let squares = Column::new(&squares, 2.0 * f64::from(column.unit()));
        Self { values: Moments::of(&[column]), squares: Moments::of(&[squares]) }
    }

    fn merge(&mut self, other: &Self) {
        self.values.merge(&other.values);
        self.squares.merge(&other.squares);
    }

    pub fn count(&self) -> f64 {
        self.values.weight
    }

    pub fn mean(&self) -> f64 {
        self.values.mean[0].get()
    }

    pub fn sd(&self) -> f64 {
        (self.values.scatter[0][0] * (self.count() - 1.0).recip()).sqrt().get()
    }

    /// The effective number of paths that carry the variance.
    pub fn effective_count(&self) -> f64 {
        self.squares.effective_count(0)
    }
}

/// What the paths of a level gave, for each element of the formula.
#[derive(Clone, Debug, Default)]
pub struct LevelSums {
    pub fine: Vec<Sums>,
    /// Fine minus coarse. It is empty if there were no coarse paths.
    pub corrections: Vec<Sums>,
}

impl LevelSums {
    pub fn merge(&mut self, other: &Self) {
        for (own, other) in
            [(&mut self.fine, &other.fine), (&mut self.corrections, &other.corrections)]
        {
            own.resize(own.len().max(other.len()), Sums::default());
            own.iter_mut().zip(other).for_each(|(own, other)| own.merge(other));
        }
    }
}

/// Why a batch has no sums.
pub enum Failure {
    Fine(Fault),
    Coarse(Fault),
    Abandoned(Error),
}

/// Up to a block of paths that take the same steps.
struct Walk<'a> {
    simulator: &'a Simulator,
    machine: Machine,
    state: Vec<Block>,
    log_weights: Vec<f64>,
    /// The formula's values at the ends of all the paths so far, by element.
    values: Vec<Vec<f64>>,
}

impl<'a> Walk<'a> {
    fn new(simulator: &'a Simulator) -> Self {
        Self {
            simulator,
            machine: Machine::default(),
            state: Block::zeros(simulator.width()),
            log_weights: Vec::new(),
            values: vec![Vec::new(); simulator.elements()],
        }
    }

    fn start(&mut self, length: usize, scores: &[f64]) -> Result<(), Fault> {
        self.log_weights.clear();
        self.log_weights.resize(length, 0.0);
        let mut paths = Paths::new(&mut self.state, &mut self.log_weights);
        self.simulator.start(&mut self.machine, Noise::Given(scores), &mut paths)
    }

    fn step(&mut self, t: u64, scores: &[f64]) -> Result<(), Fault> {
        let mut paths = Paths::new(&mut self.state, &mut self.log_weights);
        self.simulator.step(&mut self.machine, t, Noise::Given(scores), &mut paths)
    }

    /// Adds the formula's values, times the size of any ranges that the variables lie in.
    fn finish(&mut self) -> Result<(), Fault> {
        let mut weights = [0.0; BLOCK];
        kernels::exp(&self.log_weights, &mut weights);
        let paths = Paths::new(&mut self.state, &mut self.log_weights);
        let t = self.simulator.steps();
        for (values, found) in
            self.values.iter_mut().zip(self.simulator.formula(&mut self.machine, t, &paths))
        {
            let weighted = found.iter().zip(&weights);
            values.extend(
                weighted.map(|(value, &weight)| if weight == 0.0 { 0.0 } else { value * weight }),
            );
        }
        self.simulator.check_formula(&self.machine, t, &paths)
    }
}

vectorized! {
    /// Adds fine scores to a coarse one. The sum of `REFINEMENT` of them is again standard normal.
    fn accumulate(coarse: &mut [f64], fine: &[f64]) {
        let scale = (REFINEMENT as f64).sqrt().recip();
        for (coarse, &fine) in coarse.iter_mut().zip(fine) {
            *coarse += scale * fine;
        }
    }
}

/// Simulates `count` fine paths, each with its coarse partner if there is a `coarse` simulator.
pub fn simulate(
    fine: &Simulator,
    coarse: Option<&Simulator>,
    count: usize,
    mut stream: Stream,
    cancel: &Cancel,
) -> Result<LevelSums, Failure> {
    let mut fine = Walk::new(fine);
    let mut coarse = coarse.map(Walk::new);

    let mut scores = Vec::new();
    let mut coarse_scores = Vec::new();
    for first in (0..count).step_by(BLOCK) {
        let length = BLOCK.min(count - first);
        fine.simulator.draw_noise(Stage::Start, length, &mut stream, &mut scores);
        fine.start(length, &scores).map_err(Failure::Fine)?;
        if let Some(coarse) = &mut coarse {
            coarse.start(length, &scores).map_err(Failure::Coarse)?;
        }
        for t in 1..=fine.simulator.steps() {
            cancel.check().map_err(Failure::Abandoned)?;
            fine.simulator.draw_noise(Stage::Step, length, &mut stream, &mut scores);
            fine.step(t, &scores).map_err(Failure::Fine)?;
            let Some(coarse) = &mut coarse else { continue };
            coarse_scores.resize(scores.len(), 0.0);
            accumulate(&mut coarse_scores, &scores);
            if t % REFINEMENT == 0 {
                coarse.step(t / REFINEMENT, &coarse_scores).map_err(Failure::Coarse)?;
                coarse_scores.clear();
            }
        }
        fine.finish().map_err(Failure::Fine)?;
        coarse.iter_mut().try_for_each(Walk::finish).map_err(Failure::Coarse)?;
    }
    let correction = |(fine, coarse): (&Vec<f64>, &Vec<f64>)| {
        Sums::of(&fine.iter().zip(coarse).map(|(fine, coarse)| fine - coarse).collect::<Vec<_>>())
    };
    Ok(LevelSums {
        fine: fine.values.iter().map(|values| Sums::of(values)).collect(),
        corrections: coarse
            .iter()
            .flat_map(|coarse| fine.values.iter().zip(&coarse.values))
            .map(correction)
            .collect(),
    })
}
