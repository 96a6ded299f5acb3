//! Each family's own quickest sampler, such as the ziggurat for a normal. Those need fixed
//! parameters, so if a variable depends on another, all go through the model's vector quantiles.

use std::convert::Infallible;
use std::sync::Arc;

use rand::TryRng;

use super::evaluator::Evaluator;
use super::target::Target;
use super::{Batch, Sampler, inversion, require_no_step_draws, require_unweighted};
use crate::dist::Distribution;
use crate::error::Result;
use crate::model::Sampling;
use crate::random::Stream;

struct Direct {
    evaluator: Evaluator,
    distributions: Vec<Arc<dyn Distribution>>,
}

pub fn build(target: &Arc<Target>) -> Result<Box<dyn Sampler>> {
    require_no_step_draws(target, "direct")?;
    match target.declared.iter().cloned().collect() {
        Some(distributions) if !target.is_weighted => {
            Ok(Box::new(Direct { evaluator: target.evaluator(Sampling::Given)?, distributions }))
        }
        // For a typed density nothing beats its table.
        _ if target.single.is_some() => inversion::build(target),
        _ => require_unweighted(target, "direct").and_then(|()| inversion::build(target)),
    }
}

impl Sampler for Direct {
    fn batch(&self, stream: &mut Stream) -> Result<Batch> {
        let mut rng = Counted { stream, calls: 0 };
        let draw = |distribution: &Arc<dyn Distribution>| {
            let mut column = vec![0.0; self.evaluator.batch_size()];
            distribution.draw(&mut rng, &mut column);
            column
        };
        let draws: Vec<Vec<f64>> = self.distributions.iter().map(draw).collect();
        Ok(Batch::plain(self.evaluator.checked(&draws)?, rng.calls, Vec::new()))
    }
}

/// Counts the numbers that are used, to be held against the generator's period.
struct Counted<'a> {
    stream: &'a mut Stream,
    calls: usize,
}

impl TryRng for Counted<'_> {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.calls += 1;
        self.stream.try_next_u32()
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        self.calls += 1;
        self.stream.try_next_u64()
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.calls += bytes.len().div_ceil(8);
        self.stream.try_fill_bytes(bytes)
    }
}
