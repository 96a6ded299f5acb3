//! Data files, observations and steps, as a user types them.

use crate::common::{reports, shell};
use serde_json::Value;

/// The report of `mcview ARGUMENTS` after `table` has been written to d.csv.
fn report(table: &str, arguments: &str) -> Value {
    reports(&format!("{table} > d.csv; mcview --data d.csv {arguments} --seed 1 --json")).remove(0)
}

fn refusal(table: &str, arguments: &str) -> String {
    let outcome = shell(&format!("{table} > d.csv; mcview --data d.csv {arguments} --print"));
    assert_eq!(outcome.code, Some(2), "{arguments}: {}{}", outcome.out, outcome.err);
    outcome.err
}

fn assert_covers(result: &Value, [estimate, error]: [&str; 2], truth: f64) {
    let [estimate, error] = [estimate, error].map(|field| result[field].as_f64().unwrap());
    assert!(
        (estimate - truth).abs() <= 5.0 * error + 1e-11 * truth.abs(),
        "{estimate} ± {error} for {truth}"
    );
}

const ESTIMATE: [&str; 2] = ["estimate", "std_error"];
const SMALL: &str =
    r"printf 'site,e,t,mass (kg),note\nwest,1,5,10,\neast,10,6,20,ok\nwest,100,7,60,\n'";
/// Rows 1 to 100, with x = y = the row's number, except that y is missing on line 41.
const LONG: &str =
    r#"awk 'BEGIN { print "x,y"; for (i = 1; i <= 100; i++) print i "," (i == 40 ? "" : i) }'"#;

#[test]
fn columns_are_vectors() {
    let cases = [
        (SMALL, "'dot(a[site], e)' -v 'a = [2, 3]'", 323.0),
        (SMALL, "'mean(`mass (kg)`[2..len(e)]) + sum(diff(e)) + sort(-e)[1]'", 39.0),
        (SMALL, "'sum(e)' -v 'e = 2*e'", 222.0),
        (SMALL, "a -v 'a = 0' --step 'a = a + t*`t`[t]'", 38.0),
        (
            LONG,
            "'sum(y[41..100]) + len(y) + cumsum(x)[10] + sort(-x)[2]'",
            4230.0 + 100.0 + 55.0 - 99.0,
        ),
        (LONG, "'sum(if(x == 40, 0, y))'", 5010.0),
        (LONG, "a -v 'a = 0' --step 'a = a + if(t > 1, x[t - 1], 0)'", 4950.0),
    ];
    for (table, arguments, truth) in cases {
        assert_eq!(report(table, arguments)["results"][0]["estimate"], truth, "{arguments}");
    }
}

#[test]
fn a_missing_observation_is_skipped_in_rows_and_in_steps() {
    // The Poisson counts and exposures both sum to 5010, so the posterior is gamma(5012, 5011).
    let prior = "r -v 'r ~ gamma(2, 1)' -m plain -n 2e4";
    for observation in ["-v 'observe y ~ poisson(r*x)'", "--step 'observe y[t] ~ poisson(r*x[t])'"]
    {
        let report = report(LONG, &format!("{prior} {observation}"));
        assert_eq!(report["missing_observations"], 1);
        assert_covers(&report["results"][0], ESTIMATE, 5012.0 / 5011.0);
    }
}

#[test]
fn the_normalizer_of_a_model_with_proper_priors_is_its_marginal_likelihood() {
    // With a uniform prior, each number of successes in 100 trials has probability 1/101.
    let report = report(
        LONG,
        "p -v 'p ~ beta(1, 1)' -v 'observe sum(x < 31) ~ binomial(100, p)' -m plain -n 1e5",
    );
    assert_covers(
        &report["results"][0],
        ["log_normalizer", "log_normalizer_std_error"],
        -(101_f64.ln()),
    );
}

#[test]
fn errors_name_the_declaration_and_the_line() {
    let b = "b -v 'b ~ exponential(1)'";
    let cases = [
        (format!("{b} -v 'observe x ~ normal(b*y, 1)'"), ["line 41", "observe x ~ normal(b*y, 1)"]),
        (format!("{b} --step 'b = b + y[t]'"), ["line 41", "`y`"]),
        (format!("{b} -v 'observe mean(y) ~ normal(b, 1)'"), ["line 41", "`y`"]),
        (format!("{b} --step 'b = b + x[t]' --steps 101"), ["`x`", "101"]),
        (format!("{b} -v 'observe x/2 ~ poisson(b)'"), ["0.5", "row 1"]),
        (format!("{b} -v 'observe x - 1 ~ lognormal(b, 1)'"), ["value 0", "lognormal"]),
        (format!("{b} -v 'observe x ~ binomial(99, inv_logit(b))'"), ["100", "binomial"]),
        (format!("{b} -v 'observe log(x - 2) ~ normal(b, 1)'"), ["log(-1)", "row 1"]),
        (format!("{b} -v 'observe b*x ~ normal(0, 1)'"), ["data or numbers", "--log-density"]),
        (format!("{b} --step 'b = b + [1, 2]'"), ["vector of 2", "b[2]"]),
        (format!("{b} --step 'c = c + 1'"), ["`c` is used before", "-v 'c = 0'"]),
        (format!("{b} --step 't = 1'"), ["`t`", "--step"]),
        (format!("{b} --step 'b = 1' --steps 1e15"), ["--steps", "limit"]),
        ("'sum(xx)'".to_owned(), ["`xx`", "`x`"]),
    ];
    for (arguments, words) in cases {
        let error = refusal(LONG, &arguments);
        assert!(words.iter().all(|word| error.contains(word)), "{arguments}: {error}");
    }
}

#[test]
fn a_fault_in_a_path_names_its_step() {
    let outcome = shell("mcview x -v 'x in 0..1' --step 'x = x + sqrt(3 - t)' --steps 9 --print");
    assert_eq!(outcome.code, Some(1));
    assert!(outcome.err.contains("sqrt(-1) is not a number (NaN) in step 4"), "{}", outcome.err);
}

#[test]
fn a_path_with_more_noise_than_a_point_set_has_dimensions_still_runs() {
    let walk = "mcview 'x^2' -v 'x = 0' --step 'x ~ normal(x, 1)' --steps 30000 -n 1024";
    let report = reports(&format!("{walk} -m plain,sobol,lhs --seed 1 --json")).remove(0);
    let results = report["results"].as_array().unwrap();
    assert_eq!(results.len(), 3);
    results.iter().for_each(|result| assert_covers(result, ESTIMATE, 30_000.0));
}

#[test]
fn an_overflow_in_a_negligible_tail_does_not_stop_an_integral() {
    let pi = std::f64::consts::PI;
    let cases = [
        ("'exp(x)/(1 + exp(x))^2' -v 'x in -inf..inf'", 1.0),
        (
            "'-p*log(p)' -v 'x in -inf..inf' -v 'p = exp(-x^2/2)/sqrt(2*pi)'",
            0.5 * (2.0 * pi).ln() + 0.5,
        ),
        ("'x^4*exp(x)/(exp(x) - 1)^2' -v 'x in 0..inf'", 4.0 * pi.powi(4) / 15.0),
    ];
    for (problem, truth) in cases {
        let report =
            reports(&format!("mcview {problem} -m plain -n 1e5 --seed 1 --json")).remove(0);
        assert_covers(&report["results"][0], ESTIMATE, truth);
    }
}
