//! The weighted samples of a problem. Only their weights and values are kept: for `--out`, the
//! same samples are drawn again, so that memory does not grow with the dimension.

use super::{MAX_ENTRIES, PARTICLES};
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::formula::{BLOCK, Id};
use crate::methods::resampling::Weights;
use crate::problem::options::FORMULA;
use crate::problem::{Model, Problem, Sampling, Settings};
use crate::random::Streams;
use crate::stats::tails::Tails;
use crate::stats::{Code, Warning};
use crate::text::number;

const DEFAULT_COUNT: u64 = 10_000;

pub struct Particles {
    pub count: u64,
    /// The columns of `--out`: the variables, then the formula unless it is one of them.
    pub names: Vec<String>,
    columns: Vec<Id>,
    model: Model,
    log_weight: Id,
    value: Id,
    streams: Streams,
}

impl Particles {
    pub fn new(settings: &Settings, offspring: Option<u64>) -> Result<Self> {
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
        let count = settings.count(&PARTICLES, 1..=MAX_ENTRIES)?;
        let count = count.or(offspring).unwrap_or(DEFAULT_COUNT).min(MAX_ENTRIES);
        let streams = settings.streams()?.fork(0, 0);
        Ok(Self { count, names, columns, model, log_weight, value, streams })
    }

    pub fn uniforms(&self) -> u64 {
        self.count * self.model.axes.len() as u64
    }

    /// The samples' weights and values, and what is wrong with the weights.
    pub fn weigh(&self, cancel: &Cancel) -> Result<(Weights, Vec<f64>, Vec<Warning>)> {
        let (mut logs, mut values) = (Vec::new(), Vec::new());
        let outputs = [self.log_weight, self.model.jacobian, self.value];
        self.run(&outputs, cancel, |_, points, columns| {
            for (row, point) in points.chunks(self.model.axes.len()).enumerate() {
                let [log_weight, jacobian, value] = [0, 1, 2].map(|index| columns[index][row]);
                let is_zero = log_weight == f64::NEG_INFINITY || jacobian == 0.0;
                let faulty = [log_weight, jacobian, value].iter().position(|x| !x.is_finite());
                if let Some(index) = faulty.filter(|_| !is_zero) {
                    return Err(self.model.fault(point, outputs[index]));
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
        Ok((weights, values, heavy.into_iter().collect()))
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
        mut take: impl FnMut(usize, &[f64], &[Vec<f64>]) -> Result<()>,
    ) -> Result<()> {
        let (tape, dimensions) = (self.model.compile(outputs), self.model.axes.len());
        let mut stream = self.streams.open(0, 0);
        for first in (0..self.count as usize).step_by(BLOCK) {
            cancel.check()?;
            let length = BLOCK.min(self.count as usize - first);
            let mut points = vec![0.0; length * dimensions];
            stream.fill_uniform(&mut points);
            let column = |axis| points[axis..].iter().step_by(dimensions).copied().collect();
            let inputs: Vec<Vec<f64>> = (0..dimensions).map(column).collect();
            take(first, &points, &tape.evaluate(&inputs, length))?;
        }
        Ok(())
    }
}
