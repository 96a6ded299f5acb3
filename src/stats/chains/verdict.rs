//! The warnings that a column's summary calls for.

use super::Summary;
use super::extremes::FEW;
use super::summary::MAX_RHAT;
use crate::stats::{Code, Warning};
use crate::text::number::{grouped, percent, short, significant};

/// With fewer effective draws of a correlated chain, its standard error is itself a guess.
pub const MIN_ESS: f64 = 100.0;
/// With fewer independent draws, the mean is not yet near normal.
const MIN_DRAWS: f64 = 30.0;
/// A drift inflates the very correlation that would excuse it, so this much is never excused
/// once the chains are long enough.
const GROSS_RHAT: f64 = 1.1;
const LONG_CHAIN: u64 = 200;
const MAX_CONCENTRATION: f64 = 0.95;
/// In this many draws, a few that carry this share of the variance confirm a doubtful Pareto k.
const LOPSIDED: (u64, f64) = (1000, 0.7);

impl Summary {
    /// The smaller of the ESS of the bulk and of the mean.
    pub fn least_ess(&self) -> f64 {
        self.ess.min(self.mean_ess)
    }

    /// The degrees of freedom of the standard error. Geyer's sum runs over a few autocorrelation
    /// times, each of which costs one.
    pub fn freedom(&self) -> f64 {
        let independent = self.weight_ess.unwrap_or(self.count as f64) - 1.0;
        if self.is_correlated { independent.min(self.mean_ess / 4.0) } else { independent }.max(1.0)
    }

    pub fn warnings(&self) -> Vec<Warning> {
        let all = [self.not_converged(), self.autocorrelated(), self.heavy_tails(), self.low_ess()];
        all.into_iter().flatten().collect()
    }

    fn heavy_tails(&self) -> Option<Warning> {
        let is_lopsided = self.count >= LOPSIDED.0 && self.concentration > LOPSIDED.1;
        let message = match self.tail.filter(|tail| tail.is_heavy || (is_lopsided && tail.k > 0.5))
        {
            _ if self.only_rises => return None,
            Some(tail) => {
                let lacks = if tail.k < 1.0 { "variance" } else { "mean" };
                let (subject, remedy) = match self.weight_ess {
                    Some(_) => {
                        ("The weighted draws have", "Draw from a proposal with heavier tails.")
                    }
                    None => ("It has", "Use the quantiles, or average a logarithm with --formula."),
                };
                format!(
                    "{subject} so heavy a tail (Pareto k {}) that the {lacks} may be infinite, and \
                     the error bar is unreliable. {remedy}",
                    significant(tail.k, 2),
                )
            }
            None if self.count >= 10 * FEW as u64 && self.concentration > MAX_CONCENTRATION => {
                format!(
                    "At most {FEW} of {} draws carry {} of the variance, so the error bar is unreliable. \
                 Run longer, or leave out a warm-up with --skip.",
                    grouped(self.count),
                    percent(self.concentration.min(1.0), 2),
                )
            }
            None => return None,
        };
        // With no tail to fit, the few are the hits of a rare event.
        Some(Warning::new(
            if self.tail.is_some() { Code::HeavyTails } else { Code::LowEss },
            message,
        ))
    }

    fn not_converged(&self) -> Option<Warning> {
        let is_long = self.count >= LONG_CHAIN * self.chains as u64;
        if !(self.halves_disagree || self.only_rises || (is_long && self.rhat > GROSS_RHAT)) {
            return None;
        }
        let rhat = match self.rhat {
            rhat if rhat > MAX_RHAT => {
                format!(" (R-hat {}, above {MAX_RHAT})", significant(rhat, 3))
            }
            _ => String::new(),
        };
        let message = if self.only_rises {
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
        if self.has_twins {
            let message = "Two chains hold the very same draws, so the error bar is too narrow. \
                           Give each chain its own seed.";
            return Some(Warning::new(Code::Autocorrelated, message));
        }
        let ess = self.least_ess();
        let independent = self.weight_ess.unwrap_or(self.count as f64);
        let is_short = self.is_correlated && ess < MIN_ESS && ess < independent / 2.0;
        (is_short && !self.only_rises).then(|| {
            let message = format!(
                "Neighbouring draws are so alike that {} are worth only {}, too few to trust the \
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
                    "Only {draws} of the {MIN_DRAWS} draws that an error bar needs. Give it more."
                )
            }
            Some(ess) if ess < MIN_DRAWS || (ess < MIN_ESS && ess < count / 10.0) => format!(
                "The weights are so uneven that {draws} draws are worth only {}, too few to trust \
                 the error bar. Draw from a proposal nearer the target, or run longer.",
                short(ess, 2),
            ),
            _ => return None,
        };
        Some(Warning::new(Code::LowEss, message))
    }
}
