//! Short runs that tune a plan. Their points count against the budget and never enter the
//! estimate, so tuning cannot bias it.

use std::sync::Arc;

use super::integrand::Integrand;
use super::pipeline::{Pipeline, Workspace};
use super::plan::{Planner, metadata};
use super::state::{Extremes, PilotEstimate, RunState};
use super::vegas::Map;
use super::{Method, Outcome, Transform, accumulate};
use crate::error::Result;
use crate::math::kernels;
use crate::methods::points::{Design, Grid, Strata};
use crate::methods::search::foresee;
use crate::stats::Code;
use crate::stats::moments::{Column, Moments, dot};
use crate::stats::tree::Tree;

/// The scramblings in a pilot, which give its standard error to within a fifth.
pub(super) const REPLICATES: usize = 16;
/// A pilot takes about the budget divided by this, so that a dozen fit in an eighth of it. It is at
/// least a block, and at most a chunk.
const PILOT_DIVISOR: u64 = 96;
const SMALLEST_PILOT: u64 = 256;
const LARGEST_PILOT: u64 = 8192;
/// The level of a pilot's interval, which no report shows.
const PILOT_LEVEL: f64 = 0.95;
/// VEGAS stops adapting after this many iterations, which is enough to close in on a peak by a
/// factor of a million, or after two in a row that leave this fraction of the least variance.
const MAX_ITERATIONS: usize = 14;
const STALLED: f64 = 0.85;
/// With fewer effective points, a pilot's variance says little of the map's progress.
const MIN_ESS_FOR_VARIANCE: f64 = 100.0;
/// Neyman's pilot takes a hundredth of the points, within these limits for each stratum, and is
/// skipped if even so it would take more than a quarter.
const NEYMAN_DIVISOR: u64 = 100;
const NEYMAN_POINTS: [u64; 2] = [4, 4096];
const NEYMAN_MOST_DIVISOR: u64 = 4;
/// Every stratum's standard deviation is raised by this fraction of their mean, or by more if the
/// pilot is short, since a pilot can see no variance by luck.
const NEYMAN_FLOOR: f64 = 0.05;

/// Refits a map to points' sizes and bins, and gives their relative variance.
type MapUpdate = fn(&mut Map, &[f64], &[Vec<u8>]) -> Option<f64>;

/// What each point of a pilot contributed.
struct Contributions {
    values: Vec<f64>,
    /// With a density the values are residuals, and the first of these are the weights. The others
    /// are the further elements of a vector.
    others: Vec<Vec<f64>>,
    /// Each point's bin of the map, axis by axis.
    bins: Vec<Vec<u8>>,
}

impl Contributions {
    /// How much each point matters, each column counting alike.
    fn sizes(&self) -> Vec<f64> {
        if self.others.is_empty() {
            return self.values.iter().map(|value| value.abs()).collect();
        }
        let mut shares = vec![0.0; self.values.len()];
        for column in [&self.values].into_iter().chain(&self.others) {
            let unit =
                column.iter().fold(f64::MIN_POSITIVE, |largest, value| largest.max(value.abs()));
            let scaled: Vec<f64> = column.iter().map(|value| value / unit).collect();
            let total = dot(&scaled, &scaled).max(1.0);
            shares
                .iter_mut()
                .zip(scaled)
                .for_each(|(share, value)| *share += value * value / total);
        }
        shares.into_iter().map(f64::sqrt).collect()
    }
}

impl Planner<'_> {
    /// Evaluations in one pilot: a power of two, about a hundredth of the budget.
    pub fn pilot_length(&self) -> u64 {
        1 << (self.budget / PILOT_DIVISOR).clamp(SMALLEST_PILOT, LARGEST_PILOT).ilog2()
    }

    /// A short run of `method`, whose layout has replicates.
    pub fn pilot_run(&mut self, method: &Method, transform: Transform) -> Result<Outcome> {
        self.pilot_run_of(method, transform, REPLICATES, self.pilot_length())
    }

    /// The same with `replicates` that share `evaluations`, both powers of two.
    pub fn pilot_run_of(
        &mut self,
        method: &Method,
        transform: Transform,
        replicates: usize,
        evaluations: u64,
    ) -> Result<Outcome> {
        let points = evaluations / (1 + u64::from(method.antithetic));
        let pipeline = self.replicated(method, transform, replicates, points)?;
        self.spent += points * pipeline.passes();
        pipeline.prefetch(|| pipeline.chunks_within(points));
        let mut tree = Tree::default();
        let mut extremes = Extremes::default();
        let mut workspace = Workspace::default();
        for chunk in pipeline.chunks_within(points) {
            tree.push(chunk.0, pipeline.run_chunk(chunk, &mut workspace, Some(&mut extremes))?);
        }
        let singles = tree.total().filter(|sums| sums.centre.is_none()).map(|sums| sums.singles);
        let mut metadata = metadata(self.integrands, &pipeline, method, None);
        if let Some(search) = &self.searched {
            let mut unfelt = self.unfelt(search, method, &pipeline.transform);
            foresee(&mut unfelt, evaluations as f64, self.budget as f64);
            metadata.survey.unfelt = unfelt;
        }
        let state = RunState { metadata, tree, extremes: Some(extremes) };
        let outcome = state.outcome(PILOT_LEVEL, 0.0);
        if let Some(singles) = singles.filter(|_| !outcome.has(Code::NoHits)) {
            self.remember(&singles, &pipeline.integrand);
        }
        Ok(outcome)
    }

    /// Keeps a pilot's mean, with the generous error bar of independent points. Where mass of the
    /// other sign may lie at a peak, a large mean shows only that the pilot missed it.
    fn remember(&mut self, singles: &Moments, integrand: &Integrand) {
        let has_peaks = self.searched.as_ref().is_some_and(|search| !search.peaks.is_empty());
        if has_peaks && integrand.may_change_sign() {
            return;
        }
        let std_error = (singles.scatter[0][0].sqrt() / singles.weight).get();
        if std_error > 0.0 && std_error.is_finite() {
            self.pilots.push(PilotEstimate { estimate: singles.mean[0].get(), std_error });
        }
    }

    /// Evaluates the first `points` points, with their weights on one scale.
    fn contributions(&mut self, pipeline: &Pipeline, points: u64) -> Result<Contributions> {
        pipeline.prefetch(|| pipeline.chunks_within(points));
        let mut bins = vec![Vec::new(); pipeline.transform.vegas().map_or(0, Map::dimensions)];
        let mut workspace = Workspace::default();
        for chunk in pipeline.chunks_within(points) {
            pipeline.evaluate(chunk, &mut workspace, |axis, found| {
                bins[axis].extend_from_slice(found)
            })?;
        }
        self.spent += points;
        let mut columns = workspace.columns;
        let mut others = columns.split_off(pipeline.integrand.leading_outputs());
        let has_density = pipeline.integrand.has_density;
        let mut is_sound = true;
        if has_density {
            for values in &mut others {
                let mut own = [&[std::mem::take(values)], &columns[1..]].concat();
                is_sound &= accumulate::normalize(&mut own).is_ok();
                *values = own.swap_remove(0);
            }
            is_sound &= accumulate::normalize(&mut columns).is_ok();
            others.insert(0, columns.swap_remove(columns.len() - 2));
        }
        let is_finite = |values: &Vec<f64>| !Column::new(values, 0.0).mean.is_nan();
        if !(is_sound && is_finite(&columns[0]) && others.iter().all(is_finite)) {
            // The ordinary path finds the point, and describes the fault.
            for chunk in pipeline.chunks_within(points) {
                pipeline.run_chunk(chunk, &mut Workspace::default(), None)?;
            }
        }
        Ok(Contributions { values: columns.swap_remove(0), others, bins })
    }

    /// Adapts a map until it stops improving, within `allowance` evaluations.
    pub fn adapt(&mut self, method: &Method, allowance: u64) -> Result<Transform> {
        self.adapt_by(Map::adapt, method, self.pilot_length(), allowance)
    }

    /// The same, in iterations of `points` points, each of which ends with `update`.
    pub fn adapt_by(
        &mut self,
        update: MapUpdate,
        method: &Method,
        points: u64,
        allowance: u64,
    ) -> Result<Transform> {
        let method = Method { importance: method.importance, ..Method::default() };
        let dimensions = self.integrands.get(&method)?.even_dimensions();
        // A tuned proposal has found the mass, which the map could take long to do.
        let found = self.tuning.as_ref().and_then(|tuning| tuning.cloud.as_ref());
        let mut map =
            match found.filter(|cloud| !method.importance && cloud.columns.len() == dimensions) {
                Some(cloud) => {
                    let mut uniforms = cloud.columns.clone();
                    cloud
                        .columns
                        .iter()
                        .zip(&mut uniforms)
                        .for_each(|(z, u)| kernels::normal_cdf(z, u));
                    let (groups, evaluations) =
                        self.integrands.landscape()?.exchangeable(&cloud.columns);
                    self.spent += evaluations;
                    Map::following(&uniforms, &cloud.weights, groups)
                }
                None => Map::uniform(dimensions),
            };
        let iterations = if dimensions == 0 { 0 } else { (allowance / points) as usize };
        let mut best = f64::INFINITY;
        let mut stalls = 0;
        for _ in 0..iterations.min(MAX_ITERATIONS) {
            let transform = Transform::Vegas(Arc::new(map.clone()));
            let pipeline = self.replicated(&method, transform, 1, points)?;
            let found = self.contributions(&pipeline, points)?;
            if !pipeline.integrand.has_density {
                let singles = Moments::of(&[Column::new(&found.values, 0.0)]);
                self.remember(&singles, &pipeline.integrand);
            }
            let Some(variance) = update(&mut map, &found.sizes(), &found.bins) else { continue };
            let is_measured = variance < points as f64 / MIN_ESS_FOR_VARIANCE;
            stalls = if is_measured && variance > STALLED * best { stalls + 1 } else { 0 };
            best = if is_measured { best.min(variance) } else { f64::INFINITY };
            if stalls == 2 || variance == 0.0 {
                break;
            }
        }
        Ok(Transform::Vegas(Arc::new(map)))
    }

    /// Each stratum's standard deviation from a pilot, with a floor, since a pilot can see no
    /// variance by luck. None if `points` leave no room for a pilot.
    pub fn neyman_demand(
        &mut self,
        method: &Method,
        grid: &Grid,
        transform: &Transform,
        points: u64,
    ) -> Result<Option<Vec<f64>>> {
        let strata = grid.strata() as u64;
        let each = (points / NEYMAN_DIVISOR / strata).clamp(NEYMAN_POINTS[0], NEYMAN_POINTS[1]);
        if strata < 2 || each * strata > points / NEYMAN_MOST_DIVISOR {
            return Ok(None);
        }
        let method = Method { importance: method.importance, ..Method::default() };
        let design = Arc::new(Strata::new(
            grid.clone(),
            self.integrands.get(&method)?.chunk(),
            (each * strata) as usize,
            |_| 1.0,
        ));
        let points = design.period_length();
        let pipeline =
            self.pipeline(&method, (design.clone(), design.axes()), transform.clone(), points)?;
        let mut found = self.contributions(&pipeline, points)?;
        let is_normalizer = pipeline.integrand.model.formula.is_none();
        let values = if is_normalizer { found.others.swap_remove(0) } else { found.values };
        let unit = values.iter().fold(f64::MIN_POSITIVE, |largest, value| largest.max(value.abs()));
        let spread = |place: std::ops::Range<usize>| {
            let scaled = || values[place.clone()].iter().map(|value| value / unit);
            let mean = scaled().sum::<f64>() / place.len() as f64;
            scaled().map(|value| (value - mean).powi(2)).sum::<f64>().sqrt()
        };
        let spreads: Vec<f64> = design.places().map(spread).collect();
        let fraction = (NEYMAN_POINTS[0] as f64 / each as f64).max(NEYMAN_FLOOR);
        let floor = spreads.iter().sum::<f64>() / strata as f64 * fraction;
        Ok((floor > 0.0).then(|| spreads.iter().map(|spread| spread + floor).collect()))
    }
}
