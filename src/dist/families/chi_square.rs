//! The chi-square distribution, which is gamma(df/2, 1/2).

use super::gamma::Gamma;
use crate::dist::Family;
use crate::dist::affine::Affine;
use crate::dist::error::ParameterCheck;
use crate::dist::form::{BuildResult, Formulas};

pub static FAMILY: Family = Family {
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
    build,
};

fn build(parameters: &[f64]) -> BuildResult {
    let check = ParameterCheck(FAMILY.name);
    Affine::build(Gamma::new(check.positive("df", parameters[0])? / 2.0), 0.0, 2.0)
}
