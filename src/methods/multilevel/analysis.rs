//! From the levels' sums to the estimate, its sampling error, its bias and its rates of convergence.

use serde::Serialize;

use super::REFINEMENT;
use super::level::{LevelSums, Sums};

/// A variance that rests on fewer paths than this is not trusted as it stands. The corrections of
/// a digital option are zero on all but a few paths in a thousand.
pub(super) const FEW_PATHS: f64 = 20.0;
/// A mean correction counts as measured when it is this many standard errors from zero.
const SIGNIFICANT: f64 = 3.0;
/// Beyond the last measured correction, this many standard errors of a mean are put down to noise.
const NOISE: f64 = 2.0;
/// A correction below this share of the estimate is rounding.
const ROUNDING: f64 = 1e-12;
/// The bias and the rates are read from this many of the last corrections.
const LAST_LEVELS: usize = 3;
/// The bias is taken to fall as steps^-rate, with a rate in this range. Euler's scheme has 1, and a
/// faster fall over the first levels seldom lasts. Corrections that fall more slowly than the range
/// allows have no useful bound on their sum, and count as not converging.
const BIAS_RATES: [f64; 2] = [0.2, 1.0];
/// The rate that is assumed until one is measured: that of a barrier, the slowest in common use.
const CAUTIOUS_RATE: f64 = 0.5;
/// The formula's sd is growing without bound if it rises by this factor twice in a row. A random
/// walk's doubles at each level.
const GROWING_SD: f64 = 1.5;

/// One term of the sum over levels.
#[derive(Clone, Debug, Serialize)]
pub struct LevelSummary {
    /// Of a fine path.
    pub steps: u64,
    pub samples: u64,
    /// Of the formula on the first level, and of the correction on the others.
    pub mean: f64,
    pub variance: f64,
    /// The steps of one sample, fine and coarse together.
    pub cost: u64,
    /// The sd that plans and error bars use. It is raised where few paths carry the variance.
    #[serde(skip)]
    pub sd: f64,
    /// Of the formula on the fine paths alone.
    #[serde(skip)]
    pub fine_mean: f64,
    #[serde(skip)]
    pub fine_sd: f64,
    /// The effective number of paths that carry the variance.
    #[serde(skip)]
    effective_paths: f64,
}

/// What a multilevel result reports besides its estimate.
#[derive(Clone, Debug, Serialize)]
pub struct Levels {
    pub bias: f64,
    pub levels: Vec<LevelSummary>,
    pub mean_rate: Option<f64>,
    pub variance_rate: Option<f64>,
    /// The steps that were simulated, those of abandoned levels included.
    pub total_steps: u64,
    /// The steps that the best single level would need for as narrow an interval.
    pub single_level_steps: Option<f64>,
}

impl LevelSummary {
    pub fn std_error(&self) -> f64 {
        self.sd / (self.samples as f64).sqrt()
    }

    /// The square root of its variance times its cost. With the best allocation, the standard error
    /// is the sum of these over the square root of the work.
    pub fn difficulty(&self) -> f64 {
        self.sd * (self.cost as f64).sqrt()
    }
}

/// What the levels say of one element of the formula.
#[derive(Clone, Debug)]
pub struct Analysis {
    pub levels: Vec<LevelSummary>,
    pub estimate: f64,
    pub std_error: f64,
    /// A bound on the distance from the finest level to the limit. NaN without a correction.
    pub bias: f64,
    /// The part of that bound that noise cannot explain, and that more levels would therefore remove.
    pub evident_bias: f64,
    /// The corrections' means fall as steps^-`mean_rate`, and their variances as
    /// steps^-`variance_rate`, where these could be fitted.
    pub mean_rate: Option<f64>,
    pub variance_rate: Option<f64>,
    /// The rate that the bias was extrapolated with.
    bias_rate: f64,
    /// Whether the formula's mean, or its sd, shows no sign of a limit.
    pub is_diverging: bool,
    /// The effective number of paths that carry the variance of the estimate; 0 if it has none.
    pub effective_paths: f64,
}

impl Analysis {
    /// `levels` have their steps, from the first in use. `None` until that has two paths.
    pub fn new<'a>(
        levels: impl Iterator<Item = (u64, &'a LevelSums)> + Clone,
        element: usize,
    ) -> Option<Self> {
        let mut summaries: Vec<LevelSummary> = Vec::new();
        // The size of the values that carry the variance, on the last level that showed any. The
        // first level has none before it, and looks to the fine paths of the others.
        let mut jump =
            levels.clone().find_map(|(_, level)| jump_of(level.fine.get(element)?)).unwrap_or(0.0);
        for (steps, level) in levels {
            let before = summaries.last();
            let sums = if before.is_none() { &level.fine } else { &level.corrections };
            let Some(sums) = sums.get(element).filter(|sums| sums.count() >= 2.0) else { break };
            let sd = cautious_sd(sums, jump, before.map_or(f64::INFINITY, |before| before.sd));
            jump = jump_of(sums).unwrap_or(jump);
            summaries.push(LevelSummary {
                steps,
                samples: sums.count() as u64,
                mean: sums.mean(),
                variance: sums.sd() * sums.sd(),
                cost: if before.is_none() { steps } else { steps + steps / REFINEMENT },
                sd,
                fine_mean: level.fine[element].mean(),
                fine_sd: level.fine[element].sd(),
                effective_paths: sums.effective_count(),
            });
        }
        (!summaries.is_empty()).then(|| Self::of_levels(summaries))
    }

    fn of_levels(levels: Vec<LevelSummary>) -> Self {
        let estimate: f64 = levels.iter().map(|level| level.mean).sum();
        let corrections = &levels[1..];
        let is_measured = |level: &&LevelSummary| {
            level.mean.abs() > SIGNIFICANT * level.std_error() + ROUNDING * estimate.abs()
        };
        let measured: Vec<_> = corrections.iter().filter(is_measured).collect();
        let mean_rate = fitted_rate(measured.iter().map(|level| (level.steps, level.mean.abs())));
        let varying = corrections.iter().filter(|level| level.variance > 0.0);
        let variance_rate = fitted_rate(varying.map(|level| (level.steps, level.variance)));
        // Corrections of opposite signs have different causes, so a slow fall between them is no
        // evidence of a slow bias.
        let has_turned =
            measured.last_chunk().is_some_and(|[a, b]| (a.mean < 0.0) != (b.mean < 0.0));
        let slowest = if has_turned { CAUTIOUS_RATE } else { BIAS_RATES[0] };
        let bias_rate = mean_rate.unwrap_or(CAUTIOUS_RATE).clamp(slowest, BIAS_RATES[1]);
        let is_stalled =
            corrections.iter().rev().take(LAST_LEVELS).all(|level| is_measured(&level))
                && mean_rate.is_some_and(|rate| rate < BIAS_RATES[0]);
        let is_spreading = levels.last_chunk().is_some_and(|[a, b, c]| {
            a.fine_sd > 0.0
                && b.fine_sd > GROWING_SD * a.fine_sd
                && c.fine_sd > GROWING_SD * b.fine_sd
        });
        let std_error = levels.iter().map(LevelSummary::std_error).fold(0.0, libm::hypot);
        let concentration = |level: &LevelSummary| {
            let share = (level.std_error() / std_error) * (level.std_error() / std_error);
            share * share / level.effective_paths.max(1.0)
        };
        let last_measured = corrections.iter().rposition(|level| is_measured(&level));
        let evident_bias = remaining_bias(corrections, bias_rate, last_measured, NOISE).max(0.0);
        Self {
            estimate,
            std_error,
            // With nothing measured, the noisy means are all that bounds the bias.
            bias: match last_measured {
                Some(_) => evident_bias,
                None => remaining_bias(corrections, bias_rate, None, 0.0),
            },
            evident_bias,
            mean_rate,
            variance_rate,
            bias_rate,
            is_diverging: is_stalled || is_spreading,
            effective_paths: match std_error {
                0.0 => 0.0,
                _ => levels.iter().map(concentration).sum::<f64>().recip(),
            },
            levels,
        }
    }

    /// Half the width of the interval that reaches `critical` standard errors beyond the bias.
    pub fn half_width(&self, critical: f64) -> f64 {
        critical * self.std_error + self.bias
    }

    /// Whether the bias is no more than rounding.
    pub fn is_unbiased(&self) -> bool {
        self.bias <= ROUNDING * self.estimate.abs().max(self.levels[0].sd)
    }

    /// The sum of the levels' difficulties.
    pub fn difficulty(&self) -> f64 {
        self.levels.iter().map(LevelSummary::difficulty).sum()
    }

    /// The factor by which one more level divides the bias.
    pub fn bias_ratio(&self) -> f64 {
        libm::pow(REFINEMENT as f64, self.bias_rate)
    }

    /// The difficulty that one more level would add.
    pub fn next_difficulty(&self) -> f64 {
        let rate = self.variance_rate.unwrap_or(0.0).clamp(0.0, 2.0);
        let last = self.levels.last().map_or(0.0, LevelSummary::difficulty);
        last * libm::pow(REFINEMENT as f64, (1.0 - rate) / 2.0)
    }

    /// Whether it is cheaper to start from the second level, as when the first is unstable.
    pub fn is_first_level_wasteful(&self) -> bool {
        let [first, second, ..] = &self.levels[..] else { return false };
        let alone = second.fine_sd * (second.steps as f64).sqrt();
        alone < first.difficulty() + second.difficulty() && alone > 0.0
    }

    /// The steps, in all, of the cheapest single level that reaches the same half-width.
    fn single_level(&self, critical: f64) -> Option<f64> {
        let sd = self.levels.last()?.fine_sd;
        let cost = |level: usize| {
            let beyond: f64 = self.levels[level + 1..].iter().map(|finer| finer.mean).sum();
            let room = critical * self.std_error - beyond.abs();
            let steps = self.levels[level].steps;
            let ratio = critical * sd / room;
            (room > 0.0 && sd > 0.0).then_some(steps as f64 * ratio * ratio)
        };
        (0..self.levels.len()).filter_map(cost).min_by(f64::total_cmp)
    }

    pub fn summary(&self, critical: f64, total_steps: u64) -> Levels {
        Levels {
            bias: self.bias,
            levels: self.levels.clone(),
            mean_rate: self.mean_rate,
            variance_rate: self.variance_rate,
            total_steps,
            single_level_steps: self.single_level(critical),
        }
    }
}

/// The size of the deviations that carry the variance of `sums`, if it has any.
fn jump_of(sums: &Sums) -> Option<f64> {
    (sums.sd() > 0.0).then(|| sums.sd() * (sums.count() / sums.effective_count().max(1.0)).sqrt())
}

/// The sd of `sums`. If few paths carry it, it is as if one more had jumped by `jump`, but by no
/// more than the sd of the level before.
fn cautious_sd(sums: &Sums, jump: f64, before: f64) -> f64 {
    if sums.effective_count() >= FEW_PATHS {
        return sums.sd();
    }
    libm::hypot(sums.sd(), (jump / sums.count().sqrt()).min(before))
}

/// The r for which the last few values fall as steps^-r. With three evenly spaced levels, the slope
/// from the first to the last is that of least squares.
fn fitted_rate(points: impl DoubleEndedIterator<Item = (u64, f64)>) -> Option<f64> {
    let mut last_few = points.rev().take(LAST_LEVELS);
    let fine = last_few.next()?;
    let coarse = last_few.last()?;
    Some(libm::log(coarse.1 / fine.1) / libm::log(fine.0 as f64 / coarse.0 as f64))
}

/// The sum of the corrections beyond the last, if they fall at `rate`. The last is noisy and may be
/// near zero by chance, so it is taken as the greatest that any of the last few implies.
///
/// After the last `measured` correction the means are mostly noise. Taken for bias, that would call
/// for one more level, which is as noisy, and so on. So `noise` standard errors are taken off them.
fn remaining_bias(
    corrections: &[LevelSummary],
    rate: f64,
    measured: Option<usize>,
    noise: f64,
) -> f64 {
    let ratio = libm::pow(REFINEMENT as f64, rate);
    let first = corrections.len().saturating_sub(LAST_LEVELS).min(measured.unwrap_or(usize::MAX));
    let size = |(index, level): (usize, &LevelSummary)| {
        let is_noisy = measured.is_none_or(|measured| index > measured);
        level.mean.abs() - if is_noisy { noise * level.std_error() } else { 0.0 }
    };
    let sizes = corrections.iter().enumerate().skip(first).map(size);
    sizes.fold(f64::NAN, |implied, size| size.max(implied / ratio)) / (ratio - 1.0)
}
