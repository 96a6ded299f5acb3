//! Dense linear algebra: the Cholesky factor, triangular solves and symmetric eigenvectors.
//!
//! The factorisations are nalgebra's. It is built without `std`, which leaves out its CPU-specific
//! matrix products, and with `libm-force`, so every CPU gives the same bits. Matrices are square,
//! and cross this interface as slices in row-major order.
#![allow(dead_code)]

use nalgebra::{DMatrix, DVectorViewMut};

/// The QR algorithm needs two or three sweeps for each eigenvalue; this many means failure.
const MAX_SWEEPS_PER_EIGENVALUE: usize = 100;

/// The matrix, unless an entry is NaN or infinite.
fn finite_matrix(entries: &[f64], size: usize) -> Option<DMatrix<f64>> {
    let is_finite = entries.iter().all(|entry| entry.is_finite());
    is_finite.then(|| DMatrix::from_row_slice(size, size, entries))
}

/// The lower triangular L for which L·Lᵀ is a given positive definite matrix.
#[derive(Clone, Debug, PartialEq)]
pub struct Cholesky {
    lower: DMatrix<f64>,
}

impl Cholesky {
    /// Factors a symmetric matrix with `size` rows. None unless it is finite and positive definite.
    pub fn new(matrix: &[f64], size: usize) -> Option<Self> {
        let lower = finite_matrix(matrix, size)?.cholesky()?.unpack();
        Some(Self { lower })
    }

    /// The number of rows.
    pub fn size(&self) -> usize {
        self.lower.nrows()
    }

    /// An entry of L, which is 0 above the diagonal.
    pub fn get(&self, row: usize, column: usize) -> f64 {
        self.lower[(row, column)]
    }

    /// The logarithm of the determinant of L·Lᵀ.
    pub fn log_determinant(&self) -> f64 {
        2.0 * (0..self.size()).map(|i| libm::log(self.get(i, i))).sum::<f64>()
    }

    /// Replaces x by L·x.
    pub fn multiply(&self, x: &mut [f64]) {
        for row in (0..self.size()).rev() {
            x[row] = (0..=row).map(|column| self.get(row, column) * x[column]).sum();
        }
    }

    /// Replaces x by L⁻¹·x.
    pub fn solve_lower(&self, x: &mut [f64]) {
        let mut x = DVectorViewMut::from_slice(x, self.size());
        self.lower.solve_lower_triangular_unchecked_mut(&mut x);
    }

    /// Replaces x by L⁻ᵀ·x.
    pub fn solve_upper(&self, x: &mut [f64]) {
        let mut x = DVectorViewMut::from_slice(x, self.size());
        self.lower.tr_solve_lower_triangular_unchecked_mut(&mut x);
    }

    /// Replaces x by (L·Lᵀ)⁻¹·x.
    pub fn solve(&self, x: &mut [f64]) {
        self.solve_lower(x);
        self.solve_upper(x);
    }
}

/// The eigenvalues of a symmetric matrix, largest first, and its orthonormal eigenvectors.
#[derive(Clone, Debug, PartialEq)]
pub struct SymmetricEigen {
    /// The eigenvalues, in decreasing order.
    pub values: Vec<f64>,
    /// The eigenvector of each value, in the same order.
    pub vectors: Vec<Vec<f64>>,
}

impl SymmetricEigen {
    /// Decomposes a symmetric matrix with `size` rows. None if an entry is not finite.
    pub fn new(matrix: &[f64], size: usize) -> Option<Self> {
        if size == 0 {
            return Some(Self { values: Vec::new(), vectors: Vec::new() });
        }
        let sweeps = MAX_SWEEPS_PER_EIGENVALUE * size;
        let found = finite_matrix(matrix, size)?.try_symmetric_eigen(f64::EPSILON, sweeps)?;
        let mut order: Vec<usize> = (0..size).collect();
        order.sort_by(|&a, &b| found.eigenvalues[b].total_cmp(&found.eigenvalues[a]));
        let vector = |&i: &usize| found.eigenvectors.column(i).iter().copied().collect();
        Some(Self {
            values: order.iter().map(|&i| found.eigenvalues[i]).collect(),
            vectors: order.iter().map(vector).collect(),
        })
    }

    /// The matrix with the same eigenvectors and the eigenvalues `function(value)`, such as the
    /// inverse or the square root.
    pub fn map(&self, function: impl Fn(f64) -> f64) -> Vec<f64> {
        let size = self.values.len();
        let mut matrix = vec![0.0; size * size];
        for (&value, vector) in self.values.iter().zip(&self.vectors) {
            let mapped = function(value);
            for (row, &left) in matrix.chunks_exact_mut(size).zip(vector) {
                for (entry, &right) in row.iter_mut().zip(vector) {
                    *entry += mapped * (left * right);
                }
            }
        }
        matrix
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Its eigenvalues are 2 + √2, 2 and 2 − √2, and its determinant is 4.
    const SECOND_DIFFERENCE: [f64; 9] = [2.0, -1.0, 0.0, -1.0, 2.0, -1.0, 0.0, -1.0, 2.0];

    fn assert_close(found: &[f64], expected: &[f64]) {
        let is_close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-13);
        assert!(is_close, "{found:?} is not {expected:?}");
    }

    #[test]
    fn the_factor_solves_and_multiplies() {
        let factor = Cholesky::new(&SECOND_DIFFERENCE, 3).unwrap();
        assert_close(&[factor.log_determinant()], &[libm::log(4.0)]);
        let mut x = [0.0, 0.0, 4.0];
        factor.solve(&mut x);
        assert_close(&x, &[1.0, 2.0, 3.0]);
        factor.multiply(&mut x);
        factor.solve_lower(&mut x);
        assert_close(&x, &[1.0, 2.0, 3.0]);
    }

    #[test]
    fn unfit_matrices_are_refused() {
        assert_eq!(Cholesky::new(&[1.0, 2.0, 2.0, 1.0], 2), None);
        assert_eq!(Cholesky::new(&[f64::INFINITY], 1), None);
        assert_eq!(SymmetricEigen::new(&[f64::NAN], 1), None);
    }

    #[test]
    fn eigenvalues_come_largest_first_and_rebuild_the_matrix() {
        let eigen = SymmetricEigen::new(&SECOND_DIFFERENCE, 3).unwrap();
        let root = std::f64::consts::SQRT_2;
        assert_close(&eigen.values, &[2.0 + root, 2.0, 2.0 - root]);
        assert_close(&eigen.map(|value| value), &SECOND_DIFFERENCE);
    }
}
