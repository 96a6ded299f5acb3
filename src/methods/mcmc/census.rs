//! Whether tempering has reached the modes that the search found.
//!
//! A mode that is very narrow beside the prior gains its mass only at the last powers of the
//! likelihood, when no particle is near it any more. Every population then misses it alike, so their
//! spread shows nothing.

use super::matrix::Matrix;
use super::search::Site;
use crate::error::Result;
use crate::math::special::logaddexp;
use crate::methods::resampling::Weights;

/// A mode with this share of the mass would be reached by about ten independent particles of a run.
const LEAST_SHARE: f64 = 0.005;
/// A mode is missed if it has this many times too little weight. Laplace's method, which gives its
/// share, is seldom out by so much.
const SHORTFALL: f64 = 30.0;
/// A mode reaches this many sds of the squared distance from its peak beyond the mean of that.
const REACH: f64 = 4.0;

pub struct Census {
    modes: Vec<Counted>,
    /// The logarithm of the weight of all the particles.
    log_weight: f64,
}

struct Counted {
    site: Site,
    /// Of the mass, by Laplace's method.
    share: f64,
    /// The logarithm of the weight of the particles that have reached it.
    log_weight: f64,
}

impl Census {
    /// There is nothing to count unless the `sites` are separate modes.
    pub fn new(sites: Vec<Site>) -> Result<Self> {
        let log_weight = f64::NEG_INFINITY;
        if sites.len() < 2 {
            return Ok(Self { modes: Vec::new(), log_weight });
        }
        let masses = Weights::from_logs(sites.iter().map(Site::log_mass).collect())?;
        let counted = |(site, &share): (Site, &f64)| Counted { site, share, log_weight };
        let modes = sites.into_iter().zip(masses.shares()).map(counted);
        Ok(Self { modes: modes.filter(|mode| mode.share >= LEAST_SHARE).collect(), log_weight })
    }

    /// Counts a population, which has a column for each particle, and a weight for them all.
    pub fn record(&mut self, particles: &Matrix, log_weight: f64) {
        let add = |total: &mut f64, count: usize| {
            *total = logaddexp(*total, log_weight + libm::log(count as f64));
        };
        add(&mut self.log_weight, particles.columns());
        let dimensions = particles.rows() as f64;
        let limit = dimensions + REACH * (2.0 * dimensions).sqrt();
        for mode in &mut self.modes {
            let Site { points, metric } = &mode.site;
            let distances = metric.squared_distances(&points.position, particles);
            add(&mut mode.log_weight, distances.iter().filter(|&&square| square < limit).count());
        }
    }

    /// The share of the mass in the modes that the particles have missed, if there are any.
    pub fn missed_share(&self) -> Option<f64> {
        let is_missed =
            |mode: &&Counted| SHORTFALL * libm::exp(mode.log_weight - self.log_weight) < mode.share;
        self.modes.iter().filter(is_missed).map(|mode| mode.share).reduce(|a, b| a + b)
    }
}
