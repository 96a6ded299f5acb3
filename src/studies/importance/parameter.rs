//! The numbers that a sweep can turn: named parameters, and those written in a proposal.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::formula::syntax::Meaning;
use crate::model::parse_declaration;
use crate::problem::options::{Opt, PROPOSAL, VAR};
use crate::problem::{Problem, Settings, declared_name, knobs};
use crate::text::number::exact;
use crate::text::{excerpt, suggestion};

#[derive(Clone)]
pub struct Parameter {
    /// `g`, or `x.sd` for a number in the proposal for x.
    pub name: String,
    pub value: f64,
    /// Where it is written: the option, which of its values, and the bytes of that.
    option: &'static Opt,
    index: usize,
    span: Range<usize>,
}

impl Parameter {
    /// Every parameter, those that shape the proposal first.
    pub fn all(problem: &Problem, settings: &Settings) -> Vec<Self> {
        let model = &problem.target;
        let proposals = settings.list(&PROPOSAL);
        let named = settings.list(&VAR).iter().enumerate().filter_map(|(index, text)| {
            let name = declared_name(text);
            let value = model.graph().value(model.scope.get(name)?.scalar().ok()?)?;
            let span = text.find('=')? + 1..text.len();
            Some(Self { name: name.to_owned(), value, option: &VAR, index, span })
        });
        let distributions =
            Vec::from_iter(proposals.iter().filter_map(|text| parse_declaration(text).ok()));
        let (mut all, others): (Vec<Self>, Vec<Self>) = named.partition(|parameter| {
            distributions.iter().any(|proposal| {
                matches!(&proposal.meaning, Meaning::Random(distribution)
                    if distribution.mentions(&|name| name == parameter.name))
            })
        });
        for (index, text) in proposals.iter().enumerate() {
            let mut literals = knobs::numbers(text);
            literals.retain(|literal| !matches!(&*literal.label, "" | "length"));
            let mut seen = rustc_hash::FxHashMap::default();
            for literal in literals {
                let count = seen.entry(literal.label.clone()).and_modify(|n| *n += 1).or_insert(1);
                let suffix = if *count > 1 { count.to_string() } else { String::new() };
                let name = format!("{}.{}{suffix}", declared_name(text), literal.label);
                let value = literal.value;
                let span = literal.span;
                all.push(Self { name, value, option: &PROPOSAL, index, span });
            }
        }
        all.extend(others);
        all
    }

    /// The one called `name`. A number in a proposal needs its variable only if it is ambiguous.
    pub fn find<'a>(all: &'a [Self], name: &str) -> Result<&'a Self> {
        let is_short_for = |each: &&Self| each.name.split_once('.').is_some_and(|(_, n)| n == name);
        let fitting = Vec::from_iter(all.iter().filter(is_short_for));
        if let Some(found) = all.iter().find(|each| each.name == name) {
            return Ok(found);
        }
        let name = excerpt(name, 40);
        match fitting[..] {
            [only] => Ok(only),
            [first, ..] => Err(Error::input(format!("more than one proposal has a `{name}`"))
                .with_hint(format!("Say whose: {}.", first.name))),
            [] if all.is_empty() => Err(Error::input(format!("there is no parameter `{name}`"))
                .with_hint("Declare one and use it: -v 'g = 1' -q 'x ~ normal(0, g)'.")),
            [] => Err(Error::input(format!("there is no parameter `{name}`"))
                .with_hint(suggestion(&name, all.iter().take(20).map(|each| &*each.name)))),
        }
    }

    /// `settings` with this parameter at `value`.
    pub fn set(&self, settings: &Settings, value: f64) -> Settings {
        let mut changed = settings.clone();
        let mut list = settings.list(self.option).to_vec();
        let space = if self.option.name == VAR.name { " " } else { "" };
        list[self.index].replace_range(self.span.clone(), &format!("{space}{}", exact(value)));
        changed.set_list(self.option, list);
        changed
    }
}
