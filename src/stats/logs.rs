//! Arithmetic on values that are kept as logarithms.

use super::moments::mean;
use crate::math::kernels;
pub use crate::math::reduce::max_of;
use crate::math::reduce::sum_and_squares;

/// A term whose log is this far below the greatest adds nothing to a sum.
const NEGLIGIBLE_LOG: f64 = -100.0;

/// e to the power of each of `logs`.
pub fn exp_each(logs: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let logs = Vec::from_iter(logs);
    let mut values = vec![0.0; logs.len()];
    kernels::exp(&logs, &mut values);
    values
}

/// The logarithm of the mean of the exponentials: logsumexp minus the logarithm of the count.
pub fn log_mean_exp(logs: &[f64]) -> f64 {
    let top = max_of(logs);
    top + libm::log(mean(&exp_each(logs.iter().map(|log| log - top))))
}

/// The effective sample size of `weights`, (Σw)²/Σw², which is 0 if they are all zero.
pub fn effective_count(weights: &[f64]) -> f64 {
    let [total, squares] = sum_and_squares(weights);
    (total * total / squares).max(0.0)
}

/// The same from the logarithms of the weights.
pub fn effective_count_of_logs(logs: &[f64]) -> f64 {
    let top = max_of(logs);
    effective_count(&exp_each(logs.iter().map(|log| log - top)))
}

vectorized! {
    fn raise_to(tops: &mut [f64], logs: &[f64]) {
        for (top, &log) in tops.iter_mut().zip(logs) {
            *top = if log > *top { log } else { *top };
        }
    }

    /// The exponential is quickest where it does not underflow.
    fn measure_falls(logs: &[f64], tops: &[f64], falls: &mut [f64]) {
        for ((fall, log), top) in falls.iter_mut().zip(logs).zip(tops) {
            *fall = if log - top < NEGLIGIBLE_LOG { NEGLIGIBLE_LOG } else { log - top };
        }
    }

    fn add_shares(totals: &mut [f64], shares: &[f64], falls: &[f64]) {
        for ((total, &share), &fall) in totals.iter_mut().zip(shares).zip(falls) {
            *total += if fall == NEGLIGIBLE_LOG { 0.0 } else { share };
        }
    }
}

/// The logsumexp across `columns` at each position. There must be a column, and all of one length.
pub fn log_sum_exp_columns<C: AsRef<[f64]>>(columns: &[C]) -> Vec<f64> {
    if let [only] = columns {
        return only.as_ref().to_vec();
    }
    let mut tops = vec![f64::MIN; columns[0].as_ref().len()];
    columns.iter().for_each(|column| raise_to(&mut tops, column.as_ref()));
    let mut totals = vec![0.0; tops.len()];
    let [mut logs, mut shares] = [totals.clone(), totals.clone()];
    for column in columns {
        measure_falls(column.as_ref(), &tops, &mut logs);
        kernels::exp(&logs, &mut shares);
        add_shares(&mut totals, &shares, &logs);
    }
    kernels::log(&totals, &mut logs);
    logs.iter_mut().zip(tops).for_each(|(log, top)| *log += top);
    logs
}
