//! Evaluates chunks: from a design's points, through the map, to the tape's outputs.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::accumulate::{self, NonFiniteOutput};
use super::integrand::Integrand;
use super::state::{ChunkSums, Extremes};
use super::vegas::{Map, MappedBlock};
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::methods::points::Design;
use crate::model::{BLOCK, Machine, Tape};
use crate::random::Streams;
use crate::stats::tree::Tree;

/// Pieces of work for each thread, so that one slow piece leaves no thread idle for long.
const TASKS_PER_THREAD: u64 = 16;
/// A task starts with empty tails, so it should be long enough for them to fill up once.
const MIN_TASK_CHUNKS: u64 = 16;

#[derive(Clone)]
pub struct Pipeline {
    pub integrand: Arc<Integrand>,
    /// With a map, it has one more axis in front, which picks the defensive points.
    pub design: Arc<dyn Design>,
    pub map: Option<Arc<Map>>,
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
    /// A finished block, with the map's weights if there is a map.
    Block { machine: &'a Machine, length: usize, weights: Option<&'a [f64]> },
}

vectorized! {
    fn mirror(u: &mut [f64; BLOCK]) {
        u.iter_mut().for_each(|u| *u = 1.0 - *u);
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

    /// Runs `tape` on the first `length` points of `chunk`, and then on their mirror images.
    pub fn visit(
        &self,
        tape: &Tape,
        (chunk, length): (u64, usize),
        machine: &mut Machine,
        mut observe: impl FnMut(ChunkStage) -> Result<()>,
    ) -> Result<()> {
        let mut mapping = self.map.as_deref().map(|map| (map, MappedBlock::new(), [0.0; BLOCK]));
        for pass in 0..self.passes() {
            let stream = self
                .streams
                .open(chunk, self.design.start(chunk).wrapping_mul(self.design.draws()));
            let mut points = self.design.points(chunk, length, stream);
            let mut remaining = length;
            while remaining > 0 {
                self.cancel.check()?;
                let length = points.next_block(remaining);
                let mut seen = Ok(());
                if let Some((_, mapped, selector)) = &mut mapping {
                    points.fill(0, selector);
                    mapped.begin(&selector[..length]);
                }
                tape.run(machine, length, |axis, u| {
                    points.fill(axis + usize::from(mapping.is_some()), u);
                    if pass == 1 {
                        mirror(u);
                    }
                    let bins = mapping.as_mut().map_or(&[][..], |(map, mapped, _)| {
                        map.pass(axis, u, mapped);
                        &mapped.bins[..length]
                    });
                    if let Err(error) = observe(ChunkStage::Input { axis, u: &u[..length], bins }) {
                        seen = Err(error);
                    }
                });
                seen?;
                let weights = mapping.as_mut().map(|(_, mapped, weights)| {
                    mapped.weights(weights);
                    &weights[..length]
                });
                observe(ChunkStage::Block { machine, length, weights })?;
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
        let first_weighted = if integrand.has_density { columns.len() - 1 } else { 0 };
        self.visit(&integrand.tape, chunk, machine, |step| {
            match step {
                ChunkStage::Input { axis, bins: found, .. } => bins(axis, found),
                ChunkStage::Block { machine, length, weights } => {
                    for (index, column) in columns.iter_mut().enumerate() {
                        let start = column.len();
                        column.extend_from_slice(&integrand.tape.output(machine, index)[..length]);
                        if let Some(weights) = weights.filter(|_| index >= first_weighted) {
                            multiply(&mut column[start..], weights);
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
