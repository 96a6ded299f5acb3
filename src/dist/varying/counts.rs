//! Poisson, binomial and negative binomial quantiles in vector code.
//!
//! The three are one class (Katz, 1965): with a mean μ and a variance μ·(1 − p), the mass at k + 1
//! is that at k times (μ − p·k)/((1 − p)·(k + 1)). The Poisson has p = 0, and the negative binomial
//! has p < 0. A small mean sums the masses. A large one takes the Cornish–Fisher expansion, which
//! settles the count unless it comes close to a step (Giles, ACM TOMS 42, 2016, for the Poisson).

use crate::dist::BLOCK;
use crate::dist::atoms::MAX_COUNT;
use crate::math::lanes;

/// Lanes that are summed together, until the last of them is done.
const TILE: usize = 32;
/// Up to this mean, summing is quicker than redoing the lanes that the expansion leaves open.
const MAX_SUMMED_MEAN: f64 = 32.0;
/// A skewed distribution, which the expansion serves badly, is summed up to this mean. The mass at
/// zero is still far from underflow.
const MAX_SKEWED_MEAN: f64 = 512.0;
/// It counts as skewed if the expansion's error has a scale above this.
const MAX_ERROR_SCALE: f64 = 0.25;
/// A sum gives up after this many rounds of four terms.
const MAX_ROUNDS: u32 = 512;
/// In a smaller upper tail than this, the rounding of the sum could change the count.
const MIN_SUMMED_TAIL: f64 = 1e-6;
/// The expansion's error bound is tested up to this score.
const MAX_SCORE: f64 = 4.0;

/// The quantiles at `u`, whose normal scores are `z`, for p ≤ ½. A lane is NaN if its mean or p
/// is, or if it needs the exact cdf.
pub fn quantiles(u: &[f64], z: &[f64], mean: &[f64], p: &[f64], out: &mut [f64]) {
    columnwise!(out, [z, mean, p], |_| expansion(z, mean, p));
    let mut targets = [0.0; BLOCK];
    let targets = &mut targets[..out.len()];
    columnwise!(targets, [u, mean, p], |_| {
        if is_summed(mean, p) & (u < 1.0 - MIN_SUMMED_TAIL) { u } else { 0.0 }
    });
    for (start, (u, out)) in (0..).step_by(TILE).zip(targets.chunks(TILE).zip(out.chunks_mut(TILE)))
    {
        if u.iter().fold(false, |any, &u| any | (u > 0.0)) {
            let tile = |column: &[f64]| super::fractions::padded(&column[..u.len()], 0.0);
            let counts = sum_masses(&tile(u), &tile(&mean[start..]), &tile(&p[start..]));
            columnwise!(out, [u, counts], |expanded| if u > 0.0 { counts } else { expanded });
        }
    }
}

/// The size of the first term that the expansion leaves out, but for its polynomial in z.
#[inline(always)]
fn error_scale(mean: f64, p: f64) -> f64 {
    let skew = (1.0 - 2.0 * p).max(1.0);
    skew * skew * skew / (mean * (1.0 - p))
}

#[inline(always)]
fn is_summed(mean: f64, p: f64) -> bool {
    let is_skewed = error_scale(mean, p) > MAX_ERROR_SCALE;
    (mean >= 0.0) & (p <= 0.5) & (mean <= if is_skewed { MAX_SKEWED_MEAN } else { MAX_SUMMED_MEAN })
}

/// The count by the expansion with Sheppard's correction, or NaN if its error could change that.
#[inline(always)]
fn expansion(z: f64, mean: f64, p: f64) -> f64 {
    let sd = (mean * (1.0 - p)).sqrt();
    let square = z * z;
    // The third and fourth cumulants, over the variance.
    let third = 1.0 - 2.0 * p;
    let fourth = 1.0 - 6.0 * p * (1.0 - p);
    let second_order = (fourth * (square - 3.0) - 1.0) * (1.0 / 24.0)
        - third * third * (2.0 * square - 5.0) * (1.0 / 36.0);
    let x = mean + (sd * z + third * (square - 1.0) * (1.0 / 6.0) + z * second_order / sd + 0.5);
    // Twice Giles's bound, and the rounding of a huge count.
    let polynomial = lanes::horner(square, &[1.0 / 20.0, 1.0 / 40.0, 1.0 / 80.0]);
    let margin = polynomial * error_scale(mean, p) + 4.0 * f64::EPSILON * mean;
    let count = (x - margin).floor();
    let is_valid = (mean > MAX_SUMMED_MEAN) & (mean <= MAX_COUNT) & (z.abs() <= MAX_SCORE);
    let is_settled = (x + margin < count + 1.0) & (MAX_SCORE * third <= sd);
    if is_valid & is_settled { count } else { f64::NAN }
}

vectorized! {
    fn sum_masses(u: &[f64; TILE], mean: &[f64; TILE], p: &[f64; TILE]) -> [f64; TILE] {
        let mut mass = [0.0; TILE];
        let mut rest = [0.0; TILE];
        let mut factor = [0.0; TILE];
        let mut fall = [0.0; TILE];
        let mut counts = [0.0; TILE];
        for i in 0..TILE {
            let (mean, p) = if u[i] > 0.0 { (mean[i], p[i]) } else { (0.0, 0.0) };
            mass[i] = lanes::exp(mean * if p == 0.0 { -1.0 } else { lanes::log1p(-p) / p });
            rest[i] = u[i] - mass[i];
            factor[i] = mean / (1.0 - p);
            fall[i] = p / (1.0 - p);
        }
        for round in 0..MAX_ROUNDS {
            if !rest.iter().fold(false, |any, &rest| any | (rest > 0.0)) {
                return counts;
            }
            let terms = [0, 1, 2, 3].map(|term| f64::from(4 * round + term));
            let inverses = terms.map(|k| 1.0 / (k + 1.0));
            for i in 0..TILE {
                // A finished lane stops, or its masses would become subnormal, which is slow.
                mass[i] = if rest[i] > 0.0 { mass[i] } else { 0.0 };
                for term in 0..4 {
                    counts[i] += if rest[i] > 0.0 { 1.0 } else { 0.0 };
                    mass[i] *= fall[i].mul_add(-terms[term], factor[i]) * inverses[term];
                    rest[i] -= mass[i];
                }
            }
        }
        std::array::from_fn(|i| if rest[i] > 0.0 { f64::NAN } else { counts[i] })
    }
}
