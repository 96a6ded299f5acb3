//! What the user asked for: options, declarations, problem files and the gallery, checked and
//! turned into a [`Problem`].

pub mod course;
pub mod declarations;
pub mod file;
pub mod gallery;
pub mod knobs;
pub mod known;
pub mod options;
pub mod parameter;
pub mod paths;
mod settings;
mod statement;
#[cfg(test)]
mod tests;

pub use declarations::declared_name;
pub use settings::{MAX_SAMPLES, Settings};

pub use statement::Steps;

use self::options::{CONTROL_MEAN, EXACT, Opt};
use self::statement::read_statement;
use crate::error::{Error, Result};
use crate::model::{Centring, Id, Lowering, Model, Sampling, Scope, Statement, Stepper, Tape};
use crate::program::DEFAULT_BUDGET;

/// A problem whose every declaration and formula is known to make sense.
#[derive(Clone)]
pub struct Problem {
    settings: Settings,
    statement: Statement,
    steps: Option<Steps>,
    /// Whether every model has its steps written out, or none has. Otherwise the sampling decides.
    is_unrolled: Option<bool>,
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
        let (statement, steps) = read_statement(settings)?;
        let target = Model::build(&statement, Sampling::Target)?;
        target.check_data(&statement)?;
        let has_proposal = !statement.proposals.is_empty();
        let proposed =
            has_proposal.then(|| Model::build(&statement, Sampling::Proposal)).transpose()?;
        let mut problem = Self {
            settings: settings.clone(),
            statement,
            steps,
            is_unrolled: None,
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
        let usual = Lowering::of(sampling);
        let is_unrolled = self.is_unrolled.unwrap_or(usual.is_unrolled);
        Model::lower(&self.statement, &Lowering { is_unrolled, ..usual })
    }

    /// The same problem with the steps written out in every one of its models, or in none.
    pub fn with_unrolling(mut self, is_unrolled: bool) -> Result<Self> {
        self.require_finite_steps()?;
        self.is_unrolled = Some(is_unrolled);
        if is_unrolled && self.steps.is_some() {
            self.target = self.model(Sampling::Target)?;
            self.proposed =
                self.proposed.is_some().then(|| self.model(Sampling::Proposal)).transpose()?;
        }
        Ok(self)
    }

    /// The same with the steps written out, so that every draw is an axis.
    pub fn unrolled(&self, sampling: Sampling) -> Result<Model> {
        Model::lower(&self.statement, &Lowering { is_unrolled: true, ..Lowering::of(sampling) })
    }

    /// The model in unconstrained coordinates, with a `centring` for each axis.
    pub fn centred(&self, centring: &[Centring]) -> Result<Model> {
        let lowering =
            Lowering { centring: centring.to_vec(), ..Lowering::of(Sampling::Unconstrained) };
        Model::lower(&self.statement, &lowering)
    }

    /// The tape from normal scores to a draw from the prior, in the coordinates of
    /// [`centred`](Self::centred). Where the prior is improper, the coordinate is the score.
    pub fn prior_to_unconstrained(&self, centring: &[Centring]) -> Result<Tape> {
        let centring = centring.to_vec();
        let lowering =
            Lowering { centring, is_from_prior: true, ..Lowering::of(Sampling::Unconstrained) };
        let model = Model::lower(&self.statement, &lowering)?;
        let inputs: Vec<Id> = model.axes.iter().map(|axis| axis.input).collect();
        Ok(model.graph().compile(&inputs))
    }

    /// The model with this many `steps`, as tapes that take them one at a time.
    pub fn stepper(&self, steps: usize, sampling: Sampling) -> Result<Stepper> {
        Stepper::build(&Statement { step_count: steps, ..self.statement.clone() }, sampling)
    }

    /// The steps, if there are any. Under `--steps inf`, the problem's own models take one step.
    pub fn steps(&self) -> Option<Steps> {
        self.steps
    }

    /// Refuses `--steps inf`, for a view that cannot take the limit.
    pub fn require_finite_steps(&self) -> Result<()> {
        match self.steps {
            Some(Steps::Infinite) => {
                Err(Error::input("only `integrate -m multilevel` takes --steps inf")
                    .with_hint("Give a number of steps."))
            }
            _ => Ok(()),
        }
    }

    /// A checksum of the data's names and numbers, if there is data.
    pub fn data_checksum(&self) -> Option<u32> {
        let mut hasher = crc32fast::Hasher::new();
        for variable in self.statement.data.variables() {
            hasher.update(variable.name.as_bytes());
            for value in variable.values.iter() {
                hasher.update(&if value.is_nan() { f64::NAN } else { *value }.to_le_bytes());
            }
        }
        (!self.statement.data.files.is_empty()).then(|| hasher.finalize())
    }

    /// The number of inputs of one sample, with those of every step.
    pub fn dimensions(&self) -> usize {
        self.target.dimensions()
    }

    /// Whether any part of it is a black box, whose every evaluation is costly.
    pub fn calls_program(&self) -> bool {
        self.target.graph().calls_program()
    }

    /// As [`Tape::prefetch`], for work that may use any of the problem's tapes.
    pub fn prefetch(&self, work: impl FnMut()) {
        if let Some(program) = self.statement.program.program() {
            program.prefetch(work);
        }
    }

    /// The budget that a problem with a program is planned for from the start, since planning
    /// again as the count rises would throw calls away.
    pub fn fixed_plan(&self) -> Option<u64> {
        let budget = || self.settings.samples().ok().flatten().unwrap_or(DEFAULT_BUDGET);
        self.calls_program().then(budget)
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
