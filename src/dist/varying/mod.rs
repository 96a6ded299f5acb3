//! Distributions whose parameters differ from lane to lane.
//!
//! Vector code answers the ordinary lanes and leaves NaN in the others, which the scalar
//! distribution then answers or refuses. Every draw is an inversion, so point sets and quadrature
//! see the same smooth function as they do with fixed parameters.

mod compound;
pub mod counts;
pub mod fractions;
#[cfg(test)]
mod tests;

use super::form::MAX_PARAMETERS;
use super::levels::MAX_BLOCK_SCORE;
use super::{BLOCK, DistributionForm, Family, Levels, Query, Scale};

/// The block forms take probabilities down to this, which is about Φ(−[`MAX_BLOCK_SCORE`]).
const MIN_BLOCK_UNIFORM: f64 = 1e-299;

impl DistributionForm {
    /// Answers the query at `x[i]` under the parameters `parameters[..][i]`, for at most 256 lanes.
    /// A lane whose parameters are invalid gets NaN. A draw from a mixture checks only the
    /// component that it uses.
    pub fn evaluate(&self, query: Query, x: &[f64], parameters: &[&[f64]], out: &mut [f64]) {
        let x = &x[..out.len()];
        let (is_draw, low, high) = match query {
            Query::Transform | Query::Quantile => (true, MIN_BLOCK_UNIFORM, 1f64.next_down()),
            Query::FromScore => (true, -MAX_BLOCK_SCORE, MAX_BLOCK_SCORE),
            _ => (false, 0.0, 0.0),
        };
        if is_draw {
            let mut clamped = [0.0; BLOCK];
            let clamped = &mut clamped[..x.len()];
            lanewise!(x, clamped, [low, high], |x, _| x.max(low).min(high));
            self.draw_ordinary(query, clamped, parameters, out);
            columnwise!(out, [x, clamped], |draw| if x == clamped { draw } else { f64::NAN });
        } else if query == Query::Cdf {
            self.ordinary_cdfs(x, parameters, out);
        } else {
            out.fill(f64::NAN);
        }
        if crate::math::reduce::has_nan(out) {
            self.answer_the_rest(query, x, parameters, out);
        }
    }

    fn draw_ordinary(&self, query: Query, x: &[f64], parameters: &[&[f64]], out: &mut [f64]) {
        let levels =
            if query == Query::FromScore { Levels::Scores(x) } else { Levels::Uniforms(x) };
        match self {
            Self::Family(family) => family.quantiles(levels, parameters, out),
            Self::Categorical(_) => compound::categorical_quantiles(levels, parameters, out),
            Self::Truncated(inner) => compound::truncated_quantiles(inner, levels, parameters, out),
            Self::Mixture(forms) if query == Query::Transform => {
                compound::mixture_draws(forms, x, parameters, out)
            }
            Self::Mixture(_) => out.fill(f64::NAN),
        }
    }

    fn ordinary_cdfs(&self, x: &[f64], parameters: &[&[f64]], out: &mut [f64]) {
        match self {
            Self::Family(family) => family.cdfs(x, parameters, out),
            Self::Mixture(forms) => compound::mixture_cdfs(forms, x, parameters, out),
            _ => out.fill(f64::NAN),
        }
    }

    fn answer_the_rest(&self, query: Query, x: &[f64], parameters: &[&[f64]], out: &mut [f64]) {
        let mut values = vec![0.0; parameters.len()];
        for (lane, out) in out.iter_mut().enumerate().filter(|(_, out)| out.is_nan()) {
            values.iter_mut().zip(parameters).for_each(|(value, column)| *value = column[lane]);
            *out = match self {
                Self::Family(family) => (family.answer)(query, &values, x[lane]),
                _ => self.build(&values).map_or(f64::NAN, |built| query.scalar(&*built, x[lane])),
            };
        }
    }
}

impl Family {
    /// The location and the scale of each lane. An invalid scale is NaN.
    fn location_and_scale<'a>(
        &self,
        parameters: &[&'a [f64]],
    ) -> Option<(&'a [f64], [f64; BLOCK])> {
        let (Scale::Times(position) | Scale::Over(position)) = self.scale?;
        let given = parameters[position];
        let mut scale = [f64::NAN; BLOCK];
        match self.scale? {
            Scale::Times(_) => lanewise!(given, &mut scale, [], |scale, _| finite_positive(scale)),
            Scale::Over(_) => {
                lanewise!(given, &mut scale, [], |rate, _| finite_positive(1.0 / rate))
            }
        }
        Some((self.location.map_or(&[0.0; BLOCK], |position| parameters[position]), scale))
    }

    fn quantiles(&self, levels: Levels, parameters: &[&[f64]], out: &mut [f64]) {
        (self.varying)(levels, parameters, out);
        if let Some((location, scale)) = self.location_and_scale(parameters) {
            // A draw that rounds to the location may be on an end of the support.
            columnwise!(out, [location, scale], |standard| {
                let x = standard.mul_add(scale, location);
                if x.is_finite() & (x != location) { x } else { f64::NAN }
            });
        }
    }

    /// Only a family with no shape has one standard form for the whole block.
    fn cdfs(&self, x: &[f64], parameters: &[&[f64]], out: &mut [f64]) {
        out.fill(f64::NAN);
        let count = self.parameters.len();
        let has_shape = count > 1 + usize::from(self.location.is_some());
        let mut standard = [1.0; MAX_PARAMETERS];
        if let Some(position) = self.location {
            standard[position] = 0.0;
        }
        if !has_shape
            && let Some((location, mut scale)) = self.location_and_scale(parameters)
            && let Ok(standard) = (self.build)(&standard[..count])
        {
            let z = &mut scale[..x.len()];
            columnwise!(z, [x, location], |scale| {
                if location.is_finite() { (x - location) / scale } else { f64::NAN }
            });
            standard.cdf_block(z, out);
        }
    }
}

/// x if it lies strictly between the ends, and otherwise NaN.
#[inline(always)]
pub fn inside(x: f64, low: f64, high: f64) -> f64 {
    if (low < x) & (x < high) { x } else { f64::NAN }
}

#[inline(always)]
pub fn finite_positive(x: f64) -> f64 {
    inside(x, 0.0, f64::INFINITY)
}
