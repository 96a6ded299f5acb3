//! A weighted sum of product grids, evaluated a block of nodes at a time and never listed whole.

use std::ops::Range;
use std::sync::Arc;

use super::integrand::{Integrand, Sums};
use super::nodes::Node;
use crate::cancel::Cancel;
use crate::error::Result;
use crate::model::{BLOCK, Machine};

/// One product grid. An axis that it does not name stays at the centre.
pub struct Term {
    pub coefficient: f64,
    pub factors: Vec<(usize, Arc<[Node]>)>,
}

pub struct Grid {
    centre: Vec<f64>,
    terms: Vec<Term>,
    /// The number of nodes before each term, and then in all.
    starts: Vec<u64>,
}

/// Up to [`BLOCK`] consecutive nodes.
#[derive(Default)]
struct Block {
    weights: Vec<f64>,
    edges: Vec<f64>,
    /// Stretches that leave the centre: the axis, the lanes, and where in `inputs` they start.
    patches: Vec<(usize, Range<usize>, usize)>,
    inputs: Vec<f64>,
}

impl Block {
    /// Appends `count` nodes of `term`, from its node `first` on.
    fn push(&mut self, term: &Term, first: u64, count: usize) {
        let lanes = self.weights.len()..self.weights.len() + count;
        self.weights.resize(lanes.end, term.coefficient);
        self.edges.resize(lanes.end, 0.0);
        let mut stride = 1;
        for (axis, nodes) in &term.factors {
            self.patches.push((*axis, lanes.clone(), self.inputs.len()));
            let mut digit = (first / stride % nodes.len() as u64) as usize;
            let mut run = stride - first % stride;
            let columns =
                self.weights[lanes.clone()].iter_mut().zip(&mut self.edges[lanes.clone()]);
            self.inputs.extend(columns.map(|(weight, edge)| {
                let node = &nodes[digit];
                *weight *= node.weight;
                *edge = if node.is_edge { 1.0 } else { *edge };
                run -= 1;
                if run == 0 {
                    (digit, run) = (if digit + 1 == nodes.len() { 0 } else { digit + 1 }, stride);
                }
                node.at
            }));
            stride *= nodes.len() as u64;
        }
    }

    /// One coordinate of every node. `patches` must be in order of axis.
    fn fill(&self, axis: usize, centre: f64, out: &mut [f64]) {
        out.fill(centre);
        let first = self.patches.partition_point(|patch| patch.0 < axis);
        for (_, lanes, start) in self.patches[first..].iter().take_while(|patch| patch.0 == axis) {
            out[lanes.clone()].copy_from_slice(&self.inputs[*start..][..lanes.len()]);
        }
    }
}

impl Grid {
    pub(super) fn new(centre: Vec<f64>, terms: Vec<Term>) -> Self {
        let mut starts = vec![0];
        for term in &terms {
            let count: u64 = term.factors.iter().map(|(_, nodes)| nodes.len() as u64).product();
            starts.push(starts[starts.len() - 1] + count);
        }
        Self { centre, terms, starts }
    }

    pub fn count(&self) -> u64 {
        self.starts[self.terms.len()]
    }

    fn load(&self, nodes: Range<u64>, block: &mut Block) {
        block.weights.clear();
        block.edges.clear();
        block.patches.clear();
        block.inputs.clear();
        let mut next = nodes.start;
        while next < nodes.end {
            let term = self.starts.partition_point(|start| *start <= next) - 1;
            let end = self.starts[term + 1].min(nodes.end);
            block.push(&self.terms[term], next - self.starts[term], (end - next) as usize);
            next = end;
        }
        block.patches.sort_unstable_by_key(|patch| patch.0);
    }

    /// A column of inputs for each axis, and the weights.
    pub fn list(&self, nodes: Range<u64>) -> (Vec<Vec<f64>>, Vec<f64>) {
        let mut block = Block::default();
        self.load(nodes, &mut block);
        let column = |(axis, centre): (usize, &f64)| {
            let mut column = vec![0.0; block.weights.len()];
            block.fill(axis, *centre, &mut column);
            column
        };
        (self.centre.iter().enumerate().map(column).collect(), block.weights)
    }

    pub(super) fn sum(
        &self,
        integrand: &Integrand,
        nodes: Range<u64>,
        cancel: &Cancel,
    ) -> Result<Sums> {
        let mut machine = Machine::default();
        let mut block = Block::default();
        let mut total = Sums::default();
        for start in nodes.clone().step_by(BLOCK) {
            cancel.check()?;
            self.load(start..nodes.end.min(start + BLOCK as u64), &mut block);
            integrand.tape.run(&mut machine, block.weights.len(), |axis, out| {
                block.fill(axis, self.centre[axis], &mut out[..]);
            });
            let sums = integrand.sum(&machine, &block.weights, &block.edges);
            total = total
                + sums.map_err(|(lane, output)| {
                    let node = start + lane as u64;
                    integrand.model.fault(&self.list(node..node + 1).0.concat(), output)
                })?;
        }
        Ok(total)
    }
}
