//! The generalised extreme value distribution: cdf exp(−(1 + shape·z)^(−1/shape)) with
//! z = (x − loc)/scale. A positive shape gives a heavy upper tail, and a shape of 0 is the Gumbel.

use super::gumbel::Gumbel;
use crate::dist::affine::Affine;
use crate::dist::error::ParameterCheck;
use crate::dist::form::Formulas;
use crate::dist::varying::inside;
use crate::dist::{DistError, Distribution, Family, Levels, LogOdds, Scale, off_support};
use crate::math::lanes;

pub static FAMILY: Family = family! {
    name: "gev",
    parameters: &["loc", "scale", "shape"],
    location: Some(0),
    scale: Some(Scale::Times(1)),
    discrete: false,
    formulas: Formulas {
        // Near a shape of 0 the logarithm's series keeps the gradient from cancelling.
        log_density: "iterate(1, y = if(abs(shape) < 1e-8, \
                (x - loc)*(1/scale)*(1 - 0.5*shape*((x - loc)*(1/scale))), \
                log1p(shape*((x - loc)*(1/scale)))*(1/shape)), \
            if(abs(y) < inf, -(1 + shape)*y - exp(-y), -inf)) - log(scale)",
        requires: "scale > 0",
        support: ["if(shape > 0, loc - scale/shape, -inf)", "if(shape < 0, loc - scale/shape, inf)"],
    },
    varying: |levels, parameters, out| {
        let shape = parameters[2];
        Gumbel.quantiles(levels, out);
        columnwise!(out, [shape], |gumbel| {
            inside(shape * gumbel, MIN_EXPONENT, lanes::MODERATE).mul_add(0.0, stretch(shape, gumbel))
        });
    },
};

/// Below this exponent a draw is so near the end of the support that it may round onto it.
const MIN_EXPONENT: f64 = -20.0;

fn new(parameters: &[f64]) -> Result<Affine<Gev>, DistError> {
    let check = ParameterCheck(FAMILY.name);
    let location = check.finite("loc", parameters[0])?;
    let scale = check.positive("scale", parameters[1])?;
    Ok(Affine::new(Gev { shape: check.finite("shape", parameters[2])? }, location, scale))
}

struct Gev {
    shape: f64,
}

/// The draw at the same probability as a Gumbel draw.
#[inline(always)]
fn stretch(shape: f64, gumbel: f64) -> f64 {
    let exponent = shape * gumbel;
    let growth = if exponent > lanes::MODERATE { f64::INFINITY } else { lanes::expm1(exponent) };
    if shape == 0.0 { gumbel } else { growth / shape }
}

impl Gev {
    /// The inverse of [`stretch`], which is infinite off the support.
    fn to_gumbel(&self, x: f64) -> f64 {
        match self.shape {
            0.0 => x,
            shape => libm::log1p((shape * x).clamp(-1.0, f64::INFINITY)) / shape,
        }
    }
}

impl Distribution for Gev {
    fn log_pdf(&self, x: f64) -> f64 {
        let gumbel = self.to_gumbel(x);
        if gumbel.is_finite() {
            Gumbel.log_pdf(gumbel) - self.shape * gumbel
        } else {
            off_support(x)
        }
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        Gumbel.log_odds(self.to_gumbel(x))
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        stretch(self.shape, Gumbel.invert(odds))
    }

    fn support(&self) -> (f64, f64) {
        let end = -1.0 / self.shape;
        let low = if self.shape > 0.0 { end } else { f64::NEG_INFINITY };
        (low, if self.shape < 0.0 { end } else { f64::INFINITY })
    }

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        let shape = self.shape;
        Gumbel.quantiles(levels, out);
        lanewise!(levels.values(), out, [shape], |_, gumbel| stretch(shape, gumbel));
    }
}
