//! The logistic distribution: cdf 1/(1 + exp(−(x − loc)/scale)).

use libm::{exp, log1p};

use crate::dist::affine::Affine;
use crate::dist::error::ParameterCheck;
use crate::dist::form::{BuildResult, Formulas};
use crate::dist::{Distribution, Family, LogOdds, REALS, Scale};
use crate::math::lanes;

pub static FAMILY: Family = Family {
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
    build,
};

fn build(parameters: &[f64]) -> BuildResult {
    let check = ParameterCheck(FAMILY.name);
    Affine::build(
        Logistic,
        check.finite("loc", parameters[0])?,
        check.positive("scale", parameters[1])?,
    )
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

    fn transform(&self, u: &[f64], out: &mut [f64]) {
        lanewise!(u, out, [], |u, _| lanes::log(u / (1.0 - u)));
    }

    fn log_pdf_block(&self, x: &[f64], out: &mut [f64]) {
        lanewise!(x, out, [], |x, _| -x.abs() - 2.0 * lanes::log1p(lanes::exp(-x.abs())));
    }
}
