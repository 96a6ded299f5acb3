//! The sample view, through the binary.

use std::f64::consts::{LN_2, PI, SQRT_2};

use crate::common::{Outcome, reports, shell};
use serde_json::Value;

fn run(arguments: &str) -> Outcome {
    shell(&format!("mcview sample --seed 1 {arguments}"))
}

fn results(arguments: &str) -> Vec<Value> {
    let budget = if arguments.contains(" -n ") { "" } else { "-n 4e4" };
    let report = &reports(&format!("mcview sample --seed 1 {arguments} {budget} --json"))[0];
    report["results"].as_array().unwrap().clone()
}

fn first(arguments: &str) -> Value {
    results(arguments).remove(0)
}

fn codes(result: &Value) -> Vec<&str> {
    result["warnings"]
        .as_array()
        .unwrap()
        .iter()
        .map(|warning| warning["code"].as_str().unwrap())
        .collect()
}

#[track_caller]
fn assert_near(found: &Value, truth: f64, slack: f64) {
    assert!((found.as_f64().unwrap() - truth).abs() <= slack, "{found} is not {truth}");
}

#[test]
fn every_method_that_applies_has_the_right_moments_and_no_warning() {
    let cases = [
        ("-v 'z ~ normal(3, 2)'", 3.0, 2.0, "inversion box-muller ars direct"),
        ("-v 'x ~ gamma(0.5, 2)'", 0.25, 0.125_f64.sqrt(), "inversion direct"),
        ("-v 'k ~ poisson(4)'", 4.0, 2.0, "inversion knuth-yao direct"),
        ("-v 'k ~ poisson(4)' --density k", 5.0, 2.0, "inversion rejection knuth-yao direct"),
        ("-v 'x in -1..1' --density 'sqrt(1 - x^2)'", 0.0, 0.5, "inversion rejection ars direct"),
        (
            "-v 'x in 0..inf' --log-density '2*log(x) - x - 5000'",
            3.0,
            3f64.sqrt(),
            "inversion rejection ars direct",
        ),
        (
            "-v 'x in 0..1' --density '1/sqrt(x)'",
            1.0 / 3.0,
            (4f64 / 45.0).sqrt(),
            "inversion direct",
        ),
        (
            "-v 'z ~ normal(0, 1)' --region 'z > 40'",
            40.024_968_8,
            0.024_953,
            "inversion ars direct",
        ),
        (
            "-v 'x ~ mixture([1, 1], normal(-3, 1), normal(3, 1))'",
            0.0,
            10f64.sqrt(),
            "inversion direct",
        ),
        ("'z^2' -v 'z ~ normal(0, 1)'", 1.0, SQRT_2, "inversion box-muller ars direct"),
        ("'-log(u)/3' -v 'u in 0..1'", 1.0 / 3.0, 1.0 / 3.0, "inversion ars direct"),
    ];
    for (problem, mean, sd, methods) in cases {
        let results = results(&format!("{problem} -m all"));
        let names: Vec<&str> =
            results.iter().map(|result| result["method"].as_str().unwrap()).collect();
        assert_eq!(names.join(" "), methods, "{problem}");
        for result in &results {
            assert_near(&result["mean"], mean, 0.02 * sd);
            assert_near(&result["sd"], sd, 0.04 * sd);
            assert!(
                result["ks_p"].as_f64().unwrap() > 1e-4 && codes(result).is_empty(),
                "{problem}: {result}"
            );
        }
    }
}

#[test]
fn quantiles_are_those_of_the_distribution() {
    let quantiles = &first("-v 'x ~ exponential(2)'")["quantiles"];
    assert_near(&quantiles["0.05"], -0.95_f64.ln() / 2.0, 0.002);
    assert_near(&quantiles["0.5"], LN_2 / 2.0, 0.007);
    assert_near(&quantiles["0.95"], 20f64.ln() / 2.0, 0.03);
}

#[test]
fn several_quantities_have_means_and_a_covariance() {
    for result in results("-v 'x ~ mvnormal([1, -1], [[2, 1.2], [1.2, 1]])' -m all") {
        assert_near(&result["means"][1], -1.0, 0.015);
        assert_near(&result["covariance"][0][0], 2.0, 0.04);
        assert_near(&result["covariance"][0][1], 1.2, 0.03);
    }
    // A range that varies means the uniform distribution on the triangle.
    let triangle = first("-v 'x in 0..1' -v 'y in 0..x'");
    assert_near(&triangle["means"][0], 2.0 / 3.0, 0.004);
    assert_near(&triangle["covariance"][1][0], 1.0 / 36.0, 0.001);
}

#[test]
fn rejection_finds_its_envelope_and_accepts_as_theory_says() {
    let result = first("-v 'x in -inf..inf' --density '1/(1 + x^4)' -q 'x ~ cauchy(0, 1)'");
    assert_near(&result["envelope"], PI * (1.0 + SQRT_2) / 2.0 * 1.001, 1e-4);
    assert_near(&result["expected_acceptance"], (2.0 - SQRT_2) / 1.001, 1e-5);
    assert_near(&result["acceptance"], 2.0 - SQRT_2, 0.006);
    let ball = first("-v 'x[3] in -1..1' --region 'norm(x) < 1'");
    assert_near(&ball["envelope"], 8.0, 1e-12);
    assert_near(&ball["acceptance"], PI / 6.0, 0.005);
}

#[test]
fn knuth_yao_counts_its_flips() {
    let result = first("-v 'k ~ categorical([4, 2, 1, 1])' -m knuth-yao");
    assert_near(&result["bits_per_draw"], 1.75, 0.012);
    assert_near(&result["entropy"], 1.75, 1e-12);
}

#[test]
fn wrong_draws_come_with_their_warning_and_fail_the_test_of_fit() {
    for (problem, code) in [
        ("-v 'x in -1..1' --density 'sqrt(1 - x^2)' --envelope 1.5", "envelope"),
        ("-v 'z ~ normal(0, 1)' -q 'z ~ uniform(-2, 2)'", "support"),
        ("-v 'x in -9..9' --density 'exp(-(x + 3)^2) + exp(-(x - 3)^2)' -m ars", "not-log-concave"),
        ("-v 'x in 0..1' --rng lcg:5,3,16", "period"),
        ("-v 'x in 0..1' --rng lcg:1,1,2^32", "failed-test"),
    ] {
        let result = first(problem);
        assert_eq!(codes(&result), [code], "{problem}");
        assert!(result["ks_p"].as_f64().unwrap() < 1e-6, "{problem}");
    }
    assert_eq!(codes(&first("-v 'x[2] in 0..1' -q 'x ~ uniform(0, 0.9)'")), ["support"]);
}

#[test]
fn hopeless_problems_end_with_the_reason() {
    for (problem, code, words) in [
        ("-v 'x in 0..1' --region 'x > 2'", 1, "region is empty"),
        ("-v 'x in 0..1' --region 'x > 2' -m inversion", 1, "in the region"),
        ("-v 'x ~ cauchy(0, 1)' -q 'x ~ normal(0, 1)'", 1, "heavier tails"),
        ("-v 'x in -1..1' --density x", 1, "negative"),
        ("-v 'x[2] in -1..1' --density 'x[1]'", 1, "negative"),
        ("-v 'x in 0..1' --density 1/x", 1, "not integrable"),
        ("'log(z)' -v 'z ~ normal(0, 1)'", 1, "at z = -"),
        ("-v 'x in 0..inf'", 2, "infinite range"),
        ("-v 'x in 0..1' -m box-muller", 2, "only normals"),
        ("-v 'x in 0..1' -m all --out -", 2, "one method"),
        ("-v 'k = 1'", 2, "no variable"),
    ] {
        let outcome = run(problem);
        assert!(
            outcome.code == Some(code) && outcome.err.contains(words),
            "{problem}: {}",
            outcome.err
        );
    }
}

#[test]
fn threads_do_not_change_the_digits() {
    let on = |threads: u32| {
        let mut results = results(&format!(
            "-v 'x in 0..3' --density 'x*exp(-x)' -m all -n 70001 --threads {threads}"
        ));
        results.iter_mut().for_each(|result| result["seconds"] = Value::Null);
        results
    };
    assert_eq!(on(1), on(3));
}

#[test]
fn out_holds_the_draws_that_were_reported() {
    let problem = "'x + 1' -v 'x in 0..1' --density x -m rejection -n 9000";
    let csv = run(&format!("{problem} --out -")).out;
    let (header, rows) = csv.split_once('\n').unwrap();
    let values: Vec<f64> =
        rows.lines().map(|row| row.split_once(',').unwrap().1.parse().unwrap()).collect();
    assert_eq!((header, values.len()), ("x,x + 1", 9000));
    assert_near(&first(problem)["mean"], values.iter().sum::<f64>() / 9000.0, 1e-12);
}
