//! `mcview resample`, as a user runs it.

use crate::common::{Outcome, reports, shell};
use serde_json::{Value, json};

const NORMAL: &str = "-v 'x ~ normal(0, 1)'";

fn run_on(input: &str, arguments: &str) -> Outcome {
    shell(&format!("printf '{input}' | mcview resample --seed 1 {arguments}"))
}

fn report(arguments: &str) -> Value {
    reports(&format!("mcview resample --seed 1 --json {arguments}")).remove(0)
}

fn draws(input: &str, arguments: &str) -> String {
    run_on(input, &format!("{arguments} --out -")).out
}

fn warnings(arguments: &str) -> Vec<String> {
    let report = report(&format!("{arguments} -m multinomial --repeats 1"));
    let all = report["results"][0]["warnings"].as_array().unwrap().iter();
    all.map(|warning| warning["code"].as_str().unwrap().to_owned()).collect()
}

fn assert_near(value: &Value, exact: f64, tolerance: f64) {
    assert!((value.as_f64().unwrap() / exact - 1.0).abs() < tolerance, "{value} is not {exact}");
}

#[test]
fn multinomial_noise_is_that_of_independent_draws() {
    let report = report("--weights 1,3,5,7 --values -3e-200,-1e-200,1e-200,3e-200 -m multinomial");
    let result = &report["results"][0];
    assert_near(&report["ess"], 256.0 / 84.0, 1e-12);
    // The values have variance 55/16 under the weights, and four are averaged.
    assert_near(&result["added_sd"], (55.0f64 / 64.0).sqrt() * 1e-200, 0.03);
    let missed: f64 = [15.0f64, 13.0, 11.0, 9.0].iter().map(|rest| (rest / 16.0).powi(4)).sum();
    assert_near(&result["survivors"], 4.0 - missed, 0.01);
    assert_near(&result["count_variances"][3], 63.0 / 64.0, 0.05);
}

#[test]
fn a_scheme_gives_the_same_digits_alone_and_on_any_threads() {
    let all = report("--weights '1/3,log(2),5' -n 7 --threads 3");
    let alone = report("--weights '1/3,log(2),5' -n 7 --threads 1 -m residual");
    assert_eq!(all["results"][1], alone["results"][0]);
}

#[test]
fn one_draw_has_no_variance() {
    let result = &report("--weights 1,0,3 -n 4 -m systematic --repeats 1")["results"][0];
    assert_eq!(result["counts"], json!([1, 0, 3]));
    assert_eq!(result["count_variances"], json!([null, null, null]));
}

#[test]
fn out_writes_the_values_or_else_the_ancestors() {
    assert_eq!(draws("", "--weights 1,0,2 --values 0.5,nan,-7"), "value\n0.5\n-7\n-7\n");
    let logs = "logw\n1000\n-inf\n1000\n";
    assert_eq!(draws(logs, "--weights - --log-weights -n 4"), "index\n1\n1\n3\n3\n");
}

#[test]
fn a_problem_resamples_into_draws_from_its_target() {
    // Uniform on the triangle under y = x, so x has mean 2/3 although it is drawn uniformly.
    let text = draws("", "'x*y' -v 'x in 0..1' -v 'y in 0..x' --density 1 -n 20000 --repeats 1");
    let mut table = csv::Reader::from_reader(text.as_bytes());
    assert_eq!(table.headers().unwrap(), vec!["x", "y", "x*y"]);
    let rows: Vec<[f64; 3]> = table.deserialize().map(Result::unwrap).collect();
    assert!(rows.len() == 20_000 && rows.iter().all(|&[x, y, f]| y < x && f == x * y));
    assert_near(&(rows.iter().map(|row| row[0]).sum::<f64>() / 20_000.0).into(), 2.0 / 3.0, 0.01);
}

#[test]
fn poor_weights_are_warned_about_and_good_ones_are_not() {
    assert_eq!(warnings(&format!("{NORMAL} -q 'x~normal(0,2)'")), [""; 0]);
    assert!(warnings(&format!("{NORMAL} -q 'x~normal(0,0.3)'")).contains(&"heavy-tails".into()));
    assert!(warnings(&format!("{NORMAL} -q 'x~normal(0,2000)'")).contains(&"low-ess".into()));
    assert_eq!(warnings(&format!("{NORMAL} -q 'x~uniform(0,9)'")), ["support"]);
    assert_eq!(warnings("--weights 1,2 -n 300 --rng lcg:81,35,256"), ["period"]);
}

#[test]
fn bad_input_is_named() {
    for (input, arguments, words) in [
        ("", "--weights 1,2,-5", "weight 3 is negative"),
        ("1\nnan\n2\n", "--weights -", "line 2"),
        ("", "--weights 1,2 --values 1", "2 weights but 1 values"),
        ("", "--weights missing.txt", "neither a file nor a list"),
        ("", "--weights 1,2 -n 1e12", "from 1 to"),
        ("", "--weights 1,2 -m all --out -", "one scheme"),
        ("", NORMAL, "no weights"),
    ] {
        let output = run_on(input, arguments);
        assert_eq!(output.code, Some(2), "{arguments}");
        assert!(output.err.contains(words), "{arguments}");
    }
}
