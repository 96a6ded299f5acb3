//! A model as tapes that take one step at a time, for the methods that act between steps.

use rustc_hash::FxHashSet;

use super::declare::Builder;
use super::fault::describe;
use super::{Graph, Id, Lowering, Machine, Node, Sampling, Statement, Tape, Value};
use crate::error::{Error, Result};

/// One of a [`Stepper`]'s tapes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Start,
    Step,
    Finish,
}

/// After its own outputs, each tape repeats its inputs of state and noise, to explain a fault by.
pub struct Stepper {
    /// The names of the numbers that make a particle: all that later steps or the formula need.
    pub state: Vec<String>,
    /// The positions in `state` of the numbers that the observations depend on, in any later step.
    pub informed: Vec<usize>,
    /// From the inputs of `start_noise` to the state and a log weight.
    pub start: Tape,
    /// From the step's number, of which only the first lane is read, the state and `step_noise`,
    /// to the new state and the step's log weight.
    pub step: Tape,
    /// From a step's number and the state after it, to the formula's elements and the log density.
    pub finish: Tape,
    /// For each input of noise, whether it is a normal score. The others are uniforms.
    pub start_noise: Vec<bool>,
    pub step_noise: Vec<bool>,
    /// The number of the formula's elements.
    pub elements: usize,
    /// Each observed number of a step, with its value in each step or NaN.
    pub observed: Vec<(String, Vec<f64>)>,
    graph: Graph,
}

impl Stepper {
    /// `sampling` says whether the noise is uniforms or normal scores.
    pub fn build(statement: &Statement, sampling: Sampling) -> Result<Self> {
        let lowering = Lowering { is_stepwise: true, ..Lowering::of(sampling) };
        let Builder { model, record, .. } = Builder::new(statement, &lowering).finish()?;
        let mut graph = model.scope.graph;
        let (Some((counter, last_counter)), Some((start_weight, step_weight))) =
            (record.counter, record.log_weights)
        else {
            return Err(Error::input("this needs a model with steps")
                .with_hint("For example: -v 'x = 0' --step 'x ~ normal(x, 1)' --steps 100."));
        };
        let mut results: Vec<Id> = model.formula.iter().flat_map(Value::nodes).collect();
        let elements = results.len();
        results.push(record.log_density.unwrap_or_else(|| graph.constant(0.0)));

        // A particle keeps the states that are needed, and the variables from before the loop that
        // a step or the formula reads.
        let variables: FxHashSet<Id> = model.axes.iter().map(|axis| axis.node).collect();
        let needed_by = |mut pending: Vec<Id>| {
            let mut needed = FxHashSet::default();
            while let Some(id) = pending.pop() {
                match graph.node(id) {
                    _ if id == last_counter || !needed.insert(id) || variables.contains(&id) => {}
                    Node::State(position) | Node::Final(position) => {
                        pending.push(graph.carried(position)[1])
                    }
                    node => pending.extend(graph.operands(node)),
                }
            }
            needed
        };
        let mut needed = needed_by([&results[..], &[step_weight]].concat());
        let weighed = needed_by(vec![step_weight]);
        // Each part is its name, then its node at the start, before a step, after it and at the end.
        let mut parts: Vec<(String, [Id; 4])> = Vec::new();
        for (name, state, last) in record.states {
            if let Node::State(position) = graph.node(state)
                && (needed.contains(&state) || needed.contains(&last))
            {
                let pair = graph.carried(position);
                parts.push((name, [pair[0], state, pair[1], last]));
            }
        }
        for axis in &model.axes {
            for id in [axis.node, axis.input] {
                if graph.value(id).is_none() && needed.remove(&id) {
                    parts.push((axis.name.clone(), [id; 4]));
                }
            }
        }
        let [starts, states, nexts, lasts] =
            [0, 1, 2, 3].map(|at| parts.iter().map(|part| part.1[at]).collect::<Vec<_>>());
        let noise: Vec<Id> = model.step_axes.iter().map(|axis| axis.input).collect();
        let is_score = |input: &Id| graph.range(*input).low < 0.0;
        let step_inputs = [&[counter], &states[..], &noise].concat();
        let last_inputs = [&[last_counter], &lasts[..]].concat();
        Ok(Self {
            state: parts.into_iter().map(|part| part.0).collect(),
            informed: (0..states.len()).filter(|&at| weighed.contains(&states[at])).collect(),
            start: graph.compile_from(
                &graph.inputs,
                &[&starts[..], &[start_weight], &graph.inputs].concat(),
            ),
            step: graph.compile_step(
                &step_inputs,
                &[&nexts[..], &[step_weight], &step_inputs[1..]].concat(),
            ),
            finish: graph.compile_from(&last_inputs, &[&results, &lasts[..]].concat()),
            start_noise: graph.inputs.iter().map(is_score).collect(),
            step_noise: noise.iter().map(is_score).collect(),
            elements,
            observed: record.observed,
            graph,
        })
    }

    pub fn tape(&self, stage: Stage) -> &Tape {
        match stage {
            Stage::Start => &self.start,
            Stage::Step => &self.step,
            Stage::Finish => &self.finish,
        }
    }

    /// The inputs of one `lane` in the run of a stage's tape that `machine` has just made, at step `t`.
    pub fn inputs(&self, stage: Stage, t: u64, machine: &Machine, lane: usize) -> Vec<f64> {
        let tape = self.tape(stage);
        let own = 1 + if stage == Stage::Finish { self.elements } else { self.state.len() };
        let counter = Vec::from_iter((stage != Stage::Start).then_some(t as f64));
        let kept =
            (own..own + tape.inputs() - counter.len()).map(|i| tape.output(machine, i)[lane]);
        counter.into_iter().chain(kept).collect()
    }

    /// The error for output number `output` of a stage's tape not being finite at `inputs`.
    pub fn fault(&self, stage: Stage, inputs: &[f64], output: usize) -> Error {
        let tape = self.tape(stage);
        let traced = self.graph.trace(tape, |input| inputs[input]);
        let state = self.state.iter().map(String::as_str);
        let values: Vec<(&str, f64)> = match stage {
            Stage::Start => state.zip(traced.iter().map(|x| x.value)).collect(),
            _ => {
                [super::STEP_NUMBER].into_iter().chain(state).zip(inputs.iter().copied()).collect()
            }
        };
        describe(&traced[output].cause(), false, values.iter().copied(), values.len())
    }
}
