//! The chi-square distribution, which is gamma(df/2, 1/2).

use super::gamma::Gamma;
use crate::dist::Family;
use crate::dist::affine::Affine;
use crate::dist::error::Check;
use crate::dist::shape::Built;

pub static FAMILY: Family = Family {
    name: "chi_square",
    parameters: &["df"],
    location: None,
    scale: None,
    discrete: false,
    build,
};

fn build(parameters: &[f64]) -> Built {
    let check = Check(FAMILY.name);
    Affine::build(Gamma::new(check.positive("df", parameters[0])? / 2.0), 0.0, 2.0)
}
