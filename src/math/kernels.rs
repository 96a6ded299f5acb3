//! Functions over slices, within 4 ulp of the true value.
//!
//! Each runs a branch-free formula over all elements, then redoes the rare ones that the formula
//! does not cover. A result depends on its own argument alone.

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
        }
    }};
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
        for (out, &x) in out.iter_mut().zip(x) {
            *out = lanes::exp(x);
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
        patched!(x, out, |x| is_reducible(x), lanes::sin(x), libm::sin(x));
    }

    pub fn cos(x: &[f64], out: &mut [f64]) {
        patched!(x, out, |x| is_reducible(x), lanes::cos(x), libm::cos(x));
    }

    pub fn tan(x: &[f64], out: &mut [f64]) {
        patched!(x, out, |x| is_reducible(x), lanes::sin(x) / lanes::cos(x), libm::tan(x));
    }

    /// Exactly antisymmetric about ½; infinite at 0 and 1, and NaN beyond.
    pub fn normal_quantile(u: &[f64], out: &mut [f64]) {
        patched!(u, out, |u| lanes::is_central(u), lanes::central_quantile(u), lanes::tail_quantile(u));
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
    x.abs() < lanes::TRIGONOMETRIC_LIMIT
}

#[inline(always)]
fn is_ordinary_power(x: f64, y: f64) -> bool {
    lanes::is_positive_normal(x) & (y.abs() <= 64.0)
}

pub fn normal_cdf(x: &[f64], out: &mut [f64]) {
    map(x, out, special::normal_cdf);
}

pub fn erf(x: &[f64], out: &mut [f64]) {
    map(x, out, libm::erf);
}

pub fn erfc(x: &[f64], out: &mut [f64]) {
    map(x, out, libm::erfc);
}

pub fn log_normal_cdf(x: &[f64], out: &mut [f64]) {
    map(x, out, special::log_normal_cdf);
}

pub fn lgamma(x: &[f64], out: &mut [f64]) {
    map(x, out, special::lgamma);
}

pub fn digamma(x: &[f64], out: &mut [f64]) {
    map(x, out, special::digamma);
}

pub fn softplus(x: &[f64], out: &mut [f64]) {
    map(x, out, special::softplus);
}

pub fn inv_logit(x: &[f64], out: &mut [f64]) {
    map(x, out, special::inv_logit);
}
