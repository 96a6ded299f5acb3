//! Quantiles and cdfs of a distribution whose parameters differ from lane to lane.

use super::{Distribution, DistributionForm, LogOdds};

/// A function of a distribution at one point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Query {
    /// A draw from a uniform. It is the quantile, except that a mixture need not be monotone.
    Transform,
    /// The quantile at a probability.
    Quantile,
    /// The quantile at Φ(z), for a normal score z.
    FromScore,
    Cdf,
    /// The logit of the cdf, which keeps its digits in both tails.
    LogOdds,
}

impl Query {
    /// The answer at one point. This is the reference for every block form.
    pub fn scalar(self, distribution: &dyn Distribution, x: f64) -> f64 {
        match self {
            _ if x.is_nan() => x,
            Self::Transform | Self::Quantile => distribution.quantile(x),
            Self::FromScore => distribution.invert(LogOdds::from_probit(x)),
            Self::Cdf => distribution.cdf(x),
            Self::LogOdds => distribution.log_odds(x).0,
        }
    }
}

impl DistributionForm {
    /// Answers the query at `x[i]` under the parameters `parameters[..][i]`, for at most 256 lanes.
    /// A lane whose parameters are invalid gets NaN.
    pub fn evaluate(&self, query: Query, x: &[f64], parameters: &[&[f64]], out: &mut [f64]) {
        let mut values = Vec::with_capacity(parameters.len());
        for (lane, (out, &x)) in out.iter_mut().zip(x).enumerate() {
            values.clear();
            values.extend(parameters.iter().map(|column| column[lane]));
            *out = self.build(&values).map_or(f64::NAN, |built| query.scalar(&*built, x));
        }
    }
}
