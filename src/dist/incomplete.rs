//! The regularised incomplete gamma and beta functions, and their inverses.
//!
//! statrs has both, but subtracts large log-gammas, stops its fraction after 140 terms, and has no
//! log tails, so it fails for large shapes and far truncation. Here the leading factor is in the
//! saddle-point form of Loader (*Fast and accurate computation of binomial probabilities*, 2000),
//! and the continued fraction is that of DiDonato and Morris (ACM TOMS 708, 1992).

use std::f64::consts::LN_2;

use libm::{exp, log};

use super::LogOdds;
use super::solve::solve;
use crate::math::lanes::LN_SQRT_2PI;

/// Past this shape the fraction is slow near the mean, and the normal expansion is good to 1e-12.
const MIN_NORMAL_SHAPE: f64 = 1e7;

/// From this shape on, five terms of Stirling's series are exact to a double.
const MIN_STIRLING_SHAPE: f64 = 15.0;
/// Below this relative gap the direct form of the deviance cancels, and eight terms of its series
/// are exact to a double.
const MAX_SERIES_GAP: f64 = 0.1;
/// A continued fraction needs about √shape terms, so this is ample up to [`MIN_NORMAL_SHAPE`].
const MAX_FRACTION_TERMS: i32 = 20_000;
/// The relative margin of a bracket, far above the rounding error of its formula.
const BRACKET_MARGIN: f64 = 1e-6;

/// Gamma(shape, 1), seen on the scale of ln x.
pub struct GammaOnLogScale {
    shape: f64,
    log_peak: f64,
}

impl GammaOnLogScale {
    pub fn new(shape: f64) -> Self {
        Self { shape, log_peak: log_peak(shape) }
    }

    /// ln(x^shape·e^−x/Γ(shape)). The logarithm is passed too, as x may have underflowed.
    pub fn log_density(&self, x: f64, log_x: f64) -> f64 {
        self.log_peak - deviance(self.shape, x, log_x, self.shape - x)
    }

    /// The cdf and the log density.
    pub fn cdf_and_log_density(&self, x: f64, log_x: f64) -> (LogOdds, f64) {
        if x == f64::INFINITY {
            return (LogOdds::ALWAYS, f64::NEG_INFINITY);
        }
        let a = self.shape;
        let log_density = self.log_density(x, log_x);
        let gap = a - x;
        let odds = if a > MIN_NORMAL_SHAPE && gap * gap < 4.0 * a {
            cornish_fisher(-gap / a.sqrt(), 2.0 / a.sqrt(), 6.0 / a)
        } else if gap > -0.5 {
            LogOdds::from_log_lower(log_density - log_lower_fraction(a, gap, 0.0, |_| x))
        } else {
            let fraction = continued_fraction(1.0 - gap, |m| (m * (a - m), 2.0 * m + 1.0 - gap));
            LogOdds::from_log_upper(log_density - log(fraction))
        };
        (odds, log_density)
    }

    /// The logarithm of the quantile.
    pub fn invert(&self, odds: LogOdds) -> f64 {
        let a = self.shape;
        // The density is below x^a/Γ(a), and the upper tail below Chernoff's 2^a·e^(−x/2).
        let power_law = (odds.log_lower() + log(a) - self.log_peak) / a + log(a) - 1.0;
        let high = log(2.0 * (a * LN_2 - odds.log_upper()));
        let wilson_hilferty =
            log(a) + 3.0 * log(1.0 - 1.0 / (9.0 * a) + odds.probit() / (3.0 * a.sqrt()));
        solve(odds, (widened(power_law), high), wilson_hilferty.max(power_law), |y| {
            self.cdf_and_log_density(exp(y), y)
        })
    }
}

/// Beta(a, b), seen on the scale of logit x.
pub struct BetaOnLogitScale {
    a: f64,
    b: f64,
    log_peak: f64,
}

impl BetaOnLogitScale {
    pub fn new(a: f64, b: f64) -> Self {
        Self { a, b, log_peak: log_peak(a) + log_peak(b) - log_peak(a + b) }
    }

    /// ln(x^a·(1 − x)^b/B(a, b)).
    pub fn log_density(&self, x: LogOdds) -> f64 {
        let a = self.a;
        let b = self.b;
        let n = self.a + self.b;
        let lower = x.lower();
        let upper = x.upper();
        let log_n = log(n);
        let gap = a * upper - b * lower;
        self.log_peak
            - deviance(a, n * lower, log_n + x.log_lower(), gap)
            - deviance(b, n * upper, log_n + x.log_upper(), -gap)
    }

    /// ln B(a, b).
    pub fn log_beta(&self) -> f64 {
        let a = self.a;
        let b = self.b;
        -a * libm::log1p(b / a) - b * libm::log1p(a / b) - self.log_peak
    }

    /// The cdf and the log density.
    pub fn cdf_and_log_density(&self, x: LogOdds) -> (LogOdds, f64) {
        let a = self.a;
        let b = self.b;
        let n = self.a + self.b;
        let lower = x.lower();
        let upper = x.upper();
        let log_density = self.log_density(x);
        let gap = a * upper - b * lower;
        let variance = a / n * b;
        let odds = if variance > MIN_NORMAL_SHAPE && gap * gap < 4.0 * variance {
            let asymmetry = (b - a) / n;
            let kurtosis = 6.0 * (asymmetry * asymmetry / variance - 1.0 / n);
            let z = -gap * ((1.0 + 1.0 / n) / variance).sqrt();
            cornish_fisher(z, 2.0 * asymmetry / variance.sqrt(), kurtosis)
        } else if gap > (lower - upper) / 2.0 {
            LogOdds::from_log_lower(
                log_density - log_lower_fraction(a, gap, lower, |m| (b + m) * lower),
            )
        } else {
            LogOdds::from_log_upper(
                log_density - log_lower_fraction(b, -gap, upper, |m| (a + m) * upper),
            )
        };
        (odds, log_density)
    }

    /// The logit of the quantile.
    pub fn invert(&self, odds: LogOdds) -> LogOdds {
        let a = self.a;
        let b = self.b;
        let log_beta = self.log_beta();
        // The density is below both e^(ay)/B and e^(−by)/B.
        let low = (odds.log_lower() + log(a) + log_beta) / a;
        let high = -(odds.log_upper() + log(b) + log_beta) / b;
        let guess = (log(a / b) + odds.probit() * (1.0 / a + 1.0 / b).sqrt()).max(low).min(high);
        LogOdds(solve(odds, (widened(low), -widened(-high)), guess, |y| {
            self.cdf_and_log_density(LogOdds(y))
        }))
    }
}

/// A lower bound with room for rounding, since the root may be the bound itself.
fn widened(bound: f64) -> f64 {
    bound - BRACKET_MARGIN * (1.0 + bound.abs())
}

/// ln(a^a·e^−a/Γ(a)), by Stirling's series where the terms would cancel.
fn log_peak(a: f64) -> f64 {
    if a < MIN_STIRLING_SHAPE {
        return a * log(a) - a - libm::lgamma(a);
    }
    let terms = [1.0 / 1188.0, -1.0 / 1680.0, 1.0 / 1260.0, -1.0 / 360.0, 1.0 / 12.0];
    let stirling_error = terms.iter().fold(0.0, |sum, term| sum / (a * a) + term) / a;
    0.5 * log(a) - LN_SQRT_2PI - stirling_error
}

/// a·ln(a/x) + x − a, given also ln x and the gap a − x.
fn deviance(a: f64, x: f64, log_x: f64, gap: f64) -> f64 {
    let v = gap / (a + x);
    if v.abs() < MAX_SERIES_GAP {
        let series = (1..=8).rev().fold(0.0, |sum, j| (sum + 1.0 / f64::from(2 * j + 1)) * v * v);
        return v * (gap + 2.0 * a * series);
    }
    let ratio = a / x;
    let log_ratio = if ratio.is_normal() && x.is_normal() { log(ratio) } else { log(a) - log_x };
    a * log_ratio - gap
}

/// The logarithm of density over cdf for beta(a, b) at x, where `scaled(m)` is (b + m)·x. The gamma
/// is the limit in which x is 0 and `scaled` is constant.
fn log_lower_fraction(a: f64, gap: f64, x: f64, scaled: impl Fn(f64) -> f64) -> f64 {
    log(continued_fraction(a / (a + 1.0) * (gap + 1.0), |m| {
        let inverse = 1.0 / (a + (2.0 * m - 1.0));
        let shared = m * scaled(-m) * inverse;
        let rest = (a + m) / (a + 2.0 * m + 1.0) * (gap + 1.0 + m * (2.0 - x));
        ((a + (m - 1.0)) * inverse * shared * scaled(a + (m - 1.0)), m + shared + rest)
    }))
}

/// first + a₁/(b₁ + a₂/(b₂ + …)) by Lentz's method, where `term(m)` is (aₘ, bₘ).
fn continued_fraction(first: f64, term: impl Fn(f64) -> (f64, f64)) -> f64 {
    let mut value = first;
    let mut c = first;
    let mut d = 0.0;
    for m in 1..MAX_FRACTION_TERMS {
        let (a, b) = term(f64::from(m));
        d = 1.0 / (b + a * d);
        c = b + a / c;
        value *= c * d;
        if (c * d - 1.0).abs() <= f64::EPSILON || value.is_nan() {
            break;
        }
    }
    value
}

/// The cdf at z standard deviations, by the Cornish–Fisher expansion.
fn cornish_fisher(z: f64, skewness: f64, kurtosis: f64) -> LogOdds {
    let square = z * z;
    let second =
        skewness * skewness / 36.0 * (4.0 * square - 7.0) - kurtosis / 24.0 * (square - 3.0);
    LogOdds::from_probit(z - skewness / 6.0 * (square - 1.0) + z * second)
}
