//! A model's steps, taken one at a time by a block of paths. The particle filter and multilevel
//! Monte Carlo both run on this.

use crate::error::{Error, Result};
use crate::math::reduce::{are_finite, are_log_weights, has_nan};
use crate::methods::estimator::values;
use crate::model::{BLOCK, Machine, Roughness, Sampling, Stage, Stepper, Tape};
use crate::problem::Problem;
use crate::random::Stream;

/// Up to a block of paths, within columns that may hold many more.
pub struct Paths<'a> {
    /// A column of `stride` numbers for each number of the state. The block starts at `offset`.
    state: &'a mut [f64],
    stride: usize,
    offset: usize,
    /// One for each path of the block. A path whose log weight is −∞ may hold anything.
    log_weights: &'a mut [f64],
}

impl<'a> Paths<'a> {
    pub fn new(
        state: &'a mut [f64],
        stride: usize,
        offset: usize,
        log_weights: &'a mut [f64],
    ) -> Self {
        Self { state, stride, offset, log_weights }
    }

    pub fn len(&self) -> usize {
        self.log_weights.len()
    }

    pub fn column(&self, number: usize) -> &[f64] {
        &self.state[number * self.stride + self.offset..][..self.len()]
    }

    fn has_weight(&self, lane: usize) -> bool {
        self.log_weights[lane] > f64::NEG_INFINITY
    }
}

/// A path that has weight, and is not a number.
pub struct Fault {
    pub error: Error,
    /// Whether it had grown huge first, as an unstable scheme does.
    pub is_overflow: bool,
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        fault.error
    }
}

/// A state beyond this has blown up: a few products of it overflow.
const HUGE: f64 = 1e50;

/// The inputs of one run of a tape: the step's number, the state, and the noise, in that order.
struct Inputs<'a> {
    stage: Stage,
    t: Option<u64>,
    /// How many numbers of the state are read.
    width: usize,
    /// A column for each draw, as long as the block.
    noise: &'a [f64],
}

impl Inputs<'_> {
    fn fill(&self, paths: &Paths, input: usize, out: &mut [f64; BLOCK]) {
        let out = &mut out[..paths.len()];
        match (input.checked_sub(usize::from(self.t.is_some())), self.t) {
            (Some(number), _) if number < self.width => out.copy_from_slice(paths.column(number)),
            (Some(number), _) => {
                out.copy_from_slice(&self.noise[(number - self.width) * out.len()..][..out.len()])
            }
            (None, t) => out.fill(t.unwrap_or_default() as f64),
        }
    }
}

vectorized! {
    /// A weight of zero stays zero, whatever its factor.
    fn multiply_weights(log_weights: &mut [f64], log_factors: &[f64]) {
        for (log_weight, &log_factor) in log_weights.iter_mut().zip(log_factors) {
            *log_weight += if *log_weight > f64::NEG_INFINITY { log_factor } else { 0.0 };
        }
    }
}

pub struct Simulator {
    stepper: Stepper,
    steps: u64,
    /// For each element of the formula, whether it has a kink or a jump that noise may cross.
    may_hide_event: Vec<bool>,
}

impl Simulator {
    /// `sampling` says which of its noise is uniforms, and which is normal scores.
    pub fn new(problem: &Problem, steps: u64, sampling: Sampling) -> Result<Self> {
        let stepper = problem.stepper(steps as usize, sampling)?;
        let graph = problem.target.graph();
        let elements =
            if stepper.elements > 0 { values(&mut problem.target.clone())? } else { Vec::new() };
        let is_random = !(stepper.start_noise.is_empty() && stepper.step_noise.is_empty());
        let may_hide_event =
            |id| is_random && graph.value(id).is_none() && graph.roughness(id) > Roughness::Smooth;
        let may_hide_event = elements.into_iter().map(may_hide_event).collect();
        Ok(Self { stepper, steps, may_hide_event })
    }

    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The names of the numbers that make a path's state.
    pub fn state(&self) -> &[String] {
        &self.stepper.state
    }

    pub fn width(&self) -> usize {
        self.stepper.state.len()
    }

    /// The length of the formula, which is 0 if there is none.
    pub fn elements(&self) -> usize {
        self.may_hide_event.len()
    }

    /// The draws that a path takes before its first step.
    pub fn start_noise(&self) -> usize {
        self.stepper.start_noise.len()
    }

    pub fn step_noise(&self) -> usize {
        self.stepper.step_noise.len()
    }

    /// Draws the noise that `length` paths take at `stage`, a column for each draw.
    pub fn draw_noise(
        &self,
        stage: Stage,
        length: usize,
        stream: &mut Stream,
        noise: &mut Vec<f64>,
    ) {
        let are_scores = match stage {
            Stage::Start => &self.stepper.start_noise[..],
            Stage::Step => &self.stepper.step_noise,
            Stage::Finish => &[],
        };
        noise.resize(are_scores.len() * length, 0.0);
        for (draw, &is_score) in are_scores.iter().enumerate() {
            let column = &mut noise[draw * length..][..length];
            if is_score { stream.fill_normal(column) } else { stream.fill_uniform(column) }
        }
    }

    /// The rough time of one step of one path, in additions.
    pub fn step_cost(&self) -> u64 {
        self.stepper.step.cost()
    }

    /// Each observed number of a step: its text, and its value at every step.
    pub fn observed(&self) -> &[(String, Vec<f64>)] {
        &self.stepper.observed
    }

    /// Whether an element could be one number on every path seen, and yet not be constant.
    pub fn may_hide_event(&self, element: usize) -> bool {
        self.may_hide_event.get(element).is_some_and(|&may| may)
    }

    /// Gives the paths their first state, and multiplies their weights by that of the start.
    pub fn start(
        &self,
        machine: &mut Machine,
        noise: &[f64],
        paths: &mut Paths,
    ) -> Result<(), Fault> {
        self.transition(machine, &Inputs { stage: Stage::Start, t: None, width: 0, noise }, paths)
    }

    /// Takes step `t`, counted from 1, and multiplies the weights by its observations' density.
    pub fn step(
        &self,
        machine: &mut Machine,
        t: u64,
        noise: &[f64],
        paths: &mut Paths,
    ) -> Result<(), Fault> {
        let inputs = Inputs { stage: Stage::Step, t: Some(t), width: self.width(), noise };
        self.transition(machine, &inputs, paths)
    }

    /// Multiplies the weights by `--density`, which sees the last state.
    pub fn weigh_end(&self, machine: &mut Machine, paths: &mut Paths) -> Result<(), Fault> {
        let inputs = self.last_inputs(self.steps);
        self.run(machine, &inputs, paths);
        let log_density = self.checked_log_weight(machine, &inputs, paths, self.elements())?;
        multiply_weights(paths.log_weights, log_density);
        Ok(())
    }

    /// The formula after step `t`, an element at a time. It is not checked.
    pub fn formula<'m>(
        &self,
        machine: &'m mut Machine,
        t: u64,
        paths: &Paths,
    ) -> impl Iterator<Item = &'m [f64]> {
        let tape = self.run(machine, &self.last_inputs(t), paths);
        let machine = &*machine;
        let length = paths.len();
        (0..self.elements()).map(move |element| &tape.output(machine, element)[..length])
    }

    /// Fails unless the formula that `machine` has just found is finite on every path with weight.
    pub fn check_formula(&self, machine: &Machine, t: u64, paths: &Paths) -> Result<(), Fault> {
        for element in 0..self.elements() {
            let values = &self.stepper.finish.output(machine, element)[..paths.len()];
            let is_faulty = |&lane: &usize| !values[lane].is_finite() && paths.has_weight(lane);
            if !are_finite(values)
                && let Some(lane) = (0..paths.len()).find(is_faulty)
            {
                return Err(self.fault(&self.last_inputs(t), paths, lane, element));
            }
        }
        Ok(())
    }

    fn last_inputs(&self, t: u64) -> Inputs<'static> {
        Inputs { stage: Stage::Finish, t: Some(t), width: self.width(), noise: &[] }
    }

    fn tape(&self, stage: Stage) -> &Tape {
        match stage {
            Stage::Start => &self.stepper.start,
            Stage::Step => &self.stepper.step,
            Stage::Finish => &self.stepper.finish,
        }
    }

    fn run(&self, machine: &mut Machine, inputs: &Inputs, paths: &Paths) -> &Tape {
        let tape = self.tape(inputs.stage);
        tape.run(machine, paths.len(), |input, out| inputs.fill(paths, input, out));
        tape
    }

    /// Runs a tape whose outputs are a new state and a log weight. The state may be infinite, as a
    /// running minimum is at first.
    fn transition(
        &self,
        machine: &mut Machine,
        inputs: &Inputs,
        paths: &mut Paths,
    ) -> Result<(), Fault> {
        let tape = self.run(machine, inputs, paths);
        let length = paths.len();
        let new = |number: usize| &tape.output(machine, number)[..length];
        for number in (0..self.width()).filter(|&number| has_nan(new(number))) {
            let is_faulty = |&lane: &usize| {
                new(number)[lane].is_nan()
                    && paths.has_weight(lane)
                    && new(self.width())[lane] != f64::NEG_INFINITY
            };
            if let Some(lane) = (0..length).find(is_faulty) {
                return Err(self.fault(inputs, paths, lane, number));
            }
        }
        let log_factors = self.checked_log_weight(machine, inputs, paths, self.width())?;
        multiply_weights(paths.log_weights, log_factors);
        for number in 0..self.width() {
            paths.state[number * paths.stride + paths.offset..][..length]
                .copy_from_slice(new(number));
        }
        Ok(())
    }

    fn checked_log_weight<'m>(
        &self,
        machine: &'m Machine,
        inputs: &Inputs,
        paths: &Paths,
        output: usize,
    ) -> Result<&'m [f64], Fault> {
        let logs = &self.tape(inputs.stage).output(machine, output)[..paths.len()];
        let is_faulty =
            |&lane: &usize| !are_log_weights(&logs[lane..=lane]) && paths.has_weight(lane);
        if !are_log_weights(logs)
            && let Some(lane) = (0..paths.len()).find(is_faulty)
        {
            return Err(self.fault(inputs, paths, lane, output));
        }
        Ok(logs)
    }

    fn fault(&self, inputs: &Inputs, paths: &Paths, lane: usize, output: usize) -> Fault {
        let mut column = [0.0; BLOCK];
        let coordinate = |input: usize| {
            inputs.fill(paths, input, &mut column);
            column[lane]
        };
        let point: Vec<f64> = (0..self.tape(inputs.stage).inputs()).map(coordinate).collect();
        Fault {
            error: self.stepper.fault(inputs.stage, &point, output),
            is_overflow: point.iter().any(|value| value.abs() > HUGE),
        }
    }
}
