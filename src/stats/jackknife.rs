//! The jackknife standard error of a statistic of independent replicates (Tukey, 1958).

/// An estimate with its standard error.
#[derive(Clone, Copy, Debug)]
pub struct Measured {
    pub value: f64,
    pub std_error: f64,
}

impl Measured {
    pub const UNKNOWN: Self = Self { value: f64::NAN, std_error: f64::NAN };

    /// The interval that reaches `critical` standard errors either side.
    pub fn interval(self, critical: f64) -> [f64; 2] {
        [self.value - critical * self.std_error, self.value + critical * self.std_error]
    }
}

/// `statistic` is given the replicate to leave out, or `None` for the estimate itself.
pub fn jackknife(replicates: usize, statistic: impl Fn(Option<usize>) -> f64) -> Measured {
    let value = statistic(None);
    let count = replicates as f64;
    let shifts: Vec<f64> =
        (0..replicates).map(|left_out| statistic(Some(left_out)) - value).collect();
    let mean = shifts.iter().sum::<f64>() / count;
    let spread = shifts.iter().map(|shift| shift - mean).fold(0.0, libm::hypot);
    Measured { value, std_error: spread * ((count - 1.0) / count).sqrt() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_jackknife_of_a_mean_is_its_usual_standard_error() {
        let values = [1.0, 2.0, 6.0];
        let mean =
            |left_out: Option<usize>| left_out.map_or(3.0, |index| (9.0 - values[index]) / 2.0);
        assert!((jackknife(3, mean).std_error - (7.0f64 / 3.0).sqrt()).abs() < 1e-14);
    }
}
