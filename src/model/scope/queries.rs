//! Functions of a distribution, such as its density, at each element of a vector.

use std::sync::Arc;

use super::{Scope, Value};
use crate::error::{Error, Result};
use crate::model::{Binary, DistributionExpr, Graph, Id, Univariate};

impl Scope {
    /// The length that `x` and `law` share, if either is a vector.
    pub(in crate::model) fn shared_length(
        law: &DistributionExpr,
        x: &Value,
    ) -> Result<Option<usize>> {
        match (law.length(), x.length()) {
            (Some(wanted), Some(length)) if wanted != length => Err(Error::input(format!(
                "this distribution needs a vector of {wanted} elements, not {length}"
            ))),
            (wanted, length) => Ok(wanted.or(length)),
        }
    }

    /// The one law of every row, if `law` at `x` can stay a loop over rows.
    pub(in crate::model) fn law_of_rows<'a>(
        law: &'a DistributionExpr,
        x: &Value,
    ) -> Option<&'a Univariate> {
        match (law, x) {
            (DistributionExpr::One(each), Value::Rows(..))
            | (DistributionExpr::Rows(_, each), Value::Rows(..) | Value::Scalar(_)) => Some(each),
            _ => None,
        }
    }

    /// What `ask` gives for each element of `x`, under that element's law. In a normal vector, that
    /// is its law given the elements before it.
    pub(super) fn ask_each(
        &mut self,
        law: &DistributionExpr,
        x: &Value,
        ask: fn(&mut Graph, &Univariate, Id) -> Result<Id>,
    ) -> Result<Value> {
        let length = Self::shared_length(law, x)?;
        if let (Some(each), Some(rows)) = (Self::law_of_rows(law, x), length) {
            self.spend(3 + law.cost())?;
            let answer = ask(&mut self.graph, each, x.element(0).scalar()?)?;
            return Ok(Value::Rows(rows, Arc::new(Value::Scalar(answer))));
        }
        let x = self.expand(x)?;
        let mut answers = Vec::new();
        let mut scores = Vec::new();
        for index in 0..length.unwrap_or(1) {
            self.spend(3 + scores.len() + law.cost())?;
            let x = x.element(index).scalar()?;
            let each = law.element(&mut self.graph, index, &scores)?;
            law.observe(&mut self.graph, &each, x, &mut scores);
            answers.push(ask(&mut self.graph, &each, x)?);
        }
        Ok(if length.is_some() { Value::vector(answers) } else { Value::Scalar(answers[0]) })
    }

    /// The log density of each element of `x`. A joint law has one for all of `x`, or for each
    /// row of a matrix.
    pub(in crate::model) fn log_pdf(&mut self, law: &DistributionExpr, x: &Value) -> Result<Value> {
        if !law.is_joint() {
            return self.ask_each(law, x, Graph::log_pdf);
        }
        match x {
            Value::Rows(count, row) if x.is_matrix() => {
                Ok(Value::Rows(*count, Arc::new(self.log_pdf(law, row)?)))
            }
            Value::Vector(rows) if x.is_matrix() => rows
                .iter()
                .map(|row| self.log_pdf(law, row))
                .collect::<Result<_>>()
                .map(Value::Vector),
            _ if matches!(law, DistributionExpr::Dirichlet(_)) => self.dirichlet_log_pdf(law, x),
            _ => {
                let terms = self.ask_each(law, x, Graph::log_pdf)?;
                self.reduce(Binary::Add, &terms)
            }
        }
    }
}
