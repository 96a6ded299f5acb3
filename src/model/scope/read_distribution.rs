//! Reads a distribution, such as `truncated(normal(mu, 1), 0, inf)`, from its syntax.

use std::sync::Arc;

use super::{Scope, Value};
use crate::dist::{self, DistributionForm, FAMILIES};
use crate::error::{Error, Result};
use crate::formula::spellings::{self, hints};
use crate::formula::syntax::{Call, Expr, Kind};
use crate::model::graph::Id;
use crate::model::graph::distributions::{DistributionExpr, Univariate};
use crate::model::graph::functions::Unary;
use crate::model::graph::operators::Binary;
use crate::text::excerpt;

const COMPOUND: [(&str, &[&str]); 5] = [
    ("categorical", &["weights", "values"]),
    ("truncated", &["dist", "a", "b"]),
    ("mixture", &["weights"]),
    ("mvnormal", &["mean", "cov"]),
    ("dirichlet", &["alpha"]),
];

/// The names of a distribution's parameters, if `name` is a distribution.
pub fn parameter_names(name: &str) -> Option<&'static [&'static str]> {
    let compound = COMPOUND.iter().find(|(known, _)| *known == name).map(|entry| entry.1);
    dist::family(name).map(|family| family.parameters).or(compound)
}

impl Scope {
    /// Reads a distribution such as `normal(0, 1)` from `expr`, which was parsed from `text`.
    pub fn law(&mut self, text: &str, expr: &Expr) -> Result<DistributionExpr> {
        let bracketed = self.bracketed_call(expr);
        let call = match (&bracketed, &expr.kind) {
            (Some(call), _) | (_, Kind::Call(call)) => call,
            _ => {
                return Err(Error::input("a distribution with its parameters belongs here")
                    .at(text, expr.span.clone())
                    .with_hint("For example: normal(0, 1)."));
            }
        };
        let law = match parameter_names(&call.name) {
            Some(names) if !is_reparameterised(call, names) => {
                self.read_distribution(text, call, names)
            }
            None if spellings::distributions(&call.name).is_empty() => {
                return Err(unknown(&call.name).at(text, call.name_span.clone()));
            }
            names => spellings::expand(&spellings::distributions(&call.name), call)
                .map_err(|error| names.map_or(error, |names| wrong_parameters(&call.name, names)))
                .and_then(|expansion| self.lower_expansion(text, expansion, Self::law)),
        };
        law.map_err(|error| error.at(text, expr.span.clone()))
    }

    fn read_distribution(
        &mut self,
        text: &str,
        call: &Call,
        names: &[&str],
    ) -> Result<DistributionExpr> {
        let arguments = in_order(call, names)?;
        let law = match (call.name.as_str(), &arguments[..], dist::family(&call.name)) {
            (_, _, Some(family)) if arguments.len() == names.len() => {
                let values = arguments.iter().map(|argument| self.lower(text, argument));
                let values = values.collect::<Result<Vec<_>>>()?;
                self.broadcast_distribution(DistributionForm::Family(family), &values)?
            }
            ("categorical", [weights, values @ ..], _) if values.len() <= 1 => {
                let mut parameters = self.items(text, weights)?;
                let count = parameters.len();
                parameters.extend(match values.first() {
                    Some(values) => self.items(text, values)?,
                    None => {
                        (1..=count).map(|k| Value::Scalar(self.graph.constant(k as f64))).collect()
                    }
                });
                if parameters.len() != 2 * count {
                    return Err(Error::input("categorical needs as many values as weights"));
                }
                self.broadcast_distribution(DistributionForm::Categorical(count), &parameters)?
            }
            ("truncated", [inner, low, high], _) => {
                let (shape, mut values) = self.part(text, inner)?;
                values.extend([self.lower(text, low)?, self.lower(text, high)?]);
                self.broadcast_distribution(DistributionForm::Truncated(Box::new(shape)), &values)?
            }
            ("mixture", [weights, parts @ ..], _) => {
                let mut values = self.items(text, weights)?;
                if values.len() != parts.len() {
                    return Err(Error::input("mixture needs one distribution for each weight")
                        .with_hint("For example: mixture([1, 3], normal(0, 1), normal(5, 1))."));
                }

                let mut shapes = Vec::new();
                for part in parts {
                    let (shape, parameters) = self.part(text, part)?;
                    shapes.push(shape);
                    values.extend(parameters);
                }
                self.broadcast_distribution(DistributionForm::Mixture(shapes), &values)?
            }
            ("mvnormal", [mean, covariance], _) => {
                let mean = self.lower(text, mean)?;
                let mean = self.elements(&mean)?;
                let covariance = self.lower(text, covariance)?;
                let covariance = self.expand(&covariance)?;
                DistributionExpr::Joint { factor: self.cholesky(&covariance, mean.len())?, mean }
            }
            ("dirichlet", [alpha], _) => {
                let alpha = self.lower(text, alpha)?;
                self.dirichlet(&alpha)?
            }
            (name, ..) => return Err(wrong_parameters(name, names)),
        };
        for each in law.univariates() {
            self.spend(each.parameters.len())?;
            self.graph.store(each)?;
        }
        Ok(law)
    }

    /// The items of a list of weights or values. Each is a number, or a vector with one for each
    /// element that the distribution describes.
    fn items(&mut self, text: &str, expr: &Expr) -> Result<Vec<Value>> {
        Ok(match self.lower(text, expr)? {
            Value::Vector(items) => items.to_vec(),
            list => self.elements(&list)?.into_iter().map(Value::Scalar).collect(),
        })
    }

    /// The shape and parameters of a distribution inside another.
    fn part(&mut self, text: &str, expr: &Expr) -> Result<(DistributionForm, Vec<Value>)> {
        match self.law(text, expr)? {
            DistributionExpr::One(law) => {
                Ok((law.shape, law.parameters.into_iter().map(Value::Scalar).collect()))
            }
            DistributionExpr::Rows(rows, law) => {
                let column = |id: &Id| Value::Rows(rows, Arc::new(Value::Scalar(*id)));
                Ok((law.shape, law.parameters.iter().map(column).collect()))
            }
            DistributionExpr::Each(distributions) => {
                let column =
                    |k: usize| Value::vector(distributions.iter().map(|law| law.parameters[k]));
                Ok((
                    distributions[0].shape.clone(),
                    (0..distributions[0].parameters.len()).map(column).collect(),
                ))
            }
            DistributionExpr::Joint { .. } | DistributionExpr::Dirichlet(_) => {
                Err(Error::input("mvnormal and dirichlet cannot stand inside another distribution")
                    .at(text, expr.span.clone()))
            }
        }
    }

    fn broadcast_distribution(
        &mut self,
        shape: DistributionForm,
        values: &[Value],
    ) -> Result<DistributionExpr> {
        let length = Value::common_length(values)?;
        let values = self.align(values)?;
        let law = |element: usize| {
            let parameters = values.iter().map(|value| value.element(element).scalar());
            Ok(Univariate { shape: shape.clone(), parameters: parameters.collect::<Result<_>>()? })
        };
        let Some(length) = length else { return law(0).map(DistributionExpr::One) };
        if values.iter().any(|value| matches!(value, Value::Rows(..))) {
            return Ok(DistributionExpr::Rows(length, law(0)?));
        }
        self.spend(length * values.len())?;
        (0..length).map(law).collect::<Result<_>>().map(DistributionExpr::Each)
    }

    /// The Cholesky factor, built from nodes so that the covariance may use earlier variables.
    fn cholesky(&mut self, covariance: &Value, size: usize) -> Result<Vec<Vec<Id>>> {
        let misshapen = || {
            Error::input(format!("cov must be {size} rows of {size} numbers, to match the mean"))
        };
        let Value::Vector(rows) = covariance else { return Err(misshapen()) };
        let rows = rows.iter().map(Value::elements).collect::<Result<Vec<_>>>()?;
        if rows.len() != size || rows.iter().any(|row| row.len() != size) {
            return Err(misshapen());
        }
        self.spend(size * size * size / 3)?;
        let (graph, mut factor) = (&mut self.graph, vec![Vec::new(); size]);
        for (i, j) in (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            if let (Some(a), Some(b)) = (graph.value(rows[i][j]), graph.value(rows[j][i]))
                && (a - b).abs() > 1e-12 * a.abs()
            {
                return Err(Error::input("cov must be symmetric and positive definite"));
            }
            let mut rest = rows[i][j];
            for (&a, &b) in factor[i].iter().zip(&factor[j]) {
                let product = graph.binary(Binary::Multiply, a, b);
                rest = graph.binary(Binary::Subtract, rest, product);
            }
            if i == j && graph.value(rest).is_some_and(|rest| !(rest > 0.0 && rest.is_finite())) {
                return Err(Error::input("cov must be positive definite, and this one is not")
                    .with_hint("Variances must be positive, and correlations between -1 and 1."));
            }
            let entry = if i == j {
                graph.unary(Unary::Sqrt, rest)
            } else {
                graph.binary(Binary::Divide, rest, factor[j][j])
            };
            factor[i].push(entry);
        }
        Ok(factor)
    }
}

fn unknown(name: &str) -> Error {
    let known = || FAMILIES.iter().map(|family| family.name).chain(COMPOUND.map(|entry| entry.0));
    let written = |family: &str| Some(format!("{family}({})", parameter_names(family)?.join(", ")));
    let hint = if let Some(advice) = hints::for_distribution(name) {
        advice.to_owned()
    } else if let Some(law) = hints::foreign_family(name).and_then(written) {
        format!("Here it is {law}, whose parameters may differ from those of R, BUGS and SciPy.")
    } else if let Some(guess) = hints::mistyped(name, known()) {
        format!("Did you mean `{guess}`?")
    } else {
        format!("Choose from: {}.", known().collect::<Vec<_>>().join(", "))
    };
    Error::input(format!("there is no distribution `{}`", excerpt(name, 40))).with_hint(hint)
}

fn wrong_parameters(name: &str, names: &[&str]) -> Error {
    let error = Error::input(format!("{name} is written {name}({})", names.join(", ")));
    let others: Vec<String> =
        spellings::distributions(name).into_iter().map(|other| other.signature).collect();
    match others.is_empty() {
        true => error,
        false => error.with_hint(format!("With every name given, also {}.", others.join(" or "))),
    }
}

/// Whether every argument has a name, and one of them is not among the family's own `names`.
fn is_reparameterised(call: &Call, names: &[&str]) -> bool {
    let given = || call.arguments.iter().map(|argument| argument.name.as_deref());
    given().all(|name| name.is_some()) && given().flatten().any(|name| !names.contains(&name))
}

/// The arguments, with those given by name put in their places.
fn in_order<'a>(call: &'a Call, names: &[&str]) -> Result<Vec<&'a Expr>> {
    let mut slots = vec![None; call.arguments.len()];
    for (position, argument) in call.arguments.iter().enumerate() {
        let named = |name: &String| names.iter().position(|known| known == name);
        match argument.name.as_ref().map_or(Some(position), named).and_then(|k| slots.get_mut(k)) {
            Some(slot @ None) => *slot = Some(&argument.value),
            _ => return Err(wrong_parameters(&call.name, names)),
        }
    }
    Ok(slots.into_iter().flatten().collect())
}
