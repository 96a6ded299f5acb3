//! The uniform distribution: density 1/(b − a) on a..b.

use crate::dist::affine::Affine;
use crate::dist::error::ParameterCheck;
use crate::dist::form::{BuildResult, Formulas};
use crate::dist::{Distribution, Family, LogOdds, UNIT, off_support};

pub static FAMILY: Family = Family {
    name: "uniform",
    parameters: &["a", "b"],
    location: None,
    scale: None,
    discrete: false,
    formulas: Formulas { log_density: "-log(b - a)", requires: "a < b", support: ["a", "b"] },
    build,
};

fn build(parameters: &[f64]) -> BuildResult {
    let check = ParameterCheck(FAMILY.name);
    Affine::between(Uniform, check.interval(parameters[0], parameters[1])?)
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

    fn transform(&self, u: &[f64], out: &mut [f64]) {
        out.copy_from_slice(u);
    }

    fn log_pdf_block(&self, x: &[f64], out: &mut [f64]) {
        lanewise!(x, out, [], |x, _| Uniform.log_pdf(x));
    }
}
