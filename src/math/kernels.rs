//! Functions over slices, within a few ulp of the true value.
//!
//! Each runs a branch-free formula over all elements, then redoes the rare ones that the formula
//! does not cover. A result depends on its own argument alone.

use std::convert::identity;

pub use super::exp::exp;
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

/// Sets each output to an expression of its argument and of what the pass before left there. The
/// processor overlaps the short chains of several passes better than one long chain.
macro_rules! pass {
    ($xs:ident, $out:ident, |$x:pat_param, $before:pat_param| $value:expr) => {
        for (out, &$x) in $out.iter_mut().zip($xs) {
            let $before = *out;
            *out = $value;
        }
    };
}

/// A first [`pass`], which also tells whether every argument is a number of at most `limit` in size.
macro_rules! first_pass {
    ($xs:ident, $out:ident, $limit:expr, |$x:ident| $value:expr) => {{
        let mut excess = 0;
        pass!($xs, $out, |$x, _| {
            excess |= lanes::beyond($x, $limit);
            $value
        });
        excess >= 0
    }};
}

/// Arguments up to `near` in size have a quicker way to the same angle.
macro_rules! trigonometric {
    ($xs:ident, $out:ident, $near:expr, $near_angle:expr, $angle:path, $slow:path) => {{
        // A few arguments show whether that is worth trying.
        let are_near = is_within(&$xs[..$xs.len().min(GROUP)], $near)
            && first_pass!($xs, $out, $near, |x| $near_angle(x));
        let all_covered =
            are_near || first_pass!($xs, $out, lanes::TRIGONOMETRIC_LIMIT, |x| $angle(x));
        pass!($xs, $out, |_, angle| lanes::reduced_sin(angle));
        if !all_covered {
            patched!($xs, $out, |x| is_reducible(x), $slow(x));
        }
    }};
}

/// Whether every argument is a number of at most `limit` in size.
#[inline(always)]
fn is_within(x: &[f64], limit: f64) -> bool {
    let mut excess = 0;
    for &x in x {
        excess |= lanes::beyond(x, limit);
    }
    excess >= 0
}

/// `out[i] = f(x[i])`.
#[inline(always)]
pub fn map(x: &[f64], out: &mut [f64], f: impl Fn(f64) -> f64) {
    for (out, &x) in out.iter_mut().zip(x) {
        *out = f(x);
    }
}

vectorized! {
    pub fn expm1(x: &[f64], out: &mut [f64]) {
        patched!(x, out, |x| x < 709.0, lanes::expm1(x), libm::expm1(x));
    }

    pub fn tanh(x: &[f64], out: &mut [f64]) {
        for (out, &x) in out.iter_mut().zip(x) {
            *out = lanes::tanh(x);
        }
    }

    pub fn log(x: &[f64], out: &mut [f64]) {
        let mut all_covered = true;
        pass!(x, out, |x, _| {
            all_covered &= lanes::is_positive_normal(x);
            lanes::log_ratio(x)
        });
        pass!(x, out, |x, ratio| lanes::log_by_ratio(x, ratio));
        if !all_covered {
            patched!(x, out, |x| lanes::is_positive_normal(x), libm::log(x));
        }
    }

    pub fn log1p(x: &[f64], out: &mut [f64]) {
        patched!(x, out, |x| lanes::is_positive_normal(1.0 + x), lanes::log1p(x), libm::log1p(x));
    }

    pub fn sin(x: &[f64], out: &mut [f64]) {
        trigonometric!(x, out, lanes::NEAR_SIN, identity, lanes::angle_of_sin, libm::sin);
    }

    pub fn cos(x: &[f64], out: &mut [f64]) {
        trigonometric!(x, out, lanes::NEAR_COS, lanes::near_angle_of_cos, lanes::angle_of_cos, libm::cos);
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
        let all_covered = first_pass!(x, out, lanes::MODERATE, |x| lanes::exp_remainder(-x.abs()));
        pass!(x, out, |x, remainder| lanes::finish_moderate_exp(-x.abs(), remainder));
        pass!(x, out, |x, small| lanes::finish_softplus(x, small));
        if !all_covered {
            patched!(x, out, |x| is_moderate(x), special::softplus(x));
        }
    }

    pub fn inv_logit(x: &[f64], out: &mut [f64]) {
        let all_covered = first_pass!(x, out, lanes::MODERATE, |x| lanes::exp_remainder(-x));
        pass!(x, out, |x, remainder| 1.0 / (1.0 + lanes::finish_moderate_exp(-x, remainder)));
        if !all_covered {
            patched!(x, out, |x| is_moderate(x), special::inv_logit(x));
        }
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
