//! From sums to an estimate and its standard error.
//!
//! With a density the estimate is a ratio, whose error follows by the delta method. A control is
//! fitted by least squares over the same independent pieces that give the error bar.

use super::evidence::{ChunkSums, RunMetadata, RunState};
use crate::methods::points::Structure;
use crate::model::Roughness;
use crate::stats::critical_value;
use crate::stats::moments::Moments;
use crate::stats::wide::Wide;

/// No error bar is narrower than this share of the values, which rounding can move.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// A few replicates are often skewed, so their error bar is trusted as if there were fewer.
const REPLICATE_TRUST: f64 = 0.6;
/// Evenly spread points can all fall on one side of a jump's true place, and then show no spread
/// at all. Such a sliver is worth at most about this many evaluations' share of the jump.
const UNSEEN_JUMPS: f64 = 1.5;

#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    /// NaN when there is none.
    pub value: f64,
    /// NaN when it cannot be estimated.
    pub std_error: f64,
    /// The degrees of freedom of `std_error`.
    pub degrees: f64,
    /// The effective sample size of the weights, if there are any.
    pub ess: Option<f64>,
    /// The integral of the density, and its standard error.
    pub normalizer: Option<(Wide, Wide)>,
    /// How many standard errors the control's average is from its stated mean.
    pub(super) control_misfit: f64,
}

impl Estimate {
    pub(super) const NONE: Self = Self {
        value: f64::NAN,
        std_error: f64::NAN,
        degrees: 0.0,
        ess: None,
        normalizer: None,
        control_misfit: 0.0,
    };

    /// Half the width of the symmetric interval at `level`.
    pub fn half_width(&self, level: f64) -> f64 {
        self.std_error * critical_value(level, self.degrees)
    }
}

impl RunMetadata {
    /// Whether the answer is known before any point is drawn.
    pub(super) fn is_constant(&self) -> bool {
        self.bounds[0].is_some() && self.bounds[0] == self.bounds[1]
    }
}

impl RunState {
    /// The estimate alone, which is cheap.
    pub fn estimate(&self) -> Estimate {
        self.tree.total().map_or(Estimate::NONE, |tally| estimate(&self.facts, &tally))
    }
}

/// The means, with their covariance in place of the scatter, and its degrees of freedom.
fn means(tally: &ChunkSums) -> (Moments, f64) {
    let parts = &tally.spread.parts;
    let mut moments = parts.first().unwrap_or(&tally.singles).clone();
    if tally.structure == Structure::Replicates {
        moments = Moments::default();
        parts.iter().for_each(|part| moments.merge(&Moments { weight: 1.0, ..part.clone() }));
    }
    let count = moments.weight;
    let total = moments.scatter[0][0];
    let (divisor, degrees) = match tally.structure {
        Structure::Strata if tally.spread.concentration.is_zero() => {
            (count * count, tally.samples as f64 / 2.0)
        }
        Structure::Strata => {
            (count * count, (total * total / tally.spread.concentration).get().max(1.0))
        }
        _ => (count * (count - 1.0).max(1.0), count - 1.0),
    };
    moments.scatter = moments.scatter.map(|row| row.map(|sum| sum / divisor));
    (moments, degrees)
}

pub(super) fn estimate(facts: &RunMetadata, tally: &ChunkSums) -> Estimate {
    let (mut moments, degrees) = means(tally);
    let weight = tally.weight_column();
    let ess = facts.is_weighted.then(|| tally.singles.effective_count(weight));
    let mut found = Estimate { degrees, ess, ..Estimate::NONE };
    let mut offsets = moments.mean;
    let mut scale = Wide::from(1.0);
    if tally.centre.is_some() {
        scale = moments.mean[weight];
        found.normalizer = Some((scale, moments.scatter[weight][weight].sqrt()));
        if scale.is_zero() {
            return found;
        }
        offsets = offsets.map(|mean| mean / scale);
        (0..weight).for_each(|column| moments.add_column(column, weight, -offsets[column]));
    }
    let covariance = moments.scatter.map(|row| row.map(|each| each / scale / scale));
    let mut value = offsets[0];
    let mut variance = covariance[0][0];

    // A control that the design already integrates exactly has only rounding left to fit.
    let control_noise = tally.singles.scatter[1][1] / tally.singles.weight / scale / scale * 1e-26;
    if facts.has_control && degrees >= 4.0 && (covariance[1][1] - control_noise).is_positive() {
        let slope = covariance[0][1] / covariance[1][1];
        let misfit = (offsets[1] * offsets[1] / covariance[1][1]).get();
        let left = (variance - slope * covariance[0][1]).abs() + variance * ROUNDING;
        value = value - slope * offsets[1];
        variance = left * ((degrees + misfit) / (degrees - 1.0));
        (found.degrees, found.control_misfit) = (degrees - 1.0, misfit.sqrt());
    }
    if tally.structure == Structure::Replicates {
        found.degrees *= REPLICATE_TRUST;
    }

    found.value = tally.centre.unwrap_or(0.0) + value.get();
    if facts.is_constant() {
        (found.value, found.std_error) = (facts.bounds[0].unwrap_or(found.value), 0.0);
    } else if degrees >= 1.0 {
        let unseen = if facts.is_independent { 0.0 } else { unseen_jump(facts, tally, scale) };
        // Values that cancel leave rounding of their own size, however small the answer is.
        let spread = (tally.singles.scatter[0][0] / tally.singles.weight).sqrt() / scale.abs();
        let rounding = ROUNDING * spread.get().max(found.value.abs());
        found.std_error = variance.sqrt().get().max(unseen).max(rounding);
    }
    found
}

fn unseen_jump(facts: &RunMetadata, tally: &ChunkSums, scale: Wide) -> f64 {
    let count = tally.singles.weight;
    let jump = match tally.centre {
        _ if facts.roughness < Roughness::Jump => 0.0,
        Some(_) => ((tally.singles.scatter[0][0] / count).sqrt() / scale.abs() * 4.0).get(),
        None => tally.max - tally.min,
    };
    UNSEEN_JUMPS * jump / count
}
