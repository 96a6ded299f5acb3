//! A distribution's form without its parameters' values, which may change from sample to sample.

use super::categorical::Categorical;
use super::mixture::Mixture;
use super::truncated::Truncated;
use super::{DistError, Distribution, Levels, Query};

pub type BuildResult = Result<Box<dyn Distribution>, DistError>;

/// Writes a quantile for each lane, given a column for each parameter.
pub type VaryingQuantiles = fn(Levels, &[&[f64]], &mut [f64]);

/// No family has more parameters.
pub const MAX_PARAMETERS: usize = 3;

/// A named family with a fixed number of parameters.
///
/// With a `location` or a `scale`, a draw is location + scale·standard, where the standard is the
/// same family with those parameters at 0 and 1.
#[derive(Debug)]
pub struct Family {
    pub name: &'static str,
    pub parameters: &'static [&'static str],
    pub location: Option<usize>,
    pub scale: Option<Scale>,
    pub discrete: bool,
    pub formulas: Formulas,
    /// Takes one number for each parameter.
    pub build: fn(&[f64]) -> BuildResult,
    /// Builds on the stack and answers at one point. Invalid parameters give NaN.
    pub(super) answer: fn(Query, &[f64], f64) -> f64,
    /// The standard's quantiles in vector code. A lane must be NaN if its parameters are invalid
    /// or its draw is on an end of the support, and may be NaN for any other reason.
    pub(super) varying: VaryingQuantiles,
}

/// A family's definition in the formula language, in terms of `x` and the parameters' names. The
/// model compiles these to vectorised log densities and their gradients.
///
/// Terms in the parameters alone, or in `x` alone, are subexpressions of their own, and a scale is
/// applied as `*(1/scale)`, so that the compiler can hoist them out of loops over rows.
#[derive(Debug)]
pub struct Formulas {
    /// The log density with its constants, for a finite `x` in the support and valid parameters.
    pub log_density: &'static str,
    /// The condition that valid parameters meet.
    pub requires: &'static str,
    /// The lower and the upper end of the support.
    pub support: [&'static str; 2],
}

/// Which parameter scales a family, and how.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    Times(usize),
    /// The parameter is a rate.
    Over(usize),
}

impl Scale {
    /// The position of the parameter.
    pub fn position(self) -> usize {
        let (Self::Times(position) | Self::Over(position)) = self;
        position
    }
}

/// A form, and the layout of the flat list of numbers that [`DistributionForm::build`] takes.
#[derive(Clone, Debug)]
pub enum DistributionForm {
    /// The family's parameters in order.
    Family(&'static Family),
    /// k weights, then k values.
    Categorical(usize),
    /// The inner parameters, then the two bounds.
    Truncated(Box<DistributionForm>),
    /// One weight a component, then each component's parameters.
    Mixture(Vec<DistributionForm>),
}

impl DistributionForm {
    pub fn build(&self, parameters: &[f64]) -> BuildResult {
        let expected = self.parameter_count();
        let found = parameters.len();
        if expected != found {
            return Err(DistError::Count { family: self.name(), expected, found });
        }
        match self {
            Self::Family(family) => (family.build)(parameters),
            Self::Categorical(count) => {
                let (weights, values) = parameters.split_at(*count);
                Ok(Box::new(Categorical::new(weights, values)?))
            }
            Self::Truncated(inner) => {
                let (own, bounds) = parameters.split_at(found - 2);
                Ok(Box::new(Truncated::new(inner.build(own)?, bounds[0], bounds[1])?))
            }
            Self::Mixture(forms) => {
                let (weights, mut rest) = parameters.split_at(forms.len());
                let mut components = Vec::with_capacity(forms.len());
                for form in forms {
                    let (own, later) = rest.split_at(form.parameter_count());
                    components.push(form.build(own)?);
                    rest = later;
                }
                Ok(Box::new(Mixture::new(weights, components)?))
            }
        }
    }

    pub fn parameter_count(&self) -> usize {
        match self {
            Self::Family(family) => family.parameters.len(),
            Self::Categorical(count) => 2 * count,
            Self::Truncated(inner) => inner.parameter_count() + 2,
            Self::Mixture(forms) => forms.iter().map(|form| 1 + form.parameter_count()).sum(),
        }
    }

    pub fn is_discrete(&self) -> bool {
        match self {
            Self::Family(family) => family.discrete,
            Self::Categorical(_) => true,
            Self::Truncated(inner) => inner.is_discrete(),
            Self::Mixture(forms) => forms.iter().all(Self::is_discrete),
        }
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Family(family) => family.name,
            Self::Categorical(_) => "categorical",
            Self::Truncated(_) => "truncated",
            Self::Mixture(_) => "mixture",
        }
    }
}
