//! Known values, such as `--exact`, hold only for the problem that they were given with.

use super::options::{
    CONTROL, CONTROL_MEAN, DATA, DENSITY, EXACT, FORMULA, HEADER, LOG_DENSITY, Opt, STEP, STEPS,
    VAR,
};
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
    [&FORMULA, &VAR, &DENSITY, &LOG_DENSITY, &DATA, &HEADER, &STEP, &STEPS]
        .iter()
        .all(|o| normal_form(one, o) == normal_form(other, o))
}

/// The declarations that only one of the two settings has.
fn changed_declarations<'a>(one: &'a Settings, other: &'a Settings) -> Vec<&'a str> {
    let mut changed = Vec::new();
    for (settings, counterpart) in [(one, other), (other, one)] {
        let counterparts = normal_form(counterpart, &VAR);
        for (text, form) in settings.list(&VAR).iter().zip(normal_form(settings, &VAR)) {
            if !counterparts.contains(&form) {
                changed.push(text.as_str());
            }
        }
    }
    changed
}

/// Whether `origin`'s value for `known` is still the answer for `subject` in `settings`.
fn still_holds(known: &Opt, subject: &Opt, origin: &Settings, settings: &Settings) -> bool {
    let formulas = [subject, &DENSITY, &LOG_DENSITY, &DATA, &HEADER, &STEP, &STEPS];
    if formulas.iter().any(|option| normal_form(origin, option) != normal_form(settings, option)) {
        return false;
    }
    let declarations = settings.list(&VAR);
    // A change is harmless if it is to a parameter that the known value is written in terms of,
    // or to one that nothing uses.
    let is_harmless = |declaration: &str| {
        let name = declared_name(declaration);
        let is_parameter = declaration.trim_start()[name.len()..].trim_start().starts_with('=');
        if !is_parameter {
            return false;
        }
        let is_in = |option: &Opt| origin.list(option).iter().any(|text| mentions(text, name));
        if is_in(known) {
            return declarations.iter().any(|other| declared_name(other) == name);
        }
        let is_in_declaration =
            declarations.iter().any(|other| declared_name(other) != name && mentions(other, name));
        !is_in_declaration && !formulas.into_iter().any(is_in)
    };
    changed_declarations(origin, settings).into_iter().all(is_harmless)
}

/// Whether `origin`'s exact value is still the answer for `settings`.
pub fn is_still_exact(origin: &Settings, settings: &Settings) -> bool {
    still_holds(&EXACT, &FORMULA, origin, settings)
}

/// Removes from `settings`, an edit of `current`, the known values that no longer hold, and
/// restores those that hold again. `origin` is the problem as it was when they were given. It is
/// updated if the edit changes the known values themselves.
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
    if is_same {
        settings.title.clone_from(&origin.title);
        settings.about.clone_from(&origin.about);
    } else {
        settings.title.clear();
        settings.about.clear();
    }
}
