//! Functions over slices, within a few ulp of the true value.
//!
//! Each runs a branch-free formula over all elements, then redoes the rare ones that the formula
//! does not cover. A result depends on its own argument alone.

pub use super::probit::quantiles as normal_quantile;
use super::{lanes, special};

/// Elements are checked for rare arguments in groups of this many, which is two AVX-512 vectors.
const GROUP: usize = 16;

/// Applies `fast` to the elements that it `covers`, and `slow` to the others. A macro, because a
/// closure that is not inlined loses the instruction set of the function around it.
macro_rules! patched {
    ($xs:ident, $out:ident, |$x:ident| $covers:expr, $fast:expr, $slow:expr) => {{
        let mut all_covered = true;
        for (out, &$x) in $out.iter_mut().zip($xs) {
            *out = $fast;
            all_covered &= $covers;
        }
        if !all_covered {
            patched!($xs, $out, |$x| $covers, $slow);
        }
    }};
    ($xs:ident, $out:ident, |$x:ident| $covers:expr, $slow:expr) => {
        for (outs, xs) in $out.chunks_mut(GROUP).zip($xs.chunks(GROUP)) {
            if let Ok(group) = <&[f64; GROUP]>::try_from(xs) {
                let mut group_covered = true;
                for &$x in group {
                    group_covered &= $covers;
                }
                if group_covered {
                    continue;
                }
            }
            for (out, &$x) in outs.iter_mut().zip(xs) {
                if $covers {
                    continue;
                }
                *out = $slow;
            }
        }
    };
}

/// A sine or cosine in two passes: the processor overlaps short chains better than one long one.
macro_rules! trigonometric {
    ($xs:ident, $out:ident, $angle:path, $slow:path) => {{
        let mut excess = 0;
        for (out, &x) in $out.iter_mut().zip($xs) {
            *out = $angle(x);
            excess |= beyond(x, lanes::TRIGONOMETRIC_LIMIT);
        }
        for out in $out.iter_mut().take($xs.len()) {
            *out = lanes::reduced_sin(*out);
        }
        if excess < 0 {
            patched!($xs, $out, |x| is_reducible(x), $slow(x));
        }
    }};
}

/// Negative if x is NaN or larger in size than `limit`. Signs are cheaper to combine than flags.
#[inline(always)]
fn beyond(x: f64, limit: f64) -> i64 {
    limit.to_bits().cast_signed() - x.abs().to_bits().cast_signed()
}

/// `out[i] = f(x[i])`.
#[inline(always)]
pub fn map(x: &[f64], out: &mut [f64], f: impl Fn(f64) -> f64) {
    for (out, &x) in out.iter_mut().zip(x) {
        *out = f(x);
    }
}

vectorized! {
    pub fn exp(x: &[f64], out: &mut [f64]) {
        if x.iter().fold(0, |excess, &x| excess | beyond(x, lanes::MODERATE)) < 0 {
            for (out, &x) in out.iter_mut().zip(x) {
                *out = lanes::exp(x);
            }
        } else {
            for (out, &x) in out.iter_mut().zip(x) {
                *out = lanes::moderate_exp(x);
            }
        }
    }

    pub fn expm1(x: &[f64], out: &mut [f64]) {
        patched!(x, out, |x| x < 709.0, lanes::expm1(x), libm::expm1(x));
    }

    pub fn tanh(x: &[f64], out: &mut [f64]) {
        for (out, &x) in out.iter_mut().zip(x) {
            *out = lanes::tanh(x);
        }
    }

    pub fn log(x: &[f64], out: &mut [f64]) {
        patched!(x, out, |x| lanes::is_positive_normal(x), lanes::log(x), libm::log(x));
    }

    pub fn log1p(x: &[f64], out: &mut [f64]) {
        patched!(x, out, |x| lanes::is_positive_normal(1.0 + x), lanes::log1p(x), libm::log1p(x));
    }

    pub fn sin(x: &[f64], out: &mut [f64]) {
        trigonometric!(x, out, lanes::angle_of_sin, libm::sin);
    }

    pub fn cos(x: &[f64], out: &mut [f64]) {
        trigonometric!(x, out, lanes::angle_of_cos, libm::cos);
    }

    pub fn tan(x: &[f64], out: &mut [f64]) {
        patched!(x, out, |x| is_reducible(x), lanes::sin(x) / lanes::cos(x), libm::tan(x));
    }

    pub fn sinh(x: &[f64], out: &mut [f64]) {
        patched!(x, out, |x| is_moderate(x), lanes::sinh(x), libm::sinh(x));
    }

    pub fn cosh(x: &[f64], out: &mut [f64]) {
        patched!(x, out, |x| is_moderate(x), lanes::cosh(x), libm::cosh(x));
    }

    pub fn softplus(x: &[f64], out: &mut [f64]) {
        patched!(x, out, |x| is_moderate(x), lanes::softplus(x), special::softplus(x));
    }

    pub fn inv_logit(x: &[f64], out: &mut [f64]) {
        patched!(x, out, |x| is_moderate(x), lanes::inv_logit(x), special::inv_logit(x));
    }

    pub fn normal_cdf(x: &[f64], out: &mut [f64]) {
        for (out, &x) in out.iter_mut().zip(x) {
            *out = lanes::normal_cdf(x);
        }
    }

    pub fn log_normal_cdf(x: &[f64], out: &mut [f64]) {
        patched!(x, out, |x| x >= -lanes::MAX_SCORE, lanes::log_normal_cdf(x), special::log_normal_cdf(x));
    }

    pub fn erf(x: &[f64], out: &mut [f64]) {
        for (out, &x) in out.iter_mut().zip(x) {
            *out = lanes::erf(x);
        }
    }

    pub fn erfc(x: &[f64], out: &mut [f64]) {
        for (out, &x) in out.iter_mut().zip(x) {
            *out = lanes::erfc(x);
        }
    }

    pub fn lgamma(x: &[f64], out: &mut [f64]) {
        patched!(x, out, |x| lanes::is_positive_normal(x), lanes::lgamma(x), special::lgamma(x));
    }

    pub fn digamma(x: &[f64], out: &mut [f64]) {
        patched!(x, out, |x| lanes::is_positive_normal(x), lanes::digamma(x), special::digamma(x));
    }

    pub fn pow(x: &[f64], y: &[f64], out: &mut [f64]) {
        let mut all_covered = true;
        for ((out, &x), &y) in out.iter_mut().zip(x).zip(y) {
            *out = lanes::pow(x, y);
            all_covered &= is_ordinary_power(x, y);
        }
        if !all_covered {
            for ((out, &x), &y) in out.iter_mut().zip(x).zip(y) {
                if !is_ordinary_power(x, y) {
                    *out = libm::pow(x, y);
                }
            }
        }
    }
}

#[inline(always)]
fn is_reducible(x: f64) -> bool {
    x.abs() <= lanes::TRIGONOMETRIC_LIMIT
}

#[inline(always)]
fn is_moderate(x: f64) -> bool {
    x.abs() <= lanes::MODERATE
}

#[inline(always)]
fn is_ordinary_power(x: f64, y: f64) -> bool {
    lanes::is_positive_normal(x) & (y.abs() <= 64.0)
}
