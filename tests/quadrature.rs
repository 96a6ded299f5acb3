//! `mcview quadrature`, as a user runs it.

use crate::common::{Outcome, reports, shell};
use serde_json::Value;

/// Arguments are separated by `|`.
fn line(arguments: &str) -> String {
    format!("mcview quadrature --seed 1 '{}'", arguments.replace('|', "' '"))
}

fn run(arguments: &str) -> Outcome {
    shell(&line(arguments))
}

fn report(arguments: &str) -> Value {
    reports(&line(&format!("{arguments}|-n|4000|--json"))).remove(0)
}

fn results(arguments: &str) -> Vec<Value> {
    report(arguments)["results"].as_array().unwrap().clone()
}

fn is_near(value: &Value, truth: f64, tolerance: f64) -> bool {
    (value.as_f64().unwrap() - truth).abs() <= tolerance
}

#[test]
fn a_fixed_rule_has_its_error_measured_by_finer_ones() {
    let result = &results("exp(x)|-v|x in 0..1|-m|gauss|--nodes|2")[0];
    let two_nodes = 0.5_f64.exp() * (0.5 / 3_f64.sqrt()).cosh();
    assert!(is_near(&result["estimate"], two_nodes, 1e-14) && result["samples"] == 2);
    assert!(is_near(&result["error"], 1_f64.exp_m1() - two_nodes, 1e-12));
}

#[test]
fn reweighted_nodes_miss_a_constant_until_they_are_normalised() {
    let result = &results("1|-v|z ~ normal(0.5, 1)|-m|hermite-reweighted|--nodes|2")[0];
    assert!(is_near(&result["estimate"], (-0.125_f64).exp() * 0.5_f64.cosh(), 1e-14));
    assert!(is_near(&result["normalized_estimate"], 1.0, 1e-14));
}

#[test]
fn a_density_gives_a_mean_and_a_normaliser() {
    let result = &results("x|-v|x in 0..inf|--log-density|3*log(x) - x - 2000|-m|gauss")[0];
    assert!(is_near(&result["estimate"], 4.0, 1e-10));
    assert!(is_near(&result["log_normalizer"], 6_f64.ln() - 2000.0, 1e-9));
}

#[test]
fn no_rule_is_trusted_where_grids_alias() {
    // The second is 1 at every node of these composite rules, so their ladders look settled.
    let aliased = "cos(2*pi*3*2^14*x)|-v|x in 0..1|-m|midpoint,trapezoid,simpson";
    for result in results("-e|tent-map").into_iter().chain(results(aliased)) {
        assert_eq!(result["warnings"][0]["code"], "not-converged", "{result}");
    }
}

#[test]
fn a_healthy_problem_passes_strict_on_any_thread_count() {
    let printed =
        |threads| run(&format!("-e|curse-of-dimensionality|-n|4e4|--strict|--threads|{threads}"));
    let one = printed(1);
    let three = printed(3);
    assert!(one.code == Some(0));
    assert_eq!(one.out, three.out);
}

#[test]
fn a_tolerance_stops_the_ladder() {
    let result = &results("exp(x)|-v|x in 0..1|-m|simpson|--abs-tol|1e-6")[0];
    assert!(is_near(&result["estimate"], 1_f64.exp_m1(), 1e-6));
    assert!(result["evaluations"].as_u64().unwrap() < 200);
}

#[test]
fn all_leaves_out_what_cannot_apply() {
    let report = report("1/sqrt(x)|-v|x in 0..1");
    let skipped = report["skipped"].as_array().unwrap().iter().map(|each| &each["method"]);
    assert!(skipped.eq(["trapezoid", "simpson", "hermite-reweighted", "laplace"]));
}

#[test]
fn a_named_method_that_cannot_apply_is_an_error() {
    let cases = [
        ("sum(x)|-v|x[50] in 0..1|-m|gauss|--nodes|10", 2, "1.0e50 points"),
        ("z|-v|z ~ normal(0, 1)|-m|gauss|--nodes|300", 2, "256 Hermite nodes"),
        ("1/x|-v|x in 0..1|-m|simpson", 1, "nodes on the ends"),
        ("exp(x)|-v|x in 0..1|-m|laplace", 2, "no interior maximum"),
        ("k|-v|k ~ poisson(3)|-m|laplace", 2, "discrete"),
        ("exp(-x^2)|-v|x in -inf..inf|-m|laplace|--shift|1", 2, "finite"),
    ];
    for (arguments, code, reason) in cases {
        let output = run(arguments);
        let message = output.err;
        assert!(output.code == Some(code) && message.contains(reason), "{message}");
    }
}
