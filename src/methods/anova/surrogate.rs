//! A sparse polynomial chaos expansion, as a control variate for a costly formula.
//!
//! The expansion is a sum of products of Legendre polynomials of the uniforms. They are orthonormal,
//! so each of its Sobol' variances is a sum of squared coefficients (Sudret, 2008). The run takes
//! the expansion's pick-freeze sums off the formula's, and adds their exact means. That is unbiased
//! however poor the fit is, and leaves only the noise of what the expansion misses.
//!
//! Legendre polynomials are bounded, so the control has no tail that the error bars could miss.
//! Terms are chosen by forward selection on a pilot, which is then set aside.

use super::inputs::{Columns, Swap};
use super::sums::ReplicateSums;
use crate::stats::moments::dot;

/// The points of the pilot that the expansion is fitted to.
pub const FIT_POINTS: usize = 1024;
/// The most terms. With eight points for each, the fit adds little noise of its own.
const MAX_TERMS: usize = FIT_POINTS / 8;
/// The most terms that are considered, the highest degree, and the most inputs in a term.
const MAX_CANDIDATES: usize = 1500;
const MAX_DEGREE: usize = 16;
const MAX_FACTORS: usize = 4;
/// The candidates that are tried after each ranking, which is the costly step.
const TRIED_PER_ROUND: usize = 16;
/// A residual below this share of the variance gains nothing that a report would show, and keeps
/// the error bars well above rounding.
const NEGLIGIBLE: f64 = 1e-20;
/// A candidate with less than this share of its square outside the chosen terms adds nothing new.
const MIN_NOVELTY: f64 = 0.1;

/// Each input of a product, with the degree of its polynomial. The inputs rise.
type Term = Vec<(usize, usize)>;

pub struct Surrogate {
    /// The constant comes first.
    terms: Vec<(Term, f64)>,
}

/// The orthonormal Legendre polynomials of a set of points: by input, then degree, then point.
struct Basis(Vec<Vec<Vec<f64>>>);

impl Basis {
    fn new(uniforms: &Columns) -> Self {
        let of_input = |column: &Vec<f64>| {
            let x = Vec::from_iter(column.iter().map(|u| 2.0 * u - 1.0));
            let mut rows = vec![vec![1.0; x.len()], x.clone()];
            for degree in 1..MAX_DEGREE {
                let n = degree as f64;
                let next = |k: usize| {
                    ((2.0 * n + 1.0) * x[k] * rows[degree][k] - n * rows[degree - 1][k]) / (n + 1.0)
                };
                rows.push((0..x.len()).map(next).collect());
            }
            for (degree, row) in rows.iter_mut().enumerate() {
                let norm = (2.0 * degree as f64 + 1.0).sqrt();
                row.iter_mut().for_each(|value| *value *= norm);
            }
            rows
        };
        Self(uniforms.iter().map(of_input).collect())
    }
}

/// The values of `term`, each of whose inputs comes from the basis that `source` names.
fn product<'a>(term: &Term, source: impl Fn(usize) -> &'a Basis, out: &mut [f64]) {
    out.fill(1.0);
    for &(input, degree) in term {
        out.iter_mut()
            .zip(&source(input).0[input][degree])
            .for_each(|(out, factor)| *out *= factor);
    }
}

fn add_multiple(sum: &mut [f64], factor: f64, of: &[f64]) {
    sum.iter_mut().zip(of).for_each(|(sum, value)| *sum += factor * value);
}

/// The simplest terms in `inputs` inputs: those with the least product of (1 + degree).
fn candidates(inputs: usize) -> Vec<Term> {
    fn extend(term: &mut Term, inputs: usize, size: usize, found: &mut Vec<Term>) {
        if size == 1 {
            return found.push(term.clone());
        }
        let first = term.last().map_or(0, |factor| factor.0 + 1);
        for degree in (1..=MAX_DEGREE).filter(|degree| size.is_multiple_of(degree + 1)) {
            for input in first..inputs {
                if term.len() < MAX_FACTORS && found.len() <= MAX_CANDIDATES {
                    term.push((input, degree));
                    extend(term, inputs, size / (degree + 1), found);
                    term.pop();
                }
            }
        }
    }
    let mut found = Vec::new();
    for size in 2..=(MAX_DEGREE + 1) * (MAX_DEGREE + 1) {
        let complete = found.len();
        extend(&mut Term::new(), inputs, size, &mut found);
        if found.len() > MAX_CANDIDATES {
            // A part of one size would favour the inputs that were declared first.
            found.truncate(complete);
            break;
        }
    }
    // Among many inputs, the curve of one alone matters more than its size suggests.
    let alone =
        (0..inputs).flat_map(|input| (1..=MAX_DEGREE / 2).map(move |degree| vec![(input, degree)]));
    found.extend(alone);
    found.sort_unstable();
    found.dedup();
    found
}

/// Least squares that grows by a column at a time, through Gram-Schmidt.
struct Regression {
    residual: Vec<f64>,
    /// The orthonormal columns, and each given column in terms of them.
    q: Vec<Vec<f64>>,
    r: Vec<Vec<f64>>,
    /// The values in terms of the orthonormal columns.
    projections: Vec<f64>,
}

impl Regression {
    /// Takes `column` in if it lowers the sum of squares by at least `least_gain`.
    fn offer(&mut self, column: &[f64], least_gain: f64) -> bool {
        let mut novel = column.to_vec();
        let mut parts = Vec::new();
        for q in &self.q {
            let part = dot(q, &novel);
            add_multiple(&mut novel, -part, q);
            parts.push(part);
        }
        let square = dot(&novel, &novel);
        let projection = dot(&novel, &self.residual) / square.sqrt();
        if square <= MIN_NOVELTY * dot(column, column) || projection * projection < least_gain {
            return false;
        }
        novel.iter_mut().for_each(|value| *value /= square.sqrt());
        add_multiple(&mut self.residual, -projection, &novel);
        parts.push(square.sqrt());
        self.q.push(novel);
        self.r.push(parts);
        self.projections.push(projection);
        true
    }

    fn squares(&self) -> f64 {
        dot(&self.residual, &self.residual)
    }

    fn coefficients(mut self) -> Vec<f64> {
        for (last, parts) in self.r.iter().enumerate().rev() {
            let coefficient = self.projections[last] / parts[last];
            add_multiple(&mut self.projections[..last], -coefficient, parts);
            self.projections[last] = coefficient;
        }
        self.projections
    }
}

impl Surrogate {
    /// The expansion of `values` at the points `uniforms`, unless no term stands out from noise.
    pub fn fit(uniforms: &Columns, values: &[f64]) -> Option<Self> {
        let basis = Basis::new(uniforms);
        let with_column = |term: Term| {
            let mut column = vec![0.0; values.len()];
            product(&term, |_| &basis, &mut column);
            (term, column)
        };
        let mut pool = Vec::from_iter(candidates(uniforms.len()).into_iter().map(with_column));
        // The largest of this many chance correlations seldom passes this (Donoho and Johnstone).
        let threshold = 2.0 * libm::log(pool.len() as f64) / values.len() as f64;
        let mut fit = Regression {
            residual: values.to_vec(),
            q: Vec::new(),
            r: Vec::new(),
            projections: Vec::new(),
        };
        fit.offer(&vec![1.0; values.len()], 0.0);
        let floor = NEGLIGIBLE * fit.squares();
        let mut chosen = vec![Term::new()];
        while fit.squares() > floor {
            let score = |(_, column): &(Term, Vec<f64>)| dot(column, &fit.residual).abs();
            let mut ranked = Vec::from_iter(pool.iter().map(score).enumerate());
            ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
            let before = chosen.len();
            for &(place, _) in ranked.iter().take(TRIED_PER_ROUND) {
                let (term, column) = &pool[place];
                let least_gain = (threshold * fit.squares()).max(floor);
                if chosen.len() < MAX_TERMS && fit.offer(column, least_gain) {
                    chosen.push(term.clone());
                }
            }
            if chosen.len() == before {
                break;
            }
            pool.retain(|(term, _)| !chosen[before..].contains(term));
        }
        (chosen.len() > 1)
            .then(|| Self { terms: chosen.into_iter().zip(fit.coefficients()).collect() })
    }

    /// The variance of the terms that `is_counted`.
    fn variance(&self, is_counted: impl Fn(&Term) -> bool) -> f64 {
        let counted = self.terms[1..].iter().filter(|(term, _)| is_counted(term));
        counted.map(|(_, coefficient)| coefficient * coefficient).sum()
    }

    /// Replaces the expansion's part of `sums`, which are of the points `uniforms`, by its mean.
    pub fn correct(&self, sums: &mut ReplicateSums, uniforms: &[Columns; 2], swaps: &[Swap]) {
        let length = uniforms[0][0].len();
        let bases = uniforms.each_ref().map(Basis::new);
        let mut values = vec![0.0; swaps.len() * length];
        let mut column = vec![0.0; length];
        for (swap, row) in swaps.iter().zip(values.chunks_mut(length)) {
            for (term, coefficient) in &self.terms {
                product(term, |input| &bases[usize::from(swap.takes(input))], &mut column);
                add_multiple(row, *coefficient, &column);
            }
        }
        let own = ReplicateSums::of(&values, length, swaps);
        let count = length as f64;
        let mean = self.terms[0].1;
        let exactly = |inputs: &[usize]| {
            count * self.variance(|term| term.iter().map(|factor| &factor.0).eq(inputs))
        };
        sums.powers[0] += 2.0 * count * mean - own.powers[0];
        sums.powers[1] += 2.0 * count * (mean * mean + self.variance(|_| true)) - own.powers[1];
        for (input, (effect, own)) in sums.effects.iter_mut().zip(&own.effects).enumerate() {
            let total = self.variance(|term| term.iter().any(|factor| factor.0 == input));
            effect.first += exactly(&[input]) - own.first;
            effect.total += count * total - own.total;
            effect.control -= own.control;
        }
        let pairs = swaps.iter().filter_map(|swap| match *swap {
            Swap::Two(i, j) => Some([i, j]),
            _ => None,
        });
        for ((sum, own), pair) in sums.pairs.iter_mut().zip(&own.pairs).zip(pairs) {
            *sum += exactly(&pair) - own;
        }
    }
}
