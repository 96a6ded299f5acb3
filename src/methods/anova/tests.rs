use std::f64::consts::PI;

use super::*;
use crate::cancel::Cancel;
use crate::problem::options::{FORMULA, VAR};
use crate::problem::{Problem, Settings};
use crate::random::{Generator, Streams};
use crate::stats::critical_value;

/// The decomposition after advancing to each of `stops`.
fn run(formula: &str, variables: &str, seed: u64, stops: &[u64]) -> Decomposition {
    let mut settings = Settings::new("anova");
    settings.set(&FORMULA, formula);
    settings.set_list(&VAR, variables.split(';').map(str::to_owned).collect());
    let inputs = Inputs::new(&Problem::new(&settings).unwrap()).unwrap();
    let streams = Streams::new(Generator::Xoshiro, seed);
    let mut experiment = Experiment::new(inputs, &streams, u64::MAX, Cancel::default()).unwrap();
    for &stop in stops {
        experiment.advance(stop).unwrap();
        assert!(experiment.evaluations() <= stop);
    }
    experiment.decomposition().unwrap()
}

fn assert_covers(measured: Measured, truth: f64) {
    assert!(
        (measured.value - truth).abs() <= 4.0 * measured.std_error,
        "{measured:?}, not {truth}"
    );
}

#[test]
fn intervals_cover_ishigami_s_shares() {
    let a = (1.0 + 0.1 * PI.powi(4) / 5.0).powi(2) / 2.0;
    let b = 49.0 / 8.0;
    let pair = 0.01 * PI.powi(8) * (1.0 / 18.0 - 1.0 / 50.0);
    let truths = [a, b, 0.0, a + pair, b, pair, pair].map(|part| part / (a + b + pair));
    let formula = "sin(x[1]) + 7*sin(x[2])^2 + 0.1*x[3]^4*sin(x[1])";
    let critical = critical_value(0.95, Decomposition::DEGREES_OF_FREEDOM);
    let covered = |seed| {
        let found = run(formula, "x[3] in -pi..pi", seed, &[3200]);
        let shares = found.first.iter().chain(&found.total).chain([&found.pairs[1].1]);
        shares
            .zip(truths)
            .filter(|(s, truth)| (s.value - truth).abs() <= critical * s.std_error)
            .count()
    };
    let count: usize = (0..20).map(covered).sum();
    assert!((126..140).contains(&count), "{count} of 140");
}

#[test]
fn scale_and_offset_change_nothing() {
    for formula in ["1e9 + z + 2*k", "1e200*(z + 2*k)", "1e-200*(z + 2*k)"] {
        let found = run(formula, "z ~ normal(0, 2);k ~ bernoulli(0.5)", 1, &[8000]);
        assert_covers(found.first[0], 0.8);
        assert_covers(found.total[1], 0.2);
        assert!(found.first[0].std_error < 0.02 && found.warnings.is_empty(), "{found:?}");
    }
}

#[test]
fn a_main_effect_is_the_conditional_mean() {
    let found = run("x^2 + x*y", "x in -1..1;y in 0..2", 1, &[30_000]);
    for (x, effect) in &found.effects[0] {
        assert!((effect - (x * x + x - 1.0 / 3.0)).abs() < 0.06, "{effect} at {x}");
    }
}

#[test]
fn the_pilot_finds_the_pair_that_matters_among_many_inputs() {
    let found = run("x[19]*x[23] + sum(x)/100", "x[24] in -1..1", 1, &[60_000]);
    assert_eq!(found.pairs.len(), experiment::MOST_LEADING * (experiment::MOST_LEADING - 1) / 2);
    let share = found.pairs.iter().find(|(pair, _)| *pair == [18, 22]).unwrap().1;
    assert_covers(share, (1.0 / 9.0) / (1.0 / 9.0 + 24e-4 / 3.0));
}

#[test]
fn the_digits_do_not_depend_on_the_steps() {
    let [whole, cut] = [&[9000][..], &[500, 501, 4000, 9000]]
        .map(|stops| format!("{:?}", run("x*exp(y)", "x in 0..1;y in 0..1", 1, stops)));
    assert_eq!(whole, cut);
}

#[test]
fn doubts_are_raised_where_they_are_due() {
    let cases = [
        ("x", "x ~ cauchy(0, 1)", Some("heavy-tails")),
        ("x > 6", "x ~ normal(0, 1)", Some("no-hits")),
        ("x > 3", "x ~ normal(0, 1)", Some("low-ess")),
        ("x[1]*x[2]", "x[2] ~ normal(0, 1)", None),
        ("sin(x)^2 + cos(x)^2", "x in 0..1", None),
        ("3", "x in 0..1", None),
    ];
    for (formula, variables, code) in cases {
        let found = run(formula, variables, 1, &[10_000]);
        assert_eq!(found.warnings.first().map(|warning| warning.code()), code, "{formula}");
    }
}
