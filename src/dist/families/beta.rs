//! The beta distribution: density ∝ x^(a − 1)·(1 − x)^(b − 1) on 0..1.
//! Direct draws use the method of Cheng (1978), from rand_distr.

use libm::{log, log1p};
use rand::RngExt;

use super::gamma::MAX_DIRECT_SHAPE;
use crate::dist::error::ParameterCheck;
use crate::dist::form::Formulas;
use crate::dist::incomplete::BetaOnLogitScale;
use crate::dist::table::QuantileTable;
use crate::dist::varying::fractions::{Targets, beta_logit_quantiles};
use crate::dist::varying::inside;
use crate::dist::{
    DistError, Distribution, Family, Levels, LogOdds, UNIT, clamp_all_to_interior,
    clamp_to_interior, off_support, patch_log_pdf, times_log,
};
use crate::math::{kernels, lanes};

pub static FAMILY: Family = family! {
    name: "beta",
    parameters: &["a", "b"],
    location: None,
    scale: None,
    discrete: false,
    formulas: Formulas {
        log_density: "xlogy(a - 1, x) + xlogy(b - 1, 1 - x) \
            + (lgamma(a + b) - lgamma(a) - lgamma(b))",
        requires: "a > 0 and b > 0",
        support: ["0", "1"],
    },
    varying: |levels, parameters, out| {
        beta_logit_quantiles(&Targets::new(levels), parameters[0], parameters[1], out);
        columnwise!(out, [], |y| inside(from_logit(y), f64::MIN_POSITIVE, 1.0));
    },
};

fn new(parameters: &[f64]) -> Result<Beta, DistError> {
    let check = ParameterCheck(FAMILY.name);
    let a = check.positive("a", parameters[0])?;
    let b = check.positive("b", parameters[1])?;
    check.finite("a + b", a + b)?;
    Ok(Beta::new(a, b))
}

#[inline(always)]
fn from_logit(y: f64) -> f64 {
    let small = lanes::exp(-y.abs());
    let tail = small / (1.0 + small);
    if y < 0.0 { tail } else { 1.0 - tail }
}

pub struct Beta {
    a: f64,
    b: f64,
    on_logit_scale: BetaOnLogitScale,
    sampler: Option<rand_distr::Beta<f64>>,
    table: QuantileTable,
}

impl Beta {
    pub fn new(a: f64, b: f64) -> Self {
        let on_logit_scale = BetaOnLogitScale::new(a, b);
        let sampler = rand_distr::Beta::new(a, b).ok();
        Self { a, b, on_logit_scale, sampler, table: QuantileTable::default() }
    }
}

impl Distribution for Beta {
    fn log_pdf(&self, x: f64) -> f64 {
        if 0.0 < x && x < 1.0 {
            self.on_logit_scale.log_density(LogOdds::of(x)) - log(x * (1.0 - x))
        } else if x == 0.0 || x == 1.0 {
            times_log(self.a - 1.0, log(x)) + times_log(self.b - 1.0, log1p(-x))
                - self.on_logit_scale.log_beta()
        } else {
            off_support(x)
        }
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        self.on_logit_scale.cdf_and_log_density(LogOdds::of(x.clamp(0.0, 1.0))).0
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        clamp_to_interior(self.on_logit_scale.invert(odds).lower(), UNIT)
    }

    fn support(&self) -> (f64, f64) {
        UNIT
    }

    fn draw(&self, rng: &mut dyn rand::Rng, out: &mut [f64]) {
        out.fill_with(|| self.sampler.map_or(f64::NAN, |sampler| rng.sample(sampler)));
        clamp_all_to_interior(out, UNIT);
    }

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        self.table.apply(levels, out, || 1.0, |odds| self.on_logit_scale.invert(odds).0);
        columnwise!(out, [], |y| from_logit(y));
        clamp_all_to_interior(out, UNIT);
    }

    fn log_pdf_block(&self, x: &[f64], out: &mut [f64]) {
        let Self { a, b, .. } = *self;
        if a.min(b) > MAX_DIRECT_SHAPE {
            return kernels::map(x, out, |x| self.log_pdf(x));
        }
        let constant = self.on_logit_scale.log_beta();
        kernels::log(x, out);
        lanewise!(x, out, [a, b, constant], |x, log_x| {
            let log_rest = if x < 1.0 { lanes::log1p(-x) } else { f64::NAN };
            (a - 1.0) * log_x + (b - 1.0) * log_rest - constant
        });
        patch_log_pdf(self, x, out);
    }
}
