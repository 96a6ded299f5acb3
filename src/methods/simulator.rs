//! A model's steps, taken one at a time by a block of paths. The particle filter and multilevel
//! Monte Carlo both run on this.

use crate::error::{Error, Result};
use crate::math::reduce::{are_finite, are_log_weights, has_nan};
use crate::methods::estimator::values;
use crate::model::{Block, Machine, Roughness, Sampling, Stage, Stepper, Tape};
use crate::problem::Problem;
use crate::random::Stream;

/// Up to a block of paths.
pub struct Paths<'a> {
    /// A block for each number of the state. A step trades them with the tape's registers, since
    /// copying them in and out would cost as much as a simple model does.
    state: &'a mut [Block],
    /// One for each path. A path whose log weight is −∞ may hold anything.
    log_weights: &'a mut [f64],
}

impl<'a> Paths<'a> {
    pub fn new(state: &'a mut [Block], log_weights: &'a mut [f64]) -> Self {
        Self { state, log_weights }
    }

    pub fn len(&self) -> usize {
        self.log_weights.len()
    }

    pub fn column(&self, number: usize) -> &[f64] {
        &self.state[number][..self.len()]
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

/// Where the draws of a stage come from.
pub enum Noise<'a> {
    /// A column for each draw, as long as the block.
    Given(&'a [f64]),
    Drawn(&'a mut Stream),
}

/// One run of a tape: its stage, and the step's number.
type Moment = (Stage, u64);

fn draw(stream: &mut Stream, is_score: bool, out: &mut [f64]) {
    if is_score { stream.fill_normal(out) } else { stream.fill_uniform(out) }
}

vectorized! {
    /// A weight of zero stays zero, whatever its factor. Says whether no weight is NaN or infinite.
    fn multiply_weights(log_weights: &mut [f64], log_factors: &[f64]) -> bool {
        let mut sound = 0;
        for (log_weight, &log_factor) in log_weights.iter_mut().zip(log_factors) {
            *log_weight += if *log_weight > f64::NEG_INFINITY { log_factor } else { 0.0 };
            sound += usize::from(*log_weight < f64::INFINITY);
        }
        std::hint::black_box(sound) == log_weights.len()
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

    /// The positions in the state of the numbers that the observations depend on.
    pub fn informed(&self) -> &[usize] {
        &self.stepper.informed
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
        let are_scores = self.are_scores(stage);
        noise.resize(are_scores.len() * length, 0.0);
        for (index, &is_score) in are_scores.iter().enumerate() {
            draw(stream, is_score, &mut noise[index * length..][..length]);
        }
    }

    /// For each draw of a stage, whether it is a normal score.
    fn are_scores(&self, stage: Stage) -> &[bool] {
        match stage {
            Stage::Start => &self.stepper.start_noise,
            Stage::Step => &self.stepper.step_noise,
            Stage::Finish => &[],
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
        noise: Noise,
        paths: &mut Paths,
    ) -> Result<(), Fault> {
        self.transition(machine, (Stage::Start, 0), noise, paths)
    }

    /// Takes step `t`, counted from 1, and multiplies the weights by its observations' density.
    pub fn step(
        &self,
        machine: &mut Machine,
        t: u64,
        noise: Noise,
        paths: &mut Paths,
    ) -> Result<(), Fault> {
        self.transition(machine, (Stage::Step, t), noise, paths)
    }

    /// Multiplies the weights by `--density`, which sees the last state.
    pub fn weigh_end(&self, machine: &mut Machine, paths: &mut Paths) -> Result<(), Fault> {
        let moment = (Stage::Finish, self.steps);
        self.run_finish(machine, self.steps, paths);
        self.weigh(machine, moment, paths, self.elements())
    }

    /// The formula after step `t`, an element at a time. It is not checked.
    pub fn formula<'m>(
        &self,
        machine: &'m mut Machine,
        t: u64,
        paths: &Paths,
    ) -> impl Iterator<Item = &'m [f64]> {
        let tape = self.run_finish(machine, t, paths);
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
                return Err(self.fault(machine, (Stage::Finish, t), lane, element));
            }
        }
        Ok(())
    }

    /// Runs the tape of the formula on the step's number and a copy of the state.
    fn run_finish(&self, machine: &mut Machine, t: u64, paths: &Paths) -> &Tape {
        let length = paths.len();
        self.stepper.finish.run(machine, length, |input, out| match input {
            0 => out[..length].fill(t as f64),
            _ => out[..length].copy_from_slice(paths.column(input - 1)),
        });
        &self.stepper.finish
    }

    /// Runs a tape from the step's number, the state and the noise, in that order, to a new state
    /// and a log weight. The state may be infinite, as a running minimum is at first. After a fault
    /// it is lost.
    fn transition(
        &self,
        machine: &mut Machine,
        moment @ (stage, t): Moment,
        mut noise: Noise,
        paths: &mut Paths,
    ) -> Result<(), Fault> {
        let tape = self.stepper.tape(stage);
        let length = paths.len();
        let are_scores = self.are_scores(stage);
        let first_draw = tape.inputs() - are_scores.len();
        tape.run(machine, length, |input, out| match (input.checked_sub(first_draw), &mut noise) {
            (Some(index), Noise::Drawn(stream)) => {
                draw(stream, are_scores[index], &mut out[..length]);
            }
            (Some(index), Noise::Given(all)) => {
                out[..length].copy_from_slice(&all[index * length..][..length]);
            }
            (None, _) if input > 0 => std::mem::swap(out, &mut paths.state[input - 1]),
            (None, _) => out[0] = t as f64,
        });
        let new = |number: usize| &tape.output(machine, number)[..length];
        for number in (0..self.width()).filter(|&number| has_nan(new(number))) {
            let is_faulty = |&lane: &usize| {
                new(number)[lane].is_nan()
                    && paths.has_weight(lane)
                    && new(self.width())[lane] != f64::NEG_INFINITY
            };
            if let Some(lane) = (0..length).find(is_faulty) {
                return Err(self.fault(machine, moment, lane, number));
            }
        }
        self.weigh(machine, moment, paths, self.width())?;
        tape.take_outputs(machine, paths.state);
        Ok(())
    }

    /// Multiplies the weights by the exponential of an `output` of the tape that has just run.
    fn weigh(
        &self,
        machine: &Machine,
        moment: Moment,
        paths: &mut Paths,
        output: usize,
    ) -> Result<(), Fault> {
        if multiply_weights(paths.log_weights, self.stepper.tape(moment.0).output(machine, output))
        {
            return Ok(());
        }
        let lane = paths.log_weights.iter().position(|&log| !are_log_weights(&[log]));
        Err(self.fault(machine, moment, lane.unwrap_or(0), output))
    }

    fn fault(&self, machine: &Machine, (stage, t): Moment, lane: usize, output: usize) -> Fault {
        let point = self.stepper.inputs(stage, t, machine, lane);
        Fault {
            error: self.stepper.fault(stage, &point, output),
            is_overflow: point.iter().any(|value| value.abs() > HUGE),
        }
    }
}
