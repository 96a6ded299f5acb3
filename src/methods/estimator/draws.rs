//! A run's points themselves: all of them for `--out`, or a few for a picture.

use std::sync::Arc;

use super::pipeline::{ChunkStage, Pipeline};
use super::plan::points_per_stratum;
use super::vegas::DEFENSIVE_SHARE;
use super::{Layout, Run};
use crate::error::Result;
use crate::methods::points::{Design, Grid, Latin, Lattice, Sobol, Strata};
use crate::model::{Id, Machine};

/// The range of points in a stratum at which a picture shows both the grid and its points.
const SHOWN_PER_STRATUM: [u64; 2] = [8, 32];
/// A picture has room for this many strata, however few points that leaves in each.
const MIN_SHOWN_STRATA: usize = 10;

/// A few points laid out as a method lays them out.
#[derive(Clone, Debug, Default)]
pub struct Preview {
    /// The first two variables, or the only one, at each point.
    pub variables: Vec<Vec<f64>>,
    /// The formula, or else the log density, at each point; NaN where it has zero weight and is not defined.
    pub values: Vec<f64>,
    /// For a mirrored method, the second half of the points are the images of the first.
    pub is_mirrored: bool,
    /// The borders between strata along each of `variables`, where they are straight.
    pub borders: Vec<Vec<f64>>,
}

impl Pipeline {
    /// The nodes `outputs` of the model at each point of `chunks`, a block at a time, with the
    /// share that each point has besides the model's own weight.
    fn for_each_block(
        &self,
        outputs: &[Id],
        chunks: impl Iterator<Item = (u64, usize)>,
        mut take: impl FnMut(Vec<Vec<f64>>, Vec<f64>) -> Result<()>,
    ) -> Result<()> {
        let tape = self.integrand.model.compile(outputs);
        let mut machine = Machine::default();
        for chunk in chunks {
            let mut shares =
                self.design.point_weights(chunk.0).unwrap_or_else(|| vec![1.0]).into_iter().cycle();
            self.visit(&tape, chunk, &mut machine, |step| {
                let ChunkStage::Block { machine, length, weights, .. } = step else {
                    return Ok(());
                };
                let columns =
                    (0..outputs.len()).map(|index| tape.output(machine, index)[..length].to_vec());
                let share = |(lane, share): (usize, f64)| {
                    share * weights.map_or(1.0, |weights| weights[lane])
                };
                take(columns.collect(), (0..length).zip(&mut shares).map(share).collect())
            })?;
        }
        Ok(())
    }
}

impl Run {
    /// The columns of [`Run::draws`]: the variables, the formula, and its weight.
    pub fn draw_names(&self) -> Vec<String> {
        let integrand = &self.plan.pipeline.integrand;
        let mut names: Vec<String> =
            integrand.model.axes.iter().map(|axis| axis.name.clone()).collect();
        let elements = &self.plan.metadata.elements;
        let mut added = Vec::from_iter((1..=elements.len()).map(|index| format!("f[{index}]")));
        added.extend(elements.is_empty().then(|| "f".to_owned()));
        added.push(if integrand.has_density { "log_weight" } else { "weight" }.to_owned());
        for mut name in added {
            while names.contains(&name) {
                name.push('_');
            }
            names.push(name);
        }
        names
    }

    /// Gives `take` the points behind the estimate from chunk `from` on, and returns the chunk to
    /// go on from. A last chunk that is not whole waits until it `is_final`.
    pub fn draws(
        &self,
        from: u64,
        is_final: bool,
        mut take: impl FnMut(&[Vec<f64>]) -> Result<()>,
    ) -> Result<u64> {
        let pipeline = &self.plan.pipeline;
        let model = &pipeline.integrand.model;
        let has_density = pipeline.integrand.has_density;
        let mut outputs: Vec<Id> = model.axes.iter().map(|axis| axis.node).collect();
        outputs.extend(&pipeline.integrand.values);
        outputs.extend([model.jacobian].into_iter().chain(model.log_weight));
        let whole = pipeline.design.chunk_of(self.points).max(from);
        let rest = self.points.saturating_sub(pipeline.design.start(whole)) as usize;
        let chunks = (from..whole).map(|chunk| (chunk, pipeline.chunk_length(chunk)));
        let last = (is_final && rest > 0).then_some((whole, rest));
        pipeline.for_each_block(&outputs, chunks.chain(last), |mut columns, shares| {
            let logs = model.log_weight.and_then(|_| columns.pop());
            for (lane, weight) in columns.last_mut().into_iter().flatten().enumerate() {
                let linear = *weight * shares[lane];
                let log = logs.as_ref().map_or(0.0, |logs| logs[lane]);
                *weight = if has_density {
                    libm::log(linear.abs()) + log
                } else {
                    linear * libm::exp(log)
                };
            }
            take(&columns)
        })?;
        Ok(whole)
    }

    /// About `count` points, as the method would lay out that few. For independent points they
    /// are the run's own first ones.
    pub fn preview(&self, count: usize) -> Result<Preview> {
        let run = &self.plan.pipeline;
        let method = &self.plan.method;
        let model = &run.integrand.model;
        let passes = run.passes() as usize;
        let mut axes = run.axes;
        let dimensions = run.integrand.even_dimensions();
        let count = count.div_ceil(passes);
        let mut divisions = Vec::new();
        // A program is not called for a picture, so it shows the run's own first points.
        let is_replayed = run.integrand.tape.calls_program();
        let design: Arc<dyn Design> = match method.layout() {
            _ if dimensions == 0 || count == 0 || is_replayed => run.design.clone(),
            Layout::Independent | Layout::Simplex => run.design.clone(),
            Layout::Latin => Arc::new(Latin::single(axes, count)),
            Layout::Sobol => Arc::new(Sobol::new(axes, 2 * count, 1, run.streams.open(0, 0))),
            Layout::Lattice => {
                let is_folded = !run.transform.is_weighted_scores();
                Arc::new(Lattice::new(axes, is_folded, 2 * count, 1, run.streams.open(0, 0)))
            }
            Layout::Stratified => {
                let most = count
                    / points_per_stratum(dimensions)
                        .clamp(SHOWN_PER_STRATUM[0], SHOWN_PER_STRATUM[1])
                        as usize;
                let most = self
                    .plan
                    .metadata
                    .strata
                    .unwrap_or(most)
                    .min(most.max((count / 2).min(MIN_SHOWN_STRATA)))
                    .max(1);
                let defensive_share = run.transform.vegas().map(|_| DEFENSIVE_SHARE);
                let grid = Grid::new(dimensions, most, defensive_share);
                axes = dimensions + usize::from(defensive_share.is_some());
                divisions.clone_from(&grid.divisions);
                Arc::new(Strata::new(grid.clone(), usize::MAX, count, |stratum| {
                    grid.probability(stratum)
                }))
            }
        };
        let points = match method.layout() {
            _ if is_replayed => design.stop_within(self.points.min(count as u64)),
            Layout::Stratified if !divisions.is_empty() => design.period_length(),
            Layout::Sobol | Layout::Lattice => count as u64,
            _ => design.stop_within(count as u64).min(design.period_length()),
        };
        let pipeline = Pipeline { design, axes, ..run.clone() };
        let log_density = model.log_density.filter(|_| model.formula.is_none());
        let value = log_density.unwrap_or(run.integrand.values[0]);
        let shown: Vec<Id> = model.axes.iter().take(2).map(|axis| axis.node).collect();
        let outputs = [&shown[..], &[value]].concat();
        let mut columns = vec![Vec::new(); outputs.len()];
        pipeline.for_each_block(&outputs, pipeline.chunks_within(points), |block, _| {
            columns.iter_mut().zip(block).for_each(|(column, values)| column.extend(values));
            Ok(())
        })?;
        let is_straight = |axis: usize| {
            run.transform.is_none()
                && run.integrand.dimensions() == model.axes.len()
                && model.axes[axis].domain.numbers(model.graph()).is_some()
        };
        let borders = |(axis, &slices): (usize, &usize)| {
            let cuts: Vec<f64> = (1..slices)
                .filter(|_| is_straight(axis))
                .map(|k| k as f64 / slices as f64)
                .collect();
            if cuts.is_empty() {
                return cuts;
            }
            model
                .compile(&shown[axis..=axis])
                .evaluate(&vec![&cuts; model.axes.len()], cuts.len())
                .swap_remove(0)
        };
        let borders = divisions.iter().enumerate().take(shown.len()).map(borders).collect();
        let values = columns.pop().unwrap_or_default();
        Ok(Preview { variables: columns, values, is_mirrored: run.mirrored, borders })
    }
}
