//! Box–Muller for problems whose variables are all normal. The model shifts and scales the standard
//! normals, and mixes them by the Cholesky factor for an `mvnormal`.

use std::sync::Arc;

use super::{Batch, Cost, Row, Sampler, deal, require_unweighted, uniforms};
use crate::error::{Error, Result};
use crate::methods::samplers::box_muller;
use crate::model::Sampling;
use crate::random::Stream;
use crate::studies::sample::pictures::Mechanism;
use crate::studies::sample::program::Program;
use crate::studies::sample::target::Target;

struct BoxMuller {
    program: Program,
    is_watched: bool,
}

pub fn build(target: &Arc<Target>) -> Result<Box<dyn Sampler>> {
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
        program: target.program(Sampling::Standard)?,
        is_watched: target.is_watched(),
    }))
}

impl Sampler for BoxMuller {
    fn batch(&self, stream: &mut Stream) -> Result<Batch> {
        let dimensions = self.program.model.axes.len();
        let count = self.program.batch_size() * dimensions;
        let (u, mut z) = (uniforms(stream, count), vec![0.0; count]);
        box_muller::transform(&u, &mut z);
        let traced = if self.is_watched { count } else { 0 };
        let trace =
            u[..traced].chunks(2).zip(z.chunks(2)).map(|(u, z)| [u[0], u[1], z[0], z[1]]).collect();
        Ok(Batch::plain(self.program.checked(&deal(z, dimensions))?, count, trace))
    }

    fn mechanism(&self, trace: &[Row], _: Cost) -> Option<Mechanism> {
        let (uniforms, normals) =
            trace.iter().map(|row| ((row[0], row[1]), (row[2], row[3]))).unzip();
        Some(Mechanism::BoxMuller { uniforms, normals })
    }
}
