//! What the schemes did to the weights.

use serde::Serialize;

use super::pictures::Pictures;

use super::{ResampleStudy, SchemeRun};
use crate::methods::resampling::{Population, Scheme, SchemeSums};
use crate::stats::{Code, Warning};
use crate::studies::Detail;
use crate::text::number;

/// On a screen, the lists by entry stop here.
const ENTRIES_SHOWN: usize = 1000;

#[derive(Clone, Debug, Default, Serialize)]
pub struct Findings {
    pub entries: u64,
    pub repeats: u64,
    pub ess: Option<f64>,
    /// The weighted mean of the values, if there are any.
    pub weighted_mean: Option<f64>,
    pub results: Vec<SchemeResult>,
    /// What was assumed or left out in reading the files.
    pub notes: Vec<String>,
    #[serde(skip)]
    pub offspring: u64,
    /// L·w of the first entries.
    #[serde(skip)]
    pub expected: Vec<f64>,
}

#[derive(Clone, Debug, Serialize)]
pub struct SchemeResult {
    #[serde(skip)]
    pub scheme: Scheme,
    pub method: &'static str,
    /// Offspring of one draw.
    pub samples: u64,
    /// The first draw.
    pub counts: Vec<u32>,
    pub mean_counts: Vec<f64>,
    pub count_variances: Vec<f64>,
    /// The mean number of entries with offspring.
    pub survivors: f64,
    /// The sum of `count_variances`, and what that tends to.
    pub total_variance: f64,
    pub exact_total_variance: f64,
    /// The noise that resampling adds to the mean of the values, as a standard deviation.
    pub added_sd: Option<f64>,
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    pub pictures: Pictures,
}

impl Findings {
    pub(super) fn of(study: &ResampleStudy, detail: Detail) -> Self {
        let entries = study.source.entries();
        let offspring = study.offspring;
        let notes = study.source.notes().to_vec();
        let repeats = study.draws_made();
        let empty = Self { entries, offspring, repeats, notes, ..Self::default() };
        let Some(SchemeRun { population, by_scheme }) =
            study.run.as_ref().filter(|_| study.steps > 0)
        else {
            return empty;
        };
        let shares = population.weights.shares().iter().take(ENTRIES_SHOWN);
        Self {
            ess: Some(population.ess),
            weighted_mean: population.values.as_ref().map(|_| population.mean),
            results: by_scheme.iter().map(|sums| result(study, population, sums, detail)).collect(),
            expected: shares.map(|share| share * offspring as f64).collect(),
            ..empty
        }
    }

    pub fn warnings(&self) -> Vec<&Warning> {
        self.results.iter().flat_map(|result| &result.warnings).collect()
    }
}

fn result(
    study: &ResampleStudy,
    population: &Population,
    sums: &SchemeSums,
    detail: Detail,
) -> SchemeResult {
    let scheme = sums.resampler.scheme();
    let draws = sums.draws;
    let (listed, pictures) = match detail {
        Detail::Report => (usize::MAX, Pictures::default()),
        Detail::Screen => {
            let revealed = study.steps - (draws - 1) * study.offspring;
            (ENTRIES_SHOWN, Pictures::of(population, sums, revealed as u32, ENTRIES_SHOWN))
        }
    };
    let variances = sums.counts.iter().map(|sums| sums.variance(draws));
    let means =
        sums.counts.iter().zip(&sums.first).map(|(sums, &n)| f64::from(n) + sums.mean(draws));
    let uniforms = study.source.uniforms() + draws * u64::from(sums.resampler.uniforms_per_draw());
    let period = study.streams.period().filter(|&period| u128::from(uniforms) > period).map(|period| {
        let message = format!(
            "The draws took {} uniforms, but the generator repeats after {period}. Use one with a \
             longer period, such as xoshiro.",
            number::grouped(uniforms)
        );
        Warning::new(Code::Period, message)
    });
    let added_sd = sums.errors.variance(draws).sqrt() * population.scale;
    SchemeResult {
        scheme,
        method: scheme.name(),
        samples: study.offspring,
        counts: sums.first.iter().take(listed).copied().collect(),
        mean_counts: means.take(listed).collect(),
        count_variances: variances.clone().take(listed).collect(),
        survivors: sums.survivors as f64 / draws as f64,
        total_variance: variances.sum(),
        exact_total_variance: sums.exact_variance,
        added_sd: population.values.as_ref().map(|_| added_sd),
        warnings: population.warnings.iter().cloned().chain(period).collect(),
        pictures,
    }
}
