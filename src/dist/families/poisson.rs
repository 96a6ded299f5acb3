//! The Poisson distribution: mass rate^k·exp(−rate)/k! on 0, 1, 2, …
//! Wide ones are drawn by the method of Ahrens and Dieter (1982), from rand_distr.

use libm::log;
use rand::RngExt;

use crate::dist::atoms::{AtomTable, MAX_COUNT, UNTABULATED, is_count, next_count};
use crate::dist::error::ParameterCheck;
use crate::dist::form::Formulas;
use crate::dist::incomplete::GammaOnLogScale;
use crate::dist::solve::smallest_count;
use crate::dist::varying::counts;
use crate::dist::{
    BLOCK, DistError, Distribution, Family, Levels, LogOdds, draw_by_transform, off_support,
};

pub static FAMILY: Family = family! {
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
    varying: |levels, parameters, out| {
        let u = levels.column(Levels::lower);
        counts::quantiles(&u, &levels.column(Levels::scores), parameters[0], &[0.0; BLOCK], out);
    },
};

fn new(parameters: &[f64]) -> Result<Poisson, DistError> {
    let check = ParameterCheck(FAMILY.name);
    let rate = parameters[0];
    if !(0.0..=MAX_COUNT).contains(&rate) {
        return Err(check.refuse("0 <= rate <= 1e15", rate));
    }
    Ok(Poisson { rate, table: AtomTable::default() })
}

struct Poisson {
    rate: f64,
    table: AtomTable,
}

impl Distribution for Poisson {
    fn log_pdf(&self, x: f64) -> f64 {
        if !is_count(x, self.support().1) {
            return off_support(x);
        }
        if x == 0.0 {
            return -self.rate;
        }
        let log_rate = log(self.rate);
        GammaOnLogScale::new(x + 1.0).log_density(self.rate, log_rate) - log_rate
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        if x >= self.support().1 {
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
        (0.0, if self.rate == 0.0 { 0.0 } else { f64::INFINITY })
    }

    fn is_discrete(&self) -> bool {
        true
    }

    fn next_atom(&self, x: f64) -> Option<f64> {
        next_count(x, self.support().1)
    }

    fn draw(&self, rng: &mut dyn rand::Rng, out: &mut [f64]) {
        match rand_distr::Poisson::new(self.rate) {
            Ok(sampler) if UNTABULATED.contains(&self.rate) => {
                out.fill_with(|| rng.sample(sampler))
            }
            _ => draw_by_transform(self, rng, out),
        }
    }

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        self.table.apply(self, levels, out);
    }
}
