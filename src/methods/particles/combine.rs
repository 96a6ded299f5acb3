//! From independent filters to one answer, with a jackknife over the filters for its error.

use super::filter::FilterStep;
use crate::stats::jackknife::{Measured, jackknife};
use crate::stats::logs::max_of;

/// The shares at which quantiles are given.
const SHARES: [f64; 3] = [0.05, 0.5, 0.95];

/// The filtered distribution of one quantity.
#[derive(Clone, Copy, Debug)]
pub struct Filtered {
    pub mean: Measured,
    pub sd: f64,
}

/// What all the filters together say after one step.
#[derive(Clone, Debug)]
pub struct Posterior {
    pub log_likelihood: Measured,
    /// It is empty once no particle has any weight.
    pub elements: Vec<Filtered>,
    /// Of the first element, at 5 %, 50 % and 95 %. They are NaN unless every step is recorded.
    pub quantiles: [f64; 3],
    /// The degrees of freedom of the standard errors.
    pub degrees: f64,
}

/// The likelihoods that the filters are weighted by.
pub struct Likelihoods {
    /// The greatest log likelihood, and each likelihood as a share of that one.
    top: f64,
    shares: Vec<f64>,
    /// The log likelihood of earlier steps: with each filter left out, and then with all of them.
    offsets: Option<Vec<f64>>,
}

impl Likelihoods {
    pub fn new(logs: &[f64]) -> Self {
        let top = max_of(logs);
        let share = |&log: &f64| if log > f64::NEG_INFINITY { libm::exp(log - top) } else { 0.0 };
        Self { top, shares: logs.iter().map(share).collect(), offsets: None }
    }

    pub fn after(self, offsets: Vec<f64>) -> Self {
        Self { offsets: Some(offsets), ..self }
    }

    pub fn shares(&self) -> &[f64] {
        &self.shares
    }

    /// The sum of the shares and of their squares, but for the one that is left out.
    fn sums(&self, left_out: Option<usize>) -> [f64; 2] {
        let kept = self.shares.iter().enumerate().filter(|(index, _)| Some(*index) != left_out);
        kept.fold([0.0; 2], |[sum, squares], (_, share)| [sum + share, squares + share * share])
    }

    /// The effective number of filters.
    pub fn effective_count(&self) -> f64 {
        let [sum, squares] = self.sums(None);
        sum * sum / squares
    }

    /// The log of the mean likelihood. It would be low by half of that mean's relative variance,
    /// which is therefore added.
    pub fn log_mean(&self, left_out: Option<usize>) -> f64 {
        let count = (self.shares.len() - usize::from(left_out.is_some())) as f64;
        let [sum, squares] = self.sums(left_out);
        if sum == 0.0 {
            return f64::NEG_INFINITY;
        }
        let relative_variance = (count * squares / (sum * sum) - 1.0) / (count - 1.0).max(1.0);
        let offset =
            self.offsets.as_ref().map_or(0.0, |all| all[left_out.unwrap_or(all.len() - 1)]);
        offset + self.top + libm::log(sum / count) + relative_variance / 2.0
    }
}

/// The filters after one step, each weighted by its likelihood.
pub struct Pool<'a> {
    pub filters: Vec<&'a FilterStep>,
    pub likelihoods: Likelihoods,
}

impl Pool<'_> {
    /// The filters that have weight, each with that weight, but for the one that is left out.
    pub fn weighted(&self, left_out: Option<usize>) -> impl Iterator<Item = (f64, &FilterStep)> {
        let all = self.likelihoods.shares.iter().zip(&self.filters).enumerate();
        all.filter(move |(index, (weight, _))| Some(*index) != left_out && **weight > 0.0)
            .map(|(_, (weight, filter))| (*weight, *filter))
    }

    fn average(&self, left_out: Option<usize>, of: impl Fn(&FilterStep) -> f64) -> f64 {
        let terms = self.weighted(left_out).map(|(weight, filter)| weight * of(filter));
        terms.sum::<f64>() / self.likelihoods.sums(left_out)[0]
    }

    /// The effective sample size of all the particles together.
    pub fn ess(&self) -> f64 {
        let squares: f64 =
            self.weighted(None).map(|(weight, filter)| weight * weight / filter.ess).sum();
        let [total, _] = self.likelihoods.sums(None);
        if total > 0.0 { total * total / squares } else { 0.0 }
    }

    /// How many quantities the filters have summarised.
    pub fn elements(&self) -> usize {
        self.weighted(None).next().map_or(0, |(_, filter)| filter.summaries.len())
    }

    pub fn posterior(&self) -> Posterior {
        Posterior {
            log_likelihood: jackknife(self.filters.len(), |left_out| {
                self.likelihoods.log_mean(left_out)
            }),
            elements: (0..self.elements()).map(|element| self.filtered(element)).collect(),
            quantiles: self.quantiles(),
            degrees: (self.likelihoods.effective_count() - 1.0).max(1.0),
        }
    }

    fn filtered(&self, element: usize) -> Filtered {
        // Differences from one filter are averaged, so that equal filters give no error at all.
        let centre =
            self.weighted(None).next().map_or(f64::NAN, |(_, first)| first.summaries[element].mean);
        let offset = |filter: &FilterStep| filter.summaries[element].mean - centre;
        let shift = jackknife(self.filters.len(), |left_out| self.average(left_out, offset));
        let spread = |(weight, filter): (f64, &FilterStep)| {
            weight.sqrt() * libm::hypot(filter.summaries[element].sd, offset(filter) - shift.value)
        };
        Filtered {
            mean: Measured { value: centre + shift.value, ..shift },
            sd: self.weighted(None).map(spread).fold(0.0, libm::hypot)
                / self.likelihoods.sums(None)[0].sqrt(),
        }
    }

    fn quantiles(&self) -> [f64; 3] {
        let mut draws: Vec<(f64, f64)> = Vec::new();
        for (weight, filter) in self.weighted(None) {
            draws.extend(
                filter.draws.iter().map(|&draw| (draw, weight / filter.draws.len() as f64)),
            );
        }
        let total: f64 = draws.iter().map(|draw| draw.1).sum();
        SHARES.map(|share| weighted_quantile(&mut draws, share * total))
    }
}

/// The least value with at least `weight` at or below it, found by halving in linear time.
fn weighted_quantile(mut draws: &mut [(f64, f64)], mut weight: f64) -> f64 {
    while draws.len() > 1 {
        let middle = draws.len() / 2;
        draws.select_nth_unstable_by(middle, |a, b| a.0.total_cmp(&b.0));
        let (lower, upper) = draws.split_at_mut(middle);
        let below: f64 = lower.iter().map(|draw| draw.1).sum();
        if below >= weight {
            draws = lower;
        } else {
            weight -= below;
            draws = upper;
        }
    }
    draws.first().map_or(f64::NAN, |draw| draw.0)
}
