//! A first metric, from the shape of the density around one point.

use std::ops::Range;

use crate::error::Result;
use crate::math::linalg::SymmetricEigen;
use crate::methods::mcmc::engine::{Engine, States};
use crate::methods::mcmc::matrix::Matrix;
use crate::methods::mcmc::metric::{MAX_DENSE, Metric};

/// Probing costs several evaluations for each coordinate. Beyond this many, warm-up is cheaper.
const MAX_PROBED: usize = 400;
/// Enough rounds to find a scale between 1e-30 and 1e30.
const MAX_ROUNDS: usize = 24;
const MAX_FACTOR: f64 = 30.0;
/// A normal's log density falls by ½ at one standard deviation. Any fall in here is near enough.
const GOOD_FALL: Range<f64> = 0.1..2.0;
/// A bracket this narrow holds a cliff.
const NARROW_BRACKET: f64 = 1.5;
/// The step of the finite differences, in standard deviations.
const DIFFERENCE_STEP: f64 = 1e-3;
/// A direction is at most this many times as wide as its coordinates are one by one, so that the
/// covariance can still be factored.
const MAX_WIDTH: f64 = 1e7;

/// The point of `centre` plus and minus each column of `offsets`, in the rows from `first` on.
fn either_side(centre: &States, first: usize, offsets: &Matrix) -> Matrix {
    let count = offsets.columns();
    let signed = |row: usize, column: usize| match column.checked_sub(count) {
        None => offsets.row(row)[column],
        Some(column) => -offsets.row(row)[column],
    };
    let mut position = centre.position.select(&vec![0; 2 * count]);
    position.add_scaled_at(first, 1.0, &Matrix::from_fn(offsets.rows(), 2 * count, signed));
    position
}

/// The standard deviation along each column of `directions`, as a multiple of it. It is 1 where
/// the density is flat.
fn widths(
    engine: &mut Engine,
    centre: &States,
    first: usize,
    directions: &Matrix,
) -> Result<Vec<f64>> {
    let top = centre.log_density[0];
    let mut widths = vec![1.0; directions.columns()];
    let mut brackets = vec![[0.0, f64::INFINITY]; widths.len()];
    let mut active = Vec::from_iter(0..widths.len());
    for _ in 0..MAX_ROUNDS {
        if active.is_empty() {
            break;
        }
        let mut offsets = directions.select(&active);
        offsets.scale_columns(&Vec::from_iter(active.iter().map(|&k| widths[k])));
        let values = engine.log_densities(either_side(centre, first, &offsets))?;
        let (above, below) = values.split_at(active.len());
        let mut sides = above.iter().zip(below);
        active.retain(|&k| {
            let Some((above, below)) = sides.next() else { return false };
            // Beside an edge only one side says anything. Elsewhere the slope cancels.
            let is_at_edge = above.min(*below) == f64::NEG_INFINITY;
            let fall =
                (top - if is_at_edge { above.max(*below) } else { 0.5 * (above + below) }).abs();
            let factor = (0.5 / fall).sqrt().clamp(1.0 / MAX_FACTOR, MAX_FACTOR);
            brackets[k][usize::from(factor < 1.0)] = widths[k];
            let [low, high] = brackets[k];
            let next = widths[k] * factor;
            widths[k] =
                if low < next && next < high { next } else { (low * high).sqrt().min(high) };
            !GOOD_FALL.contains(&fall) && high > NARROW_BRACKET * low
        });
    }
    for (width, bracket) in widths.iter_mut().zip(&brackets) {
        let is_flat =
            bracket[1] == f64::INFINITY && *width > libm::pow(MAX_FACTOR, MAX_ROUNDS as f64 - 1.0);
        if is_flat || !width.is_normal() {
            *width = 1.0;
        }
    }
    Ok(widths)
}

fn diagonal_matrix(scales: &[f64]) -> Matrix {
    Matrix::from_fn(scales.len(), scales.len(), |row, column| {
        scales[row] * f64::from(row == column)
    })
}

/// The standard deviation of each of `rows` when the others are held at `centre`.
pub fn conditional_scales(
    engine: &mut Engine,
    centre: &States,
    rows: Range<usize>,
) -> Result<Vec<f64>> {
    let ones = vec![1.0; rows.len()];
    if rows.len() > MAX_PROBED {
        return Ok(ones);
    }
    widths(engine, centre, rows.start, &diagonal_matrix(&ones))
}

/// The metric of the smooth coordinates at `centre`. Its axes are the Hessian's eigenvectors, and
/// their lengths are measured, so that a flat top, a kink or a saddle does no harm.
pub fn local_metric(engine: &mut Engine, centre: &States) -> Result<Metric> {
    let size = engine.density.smooth();
    let scales = conditional_scales(engine, centre, 0..size)?;
    let diagonal = Metric::Diagonal(scales.clone());
    if !(2..=MAX_DENSE).contains(&size) {
        return Ok(diagonal);
    }
    let steps = Vec::from_iter(scales.iter().map(|scale| DIFFERENCE_STEP * scale));
    let beside = engine.states(either_side(centre, 0, &diagonal_matrix(&steps)))?;
    let slopes = diagonal.whitened_gradient(&beside.gradient);
    let bend = |i: usize, j: usize| slopes.row(i)[size + j] - slopes.row(i)[j];
    let entry = |i: usize, j: usize| (bend(i, j) + bend(j, i)) / (4.0 * DIFFERENCE_STEP);
    let hessian = Matrix::from_fn(size, size, entry);
    let Some(eigen) = SymmetricEigen::new(&hessian.to_vec(), size) else { return Ok(diagonal) };
    let guess = |value: &f64| value.abs().sqrt().recip().clamp(1.0 / MAX_WIDTH, MAX_WIDTH);
    let guesses = Vec::from_iter(eigen.values.iter().map(guess));
    let mut axes = Matrix::of_columns(size, &eigen.vectors);
    axes.scale_columns(&guesses);
    let measured = widths(engine, centre, 0, &diagonal.stretched(&axes))?;
    let capped = measured.iter().zip(&guesses).map(|(width, guess)| width.min(MAX_WIDTH / guess));
    axes.scale_columns(&Vec::from_iter(capped));
    Ok(diagonal.refined(&axes.gram()).unwrap_or(diagonal))
}
