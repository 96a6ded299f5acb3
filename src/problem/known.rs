//! Values that the user vouched for, such as `--exact`, hold only for the problem they came with.

use super::options::{CONTROL, CONTROL_MEAN, DENSITY, EXACT, FORMULA, LOG_DENSITY, Opt, VAR};
use super::{Settings, declared_name, knobs};

/// Each known value, and the formula that it is the answer for.
static KNOWN: [(&Opt, &Opt); 2] = [(&EXACT, &FORMULA), (&CONTROL_MEAN, &CONTROL)];

/// Whether `name` is a whole word of `text`.
pub fn mentions(text: &str, name: &str) -> bool {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == name)
}

fn normal_form(settings: &Settings, option: &Opt) -> Vec<String> {
    settings.list(option).iter().map(|text| knobs::spelled_out(text).replace(' ', "")).collect()
}

/// Whether the two ask for the same integral, in the same words.
pub fn is_same_problem(one: &Settings, other: &Settings) -> bool {
    [&FORMULA, &VAR, &DENSITY, &LOG_DENSITY]
        .iter()
        .all(|o| normal_form(one, o) == normal_form(other, o))
}

/// Whether `origin`'s value for `known` is still the answer for `subject` in `settings`.
fn still_holds(known: &Opt, subject: &Opt, origin: &Settings, settings: &Settings) -> bool {
    let formulas = [subject, &DENSITY, &LOG_DENSITY];
    let declarations =
        |s: &Settings| s.list(&VAR).iter().cloned().zip(normal_form(s, &VAR)).collect::<Vec<_>>();
    let before = declarations(origin);
    let after = declarations(settings);
    let is_in =
        |list: &[(String, String)], form: &String| list.iter().any(|other| other.1 == *form);
    let mut changed = before
        .iter()
        .chain(&after)
        .filter(|(_, form)| !(is_in(&before, form) && is_in(&after, form)));
    let is_harmless = |(text, _): &(String, String)| {
        let name = declared_name(text);
        let is_in_option =
            |option: &&Opt| origin.list(option).iter().any(|text| mentions(text, name));
        let is_used = formulas.iter().any(is_in_option)
            || after.iter().any(|(other, _)| declared_name(other) != name && mentions(other, name));
        let is_definition = text.trim_start()[name.len()..].trim_start().starts_with('=');
        let is_declared = after.iter().any(|(other, _)| declared_name(other) == name);
        is_definition && if is_in_option(&known) { is_declared } else { !is_used }
    };
    formulas.iter().all(|o| normal_form(origin, o) == normal_form(settings, o))
        && changed.all(is_harmless)
}

/// Whether `origin`'s exact value is still the answer for `settings`.
pub fn is_still_exact(origin: &Settings, settings: &Settings) -> bool {
    still_holds(&EXACT, &FORMULA, origin, settings)
}

/// Takes from `settings`, an edit of `current`, the known values that no longer hold, and gives
/// back those that hold again. `origin` is the problem as it was when they were given, and is
/// brought up to date if the edit gives them anew.
pub fn reconcile(origin: &mut Settings, current: &Settings, settings: &mut Settings) {
    let given = [&EXACT, &CONTROL, &CONTROL_MEAN];
    if given.iter().any(|option| current.list(option) != settings.list(option)) {
        return origin.clone_from(settings);
    }
    for (known, subject) in KNOWN.into_iter().filter(|(known, _)| origin.has(known)) {
        // A control is of no use without its mean, so the two come and go together.
        let together = if subject.name == CONTROL.name { &[known, subject][..] } else { &[known] };
        together.iter().for_each(|option| settings.set_list(option, origin.list(option).to_vec()));
        if !still_holds(known, subject, origin, settings) {
            together.iter().for_each(|option| settings.unset(option));
        }
    }
    let is_same =
        [&FORMULA, &DENSITY, &LOG_DENSITY].iter().all(|o| origin.list(o) == settings.list(o));
    (settings.title, settings.about) =
        if is_same { (origin.title.clone(), origin.about.clone()) } else { Default::default() };
}
