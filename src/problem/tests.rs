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
