//! Autocorrelations about the true mean ½ and variance 1/12, and the portmanteau test on them:
//! over n products, each is normal with variance 1/n, and they are uncorrelated.

use super::{Outcome, Test};

const LAGS: usize = 32;
/// Below this many values, the statistic's tail is heavier than that of χ².
const LEAST_COUNT: u64 = 2000;

#[derive(Default)]
pub struct Correlation {
    /// The latest centred values, oldest first.
    history: [f64; LAGS],
    /// Sums of products, from the longest lag down.
    sums: [f64; LAGS],
    count: u64,
}

impl Correlation {
    /// The correlation and its number of products, at each lag from 1 that has any.
    pub fn by_lag(&self) -> impl Iterator<Item = (f64, f64)> {
        self.sums.iter().rev().zip(1..self.count).map(|(sum, lag)| {
            let products = (self.count - lag) as f64;
            (12.0 * sum / products, products)
        })
    }
}

impl Test for Correlation {
    fn name(&self) -> &'static str {
        "autocorrelation"
    }

    fn subject(&self) -> &'static str {
        "correlations at lags 1 to 32"
    }

    fn feed(&mut self, uniforms: &[f64]) {
        let centred: Vec<f64> =
            self.history.into_iter().chain(uniforms.iter().map(|u| u - 0.5)).collect();
        add_products(&mut self.sums, &centred);
        self.history.copy_from_slice(&centred[uniforms.len()..]);
        self.count += uniforms.len() as u64;
    }

    fn outcome(&self) -> Option<Outcome> {
        let statistic = self.by_lag().map(|(r, products)| r * r * products).sum();
        (self.count >= LEAST_COUNT).then(|| Outcome::chi_square(statistic, LAGS))
    }
}

vectorized! {
    fn add_products(sums: &mut [f64; LAGS], centred: &[f64]) {
        let mut local = *sums;
        for window in centred.windows(LAGS + 1) {
            for (sum, earlier) in local.iter_mut().zip(window) {
                *sum += earlier * window[LAGS];
            }
        }
        *sums = local;
    }
}
