//! The climbers that tuning starts from, given the search's peaks.

use super::climber::{Climber, Stage};
use super::refit::Piece;
use crate::methods::search::{Edge, Gaussian, Peak, Search};
use crate::stats::logs::max_of;
use crate::stats::moments::mean;

/// A peak lighter than this share of the heaviest gets no climber.
const LIGHTEST_PEAK: f64 = 1e-9;
/// So many peaks of one part get a climber that spans them.
const MANY_PEAKS: usize = 12;
/// Peaks within a standard deviation are one if their log volumes are this close.
const SAME_LOG_VOLUME: f64 = 1.0;

/// A tail is long if this share of the mass lies beyond the doubles. A Gaussian with the second
/// constant as its scale reaches that far, and is of use in up to so many dimensions.
const LONG_TAIL_SHARE: f64 = 1e-5;
const LONG_TAIL_SCALE: f64 = 16.0;
const LONG_TAIL_DIMENSIONS: usize = 2;

/// A climber for each peak that matters.
pub fn from_peaks(search: &Search) -> Vec<Climber> {
    let heaviest = |goal: usize| {
        max_of(&Vec::from_iter(
            search.peaks.iter().filter(|peak| peak.goal == goal).map(|peak| peak.log_mass),
        ))
    };
    // Several parts can lead to one peak.
    let is_new = |&(index, peak): &(usize, &Peak)| {
        let is_same = |other: &Peak| {
            let change = (other.gaussian.log_volume() - peak.gaussian.log_volume()).abs();
            let distance = other
                .gaussian
                .distance(&peak.gaussian.mean)
                .max(peak.gaussian.distance(&other.gaussian.mean));
            change < SAME_LOG_VOLUME && distance < 1.0
        };
        !search.is_held_out(index) && !search.peaks[..index].iter().any(is_same)
    };
    let climbers = search.peaks.iter().enumerate().filter(is_new).map(|(_, peak)| {
        let stage = match peak.pole_rank {
            Some(_) => Stage::AtPole,
            None if peak.is_rare_value && !search.has_density => Stage::Unfitted,
            None => Stage::Tempered,
        };
        let share = libm::exp(peak.log_mass - heaviest(peak.goal));
        Climber::new(Piece::unfitted(peak.gaussian.clone(), share), peak.branch, stage)
    });
    let mut climbers: Vec<Climber> =
        climbers.filter(|climber| climber.piece.share > LIGHTEST_PEAK).collect();
    climbers.extend(envelope(&climbers));
    climbers
}

/// Where one part has many peaks there may be more, or a whole surface of them, as on a sphere. This
/// climber starts out spread over them all.
fn envelope(climbers: &[Climber]) -> Option<Climber> {
    let branch = climbers.first()?.branch;
    let is_own = |climber: &&Climber| climber.branch == branch && !climber.stage.is_fixed();
    let own = Vec::from_iter(climbers.iter().filter(is_own).map(|climber| &climber.piece.gaussian));
    if own.len() < MANY_PEAKS {
        return None;
    }
    let moments = |axis: usize| {
        let centres = Vec::from_iter(own.iter().map(|gaussian| gaussian.mean[axis]));
        let centre = mean(&centres);
        let squares = Vec::from_iter(centres.iter().map(|own| (own - centre).powi(2)));
        (centre, (mean(&squares) + own[0].scales()[axis].min(1.0).powi(2)).sqrt())
    };
    let (centres, scales) = (0..own[0].dimensions()).map(moments).unzip();
    let piece = Piece::unfitted(Gaussian::new(centres, scales, Vec::new()), own.len() as f64 / 2.0);
    Some(Climber::new(piece, branch, Stage::Tempered))
}

/// At a pole such as 1/(x·log²x) the mass falls as a power even of the score. A fitted Gaussian's
/// weights look even there, since it never goes far enough to see otherwise.
pub fn long_tail(climbers: &[Climber], edge: Option<&Edge>) -> Option<Climber> {
    let share = edge?.share.filter(|&share| share > LONG_TAIL_SHARE)?;
    let heaviest = climbers.iter().max_by(|a, b| a.piece.share.total_cmp(&b.piece.share))?;
    let bulk = &heaviest.piece.gaussian;
    let wide = bulk.widened((LONG_TAIL_SCALE / max_of(bulk.scales())).max(1.0));
    (bulk.dimensions() <= LONG_TAIL_DIMENSIONS && heaviest.stage != Stage::AtPole)
        .then(|| Climber::new(Piece::unfitted(wide, share), None, Stage::Unfitted))
}
