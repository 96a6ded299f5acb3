//! One method's result, as the reports give it.

use serde::Serialize;

use super::diagnostics::Diagnostics;
use super::estimate::{Estimate, estimate};
use super::state::{ChunkSums, Extremes, RunMetadata, RunState};
use crate::methods::adaptive::Mass;
use crate::methods::multilevel::Levels;
use crate::stats::wide::Wide;
use crate::stats::{Code, Warning, critical_value};

/// One method's result. It serialises to an entry of the JSON report, NaN as null.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Outcome {
    pub method: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chosen: Option<String>,
    /// What the planning found and did, in a sentence.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub summary: Option<String>,
    pub samples: u64,
    pub estimate: f64,
    pub std_error: f64,
    pub interval: [f64; 2],
    #[serde(flatten)]
    pub elements: Option<Elements>,
    pub seconds: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ess: Option<f64>,
    /// The tail shape of what is averaged.
    pub pareto_k: Option<f64>,
    #[serde(flatten)]
    pub normalizer: Option<Normalizer>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub strata: Option<usize>,
    #[serde(flatten)]
    pub multilevel: Option<Levels>,
    /// Each variable under |f|·p, where a proposal was tuned. The JSON has the means.
    #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "means_by_name")]
    pub mass: Vec<Mass>,
    pub warnings: Vec<Warning>,
    /// The effective number of points that the answer rests on.
    #[serde(skip)]
    pub contribution_ess: f64,
    /// Whether there is no FORMULA, so that the estimate is the normaliser.
    #[serde(skip)]
    pub is_normalizer: bool,
}

fn means_by_name<S: serde::Serializer>(mass: &[Mass], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(mass.iter().map(|variable| (&variable.name, variable.mean)))
}

/// The result for each element of a vector FORMULA, the first included.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Elements {
    pub names: Vec<String>,
    pub estimates: Vec<f64>,
    pub std_errors: Vec<f64>,
    pub intervals: Vec<[f64; 2]>,
}

/// The integral of a density.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Normalizer {
    /// NaN when it is too small or too large for a double.
    pub normalizer: f64,
    pub normalizer_std_error: f64,
    pub log_normalizer: f64,
    pub log_normalizer_std_error: f64,
    pub log_normalizer_interval: [f64; 2],
}

/// One of the numbers that a run was asked for.
#[derive(Clone, Copy, Debug)]
pub struct Quantity {
    pub estimate: f64,
    pub std_error: f64,
    /// The longer of the distances from the estimate to the ends of the interval.
    pub half_width: f64,
}

impl Quantity {
    fn new(estimate: f64, std_error: f64, [low, high]: [f64; 2]) -> Self {
        Self { estimate, std_error, half_width: (high - estimate).max(estimate - low) }
    }
}

impl Normalizer {
    fn new(value: Wide, std_error: Wide, critical_value: f64) -> Self {
        let fits = value.is_zero() || value.get().is_normal();
        let plain = |wide: Wide| if fits { wide.get() } else { f64::NAN };
        let log = value.log();
        let log_std_error = (std_error / value.abs()).get();
        let half_width = critical_value * log_std_error;
        Self {
            normalizer: plain(value),
            normalizer_std_error: plain(std_error),
            log_normalizer: log,
            log_normalizer_std_error: log_std_error,
            log_normalizer_interval: [log - half_width, log + half_width],
        }
    }

    pub fn log(&self) -> Quantity {
        let interval = self.log_normalizer_interval;
        Quantity::new(self.log_normalizer, self.log_normalizer_std_error, interval)
    }
}

impl Outcome {
    /// The longer of the distances from the estimate to the ends of the interval.
    pub fn half_width(&self) -> f64 {
        Quantity::new(self.estimate, self.std_error, self.interval).half_width
    }

    /// What was asked for: FORMULA, or each of its elements, or else the log normaliser.
    pub fn quantities(&self) -> Vec<Quantity> {
        match (&self.elements, self.normalizer.filter(|_| self.is_normalizer)) {
            (_, Some(normalizer)) => vec![normalizer.log()],
            (Some(Elements { estimates, std_errors, intervals, .. }), _) => (0..estimates.len())
                .map(|each| Quantity::new(estimates[each], std_errors[each], intervals[each]))
                .collect(),
            _ => vec![Quantity::new(self.estimate, self.std_error, self.interval)],
        }
    }

    /// The first of [`Outcome::quantities`].
    pub fn leading(&self) -> Quantity {
        match self.normalizer.filter(|_| self.is_normalizer) {
            Some(normalizer) => normalizer.log(),
            None => Quantity::new(self.estimate, self.std_error, self.interval),
        }
    }

    /// Multiplies the answer by `factor`.
    pub fn scale(&mut self, factor: f64) {
        let scale = |estimate: &mut f64, std_error: &mut f64, interval: &mut [f64; 2]| {
            *estimate *= factor;
            *std_error *= factor.abs();
            *interval = interval.map(|end| end * factor);
            interval.rotate_left(usize::from(factor < 0.0));
        };
        scale(&mut self.estimate, &mut self.std_error, &mut self.interval);
        if let Some(Elements { estimates, std_errors, intervals, .. }) = &mut self.elements {
            for each in 0..estimates.len() {
                scale(&mut estimates[each], &mut std_errors[each], &mut intervals[each]);
            }
        }
    }

    pub fn has(&self, code: Code) -> bool {
        self.warnings.iter().any(|warning| warning.code == code)
    }

    pub fn warn(&mut self, code: Code, message: String) {
        if !self.has(code) {
            self.warnings.push(Warning::new(code, message));
        }
    }

    /// Takes in the result of the next element of a vector. Of each kind of warning, the first
    /// element's to have it is kept.
    pub fn push_element(&mut self, name: &str, element: Self) {
        let elements = self.elements.get_or_insert_default();
        elements.names.push(name.to_owned());
        elements.estimates.push(element.estimate);
        elements.std_errors.push(element.std_error);
        elements.intervals.push(element.interval);
        self.contribution_ess = self.contribution_ess.min(element.contribution_ess);
        for Warning { code, message } in element.warnings {
            self.warn(code, format!("For {name}: {message}"));
        }
    }
}

impl RunState {
    pub fn outcome(&self, level: f64, seconds: f64) -> Outcome {
        let mut sums = self.tree.total();
        let others = sums.as_mut().map(|sums| std::mem::take(&mut sums.others));
        let extremes = self.extremes.as_ref();
        let samples = self.samples();
        let mut outcome = examine(&self.metadata, sums, extremes, samples, level);
        outcome.seconds = seconds;
        let Some((first, later)) = self.metadata.elements.split_first() else { return outcome };
        let warnings = std::mem::take(&mut outcome.warnings);
        outcome.push_element(&first.name, Outcome { warnings, ..outcome.clone() });
        let mut metadata = self.metadata.of_later_elements();
        let mut others = others.into_iter().flatten();
        for (position, element) in later.iter().enumerate() {
            metadata.bounds = element.bounds;
            metadata.roughness = element.roughness;
            let extremes = extremes.and_then(|extremes| extremes.others.get(position));
            let found = examine(&metadata, others.next(), extremes, samples, level);
            outcome.push_element(&element.name, found);
        }
        if let Some(message) = self.metadata.survey.divergence_message() {
            outcome.warn(Code::HeavyTails, message);
        }
        outcome
    }
}

/// The result for one number.
fn examine(
    metadata: &RunMetadata,
    sums: Option<ChunkSums>,
    extremes: Option<&Extremes>,
    samples: u64,
    level: f64,
) -> Outcome {
    let found = sums.as_ref().map_or(Estimate::NONE, |sums| estimate(metadata, sums));
    let critical_value = critical_value(level, found.degrees);
    let half_width = found.std_error * critical_value;
    let normalizer = |(value, std_error)| Normalizer::new(value, std_error, critical_value);
    let mut outcome = Outcome {
        method: metadata.method.clone(),
        chosen: metadata.chosen.clone(),
        summary: metadata.survey.summary.clone(),
        mass: metadata.survey.mass.clone(),
        samples,
        estimate: found.value,
        std_error: found.std_error,
        interval: [found.value - half_width, found.value + half_width],
        ess: found.ess.filter(|_| !metadata.hides_ess),
        normalizer: found.normalizer.map(normalizer),
        strata: metadata.strata,
        is_normalizer: metadata.is_normalizer,
        ..Outcome::default()
    };
    match (sums, extremes) {
        (Some(sums), Some(extremes)) => {
            Diagnostics { metadata, sums, found, level, outcome: &mut outcome }.examine(extremes)
        }
        (None, _) => outcome.warn(
            Code::LowEss,
            "The budget is too small for this method to give an estimate. Try more samples.".into(),
        ),
        _ => {}
    }
    if let Some(found) = outcome.normalizer.filter(|_| metadata.is_normalizer) {
        let to_end = |log: f64| found.normalizer * libm::exp(log - found.log_normalizer);
        outcome.estimate = found.normalizer;
        outcome.std_error = found.normalizer_std_error;
        outcome.interval = found.log_normalizer_interval.map(to_end);
    }
    outcome
}
