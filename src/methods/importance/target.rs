//! The distribution that a proposal is judged against.

use crate::error::Result;
use crate::model::{Axis, Binary, Domain, Id, Model, Ternary, Unary};
use crate::problem::options::{DENSITY, FORMULA, LOG_DENSITY};
use crate::problem::{Problem, Settings};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Estimator {
    /// The mean of f·W.
    Unbiased,
    /// ΣfW/ΣW, which needs the target only up to a constant, and is biased by O(1/n).
    SelfNormalized,
}

impl Estimator {
    pub const ALL: [Self; 2] = [Self::Unbiased, Self::SelfNormalized];
    pub const NAMES: [&str; 2] = ["importance", "self-normalized"];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Target {
    /// The variables as declared, uniform on their intervals, which have this signed volume.
    Declared { volume: f64 },
    /// The same, where a bound depends on another variable, so that the volume is not known.
    Region,
    /// The declared variables under the user's density.
    Density,
    /// An infinite interval has no uniform distribution, so the size of the integrand stands in.
    Integrand,
}

/// Whether the axis is an interval with an infinite end.
pub fn has_infinite_range(model: &Model, axis: &Axis) -> bool {
    let is_infinite = |bound: &Id| model.graph().value(*bound).is_some_and(f64::is_infinite);
    matches!(&axis.domain, Domain::Interval { from, to } if is_infinite(from) || is_infinite(to))
}

impl Target {
    pub fn of(problem: &Problem) -> Self {
        let model = &problem.target;
        match model.graph().value(model.jacobian) {
            _ if problem.has_density() => Self::Density,
            _ if model.axes.iter().any(|axis| has_infinite_range(model, axis)) => Self::Integrand,
            Some(volume) if volume.is_normal() => Self::Declared { volume },
            _ => Self::Region,
        }
    }

    /// `settings` with the target as their density. Such a problem is self-normalised, and its
    /// weights are those of the target.
    pub fn as_density(self, settings: &Settings) -> Settings {
        let mut weighted = settings.clone();
        match self {
            Self::Density => {}
            Self::Integrand => weighted.set(
                &DENSITY,
                format!("sum(abs({}))", settings.text(&FORMULA).unwrap_or_default()),
            ),
            Self::Declared { .. } | Self::Region => weighted.set(&LOG_DENSITY, "0"),
        }
        weighted
    }

    /// What turns a mean under the target into the answer.
    pub fn volume(self) -> f64 {
        if let Self::Declared { volume } = self { volume } else { 1.0 }
    }

    /// Why `estimator` has no meaning here, if it has none.
    pub fn obstacle(self, estimator: Estimator) -> Option<&'static str> {
        match (estimator, self) {
            (Estimator::Unbiased, Self::Density) => {
                Some("a density's normalizer is unknown, so the answer is self-normalized")
            }
            (Estimator::SelfNormalized, Self::Integrand) => {
                Some("an infinite range has no distribution to normalize; give a --density")
            }
            (Estimator::SelfNormalized, Self::Region) => {
                Some("the volume of the range is not known; give a --density for a mean over it")
            }
            _ => None,
        }
    }
}

/// The log density of the `wanted` variables as they are declared, uniform on an interval.
pub fn log_declared(model: &mut Model, wanted: impl Fn(&Axis) -> bool) -> Result<Id> {
    let graph = &mut model.scope.graph;
    let mut terms = Vec::new();
    for axis in model.axes.iter().filter(|axis| wanted(axis)) {
        terms.push(match axis.domain {
            Domain::Distribution(ref distribution) => graph.log_pdf(distribution, axis.node)?,
            Domain::Interval { from, to } => {
                let [width, along] =
                    [to, axis.node].map(|end| graph.binary(Binary::Subtract, end, from));
                let share = graph.binary(Binary::Divide, along, width);
                let [zero, one, nothing] = [0.0, 1.0, f64::NEG_INFINITY].map(|x| graph.constant(x));
                let [above, below] = [(zero, share), (share, one)]
                    .map(|(low, high)| graph.binary(Binary::LessOrEqual, low, high));
                let is_inside = graph.binary(Binary::Multiply, above, below);
                let size = graph.unary(Unary::Abs, width);
                let log_size = graph.unary(Unary::Log, size);
                let level = graph.binary(Binary::Subtract, zero, log_size);
                graph.ternary(Ternary::Select, is_inside, level, nothing)
            }
        });
    }
    Ok(graph.fold(Binary::Add, 0.0, &terms))
}
