//! A model's tape, run on columns of inputs.

use crate::cancel::Cancel;
use crate::error::Result;
use crate::model::{BLOCK, Id, Machine, Model, Tape, Ternary};
use crate::random::Stream;

/// Columns of equal length.
pub type Columns = Vec<Vec<f64>>;

/// The most numbers in a batch's columns, so that they stay in the second-level cache.
const BATCH_NUMBERS: usize = 1 << 17;
/// The most work in a batch, in additions: a few milliseconds.
const BATCH_WORK: u64 = 1 << 24;
/// The points of a batch that calls a program. Those beyond the last draw are wasted calls.
const PROGRAM_BATCH: usize = 16;

/// A tape that keeps its model, to say why an output is not a number.
pub struct Evaluator {
    pub model: Model,
    outputs: Vec<Id>,
    tape: Tape,
}

impl Evaluator {
    pub fn new(model: Model, outputs: Vec<Id>) -> Self {
        Self { tape: model.compile(&outputs), model, outputs }
    }

    /// The points that are worth doing at once: enough to hide the overhead, and few enough to stay
    /// in cache and be done in a moment. It is even, and depends on the problem alone.
    pub fn batch_size(&self) -> usize {
        if self.tape.calls_program() {
            return PROGRAM_BATCH;
        }
        let by_width = BATCH_NUMBERS / (self.model.dimensions() + self.outputs.len());
        let by_cost = (BATCH_WORK / self.tape.cost()) as usize;
        by_width.min(by_cost).clamp(64, 1 << 13).next_power_of_two()
    }

    /// The work of one point, in additions.
    pub fn cost(&self) -> u64 {
        self.tape.cost()
    }

    pub fn evaluate<C: AsRef<[f64]>>(&self, inputs: &[C]) -> Columns {
        self.tape.evaluate(inputs, inputs[0].as_ref().len())
    }

    /// Every output, which must be finite.
    pub fn checked(&self, inputs: &[Vec<f64>]) -> Result<Columns> {
        let columns = self.evaluate(inputs);
        for (output, column) in columns.iter().enumerate() {
            self.check(inputs, output, column, |row| row, f64::is_finite)?;
        }
        Ok(columns)
    }

    /// Every output of a batch, which must be finite. The uniforms are drawn as the tape asks for
    /// them, so that memory does not grow with a model's steps.
    pub fn simulate(&self, stream: &mut Stream, cancel: &Cancel) -> Result<Columns> {
        let length = self.batch_size().min(BLOCK);
        let mut machine = Machine::default();
        machine.until(cancel);
        let mut columns = vec![Vec::with_capacity(self.batch_size()); self.outputs.len()];
        for _ in 0..self.batch_size() / length {
            let mut replay = stream.clone();
            self.tape.run(&mut machine, length, |_, out| stream.fill_uniform(&mut out[..length]));
            cancel.check()?;
            for (output, column) in columns.iter_mut().enumerate() {
                let values = &self.tape.output(&machine, output)[..length];
                if let Some(lane) = values.iter().position(|value| !value.is_finite()) {
                    let mut point = vec![0.0; self.model.dimensions()];
                    self.tape.run(&mut machine, length, |input, out| {
                        replay.fill_uniform(&mut out[..length]);
                        point[input] = out[lane];
                    });
                    return Err(self.model.fault(&point, self.outputs[output]));
                }
                column.extend_from_slice(values);
            }
        }
        Ok(columns)
    }

    /// Fails at the first of an output's `values` that is not sound; `row` finds its inputs.
    pub fn check<C: AsRef<[f64]>>(
        &self,
        inputs: &[C],
        output: usize,
        values: &[f64],
        row: impl Fn(usize) -> usize,
        is_sound: impl Fn(f64) -> bool,
    ) -> Result<()> {
        if values.iter().fold(true, |all, &value| all & is_sound(value)) {
            return Ok(());
        }
        let row = row(values.iter().take_while(|&&value| is_sound(value)).count());
        let point: Vec<f64> = inputs.iter().map(|column| column.as_ref()[row]).collect();
        Err(self.model.fault(&point, self.outputs[output]))
    }
}

/// Whether a log weight is usable: it may be −∞, but neither +∞ nor NaN.
pub fn is_log_weight(value: f64) -> bool {
    value < f64::INFINITY
}

/// Makes the model's log weight the whole of it: with the stretch of its ranges, and −∞ outside the
/// region, where nothing else need be defined.
pub fn complete_weight(model: &mut Model, region: Option<&str>) -> Result<Id> {
    let region = region
        .map(|text| model.scope.scalar(text))
        .transpose()
        .map_err(|error| error.within("--region"))?;
    let mut log_weight = model.log_whole_weight();
    let graph = &mut model.scope.graph;
    if let Some(region) = region {
        let nothing = graph.constant(f64::NEG_INFINITY);
        log_weight = graph.ternary(Ternary::Select, region, log_weight, nothing);
    }
    model.log_weight = Some(log_weight);
    Ok(log_weight)
}
