//! The one-sample Kolmogorov–Smirnov test.
//!
//! The exact distribution is given as `cdf_limits`, which returns the cdf just below a value and just
//! above it. The two differ at an atom.

use std::collections::VecDeque;

use super::order::Buckets;

/// Below this argument, Kolmogorov's tail probability is 1 to double precision.
const TAIL_IS_ONE_BELOW: f64 = 0.15;
/// This many terms of the tail's series reach double precision from that argument up.
const SERIES_TERMS: u32 = 40;

/// The greatest distance between the empirical cdf and the exact one. Both increase, so the least
/// draw of each bucket bounds the distance within it, and few buckets need a closer look.
fn statistic(buckets: &mut Buckets, cdf_limits: impl Fn(f64) -> (f64, f64)) -> f64 {
    let total = buckets.total() as f64;
    let share = |rank: usize| rank as f64 / total;
    let occupied: Vec<_> = buckets.occupied().collect();
    let mut greatest = 0.0_f64;
    // Halve runs of buckets, for which the exact cdf is known to lie between `least` and `most`.
    let mut runs = VecDeque::from([(0..occupied.len(), 0.0, 1.0)]);
    let mut suspects = Vec::new();
    while let Some((run, least, most)) = runs.pop_front() {
        let Some(last) = occupied[run.clone()].last() else { continue };
        let ranks = occupied[run.start].0.start..last.0.end;
        let room = f64::max(share(ranks.end) - least, most - share(ranks.start));
        if run.len() == 1 {
            suspects.push((ranks.start, room, least, most));
        } else if room > greatest {
            let middle = run.start.midpoint(run.end);
            let (ranks, x) = &occupied[middle];
            let (below, above) = cdf_limits(*x);
            greatest = greatest.max(below - share(ranks.start)).max(share(ranks.start + 1) - above);
            runs.extend([(run.start..middle, least, below), (middle..run.end, below, most)]);
        }
    }
    suspects.retain(|suspect| suspect.1 > greatest);
    let ranks: Vec<usize> = suspects.iter().map(|suspect| suspect.0).collect();
    for ((first, sorted), (_, _, least, most)) in
        buckets.sorted_around(&ranks).into_iter().zip(suspects)
    {
        // The same search again, among the draws of one bucket.
        let share = |rank: usize| share(first + rank);
        let mut runs = VecDeque::from([(0..sorted.len(), least, most)]);
        while let Some((run, least, most)) = runs.pop_front() {
            if run.is_empty()
                || f64::max(share(run.end) - least, most - share(run.start)) <= greatest
            {
                continue;
            }
            let x = sorted[run.start.midpoint(run.end)];
            let ties =
                sorted.partition_point(|&draw| draw < x)..sorted.partition_point(|&draw| draw <= x);
            let (below, above) = cdf_limits(x);
            greatest = greatest.max(below - share(ties.start)).max(share(ties.end) - above);
            runs.extend([(run.start..ties.start, least, below), (ties.end..run.end, above, most)]);
        }
    }
    greatest
}

/// The p-value, from Kolmogorov's limiting distribution with the correction of Stephens (1970).
/// For a discrete distribution it is conservative.
pub fn p_value(buckets: &mut Buckets, cdf_limits: impl Fn(f64) -> (f64, f64)) -> f64 {
    let root = (buckets.total() as f64).sqrt();
    kolmogorov_tail(statistic(buckets, cdf_limits) * (root + 0.12 + 0.11 / root))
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
        for count in [1, 2, 17, 5000, 100_000] {
            let mut draws: Vec<f64> = (0..count).map(|_| rng.random()).collect();
            draws.sort_by(f64::total_cmp);
            let share = |rank: u32| f64::from(rank) / f64::from(count);
            let gaps =
                (0..count).zip(&draws).map(|(i, x)| f64::max(x - share(i), share(i + 1) - x));
            assert!(
                (statistic(&mut Buckets::new(&draws), |x| (x, x)) - gaps.fold(0.0, f64::max)).abs()
                    < 1e-12
            );
        }
    }

    #[test]
    fn ties_count_as_one_step() {
        let bernoulli = |x: f64| if x == 0.0 { (0.0, 0.75) } else { (0.75, 1.0) };
        let distance = statistic(&mut Buckets::new(&[0.0, 0.0, 0.0, 1.0, 1.0]), bernoulli);
        assert!((distance - 0.15).abs() < 1e-12);
    }

    #[test]
    fn the_tail_has_its_tabulated_values() {
        for (t, tail) in [(0.5, 0.963_945), (1.0, 0.27), (1.358_099, 0.05), (1.627_624, 0.01)] {
            assert!((kolmogorov_tail(t) - tail).abs() < 1e-6);
        }
    }
}
