//! Reads a model's declarations, steps and data out of the settings.

use std::path::Path;

use super::Settings;
use super::options::{
    CONTROL, CONTROL_MEAN, DATA, DENSITY, FORMULA, LOG_DENSITY, Opt, PROGRAM, PROPOSAL, STEP,
    STEPS, VAR,
};
use crate::error::{Error, Result};
use crate::formula::syntax::{Declaration, Expr, Meaning};
use crate::input::data;
use crate::model::{Data, MAX_STEPS, STEP_COUNT, STEP_NUMBER, Statement, parse_declaration};
use crate::program::Link;
use crate::text::{excerpt, number, suggestion};

/// How many steps a problem has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Steps {
    Finite(usize),
    /// The problem asks for the limit as the steps become infinitely many.
    Infinite,
}

/// The ways to write `--steps inf`.
const INFINITY: [&str; 3] = ["inf", "Inf", "infinity"];

impl Settings {
    pub fn has_infinite_steps(&self) -> bool {
        self.text(&STEPS).is_some_and(|text| INFINITY.contains(&text.trim()))
    }
}

pub(super) fn read_statement(settings: &Settings) -> Result<(Statement, Option<Steps>)> {
    if settings.has(&DENSITY) && settings.has(&LOG_DENSITY) {
        return Err(Error::input("give --density or --log-density, not both"));
    }
    if settings.has(&CONTROL) != settings.has(&CONTROL_MEAN) {
        return Err(Error::input("--control and --control-mean go together")
            .with_hint("The control's mean is what this same problem gives for the control."));
    }
    let proposals = declarations(settings, &PROPOSAL)?;
    let steps = declarations(settings, &STEP)?;
    let declarations = declarations(settings, &VAR)?;
    let is_reserved =
        |each: &&Declaration| !steps.is_empty() && [STEP_NUMBER, STEP_COUNT].contains(&&*each.name);
    if let Some(clash) = declarations.iter().chain(&steps).find(is_reserved) {
        return Err(Error::input(format!(
            "`{}` cannot be declared where there is a --step",
            clash.name
        ))
        .at(&clash.text, clash.name_span.clone())
        .with_hint(
            "There, `t` counts the steps and `steps` is their number. Choose another name.",
        ));
    }
    let variables = || {
        let is_drawn = |each: &&Declaration| {
            matches!(each.meaning, Meaning::Random(_) | Meaning::Interval(..))
        };
        declarations.iter().chain(&steps).filter(is_drawn).map(|variable| variable.name.as_str())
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
    let header = settings.header()?;
    let files = settings.list(&DATA).iter().map(|path| data::read(Path::new(path), header));
    let data = Data { files: files.collect::<Result<_>>()? };
    let count = count_steps(settings, &steps, &data)?;
    let statement = Statement {
        declarations,
        steps,
        step_count: if let Some(Steps::Finite(count)) = count { count } else { 1 },
        data,
        program: match &settings.program {
            Some(program) => Link::Running(program.clone()),
            None if settings.has(&PROGRAM) => Link::Named,
            None => Link::Absent,
        },
        proposals,
        formula: text(&FORMULA),
        control: text(&CONTROL),
        density: text(&DENSITY),
        log_density: text(&LOG_DENSITY),
    };
    Ok((statement, count))
}

fn declarations(settings: &Settings, option: &Opt) -> Result<Vec<Declaration>> {
    let mut names = rustc_hash::FxHashSet::default();
    let parse = |text: &String| {
        let declaration = parse_declaration(text)?;
        // Steps may update a name again and again, and an observation has no name.
        let may_repeat = option.name == STEP.name || declaration.name.is_empty();
        if may_repeat || names.insert(declaration.name.clone()) {
            return Ok(declaration);
        }
        let message =
            format!("`{}` is given twice by --{}", excerpt(&declaration.name, 40), option.name);
        Err(Error::input(message).at(text, declaration.name_span))
    };
    settings.list(option).iter().map(parse).collect()
}

/// The number of steps: `--steps`, or else the length of the data that the steps read.
fn count_steps(settings: &Settings, steps: &[Declaration], data: &Data) -> Result<Option<Steps>> {
    let wanted = format!(
        "a whole number from 1 up to the limit of {}, or inf",
        number::grouped(MAX_STEPS as u64)
    );
    let given = settings.parsed(&STEPS, &wanted, |text| match number::parse_count(text) {
        _ if INFINITY.contains(&text) => Some(Steps::Infinite),
        count => count
            .filter(|count| (1..=MAX_STEPS as u64).contains(count))
            .map(|count| Steps::Finite(count as usize)),
    })?;
    if steps.is_empty() && given.is_some() {
        return Err(Error::input("--steps counts the passes of --step, and there is no --step")
            .with_hint("For example: -v 'x = 0' --step 'x ~ normal(x, 1)' --steps 100."));
    }
    if steps.is_empty() || given.is_some() {
        return Ok(given);
    }
    let columns =
        || data.variables().filter(|column| !column.shape.is_empty() && column.fault.is_none());
    let is_read = |name: &str| {
        steps.iter().flat_map(formulas).any(|expr| expr.mentions(&|used| used == name))
    };
    let mut read: Vec<_> = columns().filter(|column| is_read(&column.name)).collect();
    if read.is_empty() {
        read.extend(columns());
    }
    let Some(first) = read.first().filter(|first| first.shape[0] > 0) else {
        return Err(Error::input("--step needs a number of steps")
            .with_hint("Give --steps N, or --data FILE for one step for each row."));
    };
    match read.iter().find(|other| other.shape[0] != first.shape[0]) {
        None => Ok(Some(Steps::Finite(first.shape[0]))),
        Some(other) => Err(Error::input(format!(
            "the data has unequal lengths: `{}` has {} values and `{}` has {}",
            excerpt(&first.name, 40),
            first.shape[0],
            excerpt(&other.name, 40),
            other.shape[0]
        ))
        .with_hint("Say how many steps to take with --steps N.")),
    }
}

/// The formulas on the right of a declaration, and an observed value.
fn formulas(declaration: &Declaration) -> Vec<&Expr> {
    match &declaration.meaning {
        Meaning::Random(expr) | Meaning::Definition(expr) => vec![expr],
        Meaning::Interval(a, b) | Meaning::Observation { value: a, distribution: b } => vec![a, b],
    }
}
