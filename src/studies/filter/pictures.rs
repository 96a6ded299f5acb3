//! What the filter's figures are drawn from. All of it has a bounded size.

use crate::methods::particles::{Ancestry, StepRecord, TracedParticle};
use crate::methods::simulator::Simulator;

/// The most steps that are shown apart. Beyond that, neighbours are merged.
const MAX_POINTS: u64 = 600;
/// The most observed numbers of a step that are shown.
const MAX_SERIES: usize = 4;

/// The parts of a step, in order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Stage {
    Move,
    Weigh,
    #[default]
    Resample,
}

impl Stage {
    pub const ALL: [Self; 3] = [Self::Move, Self::Weigh, Self::Resample];
}

/// One observed number, as (step, value). It is NaN in a gap.
#[derive(Clone, Debug)]
pub struct Series {
    pub name: String,
    pub points: Vec<(f64, f64)>,
}

/// The steps that one point of a picture stands for.
fn span(steps: u64) -> u64 {
    steps.div_ceil(MAX_POINTS)
}

impl Series {
    pub fn all(simulator: &Simulator) -> Vec<Self> {
        let thinned = |(name, values): &(String, Vec<f64>)| {
            let points = (1..=simulator.steps()).map(|t| t as f64).zip(values.iter().copied());
            Self {
                name: name.clone(),
                points: points.step_by(span(simulator.steps()) as usize).collect(),
            }
        };
        simulator.observed().iter().take(MAX_SERIES).map(thinned).collect()
    }
}

/// A step, or the last of a few neighbours.
#[derive(Clone, Copy, Debug)]
pub struct PathPoint {
    pub t: f64,
    pub mean: f64,
    /// The quantiles at 5 % and 95 %.
    pub low: f64,
    pub high: f64,
    /// The least ESS of the first filter, as a share of its particles, and whether it resampled.
    pub ess: f64,
    pub is_resampled: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Pictures {
    pub path: Vec<PathPoint>,
    /// The ESS of the first filter at the latest step, as a share of its particles.
    pub latest_ess: f64,
    /// Some particles of the first filter, and their descent.
    pub particles: Vec<TracedParticle>,
    pub ancestry: Ancestry,
}

impl Pictures {
    /// Adds the next step of a run of `steps`.
    pub fn record(&mut self, record: &StepRecord, steps: u64) {
        let [low, _, high] = record.posterior.quantiles;
        let earlier =
            if (record.t - 1).is_multiple_of(span(steps)) { None } else { self.path.pop() };
        self.latest_ess = record.first_ess;
        self.path.push(PathPoint {
            t: record.t as f64,
            mean: record.posterior.elements.first().map_or(f64::NAN, |first| first.mean.value),
            low,
            high,
            ess: earlier.map_or(record.first_ess, |earlier| earlier.ess.min(record.first_ess)),
            is_resampled: record.is_first_resampled
                || earlier.is_some_and(|earlier| earlier.is_resampled),
        });
    }
}
