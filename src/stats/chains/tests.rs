use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;

/// A stationary AR(1) chain of variance 1, whose autocorrelation time is (1 + φ) / (1 − φ).
fn ar1(phi: f64, length: usize, seed: u64) -> Vec<f64> {
    let mut noise = StandardNormal.sample_iter(Xoshiro256PlusPlus::seed_from_u64(seed));
    let start: f64 = noise.next().unwrap();
    let step = |x: &mut f64, z: f64| {
        *x = phi * *x + (1.0 - phi * phi).sqrt() * z;
        Some(*x)
    };
    noise.scan(start, step).take(length).collect()
}

fn fill(capacity: usize, chains: &[Vec<f64>], log_weight: Option<fn(f64) -> f64>) -> Chains {
    let mut column = Chains::new(capacity, log_weight.is_some());
    for (chain, draws) in chains.iter().enumerate() {
        for block in draws.chunks(Chains::compaction_interval(capacity)) {
            let logs: Vec<f64> = block.iter().filter_map(|&x| Some(log_weight?(x))).collect();
            column.push(chain, block, &logs);
            column.compact();
        }
    }
    column
}

fn summarise(chains: &[Vec<f64>]) -> ChainSummary {
    fill(1 << 20, chains, None).summary(true)
}

fn codes(summary: &ChainSummary) -> Vec<&'static str> {
    summary.warnings().iter().map(|warning| warning.code()).collect()
}

#[track_caller]
fn assert_near(value: f64, truth: f64, tolerance: f64) {
    assert!((value / truth - 1.0).abs() <= tolerance, "{value} is not near {truth}");
}

/// Two odd chains with ties and a correlation that outlasts the direct sums. The figures are
/// ArviZ 0.23's for the same recurrence.
#[test]
fn diagnostics_are_those_of_arviz() {
    let chain = |seed: u64| {
        let step = |(state, x): &mut (u64, f64), _| {
            *state = *state * 16_807 % 2_147_483_647;
            *x = 0.99 * *x + *state as f64 / 2_147_483_647.0 - 0.5;
            Some((*x * *x * 10.0).floor())
        };
        (0..3001).scan((seed, 0.0), step).collect()
    };
    let summary = summarise(&[chain(1), chain(12_345)]);
    assert_near(summary.ess, 91.30884001, 1e-9);
    assert_near(summary.rhat, 1.0296748643, 1e-9);
    assert_near(summary.std_error, 5.1837244291, 1e-9);
}

#[test]
fn batches_keep_the_moments_exact_and_the_ess_right() {
    for phi in [-0.5, 0.0, 0.9, 0.995] {
        let chains = [ar1(phi, 400_001, 1), ar1(phi, 300_000, 2)];
        let column = fill(30_000, &chains, None);
        assert!(column.series.iter().map(|series| series.batches.len()).sum::<usize>() <= 10_000);
        let summary = column.summary(true);
        let all = chains.concat();
        let mean = all.iter().sum::<f64>() / all.len() as f64;
        let squares: f64 = all.iter().map(|x| (x - mean) * (x - mean)).sum();
        assert_near(summary.mean, mean, 1e-9);
        assert_near(summary.sd, (squares / 700_000.0).sqrt(), 1e-12);
        let ess = 700_001.0 * (1.0 - phi) / (1.0 + phi);
        assert_near(summary.ess, ess, 0.2);
        assert_near(summary.std_error, ess.sqrt().recip(), 0.1);
        assert_near(summary.quantiles[2], 1.644_853_6, 0.06);
        assert_eq!(codes(&summary), [""; 0]);
        let (lag, correlation) = summary.pictures.unwrap().autocorrelations[1];
        assert!((correlation - libm::pow(phi, lag)).abs() < 0.1, "{phi}: {correlation} at {lag}");
    }
}

#[test]
fn batches_do_not_alias_with_a_periodic_chain() {
    let summary = fill(1024, &[[0.0, 1.0].repeat(50_000)], None).summary(false);
    assert_eq!((summary.quantiles[0], summary.quantiles[2]), (0.0, 1.0));
    assert!(summary.std_error > 0.0 && summary.warnings().is_empty());
}

#[test]
fn extreme_scales_keep_their_error_bar() {
    let draws = ar1(0.5, 5000, 3);
    let plain = summarise(std::slice::from_ref(&draws));
    for (scale, shift) in [(1e-200, 0.0), (1e200, 0.0), (1.0, 1e9)] {
        let scaled = summarise(&[draws.iter().map(|x| x * scale + shift).collect()]);
        assert_near(scaled.std_error, plain.std_error * scale, 1e-6);
    }
    let constant = fill(1024, &[vec![0.1; 9999]], None).summary(true);
    assert_eq!((constant.mean, constant.std_error, constant.rhat.is_nan()), (0.1, 0.0, true));
}

/// Weights eˣ turn a standard normal into normal(1, 1): ESS / n = 1/e, and n·variance = 2e.
#[test]
fn weights_give_the_self_normalised_estimate() {
    for capacity in [1 << 20, 30_000] {
        let summary = fill(capacity, &[ar1(0.0, 400_000, 4)], Some(|x| x - 1500.0)).summary(true);
        let e = std::f64::consts::E;
        assert_near(summary.std_error, (2.0 * e / 400_000.0).sqrt(), 0.06);
        assert!((summary.mean - 1.0).abs() < 4.0 * summary.std_error);
        assert_near(summary.ess, 400_000.0 / e, 0.06);
        assert_near(summary.quantiles[2], 2.644_853_6, 0.04);
    }
    let correlated = fill(1 << 20, &[ar1(0.9, 100_000, 5)], Some(|_| 0.0)).summary(false);
    assert_near(correlated.std_error, (19.0f64 / 100_000.0).sqrt(), 0.1);
}

#[test]
fn healthy_chains_are_covered_and_seldom_warned_about() {
    for (phi, chains, length) in [(0.0, 1, 50), (0.0, 4, 50), (0.5, 4, 250), (0.9, 2, 4000)] {
        let mut alarms = 0;
        let mut misses = 0;
        for run in 0..300 {
            let draws: Vec<_> =
                (0..chains).map(|chain| ar1(phi, length, 8 * run + chain)).collect();
            let summary = fill(1 << 20, &draws, None).summary(false);
            alarms += usize::from(!summary.warnings().is_empty());
            misses += usize::from(summary.mean.abs() > 1.96 * summary.std_error);
        }
        assert!(alarms <= 3 && misses <= 27, "φ {phi}, {length}: {alarms} alarms, {misses} misses");
    }
}

#[test]
fn each_kind_of_trouble_is_named() {
    let moved = |draws: Vec<f64>, f: fn(usize, f64) -> f64| -> Vec<f64> {
        draws.into_iter().enumerate().map(|(index, x)| f(index, x)).collect()
    };
    let apart = [ar1(0.0, 1000, 1), moved(ar1(0.0, 1000, 2), |_, x| x + 0.5)];
    let wider = [ar1(0.0, 1000, 1), moved(ar1(0.0, 1000, 2), |_, x| 2.0 * x)];
    let drifting = [moved(ar1(0.0, 2000, 1), |index, x| x + index as f64 / 2000.0)];
    let stuck = [vec![1.0; 50], vec![2.0; 50]];
    for chains in [&apart[..], &wider, &drifting, &stuck] {
        assert!(codes(&summarise(chains)).contains(&"not-converged"));
    }
    assert!(codes(&summarise(&[ar1(0.99, 4000, 1)])).contains(&"autocorrelated"));
    assert_eq!(codes(&summarise(&[vec![1.0, 3.0, 2.0]])), ["low-ess"]);
    let ratios = ar1(0.0, 50_000, 1).into_iter().zip(ar1(0.0, 50_000, 2));
    let cauchy = [ratios.map(|(a, b)| a / b).collect()];
    for capacity in [1 << 20, 2000] {
        let summary = fill(capacity, &cauchy, None).summary(false);
        assert_eq!(codes(&summary), ["heavy-tails"]);
        assert_near(summary.tail.unwrap().k, 1.0, 0.25);
    }
    assert_eq!(codes(&summarise(&[ar1(0.0, 900, 7), ar1(0.0, 800, 7)])), ["autocorrelated"]);
    let rare = moved(ar1(0.0, 5000, 1), |_, x| f64::from(x > 3.2));
    assert_eq!(codes(&summarise(&[rare])), ["low-ess"]);
    let uneven = fill(1 << 20, &[ar1(0.0, 2000, 1)], Some(|x| 6.0 * x)).summary(false);
    assert!(codes(&uneven).contains(&"low-ess"));
}

#[test]
fn a_short_chain_does_not_spoil_a_long_one() {
    let summary = summarise(&[ar1(0.0, 20_000, 1), ar1(0.0, 10, 2), vec![0.5]]);
    assert_near(summary.ess, 20_000.0, 0.1);
}
