//! The uniform distribution: density 1/(b − a) on a..b.

use crate::dist::affine::{Affine, from_nearer_end};
use crate::dist::error::ParameterCheck;
use crate::dist::form::Formulas;
use crate::dist::{DistError, Distribution, Family, Levels, LogOdds, UNIT, off_support};

pub static FAMILY: Family = family! {
    name: "uniform",
    parameters: &["a", "b"],
    location: None,
    scale: None,
    discrete: false,
    formulas: Formulas { log_density: "-log(b - a)", requires: "a < b", support: ["a", "b"] },
    varying: |levels, parameters, out| {
        let a = parameters[0];
        let b = parameters[1];
        let u = levels.column(Levels::lower);
        levels.tail(out);
        columnwise!(out, [u, a, b], |tail| from_nearer_end(tail, u < 0.5, a, b));
    },
};

fn new(parameters: &[f64]) -> Result<Affine<Uniform>, DistError> {
    let check = ParameterCheck(FAMILY.name);
    Ok(Affine::between(Uniform, || Uniform, check.interval(parameters[0], parameters[1])?))
}

struct Uniform;

impl Distribution for Uniform {
    fn log_pdf(&self, x: f64) -> f64 {
        if (0.0..=1.0).contains(&x) { 0.0 } else { off_support(x) }
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        LogOdds::of(self.cdf(x))
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        odds.lower()
    }

    fn support(&self) -> (f64, f64) {
        UNIT
    }

    fn cdf(&self, x: f64) -> f64 {
        x.clamp(0.0, 1.0)
    }

    fn quantile(&self, u: f64) -> f64 {
        u
    }

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        levels.lower(out);
    }

    fn log_pdf_block(&self, x: &[f64], out: &mut [f64]) {
        lanewise!(x, out, [], |x, _| Uniform.log_pdf(x));
    }
}
