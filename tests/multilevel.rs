//! `--steps inf`, as a user runs it, against closed forms.

use crate::common::{reports, shell};
use serde_json::{Value, json};

const LIMIT: &str = "-v 'dt = 1/steps' --steps inf --step 'z ~ normal(0, sqrt(dt))'";
const PRICE: &str = "-v 's = 100' --step 's = s*(1 + 0.05*dt + 0.2*z)'";
const CALL: &str = "'exp(-0.05)*max(s - 100, 0)'";
const BLACK_SCHOLES: f64 = 10.450_583_572;

fn result(arguments: &str) -> Value {
    reports(&format!("mcview {LIMIT} {arguments} --seed 1 --json"))[0]["results"][0].clone()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// The interval is at 99.9 %, and must be no wider than `tolerance` either side.
fn solved(arguments: &str, tolerance: f64, truth: f64) -> Value {
    let result = result(&format!("{arguments} --abs-tol {tolerance} --level 0.999"));
    let [low, high] = [0, 1].map(|end| number(&result["interval"][end]));
    assert!(low <= truth && truth <= high && high - low <= 2.0 * tolerance, "{truth}: {result}");
    assert_eq!(result["warnings"], json!([]));
    result
}

#[test]
fn the_call_has_the_published_variances_and_its_levels_add_up() {
    let result = solved(&format!("{CALL} {PRICE}"), 0.05, BLACK_SCHOLES);
    let levels = result["levels"].as_array().unwrap();
    // Giles (2008) gives these for Euler's scheme with 4^l steps.
    for (level, variance) in levels.iter().zip([162.0, 4.44, 1.06, 0.272]) {
        assert!((number(&level["variance"]) / variance - 1.0).abs() < 0.1, "{level}");
    }
    let sum = |field: &str| levels.iter().map(|level| number(&level[field])).sum::<f64>();
    assert!((sum("mean") - number(&result["estimate"])).abs() < 1e-12);
    assert_eq!(sum("samples"), number(&result["samples"]));
}

#[test]
fn the_interval_holds_a_bias_that_no_noise_hides() {
    let result = solved("x -v 'x = 1' --step 'x = x + x*dt'", 1e-3, std::f64::consts::E);
    assert_eq!(result["std_error"], 0.0);
    assert!((number(&result["mean_rate"]) - 1.0).abs() < 0.05, "{result}");
}

#[test]
fn a_slow_bias_gets_more_levels() {
    let walk = "-v 'w = 0' -v 'top = 0' --step 'w = w + z' --step 'top = max(top, w)'";
    let result = solved(&format!("top {walk}"), 0.03, (2.0 / std::f64::consts::PI).sqrt());
    assert!(number(&result["levels"].as_array().unwrap().last().unwrap()["steps"]) >= 1024.0);
}

/// Every correction has a mean of zero, and a variance that falls as Euler's does.
#[test]
fn noise_in_the_corrections_is_not_chased_to_finer_levels() {
    let martingale = "s -v 's = 1' --step 's = s*(1 + 0.5*z)' -n 3e5 --json";
    let runs = (1..=12).map(|seed| format!("mcview {LIMIT} {martingale} --seed {seed}\n"));
    let mut misses = 0;
    for report in reports(&String::from_iter(runs)) {
        let result = &report["results"][0];
        assert!(result["levels"].as_array().unwrap().len() <= 4, "{result}");
        let [low, high] = [0, 1].map(|end| number(&result["interval"][end]));
        misses += usize::from(!(low..=high).contains(&1.0));
    }
    assert!(misses <= 2);
}

#[test]
fn unstable_levels_are_given_up() {
    let stiff = solved("'x^2' -v 'x = 1' --step 'x = x - 50*x*dt + z'", 0.001, 0.01);
    assert!(number(&stiff["levels"][0]["steps"]) >= 64.0, "{stiff}");
    // One step of this overshoots below zero, and the next takes its root.
    let overshoot = "x -v 'x = 1' --step 'x = x - 12*sqrt(x)^2*dt'";
    solved(overshoot, 1e-6, libm::exp(-12.0));
}

#[test]
fn a_vector_and_a_range_are_integrated() {
    let result = solved(
        "'[x, k]' -v 'k in 0..2' -v 'x = 1' --step 'x = x - k*x*dt'",
        0.01,
        1.0 - libm::exp(-2.0),
    );
    assert!((number(&result["estimates"][1]) - 2.0).abs() < 0.01, "{result}");
}

#[test]
fn doubts_are_warned_about() {
    for (arguments, code) in [
        ("'x^2' -v 'x = 0' --step 'x ~ normal(x, 1)'".to_owned(), "not-converged"),
        ("x -v 'x = 0' --step 'x = x + 1/t + z'".to_owned(), "not-converged"),
        (format!("{CALL} {PRICE} -n 1e4 --abs-tol 0.001"), "not-converged"),
        (format!("'s > 1000' {PRICE} -n 1e4"), "no-hits"),
        ("s -v 's = 1' --step 's = s*exp(6*z)' -n 1e4".to_owned(), "heavy-tails"),
    ] {
        assert_eq!(result(&arguments)["warnings"][0]["code"], code, "{arguments}");
    }
}

#[test]
fn the_digits_do_not_depend_on_the_threads() {
    for generator in ["xoshiro", "mt19937", "minstd"] {
        let digits = |threads: u32| {
            let mut result =
                result(&format!("{CALL} {PRICE} -n 50000 --rng {generator} --threads {threads}"));
            result["seconds"].take();
            result
        };
        assert!(number(&digits(1)["samples"]) <= 50_000.0);
        assert_eq!(digits(1), digits(3));
    }
}

#[test]
fn bad_input_is_named() {
    for (arguments, code, words) in [
        ("s -m sobol", 2, "only multilevel"),
        ("s -n 100", 2, "at least 1,024"),
        ("s --density 's > 90'", 2, "does not go with --steps inf"),
        ("s --steps 64 -m multilevel", 2, "needs --steps inf"),
        ("'sqrt(s - 100)'", 1, "sqrt"),
    ] {
        let outcome = shell(&format!("mcview {LIMIT} {PRICE} {arguments}"));
        assert_eq!(outcome.code, Some(code), "{arguments}: {}", outcome.err);
        assert!(outcome.err.contains(words), "{arguments}: {}", outcome.err);
    }
}
