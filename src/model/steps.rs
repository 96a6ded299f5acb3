//! Lowers the steps: as a loop that carries values, or written out one after another.

use rustc_hash::FxHashMap;

use super::declare::Builder;
use super::lowered::add_log_weight;
use super::{Binary, Graph, Id, Machine, Node, Roughness, STEP_COUNT, STEP_NUMBER, Unary, Value};
use crate::error::{Error, Result};
use crate::formula::syntax::Meaning;
use crate::text::excerpt;

/// What running a model one step at a time needs to know of its loop.
#[derive(Default)]
pub(super) struct StepRecord {
    /// The number of the step, inside the loop and after it.
    pub counter: Option<(Id, Id)>,
    /// The log weights before the loop and in one step, with Jacobians and observations.
    pub log_weights: Option<(Id, Id)>,
    /// The log of `--density` alone.
    pub log_density: Option<Id>,
    /// Each state with its name and its value after the loop.
    pub states: Vec<(String, Id, Id)>,
    /// Each observed number with its value in each step, or NaN.
    pub observed: Vec<(String, Vec<f64>)>,
}

/// The factors of a model's weight.
#[derive(Clone, Copy)]
struct Weights {
    jacobian: Id,
    log_weight: Option<Id>,
    likelihood: Option<Id>,
}

impl Weights {
    fn log(self, graph: &mut Graph) -> Id {
        let size = graph.unary(Unary::Abs, self.jacobian);
        let first = graph.log_of_weight(size);
        let rest = [self.log_weight, self.likelihood].into_iter().flatten();
        rest.fold(first, |total, term| add_log_weight(graph, Some(total), term).unwrap_or(term))
    }
}

impl Builder<'_> {
    /// Defines `t` and `steps` as they are before the first step.
    pub fn name_the_steps(&mut self) {
        let Some(count) = self.model.steps else { return };
        self.model.scope.has_steps = true;
        self.define_number(STEP_NUMBER, 0);
        self.define_number(STEP_COUNT, count);
    }

    fn define_number(&mut self, name: &str, number: usize) {
        let scope = &mut self.model.scope;
        let number = scope.graph.constant(number as f64);
        scope.define(name, Value::Scalar(number));
    }

    /// Refuses a step that would change the shape of a value from before the loop.
    pub fn check_shape(&self, name: &str, value: &Value) -> Result<()> {
        let scope = &self.model.scope;
        let is_carried =
            scope.is_in_step && self.statement.declarations.iter().any(|each| each.name == name);
        let Some(old) = scope.get(name).filter(|_| is_carried) else { return Ok(()) };
        let shape = |value: &Value| (value.length(), value.element(0).length());
        if shape(old) == shape(value) {
            return Ok(());
        }
        let words = |value: &Value| match shape(value) {
            (None, _) => "one number".to_owned(),
            (Some(length), None) => format!("a vector of {length}"),
            (Some(rows), Some(columns)) => format!("a matrix of {rows} by {columns}"),
        };
        let name = excerpt(name, 40);
        let length = old.length().or(value.length()).unwrap_or(1);
        Err(Error::input(format!(
            "`{name}` is {}, but this step makes it {}",
            words(old),
            words(value)
        ))
        .with_hint(format!("Brackets on the left give a length: {name}[{length}] = ...")))
    }

    pub fn run_steps(&mut self) -> Result<()> {
        let Some(count) = self.model.steps else { return Ok(()) };
        let mut assigned: Vec<&str> = Vec::new();
        for step in &self.statement.steps {
            if !matches!(step.meaning, Meaning::Observation { .. })
                && !assigned.contains(&&*step.name)
            {
                assigned.push(&step.name);
            }
        }
        // A name from before the loop is carried. Any other is local to each step.
        let (carried, local): (Vec<&str>, Vec<&str>) =
            assigned.into_iter().partition(|name| self.model.scope.get(name).is_some());
        self.model.scope.is_in_step = true;
        match self.lowering.is_unrolled {
            true => self.unroll(count, &local)?,
            false => self.build_loop(count, &carried, &local)?,
        }
        self.model.scope.is_in_step = false;
        Ok(())
    }

    fn declare_step(&mut self) -> Result<()> {
        self.statement.steps.iter().try_for_each(|step| self.declare(step))
    }

    fn unroll(&mut self, count: usize, local: &[&str]) -> Result<()> {
        let hint = "This view writes out every step. Use fewer steps, or `integrate` or `filter`.";
        self.model.scope.spend(count).map_err(|error| error.within("--steps").with_hint(hint))?;
        for step in 1..=count {
            self.unrolled_step = Some(step);
            self.define_number(STEP_NUMBER, step);
            local.iter().for_each(|name| _ = self.model.scope.names.remove(*name));
            self.declare_step()
                .map_err(|error| if step > 1 { error.with_hint(hint) } else { error })?;
        }
        self.unrolled_step = None;
        Ok(())
    }

    /// Takes the weights so far, and starts again from 1.
    fn take_weights(&mut self) -> Weights {
        let one = self.model.scope.graph.constant(1.0);
        Weights {
            jacobian: std::mem::replace(&mut self.model.jacobian, one),
            log_weight: self.model.log_weight.take(),
            likelihood: self.likelihood.take(),
        }
    }

    /// The value of `name`, with every element written out.
    fn written_out(&mut self, name: &str) -> Result<Value> {
        let scope = &mut self.model.scope;
        let value = scope.get(name).cloned().ok_or_else(|| Error::input("a step has no value"))?;
        scope.expand(&value)
    }

    fn build_loop(&mut self, count: usize, carried: &[&str], local: &[&str]) -> Result<()> {
        let before = self.take_weights();
        let first_axis = self.model.axes.len();
        let first_observation = self.model.observations.len();
        let counter = self.model.scope.graph.open_steps(count);
        self.model.scope.define(STEP_NUMBER, Value::Scalar(counter));
        let mut states = Vec::new();
        for &name in carried {
            let start = self.written_out(name)?;
            let state = start.map_nodes(&mut |start| self.model.scope.graph.carry(start));
            self.model.scope.define(name, state.clone());
            states.push((name, state));
        }
        self.declare_step()?;
        self.model.step_axes = self.model.axes.split_off(first_axis);
        for (name, state) in &states {
            for (state, next) in state.nodes().into_iter().zip(self.written_out(name)?.nodes()) {
                self.model.scope.graph.set_next(state, next);
            }
        }
        // What follows the loop sees the last value of a local name too.
        for &name in local.iter().chain([&STEP_NUMBER]) {
            let last = match self.model.scope.get(name) {
                Some(Value::Rows(rows, _)) if *rows > super::MAX_DIMENSIONS => {
                    self.model.scope.names.remove(name);
                    continue;
                }
                _ => self.written_out(name)?,
            };
            states.push((
                name,
                last.map_nodes(&mut |next| keep_last(&mut self.model.scope.graph, next)),
            ));
        }

        let each = self.take_weights();
        let graph = &mut self.model.scope.graph;
        self.record.log_weights = Some((before.log(graph), each.log(graph)));
        let is_stretched = graph.value(each.jacobian) != Some(1.0);
        let jacobian = is_stretched.then(|| {
            let state = graph.carry(before.jacobian);
            let next = graph.binary(Binary::Weigh, each.jacobian, state);
            graph.set_next(state, next);
            state
        });
        let log_weight = each.log_weight.map(|term| add_up(graph, before.log_weight, term));
        let likelihood = each.likelihood.map(|term| add_up(graph, before.likelihood, term));
        for observation in &mut self.model.observations[first_observation..] {
            observation.log_density = add_up(graph, None, observation.log_density);
        }

        let mut finals = graph.close_steps();
        if !self.lowering.is_stepwise {
            fold_finals(graph, &mut finals, &states);
        }
        self.model.jacobian = jacobian.map_or(before.jacobian, |state| finals[&state]);
        self.model.log_weight = log_weight.map(|state| finals[&state]).or(before.log_weight);
        self.likelihood = likelihood.map(|state| finals[&state]).or(before.likelihood);
        for observation in &mut self.model.observations[first_observation..] {
            observation.log_density = finals[&observation.log_density];
        }
        for (name, state) in states {
            let nodes = state.nodes();
            if name == STEP_NUMBER {
                self.record.counter = Some((counter, finals[&nodes[0]]));
            }
            for (position, state_node) in (1..).zip(nodes) {
                let shown =
                    state.length().map_or(name.to_owned(), |_| format!("{name}[{position}]"));
                self.record.states.push((shown, state_node, finals[&state_node]));
            }
            self.model.scope.define(name, state.map_nodes(&mut |state| finals[&state]));
        }
        Ok(())
    }
}

/// A state that ends as the last step's `value`.
fn keep_last(graph: &mut Graph, value: Id) -> Id {
    let range = graph.range(value);
    let start = graph.constant(0.0_f64.max(range.low).min(range.high));
    let state = graph.carry(start);
    graph.set_next(state, value);
    state
}

/// A state that adds each step's `term` to the log weight `start`.
fn add_up(graph: &mut Graph, start: Option<Id>, term: Id) -> Id {
    let start = start.unwrap_or_else(|| graph.constant(0.0));
    let state = graph.carry(start);
    // A weight that can vanish makes the later terms irrelevant, as it does outside a loop.
    if graph.roughness(start).max(graph.roughness(term)) == Roughness::Jump {
        graph.assume_roughness(state, Roughness::Jump);
    }
    let next = add_log_weight(graph, Some(state), term).unwrap_or(term);
    graph.set_next(state, next);
    state
}

/// Makes constants of the named `states`' final values that no input affects, so that a recurrence
/// of data alone runs once and not for each sample.
fn fold_finals(graph: &mut Graph, finals: &mut FxHashMap<Id, Id>, states: &[(&str, Value)]) {
    let all: Vec<Id> = states.iter().flat_map(|(_, state)| state.nodes()).collect();
    // Randomness spreads from the inputs to their users, and round the loop from state to state.
    let mut users: FxHashMap<Id, Vec<Id>> = FxHashMap::default();
    let mut pending = Vec::new();
    for id in graph.reachable(&all) {
        let operands: Vec<Id> = match graph.node(id) {
            Node::State(position) => graph.carried(position).to_vec(),
            node => graph.operands(node).collect(),
        };
        operands.into_iter().for_each(|operand| users.entry(operand).or_default().push(id));
        pending.extend(matches!(graph.node(id), Node::Input(_) | Node::Noise(_)).then_some(id));
    }
    let mut random = rustc_hash::FxHashSet::default();
    while let Some(id) = pending.pop() {
        random.insert(id);
        pending.extend(users.remove(&id).unwrap_or_default());
    }
    let count = graph.steps.as_ref().map_or(0, |steps| steps.count);
    let mut fixed = Vec::new();
    for state in all.into_iter().filter(|state| !random.contains(state)) {
        let Node::State(position) = graph.node(state) else { continue };
        let next = graph.carried(position)[1];
        match graph.node(next) {
            Node::Step => _ = finals.insert(state, graph.constant(count as f64)),
            Node::Constant(_) => _ = finals.insert(state, next),
            _ => fixed.push(state),
        }
    }
    if fixed.is_empty() {
        return;
    }
    let tape = graph.compile(&fixed.iter().map(|state| finals[state]).collect::<Vec<_>>());
    let mut machine = Machine::default();
    tape.run(&mut machine, 1, |_, _| {});
    for (index, state) in fixed.into_iter().enumerate() {
        // One that is not finite stays a loop, so that an error can name the step.
        let value = tape.output(&machine, index)[0];
        if value.is_finite() {
            finals.insert(state, graph.constant(value));
        }
    }
}
