//! The diagnostics of a run: the adjustments to its interval, and the reasons not to trust it.
//!
//! Single evaluations are examined, before any pairing, since antithetic pairs of a Cauchy cancel
//! to a confident zero.

use super::Outcome;
use super::estimate::Estimate;
use super::state::{ChunkSums, Extremes, RunMetadata};
use crate::model::Roughness;
use crate::stats::tails::{LargestValues, ParetoFit};
use crate::stats::wide::Wide;
use crate::stats::{Code, critical_value, moments};
use crate::text::number::{grouped, short, significant};

/// Below this many samples, a standard error is itself uncertain by a quarter or more.
const MIN_SAMPLES: f64 = 10.0;
/// The fewest effective points for the central limit theorem to be trusted: the usual rule of
/// thumb. A short run is asked only for the given fraction of its points.
pub(super) const MIN_ESS: f64 = 30.0;
const MIN_ESS_FRACTION: f64 = 5.0;
/// The fewest effective points behind the variance. Healthy runs that are shorter than the second
/// constant often have fewer by chance, so they are not checked.
const MIN_VARIANCE_ESS: f64 = 3.0;
const MIN_SAMPLES_FOR_VARIANCE_ESS: f64 = 500.0;
/// About as many values as there are replicates, or points in the last stratum.
const OUTERMOST: usize = 32;
/// Values closer than this fraction of their size differ only by rounding.
pub(super) const RELATIVE_ROUNDING: f64 = 1e-11;
/// Above this Pareto shape, the fit cannot exclude 1, where the mean ceases to exist.
const NO_MEAN_SHAPE: f64 = 0.95;
/// A tuned map leaves a few stragglers beyond a narrow bulk. Up to this shape they are harmless
/// if this many points in effect make up the variance, where a true power law would leave a few.
/// Along a ridge they may be the start of more mass, so the second pair holds.
const STRAGGLERS: [[f64; 2]; 2] = [[0.9, 80.0], [0.7, 80.0]];
/// A skewness below this moves the end of an interval by less than a twentieth of its half-width.
const NEGLIGIBLE_SKEW: f64 = 0.05;

/// How many points in effect contribute to a sum, estimated from the largest contributions c.
struct EffectiveSizes {
    /// (Σ|c|)²/Σc².
    mean: f64,
    /// The same for c².
    variance: f64,
}

impl EffectiveSizes {
    /// `largest` are the largest of `count` magnitudes, each divided by the root of the sum of all
    /// their squares. The rest are taken to be equal, which can only overstate the sizes.
    fn of(largest: &[f64], count: f64) -> Self {
        let power_sum = |n: i32| largest.iter().map(|value| value.abs().powi(n)).sum::<f64>();
        let others = count - largest.len() as f64;
        let rest = if others > 0.0 { (1.0 - power_sum(2)).max(0.0) } else { 0.0 };
        Self {
            mean: (power_sum(1) + (others * rest).sqrt()).powi(2),
            variance: 1.0 / (power_sum(4) + rest * rest / others.max(1.0)),
        }
    }
}

/// Examines a run, and amends its outcome.
pub struct Diagnostics<'a> {
    pub metadata: &'a RunMetadata,
    pub sums: ChunkSums,
    pub found: Estimate,
    pub level: f64,
    pub outcome: &'a mut Outcome,
}

impl Diagnostics<'_> {
    fn count(&self) -> f64 {
        self.sums.singles.weight
    }

    fn remedy(&self) -> &'static str {
        if self.metadata.has_proposal {
            "Try a proposal that is wider, has heavier tails, or is centred on the large values."
        } else if self.metadata.survey.is_adaptive {
            "The tuned proposal does not fit them well. Try more samples, or other variables."
        } else if self.metadata.chosen.is_some() {
            "Try more samples, or a proposal (-q) that visits the large values more often."
        } else {
            "Try -m adaptive, or a proposal (-q) that visits the large values more often."
        }
    }

    pub fn examine(&mut self, extremes: &Extremes) {
        self.outcome.contribution_ess = self.count();
        self.check_divergence();
        if self.sums.centre.is_some() {
            self.examine_weighted(extremes);
        } else if !self.metadata.is_constant() {
            self.examine_values(extremes);
        }
        if self.count() < MIN_SAMPLES && !self.metadata.is_constant() {
            let message = format!(
                "{} is too few samples for an error bar to be trusted. Try more.",
                self.sums.samples
            );
            self.outcome.warn(Code::LowEss, message);
        }
        self.cross_check();
    }

    fn examine_values(&mut self, extremes: &Extremes) {
        let mean = self.sums.singles.mean[0].get();
        if self.sums.max - self.sums.min <= RELATIVE_ROUNDING * mean.abs() {
            return self.examine_equal_values();
        }
        let [mut upper, mut lower] =
            [&extremes.values.upper, &extremes.values.lower].map(LargestValues::sorted);
        // A map flattens the bulk by scaling it, so what stands out from it is measured by ratios.
        let origin = self.metadata.is_flattened.then_some(0.0);
        let fit = ParetoFit::fit_both(origin, [&upper, &lower], self.sums.samples);

        let half = (self.sums.samples as usize).div_ceil(2);
        upper.truncate(half);
        lower.truncate(half);
        let (Some(&high), Some(&low)) = (upper.last(), lower.last()) else { return };
        // The median lies between the two tails, and a few huge values do not drag it along.
        let near_median = mean.min(high).max(-low);
        let sizes =
            EffectiveSizes::of(&self.standardized(&upper, &lower, near_median), self.count());
        self.check_tail(fit, sizes.variance);
        self.check_effective_sizes(&sizes, "points carry the answer");

        let deviations = self.standardized(&upper, &lower, mean);
        let mut skew: f64 = deviations.iter().map(|deviation| deviation.powi(3)).sum();
        if !self.metadata.is_independent && !self.metadata.has_control {
            let outer = self.outer_skew(&upper, &lower);
            skew = if outer.abs() > skew.abs() { outer } else { skew };
        }
        self.skew_adjust(skew);
    }

    /// The distances of both tails' values from `centre`, each divided by the root of the sum of
    /// the squared distances of all the values. `lower` is negated.
    fn standardized(&self, upper: &[f64], lower: &[f64], centre: f64) -> Vec<f64> {
        let singles = &self.sums.singles;
        let offset = Wide::from(singles.mean[0].get() - centre);
        let norm = (singles.scatter[0][0] + offset * offset * self.count()).sqrt();
        let values = upper.iter().copied().chain(lower.iter().map(|value| -value));
        values.map(|value| (Wide::from(value - centre) / norm).get()).collect()
    }

    /// Evenly spread points remove the variance of the bulk, which can leave the few outermost
    /// values to decide the error. This is the skewness that they give the estimate.
    fn outer_skew(&self, upper: &[f64], lower: &[f64]) -> f64 {
        let noise = self.found.std_error * self.count();
        let [(upper_squares, upper_cubes), (lower_squares, lower_cubes)] =
            [upper, lower].map(|tail| {
                let outermost = &tail[..tail.len().min(OUTERMOST)];
                let centre = moments::mean(outermost);
                let deviations = || outermost.iter().map(|value| (value - centre) / noise);
                let power_sum = |n: i32| deviations().map(|each| each.powi(n)).sum::<f64>();
                (power_sum(2), power_sum(3))
            });
        let sd = (upper_squares + lower_squares).max(1.0).sqrt();
        let skew = (upper_cubes - lower_cubes) / sd.powi(3);
        if skew.is_finite() { skew } else { 0.0 }
    }

    fn examine_weighted(&mut self, extremes: &Extremes) {
        if self.found.value.is_nan() {
            self.outcome.contribution_ess = 0.0;
            let message = format!(
                "The density was zero at all {} points, so there is no estimate. Check its range, \
                 use --log-density if it underflows, or aim a proposal (-q) at it.",
                grouped(self.sums.samples)
            );
            return self.outcome.warn(Code::NoHits, message);
        }
        self.sums.recentre(self.found.value);
        let log_values = extremes.values.upper.sorted();
        let log_weights = extremes.log_weights.upper.sorted();
        let fits =
            [&log_values, &log_weights].map(|logs| ParetoFit::fit_logs(logs, self.sums.samples));
        let mut of_weights = self.effective_sizes(&log_weights, self.sums.weight_column());
        let varies = !log_values.is_empty() && !self.sums.singles.scatter[0][0].is_zero();
        let of_values = varies.then(|| self.effective_sizes(&log_values, 0));
        let variance_ess = of_values.as_ref().map_or(f64::INFINITY, |sizes| sizes.variance);
        self.check_tail(ParetoFit::heavier(fits), variance_ess.min(of_weights.variance));

        of_weights.mean = self.found.ess.unwrap_or(of_weights.mean);
        self.check_effective_sizes(&of_weights, "points carry the weight");
        if self.metadata.is_constant() {
            return;
        }
        if self.sums.singles.scatter[0][0].is_zero() {
            return self.examine_equal_values();
        }
        if let Some(mut of_values) = of_values {
            // Distances from the mean count each rare hit four times over.
            of_values.mean /= 2.0;
            self.check_effective_sizes(&of_values, "points carry the answer");
        }
    }

    /// The effective sizes of `column`, from the logarithms of its largest magnitudes.
    fn effective_sizes(&self, logs: &[f64], column: usize) -> EffectiveSizes {
        let singles = &self.sums.singles;
        let squares = singles.scatter[column][column]
            + singles.mean[column] * singles.mean[column] * singles.weight;
        let relative = logs.iter().map(|log| libm::exp(log - squares.log() / 2.0).min(1.0));
        EffectiveSizes::of(&Vec::from_iter(relative), self.count())
    }

    /// Every value was the same. A smooth formula is then constant; any other may hide an event,
    /// whose probability is below about 3/n.
    fn examine_equal_values(&mut self) {
        let value = self.found.value;
        if value != 0.0 && self.metadata.roughness == Roughness::Smooth {
            return;
        }
        let count =
            if self.sums.centre.is_some() { self.found.ess.unwrap_or(1.0) } else { self.count() };
        let chance = -libm::expm1(libm::log(1.0 - self.level) / count);
        let assumed = self.metadata.volume.max(value.abs());
        let distance = |bound: Option<f64>| bound.map_or(assumed, |bound| (bound - value).abs());
        let [below, above] = self.metadata.bounds.map(|bound| distance(bound) * chance);
        let caveat = match self.metadata.bounds {
            [Some(_), Some(_)] => "",
            _ => " The interval assumes that such values are of size 1.",
        };
        let points = match self.sums.samples {
            1 => "The one point".to_owned(),
            count => format!("All {} points", grouped(count)),
        };
        let message = format!(
            "{points} gave {}. Other values may occur with a probability of up to {}.{caveat} \
             Try a proposal (-q) aimed at them, or more samples.",
            short(value, 6),
            significant(chance, 2),
        );
        self.outcome.interval = [value - below, value + above];
        self.outcome.std_error = below.max(above) / critical_value(self.level, f64::INFINITY);
        self.outcome.contribution_ess = 0.0;
        self.outcome.warn(Code::NoHits, message);
    }

    fn check_tail(&mut self, fit: Option<ParetoFit>, variance_ess: f64) {
        self.outcome.pareto_k = fit.map(|fit| fit.k);
        let Some(ParetoFit { k, is_heavy: true }) = fit else { return };
        let [most_shape, least_ess] = STRAGGLERS[usize::from(self.metadata.survey.ridge.is_some())];
        if self.metadata.is_flattened && k < most_shape && variance_ess > least_ess {
            return;
        }
        let is_bounded =
            self.metadata.bounds.iter().all(Option::is_some) && self.sums.centre.is_none();
        let meaning = if is_bounded {
            "too few points have reached the largest"
        } else if k > NO_MEAN_SHAPE {
            "values larger than any seen may hold much of the answer"
        } else {
            "the variance is probably infinite"
        };
        let message = format!(
            "Rare huge values dominate (Pareto k = {k:.2}): {meaning}, and the error bar is \
             unreliable. {}",
            self.remedy()
        );
        self.outcome.warn(Code::HeavyTails, message);
    }

    fn check_effective_sizes(&mut self, sizes: &EffectiveSizes, what: &str) {
        let count = self.count();
        let total = grouped(self.sums.samples);
        self.outcome.contribution_ess = self.outcome.contribution_ess.min(sizes.mean);
        let trouble = if sizes.mean < MIN_ESS.min(count / MIN_ESS_FRACTION) {
            format!("In effect, {:.0} of {total} {what}", sizes.mean.max(1.0))
        } else if sizes.variance < MIN_VARIANCE_ESS && count >= MIN_SAMPLES_FOR_VARIANCE_ESS {
            let points = sizes.variance.max(1.0);
            format!("In effect, {points:.0} of {total} points make up the variance")
        } else {
            return;
        };
        let message = format!("{trouble}, so the error bar is unreliable. {}", self.remedy());
        self.outcome.warn(Code::LowEss, message);
    }

    /// Widens the interval on the side that the estimate is skewed to. For a count of rare hits
    /// this is Wilson's bound.
    fn skew_adjust(&mut self, skew: f64) {
        if skew.abs() < NEGLIGIBLE_SKEW || self.found.std_error.is_nan() {
            return;
        }
        let value = self.found.value;
        let z = critical_value(self.level, self.found.degrees);
        let tilt = z * skew.abs() / 2.0;
        let half_width = self.found.std_error * z * (tilt + libm::hypot(1.0, tilt));
        self.outcome.interval[usize::from(skew > 0.0)] = value + half_width.copysign(skew);

        // An integrand of one sign has an integral of that sign.
        let [low, high] = &mut self.outcome.interval;
        if self.metadata.bounds[0] == Some(0.0) && value > 0.0 {
            *low = low.max(0.0);
        }
        if self.metadata.bounds[1] == Some(0.0) && value < 0.0 {
            *high = high.min(0.0);
        }
    }
}
