use super::options::VAR;
use super::options::{FORMULA, SAMPLES, STRICT};
use super::*;
use crate::math::MIN_UNIFORM;
use crate::model::Machine;

fn settings(formula: &str, declarations: &[&str]) -> Settings {
    let mut settings = Settings::new("integrate");
    settings.set(&FORMULA, formula);
    settings.set_list(&VAR, declarations.iter().map(|text| text.to_string()).collect());
    settings
}

fn refusal(declarations: &[&str]) -> String {
    Problem::new(&settings("1", declarations)).err().unwrap().to_string()
}

#[test]
fn wrong_declarations_name_their_cause() {
    assert!(refusal(&["y in 0..x", "x in 0..1"]).contains("before it is declared"));
    assert!(refusal(&["x in 0..1", "x in 0..2"]).contains("twice"));
    assert!(refusal(&["x[6000] in 0..1", "y[4001] in 0..1"]).contains("10,000"));
    assert!(refusal(&["x[2] ~ normal([1, 2, 3], 1)"]).contains("3 elements"));
    assert!(refusal(&["x ~ mvnormal([0, 0], [[1, 2], [2, 1]])"]).contains("positive definite"));
    assert!(refusal(&["x[10000] ~ categorical(seq(100000))"]).contains("operations"));
    assert!(refusal(&["x 0..1"]).contains("`in`, `~` or `=`"));
}

#[test]
fn no_draw_lands_on_an_end() {
    let extremes = [MIN_UNIFORM, 1.0 - MIN_UNIFORM];
    for (low, high) in
        [(1.0, 2.0), (-1e12, -1e12 + 1.0), (3.0, f64::INFINITY), (f64::NEG_INFINITY, -3.0)]
    {
        let model = Problem::new(&settings("x", &[&format!("x in {low}..{high}")])).unwrap().target;
        for u in extremes {
            let x = model.compile(&[model.axes[0].node]).at(&mut Machine::default(), &[u])[0];
            assert!(low < x && x < high, "{x} in {low}..{high}");
        }
    }
}

#[test]
fn an_override_replaces_a_declaration_in_place() {
    let mut settings = settings("x^k", &["k = 2", "x in 0..k"]);
    settings.overlay(&VAR, vec!["k=3".into(), "y in 0..x".into()]);
    assert_eq!(settings.list(&VAR), ["k=3", "x in 0..k", "y in 0..x"]);
}

fn overlaid(option: &options::Opt, old: &[&str], new: &[&str]) -> Vec<String> {
    let mut settings = Settings::default();
    for list in [old, new] {
        settings.overlay(option, list.iter().map(|text| text.to_string()).collect());
    }
    settings.list(option).to_vec()
}

#[test]
fn an_observation_replaces_only_that_of_the_same_value() {
    let old = ["m in 0..1", "observe y ~ normal(m, 1)", "observe log(z) ~ normal(m, 1)"];
    let new = ["observe log( z ) ~ cauchy(m, 1)", "observe w ~ normal(m, 2)", "observe = 1"];
    assert_eq!(overlaid(&VAR, &old, &new), [new[2], old[0], old[1], new[0], new[1]]);
}

#[test]
fn a_new_declaration_goes_ahead_of_the_override_that_needs_it() {
    let old = ["b ~ normal(0, 1)", "c = 2*b"];
    let new = ["r in 1..2", "d = c + 1", "s ~ exponential(r)", "b ~ normal(0, s)"];
    assert_eq!(overlaid(&VAR, &old, &new), [new[0], new[2], new[3], old[1], new[1]]);
}

#[test]
fn steps_of_one_name_are_replaced_in_turn() {
    let old = ["z ~ normal(0, 1)", "x = x + z", "x = max(x, 0)"];
    let new = ["x = x - z", "x = min(x, 0)", "x = 2*x", "n = 0"];
    assert_eq!(overlaid(&options::STEP, &old, &new[..1]), [old[0], new[0], old[2]]);
    assert_eq!(overlaid(&options::STEP, &old, &new), [&old[..1], &new].concat());
}

#[test]
fn data_is_found_from_wherever_a_problem_is_saved() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("problem.toml");
    let mut saved = Settings::default();
    let given = ["Cargo.toml", "example:a.csv", "-", "/data/a.csv"];
    saved.set_list(&options::DATA, given.map(str::to_owned).into());
    paths::before_saving(&mut saved, &file);
    assert!(saved.list(&options::DATA)[0].starts_with(".."));
    paths::after_reading(&mut saved, &[&options::DATA], &file);
    let [moved, others @ ..] = saved.list(&options::DATA) else { panic!() };
    assert_eq!(std::fs::canonicalize(moved).unwrap(), std::fs::canonicalize(given[0]).unwrap());
    assert_eq!(others, &given[1..]);
}

#[test]
fn a_problem_file_may_have_old_line_ends_and_no_break_spaces() {
    let saved = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&saved, "formula\u{a0}=\u{a0}'x'\rvar = [\r\u{a0}'x in 0..1']\r").unwrap();
    let text = file::read_text(saved.path()).unwrap();
    let read = file::ProblemFile::parse(&text).unwrap().settings("integrate", &[&FORMULA, &VAR]);
    assert_eq!(read.unwrap(), settings("x", &["x in 0..1"]));
}

#[test]
fn a_saved_problem_reads_back_whole() {
    let options = [&FORMULA, &VAR, &SAMPLES, &STRICT];
    let mut saved = settings("θ² # \"'\\", &["k = 2", "θ in 0..k"]);
    saved.set(&SAMPLES, "1e6");
    saved.set(&STRICT, "true");
    saved.about = "Two\nlines.".into();
    let text = file::to_toml(&saved, &options);
    assert_eq!(
        file::ProblemFile::parse(&text).unwrap().settings("integrate", &options).unwrap(),
        saved
    );
}

#[test]
fn knobs_are_named_after_their_parameters() {
    let text = "x[3] ~ truncated(normal(-1.5, (2*s)), 0, inf)";
    let found: Vec<_> = knobs::numbers(text).into_iter().map(|n| (n.label, n.value)).collect();
    let expected = [("length", 3.0), ("mu", -1.5), ("", 2.0), ("a", 0.0)];
    assert_eq!(found, expected.map(|(label, value)| (label.to_owned(), value)));
    assert_eq!(knobs::spelled_out(text), "x[3] ~ truncated(normal(mu=-1.5, sd=(2*s)), a=0, b=inf)");
}
