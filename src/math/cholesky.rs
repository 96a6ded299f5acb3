//! The Cholesky factorisation, which turns independent normals into correlated ones.

/// The lower triangular L with L·Lᵀ = `matrix`, as full rows. `None` unless the matrix is square,
/// symmetric and positive definite.
pub fn cholesky(matrix: &[Vec<f64>]) -> Option<Vec<Vec<f64>>> {
    let size = matrix.len();
    if matrix.iter().any(|row| row.len() != size) {
        return None;
    }
    let mut lower = vec![vec![0.0; size]; size];
    for i in 0..size {
        for j in 0..=i {
            let scale = matrix[i][i].sqrt() * matrix[j][j].sqrt();
            let symmetric = (matrix[i][j] - matrix[j][i]).abs() <= 1e-9 * scale;
            let known: f64 = lower[i][..j].iter().zip(&lower[j]).map(|(a, b)| a * b).sum();
            let rest = matrix[i][j] - known;
            // A pivot at the level of rounding is a singular matrix in disguise.
            let definite = j < i || rest > 4.0 * f64::EPSILON * scale;
            if !(symmetric && definite) {
                return None;
            }
            lower[i][j] = if j < i { rest / lower[j][j] } else { rest.sqrt() };
        }
    }
    Some(lower)
}
