use std::sync::Arc;

use proptest::prelude::*;

use super::*;
use crate::cancel::Cancel;
use crate::random::{Stream, Streams};

fn resampler(scheme: Scheme, weights: &[f64], offspring: u32) -> Resampler {
    let weights = Weights::new(weights.to_vec()).unwrap();
    Resampler::new(scheme, &Arc::new(CumulativeWeights::new(&weights, offspring)))
}

fn stream(generator: &str, seed: u64) -> Stream {
    Streams::new(generator.parse().unwrap(), seed).open(0, 0)
}

fn draw(resampler: &Resampler, stream: &mut Stream) -> Vec<u32> {
    let mut counts = Vec::new();
    resampler.draw(stream, &Cancel::default(), &mut counts, |_, _, _| {}).unwrap();
    counts
}

#[test]
fn counts_have_the_means_and_variances_worked_out_by_hand() {
    const REPEATS: usize = 40_000;
    let in_64ths =
        [[15., 39., 55., 63.], [14., 30., 14., 30.], [12., 12., 12., 12.], [12., 12., 12., 12.]];
    for (scheme, in_64ths) in Scheme::ALL.into_iter().zip(in_64ths) {
        let resampler = resampler(scheme, &[1.0, 3.0, 5.0, 7.0], 4);
        let mut stream = stream("xoshiro", 1);
        let draws: Vec<_> = (0..REPEATS).map(|_| draw(&resampler, &mut stream)).collect();
        for (entry, exact) in resampler.variances().enumerate() {
            let errors = draws.iter().map(|c| f64::from(c[entry]) - (0.25 + 0.5 * entry as f64));
            let moment =
                |power| errors.clone().map(|e| e.powi(power)).sum::<f64>() / REPEATS as f64;
            assert!((exact - in_64ths[entry] / 64.0).abs() < 1e-12, "{scheme:?}");
            assert!(moment(1).abs() < 0.02 && (moment(2) / exact - 1.0).abs() < 0.04, "{scheme:?}");
        }
    }
}

#[test]
fn an_interval_across_two_slices_tells_stratified_from_systematic() {
    let middle = |scheme| {
        let resampler = resampler(scheme, &[1.0, 2.0, 1.0], 2);
        let mut stream = stream("pcg64", 1);
        let ones = (0..4000).filter(|_| draw(&resampler, &mut stream)[1] == 1).count();
        (resampler.variances().nth(1).unwrap(), (ones as f64 / 400.0).round())
    };
    assert_eq!(middle(Scheme::Stratified), (0.5, 5.0));
    assert_eq!(middle(Scheme::Systematic), (0.0, 10.0));
}

#[test]
fn many_entries_give_multinomial_counts_too() {
    const REPEATS: usize = 300;
    let mut weights = vec![0.0; resampler::MAX_GUIDED + 9];
    let entries = [5, 20_000, resampler::MAX_GUIDED];
    let shares = [0.1, 0.6, 0.3];
    entries.iter().zip(shares).for_each(|(&entry, share)| weights[entry] = share);
    let long = resampler(Scheme::Multinomial, &weights, 600);
    let picked = |stream: &mut Stream| {
        let counts = draw(&long, stream);
        entries.map(|entry| f64::from(counts[entry]))
    };
    let mut random = stream("xoshiro", 1);
    let draws: Vec<_> = (0..REPEATS).map(|_| picked(&mut random)).collect();
    for (index, share) in shares.into_iter().enumerate() {
        let sd = (600.0 * share * (1.0 - share)).sqrt();
        let scores = draws.iter().map(|counts| (counts[index] - 600.0 * share) / sd);
        let moment = |power| scores.clone().map(|z| z.powi(power)).sum::<f64>() / REPEATS as f64;
        assert!(moment(1).abs() < 0.2 && (moment(2) - 1.0).abs() < 0.3, "entry {index}");
    }
    for seed in [0, u64::MAX] {
        assert_eq!(picked(&mut stream("lcg:1,0,2^64", seed)).iter().sum::<f64>(), 600.0);
    }
}

#[test]
fn whole_expectations_are_met_despite_rounding() {
    for scheme in [Scheme::Residual, Scheme::Stratified, Scheme::Systematic] {
        let counts = |w: &[f64], l| draw(&resampler(scheme, w, l), &mut stream("xoshiro", 1));
        for size in 1..200 {
            assert_eq!(counts(&vec![0.1; size], size as u32), vec![1; size]);
        }
        assert_eq!(counts(&[0.29, 0.57, 0.14], 100), [29, 57, 14]);
    }
}

#[test]
fn weights_and_log_weights_of_any_size_give_the_same_shares() {
    let logs = |shift: f64| Weights::from_logs(vec![shift, f64::NEG_INFINITY, shift + 3f64.ln()]);
    let scaled = |scale: f64| Weights::new(vec![scale, 0.0, 3.0 * scale]);
    for weights in [logs(-1000.0), logs(1000.0), scaled(5e307), scaled(5e-324)] {
        for (share, exact) in weights.unwrap().shares().iter().zip([0.25, 0.0, 0.75]) {
            assert!((share - exact).abs() <= 1e-12 * exact);
        }
    }
}

#[test]
fn a_bad_entry_is_named() {
    for (weights, words) in [
        (Weights::new(vec![1.0, 2.0, -5.0]), "weight 3 is negative (-5)"),
        (Weights::new(vec![1.0, f64::NAN]), "weight 2 is NaN"),
        (Weights::new(vec![f64::INFINITY]), "weight 1 is infinite"),
        (Weights::new(vec![0.0; 3]), "1 to 3 are all zero"),
        (Weights::from_logs(vec![0.0, f64::INFINITY]), "log weight 2 is infinite"),
        (Weights::from_logs(vec![f64::NEG_INFINITY]), "all zero"),
    ] {
        assert!(weights.unwrap_err().message().contains(words), "{words}");
    }
}

proptest! {
    /// The stuck generators repeat the least and the greatest uniform there is.
    #[test]
    fn no_rounding_picks_an_entry_of_zero_weight(
        weights in prop::collection::vec(
            prop_oneof![Just(0.0), Just(0.1), 0.0..1.0, (-320..300).prop_map(|e| 10f64.powi(e))],
            1..60,
        ),
        offspring in 1..600u32,
        seed: u64,
    ) {
        prop_assume!(weights.iter().any(|&weight| weight > 0.0));
        let total: f64 = weights.iter().sum();
        let stuck = "lcg:1,0,2^64";
        for scheme in Scheme::ALL {
            for mut stream in [stream("xoshiro", seed), stream(stuck, 0), stream(stuck, u64::MAX)] {
                let counts = draw(&resampler(scheme, &weights, offspring), &mut stream);
                prop_assert_eq!(counts.iter().sum::<u32>(), offspring);
                for (&count, &weight) in counts.iter().zip(&weights) {
                    let excess = f64::from(count) - weight / total * f64::from(offspring);
                    prop_assert!(weight > 0.0 || count == 0);
                    prop_assert!(scheme != Scheme::Systematic || excess.abs() < 1.0 + 1e-9);
                    prop_assert!(scheme != Scheme::Residual || excess > -1.0 - 1e-9);
                }
            }
        }
    }
}
