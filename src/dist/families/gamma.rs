//! The gamma distribution: density ∝ x^(shape − 1)·exp(−rate·x) for x > 0.
//! Direct draws use the method of Marsaglia and Tsang (2000), from rand_distr.

use libm::{exp, log};
use rand::RngExt;

use crate::dist::affine::Affine;
use crate::dist::error::Check;
use crate::dist::incomplete::LogGamma;
use crate::dist::shape::Built;
use crate::dist::table::QuantileTable;
use crate::dist::{
    Distribution, Family, LogOdds, POSITIVE, Scale, off_support, patch_log_pdf, times_log,
};
use crate::math::{kernels, lanes};

pub static FAMILY: Family = Family {
    name: "gamma",
    parameters: &["shape", "rate"],
    location: None,
    scale: Some(Scale::Over(1)),
    discrete: false,
    build,
};

fn build(parameters: &[f64]) -> Built {
    let check = Check(FAMILY.name);
    Affine::build(
        Gamma::new(check.positive("shape", parameters[0])?),
        0.0,
        check.rate(parameters[1])?,
    )
}

/// Up to this shape the terms of the plain formula for the density cancel less than four digits.
pub const MODEST_SHAPE: f64 = 1e3;

/// A gamma of rate 1.
pub struct Gamma {
    shape: f64,
    on_log_scale: LogGamma,
    sampler: Option<rand_distr::Gamma<f64>>,
    table: QuantileTable,
}

impl Gamma {
    pub fn new(shape: f64) -> Self {
        let sampler = rand_distr::Gamma::new(shape, 1.0).ok();
        Self { shape, on_log_scale: LogGamma::new(shape), sampler, table: QuantileTable::default() }
    }
}

impl Distribution for Gamma {
    fn log_pdf(&self, x: f64) -> f64 {
        if x == 0.0 {
            times_log(self.shape - 1.0, f64::NEG_INFINITY)
        } else if x > 0.0 && x.is_finite() {
            self.on_log_scale.log_density(x, log(x)) - log(x)
        } else {
            off_support(x)
        }
    }

    fn odds(&self, x: f64) -> LogOdds {
        if x <= 0.0 { LogOdds::NEVER } else { self.on_log_scale.at(x, log(x)).0 }
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        exp(self.on_log_scale.invert(odds))
    }

    fn support(&self) -> (f64, f64) {
        POSITIVE
    }

    fn draw(&self, rng: &mut dyn rand::Rng, out: &mut [f64]) {
        out.fill_with(|| self.sampler.map_or(f64::NAN, |sampler| rng.sample(sampler)));
    }

    fn transform(&self, u: &[f64], out: &mut [f64]) {
        let unit = || self.shape.sqrt().recip().clamp(0.01, 1.0);
        let centre = self.shape.max(1.0);
        let log_centre = log(centre);
        self.table.apply(u, out, unit, |odds| self.on_log_scale.invert(odds) - log_centre);
        lanewise!(u, out, [centre], |_, y| centre * lanes::exp(y));
    }

    fn log_pdf_block(&self, x: &[f64], out: &mut [f64]) {
        if self.shape > MODEST_SHAPE {
            return kernels::map(x, out, |x| self.log_pdf(x));
        }
        let power = self.shape - 1.0;
        let constant = libm::lgamma(self.shape);
        kernels::log(x, out);
        lanewise!(x, out, [power, constant], |x, log_x| power * log_x - x - constant);
        patch_log_pdf(self, x, out);
    }
}
