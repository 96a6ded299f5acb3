//! A costly quantile function, tabulated on first use.
//!
//! On a suitable scale (log, logit, asinh) a quantile is a gentle function of the normal score
//! z = Φ⁻¹(u), so a few polynomial pieces hold it to about 1e-12.

use std::f64::consts::PI;
use std::sync::OnceLock;

use super::{Distribution, Levels, LogOdds};
use crate::math::lanes::horner;

/// The table spans scores up to this, just past the score of
/// [`MIN_UNIFORM`](crate::math::MIN_UNIFORM), which is 8.21.
const MAX_SCORE: f64 = 8.25;
/// With cells 0.375 wide and ten terms, one piece per cell fits the usual shapes.
const CELLS: usize = 44;
const TERMS: usize = 10;
/// Far below any Monte Carlo error, and above the rounding noise of the exact quantiles.
const TOLERANCE: f64 = 1e-12;
/// The numbers of equal pieces that a cell tries in turn.
const PIECE_COUNTS: [u32; 4] = [1, 2, 4, 16];
/// A central cell that never fits is cut this finely, so that few draws fall in a failed piece.
const FALLBACK_PIECES: u32 = 64;

/// Up to this score, the distance to an end of the support keeps eight digits or so.
const MAX_SCORE_NEAR_AN_END: f64 = 3.5;

/// A polynomial on −1..1.
type Piece = [f64; TERMS];

/// Equal cells of z, each cut into as many equal pieces as it needs. A piece that no polynomial
/// fits is NaN, and is computed in full.
#[derive(Default)]
pub struct QuantileTable(OnceLock<Vec<Vec<Piece>>>);

impl QuantileTable {
    /// `out[i] = exact(levels.odds(i))`, with an error relative to the value or to `error_floor`,
    /// whichever is larger. Every call must pass the same function.
    pub fn apply(
        &self,
        levels: Levels,
        out: &mut [f64],
        error_floor: impl Fn() -> f64,
        exact: impl Fn(LogOdds) -> f64,
    ) {
        let cells = self.0.get_or_init(|| {
            let error_floor = error_floor();
            (0..CELLS).map(|cell| fit_cell(cell, error_floor, &exact)).collect()
        });
        if !look_up(cells, &levels.column(Levels::scores), out) {
            for (lane, out) in out.iter_mut().enumerate().filter(|(_, out)| out.is_nan()) {
                *out = exact(levels.odds(lane));
            }
        }
    }

    /// The quantiles of a distribution with no better scale than its own. The table's error is
    /// relative to the `spread`, so a score that comes near an end of the support is redone.
    pub fn apply_within(
        &self,
        distribution: &dyn Distribution,
        levels: Levels,
        out: &mut [f64],
        spread: impl Fn() -> f64,
    ) {
        self.apply(levels, out, spread, |odds| distribution.invert(odds));
        let Levels::Scores(z) = levels else { return };
        let (low, high) = distribution.support();
        for (out, &z) in out.iter_mut().zip(z).filter(|(_, z)| z.abs() > MAX_SCORE_NEAR_AN_END) {
            if (if z < 0.0 { low } else { high }).is_finite() {
                *out = distribution.invert(LogOdds::from_probit(z));
            }
        }
    }
}

vectorized! {
    /// Leaves NaN where the table has no piece, and says whether it had them all.
    fn look_up(cells: &[Vec<Piece>], scores: &[f64], out: &mut [f64]) -> bool {
        let mut complete = true;
        for (out, &z) in out.iter_mut().zip(scores) {
            let position = (z + MAX_SCORE) * (CELLS as f64 / (2.0 * MAX_SCORE));
            let cell = position.floor();
            let pieces = if z.abs() < MAX_SCORE { cells.get(cell as u32 as usize) } else { None };
            let pieces = pieces.map_or(&[][..], Vec::as_slice);
            let within = (position - cell) * f64::from(pieces.len() as u32);
            let index = within.floor();
            *out = match pieces.get(index as u32 as usize) {
                Some(piece) => horner((within - index).mul_add(2.0, -1.0), piece),
                None => f64::NAN,
            };
            complete &= !out.is_nan();
        }
        complete
    }
}

fn fit_cell(cell: usize, error_floor: f64, exact: &impl Fn(LogOdds) -> f64) -> Vec<Piece> {
    let width = 2.0 * MAX_SCORE / CELLS as f64;
    let pieces = |count: u32| {
        let step = width / f64::from(count);
        (0..count).map(move |piece| {
            let start = cell as f64 * width - MAX_SCORE + f64::from(piece) * step;
            fit(error_floor, |t| exact(LogOdds::from_probit(start + (t + 1.0) / 2.0 * step)))
        })
    };
    let whole = PIECE_COUNTS.into_iter().find_map(|count| pieces(count).collect());
    // The further out a cell is, the fewer draws pay for its slow pieces.
    let is_central = cell.abs_diff(CELLS / 2) < CELLS / 5;
    let count = if is_central { FALLBACK_PIECES } else { 1 };
    whole.unwrap_or_else(|| pieces(count).map(|piece| piece.unwrap_or([f64::NAN; TERMS])).collect())
}

/// Interpolates f at Chebyshev's extrema, if its series has died away by the last terms.
fn fit(error_floor: f64, f: impl Fn(f64) -> f64) -> Option<Piece> {
    const DEGREE: usize = TERMS - 1;
    let cosines: [f64; 2 * DEGREE] =
        std::array::from_fn(|i| libm::cos(PI * i as f64 / DEGREE as f64));
    let end_weight = |i: usize| if i == 0 || i == DEGREE { 0.5 } else { 1.0 };
    let values: Piece = std::array::from_fn(|i| f(cosines[i]));
    if values[0] == values[DEGREE] {
        // An atom, which must come back to the last bit.
        return Some(std::array::from_fn(|k| if k == 0 { values[0] } else { 0.0 }));
    }
    let series: Piece = std::array::from_fn(|k| {
        let terms = (0..TERMS).map(|i| end_weight(i) * values[i] * cosines[i * k % (2 * DEGREE)]);
        terms.sum::<f64>() * end_weight(k) * 2.0 / DEGREE as f64
    });
    let size = values.iter().fold(f64::INFINITY, |least, v| least.min(v.abs())).max(error_floor);
    let converged = series[DEGREE].abs() + 0.1 * series[DEGREE - 1].abs() <= TOLERANCE * size;
    (converged && series[0].is_finite()).then(|| to_powers(&series))
}

/// Rewrites a Chebyshev series in powers, by T(k+1) = 2t·T(k) − T(k−1) with T(−1) = T(1).
fn to_powers(series: &Piece) -> Piece {
    let mut powers = [0.0; TERMS];
    let mut previous = [0.0; TERMS];
    let mut current = [0.0; TERMS];
    previous[1] = 1.0;
    current[0] = 1.0;
    for coefficient in series {
        for (power, term) in powers.iter_mut().zip(current) {
            *power += coefficient * term;
        }
        let next =
            std::array::from_fn(|i| if i > 0 { 2.0 * current[i - 1] } else { 0.0 } - previous[i]);
        previous = current;
        current = next;
    }
    powers
}
