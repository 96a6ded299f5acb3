//! From the replicates' sums to Sobol' indices, their standard errors and warnings.

use super::experiment::{Experiment, REPLICATES};
use super::inputs::Swap;
use super::sums::{BINS, Bin, ReplicateSums};
use crate::stats::jackknife::{Measured, jackknife};
use crate::stats::tails::ParetoFit;
use crate::stats::{Code, Warning};
use crate::text::number::{grouped, significant};

/// An sd below this share of the formula's size is rounding.
const FLAT: f64 = 8.0 * f64::EPSILON;
/// The fewest points, and the fewest that in effect carry the variance, to trust an error bar.
const MIN_POINTS: u64 = 200;
const MIN_ESS: f64 = 30.0;
/// From this many points on, a fitted tail is near the true one.
const MANY_POINTS: u64 = 20_000;

/// The greatest Pareto k of the squared values that passes, with few points and with many. The
/// square of a healthy product or lognormal looks heavy until its far tail is seen.
const MAX_K_WITH_FEW_POINTS: f64 = 0.9;
const MAX_K: f64 = 0.65;

#[derive(Clone, Debug)]
pub struct Decomposition {
    pub mean: Measured,
    pub variance: Measured,
    /// The sd, which a double holds even where the variance is out of range.
    pub sd: f64,
    /// Shares of the variance, NaN if there is none.
    pub first: Vec<Measured>,
    pub total: Vec<Measured>,
    pub pairs: Vec<([usize; 2], Measured)>,
    /// The share that no input explains alone.
    pub interactions: Measured,
    /// For each leading input x, E[f | x] less the mean.
    pub effects: Vec<Vec<(f64, f64)>>,
    pub warnings: Vec<Warning>,
}

impl Decomposition {
    /// The degrees of freedom of every standard error. Replicates of Sobol's points are skewed,
    /// so they are trusted as if there were fewer.
    pub const DEGREES_OF_FREEDOM: f64 = REPLICATES as f64 / 2.0;
}

impl Experiment {
    /// What the run has found, once it has begun.
    pub fn decomposition(&self) -> Option<Decomposition> {
        let points = Some(self.points * REPLICATES as u64).filter(|points| *points > 0)?;
        let mut all = ReplicateSums::default();
        self.replicates.iter().for_each(|sums| all.add(sums));
        let mean_of = |sum: &dyn Fn(&ReplicateSums) -> f64, left_out: Option<usize>| match left_out
        {
            None => sum(&all) / points as f64,
            Some(one) => (sum(&all) - sum(&self.replicates[one])) / (points - self.points) as f64,
        };
        let mean = |left_out| mean_of(&|sums| sums.powers[0] / 2.0, left_out);
        let variance = |left_out| {
            mean_of(&|sums| sums.powers[1] / 2.0, left_out) - mean(left_out) * mean(left_out)
        };
        let is_flat = variance(None) <= FLAT * FLAT * (self.centre / self.scale).abs();
        // Evenly spread points can all miss a sliver beside a jump, and then show no spread.
        let unseen = if self.inputs.has_jumps { 1.0 / points as f64 } else { 0.0 };
        let share = |sum: &dyn Fn(&ReplicateSums) -> f64| {
            let share =
                jackknife(REPLICATES, |left_out| mean_of(sum, left_out) / variance(left_out));
            match share.value {
                _ if is_flat => Measured { value: f64::NAN, std_error: f64::NAN },
                0.0 if share.std_error == 0.0 => share,
                _ => Measured { std_error: share.std_error + unseen + FLAT, ..share },
            }
        };
        let first = |sums: &ReplicateSums, input: usize| {
            let total_share = all.effects[input].total / (points as f64 * variance(None));
            sums.effects[input].first - total_share.min(1.0) * sums.effects[input].control
        };
        let count = self.inputs.names.len();
        let pair = |(place, swap): (usize, &Swap)| match *swap {
            Swap::Two(i, j) => Some(([i, j], share(&|sums| sums.pairs[place - count - 2]))),
            _ => None,
        };
        let explained = share(&|sums| (0..count).map(|input| first(sums, input)).sum());
        let spread = if is_flat {
            Measured { value: 0.0, std_error: 0.0 }
        } else {
            jackknife(REPLICATES, variance)
        };
        let centred = jackknife(REPLICATES, mean);
        let sd = spread.value.sqrt();
        let value = self.centre + self.scale * centred.value;
        let warning = self.warning(&all, points, is_flat);
        let rounding = match &warning {
            Some(_) if is_flat => f64::NAN,
            _ if self.inputs.is_constant => 0.0,
            _ => FLAT * value.abs(),
        };

        Some(Decomposition {
            mean: Measured {
                value,
                std_error: self.scale * (centred.std_error + unseen * sd) + rounding,
            },
            variance: Measured {
                value: spread.value * self.scale * self.scale,
                std_error: (spread.std_error + unseen * spread.value) * self.scale * self.scale,
            },
            sd: self.scale * sd,
            first: (0..count).map(|input| share(&|sums| first(sums, input))).collect(),
            total: (0..count).map(|input| share(&|sums| sums.effects[input].total)).collect(),
            pairs: self.swaps.iter().enumerate().filter_map(pair).collect(),
            interactions: Measured { value: 1.0 - explained.value, ..explained },
            effects: all
                .bins
                .chunks(BINS)
                .map(|bins| self.main_effect(bins, centred.value))
                .collect(),
            warnings: Vec::from_iter(warning),
        })
    }

    /// E[f | x] − E f at the mean x of each bin, given the `mean` of the standardised values.
    fn main_effect(&self, bins: &[Bin], mean: f64) -> Vec<(f64, f64)> {
        let point =
            |bin: &Bin| (bin.input / bin.count, self.scale * (bin.value / bin.count - mean));
        let mut points: Vec<_> = bins.iter().filter(|bin| bin.count > 0.0).map(point).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points
    }

    fn warning(&self, all: &ReplicateSums, points: u64, is_flat: bool) -> Option<Warning> {
        let ess = all.powers[1] * all.powers[1] / all.powers[2];
        let most = if points < MANY_POINTS { MAX_K_WITH_FEW_POINTS } else { MAX_K };
        let is_telling = |shape: &ParetoFit| shape.is_heavy && (shape.k > most || ess < MIN_ESS);
        let shape = || ParetoFit::fit(&self.tails.upper.sorted(), 2 * points).filter(is_telling);
        let (code, message) = if is_flat {
            // Only a formula with a break can hide something behind one repeated value.
            let may_hide =
                !self.inputs.is_constant && (self.inputs.has_jumps || all.powers[1] == 0.0);
            let message = "The formula had one value at every point, so a rare event may have been \
                           missed. Raise -n, or narrow the inputs to where it varies.";
            may_hide.then(|| (Code::NoHits, message.to_owned()))?
        } else if let Some(shape) = shape() {
            let k = significant(shape.k, 2);
            let message = format!(
                "The squared values have a heavy tail (k = {k}), so the variance may be infinite, \
                 and its shares are unreliable. Try the log of the formula, or a bounded form."
            );
            (Code::HeavyTails, message)
        } else if points < MIN_POINTS {
            let message = format!(
                "The budget buys only {} points, as each costs an evaluation for every input and \
                 pair, so the error bars are unreliable. Raise -n.",
                grouped(points)
            );
            (Code::LowEss, message)
        } else if ess < MIN_ESS || ess.is_nan() {
            let message = format!(
                "In effect {} of {} points carry the variance, so its shares are unreliable. \
                 Raise -n, or try the log of the formula.",
                significant(ess.max(1.0), 2),
                grouped(2 * points)
            );
            (Code::LowEss, message)
        } else {
            return None;
        };
        Some(Warning::new(code, message))
    }
}
