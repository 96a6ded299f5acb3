//! A triangular transport map (Marzouk, Moselhy, Parno and Spantini, 2016): a proposal for mass
//! that is bent, funnelled or skewed, which would take very many Gaussians.
//!
//! Each coordinate is drawn given those before it. Its mean and its log standard deviation are
//! sparse polynomials in them, and either of its tails may be exponential.

use std::ops::Range;

use super::chart::{Chart, mapped};
use super::fit::{Cloud, centred, normalized, product};
use super::regression::{Candidates, Regression};
use crate::math::kernels;
use crate::methods::search::{Spread, add_scaled, add_squares};
use crate::stats::logs::exp_each;
use crate::stats::moments::dot;

/// Fitting takes time as the square of the dimension, or as its cube if all are correlated.
const MAX_DIMENSIONS: usize = 64;
/// A fit needs this many effective points for each dimension.
const POINTS_PER_DIMENSION: f64 = 3.0;
/// The powers of each coordinate that later ones may depend on.
const POWERS: usize = 3;
/// Squares and cubes stop growing this many standard deviations out, and a log standard deviation
/// at the second constant, so that a long chain of them stays finite.
const REACH: f64 = 6.0;
const MAX_LOG_SD: f64 = 15.0;
/// A standard deviation that varies is first fitted to the logs of the residuals, and then by Fisher
/// scoring. These are the steps of each, and the most that one point may pull in a step of scoring.
const LOGARITHMIC_STEPS: usize = 3;
const SCORING_STEPS: usize = 2;
const MAX_PULL: f64 = 6.0;
/// A residual counts as at least this fraction of a standard deviation when its log is taken.
const LEAST_RESIDUAL: f64 = 1e-6;
/// A tail is made exponential only if its curvature is this many times the noise of one point.
const TAIL_EVIDENCE: f64 = 1.0;
/// A coordinate that varies by less than this fraction of its size would not survive rounding.
const LEAST_SPREAD: f64 = 1e-9;

/// One coordinate, given those before it.
#[derive(Debug)]
struct Conditional {
    axis: usize,
    chart: Chart,
    /// What makes the coordinate standard, before the rest applies.
    centre: f64,
    spread: f64,
    mean: Regression,
    log_sd: Regression,
    noise: Noise,
}

/// The distribution of shift + u + c·u·|u|, for standard normal u and a curvature c on each side.
#[derive(Clone, Copy, Debug, Default)]
struct Noise {
    shift: f64,
    curvatures: [f64; 2],
}

#[derive(Debug)]
pub struct Transport {
    conditionals: Vec<Conditional>,
}

fn powers(standard: Vec<f64>) -> [Vec<f64>; POWERS] {
    let near: Vec<f64> = standard.iter().map(|value| value.clamp(-REACH, REACH)).collect();
    let squares = product(&near, &near);
    let cubes = product(&squares, &near);
    [standard, squares, cubes]
}

fn log_sds(log_sd: &Regression, earlier: &[Vec<f64>], count: usize) -> Vec<f64> {
    let mut logs = log_sd.values(earlier, count);
    logs.iter_mut().for_each(|log| *log = log.clamp(-MAX_LOG_SD, MAX_LOG_SD));
    logs
}

/// How many standard deviations each of `values` is from its mean.
fn residuals(values: &[f64], mean: &Regression, log_sds: &[f64], earlier: &[Vec<f64>]) -> Vec<f64> {
    let mut deviations = values.to_vec();
    add_scaled(&mut deviations, -1.0, &mean.values(earlier, values.len()));
    product(&deviations, &exp_each(log_sds.iter().map(|log| -log)))
}

impl Noise {
    fn curvature(&self, side: f64) -> f64 {
        if side > 0.0 { self.curvatures[1] } else { self.curvatures[0] }
    }

    /// Regresses `residuals` on the normal scores of their ranks. Gives the noise with the factor
    /// that it needs, unless neither tail is clearly heavier than a normal's.
    fn fit(residuals: &[f64], weights: &[f64], count: f64) -> Option<(Self, f64)> {
        let mut order: Vec<usize> = (0..residuals.len()).collect();
        order.sort_unstable_by(|&a, &b| residuals[a].total_cmp(&residuals[b]).then(a.cmp(&b)));
        let mut ranks = vec![0.0; order.len()];
        let mut below = 0.0;
        for point in order {
            ranks[point] = (below + weights[point] / 2.0).clamp(f64::EPSILON, 1.0 - f64::EPSILON);
            below += weights[point];
        }
        let scores = mapped(kernels::normal_quantile, &ranks);
        let bend =
            |side: f64| Vec::from_iter(scores.iter().map(|u| side * (side * u).max(0.0).powi(2)));
        // A side whose curvature is too small is left out, and the other is fitted again.
        let mut sides = vec![-1.0, 1.0];
        while !sides.is_empty() {
            let mut candidates = Candidates::default();
            candidates.push(scores.clone());
            sides.iter().for_each(|&side| candidates.push(bend(side)));
            let line = Regression::select(&candidates, residuals, weights, f64::MAX);
            let coefficient = |index: usize| {
                line.terms.iter().find(|(own, _)| *own == index).map_or(0.0, |(_, value)| *value)
            };
            let slope = coefficient(0);
            let weakest = (0..sides.len())
                .min_by(|&a, &b| coefficient(a + 1).total_cmp(&coefficient(b + 1)))?;
            if slope > 0.0 && coefficient(weakest + 1) > TAIL_EVIDENCE * slope / count.sqrt() {
                let mut noise = Self { shift: line.constant / slope, ..Self::default() };
                for (index, side) in sides.into_iter().enumerate() {
                    noise.curvatures[usize::from(side > 0.0)] = coefficient(index + 1) / slope;
                }
                return Some((noise, slope));
            }
            sides.remove(weakest);
        }
        None
    }
}

impl Conditional {
    /// Fits the mean and the log standard deviation of `standard` in turn.
    fn regress(
        standard: &[f64],
        earlier: &Candidates,
        weights: &[f64],
    ) -> Option<(Regression, Regression, Vec<f64>)> {
        let count = 1.0 / dot(weights, weights);
        let select = |response: &[f64], weights: &[f64]| {
            Regression::select(earlier, response, weights, count)
        };
        let weighted_mean = |log_sds: &[f64]| {
            let precisions = exp_each(log_sds.iter().map(|log| -2.0 * log));
            Some(select(standard, &normalized(&product(weights, &precisions))?))
        };
        let log_sizes = |mean: &Regression| {
            let left = residuals(standard, mean, &vec![0.0; weights.len()], &earlier.columns);
            let sizes = Vec::from_iter(left.iter().map(|value| value.abs().max(LEAST_RESIDUAL)));
            select(&mapped(kernels::log, &sizes), weights)
        };
        let mut mean = select(standard, weights);
        let mut log_sd = log_sizes(&mean);
        let is_constant = log_sd.terms.is_empty();
        // In a funnel's neck the first mean is off by many standard deviations, which only their
        // logarithms can follow in a few steps.
        for _ in 0..if is_constant { 0 } else { LOGARITHMIC_STEPS } {
            log_sd = log_sizes(&weighted_mean(&log_sds(&log_sd, &earlier.columns, weights.len()))?);
        }
        let steps = if is_constant { 0 } else { SCORING_STEPS };
        let mut left = Vec::new();
        for step in 0..=steps {
            let logs = log_sds(&log_sd, &earlier.columns, weights.len());
            if !is_constant {
                mean = weighted_mean(&logs)?;
            }
            left = residuals(standard, &mean, &logs, &earlier.columns);
            let freedom = (1.0 - (mean.terms.len() + 1) as f64 / count).max(1.0 / count);
            let size = (dot(&product(&left, weights), &left) / freedom).sqrt();
            left.iter_mut().for_each(|value| *value /= size);
            log_sd.constant += libm::log(size);
            if step < steps {
                let pull = |value: &f64| ((value * value - 1.0) / 2.0).min(MAX_PULL);
                let mut response = Vec::from_iter(left.iter().map(pull));
                add_scaled(&mut response, 1.0, &centred(&logs, -libm::log(size)));
                log_sd = select(&response, weights);
            }
        }
        log_sd.constant.is_finite().then_some((mean, log_sd, left))
    }

    fn parameters(&self) -> usize {
        let tails = self.noise.curvatures.iter().filter(|&&curvature| curvature > 0.0).count();
        2 + self.mean.terms.len() + self.log_sd.terms.len() + tails
    }

    fn is_linear(&self) -> bool {
        self.log_sd.terms.is_empty() && self.mean.terms.iter().all(|(index, _)| index % POWERS == 0)
    }
}

impl Transport {
    /// The better of the maps that take the axes forwards and backwards, with its mean log density
    /// on the cloud. `spreads` says how each axis's variable is spread.
    pub fn fit(cloud: &Cloud, spreads: &[Spread]) -> Option<(Self, f64)> {
        let size = cloud.columns.len();
        let scored = |axes: Vec<usize>| {
            let map = Self::in_order(cloud, spreads, axes)?;
            let log_likelihood = dot(&map.log_densities(&cloud.columns), &cloud.weights);
            log_likelihood.is_finite().then_some((map, log_likelihood))
        };
        let is_fed =
            dot(&cloud.weights, &cloud.weights) * POINTS_PER_DIMENSION * (size as f64) < 1.0;
        let forwards =
            (is_fed && size <= MAX_DIMENSIONS).then(|| scored((0..size).collect())).flatten()?;
        if forwards.0.conditionals.iter().all(Conditional::is_linear) {
            return Some(forwards);
        }
        let backwards = scored((0..size).rev().collect());
        Some(backwards.filter(|backwards| backwards.1 > forwards.1).unwrap_or(forwards))
    }

    fn in_order(cloud: &Cloud, spreads: &[Spread], axes: Vec<usize>) -> Option<Self> {
        let Cloud { columns, weights } = cloud;
        let mut earlier = Candidates::default();
        let mut conditionals = Vec::new();
        for axis in axes {
            let spread = spreads.get(axis).copied().unwrap_or(Spread::Other);
            let chart = Chart::new(spread, &columns[axis], weights);
            let values = &chart.coordinates(&columns[axis]).0;
            let centre = dot(values, weights);
            let mut standard = centred(values, centre);
            let spread = dot(&product(&standard, weights), &standard).sqrt();
            if spread.is_nan() || spread < LEAST_SPREAD * (1.0 + centre.abs()) {
                return None;
            }
            standard.iter_mut().for_each(|value| *value /= spread);
            let (mean, mut log_sd, left) = Conditional::regress(&standard, &earlier, weights)?;
            let count = 1.0 / dot(weights, weights);
            let (noise, slope) =
                Noise::fit(&left, weights, count).unwrap_or((Noise::default(), 1.0));
            log_sd.constant += libm::log(slope);
            conditionals.push(Conditional { axis, chart, centre, spread, mean, log_sd, noise });
            powers(standard).into_iter().for_each(|column| earlier.push(column));
        }
        Some(Self { conditionals })
    }

    /// How many numbers were fitted.
    pub fn parameters(&self) -> f64 {
        self.conditionals.iter().map(Conditional::parameters).sum::<usize>() as f64
    }

    /// Turns the standard normal points `range` of `columns` into draws.
    pub fn colour<C: AsMut<[f64]>>(&self, columns: &mut [C], range: Range<usize>) {
        let mut earlier = Vec::new();
        for Conditional { axis, chart, centre, spread, mean, log_sd, noise } in &self.conditionals {
            let column = &mut columns[*axis].as_mut()[range.clone()];
            let bent = |&u: &f64| noise.shift + u + noise.curvature(u) * u * u.abs();
            let sds = exp_each(log_sds(log_sd, &earlier, column.len()));
            let mut standard = product(&Vec::from_iter(column.iter().map(bent)), &sds);
            add_scaled(&mut standard, 1.0, &mean.values(&earlier, column.len()));
            column.fill(*centre);
            add_scaled(column, *spread, &standard);
            chart.invert(column);
            earlier.extend(powers(standard));
        }
    }

    /// For the points `range` of `columns`, the squared length of the standard normal point that
    /// each comes from, and the log of the factor by which the map stretches volume there.
    pub fn distances<C: AsRef<[f64]>>(&self, columns: &[C], range: Range<usize>) -> [Vec<f64>; 2] {
        let mut distances = vec![0.0; range.len()];
        let mut log_volumes = vec![0.0; range.len()];
        let mut earlier = Vec::new();
        for Conditional { axis, chart, centre, spread, mean, log_sd, noise } in &self.conditionals {
            let scores = &columns[*axis].as_ref()[range.clone()];
            let (mut standard, log_slopes) = chart.coordinates(scores);
            if let Some(log_slopes) = log_slopes {
                add_scaled(&mut log_volumes, -1.0, &log_slopes);
            }
            standard.iter_mut().for_each(|value| *value = (*value - centre) / spread);
            let logs = log_sds(log_sd, &earlier, scores.len());
            add_scaled(&mut log_volumes, 1.0, &centred(&logs, -libm::log(*spread)));
            let mut normals = centred(&residuals(&standard, mean, &logs, &earlier), noise.shift);
            if noise.curvatures != [0.0; 2] {
                let slope = |&y: &f64| (1.0 + 4.0 * noise.curvature(y) * y.abs()).sqrt();
                let slopes = Vec::from_iter(normals.iter().map(slope));
                normals.iter_mut().zip(&slopes).for_each(|(y, slope)| *y *= 2.0 / (1.0 + slope));
                add_scaled(&mut log_volumes, 1.0, &mapped(kernels::log, &slopes));
            }
            add_squares(&mut distances, 1.0, &normals);
            earlier.extend(powers(standard));
        }
        [distances, log_volumes]
    }

    /// The log density at every point of `columns`, without the constant −d/2·log(2π).
    pub fn log_densities(&self, columns: &[Vec<f64>]) -> Vec<f64> {
        let [distances, log_volumes] = self.distances(columns, 0..columns[0].len());
        distances.into_iter().zip(log_volumes).map(|(square, log)| -0.5 * square - log).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::super::chart::off_line;
    use super::*;
    use crate::methods::search::{Gaussian, sobol_columns};
    use crate::random::{Generator, Streams};

    const COUNT: usize = 4096;

    fn normals(seed: u64) -> Vec<Vec<f64>> {
        let uniforms = sobol_columns(3, COUNT, Streams::new(Generator::Xoshiro, seed).open(0, 0));
        uniforms.iter().map(|column| mapped(kernels::normal_quantile, column)).collect()
    }

    /// A skewed coordinate, a funnel on the whole line, and a banana.
    fn fitted() -> Transport {
        let [u, v, w] = &normals(1)[..] else { unreachable!() };
        let first = Vec::from_iter(u.iter().map(|u| u + 0.2 * u.max(0.0).powi(2)));
        let funnel = Vec::from_iter(first.iter().zip(v).map(|(a, v)| libm::exp(a / 2.0) * v));
        let banana = first.iter().zip(w).map(|(a, w)| 0.3 * a * a + 0.1 * w).collect();
        let columns = vec![first, off_line(&funnel), banana];
        let cloud = Cloud { columns, weights: vec![1.0 / COUNT as f64; COUNT] };
        Transport::fit(&cloud, &[Spread::Other, Spread::Line, Spread::Other]).unwrap().0
    }

    #[test]
    fn it_recovers_a_skew_a_funnel_and_a_bend() {
        let map = fitted();
        let [first, funnel, banana] = &map.conditionals[..] else { unreachable!() };
        assert!((first.noise.curvatures[1] - 0.2).abs() < 0.02, "{first:?}");
        assert!((funnel.log_sd.terms[0].1 / first.spread - 0.5).abs() < 0.03, "{funnel:?}");
        assert!((libm::exp(banana.log_sd.constant) * banana.spread - 0.1).abs() < 0.01);
    }

    #[test]
    fn its_density_is_that_of_its_draws() {
        let map = fitted();
        let mut draws = normals(2);
        map.colour(&mut draws, 0..COUNT);
        // Any density within its reach has weights whose mean is 1.
        let other = Gaussian::new(vec![0.0; 3], vec![0.3, 0.2, 0.05], Vec::new());
        let mut logs = other.log_densities(&draws);
        add_scaled(&mut logs, -1.0, &map.log_densities(&draws));
        let mean = crate::stats::moments::mean(&exp_each(logs));
        assert!((mean - 1.0).abs() < 0.03, "{mean}");
    }
}
