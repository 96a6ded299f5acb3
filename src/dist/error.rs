//! Why a distribution's parameters were refused.

/// Parameters that do not describe a distribution.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum DistError {
    #[error("{family} needs {rule}, not {}", show(*.value))]
    Parameter { family: &'static str, rule: String, value: f64 },
    #[error("{family} needs {rule}, not {} and {}", show(*.low), show(*.high))]
    Order { family: &'static str, rule: &'static str, low: f64, high: f64 },
    #[error("{family} takes {expected} numbers, not {found}")]
    Count { family: &'static str, expected: usize, found: usize },
    #[error("{0} needs at least one weight above 0")]
    NoWeight(&'static str),
    #[error("truncated has no probability left between {} and {}; move the bounds to where the distribution has some", show(*.0), show(*.1))]
    NoMass(f64, f64),
}

fn show(value: f64) -> String {
    if value == 0.0 || (1e-5..1e9).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// Checks parameters on behalf of the named family.
#[derive(Clone, Copy)]
pub struct ParameterCheck(pub &'static str);

impl ParameterCheck {
    pub fn refuse(self, rule: impl Into<String>, value: f64) -> DistError {
        DistError::Parameter { family: self.0, rule: rule.into(), value }
    }

    pub fn finite(self, name: &str, value: f64) -> Result<f64, DistError> {
        if value.is_finite() {
            Ok(value)
        } else {
            Err(self.refuse(format!("a finite {name}"), value))
        }
    }

    pub fn positive(self, name: &str, value: f64) -> Result<f64, DistError> {
        if value > 0.0 {
            self.finite(name, value)
        } else {
            Err(self.refuse(format!("{name} > 0"), value))
        }
    }

    /// The scale that a rate stands for.
    pub fn rate(self, rate: f64) -> Result<f64, DistError> {
        self.finite("1/rate", 1.0 / self.positive("rate", rate)?)
    }

    pub fn probability(self, p: f64) -> Result<f64, DistError> {
        if (0.0..=1.0).contains(&p) { Ok(p) } else { Err(self.refuse("0 <= p <= 1", p)) }
    }

    pub fn interval(self, a: f64, b: f64) -> Result<(f64, f64), DistError> {
        let low = self.finite("a", a)?;
        let high = self.finite("b", b)?;
        if low >= high {
            return Err(DistError::Order { family: self.0, rule: "a < b", low, high });
        }
        self.finite("b - a", high - low)?;
        Ok((low, high))
    }

    /// The parameters a, mode and b.
    pub fn peaked(self, parameters: &[f64]) -> Result<(f64, f64, f64), DistError> {
        let (a, b) = self.interval(parameters[0], parameters[2])?;
        let mode = parameters[1];
        if (a..=b).contains(&mode) {
            Ok((a, mode, b))
        } else {
            Err(self.refuse("a mode between a and b", mode))
        }
    }

    /// The weights, scaled to sum to 1.
    pub fn weights(self, weights: &[f64]) -> Result<Vec<f64>, DistError> {
        if let Some(&bad) = weights.iter().find(|w| !(0.0..f64::INFINITY).contains(*w)) {
            return Err(self.refuse("finite weights >= 0", bad));
        }
        let largest = weights.iter().copied().fold(0.0, f64::max);
        if largest == 0.0 {
            return Err(DistError::NoWeight(self.0));
        }
        // Huge weights are scaled by a power of two, which keeps the sum finite and rounds nothing.
        let scale = if largest > 1e200 { libm::exp2(-200.0) } else { 1.0 };
        let total: f64 = weights.iter().map(|w| w * scale).sum();
        Ok(weights.iter().map(|w| w * scale / total).collect())
    }
}
