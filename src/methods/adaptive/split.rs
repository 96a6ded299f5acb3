//! Splits a component in two where two Gaussians fit its points clearly better.
//!
//! Several cuts are tried, each aimed at one way of not being Gaussian. The best is refined by
//! EM, and is kept if Akaike's criterion prefers it.

use super::fit::{Cloud, Fit, Frame, centred, normalized, product};
use crate::methods::search::{Gaussian, add_scaled, add_squares, unit};
use crate::stats::logs::{exp_each, log_sum_exp_columns};
use crate::stats::moments::{dot, sum};

/// Akaike's penalty, raised for having chosen the best of several cuts.
pub const PENALTY_PER_PARAMETER: f64 = 1.2;
const PENALTY: f64 = 4.0;
const CUT_PARAMETERS: f64 = 2.0;
const EM_ITERATIONS: usize = 3;
const POWER_ITERATIONS: usize = 6;
/// Each half needs this many effective points.
const MIN_HALF: f64 = 8.0;
/// The cuts that look at third and fourth moments are tried up to this many dimensions.
const MAX_MOMENT_DIMENSIONS: usize = 32;

/// Two fits, the first one's share, and the log density of their mixture at each point.
pub struct Halves {
    pub fits: [Fit; 2],
    pub share: f64,
    /// The first half's responsibility for each point.
    pub responsibilities: Vec<f64>,
    log_likelihood: f64,
}

impl Halves {
    /// One step of EM.
    fn new(frame: &Frame, weights: &[f64], responsibilities: &[f64]) -> Option<Self> {
        let first = product(weights, responsibilities);
        let mut second = weights.to_vec();
        add_scaled(&mut second, -1.0, &first);
        let share = sum(&first);
        let fit = |weights: &[f64]| {
            frame.fit(
                &normalized(weights).filter(|weights| dot(weights, weights) < 1.0 / MIN_HALF)?,
            )
        };
        let fits = [fit(&first)?, fit(&second)?];
        let term = |fit: &Fit, share: f64| {
            centred(&fit.gaussian.log_densities(&frame.columns), -libm::log(share))
        };
        let terms = [term(&fits[0], share), term(&fits[1], 1.0 - share)];
        let total = log_sum_exp_columns(&terms);
        let responsibilities =
            exp_each(terms[0].iter().zip(&total).map(|(term, total)| (term - total).min(0.0)));
        Some(Self { fits, share, responsibilities, log_likelihood: dot(&total, weights) })
    }

    /// The mean log density that `count` fresh points would be expected to have.
    fn score(&self, count: f64) -> f64 {
        // The direction of the cut was fitted too.
        let cut = self.fits[0].gaussian.dimensions() as f64;
        let parameters = self.fits[0].parameters + self.fits[1].parameters + CUT_PARAMETERS * cut;
        self.log_likelihood - (PENALTY_PER_PARAMETER * parameters + PENALTY) / count
    }
}

fn project(columns: &[Vec<f64>], direction: &[f64]) -> Vec<f64> {
    let mut along = vec![0.0; columns[0].len()];
    columns
        .iter()
        .zip(direction)
        .for_each(|(column, &entry)| add_scaled(&mut along, entry, column));
    along
}

/// Each point's place along the axis of greatest variance, which separates distant modes.
fn along_principal_axis(cloud: &Cloud) -> Option<Vec<f64>> {
    let Cloud { columns, weights } = cloud;
    let deviations: Vec<Vec<f64>> =
        columns.iter().map(|column| centred(column, dot(column, weights))).collect();
    let mut pulls = vec![0.0; weights.len()];
    deviations.iter().for_each(|column| add_squares(&mut pulls, 1.0, column));
    let pulls = product(&pulls, weights);
    let farthest = (0..pulls.len()).max_by(|&a, &b| pulls[a].total_cmp(&pulls[b]))?;
    let mut direction: Vec<f64> = deviations.iter().map(|column| column[farthest]).collect();
    for _ in 0..POWER_ITERATIONS {
        let along = product(&project(&deviations, &direction), weights);
        direction = unit(&Vec::from_iter(deviations.iter().map(|column| dot(column, &along))))?;
    }
    Some(project(&deviations, &direction))
}

/// Each whitened point's place along the direction in which the covariance changes fastest: the
/// length of a bent ridge, or the axis of a funnel. It is the leading singular vector of the
/// third moments.
fn along_bend(whitened: &[Vec<f64>], weights: &[f64]) -> Option<Vec<f64>> {
    let size = whitened.len();
    let mut rows = Vec::new();
    for (j, k) in (0..size).flat_map(|j| (0..=j).map(move |k| (j, k))) {
        let pair = product(&product(&whitened[j], &whitened[k]), weights);
        let repeats = if j == k { 1.0 } else { std::f64::consts::SQRT_2 };
        rows.push(Vec::from_iter(whitened.iter().map(|column| repeats * dot(column, &pair))));
    }
    let mut direction = rows.iter().max_by(|a, b| dot(a, a).total_cmp(&dot(b, b)))?.clone();
    for _ in 0..POWER_ITERATIONS {
        let mut next = vec![0.0; size];
        rows.iter().for_each(|row| add_scaled(&mut next, dot(row, &direction), row));
        direction = unit(&next)?;
    }
    Some(project(whitened, &direction))
}

/// The column whose kurtosis is least, as it is across two modes.
fn flattest_column(columns: &[Vec<f64>], weights: &[f64]) -> Option<Vec<f64>> {
    let measure = |column: &Vec<f64>| {
        let deviations = centred(column, dot(column, weights));
        let squares = product(&deviations, &deviations);
        (dot(&product(&squares, weights), &squares) / dot(&squares, weights).powi(2), deviations)
    };
    Some(columns.iter().map(measure).min_by(|a, b| a.0.total_cmp(&b.0))?.1)
}

/// Ways to cut the points in two: each gives a number for each point, and the cut is at zero.
fn cuts(cloud: &Cloud, frame: &Frame, whole: &Gaussian) -> Vec<Vec<f64>> {
    let weights = &cloud.weights;
    let mut cuts = Vec::from_iter(along_principal_axis(cloud));
    if whole.dimensions() > MAX_MOMENT_DIMENSIONS {
        return cuts;
    }
    let distances = whole.distances(&frame.columns, 0..weights.len());
    cuts.push(centred(&distances, dot(&distances, weights)));
    if whole.dimensions() > 1 {
        let mut whitened = frame.columns.clone();
        whole.whiten(&mut whitened, 0..weights.len());
        cuts.extend(along_bend(&whitened, weights));
        cuts.extend(flattest_column(&cloud.columns, weights));
    }
    cuts
}

/// The two halves, if they gain at least `min_gain` in mean log density.
pub fn split(cloud: &Cloud, frame: &Frame, whole: &Fit, min_gain: f64) -> Option<Halves> {
    let weights = &cloud.weights;
    let count = 1.0 / dot(weights, weights);
    let halve = |cut: Vec<f64>| {
        let sides: Vec<f64> = cut.iter().map(|&side| f64::from(u8::from(side > 0.0))).collect();
        Halves::new(frame, weights, &sides)
    };
    let tried = cuts(cloud, frame, &whole.gaussian).into_iter().filter_map(halve);
    let mut best = tried.max_by(|a, b| a.score(count).total_cmp(&b.score(count)))?;
    for _ in 0..EM_ITERATIONS {
        let Some(next) = Halves::new(frame, weights, &best.responsibilities) else { break };
        best = next;
    }
    let alone = dot(&whole.gaussian.log_densities(&frame.columns), weights);
    let is_better = best.score(count) > alone - PENALTY_PER_PARAMETER * whole.parameters / count;
    (is_better && best.log_likelihood > alone + min_gain).then_some(best)
}
