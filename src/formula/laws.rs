//! Distributions inside formulas: reading `normal(mu, sd)`, and its draws and densities as nodes.

use std::sync::Arc;

use super::functions::POSITIVE;
use super::graph::{Graph, Id, Node};
use super::operators::{Binary, Ternary};
use super::range::{Range, Roughness};
use super::scope::{Scope, Value};
use super::syntax::{Call, Expr, Kind};
use crate::dist::{self, Distribution, FAMILIES, Scale, Shape};
use crate::error::{Error, Result};
use crate::text::{excerpt, suggestion};

/// Past this many distinct laws, quantile tables would cost more than they save.
const MAX_TABLES: usize = 256;
const COMPOUND: [(&str, &[&str]); 4] = [
    ("categorical", &["weights", "values"]),
    ("truncated", &["dist", "a", "b"]),
    ("mixture", &["weights"]),
    ("mvnormal", &["mean", "cov"]),
];

/// What a node asks of a law.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Query {
    Transform,
    Quantile,
    LogPdf,
    Cdf,
}

impl Query {
    pub(super) fn scalar(self, distribution: &dyn Distribution, x: f64) -> f64 {
        match self {
            _ if x.is_nan() => x,
            Self::Transform | Self::Quantile => distribution.quantile(x),
            Self::LogPdf => distribution.log_pdf(x),
            Self::Cdf => distribution.cdf(x),
        }
    }
}

/// A law of one number, whose parameters are nodes.
#[derive(Clone)]
pub struct Univariate {
    pub shape: Shape,
    pub parameters: Vec<Id>,
}

/// A law as the graph keeps it: built once if its parameters are constants.
#[derive(Clone)]
pub(super) struct Stored {
    pub law: Univariate,
    pub fixed: Option<Arc<dyn Distribution>>,
}

impl Stored {
    /// The parameters that must be read at each sample.
    pub fn varying(&self) -> &[Id] {
        if self.fixed.is_some() { &[] } else { &self.law.parameters }
    }
}

/// The law of a declared name.
#[derive(Clone)]
pub enum Law {
    /// One law, for a number or for each element of a vector.
    One(Univariate),
    /// A law for each element, from vector parameters.
    Each(Vec<Univariate>),
    /// A normal vector, with the rows of its covariance's lower Cholesky factor.
    Joint { mean: Vec<Id>, factor: Vec<Vec<Id>> },
}

/// The names of a distribution's parameters, if `name` is a distribution.
pub fn parameter_names(name: &str) -> Option<&'static [&'static str]> {
    let compound = COMPOUND.iter().find(|(known, _)| *known == name).map(|entry| entry.1);
    dist::family(name).map(|family| family.parameters).or(compound)
}

fn signature(shape: &Shape) -> String {
    match shape {
        Shape::Family(family) => family.name.to_owned(),
        Shape::Categorical(count) => count.to_string(),
        Shape::Truncated(inner) => format!("<{}>", signature(inner)),
        Shape::Mixture(parts) => format!("{:?}", parts.iter().map(signature).collect::<Vec<_>>()),
    }
}

impl Graph {
    /// The position of `law` among the graph's laws. Constant parameters are checked here.
    fn store(&mut self, law: &Univariate) -> Result<usize> {
        let key = (signature(&law.shape), law.parameters.clone());
        if let Some(&position) = self.shared_laws.get(&key) {
            return Ok(position);
        }
        let numbers: Option<Vec<f64>> = law.parameters.iter().map(|&id| self.value(id)).collect();
        let built = numbers.map(|numbers| law.shape.build(&numbers)).transpose();
        let fixed = built.map_err(|error| Error::input(error.to_string()))?.map(Arc::from);
        self.laws.push(Stored { law: law.clone(), fixed });
        self.shared_laws.insert(key, self.laws.len() - 1);
        Ok(self.laws.len() - 1)
    }

    /// The distribution itself, unless its parameters vary from sample to sample.
    pub fn distribution(&mut self, law: &Univariate) -> Result<Option<Arc<dyn Distribution>>> {
        let position = self.store(law)?;
        Ok(self.laws[position].fixed.clone())
    }

    fn ask(&mut self, query: Query, law: &Univariate, x: Id) -> Result<Id> {
        let position = self.store(law)?;
        let fixed = self.laws[position].fixed.clone();
        let query = if query == Query::Transform && position >= MAX_TABLES {
            Query::Quantile
        } else {
            query
        };
        let node = Node::Law(query, position, x);
        if let (Some(distribution), Some(x)) = (&fixed, self.value(x)) {
            return Ok(self.folded(node, query.scalar(&**distribution, x)));
        }
        let support =
            fixed.map_or(Range::ALL, |fixed| Range::around(&<[f64; 2]>::from(fixed.support())));
        let has_steps = law.shape.is_discrete() || matches!(law.shape, Shape::Mixture(_));
        let stays_inside = support.holds(self.range(x).low) && support.holds(self.range(x).high);
        let (range, roughness) = match query {
            Query::Transform | Query::Quantile => (support, Roughness::Smooth),
            Query::LogPdf => {
                (Range::ALL, if stays_inside { Roughness::Smooth } else { Roughness::Jump })
            }
            Query::Cdf => (Range::UNIT, Roughness::Kink),
        };
        Ok(self.push(node, range, if has_steps { Roughness::Jump } else { roughness }))
    }

    /// Splits a law with a varying location or scale into (standard law, location, scale), so
    /// that it is still evaluated a block at a time.
    fn standardize(&mut self, law: &Univariate) -> Option<(Univariate, Id, Id)> {
        let Shape::Family(family) = law.shape else { return None };
        if law.parameters.iter().all(|&id| self.value(id).is_some()) {
            return None;
        }
        let (zero, one) = (self.constant(0.0), self.constant(1.0));
        let mut standard = law.clone();
        let mut take =
            |position: usize, by| std::mem::replace(&mut standard.parameters[position], by);
        let location = family.location.map_or(zero, |position| take(position, zero));
        let scale = match family.scale? {
            Scale::Times(position) => self.call(POSITIVE, take(position, one)),
            Scale::Over(position) => {
                let rate = self.call(POSITIVE, take(position, one));
                self.binary(Binary::Divide, one, rate)
            }
        };
        Some((standard, location, scale))
    }

    /// The draw from `law` that the uniform `u` maps to.
    pub fn draw(&mut self, law: &Univariate, u: Id) -> Result<Id> {
        let Some((standard, location, scale)) = self.standardize(law) else {
            return self.ask(Query::Transform, law, u);
        };
        let z = self.ask(Query::Transform, &standard, u)?;
        Ok(self.ternary(Ternary::MultiplyAdd, z, scale, location))
    }

    /// A density or a cdf at `x`, with the scale that `x` was divided by on the way.
    fn ask_at(&mut self, query: Query, law: &Univariate, x: Id) -> Result<(Id, Id)> {
        let Some((standard, location, scale)) = self.standardize(law) else {
            return Ok((self.ask(query, law, x)?, self.constant(1.0)));
        };
        let offset = self.binary(Binary::Subtract, x, location);
        let z = self.binary(Binary::Divide, offset, scale);
        Ok((self.ask(query, &standard, z)?, scale))
    }

    pub fn log_pdf(&mut self, law: &Univariate, x: Id) -> Result<Id> {
        let (standard, scale) = self.ask_at(Query::LogPdf, law, x)?;
        let log_scale = self.call("log", scale);
        Ok(self.binary(Binary::Subtract, standard, log_scale))
    }

    pub fn cdf(&mut self, law: &Univariate, x: Id) -> Result<Id> {
        Ok(self.ask_at(Query::Cdf, law, x)?.0)
    }

    /// The law of element `row.len() - 1` of a normal vector, given the standard normals
    /// `earlier` behind the elements before it.
    pub fn conditional(&mut self, mean: Id, row: &[Id], earlier: &[Id]) -> Result<Univariate> {
        let family =
            dist::family("normal").ok_or_else(|| Error::input("there is no normal family"))?;
        let mut centre = mean;
        for (&weight, &z) in row.iter().zip(earlier) {
            if self.value(weight) != Some(0.0) {
                centre = self.ternary(Ternary::MultiplyAdd, weight, z, centre);
            }
        }
        Ok(Univariate {
            shape: Shape::Family(family),
            parameters: vec![centre, row[earlier.len()]],
        })
    }

    /// `(x - mu)/sd` for a normal law.
    pub fn standard_score(&mut self, normal: &Univariate, x: Id) -> Id {
        let offset = self.binary(Binary::Subtract, x, normal.parameters[0]);
        self.binary(Binary::Divide, offset, normal.parameters[1])
    }
}

impl Scope {
    /// Reads a distribution such as `normal(0, 1)` from `expr`, which was parsed from `text`.
    pub fn law(&mut self, text: &str, expr: &Expr) -> Result<Law> {
        let known =
            || FAMILIES.iter().map(|family| family.name).chain(COMPOUND.map(|entry| entry.0));
        let Kind::Call(call) = &expr.kind else {
            return Err(Error::input("a distribution with its parameters belongs here")
                .at(text, expr.span.clone())
                .with_hint("For example: normal(0, 1)."));
        };
        let names = parameter_names(&call.name).ok_or_else(|| {
            Error::input(format!("there is no distribution `{}`", excerpt(&call.name, 40)))
                .at(text, call.name_span.clone())
                .with_hint(suggestion(&call.name, known()))
        })?;
        self.read_law(text, call, names).map_err(|error| error.at(text, expr.span.clone()))
    }

    fn read_law(&mut self, text: &str, call: &Call, names: &[&str]) -> Result<Law> {
        let arguments = in_order(call, names)?;
        let law = match (call.name.as_str(), &arguments[..], dist::family(&call.name)) {
            (_, _, Some(family)) if arguments.len() == names.len() => {
                let values = arguments.iter().map(|argument| self.lower(text, argument));
                let values = values.collect::<Result<Vec<_>>>()?;
                self.broadcast_law(Shape::Family(family), &values)?
            }
            ("categorical", [weights, values @ ..], _) if values.len() <= 1 => {
                let mut parameters = self.lower(text, weights)?.elements()?;
                let count = parameters.len();
                parameters.extend(match values.first() {
                    Some(values) => self.lower(text, values)?.elements()?,
                    None => (1..=count).map(|k| self.graph.constant(k as f64)).collect(),
                });
                if parameters.len() != 2 * count {
                    return Err(Error::input("categorical needs as many values as weights"));
                }
                Law::One(Univariate { shape: Shape::Categorical(count), parameters })
            }
            ("truncated", [inner, low, high], _) => {
                let (shape, mut values) = self.part(text, inner)?;
                values.extend([self.lower(text, low)?, self.lower(text, high)?]);
                self.broadcast_law(Shape::Truncated(Box::new(shape)), &values)?
            }
            ("mixture", [weights, parts @ ..], _) => {
                let weights = self.lower(text, weights)?.elements()?;
                if weights.len() != parts.len() {
                    return Err(Error::input("mixture needs one distribution for each weight")
                        .with_hint("For example: mixture([1, 3], normal(0, 1), normal(5, 1))."));
                }
                let mut values: Vec<Value> = weights.into_iter().map(Value::Scalar).collect();
                let mut shapes = Vec::new();
                for part in parts {
                    let (shape, parameters) = self.part(text, part)?;
                    shapes.push(shape);
                    values.extend(parameters);
                }
                self.broadcast_law(Shape::Mixture(shapes), &values)?
            }
            ("mvnormal", [mean, covariance], _) => {
                let mean = self.lower(text, mean)?.elements()?;
                let covariance = self.lower(text, covariance)?;
                Law::Joint { factor: self.cholesky(&covariance, mean.len())?, mean }
            }
            (name, ..) => return Err(wrong_parameters(name, names)),
        };
        for each in law.univariates() {
            self.spend(each.parameters.len())?;
            self.graph.store(each)?;
        }
        Ok(law)
    }

    /// The shape and parameters of a distribution inside another.
    fn part(&mut self, text: &str, expr: &Expr) -> Result<(Shape, Vec<Value>)> {
        match self.law(text, expr)? {
            Law::One(law) => {
                Ok((law.shape, law.parameters.into_iter().map(Value::Scalar).collect()))
            }
            Law::Each(laws) => {
                let column = |k: usize| Value::vector(laws.iter().map(|law| law.parameters[k]));
                Ok((laws[0].shape.clone(), (0..laws[0].parameters.len()).map(column).collect()))
            }
            Law::Joint { .. } => {
                Err(Error::input("mvnormal cannot stand inside another distribution")
                    .at(text, expr.span.clone()))
            }
        }
    }

    fn broadcast_law(&mut self, shape: Shape, values: &[Value]) -> Result<Law> {
        let law = |element: usize| {
            let parameters = values.iter().map(|value| value.element(element).scalar());
            Ok(Univariate { shape: shape.clone(), parameters: parameters.collect::<Result<_>>()? })
        };
        let Some(length) = Value::common_length(values)? else { return law(0).map(Law::One) };
        self.spend(length * values.len())?;
        (0..length).map(law).collect::<Result<_>>().map(Law::Each)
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
                graph.call("sqrt", rest)
            } else {
                graph.binary(Binary::Divide, rest, factor[j][j])
            };
            factor[i].push(entry);
        }
        Ok(factor)
    }
}

impl Law {
    fn univariates(&self) -> &[Univariate] {
        match self {
            Self::One(law) => std::slice::from_ref(law),
            Self::Each(laws) => laws,
            Self::Joint { .. } => &[],
        }
    }

    /// The length of the vector that it describes, unless it fits any.
    pub fn length(&self) -> Option<usize> {
        match self {
            Self::One(_) => None,
            Self::Each(laws) => Some(laws.len()),
            Self::Joint { mean, .. } => Some(mean.len()),
        }
    }

    /// The law of element `index`, given the standard `scores` of the elements before it.
    pub fn element(&self, graph: &mut Graph, index: usize, scores: &[Id]) -> Result<Univariate> {
        match self {
            Self::One(law) => Ok(law.clone()),
            Self::Each(laws) => Ok(laws[index].clone()),
            Self::Joint { mean, factor } => graph.conditional(mean[index], &factor[index], scores),
        }
    }

    /// Records element `x`, whose law was `law`, in the `scores` that later elements depend on.
    pub fn observe(&self, graph: &mut Graph, law: &Univariate, x: Id, scores: &mut Vec<Id>) {
        if matches!(self, Self::Joint { .. }) {
            scores.push(graph.standard_score(law, x));
        }
    }
}

fn wrong_parameters(name: &str, names: &[&str]) -> Error {
    Error::input(format!("{name} is written {name}({})", names.join(", ")))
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
