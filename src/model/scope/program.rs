//! `program(a, b, …)`: a call to the command in `--program`.

use super::{Scope, Value};
use crate::error::{Error, Result};
use crate::formula::syntax::{Call, Expr, Kind};
use crate::program::{FUNCTION, Link};

impl Scope {
    /// Lowers the right side of `y[length] = expr`, where a call to the program gives that many
    /// numbers.
    pub(in crate::model) fn lower_with_length(
        &mut self,
        text: &str,
        expr: &Expr,
        length: Option<usize>,
    ) -> Result<Value> {
        match &expr.kind {
            Kind::Call(call) if call.name == FUNCTION && length.is_some() => self
                .call_program(text, call, length)
                .map_err(|error| error.at(text, expr.span.clone())),
            _ => self.lower(text, expr),
        }
    }

    /// The program's answer: one number, or a vector of `length`.
    pub(super) fn call_program(
        &mut self,
        text: &str,
        call: &Call,
        length: Option<usize>,
    ) -> Result<Value> {
        if call.arguments.is_empty() || call.arguments.iter().any(|given| given.name.is_some()) {
            return Err(Error::input("program is written program(a, ...)"));
        }
        if matches!(self.graph.program, Link::Absent) {
            return Err(Error::input("program(...) needs a command to run").with_hint(
                "Name it on the command line: --program 'python3 model.py'. It works in integrate, \
                 sample, importance, quadrature and anova.",
            ));
        }
        let mut arguments = Vec::new();
        for given in &call.arguments {
            let value = self.lower(text, &given.value)?;
            let numbers = self.expand(&value)?.nodes();
            self.spend(numbers.len())?;
            arguments.extend(numbers);
        }
        let outputs = length.unwrap_or(1);
        self.spend(outputs)?;
        let answers = self.graph.call_program(&arguments, outputs);
        Ok(if length.is_some() { Value::vector(answers) } else { Value::Scalar(answers[0]) })
    }
}
