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
fn the_outside_of_a_sphere_in_many_dimensions_is_one_failure_mode() {
    // The survival function of a chi-square on 2m degrees of freedom is a Poisson sum of m terms.
    let term = |k: i32| (f64::from(k) * 95f64.ln() - 95.0 - libm::lgamma(f64::from(k + 1))).exp();
    assert_solved("'sum(z^2) > 190' -v 'z[100] ~ normal(0, 1)'", (0..50).map(term).sum(), 0.03);
}

#[test]
fn a_rare_value_that_matters_is_found() {
    let x = "-v 'x in 0..1'";
    assert_solved(&format!("'x + 1e9*b' {x} -v 'b ~ bernoulli(1e-9)'"), 1.5, 0.01);
    assert_solved(&format!("'x + 100*b' {x} -v 'b ~ bernoulli(1e-6)'"), 0.5001, 0.01);
    assert_solved(&format!("'x + 1e7*sum(k)' {x} -v 'k[10] ~ poisson(1e-8)'"), 1.5, 0.01);
    assert_solved(&format!("'x + 1e9*prod(b)' {x} -v 'b[3] ~ bernoulli(1e-3)'"), 1.5, 0.01);
    let mixture = "x -v 'x ~ mixture([1, 1e-7], normal(3, 1), normal(-1e7, 1))'";
    assert_solved(mixture, 2.0 / (1.0 + 1e-7), 0.01);

    let plain = run(&format!("'x + 1e9*b' {x} -v 'b ~ bernoulli(1e-9)'"), "plain");
    assert_eq!(plain["warnings"][0]["code"], "unexplored");
    assert!(plain["warnings"][0]["message"].as_str().unwrap().contains("b = 1"), "{plain}");
}

#[test]
fn the_stairs_of_an_ordinary_tail_are_no_rare_values() {
    for problem in ["'k^4' -v 'k ~ poisson(4)'", "'sum(b)^2' -v 'b[60] ~ bernoulli(0.05)'"] {
        assert_eq!(run(problem, "sobol")["warnings"], Value::Array(Vec::new()), "{problem}");
    }
}

#[test]
fn a_negative_spike_is_no_disagreement_with_a_pilot_that_missed_it() {
    let problem = "'exp(x) - pdf(cauchy(0.77, 1e-10), x)' -v 'x in 0..1'";
    assert_solved(problem, 1f64.exp() - 2.0, 0.01);
}

#[test]
fn a_damped_wave_gets_many_digits() {
    assert_solved("'exp(-x/10)*cos(x)' -v 'x in 0..inf'", 0.1 / 1.01, 1e-5);
}

#[test]
fn a_mass_that_falls_as_a_power_of_the_score_is_covered() {
    for seed in 1..=8 {
        let line = format!("mcview '1/(x*log(x)^2)' -v 'x in 0..0.5' -n 1e5 --seed {seed} --json");
        let result = &reports(&line)[0]["results"][0];
        let [estimate, error] = ["estimate", "std_error"].map(|key| result[key].as_f64().unwrap());
        assert!((estimate - 1.0 / 2f64.ln()).abs() < 4.0 * error, "{result}");
    }
}

/// The warnings' codes, and the log normaliser's distance from `truth` in its standard errors.
fn evidence(problem: &str, truth: f64) -> (Vec<Value>, f64) {
    let result = run(problem, "auto");
    let codes = result["warnings"].as_array().unwrap().iter().map(|each| each["code"].clone());
    let [value, error] =
        ["log_normalizer", "log_normalizer_std_error"].map(|key| result[key].as_f64().unwrap());
    (codes.collect(), (value - truth).abs() / error)
}

#[test]
fn a_bent_ridge_under_a_uniform_prior_is_followed_to_its_ends() {
    // The box holds the ridge out to 7 standard deviations of x.
    let ridge = "1 -v 'x ~ uniform(-4, 6)' -v 'y ~ uniform(-4, 40)' \
                 --log-density='-(1 - x)^2 - 100*(y - x^2)^2'";
    let (codes, distance) = evidence(ridge, (PI / 10.0 / 440.0).ln());
    assert!(codes.is_empty() && distance < 5.0, "{codes:?}, {distance}");
}

#[test]
fn a_ridge_whose_end_is_not_reached_is_a_warning() {
    let ridge = "1 -v 'x[12] ~ uniform(-5, 5)' \
                 --log-density='-sum(100*(x[2..12] - x[1..11]^2)^2 + (1 - x[1..11])^2)'";
    assert!(!run(ridge, "auto")["warnings"].as_array().unwrap().is_empty());
}

#[test]
fn endless_summits_are_a_warning_only_if_the_method_would_miss_others_like_them() {
    assert_solved("'prod(abs(4*x - 2))' -v 'x[20] in 0..1'", 1.0, 0.01);
    let comb = run("'exp(-200*sum(sin(20*pi*x)^2))' -v 'x[3] in 0..1'", "auto");
    assert!(comb["warnings"].to_string().contains("still finding more"), "{comb}");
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

#[test]
fn a_narrow_spike_is_found_however_it_is_spelt() {
    for spike in [
        "0.5e7*(1 - tanh(1e7*(x - 0.2))^2)",
        "1e7/(2 + 2*cosh(1e7*(x - 0.2)))",
        "0.5e8*(sign(x - 0.2) - sign(x - 0.20000001))",
        "1e8*(floor(x + 0.8) - floor(x + 0.79999999))",
        "1e12*(floor(1e12*x) == 3e11)",
        "1e8*(1 - min(1, abs(1e8*(x - 0.2))))",
        "1e8*(mod(10*x, 1) < 1e-8)",
    ] {
        assert_solved(&format!("'x + {spike}' -v 'x in 0..1'"), 1.5, 2e-3);
    }
    let product =
        "'x + 0.25e10*prod(1 - tanh(1e5*([x, y] - 0.3))^2)' -v 'x in 0..1' -v 'y in 0..1'";
    assert_solved(product, 1.5, 2e-3);
}

#[test]
fn tuning_keeps_a_needle_that_stands_on_other_mass() {
    for seed in 1..=6 {
        let problem = "'x + 1e8*max(0, 1 - abs(1e8*(x - 0.2)))' -v 'x in 0..1'";
        let result =
            &reports(&format!("mcview {problem} -n 1e5 --seed {seed} --json"))[0]["results"][0];
        assert!((result["estimate"].as_f64().unwrap() - 1.5).abs() < 0.01, "{result}");
    }
}

#[test]
fn more_spikes_than_can_be_followed_are_a_warning() {
    for spikes in ["mod(1000*x, 1) < 1e-8", "floor(x + y + 0.8) - floor(x + y + 0.79999999)"] {
        let result = run(&format!("'y + 1e8*({spikes})' -v 'x in 0..1' -v 'y in 0..1'"), "auto");
        assert_eq!(result["warnings"][0]["code"], "unexplored", "{result}");
    }
}

#[test]
fn the_teeth_of_a_comb_are_not_left_out_in_silence_on_any_budget() {
    for teeth in ["mod(77*x + 0.3, 1) < 1e-8", "abs(sin(50*pi*x)) < 1e-8", "mod(1000*x, 1) < 1e-8"]
    {
        for budget in ["1e4", "1e5"] {
            let problem = format!("'y + 1e8*({teeth})' -v 'x in 0..1' -v 'y in 0..1'");
            let report = reports(&format!("mcview {problem} -n {budget} --seed 1 --json"));
            let warnings = report[0]["results"][0]["warnings"].to_string();
            assert!(warnings.contains("unexplored"), "{teeth} at {budget}: {warnings}");
        }
    }
}

#[test]
fn a_steep_step_and_two_far_bells_are_not_taken_for_more_spikes() {
    assert_solved("'x + tanh(1e7*(x - 0.2))' -v 'x in 0..1'", 1.1, 1e-3);
    let bells = "'pdf(normal(-3e4, 400), x) + pdf(normal(7e4, 600), x)' -v 'x in -inf..inf'";
    assert_solved(bells, 2.0, 1e-3);
}

/// The mean of e^(−|z|²/4) in d dimensions is 1.5^(−d/2).
#[test]
fn a_function_of_the_radius_is_sampled_by_its_radius() {
    let problem = "'exp(-sum(z^2)/4)' -v 'z[10] ~ normal(0, 1)'";
    assert_solved(problem, 1.5f64.powi(-5), 3e-5);
    assert!(run(problem, "auto")["summary"].as_str().unwrap().contains("distance from the centre"));
}

#[test]
fn a_loose_tolerance_takes_a_short_run_and_a_tight_one_is_still_met() {
    for (tolerance, most) in [(1e-2, 4e4), (2e-4, 1e8)] {
        let problem = "'sum(z) > 10' -v 'z[4] ~ normal(0, 1)'";
        let line = format!("mcview {problem} --rel-tol {tolerance} --seed 1 --json");
        let result = &reports(&line)[0]["results"][0];
        let [estimate, samples] = ["estimate", "samples"].map(|key| result[key].as_f64().unwrap());
        assert!((estimate / tail(5.0) - 1.0).abs() < 2.0 * tolerance && samples < most, "{result}");
        assert_eq!(result["warnings"], Value::Array(Vec::new()));
    }
}

#[test]
fn rare_events_of_many_coins_or_thresholds_are_solved() {
    let ways =
        |heads: i32| (0..heads).map(|k| f64::from(24 - k) / f64::from(k + 1)).product::<f64>();
    let truth = (15..=24).map(|heads| ways(heads) * 0.2f64.powi(heads) * 0.8f64.powi(24 - heads));
    assert_solved("'sum(b) >= 15' -v 'b[24] ~ bernoulli(0.2)'", truth.sum(), 0.03);
    assert_solved("'min(z) > 1' -v 'z[14] ~ normal(0, 1)'", tail(1.0).powi(14), 0.01);
    let any = -libm::expm1(30.0 * libm::log1p(-tail(5.0)));
    assert_solved("'max(z) > 5' -v 'z[30] ~ normal(0, 1)'", any, 0.005);
}
