//! Evaluates chunks: from a design's points, through the transform, to the tape's outputs.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::accumulate::{self, NonFiniteOutput};
use super::integrand::Integrand;
use super::state::{ChunkSums, Extremes};
use super::transform::{Transform, Transformer, Uniforms};
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::methods::points::Design;
use crate::model::{Machine, Tape};
use crate::random::Streams;
use crate::stats::tree::Tree;

/// Pieces of work for each thread, so that one slow piece leaves no thread idle for long.
const TASKS_PER_THREAD: u64 = 16;
/// A task starts with empty tails, so it should be long enough for them to fill up once.
const MIN_TASK_CHUNKS: u64 = 16;

#[derive(Clone)]
pub struct Pipeline {
    pub integrand: Arc<Integrand>,
    pub design: Arc<dyn Design>,
    /// The design's axes. If the transform takes more uniforms, the rest are independent.
    pub axes: usize,
    pub transform: Transform,
    /// Whether each point u is also evaluated at 1 - u.
    pub mirrored: bool,
    pub streams: Streams,
    pub cancel: Cancel,
}

/// A thread's buffers, kept from chunk to chunk.
#[derive(Default)]
pub struct Workspace {
    machine: Machine,
    /// The tape's outputs, with the map's weight multiplied in.
    pub columns: Vec<Vec<f64>>,
}

/// What a pass over a chunk shows along the way.
pub enum ChunkStage<'a> {
    /// The tape's input `axis` for a block, with each point's bin of the map.
    Input { axis: usize, u: &'a [f64], bins: &'a [u8] },
    /// A finished block, with the weights of a VEGAS map, which the tape has not applied, or the
    /// log weights of a score map, which it has.
    Block {
        machine: &'a Machine,
        length: usize,
        weights: Option<&'a [f64]>,
        log_weights: Option<&'a [f64]>,
    },
}

vectorized! {
    /// Sets each value that is not finite to `zero`, where its log weight is below `negligible`.
    fn drop_negligible(values: &mut [f64], log_weights: &[f64], negligible: f64, zero: f64) {
        for (value, &log_weight) in values.iter_mut().zip(log_weights) {
            *value = if log_weight <= negligible && !value.is_finite() { zero } else { *value };
        }
    }

    fn multiply(values: &mut [f64], by: &[f64]) {
        values.iter_mut().zip(by).for_each(|(value, by)| *value *= by);
    }
}

impl Pipeline {
    /// Evaluations for each point of the design.
    pub fn passes(&self) -> u64 {
        1 + u64::from(self.mirrored)
    }

    /// The independent uniforms that each point takes beyond the design's axes.
    fn padding(&self) -> u64 {
        self.transform.uniforms(self.integrand.dimensions()).saturating_sub(self.axes) as u64
    }

    /// Uniforms taken from the generator for each point.
    pub fn draws(&self) -> u64 {
        self.design.draws() + self.padding()
    }

    fn uniforms(&self, (chunk, length): (u64, usize), is_mirrored: bool) -> Uniforms<'_> {
        let position = self.design.start(chunk).wrapping_mul(self.draws());
        let points = self.design.points(chunk, length, self.streams.open(chunk, position));
        let padding = (self.padding() > 0).then(|| {
            let taken = self.chunk_length(chunk) as u64 * self.design.draws();
            self.streams.fork(0, taken).open(chunk, position)
        });
        Uniforms { points, axes: self.axes, padding, is_mirrored, length: 0 }
    }

    pub fn chunk_length(&self, chunk: u64) -> usize {
        (self.design.start(chunk + 1) - self.design.start(chunk)) as usize
    }

    /// The chunks that hold the first `points` points, each with its length.
    pub fn chunks_within(&self, points: u64) -> impl Iterator<Item = (u64, usize)> {
        let rest = move |chunk| {
            points.saturating_sub(self.design.start(chunk)).min(self.chunk_length(chunk) as u64)
        };
        (0..).map(move |chunk| (chunk, rest(chunk) as usize)).take_while(|(_, length)| *length > 0)
    }

    /// Has the problem's program, if there is one, answer all the points of `chunks` together.
    pub fn prefetch<I: Iterator<Item = (u64, usize)>>(&self, chunks: impl Fn() -> I) {
        let tape = &self.integrand.tape;
        tape.prefetch(|| {
            let mut machine = Machine::default();
            // A cancelled run fails again when it evaluates the points in earnest.
            let _ =
                chunks().try_for_each(|chunk| self.visit(tape, chunk, &mut machine, |_| Ok(())));
        });
    }

    /// Runs `tape` on the first `length` points of `chunk`, and then on their mirror images.
    pub fn visit(
        &self,
        tape: &Tape,
        chunk: (u64, usize),
        machine: &mut Machine,
        mut observe: impl FnMut(ChunkStage) -> Result<()>,
    ) -> Result<()> {
        let mut transformer = Transformer::new(&self.transform, self.integrand.dimensions());
        machine.until(&self.cancel);
        for pass in 0..self.passes() {
            let mut uniforms = self.uniforms(chunk, pass == 1);
            let mut remaining = chunk.1;
            while remaining > 0 {
                let length = uniforms.points.next_block(remaining);
                uniforms.length = length;
                transformer.begin(&mut uniforms);
                let mut seen = Ok(());
                tape.run(machine, length, |axis, u| {
                    let bins = transformer.fill(&mut uniforms, axis, u);
                    if let Err(error) = observe(ChunkStage::Input { axis, u: &u[..length], bins }) {
                        seen = Err(error);
                    }
                });
                self.cancel.check()?;
                seen?;
                let [weights, log_weights] = transformer.weights(length);
                observe(ChunkStage::Block { machine, length, weights, log_weights })?;
                remaining -= length;
            }
        }
        Ok(())
    }

    /// Appends the outputs of a chunk to the workspace's columns, showing `bins` the map's bins.
    pub fn evaluate(
        &self,
        chunk: (u64, usize),
        workspace: &mut Workspace,
        mut bins: impl FnMut(usize, &[u8]),
    ) -> Result<()> {
        let Workspace { machine, columns } = workspace;
        let integrand = &*self.integrand;
        columns.resize(integrand.outputs.len(), Vec::new());
        let log_output = integrand.has_density.then(|| integrand.leading_outputs() - 2);
        let negligible = self.transform.score_map().map(|map| map.negligible_log_weight());
        self.visit(&integrand.tape, chunk, machine, |step| {
            match step {
                ChunkStage::Input { bins: [], .. } => {}
                ChunkStage::Input { axis, bins: found, .. } => bins(axis, found),
                ChunkStage::Block { machine, length, weights, log_weights } => {
                    for (index, column) in columns.iter_mut().enumerate() {
                        let start = column.len();
                        column.extend_from_slice(&integrand.tape.output(machine, index)[..length]);
                        if let Some(weights) = weights.filter(|_| integrand.takes_weight(index)) {
                            multiply(&mut column[start..], weights);
                        }
                        if let Some((logs, negligible)) = log_weights.zip(negligible) {
                            let is_log = log_output == Some(index);
                            let zero = if is_log { f64::NEG_INFINITY } else { 0.0 };
                            drop_negligible(&mut column[start..], logs, negligible, zero);
                        }
                    }
                }
            }
            Ok(())
        })
    }

    /// Sums up the columns that [`Pipeline::evaluate`] left for `chunk`.
    pub fn accumulate(
        &self,
        chunk: (u64, usize),
        workspace: &mut Workspace,
        extremes: Option<&mut Extremes>,
    ) -> Result<ChunkSums> {
        accumulate::sums(self, chunk.0, &mut workspace.columns, extremes)
            .map_err(|fault| self.explain(chunk, fault))
    }

    pub fn run_chunk(
        &self,
        chunk: (u64, usize),
        workspace: &mut Workspace,
        extremes: Option<&mut Extremes>,
    ) -> Result<ChunkSums> {
        workspace.columns.iter_mut().for_each(Vec::clear);
        self.evaluate(chunk, workspace, |_, _| {})?;
        self.accumulate(chunk, workspace, extremes)
    }

    /// Adds whole `chunks` to `tree` and `extremes`, on every thread of the pool.
    pub fn run_chunks(
        &self,
        chunks: Range<u64>,
        tree: &mut Tree<ChunkSums>,
        mut extremes: Option<&mut Extremes>,
    ) -> Result<()> {
        self.prefetch(|| chunks.clone().map(|chunk| (chunk, self.chunk_length(chunk))));
        let run = |workspace: &mut Workspace,
                   chunks: Range<u64>,
                   tree: &mut Tree<ChunkSums>,
                   mut extremes: Option<&mut Extremes>| {
            chunks.into_iter().try_for_each(|chunk| {
                let sums = self.run_chunk(
                    (chunk, self.chunk_length(chunk)),
                    workspace,
                    extremes.as_deref_mut(),
                )?;
                tree.push(chunk, sums);
                Ok(())
            })
        };
        let threads = rayon::current_num_threads() as u64;
        let count = chunks.end.saturating_sub(chunks.start);
        if threads == 1 || count < 2 || self.streams.is_sequential() {
            return run(&mut Workspace::default(), chunks, tree, extremes);
        }
        let tasks = (count / MIN_TASK_CHUNKS).clamp(threads, threads * TASKS_PER_THREAD).min(count)
            as usize;
        let bound = |task: usize| chunks.start + count * task as u64 / tasks as u64;
        let sequel = extremes.as_deref().map(Extremes::sequel);
        let finished: Vec<Result<_>> = (0..tasks)
            .into_par_iter()
            .with_max_len(1)
            .map_init(Workspace::default, |workspace, task| {
                let mut tree = Tree::default();
                let mut extremes = sequel.clone();
                run(workspace, bound(task)..bound(task + 1), &mut tree, extremes.as_mut())?;
                Ok((tree, extremes))
            })
            .collect();
        for task in finished {
            let (later, found) = task?;
            tree.append(later);
            if let (Some(extremes), Some(found)) = (&mut extremes, found) {
                extremes.merge(&found);
            }
        }
        Ok(())
    }

    /// Finds the point of `chunk` that `fault` is at, to say what went wrong there.
    fn explain(&self, chunk: (u64, usize), fault: NonFiniteOutput) -> Error {
        let integrand = &*self.integrand;
        let mut point = Vec::new();
        let mut lane = Some(fault.point);
        let found = self.visit(&integrand.tape, chunk, &mut Machine::default(), |step| {
            match step {
                ChunkStage::Input { u, .. } => point.extend(lane.and_then(|lane| u.get(lane))),
                ChunkStage::Block { length, .. } => {
                    lane = lane.and_then(|lane| lane.checked_sub(length))
                }
            }
            Ok(())
        });
        found
            .err()
            .unwrap_or_else(|| integrand.model.fault(&point, integrand.outputs[fault.output]))
    }
}
