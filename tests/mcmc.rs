//! `mcview mcmc`, as a user runs it, against conjugate and closed-form posteriors.

use crate::common::{reports, shell};
use serde_json::Value;

/// The posterior is beta(8, 4), and the marginal likelihood is 1/11.
const COIN: &str = "-v 'p ~ beta(1, 1)' -v 'observe 7 ~ binomial(10, p)'";
/// x is a standard normal, and y has the mean 1/2 and the variance 1.
const BANANA: &str =
    "-v 'x in -inf..inf' -v 'y in -inf..inf' --log-density '-x^2/2 - (y - x^2/2)^2'";
/// A mean may be this many of its standard errors from the truth.
const MOST_ERRORS: f64 = 4.5;
/// The relative error that is allowed in an sd, as in a kurtosis of 9 at 1,000 effective draws.
const SD_TOLERANCE: f64 = 0.15;

fn results(arguments: &str) -> Vec<Value> {
    let report = reports(&format!("mcview mcmc {arguments} --seed 1 --threads 1 --json"));
    report[0]["results"].as_array().unwrap().clone()
}

/// The result of a run that must give no warning, and 1,000 effective draws of everything.
fn solved(arguments: &str) -> Value {
    let result = results(arguments).remove(0);
    assert_eq!(result["warnings"], Value::Array(Vec::new()), "{arguments}");
    let parameters = result["parameters"].as_array().unwrap();
    assert!(parameters.iter().all(|each| number(&each["ess"]) >= 1000.0), "{result}");
    result
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// The last parameter of this name, which is FORMULA's if that names a variable.
fn parameter<'a>(result: &'a Value, name: &str) -> &'a Value {
    result["parameters"].as_array().unwrap().iter().rfind(|each| each["name"] == name).unwrap()
}

#[track_caller]
fn assert_mean(result: &Value, name: &str, mean: f64) {
    let found = parameter(result, name);
    let error = (number(&found["estimate"]) - mean).abs();
    assert!(error < MOST_ERRORS * number(&found["std_error"]), "{mean}: {found}");
}

#[track_caller]
fn assert_moments(result: &Value, name: &str, mean: f64, sd: f64) {
    assert_mean(result, name, mean);
    let found = parameter(result, name);
    assert!((number(&found["sd"]) / sd - 1.0).abs() < SD_TOLERANCE, "{sd}: {found}");
}

/// The mean and the sd of `points`, each a value and its weight.
fn moments(points: impl Iterator<Item = (f64, f64)> + Clone) -> (f64, f64) {
    let total = |power: i32| points.clone().map(|(x, weight)| weight * x.powi(power)).sum::<f64>();
    let mean = total(1) / total(0);
    (mean, (total(2) / total(0) - mean * mean).sqrt())
}

fn message(result: &Value, code: &str) -> String {
    let warnings = result["warnings"].as_array().unwrap();
    let warning = warnings.iter().find(|each| each["code"] == code);
    warning.unwrap_or_else(|| panic!("no {code} in {warnings:?}"))["message"].to_string()
}

#[test]
fn every_method_finds_a_conjugate_posterior() {
    let all = results(&format!("{COIN} -m all"));
    assert_eq!(all.len(), 7);
    for result in &all {
        assert_moments(result, "p", 2.0 / 3.0, f64::sqrt(32.0 / (144.0 * 13.0)));
        assert!((0.1..=1.0).contains(&number(&result["acceptance"])), "{result}");
    }
    let smc = all.iter().find(|result| result["method"] == "smc").unwrap();
    let error = number(&smc["log_normalizer"]) + f64::ln(11.0);
    assert!(error.abs() < MOST_ERRORS * number(&smc["log_normalizer_std_error"]), "{smc}");
}

#[test]
fn every_kind_of_chain_follows_a_banana() {
    for result in results(&format!("{BANANA} -m metropolis,gibbs,mala,hmc,nuts --ess 3000")) {
        assert_moments(&result, "x", 0.0, 1.0);
        assert_moments(&result, "y", 0.5, 1.0);
    }
}

#[test]
fn the_interval_of_a_mean_covers_at_its_level() {
    let script = "for seed in $(seq 100); do
        mcview mcmc -v 'r ~ gamma(2, 1)' -v 'observe [1, 0, 2] ~ poisson(r)' \
          --seed $seed --threads 1 --json --strict
    done";
    let covers = |report: &&Value| {
        let interval = &parameter(&report["results"][0], "r")["interval"];
        (number(&interval[0])..number(&interval[1])).contains(&1.25)
    };
    let covered = reports(script).iter().filter(covers).count();
    assert!((88..100).contains(&covered), "{covered} of 100");
}

/// With flat priors and a known sd, the posterior is that of least squares.
#[test]
fn a_badly_scaled_regression_with_flat_priors_needs_no_tuning() {
    let result = solved(
        "-v 'b[2] in -inf..inf' -v 'x = 1e6 + seq(5)' \
         -v 'observe [2, 1, 4, 3, 5] ~ normal(b[1] + b[2]*x, 0.01)'",
    );
    let slope_sd = 0.01 / f64::sqrt(10.0);
    assert_moments(&result, "b[2]", 0.8, slope_sd);
    assert_moments(&result, "b[1]", 3.0 - 0.8 * (1e6 + 3.0), slope_sd * (1e6 + 3.0));
}

/// Beyond a size the metric is no longer dense.
#[test]
fn hundreds_of_parameters_with_a_common_factor_are_drawn() {
    let result = solved(
        "'mean(x)' -v 'x[200] in -inf..inf' \
         --log-density '-(sum(x^2) - sum(x)^2/201)/2'",
    );
    assert_moments(&result, "x[1]", 0.0, f64::sqrt(2.0));
    assert_moments(&result, "mean(x)", 0.0, f64::sqrt(1.005));
}

/// A flat density on a triangle, and a Pareto posterior whose edge is the largest observation.
#[test]
fn bounds_may_depend_on_variables_and_on_data() {
    let triangle = solved("-v 'a in 0..1' -v 'b in 0..1 - a'");
    for name in ["a", "b"] {
        assert_moments(&triangle, name, 1.0 / 3.0, f64::sqrt(1.0 / 18.0));
    }
    let edge = solved("'log(a)' -v 'a in 0..inf' -v 'observe seq(11)/11 ~ uniform(0, a)'");
    assert_moments(&edge, "log(a)", 0.1, 0.1);
}

#[test]
fn a_discrete_change_point_agrees_with_its_enumeration() {
    let counts = [5_u32, 3, 6, 4, 2, 3, 1, 0, 2, 1, 0, 1, 2, 0, 0, 1, 1, 0, 1, 0];
    // An exponential(1) rate integrates out to total! / (length + 1)^(total + 1).
    let evidence = |part: &[u32]| {
        let exposure = part.len() as f64 + 1.0;
        (1..=part.iter().sum()).map(|k: u32| f64::from(k) / exposure).product::<f64>() / exposure
    };
    let weighted = |k: usize| (k as f64, evidence(&counts[..k]) * evidence(&counts[k..]));
    let (mean, sd) = moments((1..=counts.len()).map(weighted));
    let result = solved(&format!(
        "-v 'k ~ categorical(1 + 0*seq(20))' -v 'a ~ exponential(1)' -v 'b ~ exponential(1)' \
         -v 'observe {counts:?} ~ poisson(if(seq(20) <= k, a, b))'"
    ));
    assert_moments(&result, "k", mean, sd);
}

/// Of a Poisson count, the part that was not seen is again Poisson.
#[test]
fn an_unbounded_count_is_drawn() {
    let result = solved("-v 'n ~ poisson(400)' -v 'observe 90 ~ binomial(n, 0.25)'");
    assert_moments(&result, "n", 390.0, f64::sqrt(300.0));
}

#[test]
fn latent_states_agree_with_a_kalman_filter() {
    let mut mean = 0.0;
    let mut variance = 1.0;
    for t in 1..=40 {
        variance += 0.09;
        mean += variance / (variance + 1.0) * (f64::sin(f64::from(t) / 5.0) - mean);
        variance /= variance + 1.0;
    }
    let result = solved(
        "x -v 'x ~ normal(0, 1)' --steps 40 --step 'x ~ normal(x, 0.3)' \
         --step 'observe sin(t/5) ~ normal(x, 1)'",
    );
    assert_moments(&result, "x", mean, f64::sqrt(variance));
}

/// Given tau, each observation is normal(0, √(tau² + se²)), so one quadrature gives the truth.
#[test]
fn a_centred_hierarchy_is_solved_with_weak_data_and_with_strong() {
    let effects = [2.8, 0.8, -0.3, 0.7, -0.1, 0.1, 1.8, -1.2];
    for se in [2.0, 0.02] {
        let weighted = |k: i32| {
            let tau = (f64::from(k) + 0.5) / 500.0;
            let variance: f64 = tau * tau + se * se;
            let terms = effects.iter().map(|y| y * y / variance + variance.ln());
            (tau, f64::exp(-tau - terms.sum::<f64>() / 2.0))
        };
        let (mean, sd) = moments((0..10_000).map(weighted));
        let result = solved(&format!(
            "-v 'tau ~ exponential(1)' -v 'theta[8] ~ normal(0, tau)' \
             -v 'observe {effects:?} ~ normal(theta, {se})'"
        ));
        assert_moments(&result, "tau", mean, sd);
    }
}

#[test]
fn far_modes_of_unequal_widths_get_their_weights() {
    let arguments = "'x[1] > 0' -v 'x[3] in -20..20' --log-density \
        'logaddexp(log(0.3) + sum(logpdf(normal(6, 0.3), x)), log(0.7) + sum(logpdf(normal(-6, 1), x)))'";
    assert_mean(&solved(arguments), "x[1] > 0", 0.3);
    assert_mean(&solved(&format!("{arguments} -m smc")), "x[1] > 0", 0.3);
    let apart = results(&format!("{arguments} -m hmc -n 5000")).remove(0);
    assert!(message(&apart, "not-converged").contains("The chains disagree"));
}

#[test]
fn a_narrow_mode_is_found_under_the_slope_of_a_broad_one() {
    for (centre, sd) in [(-20.0, 0.1), (300.0, 1e-3)] {
        let density =
            format!("0.25*prod(pdf(normal(20, 1), x)) + 0.75*prod(pdf(normal({centre}, {sd}), x))");
        let arguments =
            format!("'abs(x[1] - 20) > 10' -v 'x[2] in -inf..inf' --density '{density}'");
        assert_mean(&solved(&arguments), "abs(x[1] - 20) > 10", 0.75);
    }
}

#[test]
fn tempering_says_when_it_misses_a_narrow_mode() {
    let tempered = |sd: f64| {
        let density = format!("prod(pdf(normal(20, 1), x)) + 3*prod(pdf(normal(-20, {sd}), x))");
        results(&format!("-v 'x[2] in -50..50' --density '{density}' -m smc")).remove(0)
    };
    assert!(message(&tempered(0.001), "unexplored").contains("About 75 %"));
    let reached = tempered(1.0);
    assert_eq!(reached["warnings"], Value::Array(Vec::new()));
    assert_mean(&reached, "x[1]", -10.0);
}

#[test]
fn divergences_are_counted_and_placed() {
    let result = results("-e funnel -m nuts -n 20000").remove(0);
    assert!(number(&result["divergences"]) > 0.0);
    assert!(message(&result, "divergent").contains("where `v` is low"));
}

#[test]
fn a_parameter_that_nothing_pins_down_is_named() {
    let arguments = "-v 'a in -inf..inf' -v 'loose in -inf..inf' --log-density '-a^2/2'";
    let message = message(&results(arguments)[0], "not-converged");
    assert!(message.contains("`loose`") && message.contains("proper prior"), "{message}");
}

#[test]
fn what_cannot_be_run_is_refused_with_its_cause() {
    for (arguments, cause) in [
        ("-v 'a ~ uniform(0, 1)' -v 'observe 5 ~ uniform(0, a)'", "observe 5 ~ uniform(0, a)"),
        ("-v 'a in 0..inf' --density 'exp(-a)' -m smc", "`a in 0..inf` is improper"),
        ("-v 'a = 1'", "no variable"),
        ("-v 'a in 0..1' --step-size 0", "--step-size"),
        ("-v 'a in 0..1' --chains 1000", "--chains"),
        ("-v 'a in 0..1' -m hmc,nuts --out draws.csv", "one method"),
    ] {
        let outcome = shell(&format!("mcview mcmc {arguments} --json"));
        assert_eq!(outcome.code, Some(2), "{arguments}");
        assert!(outcome.err.contains(cause), "{arguments}: {}", outcome.err);
    }
}

#[test]
fn the_options_set_the_chains_the_warm_up_the_step_and_the_draws() {
    let arguments = format!("{BANANA} -m metropolis --chains 3 --warmup 50 -n 600 --step-size");
    let [short, long] = [0.05, 5.0].map(|step| results(&format!("{arguments} {step}")).remove(0));
    for (field, value) in [("chains", 3.0), ("warmup", 50.0), ("draws", 600.0), ("step_size", 5.0)]
    {
        assert_eq!(number(&long[field]), value, "{field}");
    }
    assert!(number(&short["acceptance"]) > 0.9 && number(&long["acceptance"]) < 0.5);
}

/// The rows are many enough for a pass over the tape to be shared among threads.
#[test]
fn the_digits_are_the_same_on_any_number_of_threads() {
    let script = "for threads in 1 3; do
        mcview mcmc -v 'b ~ normal(0, 1)' -v 'x = sin(seq(20000))' --chains 32 --warmup 10 -n 320 \
          -v 'observe cos(seq(20000)) < x ~ bernoulli(inv_logit(b*x))' \
          --seed 1 --threads $threads --json
        mcview mcmc -e two-modes -m auto,smc --seed 1 --threads $threads --json
    done";
    let digits = |report: &Value| {
        let results = report["results"].as_array().unwrap();
        Vec::from_iter(results.iter().map(|result| result["parameters"].to_string()))
    };
    let all = Vec::from_iter(reports(script).iter().map(digits));
    assert_eq!(all[..2], all[2..]);
}

#[test]
fn watch_reads_the_draws_and_finds_the_same_figures() {
    let both = reports(&format!(
        "mcview mcmc 'p/(1 - p)' {COIN} --seed 1 --out d.csv --json; mcview watch d.csv --json"
    ));
    let drawn = &both[0]["results"][0];
    assert_eq!(both[1]["chains"], drawn["chains"]);
    for (index, name) in ["p", "p/(1 - p)"].into_iter().enumerate() {
        let watched = &both[1]["results"][index];
        assert_eq!(watched["name"], name);
        for field in ["estimate", "std_error", "ess", "rhat"] {
            let ratio = number(&watched[field]) / number(&parameter(drawn, name)[field]);
            assert!((ratio - 1.0).abs() < 1e-9, "{field} of {name}");
        }
    }
}
