//! The derivative of each kind of node with respect to one of its operands.

use super::distributions::Univariate;
use super::functions::Unary;
use super::operators::{Binary, Ternary};
use super::{Graph, Id, Node};
use crate::dist::{DistributionForm, Query};

/// The relative step of a central difference. Its truncation and rounding errors are then both
/// about 1e-10.
const DIFFERENCE_STEP: f64 = 1e-5;

/// How an operand affects a node.
pub(super) enum Partial {
    Zero,
    /// The derivative.
    Times(Id),
    /// The derivative, which is exactly 0 wherever the operand is not used and may be undefined.
    Masks(Id),
    /// The derivative is 1 where this condition is as given, and the operand is not used elsewhere.
    Where(Id, bool),
}

impl Graph {
    /// The derivative of `id` with respect to its operand at `position`, if it has one.
    pub(super) fn partial(&mut self, id: Id, position: usize) -> Option<Partial> {
        let one = self.constant(1.0);
        Some(match (self.node(id), position) {
            (Node::Unary(operator, x), _) => match operator.entry().derivative {
                "0" => Partial::Zero,
                formula => Partial::Times(self.template(formula, &[("x", x), ("y", id)]).ok()?),
            },
            (Node::Binary(operator, a, b), _) => {
                self.binary_partial(operator, [a, b], id, position)?
            }
            (Node::Ternary(Ternary::Select, ..) | Node::Check(..), 0) => Partial::Zero,
            (Node::Ternary(Ternary::Select, condition, ..), _) => {
                Partial::Where(condition, position == 1)
            }
            (Node::Ternary(Ternary::Between, share, from, to), _) => {
                Partial::Times(match position {
                    0 => self.binary(Binary::Subtract, to, from),
                    1 => self.binary(Binary::Subtract, one, share),
                    _ => share,
                })
            }
            (Node::Check(..) | Node::Reduce(Binary::Add, _), _) => Partial::Times(one),
            (Node::Reduce(Binary::Multiply, each), _) => {
                Partial::Times(self.binary(Binary::Divide, id, each))
            }
            (Node::Reduce(_, each), _) => {
                Partial::Where(self.binary(Binary::Equal, each, id), true)
            }
            (Node::Lookup(..) | Node::Gather(..) | Node::Bin(..), 0) => Partial::Zero,
            (Node::Gather(_, chosen), bin) | (Node::Bin(chosen, _, bin), _) => {
                Partial::Where(self.with(Binary::Equal, chosen, bin as f64), true)
            }
            (Node::Distribution(query, stored, x), _) => {
                let law = self.distributions[stored].law.clone();
                self.distribution_partial(query, &law, [x, id], position)?
            }
            _ => return None,
        })
    }

    fn binary_partial(
        &mut self,
        operator: Binary,
        [a, b]: [Id; 2],
        y: Id,
        position: usize,
    ) -> Option<Partial> {
        let is_first = position == 0;
        let formula = match (operator, is_first) {
            (Binary::Add, _) | (Binary::Subtract | Binary::Mod, true) => {
                return Some(Partial::Times(self.constant(1.0)));
            }
            (Binary::Subtract, false) => return Some(Partial::Times(self.constant(-1.0))),
            (Binary::Multiply, true) => return Some(Partial::Times(b)),
            (Binary::Weigh, true) => return Some(Partial::Masks(b)),
            (Binary::Multiply | Binary::Weigh, false) => return Some(Partial::Times(a)),
            (Binary::Min, _) => {
                return Some(Partial::Where(self.binary(Binary::Less, a, b), is_first));
            }
            (Binary::Max, _) => {
                return Some(Partial::Where(self.binary(Binary::Less, b, a), is_first));
            }
            (Binary::Less | Binary::LessOrEqual | Binary::Equal | Binary::NotEqual, _) => {
                return Some(Partial::Zero);
            }
            (Binary::LogAddExp, _) => {
                let excess = self.binary(Binary::Subtract, [a, b][position], y);
                return Some(Partial::Masks(self.unary(Unary::Exp, excess)));
            }
            (Binary::Divide, true) => "1/b",
            (Binary::Divide, false) => "-y*(1/b)",
            (Binary::Power, true) => "b*a^(b - 1)",
            (Binary::Power, false) => "xlogy(y, a)",
            (Binary::Mod, false) => "-floor(a/b)",
            (Binary::Atan2, true) => "b/(a^2 + b^2)",
            (Binary::Atan2, false) => "-a/(a^2 + b^2)",
            (Binary::Choose, true) => "if(y == 0, 0, y*(digamma(a + 1) - digamma(a - b + 1)))",
            (Binary::Choose, false) => "if(y == 0, 0, y*(digamma(a - b + 1) - digamma(b + 1)))",
            (Binary::BesselJ, false) => "0.5*(besselj(a - 1, b) - besselj(a + 1, b))",
            (Binary::BesselY, false) => "0.5*(bessely(a - 1, b) - bessely(a + 1, b))",
            (Binary::BesselI, false) => "0.5*(besseli(a - 1, b) + besseli(a + 1, b))",
            (Binary::BesselK, false) => "-0.5*(besselk(a - 1, b) + besselk(a + 1, b))",
            // The derivative by the order has no closed form.
            (Binary::BesselJ | Binary::BesselY | Binary::BesselI | Binary::BesselK, true) => {
                let [above, below] = [DIFFERENCE_STEP, -DIFFERENCE_STEP].map(|step| {
                    let order = self.with(Binary::Add, a, step);
                    self.binary(operator, order, b)
                });
                let rise = self.binary(Binary::Subtract, above, below);
                return Some(Partial::Times(self.with(
                    Binary::Multiply,
                    rise,
                    0.5 / DIFFERENCE_STEP,
                )));
            }
        };
        self.template(formula, &[("a", a), ("b", b), ("y", y)]).ok().map(Partial::Times)
    }

    /// The derivative of `y`, the answer to `query` at `x`. A cdf has no closed derivative with
    /// respect to a shape parameter, so that is a central difference.
    fn distribution_partial(
        &mut self,
        query: Query,
        law: &Univariate,
        [x, y]: [Id; 2],
        position: usize,
    ) -> Option<Partial> {
        let is_draw = matches!(query, Query::Transform | Query::Quantile | Query::FromScore);
        if law.shape.is_discrete() && (is_draw || position == 0) {
            return Some(Partial::Zero);
        }
        let is_mixture = matches!(law.shape, DistributionForm::Mixture(_));
        let formula = match query {
            _ if position > 0 => None,
            Query::LogPdf => None,
            Query::Transform if is_mixture => None,
            Query::Transform | Query::Quantile => Some("exp(-logp)"),
            Query::FromScore => Some("exp(-0.5*x^2 - 0.5*log(2*pi) - logp)"),
            Query::Cdf => Some("exp(logp)"),
            Query::LogOdds => Some("if(abs(y) < inf, exp(logp + softplus(y) + softplus(-y)), 0)"),
        };
        if let Some(formula) = formula {
            let log_pdf = self.log_pdf(law, if is_draw { y } else { x }).ok()?;
            let names = [("x", x), ("y", y), ("logp", log_pdf)];
            return self.template(formula, &names).ok().map(Partial::Times);
        }
        let mut operands = [&[x], &law.parameters[..]].concat();
        let centre = operands[position];
        let names = [("x", centre), ("h", self.constant(DIFFERENCE_STEP))];
        let step = self.template("if(x == 0, h, h*x)", &names).ok()?;
        let mut names = vec![("h", step)];
        for (name, side) in [("above", Binary::Add), ("below", Binary::Subtract)] {
            operands[position] = self.binary(side, centre, step);
            let moved = Univariate { shape: law.shape.clone(), parameters: operands[1..].to_vec() };
            names.push((name, self.ask(query, &moved, operands[0]).ok()?));
        }
        let difference = "if(above == below, 0, (above - below)/(2*h))";
        self.template(difference, &names).ok().map(Partial::Times)
    }
}
