//! What a formula can ask of a distribution.

use super::{Distribution, LogOdds};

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
    LogPdf,
}

impl Query {
    /// The answer at each of `x`.
    pub fn block(self, distribution: &dyn Distribution, x: &[f64], out: &mut [f64]) {
        match self {
            Self::Transform => distribution.transform(x, out),
            Self::FromScore => distribution.from_scores(x, out),
            Self::LogPdf => distribution.log_pdf_block(x, out),
            Self::Cdf => distribution.cdf_block(x, out),
            Self::Quantile | Self::LogOdds => {
                crate::math::kernels::map(x, out, |x| self.scalar(distribution, x));
            }
        }
    }

    /// The answer at one point. This is the reference for every block form.
    pub fn scalar(self, distribution: &dyn Distribution, x: f64) -> f64 {
        match self {
            _ if x.is_nan() => x,
            Self::Transform | Self::Quantile => distribution.quantile(x),
            Self::FromScore => distribution.invert(LogOdds::from_probit(x)),
            Self::Cdf => distribution.cdf(x),
            Self::LogPdf => distribution.log_pdf(x),
            Self::LogOdds => distribution.log_odds(x).0,
        }
    }
}
