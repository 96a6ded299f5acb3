//! Student's t distribution: density ∝ (1 + z²/df)^(−(df + 1)/2) with z = (x − loc)/scale.
//! Its tails come from df/(df + z²), which is beta(df/2, 1/2).

use std::f64::consts::LN_2;

use libm::{exp, log};
use rand::RngExt;

use crate::dist::affine::Affine;
use crate::dist::error::ParameterCheck;
use crate::dist::form::Formulas;
use crate::dist::incomplete::BetaOnLogitScale;
use crate::dist::table::QuantileTable;
use crate::dist::varying::fractions::{Targets, beta_logit_quantiles};
use crate::dist::{
    BLOCK, DistError, Distribution, Family, Levels, LogOdds, REALS, Scale, patch_log_pdf,
};
use crate::math::lanes;

pub static FAMILY: Family = family! {
    name: "student_t",
    parameters: &["df", "loc", "scale"],
    location: Some(1),
    scale: Some(Scale::Times(2)),
    discrete: false,
    formulas: Formulas {
        // For a large df the log-gammas cancel, and Stirling's formula gives their difference.
        log_density: "(-0.5*(df + 1))*log1p(((x - loc)*(1/(scale*sqrt(df))))^2) \
            + (if(df < 1e4, lgamma(0.5*(df + 1)) - lgamma(0.5*df), 0.5*log(0.5*df) - 0.25/df) \
                - 0.5*log(pi*df) - log(scale))",
        requires: "df > 0 and scale > 0",
        support: ["-inf", "inf"],
    },
    varying,
};

fn new(parameters: &[f64]) -> Result<Affine<StudentT>, DistError> {
    let check = ParameterCheck(FAMILY.name);
    let df = check.positive("df", parameters[0])?;
    let beta = BetaOnLogitScale::new(df / 2.0, 0.5);
    let log_peak = -beta.log_beta() - 0.5 * log(df);
    let sampler = rand_distr::StudentT::new(df).ok();
    let standard = StudentT { df, beta, log_peak, sampler, table: QuantileTable::default() };
    Ok(Affine::new(
        standard,
        check.finite("loc", parameters[1])?,
        check.positive("scale", parameters[2])?,
    ))
}

fn varying(levels: Levels, parameters: &[&[f64]], out: &mut [f64]) {
    let df = parameters[0];
    let mut shape = [0.0; BLOCK];
    lanewise!(df, &mut shape, [], |df, _| 0.5 * df);
    let mut tails = levels.column(Levels::tail);
    let tails = &mut tails[..out.len()];
    columnwise!(tails, [], |tail| 2.0 * tail);
    beta_logit_quantiles(&Targets::new(Levels::Uniforms(tails)), &shape, &[0.5; BLOCK], out);
    columnwise!(out, [df, tails], |y| {
        if tails < 1.0 { df.sqrt() * lanes::exp(-0.5 * y) } else { f64::NAN }
    });
    let middle = levels.middle();
    lanewise!(levels.values(), out, [middle], |level, size| size.copysign(level - middle));
}

struct StudentT {
    df: f64,
    beta: BetaOnLogitScale,
    log_peak: f64,
    sampler: Option<rand_distr::StudentT<f64>>,
    table: QuantileTable,
}

impl StudentT {
    /// df/(df + x²).
    fn beta_argument(&self, x: f64) -> LogOdds {
        LogOdds(log(self.df) - 2.0 * log(x.abs()))
    }
}

impl Distribution for StudentT {
    fn log_pdf(&self, x: f64) -> f64 {
        self.log_peak + (self.df + 1.0) / 2.0 * self.beta_argument(x).log_lower()
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        LogOdds::of_symmetric(
            x,
            self.beta.cdf_and_log_density(self.beta_argument(x)).0.log_lower() - LN_2,
        )
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        if odds.0 == 0.0 {
            return 0.0;
        }
        // With p the smaller tail, 2p/(1 − 2p) is 2/(e^|odds| − 1).
        let size = odds.0.abs();
        let both_tails = LogOdds(LN_2 - size - log(-libm::expm1(-size)));
        exp((log(self.df) - self.beta.invert(both_tails).0) / 2.0).copysign(odds.0)
    }

    fn support(&self) -> (f64, f64) {
        REALS
    }

    fn draw(&self, rng: &mut dyn rand::Rng, out: &mut [f64]) {
        out.fill_with(|| self.sampler.map_or(f64::NAN, |sampler| rng.sample(sampler)));
    }

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        self.table.apply(levels, out, || 1.0, |odds| libm::asinh(self.invert(odds)));
        columnwise!(out, [], |y| {
            let growth = lanes::exp(y.abs());
            (0.5 * (growth - 1.0 / growth)).copysign(y)
        });
    }

    fn log_pdf_block(&self, x: &[f64], out: &mut [f64]) {
        let Self { df, log_peak, .. } = *self;
        lanewise!(x, out, [df, log_peak], |x, _| {
            let ratio = x * x / df;
            if ratio < 1e300 { log_peak - (df + 1.0) / 2.0 * lanes::log1p(ratio) } else { f64::NAN }
        });
        patch_log_pdf(self, x, out);
    }
}
