//! What is to be drawn: the variables, any weight on them, and the quantities that are shown.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::evaluator::{Evaluator, complete_weight, is_log_weight};

use super::inversion::{Fault, Tabulated};
use crate::cancel::Cancel;
use crate::dist::{self, Distribution, DistributionForm};
use crate::error::{Error, Result};

use crate::model::{Domain, Id, Model, Sampling};
use crate::problem::options::FORMULA;
use crate::problem::{Problem, Settings};
use crate::stats::{Code, Warning};

use crate::text::{excerpt, number};

/// A weight may favour values with log odds this extreme under their own distribution. Beyond it
/// their probabilities underflow.
const MAX_WEIGHTED_LOG_ODDS: f64 = 700.0;
/// A table that may misplace more of the mass than this could show in a million draws.
const NOTICEABLE: f64 = 1e-4;

/// A density that takes at most this many additions is tabulated in a few hundredths of a second.
pub(super) const CHEAP_DENSITY: u64 = 10_000;
/// Setting up gets at least this long under `--max-time`, so that a short limit still gives draws.
const LEAST_SET_UP_TIME: Duration = Duration::from_secs(1);

/// What a target takes besides its problem.
pub struct TargetOptions {
    /// A condition that every draw must meet.
    pub region: Option<String>,
    /// The user's bound for rejection.
    pub envelope: Option<f64>,
    /// Whether batches hold the variables as well as the formula.
    pub keeps_variables: bool,
    /// Whether batches hold traces for the pictures.
    pub is_watched: bool,
    /// Whether a method may draw from a table of the density. If none does, the table serves only to
    /// test the draws, and is left out when it is costly.
    pub needs_table: bool,
    pub cancel: Cancel,
}

pub struct Target {
    pub problem: Problem,
    pub region: Option<String>,
    pub envelope: Option<f64>,
    /// Whether batches hold traces for the pictures.
    pub is_watched: bool,
    pub cancel: Cancel,
    /// Whether the draws are to follow something other than the declared distributions.
    pub is_weighted: bool,
    /// The declared distribution of each variable outside the steps, unless it depends on others.
    pub declared: Vec<Option<Arc<dyn Distribution>>>,
    /// The distribution of a single variable, weight and all.
    pub single: Option<SingleVariable>,
    /// The work of one value of the first quantity, in additions.
    pub(super) first_cost: u64,
    /// When `--max-time` cuts the set-up short.
    deadline: Option<Instant>,
    is_set_up: AtomicBool,
    /// The names of a batch's columns: any variables that only `--out` wants, then the quantities.
    pub columns: Vec<String>,
    pub first_quantity: usize,
    /// The log of the unnormalised density, from the variables' values.
    density: Evaluator,
}

pub struct SingleVariable {
    /// Its `transform` is its quantile function.
    pub distribution: Arc<dyn Distribution>,
    /// The logarithm of the unnormalised density's integral.
    pub log_mass: f64,
    /// Why a table of the density cannot be relied on.
    pub table_warning: Option<Warning>,
}

impl Target {
    pub fn new(problem: Problem, settings: &Settings, options: TargetOptions) -> Result<Self> {
        let TargetOptions { region, envelope, keeps_variables, is_watched, needs_table, cancel } =
            options;
        let limit = settings.max_time()?.and_then(|limit| Duration::try_from_secs_f64(limit).ok());
        let deadline =
            limit.and_then(|limit| Instant::now().checked_add(limit.max(LEAST_SET_UP_TIME)));
        if problem.dimensions() == 0 {
            return Err(Error::input("there is no variable to draw").with_hint(
                "Declare one: -v 'x ~ normal(0, 1)', or -v 'x in 0..1' --density 'x^2'.",
            ));
        }

        if envelope.is_some_and(|envelope| envelope <= 0.0) {
            return Err(Error::input("--envelope must be above 0"));
        }

        let mut given = problem.model(Sampling::Given)?;
        let log_density = complete_weight(&mut given, region.as_deref())?;
        let has_weight = problem.has_density() || region.is_some();
        let declared = declared_distributions(&mut given, has_weight)?;
        let is_stretched = problem.target.graph().value(problem.target.jacobian).is_none();

        let mut columns: Vec<String> = given.axes.iter().map(|axis| axis.name.clone()).collect();
        let mut first_quantity = 0;
        if let Some((formula, text)) = given.formula.as_ref().zip(settings.text(&FORMULA)) {
            columns.retain(|_| keeps_variables);
            first_quantity = columns.len();
            let text = text.trim();
            let count = formula.elements().map_err(|error| error.at(text, 0..text.len()))?.len();
            match formula.length() {
                None => columns.push(text.to_owned()),
                Some(_) => {
                    let name = excerpt(text, 40);
                    columns.extend((1..=count).map(|k| format!("{name}[{k}]")));
                }
            }
        }
        let mut target = Self {
            problem,
            is_watched,
            cancel,
            region,
            envelope,
            is_weighted: has_weight || is_stretched,
            declared,
            single: None,
            first_cost: 0,
            is_set_up: AtomicBool::new(false),
            deadline,
            columns,
            first_quantity,
            density: Evaluator::new(given, vec![log_density]),
        };
        let model = &target.problem.target;
        target.first_cost = model.compile(&[target.nodes(model)?[first_quantity]]).cost();
        if needs_table || target.density.cost() <= CHEAP_DENSITY || !target.is_weighted {
            target.single = target.single()?;
        }
        Ok(target)
    }

    /// Ends the set-up. From here on the session keeps the time.
    pub fn finish_set_up(&self) {
        self.is_set_up.store(true, Ordering::Relaxed);
    }

    /// Fails once the run is abandoned, or the set-up has used all of `--max-time`.
    pub fn check_time(&self) -> Result<()> {
        self.cancel.check()?;
        let is_late = |deadline: Instant| Instant::now() > deadline;
        if self.is_set_up.load(Ordering::Relaxed) || !self.deadline.is_some_and(is_late) {
            return Ok(());
        }
        Err(Error::run("--max-time ran out while the density was being examined, before any draw")
        .with_hint("A table or an envelope takes thousands of evaluations. Raise --max-time, or use -m rejection with an --envelope."))
    }

    /// Whether a loop over steps makes draws, which are then not among the variables.
    pub fn has_step_draws(&self) -> bool {
        !self.problem.target.step_axes.is_empty()
    }

    pub fn quantities(&self) -> &[String] {
        &self.columns[self.first_quantity..]
    }

    /// The nodes of a batch's columns.
    pub fn nodes(&self, model: &Model) -> Result<Vec<Id>> {
        let variables = model.axes.iter().map(|axis| axis.node);
        Ok(match &model.formula {
            Some(formula) => {
                variables.take(self.first_quantity).chain(formula.elements()?).collect()
            }
            None => variables.collect(),
        })
    }

    /// The program that gives a batch's columns.
    pub fn evaluator(&self, sampling: Sampling) -> Result<Evaluator> {
        let model = self.problem.model(sampling)?;
        let nodes = self.nodes(&model)?;
        Ok(Evaluator::new(model, nodes))
    }

    /// The log of a single variable's unnormalised density. Once `check_time` fails it is −∞, which
    /// ends any search at once.
    pub fn log_density(&self, x: &[f64]) -> Vec<f64> {
        let mut logs = Vec::with_capacity(x.len());
        for chunk in x.chunks(self.density.batch_size()).take_while(|_| self.check_time().is_ok()) {
            logs.extend(self.density.evaluate(&[chunk]).swap_remove(0));
        }
        logs.resize(x.len(), f64::NEG_INFINITY);
        logs
    }

    /// Fails if `log_density`, which was found at x, is not that of a density.
    pub fn check_density(&self, x: f64, log_density: f64) -> Result<()> {
        self.density.check(&[[x]], 0, &[log_density], |row| row, is_log_weight)
    }

    /// The error for a weight that is zero wherever it was tried.
    pub fn never_hit(&self) -> Error {
        match self.region {
            Some(_) => Error::run("no point that was tried is in the region with a density above 0, so none can be accepted")
                .with_hint("Check the region against the variables' ranges; if it is tiny, narrow the ranges around it."),
            None => Error::run("the density is 0 at every point that was tried, so none can be accepted")
                .with_hint("Narrow the range to where it has its mass, or use --log-density if it underflows."),
        }
    }

    fn single(&self) -> Result<Option<SingleVariable>> {
        let model = &self.density.model;
        let ([declared], false) = (&self.declared[..], self.has_step_draws()) else {
            return Ok(None);
        };
        let domain = &model.axes[0].domain;
        let numbers = domain.numbers(model.graph()).unwrap_or_default();
        let exact =
            |distribution| SingleVariable { distribution, log_mass: 0.0, table_warning: None };
        match (domain, declared) {
            (Domain::Distribution(distribution), Some(mixture))
                if !self.is_weighted && !mixture.transform_is_quantile() =>
            {
                // Truncated to everything, a mixture is drawn by its quantile function.
                let bounded = [&numbers[..], &[f64::NEG_INFINITY, f64::INFINITY]].concat();
                Ok(Some(exact(build(
                    &DistributionForm::Truncated(Box::new(distribution.shape.clone())),
                    &bounded,
                )?)))
            }
            (Domain::Distribution(_), Some(distribution)) if !self.is_weighted => {
                Ok(Some(exact(Arc::clone(distribution))))
            }
            (Domain::Distribution(_), Some(distribution))
                if distribution.next_atom(f64::NEG_INFINITY).is_some() =>
            {
                self.reweighted(&**distribution)
            }
            (Domain::Distribution(_), Some(distribution)) => self.tabulated(distribution.support()),
            (_, Some(distribution)) if !self.is_weighted => {
                let log_mass = libm::log((numbers[1] - numbers[0]).abs());
                Ok(Some(SingleVariable { log_mass, ..exact(Arc::clone(distribution)) }))
            }
            _ => self.tabulated((numbers[0].min(numbers[1]), numbers[0].max(numbers[1]))),
        }
    }

    fn tabulated(&self, range: (f64, f64)) -> Result<Option<SingleVariable>> {
        let table = Tabulated::new(&|x| self.log_density(x), range);
        self.check_time()?;
        let table = match table {
            Ok(table) => table,
            // Rejection may yet hit a sliver that the survey missed.
            Err(Fault::NoMass) => return Ok(None),
            Err(Fault::Undefined(x)) => return self.check_density(x, f64::NAN).map(|()| None),
            Err(Fault::Diverges(end)) => return Err(self.diverges(end)),
        };
        let table_warning = (table.error > NOTICEABLE).then(|| {
            let message = format!(
                "About {} of the mass lies where the density changes too fast to tabulate, so its draws \
                 may be misplaced. Check that it has a finite integral; move a sharp pole to 0, where \
                 doubles are finest.",
                number::percent(table.error.min(1.0), 1)
            );
            Warning::new(Code::NotConverged, message)
        });
        Ok(Some(SingleVariable {
            log_mass: table.log_mass,
            table_warning,
            distribution: Arc::new(table),
        }))
    }

    fn diverges(&self, end: f64) -> Error {
        let name = &self.density.model.axes[0].name;
        let end = number::short(end, 6);
        Error::run(format!(
            "the density is not integrable: its mass grows without bound towards {name} = {end}"
        ))
        .with_hint("Only a density with a finite integral can be drawn from. Narrow the range.")
    }

    /// The table of a discrete variable's weighted masses.
    fn reweighted(&self, distribution: &dyn Distribution) -> Result<Option<SingleVariable>> {
        let Some(atoms) = dist::atoms(distribution, MAX_WEIGHTED_LOG_ODDS) else { return Ok(None) };
        let mut values: Vec<f64> = atoms.iter().map(|atom| atom.0).collect();
        let mut logs = self.log_density(&values);
        self.check_time()?;
        let sound = logs.iter().take_while(|&&log| is_log_weight(log)).count();
        let top = logs[..sound].iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let has_died = |log: f64| log < top - dist::MAX_UNIFORM_LOG_ODDS;
        if sound < logs.len()
            && !(sound > 0 && logs[sound - 1].is_finite() && has_died(logs[sound - 1]))
        {
            self.check_density(values[sound], logs[sound])?;
        }
        logs.truncate(sound);
        values.truncate(sound);
        let (low, high) = distribution.support();
        let is_cut = |index: usize, end: f64| values[index] != end && !has_died(logs[index]);
        if top == f64::NEG_INFINITY || is_cut(0, low) || is_cut(sound - 1, high) {
            return Ok(None);
        }
        let weights: Vec<f64> = logs.iter().map(|log| libm::exp(log - top)).collect();
        let log_mass = top + libm::log(weights.iter().sum());
        let distribution =
            build(&DistributionForm::Categorical(sound), &[weights, values].concat())?;
        Ok(Some(SingleVariable { distribution, log_mass, table_warning: None }))
    }
}

pub fn build(shape: &DistributionForm, parameters: &[f64]) -> Result<Arc<dyn Distribution>> {
    shape.build(parameters).map(Arc::from).map_err(|error| Error::input(error.to_string()))
}

/// An interval stands for the uniform distribution on it.
fn declared_distributions(
    model: &mut Model,
    has_weight: bool,
) -> Result<Vec<Option<Arc<dyn Distribution>>>> {
    let graph = &mut model.scope.graph;
    let distribution = |axis: &crate::model::Axis| match (&axis.domain, axis.domain.numbers(graph))
    {
        (Domain::Distribution(distribution), _) => graph.distribution(distribution),
        (_, Some(ends)) if ends[0] == ends[1] => Err(Error::input(format!(
            "the range of {} is empty, so there is nothing to draw",
            axis.name
        ))),
        (_, Some(ends)) if (ends[1] - ends[0]).is_finite() => {
            let uniform = |family| {
                build(
                    &DistributionForm::Family(family),
                    &[ends[0].min(ends[1]), ends[0].max(ends[1])],
                )
            };
            dist::family("uniform").map(uniform).transpose()
        }
        (_, Some(_)) if !has_weight => Err(Error::input(format!(
            "{} has an infinite range, on which there is no uniform distribution",
            axis.name
        ))
        .with_hint("Give it a --density, or declare it with ~ and a distribution.")),
        _ => Ok(None),
    };
    model.axes.iter().map(distribution).collect()
}
