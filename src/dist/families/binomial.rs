//! The binomial distribution: the number of successes in n trials of probability p.
//! Wide ones are drawn by BTPE (Kachitvichyanukul and Schmeiser, 1988), from rand_distr.

use libm::log;
use rand::RngExt;

use crate::dist::atoms::{AtomTable, LARGEST_COUNT, UNTABULATED, is_count, next_count};
use crate::dist::categorical::Categorical;
use crate::dist::error::Check;
use crate::dist::incomplete::LogitBeta;
use crate::dist::shape::Built;
use crate::dist::solve::least_count;
use crate::dist::{Distribution, Family, LogOdds, draw_by_transform, off_support};

pub static FAMILY: Family = Family {
    name: "binomial",
    parameters: &["n", "p"],
    location: None,
    scale: None,
    discrete: true,
    build,
};

fn build(parameters: &[f64]) -> Built {
    let check = Check(FAMILY.name);
    let n = parameters[0];
    let p = check.probability(parameters[1])?;
    if !is_count(n, LARGEST_COUNT) {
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
        LogitBeta::new(x + 1.0, n - x + 1.0).log_density(LogOdds::of(p))
            - log((n + 1.0) * p * (1.0 - p))
    }

    fn odds(&self, x: f64) -> LogOdds {
        let k = x.floor();
        if k >= self.n {
            LogOdds::ALWAYS
        } else if k >= 0.0 {
            LogitBeta::new(k + 1.0, self.n - k).at(LogOdds::of(self.p)).0.opposite()
        } else {
            LogOdds(off_support(x))
        }
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        let Self { n, p, .. } = *self;
        let z = odds.probit();
        let guess = n * p + z * (n * p * (1.0 - p)).sqrt() + (1.0 - 2.0 * p) * (z * z - 1.0) / 6.0;
        least_count(guess, n, |k| self.odds(k) >= odds)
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
