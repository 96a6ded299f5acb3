//! Telling apart the modes that many climbs have reached, and weighing them by Laplace's method.

use super::{ascent, curvature};
use crate::error::Result;
use crate::methods::mcmc::engine::{Engine, States};
use crate::methods::mcmc::matrix::Matrix;
use crate::methods::mcmc::metric::Metric;

/// A mode with less than e to the minus this of the largest one's mass is left out.
pub const NEGLIGIBLE_LOG_MASS: f64 = 12.0;
/// Beyond this many modes, tuning a kernel for each costs more than tempering.
pub const MAX_MODES: usize = 32;
/// At most this many points are examined as modes of their own.
const MAX_EXAMINED: usize = 128;
/// A lower peak may be wider by e to this power in each coordinate, and is examined if it would
/// then matter.
const LOG_WIDENING: f64 = 7.0;
/// Two points are on one hill unless the log density dips by this much on the line between them.
const LEAST_DIP: f64 = 0.05;
const LINE_POINTS: usize = 16;
/// A point is a peak if this many more passes gain no more than the dip.
const CONFIRMING_PASSES: usize = 12;

pub struct Mode {
    pub peak: States,
    pub metric: Metric,
    /// The climbs that ended here.
    pub visits: usize,
}

impl Mode {
    /// The logarithm of its mass, up to a constant.
    pub fn log_mass(&self) -> f64 {
        self.peak.log_density[0] + self.metric.log_determinant()
    }

    /// The squared distance of a point from the peak, in standard deviations.
    fn distance(&self, point: &States) -> f64 {
        self.metric.squared_distances(&self.peak.position, &point.position)[0]
    }

    fn shares_hill_with(&self, engine: &mut Engine, point: &States) -> Result<bool> {
        let between = |row: usize, column: usize| {
            let [from, to] = [point, &self.peak].map(|end| end.position.row(row)[0]);
            from + (to - from) * (column as f64 + 0.5) / LINE_POINTS as f64
        };
        let line =
            engine.log_densities(Matrix::from_fn(point.position.rows(), LINE_POINTS, between))?;
        let floor = point.log_density[0].min(self.peak.log_density[0]) - LEAST_DIP;
        Ok(line.iter().all(|value| *value >= floor))
    }

    /// Climbs a little further, and says whether it was already at the top.
    pub fn settle(&mut self, engine: &mut Engine) -> Result<bool> {
        let before = self.peak.log_density[0];
        ascent::ascend(engine, &mut self.peak, &self.metric, CONFIRMING_PASSES)?;
        Ok(self.peak.log_density[0] - before < LEAST_DIP)
    }
}

/// The distinct modes that have been found.
pub struct Modes {
    pub all: Vec<Mode>,
    examined: usize,
}

impl Modes {
    pub fn new(first: Mode) -> Self {
        Self { all: vec![first], examined: 0 }
    }

    pub fn largest_log_mass(&self) -> f64 {
        self.all.iter().map(Mode::log_mass).fold(f64::NEG_INFINITY, f64::max)
    }

    pub fn matters(&self, mode: &Mode) -> bool {
        mode.log_mass() > self.largest_log_mass() - NEGLIGIBLE_LOG_MASS
    }

    /// Counts `point` as a visit to the mode whose hill it is on, if there is one.
    fn visit(&mut self, engine: &mut Engine, point: &States) -> Result<bool> {
        let distances = self.all.iter().map(|mode| mode.distance(point)).enumerate();
        let Some((nearest, distance)) = distances.min_by(|a, b| a.1.total_cmp(&b.1)) else {
            return Ok(false);
        };
        let mode = &mut self.all[nearest];
        let is_at_peak = distance < 1.0 && point.log_density[0] < mode.peak.log_density[0] + 1.0;
        let is_known = is_at_peak || mode.shares_hill_with(engine, point)?;
        mode.visits += usize::from(is_known);
        Ok(is_known)
    }

    /// Takes in the `ends` of climbs, the best first.
    pub fn add(&mut self, engine: &mut Engine, ends: &States) -> Result<()> {
        let depth = NEGLIGIBLE_LOG_MASS + LOG_WIDENING * ends.position.rows() as f64;
        let floor = self.all[0].peak.log_density[0] - depth;
        for end in (0..ends.count()).filter(|&end| ends.log_density[end] > floor) {
            let point = ends.select(&[end]);
            if self.visit(engine, &point)? || self.examined == MAX_EXAMINED {
                continue;
            }
            self.examined += 1;
            let metric = curvature::local_metric(engine, &point)?;
            let mut mode = Mode { peak: point, metric, visits: 1 };
            let is_peak = mode.settle(engine)? || {
                mode.metric = curvature::local_metric(engine, &mode.peak)?;
                mode.settle(engine)?
            };
            if is_peak && !self.visit(engine, &mode.peak)? {
                self.all.push(mode);
            }
        }
        Ok(())
    }

    /// The modes that matter.
    pub fn relevant(&self) -> impl Iterator<Item = &Mode> {
        self.all.iter().filter(|mode| self.matters(mode))
    }

    /// Whether more climbs would probably find more modes: by Good and Turing's argument, they
    /// would while some mode has been reached only once or twice.
    pub fn may_be_incomplete(&self) -> bool {
        self.relevant().count() <= MAX_MODES && self.relevant().any(|mode| mode.visits <= 2)
    }
}
