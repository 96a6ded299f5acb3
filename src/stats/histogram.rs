//! Equal bins over a range.

/// One value in this many at each end may be an outlier.
const OUTLIER_DIVISOR: usize = 100;
/// Doubles beyond this are all whole numbers, or nearly so, whatever they measure.
const LARGEST_WHOLE: f64 = 1e15;

/// Counts, or sums of weights, in equal bins from `low` to `high`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Histogram {
    pub low: f64,
    pub high: f64,
    pub counts: Vec<f64>,
    /// What fell outside the range.
    pub outside: f64,
}

impl Histogram {
    pub fn new(low: f64, high: f64, bins: usize) -> Self {
        Self { low, high, counts: vec![0.0; bins.max(1)], outside: 0.0 }
    }

    /// Empty bins that suit `values`: far outliers are left outside, so that they do not squeeze
    /// the rest into one bin, and a few whole numbers get a bin each.
    pub fn suiting(values: &[f64], bins: usize) -> Self {
        let mut sorted: Vec<f64> =
            values.iter().copied().filter(|value| value.is_finite()).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let (Some(&min), Some(&max)) = (sorted.first(), sorted.last()) else {
            return Self::new(0.0, 1.0, bins);
        };
        let trimmed = sorted.len() / OUTLIER_DIVISOR;
        let inner_low = sorted[trimmed];
        let inner_high = sorted[sorted.len() - 1 - trimmed];
        let margin =
            if inner_low < inner_high { (inner_high - inner_low) / 2.0 } else { f64::INFINITY };
        let low = min.max(inner_low - margin);
        let high = max.min(inner_high + margin);
        if high - low < bins as f64
            && high.abs() < LARGEST_WHOLE
            && sorted.iter().all(|value| value.fract() == 0.0)
        {
            let low = low.ceil();
            let high = high.floor();
            return Self::new(low - 0.5, high + 0.5, (high - low) as usize + 1);
        }
        let padding = if low < high { 0.0 } else { low.abs() / 2.0 };
        Self::new(low - padding, high + padding, bins)
    }

    /// The histogram of `values`, in bins that suit them.
    pub fn of(values: &[f64], bins: usize) -> Self {
        let mut histogram = Self::suiting(values, bins);
        values.iter().for_each(|&value| histogram.add(value, 1.0));
        histogram
    }

    pub fn add(&mut self, value: f64, weight: f64) {
        let bins = self.counts.len();
        if (self.low..=self.high).contains(&value) {
            let bin = ((value - self.low) / self.width()) as usize;
            self.counts[bin.min(bins - 1)] += weight;
        } else {
            self.outside += weight;
        }
    }

    /// The width of a bin.
    pub fn width(&self) -> f64 {
        (self.high - self.low) / self.counts.len() as f64
    }

    /// The height of each bin as a probability density.
    pub fn densities(&self) -> Vec<f64> {
        let area = (self.counts.iter().sum::<f64>() + self.outside) * self.width();
        self.counts.iter().map(|count| if area > 0.0 { count / area } else { 0.0 }).collect()
    }
}
