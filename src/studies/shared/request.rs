//! The options that every study of estimators shares, parsed once.

use crate::error::{Error, Result};
use crate::methods::estimator::{Allocation, Integrands, Layout, Method, Setup};
use crate::methods::points::MAX_STRATA;
use crate::problem::options::{Knob, METHOD, Opt};
use crate::problem::{Problem, Settings};
use crate::studies::{Context, Skipped};

const ALLOCATIONS: &[&str] = &["proportional", "neyman"];

pub static STRATA: Opt =
    Opt::new("strata", "K", "The most strata, in all; by default as many as the budget fills")
        .knob(Knob::Count(1));
pub static ALLOCATION: Opt =
    Opt::new("allocation", "RULE", "How points are shared among strata: proportional or neyman")
        .knob(Knob::Choice(ALLOCATIONS));

/// A problem, and the methods to estimate it with.
pub struct Request {
    pub integrands: Integrands,
    pub methods: Vec<Method>,
    /// The `-m` list that gives `methods`.
    pub list: String,
    pub skipped: Vec<Skipped>,
    pub setup: Setup,
    pub level: f64,
}

impl Request {
    /// `default` gives the `-m` list for when there is none.
    pub fn new(
        settings: &Settings,
        context: &Context,
        default: impl Fn(&Problem) -> &'static str,
    ) -> Result<Self> {
        let integrands = Integrands::new(Problem::new(settings)?)?;
        let list =
            settings.text(&METHOD).unwrap_or_else(|| default(&integrands.problem)).to_owned();
        let (methods, skipped) = Method::list(&list, &integrands.problem)?;
        let setup = Setup {
            strata: settings.count(&STRATA, 1..=MAX_STRATA)?.map(|strata| strata as usize),
            allocation: settings
                .choice(&ALLOCATION, ALLOCATIONS)?
                .map(|k| [Allocation::Proportional, Allocation::Neyman][k]),
            ..Setup::new(settings.streams()?, context.cancel.clone())
        };
        Ok(Self { integrands, methods, list, skipped, setup, level: settings.level()? })
    }

    /// Refuses a `budget` that cannot fill the strata that were asked for.
    pub fn check_strata(&self, budget: u64) -> Result<()> {
        let is_stratified = self.methods.iter().any(|method| method.layout() == Layout::Stratified);
        match self.setup.strata.filter(|&strata| is_stratified && 2 * strata as u64 > budget) {
            Some(strata) => Err(Error::input(format!(
                "{strata} strata need two samples each, but the budget is {budget}"
            ))
            .with_hint("Lower --strata, or raise -n.")),
            None => Ok(()),
        }
    }
}
