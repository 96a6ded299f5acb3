//! A finite table of values, each with a probability in proportion to its weight.

use super::atoms::{AtomTable, cumulative};
use super::error::ParameterCheck;
use super::solve::smallest_count;
use super::{DistError, Distribution, Levels, LogOdds, off_support};

pub struct Categorical {
    /// Distinct and rising; values of zero weight are left out.
    values: Vec<f64>,
    masses: Vec<f64>,
    /// The mass at and below each value, and the mass above it.
    below: Vec<f64>,
    above: Vec<f64>,
    table: AtomTable,
}

impl Categorical {
    pub fn new(weights: &[f64], values: &[f64]) -> Result<Self, DistError> {
        let check = ParameterCheck("categorical");
        let mut atoms = Vec::with_capacity(values.len());
        for (mass, &value) in check.weights(weights)?.into_iter().zip(values) {
            atoms.push((check.finite("value", value)? + 0.0, mass));
        }
        atoms.retain(|&(_, mass)| mass > 0.0);
        atoms.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (values, masses): (Vec<f64>, Vec<f64>) = atoms
            .chunk_by(|a, b| a.0 == b.0)
            .map(|same| (same[0].0, same.iter().map(|atom| atom.1).sum::<f64>()))
            .unzip();
        let mut above = vec![0.0; masses.len()];
        for i in (1..masses.len()).rev() {
            above[i - 1] = above[i] + masses[i];
        }
        let below = cumulative(masses.iter().copied());
        Ok(Self { values, masses, below, above, table: AtomTable::default() })
    }

    /// How many values are at most x.
    fn rank(&self, x: f64) -> usize {
        self.values.partition_point(|&value| value <= x)
    }

    fn log_odds_at(&self, index: usize) -> LogOdds {
        LogOdds(libm::log(self.below[index] / self.above[index]))
    }
}

impl Distribution for Categorical {
    fn log_pdf(&self, x: f64) -> f64 {
        match self.rank(x).checked_sub(1) {
            Some(index) if self.values[index] == x => libm::log(self.masses[index]),
            _ => off_support(x),
        }
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        self.rank(x).checked_sub(1).map_or(LogOdds(off_support(x)), |index| self.log_odds_at(index))
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        let last = (self.values.len() - 1) as f64;
        let index = smallest_count(0.0, last, |i| self.log_odds_at(i as usize) >= odds);
        self.values[index as usize]
    }

    fn support(&self) -> (f64, f64) {
        (self.values[0], self.values[self.values.len() - 1])
    }

    fn is_discrete(&self) -> bool {
        true
    }

    fn next_atom(&self, x: f64) -> Option<f64> {
        self.values.get(self.rank(x)).copied()
    }

    fn quantile(&self, u: f64) -> f64 {
        self.values[self.below.partition_point(|&below| below < u.min(1.0))]
    }

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        self.table.apply(self, levels, out);
    }
}
