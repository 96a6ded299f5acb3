//! The Poisson distribution: mass rate^k·exp(−rate)/k! on 0, 1, 2, …
//! Wide ones are drawn by the method of Ahrens and Dieter (1982), from rand_distr.

use libm::{exp, log};
use rand::RngExt;

use crate::dist::atoms::{AtomTable, MAX_COUNT, UNTABULATED, is_count, next_count};
use crate::dist::categorical::Categorical;
use crate::dist::error::ParameterCheck;
use crate::dist::form::{BuildResult, Formulas};
use crate::dist::incomplete::GammaOnLogScale;
use crate::dist::solve::smallest_count;
use crate::dist::{Distribution, Family, LogOdds, POSITIVE, draw_by_transform, off_support};

pub static FAMILY: Family = Family {
    name: "poisson",
    parameters: &["rate"],
    location: None,
    scale: None,
    discrete: true,
    formulas: Formulas {
        log_density: "xlogy(x, rate) - rate - lgamma(x + 1)",
        requires: "rate >= 0",
        support: ["0", "inf"],
    },
    build,
};

fn build(parameters: &[f64]) -> BuildResult {
    let check = ParameterCheck(FAMILY.name);
    let rate = parameters[0];
    if !(0.0..=MAX_COUNT).contains(&rate) {
        return Err(check.refuse("0 <= rate <= 1e15", rate));
    }
    if rate == 0.0 {
        return Ok(Box::new(Categorical::new(&[1.0], &[0.0])?));
    }
    Ok(Box::new(Poisson { rate, table: AtomTable::default() }))
}

/// Up to this rate, summing the masses from 0 is quicker than a search with the exact cdf.
const MAX_SUMMED_RATE: f64 = 60.0;
/// In a smaller upper tail than this, the rounding of that sum could change the count.
const MIN_SUMMED_TAIL: f64 = 1e-6;

struct Poisson {
    rate: f64,
    table: AtomTable,
}

impl Distribution for Poisson {
    fn log_pdf(&self, x: f64) -> f64 {
        if !is_count(x, f64::MAX) {
            return off_support(x);
        }
        let log_rate = log(self.rate);
        GammaOnLogScale::new(x + 1.0).log_density(self.rate, log_rate) - log_rate
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        if x == f64::INFINITY {
            LogOdds::ALWAYS
        } else if x >= 0.0 {
            GammaOnLogScale::new(x.floor() + 1.0)
                .cdf_and_log_density(self.rate, log(self.rate))
                .0
                .complement()
        } else {
            LogOdds(off_support(x))
        }
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        let z = odds.probit();
        let guess = self.rate + z * self.rate.sqrt() + (z * z - 1.0) / 6.0;
        smallest_count(guess, f64::MAX, |k| self.log_odds(k) >= odds)
    }

    fn support(&self) -> (f64, f64) {
        POSITIVE
    }

    fn is_discrete(&self) -> bool {
        true
    }

    fn next_atom(&self, x: f64) -> Option<f64> {
        next_count(x, f64::MAX)
    }

    fn quantile(&self, u: f64) -> f64 {
        if self.rate > MAX_SUMMED_RATE || u > 1.0 - MIN_SUMMED_TAIL {
            return self.invert(LogOdds::of(u));
        }
        let mut mass = exp(-self.rate);
        let mut k = 0.0;
        let mut below = mass;
        while below < u {
            k += 1.0;
            mass *= self.rate / k;
            below += mass;
        }
        k
    }

    fn draw(&self, rng: &mut dyn rand::Rng, out: &mut [f64]) {
        match rand_distr::Poisson::new(self.rate) {
            Ok(sampler) if UNTABULATED.contains(&self.rate) => {
                out.fill_with(|| rng.sample(sampler))
            }
            _ => draw_by_transform(self, rng, out),
        }
    }

    fn transform(&self, u: &[f64], out: &mut [f64]) {
        self.table.apply(self, u, out);
    }
}
