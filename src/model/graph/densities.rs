//! Log densities and supports as formulas, so that they vectorise, simplify and differentiate like
//! any other.

use super::distributions::Univariate;
use super::functions::Unary;
use super::operators::Binary;
use super::table::Requirement;
use super::{Graph, Id, Node};
use crate::dist::{DistributionForm, Family, Query};
use crate::error::{Error, Result};
use crate::model::CauseKind;

/// With a shape parameter or a count above this, the terms of a log density cancel enough to lose
/// five digits. A fixed distribution then uses its own code, which is built to keep them.
const MAX_SHAPE: f64 = 1e4;

impl Univariate {
    /// The distribution inside a truncation, or the components of a mixture.
    fn parts(&self) -> Vec<Self> {
        let (shapes, mut rest) = match &self.shape {
            DistributionForm::Truncated(inner) => {
                (std::slice::from_ref(&**inner), &self.parameters[..])
            }
            DistributionForm::Mixture(shapes) => (&shapes[..], &self.parameters[shapes.len()..]),
            _ => return Vec::new(),
        };
        let part = |shape: &DistributionForm| {
            let (own, later) = rest.split_at(shape.parameter_count());
            rest = later;
            Self { shape: shape.clone(), parameters: own.to_vec() }
        };
        shapes.iter().map(part).collect()
    }

    /// The bounds of a truncation.
    fn bounds(&self) -> (Id, Id) {
        let count = self.parameters.len();
        (self.parameters[count - 2], self.parameters[count - 1])
    }

    /// Whether it takes only whole numbers.
    pub fn is_whole(&self) -> bool {
        match &self.shape {
            DistributionForm::Family(family) => family.discrete,
            DistributionForm::Categorical(_) => false,
            _ => self.parts().iter().all(Self::is_whole),
        }
    }

    fn names(&self, family: &Family) -> Vec<(&'static str, Id)> {
        family.parameters.iter().copied().zip(self.parameters.iter().copied()).collect()
    }
}

impl Graph {
    /// The lower and the upper end of the support.
    pub fn support(&mut self, law: &Univariate) -> Result<(Id, Id)> {
        let ends = match &law.shape {
            DistributionForm::Family(family) => {
                let [low, high] = family.formulas.support;
                let names = law.names(family);
                return Ok((self.template(low, &names)?, self.template(high, &names)?));
            }
            DistributionForm::Truncated(_) => {
                let (low, high) = self.support(&law.parts()[0])?;
                let (from, to) = law.bounds();
                return Ok((
                    self.binary(Binary::Max, low, from),
                    self.binary(Binary::Min, high, to),
                ));
            }
            DistributionForm::Categorical(count) => {
                law.parameters[*count..].iter().map(|&value| (value, value)).collect()
            }
            DistributionForm::Mixture(_) => {
                law.parts().iter().map(|part| self.support(part)).collect::<Result<Vec<_>>>()?
            }
        };
        let (lows, highs): (Vec<Id>, Vec<Id>) = ends.into_iter().unzip();
        let low = self.fold(Binary::Min, f64::INFINITY, &lows);
        Ok((low, self.fold(Binary::Max, f64::NEG_INFINITY, &highs)))
    }

    /// Whether `x` lies from `low` to `high`, and is a whole number if it must be.
    pub(in crate::model) fn within(&mut self, x: Id, (low, high): (Id, Id), is_whole: bool) -> Id {
        let mut conditions = Vec::new();
        if self.value(low) != Some(f64::NEG_INFINITY) {
            conditions.push(self.binary(Binary::LessOrEqual, low, x));
        }
        if self.value(high) != Some(f64::INFINITY) {
            conditions.push(self.binary(Binary::LessOrEqual, x, high));
        }
        if is_whole {
            let floor = self.unary(Unary::Floor, x);
            conditions.push(self.binary(Binary::Equal, x, floor));
        }
        self.fold(Binary::Multiply, 1.0, &conditions)
    }

    /// The log density at `x`: −∞ off the support, and NaN where the parameters are invalid.
    pub fn log_pdf(&mut self, law: &Univariate, x: Id) -> Result<Id> {
        self.log_density(law, x, false)
    }

    /// The same for an `x` that is known to lie between the ends of the support.
    pub(in crate::model) fn log_pdf_inside(&mut self, law: &Univariate, x: Id) -> Result<Id> {
        self.log_density(law, x, true)
    }

    fn log_density(&mut self, law: &Univariate, x: Id, is_inside: bool) -> Result<Id> {
        let is_fixed = self.distribution(law)?.is_some();
        if is_fixed && (self.value(x).is_some() || self.has_large_shape(law)) {
            return self.ask(Query::LogPdf, law, x);
        }
        let parts = law.parts();
        let is_alike = |part: &Univariate| part.shape.is_discrete() == law.shape.is_discrete();
        match &law.shape {
            DistributionForm::Family(family) => self.family_log_density(family, law, x, is_inside),
            DistributionForm::Categorical(count) if !is_fixed => {
                let (weights, values) = law.parameters.split_at(*count);
                let mut mass = self.constant(0.0);
                for (&weight, &value) in weights.iter().zip(values) {
                    let is_here = self.binary(Binary::Equal, x, value);
                    let share = self.binary(Binary::Multiply, weight, is_here);
                    mass = self.binary(Binary::Add, mass, share);
                }
                let log_mass = self.unary(Unary::Log, mass);
                Ok(self.normalize(log_mass, weights, law))
            }
            DistributionForm::Mixture(_) if parts.iter().all(is_alike) => {
                let weights = &law.parameters[..parts.len()];
                let mut terms = Vec::new();
                for (part, &weight) in parts.iter().zip(weights) {
                    let log_pdf = self.log_pdf(part, x)?;
                    let log_weight = self.unary(Unary::Log, weight);
                    terms.push(self.binary(Binary::Add, log_pdf, log_weight));
                }
                let total = self.fold(Binary::LogAddExp, f64::NEG_INFINITY, &terms);
                Ok(self.normalize(total, weights, law))
            }
            DistributionForm::Truncated(inner)
                if matches!(**inner, DistributionForm::Family(_)) =>
            {
                let log_pdf = self.log_density(&parts[0], x, is_inside)?;
                let log_mass = self.log_mass(&parts[0], law.bounds())?;
                let inside = self.binary(Binary::Subtract, log_pdf, log_mass);
                let is_within = self.within(x, law.bounds(), false);
                Ok(if is_inside {
                    inside
                } else {
                    self.guard(is_within, inside, f64::NEG_INFINITY)
                })
            }
            _ => self.ask(Query::LogPdf, law, x),
        }
    }

    fn has_large_shape(&self, law: &Univariate) -> bool {
        let DistributionForm::Family(family) = law.shape else { return false };
        let is_shape = |position: usize| {
            family.location != Some(position)
                && family.scale.is_none_or(|scale| scale.position() != position)
                && !family.formulas.support.contains(&family.parameters[position])
                || family.discrete
        };
        let is_large = |id: Id| self.value(id).is_some_and(|value| value.abs() > MAX_SHAPE);
        law.parameters.iter().enumerate().any(|(position, &id)| is_shape(position) && is_large(id))
    }

    fn family_log_density(
        &mut self,
        family: &'static Family,
        law: &Univariate,
        x: Id,
        is_inside: bool,
    ) -> Result<Id> {
        let mut names = law.names(family);
        // An exponential is a valid scale, and the log density seldom needs it worked out.
        let mut checked = names.clone();
        if let Some(position) = family.scale.map(|scale| scale.position())
            && matches!(self.node(names[position].1), Node::Unary(Unary::Exp, _))
        {
            checked[position].1 = self.constant(1.0);
        }
        let is_valid = self.template(family.formulas.requires, &checked)?;
        let needs = || {
            let parameters = family.parameters.join(", ");
            format!("{}({parameters}) needs {}", family.name, family.formulas.requires)
        };
        if self.value(is_valid) == Some(0.0) {
            return Err(Error::input(needs()));
        }
        names.push(("x", x));
        let mut log_pdf = self.template(family.formulas.log_density, &names)?;
        if !is_inside {
            let support = self.support(law)?;
            let is_within = self.within(x, support, family.discrete);
            log_pdf = self.guard(is_within, log_pdf, f64::NEG_INFINITY);
        }
        let requirement = || Requirement { text: needs(), kind: CauseKind::Undefined };
        Ok(self.check(is_valid, log_pdf, requirement))
    }

    /// `log_mass` minus the log of the sum of `weights`, none of which may be negative.
    fn normalize(&mut self, log_mass: Id, weights: &[Id], law: &Univariate) -> Id {
        let total = self.fold(Binary::Add, 0.0, weights);
        let log_total = self.unary(Unary::Log, total);
        let log_pdf = self.binary(Binary::Subtract, log_mass, log_total);
        let least = self.fold(Binary::Min, f64::INFINITY, weights);
        let zero = self.constant(0.0);
        let is_valid = self.binary(Binary::LessOrEqual, zero, least);
        self.check(is_valid, log_pdf, || Requirement {
            text: format!("{} needs weights of 0 or more", law.shape.name()),
            kind: CauseKind::Undefined,
        })
    }

    /// The log of the probability from `low` to `high`, both included. It is taken through log
    /// odds, which keep their digits in both tails.
    fn log_mass(&mut self, law: &Univariate, (low, high): (Id, Id)) -> Result<Id> {
        let (least, most) = self.support(law)?;
        let is_below = |a: Id, b: Id| self.value(a).zip(self.value(b)).is_some_and(|(a, b)| a <= b);
        let cuts_below = !is_below(low, least);
        let cuts_above = !is_below(most, high);
        let mut names = Vec::new();
        if cuts_below {
            let last_left_out = match law.is_whole() {
                true => self.template("ceil(low) - 1", &[("low", low)])?,
                false => low,
            };
            names.push(("a", self.log_odds(law, last_left_out)?));
        }
        if cuts_above {
            names.push(("b", self.log_odds(law, high)?));
        }
        let formula = match (cuts_below, cuts_above) {
            (true, true) => "log(-expm1(a - b)) - softplus(a) - softplus(-b)",
            (true, false) => "-softplus(a)",
            (false, true) => "-softplus(-b)",
            (false, false) => "0",
        };
        self.template(formula, &names)
    }
}
