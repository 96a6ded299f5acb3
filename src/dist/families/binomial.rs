//! The binomial distribution: the number of successes in n trials of probability p.
//! Wide ones are drawn by BTPE (Kachitvichyanukul and Schmeiser, 1988), from rand_distr.

use libm::log;
use rand::RngExt;

use crate::dist::atoms::{AtomTable, MAX_COUNT, UNTABULATED, is_count, next_count};
use crate::dist::categorical::Categorical;
use crate::dist::error::ParameterCheck;
use crate::dist::form::{BuildResult, Formulas};
use crate::dist::incomplete::BetaOnLogitScale;
use crate::dist::solve::smallest_count;
use crate::dist::{Distribution, Family, LogOdds, draw_by_transform, off_support};

pub static FAMILY: Family = Family {
    name: "binomial",
    parameters: &["n", "p"],
    location: None,
    scale: None,
    discrete: true,
    formulas: Formulas {
        log_density: "xlogy(x, p) + xlogy(n - x, 1 - p) \
            + (lgamma(n + 1) - lgamma(x + 1) - lgamma(n - x + 1))",
        requires: "0 <= p <= 1 and n >= 0 and n == floor(n)",
        support: ["0", "n"],
    },
    build,
};

fn build(parameters: &[f64]) -> BuildResult {
    let check = ParameterCheck(FAMILY.name);
    let n = parameters[0];
    let p = check.probability(parameters[1])?;
    if !is_count(n, MAX_COUNT) {
        return Err(check.refuse("a whole number n from 0 to 1e15", n));
    }
    if n == 0.0 || p == 0.0 || p == 1.0 {
        return Ok(Box::new(Categorical::new(&[1.0], &[n * p])?));
    }
    Ok(Box::new(Binomial { n, p, table: AtomTable::default() }))
}

struct Binomial {
    n: f64,
    p: f64,
    table: AtomTable,
}

impl Distribution for Binomial {
    fn log_pdf(&self, x: f64) -> f64 {
        let Self { n, p, .. } = *self;
        if !is_count(x, n) {
            return off_support(x);
        }
        BetaOnLogitScale::new(x + 1.0, n - x + 1.0).log_density(LogOdds::of(p))
            - log((n + 1.0) * p * (1.0 - p))
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        let k = x.floor();
        if k >= self.n {
            LogOdds::ALWAYS
        } else if k >= 0.0 {
            BetaOnLogitScale::new(k + 1.0, self.n - k)
                .cdf_and_log_density(LogOdds::of(self.p))
                .0
                .complement()
        } else {
            LogOdds(off_support(x))
        }
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        let Self { n, p, .. } = *self;
        let z = odds.probit();
        let guess = n * p + z * (n * p * (1.0 - p)).sqrt() + (1.0 - 2.0 * p) * (z * z - 1.0) / 6.0;
        smallest_count(guess, n, |k| self.log_odds(k) >= odds)
    }

    fn support(&self) -> (f64, f64) {
        (0.0, self.n)
    }

    fn is_discrete(&self) -> bool {
        true
    }

    fn next_atom(&self, x: f64) -> Option<f64> {
        next_count(x, self.n)
    }

    fn draw(&self, rng: &mut dyn rand::Rng, out: &mut [f64]) {
        match rand_distr::Binomial::new(self.n as u64, self.p) {
            Ok(sampler) if UNTABULATED.contains(&(self.n * self.p * (1.0 - self.p))) => {
                out.fill_with(|| rng.sample(sampler) as f64)
            }
            _ => draw_by_transform(self, rng, out),
        }
    }

    fn transform(&self, u: &[f64], out: &mut [f64]) {
        self.table.apply(self, u, out);
    }
}
