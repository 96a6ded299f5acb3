//! The triangular distribution: a density that rises in a line from a to the mode, and falls in a
//! line to b.

use libm::{log, log1p};

use crate::dist::affine::{Affine, from_nearer_end};
use crate::dist::error::ParameterCheck;
use crate::dist::form::Formulas;
use crate::dist::{DistError, Distribution, Family, Levels, LogOdds, UNIT, off_support};

pub static FAMILY: Family = family! {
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
    varying: |levels, parameters, out| {
        let [a, mode, b] = [0, 1, 2].map(|position| parameters[position]);
        let q = levels.column(Levels::upper);
        levels.lower(out);
        columnwise!(out, [q, a, mode, b], |p| {
            let rising = (mode - a) / (b - a);
            let falling = (b - mode) / (b - a);
            let is_lower = p < 0.5;
            let share =
                if is_lower { inverse_cdf(rising, p, q) } else { inverse_cdf(falling, q, p) };
            if rising * falling >= 0.0 { from_nearer_end(share, is_lower, a, b) } else { f64::NAN }
        });
    },
};

fn new(parameters: &[f64]) -> Result<Affine<Triangular>, DistError> {
    let (a, mode, b) = ParameterCheck(FAMILY.name).peaked(parameters)?;
    let mirror = || Triangular { mode: (b - mode) / (b - a) };
    Ok(Affine::between(Triangular { mode: (mode - a) / (b - a) }, mirror, (a, b)))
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
        if odds.log_lower() < log(self.mode) {
            // The root of p may be a double when p is not.
            return libm::exp(0.5 * odds.log_lower()) * self.mode.sqrt();
        }
        inverse_cdf(self.mode, odds.lower(), odds.upper())
    }

    fn support(&self) -> (f64, f64) {
        UNIT
    }

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        let mode = self.mode;
        levels.lower(out);
        let upper = levels.column(Levels::upper);
        lanewise!(&upper, out, [mode], |q, p| inverse_cdf(mode, p, q));
    }
}
