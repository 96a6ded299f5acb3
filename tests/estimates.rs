//! Vectors, normalisers, paths, lattices and rotations in the integrate view and its relatives,
//! through the real binary.

use std::f64::consts::{E, PI};

use crate::common::{reports, shell};
use serde_json::Value;

fn run(arguments: &str) -> Vec<Value> {
    let report = &reports(&format!("mcview {arguments} --seed 1 --json"))[0];
    report["results"].as_array().cloned().unwrap_or_default()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}

#[track_caller]
fn assert_agrees(result: &Value, truth: f64) {
    let allowed = 5.0 * number(&result["std_error"]) + 1e-15 * truth.abs();
    assert!((number(&result["estimate"]) - truth).abs() <= allowed, "{truth}: {result}");
    assert_eq!(result["warnings"], serde_json::json!([]), "{result}");
}

#[test]
fn every_method_estimates_each_element_of_a_vector() {
    let cases = [
        ("'[x, x^2, 3]' -v 'x in 0..1' -v 'y in 0..1'", [0.5, 1.0 / 3.0, 3.0]),
        ("'[x, x^2, x > 0.5]' -v 'x in 0..1' --density x", [2.0 / 3.0, 0.5, 0.75]),
        (
            "'[x, x^2, exp(x)]' -v 'x in 0..1' --control 'x^3' --control-mean 0.25",
            [0.5, 1.0 / 3.0, E - 1.0],
        ),
    ];
    for (problem, truths) in cases {
        for result in run(&format!("{problem} -m all -n 2e4")) {
            assert_eq!(result["estimate"], result["estimates"][0]);
            for (index, truth) in truths.into_iter().enumerate() {
                let allowed = 5.0 * number(&result["std_errors"][index]) + 1e-14;
                let error = number(&result["estimates"][index]) - truth;
                assert!(error.abs() <= allowed, "{problem}: {result}");
            }
        }
    }
}

#[test]
fn a_later_element_is_diagnosed_and_held_to_the_tolerance() {
    let warned = &run("'[x, 1/x]' -v 'x in 0..1' -m plain -n 1e5")[0]["warnings"][0];
    assert!(warned["message"].as_str().unwrap().starts_with("For f[2]"), "{warned}");
    let result = &run("'[x/1000, x]' -v 'x in 0..1' -m plain --abs-tol 2e-3")[0];
    assert!(number(&result["intervals"][1][1]) - number(&result["estimates"][1]) <= 2e-3);
    let refused = shell("mcview x -v 'x[1001] in 0..1' --json");
    assert!(refused.code == Some(2) && refused.err.contains("1,000"), "{}", refused.err);
}

#[test]
fn without_a_formula_the_answer_is_the_normaliser() {
    for result in run("-v 'x in 0..1' --density 'x^2' -m all -n 2e4") {
        assert_agrees(&result, 1.0 / 3.0);
    }
    let tiny = "-v 'x ~ normal(0, 1)' --log-density '-5000 - x^2/2' -m plain --rel-tol 0.002";
    let result = &run(tiny)[0];
    let [low, high] = [0, 1].map(|end| number(&result["log_normalizer_interval"][end]));
    let truth = -5000.0 - 2_f64.ln() / 2.0;
    assert!(high - low <= 0.004 && (low + high - 2.0 * truth).abs() < 0.01, "{result}");
}

#[test]
fn a_known_answer_far_outside_the_interval_is_a_warning() {
    for view in ["integrate -m plain", "importance -q 'x ~ beta(1, 1)'"] {
        let status = |exact| {
            shell(&format!(
                "mcview {view} x -v 'x in 0..1' -n 1e4 --seed 1 --strict --exact {exact}"
            ))
        };
        assert_eq!([status(0.5).code, status(0.6).code], [Some(0), Some(3)], "{view}");
    }
}

#[test]
fn a_shard_s_command_runs_and_an_empty_shard_is_no_fault() {
    let found = reports(
        r#"for i in 1 2 3; do
            mcview x -v 'x in 0..1' -n 100 --seed 1 --shard $i/3 --out "it is $i" --strict --json > $i.json
            rm "it is $i"
            eval "$(sed 's/.*"command":"\([^"]*\)".*/\1/' $i.json)" > /dev/null
        done
        mcview merge it* --strict --json"#,
    );
    assert_eq!(found[0]["results"][0]["samples"], 100);
}

#[test]
fn shards_of_a_model_merge_unless_their_data_differ() {
    let start = r#"printf 'y\n1\nNA\n2\n' > d.csv
        set -- '[a, x]' --data d.csv -v 'a ~ normal(0, 1)' -v 'x = 0' --step 'x ~ normal(x + a, 1)' \
            --step 'observe y[t] ~ normal(x, 1)' -m sobol -n 5e4 --seed 1
        mcview "$@" --shard 1/2 --out 1.shard > /dev/null"#;
    let rest = r#"mcview "$@" --shard 2/2 --out 2.shard > /dev/null; mcview merge *.shard --json"#;
    let found = reports(&format!("{start}; {rest}; mcview \"$@\" --json"));
    assert_eq!(found[0]["results"][0]["intervals"], found[1]["results"][0]["intervals"]);
    assert!(found.iter().all(|report| report["missing_observations"] == 1));
    let refused = shell(&format!("{start}; printf 'y\\n1\\nNA\\n3\\n' > d.csv; {rest}"));
    assert!(refused.code == Some(2) && refused.err.contains("data"), "{}", refused.err);
}

#[test]
fn a_path_longer_than_any_point_set_runs_under_every_method() {
    // The last draws decide the answer, and lie beyond the axes of every design.
    let path = "'x^2' -v 'x = 0' --step 'z ~ normal(0, 1)' --step 'x = 0.5*x + z' --steps 1200";
    for result in run(&format!("{path} -m all -n 2000")) {
        assert_agrees(&result, 4.0 / 3.0);
    }
}

#[test]
fn the_lattice_reaches_rounding_on_smooth_integrands_and_poles_at_zero() {
    let cases = [
        ("'exp(-x^2)' -v 'x in -inf..inf'", PI.sqrt()),
        ("'log(x)/sqrt(x)' -v 'x in 0..1'", -4.0),
        ("'x^3/(exp(x) - 1)' -v 'x in 0..inf'", PI.powi(4) / 15.0),
        ("'1/(1 + x*y)' -v 'x in 0..1' -v 'y in 0..1'", PI * PI / 12.0),
    ];
    for (problem, truth) in cases {
        let result = &run(&format!("{problem} -n 1e5"))[0];
        assert_agrees(result, truth);
        assert!(number(&result["std_error"]) < 1e-12 * truth.abs(), "{result}");
    }
}

#[test]
fn the_lattice_owns_up_to_what_doubles_cannot_resolve() {
    // Si(1) - 1 + cos(1), by parts.
    let cancelling = 0.946_083_070_367_183 - 1.0 + 1_f64.cos();
    for (formula, truth) in [("1/sqrt(1 - x^2)", PI / 2.0), ("(1 - cos(x))/x^2", cancelling)] {
        let result = &run(&format!("'{formula}' -v 'x in 0..1' -m lattice -n 1e5"))[0];
        assert_agrees(result, truth);
        assert!(number(&result["std_error"]) < 1e-6, "{result}");
    }
    for formula in ["1/x", "1/(1 - x)", "1/(x*(1 - log(x)))"] {
        let result = &run(&format!("'{formula}' -v 'x in 0..1' -m lattice -n 1e4"))[0];
        assert_eq!(result["warnings"][0]["code"], "heavy-tails", "{formula}");
    }
}

#[test]
fn a_rotation_finds_a_path_s_direction_with_or_without_a_gradient() {
    let walk = "-v 'x = 0' --step 'x ~ normal(x, 0.125)' --steps 64 -m sobol,rotation,auto -n 1e5";
    let above_one = libm::erfc(0.5_f64.sqrt()) / 2.0;
    for (formula, truth) in [("max(x, 0)", (2.0 * PI).sqrt().recip()), ("x > 1", above_one)] {
        let results = run(&format!("'{formula}' {walk}"));
        for result in &results[1..] {
            assert_agrees(result, truth);
            assert!(
                8.0 * number(&result["std_error"]) < number(&results[0]["std_error"]),
                "{result}"
            );
        }
    }
}
