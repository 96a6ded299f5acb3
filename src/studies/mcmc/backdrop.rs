//! What the posterior is shown against: each quantity's prior, and the data beside the fitted model.

use std::sync::Arc;

use crate::dist::Distribution;
use crate::error::Result;
use crate::math::kernels;
use crate::methods::mcmc::{Matrix, Posterior};
use crate::model::{Domain, Observation, Range, Sampling, Tape};
use crate::problem::Problem;
use crate::random::Streams;
use crate::studies::Detail;
use crate::studies::shared::Row;

/// The draws from the prior of one quantity, and of all together.
const PRIOR_DRAWS: usize = 4096;
const PRIOR_NUMBERS: usize = 1 << 19;
/// The most observations, and rows of each, that are predicted, and the draws for each row.
const OBSERVATIONS: usize = 3;
const ROWS: usize = 120;
const REPLICATES: usize = 100;

/// What is known of a quantity before the data.
#[derive(Clone)]
pub enum Prior {
    Unknown,
    Flat(f64, f64),
    Exact(Arc<dyn Distribution>),
    Drawn(Vec<f64>),
}

impl std::fmt::Debug for Prior {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("Prior")
    }
}

/// Some rows of an observation, with draws of each from the fitted model.
#[derive(Debug)]
pub struct Prediction {
    /// What is observed, as it was written.
    pub name: String,
    /// Every observed value, or evenly spaced ones of very many.
    pub observed: Vec<f64>,
    pub rows: Vec<PredictedRow>,
}

#[derive(Debug)]
pub struct PredictedRow {
    /// Its number among the observed values, from 1.
    pub number: usize,
    pub observed: f64,
    /// In rising order.
    pub replicates: Vec<f64>,
    /// The mean of the replicates' medians, which has none of their noise.
    pub centre: f64,
}

/// Draws some rows of an observation, from the variables and then a uniform.
struct Predictor {
    observation: Observation,
    rows: Vec<usize>,
    tape: Tape,
}

/// The backdrop is made when it is first looked at. What cannot be made is left out.
pub struct Backdrop {
    problem: Arc<Problem>,
    streams: Streams,
    priors: Option<Arc<[Prior]>>,
    predictors: Option<Vec<Predictor>>,
}

fn predictors(problem: &Problem) -> Result<Vec<Predictor>> {
    let mut model = problem.model(Sampling::Given)?;
    let uniform = model.scope.graph.input(Range::UNIT);
    let observed = model.observations.iter().filter(|each| !each.values.is_empty());
    let mut predictors = Vec::new();
    for observation in Vec::from_iter(observed.take(OBSERVATIONS).cloned()) {
        let count = observation.values.len();
        let rows = Vec::from_iter((0..count.min(ROWS)).map(|k| k * count / count.min(ROWS)));
        let draws = rows.iter().map(|&row| model.predictive(&observation, row, uniform));
        let draws = draws.collect::<Result<Vec<_>>>()?;
        predictors.push(Predictor { observation, rows, tape: model.graph().compile(&draws) });
    }
    Ok(predictors)
}

impl Predictor {
    /// The columns of `inputs` are the variables of some draws. The uniforms are stratified.
    fn predict(&self, mut inputs: Vec<Vec<f64>>, uniforms: &[f64]) -> Prediction {
        inputs.push(uniforms.to_vec());
        let replicates = self.tape.evaluate(&inputs, uniforms.len());
        inputs.last_mut().into_iter().for_each(|uniforms| uniforms.fill(0.5));
        let medians = self.tape.evaluate(&inputs, uniforms.len());
        let values = &self.observation.values;
        let row = |((&row, mut replicates), medians): ((&usize, Vec<f64>), Vec<f64>)| {
            replicates.sort_by(f64::total_cmp);
            let centre = crate::stats::moments::mean(&medians);
            PredictedRow { number: row + 1, observed: values[row], replicates, centre }
        };
        let declaration = self.observation.text.trim().trim_start_matches("observe");
        Prediction {
            name: declaration.split('~').next().unwrap_or_default().trim().to_owned(),
            observed: values.iter().step_by(values.len().div_ceil(PRIOR_DRAWS)).copied().collect(),
            rows: self.rows.iter().zip(replicates).zip(medians).map(row).collect(),
        }
    }
}

impl Backdrop {
    pub fn new(problem: Arc<Problem>, streams: Streams) -> Self {
        Self { problem, streams, priors: None, predictors: None }
    }

    /// One for each quantity, or none if there are no pictures or the posterior is the prior.
    pub fn priors(&mut self, detail: Detail, posterior: &Posterior) -> Arc<[Prior]> {
        if self.priors.is_none() && detail == Detail::Screen && self.problem.has_density() {
            self.priors = Some(self.make_priors(posterior).into());
        }
        self.priors.clone().unwrap_or_default()
    }

    fn make_priors(&self, posterior: &Posterior) -> Vec<Prior> {
        let count = (PRIOR_NUMBERS / posterior.dimensions()).min(PRIOR_DRAWS);
        let mut scores = Matrix::zeros(posterior.dimensions(), count);
        let mut uniforms = scores.entries_mut().to_vec();
        self.streams.open(0, 0).fill_uniform(&mut uniforms);
        kernels::normal_quantile(&uniforms, scores.entries_mut());
        let draws =
            posterior.improper().is_none().then(|| posterior.prior_quantities(&scores).ok());
        let mut priors = Vec::from_iter(draws.flatten().into_iter().flatten().map(Prior::Drawn));
        let model = posterior.model();
        priors.resize(priors.len().max(model.axes.len()), Prior::Unknown);
        for (prior, axis) in priors.iter_mut().zip(&model.axes) {
            match (&axis.domain, axis.domain.numbers(model.graph()).as_deref()) {
                (Domain::Interval { .. }, Some(&[from, to])) if (to - from).is_finite() => {
                    *prior = Prior::Flat(from.min(to), from.max(to));
                }
                (Domain::Distribution(law), Some(numbers)) if !law.shape.is_discrete() => {
                    *prior = law
                        .shape
                        .build(numbers)
                        .map_or(Prior::Unknown, |law| Prior::Exact(law.into()));
                }
                _ => {}
            }
        }
        priors
    }

    /// Predictions from evenly spaced `draws`, which begin with the variables.
    pub fn predictions(&mut self, draws: &[Row]) -> Arc<[Prediction]> {
        let predictors =
            self.predictors.get_or_insert_with(|| predictors(&self.problem).unwrap_or_default());
        let uniforms =
            Vec::from_iter((0..REPLICATES).map(|k| (k as f64 + 0.5) / REPLICATES as f64));
        let predict = |predictor: &Predictor| {
            let variable = |index: usize| {
                (0..REPLICATES).map(|k| draws[k * draws.len() / REPLICATES].values[index]).collect()
            };
            predictor.predict((0..predictor.tape.inputs() - 1).map(variable).collect(), &uniforms)
        };
        predictors.iter().filter(|_| !draws.is_empty()).map(predict).collect()
    }
}
