//! What the arrows do to each kind of field.

use super::{Field, mentions, reported, steps, without_constants};
use crate::problem::options::{ABS_TOL, Knob, REL_TOL, STEPS, VAR};
use crate::problem::{Settings, declared_name, knobs};
use crate::random::{self, Generator, Lcg};
use crate::studies::{Snapshot, View};
use crate::text::number;

/// Parameters of distributions that are above zero, and those that are whole.
const SCALES: [&str; 6] = ["sd", "rate", "scale", "shape", "df", "alpha"];
const COUNTS: [&str; 4] = ["n", "d", "N", "D"];
/// The label of the number in `x[8]`.
const VECTOR_LENGTH: &str = "length";
/// Where the cycle of generators meets an LCG of the user's own.
const FIRST_LCG: &str = "lcg:81,35,256";

impl Field {
    /// `settings` with one knob turned a step, or `None` if there is no number to start from.
    pub fn turned(
        &self,
        knob: usize,
        step: isize,
        view: &View,
        settings: &Settings,
        snapshot: Option<&Snapshot>,
    ) -> Option<Settings> {
        let direction = step as f64;
        let part = &self.text[self.knobs.get(knob)?.clone()];
        let real = || match part {
            "" => reported(snapshot?, self.option),
            _ => crate::model::constant(part).ok(),
        };
        let count = || number::parse_count(part).or_else(|| real().map(|value| value as u64));
        let text = match self.option.knob {
            Knob::Hidden | Knob::Text => {
                self.with_part(knob, &number::exact(steps::real(real()?, direction)))
            }
            Knob::Real => number::exact(steps::real(real()?, direction)),
            Knob::Positive if [ABS_TOL.name, REL_TOL.name].contains(&self.option.name) => {
                number::exact(steps::coarse(real()?, direction))
            }
            Knob::Positive => number::exact(steps::positive(real()?, direction)),
            // Neither `inf` nor the rows of the data is a number to step from.
            Knob::Count(_)
                if self.option.name == STEPS.name
                    && !real().is_some_and(f64::is_finite)
                    && number::parse_count(part).is_none() =>
            {
                return None;
            }
            Knob::Count(least) => number::count_literal(match count() {
                Some(now @ 1..) => (steps::coarse(now as f64, direction) as u64).max(least),
                now => least.max(u64::from(now.is_some() && step > 0)),
            }),
            Knob::Integer(least) => count()
                .map_or(least, |now| now.saturating_add_signed(step as i64).max(least))
                .to_string(),
            Knob::Choice(choices) => next_of(choices, part, step),
            Knob::Toggle => if self.is_set { "" } else { "true" }.to_owned(),
            Knob::Methods => next_of(&[&[""], view.methods].concat(), part, step),
            Knob::Generator if knob == 0 => {
                match next_of(&[random::NAMES, &["lcg"]].concat(), part, step) {
                    own if own == "lcg" => FIRST_LCG.to_owned(),
                    named => named,
                }
            }
            Knob::Generator => {
                let Generator::Lcg(lcg) = without_constants(&self.text).parse().ok()? else {
                    return None;
                };
                self.with_part(knob, &next_constant(&lcg, knob, step))
            }
            Knob::Declaration => {
                // The user's own spelling is kept, so the numbers are found again in it.
                let mut text = settings.list(self.option).get(self.index)?.clone();
                let literal = knobs::numbers(&text).into_iter().nth(knob)?;
                let next = stepper(&literal, &text, view, settings)(literal.value, direction);
                text.replace_range(literal.span, &number::exact(next));
                text
            }
        };
        Some(self.set(settings, &text))
    }

    fn with_part(&self, knob: usize, part: &str) -> String {
        let mut text = self.text.clone();
        text.replace_range(self.knobs[knob].clone(), part);
        text
    }
}

fn next_of(choices: &[&str], now: &str, step: isize) -> String {
    let next = match choices.iter().position(|choice| *choice == now.trim()) {
        Some(place) => (place as isize + step).rem_euclid(choices.len() as isize) as usize,
        None => 0,
    };
    choices.get(next).copied().unwrap_or(now).to_owned()
}

/// The next value of a, c or m, counted from 1. A modulus that is a power of two stays one.
fn next_constant(lcg: &Lcg, constant: usize, step: isize) -> String {
    match (constant, lcg.modulus()) {
        (1, _) => lcg.multiplier().saturating_add_signed(step as i64).to_string(),
        (2, _) => lcg.increment().saturating_add_signed(step as i64).to_string(),
        (_, now) if now.is_power_of_two() => {
            random::compact(if step > 0 { now * 2 } else { now / 2 })
        }
        (_, now) => random::compact(now.saturating_add_signed(step as i128)),
    }
}

/// How a number steps, going by what it is, or by what its parameter is used as.
fn stepper(
    literal: &knobs::Literal,
    declaration: &str,
    view: &View,
    settings: &Settings,
) -> fn(f64, f64) -> f64 {
    let label = literal.label.as_str();
    let name = declared_name(declaration);
    let texts = view.all_options().into_iter().flat_map(|option| settings.list(option));
    let uses: Vec<String> = texts
        .filter(|text| label == name && mentions(text, name))
        .map(|text| knobs::spelled_out(text).replace(' ', ""))
        .collect();
    let is_used = |before: &str, after: &[&str]| {
        let forms = || after.iter().map(|after| format!("{before}{name}{after}"));
        uses.iter().any(|text| forms().any(|form| text.contains(&form)))
    };
    let is_length = |text: &String| {
        text.replace(' ', "").starts_with(&format!("{}[{name}]", declared_name(text)))
    };
    let is_count = COUNTS.contains(&label)
        || (label == VECTOR_LENGTH && label != name)
        || settings.list(&VAR).iter().any(|text| label == name && is_length(text))
        || ["seq(", "iterate(", "(n="].iter().any(|before| is_used(before, &[")", ",", "-", "+"]));
    let is_scale = |scale: &&str| {
        let is_used_as = |root: &str| is_used(&format!("{scale}={root}"), &[")", ",", "/", "*"]);
        label == *scale || is_used_as("") || is_used_as("sqrt(")
    };
    if is_count && literal.value.fract() == 0.0 {
        steps::whole
    } else if SCALES.iter().any(is_scale) {
        steps::positive
    } else {
        steps::real
    }
}
