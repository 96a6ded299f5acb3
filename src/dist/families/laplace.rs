//! The Laplace distribution: density exp(−|x − loc|/scale)/(2·scale).

use std::f64::consts::LN_2;

use crate::dist::affine::Affine;
use crate::dist::error::ParameterCheck;
use crate::dist::form::Formulas;
use crate::dist::{DistError, Distribution, Family, Levels, LogOdds, REALS, Scale};
use crate::math::lanes;

pub static FAMILY: Family = family! {
    name: "laplace",
    parameters: &["loc", "scale"],
    location: Some(0),
    scale: Some(Scale::Times(1)),
    discrete: false,
    formulas: Formulas {
        log_density: "-log(2*scale) - abs(x - loc)*(1/scale)",
        requires: "scale > 0",
        support: ["-inf", "inf"],
    },
    varying: |levels, _, out| Laplace.quantiles(levels, out),
};

fn new(parameters: &[f64]) -> Result<Affine<Laplace>, DistError> {
    let check = ParameterCheck(FAMILY.name);
    Ok(Affine::new(
        Laplace,
        check.finite("loc", parameters[0])?,
        check.positive("scale", parameters[1])?,
    ))
}

struct Laplace;

impl Distribution for Laplace {
    fn log_pdf(&self, x: f64) -> f64 {
        -x.abs() - LN_2
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        LogOdds::of_symmetric(x, -x.abs() - LN_2)
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        (odds.log_tail() + LN_2).copysign(odds.0)
    }

    fn support(&self) -> (f64, f64) {
        REALS
    }

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        let middle = levels.middle();
        levels.tail(out);
        lanewise!(levels.values(), out, [middle], |level, tail| {
            lanes::log(2.0 * tail).copysign(level - middle)
        });
    }

    fn log_pdf_block(&self, x: &[f64], out: &mut [f64]) {
        lanewise!(x, out, [], |x, _| Laplace.log_pdf(x));
    }
}
