//! `mcview filter`, as a user runs it, against a Kalman filter and the forward algorithm.

use crate::common::{reports, shell};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use serde_json::Value;

/// A random walk with steps of sd 0.3, seen through noise of sd 1.
const LEVEL: &str = "--data y.csv -v 'x ~ normal(0, 1)' --step 'x ~ normal(x, 0.3)' \
                     --step 'observe y[t] ~ normal(x, 1)'";

fn walk(steps: usize) -> Vec<f64> {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let mut x = 0.0;
    let observe = |_| {
        x += 0.3 * rng.sample::<f64, _>(StandardNormal);
        (100.0 * (x + rng.sample::<f64, _>(StandardNormal))).round() / 100.0
    };
    (0..steps).map(observe).collect()
}

/// The mean, the sd and the log likelihood after each step of `LEVEL`. NaN is a gap.
fn kalman(data: &[f64]) -> Vec<[f64; 3]> {
    let mut mean = 0.0;
    let mut variance = 1.0;
    let mut log_likelihood = 0.0;
    let step = |&y: &f64| {
        variance += 0.09;
        if !y.is_nan() {
            let spread: f64 = variance + 1.0;
            log_likelihood -=
                ((std::f64::consts::TAU * spread).ln() + (y - mean) * (y - mean) / spread) / 2.0;
            mean += variance / spread * (y - mean);
            variance /= spread;
        }
        [mean, f64::sqrt(variance), log_likelihood]
    };
    data.iter().map(step).collect()
}

/// A script that writes `data` to y.csv, and goes on with `rest`.
fn with_data(data: &[f64], rest: &str) -> String {
    let rows: String = data.iter().map(|y| format!("0,{y}\n").replace("NaN", "")).collect();
    format!("cat > y.csv <<END\nunused,y\n{rows}END\n{rest}")
}

fn results(data: &[f64], arguments: &str) -> Vec<Value> {
    let report = reports(&with_data(data, &format!("mcview filter {arguments} --seed 1 --json")));
    report[0]["results"].as_array().unwrap().clone()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn assert_agrees(result: &Value, mean: f64, log_likelihood: f64) {
    for (field, error, truth) in [
        ("estimate", "std_error", mean),
        ("log_normalizer", "log_normalizer_std_error", log_likelihood),
    ] {
        assert!(
            (number(&result[field]) - truth).abs() < 4.0 * number(&result[error]),
            "{field} is not {truth}: {result}"
        );
    }
    assert_eq!(result["warnings"], serde_json::json!([]));
}

fn warning(result: &Value) -> String {
    result["warnings"][0].to_string()
}

#[test]
fn every_scheme_agrees_with_the_kalman_filter_across_a_gap() {
    let mut data = walk(60);
    data[20..30].fill(f64::NAN);
    let [mean, sd, log_likelihood] = kalman(&data)[59];
    let all =
        results(&data, &format!("x {LEVEL} -n 2e4 -m systematic,stratified,residual,multinomial"));
    assert_eq!(all.len(), 4);
    for result in all {
        assert_agrees(&result, mean, log_likelihood);
        assert!((number(&result["sd"]) / sd - 1.0).abs() < 0.03, "{result}");
        assert!((5.0..30.0).contains(&number(&result["resamplings"])), "{result}");
    }
}

#[test]
fn a_long_series_keeps_its_error_bars() {
    let data = walk(4000);
    let [mean, _, log_likelihood] = kalman(&data)[3999];
    let result = &results(&data, &format!("x {LEVEL} -n 6000"))[0];
    assert_agrees(result, mean, log_likelihood);
    // Weighted by whole likelihoods, one filter of 375 particles would give nearly all of it.
    assert!(number(&result["std_error"]) < 0.015, "{result}");
}

#[test]
fn a_discrete_state_agrees_with_the_forward_algorithm() {
    let data = [1.0, 2.0, 0.0, 6.0, 5.0, 7.0, 2.0, 4.0];
    let mut busy = 0.5;
    let mut log_likelihood = 0.0;
    for y in data {
        let mass = |rate: f64| (y * rate.ln() - rate - libm::lgamma(y + 1.0)).exp();
        busy = 0.1 + 0.8 * busy;
        let total = busy * mass(5.0) + (1.0 - busy) * mass(2.0);
        busy *= mass(5.0) / total;
        log_likelihood += total.ln();
    }
    let model = "--data y.csv -v 'k ~ bernoulli(0.5)' --step 'k ~ bernoulli(0.1 + 0.8*k)' \
                 --step 'observe y[t] ~ poisson(2 + 3*k)' -n 2e4";
    let result = &results(&data, &format!("'[k, 1 - k]' {model}"))[0];
    assert_agrees(result, busy, log_likelihood);
    assert!((number(&result["estimates"][1]) + number(&result["estimate"]) - 1.0).abs() < 1e-12);
    assert_eq!(results(&data, model)[0]["log_normalizer"], result["log_normalizer"]);
}

/// The tape has one register for equal numbers, and leaves a lagged one where it came in.
#[test]
fn numbers_of_the_state_may_repeat_one_another() {
    let data = walk(30);
    let [mean, _, log_likelihood] = kalman(&data)[29];
    let model = "--data y.csv -v 'x ~ normal(0, 1)' -v 'twin = 0' -v 'lag = 0' -v 'count = 0' \
                 --step 'lag = x' --step 'z ~ normal(0, 0.3)' --step 'x = x + z' --step 'twin = x' \
                 --step 'count = count + 1' --step 'observe y[t] ~ normal(twin, 1)' -n 10007";
    let result = &results(&data, &format!("'[x, twin - x, lag + z - x, count]' {model}"))[0];
    assert_agrees(result, mean, log_likelihood);
    assert_eq!([1, 2, 3].map(|element| number(&result["estimates"][element])), [0.0, 0.0, 30.0]);
}

#[test]
fn a_state_that_the_data_all_but_rule_out_keeps_its_probability() {
    let model = "k --data y.csv -v 'k ~ bernoulli(0.5)' --step 'observe y[t] ~ normal(20*k, 1)'";
    let result = &results(&[0.0], model)[0];
    let error = number(&result["estimate"]) - f64::exp(-200.0);
    assert!(error.abs() < 4.0 * number(&result["std_error"]), "{result}");
    assert!(number(&result["std_error"]) < 0.02 * f64::exp(-200.0), "{result}");
}

#[test]
fn out_has_the_filtered_path() {
    let data = walk(40);
    let text = shell(&with_data(&data, &format!("mcview filter x {LEVEL} --seed 1 --out -"))).out;
    let mut table = csv::Reader::from_reader(text.as_bytes());
    let header = Vec::from_iter(table.headers().unwrap()).join(" ");
    assert_eq!(header, "t estimate std_error sd q05 q50 q95 ess resampled log_normalizer");
    let rows: Vec<[f64; 10]> = table.deserialize().map(Result::unwrap).collect();
    assert_eq!(rows.len(), 40);
    for (row, [mean, sd, log_likelihood]) in rows.iter().zip(kalman(&data)) {
        assert!((row[1] - mean).abs() < 5.0 * row[2], "{row:?}");
        assert!((row[6] - mean - 1.645 * sd).abs() < 0.2 * sd, "{row:?}");
        assert!((row[9] - log_likelihood).abs() < 0.1, "{row:?}");
    }
}

#[test]
fn the_digits_depend_on_neither_threads_nor_output_nor_later_steps() {
    let data = walk(50);
    for generator in ["xoshiro", "mt19937", "minstd"] {
        let digits = |data: &[f64], more: &str| {
            let mut result =
                results(data, &format!("x {LEVEL} -n 5001 --rng {generator} {more}")).remove(0);
            result["seconds"].take();
            result
        };
        assert_eq!(
            digits(&data[..45], "--threads 1"),
            digits(&data, "--threads 3 --out f --steps 45")
        );
    }
}

#[test]
fn a_collapse_is_named_by_its_step() {
    let mut data = walk(80);
    let unresampled = warning(&results(&data, &format!("x {LEVEL} -n 5000 -m none"))[0]);
    assert!(
        unresampled.contains("low-ess") && unresampled.contains("-m systematic"),
        "{unresampled}"
    );
    data[56] += 20.0;
    let outlier = warning(&results(&data, &format!("x {LEVEL} -n 5000"))[0]);
    assert!(outlier.contains("low-ess") && outlier.contains("step 57"), "{outlier}");
    let bounded = LEVEL.replace("normal(x, 1)", "uniform(x - 4, x + 4)");
    let result = &results(&data, &format!("x {bounded} -n 5000"))[0];
    assert!(warning(result).contains("no-hits") && warning(result).contains("step 57"), "{result}");
    assert!(result["estimate"].is_null() && result["log_normalizer"].is_null());
}

#[test]
fn a_slope_that_resampling_thins_out_is_warned_about_and_a_sum_or_a_clock_is_not() {
    let data = walk(2000);
    let trend = "v --data y.csv -v 'x ~ normal(0, 1)' -v 'v ~ normal(0, 0.2)' -n 1e4 \
                 --step 'x ~ normal(x + v, 0.3)' --step 'v ~ normal(v, 0.002)' \
                 --step 'observe y[t] ~ normal(x, 1)'";
    let found = warning(&results(&data, trend)[0]);
    assert!(found.contains("`v` moves more slowly") && found.contains("Try -n"), "{found}");
    let sum = format!(
        "a {} -v 'a = 0' -v 'clock = 0' --step 'a = a + x' --step 'clock = clock + 0.1' -n 1e4",
        LEVEL.replace("normal(x, 1)", "normal(x + 0.01*sin(clock), 1)")
    );
    assert_eq!(results(&data, &sum)[0]["warnings"], serde_json::json!([]));
}

#[test]
fn a_formula_that_few_particles_decide_is_warned_about() {
    for (formula, code) in [("x > 50", "no-hits"), ("exp(20*x)", "heavy-tails")] {
        let found = warning(&results(&walk(5), &format!("'{formula}' {LEVEL} -n 5000"))[0]);
        assert!(found.contains(code), "{formula}: {found}");
    }
}

#[test]
fn bad_input_is_named() {
    for (arguments, code, words) in [
        ("x -v 'x ~ normal(0, 1)'".to_owned(), 2, "needs a model with steps"),
        (format!("x {LEVEL} --resample-below 2"), 2, "from 0 to 1"),
        (format!("x {LEVEL} -n 1e12"), 2, "from 4 to"),
        (format!("x {LEVEL} -m all --out -"), 2, "one scheme"),
        (format!("x {LEVEL} --steps inf"), 2, "inf"),
        (format!("'log(x - 9)' {LEVEL}"), 1, "log"),
        (format!("x {LEVEL} --step 'x = sqrt(x)'"), 1, "sqrt"),
    ] {
        let outcome = shell(&with_data(&walk(5), &format!("mcview filter {arguments}")));
        assert_eq!(outcome.code, Some(code), "{arguments}: {}", outcome.err);
        assert!(outcome.err.contains(words), "{arguments}: {}", outcome.err);
    }
}
