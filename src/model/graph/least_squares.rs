//! A sum of squared residuals of a linear model, without a loop over its rows.
//!
//! If row i's residual is Σⱼ Xᵢⱼ·cⱼ, with data X and coefficients c, then the sum of squares is
//! ‖R·c‖², where R is the triangular factor of X = QR. R is computed once. Unlike the Gram matrix
//! XᵀX, it does not square the condition number, so a large mean costs no digits.

use super::functions::Unary;
use super::operators::{Binary, Ternary};
use super::{Graph, Id, Node};
use crate::math::reduce::dot;

/// The most columns. R has half their square as entries, each of which becomes a node.
const MAX_COLUMNS: usize = 64;
/// The fewest rows for each column. With fewer, the loop is about as quick.
const MIN_ROWS_PER_COLUMN: usize = 4;
/// The most rows × columns², which keeps the factorisation to about a tenth of a second.
const MAX_WORK: usize = 200_000_000;
/// The most nodes that are visited in reading a residual.
const MAX_VISITS: usize = 8 * MAX_COLUMNS;

/// A column of data, and its coefficient.
type Term = (Id, Id);

impl Graph {
    /// The sum of `residual`² over `rows` rows, if the residual is linear in columns of data.
    pub(super) fn sum_of_squares(&mut self, rows: usize, residual: Id) -> Option<Id> {
        let terms = self.linear_terms(residual)?;
        let width = terms.len();
        if width > MAX_COLUMNS.min(rows / MIN_ROWS_PER_COLUMN) || rows * width * width > MAX_WORK {
            return None;
        }
        let columns = terms.iter().map(|term| self.values_by_row(term.0, rows).to_vec()).collect();
        let factor = triangular_factor(columns)?;
        let mut total = self.constant(0.0);
        for row in factor {
            let mut sum = self.constant(0.0);
            for (&entry, term) in row.iter().rev().zip(terms.iter().rev()) {
                let entry = self.constant(entry);
                sum = self.ternary(Ternary::MultiplyAdd, term.1, entry, sum);
            }
            total = self.ternary(Ternary::MultiplyAdd, sum, sum, total);
        }
        Some(total)
    }

    /// `residual` as a sum of distinct columns times coefficients, if it is one.
    fn linear_terms(&mut self, residual: Id) -> Option<Vec<Term>> {
        let one = self.constant(1.0);
        let mut terms: Vec<Term> = Vec::new();
        // Each part counts times a column and a coefficient.
        let mut pending = vec![(residual, (one, one))];
        for _ in 0..MAX_VISITS {
            let Some((part, term)) = pending.pop() else { return Some(terms) };
            if let Some((column, coefficient)) = self.scale_term(term, Binary::Multiply, part) {
                match terms.iter_mut().find(|known| known.0 == column) {
                    Some(known) => known.1 = self.binary(Binary::Add, known.1, coefficient),
                    None => terms.push((column, coefficient)),
                }
                continue;
            }
            let negated = (term.0, self.unary(Unary::Negate, term.1));
            match self.node(part) {
                Node::Unary(Unary::Negate, a) => pending.push((a, negated)),
                Node::Binary(Binary::Add, a, b) => pending.extend([(a, term), (b, term)]),
                Node::Binary(Binary::Subtract, a, b) => pending.extend([(a, term), (b, negated)]),
                Node::Binary(operator @ (Binary::Multiply | Binary::Divide), a, b) => {
                    pending.push(match self.scale_term(term, operator, b) {
                        Some(scaled) => (a, scaled),
                        None if operator == Binary::Divide => return None,
                        None => (b, self.scale_term(term, operator, a)?),
                    });
                }
                _ => return None,
            }
        }
        None
    }

    /// `term` multiplied or divided by `factor`, if that is a coefficient or a column.
    fn scale_term(&mut self, term: Term, operator: Binary, factor: Id) -> Option<Term> {
        if self.dependence(factor).rows == 0 {
            return Some((term.0, self.binary(operator, term.1, factor)));
        }
        self.is_data(factor).then(|| (self.binary(operator, term.0, factor), term.1))
    }
}

/// The rows of R, each from its diagonal on, by modified Gram-Schmidt. Its R is as accurate as
/// Householder's (Björck and Paige, 1992), and its sums have one order on every CPU. There is none
/// if the data is not finite.
fn triangular_factor(mut columns: Vec<Vec<f64>>) -> Option<Vec<Vec<f64>>> {
    let mut factor = Vec::new();
    let mut rest = &mut columns[..];
    while let Some(column) = rest.split_off_first_mut() {
        let norm = dot(column, column).sqrt();
        if !norm.is_finite() {
            return None;
        }
        if norm == 0.0 {
            continue;
        }
        column.iter_mut().for_each(|value| *value /= norm);
        let mut row = vec![norm];
        for later in rest.iter_mut() {
            let projection = dot(column, later);
            later.iter_mut().zip(&*column).for_each(|(value, unit)| *value -= projection * unit);
            row.push(projection);
        }
        factor.push(row);
    }
    Some(factor)
}
