//! The verdict on a run: its interval, and the reasons not to trust it.
//!
//! Single evaluations are judged, before any pairing, since antithetic pairs of a Cauchy cancel
//! to a confident zero.

use super::Outcome;
use super::estimate::Estimate;
use super::evidence::{ChunkSums, Extremes, PilotEstimate, RunMetadata};
use crate::model::Roughness;
use crate::stats::tails::{self, ParetoFit};
use crate::stats::wide::Wide;
use crate::stats::{Code, critical_value, moments};
use crate::text::number::{grouped, percent, short, significant};

/// The fewest effective points for the mean, and for the variance, to be trusted.
const FEWEST_POINTS: f64 = 30.0;
const FEWEST_FOR_VARIANCE: f64 = 3.0;
/// About as many values as there are replicates, or points in the last stratum.
const OUTERMOST: usize = 32;
/// Values closer than this share of their size differ only by rounding.
pub const FLAT: f64 = 1e-11;

/// How unevenly points contribute, from the largest contributions.
struct Concentration {
    /// (Σ|c|)²/Σc², and the same for c².
    ess: f64,
    variance_ess: f64,
}

impl Concentration {
    /// `shares` are the largest of `count` magnitudes, each over the root of the sum of all
    /// their squares. The rest are taken to be equal, which can only flatter them.
    fn of(shares: &[f64], count: f64) -> Self {
        let power = |n: i32| shares.iter().map(|share| share.abs().powi(n)).sum::<f64>();
        let others = count - shares.len() as f64;
        let rest = if others > 0.0 { (1.0 - power(2)).max(0.0) } else { 0.0 };
        Self {
            ess: (power(1) + (others * rest).sqrt()).powi(2),
            variance_ess: 1.0 / (power(4) + rest * rest / others.max(1.0)),
        }
    }
}

/// Looks a run over, and amends its outcome.
pub struct Diagnostics<'a> {
    pub facts: &'a RunMetadata,
    pub tally: ChunkSums,
    pub found: Estimate,
    pub level: f64,
    pub outcome: &'a mut Outcome,
}

impl Diagnostics<'_> {
    fn count(&self) -> f64 {
        self.tally.singles.weight
    }

    fn remedy(&self) -> &'static str {
        if self.facts.has_proposal {
            "Try a proposal that is wider, has heavier tails, or is centred on the large values."
        } else {
            "Try a proposal (-q) that visits the large values more often, or more samples."
        }
    }

    pub fn examine(&mut self, extremes: &Extremes) {
        self.outcome.contribution_ess = self.count();
        if self.tally.centre.is_some() {
            self.examine_weighted(extremes);
        } else if !self.facts.is_constant() {
            self.examine_values(extremes);
        }
        if self.count() < 10.0 && !self.facts.is_constant() {
            let message = format!(
                "{} is too few samples for an error bar to be trusted. Try more.",
                self.tally.samples
            );
            self.outcome.warn(Code::LowEss, message);
        }
        self.examine_plan();
    }

    fn examine_values(&mut self, extremes: &Extremes) {
        let mean = self.tally.singles.mean[0].get();
        let scatter = self.tally.singles.scatter[0][0];
        if self.tally.max - self.tally.min <= FLAT * mean.abs() {
            return self.examine_sameness();
        }
        let half = (self.tally.samples as usize).div_ceil(2);
        let [mut upper, mut lower] =
            [&extremes.values.upper, &extremes.values.lower].map(tails::LargestValues::sorted);
        // A map levels the bulk by scaling it, so what stands out from it is measured by ratios.
        let origin = self.facts.is_levelled.then_some(0.0);
        self.judge_shape(ParetoFit::fit_both(origin, [&upper, &lower], self.tally.samples));
        upper.truncate(half);
        lower.truncate(half);
        let (Some(&high), Some(&low)) = (upper.last(), lower.last()) else { return };
        let shares = |centre: f64| -> Vec<f64> {
            let offset = Wide::from(mean - centre);
            let size = (scatter + offset * offset * self.count()).sqrt();
            let values = upper.iter().copied().chain(lower.iter().map(|value| -value));
            values.map(|value| (Wide::from(value - centre) / size).get()).collect()
        };
        // Between the two tails lies the median, which a few huge values do not drag along.
        let concentration = Concentration::of(&shares(mean.min(high).max(-low)), self.count());
        let mut skew: f64 = shares(mean).iter().map(|share| share.powi(3)).sum();
        if !self.facts.is_independent && !self.facts.has_control {
            let outer = self.outer_skew(&upper, &lower);
            skew = if outer.abs() > skew.abs() { outer } else { skew };
        }
        self.judge_concentration(&concentration, "points carry the answer");
        self.skew_adjust(skew);
    }

    /// Evenly spread points remove the variance of the bulk, which can leave the few outermost
    /// values to decide the error. This is the skew that they give the estimate.
    fn outer_skew(&self, upper: &[f64], lower: &[f64]) -> f64 {
        let sums = [upper, lower].map(|end| {
            let outermost = &end[..end.len().min(OUTERMOST)];
            let centre = moments::mean(outermost);
            let noise = self.found.std_error * self.count();
            let shares = outermost.iter().map(|value| (value - centre) / noise);
            shares
                .fold([0.0; 2], |[two, three], share| [two + share.powi(2), three + share.powi(3)])
        });
        let skew = (sums[0][1] - sums[1][1]) / (sums[0][0] + sums[1][0]).max(1.0).sqrt().powi(3);
        if skew.is_finite() { skew } else { 0.0 }
    }

    fn examine_weighted(&mut self, extremes: &Extremes) {
        if self.found.value.is_nan() {
            self.outcome.contribution_ess = 0.0;
            let message = format!(
                "The density was zero at all {} points, so there is no estimate. Check its range, \
                 use --log-density if it underflows, or aim a proposal (-q) at it.",
                grouped(self.tally.samples)
            );
            return self.outcome.warn(Code::NoHits, message);
        }
        self.tally.recentre(self.found.value);
        let singles = self.tally.singles.clone();
        let shares = |logs: &[f64], column: usize| -> Vec<f64> {
            let squares = singles.scatter[column][column]
                + singles.mean[column] * singles.mean[column] * singles.weight;
            logs.iter().map(|log| libm::exp(log - squares.log() / 2.0).min(1.0)).collect()
        };
        let [values, weights] =
            [&extremes.values, &extremes.log_weights].map(|tails| tails.upper.sorted());
        self.judge_shape(ParetoFit::heavier(
            [&values, &weights].map(|logs| ParetoFit::fit_logs(logs, self.tally.samples)),
        ));
        let of_weights =
            Concentration::of(&shares(&weights, self.tally.weight_column()), self.count());
        let ess = self.found.ess.unwrap_or(of_weights.ess);
        self.judge_concentration(&Concentration { ess, ..of_weights }, "points carry the weight");
        if self.facts.is_constant() {
            return;
        }
        if singles.scatter[0][0].is_zero() {
            return self.examine_sameness();
        }
        if !values.is_empty() {
            let mut of_values = Concentration::of(&shares(&values, 0), self.count());
            // Distances from the mean count each rare hit four times over.
            of_values.ess /= 2.0;
            self.judge_concentration(&of_values, "points carry the answer");
        }
    }

    /// Every value was the same. A smooth formula is then constant; any other may hide an event,
    /// whose probability is below about 3/n.
    fn examine_sameness(&mut self) {
        let value = self.found.value;
        if value != 0.0 && self.facts.roughness == Roughness::Smooth {
            return;
        }
        let count =
            if self.tally.centre.is_some() { self.found.ess.unwrap_or(1.0) } else { self.count() };
        let chance = -libm::expm1(libm::log(1.0 - self.level) / count);
        let assumed = self.facts.volume.max(value.abs());
        let reach = self
            .facts
            .bounds
            .map(|bound| bound.map_or(assumed, |bound| (bound - value).abs()) * chance);
        let caveat = match self.facts.bounds {
            [Some(_), Some(_)] => "",
            _ => " The interval assumes that such values are of size 1.",
        };
        let message = format!(
            "All {} points gave {}. Other values may occur with a probability of up to {}.{caveat} \
             Try a proposal (-q) aimed at them, or more samples.",
            grouped(self.tally.samples),
            short(value, 6),
            significant(chance, 2),
        );
        self.outcome.interval = [value - reach[0], value + reach[1]];
        self.outcome.std_error = reach[0].max(reach[1]) / critical_value(self.level, f64::INFINITY);
        self.outcome.contribution_ess = 0.0;
        self.outcome.warn(Code::NoHits, message);
    }

    fn judge_shape(&mut self, shape: Option<ParetoFit>) {
        self.outcome.pareto_k = shape.map(|shape| shape.k);
        let Some(ParetoFit { k, is_heavy: true }) = shape else { return };
        let meaning =
            if self.facts.bounds.iter().all(Option::is_some) && self.tally.centre.is_none() {
                "too few points have reached the largest"
            } else if k > 0.95 {
                "the answer may not exist at all"
            } else {
                "the variance is probably infinite"
            };
        let message = format!(
            "Rare huge values dominate (Pareto k = {k:.2}): {meaning}, and the error bar is unreliable. {}",
            self.remedy()
        );
        self.outcome.warn(Code::HeavyTails, message);
    }

    fn judge_concentration(&mut self, concentration: &Concentration, what: &str) {
        let count = self.count();
        let total = grouped(self.tally.samples);
        self.outcome.contribution_ess = self.outcome.contribution_ess.min(concentration.ess);
        let trouble = if concentration.ess < FEWEST_POINTS.min(count / 5.0) {
            format!("In effect, {:.0} of {total} {what}", concentration.ess.max(1.0))
        } else if concentration.variance_ess < FEWEST_FOR_VARIANCE && count >= 500.0 {
            format!(
                "In effect, {:.0} of {total} points make up the variance",
                concentration.variance_ess.max(1.0)
            )
        } else {
            return;
        };
        self.outcome.warn(
            Code::LowEss,
            format!("{trouble}, so the error bar is unreliable. {}", self.remedy()),
        );
    }

    /// Widens the interval on the side that the estimate is skewed to. For a count of rare hits
    /// this is Wilson's bound.
    fn skew_adjust(&mut self, skew: f64) {
        if skew.abs() < 0.05 || self.found.std_error.is_nan() {
            return;
        }
        let z = critical_value(self.level, self.found.degrees);
        let tilt = z * skew.abs() / 2.0;
        let reach = self.found.std_error * z * (tilt + libm::hypot(1.0, tilt));
        self.outcome.interval[usize::from(skew > 0.0)] = self.found.value + reach.copysign(skew);
        let [low, high] = &mut self.outcome.interval;
        *low = self.facts.bounds[0]
            .filter(|bound| *bound == 0.0 && self.found.value > 0.0)
            .map_or(*low, |zero| low.max(zero));
        *high = self.facts.bounds[1]
            .filter(|bound| *bound == 0.0 && self.found.value < 0.0)
            .map_or(*high, |zero| high.min(zero));
    }

    /// What the planning found, and what the inputs promise.
    fn examine_plan(&mut self) {
        let facts = self.facts;
        let found = self.found;
        let std_error = self.outcome.std_error;
        if let Some(gap) = &facts.gap {
            let (missed, noise, size) = match found.normalizer {
                Some((total, error)) => (
                    gap.mass,
                    error,
                    format!(
                        "about {} of the density",
                        percent((gap.mass / (gap.mass + total.abs())).get(), 2)
                    ),
                ),
                None => (
                    gap.mass,
                    found.std_error.into(),
                    format!("about {} of the integral", significant(gap.mass.get(), 2)),
                ),
            };
            if !(noise * 0.1 - missed).is_positive() {
                let message = format!(
                    "The proposal never reaches {}, so {size} is left out. Try a proposal that covers the whole range.",
                    gap.place
                );
                self.outcome.warn(Code::Support, message);
            }
        }
        if let Some(period) = facts.period.filter(|period| self.outcome.samples > *period) {
            let message = format!(
                "The generator repeats itself after {} evaluations, so further ones add nothing and the \
                 error bar is too narrow. Try --rng xoshiro, or fewer samples.",
                grouped(period)
            );
            self.outcome.warn(Code::Period, message);
        }
        if let Some((length, planes)) = facts.lattice {
            let message = format!(
                "The generator fails the spectral test: its points in {length} dimensions all lie on \
                 {planes} planes, which can bias the answer. Try --rng xoshiro."
            );
            self.outcome.warn(Code::FailedTest, message);
        }
        if found.control_misfit > critical_value(1.0 - 1e-7, found.degrees)
            && self.outcome.warnings.is_empty()
        {
            let message = format!(
                "The control's average is {} standard errors from --control-mean, and a wrong mean biases \
                 the answer. Check that it is what this same problem gives for the control.",
                short(found.control_misfit, 2)
            );
            self.outcome.warn(Code::Disagreement, message);
        }
        // A pilot that finds less may just have been too short; one that finds more is a witness.
        let saw_more = |rival: &&PilotEstimate| {
            rival.estimate.abs() - found.value.abs()
                > 6.0 * libm::hypot(rival.std_error, std_error) + FLAT * found.value.abs()
        };
        if let Some(rival) = facts.rivals.iter().find(saw_more) {
            let message = format!(
                "A pilot run found {}, far from this estimate, so part of the integrand may be missed. \
                 Compare with -m all, or try more samples.",
                significant(rival.estimate, 3)
            );
            self.outcome.warn(Code::Disagreement, message);
        }
    }
}
