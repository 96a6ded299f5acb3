//! The logistic distribution: cdf 1/(1 + exp(−(x − loc)/scale)).

use libm::{exp, log1p};

use crate::dist::affine::Affine;
use crate::dist::error::ParameterCheck;
use crate::dist::form::Formulas;
use crate::dist::{DistError, Distribution, Family, Levels, LogOdds, REALS, Scale};
use crate::math::lanes;

pub static FAMILY: Family = family! {
    name: "logistic",
    parameters: &["loc", "scale"],
    location: Some(0),
    scale: Some(Scale::Times(1)),
    discrete: false,
    formulas: Formulas {
        log_density: "(x - loc)*(1/scale) - 2*softplus((x - loc)*(1/scale)) - log(scale)",
        requires: "scale > 0",
        support: ["-inf", "inf"],
    },
    varying: |levels, _, out| Logistic.quantiles(levels, out),
};

fn new(parameters: &[f64]) -> Result<Affine<Logistic>, DistError> {
    let check = ParameterCheck(FAMILY.name);
    Ok(Affine::new(
        Logistic,
        check.finite("loc", parameters[0])?,
        check.positive("scale", parameters[1])?,
    ))
}

struct Logistic;

impl Distribution for Logistic {
    fn log_pdf(&self, x: f64) -> f64 {
        -x.abs() - 2.0 * log1p(exp(-x.abs()))
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        LogOdds(x)
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        odds.0
    }

    fn support(&self) -> (f64, f64) {
        REALS
    }

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        let middle = levels.middle();
        levels.tail(out);
        lanewise!(levels.values(), out, [middle], |level, tail| {
            lanes::log(tail / (1.0 - tail)).copysign(level - middle)
        });
    }

    fn log_pdf_block(&self, x: &[f64], out: &mut [f64]) {
        lanewise!(x, out, [], |x, _| -x.abs() - 2.0 * lanes::log1p(lanes::exp(-x.abs())));
    }
}
