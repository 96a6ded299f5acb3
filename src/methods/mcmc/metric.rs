//! The metric: a factor L for which the posterior of L⁻¹·x is close to a standard normal.
//!
//! Every move is made in those whitened coordinates, so one step size serves every parameter.
//! L·Lᵀ is the inverse mass matrix.

use super::matrix::{Matrix, Pattern};
use crate::math::linalg::Cholesky;

/// Up to this many coordinates the metric is dense. Beyond it, fitting one would take longer than
/// the sampling, and a diagonal with a few corrected directions takes its place.
pub const MAX_DENSE: usize = 160;

#[derive(Clone, Debug)]
pub enum Metric {
    Diagonal(Vec<f64>),
    /// A lower triangular factor, its transpose and its inverse.
    Dense {
        lower: Matrix,
        upper: Matrix,
        inverse: Matrix,
    },
    /// diag(scales)·(I + U·(diag(stretches) − I)·Uᵀ), where U has orthonormal columns.
    LowRank {
        scales: Vec<f64>,
        basis: Matrix,
        basis_transposed: Matrix,
        stretches: Vec<f64>,
    },
}

fn reciprocals(values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| value.recip()).collect()
}

/// The Cholesky factor of a symmetric matrix and that factor's inverse.
pub fn factor_and_inverse(matrix: &Matrix) -> Option<[Matrix; 2]> {
    let size = matrix.rows();
    let factor = Cholesky::new(&matrix.to_vec(), size)?;
    let inverse_column = |column: usize| {
        let mut unit = vec![0.0; size];
        unit[column] = 1.0;
        factor.solve_lower(&mut unit);
        unit
    };
    let inverse = Matrix::of_columns(size, &Vec::from_iter((0..size).map(inverse_column)));
    Some([Matrix::from_fn(size, size, |row, column| factor.get(row, column)), inverse])
}

impl Metric {
    pub fn identity(size: usize) -> Self {
        Self::Diagonal(vec![1.0; size])
    }

    pub fn size(&self) -> usize {
        match self {
            Self::Diagonal(scales) | Self::LowRank { scales, .. } => scales.len(),
            Self::Dense { lower, .. } => lower.rows(),
        }
    }

    /// The metric under which points have unit covariance, given their `covariance` in the
    /// whitened coordinates of this one. Composing factors never squares a condition number.
    pub fn refined(&self, covariance: &Matrix) -> Option<Self> {
        let [factor, factor_inverse] = factor_and_inverse(covariance)?;
        let identity =
            Matrix::from_fn(self.size(), self.size(), |row, column| f64::from(row == column));
        let lower = self.stretched(&factor);
        let inverse = factor_inverse.times(&self.whitened(&identity));
        let is_finite = |matrix: &Matrix| matrix.to_vec().iter().all(|entry| entry.is_finite());
        (is_finite(&lower) && is_finite(&inverse)).then(|| Self::Dense {
            upper: lower.transposed(),
            lower,
            inverse,
        })
    }

    /// Scales each of a low-rank metric's directions by `stretch` to this `power`, 1 or −1.
    fn stretch_directions(&self, power: i32, points: &mut Matrix) {
        let Self::LowRank { basis, basis_transposed, stretches, .. } = self else { return };
        let excess = |stretch: &f64| if power > 0 { stretch - 1.0 } else { stretch.recip() - 1.0 };
        let mut along = basis_transposed.times(points);
        along.scale_rows(&Vec::from_iter(stretches.iter().map(excess)));
        points.add_scaled(1.0, &basis.times(&along));
    }

    /// Sets `out` to L·`whitened`.
    pub fn stretch_into(&self, whitened: &Matrix, out: &mut Matrix) {
        match self {
            Self::Dense { lower, .. } => lower.times_into(Pattern::Lower, whitened, out),
            Self::Diagonal(scales) | Self::LowRank { scales, .. } => {
                out.clone_from(whitened);
                self.stretch_directions(1, out);
                out.scale_rows(scales);
            }
        }
    }

    pub fn stretched(&self, whitened: &Matrix) -> Matrix {
        let mut out = Matrix::default();
        self.stretch_into(whitened, &mut out);
        out
    }

    /// Sets `out` to Lᵀ·`gradient`, the gradient in whitened coordinates.
    pub fn whiten_gradient_into(&self, gradient: &Matrix, out: &mut Matrix) {
        match self {
            Self::Dense { upper, .. } => upper.times_into(Pattern::Upper, gradient, out),
            Self::Diagonal(scales) | Self::LowRank { scales, .. } => {
                out.clone_from(gradient);
                out.scale_rows(scales);
                self.stretch_directions(1, out);
            }
        }
    }

    pub fn whitened_gradient(&self, gradient: &Matrix) -> Matrix {
        let mut out = Matrix::default();
        self.whiten_gradient_into(gradient, &mut out);
        out
    }

    /// L⁻¹·`points`.
    pub fn whitened(&self, points: &Matrix) -> Matrix {
        let mut out = points.clone();
        match self {
            Self::Dense { inverse, .. } => inverse.times_into(Pattern::Lower, points, &mut out),
            Self::Diagonal(scales) | Self::LowRank { scales, .. } => {
                out.scale_rows(&reciprocals(scales));
                self.stretch_directions(-1, &mut out);
            }
        }
        out
    }

    /// The squared distance of each of `points` from the first column of `centre`, in sds.
    pub fn squared_distances(&self, centre: &Matrix, points: &Matrix) -> Vec<f64> {
        let offset = |row: usize, column: usize| points.row(row)[column] - centre.row(row)[0];
        let offsets = self.whitened(&Matrix::from_fn(points.rows(), points.columns(), offset));
        offsets.column_dots(&offsets)
    }

    /// The nonzero entries of a column of L, each with its row.
    pub fn direction(&self, column: usize) -> Vec<(usize, f64)> {
        if let Self::Diagonal(scales) = self {
            return vec![(column, scales[column])];
        }
        let unit = Matrix::from_fn(self.size(), 1, |row, _| f64::from(row == column));
        let entries = self.stretched(&unit).column(0).into_iter().enumerate();
        entries.filter(|(_, entry)| *entry != 0.0).collect()
    }

    /// The standard deviation that it expects of each coordinate.
    pub fn sds(&self) -> Vec<f64> {
        match self {
            Self::Diagonal(scales) => scales.clone(),
            Self::Dense { upper, .. } => {
                upper.column_dots(upper).into_iter().map(f64::sqrt).collect()
            }
            Self::LowRank { scales, basis, stretches, .. } => {
                let sd = |(row, scale): (usize, &f64)| {
                    let terms = basis.row(row).iter().zip(stretches);
                    let excess: f64 = terms.map(|(u, s)| u * u * (s * s - 1.0)).sum();
                    scale * (1.0 + excess).max(f64::EPSILON).sqrt()
                };
                scales.iter().enumerate().map(sd).collect()
            }
        }
    }

    /// The logarithm of the determinant of L.
    pub fn log_determinant(&self) -> f64 {
        let sum_of_logs = |values: &[f64]| values.iter().copied().map(libm::log).sum::<f64>();
        match self {
            Self::Diagonal(scales) => sum_of_logs(scales),
            Self::Dense { lower, .. } => {
                (0..lower.rows()).map(|row| libm::log(lower.row(row)[row])).sum()
            }
            Self::LowRank { scales, stretches, .. } => sum_of_logs(scales) + sum_of_logs(stretches),
        }
    }
}
