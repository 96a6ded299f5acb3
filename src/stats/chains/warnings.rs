//! The warnings that a column's summary calls for.

use super::ChainSummary;
use super::summary::MAX_RHAT;
use super::tails::EXTREME_DRAWS;
use crate::stats::{Code, Warning};
use crate::text::number::{grouped, percent, short, significant};

/// With fewer effective draws of a correlated chain, its standard error is itself unreliable.
pub const MIN_ESS: f64 = 100.0;
/// With fewer independent draws, the distribution of the mean is not yet near normal.
const MIN_DRAWS: f64 = 30.0;
/// A drift inflates the autocorrelation that the chi-square test allows for, and so can pass it.
/// An R-hat above Gelman and Rubin's classic threshold therefore always gives a warning, once each
/// chain is long enough that chance cannot cause it.
const GROSS_RHAT: f64 = 1.1;
const LONG_CHAIN: u64 = 200;
/// With no Pareto fit, the extreme draws may carry this share of the variance. The share is judged
/// only when they are at most a tenth of the draws.
const MAX_CONCENTRATION: f64 = 0.95;
const MIN_DRAWS_FOR_CONCENTRATION: u64 = 10 * EXTREME_DRAWS as u64;
/// A Pareto k above 0.5, but not significantly so, is confirmed if the extreme draws are at most a
/// hundredth of all and carry this share of the variance. For normal draws the share is below 0.1.
const CONFIRMING_CONCENTRATION: f64 = 0.7;
const MIN_DRAWS_TO_CONFIRM: u64 = 100 * EXTREME_DRAWS as u64;
/// Geyer's sum runs over about this many autocorrelation times, so the ESS divided by it gives the
/// degrees of freedom of the standard error.
const TIMES_SUMMED: f64 = 4.0;

impl ChainSummary {
    /// The smaller of the ESS of the bulk and of the mean.
    pub fn min_ess(&self) -> f64 {
        self.ess.min(self.mean_ess)
    }

    /// The degrees of freedom of the standard error.
    pub fn degrees_of_freedom(&self) -> f64 {
        let independent = self.weight_ess.unwrap_or(self.count as f64) - 1.0;
        if self.is_correlated { independent.min(self.mean_ess / TIMES_SUMMED) } else { independent }
            .max(1.0)
    }

    pub fn warnings(&self) -> Vec<Warning> {
        let all = [self.not_converged(), self.autocorrelated(), self.heavy_tails(), self.low_ess()];
        all.into_iter().flatten().collect()
    }

    fn heavy_tails(&self) -> Option<Warning> {
        if self.is_counter {
            return None;
        }
        let is_concentrated =
            self.count >= MIN_DRAWS_TO_CONFIRM && self.concentration > CONFIRMING_CONCENTRATION;
        match self.tail.filter(|tail| tail.is_heavy || (is_concentrated && tail.k > 0.5)) {
            Some(tail) => Some(self.infinite_variance(tail.k)),
            None => self.concentrated_variance(),
        }
    }

    fn infinite_variance(&self, k: f64) -> Warning {
        let moment = if k < 1.0 { "variance" } else { "mean" };
        let (subject, remedy) = match self.weight_ess {
            Some(_) => ("The weighted draws have", "Draw from a proposal with heavier tails."),
            None => ("It has", "Use the quantiles, or average a logarithm with --formula."),
        };
        let message = format!(
            "{subject} so heavy a tail (Pareto k {}) that the {moment} may be infinite, and the \
             error bar is unreliable. {remedy}",
            significant(k, 2),
        );
        Warning::new(Code::HeavyTails, message)
    }

    fn concentrated_variance(&self) -> Option<Warning> {
        let is_concentrated =
            self.count >= MIN_DRAWS_FOR_CONCENTRATION && self.concentration > MAX_CONCENTRATION;
        is_concentrated.then(|| {
            let message = format!(
                "At most {EXTREME_DRAWS} of {} draws carry {} of the variance, so the error bar is \
                 unreliable. Run longer, or leave out a warm-up with --skip.",
                grouped(self.count),
                percent(self.concentration.min(1.0), 2),
            );
            // With no tail to fit, the extreme draws are the hits of a rare event.
            let code = if self.tail.is_some() { Code::HeavyTails } else { Code::LowEss };
            Warning::new(code, message)
        })
    }

    fn not_converged(&self) -> Option<Warning> {
        let is_long = self.count >= LONG_CHAIN * self.chains as u64;
        if !(self.halves_disagree || self.is_counter || (is_long && self.rhat > GROSS_RHAT)) {
            return None;
        }
        let rhat = match self.rhat {
            rhat if rhat > MAX_RHAT => {
                format!(" (R-hat {}, above {MAX_RHAT})", significant(rhat, 3))
            }
            _ => String::new(),
        };
        let message = if self.is_counter {
            "It only ever rises, like a counter or a clock, so it has no mean to settle on. \
             Choose the columns that matter with --column."
                .to_owned()
        } else if self.chains > 1 {
            format!(
                "The chains, or their halves, disagree{rhat}, so the mean cannot be trusted. \
                 Leave out the warm-up with --skip, or run longer; look for a stuck chain."
            )
        } else {
            format!(
                "The two halves of the run disagree{rhat}, so it is still drifting. \
                 Leave out the warm-up with --skip, or run longer."
            )
        };
        Some(Warning::new(Code::NotConverged, message))
    }

    fn autocorrelated(&self) -> Option<Warning> {
        if self.has_duplicate_chains {
            let message = "Two chains hold the same draws, so the error bar is too narrow. \
                           Give each chain its own seed.";
            return Some(Warning::new(Code::Autocorrelated, message));
        }
        let ess = self.min_ess();
        let independent = self.weight_ess.unwrap_or(self.count as f64);
        let is_short = self.is_correlated && ess < MIN_ESS && ess < independent / 2.0;
        (is_short && !self.is_counter).then(|| {
            let message = format!(
                "The draws are so autocorrelated that {} have an ESS of only {}, too few to trust the \
                 error bar. Run at least {} times as long, or make the chain mix faster.",
                grouped(self.count),
                short(ess, 2),
                short((2.0 * MIN_ESS / ess).ceil(), 2),
            );
            Warning::new(Code::Autocorrelated, message)
        })
    }

    fn low_ess(&self) -> Option<Warning> {
        let count = self.count as f64;
        let draws = grouped(self.count);
        let message = match self.weight_ess {
            _ if self.count == 0 => "It has no values, so there is nothing to estimate.".to_owned(),
            Some(0.0) => "Every weight is zero, so there is nothing to estimate.".to_owned(),
            _ if count < MIN_DRAWS => {
                format!(
                    "An error bar needs {MIN_DRAWS} draws, and it has only {draws}. Run longer."
                )
            }
            Some(ess) if ess < MIN_DRAWS || (ess < MIN_ESS && ess < count / 10.0) => format!(
                "The weights are so uneven that {draws} draws have an ESS of only {}, too few to trust \
                 the error bar. Draw from a proposal nearer the target, or run longer.",
                short(ess, 2),
            ),
            _ => return None,
        };
        Some(Warning::new(Code::LowEss, message))
    }
}
