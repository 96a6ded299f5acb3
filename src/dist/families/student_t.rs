//! Student's t distribution: density ∝ (1 + z²/df)^(−(df + 1)/2) with z = (x − loc)/scale.
//! Its tails come from df/(df + z²), which is beta(df/2, 1/2).

use std::f64::consts::LN_2;

use libm::{exp, log};
use rand::RngExt;

use crate::dist::affine::Affine;
use crate::dist::error::Check;
use crate::dist::incomplete::LogitBeta;
use crate::dist::shape::Built;
use crate::dist::table::QuantileTable;
use crate::dist::{Distribution, Family, LogOdds, REALS, Scale, patch_log_pdf};
use crate::math::lanes;

pub static FAMILY: Family = Family {
    name: "student_t",
    parameters: &["df", "loc", "scale"],
    location: Some(1),
    scale: Some(Scale::Times(2)),
    discrete: false,
    build,
};

fn build(parameters: &[f64]) -> Built {
    let check = Check(FAMILY.name);
    let df = check.positive("df", parameters[0])?;
    let beta = LogitBeta::new(df / 2.0, 0.5);
    let log_peak = -beta.log_beta() - 0.5 * log(df);
    let sampler = rand_distr::StudentT::new(df).ok();
    let standard = StudentT { df, beta, log_peak, sampler, table: QuantileTable::default() };
    Affine::build(
        standard,
        check.finite("loc", parameters[1])?,
        check.positive("scale", parameters[2])?,
    )
}

struct StudentT {
    df: f64,
    beta: LogitBeta,
    log_peak: f64,
    sampler: Option<rand_distr::StudentT<f64>>,
    table: QuantileTable,
}

impl StudentT {
    /// df/(df + x²).
    fn share(&self, x: f64) -> LogOdds {
        LogOdds(log(self.df) - 2.0 * log(x.abs()))
    }
}

impl Distribution for StudentT {
    fn log_pdf(&self, x: f64) -> f64 {
        self.log_peak + (self.df + 1.0) / 2.0 * self.share(x).log_lower()
    }

    fn odds(&self, x: f64) -> LogOdds {
        LogOdds::of_symmetric(x, self.beta.at(self.share(x)).0.log_lower() - LN_2)
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        if odds.0 == 0.0 {
            return 0.0;
        }
        // With p the lesser tail, 2p/(1 − 2p) is 2/(e^|odds| − 1).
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

    fn transform(&self, u: &[f64], out: &mut [f64]) {
        self.table.apply(u, out, || 1.0, |odds| libm::asinh(self.invert(odds)));
        lanewise!(u, out, [], |_, y| {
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
