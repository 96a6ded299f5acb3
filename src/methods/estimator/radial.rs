//! Spherical coordinates for the normal scores, with the radius on a point set's first coordinate
//! (Genz and Monahan, 1998). It is what `rotation` becomes where the gradients point along the radius.

use std::sync::Arc;

use super::{Block, ScoreMap};
use crate::dist::{self, Distribution};
use crate::math::kernels;
use crate::methods::search::add_squares;
use crate::model::BLOCK;

/// The first uniform gives the squared radius, and the others a normal point whose direction is kept.
pub struct Radial {
    dimensions: usize,
    chi_square: Arc<dyn Distribution>,
}

impl Radial {
    pub fn new(dimensions: usize) -> Option<Self> {
        let chi_square = (dist::family("chi_square")?.build)(&[dimensions as f64]).ok()?;
        Some(Self { dimensions, chi_square: chi_square.into() })
    }
}

vectorized! {
    fn rescale(wanted: &mut [f64], squares: &[f64], scores: &mut [Block]) {
        wanted.iter_mut().zip(squares).for_each(|(wanted, square)| *wanted = (*wanted / square).sqrt());
        for column in scores {
            column.iter_mut().zip(&*wanted).for_each(|(score, factor)| *score *= factor);
        }
    }
}

impl ScoreMap for Radial {
    fn uniforms(&self) -> usize {
        self.dimensions + 1
    }

    fn scores(&self) -> usize {
        self.dimensions
    }

    fn is_weighted(&self) -> bool {
        false
    }

    fn is_radial(&self) -> bool {
        true
    }

    fn apply(&self, length: usize, uniforms: &mut [Block], scores: &mut [Block], _: &mut Block) {
        let mut squares = [f64::MIN_POSITIVE; BLOCK];
        for (uniforms, scores) in uniforms[1..].iter().zip(&mut *scores) {
            kernels::normal_quantile(&uniforms[..length], &mut scores[..length]);
            add_squares(&mut squares[..length], 1.0, scores);
        }
        let mut wanted = [0.0; BLOCK];
        self.chi_square.transform(&uniforms[0][..length], &mut wanted);
        rescale(&mut wanted[..length], &squares, scores);
    }
}
