//! Options that are not set: which of them the panel offers, and what it shows for each.

use crate::problem::options::{
    ABS_TOL, Arity, FORMULA, HEADER, Knob, LEVEL, Opt, REL_TOL, RNG, SAMPLES, STEP, STEPS, VAR,
};
use crate::problem::{MAX_SAMPLES, Settings};
use crate::studies::resample::PARTICLES;
use crate::studies::shared::{ALLOCATION, STRATA};
use crate::studies::{Progress, View};
use crate::text::number;

/// Options that are seldom wanted, so that `a` offers them and the panel does not.
static ON_REQUEST: [&Opt; 6] = [&HEADER, &ABS_TOL, &REL_TOL, &LEVEL, &STRATA, &ALLOCATION];
/// Options that mean nothing until variables are declared.
static WITH_VARIABLES: [&Opt; 2] = [&FORMULA, &PARTICLES];
/// Options that are of use on the user's own data.
static WITH_DATA: [&Opt; 2] = [&FORMULA, &ABS_TOL];

/// A view may describe a shared option in its own words, so they are told apart by name.
fn is_among(option: &Opt, all: &[&Opt]) -> bool {
    all.iter().any(|other| other.name == option.name)
}

/// Whether the view takes in the user's own data.
pub fn reads_files(view: &View) -> bool {
    view.operand.is_some_and(|operand| operand.arity == Arity::Many)
}

/// Whether an option that is not set has a field all the same.
pub fn is_offered(view: &View, settings: &Settings, option: &Opt) -> bool {
    let has_variables = settings.has(&VAR);
    let has_data = reads_files(view) && !has_variables;
    let is_withheld = is_among(option, &ON_REQUEST)
        || (!has_variables && is_among(option, &WITH_VARIABLES))
        || (option.name == STEPS.name && !settings.has(&STEP))
        || (has_data && option.name == RNG.name);
    let can_turn = !matches!(option.knob, Knob::Text | Knob::Declaration | Knob::Toggle);
    match view.is_operand(option) {
        true if reads_files(view) => has_data,
        _ if has_data && is_among(option, &WITH_DATA) => true,
        is_operand => !is_withheld && (is_operand || can_turn),
    }
}

/// The value in force: the run's budget if that is what the option sets, or else its default.
pub fn value(view: &View, option: &Opt, progress: Option<Progress>) -> String {
    let is_total =
        std::ptr::eq(option, &SAMPLES) || (reads_files(view) && option.name == SAMPLES.name);
    let is_budget = |run: &Progress| is_total || option.name == run.unit;
    let budget = progress.filter(is_budget).and_then(|run| run.budget);
    budget
        .filter(|&budget| budget < MAX_SAMPLES)
        .map_or(option.default.into(), number::count_literal)
}

/// What happens when the option has no value at all.
pub fn stand_in(view: &View, option: &Opt) -> &'static str {
    match option.knob {
        _ if reads_files(view) && view.is_operand(option) => "stdin",
        _ if reads_files(view) && option.name == SAMPLES.name => "all",
        _ if reads_files(view) => "none",
        _ if option.name == STEPS.name => "one a row",
        Knob::Methods => "all that apply",
        Knob::Text if option.name == FORMULA.name => "the variable",
        Knob::Text => "none",
        _ => "automatic",
    }
}
