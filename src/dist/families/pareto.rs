//! The Pareto distribution: upper tail (min/x)^alpha for x ≥ min.

use libm::{exp, log};

use crate::dist::affine::Affine;
use crate::dist::error::ParameterCheck;
use crate::dist::form::Formulas;
use crate::dist::varying::{finite_positive, inside};
use crate::dist::{DistError, Distribution, Family, Levels, LogOdds, Scale};
use crate::math::{kernels, lanes};

pub static FAMILY: Family = family! {
    name: "pareto",
    parameters: &["min", "alpha"],
    location: None,
    scale: Some(Scale::Times(0)),
    discrete: false,
    formulas: Formulas {
        log_density: "(log(alpha) + alpha*log(min)) - (alpha + 1)*log(x)",
        requires: "min > 0 and alpha > 0",
        support: ["min", "inf"],
    },
    varying: |levels, parameters, out| {
        let alpha = parameters[1];
        levels.log_upper(out);
        columnwise!(out, [alpha], |log_upper| {
            inside(lanes::exp(-log_upper / finite_positive(alpha)), 1.0, f64::INFINITY)
        });
    },
};

fn new(parameters: &[f64]) -> Result<Affine<Pareto>, DistError> {
    let check = ParameterCheck(FAMILY.name);
    let min = check.positive("min", parameters[0])?;
    Ok(Affine::new(Pareto { alpha: check.positive("alpha", parameters[1])? }, 0.0, min))
}

struct Pareto {
    alpha: f64,
}

impl Distribution for Pareto {
    fn log_pdf(&self, x: f64) -> f64 {
        if x < 1.0 { f64::NEG_INFINITY } else { log(self.alpha) - (self.alpha + 1.0) * log(x) }
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        if x <= 1.0 { LogOdds::NEVER } else { LogOdds::from_log_upper(-self.alpha * log(x)) }
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        exp(-odds.log_upper() / self.alpha)
    }

    fn support(&self) -> (f64, f64) {
        (1.0, f64::INFINITY)
    }

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        let power = -1.0 / self.alpha;
        levels.log_upper(out);
        lanewise!(levels.values(), out, [power], |_, log_upper| lanes::exp(power * log_upper));
    }

    fn log_pdf_block(&self, x: &[f64], out: &mut [f64]) {
        let alpha = self.alpha;
        let constant = log(self.alpha);
        kernels::log(x, out);
        lanewise!(x, out, [alpha, constant], |x, log_x| {
            if x < 1.0 { f64::NEG_INFINITY } else { constant - (alpha + 1.0) * log_x }
        });
    }
}
