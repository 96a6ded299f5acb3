//! A problem's tapes: with or without its proposal, with or without its control.

use std::sync::{Arc, OnceLock};

use super::Method;
use crate::error::Result;
use crate::model::{BLOCK, Binary, Id, Model, Range, Roughness, Tape};
use crate::problem::Problem;

/// The work, in additions, that one chunk and that the largest plan are sized to.
const CHUNK_WORK: u64 = 1 << 22;
const PLAN_WORK: u64 = 1 << 30;
/// The most points in a chunk, whose columns then fit in the second-level cache.
const MAX_CHUNK: u64 = 8192;
/// The limits of the horizon: room for pilots, and a few tens of milliseconds of a cheap formula.
const MIN_HORIZON: u64 = 1 << 12;
const MAX_HORIZON: u64 = 1 << 22;
/// The horizon is this many of the shortest strides, which are then at least a few chunks long.
const STRIDES_IN_HORIZON: u64 = 64;

/// One way of evaluating a problem.
///
/// Without a density, the tape's outputs are f·W, then the control times W minus its mean, then W
/// if there is a proposal. With one they are f, the control minus its mean, the log weight and
/// the Jacobian, since such weights can only be taken out of logs together.
pub struct Integrand {
    pub model: Model,
    pub value: Id,
    pub outputs: Vec<Id>,
    pub tape: Tape,
    pub has_control: bool,
    pub has_density: bool,
}

impl Integrand {
    fn new(mut model: Model, control_mean: Option<f64>) -> Result<Self> {
        let value = model.value()?;
        let has_density = model.log_density.is_some();
        let mut weighted = |id| if has_density { id } else { model.weighted(id) };
        let mut outputs = vec![weighted(value)];
        if let Some((control, mean)) = model.control.zip(control_mean) {
            let control = if has_density { control } else { model.weighted(control) };
            outputs.push(model.scope.graph.with(Binary::Subtract, control, mean));
        }
        match model.log_weight {
            Some(log_weight) if has_density => outputs.extend([log_weight, model.jacobian]),
            Some(_) => outputs.push(model.weight()),
            None => {}
        }
        let tape = model.compile(&outputs);
        Ok(Self { model, value, outputs, tape, has_control: control_mean.is_some(), has_density })
    }

    pub fn dimensions(&self) -> usize {
        self.model.axes.len()
    }

    pub fn is_weighted(&self) -> bool {
        self.model.log_weight.is_some()
    }

    /// Bounds on the first output.
    pub fn range(&self) -> Range {
        self.model.graph().range(self.outputs[0])
    }

    pub fn roughness(&self) -> Roughness {
        let roughness = self.outputs.iter().map(|&id| self.model.graph().roughness(id));
        roughness.max().unwrap_or(Roughness::Smooth)
    }

    /// Points in a chunk: enough to hide the cost of starting one, few enough to stay in cache
    /// and to be cancelled promptly.
    pub fn chunk(&self) -> usize {
        1 << (CHUNK_WORK / self.tape.cost()).clamp(BLOCK as u64, MAX_CHUNK).ilog2()
    }
}

/// Every [`Integrand`] of one problem, each compiled when first needed.
pub struct Integrands {
    pub problem: Problem,
    compiled: [OnceLock<Result<Arc<Integrand>>>; 4],
    /// See [`Integrands::horizon`].
    horizon: u64,
}

impl Integrands {
    /// Fails unless the problem has a formula that is one number.
    pub fn new(problem: Problem) -> Result<Self> {
        let mut all = Self { problem, compiled: Default::default(), horizon: 0 };
        let costliest = Method { importance: true, control: true, ..Method::default() };
        let cost = all.get(&Method::default())?.tape.cost().max(all.get(&costliest)?.tape.cost());
        all.horizon = 1 << (PLAN_WORK / cost).clamp(MIN_HORIZON, MAX_HORIZON).ilog2();
        Ok(all)
    }

    /// The largest budget that a run is planned for, a fraction of a second's work. Every larger
    /// budget has the same plan, so such a run is the start of any longer one.
    pub fn horizon(&self) -> u64 {
        self.horizon
    }

    /// The fewest evaluations worth advancing a run by, since its last chunk is done anew.
    pub fn least_stride(&self) -> u64 {
        (self.horizon / STRIDES_IN_HORIZON).max(BLOCK as u64)
    }

    pub(super) fn get(&self, method: &Method) -> Result<Arc<Integrand>> {
        let proposed = self.problem.proposed.as_ref().filter(|_| method.importance);
        let control_mean = self.problem.control_mean.filter(|_| method.control);
        let slot = 2 * usize::from(proposed.is_some()) + usize::from(control_mean.is_some());
        let model = proposed.unwrap_or(&self.problem.target);
        self.compiled[slot]
            .get_or_init(|| Integrand::new(model.clone(), control_mean).map(Arc::new))
            .clone()
    }
}
