//! `mcview trials`, as a user runs it.

use crate::common::{reports, shell};
use serde_json::{Value, json};

const EXPONENTIAL: &str = "'exp(x)' -v 'x in 0..1'";

fn report(arguments: &str) -> Value {
    reports(&format!("mcview trials {arguments} --seed 1 --json")).remove(0)
}

#[track_caller]
fn assert_within(found: &Value, truth: f64, reach: f64) {
    let found = found.as_f64().unwrap_or(f64::NAN);
    assert!((found - truth).abs() <= reach, "{found} is not {truth}");
}

#[test]
fn plain_sampling_follows_the_theory_at_any_scale() {
    for scale in [1.0, 1e-200] {
        let problem = format!("'{scale:e}*x' -v 'x in 0..1' --exact '{scale:e}/2'");
        let result = &report(&format!("{problem} -m plain -n 100 --repeats 1000"))["results"][0];
        let sd = scale / 1200.0_f64.sqrt();
        assert_within(&result["sd"], sd, 0.08 * sd);
        assert_within(&result["predicted_sd"], sd, 0.01 * sd);
        assert_within(&result["bias"], 0.0, 0.12 * sd);
        assert_within(&result["coverage"], 0.95, 0.025);
        assert_within(&result["chebyshev_coverage"], 1.0, 0.002);
        assert_within(&result["rate"], -0.5, 0.05);
        assert_eq!(result["warnings"], json!([]));
    }
}

#[test]
fn divisor_n_is_biased_and_n_less_one_is_not() {
    let found = report("x -v 'x in 0..1' --exact 0.5 -m plain -n 3 --repeats 4000");
    assert_within(&found["results"][0]["sample_variance"], 1.0 / 12.0, 0.004);
    assert_within(&found["results"][0]["biased_sample_variance"], 1.0 / 18.0, 0.003);
}

#[test]
fn self_normalising_is_biased_towards_the_proposal() {
    // To first order the bias is -E[W²x]/n, which is 0.02 here.
    let found = report("-e self-normalized-20 --repeats 6000");
    assert_within(&found["results"][0]["bias"], 0.023, 0.011);
    assert_within(&found["results"][0]["mean_ess"], 12.5, 1.0);
}

#[test]
fn a_long_run_gives_the_truth_and_its_doubts() {
    let found = report(&format!("{EXPONENTIAL} -m sobol -n 1024 --repeats 30"));
    let result = &found["results"][0];
    assert_within(&found["truth"], 1.0_f64.exp_m1(), result["rmse"].as_f64().unwrap() / 100.0);
    assert!(result["rate"].as_f64() < Some(-0.9) && result["warnings"] == json!([]), "{result}");

    let cauchy = report("x -v 'x ~ cauchy(0, 1)' -m plain -n 10 --repeats 5");
    let message = cauchy["results"][0]["warnings"][0]["message"].as_str().unwrap();
    assert!(message.contains("--exact"), "{message}");
}

#[test]
fn a_classic_generator_gives_each_repeat_the_next_stretch() {
    let script = "mcview trials x -v 'x in 0..1' --exact 0.5 -m plain -n 2 --repeats 3 \
                  --rng minstd --seed 1 --out -";
    let mut state = 1_u64;
    let mut uniform = || {
        state = state * 16807 % 2_147_483_647;
        state as f64 / 2_147_483_647.0
    };
    let out = shell(script).out;
    assert_eq!(out.lines().count(), 4, "{out}");
    for row in out.lines().skip(1) {
        let estimate: f64 = row.split(',').next().unwrap().parse().unwrap();
        assert_within(&json!(estimate), (uniform() + uniform()) / 2.0, 1e-8);
    }
    let short = report("x -v 'x in 0..1' --exact 0.5 -m plain -n 10 --rng lcg:81,35,256");
    assert_eq!(short["results"][0]["warnings"][0]["code"], "period");
}

#[test]
fn the_thread_count_changes_no_digit() {
    let figures = |threads: u32| {
        let arguments = "--exact 'e - 1' -m all -n 64 --repeats 20";
        let mut found = report(&format!("{EXPONENTIAL} {arguments} --threads {threads}"));
        found["results"].as_array_mut().unwrap().iter_mut().for_each(|r| r["seconds"] = json!(0));
        found
    };
    assert_eq!(figures(1), figures(3));
}

#[test]
fn sizes_out_of_range_are_refused() {
    for (arguments, named) in [("-n 1", "--samples"), ("--repeats 0", "--repeats")] {
        let outcome = shell(&format!("mcview trials {EXPONENTIAL} {arguments}"));
        assert!(outcome.code == Some(2) && outcome.err.contains(named), "{}", outcome.err);
    }
}
