//! The Weibull distribution: upper tail exp(−(x/scale)^shape) for x ≥ 0.

use libm::log;

use crate::dist::affine::Affine;
use crate::dist::error::ParameterCheck;
use crate::dist::form::{BuildResult, Formulas};
use crate::dist::{
    Distribution, Family, LogOdds, POSITIVE, Scale, off_support, patch_log_pdf, times_log,
};
use crate::math::{kernels, lanes};

pub static FAMILY: Family = Family {
    name: "weibull",
    parameters: &["shape", "scale"],
    location: None,
    scale: Some(Scale::Times(1)),
    discrete: false,
    formulas: Formulas {
        log_density: "xlogy(shape - 1, x) - exp(shape*(log(x) - log(scale))) \
            + (log(shape) - shape*log(scale))",
        requires: "shape > 0 and scale > 0",
        support: ["0", "inf"],
    },
    build,
};

fn build(parameters: &[f64]) -> BuildResult {
    let check = ParameterCheck(FAMILY.name);
    let shape = check.positive("shape", parameters[0])?;
    Affine::build(Weibull { shape }, 0.0, check.positive("scale", parameters[1])?)
}

struct Weibull {
    shape: f64,
}

impl Distribution for Weibull {
    fn log_pdf(&self, x: f64) -> f64 {
        if !(0.0..f64::INFINITY).contains(&x) {
            return off_support(x);
        }
        log(self.shape) + times_log(self.shape - 1.0, log(x)) - libm::pow(x, self.shape)
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        if x <= 0.0 { LogOdds::NEVER } else { LogOdds::from_log_upper(-libm::pow(x, self.shape)) }
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        libm::pow(-odds.log_upper(), 1.0 / self.shape)
    }

    fn support(&self) -> (f64, f64) {
        POSITIVE
    }

    fn transform(&self, u: &[f64], out: &mut [f64]) {
        let power = 1.0 / self.shape;
        lanewise!(u, out, [power], |u, _| lanes::exp(power * lanes::log(-lanes::log1p(-u))));
    }

    fn log_pdf_block(&self, x: &[f64], out: &mut [f64]) {
        let shape = self.shape;
        let constant = log(self.shape);
        kernels::log(x, out);
        lanewise!(x, out, [shape, constant], |_, log_x| {
            constant + (shape - 1.0) * log_x - lanes::exp(shape * log_x)
        });
        patch_log_pdf(self, x, out);
    }
}
