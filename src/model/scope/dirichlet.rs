//! The Dirichlet distribution: independent gammas, divided by their sum.
//!
//! Each share has a gamma variable of its own behind it. Unlike breaking a stick, that treats the
//! shares alike, and keeps the digits of the smallest.

use super::{Scope, Value};
use crate::dist::{self, DistributionForm};
use crate::error::{Error, Result};
use crate::model::{Binary, DistributionExpr, Graph, Id, Univariate};

/// With a smaller sum of shapes, all the gammas underflow together once in a million draws.
const MIN_TOTAL_SHAPE: f64 = 0.02;

fn total_shape(graph: &mut Graph, gammas: &[Univariate]) -> Id {
    let shapes: Vec<Id> = gammas.iter().map(|gamma| gamma.parameters[0]).collect();
    graph.fold(Binary::Add, 0.0, &shapes)
}

impl Scope {
    pub(super) fn dirichlet(&mut self, alpha: &Value) -> Result<DistributionExpr> {
        let shapes = self.elements(alpha)?;
        let (Some(family), 2..) = (dist::family("gamma"), shapes.len()) else {
            return Err(Error::input("dirichlet needs a vector of two shapes or more")
                .with_hint("For example: dirichlet([1, 2, 5])."));
        };
        let is_invalid = |shape: &f64| !(*shape > 0.0 && shape.is_finite());
        if shapes.iter().any(|&id| self.graph.value(id).as_ref().is_some_and(is_invalid)) {
            return Err(Error::input("dirichlet needs every alpha to be finite and above 0"));
        }
        let rate = self.graph.constant(1.0);
        let gamma = |shape| Univariate {
            shape: DistributionForm::Family(family),
            parameters: vec![shape, rate],
        };
        let gammas: Vec<_> = shapes.into_iter().map(gamma).collect();
        let total = total_shape(&mut self.graph, &gammas);
        if self.graph.value(total).is_some_and(|total| total < MIN_TOTAL_SHAPE) {
            let message = format!("dirichlet needs alpha to sum to {MIN_TOTAL_SHAPE} or more");
            return Err(Error::input(message));
        }
        Ok(DistributionExpr::Dirichlet(gammas))
    }

    /// The log density in all shares but the last. Shares that do not sum to 1 have none.
    pub(super) fn dirichlet_log_pdf(&mut self, law: &DistributionExpr, x: &Value) -> Result<Value> {
        let gammas = law.univariates();
        let shares = self.elements(x)?;
        Self::shared_length(law, &Value::vector(shares.clone()))?;
        self.spend(8 * shares.len())?;
        let graph = &mut self.graph;
        let term = "if(x >= 0, xlogy(a - 1, x), -inf) - if(a > 0, lgamma(a), log(a - 1))";
        let terms = gammas
            .iter()
            .zip(&shares)
            .map(|(gamma, &x)| graph.template(term, &[("a", gamma.parameters[0]), ("x", x)]))
            .collect::<Result<Vec<_>>>()?;
        let names = [
            ("terms", graph.fold(Binary::Add, 0.0, &terms)),
            ("total", graph.fold(Binary::Add, 0.0, &shares)),
            ("a", total_shape(graph, gammas)),
        ];
        // The slack admits shares that were written to six digits.
        let formula = "if(abs(total - 1) < 1e-4, terms + lgamma(a), -inf)";
        graph.template(formula, &names).map(Value::Scalar)
    }
}

impl Graph {
    /// Replaces each gamma draw by its share of their sum, and returns the sum.
    pub(in crate::model) fn normalize_shares(&mut self, draws: &mut [Id]) -> Id {
        let total = self.fold(Binary::Add, 0.0, draws);
        for draw in draws {
            let share = self.binary(Binary::Divide, *draw, total);
            // This changes no value, but shows that the share is bounded.
            *draw = self.with(Binary::Min, share, 1.0);
            self.assume_roughness(*draw, self.roughness(share));
        }
        total
    }

    /// The log weight that cancels the part of a proposal's weight which is due to the sum of the
    /// gammas. That sum is independent of the shares, so it would only add noise.
    pub(in crate::model) fn log_weight_of_total(
        &mut self,
        total: Id,
        target: &[Univariate],
        proposal: &[Univariate],
    ) -> Result<Id> {
        let names =
            [("s", total), ("a", total_shape(self, target)), ("b", total_shape(self, proposal))];
        self.template("(b - a)*log(s) + (lgamma(a) - lgamma(b))", &names)
    }
}
