//! From sums to an estimate and its standard error.
//!
//! With a density the estimate is a ratio, whose error follows by the delta method. A control is
//! fitted by least squares over the same independent pieces that give the error bar.

use super::state::{ChunkSums, RunMetadata, RunState};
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
/// With a density the extremes of the values are not kept, so their range is taken to be this many
/// standard deviations.
const RANGE_IN_SDS: f64 = 4.0;
/// A variance of the mean below this fraction of a single value's is rounding: (1e-13)².
const SQUARED_ROUNDING: f64 = 1e-26;
/// With fewer degrees of freedom, fitting a control's coefficient adds more variance than it saves.
const MIN_CONTROL_DEGREES: f64 = 4.0;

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
    /// The estimate alone, which is cheap. Of a vector, it is that of the first element.
    pub fn estimate(&self) -> Estimate {
        let found =
            self.tree.total().map_or(Estimate::NONE, |sums| estimate(&self.metadata, &sums));
        match found.normalizer.filter(|_| self.metadata.is_normalizer) {
            Some((value, std_error)) if value.is_zero() || value.get().is_normal() => {
                Estimate { value: value.get(), std_error: std_error.get(), ..found }
            }
            Some(_) => Estimate { value: f64::NAN, std_error: f64::NAN, ..found },
            None => found,
        }
    }

    /// As [`RunState::estimate`], but of the log normaliser if there is no FORMULA.
    pub fn leading_estimate(&self) -> Estimate {
        let found = self.estimate();
        match found.normalizer.filter(|_| self.metadata.is_normalizer) {
            Some((value, std_error)) => {
                Estimate { value: value.log(), std_error: (std_error / value.abs()).get(), ..found }
            }
            None => found,
        }
    }
}

/// The means, with their covariance in place of the scatter, and its degrees of freedom.
fn means(sums: &ChunkSums) -> (Moments, f64) {
    let parts = &sums.spread.parts;
    let mut moments = parts.first().unwrap_or(&sums.singles).clone();
    if sums.structure == Structure::Replicates {
        moments = Moments::default();
        parts.iter().for_each(|part| moments.merge(&Moments { weight: 1.0, ..part.clone() }));
    }
    let count = moments.weight;
    let total = moments.scatter[0][0];
    let (divisor, degrees) = match sums.structure {
        Structure::Strata if sums.spread.satterthwaite.is_zero() => {
            (count * count, sums.samples as f64 / 2.0)
        }
        Structure::Strata => {
            (count * count, (total * total / sums.spread.satterthwaite).get().max(1.0))
        }
        _ => (count * (count - 1.0).max(1.0), count - 1.0),
    };
    moments.scatter = moments.scatter.map(|row| row.map(|sum| sum / divisor));
    (moments, degrees)
}

pub(super) fn estimate(metadata: &RunMetadata, sums: &ChunkSums) -> Estimate {
    let (mut moments, degrees) = means(sums);
    let weight = sums.weight_column();
    let ess = metadata.is_weighted.then(|| sums.singles.effective_count(weight));
    let mut found = Estimate { degrees, ess, ..Estimate::NONE };
    let mut offsets = moments.mean;
    let mut scale = Wide::from(1.0);
    if sums.centre.is_some() {
        scale = moments.mean[weight];
        let std_error = moments.scatter[weight][weight].sqrt();
        found.normalizer =
            Some((scale, normalizer_error(metadata, sums, scale, std_error, degrees)));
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
    let single_variance = sums.singles.scatter[1][1] / sums.singles.weight / scale / scale;
    let control_varies = (covariance[1][1] - single_variance * SQUARED_ROUNDING).is_positive();
    if metadata.has_control && degrees >= MIN_CONTROL_DEGREES && control_varies {
        let coefficient = covariance[0][1] / covariance[1][1];
        let squared_misfit = (offsets[1] * offsets[1] / covariance[1][1]).get();
        let residual = (variance - coefficient * covariance[0][1]).abs() + variance * ROUNDING;
        value = value - coefficient * offsets[1];
        variance = residual * ((degrees + squared_misfit) / (degrees - 1.0));
        found.degrees = degrees - 1.0;
        found.control_misfit = squared_misfit.sqrt();
    }
    if sums.structure == Structure::Replicates {
        found.degrees *= REPLICATE_TRUST;
    }

    found.value = sums.centre.unwrap_or(0.0) + value.get();
    if metadata.is_constant() {
        found.value = metadata.bounds[0].unwrap_or(found.value);
        found.std_error = 0.0;
    } else if degrees >= 1.0 {
        let unseen = if metadata.is_independent { 0.0 } else { unseen_jump(metadata, sums, scale) };
        // Values that cancel leave rounding of their own size, however small the answer is.
        let spread = (sums.singles.scatter[0][0] / sums.singles.weight).sqrt() / scale.abs();
        let rounding = ROUNDING * spread.get().max(found.value.abs());
        let size = (spread.get() / RANGE_IN_SDS).max(value.get().abs());
        let floor = metadata.error_floor * if sums.centre.is_some() { spread.get() } else { size };
        found.std_error = libm::hypot(variance.sqrt().get().max(unseen).max(rounding), floor);
    }
    found
}

/// The standard error of the normaliser `value`, with the floors that an estimate's has.
fn normalizer_error(
    metadata: &RunMetadata,
    sums: &ChunkSums,
    value: Wide,
    std_error: Wide,
    degrees: f64,
) -> Wide {
    if value.is_zero() {
        return std_error;
    }
    let count = sums.singles.weight;
    let weight = sums.weight_column();
    let spread = ((sums.singles.scatter[weight][weight] / count).sqrt() / value.abs()).get();
    let may_hide_jump = !metadata.is_independent && metadata.roughness == Roughness::Jump;
    let unseen = if may_hide_jump { UNSEEN_JUMPS * RANGE_IN_SDS * spread / count } else { 0.0 };
    // A log density is rounded in proportion to its size.
    let rounding = if degrees >= 1.0 { ROUNDING * (1.0 + value.abs().log().abs()) } else { 0.0 };
    let floor = value.abs() * (unseen.max(rounding) + metadata.error_floor);
    if (floor - std_error).is_positive() { floor } else { std_error }
}

fn unseen_jump(metadata: &RunMetadata, sums: &ChunkSums, scale: Wide) -> f64 {
    let count = sums.singles.weight;
    let jump = match sums.centre {
        _ if metadata.roughness < Roughness::Jump => 0.0,
        Some(_) => ((sums.singles.scatter[0][0] / count).sqrt() / scale.abs() * RANGE_IN_SDS).get(),
        None => sums.max - sums.min,
    };
    UNSEEN_JUMPS * jump / count
}
