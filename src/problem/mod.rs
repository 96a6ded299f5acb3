//! What the user asked for: options, declarations, problem files and the gallery, checked and
//! turned into a [`Problem`].

pub mod declarations;
pub mod file;
pub mod gallery;
pub mod knobs;
pub mod known;
pub mod options;
pub mod paths;
mod settings;
#[cfg(test)]
mod tests;

pub use declarations::declared_name;
pub use settings::{MAX_SAMPLES, Settings};

use self::options::{
    CONTROL, CONTROL_MEAN, DENSITY, EXACT, FORMULA, LOG_DENSITY, Opt, PROPOSAL, VAR,
};
use crate::error::{Error, Result};
use crate::formula::syntax::{Declaration, Meaning};
use crate::model::parse_declaration;
use crate::model::{Model, Sampling, Scope, Statement};
use crate::text::{excerpt, suggestion};

/// A problem whose every declaration and formula is known to make sense.
pub struct Problem {
    settings: Settings,
    statement: Statement,
    /// The variables drawn as declared.
    pub target: Model,
    /// The variables drawn from their proposals, if there are any.
    pub proposed: Option<Model>,
    pub control_mean: Option<f64>,
    pub exact: Option<f64>,
}

impl Problem {
    /// Checks the formula, declarations, density, proposals, control and exact value.
    pub fn new(settings: &Settings) -> Result<Self> {
        let statement = read_statement(settings)?;
        let target = Model::build(&statement, Sampling::Target)?;
        let has_proposal = !statement.proposals.is_empty();
        let proposed =
            has_proposal.then(|| Model::build(&statement, Sampling::Proposal)).transpose()?;
        let mut problem = Self {
            settings: settings.clone(),
            statement,
            target,
            proposed,
            control_mean: None,
            exact: None,
        };
        problem.control_mean = problem.real(&CONTROL_MEAN)?;
        problem.exact = problem.real(&EXACT)?;
        Ok(problem)
    }

    /// A model of its own, to add nodes to.
    pub fn model(&self, sampling: Sampling) -> Result<Model> {
        Model::build(&self.statement, sampling)
    }

    pub fn dimensions(&self) -> usize {
        self.target.axes.len()
    }

    pub fn has_density(&self) -> bool {
        self.target.log_density.is_some()
    }

    /// The finite value of `option`: a constant formula, which may use the problem's parameters.
    pub fn real(&self, option: &Opt) -> Result<Option<f64>> {
        let settings = &self.settings;
        if settings.text(option).is_none() {
            return Ok(None);
        }
        settings.real_in(option, &mut self.target.scope.clone())
    }
}

impl Settings {
    /// The finite value of `option`, a constant formula.
    pub fn real(&self, option: &Opt) -> Result<Option<f64>> {
        self.real_in(option, &mut Scope::default())
    }

    fn real_in(&self, option: &Opt, scope: &mut Scope) -> Result<Option<f64>> {
        let Some(text) = self.text(option) else { return Ok(None) };
        match scope.number(text).map_err(|error| error.within(&format!("--{}", option.name)))? {
            value if value.is_finite() => Ok(Some(value)),
            _ => Err(Error::input(format!("--{} must be finite", option.name))),
        }
    }
}

fn read_statement(settings: &Settings) -> Result<Statement> {
    if settings.has(&DENSITY) && settings.has(&LOG_DENSITY) {
        return Err(Error::input("give --density or --log-density, not both"));
    }
    if settings.has(&CONTROL) != settings.has(&CONTROL_MEAN) {
        return Err(Error::input("--control and --control-mean go together")
            .with_hint("The control's mean is what this same problem gives for the control."));
    }
    let (declarations, proposals) =
        (declarations(settings, &VAR)?, declarations(settings, &PROPOSAL)?);
    let variables = || {
        let is_drawn = |each: &&Declaration| !matches!(each.meaning, Meaning::Definition(_));
        declarations.iter().filter(is_drawn).map(|variable| variable.name.as_str())
    };
    for proposal in &proposals {
        let name = excerpt(&proposal.name, 40);
        let place = proposal.name_span.clone();
        if !matches!(proposal.meaning, Meaning::Random(_)) {
            return Err(Error::input("a proposal is a distribution")
                .at(&proposal.text, 0..proposal.text.len())
                .with_hint(format!("For example: -q '{name} ~ normal(0, 2)'.")));
        }
        if !variables().any(|variable| variable == proposal.name) {
            let hint = match variables().next() {
                Some(_) => suggestion(&name, variables().take(20)),
                None => format!("Declare it first: -v '{name} in 0..1'."),
            };
            let message = format!("the proposal is for `{name}`, which is not a variable");
            return Err(Error::input(message).at(&proposal.text, place).with_hint(hint));
        }
    }
    let text = |option| settings.text(option).map(str::to_owned);
    Ok(Statement {
        declarations,
        proposals,
        formula: text(&FORMULA),
        control: text(&CONTROL),
        density: text(&DENSITY),
        log_density: text(&LOG_DENSITY),
    })
}

fn declarations(settings: &Settings, option: &Opt) -> Result<Vec<Declaration>> {
    let mut names = rustc_hash::FxHashSet::default();
    let parse = |text: &String| {
        let declaration = parse_declaration(text)?;
        if names.insert(declaration.name.clone()) {
            return Ok(declaration);
        }
        let message =
            format!("`{}` is given twice by --{}", excerpt(&declaration.name, 40), option.name);
        Err(Error::input(message).at(text, declaration.name_span))
    };
    settings.list(option).iter().map(parse).collect()
}
