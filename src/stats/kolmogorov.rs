//! The one-sample Kolmogorov–Smirnov test.
//!
//! The exact distribution is given as `cdf_limits`, which returns the cdf just below a value and just
//! above it. The two differ at an atom.

use std::collections::VecDeque;

/// Below this argument, Kolmogorov's tail probability is 1 to double precision.
const TAIL_IS_ONE_BELOW: f64 = 0.15;
/// This many terms of the tail's series reach double precision from that argument up.
const SERIES_TERMS: u32 = 40;

/// The greatest distance between the empirical cdf of some sorted draws and the exact cdf. Both
/// increase, so a range of draws whose ends leave no room for a greater distance is skipped.
fn statistic(sorted: &[f64], cdf_limits: impl Fn(f64) -> (f64, f64)) -> f64 {
    let count = sorted.len() as f64;
    let mut greatest = 0.0_f64;
    let mut ranges = VecDeque::from([(0..sorted.len(), 0.0, 1.0)]);
    while let Some((draws, least, most)) = ranges.pop_front() {
        let room = f64::max(draws.end as f64 / count - least, most - draws.start as f64 / count);
        if draws.is_empty() || room <= greatest {
            continue;
        }
        let within = &sorted[draws.clone()];
        let x = sorted[draws.start.midpoint(draws.end)];
        let start = draws.start + within.partition_point(|&draw| draw < x);
        let end = draws.start + within.partition_point(|&draw| draw <= x);
        let (below, above) = cdf_limits(x);
        greatest = greatest.max(below - start as f64 / count).max(end as f64 / count - above);
        ranges.extend([(draws.start..start, least, below), (end..draws.end, above, most)]);
    }
    greatest
}

/// The p-value, from Kolmogorov's limiting distribution with the correction of Stephens (1970).
/// For a discrete distribution it is conservative.
pub fn p_value(sorted: &[f64], cdf_limits: impl Fn(f64) -> (f64, f64)) -> f64 {
    let root = (sorted.len() as f64).sqrt();
    kolmogorov_tail(statistic(sorted, cdf_limits) * (root + 0.12 + 0.11 / root))
}

fn kolmogorov_tail(t: f64) -> f64 {
    if t < TAIL_IS_ONE_BELOW {
        return 1.0;
    }
    let term = |k: u32| 2.0 * libm::exp(-2.0 * (f64::from(k) * t) * (f64::from(k) * t));
    (1..=SERIES_TERMS).rev().fold(0.0, |rest, k| term(k) - rest).min(1.0)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_search_finds_the_gap_that_a_full_scan_finds() {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for count in [1, 2, 17, 5000] {
            let mut draws: Vec<f64> = (0..count).map(|_| rng.random()).collect();
            draws.sort_by(f64::total_cmp);
            let share = |rank: u32| f64::from(rank) / f64::from(count);
            let gaps =
                (0..count).zip(&draws).map(|(i, x)| f64::max(x - share(i), share(i + 1) - x));
            assert!((statistic(&draws, |x| (x, x)) - gaps.fold(0.0, f64::max)).abs() < 1e-12);
        }
    }

    #[test]
    fn ties_count_as_one_step() {
        let bernoulli = |x: f64| if x == 0.0 { (0.0, 0.75) } else { (0.75, 1.0) };
        let distance = statistic(&[0.0, 0.0, 0.0, 1.0, 1.0], bernoulli);
        assert!((distance - 0.15).abs() < 1e-12);
    }

    #[test]
    fn the_tail_has_its_tabulated_values() {
        for (t, tail) in [(0.5, 0.963_945), (1.0, 0.27), (1.358_099, 0.05), (1.627_624, 0.01)] {
            assert!((kolmogorov_tail(t) - tail).abs() < 1e-6);
        }
    }
}
