//! Errors for a model that does not come to a finite number.

use super::tape::explain::Cause;
use super::{CauseKind, Id, Model, Value};
use crate::error::{Error, Result};
use crate::text::number;

/// The most variables that an error message lists.
pub(super) const MAX_LISTED: usize = 8;

/// The error for `cause`, at the first few of `count` named `values`.
pub(super) fn describe<'a>(
    cause: &Cause,
    is_density: bool,
    values: impl Iterator<Item = (&'a str, f64)>,
    count: usize,
) -> Error {
    let description = &cause.description;
    let listed = values.take(MAX_LISTED);
    let mut values: Vec<String> =
        listed.map(|(name, value)| format!("{name} = {}", number::short(value, 8))).collect();
    if values.is_empty() || cause.kind == CauseKind::Missing {
        return Error::run(description);
    }
    values.extend((count > MAX_LISTED).then(|| "...".to_owned()));
    let place = values.join(", ");
    let hint = match cause.kind {
        CauseKind::LogOfNegative if is_density => {
            let message = "the density is negative, or takes the log of a negative number";
            return Error::run(format!("{message}, at {place}: {description}"))
                .with_hint("A density must be zero or more wherever the variables can be.");
        }
        CauseKind::Overflow => {
            "Narrow the range, or avoid the overflow: exp(a - b) for exp(a)/exp(b), or --log-density."
        }
        CauseKind::Program => "Mend the program, or narrow the ranges to where it has an answer.",
        CauseKind::Index => "Vectors are numbered from 1.",
        _ => "Narrow the range, or guard the formula: if(x > 0, sqrt(x), 0).",
    };
    Error::run(format!("{description}, at {place}")).with_hint(hint)
}

impl Model {
    /// The error for `output` not being a finite number at the tape's inputs `point`: it names
    /// the variables' values and the operation.
    pub fn fault(&self, point: &[f64], output: Id) -> Error {
        let listed = self.axes.iter().take(MAX_LISTED);
        let outputs: Vec<Id> = listed.map(|axis| axis.node).chain([output]).collect();
        let graph = self.graph();
        let traced =
            graph.trace(&graph.compile(&outputs), |input| point.get(input).map_or(0.5, |x| *x));
        let values = self.axes.iter().zip(&traced).map(|(axis, x)| (&*axis.name, x.value));
        let cause = traced[outputs.len() - 1].cause();
        describe(&cause, self.log_weight == Some(output), values, self.axes.len())
    }

    /// Refuses a model that reads a missing cell, or past the end of its data. That depends on the
    /// data and not on the sample, so one evaluation shows it, even where an `if` guards the read.
    /// The inputs must be uniforms.
    pub fn check_data(&self, statement: &super::Statement) -> Result<()> {
        // Each part is tried alone, so that one fault cannot hide another and has its own text.
        let mut parts: Vec<(Id, Option<&str>)> = Vec::new();
        parts.extend(self.axes.iter().map(|axis| (axis.node, Some(&*axis.declaration))));
        parts.extend(self.observations.iter().map(|each| (each.log_density, Some(&*each.text))));
        let formula = self.formula.iter().flat_map(Value::nodes);
        parts.extend(formula.map(|id| (id, statement.formula.as_deref())));
        parts.extend([self.control, self.log_density].into_iter().flatten().map(|id| (id, None)));
        let outputs: Vec<Id> = parts.iter().map(|part| part.0).collect();
        let graph = self.graph();
        if !graph.may_misread(&outputs) {
            return Ok(());
        }
        let tape = graph.compile(&outputs);
        let mut machine = super::Machine::default();
        tape.run(&mut machine, 1, |_, out| out[0] = PROBE);
        if (0..outputs.len()).all(|index| !tape.output(&machine, index)[0].is_nan()) {
            return Ok(());
        }
        for (traced, (_, text)) in graph.trace(&tape, |_| PROBE).iter().zip(parts) {
            let cause = traced.cause();
            if traced.value.is_nan() && matches!(cause.kind, CauseKind::Missing | CauseKind::Index)
            {
                let error = Error::input(cause.description).with_hint(match cause.kind {
                    CauseKind::Missing => "Only an observed value may be missing. Fill the cell in, or remove its row.",
                    _ => "Vectors are numbered from 1.",
                });
                return Err(match text {
                    Some(text) => error.at(text, 0..text.len()),
                    None => error,
                });
            }
        }
        Ok(())
    }
}

/// The uniform at which a model is tried: near the middle, but off any symmetry.
const PROBE: f64 = 0.5772;
