//! The inverse gamma distribution: that of scale/y, where y is gamma(shape, 1).

use libm::{exp, log};

use crate::dist::affine::Affine;
use crate::dist::error::ParameterCheck;
use crate::dist::form::Formulas;
use crate::dist::incomplete::GammaOnLogScale;
use crate::dist::table::QuantileTable;
use crate::dist::varying::fractions::{Targets, gamma_log_quantiles};
use crate::dist::{DistError, Distribution, Family, Levels, LogOdds, POSITIVE, Scale, off_support};
use crate::math::lanes;

pub static FAMILY: Family = family! {
    name: "inv_gamma",
    parameters: &["shape", "scale"],
    location: None,
    scale: Some(Scale::Times(1)),
    discrete: false,
    formulas: Formulas {
        log_density: "(shape*log(scale) - lgamma(shape)) - (shape + 1)*if(x > 0, log(x), 0) \
            - scale*(1/x)",
        requires: "shape > 0 and scale > 0",
        support: ["0", "inf"],
    },
    varying: |levels, parameters, out| {
        gamma_log_quantiles(&Targets::new(levels).complement(), parameters[0], out);
        columnwise!(out, [], |y| lanes::exp(-y));
    },
};

fn new(parameters: &[f64]) -> Result<Affine<InverseGamma>, DistError> {
    let check = ParameterCheck(FAMILY.name);
    let shape = check.positive("shape", parameters[0])?;
    let standard =
        InverseGamma { shape, gamma: GammaOnLogScale::new(shape), table: QuantileTable::default() };
    Ok(Affine::new(standard, 0.0, check.positive("scale", parameters[1])?))
}

struct InverseGamma {
    shape: f64,
    gamma: GammaOnLogScale,
    table: QuantileTable,
}

impl Distribution for InverseGamma {
    fn log_pdf(&self, x: f64) -> f64 {
        if x > 0.0 && x.is_finite() && x.recip().is_finite() {
            self.gamma.log_density(1.0 / x, -log(x)) - log(x)
        } else {
            off_support(x)
        }
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        match x {
            ..=0.0 => LogOdds::NEVER,
            f64::INFINITY => LogOdds::ALWAYS,
            _ => self.gamma.cdf_and_log_density(1.0 / x, -log(x)).0.complement(),
        }
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        exp(-self.gamma.invert(odds.complement()))
    }

    fn support(&self) -> (f64, f64) {
        POSITIVE
    }

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        let log_gamma = |odds: LogOdds| self.gamma.invert(odds.complement());
        let centre = super::gamma::tabulate_log(self.shape, &self.table, levels, out, log_gamma);
        lanewise!(levels.values(), out, [centre], |_, y| lanes::exp(-y) / centre);
    }
}
