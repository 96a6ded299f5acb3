//! The numbers that a sweep can turn, and the values that it gives them.

use std::ops::Range;

use super::options::{Opt, VAR};
use super::{Settings, declared_name, knobs};
use crate::error::{Error, Result};
use crate::text::number::exact;
use crate::text::{excerpt, suggestion};

/// A range that spans a decade is swept by factors.
const GEOMETRIC_RATIO: f64 = 10.0;

#[derive(Clone, Debug)]
pub struct Parameter {
    /// `g`, or `x.sd` for a number written in the declaration of x.
    pub name: String,
    pub value: f64,
    /// Where it is written: the option, which of its values, and the bytes of that.
    option: &'static Opt,
    index: usize,
    span: Range<usize>,
}

impl Parameter {
    /// The definitions such as `k = 10` to which `value_of` gives a value. It is passed the name
    /// and the text after the equals sign.
    pub fn named(settings: &Settings, value_of: impl Fn(&str, &str) -> Option<f64>) -> Vec<Self> {
        let read = |(index, text): (usize, &String)| {
            let name = declared_name(text);
            let (before, after) = text.split_once('=')?;
            let value = (before.trim() == name).then(|| value_of(name, after))??;
            let span = before.len() + 1..text.len();
            Some(Self { name: name.to_owned(), value, option: &VAR, index, span })
        };
        settings.list(&VAR).iter().enumerate().filter_map(read).collect()
    }

    /// Adds to `all` the numbers written in the declarations of `option`, if `is_wanted` accepts
    /// their label and they are not part of a parameter already. A repeated name is numbered.
    pub fn add_literals(
        all: &mut Vec<Self>,
        settings: &Settings,
        option: &'static Opt,
        is_wanted: impl Fn(&str) -> bool,
    ) {
        let mut seen = rustc_hash::FxHashMap::default();
        seen.extend(all.iter().map(|each| (each.name.clone(), 1)));
        for (index, text) in settings.list(option).iter().enumerate() {
            if all.iter().any(|each| each.option.name == option.name && each.index == index) {
                continue;
            }
            let owner = declared_name(text);
            for literal in knobs::numbers(text).into_iter().filter(|each| is_wanted(&each.label)) {
                let label = if literal.label.is_empty() { "number" } else { &literal.label };
                let mut name = format!("{owner}.{label}");
                let count = seen.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1);
                if *count > 1 {
                    name += &count.to_string();
                }
                all.push(Self { name, value: literal.value, option, index, span: literal.span });
            }
        }
    }

    /// The one called `name`. A number in a declaration needs its variable only if it is ambiguous.
    pub fn find<'a>(all: &'a [Self], name: &str) -> Result<&'a Self> {
        let is_short_for = |each: &&Self| each.name.split_once('.').is_some_and(|(_, n)| n == name);
        let fitting = Vec::from_iter(all.iter().filter(is_short_for));
        if let Some(found) = all.iter().find(|each| each.name == name) {
            return Ok(found);
        }
        let name = excerpt(name, 40);
        match fitting[..] {
            [only] => Ok(only),
            [first, ..] => Err(Error::input(format!("more than one declaration has a `{name}`"))
                .with_hint(format!("Say whose: {}.", first.name))),
            [] if all.is_empty() => Err(Error::input(format!("there is no parameter `{name}`"))
                .with_hint(format!("Declare one and use it: -v '{name} = 1'."))),
            [] => Err(Error::input(format!("there is no parameter `{name}`"))
                .with_hint(suggestion(&name, all.iter().take(20).map(|each| &*each.name)))),
        }
    }

    /// Reads `g=0.1..2`, or `g`: the parameter, and the ends in rising order if they are given.
    /// `number` evaluates an end.
    pub fn read_range<'a>(
        all: &'a [Self],
        text: &str,
        mut number: impl FnMut(&str) -> Result<f64>,
    ) -> Result<(&'a Self, Option<[f64; 2]>)> {
        let (name, range) = text.split_once('=').map_or((text, None), |(a, b)| (a, Some(b)));
        let parameter = Self::find(all, name.trim())?;
        let Some(range) = range else { return Ok((parameter, None)) };
        let refuse = || {
            let name = &parameter.name;
            Error::input(format!("`{}` is not a range of values", excerpt(text, 60)))
                .with_hint(format!("Give two different, finite ends: --sweep '{name}=0.1..2'."))
        };
        let (from, to) = range.split_once("..").ok_or_else(refuse)?;
        let from = number(from)?;
        let to = number(to)?;
        match (to - from).is_normal() {
            true => Ok((parameter, Some([from.min(to), from.max(to)]))),
            false => Err(refuse()),
        }
    }

    /// Whether it is written in value `index` of `option`, and covers the byte `offset` of that.
    pub fn is_at(&self, option: &Opt, index: usize, offset: usize) -> bool {
        self.option.name == option.name && self.index == index && self.span.contains(&offset)
    }

    /// `settings` with this parameter at `value`.
    pub fn set(&self, settings: &Settings, value: f64) -> Settings {
        let mut changed = settings.clone();
        let mut list = settings.list(self.option).to_vec();
        let text = &mut list[self.index];
        let is_whole_definition = !self.name.contains('.');
        let space = if is_whole_definition { " " } else { "" };
        // Without brackets, a negative number before `^` would be the negative of the power.
        let is_base = value < 0.0 && text[self.span.end..].trim_start().starts_with('^');
        let [open, close] = if is_base { ["(", ")"] } else { [""; 2] };
        text.replace_range(self.span.clone(), &format!("{space}{open}{}{close}", exact(value)));
        changed.set_list(self.option, list);
        changed
    }
}

/// Whether a sweep between these ends goes by factors.
pub fn is_geometric([low, high]: [f64; 2]) -> bool {
    low > 0.0 && high >= GEOMETRIC_RATIO * low
}

/// Round values from one end to the other, about `gaps` steps apart.
pub fn grid([low, high]: [f64; 2], gaps: u32, is_geometric: bool) -> Vec<f64> {
    let place = |step: u32| {
        let share = f64::from(step) / f64::from(gaps);
        match is_geometric {
            true => low * libm::pow(high / low, share),
            false => low * (1.0 - share) + high * share,
        }
    };
    let round = |step: u32| {
        let digit = libm::log10(place(step) - place(step - 1)).floor();
        let units = (place(step) / libm::exp10(digit)).round() + 0.0;
        format!("{units}e{digit}").parse().unwrap_or(place(step))
    };
    let inner = (1..gaps).map(round).filter(|value| low < *value && *value < high);
    let mut values = Vec::from_iter([low].into_iter().chain(inner).chain([high]));
    values.dedup();
    values
}
