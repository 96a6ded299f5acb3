//! The normal distribution: density exp(−z²/2)/(sd·√(2π)) with z = (x − mu)/sd.
//! Direct draws use the ziggurat of rand_distr.

use rand::RngExt;

use crate::dist::affine::Affine;
use crate::dist::error::ParameterCheck;
use crate::dist::form::Formulas;
use crate::dist::{DistError, Distribution, Family, Levels, LogOdds, REALS, Scale};
use crate::math::lanes::LN_SQRT_2PI;
use crate::math::{kernels, special};

pub static FAMILY: Family = family! {
    name: "normal",
    parameters: &["mu", "sd"],
    location: Some(0),
    scale: Some(Scale::Times(1)),
    discrete: false,
    formulas: Formulas {
        log_density: "-0.5*((x - mu)*(1/sd))^2 - (log(sd) + 0.5*log(2*pi))",
        requires: "sd > 0",
        support: ["-inf", "inf"],
    },
    varying: |levels, _, out| Normal.quantiles(levels, out),
};

fn new(parameters: &[f64]) -> Result<Affine<Normal>, DistError> {
    let check = ParameterCheck(FAMILY.name);
    Ok(Affine::new(
        Normal,
        check.finite("mu", parameters[0])?,
        check.positive("sd", parameters[1])?,
    ))
}

struct Normal;

impl Distribution for Normal {
    fn log_pdf(&self, x: f64) -> f64 {
        -0.5 * x * x - LN_SQRT_2PI
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        LogOdds::from_probit(x)
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        odds.probit()
    }

    fn support(&self) -> (f64, f64) {
        REALS
    }

    fn cdf(&self, x: f64) -> f64 {
        special::normal_cdf(x)
    }

    fn quantile(&self, u: f64) -> f64 {
        special::normal_quantile(u)
    }

    fn draw(&self, rng: &mut dyn rand::Rng, out: &mut [f64]) {
        out.fill_with(|| rng.sample(rand_distr::StandardNormal));
    }

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        levels.scores(out);
    }

    fn stays_inside(&self) -> bool {
        true
    }

    fn cdf_block(&self, x: &[f64], out: &mut [f64]) {
        kernels::normal_cdf(x, out);
    }

    fn log_pdf_block(&self, x: &[f64], out: &mut [f64]) {
        lanewise!(x, out, [], |x, _| Normal.log_pdf(x));
    }
}
