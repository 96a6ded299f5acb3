use super::*;
use crate::problem::options::{EXACT, FORMULA, RNG, STEP, VAR};
use crate::studies::VIEWS;

fn problem(formula: &str, declarations: &[&str]) -> Settings {
    let mut settings = Settings::new(VIEWS[0].name);
    settings.set(&FORMULA, formula);
    settings.set_list(&VAR, declarations.iter().map(|text| (*text).to_owned()).collect());
    settings
}

/// The value at `stop` after these turns.
fn turned(mut settings: Settings, stop: Stop, steps: &[isize]) -> String {
    for step in steps {
        let fields = Fields::new(VIEWS[0], &settings, None);
        let (field, _) = fields.selected(stop).unwrap();
        settings = field.turned(stop.knob, *step, VIEWS[0], &settings, None).unwrap();
    }
    let option = VIEWS[0].all_options().into_iter().find(|option| option.name == stop.option);
    settings.list(option.unwrap())[stop.index].clone()
}

#[test]
fn a_step_back_undoes_a_step_forth() {
    for step in [steps::real, steps::positive, steps::whole, steps::coarse] {
        let mut value = 1.0;
        for _ in 0..200 {
            let next = step(value, 1.0);
            assert!(next > value);
            assert_eq!(step(next, -1.0), value);
            value = next;
        }
    }
}

#[test]
fn each_number_steps_as_what_it_is() {
    let first = |knob| Stop { knob, ..Stop::at(&VAR, 0) };
    let turn = |declarations: &[&str], knob, steps: &[isize]| {
        turned(problem("1", declarations), first(knob), steps)
    };
    assert_eq!(turn(&["z ~ normal(0.1, 0.1)"], 0, &[-1, -1]), "z ~ normal(-0.1, 0.1)");
    assert_eq!(turn(&["z ~ normal(0.1, 0.1)"], 1, &[-1, -1]), "z ~ normal(0.1, 0.08)");
    assert_eq!(turn(&["s = 0.1", "z ~ normal(0, s)"], 0, &[-1]), "s = 0.09");
    assert_eq!(turn(&["size = 2", "x[size] in 0..1"], 0, &[1]), "size = 3");
    assert_eq!(turn(&["size = 2"], 0, &[1]), "size = 2.5");
    assert_eq!(turn(&["length = 1"], 0, &[-1]), "length = 0.9");
    assert_eq!(turn(&["x[2] in 0..1"], 0, &[1]), "x[3] in 0..1");
    assert_eq!(turn(&["v = 0.1", "z ~ normal(0, sqrt(v))"], 0, &[-1]), "v = 0.09");
    assert_eq!(turn(&["s = 1e-12", "z ~ normal(0, s)"], 0, &[1, 1, 1]), "s = 1e-11");
}

#[test]
fn an_lcg_is_three_knobs() {
    let mut settings = problem("1", &[]);
    settings.set(&RNG, "lcg:81,35,256");
    let turn = |knob| turned(settings.clone(), Stop { knob, ..Stop::at(&RNG, 0) }, &[1]);
    assert_eq!(
        [0, 1, 2, 3].map(turn),
        ["xoshiro", "lcg:82,35,256", "lcg:81,36,256", "lcg:81,35,512"]
    );
}

#[test]
fn the_exact_answer_lasts_only_while_it_holds() {
    let with = |formula, declarations: &[&str]| {
        let mut settings = problem(formula, declarations);
        settings.set(&EXACT, "a/2");
        settings
    };
    let original = with("a*x^b", &["a = 1", "b = 1", "g = 1", "x in 0..1"]);
    let keeps = |mut edit: Settings| {
        reconcile(&mut original.clone(), &original, &mut edit);
        edit.has(&EXACT)
    };
    assert!(keeps(with("a*x^b", &["a = 2", "b = 1", "g = 2", "x in 0..1"])));
    assert!(!keeps(with("a*x^b", &["a = 1", "b = 2", "g = 1", "x in 0..1"])));
    assert!(!keeps(with("a*x^b", &["a = 1", "b = 1", "g = 1", "x in 0..2"])));
    assert!(!keeps(with("a+x^b", &["a = 1", "b = 1", "g = 1", "x in 0..1"])));

    let mut undone = problem("a*x^b", &["a = 1", "b = 1", "g = 1", "x in 0..1"]);
    reconcile(&mut original.clone(), &problem("a+x^b", &[]), &mut undone);
    assert_eq!(undone, original);
}

#[test]
fn a_step_and_an_observation_have_knobs_but_an_index_has_none() {
    let mut settings =
        problem("x", &["b[2] ~ normal(0, 1)", "observe y ~ normal(b[1] + b[2]*u, 0.1)"]);
    settings.set(&STEP, "x ~ normal(0.9*x, 0.1)");
    let turn = |option, index, knob| {
        let field = Field::new(option, index, true, &settings.list(option)[index]);
        let turned = field.turned(knob, -1, VIEWS[0], &settings, None)?;
        Some(turned.list(option)[index].clone())
    };
    assert_eq!(turn(&VAR, 1, 0).unwrap(), "observe y ~ normal(b[1] + b[2]*u, 0.09)");
    assert_eq!(turn(&VAR, 1, 1), None);
    assert_eq!(turn(&STEP, 0, 0).unwrap(), "x ~ normal(0.8*x, 0.1)");
    assert_eq!(turn(&STEP, 0, 1).unwrap(), "x ~ normal(0.9*x, 0.09)");
}
