//! The Weibull distribution: upper tail exp(−(x/scale)^shape) for x ≥ 0.

use libm::log;

use crate::dist::affine::Affine;
use crate::dist::error::ParameterCheck;
use crate::dist::form::Formulas;
use crate::dist::varying::finite_positive;
use crate::dist::{
    DistError, Distribution, Family, Levels, LogOdds, POSITIVE, Scale, off_support, patch_log_pdf,
    times_log,
};
use crate::math::{kernels, lanes};

pub static FAMILY: Family = family! {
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
    varying: |levels, parameters, out| {
        let shape = parameters[0];
        levels.log_upper(out);
        columnwise!(out, [shape], |log_upper| {
            lanes::exp(lanes::log(-log_upper) / finite_positive(shape))
        });
    },
};

fn new(parameters: &[f64]) -> Result<Affine<Weibull>, DistError> {
    let check = ParameterCheck(FAMILY.name);
    let shape = check.positive("shape", parameters[0])?;
    Ok(Affine::new(Weibull { shape }, 0.0, check.positive("scale", parameters[1])?))
}

pub struct Weibull {
    pub shape: f64,
}

impl Distribution for Weibull {
    fn log_pdf(&self, x: f64) -> f64 {
        if !(0.0..f64::INFINITY).contains(&x) {
            return off_support(x);
        }
        log(self.shape) + times_log(self.shape - 1.0, log(x)) - libm::pow(x, self.shape)
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        if x <= 0.0 { LogOdds::NEVER } else { LogOdds::from_log_hazard(self.shape * log(x)) }
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        libm::exp(odds.log_hazard() / self.shape)
    }

    fn support(&self) -> (f64, f64) {
        POSITIVE
    }

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        let power = 1.0 / self.shape;
        levels.log_upper(out);
        lanewise!(levels.values(), out, [power], |_, log_upper| {
            lanes::exp(power * lanes::log(-log_upper))
        });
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
