//! The Box–Muller transform (1958): two uniforms give a radius √(−2 ln u₁) and an angle 2πu₂, and
//! the point's two coordinates are independent standard normals. The draws are exact.
//!
//! It serves problems whose variables are all normal. The model shifts and scales the standard
//! normals, and multiplies them by the Cholesky factor for an `mvnormal`.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::evaluator::Evaluator;
use super::mechanism::Mechanism;
use super::target::Target;
use super::{Batch, Cost, Row, Sampler, deal, require_no_step_draws, require_unweighted, uniforms};
use crate::error::{Error, Result};
use crate::math::lanes;
use crate::model::Sampling;
use crate::random::Stream;

vectorized! {
    /// Turns each pair of uniforms into a pair of normals.
    pub(super) fn transform(uniforms: &[f64], normals: &mut [f64]) {
        for (z, u) in normals.as_chunks_mut::<2>().0.iter_mut().zip(uniforms.as_chunks::<2>().0) {
            let radius = (-2.0 * lanes::log(u[0])).sqrt();
            let angle = TAU * u[1];
            *z = [radius * lanes::cos(angle), radius * lanes::sin(angle)];
        }
    }
}

struct BoxMuller {
    evaluator: Evaluator,
    is_watched: bool,
}

pub fn build(target: &Arc<Target>) -> Result<Box<dyn Sampler>> {
    require_no_step_draws(target, "box-muller")?;
    if let Some(axis) =
        target.problem.target.axes.iter().find(|axis| axis.domain.family() != Some("normal"))
    {
        return Err(Error::input(format!(
            "box-muller makes only normals, and {} is not one",
            axis.name
        ))
        .with_hint("Declare it with normal or mvnormal, or leave out -m."));
    }
    require_unweighted(target, "box-muller")?;
    Ok(Box::new(BoxMuller {
        evaluator: target.evaluator(Sampling::Standard)?,
        is_watched: target.is_watched,
    }))
}

impl Sampler for BoxMuller {
    fn batch(&self, stream: &mut Stream) -> Result<Batch> {
        let dimensions = self.evaluator.model.axes.len();
        let count = self.evaluator.batch_size() * dimensions;
        let u = uniforms(stream, count);
        let mut z = vec![0.0; count];
        transform(&u, &mut z);
        let traced = if self.is_watched { count } else { 0 };
        let trace =
            u[..traced].chunks(2).zip(z.chunks(2)).map(|(u, z)| [u[0], u[1], z[0], z[1]]).collect();
        Ok(Batch::plain(self.evaluator.checked(&deal(z, dimensions))?, count, trace))
    }

    fn mechanism(&self, trace: &[Row], _: Cost) -> Option<Mechanism> {
        let (uniforms, normals) =
            trace.iter().map(|row| ((row[0], row[1]), (row[2], row[3]))).unzip();
        Some(Mechanism::BoxMuller { uniforms, normals })
    }
}
