//! Successive pairs in ever smaller corners of the unit square, for a picture that zooms.

use crate::random::{Generator, Lcg};

/// The deepest zoom: a corner of side 2^-31 holds four pairs of a 64-bit lattice.
const DEEPEST: usize = 31;
/// The most pairs kept for a corner.
const MOST_PAIRS: usize = 2048;

/// At zoom z, the square of side 2^-z at the origin.
#[derive(Clone, Debug, Default)]
pub struct Corner {
    /// The first pairs of the run that fell here.
    pub drawn: Vec<(f64, f64)>,
    /// Every pair here that an LCG can give from any seed, where they are few enough to list.
    pub lattice: Vec<(f64, f64)>,
}

pub struct Corners {
    by_zoom: Vec<Corner>,
    /// The corners before this one are full.
    open: usize,
    /// 1, outside every corner, until the first value.
    previous: f64,
}

fn side(zoom: usize) -> f64 {
    1.0 / (1u64 << zoom) as f64
}

impl Corners {
    pub fn new(generator: Generator) -> Self {
        let corner = |zoom| match generator {
            Generator::Lcg(lcg) => Corner { drawn: Vec::new(), lattice: lattice(lcg, zoom) },
            _ => Corner::default(),
        };
        Self { by_zoom: (0..=DEEPEST).map(corner).collect(), open: 0, previous: 1.0 }
    }

    pub fn feed(&mut self, uniforms: &[f64]) {
        for &u in uniforms {
            let pair = (std::mem::replace(&mut self.previous, u), u);
            let zooms = self.open..=DEEPEST;
            for zoom in zooms.take_while(|&zoom| pair.0.max(pair.1) * ((1u64 << zoom) as f64) < 1.0)
            {
                self.by_zoom[zoom].drawn.push(pair);
                if self.by_zoom[zoom].drawn.len() == MOST_PAIRS {
                    self.open = zoom + 1;
                }
            }
        }
    }

    /// The corners down to the last that has something to show.
    pub fn pictures(&self) -> Vec<Corner> {
        let has_points = |corner: &Corner| corner.drawn.len().max(corner.lattice.len()) > 1;
        self.by_zoom[..=self.by_zoom.iter().rposition(has_points).unwrap_or(0)].to_vec()
    }
}

fn lattice(lcg: Lcg, zoom: usize) -> Vec<(f64, f64)> {
    let expected = lcg.modulus() as f64 * side(zoom) * side(zoom);
    if !(2.0..=MOST_PAIRS as f64 / 2.0).contains(&expected) {
        return Vec::new();
    }
    let pairs = lcg.pairs_below(lcg.modulus().div_ceil(1 << zoom)).take(MOST_PAIRS);
    let pairs: Vec<_> = pairs.map(|[x, y]| (lcg.uniform(x), lcg.uniform(y))).collect();
    // A poor multiplier crowds the corner, and a part of its pairs would mislead.
    if pairs.len() < MOST_PAIRS { pairs } else { Vec::new() }
}
