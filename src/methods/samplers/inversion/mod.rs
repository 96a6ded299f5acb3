//! Inversion: each variable is the quantile of a uniform, given the variables before it.

mod cell;
mod slices;
mod survey;
mod table;

use std::sync::Arc;

pub use table::{Fault, Tabulated};

use super::evaluator::Evaluator;
use super::mechanism::{self, Mechanism, Point};
use super::target::Target;
use super::{Batch, Cost, Row, Sampler, deal, uniforms};
use crate::cancel::Cancel;
use crate::dist::Distribution;
use crate::error::{Error, Result};
use crate::model::Sampling;
use crate::random::Stream;

/// How many of the latest draws the picture marks.
const MARKED: usize = 40;

struct Inversion {
    evaluator: Evaluator,
    /// A single variable's distribution. Without it the program takes uniforms, and inverts them.
    distribution: Option<Arc<dyn Distribution>>,
    is_watched: bool,
    cancel: Cancel,
}

pub fn build(target: &Arc<Target>) -> Result<Box<dyn Sampler>> {
    let distribution = target.single.as_ref().map(|single| Arc::clone(&single.distribution));
    if distribution.is_none() && target.is_weighted {
        return Err(match &target.declared[..] {
            _ if target.has_step_draws() => in_one_variable_only(),
            [Some(distribution)] if distribution.next_atom(f64::NEG_INFINITY).is_some() => {
                Error::input("inversion found no table of values that holds this density")
                    .with_hint("Use -m rejection.")
            }
            [_] => target.never_hit(),
            _ => in_one_variable_only(),
        });
    }
    let evaluator = target.evaluator(if distribution.is_some() {
        Sampling::Given
    } else {
        Sampling::Target
    })?;
    Ok(Box::new(Inversion {
        evaluator,
        distribution,
        is_watched: target.is_watched,
        cancel: target.cancel.clone(),
    }))
}

fn in_one_variable_only() -> Error {
    Error::input("inversion can follow a density, an observation, a region or a varying range in only one variable")
        .with_hint("Use -m rejection, or `mcview mcmc`.")
}

impl Sampler for Inversion {
    fn batch(&self, stream: &mut Stream) -> Result<Batch> {
        let dimensions = self.evaluator.model.dimensions();
        let count = self.evaluator.batch_size() * dimensions;
        if !self.evaluator.model.step_axes.is_empty() {
            let columns = self.evaluator.simulate(stream, &self.cancel)?;
            return Ok(Batch::plain(columns, count, Vec::new()));
        }
        let u = uniforms(stream, count);
        let Some(distribution) = &self.distribution else {
            return Ok(Batch::plain(
                self.evaluator.checked(&deal(u, dimensions))?,
                count,
                Vec::new(),
            ));
        };
        let mut x = vec![0.0; count];
        distribution.transform(&u, &mut x);
        let traced = if self.is_watched { count } else { 0 };
        let trace = x.iter().zip(&u[..traced]).map(|(&x, &u)| [x, u, 0.0, 0.0]).collect();
        let columns = if self.evaluator.model.formula.is_some() {
            self.evaluator.checked(&[x])?
        } else {
            vec![x]
        };
        Ok(Batch::plain(columns, count, trace))
    }

    fn mechanism(&self, trace: &[Row], _: Cost) -> Option<Mechanism> {
        let draws = trace[trace.len().saturating_sub(MARKED)..]
            .iter()
            .map(|row| (row[0], row[1]))
            .collect();
        Some(Mechanism::Inversion { cdf: cdf(self.distribution.as_deref()?), draws })
    }
}

/// The curve, with both corners of every step.
fn cdf(distribution: &dyn Distribution) -> Vec<Point> {
    let (low, high) = mechanism::span(distribution);
    // A step at the very edge would be lost in the frame.
    let margin =
        if distribution.next_atom(f64::NEG_INFINITY).is_some() { 0.1 * (high - low) } else { 0.0 };
    let span = (low - margin, high + margin);
    let mut x = mechanism::across(span);
    x.extend([span.0, span.1]);
    x.extend(
        mechanism::even_quantiles(distribution, 64)
            .into_iter()
            .filter(|x| (span.0..=span.1).contains(x))
            .flat_map(|x| [x.next_down(), x]),
    );
    x.sort_by(f64::total_cmp);
    x.dedup();
    x.into_iter().map(|x| (x, distribution.cdf(x))).collect()
}
