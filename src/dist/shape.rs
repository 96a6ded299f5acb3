//! A distribution's form without its numbers, which may change from sample to sample.

use super::categorical::Categorical;
use super::mixture::Mixture;
use super::truncated::Truncated;
use super::{DistError, Distribution};

pub type Built = Result<Box<dyn Distribution>, DistError>;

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
    /// Takes one number for each parameter. Cheap enough to call once a sample.
    pub build: fn(&[f64]) -> Built,
}

/// Which parameter scales a family, and how.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    Times(usize),
    /// The parameter is a rate.
    Over(usize),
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
    pub fn build(&self, parameters: &[f64]) -> Built {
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
            Self::Mixture(shapes) => {
                let (weights, mut rest) = parameters.split_at(shapes.len());
                let mut components = Vec::with_capacity(shapes.len());
                for shape in shapes {
                    let (own, later) = rest.split_at(shape.parameter_count());
                    components.push(shape.build(own)?);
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
            Self::Mixture(shapes) => shapes.iter().map(|shape| 1 + shape.parameter_count()).sum(),
        }
    }

    pub fn is_discrete(&self) -> bool {
        match self {
            Self::Family(family) => family.discrete,
            Self::Categorical(_) => true,
            Self::Truncated(inner) => inner.is_discrete(),
            Self::Mixture(shapes) => shapes.iter().all(Self::is_discrete),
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
