//! Fits one Gaussian to weighted points, changing its parent only as far as the points show cause.
//!
//! Noise in p fitted numbers from n effective points multiplies the variance of the weights by
//! about e^(p/n), which is fatal in many dimensions. So means and log variances are shrunk as
//! James and Stein do, and so are the eigenvalues that lie within the band that noise alone would
//! give (Marchenko and Pastur).

use crate::math::linalg::SymmetricEigen;
use crate::methods::search::{Direction, Gaussian, add_scaled, unit};
use crate::stats::moments::{dot, sum};

/// The parent counts as this many points, so that a few cannot collapse a variance.
const PARENT_POINTS: f64 = 1.5;
/// Fewer numbers than this are not shrunk towards one another.
const FEWEST_TO_SHRINK: usize = 6;

/// Points with weights that add up to 1.
#[derive(Clone)]
pub struct Cloud {
    /// A column for each axis.
    pub columns: Vec<Vec<f64>>,
    pub weights: Vec<f64>,
}

pub struct Fit {
    pub gaussian: Gaussian,
    /// How many numbers were in effect fitted.
    pub parameters: f64,
}

vectorized! {
    pub fn product(a: &[f64], b: &[f64]) -> Vec<f64> {
        a.iter().zip(b).map(|(a, b)| a * b).collect()
    }

    pub fn centred(values: &[f64], centre: f64) -> Vec<f64> {
        values.iter().map(|value| value - centre).collect()
    }
}

/// The weights divided by their sum, unless that is zero.
pub fn normalized(weights: &[f64]) -> Option<Vec<f64>> {
    let total = sum(weights);
    total.is_normal().then(|| weights.iter().map(|weight| weight / total).collect())
}

/// Shrinks `values` towards their common mean, apart from those that clearly stand out. Each has
/// the standard error in `errors`. Returns the degrees of freedom that are left.
fn shrink(values: &mut [f64], errors: &[f64]) -> f64 {
    let size = values.len();
    if size < FEWEST_TO_SHRINK {
        return size as f64;
    }
    let median = *values.to_vec().select_nth_unstable_by(size / 2, f64::total_cmp).1;
    // Hardly one of `size` normal errors exceeds this.
    let threshold = (2.0 * libm::log(size as f64) + 2.0).sqrt();
    let bulk: Vec<usize> =
        (0..size).filter(|&i| (values[i] - median).abs() <= threshold * errors[i]).collect();
    let count = bulk.len() as f64;
    let centre = bulk.iter().map(|&i| values[i]).sum::<f64>() / count;
    let scatter: f64 = bulk.iter().map(|&i| ((values[i] - centre) / errors[i]).powi(2)).sum();
    let kept = (1.0 - (count - 1.0) / scatter).max(0.0);
    bulk.iter().for_each(|&i| values[i] = centre + kept * (values[i] - centre));
    size as f64 - (1.0 - kept) * (count - 1.0)
}

/// Shrinks the eigenvalues of a correlation matrix from `count` effective points. Returns the
/// degrees of freedom that are left.
fn shrink_spectrum(values: &mut [f64], count: f64) -> f64 {
    let size = values.len() as f64;
    let ratio = (size / count).sqrt();
    let band = (1.0 - ratio).max(0.0).powi(2)..(1.0 + ratio).powi(2);
    let bulk: Vec<f64> = values.iter().copied().filter(|value| band.contains(value)).collect();
    let in_bulk = bulk.len() as f64;
    let centre = sum(&bulk) / in_bulk;
    let scatter: f64 = bulk.iter().map(|value| (value / centre - 1.0).powi(2)).sum();
    let pairs = in_bulk * (in_bulk - 1.0) / 2.0;
    let kept = (1.0 - 2.0 * pairs / count / scatter).max(0.0);
    for value in values {
        *value = match *value {
            value if band.contains(&value) => centre + kept * (value - centre),
            // The least of many sample variances is too small by this much.
            value if value < 1.0 => (value / (1.0 - ratio * ratio).max(1.0 / count)).min(1.0),
            value => value,
        };
    }
    size * (size - 1.0) / 2.0 - (1.0 - kept) * pairs
}

/// The points that one Gaussian, or its halves, will be fitted to.
pub struct Frame<'a> {
    parent: &'a Gaussian,
    /// With a dense covariance the points are whitened by the parent, so that no change is 0 and I.
    /// Otherwise they are as they were, and the one direction fitted is that of the mean.
    is_dense: bool,
    pub columns: Vec<Vec<f64>>,
}

impl<'a> Frame<'a> {
    pub fn new(parent: &'a Gaussian, mut columns: Vec<Vec<f64>>, is_dense: bool) -> Self {
        if is_dense {
            let count = columns[0].len();
            parent.whiten(&mut columns, 0..count);
        }
        Self { parent, is_dense, columns }
    }

    /// A fit in the frame's coordinates, for `weights` that add up to 1.
    pub fn fit(&self, weights: &[f64]) -> Option<Fit> {
        let size = self.columns.len();
        let count = 1.0 / dot(weights, weights);
        let own = count / (count + PARENT_POINTS);
        let mut mean: Vec<f64> = self.columns.iter().map(|column| dot(column, weights)).collect();
        let deviations: Vec<Vec<f64>> =
            self.columns.iter().zip(&mean).map(|(column, &mean)| centred(column, mean)).collect();
        let weighted: Vec<Vec<f64>> =
            deviations.iter().map(|column| product(column, weights)).collect();
        let covariance = |i: usize, j: usize| own * dot(&weighted[i], &deviations[j]);
        let inherited = |axis: usize| if self.is_dense { 1.0 } else { self.parent.scales()[axis] };
        let sds: Vec<f64> = (0..size)
            .map(|i| (covariance(i, i) + (1.0 - own) * inherited(i).powi(2)).sqrt())
            .collect();

        let mut log_sds: Vec<f64> = sds.iter().map(|&sd| libm::log(sd)).collect();
        let mut parameters = shrink(&mut log_sds, &vec![(0.5 / count).sqrt(); size]);
        let scales: Vec<f64> = log_sds.into_iter().map(libm::exp).collect();
        if !scales.iter().all(|scale| scale.is_normal()) {
            return None;
        }
        if !self.is_dense {
            let mut step = self.parent.whiten_point(&mean);
            parameters += shrink(&mut step, &vec![count.sqrt().recip(); size]);
            let mean = self.parent.colour_point(&step);
            let directions = Vec::from_iter(along_mean(&mean, &scales, &deviations, weights, own));
            return Some(Fit { gaussian: Gaussian::new(mean, scales, directions), parameters });
        }
        let errors: Vec<f64> = scales.iter().map(|scale| scale / count.sqrt()).collect();
        parameters += shrink(&mut mean, &errors);
        let mut correlation = vec![1.0; size * size];
        for (i, j) in (0..size).flat_map(|i| (0..i).map(move |j| (i, j))) {
            correlation[i * size + j] = covariance(i, j) / sds[i] / sds[j];
            correlation[j * size + i] = correlation[i * size + j];
        }
        let mut eigen = SymmetricEigen::new(&correlation, size)?;
        parameters += shrink_spectrum(&mut eigen.values, count);
        Some(Fit { gaussian: Gaussian::with_correlation(mean, scales, eigen), parameters })
    }

    /// A Gaussian in the frame's coordinates, as one in scores.
    pub fn in_scores(&self, gaussian: Gaussian) -> Option<Gaussian> {
        if self.is_dense { self.parent.compose(&gaussian) } else { Some(gaussian) }
    }
}

/// The spread along the normal of the plane that touches the origin's sphere at `mean`.
fn along_mean(
    mean: &[f64],
    scales: &[f64],
    deviations: &[Vec<f64>],
    weights: &[f64],
    own: f64,
) -> Option<Direction> {
    let vector = unit(&product(mean, scales))?;
    let mut along = vec![0.0; weights.len()];
    for ((column, entry), scale) in deviations.iter().zip(&vector).zip(scales) {
        add_scaled(&mut along, entry / scale, column);
    }
    let spread = (own * dot(&product(&along, weights), &along) + 1.0 - own).sqrt();
    Some(Direction { vector, spread })
}
