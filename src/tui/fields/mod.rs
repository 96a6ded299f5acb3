//! The problem panel's fields, made from a view's options: what they show, and how they change.

mod offered;
mod panel;
mod steps;
mod turn;

use std::ops::Range;

pub use crate::problem::known::{is_same_problem, mentions, reconcile};
pub use offered::reads_files;
pub use panel::ProblemPanel;

use crate::problem::options::{self, Arity, Knob, Opt};
use crate::problem::{Settings, knobs};
use crate::random::{self, Generator};
use crate::studies::{Progress, Snapshot, View};

/// More numbers than this in one declaration are edited as text.
const MOST_KNOBS: usize = 24;

/// One value of one option.
#[derive(Clone, Debug)]
pub struct Field {
    pub option: &'static Opt,
    /// Its place among the option's values.
    pub index: usize,
    pub is_set: bool,
    /// The value as it is shown; empty if it has none.
    pub text: String,
    /// What is shown for an empty value.
    stand_in: &'static str,
    /// The parts of `text` that the arrows turn.
    pub knobs: Vec<Range<usize>>,
}

/// A place that the selection can rest on. It outlives changes to the other fields.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stop {
    option: &'static str,
    index: usize,
    pub knob: usize,
}

impl Stop {
    pub fn at(option: &'static Opt, index: usize) -> Self {
        Self { option: option.name, index, knob: 0 }
    }
}

impl Field {
    fn new(option: &'static Opt, index: usize, is_set: bool, text: &str) -> Self {
        let text = match option.knob {
            Knob::Declaration => knobs::for_display(text),
            Knob::Generator => with_constants(text),
            _ => text.to_owned(),
        };
        let whole = 0..text.len();
        let knobs = match option.knob {
            Knob::Hidden | Knob::Text => list_knobs(&text),
            Knob::Declaration => {
                knobs::numbers(&text).into_iter().map(|n| n.span).take(MOST_KNOBS).collect()
            }
            Knob::Generator => generator_knobs(&text),
            _ => vec![whole],
        };
        Self { option, index, is_set, text, stand_in: "", knobs }
    }

    /// Whether the user has left it as it comes.
    fn is_default(&self) -> bool {
        !self.is_set || self.text == self.option.default
    }

    /// What the panel calls it. A declaration names itself.
    pub fn label(&self) -> &'static str {
        match self.option.name {
            name if name == options::VAR.name => "",
            name if name == options::PROPOSAL.name => "q",
            _ if std::ptr::eq(self.option, &options::FORMULA) => "f",
            _ if std::ptr::eq(self.option, &options::SAMPLES) => "budget",
            name => name,
        }
    }

    /// What an edit starts from. A named generator is edited by its name.
    pub fn editable(&self) -> &str {
        let is_named = self.option.knob == Knob::Generator && !self.text.starts_with("lcg");
        if is_named { self.text.split(' ').next().unwrap_or_default() } else { &self.text }
    }

    /// `settings` with this value replaced; by nothing, if `text` is empty.
    pub fn set(&self, settings: &Settings, text: &str) -> Settings {
        let text = match self.option.knob {
            Knob::Generator => without_constants(text.trim()),
            _ => text.trim().to_owned(),
        };
        let is_off = text.is_empty() || (self.option.arity == Arity::Flag && text == "false");
        let mut list = settings.list(self.option).to_vec();
        let place = self.index.min(list.len())..(self.index + 1).min(list.len());
        list.splice(place, (!is_off).then_some(text));
        let mut changed = settings.clone();
        changed.set_list(self.option, list);
        changed
    }
}

/// An LCG with its constants named: `lcg a=81 c=35 m=256`.
fn with_constants(text: &str) -> String {
    let Ok(Generator::Lcg(lcg)) = text.parse() else { return text.trim().to_owned() };
    let name = text.split(':').next().unwrap_or_default().trim().to_lowercase();
    format!(
        "{name} a={} c={} m={}",
        lcg.multiplier(),
        lcg.increment(),
        random::compact(lcg.modulus())
    )
}

fn without_constants(text: &str) -> String {
    match text.split_once(" a=") {
        Some((_, rest)) => format!("lcg:{}", rest.replacen(" c=", ",", 1).replacen(" m=", ",", 1)),
        None => text.to_owned(),
    }
}

/// The numbers of a list such as `1, 3, 5`; none if it is anything else.
fn list_knobs(text: &str) -> Vec<Range<usize>> {
    let mut start = 0;
    let span = |item: &str| {
        let first = start + item.len() - item.trim_start().len();
        start += item.len() + 1;
        item.trim()
            .parse::<f64>()
            .ok()
            .filter(|value| value.is_finite())
            .map(|_| first..first + item.trim().len())
    };
    let spans: Option<Vec<_>> = text.split(',').take(MOST_KNOBS).map(span).collect();
    spans.filter(|spans| spans.len() > 1).unwrap_or_default()
}

/// The generator's name, then each of its constants.
fn generator_knobs(text: &str) -> Vec<Range<usize>> {
    let mut start = 0;
    let span = |word: &str| {
        let span = start + word.find('=').map_or(0, |sign| sign + 1)..start + word.len();
        start += word.len() + 1;
        span
    };
    text.split(' ').map(span).collect()
}

/// The fields of one problem, in the order of the panel.
#[derive(Clone, Debug, Default)]
pub struct Fields(Vec<Field>);

impl Fields {
    /// Every value that is set, and the options worth turning though they are not.
    pub fn new(view: &View, settings: &Settings, progress: Option<Progress>) -> Self {
        let mut fields = Vec::new();
        for option in view.all_options().into_iter().filter(|option| option.knob != Knob::Hidden) {
            let values = settings.list(option).iter().enumerate();
            fields.extend(values.map(|(index, text)| Field::new(option, index, true, text)));
            if !settings.has(option) && offered::is_offered(view, settings, option) {
                let field = Field::new(option, 0, false, &offered::value(view, option, progress));
                fields.push(Field { stand_in: offered::stand_in(view, option), ..field });
            }
        }
        // Data that is read has no use for the seed.
        let is_random = !reads_files(view) || settings.has(&options::VAR);
        fields.retain(|field| is_random || field.option.name != options::SEED.name);
        Self(fields)
    }

    fn stops(&self) -> impl Iterator<Item = (&Field, Stop)> {
        self.0.iter().flat_map(|field| {
            let stop = move |knob| (field, Stop { knob, ..Stop::at(field.option, field.index) });
            (0..field.knobs.len().max(1)).map(stop)
        })
    }

    /// The position of `stop`, or of the nearest to it in its option, or else of the first. A
    /// formula that is left out is no place to start.
    fn position(&self, stop: Stop) -> usize {
        let near = self.stops().enumerate().filter(|(_, (_, other))| {
            other.option == stop.option && (other.index, other.knob) <= (stop.index, stop.knob)
        });
        let is_blank = |field: &Field| !field.is_set && field.option.name == options::FORMULA.name;
        let first = usize::from(matches!(&self.0[..], [first, _, ..] if is_blank(first)));
        near.last().map_or(first, |(position, _)| position)
    }

    pub fn selected(&self, stop: Stop) -> Option<(&Field, Stop)> {
        self.stops().nth(self.position(stop))
    }

    /// The stop `step` places on, round the ends.
    pub fn moved(&self, stop: Stop, step: isize) -> Stop {
        let count = self.stops().count().max(1) as isize;
        let position = (self.position(stop) as isize + step).rem_euclid(count);
        self.stops().nth(position as usize).map_or(stop, |(_, stop)| stop)
    }
}

/// The number that the study chose for an option left to it, if its report has one of that name.
fn reported(snapshot: &Snapshot, option: &Opt) -> Option<f64> {
    let report = serde_json::to_value(&snapshot.findings).ok()?;
    let results = report["results"].as_array().into_iter().flatten();
    results.chain([&report]).find_map(|fields| fields[option.name].as_f64())
}

#[cfg(test)]
mod tests;
