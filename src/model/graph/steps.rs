//! The loop over steps: values that are carried from each step to the next.

use rustc_hash::FxHashMap;

use super::operators::{Binary, Ternary};
use super::range::{Range, Roughness};
use super::{Graph, Id, Node};

#[derive(Clone)]
pub struct StepLoop {
    pub count: usize,
    /// The first step's first input. Each step's inputs follow those of the step before.
    pub first_input: usize,
    pub noise: Vec<Id>,
    /// Each carried value before the first step, and at the end of a step.
    pub carried: Vec<[Id; 2]>,
    is_open: bool,
}

impl Graph {
    /// Begins the body of the loop, and returns the number of the step. A graph has one such loop.
    pub(in crate::model) fn open_steps(&mut self, count: usize) -> Id {
        let first_input = self.inputs.len();
        self.steps = Some(StepLoop {
            count,
            first_input,
            noise: Vec::new(),
            carried: Vec::new(),
            is_open: true,
        });
        self.push(Node::Step, Range { low: 1.0, high: count as f64 }, Roughness::Smooth)
    }

    /// A new input of each step, if the body of the loop is being built.
    pub(super) fn noise(&mut self, range: Range) -> Option<Id> {
        let position = self.steps.as_ref().filter(|steps| steps.is_open)?.noise.len();
        let id = self.push(Node::Noise(position), range, Roughness::Smooth);
        self.steps.as_mut()?.noise.push(id);
        Some(id)
    }

    /// A carried value's start, and its value at the end of a step.
    pub(in crate::model) fn carried(&self, position: usize) -> &[Id] {
        self.steps.as_ref().map_or(&[], |steps| &steps.carried[position])
    }

    /// A new carried value, as a step begins.
    pub(in crate::model) fn carry(&mut self, start: Id) -> Id {
        let position = self.steps.as_ref().map_or(0, |steps| steps.carried.len());
        let state = self.push(Node::State(position), Range::ALL, Roughness::Smooth);
        if let Some(steps) = &mut self.steps {
            steps.carried.push([start, state]);
        }
        state
    }

    /// Makes `next` the value that `state` has in the next step.
    pub(in crate::model) fn set_next(&mut self, state: Id, next: Id) {
        if let (Node::State(position), Some(steps)) = (self.node(state), &mut self.steps) {
            steps.carried[position][1] = next;
        }
    }

    /// Ends the body of the loop. Returns each state with its value after the last step.
    pub(in crate::model) fn close_steps(&mut self) -> FxHashMap<Id, Id> {
        let Some(steps) = &mut self.steps else { return FxHashMap::default() };
        steps.is_open = false;
        let carried = steps.carried.clone();
        let ranges = self.carried_ranges(&carried);
        let body = self.reachable(carried.as_flattened());
        // Any state may come to feed any other, so all share the roughest break of the body.
        let roughness = body.iter().map(|&id| self.roughness(id)).max();
        let finish = |(position, range)| {
            let state = self.push(Node::State(position), Range::ALL, Roughness::Smooth);
            (state, self.push(Node::Final(position), range, roughness.unwrap_or(Roughness::Smooth)))
        };
        ranges.into_iter().enumerate().map(finish).collect()
    }

    /// Bounds that hold for each carried value at the end of every step. An end that moves is
    /// widened to the next of a few landmarks, until no end moves.
    fn carried_ranges(&self, carried: &[[Id; 2]]) -> Vec<Range> {
        const LANDMARKS: [f64; 4] = [f64::NEG_INFINITY, 0.0, 1.0, f64::INFINITY];
        // A chain of states could otherwise take a round for each of its links.
        const MAX_ROUNDS: usize = 12;
        let nexts: Vec<Id> = carried.iter().map(|pair| pair[1]).collect();
        let is_open = |id| self.dependence(id).step && !matches!(self.node(id), Node::State(_));
        let body = self.reachable_through(&nexts, is_open);
        let mut states: Vec<Range> = carried.iter().map(|pair| self.range(pair[0])).collect();
        for _ in 0..MAX_ROUNDS {
            let mut ranges: FxHashMap<Id, Range> = FxHashMap::default();
            for &id in &body {
                let of = |id: Id| ranges.get(&id).copied().unwrap_or(self.range(id));
                let range = match self.node(id) {
                    _ if !self.dependence(id).step => self.range(id),
                    Node::State(position) => states[position],
                    Node::Unary(operator, a) => operator.entry().range(of(a)),
                    Node::Binary(Binary::Multiply, a, b) if a == b => of(a).square(),
                    Node::Binary(operator, a, b) => Range::of(operator, of(a), of(b), false),
                    Node::Ternary(Ternary::Select | Ternary::Between, _, b, c) => {
                        of(b).union(of(c))
                    }
                    _ => self.range(id),
                };
                ranges.insert(id, range);
            }
            let ends: Vec<Range> = nexts.iter().map(|next| ranges[next]).collect();
            if states.iter().zip(&ends).all(|(state, end)| state.union(*end) == *state) {
                return ends;
            }
            for (state, end) in states.iter_mut().zip(ends) {
                if end.low < state.low {
                    state.low = LANDMARKS.into_iter().rfind(|x| *x <= end.low).unwrap_or(end.low);
                }
                if end.high > state.high {
                    state.high = LANDMARKS.into_iter().find(|x| *x >= end.high).unwrap_or(end.high);
                }
            }
        }
        nexts.iter().map(|&next| self.range(next)).collect()
    }
}
