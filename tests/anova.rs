//! `mcview anova`, as a user runs it.

use crate::common::{Outcome, reports, shell};
use serde_json::Value;

/// Arguments are separated by `|`.
fn line(arguments: &str) -> String {
    format!("mcview anova --seed 1 '{}'", arguments.replace('|', "' '"))
}

fn run(arguments: &str) -> Outcome {
    shell(&line(arguments))
}

fn result(arguments: &str) -> Value {
    let report: Value = reports(&line(&format!("{arguments}|--json"))).remove(0);
    report["results"][0].clone()
}

#[test]
fn shares_are_listed_by_name_and_meet_a_tolerance() {
    // a·b has variance 7/144: 3/144 from each input alone, and 1/144 from the pair.
    let result = result("a*b|-v|a in 0..1|-v|b in 0..1|--abs-tol|0.01");
    let shares = [("first", "a", 3.0), ("total", "b", 4.0), ("pairs", "a,b", 1.0)];
    for (kind, name, sevenths) in shares {
        assert!((result[kind][name].as_f64().unwrap() - sevenths / 7.0).abs() < 0.015, "{result}");
        assert!(result[format!("{kind}_std_error")][name].as_f64().unwrap() < 0.005);
    }
    assert!(result["samples"].as_u64().unwrap() < 200_000);
}

#[test]
fn the_report_leads_with_the_greatest_input_on_any_thread_count() {
    let printed = |threads| run(&format!("-e|borehole|-n|4e4|--threads|{threads}")).out;
    let report = printed(1);
    assert!(report.lines().nth(4).unwrap().starts_with("rw "), "{report}");
    assert_eq!(report, printed(3));
}

#[test]
fn a_constant_has_no_shares() {
    let result = result("3|-v|x in 0..2");
    assert!(result["estimate"] == 3.0 && result["integral"] == 6.0 && result["variance"] == 0.0);
    assert!(result["first"]["x"].is_null() && result["warnings"][0].is_null());
}

#[test]
fn what_cannot_be_decomposed_is_refused() {
    let cases = [
        ("a + b|-v|a in 0..1|-v|b in 0..a", 2, "b is dependent"),
        ("sum(x)|-v|x ~ mvnormal([0, 0], [[1, 0.5], [0.5, 1]])", 2, "x[2] is dependent"),
        ("a|-v|a in 0..1|--density|a", 2, "density"),
        ("exp(-a)|-v|a in 0..inf", 2, "infinite range"),
        ("a|-v|a in 0..1|-n|10", 2, "at least"),
        ("log(a)|-v|a in -1..1", 1, "not a number"),
    ];
    for (arguments, code, reason) in cases {
        let output = run(arguments);
        let message = output.err;
        assert!(output.code == Some(code) && message.contains(reason), "{message}");
    }
}
