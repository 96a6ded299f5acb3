//! The weighted samples of a problem. Only their weights and values are kept: for `--out`, the
//! same samples are drawn again, so that memory does not grow with the dimension.

use super::Weights;
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::methods::estimator::{Integrands, Method, Run, Setup};
use crate::methods::points::{Independent, Points};

use crate::model::{BLOCK, Id, Model, Sampling};
use crate::problem::options::{FORMULA, PROPOSAL};
use crate::problem::{Problem, Settings};
use crate::random::{Generator, Streams};
use crate::stats::tails::Tails;
use crate::stats::{Code, Warning};
use crate::text::number;

/// Evaluations spent on looking for a gap in the proposal.
const PROBE_BUDGET: u64 = 1 << 16;

pub struct WeightedSamples {
    pub count: u64,
    /// The columns of `--out`: the variables, then the formula unless it is one of them.
    pub names: Vec<String>,
    columns: Vec<Id>,
    model: Model,
    log_weight: Id,
    value: Id,
    streams: Streams,
    /// With a proposal, the same problem with 1 as its formula.
    total_mass: Option<Settings>,
}

impl WeightedSamples {
    pub fn new(settings: &Settings, count: u64) -> Result<Self> {
        let model = Problem::new(settings)?.model(Sampling::Proposal)?;
        let (Some(log_weight), Some(first)) = (model.log_weight, model.axes.first()) else {
            return Err(Error::input("the samples of this problem have no weights to resample")
                .with_hint("Add a proposal, as in -q 'x ~ normal(0, 2)', or a --density."));
        };
        let value = if model.formula.is_some() { model.value()? } else { first.node };
        let (mut names, mut columns): (Vec<_>, Vec<_>) =
            model.axes.iter().map(|axis| (axis.name.clone(), axis.node)).unzip();
        if !columns.contains(&value) {
            names.extend(settings.text(&FORMULA).map(str::to_owned));
            columns.push(value);
        }

        let streams = settings.streams()?.fork(0, 0);
        let mut total_mass = settings.has(&PROPOSAL).then(|| settings.clone());
        total_mass.iter_mut().for_each(|settings| settings.set(&FORMULA, "1"));
        Ok(Self { count, names, columns, model, log_weight, value, streams, total_mass })
    }

    pub fn uniforms(&self) -> u64 {
        self.count * self.model.axes.len() as u64
    }

    /// The samples' weights and values, and what is wrong with the weights.
    pub fn weigh(&self, cancel: &Cancel) -> Result<(Weights, Vec<f64>, Vec<Warning>)> {
        let mut logs = Vec::new();
        let mut values = Vec::new();
        let outputs = [self.log_weight, self.model.jacobian, self.value];
        self.run(&outputs, cancel, |_, inputs, columns| {
            for row in 0..columns[0].len() {
                let [log_weight, jacobian, value] = [0, 1, 2].map(|index| columns[index][row]);
                let is_zero = log_weight == f64::NEG_INFINITY || jacobian == 0.0;
                let faulty = [log_weight, jacobian, value].iter().position(|x| !x.is_finite());
                if let Some(index) = faulty.filter(|_| !is_zero) {
                    let point: Vec<f64> = inputs.iter().map(|input| input[row]).collect();
                    return Err(self.model.fault(&point, outputs[index]));
                }
                logs.push(if is_zero {
                    f64::NEG_INFINITY
                } else {
                    log_weight + libm::log(jacobian.abs())
                });
                values.push(value);
            }
            Ok(())
        })?;
        let weights = Weights::from_logs(logs).map_err(|_| {
            Error::run(format!("all {} samples have zero weight", number::grouped(self.count)))
                .with_hint("Move the proposal to where the target is, or raise --particles.")
        })?;
        let mut tails = Tails::default();
        weights.shares().chunks(BLOCK).for_each(|block| tails.offer_upper(block));
        let heavy = tails.shape(self.count).filter(|shape| shape.is_heavy).map(|shape| {
            let message = format!(
                "The weights have a heavy tail (Pareto k = {}), so the offspring may miss part \
                 of the target. Try a wider proposal.",
                number::significant(shape.k, 2)
            );
            Warning::new(Code::HeavyTails, message)
        });
        Ok((weights, values, self.missed_support(cancel)?.into_iter().chain(heavy).collect()))
    }

    /// Hands over the columns of `names` a block at a time, with the block's first row.
    pub fn replay(
        &self,
        cancel: &Cancel,
        mut take: impl FnMut(usize, &[Vec<f64>]) -> Result<()>,
    ) -> Result<()> {
        self.run(&self.columns, cancel, |first, _, columns| take(first, columns))
    }

    fn run(
        &self,
        outputs: &[Id],
        cancel: &Cancel,
        mut take: impl FnMut(usize, &[[f64; BLOCK]], &[Vec<f64>]) -> Result<()>,
    ) -> Result<()> {
        let tape = self.model.compile(outputs);
        let dimensions = self.model.axes.len();
        let mut points = Independent::new(self.streams.open(0, 0), dimensions);
        let mut inputs = vec![[0.0; BLOCK]; dimensions];
        for first in (0..self.count as usize).step_by(BLOCK) {
            cancel.check()?;
            let length = points.next_block(self.count as usize - first);
            inputs.iter_mut().enumerate().for_each(|(axis, input)| points.fill(axis, input));
            take(first, &inputs, &tape.evaluate(&inputs, length))?;
        }
        Ok(())
    }

    /// No sample can show a part of the target that the proposal never reaches. The estimator
    /// probes for such parts, so it is asked for the target's total mass.
    fn missed_support(&self, cancel: &Cancel) -> Result<Option<Warning>> {
        let Some(settings) = &self.total_mass else { return Ok(None) };
        let integrands = Integrands::new(Problem::new(settings)?)?;
        let setup =
            Setup::new(Streams::new(Generator::default(), settings.seed()?), cancel.clone());
        let budget = integrands.horizon().min(PROBE_BUDGET);
        let run = Run::complete(&integrands, &Method::parse("importance")?, budget, &setup)?;
        Ok(run.outcome(0.95).warnings.into_iter().find(|warning| warning.code == Code::Support))
    }
}
