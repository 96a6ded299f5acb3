//! Checked weights, scaled to sum to one.

use super::cumulative::ONE;
use crate::error::{Error, Result};
use crate::text::number;

/// Shares that are finite, not negative, and sum to one.
#[derive(Clone, Debug)]
pub struct Weights(Vec<f64>);

impl Weights {
    /// From weights on any scale.
    pub fn new(mut weights: Vec<f64>) -> Result<Self> {
        let is_bad = |weight: &f64| !(0.0..f64::INFINITY).contains(weight);
        if let Some(index) = weights.iter().position(is_bad) {
            return Err(refusal("weight", index, weights[index]));
        }
        let largest = weights.iter().copied().fold(0.0, f64::max);
        if largest == 0.0 {
            let message = match weights.len() {
                1 => "the only weight is zero".to_owned(),
                count => format!("weights 1 to {} are all zero", number::grouped(count as u64)),
            };
            return Err(Error::input(message).with_hint(
                "At least one must be above zero. If they underflowed, pass their logarithms \
                 with --log-weights.",
            ));
        }
        weights.iter_mut().for_each(|weight| *weight /= largest);
        // Summed in fixed point, so that rounding does not build up over millions of entries.
        let total = weights.iter().map(|w| (w * ONE as f64) as u128).sum::<u128>() as f64;
        weights.iter_mut().for_each(|weight| *weight /= total / ONE as f64);
        Ok(Self(weights))
    }

    /// From logarithms of any size. −∞ is a weight of zero.
    pub fn from_logs(mut logs: Vec<f64>) -> Result<Self> {
        if let Some(index) = logs.iter().position(|log| log.is_nan() || *log == f64::INFINITY) {
            return Err(refusal("log weight", index, logs[index]));
        }
        let largest = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        if largest == f64::NEG_INFINITY {
            return Err(Error::input("every log weight is -inf, so the weights are all zero")
                .with_hint("At least one must be finite."));
        }
        logs.iter_mut().for_each(|log| *log = libm::exp(*log - largest));
        Self::new(logs)
    }

    pub fn shares(&self) -> &[f64] {
        &self.0
    }

    /// The effective sample size, 1/Σw².
    pub fn ess(&self) -> f64 {
        self.0.iter().map(|share| share * share).sum::<f64>().recip()
    }
}

fn refusal(kind: &str, index: usize, value: f64) -> Error {
    let (fault, hint) = match value {
        _ if value.is_nan() => ("NaN".to_owned(), "Every entry must be a number."),
        f64::INFINITY => ("infinite".to_owned(), "If it overflowed, work in logs: --log-weights."),
        _ => (
            format!("negative ({})", number::exact(value)),
            "If these are logarithms, add --log-weights.",
        ),
    };
    Error::input(format!("{kind} {} is {fault}", index + 1)).with_hint(hint)
}
