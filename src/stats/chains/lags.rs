//! The vector kernels behind autocovariances. Each takes many short series that lie end to end.

use crate::stats::wide::{exponent_of, power_of_two};

/// The lags of one pass over the series. Geyer's sum for independent draws needs about this many.
pub const LAGS_AT_ONCE: usize = 4;
/// The lanes of all those lags fill half of AVX2's registers, and leave a short series a short rest.
const LANES: usize = 8;

vectorized! {
    /// Subtracts each series' own mean, and gives the means as distances from the very first value.
    /// All is in a unit that brings the largest value near 1, so that no square overflows.
    pub fn centre(values: &mut [f64], lengths: &[usize]) -> Vec<f64> {
        let mut largest = 0;
        for value in values.iter() {
            largest = largest.max(value.abs().to_bits().cast_signed());
        }
        let scale = power_of_two(-exponent_of(f64::from_bits(largest.cast_unsigned())));
        let origin = values[0] * scale;
        let mut means = Vec::with_capacity(lengths.len());
        let mut rest = values;
        for &length in lengths {
            let series;
            (series, rest) = rest.split_at_mut(length);
            // Distances from its first value are exactly zero in a series that never moves.
            let first = series[0] * scale;
            let (rows, others) = series.as_chunks::<LANES>();
            let mut sums = [0.0; LANES];
            for row in rows {
                for lane in 0..LANES {
                    sums[lane] += row[lane] * scale - first;
                }
            }
            let mut total: f64 = sums.iter().sum();
            for value in others {
                total += value * scale - first;
            }
            let offset = total / length as f64;
            for value in series {
                *value = *value * scale - first - offset;
            }
            means.push(first - origin + offset);
        }
        means
    }

    /// For each lag from `first` on, the sum of the products of values that far apart in a series.
    pub fn lagged_products(values: &[f64], lengths: &[usize], first: usize) -> [f64; LAGS_AT_ONCE] {
        let mut sums = [[0.0; LANES]; LAGS_AT_ONCE];
        let mut totals = [0.0; LAGS_AT_ONCE];
        let mut rest = values;
        for &length in lengths {
            let mut earlier;
            (earlier, rest) = rest.split_at(length);
            let mut later = earlier.get(first..).unwrap_or_default();
            while let Some(row) = earlier.first_chunk::<LANES>()
                && let Some(ahead) = later.first_chunk::<{ LANES + LAGS_AT_ONCE - 1 }>()
            {
                for lag in 0..LAGS_AT_ONCE {
                    add_products(&mut sums[lag], row, &ahead[lag..]);
                }
                earlier = &earlier[LANES..];
                later = &later[LANES..];
            }
            for (lag, total) in totals.iter_mut().enumerate() {
                for (a, b) in earlier.iter().zip(later.get(lag..).unwrap_or_default()) {
                    *total += a * b;
                }
            }
        }
        for (total, sums) in totals.iter_mut().zip(&sums) {
            *total += sums.iter().sum::<f64>();
        }
        totals
    }
}

#[inline(always)]
fn add_products(sums: &mut [f64; LANES], a: &[f64; LANES], b: &[f64]) {
    for lane in 0..LANES {
        sums[lane] = a[lane].mul_add(b[lane], sums[lane]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Small whole numbers make every sum exact, whatever its order.
    #[test]
    fn no_product_is_missed_or_spans_two_series() {
        let lengths = [2, 37, 11, 8, 64];
        let series = lengths.map(|length| Vec::from_iter((0..length).map(|k| (k * k % 7) as f64)));
        let plain = |lag: usize| -> f64 {
            let pairs = series.iter().flat_map(|each| each.iter().zip(each.iter().skip(lag)));
            pairs.map(|(a, b)| a * b).sum()
        };
        for first in 0..70 {
            let expected = std::array::from_fn(|lag| plain(first + lag));
            assert_eq!(lagged_products(&series.concat(), &lengths, first), expected);
        }
    }
}
