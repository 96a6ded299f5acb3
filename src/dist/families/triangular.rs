//! The triangular distribution: a density that rises in a line from a to the mode, and falls in a
//! line to b.

use libm::{log, log1p};

use crate::dist::affine::Affine;
use crate::dist::error::ParameterCheck;
use crate::dist::form::{BuildResult, Formulas};
use crate::dist::{Distribution, Family, LogOdds, UNIT, off_support};

pub static FAMILY: Family = Family {
    name: "triangular",
    parameters: &["a", "mode", "b"],
    location: None,
    scale: None,
    discrete: false,
    formulas: Formulas {
        log_density: "log(if(x < mode or mode == b, x - a, b - x)) \
            - if(x < mode or mode == b, log(mode - a), log(b - mode)) + log(2/(b - a))",
        requires: "a <= mode <= b and a < b",
        support: ["a", "b"],
    },
    build,
};

fn build(parameters: &[f64]) -> BuildResult {
    let check = ParameterCheck(FAMILY.name);
    let (a, b) = check.interval(parameters[0], parameters[2])?;
    let mode = parameters[1];
    if !(a..=b).contains(&mode) {
        return Err(check.refuse("a mode between a and b", mode));
    }
    Affine::between(Triangular { mode: (mode - a) / (b - a) }, (a, b))
}

struct Triangular {
    mode: f64,
}

/// The quantile at p, given also q = 1 − p.
#[inline(always)]
fn inverse_cdf(mode: f64, p: f64, q: f64) -> f64 {
    // 1 − √(q·(1 − mode)), in a form that does not cancel.
    let falling = (p + q * mode) / (1.0 + (q * (1.0 - mode)).sqrt());
    if p < mode { (p * mode).sqrt() } else { falling }
}

impl Distribution for Triangular {
    fn log_pdf(&self, x: f64) -> f64 {
        if !(0.0..=1.0).contains(&x) {
            off_support(x)
        } else if x < self.mode || self.mode == 1.0 {
            log(2.0 * x / self.mode)
        } else {
            log(2.0 * (1.0 - x) / (1.0 - self.mode))
        }
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        let x = x.clamp(0.0, 1.0);
        if x < self.mode || self.mode == 1.0 {
            LogOdds::from_log_lower(2.0 * log(x) - log(self.mode))
        } else {
            LogOdds::from_log_upper(2.0 * log1p(-x) - log1p(-self.mode))
        }
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        inverse_cdf(self.mode, odds.lower(), odds.upper())
    }

    fn support(&self) -> (f64, f64) {
        UNIT
    }

    fn transform(&self, u: &[f64], out: &mut [f64]) {
        let mode = self.mode;
        lanewise!(u, out, [mode], |u, _| inverse_cdf(mode, u, 1.0 - u));
    }
}
