//! The integrate view, its warnings and its shards, through the real binary.

use std::f64::consts::{E, PI};

use crate::common::{reports, shell};
use serde_json::Value;

fn results(script: &str) -> Vec<Value> {
    let lists = reports(script).into_iter().map(|report| report["results"].as_array().cloned());
    lists.flatten().flatten().collect()
}

fn run(arguments: &str) -> Vec<Value> {
    results(&format!("mcview {arguments} --seed 1 --json"))
}

fn number(result: &Value, field: &str) -> f64 {
    result[field].as_f64().unwrap_or(f64::NAN)
}

fn codes(result: &Value) -> Vec<&str> {
    let warnings = result["warnings"].as_array().into_iter().flatten();
    warnings.filter_map(|warning| warning["code"].as_str()).collect()
}

/// The result without its timing.
fn digits(result: &Value) -> Value {
    let mut result = result.clone();
    result["seconds"].take();
    result
}

#[track_caller]
fn assert_agrees(result: &Value, truth: f64) {
    let allowed = 5.0 * number(result, "std_error") + 1e-12 * truth.abs();
    assert!((number(result, "estimate") - truth).abs() <= allowed, "{truth}: {result}");
}

#[test]
fn every_method_finds_every_kind_of_answer_and_seldom_warns() {
    let cases = [
        ("'x*g + k' -v 'x in 0..2' -v 'g ~ gamma(3, 2)' -v 'k ~ poisson(2)'", 7.0),
        ("'x*y' -v 'x in 1..0' -v 'y in 0..x'", -0.125),
        ("'exp(x - y^2)' -v 'x in -inf..0' -v 'y in inf..-inf'", -PI.sqrt()),
        ("'x[1]*x[2]' -v 'x ~ mvnormal([1, 3], [[2, 1], [1, 3]])'", 4.0),
        ("'b^2' -v 's ~ uniform(1, 2)' -v 'b ~ normal(s, s)'", 14.0 / 3.0),
        ("'[3, 7][k]' -v 'k ~ categorical([1, 3])'", 6.0),
        (
            "'sqrt(x)' -v 'x in 0..1' -q 'x ~ normal(0.5, 0.5)' --control x --control-mean 0.5",
            2.0 / 3.0,
        ),
        (
            "'1e9 + p' -v 'p in 0..1' --log-density '7*log(p) + 3*log(1 - p) - 5000' -q 'p ~ beta(4, 2)'",
            1e9 + 2.0 / 3.0,
        ),
        ("x -v 'x in -inf..inf' --density 'exp(-x^2/2)'", 0.0),
        ("'1' -v 'x[4] in -7.3..7.3'", 14.6_f64.powi(4)),
    ];
    let mut runs = 0;
    let mut warned = Vec::new();
    for (problem, truth) in cases {
        for result in
            run(&format!("{problem} -n 30001 -m all,vegas+sobol,antithetic+lhs,antithetic+vegas"))
        {
            assert_agrees(&result, truth);
            assert!(number(&result, "samples") <= 30_001.0, "{problem}: {result}");
            runs += 1;
            warned.extend((!codes(&result).is_empty()).then_some(result));
        }
    }
    assert!(50 * warned.len() <= runs, "of {runs}: {warned:?}");
}

#[test]
fn error_bars_are_those_of_the_theory() {
    let exponential = "'exp(x)' -v 'x in 0..1' -n 2e5";
    let cases = [
        (format!("{exponential} -m plain"), 0.491_971),
        (format!("{exponential} -m antithetic"), 0.088_459),
        (format!("{exponential} -m stratified --strata 10"), 0.051_570),
        (format!("{exponential} -m stratified --strata 10 --allocation neyman"), 0.049_598),
        (format!("{exponential} --control x --control-mean 0.5"), 0.062_771),
        ("'1e9 + x' -v 'x in 0..1' -m plain -n 1e5".to_owned(), 12_f64.powf(-0.5)),
        ("'1e-200*x' -v 'x in 0..1' -m plain -n 1e5".to_owned(), 1e-200 * 12_f64.powf(-0.5)),
        ("'1e200*x' -v 'x in 0..1' -m plain -n 1e5".to_owned(), 1e200 * 12_f64.powf(-0.5)),
    ];
    for (arguments, sd) in cases {
        let result = &run(&arguments)[0];
        let found = number(result, "std_error") * number(result, "samples").sqrt();
        assert!((found / sd - 1.0).abs() < 0.02, "{arguments}: {found}");
    }
}

#[test]
fn intervals_cover_for_every_method() {
    let truth = (PI.sqrt() / 2.0 * libm::erf(1.0)).powi(3);
    let problem = mcview::Integral::new("exp(-sum(x^2))").var("x[3] in 0..1").samples(5000);
    for method in ["plain", "antithetic", "stratified", "lhs", "sobol", "vegas", "auto"] {
        let covers = |seed: &u64| {
            let [low, high] =
                problem.clone().method(method).seed(*seed).run().unwrap().results[0].interval;
            low <= truth && truth <= high
        };
        let covered = (0..200).filter(covers).count();
        assert!((180..200).contains(&covered), "{method}: {covered} of 200");
    }
}

#[test]
fn a_jump_between_even_points_is_not_missed() {
    // The step lies a hair past a dyadic point, so nearly every replicate counts the same hits.
    for result in
        run("'x < 0.5000003' -v 'x in 0..1' -m antithetic,stratified,lhs,sobol,auto -n 1e5")
    {
        assert_agrees(&result, 0.500_000_3);
    }
}

#[test]
fn each_trap_gets_its_warning() {
    let cases = [
        ("'x^-0.9' -v 'x in 0..1' -m plain,sobol", "heavy-tails"),
        ("x -v 'x ~ cauchy(0, 1)' -m antithetic", "heavy-tails"),
        ("'z > 3.9' -v 'z ~ normal(0, 1)' -m plain", "low-ess"),
        ("'z > 6' -v 'z ~ normal(0, 1)' -m plain,stratified,lhs,sobol,vegas", "no-hits"),
        ("'z < 6' -v 'z ~ normal(0, 1)' -m plain", "no-hits"),
        ("'x^2' -v 'x ~ normal(0, 1)' -q 'x ~ uniform(-3.5, 3.5)'", "support"),
        ("'exp(x)' -v 'x in 0..1' -m plain --abs-tol 1e-6", "not-converged"),
        ("'exp(x)' -v 'x in 0..1' --control x --control-mean 0.52", "disagreement"),
        ("'sum(x)' -v 'x[3] in 0..1' -m plain --rng randu", "failed-test"),
        ("x -v 'x in 0..1' -m plain --rng lcg:81,35,256", "period"),
    ];
    for (problem, code) in cases {
        for result in run(&format!("{problem} -n 1e5")) {
            assert!(codes(&result).contains(&code), "{problem}: {result}");
        }
    }
    assert_eq!(
        shell("mcview '1/x' -v 'x in 0..1' -m plain -n 1e5 --seed 1 --strict").code,
        Some(3)
    );
}

#[test]
fn no_hits_give_a_bound_that_knows_the_payoff() {
    let result = &run("'1e6*(z > 6)' -v 'z ~ normal(0, 1)' -m plain -n 1e5")[0];
    assert_eq!(result["interval"][0], 0.0);
    assert!(
        (result["interval"][1].as_f64().unwrap() / (1e6 * 20_f64.ln() / 1e5) - 1.0).abs() < 1e-3
    );
}

#[test]
fn a_tolerance_waits_for_hits_and_then_stops() {
    let result = &run("'z > 4' -v 'z ~ normal(0, 1)' -m plain --abs-tol 1")[0];
    assert_agrees(result, 3.167_124_183_311_992e-5);
    assert!(codes(result).is_empty() && number(result, "samples") < 5e6, "{result}");
}

#[test]
fn threads_shards_and_the_printed_command_give_the_same_digits() {
    let found = reports(
        r#"set -- '-v*exp(-9*sum(x^2))' -v 'v = 2' -v 'x[3] in 0..1' --density '1 + x[1]' -m all -n 300007 --seed 5
        mcview "$@" --threads 1 --json | tee single.json
        mcview "$@" --threads 3 --json
        eval "$(sed 's/.*"command":"\([^"]*\)".*/\1/' single.json) --json"
        for i in 1 2 3; do mcview "$@" --shard $i/3 --out $i.shard > /dev/null; done
        mcview merge 3.shard 1.shard 2.shard --json"#,
    );
    let all =
        |report: &Value| Vec::from_iter(report["results"].as_array().unwrap().iter().map(digits));
    assert_eq!(found.len(), 4);
    found[1..].iter().for_each(|report| assert_eq!(all(report), all(&found[0])));
}

#[test]
fn a_run_cut_short_prints_the_command_that_gives_its_digits() {
    for start in [
        "mcview \"$@\" --max-time 0.05s",
        "timeout --preserve-status -s INT 0.5 mcview \"$@\" -n 1e14",
    ] {
        let found = results(&format!(
            r#"set -- 'sin(sum(x))' -v 'x[300] in 0..1' -m sobol --json
            {start} > first.json || [ $? = 130 ]; cat first.json
            eval "$(sed 's/.*"command":"\([^"]*\)".*/\1/' first.json) --json""#
        ));
        assert_eq!(digits(&found[0]), digits(&found[1]));
    }
}

#[test]
fn merge_lists_missing_shards_and_refuses_wrong_ones() {
    let shards = "for i in 1 3; do mcview 'exp(x)' -v 'x in 0..1' -m all -n 1e5 --seed 1 --shard $i/3 --out $i.shard > /dev/null; done";
    let report = &reports(&format!("{shards}; mcview merge *.shard --json"))[0];
    assert_eq!(report["missing"], serde_json::json!([2]));
    report["results"].as_array().unwrap().iter().for_each(|result| assert_agrees(result, E - 1.0));
    let spoilers = [
        "cp 1.shard bad",
        "head -c 900 3.shard > bad",
        "sed 's/0.95/0.99/' 3.shard > bad",
        "echo hello > bad",
        "mcview x -v 'x in 0..1' -n 1e4 --seed 1 --shard 2/3 --out bad",
    ];
    for spoiler in spoilers {
        let outcome = shell(&format!("{shards}; {spoiler}; mcview merge 1.shard bad"));
        assert!(
            outcome.code == Some(2) && outcome.err.starts_with("error: bad "),
            "{spoiler}: {}",
            outcome.err
        );
    }
}

#[test]
fn files_stored_in_format_1_still_open() {
    let found = results(
        r#"mcview merge "$PROJECT"/tests/stored/format-1/*.shard --json
        mcview --file "$PROJECT"/tests/stored/format-1/problem.toml --json"#,
    );
    assert_eq!(found.len(), 6);
    found.iter().for_each(|result| assert_agrees(result, E - 1.0));
}

#[test]
fn the_weighted_draws_average_to_the_estimate() {
    for method in ["plain", "importance+antithetic", "vegas", "sobol"] {
        let problem = "'exp(x)' -v 'x in 0..2' -q 'x ~ normal(1, 1)' -n 20000 --seed 1";
        let out = shell(&format!("mcview {problem} -m {method} --out d.csv --json; cat d.csv")).out;
        let mut lines = out.lines();
        let report: Value = serde_json::from_str(lines.next().unwrap()).unwrap();
        assert_eq!(lines.next(), Some("x,f,weight"));
        let product =
            |line: &str| line.split(',').skip(1).map(|cell| cell.parse::<f64>().unwrap()).product();
        let terms: Vec<f64> = lines.map(product).collect();
        let mean = terms.iter().sum::<f64>() / terms.len() as f64;
        assert!((mean / number(&report["results"][0], "estimate") - 1.0).abs() < 1e-12, "{method}");
    }
}

#[test]
fn a_failed_run_names_the_point_and_leaves_the_old_file() {
    let outcome = shell(
        "echo old > d.csv; mcview 'max(log(x), 0)' -v 'x in -1..1' --out d.csv || echo $?; cat d.csv; ls -A",
    );
    assert_eq!(outcome.out, "1\nold\nd.csv\n");
    assert!(outcome.err.contains("log(-") && outcome.err.contains("at x = -"), "{}", outcome.err);
}

#[test]
fn an_overflow_among_constants_is_named() {
    let outcome = shell("mcview 'gamma(200)/gamma(198)*x' -v 'x in 0..1'");
    assert!(outcome.code == Some(1) && outcome.err.contains("inf / inf"), "{}", outcome.err);
}

#[test]
fn bad_options_are_refused_by_name() {
    let cases = [
        ("-n 0", "--samples"),
        ("-m sobel", "`sobol`"),
        ("-m lhs+sobol", "do not combine"),
        ("-m importance", "proposal"),
        ("--level 95", "--level"),
        ("--rel-tol -1", "--rel-tol"),
        ("--max-time soon", "--max-time"),
        ("--control x", "--control-mean"),
        ("-q 'y ~ normal(0, 1)'", "`y`"),
        ("--shard 1/2 --out a", "--seed"),
        ("--sample 10", "--samples"),
        ("+ 1", "quotes"),
    ];
    for (options, named) in cases {
        let outcome = shell(&format!("mcview x -v 'x in 0..1' {options}"));
        assert!(
            outcome.code == Some(2) && outcome.err.contains(named),
            "{options}: {}",
            outcome.err
        );
    }
}

#[test]
fn an_example_keeps_its_exact_value_only_while_that_holds() {
    let exact =
        |change| reports(&format!("mcview -e exp {change} -n 100 --json"))[0]["exact"].as_f64();
    assert!((exact("-v 'k = 2'").unwrap() - (E * E - 1.0) / 2.0).abs() < 1e-14);
    assert_eq!(exact("-v 'x in 0..2'"), None);
}
