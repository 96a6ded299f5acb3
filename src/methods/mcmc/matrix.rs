//! A matrix with a row for each coordinate and a column for each chain, and its vector kernels.
//!
//! The products are written here because a BLAS sums in an order that depends on the CPU.

use std::ops::Range;

use crate::stats::moments::dot;

/// Rows are padded to a multiple of this many columns, which is two AVX-512 vectors.
const PACK: usize = 16;
/// A product makes this many rows at once, so that each load serves several multiplications. The
/// sums of one more row would not fit in AVX2's registers.
const ROWS_AT_ONCE: usize = 3;

type Pack = [f64; PACK];

/// Which entries of a square matrix may differ from zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pattern {
    Full,
    Lower,
    Upper,
}

#[derive(Debug, Default)]
pub struct Matrix {
    packs: Vec<Pack>,
    rows: usize,
    columns: usize,
}

impl Clone for Matrix {
    fn clone(&self) -> Self {
        Self { packs: self.packs.clone(), ..*self }
    }

    fn clone_from(&mut self, source: &Self) {
        self.packs.clone_from(&source.packs);
        self.rows = source.rows;
        self.columns = source.columns;
    }
}

impl Matrix {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { packs: vec![[0.0; PACK]; rows * columns.div_ceil(PACK)], rows, columns }
    }

    pub fn from_fn(
        rows: usize,
        columns: usize,
        mut entry: impl FnMut(usize, usize) -> f64,
    ) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        for row in 0..rows {
            for (column, value) in matrix.row_mut(row).iter_mut().enumerate() {
                *value = entry(row, column);
            }
        }
        matrix
    }

    /// The matrix whose columns are `points`, each of `rows` numbers.
    pub fn of_columns<P: AsRef<[f64]>>(rows: usize, points: &[P]) -> Self {
        Self::from_fn(rows, points.len(), |row, column| points[column].as_ref()[row])
    }

    /// Gives it a new size, and keeps its memory. The entries are then arbitrary.
    pub fn reshape(&mut self, rows: usize, columns: usize) {
        self.packs.resize(rows * columns.div_ceil(PACK), [0.0; PACK]);
        self.rows = rows;
        self.columns = columns;
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The packs in a row.
    fn width(&self) -> usize {
        self.columns.div_ceil(PACK)
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.packs[row * self.width()..].as_flattened()[..self.columns]
    }

    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        let start = row * self.width();
        &mut self.packs[start..].as_flattened_mut()[..self.columns]
    }

    /// Every entry and the padding, which may hold any finite number.
    pub fn entries_mut(&mut self) -> &mut [f64] {
        self.packs.as_flattened_mut()
    }

    pub fn column(&self, column: usize) -> Vec<f64> {
        (0..self.rows).map(|row| self.row(row)[column]).collect()
    }

    /// The entries row by row, with no padding.
    pub fn to_vec(&self) -> Vec<f64> {
        (0..self.rows).flat_map(|row| self.row(row)).copied().collect()
    }

    pub fn copy_column(&mut self, column: usize, source: &Self, source_column: usize) {
        let [width, source_width] = [self.width(), source.width()];
        for row in 0..self.rows.min(source.rows) {
            self.packs[row * width + column / PACK][column % PACK] =
                source.packs[row * source_width + source_column / PACK][source_column % PACK];
        }
    }

    pub fn fill_column(&mut self, column: usize, value: f64) {
        (0..self.rows).for_each(|row| self.row_mut(row)[column] = value);
    }

    pub fn select(&self, columns: &[usize]) -> Self {
        Self::from_fn(self.rows, columns.len(), |row, column| self.row(row)[columns[column]])
    }

    pub fn slice(&self, rows: Range<usize>) -> Self {
        let packs = self.packs[rows.start * self.width()..rows.end * self.width()].to_vec();
        Self { packs, rows: rows.len(), columns: self.columns }
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |row, column| self.row(column)[row])
    }

    /// Adds `factor` times `other` to the rows from `first` on.
    pub fn add_scaled_at(&mut self, first: usize, factor: f64, other: &Self) {
        let start = first * self.width();
        add_scaled(&mut self.packs[start..], factor, &other.packs);
    }

    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        self.add_scaled_at(0, factor, other);
    }

    /// Multiplies each row by its factor.
    pub fn scale_rows(&mut self, factors: &[f64]) {
        let width = self.width().max(1);
        scale_rows(&mut self.packs, width, factors);
    }

    /// Multiplies each column by its factor.
    pub fn scale_columns(&mut self, factors: &[f64]) {
        for row in 0..self.rows {
            self.row_mut(row).iter_mut().zip(factors).for_each(|(x, factor)| *x *= factor);
        }
    }

    /// Adds `sign` times its own amount to each row.
    pub fn shift_rows(&mut self, sign: f64, amounts: &[f64]) {
        for (row, amount) in amounts.iter().enumerate() {
            self.row_mut(row).iter_mut().for_each(|x| *x += sign * amount);
        }
    }

    /// Sets `out` to the inner product of each column with the same column of `other`.
    pub fn column_dots_into(&self, other: &Self, out: &mut Vec<f64>) {
        out.resize(self.width() * PACK, 0.0);
        column_dots(&self.packs, &other.packs, out.as_chunks_mut().0);
        out.truncate(self.columns);
    }

    pub fn column_dots(&self, other: &Self) -> Vec<f64> {
        let mut dots = Vec::new();
        self.column_dots_into(other, &mut dots);
        dots
    }

    /// Sets `out` to this matrix, which has the given `pattern`, times `other`.
    pub fn times_into(&self, pattern: Pattern, other: &Self, out: &mut Self) {
        debug_assert_eq!(self.columns, other.rows);
        out.reshape(self.rows, other.columns);
        product(self, pattern, other, out);
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut out = Self::default();
        self.times_into(Pattern::Full, other, &mut out);
        out
    }

    /// This matrix times its transpose.
    pub fn gram(&self) -> Self {
        let mut gram = Self::zeros(self.rows, self.rows);
        for row in 0..self.rows {
            for column in 0..=row {
                let entry = dot(self.row(row), self.row(column));
                gram.row_mut(row)[column] = entry;
                gram.row_mut(column)[row] = entry;
            }
        }
        gram
    }
}

/// Rows `first..first + N` of a product.
#[inline(always)]
fn product_rows<const N: usize>(
    left: &Matrix,
    pattern: Pattern,
    right: &Matrix,
    first: usize,
    out: &mut Matrix,
) {
    let inner = match pattern {
        Pattern::Full => 0..left.columns,
        Pattern::Lower => 0..first + N,
        Pattern::Upper => first..left.columns,
    };
    let width = right.width();
    let mut factors: [&[f64]; N] = [&[]; N];
    for (row, factor) in factors.iter_mut().enumerate() {
        *factor = &left.row(first + row)[inner.clone()];
    }
    for pack in 0..width {
        let mut sums = [[0.0; PACK]; N];
        for (offset, index) in inner.clone().enumerate() {
            let values = &right.packs[index * width + pack];
            for row in 0..N {
                let factor = factors[row][offset];
                for lane in 0..PACK {
                    sums[row][lane] = factor.mul_add(values[lane], sums[row][lane]);
                }
            }
        }
        for (row, sum) in sums.iter().enumerate() {
            out.packs[(first + row) * width + pack] = *sum;
        }
    }
}

vectorized! {
    fn product(left: &Matrix, pattern: Pattern, right: &Matrix, out: &mut Matrix) {
        let whole = left.rows - left.rows % ROWS_AT_ONCE;
        for first in (0..whole).step_by(ROWS_AT_ONCE) {
            product_rows::<ROWS_AT_ONCE>(left, pattern, right, first, out);
        }
        for row in whole..left.rows {
            product_rows::<1>(left, pattern, right, row, out);
        }
    }

    fn add_scaled(out: &mut [Pack], factor: f64, other: &[Pack]) {
        for (out, other) in out.as_flattened_mut().iter_mut().zip(other.as_flattened()) {
            *out += factor * other;
        }
    }

    fn scale_rows(packs: &mut [Pack], width: usize, factors: &[f64]) {
        for (row, factor) in packs.chunks_exact_mut(width).zip(factors) {
            for pack in row {
                for x in pack {
                    *x *= factor;
                }
            }
        }
    }

    fn column_dots(a: &[Pack], b: &[Pack], out: &mut [Pack]) {
        let width = out.len();
        for (pack, out) in out.iter_mut().enumerate() {
            let mut sums = [0.0; PACK];
            let mut at = pack;
            while at < a.len().min(b.len()) {
                for lane in 0..PACK {
                    sums[lane] += a[at][lane] * b[at][lane];
                }
                at += width;
            }
            *out = sums;
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::*;

    fn plain(matrix: &Matrix) -> DMatrix<f64> {
        DMatrix::from_row_slice(matrix.rows, matrix.columns, &matrix.to_vec())
    }

    /// Small whole numbers make every sum exact, whatever its order.
    #[test]
    fn products_agree_with_nalgebra() {
        let entry = |row: usize, column: usize| ((row * 7 + column * 3) % 11) as f64 - 5.0;
        let right = Matrix::from_fn(7, 19, entry);
        let lower =
            Matrix::from_fn(7, 7, |row, column| entry(row, column) * f64::from(column <= row));
        let full = Matrix::from_fn(5, 7, entry);
        let upper = lower.transposed();
        for (left, pattern) in
            [(lower, Pattern::Lower), (upper, Pattern::Upper), (full, Pattern::Full)]
        {
            let mut out = Matrix::default();
            left.times_into(pattern, &right, &mut out);
            assert_eq!(plain(&out), plain(&left) * plain(&right));
        }
        assert_eq!(plain(&right.gram()), plain(&right) * plain(&right).transpose());
        let squares = plain(&right).transpose() * plain(&right);
        assert_eq!(right.column_dots(&right), squares.diagonal().as_slice());
    }
}
