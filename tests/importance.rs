//! `mcview importance`, as a user runs it.

use crate::common::{reports, shell};
use serde_json::{Value, json};

const NORMAL: &str = "'x^2' -v 'x ~ normal(0, 1)'";

fn report(arguments: &str) -> Value {
    reports(&format!("mcview importance {arguments} --seed 1 --json")).remove(0)
}

#[track_caller]
fn assert_near(found: &Value, truth: f64, share: f64) {
    let found = found.as_f64().unwrap_or(f64::NAN);
    assert!((found - truth).abs() <= share * truth.abs(), "{found} is not {truth}");
}

#[track_caller]
fn assert_agrees(result: &Value, truth: f64) {
    let error = result["std_error"].as_f64().unwrap();
    assert_near(&result["estimate"], truth, (4.0 * error / truth).abs());
}

#[test]
fn a_normal_under_a_wider_one_has_the_weights_of_theory() {
    let found = report(&format!("{NORMAL} -q 'x ~ normal(0, 2)' -n 65536"));
    // E W² = s²/√(2s² - 1), the greatest weight is s, and ∫√(pq) = √(2s/(1 + s²)).
    let square = 4.0 / 7.0_f64.sqrt();
    let log_two = 2.0_f64.ln();
    assert_eq!(found["results"].as_array().unwrap().len(), 2);
    for result in found["results"].as_array().unwrap() {
        assert_agrees(result, 1.0);
        assert_near(&result["cv2"], square - 1.0, 0.03);
        assert_near(&result["d3"], (square - 1.0) / 2.0, 0.03);
        assert_near(&result["kl_pq"], log_two - 0.375, 0.03);
        assert_near(&result["kl_qp"], 1.5 - log_two, 0.03);
        assert_near(&result["d_alpha"], 4.0 * (1.0 - 0.8_f64.sqrt()), 0.06);
        assert_near(&result["max_weight"], 2.0 / 65536.0, 0.02);
        assert_eq!(result["warnings"], json!([]));
    }
}

#[test]
fn divergences_do_not_depend_on_the_size_of_a_density() {
    let target = "'x^2' -v 'x in -inf..inf' --log-density '1000 - x^2/2'";
    let found = report(&format!("{target} -q 'x ~ normal(0, 2)' -n 32768"));
    let result = &found["results"][0];
    assert_eq!(found["skipped"][0]["method"], "importance");
    assert_near(&result["kl_pq"], 2.0_f64.ln() - 0.375, 0.05);
    assert_near(&result["log_normalizer"], 1000.0 + std::f64::consts::TAU.ln() / 2.0, 2e-5);
}

#[test]
fn a_far_proposal_still_gets_its_divergences() {
    let result = &report("-e tail-probability -n 4096")["results"][0];
    assert_near(&result["kl_pq"], 12.5, 0.03);
    assert_near(&result["kl_qp"], 12.5, 0.03);
    assert_eq!((&result["d3"], &result["warnings"]), (&Value::Null, &json!([])));
}

#[test]
fn a_gap_is_a_warning_and_an_infinite_divergence() {
    let result = &report("x -v 'x in 0..1' -q 'x ~ uniform(0, 0.5)' -n 4000")["results"][0];
    assert_eq!(result["warnings"][0]["code"], "support");
    assert_eq!(result["kl_pq"], Value::Null);
    assert_near(&result["kl_qp"], 2.0_f64.ln(), 1e-9);
}

#[test]
fn the_self_normalised_answer_is_the_integral_with_its_sign() {
    let found = report("x -v 'x in 3..1' -q 'x ~ normal(2, 1)' -m self-normalized -n 4000");
    let result = &found["results"][0];
    assert_agrees(result, -4.0);
    assert!(result["interval"][0].as_f64() < result["interval"][1].as_f64());
}

#[test]
fn the_sweep_finds_the_disc_s_best_width_and_sees_through_a_narrow_one() {
    let found = report("-e disc-under-normal --sweep 'g=0.01..2' -n 100");
    assert_near(&found["best"], 0.31375, 0.1);
    let points = found["sweep"].as_array().unwrap();
    // The second moment is 4g²(exp(1/(2g)) - 1).
    for point in points.iter().filter(|point| point["value"].as_f64() > Some(0.03)) {
        let g = point["value"].as_f64().unwrap();
        let square = 4.0 * g * g * (0.5 / g).exp_m1();
        assert_near(&point["std_error"], (square - 1.0).sqrt() / 10.0, 0.1);
        assert_near(&point["ess"], 100.0 / square, 0.2);
    }
    assert!(points[0]["std_error"].as_f64() > Some(1e6));
}

#[test]
fn a_sweep_in_which_every_value_fails_says_so() {
    let found = report("x -v 'x in 0..1' -q 'x ~ uniform(0, 0.5)' --sweep 'b=0..0.9' -n 100");
    assert_eq!(found["sweep"][0]["std_error"], Value::Null);
    assert_eq!(found["sweep_warnings"][0]["code"], "support");
}

#[test]
fn the_command_reproduces_a_run_on_any_thread_count() {
    let mut first = report("-e uniform-under-fitting -n 20000 --threads 3");
    let command = first["command"].as_str().unwrap();
    let mut again = reports(&format!("{command} --threads 1 --json")).remove(0);
    for report in [&mut first, &mut again] {
        report["results"].as_array_mut().unwrap().iter_mut().for_each(|r| r["seconds"] = json!(0));
    }
    assert_eq!(first, again);
}

#[test]
fn bad_input_is_told_what_to_try() {
    let proposed = format!("{NORMAL} -q 'x ~ normal(0, 2)'");
    for (arguments, advice) in [
        (NORMAL.to_owned(), "add -q 'x ~ "),
        ("2".to_owned(), "Declare one"),
        (format!("{proposed} --sweep 'sdd=1..2'"), "x.sd"),
        (format!("{proposed} --sweep 'sd=1'"), "x.sd=0.1..2"),
        (format!("{proposed} --sweep 'sd=-2..-1' -n 10"), "at x.sd = -2"),
        ("-e disc-under-normal -m self-normalized".to_owned(), "--density"),
    ] {
        let outcome = shell(&format!("mcview importance {arguments}"));
        assert_eq!((outcome.code, &*outcome.out), (Some(2), ""), "{arguments}");
        assert!(outcome.err.contains(advice), "{}", outcome.err);
    }
}
