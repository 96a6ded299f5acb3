//! Fitting a metric to draws and their gradients.
//!
//! With gradients, the inverse mass matrix S solves S·Cov(gradient)·S = Cov(draw), which minimises
//! the Fisher divergence from a normal (arXiv:2603.18845). For a normal posterior that is exact on
//! any points at all, so it needs no converged chains. Without gradients S is Cov(draw).

use crate::math::linalg::SymmetricEigen;
use crate::methods::mcmc::matrix::Matrix;
use crate::methods::mcmc::metric::{MAX_DENSE, Metric, factor_and_inverse};
use crate::stats::moments::{dot, mean};

/// One fit changes a scale by at most this factor, since a flat direction has no scale.
const MAX_RESCALING: f64 = 30.0;
/// A point counts for at most this many times the median one, so that a few huge gradients do not
/// decide the fit. For a normal posterior any weights give the same answer.
const MAX_LEVERAGE: f64 = 10.0;
/// Correlations are shrunk by this many times the coordinates over the draws.
const SHRINKAGE: f64 = 0.5;
/// The metric is left alone if whitened draws and gradients cancel to within this share.
const EXACT_RESIDUAL: f64 = 1e-3;
/// A low-rank metric looks for this many wide directions, and as many narrow ones.
const DIRECTIONS: usize = 16;
const POWER_ITERATIONS: usize = 4;
/// A direction is corrected only if its scale is out by this factor. Less is within the noise.
const LEAST_STRETCH: f64 = 1.4;

/// Subtracts each row's mean.
fn centred(points: &Matrix) -> Matrix {
    let means = Vec::from_iter((0..points.rows()).map(|row| mean(points.row(row))));
    let mut centred = points.clone();
    centred.shift_rows(-1.0, &means);
    centred
}

fn row_norms(points: &Matrix) -> Vec<f64> {
    (0..points.rows()).map(|row| dot(points.row(row), points.row(row)).sqrt()).collect()
}

fn bounded(rescaling: f64) -> f64 {
    if rescaling.is_nan() { 1.0 } else { rescaling.clamp(1.0 / MAX_RESCALING, MAX_RESCALING) }
}

/// The correlations of centred rows, shrunk towards none.
fn correlations(points: &Matrix) -> Matrix {
    let gram = points.gram();
    let shrinkage = SHRINKAGE * points.rows() as f64 / points.columns() as f64;
    let norms = row_norms(points);
    Matrix::from_fn(gram.rows(), gram.rows(), |row, column| {
        let correlation = gram.row(row)[column] / norms[row] / norms[column] / (1.0 + shrinkage);
        match row == column {
            true => 1.0,
            false if correlation.is_finite() => correlation,
            false => 0.0,
        }
    })
}

/// The S for which S·`gradients`·S = `draws`: the geometric mean of one and the other's inverse.
fn geometric_mean(draws: &Matrix, gradients: &Matrix) -> Option<Matrix> {
    let size = draws.rows();
    let [factor, inverse] = factor_and_inverse(gradients)?;
    let inner = factor.transposed().times(draws).times(&factor);
    let eigen = SymmetricEigen::new(&inner.to_vec(), size)?;
    let mut half = Matrix::of_columns(size, &eigen.vectors);
    let fourth_root = |value: &f64| value.max(f64::EPSILON).sqrt().sqrt();
    half.scale_columns(&Vec::from_iter(eigen.values.iter().map(fourth_root)));
    Some(inverse.transposed().times(&half).gram())
}

/// Weights that keep each column's length within bounds.
fn leverage_weights(draws: &Matrix, gradients: &Matrix) -> Vec<f64> {
    let relative = |points: &Matrix| {
        let squares = points.column_dots(points);
        let mut sorted = squares.clone();
        let median = *sorted.select_nth_unstable_by(squares.len() / 2, f64::total_cmp).1;
        // In few coordinates a normal point is often several times the median one.
        let limit = MAX_LEVERAGE * median * (1.0 + 4.0 / points.rows() as f64);
        squares.into_iter().map(move |square| if limit > 0.0 { square / limit } else { 0.0 })
    };
    let weight = |(a, b): (f64, f64)| a.max(b).max(1.0).sqrt().recip();
    relative(draws).zip(relative(gradients)).map(weight).collect()
}

/// Centred draws and gradients in whitened coordinates, with outliers scaled down.
fn whitened(metric: &Metric, draws: &Matrix, gradients: &Matrix) -> [Matrix; 2] {
    let mut pair =
        [metric.whitened(&centred(draws)), metric.whitened_gradient(&centred(gradients))];
    let weights = leverage_weights(&pair[0], &pair[1]);
    for points in &mut pair {
        // The mean is taken again under the weights, or an outlier would shift every point.
        let squares = Vec::from_iter(weights.iter().map(|weight| weight * weight));
        let total: f64 = squares.iter().sum();
        let means = (0..points.rows()).map(|row| dot(points.row(row), &squares) / total);
        points.shift_rows(-1.0, &Vec::from_iter(means));
        points.scale_columns(&weights);
    }
    pair
}

/// The factor by which each whitened coordinate's scale should change.
fn rescalings(draws: &Matrix, gradients: &Matrix) -> Vec<f64> {
    let norms = row_norms(draws).into_iter().zip(row_norms(gradients));
    norms.map(|(draw, gradient)| bounded((draw / gradient).sqrt())).collect()
}

fn rescaled(scales: &[f64], rescalings: &[f64]) -> Vec<f64> {
    scales.iter().zip(rescalings).map(|(scale, rescaling)| scale * rescaling).collect()
}

/// The diagonal metric for `draws` and their `gradients`, starting from the scales of `metric`.
pub fn diagonal(metric: &Metric, draws: &Matrix, gradients: &Matrix) -> Vec<f64> {
    let scales = match metric {
        Metric::LowRank { scales, .. } => scales.clone(),
        _ => metric.sds(),
    };
    let [draws, gradients] = whitened(&Metric::Diagonal(scales.clone()), draws, gradients);
    rescaled(&scales, &rescalings(&draws, &gradients))
}

/// A better metric than `metric` for `draws` and their `gradients`, if one can be found.
pub fn fisher(metric: &Metric, draws: &Matrix, gradients: &Matrix) -> Option<Metric> {
    if metric.size() > MAX_DENSE {
        return Some(low_rank(diagonal(metric, draws, gradients), draws, gradients));
    }
    let [draws, gradients] = whitened(metric, draws, gradients);
    let mut residual = draws.clone();
    residual.add_scaled(1.0, &gradients);
    let is_exact = |(residual, norm): (f64, f64)| residual <= EXACT_RESIDUAL * norm;
    if row_norms(&residual).into_iter().zip(row_norms(&draws)).all(is_exact) {
        return None;
    }
    let rescalings = rescalings(&draws, &gradients);
    // After rescaling, a coordinate's draws and gradients have the same spread.
    let norms = row_norms(&draws).into_iter().zip(row_norms(&gradients));
    let mut spreads = Vec::from_iter(norms.map(|(draw, gradient)| (draw * gradient).sqrt()));
    let largest = spreads.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    spreads.iter_mut().for_each(|spread| *spread = (*spread / largest).max(1.0 / MAX_RESCALING));
    let covariance = |points: &Matrix| scaled_both_ways(correlations(points), &spreads);
    let mean = geometric_mean(&covariance(&draws), &covariance(&gradients))?;
    metric.refined(&scaled_both_ways(mean, &rescalings))
}

fn scaled_both_ways(mut matrix: Matrix, factors: &[f64]) -> Matrix {
    matrix.scale_rows(factors);
    matrix.scale_columns(factors);
    matrix
}

/// The metric of the draws' own covariance, or of their variances alone.
pub fn covariance(metric: &Metric, draws: &Matrix, is_diagonal: bool) -> Option<Metric> {
    let root_count = (draws.columns() as f64).sqrt();
    let sds =
        |points: &Matrix| Vec::from_iter(row_norms(points).iter().map(|n| bounded(n / root_count)));
    if is_diagonal || metric.size() > MAX_DENSE {
        let scales = metric.sds();
        let draws = Metric::Diagonal(scales.clone()).whitened(&centred(draws));
        return Some(Metric::Diagonal(rescaled(&scales, &sds(&draws))));
    }
    let draws = metric.whitened(&centred(draws));
    metric.refined(&scaled_both_ways(correlations(&draws), &sds(&draws)))
}

/// Orthonormal rows that span `vectors`, by Gram and Schmidt's method.
fn orthonormal(vectors: impl IntoIterator<Item = Vec<f64>>) -> Vec<Vec<f64>> {
    /// A vector that loses all but this share of its length was already in the span.
    const DEPENDENT: f64 = 1e-6;
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for mut vector in vectors {
        let before = dot(&vector, &vector).sqrt();
        for unit in &basis {
            let along = dot(&vector, unit);
            vector.iter_mut().zip(unit).for_each(|(x, unit)| *x -= along * unit);
        }
        let norm = dot(&vector, &vector).sqrt();
        if norm > DEPENDENT * before {
            basis.push(vector.into_iter().map(|x| x / norm).collect());
        }
    }
    basis
}

/// The directions in which centred `points` vary most, by subspace iteration.
fn principal_directions(points: &Matrix) -> Vec<Vec<f64>> {
    let transposed = points.transposed();
    let count = DIRECTIONS.min(points.columns());
    let spaced = (0..count).map(|k| points.column(k * (points.columns() - 1) / count));
    let mut basis = orthonormal(spaced);
    for _ in 0..POWER_ITERATIONS {
        let image = points.times(&transposed.times(&Matrix::of_columns(points.rows(), &basis)));
        basis = orthonormal((0..basis.len()).map(|column| image.column(column)));
    }
    basis
}

/// The diagonal metric of `scales`, corrected along the directions in which it is far out.
fn low_rank(scales: Vec<f64>, draws: &Matrix, gradients: &Matrix) -> Metric {
    let diagonal = Metric::Diagonal(scales.clone());
    let pair = whitened(&diagonal, draws, gradients);
    let span = orthonormal(pair.iter().flat_map(principal_directions));
    let span = Matrix::of_columns(scales.len(), &span);
    // Noise alone makes a direction look wide or narrow, by more when the draws are few.
    let noise = SHRINKAGE * scales.len() as f64 / draws.columns() as f64;
    let [of_draws, of_gradients] = pair.map(|points| {
        let typical = mean(&Vec::from_iter(row_norms(&points).iter().map(|norm| norm * norm)));
        let mut gram = span.transposed().times(&points).gram();
        (0..gram.rows()).for_each(|k| gram.row_mut(k)[k] += 0.1 * noise * typical);
        gram
    });
    let mean = geometric_mean(&of_draws, &of_gradients);
    let Some(eigen) = mean.and_then(|mean| SymmetricEigen::new(&mean.to_vec(), mean.rows())) else {
        return diagonal;
    };
    let pairs = eigen.values.iter().map(|value| value.sqrt()).zip(&eigen.vectors);
    let (stretches, vectors): (Vec<f64>, Vec<&Vec<f64>>) =
        pairs.filter(|(stretch, _)| stretch.max(stretch.recip()) > LEAST_STRETCH).unzip();
    if stretches.is_empty() || !stretches.iter().all(|stretch| stretch.is_normal()) {
        return diagonal;
    }
    let basis = span.times(&Matrix::of_columns(span.columns(), &vectors));
    Metric::LowRank { scales, basis_transposed: basis.transposed(), basis, stretches }
}
