//! A problem's tapes: from uniforms or from normal scores, with or without its proposal and its
//! control.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::elements::{element_names, values};
use super::{Method, Transform};
use crate::cancel::Cancel;
use crate::error::Result;
use crate::methods::search::{Landscape, Search};
use crate::model::{BLOCK, Binary, Id, Model, Range, Roughness, Sampling, Tape, Unary};
use crate::problem::Problem;

/// The work, in additions, that one chunk and that the largest plan are sized to.
const CHUNK_WORK: u64 = 1 << 22;
const PLAN_WORK: u64 = 1 << 30;
/// The most points in a chunk, whose columns then fit in the second-level cache.
const MAX_CHUNK: u64 = 8192;
/// A chunk is less than a block only if a block would take more work than this, about half a
/// second. It is never less than two vector registers.
const BLOCK_WORK: u64 = 1 << 31;
const MIN_CHUNK: u64 = 16;
/// The longest horizon: a few tens of milliseconds of a cheap formula.
const MAX_HORIZON: u64 = 1 << 22;
/// A costly formula still gets a horizon that leaves room to adapt a proposal, unless that would
/// take more work than the second constant, a few seconds.
const AMPLE_HORIZON: u64 = 1 << 16;
const LONGEST_PLAN_WORK: u64 = 1 << 33;
/// The horizon is this many of the shortest strides, which are then at least a few chunks long.
const STRIDES_IN_HORIZON: u64 = 64;
/// The draws of a path that a point set covers. Evenness gains nothing further along, and Sobol's
/// direction numbers for more would take longer to unpack.
const MAX_EVEN_DRAWS: usize = 999;

/// What the inputs of an integrand are.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Inputs {
    Target,
    Proposal,
    /// Uniforms, but a score for each normal variable.
    Standard,
    Scores,
    /// Scores, and then the log weight of the map that made them.
    WeightedScores,
}

/// One way of evaluating a problem.
///
/// Without a density, the tape's outputs are f·W, then the control times W minus its mean, then W
/// if there is a weight. With one they are f, the control minus its mean, the log weight and the
/// Jacobian, since such weights can only be taken out of logs together. The further elements of a
/// vector come last, each in the form of the first output.
pub struct Integrand {
    pub model: Model,
    /// FORMULA's elements.
    pub values: Vec<Id>,
    pub outputs: Vec<Id>,
    pub tape: Tape,
    pub has_control: bool,
    pub has_density: bool,
    dimensions: usize,
}

/// Adds an input to `model` for a further log weight. The Jacobian joins it in logs, since far out
/// in a tail one can overflow while the other underflows.
fn add_weight_input(model: &mut Model) {
    let graph = &mut model.scope.graph;
    let input = graph.input(Range::ALL);
    let mut terms = Vec::from_iter(model.log_weight);
    if graph.value(model.jacobian).is_none() {
        terms = vec![model.log_whole_weight()];
        model.jacobian = model.scope.graph.unary(Unary::Sign, model.jacobian);
    }
    terms.push(input);
    model.log_weight = Some(model.scope.graph.fold(Binary::Add, 0.0, &terms));
}

impl Integrand {
    fn new(problem: &Problem, inputs: Inputs, control_mean: Option<f64>) -> Result<Self> {
        let mut model = match (inputs, &problem.proposed) {
            (Inputs::Proposal, Some(proposed)) => proposed.clone(),
            (Inputs::Target | Inputs::Proposal, _) => problem.target.clone(),
            (Inputs::Standard, _) => problem.model(Sampling::Standard)?,
            _ => problem.model(Sampling::Scores)?,
        };
        let dimensions = problem.dimensions();
        if inputs == Inputs::WeightedScores {
            add_weight_input(&mut model);
        }
        let values = values(&mut model)?;
        let has_density = model.log_density.is_some();
        let weighted = |model: &mut Model, id| if has_density { id } else { model.weighted(id) };
        let mut outputs = vec![weighted(&mut model, values[0])];
        if let Some((control, mean)) = model.control.zip(control_mean) {
            let control = weighted(&mut model, control);
            outputs.push(model.scope.graph.with(Binary::Subtract, control, mean));
        }
        match model.log_weight {
            Some(log_weight) if has_density => outputs.extend([log_weight, model.jacobian]),
            Some(_) => outputs.push(model.weight()),
            None => {}
        }
        outputs.extend(values[1..].iter().map(|&id| weighted(&mut model, id)));
        let tape = model.compile(&outputs);
        let has_control = control_mean.is_some();
        Ok(Self { model, values, outputs, tape, has_control, has_density, dimensions })
    }

    pub fn dimensions(&self) -> usize {
        self.dimensions
    }

    /// The leading inputs that a point set covers. The rest of a long path is drawn independently.
    pub fn even_dimensions(&self) -> usize {
        self.dimensions.min(self.model.axes.len().max(MAX_EVEN_DRAWS))
    }

    pub fn is_weighted(&self) -> bool {
        self.model.log_weight.is_some()
    }

    /// The outputs before those of a vector's further elements.
    pub fn leading_outputs(&self) -> usize {
        self.outputs.len() + 1 - self.values.len()
    }

    /// The output that holds `element`.
    pub fn output_of(&self, element: usize) -> usize {
        if element == 0 { 0 } else { self.leading_outputs() + element - 1 }
    }

    /// Whether a weight that the tape does not know of multiplies `output`.
    pub fn takes_weight(&self, output: usize) -> bool {
        !self.has_density || output + 1 == self.leading_outputs()
    }

    /// Bounds on the output of `element`.
    pub fn range(&self, element: usize) -> Range {
        self.model.graph().range(self.outputs[self.output_of(element)])
    }

    /// Of the output of `element`, the control and the weight. A program may hide a jump.
    pub fn roughness_of(&self, element: usize) -> Roughness {
        if self.tape.calls_program() {
            return Roughness::Jump;
        }
        let shared = &self.outputs[1..self.leading_outputs()];
        let own = self.model.graph().roughness(self.outputs[self.output_of(element)]);
        shared.iter().map(|&id| self.model.graph().roughness(id)).fold(own, Roughness::max)
    }

    pub fn roughness(&self) -> Roughness {
        (0..self.values.len()).map(|each| self.roughness_of(each)).fold(Roughness::Smooth, Ord::max)
    }

    /// Whether the bounds allow its first element both signs.
    pub fn may_change_sign(&self) -> bool {
        self.range(0).low < 0.0 && self.range(0).high > 0.0
    }

    /// Points in a chunk: enough to hide the cost of starting one, few enough to stay in cache
    /// and to be cancelled promptly.
    pub fn chunk(&self) -> usize {
        let cost = self.tape.cost();
        let least = (BLOCK_WORK / cost).clamp(MIN_CHUNK, BLOCK as u64);
        1 << (CHUNK_WORK / cost).clamp(least, MAX_CHUNK).ilog2()
    }
}

/// Every [`Integrand`] of one problem, each compiled when first needed.
pub struct Integrands {
    pub problem: Problem,
    /// The names of FORMULA's elements, if it is a vector.
    pub element_names: Vec<String>,
    compiled: [OnceLock<Result<Arc<Integrand>>>; 10],
    landscape: OnceLock<Result<Arc<Landscape>>>,
    /// The searches made so far, each with its allowance.
    searches: Mutex<Vec<(u64, Arc<Search>)>>,
    /// See [`Integrands::horizon`].
    horizon: u64,
    chunk: u64,
}

impl Integrands {
    /// Fails unless the problem has a formula or a density.
    pub fn new(mut problem: Problem) -> Result<Self> {
        problem.require_finite_steps()?;
        let element_names = element_names(&mut problem.target)?;
        let compiled = Default::default();
        let mut all = Self {
            problem,
            element_names,
            compiled,
            landscape: OnceLock::new(),
            searches: Mutex::default(),
            horizon: 0,
            chunk: 0,
        };
        let costliest =
            all.get(&Method { importance: true, control: true, ..Method::default() })?;
        let cost = all.get(&Method::default())?.tape.cost().max(costliest.tape.cost());
        let ample = (LONGEST_PLAN_WORK / cost).clamp(MIN_CHUNK, AMPLE_HORIZON);
        all.horizon = 1 << (PLAN_WORK / cost).clamp(ample, MAX_HORIZON).ilog2();
        all.chunk = costliest.chunk() as u64;
        Ok(all)
    }

    /// The largest budget that a run is planned for, usually a fraction of a second's work. Every
    /// larger budget has the same plan, so such a run is the start of any longer one.
    pub fn horizon(&self) -> u64 {
        self.horizon
    }

    /// The fewest evaluations worth advancing a run by, since its last chunk is done anew and
    /// each thread needs a chunk.
    pub fn least_stride(&self) -> u64 {
        (self.horizon / STRIDES_IN_HORIZON).max(self.chunk * rayon::current_num_threads() as u64)
    }

    /// The points in a chunk of the costliest integrand.
    pub fn chunk(&self) -> u64 {
        self.chunk
    }

    pub(super) fn landscape(&self) -> Result<Arc<Landscape>> {
        self.landscape.get_or_init(|| Landscape::new(&self.problem).map(Arc::new)).clone()
    }

    /// The search of the formula with `allowance` evaluations, which every run can share.
    pub(super) fn search(&self, allowance: u64, cancel: &Cancel) -> Result<Arc<Search>> {
        if !Search::applies(&self.problem, allowance) {
            return Ok(Arc::default());
        }
        let mut searches = self.searches.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, search)) = searches.iter().find(|(made_with, _)| *made_with == allowance) {
            return Ok(search.clone());
        }
        let search = Arc::new(Search::new(&*self.landscape()?, allowance, cancel)?);
        searches.push((allowance, search.clone()));
        Ok(search)
    }

    /// The integrand of `method` on uniforms.
    pub(super) fn get(&self, method: &Method) -> Result<Arc<Integrand>> {
        self.under(method, &Transform::None)
    }

    /// The integrand of `method` that takes what `transform` gives.
    pub(super) fn under(&self, method: &Method, transform: &Transform) -> Result<Arc<Integrand>> {
        let inputs = match transform.score_map() {
            Some(map) if map.is_weighted() => Inputs::WeightedScores,
            Some(_) => Inputs::Scores,
            None if matches!(transform, Transform::Normals(_)) => Inputs::Standard,
            None if method.importance && self.problem.proposed.is_some() => Inputs::Proposal,
            None => Inputs::Target,
        };
        let control_mean = self.problem.control_mean.filter(|_| method.control);
        self.compiled[2 * inputs as usize + usize::from(control_mean.is_some())]
            .get_or_init(|| Integrand::new(&self.problem, inputs, control_mean).map(Arc::new))
            .clone()
    }
}
