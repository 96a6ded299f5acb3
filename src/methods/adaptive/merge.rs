//! Replaces many components by one, where that fits all their mass as well.
//!
//! Along a funnel, a ridge or a sphere the search finds many peaks, and a component for each would be fitted
//! to few points and be slow to evaluate.

use super::climber::{Climber, Stage};
use super::pool::Pool;
use super::refit::{Choices, Piece, refit, score};
use crate::methods::search::{Landscape, is_dense};
use crate::stats::logs::{effective_count, exp_each};

/// It takes this many effective points for each dimension.
const POINTS_PER_DIMENSION: f64 = 5.0;
/// Gaussians alone are merged only if there are this many.
const MANY: usize = 12;
/// The one map may lose this much in mean log density.
const TOLERATED_LOSS: f64 = 0.1;
/// A component stays if its own mass is this much denser at its centre than the map is, in logs.
const UNCOVERED: f64 = 4.0;

/// The climbers after merging, if that is worth it.
pub fn merge(climbers: &[Climber], landscape: &Landscape, pool: &Pool) -> Option<Vec<Climber>> {
    let weights = exp_each(pool.log_weights.iter().copied());
    let is_worth_trying = climbers.len() > 2
        && (climbers.len() >= MANY
            || climbers.iter().any(|climber| climber.piece.transport.is_some()))
        && climbers.iter().all(|climber| matches!(climber.stage, Stage::Tempered | Stage::Settled))
        && effective_count(&weights) > POINTS_PER_DIMENSION * landscape.dimensions as f64;
    if !is_worth_trying {
        return None;
    }
    let cloud = pool.whole_cloud()?;
    let heaviest = climbers.iter().max_by(|a, b| a.piece.share.total_cmp(&b.piece.share))?;
    let spreads = landscape.spreads();
    let is_dense = is_dense(landscape.dimensions, false);
    let choices = Choices { is_dense, split_gain: None, spreads: Some(&spreads) };
    let whole = refit(&heaviest.piece.gaussian, &cloud, &choices)?;
    let pieces: Vec<Piece> = climbers.iter().map(|climber| climber.piece.clone()).collect();
    if score(&whole, &cloud) < score(&pieces, &cloud) - TOLERATED_LOSS {
        return None;
    }
    let whole = whole.into_iter().next()?;
    let is_uncovered = |climber: &&Climber| {
        let centre = Vec::from_iter(climber.piece.gaussian.mean.iter().map(|&z| vec![z]));
        let own = climber.piece.gaussian.log_densities(&centre)[0] + libm::log(climber.piece.share);
        own > whole.log_densities(&centre)[0] + UNCOVERED
    };
    let mut merged: Vec<Climber> = climbers.iter().filter(is_uncovered).cloned().collect();
    merged.push(Climber::new(whole, None, Stage::Tempered));
    Some(merged)
}
