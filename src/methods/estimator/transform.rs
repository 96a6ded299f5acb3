//! What stands between a design's points and the tape: nothing, direct normal draws, the VEGAS map,
//! or a map to standard normal scores.

use std::sync::Arc;

use super::vegas::{Map, MappedBlock};
use crate::methods::points::Points;
use crate::model::{Axis, BLOCK, Model};
use crate::random::Stream;

/// One coordinate of a block of points.
pub type Block = [f64; BLOCK];

/// A map from uniforms to the normal scores of the model's leading inputs. Any later input is
/// the normal quantile of a further uniform.
pub trait ScoreMap: Send + Sync {
    /// The uniforms that it reads.
    fn uniforms(&self) -> usize;

    /// The scores that it sets.
    fn scores(&self) -> usize;

    /// False if the scores are exactly standard normal.
    fn is_weighted(&self) -> bool;

    /// Whether the first uniform sets the distance from the centre.
    fn is_radial(&self) -> bool {
        false
    }

    /// Maps the first `length` points, and may overwrite `uniforms`. A point's log weight is that
    /// of the standard normal density over the map's, and minus infinity drops the point.
    fn apply(
        &self,
        length: usize,
        uniforms: &mut [Block],
        scores: &mut [Block],
        log_weights: &mut Block,
    );

    /// The fraction of the answer that lies where doubles cannot follow, such as within one ulp of
    /// a pole. It joins the standard error.
    fn error_floor(&self) -> f64 {
        0.0
    }

    /// Below this log weight, a point at which the formula is not a number counts as zero.
    fn negligible_log_weight(&self) -> f64 {
        f64::NEG_INFINITY
    }

    /// The log of the map's density over the standard normal one, along one axis.
    fn log_density(&self, _axis: usize, _score: f64) -> f64 {
        0.0
    }
}

/// Which of a model's inputs belong to normal variables.
pub struct NormalInputs {
    before_steps: Vec<bool>,
    in_step: Vec<bool>,
}

impl NormalInputs {
    fn contains(&self, input: usize) -> bool {
        match input.checked_sub(self.before_steps.len()) {
            // Dividing is slow enough to show in a short step.
            Some(_) if let [only] = self.in_step[..] => only,
            Some(later) => self.in_step[later % self.in_step.len()],
            None => self.before_steps[input],
        }
    }
}

#[derive(Clone, Default)]
pub enum Transform {
    #[default]
    None,
    /// Uniforms, but a standard normal for each normal variable.
    Normals(Arc<NormalInputs>),
    Vegas(Arc<Map>),
    Scores(Arc<dyn ScoreMap>),
}

impl Transform {
    /// The transform for independent points, which can draw a normal faster than by inversion.
    pub fn direct(model: &Model) -> Self {
        let is_normal = |axis: &Axis| axis.domain.family() == Some("normal");
        let before_steps: Vec<bool> = model.axes.iter().map(is_normal).collect();
        let in_step: Vec<bool> = model.step_axes.iter().map(is_normal).collect();
        match before_steps.contains(&true) || in_step.contains(&true) {
            true => Self::Normals(Arc::new(NormalInputs { before_steps, in_step })),
            false => Self::None,
        }
    }

    /// The uniforms that make one point of a model with `dimensions` inputs. VEGAS takes one more
    /// in front, which picks the defensive points.
    pub fn uniforms(&self, dimensions: usize) -> usize {
        match self {
            Self::None | Self::Normals(_) => dimensions,
            Self::Vegas(_) => dimensions + 1,
            Self::Scores(map) => dimensions - map.scores() + map.uniforms(),
        }
    }

    pub fn is_none(&self) -> bool {
        matches!(self, Self::None)
    }

    pub fn is_weighted_scores(&self) -> bool {
        self.score_map().is_some_and(|map| map.is_weighted())
    }

    pub fn vegas(&self) -> Option<&Map> {
        if let Self::Vegas(map) = self { Some(map) } else { None }
    }

    pub fn score_map(&self) -> Option<&dyn ScoreMap> {
        if let Self::Scores(map) = self { Some(&**map) } else { None }
    }
}

/// The uniforms of one pass over a chunk: the design's, and then independent ones.
pub struct Uniforms<'a> {
    pub points: Box<dyn Points + 'a>,
    /// The design's axes.
    pub axes: usize,
    pub padding: Option<Stream>,
    pub is_mirrored: bool,
    /// Of the present block.
    pub length: usize,
}

vectorized! {
    fn mirror(u: &mut [f64; BLOCK]) {
        u.iter_mut().for_each(|u| *u = 1.0 - *u);
    }

    fn negate(z: &mut [f64; BLOCK]) {
        z.iter_mut().for_each(|z| *z = -*z);
    }
}

impl Uniforms<'_> {
    fn fill(&mut self, axis: usize, out: &mut Block) {
        match &mut self.padding {
            Some(stream) if axis >= self.axes => stream.fill_uniform(&mut out[..self.length]),
            _ => self.points.fill(axis, out),
        }
        if self.is_mirrored {
            mirror(out);
        }
    }

    fn fill_normal(&mut self, axis: usize, out: &mut Block) {
        match &mut self.padding {
            Some(stream) if axis >= self.axes => stream.fill_normal(&mut out[..self.length]),
            _ => self.points.fill_normal(axis, self.length, out),
        }
        if self.is_mirrored {
            negate(out);
        }
    }
}

/// A transform at work on one block after another.
pub struct Transformer<'a> {
    transform: &'a Transform,
    dimensions: usize,
    mapped: MappedBlock,
    /// A score map's uniforms, and then its scores.
    blocks: Vec<Block>,
    /// The weights of VEGAS, or the log weights of a score map.
    weights: Block,
}

impl<'a> Transformer<'a> {
    pub fn new(transform: &'a Transform, dimensions: usize) -> Self {
        let blocks = transform.score_map().map_or(0, |map| map.uniforms() + map.scores());
        Self {
            transform,
            dimensions,
            mapped: MappedBlock::new(),
            blocks: vec![[0.0; BLOCK]; blocks],
            weights: [0.0; BLOCK],
        }
    }

    /// Starts the block that `uniforms` is at.
    pub fn begin(&mut self, uniforms: &mut Uniforms) {
        match self.transform {
            Transform::None | Transform::Normals(_) => {}
            Transform::Vegas(_) => {
                uniforms.points.fill(0, &mut self.weights);
                self.mapped.begin(&self.weights[..uniforms.length]);
            }
            Transform::Scores(map) => {
                let (leading, scores) = self.blocks.split_at_mut(map.uniforms());
                leading.iter_mut().enumerate().for_each(|(axis, out)| uniforms.fill(axis, out));
                map.apply(uniforms.length, leading, scores, &mut self.weights);
            }
        }
    }

    /// Sets the tape's `input`, and gives each point's bin if VEGAS maps it.
    pub fn fill(&mut self, uniforms: &mut Uniforms, input: usize, out: &mut Block) -> &[u8] {
        let length = uniforms.length;
        match self.transform {
            Transform::Normals(normals) if normals.contains(input) => {
                uniforms.fill_normal(input, out)
            }
            Transform::None | Transform::Normals(_) => uniforms.fill(input, out),
            Transform::Vegas(map) => {
                uniforms.fill(input + 1, out);
                if input < map.dimensions() {
                    map.pass(input, out, &mut self.mapped);
                    return &self.mapped.bins[..length];
                }
            }
            Transform::Scores(_) if input == self.dimensions => *out = self.weights,
            Transform::Scores(map) if input < map.scores() => {
                *out = self.blocks[map.uniforms() + input];
            }
            Transform::Scores(map) => {
                uniforms.fill_normal(input - map.scores() + map.uniforms(), out);
            }
        }
        &[]
    }

    /// The weights of a finished block that the tape has not applied, and those that it has, in
    /// logs.
    pub fn weights(&mut self, length: usize) -> [Option<&[f64]>; 2] {
        match self.transform {
            Transform::Vegas(_) => {
                self.mapped.weights(&mut self.weights);
                [Some(&self.weights[..length]), None]
            }
            Transform::Scores(map) if map.is_weighted() => [None, Some(&self.weights[..length])],
            _ => [None, None],
        }
    }
}
