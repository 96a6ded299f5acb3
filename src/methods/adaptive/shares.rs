//! How the draws are shared among the components and their kernels.

use super::climber::{Climber, Stage};
use super::fit::{normalized, product};
use super::mixture::{Component, KERNELS, Mixture};
use super::pool::{Pool, thin};
use crate::methods::search::{Gaussian, add_scaled};
use crate::stats::logs::{exp_each, log_sum_exp_columns, max_of};
use crate::stats::moments::dot;

/// How a component shares its draws among its Gaussian, the two wider copies and the twin: while
/// it seeks an event, at an event, and anywhere else. A pole's Gaussians are one another's copies.
const SEEKING: [f64; KERNELS] = [0.25, 0.05, 0.05, 0.65];
const AT_EVENT: [f64; KERNELS] = [0.6, 0.15, 0.05, 0.2];
const SMOOTH: [f64; KERNELS] = [0.76, 0.19, 0.05, 0.0];
const AT_POLE: [f64; KERNELS] = [0.75, 0.25, 0.0, 0.0];
/// A transport map's wider copies explore along its ridge, so they get more. Its twin is its
/// Gaussian, whose tails fall off in another way.
const TRANSPORTED: [f64; KERNELS] = [0.49, 0.35, 0.1, 0.06];
/// A twin whose log volume exceeds its Gaussian's by more than this seldom lands where that does,
/// and its share falls as the root of the excess volume, to at least the second constant of it.
const NEAR_TWIN: f64 = 2.0;
const FAR_TWIN_SHARE: f64 = 0.05;
/// A thinner component has no twin. That would hardly ever hit it, and whatever mass the twin met
/// elsewhere would drag the next fit away.
const NEEDLE: f64 = 1e-3;
/// Half of the draws go by mass, and half by this power of it, so that a light mode is measured.
const LIGHT_MODE_POWER: f64 = 0.25;
/// The final shares are those of least variance, mixed with this much of the ones above, among
/// which the declared distribution has the second constant. That guards against what no point saw.
const CAUTION: f64 = 0.3;
const DEFENSIVE_SHARE: f64 = 0.1;
/// The least variance is found by this many multiplicative updates, on at most this many points.
const UPDATES: usize = 10;
const POINTS: usize = 2048;

/// The climbers' mixture, in which the declared distribution has the share `declared`.
pub fn by_mass(
    climbers: &[Climber],
    dimensions: usize,
    declared: f64,
    has_events: bool,
) -> Mixture {
    // The mass of a climber that is on its way is not yet known.
    let least = |climber: &Climber| {
        if climber.is_on_its_way() { 1.0 / climbers.len() as f64 } else { f64::EPSILON }
    };
    let masses: Vec<f64> =
        climbers.iter().map(|climber| climber.piece.share.max(least(climber))).collect();
    let evened: Vec<f64> = masses.iter().map(|&mass| libm::pow(mass, LIGHT_MODE_POWER)).collect();
    let [masses, evened] = [masses, evened].map(|shares| normalized(&shares).unwrap_or_default());
    let component = |((climber, mass), evened): ((&Climber, f64), f64)| {
        let mut kernels = match climber.stage {
            Stage::AtPole => AT_POLE,
            Stage::Seeking(_) => SEEKING,
            Stage::Unfitted => AT_EVENT,
            _ if has_events => AT_EVENT,
            _ if climber.piece.transport.is_some() => TRANSPORTED,
            _ => SMOOTH,
        };
        let core = climber.piece.gaussian.clone();
        if has_events && core.thickness() < NEEDLE {
            kernels[KERNELS - 1] = 0.0;
        }
        let twin = match climber.piece.transport {
            Some(_) if !has_events => Some(core.clone()),
            _ => (kernels[KERNELS - 1] > 0.0).then(|| core.at_least_standard()),
        };
        let excess = twin.as_ref().map_or(0.0, |twin| twin.log_volume() - core.log_volume());
        kernels[KERNELS - 1] *= libm::exp((NEAR_TWIN - excess) / 2.0).clamp(FAR_TWIN_SHARE, 1.0);
        let total: f64 = kernels.iter().sum();
        Component {
            core,
            transport: climber.piece.transport.clone(),
            twin,
            shares: kernels.map(|share| share / total * (1.0 - declared) * (mass + evened) / 2.0),
        }
    };
    let first = Component {
        core: Gaussian::standard(dimensions),
        transport: None,
        twin: None,
        shares: [declared, 0.0, 0.0, 0.0],
    };
    Mixture::new(
        [first].into_iter().chain(climbers.iter().zip(masses).zip(evened).map(component)).collect(),
    )
}

/// The climbers' mixture with the shares that give the least variance on the pool's points. That
/// is a convex problem (He and Owen, 2014).
pub fn by_variance(climbers: &[Climber], pool: &Pool, has_events: bool) -> Mixture {
    let cautious = by_mass(climbers, pool.scores.len(), DEFENSIVE_SHARE, has_events);
    let Some(factors) = best_factors(&cautious, pool) else { return cautious };
    let mut components = cautious.components().to_vec();
    for ((kernel, share), factor) in cautious.kernels().zip(factors) {
        components[kernel / KERNELS].shares[kernel % KERNELS] =
            share * (CAUTION + (1.0 - CAUTION) * factor);
    }
    Mixture::new(components)
}

/// What to multiply each kernel's share by.
fn best_factors(mixture: &Mixture, pool: &Pool) -> Option<Vec<f64>> {
    let (points, weights) = thin(&exp_each(pool.log_weights.iter().copied()), POINTS)?;
    let pick = |column: &Vec<f64>| points.iter().map(|&point| column[point]).collect();
    let scores: Vec<Vec<f64>> = pool.scores.iter().map(pick).collect();
    let terms = mixture.terms(&scores, 0..points.len());
    let total = log_sum_exp_columns(&terms);
    let relative =
        |term: &Vec<f64>| exp_each(term.iter().zip(&total).map(|(term, total)| term - total));
    let responsibilities: Vec<Vec<f64>> = terms.iter().map(relative).collect();

    // Each point's part in the second moment: its mass, times the weight that it would now get.
    let log_ratio = |(index, &point): (usize, &usize)| {
        pool.log_weights[point] - pool.log_probabilities[point] + terms[0][index] - total[index]
    };
    let log_ratios: Vec<f64> = points.iter().enumerate().map(log_ratio).collect();
    let top = max_of(&log_ratios);
    let moments = product(&weights, &exp_each(log_ratios.iter().map(|log| log - top)));

    let shares: Vec<f64> = mixture.kernels().map(|(_, share)| share).collect();
    let mut factors = vec![1.0; shares.len()];
    for _ in 0..UPDATES {
        let mut densities = vec![CAUTION; points.len()];
        for (column, factor) in responsibilities.iter().zip(&factors) {
            add_scaled(&mut densities, (1.0 - CAUTION) * factor, column);
        }
        let pulls: Vec<f64> = moments
            .iter()
            .zip(densities)
            .map(|(moment, density)| moment / density / density)
            .collect();
        for ((factor, column), share) in factors.iter_mut().zip(&responsibilities).zip(&shares) {
            *factor *= (dot(column, &pulls) / share).sqrt();
        }
        let total = dot(&factors, &shares);
        factors.iter_mut().for_each(|factor| *factor /= total);
    }
    factors.iter().all(|factor| factor.is_finite()).then_some(factors)
}
