//! The gamma distribution: density ∝ x^(shape − 1)·exp(−rate·x) for x > 0.
//! Direct draws use the method of Marsaglia and Tsang (2000), from rand_distr.

use libm::{exp, log};
use rand::RngExt;

use crate::dist::affine::Affine;
use crate::dist::error::ParameterCheck;
use crate::dist::form::Formulas;
use crate::dist::incomplete::GammaOnLogScale;
use crate::dist::table::QuantileTable;
use crate::dist::varying::fractions::{Targets, gamma_log_quantiles};
use crate::dist::{
    DistError, Distribution, Family, Levels, LogOdds, POSITIVE, Scale, off_support, patch_log_pdf,
    times_log,
};
use crate::math::{kernels, lanes};

pub static FAMILY: Family = family! {
    name: "gamma",
    parameters: &["shape", "rate"],
    location: None,
    scale: Some(Scale::Over(1)),
    discrete: false,
    formulas: Formulas {
        log_density: "xlogy(shape - 1, x) - rate*x + (shape*log(rate) - lgamma(shape))",
        requires: "shape > 0 and rate > 0",
        support: ["0", "inf"],
    },
    varying: |levels, parameters, out| varying_quantiles(levels, parameters[0], out),
};

fn new(parameters: &[f64]) -> Result<Affine<Gamma>, DistError> {
    let check = ParameterCheck(FAMILY.name);
    Ok(Affine::new(
        Gamma::new(check.positive("shape", parameters[0])?),
        0.0,
        check.rate(parameters[1])?,
    ))
}

/// The quantiles at a rate of 1, with a shape for each lane.
pub fn varying_quantiles(levels: Levels, shape: &[f64], out: &mut [f64]) {
    gamma_log_quantiles(&Targets::new(levels), shape, out);
    columnwise!(out, [], |y| lanes::exp(y));
}

/// Writes ln(x/centre) from a table of the `exact` ln x, and returns the centre.
pub fn tabulate_log(
    shape: f64,
    table: &QuantileTable,
    levels: Levels,
    out: &mut [f64],
    exact: impl Fn(LogOdds) -> f64,
) -> f64 {
    // The sd of ln x is about 1/√shape. Below 0.01 the solver's own noise would fail the fit.
    let error_floor = || shape.sqrt().recip().clamp(0.01, 1.0);
    let centre = shape.max(1.0);
    let log_centre = log(centre);
    table.apply(levels, out, error_floor, |odds| exact(odds) - log_centre);
    centre
}

/// Up to this shape the terms of the plain formula for the density cancel less than four digits.
pub const MAX_DIRECT_SHAPE: f64 = 1e3;

/// A gamma of rate 1.
pub struct Gamma {
    shape: f64,
    on_log_scale: GammaOnLogScale,
    sampler: Option<rand_distr::Gamma<f64>>,
    table: QuantileTable,
}

impl Gamma {
    pub fn new(shape: f64) -> Self {
        let sampler = rand_distr::Gamma::new(shape, 1.0).ok();
        Self {
            shape,
            on_log_scale: GammaOnLogScale::new(shape),
            sampler,
            table: QuantileTable::default(),
        }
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

    fn log_odds(&self, x: f64) -> LogOdds {
        if x <= 0.0 { LogOdds::NEVER } else { self.on_log_scale.cdf_and_log_density(x, log(x)).0 }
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

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        let exact = |odds| self.on_log_scale.invert(odds);
        let centre = tabulate_log(self.shape, &self.table, levels, out, exact);
        lanewise!(levels.values(), out, [centre], |_, y| centre * lanes::exp(y));
    }

    fn log_pdf_block(&self, x: &[f64], out: &mut [f64]) {
        if self.shape > MAX_DIRECT_SHAPE {
            return kernels::map(x, out, |x| self.log_pdf(x));
        }
        let power = self.shape - 1.0;
        let constant = libm::lgamma(self.shape);
        kernels::log(x, out);
        lanewise!(x, out, [power, constant], |x, log_x| power * log_x - x - constant);
        patch_log_pdf(self, x, out);
    }
}
