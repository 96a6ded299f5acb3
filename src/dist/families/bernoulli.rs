//! The Bernoulli distribution: 1 with probability p, and otherwise 0.

use libm::{log, log1p};

use crate::dist::atoms::next_count;
use crate::dist::error::ParameterCheck;
use crate::dist::form::Formulas;
use crate::dist::{DistError, Distribution, Family, Levels, LogOdds, off_support};

pub static FAMILY: Family = family! {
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
    varying: |levels, parameters, out| {
        let p = parameters[0];
        let upper = levels.column(Levels::upper);
        levels.lower(out);
        columnwise!(out, [p, upper], |lower| {
            if (0.0..=1.0).contains(&p) { outcome(p, lower, upper) } else { f64::NAN }
        });
    },
};

fn new(parameters: &[f64]) -> Result<Bernoulli, DistError> {
    let check = ParameterCheck(FAMILY.name);
    let p = check.probability(parameters[0])?;
    Ok(Bernoulli { p })
}

/// The quantile, judged by whichever tail keeps its digits.
#[inline(always)]
fn outcome(p: f64, lower: f64, upper: f64) -> f64 {
    f64::from(if p < 0.5 { upper < p } else { lower > 1.0 - p })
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
        outcome(self.p, u, 1.0 - u)
    }

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        let p = self.p;
        levels.lower(out);
        let upper = levels.column(Levels::upper);
        lanewise!(&upper, out, [p], |upper, lower| outcome(p, lower, upper));
    }
}
