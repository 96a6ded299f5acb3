//! The binomial distribution: the number of successes in n trials of probability p.
//! Wide ones are drawn by BTPE (Kachitvichyanukul and Schmeiser, 1988), from rand_distr.

use libm::log;
use rand::RngExt;

use crate::dist::atoms::{AtomTable, MAX_COUNT, UNTABULATED, is_count, next_count};
use crate::dist::error::ParameterCheck;
use crate::dist::form::Formulas;
use crate::dist::incomplete::BetaOnLogitScale;
use crate::dist::solve::smallest_count;
use crate::dist::varying::counts;
use crate::dist::{
    DistError, Distribution, Family, Levels, LogOdds, draw_by_transform, off_support,
};

pub static FAMILY: Family = family! {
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
    varying,
};

fn new(parameters: &[f64]) -> Result<Binomial, DistError> {
    let check = ParameterCheck(FAMILY.name);
    let n = parameters[0];
    let p = check.probability(parameters[1])?;
    if !is_count(n, MAX_COUNT) {
        return Err(check.refuse("a whole number n from 0 to 1e15", n));
    }
    Ok(Binomial { n, p, table: AtomTable::default() })
}

/// Counts the rarer of the successes and the failures.
fn varying(levels: Levels, parameters: &[&[f64]], out: &mut [f64]) {
    let n = parameters[0];
    let p = parameters[1];
    let upper = levels.column(Levels::upper);
    let mut columns = [levels.column(Levels::lower), levels.column(Levels::scores), upper, upper];
    let [u, z, rarer, mean] = columns.each_mut().map(|column| &mut column[..out.len()]);
    columnwise!(u, [p, upper], |lower| if p > 0.5 { upper } else { lower });
    columnwise!(z, [p], |z| if p > 0.5 { -z } else { z });
    columnwise!(rarer, [p], |_| if p > 0.5 { 1.0 - p } else { p });
    columnwise!(mean, [n, rarer], |_| {
        if is_count(n, MAX_COUNT) & (rarer >= 0.0) { n * rarer } else { f64::NAN }
    });
    counts::quantiles(u, z, mean, rarer, out);
    columnwise!(out, [n, p], |count| if p > 0.5 { n - count } else { count });
}

struct Binomial {
    n: f64,
    p: f64,
    table: AtomTable,
}

impl Distribution for Binomial {
    fn log_pdf(&self, x: f64) -> f64 {
        let Self { n, p, .. } = *self;
        let (first, last) = self.support();
        if !is_count(x, last) || x < first {
            return off_support(x);
        }
        if first == last {
            return 0.0;
        }
        BetaOnLogitScale::new(x + 1.0, n - x + 1.0).log_density(LogOdds::of(p))
            - log((n + 1.0) * p * (1.0 - p))
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        let k = x.floor();
        let (first, last) = self.support();
        if k >= last {
            LogOdds::ALWAYS
        } else if k >= first {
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
        (self.n * self.p.floor(), self.n * self.p.ceil())
    }

    fn is_discrete(&self) -> bool {
        true
    }

    fn next_atom(&self, x: f64) -> Option<f64> {
        let (first, last) = self.support();
        next_count(x.max(first - 1.0), last)
    }

    fn draw(&self, rng: &mut dyn rand::Rng, out: &mut [f64]) {
        match rand_distr::Binomial::new(self.n as u64, self.p) {
            Ok(sampler) if UNTABULATED.contains(&(self.n * self.p * (1.0 - self.p))) => {
                out.fill_with(|| rng.sample(sampler) as f64)
            }
            _ => draw_by_transform(self, rng, out),
        }
    }

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        self.table.apply(self, levels, out);
    }
}
