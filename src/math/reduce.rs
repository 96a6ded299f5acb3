//! Sums, maxima and checks of slices.
//!
//! Each keeps a fixed number of running totals, so every processor adds in the same order.

/// Four AVX-512 registers, which hide the latency of an addition.
pub const LANES: usize = 32;

/// Combines the lanes by halves.
#[inline(always)]
pub fn across<const N: usize>(lanes: [f64; N], combine: impl Fn(f64, f64) -> f64) -> f64 {
    // If the compiler sees where the lanes go, it narrows the loop that made them to suit.
    let mut lanes = std::hint::black_box(lanes);
    for width in [16, 8, 4, 2, 1] {
        for lane in 0..if width < N { width } else { 0 } {
            lanes[lane] = combine(lanes[lane], lanes[lane + width]);
        }
    }
    lanes[0]
}

/// Combines `identity` with the `term` of each pair of `a` and `b`.
#[inline(always)]
pub fn fold_pairs(
    [a, b]: [&[f64]; 2],
    identity: f64,
    combine: impl Fn(f64, f64) -> f64,
    term: impl Fn(f64, f64) -> f64,
) -> f64 {
    let (a_rows, a_rest) = a.as_chunks::<LANES>();
    let (b_rows, b_rest) = b.as_chunks::<LANES>();
    let mut total = identity;
    if !a_rows.is_empty() {
        let mut totals = [identity; LANES];
        for (a, b) in a_rows.iter().zip(b_rows) {
            for lane in 0..LANES {
                totals[lane] = combine(totals[lane], term(a[lane], b[lane]));
            }
        }
        total = across(totals, &combine);
    }
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        total = combine(total, term(a, b));
    }
    total
}

/// The sum of `term` over pairs of `a` and `b`.
#[inline(always)]
pub fn sum_pairs(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    fold_pairs([a, b], 0.0, |a, b| a + b, term)
}

/// `a`, unless `b` is less.
#[inline(always)]
pub fn lesser(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}

/// `a`, unless `b` is greater.
#[inline(always)]
pub fn greater(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

vectorized! {
    pub fn dot(a: &[f64], b: &[f64]) -> f64 {
        sum_pairs(a, b, |a, b| a * b)
    }

    pub fn sum(values: &[f64]) -> f64 {
        sum_pairs(values, values, |value, _| value)
    }

    /// The greatest of `values`, ignoring NaN.
    pub fn max_of(values: &[f64]) -> f64 {
        fold_pairs([values; 2], f64::NEG_INFINITY, greater, |value, _| value)
    }

    /// The sum of `values`, and that of their squares.
    pub fn sum_and_squares(values: &[f64]) -> [f64; 2] {
        const HALF: usize = LANES / 2;
        let (rows, rest) = values.as_chunks::<HALF>();
        let mut sums = [0.0; HALF];
        let mut squares = [0.0; HALF];
        for row in rows {
            for lane in 0..HALF {
                sums[lane] += row[lane];
                squares[lane] = row[lane].mul_add(row[lane], squares[lane]);
            }
        }
        let mut totals = [across(sums, |a, b| a + b), across(squares, |a, b| a + b)];
        for value in rest {
            totals[0] += value;
            totals[1] += value * value;
        }
        totals
    }

    /// Whether every value is a number from `least` to `most`. Counting is quicker than combining
    /// flags, which the compiler packs.
    pub fn are_within(values: &[f64], least: f64, most: f64) -> bool {
        let mut count = 0;
        for &value in values {
            count += usize::from((value >= least) & (value <= most));
        }
        std::hint::black_box(count) == values.len()
    }

    /// One comparison tests two values, so the halves are taken side by side.
    pub fn has_nan(values: &[f64]) -> bool {
        let (first, second) = values.split_at(values.len() / 2);
        let mut count = usize::from(second.last().is_some_and(|last| last.is_nan()));
        for (a, b) in first.iter().zip(second) {
            count += usize::from(a.is_nan() | b.is_nan());
        }
        std::hint::black_box(count) > 0
    }
}

pub fn are_finite(values: &[f64]) -> bool {
    are_within(values, f64::MIN, f64::MAX)
}

/// Whether none is NaN or +∞.
pub fn are_log_weights(values: &[f64]) -> bool {
    are_within(values, f64::NEG_INFINITY, f64::MAX)
}
