//! Reasons not to trust a particle filter.

use super::combine::Pool;
use crate::stats::{Code, Warning};
use crate::text::excerpt;
use crate::text::number::{count_literal, grouped, significant};

/// The weights have collapsed when all the particles together are worth fewer equal ones than this.
/// Each filter then rests on two or three, and the filters' spread understates their error.
const COLLAPSED_ESS: f64 = 40.0;
/// The error bars need the likelihood to be spread over at least this share of the filters.
const MIN_EFFECTIVE_SHARE: f64 = 0.2;
/// With a greater sd of the log likelihoods, the mean of the likelihoods comes mostly from values
/// too rare for a few dozen filters to have drawn.
const MAX_LOG_SD: f64 = 1.6;
/// The sd that the advice on `-n` aims at. The variance falls as one over the particles.
const WANTED_LOG_SD: f64 = 0.7;
/// With fewer effective particles than this for a number of the state, a filter's mean has a bias as
/// large as the error of all the filters together. The advice on `-n` aims at the second figure.
const MIN_DISTINCT: f64 = 20.0;
const WANTED_DISTINCT: f64 = 60.0;
/// The advice stops at what a usual machine has the memory for.
const MOST_ADVISED: f64 = 1e8;
/// With fewer particles than this, ordinary weights can pass for a collapse.
const FEW_PARTICLES: u64 = 400;
/// The variance of a mean must rest on this many particles. An infinite one rests on two or three.
const MIN_ERROR_ESS: f64 = 8.0;

/// What the advice in a warning depends on.
pub struct Circumstances<'a> {
    pub particles: u64,
    pub resamples: bool,
    /// A part of the state that is drawn at the start and never changes.
    pub frozen: Option<&'a str>,
    /// The part of the state with the fewest effective particles in a filter, and their count.
    pub thinnest: Option<(&'a str, f64)>,
}

/// The course of the effective sample size.
#[derive(Clone, Debug)]
pub struct Diagnostics {
    pub min_ess: f64,
    /// The steps at which the weights had collapsed: how many, and the first with its ESS.
    collapses: u64,
    first_collapse: Option<(u64, f64)>,
    /// The step at which the last particle lost its weight.
    extinction: Option<u64>,
}

impl Default for Diagnostics {
    fn default() -> Self {
        Self { min_ess: f64::NAN, collapses: 0, first_collapse: None, extinction: None }
    }
}

impl Diagnostics {
    pub fn record(&mut self, t: u64, ess: f64) {
        self.min_ess = self.min_ess.min(ess);
        if ess == 0.0 {
            self.extinction.get_or_insert(t);
        } else if ess < COLLAPSED_ESS {
            self.collapses += 1;
            self.first_collapse.get_or_insert((t, ess));
        }
    }

    /// The gravest reason for doubt about the weights, given the latest step's `pool`.
    pub fn warning(&self, pool: &Pool, circumstances: &Circumstances) -> Option<Warning> {
        if let Some(t) = self.extinction {
            let message = format!(
                "At step {t} no particle could have given the observation, so every weight is zero. \
                 Check the data there against the model, or raise -n."
            );
            return Some(Warning::new(Code::NoHits, message));
        }
        let mut message = self
            .collapse(circumstances)
            .or_else(|| disagreement(pool, circumstances))
            .or_else(|| impoverishment(circumstances))?;
        if let Some(name) = circumstances.frozen.filter(|_| circumstances.resamples) {
            message += &format!(
                " `{}` is drawn once and never moves, so resampling thins its values out: \
                 make it a parameter, and --sweep it.",
                excerpt(name, 40)
            );
        }
        Some(Warning::new(Code::LowEss, message))
    }

    fn collapse(&self, circumstances: &Circumstances) -> Option<String> {
        let (t, ess) = self.first_collapse?;
        let later = match self.collapses - 1 {
            0 => String::new(),
            1 => " (and at one later step)".to_owned(),
            count => format!(" (and at {} later steps)", grouped(count)),
        };
        let advice = match circumstances {
            _ if circumstances.particles < FEW_PARTICLES => "Raise -n.",
            _ if t == 1 => {
                "Start the state nearer the first observation, with less spread, or raise -n."
            }
            Circumstances { resamples: false, .. } => {
                "Resampling prevents this: try -m systematic."
            }
            _ => {
                "Look for an outlier there, try an observation with more noise or heavier tails, or raise -n."
            }
        };
        Some(format!(
            "The weights collapsed at step {t}{later}: {} particles had an ESS of {}, so the error bars are unreliable. {advice}",
            grouped(circumstances.particles),
            significant(ess, 2)
        ))
    }
}

/// Whether the filters' likelihoods are too uneven to average.
fn disagreement(pool: &Pool, circumstances: &Circumstances) -> Option<String> {
    let mut logs: Vec<f64> =
        pool.likelihoods.shares().iter().map(|&share| libm::log(share)).collect();
    logs.sort_by(f64::total_cmp);
    // A filter that has lost track does no harm, so only the upper half measures the spread.
    let middle = logs.len() / 2;
    let median = logs[middle].midpoint(logs[(logs.len() - 1) / 2]);
    let squares = logs[middle..].iter().map(|log| (log - median) * (log - median));
    let sd = (squares.sum::<f64>() / (logs.len() - middle) as f64).sqrt();
    let effective = pool.likelihoods.effective_count();
    if sd <= MAX_LOG_SD && effective >= MIN_EFFECTIVE_SHARE * logs.len() as f64 {
        return None;
    }
    let ratio = if sd.is_finite() { (sd / WANTED_LOG_SD).max(2.0) } else { 3.0 };
    let advice = match circumstances.resamples {
        true => more_particles(circumstances, ratio * ratio),
        false => "Resampling prevents this: try -m systematic.".to_owned(),
    };
    Some(format!(
        "The {} independent filters disagree so much about the likelihood that in effect {} of them carry the answer, and the error bars are unreliable. {advice}",
        logs.len(),
        significant(effective, 2),
    ))
}

/// Whether resampling has thinned out a part of the state, which the likelihoods may not show.
fn impoverishment(circumstances: &Circumstances) -> Option<String> {
    let (name, count) = circumstances.thinnest.filter(|(_, count)| *count < MIN_DISTINCT)?;
    Some(format!(
        "`{}` moves more slowly than resampling thins its values out: each filter has in effect {} of them, so the error bars are unreliable. {}",
        excerpt(name, 40),
        significant(count, 2),
        more_particles(circumstances, WANTED_DISTINCT / count)
    ))
}

/// Advice to take at least `factor` times the particles.
fn more_particles(circumstances: &Circumstances, factor: f64) -> String {
    let wanted = libm::exp10(libm::log10(circumstances.particles as f64 * factor).ceil());
    format!("Try -n {}.", count_literal(wanted.min(MOST_ADVISED) as u64))
}

/// Whether the error of one element rests on a few particles, or on none.
pub fn doubt_of_element(pool: &Pool, element: usize, may_hide_event: bool) -> Option<Warning> {
    let errors = || {
        let each = pool.weighted(None).map(|(weight, filter)| (weight, filter.summaries[element]));
        each.map(|(weight, summary)| (weight * summary.naive_error, summary.error_ess))
    };
    let whole = errors().map(|(error, _)| error).fold(0.0, libm::hypot);
    if whole == 0.0 {
        let message = "The formula had one value at every particle, so a rare event may have been missed. Raise -n.";
        return may_hide_event.then(|| Warning::new(Code::NoHits, message));
    }
    let fourth_power = |x: f64| (x * x) * (x * x);
    let ess = errors().map(|(error, ess)| fourth_power(error / whole) / ess).sum::<f64>().recip();
    let (code, cause) = match may_hide_event {
        true => (Code::LowEss, "It may be a rare event: raise -n."),
        false => (Code::HeavyTails, "It may have a heavy tail: raise -n, or filter its logarithm."),
    };
    let message = format!(
        "In effect {} particles carry the variance of the formula, so its error bar is unreliable. {cause}",
        significant(ess, 2)
    );
    (ess < MIN_ERROR_ESS).then(|| Warning::new(code, message))
}
