//! Which parameter to sweep, and over which values.

use crate::error::{Error, Result};
use crate::model::constant;
use crate::problem::options::{Knob, Opt};
use crate::problem::parameter::{self, Parameter};
use crate::problem::{Problem, Settings, knobs};
use crate::studies::{View, ViewKey};
use crate::text::number::short;

pub static SWEEP: Opt = Opt::new(
    "sweep",
    "RANGE",
    "Draw the answer against one parameter: 'k=0.5..3', 'x.sd=1..5', or just 'k'",
);

pub const KEY: ViewKey = ViewKey {
    keys: "w",
    label: "sweep",
    help: "draw the answer against the selected number; again to stop",
};

/// The gaps between the values: enough for a curve to look smooth, at 21 runs' cost.
const GAPS: u32 = 20;
/// There may be as few as this, for the sake of round values.
const FEWEST_GAPS: u32 = 15;
/// Digits beyond these are the rounding of the arithmetic.
const EXACT_DIGITS: usize = 14;
/// Without a range, a parameter is swept by this factor either way, and so keeps its sign.
const USUAL_FACTOR: f64 = 2.0;
/// The digits of the ends of such a range.
const USUAL_DIGITS: usize = 3;

pub struct Request {
    pub parameter: Parameter,
    pub values: Vec<f64>,
    pub is_geometric: bool,
}

impl Request {
    pub fn new(view: &View, text: &str, settings: &Settings) -> Result<Self> {
        let mut all = parameters(view, settings);
        // A definition in terms of others has no value of its own, but a range can replace it.
        all.extend(Parameter::named(settings, |_, text| {
            constant(text).is_err().then_some(f64::NAN)
        }));
        let (parameter, ends) = Parameter::read_range(&all, text, constant)?;
        let ends = ends.or(usual_ends(parameter.value)).ok_or_else(|| {
            Error::input(format!("`{}` needs a range", parameter.name))
                .with_hint(format!("For example: --sweep '{}=0.1..2'.", parameter.name))
        })?;
        let is_geometric = parameter::is_geometric(ends);
        let even = even_values(ends).filter(|_| !is_geometric);
        let mut values = even.unwrap_or_else(|| parameter::grid(ends, GAPS, is_geometric));
        if is_count(parameter, settings) {
            values.iter_mut().for_each(|value| *value = value.round());
            values.dedup();
        }
        Ok(Self { parameter: parameter.clone(), values, is_geometric })
    }
}

/// Values from one end to the other in equal steps of one or two digits, if there are such.
fn even_values([low, high]: [f64; 2]) -> Option<Vec<f64>> {
    let rounded = |value: f64, digits: usize| short(value, digits).parse().unwrap_or(value);
    let step = |gaps: u32| (high - low) / f64::from(gaps);
    let is_round = |gaps: &u32| rounded(step(*gaps), 2) == rounded(step(*gaps), EXACT_DIGITS);
    let gaps = (FEWEST_GAPS..=GAPS).rev().find(is_round)?;
    let value = |index: u32| match low + f64::from(index) * step(gaps) {
        near_zero if near_zero.abs() < step(gaps) * 1e-9 => 0.0,
        value => rounded(value, EXACT_DIGITS),
    };
    Some([low].into_iter().chain((1..gaps).map(value)).chain([high]).collect())
}

/// The named parameters, then every other number written in a declaration.
fn parameters(view: &View, settings: &Settings) -> Vec<Parameter> {
    let mut all =
        Parameter::named(settings, |_, text| constant(text).ok().filter(|value| value.is_finite()));
    for option in view.options.iter().filter(|option| option.knob == Knob::Declaration) {
        Parameter::add_literals(&mut all, settings, option, |_| true);
    }
    all
}

fn usual_ends(value: f64) -> Option<[f64; 2]> {
    let [a, b] = match value {
        0.0 => [-1.0, 1.0],
        _ => [value / USUAL_FACTOR, value * USUAL_FACTOR],
    }
    .map(|end| short(end, USUAL_DIGITS).parse().unwrap_or(end));
    (a - b).is_normal().then_some([a.min(b), a.max(b)])
}

/// Whether the problem takes only whole numbers for the parameter, as for a vector's length.
fn is_count(parameter: &Parameter, settings: &Settings) -> bool {
    let is_valid =
        |step: f64| Problem::new(&parameter.set(settings, parameter.value + step)).is_ok();
    parameter.value.fract() == 0.0
        && !is_valid(0.5)
        && !is_valid(-0.5)
        && (is_valid(1.0) || is_valid(-1.0))
}

/// The parameter that `settings` sweep, as a position in `all`.
fn swept(all: &[Parameter], settings: &Settings) -> Option<usize> {
    let name = settings.text(&SWEEP)?.split('=').next()?.trim();
    let found = Parameter::find(all, name).ok()?;
    all.iter().position(|each| std::ptr::eq(each, found))
}

/// `settings` with a sweep of `parameter`, or with none. The range is written out, so that it
/// holds still while the parameter is turned.
fn sweeping(settings: &Settings, parameter: Option<&Parameter>) -> Settings {
    let range = parameter.and_then(|parameter| {
        let [low, high] = usual_ends(parameter.value)?.map(|end| short(end, USUAL_DIGITS));
        Some(format!("{}={low}..{high}", parameter.name))
    });
    let mut changed = settings.clone();
    changed.set_list(&SWEEP, Vec::from_iter(range));
    changed
}

/// `settings` with the sweep moved on to the next named parameter, or off after the last. If there
/// are none, it goes through the numbers in the declarations.
pub fn next(view: &View, settings: &Settings) -> Settings {
    let all = parameters(view, settings);
    let named = all.iter().filter(|each| !each.name.contains('.')).count();
    let offered = if named == 0 { &all[..] } else { &all[..named] };
    sweeping(settings, offered.get(swept(&all, settings).map_or(0, |now| now + 1)))
}

/// `settings` with a sweep of number `knob` in value `index` of `option`, or with none if that
/// number is being swept. `None` if it is no parameter.
pub fn of_knob(
    view: &View,
    settings: &Settings,
    (option, index, knob): (&Opt, usize, usize),
) -> Option<Settings> {
    let all = parameters(view, settings);
    let offset = knobs::numbers(settings.list(option).get(index)?).get(knob)?.span.start;
    let place = all.iter().position(|each| each.is_at(option, index, offset))?;
    Some(sweeping(settings, all.get(place).filter(|_| swept(&all, settings) != Some(place))))
}
