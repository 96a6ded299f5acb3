//! The Rayleigh distribution: upper tail exp(−x²/(2·scale²)), which is a Weibull of shape 2.

use std::f64::consts::SQRT_2;

use super::weibull::Weibull;
use crate::dist::affine::Affine;
use crate::dist::error::ParameterCheck;
use crate::dist::form::Formulas;
use crate::dist::{DistError, Family, Scale};

pub static FAMILY: Family = family! {
    name: "rayleigh",
    parameters: &["scale"],
    location: None,
    scale: Some(Scale::Times(0)),
    discrete: false,
    formulas: Formulas {
        log_density: "log(x) - 0.5*(x*(1/scale))^2 - 2*log(scale)",
        requires: "scale > 0",
        support: ["0", "inf"],
    },
    varying: |levels, _, out| {
        levels.log_upper(out);
        columnwise!(out, [], |log_upper| (-2.0 * log_upper).sqrt());
    },
};

fn new(parameters: &[f64]) -> Result<Affine<Weibull>, DistError> {
    let check = ParameterCheck(FAMILY.name);
    let scale = check.finite("scale", SQRT_2 * check.positive("scale", parameters[0])?)?;
    Ok(Affine::new(Weibull { shape: 2.0 }, 0.0, scale))
}
