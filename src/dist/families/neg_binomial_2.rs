//! The negative binomial distribution with a mean of mu and a variance of mu + mu²/phi.
//! Its cdf at k is that of beta(phi, k + 1) at phi/(mu + phi).

use libm::log;

use crate::dist::atoms::{AtomTable, MAX_COUNT, is_count, next_count};
use crate::dist::error::ParameterCheck;
use crate::dist::form::Formulas;
use crate::dist::incomplete::BetaOnLogitScale;
use crate::dist::solve::smallest_count;
use crate::dist::varying::{counts, finite_positive};
use crate::dist::{BLOCK, DistError, Distribution, Family, Levels, LogOdds, off_support};

pub static FAMILY: Family = family! {
    name: "neg_binomial_2",
    parameters: &["mu", "phi"],
    location: None,
    scale: None,
    discrete: true,
    formulas: Formulas {
        // For a large phi the log-gammas cancel, and Stirling's formula gives their difference.
        log_density: "if(phi < 1e4, lgamma(x + phi) - lgamma(phi), \
                (x + phi - 0.5)*log1p(x*(1/phi)) + x*(log(phi) - 1) - x/(12*phi*(x + phi))) \
            + xlogy(x, mu/(mu + phi)) - phi*log1p(mu*(1/phi)) - lgamma(x + 1)",
        requires: "mu >= 0 and phi > 0",
        support: ["0", "inf"],
    },
    varying: |levels, parameters, out| {
        let mu = parameters[0];
        let phi = parameters[1];
        let mut p = [0.0; BLOCK];
        columnwise!(&mut p[..out.len()], [mu, phi], |_| -mu / finite_positive(phi));
        counts::quantiles(&levels.column(Levels::lower), &levels.column(Levels::scores), mu, &p, out);
    },
};

fn new(parameters: &[f64]) -> Result<NegativeBinomial, DistError> {
    let check = ParameterCheck(FAMILY.name);
    let mu = parameters[0];
    if !(0.0..=MAX_COUNT).contains(&mu) {
        return Err(check.refuse("0 <= mu <= 1e15", mu));
    }
    let phi = check.positive("phi", parameters[1])?;
    let success = LogOdds(log(phi) - log(mu));
    Ok(NegativeBinomial { mu, phi, success, table: AtomTable::default() })
}

struct NegativeBinomial {
    mu: f64,
    phi: f64,
    /// phi/(mu + phi).
    success: LogOdds,
    table: AtomTable,
}

impl Distribution for NegativeBinomial {
    fn log_pdf(&self, x: f64) -> f64 {
        if !is_count(x, self.support().1.min(f64::MAX)) {
            return off_support(x);
        }
        if x == 0.0 {
            return self.phi * self.success.log_lower();
        }
        BetaOnLogitScale::new(self.phi, x).log_density(self.success) - log(x)
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        if x >= self.support().1 {
            LogOdds::ALWAYS
        } else if x >= 0.0 {
            BetaOnLogitScale::new(self.phi, x.floor() + 1.0).cdf_and_log_density(self.success).0
        } else {
            LogOdds(off_support(x))
        }
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        // Wilson and Hilferty's cube, for the gamma with the same mean and variance.
        let spread = (1.0 / self.mu + 1.0 / self.phi).sqrt() / 3.0;
        let root = 1.0 + spread * (odds.probit() - spread);
        smallest_count(self.mu * root * root * root, f64::MAX, |k| self.log_odds(k) >= odds)
    }

    fn support(&self) -> (f64, f64) {
        (0.0, if self.mu == 0.0 { 0.0 } else { f64::INFINITY })
    }

    fn is_discrete(&self) -> bool {
        true
    }

    fn next_atom(&self, x: f64) -> Option<f64> {
        next_count(x, self.support().1)
    }

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        self.table.apply(self, levels, out);
    }
}
