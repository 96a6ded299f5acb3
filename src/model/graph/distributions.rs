//! Distributions inside formulas: their draws and densities as nodes.

use std::sync::Arc;

use super::functions::Unary;
use super::operators::{Binary, Ternary};
use super::range::{Range, Roughness};
use super::{Graph, Id, Node};
use crate::dist::{self, Distribution, DistributionForm, Query, Scale};
use crate::error::{Error, Result};

/// A discrete quantile is taken this far below its normal score, so that the quantile of a
/// count's own cdf is that count despite rounding.
const TIE_MARGIN: f64 = 1e-13;

/// A law of one number, whose parameters are nodes.
#[derive(Clone)]
pub struct Univariate {
    pub shape: DistributionForm,
    pub parameters: Vec<Id>,
}

impl Univariate {
    /// The name of its family, if it has one.
    pub fn family(&self) -> Option<&'static str> {
        match self.shape {
            DistributionForm::Family(family) => Some(family.name),
            _ => None,
        }
    }

    pub fn is_normal(&self) -> bool {
        self.family() == Some("normal")
    }

    /// Whether its quantile function may jump.
    pub fn has_steps(&self) -> bool {
        self.shape.is_discrete() || matches!(self.shape, DistributionForm::Mixture(_))
    }

    /// The law of the logarithm, if this is a lognormal.
    pub(in crate::model) fn log_scale_normal(&self) -> Option<Self> {
        let normal = dist::family("normal").filter(|_| self.family() == Some("lognormal"))?;
        Some(Self { shape: DistributionForm::Family(normal), parameters: self.parameters.clone() })
    }

    /// The same form, with `change` applied to each parameter.
    pub(in crate::model) fn map(&self, change: impl FnMut(Id) -> Id) -> Self {
        let parameters = self.parameters.iter().copied().map(change).collect();
        Self { shape: self.shape.clone(), parameters }
    }
}

/// A law as the graph keeps it: built once if its parameters are constants.
#[derive(Clone)]
pub(in crate::model) struct Stored {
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
pub enum DistributionExpr {
    /// One law, for a number or for each element of a vector.
    One(Univariate),
    /// A law for each element, from vector parameters.
    Each(Vec<Univariate>),
    /// A law for each of this many rows, whose parameters are formulas in the row.
    Rows(usize, Univariate),
    /// A normal vector, with the rows of its covariance's lower Cholesky factor.
    Joint { mean: Vec<Id>, factor: Vec<Vec<Id>> },
    /// Shares that sum to 1, with the law of the gamma variable behind each.
    Dirichlet(Vec<Univariate>),
}

fn signature(shape: &DistributionForm) -> String {
    match shape {
        DistributionForm::Family(family) => family.name.to_owned(),
        DistributionForm::Categorical(count) => count.to_string(),
        DistributionForm::Truncated(inner) => format!("<{}>", signature(inner)),
        DistributionForm::Mixture(parts) => {
            format!("[{}]", parts.iter().map(signature).collect::<Vec<_>>().join(","))
        }
    }
}

impl Graph {
    /// The position of `law` among the graph's laws. Constant parameters are checked here.
    pub(in crate::model) fn store(&mut self, law: &Univariate) -> Result<usize> {
        let key = (signature(&law.shape), law.parameters.clone());
        if let Some(&position) = self.shared_distributions.get(&key) {
            return Ok(position);
        }
        let numbers: Option<Vec<f64>> = law.parameters.iter().map(|&id| self.value(id)).collect();
        let built = numbers.map(|numbers| law.shape.build(&numbers)).transpose();
        let fixed = built.map_err(|error| Error::input(error.to_string()))?.map(Arc::from);
        self.distributions.push(Stored { law: law.clone(), fixed });
        self.shared_distributions.insert(key, self.distributions.len() - 1);
        Ok(self.distributions.len() - 1)
    }

    /// The distribution itself, unless its parameters vary from sample to sample.
    pub fn distribution(&mut self, law: &Univariate) -> Result<Option<Arc<dyn Distribution>>> {
        let position = self.store(law)?;
        Ok(self.distributions[position].fixed.clone())
    }

    pub(in crate::model) fn ask(&mut self, query: Query, law: &Univariate, x: Id) -> Result<Id> {
        let position = self.store(law)?;
        let fixed = self.distributions[position].fixed.clone();
        let node = Node::Distribution(query, position, x);
        if let (Some(distribution), Some(x)) = (&fixed, self.value(x)) {
            return Ok(self.folded(node, query.scalar(&**distribution, x)));
        }
        let support = match fixed {
            Some(fixed) => Range::around(&<[f64; 2]>::from(fixed.support())),
            None => {
                let (low, high) = self.support(law)?;
                Range { low: self.range(low).low, high: self.range(high).high }
            }
        };
        let stays_inside = support.holds(self.range(x).low) && support.holds(self.range(x).high);
        let (range, roughness) = match query {
            Query::Transform | Query::Quantile | Query::FromScore => (support, Roughness::Smooth),
            Query::LogOdds => (Range::ALL, Roughness::Kink),
            Query::LogPdf => {
                (Range::ALL, if stays_inside { Roughness::Smooth } else { Roughness::Jump })
            }
            Query::Cdf => (Range::UNIT, Roughness::Kink),
        };
        Ok(self.push(node, range, if law.has_steps() { Roughness::Jump } else { roughness }))
    }

    /// Splits a law with a location or a scale into (standard law, location, scale).
    pub(in crate::model) fn location_scale(
        &mut self,
        law: &Univariate,
    ) -> Option<(Univariate, Id, Id)> {
        let DistributionForm::Family(family) = law.shape else { return None };
        let zero = self.constant(0.0);
        let one = self.constant(1.0);
        let mut standard = law.clone();
        let mut take =
            |position: usize, by| std::mem::replace(&mut standard.parameters[position], by);
        let location = family.location.map_or(zero, |position| take(position, zero));
        let scale = match family.scale? {
            Scale::Times(position) => self.unary(Unary::Positive, take(position, one)),
            Scale::Over(position) => {
                let rate = self.unary(Unary::Positive, take(position, one));
                self.binary(Binary::Divide, one, rate)
            }
        };
        Some((standard, location, scale))
    }

    /// The same split where the parameters vary, so that the standard law can be a fixed one.
    fn standardize(&mut self, law: &Univariate) -> Option<(Univariate, Id, Id)> {
        let is_fixed = law.parameters.iter().all(|&id| self.value(id).is_some());
        if is_fixed { None } else { self.location_scale(law) }
    }

    /// A law and a point at which it has the cdf that `law` has at `x`. A normal is made standard.
    fn standardize_at(&mut self, law: &Univariate, x: Id) -> (Univariate, Id) {
        let split = if law.is_normal() { self.location_scale(law) } else { self.standardize(law) };
        let Some((standard, location, scale)) = split else { return (law.clone(), x) };
        let offset = self.binary(Binary::Subtract, x, location);
        (standard, self.binary(Binary::Divide, offset, scale))
    }

    /// A draw from `law` by a `query` that maps a uniform or a normal score `input` to one.
    fn draw_by(&mut self, query: Query, law: &Univariate, input: Id) -> Result<Id> {
        if let Some(normal) = law.log_scale_normal()
            && (query == Query::FromScore || self.distribution(law)?.is_none())
        {
            let log = self.draw_by(query, &normal, input)?;
            return Ok(self.unary(Unary::Exp, log));
        }
        let is_score = query == Query::FromScore && law.is_normal();
        let split = if is_score { self.location_scale(law) } else { self.standardize(law) };
        let Some((standard, location, scale)) = split else { return self.ask(query, law, input) };
        let z = if is_score { input } else { self.ask(query, &standard, input)? };
        Ok(self.ternary(Ternary::MultiplyAdd, z, scale, location))
    }

    /// The draw from `law` that the uniform `u` maps to.
    pub fn draw(&mut self, law: &Univariate, u: Id) -> Result<Id> {
        self.draw_by(Query::Transform, law, u)
    }

    /// The quantile of `law` at Φ(z).
    pub fn draw_from_score(&mut self, law: &Univariate, z: Id) -> Result<Id> {
        self.draw_by(Query::FromScore, law, z)
    }

    pub fn cdf(&mut self, law: &Univariate, x: Id) -> Result<Id> {
        let (standard, z) = self.standardize_at(law, x);
        match standard.is_normal() {
            true => Ok(self.unary(Unary::NormalCdf, z)),
            false => self.ask(Query::Cdf, &standard, z),
        }
    }

    /// 1 minus the cdf, with its digits kept in the upper tail.
    pub(in crate::model) fn survival(&mut self, law: &Univariate, x: Id) -> Result<Id> {
        let (sigmoid, argument) = match law.is_normal() {
            true => (Unary::NormalCdf, self.standardize_at(law, x).1),
            false => (Unary::InvLogit, self.log_odds(law, x)?),
        };
        let negated = self.unary(Unary::Negate, argument);
        Ok(self.unary(sigmoid, negated))
    }

    /// The quantile at `p`, or at 1 − `p` if that `is_upper`. At 0 and 1 it is an end of the support.
    pub(in crate::model) fn quantile(
        &mut self,
        law: &Univariate,
        p: Id,
        is_upper: bool,
    ) -> Result<Id> {
        let mut z = self.unary(Unary::Probit, p);
        if is_upper {
            z = self.unary(Unary::Negate, z);
        }
        let margin = if law.shape.is_discrete() { TIE_MARGIN } else { 0.0 };
        let nudged = self.with(Binary::Subtract, z, margin);
        let draw = self.draw_from_score(law, nudged)?;
        let (low, high) = self.support(law)?;
        let names = [("z", z), ("draw", draw), ("low", low), ("high", high)];
        let x = self.template("if(z == -inf, low, if(z == inf, high, draw))", &names)?;
        // The ends are the draw's own limits.
        self.assume_roughness(x, self.roughness(draw));
        Ok(x)
    }

    /// The logit of the cdf at `x`.
    pub(super) fn log_odds(&mut self, law: &Univariate, x: Id) -> Result<Id> {
        let (standard, z) = self.standardize_at(law, x);
        match standard.is_normal() {
            true => self.template("log_Phi(z) - log_Phi(-z)", &[("z", z)]),
            false => self.ask(Query::LogOdds, &standard, z),
        }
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
            shape: DistributionForm::Family(family),
            parameters: vec![centre, row[earlier.len()]],
        })
    }

    /// `(x - mu)/sd` for a normal law.
    pub fn standard_score(&mut self, normal: &Univariate, x: Id) -> Id {
        let offset = self.binary(Binary::Subtract, x, normal.parameters[0]);
        self.binary(Binary::Divide, offset, normal.parameters[1])
    }
}

impl DistributionExpr {
    pub(in crate::model) fn univariates(&self) -> &[Univariate] {
        match self {
            Self::One(law) | Self::Rows(_, law) => std::slice::from_ref(law),
            Self::Each(distributions) | Self::Dirichlet(distributions) => distributions,
            Self::Joint { .. } => &[],
        }
    }

    /// Whether it is the law of a whole vector, whose elements depend on each other.
    pub fn is_joint(&self) -> bool {
        matches!(self, Self::Joint { .. } | Self::Dirichlet(_))
    }

    /// What one element costs against the limit on operations, since each copies the parameters.
    pub fn cost(&self) -> usize {
        self.univariates().first().map_or(0, |law| law.parameters.len() / 32)
    }

    /// The length of the vector that it describes, unless it fits any.
    pub fn length(&self) -> Option<usize> {
        match self {
            Self::One(_) => None,
            Self::Each(distributions) | Self::Dirichlet(distributions) => Some(distributions.len()),
            Self::Rows(rows, _) => Some(*rows),
            Self::Joint { mean, .. } => Some(mean.len()),
        }
    }

    /// The law of element `index`, given the standard `scores` of the elements before it.
    pub fn element(&self, graph: &mut Graph, index: usize, scores: &[Id]) -> Result<Univariate> {
        match self {
            Self::One(law) => Ok(law.clone()),
            Self::Each(distributions) | Self::Dirichlet(distributions) => {
                Ok(distributions[index].clone())
            }
            Self::Rows(_, law) => {
                let position = graph.constant(index as f64 + 1.0);
                Ok(law.map(|parameter| graph.at_row(parameter, position)))
            }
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
