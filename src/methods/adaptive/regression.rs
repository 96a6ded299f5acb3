//! Weighted least squares that picks its own few terms, by forward selection.
//!
//! No crate selects terms, and their sums would depend on the processor.

use super::fit::product;
use crate::methods::search::add_scaled;
use crate::stats::moments::dot;

/// A candidate with less than this share of its square left outside the chosen terms is one of
/// their combinations, up to rounding.
const COLLINEAR: f64 = 1e-10;

/// Columns that a regression may use, each with its squares.
#[derive(Default)]
pub struct Candidates {
    pub columns: Vec<Vec<f64>>,
    squares: Vec<Vec<f64>>,
}

impl Candidates {
    pub fn push(&mut self, column: Vec<f64>) {
        self.squares.push(product(&column, &column));
        self.columns.push(column);
    }
}

/// A constant, plus multiples of some columns.
#[derive(Clone, Debug, Default)]
pub struct Regression {
    pub constant: f64,
    pub terms: Vec<(usize, f64)>,
}

impl Regression {
    /// Regresses `response` on the candidates that stand out from the noise of `count` points. The
    /// `weights` add up to 1.
    pub fn select(candidates: &Candidates, response: &[f64], weights: &[f64], count: f64) -> Self {
        let Candidates { columns, squares } = candidates;
        // Hardly one of so many chi-squared statistics exceeds this by chance.
        let threshold = 2.0 * libm::log(columns.len().max(1) as f64) + 4.0;
        let mut unexplained: Vec<f64> = squares.iter().map(|each| dot(each, weights)).collect();
        let least: Vec<f64> = unexplained.iter().map(|square| COLLINEAR * square).collect();
        let mut residuals = response.to_vec();
        let mut fitted = Self::default();
        // The chosen terms made orthonormal, each with its values at the points.
        let mut basis: Vec<(Self, Vec<f64>)> = Vec::new();
        let mut next = (Self { constant: 1.0, terms: Vec::new() }, vec![1.0; weights.len()]);
        loop {
            let weighted = product(&next.1, weights);
            let amount = dot(&weighted, &residuals);
            add_scaled(&mut residuals, -amount, &next.1);
            fitted.add_scaled(amount, &next.0);
            for (left, column) in unexplained.iter_mut().zip(columns) {
                *left -= dot(column, &weighted).powi(2);
            }
            basis.push(next);

            let pulls = product(&residuals, weights);
            let open = (0..columns.len()).filter(|&index| unexplained[index] > least[index]);
            let gain = |index: usize| dot(&columns[index], &pulls).powi(2) / unexplained[index];
            let best = open.map(|index| (index, gain(index))).max_by(|a, b| a.1.total_cmp(&b.1));
            let freedom = count - basis.len() as f64;
            let variance = dot(&pulls, &residuals);
            let stands_out = |(_, gain): &(usize, f64)| gain * freedom > threshold * variance;
            let Some((index, _)) = best.filter(stands_out) else { return fitted };

            next = (Self { constant: 0.0, terms: vec![(index, 1.0)] }, columns[index].clone());
            for (term, values) in &basis {
                let overlap = dot(&product(values, weights), &next.1);
                next.0.add_scaled(-overlap, term);
                add_scaled(&mut next.1, -overlap, values);
            }
            let shrink = dot(&product(&next.1, weights), &next.1).sqrt().recip();
            next.0.scale(shrink);
            next.1.iter_mut().for_each(|value| *value *= shrink);
        }
    }

    fn scale(&mut self, factor: f64) {
        self.constant *= factor;
        self.terms.iter_mut().for_each(|(_, coefficient)| *coefficient *= factor);
    }

    fn add_scaled(&mut self, factor: f64, other: &Self) {
        self.constant += factor * other.constant;
        for &(index, coefficient) in &other.terms {
            match self.terms.iter_mut().find(|(own, _)| *own == index) {
                Some((_, own)) => *own += factor * coefficient,
                None => self.terms.push((index, factor * coefficient)),
            }
        }
    }

    /// Its value at each of the `count` points of `columns`.
    pub fn values(&self, columns: &[Vec<f64>], count: usize) -> Vec<f64> {
        let mut values = vec![self.constant; count];
        for &(index, coefficient) in &self.terms {
            add_scaled(&mut values, coefficient, &columns[index]);
        }
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_the_true_terms_and_no_others() {
        let wave = |rate: f64| Vec::from_iter((0..400).map(|i| libm::sin(rate * f64::from(i))));
        let mut candidates = Candidates::default();
        [0.3, 0.7, 1.1, 1.9].into_iter().for_each(|rate| candidates.push(wave(rate)));
        let mut response = vec![5.0; 400];
        for (amount, rate) in [(2.0, 0.7), (-1.0, 1.9), (0.01, 2.7)] {
            add_scaled(&mut response, amount, &wave(rate));
        }
        let found = Regression::select(&candidates, &response, &[1.0 / 400.0; 400], 400.0);
        let [(1, first), (3, second)] = found.terms[..] else { panic!("{found:?}") };
        for (value, truth) in [(found.constant, 5.0), (first, 2.0), (second, -1.0)] {
            assert!((value - truth).abs() < 1e-3, "{found:?}");
        }
    }
}
