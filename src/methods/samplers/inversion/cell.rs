//! One stretch of a density, with polynomials for its cdf and for the inverse.

use std::array::from_fn;

use crate::math::lanes::horner;

pub const NODES: usize = 9;
/// Chebyshev's extrema on 0..1. They take in both ends, so no jump can hide beside one.
pub const CHEBYSHEV_POINTS: [f64; NODES] = [
    0.0,
    0.038_060_233_744_356_62,
    0.146_446_609_406_726_24,
    0.308_658_283_817_455_1,
    0.5,
    0.691_341_716_182_544_9,
    0.853_553_390_593_273_7,
    0.961_939_766_255_643_4,
    1.0,
];
const STRAIGHT: [f64; NODES] = [0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];

/// The polynomials work on shares of the cell's width and of its mass, both in 0..1.
#[derive(Clone, Debug)]
pub struct Cell {
    pub left: f64,
    pub right: f64,
    pub mass: f64,
    density: [f64; NODES],
    inverse: [f64; NODES],
}

impl Cell {
    /// A cell whose mass is spread evenly.
    pub fn uniform(left: f64, right: f64, mass: f64) -> Self {
        Self { left, right, mass, density: from_fn(|k| f64::from(k == 0)), inverse: STRAIGHT }
    }

    /// Fits the density's values at the nodes. Also returns an estimate of the most mass that
    /// either polynomial misplaces, which is NaN if there is no fit.
    pub fn fit(nodes: &[f64; NODES], values: &[f64; NODES]) -> (Self, f64) {
        let left = nodes[0];
        let right = nodes[NODES - 1];
        // The nodes are where rounding put them, which in a narrow cell is well off their places.
        let powers = interpolate(&nodes.map(|x| (x - left) / (right - left)), values);
        let mean: f64 = (1u32..).zip(powers).map(|(k, power)| power / f64::from(k)).sum();
        let density = powers.map(|power| power / mean);
        let mut cell =
            Self { left, right, mass: mean * (right - left), density, inverse: STRAIGHT };
        let shares = CHEBYSHEV_POINTS.map(|place| cell.share_below(place));
        if !(cell.mass > 0.0 && shares.is_sorted_by(|a, b| a < b)) {
            return (cell, f64::NAN);
        }
        cell.inverse = interpolate(&shares, &CHEBYSHEV_POINTS);
        let misses = shares.windows(2).map(|pair| pair[0].midpoint(pair[1]));
        let miss = misses
            .map(|share| (cell.share_below(horner(share, &cell.inverse)) - share).abs())
            .sum::<f64>();
        // The last Chebyshev coefficient is the leading one over 2^15.
        let error = (miss / 2.0 + density[NODES - 1].abs() / 32768.0) * cell.mass;
        (cell, error)
    }

    fn place(&self, x: f64) -> f64 {
        (x - self.left) / (self.right - self.left)
    }

    fn share_below(&self, place: f64) -> f64 {
        place * horner::<NODES>(place, &from_fn(|k| self.density[k] / (k + 1) as f64))
    }

    pub fn density(&self, x: f64) -> f64 {
        self.mass / (self.right - self.left) * horner(self.place(x), &self.density)
    }

    /// The cell's mass at or below x.
    pub fn mass_below(&self, x: f64) -> f64 {
        if x >= self.right {
            self.mass
        } else {
            self.mass * self.share_below(self.place(x)).clamp(0.0, 1.0)
        }
    }

    #[inline(always)]
    pub fn quantile(&self, share: f64) -> f64 {
        let x = horner(share, &self.inverse).mul_add(self.right - self.left, self.left);
        let x = if x > self.left { x } else { self.left };
        if x < self.right { x } else { self.right }
    }
}

/// The polynomial through the points, lowest power first (Björck and Pereyra, 1970).
pub fn interpolate<const N: usize>(x: &[f64; N], y: &[f64; N]) -> [f64; N] {
    let mut c = *y;
    for k in 1..N {
        for i in (k..N).rev() {
            c[i] = (c[i] - c[i - 1]) / (x[i] - x[i - k]);
        }
    }
    for k in (0..N - 1).rev() {
        for i in k..N - 1 {
            c[i] -= x[k] * c[i + 1];
        }
    }
    c
}
