//! Rejection sampling (von Neumann, 1951): draw x from a proposal q, and keep it if
//! u·M·q(x) ≤ w(x). The draws are exact if the envelope M is at least the largest w/q, and the
//! share that is kept is ∫w/M. This file finds that M.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::dist::LogOdds;
use crate::error::Result;

/// The logit of the most extreme uniform, 2^-53.
const REACH: f64 = 36.7;
/// What is added to the logarithm of a maximum that the search may have stopped short of.
const MARGIN: f64 = 1e-3;
const STARTS: usize = 6;
const ROUNDS: usize = 150;

/// The largest log weight that was found in the unit cube.
#[derive(Clone, Debug)]
pub struct Envelope {
    /// −∞ if the weight was zero everywhere.
    pub log_peak: f64,
    /// ln M: the peak with a margin.
    pub log_bound: f64,
    /// Whether the weight was still climbing at the edge of what the proposal can reach.
    pub is_unbounded: bool,
}

/// Scatters `points` points, then climbs from the best few by a random search that adapts its
/// stride. It moves in logits, so that it reaches far tails, and has its own fixed seed, so that
/// the envelope belongs to the problem alone. `log_weight` takes a column for each dimension.
pub fn find_envelope(
    dimensions: usize,
    points: usize,
    log_weight: impl Fn(&[Vec<f64>]) -> Result<Vec<f64>>,
) -> Result<Envelope> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let rank = |logits: Vec<Vec<f64>>| -> Result<Vec<(f64, Vec<f64>)>> {
        let column =
            |axis: usize| logits.iter().map(|point| LogOdds(point[axis]).lower()).collect();
        let heights = log_weight(&(0..dimensions).map(column).collect::<Vec<_>>())?;
        let mut ranked: Vec<_> =
            heights.into_iter().zip(logits).filter(|(height, _)| height.is_finite()).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        Ok(ranked)
    };
    let scatter = (0..points).map(|i| {
        let stretch = if i % 8 == 0 { 6.0 } else { 1.0 };
        (0..dimensions)
            .map(|_| (stretch * LogOdds::of(rng.random()).0).clamp(-REACH, REACH))
            .collect()
    });
    let scattered = rank(scatter.collect())?;
    let Some(mut best) = scattered.first().cloned() else {
        return Ok(Envelope {
            log_peak: f64::NEG_INFINITY,
            log_bound: f64::NEG_INFINITY,
            is_unbounded: false,
        });
    };
    let brood = (points / 512).clamp(8, 64);
    // Starts of ever lower rank, since the top few tend to share one peak.
    for start in (0..STARTS).filter_map(|k| scattered.get(4usize.pow(k as u32) - 1)) {
        let mut top = start.clone();
        let mut stride = 0.5;
        for _ in 0..ROUNDS {
            let neighbours = (0..brood).map(|_| {
                let reach = stride * libm::exp2(rng.random_range(-3.0..3.0));
                let share = [1.0, 2.0 / dimensions as f64][usize::from(rng.random::<bool>())];
                let step = |&logit: &f64| match rng.random::<f64>() < share {
                    true => (logit + reach * rng.random_range(-1.0..1.0)).clamp(-REACH, REACH),
                    false => logit,
                };
                top.1.iter().map(step).collect()
            });
            match rank(neighbours.collect())?.into_iter().next() {
                Some(higher) if higher.0 > top.0 => {
                    (top, stride) = (higher, (stride * 1.2).min(4.0))
                }
                _ if stride < 1e-9 => break,
                _ => stride *= 0.4,
            }
        }
        if top.0 > best.0 {
            best = top;
        }
    }
    let is_level = scattered.get(STARTS).is_some_and(|other| best.0 - other.0 < 1e-12);
    let drawn_in =
        rank(vec![best.1.iter().map(|logit| logit.clamp(-REACH / 2.0, REACH / 2.0)).collect()])?;
    let is_at_edge = best.1.iter().any(|logit| logit.abs() > REACH - 1.0);
    Ok(Envelope {
        log_peak: best.0,
        log_bound: best.0 + if is_level { 0.0 } else { MARGIN },
        is_unbounded: is_at_edge && drawn_in.first().is_some_and(|inner| best.0 > inner.0 + 1.0),
    })
}
