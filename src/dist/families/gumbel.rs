//! The Gumbel distribution of maxima: cdf exp(−exp(−(x − loc)/scale)).

use libm::exp;

use crate::dist::affine::Affine;
use crate::dist::error::ParameterCheck;
use crate::dist::form::Formulas;
use crate::dist::{DistError, Distribution, Family, Levels, LogOdds, REALS, Scale, patch_log_pdf};
use crate::math::lanes;

pub static FAMILY: Family = family! {
    name: "gumbel",
    parameters: &["loc", "scale"],
    location: Some(0),
    scale: Some(Scale::Times(1)),
    discrete: false,
    formulas: Formulas {
        log_density: "-((x - loc)*(1/scale)) - exp(-((x - loc)*(1/scale))) - log(scale)",
        requires: "scale > 0",
        support: ["-inf", "inf"],
    },
    varying: |levels, _, out| Gumbel.quantiles(levels, out),
};

fn new(parameters: &[f64]) -> Result<Affine<Gumbel>, DistError> {
    let check = ParameterCheck(FAMILY.name);
    let location = check.finite("loc", parameters[0])?;
    Ok(Affine::new(Gumbel, location, check.positive("scale", parameters[1])?))
}

pub struct Gumbel;

impl Distribution for Gumbel {
    fn log_pdf(&self, x: f64) -> f64 {
        if x == f64::NEG_INFINITY { x } else { -x - exp(-x) }
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        LogOdds::from_log_hazard(-x).complement()
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        -odds.complement().log_hazard()
    }

    fn support(&self) -> (f64, f64) {
        REALS
    }

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        levels.log_lower(out);
        columnwise!(out, [], |log_lower| -lanes::log(-log_lower));
    }

    fn log_pdf_block(&self, x: &[f64], out: &mut [f64]) {
        lanewise!(x, out, [], |x, _| -x - lanes::exp(-x));
        patch_log_pdf(self, x, out);
    }
}
