//! The log-uniform distribution: density ∝ 1/x on a..b, for 0 < a < b.

use libm::{exp, log, log1p};

use crate::dist::error::ParameterCheck;
use crate::dist::form::Formulas;
use crate::dist::varying::inside;
use crate::dist::{
    DistError, Distribution, Family, Levels, LogOdds, clamp_all_to_interior, clamp_to_interior,
    off_support,
};
use crate::math::lanes;

pub static FAMILY: Family = family! {
    name: "loguniform",
    parameters: &["a", "b"],
    location: None,
    scale: None,
    discrete: false,
    formulas: Formulas {
        log_density: "-log(x) - log(log(b) - log(a))",
        requires: "0 < a < b",
        support: ["a", "b"],
    },
    varying: |levels, parameters, out| {
        let a = parameters[0];
        let b = parameters[1];
        levels.lower(out);
        columnwise!(out, [a, b], |u| {
            let is_ordinary = lanes::is_positive_normal(a) & lanes::is_positive_normal(b / a);
            let x = a * lanes::exp(u * lanes::log(b / a));
            if is_ordinary { inside(x, a, b) } else { f64::NAN }
        });
    },
};

fn new(parameters: &[f64]) -> Result<Loguniform, DistError> {
    let check = ParameterCheck(FAMILY.name);
    let (a, b) = check.interval(check.positive("a", parameters[0])?, parameters[1])?;
    Ok(Loguniform { a, b, width: log_ratio(b, a) })
}

struct Loguniform {
    a: f64,
    b: f64,
    /// ln(b/a).
    width: f64,
}

/// ln(high/low), which neither overflows nor cancels.
fn log_ratio(high: f64, low: f64) -> f64 {
    let excess = (high - low) / low;
    if excess.is_finite() { log1p(excess) } else { log(high) - log(low) }
}

impl Distribution for Loguniform {
    fn log_pdf(&self, x: f64) -> f64 {
        if (self.a..=self.b).contains(&x) { -log(x) - log(self.width) } else { off_support(x) }
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        let x = x.clamp(self.a, self.b);
        LogOdds(log(log_ratio(x, self.a) / log_ratio(self.b, x)))
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        // In two halves, as b/a may overflow.
        let half = exp(0.5 * self.width * odds.lower());
        clamp_to_interior(self.a * half * half, self.support())
    }

    fn support(&self) -> (f64, f64) {
        (self.a, self.b)
    }

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        let Self { a, width, .. } = *self;
        levels.lower(out);
        lanewise!(levels.values(), out, [a, width], |_, u| {
            let half = lanes::exp(0.5 * width * u);
            a * half * half
        });
        clamp_all_to_interior(out, self.support());
    }
}
