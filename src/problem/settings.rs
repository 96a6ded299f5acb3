//! Everything the user asked for, as the text they typed.
//!
//! Keeping text lets one value be edited in place, saved and quoted into a command unchanged.
//! Each study parses what it needs once, when it starts.

use super::declarations;
use super::options::{self, Arity, Opt};
use crate::error::{Error, Result};
use crate::program::{FUNCTION, Program};
use crate::random::{Generator, Streams};
use crate::stats::Tolerance;
use crate::text::{excerpt, number};

/// A view's name and its options.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Settings {
    pub view: String,
    pub title: String,
    pub about: String,
    /// The running program, which a session sets for its own study.
    pub program: Option<Program>,
    values: Vec<(&'static str, Vec<String>)>,
}

impl Settings {
    pub fn new(view: &str) -> Self {
        Self { view: view.to_owned(), ..Self::default() }
    }

    /// Every value given for `option`.
    pub fn list(&self, option: &Opt) -> &[String] {
        self.values.iter().find(|(name, _)| *name == option.name).map_or(&[], |(_, list)| list)
    }

    /// Whether `option` was given; for a flag, whether it is on.
    pub fn has(&self, option: &Opt) -> bool {
        !self.list(option).is_empty()
    }

    /// The value given for `option`, else its default.
    pub fn text(&self, option: &Opt) -> Option<&str> {
        let default = Some(option.default).filter(|default| !default.is_empty());
        self.list(option).last().map(String::as_str).or(default)
    }

    /// Replaces every value of `option`. An empty list unsets it.
    pub fn set_list(&mut self, option: &Opt, list: Vec<String>) {
        self.values.retain(|(name, _)| *name != option.name);
        if !list.is_empty() {
            let place = self.values.partition_point(|(name, _)| *name < option.name);
            self.values.insert(place, (option.name, list));
        }
    }

    pub fn set(&mut self, option: &Opt, value: impl Into<String>) {
        self.set_list(option, vec![value.into()]);
    }

    pub fn unset(&mut self, option: &Opt) {
        self.set_list(option, Vec::new());
    }

    /// Lays `values` over what is there. Declarations are merged by [`declarations::overlay`].
    pub fn overlay(&mut self, option: &Opt, values: Vec<String>) {
        if option.knob != options::Knob::Declaration || !self.has(option) {
            let skipped = if option.arity == Arity::Many { 0 } else { values.len().max(1) - 1 };
            return self.set_list(option, values.into_iter().skip(skipped).collect());
        }
        let is_loop = option.name == options::STEP.name;
        self.set_list(option, declarations::overlay(self.list(option), values, is_loop));
    }

    /// Reads `option` with `read`; `wanted` completes "--name must be ..." when that fails.
    pub fn parsed<T>(
        &self,
        option: &Opt,
        wanted: &str,
        read: impl Fn(&str) -> Option<T>,
    ) -> Result<Option<T>> {
        let refuse = |text| {
            Error::input(format!("--{} must be {wanted}, not `{}`", option.name, excerpt(text, 40)))
        };
        self.text(option).map(|text| read(text.trim()).ok_or_else(|| refuse(text))).transpose()
    }

    /// A whole number within `range`.
    pub fn count(&self, option: &Opt, range: std::ops::RangeInclusive<u64>) -> Result<Option<u64>> {
        let low = range.start();
        let high = number::count_literal(*range.end());
        self.parsed(option, &format!("a whole number from {low} to {high}"), |text| {
            number::parse_count(text).filter(|count| range.contains(count))
        })
    }

    /// One of `choices`, as its position among them.
    pub fn choice(&self, option: &Opt, choices: &[&str]) -> Result<Option<usize>> {
        self.parsed(option, &choices.join(" or "), |text| choices.iter().position(|c| *c == text))
    }

    /// Whether any formula or declaration has a call to `program`.
    pub fn calls_program(&self) -> bool {
        let has_call = |text: &String| {
            text.match_indices(FUNCTION).any(|(start, name)| {
                !text[..start].ends_with(|c: char| c.is_alphanumeric() || c == '_')
                    && text[start + name.len()..].trim_start().starts_with('(')
            })
        };
        let is_formula = |name: &str| options::COMMAND_LINE_ONLY.iter().all(|own| own.name != name);
        self.values.iter().any(|(name, list)| is_formula(name) && list.iter().any(has_call))
    }

    /// The budget, if one was given.
    pub fn samples(&self) -> Result<Option<u64>> {
        self.count(&options::SAMPLES, 1..=MAX_SAMPLES)
    }

    /// Whether a table starts with a line of names, if `--header` says.
    pub fn header(&self) -> Result<Option<bool>> {
        Ok(self.choice(&options::HEADER, &["yes", "no"])?.map(|choice| choice == 0))
    }

    /// The time limit in seconds.
    pub fn max_time(&self) -> Result<Option<f64>> {
        self.parsed(&options::MAX_TIME, "a time such as 30s or 5m", number::parse_seconds)
    }

    /// The confidence level of intervals.
    pub fn level(&self) -> Result<f64> {
        match self.real(&options::LEVEL)? {
            Some(level) if 0.0 < level && level < 1.0 => Ok(level),
            _ => Err(Error::input("--level must be between 0 and 1, such as 0.95")),
        }
    }

    /// The tolerance, if `--abs-tol` or `--rel-tol` was given.
    pub fn tolerance(&self) -> Result<Option<Tolerance>> {
        let bound = |option: &Opt| match self.real(option)? {
            Some(bound) if bound <= 0.0 => {
                Err(Error::input(format!("--{} must be above zero", option.name)))
            }
            bound => Ok(bound.unwrap_or(0.0)),
        };
        let tolerance = Tolerance {
            absolute: bound(&options::ABS_TOL)?,
            relative: bound(&options::REL_TOL)?,
            level: self.level()?,
            is_open_ended: !self.has(&options::SAMPLES) && !self.has(&options::MAX_TIME),
        };
        Ok((tolerance.absolute + tolerance.relative > 0.0).then_some(tolerance))
    }

    /// The seed. A session draws one before any study starts, so it is always there.
    pub fn seed(&self) -> Result<u64> {
        Ok(self.count(&options::SEED, 0..=u64::MAX)?.unwrap_or(0))
    }

    pub fn generator(&self) -> Result<Generator> {
        let name = self.text(&options::RNG).unwrap_or_default();
        name.parse().map_err(|error| Error::input(format!("--rng: {error}")))
    }

    /// The random numbers that `--rng` and `--seed` ask for.
    pub fn streams(&self) -> Result<Streams> {
        Ok(Streams::new(self.generator()?, self.seed()?))
    }
}

/// The largest budget. It leaves room to count evaluations in 64 bits.
pub const MAX_SAMPLES: u64 = 1_000_000_000_000_000_000;
