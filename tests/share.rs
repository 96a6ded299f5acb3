//! Sweeps, pictures and the tour, through the command.

use crate::common::{reports, shell};
use serde_json::Value;

fn sweep(arguments: &str) -> Vec<Value> {
    let report = &reports(&format!("mcview {arguments} --seed 1 --json"))[0];
    report["sweep"].as_array().cloned().unwrap_or_default()
}

fn number(point: &Value, field: &str) -> f64 {
    point[field].as_f64().unwrap_or(f64::NAN)
}

#[test]
fn each_point_of_a_sweep_is_the_run_at_that_value() {
    let problem = "'x^k' -v 'x in 0..1' -m plain -n 1e4";
    let points = sweep(&format!("{problem} -v 'k = 1' --sweep 'k=0.5..3'"));
    assert_eq!(points.len(), 21);
    for point in &points {
        let error = number(point, "estimate") - 1.0 / (1.0 + number(point, "value"));
        assert!(error.abs() < 5.0 * number(point, "std_error"), "{point}");
    }
    let alone = &reports(&format!("mcview {problem} -v 'k = 3' --seed 1 --json"))[0];
    assert_eq!(points[20]["estimate"], alone["results"][0]["estimate"]);
}

#[test]
fn a_sweep_shares_its_random_numbers() {
    let points = sweep("z -v 'z ~ normal(0, 1)' -m plain -n 100 --sweep 'mu=-1..1'");
    let errors = points.iter().map(|point| number(point, "estimate") - number(point, "value"));
    let errors = Vec::from_iter(errors);
    assert!(errors[0].abs() > 1e-4 && errors.iter().all(|error| (error - errors[0]).abs() < 1e-12));
}

#[test]
fn a_length_is_swept_in_whole_numbers() {
    let points = sweep("'sum(x)' -v 'd = 2' -v 'x[d] in 0..1' -n 1000 --sweep 'd=1..5'");
    assert_eq!(
        Vec::from_iter(points.iter().map(|point| number(point, "value"))),
        [1., 2., 3., 4., 5.]
    );
}

#[test]
fn a_value_that_makes_no_sense_is_a_gap_and_a_warned_one_fails_strict() {
    let problem = "'z^2' -v 's = 1' -v 'z ~ normal(0, s)' -n 1000";
    for point in sweep(&format!("{problem} --sweep 's=-1..1'")) {
        assert_eq!(point["error"].is_string(), number(&point, "value") <= 0.0, "{point}");
    }
    let refused = shell(&format!("mcview {problem} --sweep 's=-2..-1'"));
    assert!(refused.code == Some(2) && refused.err.contains("every value"), "{}", refused.err);
    assert!(shell(&format!("mcview {problem} --sweep 'ss=1..2'")).err.contains("`s`"));
    let pole = "mcview 'x^k' -v 'k = 1' -v 'x in 0..1' -m plain -n 1e4 --seed 1 --strict";
    assert_eq!(shell(pole).code, Some(0));
    assert_eq!(shell(&format!("{pole} --sweep 'k=-0.95..1'")).code, Some(3));
}

#[test]
fn a_picture_changes_no_digit_and_holds_its_command() {
    for example in ["pi -n 2e4 -m all", "semicircle -n 2e4", "randu -n 2e4", "ishigami -n 2e4"] {
        let run = format!("mcview -e {example} --seed 1 --json");
        let mut both = reports(&format!("{run}; {run} --plot p.svg"));
        for result in both.iter_mut().flat_map(|report| report["results"].as_array_mut()).flatten()
        {
            result["seconds"].take();
        }
        assert_eq!(both[0], both[1]);
        let svg = shell(&format!("{run} --plot -")).out;
        let command =
            both[0]["command"].as_str().unwrap_or("none").replace('<', "&lt;").replace('>', "&gt;");
        assert!(svg.contains(&command) && svg.matches("<path").count() > 5, "{example}");
        assert!(!svg.contains("NaN"), "{example}");
    }
}

#[test]
fn a_users_text_stays_text_in_a_picture() {
    let svg = shell("(echo '<b>&c'; seq 100) > d.csv; mcview watch d.csv --plot -").out;
    assert!(svg.contains("&lt;b&gt;&amp;c") && !svg.contains("<b>"), "{svg}");
}

#[test]
fn a_picture_that_cannot_be_saved_is_refused_before_the_run() {
    let run = "mcview x -v 'x in 0..1' -m plain -n 1e15";
    for (options, cause) in [
        ("--plot p.png", "p.svg"),
        ("--plot missing/p.svg", "missing/p.svg"),
        ("--plot p.svg --out p.svg", "both"),
    ] {
        let outcome = shell(&format!("{run} {options}"));
        assert!(outcome.code != Some(0) && outcome.err.contains(cause), "{}", outcome.err);
    }
}

#[test]
fn the_gallery_and_the_printed_tour_start_with_a_first_estimate() {
    assert!(
        shell("mcview examples").out.lines().nth(1).is_some_and(|line| line.starts_with("pi "))
    );
    assert!(shell("mcview tour").out.starts_with("1. Estimates: Pi from a quarter circle"));
    assert!(
        shell("mcview tour generators").out.lines().next().is_some_and(|l| l.contains("small-lcg"))
    );
    assert_eq!(shell("mcview tour 999").code, Some(2));
}
