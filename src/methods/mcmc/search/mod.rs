//! Where chains should start: the search for the posterior's modes, and a first metric at each.
//!
//! Many points climb at once. After each round the curvature at the best of them preconditions the
//! next, so that badly scaled and correlated parameters converge in a few rounds.

mod ascent;
mod curvature;
mod jumps;
mod modes;
mod parts;
mod starts;

use std::sync::Arc;

pub use curvature::conditional_scales;
pub use modes::MAX_MODES;
use modes::{Mode, Modes};

use super::engine::{Engine, States};
use super::metric::{MAX_DENSE, Metric};
use super::posterior::Posterior;
use crate::error::Result;

/// The climbs of one batch may cost this many operations a pass, within these bounds.
const PASS_COST: u64 = 1 << 18;
const CLIMBS: [u64; 2] = [16, 64];
const PASSES: usize = 30;
const MAX_ROUNDS: usize = 6;
/// The most batches of climbs. Only the first is run unless there are several modes.
const MAX_BATCHES: usize = 12;
/// A round that gains less than this in log density has changed nothing.
const SMALL_GAIN: f64 = 0.1;
/// If climbing loses this much of Laplace's log mass, it leads down the neck of a funnel.
const FUNNEL_LOSS: f64 = 8.0;
/// A start is hopeless if it is this far below the best, plus 1 for each coordinate.
const HOPELESS_DEPTH: f64 = 20.0;
/// A start's random offset from its peak is cut to a quarter at most this many times.
const MAX_RETREATS: usize = 8;

fn best_first(states: &States) -> Vec<usize> {
    let mut order = Vec::from_iter(0..states.count());
    order.sort_by(|&a, &b| states.log_density[b].total_cmp(&states.log_density[a]));
    order
}

/// Points to start chains near, and a metric for the smooth coordinates there.
pub struct Site {
    pub points: States,
    pub metric: Metric,
}

impl Site {
    /// A site of those `ends` that are not hopeless. The best must come first.
    fn of(ends: &States, metric: Metric) -> Self {
        let floor = ends.log_density[0] - HOPELESS_DEPTH - ends.position.rows() as f64;
        let hopeful = Vec::from_iter((0..ends.count()).filter(|&k| ends.log_density[k] >= floor));
        Self { points: ends.select(&hopeful), metric }
    }

    /// The logarithm of its mass by Laplace's method, up to a constant, if it is a mode.
    pub fn log_mass(&self) -> f64 {
        self.points.log_density[0] + self.metric.log_determinant()
    }

    /// One site with the points of all, and the metric of the first.
    pub fn merged(sites: &[Self]) -> Self {
        let mut points = sites[0].points.select(&vec![0; sites.len()]);
        for (index, site) in sites.iter().enumerate() {
            points.copy_chain(index, &site.points, 0);
        }
        Self { points, metric: sites[0].metric.clone() }
    }

    /// Starts for `chains`, scattered around the points by the metric.
    pub fn scatter(&self, engine: &mut Engine, chains: usize) -> Result<States> {
        let mut states =
            self.points.select(&Vec::from_iter((0..chains).map(|k| k % self.points.count())));
        let offsets = self.metric.stretched(&engine.normals(self.metric.size(), chains));
        let depth = 5.0 + self.metric.size() as f64;
        let mut waiting = Vec::from_iter(0..chains);
        let mut share = 1.0;
        for _ in 0..MAX_RETREATS {
            let mut position = states.position.select(&waiting);
            position.add_scaled(share, &offsets.select(&waiting));
            let trial = engine.states(position)?;
            for (column, chain) in std::mem::take(&mut waiting).into_iter().enumerate() {
                if trial.log_density[column] > states.log_density[chain] - depth {
                    states.copy_chain(chain, &trial, column);
                } else {
                    waiting.push(chain);
                }
            }
            share /= 4.0;
        }
        Ok(states)
    }
}

/// What the search found.
pub struct Survey {
    /// One for each mode that matters, the largest first.
    pub sites: Vec<Site>,
    /// The share of the mass in the modes that were left out, if any were.
    pub neglected: Option<f64>,
}

/// The search, which proceeds a round at a time.
pub struct Search {
    /// The ends of the climbs, the best first.
    ends: States,
    /// The best end, and the metric there.
    best: Mode,
    rounds: usize,
    batches: usize,
    modes: Option<Modes>,
}

fn climbs(engine: &Engine) -> usize {
    (PASS_COST / engine.density.cost()).clamp(CLIMBS[0], CLIMBS[1]) as usize
}

impl Search {
    /// Finds starts. If the density jumps along some variables, `posterior` is told so.
    pub fn new(posterior: &mut Arc<Posterior>, engine: &mut Engine) -> Result<Self> {
        let mut ends = starts::find(posterior, engine, climbs(engine))?;
        let mut rough = Vec::new();
        for rows in posterior.declarations_that_may_jump() {
            if jumps::has_jump(engine, &ends, &rows)? {
                rough.extend(rows);
            }
        }
        if !rough.is_empty() {
            *posterior = Arc::new(posterior.with_rough_rows(&rough)?);
            engine.density = Arc::clone(&posterior.density);
        }
        // Without a gradient for every coordinate, only the number of starts can find the mass.
        if posterior.density.smooth() < posterior.dimensions() {
            ends = starts::find(posterior, engine, 4 * climbs(engine))?;
            ends = ends.select(&Vec::from_iter(0..ends.count().min(climbs(engine))));
        }
        let ends = parts::with_peaks(posterior, engine, ends)?;
        let peak = ends.select(&[0]);
        let scales = conditional_scales(engine, &peak, 0..posterior.density.smooth())?;
        let best = Mode { peak, metric: Metric::Diagonal(scales), visits: 0 };
        Ok(Self { ends, best, rounds: 0, batches: 0, modes: None })
    }

    /// Does a round of the search, and returns what it found once it is over.
    pub fn step(&mut self, posterior: &Posterior, engine: &mut Engine) -> Result<Option<Survey>> {
        if let Some(mut modes) = self.modes.take() {
            self.batches += 1;
            modes.add(engine, &self.ends)?;
            if !modes.may_be_incomplete() || self.batches == MAX_BATCHES {
                return Ok(Some(survey(&modes)));
            }
            let mut ends = starts::find(posterior, engine, climbs(engine))?;
            ascent::ascend(engine, &mut ends, &Metric::identity(self.best.metric.size()), PASSES)?;
            ascent::ascend(engine, &mut ends, &self.best.metric, 2 * PASSES)?;
            self.ends = ends.select(&best_first(&ends));
            self.modes = Some(modes);
            return Ok(None);
        }
        let size = self.best.metric.size();
        if size == 0 {
            return Ok(Some(self.unsorted()));
        }
        let mut ends = self.ends.clone();
        let identity = Metric::identity(size);
        ascent::ascend(
            engine,
            &mut ends,
            if self.rounds == 0 { &identity } else { &self.best.metric },
            PASSES,
        )?;
        let floor = self.best.peak.log_density[0] - HOPELESS_DEPTH - size as f64;
        let has_gained =
            |(after, before): (&f64, &f64)| after - before > SMALL_GAIN && *after > floor;
        let is_moving = ends.log_density.iter().zip(&self.ends.log_density).any(has_gained);
        let ends = ends.select(&best_first(&ends));
        if self.rounds == 0 || ends.log_density[0] > self.best.peak.log_density[0] + SMALL_GAIN {
            let peak = ends.select(&[0]);
            let best = Mode { metric: curvature::local_metric(engine, &peak)?, peak, visits: 0 };
            if best.log_mass() < self.best.log_mass() - FUNNEL_LOSS {
                return Ok(Some(self.unsorted()));
            }
            self.best = best;
        }
        self.ends = ends;
        self.rounds += 1;
        if (is_moving || self.rounds == 1) && self.rounds < MAX_ROUNDS {
            return Ok(None);
        }
        if size < posterior.dimensions() || size > MAX_DENSE || !self.best.settle(engine)? {
            return Ok(Some(self.unsorted()));
        }
        let first =
            Mode { peak: self.best.peak.clone(), metric: self.best.metric.clone(), visits: 0 };
        self.modes = Some(Modes::new(first));
        Ok(None)
    }

    /// A survey of one site, for when the ends are not peaks that can be told apart.
    fn unsorted(&self) -> Survey {
        Survey { sites: vec![Site::of(&self.ends, self.best.metric.clone())], neglected: None }
    }
}

fn survey(modes: &Modes) -> Survey {
    let mut relevant = Vec::from_iter(modes.relevant());
    relevant.sort_by(|a, b| b.log_mass().total_cmp(&a.log_mass()));
    let site = |mode: &&Mode| Site { points: mode.peak.clone(), metric: mode.metric.clone() };
    let left_out = modes.all.iter().filter(|mode| !modes.matters(mode));
    let shares = left_out.map(|mode| libm::exp(mode.log_mass() - modes.largest_log_mass()));
    Survey { sites: relevant.iter().map(site).collect(), neglected: shares.reduce(|a, b| a + b) }
}
