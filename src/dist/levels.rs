//! The probabilities at which a block of quantiles is wanted.

use super::{BLOCK, LogOdds};
use crate::math::{kernels, lanes};

/// Up to this score a normal tail is a normal double, so the block forms keep their digits.
pub const MAX_BLOCK_SCORE: f64 = 37.0;

/// At most [`BLOCK`] probabilities p. Each method writes one form of them in vector code, with its
/// full relative accuracy, so that a family is written once for uniforms and for scores.
#[derive(Clone, Copy)]
pub enum Levels<'a> {
    /// p itself, strictly between 0 and 1.
    Uniforms(&'a [f64]),
    /// Φ⁻¹(p), within ±[`MAX_BLOCK_SCORE`].
    Scores(&'a [f64]),
}

impl<'a> Levels<'a> {
    /// The uniforms or the scores.
    pub fn values(self) -> &'a [f64] {
        let (Self::Uniforms(values) | Self::Scores(values)) = self;
        values
    }

    /// The value that stands for p = ½.
    pub fn middle(self) -> f64 {
        if matches!(self, Self::Uniforms(_)) { 0.5 } else { 0.0 }
    }

    /// One of the forms below, as a new column.
    pub fn column(self, form: fn(Self, &mut [f64])) -> [f64; BLOCK] {
        let mut column = [0.0; BLOCK];
        form(self, &mut column[..self.values().len()]);
        column
    }

    pub fn odds(self, lane: usize) -> LogOdds {
        match self {
            Self::Uniforms(u) => LogOdds::of(u[lane]),
            Self::Scores(z) => LogOdds::from_probit(z[lane]),
        }
    }

    /// Φ⁻¹(p).
    pub fn scores(self, out: &mut [f64]) {
        match self {
            Self::Uniforms(u) => kernels::normal_quantile(u, out),
            Self::Scores(z) => out.copy_from_slice(z),
        }
    }

    /// p.
    pub fn lower(self, out: &mut [f64]) {
        match self {
            Self::Uniforms(u) => out.copy_from_slice(u),
            Self::Scores(z) => kernels::normal_cdf(z, out),
        }
    }

    /// 1 − p.
    pub fn upper(self, out: &mut [f64]) {
        match self {
            Self::Uniforms(u) => lanewise!(u, out, [], |u, _| 1.0 - u),
            Self::Scores(z) => lanewise!(z, out, [], |z, _| lanes::normal_cdf(-z)),
        }
    }

    /// The smaller of p and 1 − p.
    pub fn tail(self, out: &mut [f64]) {
        match self {
            Self::Uniforms(u) => lanewise!(u, out, [], |u, _| u.min(1.0 - u)),
            Self::Scores(z) => lanewise!(z, out, [], |z, _| lanes::normal_tail(z)),
        }
    }

    /// ln p.
    pub fn log_lower(self, out: &mut [f64]) {
        match self {
            Self::Uniforms(u) => kernels::log(u, out),
            Self::Scores(z) => kernels::log_normal_cdf(z, out),
        }
    }

    /// ln(1 − p).
    pub fn log_upper(self, out: &mut [f64]) {
        match self {
            Self::Uniforms(u) => lanewise!(u, out, [], |u, _| lanes::log1p(-u)),
            Self::Scores(z) => lanewise!(z, out, [], |z, _| lanes::log_normal_cdf(-z)),
        }
    }
}
