//! `auto` solves hard integrals without a warning, and other methods are told what they missed.

use std::f64::consts::{PI, SQRT_2};

use crate::common::reports;
use serde_json::Value;

/// P(Z > z) for a standard normal Z.
fn tail(z: f64) -> f64 {
    libm::erfc(z / SQRT_2) / 2.0
}

fn run(problem: &str, method: &str) -> Value {
    let line = format!("mcview {problem} -m {method} -n 1e5 --seed 1 --json");
    reports(&line)[0]["results"][0].clone()
}

#[track_caller]
fn assert_solved(problem: &str, truth: f64, tolerance: f64) {
    let result = run(problem, "auto");
    let number = |field: &str| result[field].as_f64().unwrap_or(f64::NAN);
    let (distance, error) = ((number("estimate") - truth).abs(), number("std_error"));
    assert_eq!(result["warnings"], Value::Array(Vec::new()), "{problem}");
    assert!(distance <= 5.0 * error + 1e-13 * truth, "{problem}: {result} is not {truth}");
    assert!(error <= tolerance * truth, "{problem}: {result}");
}

#[test]
fn rare_events_are_found_with_all_their_failure_modes() {
    assert_solved("'z > 6' -v 'z ~ normal(0, 1)'", tail(6.0), 0.01);
    assert_solved("'z > 20' -v 'z ~ normal(0, 1)'", tail(20.0), 0.01);
    assert_solved("'sum(z) > 50' -v 'z[100] ~ normal(0, 1)'", tail(5.0), 0.01);
    let either = tail(4.0) + tail(5.0) - tail(4.0) * tail(5.0);
    assert_solved("'x[1] > 4 or x[2] > 5' -v 'x[2] ~ normal(0, 1)'", either, 0.01);
}

/// A sum of d Cauchy variables is Cauchy with scale d, and is large when any one of them is.
#[test]
fn a_heavy_tailed_sum_has_a_failure_mode_for_each_term() {
    for terms in [3, 5, 6, 20] {
        let problem = format!("'sum(x) > 1e6' -v 'x[{terms}] ~ cauchy(0, 1)'");
        assert_solved(&problem, (f64::from(terms) / 1e6).atan() / PI, 0.02);
    }
}

#[test]
fn poles_and_smooth_integrands_get_many_digits() {
    assert_solved("'1/sqrt(1 - x^2)' -v 'x in -1..1'", PI, 1e-5);
    assert_solved("'x^-0.9' -v 'x in 0..1'", 10.0, 1e-3);
    assert_solved("'exp(sum(x))' -v 'x[2] in 0..1'", (1f64.exp() - 1.0).powi(2), 1e-9);
}

#[test]
fn an_inner_pole_s_error_bar_allows_for_what_doubles_cannot_resolve() {
    let truth = 5.0 * ((1f64 / 3.0).powf(0.2) + (2f64 / 3.0).powf(0.2));
    for seed in 1..=10 {
        let line = format!("mcview 'abs(x - 1/3)^-0.8' -v 'x in 0..1' -n 1e5 --seed {seed} --json");
        let result = &reports(&line)[0]["results"][0];
        let [estimate, error] = ["estimate", "std_error"].map(|key| result[key].as_f64().unwrap());
        assert!((estimate - truth).abs() < 4.0 * error && error < 0.01 * truth, "{result}");
    }
}

#[test]
fn a_lattice_is_not_widened_away_from_a_central_peak() {
    let result = run("'exp(-20*sum((x - 0.5)^2))' -v 'x[4] in 0..1'", "lattice");
    let truth = ((PI / 20.0).sqrt() * libm::erf(5f64.sqrt())).powi(4);
    assert!((result["estimate"].as_f64().unwrap() / truth - 1.0).abs() < 1e-3, "{result}");
    assert_eq!(result["warnings"], Value::Array(Vec::new()));
}

#[test]
fn a_second_peak_and_a_spike_are_taken_in() {
    let peaks = "'exp(-100*sum((x - 1/3)^2)) + exp(-100*sum((x - 2/3)^2))' -v 'x[9] in 0..1'";
    let side = PI.sqrt() / 20.0 * (libm::erf(10.0 / 3.0) + libm::erf(20.0 / 3.0));
    assert_solved(peaks, 2.0 * side.powi(9), 0.01);
    assert_solved("'x + pdf(normal(0.3, 1e-9), x)' -v 'x in 0..1'", 1.5, 0.01);
    assert_solved("'x + 1e6*sech(1e6*(x - 0.6))^2' -v 'x in 0..1'", 2.5, 0.01);
}

#[test]
fn mass_that_a_method_missed_is_a_warning() {
    let result = run("'x + pdf(normal(0.3, 1e-9), x)' -v 'x in 0..1'", "sobol");
    assert_eq!(result["warnings"][0]["code"], "unexplored", "{result}");
}

#[test]
fn only_a_divergent_integral_is_said_not_to_exist() {
    let warnings = |formula: &str, method: &str| {
        run(&format!("'{formula}' -v 'x in 0..1'"), method)["warnings"].to_string()
    };
    assert!(warnings("1/x", "auto").contains("exist"));
    assert!(!warnings("x^-0.5", "plain").contains("exist"));
}
