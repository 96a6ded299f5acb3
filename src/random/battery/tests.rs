use super::*;
use crate::random::Streams;

fn uniforms(name: &str, seed: u64, count: usize) -> Vec<f64> {
    let mut values = vec![0.0; count];
    Streams::new(name.parse().unwrap(), seed).open(0, 0).fill_uniform(&mut values);
    values
}

fn outcomes(values: &[f64], piece: usize) -> Vec<(&'static str, Option<Outcome>)> {
    let mut battery = Battery::default();
    values.chunks(piece).for_each(|piece| battery.feed(piece));
    battery.tests().map(|test| (test.name(), test.outcome())).collect()
}

fn failures(values: &[f64]) -> Vec<&'static str> {
    let fails = |outcome: Option<Outcome>| outcome.is_some_and(|o| o.verdict != Verdict::Pass);
    outcomes(values, 1 << 16).into_iter().filter(|test| fails(test.1)).map(|test| test.0).collect()
}

#[test]
fn p_values_of_a_good_generator_are_uniform() {
    const RUNS: u64 = 400;
    let runs: Vec<_> =
        (0..RUNS).map(|seed| outcomes(&uniforms("chacha", seed, 50_000), 1 << 16)).collect();
    for (test, (name, _)) in runs[0].iter().enumerate() {
        let mut ps: Vec<f64> = runs.iter().map(|run| run[test].1.unwrap().p).collect();
        ps.sort_by(f64::total_cmp);
        let gaps = ps.iter().enumerate().map(|(i, p)| (p - i as f64 / RUNS as f64).abs());
        // The Kolmogorov distance at the 0.1 % level.
        assert!(gaps.fold(0.0, f64::max) < 1.95 / (RUNS as f64).sqrt(), "{name}");
    }
}

#[test]
fn short_streams_of_a_good_generator_never_fail() {
    for seed in 0..600 {
        assert_eq!(failures(&uniforms("xoshiro", seed, 1 + seed as usize * 3)), [""; 0], "{seed}");
    }
}

#[test]
fn each_test_finds_the_fault_it_is_for() {
    let spoiled = |spoil: fn(&mut [f64])| {
        let mut values = uniforms("xoshiro", 1, 240_000);
        values.chunks_mut(240).for_each(spoil);
        failures(&values)
    };
    assert!(spoiled(|v| v[0] *= 0.001).contains(&"equidistribution"));
    assert!(spoiled(|v| (0..12).for_each(|i| v[2 * i] = v[2 * i + 1])).contains(&"serial pairs"));
    assert!(spoiled(|v| v[..8].sort_by(f64::total_cmp)).contains(&"runs"));
    assert!(spoiled(|v| v[..40].sort_by(f64::total_cmp)).contains(&"gap"));
    assert!(spoiled(|v| v.copy_within(..10, 20)).contains(&"autocorrelation"));
    assert!(failures(&uniforms("randu", 1, 200_000)).contains(&"serial triples"));
    assert_eq!(failures(&uniforms("minstd", 1, 100_000)), ["birthday spacings"]);
}

#[test]
fn a_whole_period_is_too_even() {
    let outcome = outcomes(&uniforms("lcg:81,35,256", 1, 256), 256)[0].1.unwrap();
    assert_eq!(outcome.verdict, Verdict::TooEven);
}

#[test]
fn the_cut_of_the_stream_does_not_matter() {
    let values = uniforms("pcg64", 3, 20_000);
    assert_eq!(outcomes(&values, 7), outcomes(&values, 20_000));
}
