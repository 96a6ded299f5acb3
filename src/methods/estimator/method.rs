//! The methods' names, how they combine, and which apply to a problem.

use std::fmt;

use super::rotation::MAX_ROTATED_DIMENSIONS;
use crate::error::{Error, Result};
use crate::methods::points::MAX_SIMPLEX_DIMENSIONS;
use crate::methods::{Skipped, adaptive};
use crate::problem::Problem;
use crate::text::number::grouped;
use crate::text::{excerpt, suggestion};

/// How the points are laid out in the unit cube.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Layout {
    // The numbers key each layout's random streams, so a new layout takes a new number.
    #[default]
    Independent = 0,
    Simplex = 1,
    Stratified = 2,
    Latin = 3,
    Sobol = 4,
    Lattice = 5,
}

/// How points are shared among strata.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Allocation {
    Proportional,
    /// In proportion to each stratum's standard deviation, as a pilot finds it.
    Neyman,
}

/// A layout, and the stages that it is combined with. The default is plain Monte Carlo.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Method {
    /// As the user wrote it.
    pub name: String,
    pub layout: Option<Layout>,
    pub antithetic: bool,
    pub vegas: bool,
    pub rotation: bool,
    pub control: bool,
    pub importance: bool,
    pub adaptive: bool,
    pub auto: bool,
}

const LAYOUTS: [(&str, Layout); 6] = [
    ("plain", Layout::Independent),
    ("simplex", Layout::Simplex),
    ("stratified", Layout::Stratified),
    ("lhs", Layout::Latin),
    ("sobol", Layout::Sobol),
    ("lattice", Layout::Lattice),
];

impl Method {
    /// Every method, in the order of the race.
    pub const NAMES: &[&str] = &[
        "plain",
        "antithetic",
        "simplex",
        "stratified",
        "lhs",
        "sobol",
        "lattice",
        "rotation",
        "vegas",
        "control",
        "importance",
        "adaptive",
        "auto",
    ];

    /// Reads a name, or several joined by `+`.
    pub fn parse(text: &str) -> Result<Self> {
        let parts: Vec<&str> = text.split('+').map(str::trim).collect();
        let mut method = Self { name: parts.join("+"), ..Self::default() };
        for part in &parts {
            let is_repeated = match (*part, LAYOUTS.iter().find(|(name, _)| name == part)) {
                (_, Some((_, layout))) => method.layout.replace(*layout).is_some(),
                ("antithetic", _) => std::mem::replace(&mut method.antithetic, true),
                ("vegas", _) => std::mem::replace(&mut method.vegas, true),
                ("rotation", _) => std::mem::replace(&mut method.rotation, true),
                ("control", _) => std::mem::replace(&mut method.control, true),
                ("importance", _) => std::mem::replace(&mut method.importance, true),
                ("adaptive", _) => std::mem::replace(&mut method.adaptive, true),
                ("auto", _) => std::mem::replace(&mut method.auto, true),
                _ => {
                    return Err(Error::input(format!(
                        "there is no method `{}`",
                        excerpt(part, 40)
                    ))
                    .with_hint(suggestion(part, Self::NAMES.iter().copied().chain(["all"]))));
                }
            };
            let clashes = method.auto && parts.len() > 1
                || method.adaptive && parts.len() > 1 + usize::from(method.control)
                || (method.vegas || method.rotation) && method.layout == Some(Layout::Simplex)
                || method.rotation && (method.vegas || method.importance);
            if is_repeated || clashes {
                return Err(Error::input(format!("the methods in `{}` do not combine", excerpt(text, 60))).with_hint(
                    "Join at most one of plain, simplex, stratified, lhs, sobol and lattice with any of antithetic, \
                     control, and either rotation or vegas and importance. Simplex takes neither vegas \
                     nor rotation, and auto stands alone.",
                ));
            }
        }
        Ok(method)
    }

    /// The layout that was named; alone, VEGAS stratifies and a rotation takes Sobol's points.
    pub fn layout(&self) -> Layout {
        if self.adaptive {
            return Layout::Sobol;
        }
        self.layout.unwrap_or(match self {
            Self { vegas: true, .. } => Layout::Stratified,
            Self { rotation: true, .. } => Layout::Sobol,
            _ => Layout::Independent,
        })
    }

    /// The key of its random streams, whatever order its parts were written in. Each stage has a
    /// bit of its own and the layout has bits 5 to 15, so adding a method reseeds no other.
    pub fn label(&self) -> u64 {
        let stages = [
            (self.auto, 0),
            (self.adaptive, 17),
            (self.importance, 1),
            (self.control, 2),
            (self.vegas, 3),
            (self.antithetic, 4),
            (self.rotation, 16),
        ];
        let bits = stages.into_iter().map(|(is_on, bit)| u64::from(is_on) << bit);
        bits.sum::<u64>() + ((self.layout() as u64) << 5)
    }

    /// Whether each evaluation is independent of every other.
    pub fn is_independent(&self) -> bool {
        self.layout() == Layout::Independent && !self.antithetic
    }

    /// Why it cannot be used on `problem`, if it cannot.
    pub fn obstacle(&self, problem: &Problem) -> Option<String> {
        if self.adaptive && !(1..=adaptive::MAX_DIMENSIONS).contains(&problem.dimensions()) {
            let most = crate::text::number::grouped(adaptive::MAX_DIMENSIONS as u64);
            return Some(format!("it needs from 1 to {most} dimensions"));
        }
        if self.importance && problem.proposed.is_none() {
            return Some("it needs a proposal, such as -q 'x ~ normal(0, 2)'".to_owned());
        }
        if self.control && problem.control_mean.is_none() {
            return Some("it needs --control and --control-mean".to_owned());
        }
        if self.rotation && !(2..=MAX_ROTATED_DIMENSIONS).contains(&problem.dimensions()) {
            let most = grouped(MAX_ROTATED_DIMENSIONS as u64);
            return Some(format!("it needs from 2 to {most} dimensions"));
        }
        let is_normal = |axis: &crate::model::Axis| {
            let drawn = axis
                .proposal
                .as_ref()
                .filter(|_| self.importance)
                .map(|distribution| distribution.shape.name());
            matches!(drawn.or(axis.domain.family()), Some("normal" | "lognormal"))
        };
        let fits = (1..=MAX_SIMPLEX_DIMENSIONS).contains(&problem.dimensions())
            && problem.target.axes.iter().chain(&problem.target.step_axes).all(is_normal);
        (self.layout == Some(Layout::Simplex) && !fits).then(|| {
            format!(
                "it needs every variable to be normal, and at most {MAX_SIMPLEX_DIMENSIONS} of them"
            )
        })
    }

    /// The methods that a `-m` list asks for, and those that `all` leaves out, with the reasons.
    pub fn list(text: &str, problem: &Problem) -> Result<(Vec<Self>, Vec<Skipped>)> {
        let mut methods = Vec::<Self>::new();
        let mut skipped = Vec::new();
        for item in text.split(',').map(str::trim) {
            for name in if item == "all" { Self::NAMES } else { std::slice::from_ref(&item) } {
                let method = Self::parse(name)?;
                match method.obstacle(problem) {
                    Some(reason) if item == "all" => {
                        skipped.push(Skipped { method: method.name, reason })
                    }
                    Some(reason) => {
                        return Err(Error::input(format!(
                            "{method} cannot be used here: {reason}"
                        )));
                    }
                    None if methods.iter().any(|known| known.label() == method.label()) => {}
                    None => methods.push(method),
                }
            }
        }
        Ok((methods, skipped))
    }

    /// The name of the method that runs headless when none is named.
    pub fn default_for(problem: &Problem) -> &'static str {
        match (&problem.proposed, problem.control_mean) {
            (Some(_), _) => "importance",
            (None, Some(_)) => "control",
            (None, None) => "auto",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_method_keeps_its_stream_key_when_others_are_added() {
        let key = |name| Method::parse(name).unwrap().label();
        let names = ["plain", "auto", "importance", "antithetic+lhs", "vegas", "control+sobol"];
        assert_eq!(names.map(key), [0, 1, 2, 112, 72, 132]);
    }
}
