//! The lognormal distribution: that of exp(y), where y is normal(mu, sd).

use libm::{exp, log};

use crate::dist::error::ParameterCheck;
use crate::dist::form::Formulas;
use crate::dist::varying::{finite_positive, inside};
use crate::dist::{
    DistError, Distribution, Family, Levels, LogOdds, POSITIVE, clamp_all_to_interior,
    clamp_to_interior, patch_log_pdf,
};
use crate::math::lanes::LN_SQRT_2PI;
use crate::math::{kernels, lanes, special};

pub static FAMILY: Family = family! {
    name: "lognormal",
    parameters: &["mu", "sd"],
    location: None,
    scale: None,
    discrete: false,
    formulas: Formulas {
        log_density: "-0.5*((log(x) - mu)*(1/sd))^2 - if(x > 0, log(x), 0) \
            - (log(sd) + 0.5*log(2*pi))",
        requires: "sd > 0",
        support: ["0", "inf"],
    },
    varying: |levels, parameters, out| {
        let mu = parameters[0];
        let sd = parameters[1];
        levels.scores(out);
        columnwise!(out, [mu, sd], |z| {
            inside(lanes::exp(mu + finite_positive(sd) * z), f64::MIN_POSITIVE, f64::INFINITY)
        });
    },
};

fn new(parameters: &[f64]) -> Result<Lognormal, DistError> {
    let check = ParameterCheck(FAMILY.name);
    Ok(Lognormal {
        mu: check.finite("mu", parameters[0])?,
        sd: check.positive("sd", parameters[1])?,
    })
}

struct Lognormal {
    mu: f64,
    sd: f64,
}

impl Lognormal {
    fn at_score(&self, z: f64) -> f64 {
        clamp_to_interior(exp(self.mu + self.sd * z), POSITIVE)
    }
}

impl Distribution for Lognormal {
    fn log_pdf(&self, x: f64) -> f64 {
        if x <= 0.0 {
            return f64::NEG_INFINITY;
        }
        let z = (log(x) - self.mu) / self.sd;
        -0.5 * z * z - log(x) - log(self.sd) - LN_SQRT_2PI
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        if x <= 0.0 { LogOdds::NEVER } else { LogOdds::from_probit((log(x) - self.mu) / self.sd) }
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        self.at_score(odds.probit())
    }

    fn support(&self) -> (f64, f64) {
        POSITIVE
    }

    fn quantile(&self, u: f64) -> f64 {
        self.at_score(special::normal_quantile(u))
    }

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        let Self { mu, sd } = *self;
        levels.scores(out);
        lanewise!(levels.values(), out, [mu, sd], |_, z| lanes::exp(mu + sd * z));
        clamp_all_to_interior(out, POSITIVE);
    }

    fn log_pdf_block(&self, x: &[f64], out: &mut [f64]) {
        let Self { mu, sd } = *self;
        let constant = log(sd) + LN_SQRT_2PI;
        kernels::log(x, out);
        lanewise!(x, out, [mu, sd, constant], |_, y| {
            let z = (y - mu) / sd;
            -0.5 * z * z - y - constant
        });
        patch_log_pdf(self, x, out);
    }
}
