use std::io::Write;

use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;
use tempfile::NamedTempFile;

use super::*;
use crate::error::Result;
use crate::problem::Settings;
use crate::problem::options::SEED;
use crate::stats::Code;
use crate::studies::{self, Context, Detail, Status};

fn run(settings: &Settings, stride: u64) -> Result<Findings> {
    let mut study = (VIEW.start)(settings, &Context::default())?;
    while study.advance(stride)? != Status::Done {}
    let studies::Findings::Watch(findings) = study.findings(Detail::Report) else { unreachable!() };
    Ok(*findings)
}

fn watch_by(stride: u64, tables: &[&str], options: &[(&Opt, &str)]) -> Result<Findings> {
    let files: Vec<NamedTempFile> = tables.iter().map(|_| NamedTempFile::new().unwrap()).collect();
    files
        .iter()
        .zip(tables)
        .for_each(|(mut file, table)| file.write_all(table.as_bytes()).unwrap());
    let mut settings = Settings::new("watch");
    settings.set_list(&FILES, files.iter().map(|file| file.path().display().to_string()).collect());
    options.iter().for_each(|(option, value)| settings.set(option, *value));
    run(&settings, stride)
}

fn watch(tables: &[&str], options: &[(&Opt, &str)]) -> Result<Findings> {
    watch_by(u64::MAX, tables, options)
}

fn means(tables: &[&str], options: &[(&Opt, &str)]) -> String {
    let mean = |entry: &std::sync::Arc<Entry>| format!("{}={:.3}", entry.name, entry.estimate);
    watch(tables, options).unwrap().results.iter().map(mean).collect::<Vec<_>>().join(" ")
}

fn error(tables: &[&str], options: &[(&Opt, &str)]) -> String {
    watch(tables, options).unwrap_err().to_string()
}

#[test]
fn files_are_chains_whatever_the_order_of_their_columns() {
    let tables = ["a,b\n100,0\n1,10\n", "b,a\n0,100\n30,3\n"];
    assert_eq!(means(&tables, &[(&SKIP, "1")]), "a=2.000 b=20.000");
    assert!(error(&[tables[0], "a,c\n1,2\n"], &[]).contains("lacks the column `b`"));
    assert!(error(&tables, &[(&SKIP, "2")]).contains("leaves no draws"));
}

#[test]
fn a_column_of_labels_splits_the_chains() {
    let table = "run,x\nleft,9\nright,9\nleft,1\nright,2\n";
    let findings = watch(&[table], &[(&CHAIN, "run"), (&SKIP, "1")]).unwrap();
    assert_eq!((findings.chains, findings.results[0].estimate), (2, 1.5));
    assert!(error(&[table], &[(&CHAIN, "rum")]).contains("Did you mean `run`?"));
}

#[test]
fn formulas_reach_columns_by_any_name() {
    let table = "lp__,b.1,b.2,b_1,mass (kg)\n-7,1,2,50,4\n";
    let cases =
        [("b.1 + b_1", 51.0), ("sum(b) * b[2]", 6.0), ("`mass (kg)` / b.2", 2.0), ("-lp__", 7.0)];
    for (formula, value) in cases {
        let expected = format!("b.1=1.000 b.2=2.000 {formula}={value:.3}");
        assert_eq!(means(&[table], &[(&FORMULA, formula), (&COLUMN, "b")]), expected);
    }
    assert!(error(&[table], &[(&FORMULA, "lp_")]).contains("Did you mean `lp__`?"));
    assert!(
        error(&["1\n-1\n"], &[(&FORMULA, "log(x)")]).contains("line 2: `log(x)` is not a number")
    );
}

#[test]
fn weights_are_checked_and_missing_ones_counted() {
    let findings = watch(&["x,w\n0,1\n4,3\n9,NA\ninf,0\n"], &[(&WEIGHT, "w")]).unwrap();
    let [x] = &findings.results[..] else { panic!("the weights are not a result") };
    assert!((x.estimate - 3.0).abs() < 1e-12 && (x.ess - 1.6).abs() < 1e-12);
    assert_eq!((x.missing, x.infinite), (1, 0));
    assert!(error(&["x,w\n0,1\n4,-3\n"], &[(&WEIGHT, "w")]).contains("line 3: the weight is -3"));
}

#[test]
fn a_column_that_can_only_be_a_weight_is_applied() {
    let three = 3f64.ln();
    assert_eq!(means(&[&format!("mu,.log_weight\n0,0\n4,{three}\n")], &[]), "mu=3.000");
    assert_eq!(means(&[&format!("x,f,log_weight\n0,4,0\n4,0,{three}\n")], &[]), "x=3.000 f=1.000");
    let cobaya = "#  weight  minuslogpost  a\n1 2 0\n3 6 4\n";
    assert_eq!(means(&[cobaya], &[]), "minuslogpost=5.000 a=3.000");
    assert_eq!(means(&[cobaya], &[(&WEIGHT, "none")]), "weight=2.000 minuslogpost=4.000 a=2.000");
}

#[test]
fn an_integrand_is_not_divided_by_the_total_weight() {
    let table = "x,f,weight\n0,3,1\n4,5,3\n9,,0\n";
    assert_eq!(means(&[table], &[]), "x=3.000 f=6.000");
    assert_eq!(means(&[table], &[(&WEIGHT, "weight")]), "x=3.000 f=4.500");
    let downwards = "f,f_[1],f_[2],weight\n0,3,1,-1\n4,5,1,-3\n";
    assert_eq!(means(&[downwards], &[]), "f=3.000 f_[1]=-9.000 f_[2]=-2.000");
}

#[test]
fn points_that_come_sorted_by_stratum_are_not_drifting() {
    let rows: String = (0..1000).map(|row| format!("{row}.5,{row}.5,2\n")).collect();
    let findings = watch(&[&format!("x,f,weight\n{rows}")], &[]).unwrap();
    assert!(findings.warnings().is_empty());
    for (entry, width) in findings.results.iter().zip([1000.0, 2000.0]) {
        assert!((entry.std_error / (width / 12_000f64.sqrt()) - 1.0).abs() < 0.01);
    }
}

#[test]
fn a_column_that_may_be_a_measurement_only_gets_a_note() {
    for (name, option) in [("weight", "--weight weight"), ("log_weight", "--log-weight log_weight")]
    {
        let findings = watch(&[&format!("height,{name}\n170,60\n180,90\n")], &[]).unwrap();
        assert_eq!(findings.results[0].estimate, 175.0);
        assert!(findings.notes[0].contains(option));
    }
}

/// The rows of `count` interleaved AR(1) chains of unit variance.
fn walkers(count: usize, rounds: usize, phi: f64) -> Vec<f64> {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(count as u64);
    let mut rows: Vec<f64> = Vec::new();
    for row in 0..count * rounds {
        let noise: f64 = StandardNormal.sample(&mut generator);
        let next = |before: usize| phi * rows[before] + (1.0 - phi * phi).sqrt() * noise;
        rows.push(row.checked_sub(count).map_or(noise, next));
    }
    rows
}

fn as_column(values: impl IntoIterator<Item = f64>) -> String {
    values.into_iter().map(|value| format!("{value:.4}\n")).collect()
}

#[test]
fn interleaved_walkers_get_the_error_of_separate_chains() {
    for (count, rounds, phi) in [(2, 3000, 0.5), (32, 500, 0.9), (250, 1200, 0.8)] {
        let findings = watch(&[&as_column(walkers(count, rounds, phi))], &[]).unwrap();
        let truth = ((1.0 + phi) / (1.0 - phi) / (count * rounds) as f64).sqrt();
        let ratio = findings.results[0].std_error / truth;
        assert!(findings.chains == count && (0.8..1.25).contains(&ratio), "{count}: {ratio}");
        assert!(findings.notes[0].contains(&format!("{count} interleaved")));
    }
    let too_many = watch(&[&as_column(walkers(1500, 20, 0.8))], &[]).unwrap();
    assert!(too_many.warnings()[0].message().contains("1,500 walkers"));
}

#[test]
fn detected_walkers_keep_their_places_around_missing_values() {
    let row = |(index, x): (usize, f64)| match index % 11 {
        0 => format!("{x:.4},NA\n"),
        _ => format!("{x:.4},{x:.4}\n"),
    };
    let table: String = walkers(8, 300, 0.8).into_iter().enumerate().map(row).collect();
    let options = [&[(&SKIP, "80")][..], &[(&SKIP, "10"), (&WALKERS, "8")]];
    let [detected, given] = options
        .map(|options| serde_json::to_string(&watch(&[&table], options).unwrap().results).unwrap());
    assert_eq!(detected, given);
}

#[test]
fn one_chain_is_not_taken_for_walkers() {
    let noise = walkers(1, 5000, 0.0);
    let with_noise = |signal: fn(usize) -> f64, sd: f64| {
        noise.iter().enumerate().map(|(row, noise)| signal(row) + sd * noise).collect()
    };
    let cases: [Vec<f64>; 7] = [
        walkers(1, 5000, 0.95),
        walkers(1, 5000, -0.9),
        noise.iter().map(|x| x.recip()).collect(),
        with_noise(|row| (row as f64 * 0.897).sin(), 0.2),
        with_noise(|row| (row % 10) as f64, 0.0),
        with_noise(|row| f64::from(row == 100 || row == 140), 0.0),
        noise.clone(),
    ];
    for (index, case) in cases.into_iter().enumerate() {
        assert_eq!(watch(&[&as_column(case)], &[]).unwrap().chains, 1, "case {index}");
    }
}

#[test]
fn a_counter_is_no_fault_beside_draws_and_divergences_are() {
    let table = |divergent_row: usize| {
        let row = |(row, x)| format!("{row},{x},{}\n", u8::from(row == divergent_row));
        let rows: String = walkers(1, 500, 0.0).into_iter().enumerate().map(row).collect();
        format!("step,x,divergent__\n{rows}")
    };
    let codes = |table: &str, options: &[(&Opt, &str)]| {
        watch(&[table], options).unwrap().warnings().iter().map(|w| w.code).collect::<Vec<_>>()
    };
    assert_eq!(codes(&table(500), &[]), []);
    assert_eq!(codes(&table(500), &[(&COLUMN, "step")]), [Code::NotConverged]);
    assert_eq!(codes(&table(7), &[]), [Code::Divergent]);
}

#[test]
fn an_infinity_is_reported_with_its_line() {
    let findings = watch(&["1\n-inf\n3\n"], &[]).unwrap();
    assert_eq!((findings.results[0].estimate, findings.results[0].infinite), (2.0, 1));
    assert!(findings.warnings()[0].message().contains("line 2"));
}

#[test]
fn the_digits_do_not_depend_on_the_steps() {
    let table = |salt: u64| {
        (0..150_000u64).map(|i| format!("{}.5\n", (i * i + salt) % 1009)).collect::<String>()
    };
    let tables = [table(1), table(2)];
    let [whole, pieces] = [u64::MAX, 777].map(|stride| {
        let findings = watch_by(stride, &[&tables[0], &tables[1]], &[(&DRAWS, "290001")]).unwrap();
        assert!(findings.results[0].summary.batch_size > 1 && findings.draws == 290_001);
        serde_json::to_string(&findings.results).unwrap()
    });
    assert_eq!(whole, pieces);
}

/// Under the example's density y is x²/2 plus noise, so its mean is 1/2 up to the truncation.
#[test]
fn the_sampler_stops_at_its_tolerance_with_the_right_answer() {
    let mut settings = studies::example("metropolis").unwrap();
    settings.set(&SEED, "1");
    settings.set(&ABS_TOL, "0.02");
    let findings = run(&settings, u64::MAX).unwrap();
    assert!(findings.tolerance.as_ref().unwrap().met && findings.warnings().is_empty());
    for (entry, truth) in findings.results.iter().zip([0.0, 0.4995]) {
        assert!(entry.half_width <= 0.02 && (entry.estimate - truth).abs() < 4.0 * entry.std_error);
    }
    settings.set(&DRAWS, (findings.draws / 4).to_string());
    let needed = run(&settings, u64::MAX).unwrap().tolerance.unwrap().draws_needed.unwrap();
    assert!((needed / findings.draws as f64 - 0.75).abs() < 0.25, "{needed} of {}", findings.draws);
}
