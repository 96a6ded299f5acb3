//! The chi-square distribution, which is gamma(df/2, 1/2).

use super::gamma::{Gamma, varying_quantiles};
use crate::dist::affine::Affine;
use crate::dist::error::ParameterCheck;
use crate::dist::form::Formulas;
use crate::dist::varying::finite_positive;
use crate::dist::{BLOCK, DistError, Family};

pub static FAMILY: Family = family! {
    name: "chi_square",
    parameters: &["df"],
    location: None,
    scale: None,
    discrete: false,
    formulas: Formulas {
        log_density: "xlogy(0.5*df - 1, x) - 0.5*x - (0.5*df*log(2) + lgamma(0.5*df))",
        requires: "df > 0",
        support: ["0", "inf"],
    },
    varying: |levels, parameters, out| {
        let mut shape = [0.0; BLOCK];
        lanewise!(parameters[0], &mut shape, [], |df, _| 0.5 * df);
        varying_quantiles(levels, &shape, out);
        columnwise!(out, [], |half| finite_positive(2.0 * half));
    },
};

fn new(parameters: &[f64]) -> Result<Affine<Gamma>, DistError> {
    let check = ParameterCheck(FAMILY.name);
    Ok(Affine::new(Gamma::new(check.positive("df", parameters[0])? / 2.0), 0.0, 2.0))
}
