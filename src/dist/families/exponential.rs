//! The exponential distribution: density rate·exp(−rate·x) for x ≥ 0.

use libm::log1p;
use rand::RngExt;

use crate::dist::affine::Affine;
use crate::dist::error::ParameterCheck;
use crate::dist::form::Formulas;
use crate::dist::{DistError, Distribution, Family, Levels, LogOdds, POSITIVE, Scale};

pub static FAMILY: Family = family! {
    name: "exponential",
    parameters: &["rate"],
    location: None,
    scale: Some(Scale::Over(0)),
    discrete: false,
    formulas: Formulas {
        log_density: "log(rate) - rate*x",
        requires: "rate > 0",
        support: ["0", "inf"],
    },
    varying: |levels, _, out| Exponential.quantiles(levels, out),
};

fn new(parameters: &[f64]) -> Result<Affine<Exponential>, DistError> {
    let check = ParameterCheck(FAMILY.name);
    Ok(Affine::new(Exponential, 0.0, check.rate(parameters[0])?))
}

struct Exponential;

impl Distribution for Exponential {
    fn log_pdf(&self, x: f64) -> f64 {
        if x < 0.0 { f64::NEG_INFINITY } else { -x }
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        if x <= 0.0 { LogOdds::NEVER } else { LogOdds::from_log_upper(-x) }
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        -odds.log_upper()
    }

    fn support(&self) -> (f64, f64) {
        POSITIVE
    }

    fn quantile(&self, u: f64) -> f64 {
        -log1p(-u)
    }

    fn draw(&self, rng: &mut dyn rand::Rng, out: &mut [f64]) {
        out.fill_with(|| rng.sample(rand_distr::Exp1));
    }

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        levels.log_upper(out);
        columnwise!(out, [], |log_upper| -log_upper);
    }

    fn log_pdf_block(&self, x: &[f64], out: &mut [f64]) {
        lanewise!(x, out, [], |x, _| Exponential.log_pdf(x));
    }
}
