//! A quantile function on equal slices of u, so that most draws need no search for their cell.

use std::array::from_fn;

use super::cell::interpolate;
use crate::math::lanes::horner;

const SLICES: usize = 1024;
/// Chebyshev's extrema on 0..1.
const CHEBYSHEV_POINTS: [f64; 6] = [
    0.0,
    0.095_491_502_812_526_3,
    0.345_491_502_812_526_3,
    0.654_508_497_187_473_7,
    0.904_508_497_187_473_7,
    1.0,
];
/// The error in u that a slice may add.
const TOLERANCE: f64 = 2e-11;

type Slice = [f64; CHEBYSHEV_POINTS.len()];

/// A polynomial for each slice; NaN for those that none fits.
pub struct QuantileSlices(Box<[Slice; SLICES]>);

impl QuantileSlices {
    pub fn new(quantile: impl Fn(f64) -> f64, cdf: impl Fn(f64) -> f64) -> Self {
        let fit = |slice: usize| {
            let u = |place: f64| (slice as f64 + place) / SLICES as f64;
            let powers =
                interpolate(&CHEBYSHEV_POINTS, &from_fn(|i| quantile(u(CHEBYSHEV_POINTS[i]))));
            let mut between = CHEBYSHEV_POINTS.windows(2).map(|pair| pair[0].midpoint(pair[1]));
            let fits =
                between.all(|place| (cdf(horner(place, &powers)) - u(place)).abs() <= TOLERANCE);
            // Rounding must not carry a draw to an end of the range.
            if fits && 0 < slice && slice < SLICES - 1 {
                powers
            } else {
                [f64::NAN; CHEBYSHEV_POINTS.len()]
            }
        };
        Self(Box::new(from_fn(fit)))
    }

    /// The quantile, or NaN if it must be found the long way.
    #[inline(always)]
    pub fn quantile(&self, u: f64) -> f64 {
        // Adding 2^52 rounds to a whole number, and leaves it in the low bits.
        const ROUNDER: f64 = (1u64 << 52) as f64;
        let position = u * SLICES as f64;
        let start = position.floor();
        // At u = 1 this wraps round to the first slice, which is NaN.
        horner(position - start, &self.0[(start + ROUNDER).to_bits() as usize % SLICES])
    }
}
