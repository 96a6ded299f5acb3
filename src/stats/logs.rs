//! Arithmetic on values that are kept as logarithms.

use super::moments::mean;
use crate::math::kernels;

/// e to the power of each of `logs`.
pub fn exp_each(logs: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let logs = Vec::from_iter(logs);
    let mut values = vec![0.0; logs.len()];
    kernels::exp(&logs, &mut values);
    values
}

/// The greatest of `values`, ignoring NaN.
pub fn max_of(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

/// The logarithm of the mean of the exponentials: logsumexp minus the logarithm of the count.
pub fn log_mean_exp(logs: &[f64]) -> f64 {
    let top = max_of(logs);
    top + libm::log(mean(&exp_each(logs.iter().map(|log| log - top))))
}
