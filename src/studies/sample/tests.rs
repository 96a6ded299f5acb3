use serde_json::Value;

use super::VIEW;
use crate::problem::Settings;
use crate::problem::options::{DENSITY, METHOD, SEED, VAR};
use crate::studies::{Context, Detail, Mode};

fn settings(var: &str, density: Option<&str>, seed: u32) -> Settings {
    let mut settings = Settings::new("sample");
    settings.set(&VAR, var);
    settings.set_list(&DENSITY, density.map(str::to_owned).into_iter().collect());
    settings.set(&METHOD, "all");
    settings.set(&SEED, seed.to_string());
    settings
}

/// The results after some strides, with a look at the findings after each.
fn results(settings: &Settings, mode: Mode, strides: &[u64]) -> Vec<Value> {
    let mut study = (VIEW.start)(settings, &Context { mode, ..Context::default() }).unwrap();
    let mut findings = Value::Null;
    for &stride in strides {
        study.advance(stride).unwrap();
        findings = serde_json::to_value(study.findings(Detail::Screen)).unwrap();
    }
    let mut results = findings["results"].as_array().unwrap().clone();
    results.iter_mut().for_each(|result| result["seconds"] = Value::Null);
    results
}

#[test]
fn the_explorer_at_any_pace_gives_the_headless_digits() {
    for (var, density) in
        [("x in 0..3", Some("x*exp(-x)")), ("k ~ poisson(3)", None), ("z[3] ~ normal(0, 1)", None)]
    {
        let settings = settings(var, density, 1);
        let paced = results(&settings, Mode::Explorer, &[1, 1, 8190, 1, 9000, 2807]);
        assert_eq!(paced, results(&settings, Mode::Headless, &[20_000]), "{var}");
    }
}

#[test]
fn p_values_of_sound_draws_are_uniform() {
    let runs = (0..75)
        .flat_map(|seed| results(&settings("x in 0..1", Some("x"), seed), Mode::Headless, &[500]));
    let mut p_values: Vec<f64> = runs.map(|result| result["ks_p"].as_f64().unwrap()).collect();
    p_values.sort_by(f64::total_cmp);
    assert_eq!(p_values.len(), 300);
    for (rank, p) in (0u32..).zip(p_values) {
        assert!((p - f64::from(rank) / 300.0).abs() < 0.12);
    }
}
