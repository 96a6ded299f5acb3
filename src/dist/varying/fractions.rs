//! Gamma and beta quantiles in vector code.
//!
//! On the scale of ln x or logit x both densities are log-concave, so Newton's method on the
//! logarithm of the nearer tail converges from anywhere. The next two terms of the inverse series
//! make it of fourth order, so two evaluations of the continued fraction are usually enough. A lane
//! stops changing once it has converged, so its digits do not depend on its neighbours.

use crate::dist::{BLOCK, Levels};
use crate::math::{kernels, lanes};

/// Lanes that iterate together, until the last of them is done.
const TILE: usize = 32;
/// Between these shapes the plain formula for the density keeps eleven digits.
const MIN_SHAPE: f64 = 0.01;
const MAX_SHAPE: f64 = 1e4;
/// A lane that needs more Newton steps, or more rounds of eight terms, is left to the scalar solver.
const MAX_STEPS: usize = 8;
const MAX_ROUNDS: u32 = 64;
/// The fraction stops when a round changes it this little. The next would change it far less.
const FRACTION_TOLERANCE: f64 = 1e-11;
/// A step this small, in units of the curvature, leaves an error of its fourth power.
const STEP_TOLERANCE: f64 = 1e-3;
/// Above this size, in the same units, the higher terms of a step do harm.
const MAX_SERIES_STEP: f64 = 0.7;
/// Each tail has its own fraction. The switch lies this far past the mean of a skewed density, as
/// the far tail's fraction is slow near the pole.
const SWITCH: f64 = 4.0;
/// A tail that is 1 minus the other keeps eleven digits down to this.
const MIN_COMPLEMENT: f64 = 1e-4;

type Tile = [f64; TILE];

/// The values, followed by `filler` up to the length of a tile.
pub fn padded<const N: usize>(values: &[f64], filler: f64) -> [f64; N] {
    let mut tile = [filler; N];
    tile[..values.len()].copy_from_slice(values);
    tile
}

/// The probabilities to invert, in each of the forms that the solver needs.
pub struct Targets {
    scores: [f64; BLOCK],
    log_lower: [f64; BLOCK],
    log_upper: [f64; BLOCK],
}

impl Targets {
    pub fn new(levels: Levels) -> Self {
        Self {
            scores: levels.column(Levels::scores),
            log_lower: levels.column(Levels::log_lower),
            log_upper: levels.column(Levels::log_upper),
        }
    }

    /// The same for 1 − p.
    pub fn complement(self) -> Self {
        let Self { scores, log_lower, log_upper } = self;
        Self { scores: scores.map(|z| -z), log_lower: log_upper, log_upper: log_lower }
    }
}

/// The shapes, with 1 in place of those out of range, and their log-gammas, with NaN there.
fn checked(shapes: &[f64]) -> [[f64; BLOCK]; 2] {
    let mut usable = [1.0; BLOCK];
    let mut lgamma = [0.0; BLOCK];
    lanewise!(shapes, &mut usable, [], |a, _| if (MIN_SHAPE..=MAX_SHAPE).contains(&a) {
        a
    } else {
        1.0
    });
    kernels::lgamma(&usable[..shapes.len()], &mut lgamma);
    columnwise!(&mut lgamma[..shapes.len()], [shapes, usable], |lgamma| {
        if shapes == usable { lgamma } else { f64::NAN }
    });
    [usable, lgamma]
}

/// ln x for gamma(shape, 1), or NaN.
pub fn gamma_log_quantiles(targets: &Targets, shape: &[f64], out: &mut [f64]) {
    let [a, constant] = checked(&shape[..out.len()]);
    let Targets { scores, log_lower, .. } = targets;
    columnwise!(out, [a, constant, scores, log_lower], |_| {
        let log_a = lanes::log(a);
        let spread = 1.0 / (3.0 * a.sqrt());
        let root = (1.0 + spread * (scores - spread)).max(f64::MIN_POSITIVE);
        // Wilson and Hilferty's cube, unless the power law at zero shows that to be too low.
        (log_a + 3.0 * lanes::log(root)).max((log_lower + constant + log_a) / a)
    });
    solve_tiles::<true>(targets, [&a, &a, &constant], out);
}

/// logit x for beta(a, b), or NaN.
pub fn beta_logit_quantiles(targets: &Targets, a: &[f64], b: &[f64], out: &mut [f64]) {
    let [a, lgamma_a] = checked(&a[..out.len()]);
    let [b, lgamma_b] = checked(&b[..out.len()]);
    let mut constant = [0.0; BLOCK];
    columnwise!(out, [a, b], |_| a + b);
    kernels::lgamma(out, &mut constant);
    columnwise!(&mut constant[..out.len()], [lgamma_a, lgamma_b], |both| lgamma_a + lgamma_b
        - both);
    let Targets { scores, log_lower, log_upper } = targets;
    columnwise!(out, [a, b, constant, scores, log_lower, log_upper], |_| {
        // Abramowitz and Stegun's 26.5.22, kept within the power laws at the two ends.
        let [left, right] = [1.0 / (2.0 * a - 1.0).max(a), 1.0 / (2.0 * b - 1.0).max(b)];
        let spread = 0.5 * (left + right);
        let lambda = (scores * scores - 3.0) * (1.0 / 6.0);
        let shift = scores * (spread + lambda * spread * spread).max(0.0).sqrt()
            + (right - left) * (lambda + 5.0 / 6.0 - 2.0 / 3.0 * spread.min(1.0));
        let [log_a, log_b] = [lanes::log(a), lanes::log(b)];
        let low = (log_lower + constant + log_a) / a;
        let high = -(log_upper + constant + log_b) / b;
        (log_a - log_b + 2.0 * shift).max(low).min(high)
    });
    solve_tiles::<false>(targets, [&a, &b, &constant], out);
}

/// Refines the guesses in `out`. The columns are the two shapes and the log normaliser.
fn solve_tiles<const IS_GAMMA: bool>(
    targets: &Targets,
    columns: [&[f64; BLOCK]; 3],
    out: &mut [f64],
) {
    for (index, out) in out.chunks_mut(TILE).enumerate() {
        let [a, b, constant] = columns.map(|column| &column.as_chunks().0[index]);
        let levels = [&targets.scores, &targets.log_lower, &targets.log_upper];
        let levels = levels.map(|column| &column.as_chunks().0[index]);
        let roots = solve::<IS_GAMMA>(levels, a, b, constant, padded(out, f64::NAN));
        out.copy_from_slice(&roots[..out.len()]);
    }
}

/// The terms of b₀ + e₁/(b₁ + e₂/(b₂ + …)), which is the density over a tail. For m = 0, 1, …
/// an odd e is (`shift` + m)·(`odd` + m·`slope`), and the even e after it is (m + 1)·(`even` +
/// (m + 1)·`slope`). Each b is `growth` more than the one two before it.
#[derive(Default)]
struct Fraction {
    shift: Tile,
    odd: Tile,
    even: Tile,
    slope: Tile,
    b0: Tile,
    b1: Tile,
    growth: Tile,
}

vectorized! {
    fn solve<const IS_GAMMA: bool>(levels: [&Tile; 3], a: &Tile, b: &Tile, constant: &Tile, mut y: Tile) -> Tile {
        let [scores, log_lower, log_upper] = levels;
        let mut roots = [f64::NAN; TILE];
        let mut fraction = Fraction::default();
        // The log density, its first two derivatives, and whether the fraction is the lower tail's.
        let [mut log_density, mut slope, mut curvature, mut side] = [[0.0; TILE]; 4];
        for _ in 0..MAX_STEPS {
            for i in 0..TILE {
                let Fraction { shift, odd, even, b0, b1, growth, .. } = &mut fraction;
                let a = a[i];
                let b = b[i];
                let is_lower;
                if IS_GAMMA {
                    let x = lanes::exp(y[i]);
                    log_density[i] = a.mul_add(y[i], -x) - constant[i];
                    slope[i] = a - x;
                    curvature[i] = x;
                    is_lower = x < a + SWITCH;
                    shift[i] = if is_lower { a } else { 1.0 - a };
                    odd[i] = if is_lower { -x } else { 1.0 };
                    even[i] = if is_lower { x } else { 1.0 };
                    b0[i] = if is_lower { a } else { x };
                    b1[i] = if is_lower { a + 1.0 } else { 1.0 };
                    growth[i] = if is_lower { 2.0 } else { 0.0 };
                } else {
                    let small = lanes::exp(-y[i].abs());
                    let large = 1.0 / (1.0 + small);
                    let x = if y[i] < 0.0 { small * large } else { large };
                    let rest = if y[i] < 0.0 { large } else { small * large };
                    let linear = y[i] * if y[i] < 0.0 { a } else { -b };
                    log_density[i] = linear - (a + b) * lanes::log1p(small) - constant[i];
                    slope[i] = a * rest - b * x;
                    curvature[i] = (a + b) * x * rest;
                    is_lower = slope[i] > SWITCH * (x - rest);
                    let near = if is_lower { x } else { rest };
                    shift[i] = if is_lower { a } else { b };
                    odd[i] = -(a + b) * near;
                    even[i] = near * if is_lower { b } else { a };
                    b0[i] = shift[i];
                    b1[i] = shift[i] + 1.0;
                    growth[i] = 2.0;
                    fraction.slope[i] = -near;
                }
                side[i] = if is_lower { 1.0 } else { -1.0 };
            }
            let ratios = reciprocal(&fraction);
            let mut is_open = false;
            for i in 0..TILE {
                let sign = if scores[i] < 0.0 { 1.0 } else { -1.0 };
                let target = if scores[i] < 0.0 { log_lower[i] } else { log_upper[i] };
                let is_direct = side[i] == sign;
                let density = lanes::exp(log_density[i]);
                let tail = if is_direct { ratios[i] } else { density.mul_add(-ratios[i], 1.0) };
                let log_tail = lanes::log(tail) + if is_direct { log_density[i] } else { 0.0 };
                let hazard = sign * if is_direct { 1.0 } else { density } / tail;
                let newton = (target - log_tail) / hazard;
                let bend = slope[i] - hazard;
                let size = newton.abs() * (bend.abs() + hazard.abs() + curvature[i].sqrt());
                let third = (bend * (2.0 * bend + hazard) + curvature[i]) * (1.0 / 6.0);
                let series = newton * third.mul_add(newton, -0.5 * bend).mul_add(newton, 1.0);
                let limit = 1.0 + 0.5 * y[i].abs();
                let cautious = if newton.abs() > limit { limit.copysign(newton) } else { newton };
                let next = y[i] + if size < MAX_SERIES_STEP { series } else { cautious };
                let is_done = size < STEP_TOLERANCE;
                let is_accurate = tail > if is_direct { 0.0 } else { MIN_COMPLEMENT };
                roots[i] = if is_done & is_accurate { next } else { roots[i] };
                y[i] = if is_done { f64::NAN } else { next };
                is_open |= !y[i].is_nan();
            }
            if !is_open {
                break;
            }
        }
        roots
    }

    /// One over the fraction, by Wallis's recurrence, which needs no division but to rescale.
    fn reciprocal(fraction: &Fraction) -> Tile {
        let Fraction { shift, odd, even, slope, b0, b1, growth } = fraction;
        let mut values = [f64::NAN; TILE];
        let mut numerators = [[1.0; TILE], *b0];
        let mut denominators = [[0.0; TILE], [1.0; TILE]];
        for round in 0..MAX_ROUNDS {
            let mut is_open = false;
            for i in 0..TILE {
                let mut top = [numerators[0][i], numerators[1][i]];
                let mut bottom = [denominators[0][i], denominators[1][i]];
                for term in 0..4 {
                    let m = f64::from(4 * round + term);
                    let e = (shift[i] + m) * slope[i].mul_add(m, odd[i]);
                    let b = growth[i].mul_add(m, b1[i]);
                    top[0] = b.mul_add(top[1], e * top[0]);
                    bottom[0] = b.mul_add(bottom[1], e * bottom[0]);
                    let e = (m + 1.0) * slope[i].mul_add(m + 1.0, even[i]);
                    let b = growth[i].mul_add(m + 1.0, b0[i]);
                    top[1] = b.mul_add(top[0], e * top[1]);
                    bottom[1] = b.mul_add(bottom[0], e * bottom[1]);
                }
                let scale = 1.0 / top[1];
                let value = bottom[1] * scale;
                let is_moving = (value - denominators[1][i]).abs() > FRACTION_TOLERANCE * value.abs();
                let is_waiting = values[i].is_nan();
                values[i] = if is_waiting & !is_moving { value } else { values[i] };
                is_open |= is_waiting & is_moving;
                numerators[0][i] = top[0] * scale;
                numerators[1][i] = 1.0;
                denominators[0][i] = bottom[0] * scale;
                denominators[1][i] = value;
            }
            if !is_open {
                break;
            }
        }
        values
    }
}
