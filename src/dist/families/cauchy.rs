//! The Cauchy distribution: density 1/(π·scale·(1 + z²)) with z = (x − loc)/scale.

use std::f64::consts::{FRAC_1_PI, PI};

use libm::{exp, log};

use crate::dist::affine::Affine;
use crate::dist::error::ParameterCheck;
use crate::dist::form::Formulas;
use crate::dist::{DistError, Distribution, Family, Levels, LogOdds, REALS, Scale, patch_log_pdf};
use crate::math::lanes;

pub static FAMILY: Family = family! {
    name: "cauchy",
    parameters: &["loc", "scale"],
    location: Some(0),
    scale: Some(Scale::Times(1)),
    discrete: false,
    formulas: Formulas {
        log_density: "-log(pi*scale) - log1p(((x - loc)*(1/scale))^2)",
        requires: "scale > 0",
        support: ["-inf", "inf"],
    },
    varying: |levels, _, out| Cauchy.quantiles(levels, out),
};

fn new(parameters: &[f64]) -> Result<Affine<Cauchy>, DistError> {
    let check = ParameterCheck(FAMILY.name);
    Ok(Affine::new(
        Cauchy,
        check.finite("loc", parameters[0])?,
        check.positive("scale", parameters[1])?,
    ))
}

struct Cauchy;

impl Distribution for Cauchy {
    fn log_pdf(&self, x: f64) -> f64 {
        -2.0 * log(libm::hypot(1.0, x)) - log(PI)
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        LogOdds::of_symmetric(x, log(libm::atan2(1.0, x.abs()) * FRAC_1_PI))
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        // The angle is measured from the nearer end, where tan(π(u − ½)) would lose its digits.
        (1.0 / libm::tan(PI * exp(odds.log_tail()))).copysign(odds.0)
    }

    fn support(&self) -> (f64, f64) {
        REALS
    }

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        let middle = levels.middle();
        levels.tail(out);
        lanewise!(levels.values(), out, [middle], |level, tail| {
            let ratio = lanes::reduced_sin(PI * (0.5 - tail)) / lanes::reduced_sin(PI * tail);
            ratio.copysign(level - middle)
        });
    }

    fn log_pdf_block(&self, x: &[f64], out: &mut [f64]) {
        let constant = log(PI);
        lanewise!(x, out, [constant], |x, _| {
            // Where the square would overflow, NaN asks for the scalar form.
            if x.abs() < 1e150 { -lanes::log1p(x * x) - constant } else { f64::NAN }
        });
        patch_log_pdf(self, x, out);
    }
}
