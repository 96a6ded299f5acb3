//! The Bernoulli distribution: 1 with probability p, and otherwise 0.

use libm::{log, log1p};

use crate::dist::atoms::next_count;
use crate::dist::error::ParameterCheck;
use crate::dist::form::{BuildResult, Formulas};
use crate::dist::{Distribution, Family, LogOdds, off_support};

pub static FAMILY: Family = Family {
    name: "bernoulli",
    parameters: &["p"],
    location: None,
    scale: None,
    discrete: true,
    formulas: Formulas {
        log_density: "log(if(x == 1, p, 1 - p))",
        requires: "0 <= p <= 1",
        support: ["0", "1"],
    },
    build,
};

fn build(parameters: &[f64]) -> BuildResult {
    let check = ParameterCheck(FAMILY.name);
    let p = check.probability(parameters[0])?;
    Ok(Box::new(Bernoulli { p }))
}

struct Bernoulli {
    p: f64,
}

impl Distribution for Bernoulli {
    fn log_pdf(&self, x: f64) -> f64 {
        if x == 0.0 {
            log1p(-self.p)
        } else if x == 1.0 {
            log(self.p)
        } else {
            off_support(x)
        }
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        if x >= 1.0 {
            LogOdds::ALWAYS
        } else if x >= 0.0 {
            LogOdds::of(self.p).complement()
        } else {
            LogOdds(off_support(x))
        }
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        f64::from(odds > self.log_odds(0.0))
    }

    fn support(&self) -> (f64, f64) {
        (self.p.floor(), self.p.ceil())
    }

    fn is_discrete(&self) -> bool {
        true
    }

    fn next_atom(&self, x: f64) -> Option<f64> {
        let (first, last) = self.support();
        next_count(x.max(first - 1.0), last)
    }

    fn quantile(&self, u: f64) -> f64 {
        f64::from(u > 1.0 - self.p)
    }

    fn transform(&self, u: &[f64], out: &mut [f64]) {
        let p = self.p;
        lanewise!(u, out, [p], |u, _| Bernoulli { p }.quantile(u));
    }
}
