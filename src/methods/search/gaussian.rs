//! A Gaussian with a scale for each axis and a few special directions, used a block at a time.
//!
//! Its covariance is D·(I + V·(S² − I)·Vᵀ)·D, for diagonal D and S and orthonormal V. With r
//! directions a point costs r·d operations, so many dimensions are cheap while few matter. The
//! directions take a point's first coordinates, where Sobol's points are the most even.

use std::ops::Range;

use crate::math::linalg::SymmetricEigen;
use crate::model::BLOCK;
use crate::stats::moments::dot;

/// An eigenvalue of the correlation matrix whose logarithm is smaller than this is taken to be 1,
/// which adds less than a thousandth to the variance of the weights.
const NEGLIGIBLE_LOG_EIGENVALUE: f64 = 0.04;
/// Smaller eigenvalues of a correlation matrix are rounding.
const MIN_EIGENVALUE: f64 = 1e-14;

vectorized! {
    /// y += a·x.
    pub fn add_scaled(y: &mut [f64], a: f64, x: &[f64]) {
        y.iter_mut().zip(x).for_each(|(y, x)| *y += a * x);
    }

    /// y += a·x².
    pub fn add_squares(y: &mut [f64], a: f64, x: &[f64]) {
        y.iter_mut().zip(x).for_each(|(y, x)| *y += a * x * x);
    }

    /// x ← (x + before)·factor + after.
    fn rescale(x: &mut [f64], before: f64, factor: f64, after: f64) {
        x.iter_mut().for_each(|x| *x = (*x + before) * factor + after);
    }
}

/// A unit vector, and the standard deviation along it once the axes are scaled.
#[derive(Clone, Debug)]
pub struct Direction {
    pub vector: Vec<f64>,
    pub spread: f64,
}

#[derive(Clone, Debug)]
pub struct Gaussian {
    pub mean: Vec<f64>,
    scales: Vec<f64>,
    directions: Vec<Direction>,
    /// Householder reflections whose product takes the first axes to the directions.
    reflections: Vec<Vec<f64>>,
    /// Half the logarithm of the covariance's determinant.
    log_volume: f64,
}

/// The Euclidean length.
pub fn norm(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

/// The vector scaled to length 1, unless it has no direction.
pub fn unit(vector: &[f64]) -> Option<Vec<f64>> {
    let length = norm(vector);
    length.is_normal().then(|| vector.iter().map(|x| x / length).collect())
}

/// One point as columns of length 1.
fn as_columns(point: &[f64]) -> Vec<[f64; 1]> {
    point.iter().map(|&x| [x]).collect()
}

/// The ranges of at most a block that make up `range`.
pub fn blocks(range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    range.clone().step_by(BLOCK).map(move |start| start..range.end.min(start + BLOCK))
}

impl Gaussian {
    /// The directions must be orthogonal, and the most important should come first.
    pub fn new(mean: Vec<f64>, scales: Vec<f64>, directions: Vec<Direction>) -> Self {
        let mut reflections: Vec<Vec<f64>> = Vec::new();
        for (axis, direction) in directions.iter().enumerate() {
            let mut normal = direction.vector.clone();
            for earlier in &reflections {
                let along = dot(earlier, &normal);
                add_scaled(&mut normal, -2.0 * along, earlier);
            }
            normal[..axis].fill(0.0);
            normal[axis] += 1.0_f64.copysign(normal[axis]);
            reflections.extend(unit(&normal));
        }
        let factors = scales.iter().chain(directions.iter().map(|direction| &direction.spread));
        let log_volume = factors.map(|&factor| libm::log(factor)).sum();
        Self { mean, scales, directions, reflections, log_volume }
    }

    pub fn standard(dimensions: usize) -> Self {
        Self::new(vec![0.0; dimensions], vec![1.0; dimensions], Vec::new())
    }

    /// From a dense covariance. None unless that is finite, with a positive diagonal.
    pub fn with_covariance(mean: Vec<f64>, covariance: &[f64]) -> Option<Self> {
        let size = mean.len();
        let scales: Vec<f64> = (0..size).map(|i| covariance[i * size + i].sqrt()).collect();
        let correlation: Vec<f64> =
            (0..size * size).map(|k| covariance[k] / scales[k / size] / scales[k % size]).collect();
        let eigen = SymmetricEigen::new(&correlation, size)?;
        Some(Self::with_correlation(mean, scales, eigen))
    }

    /// From each axis's scale and the eigenvectors of the correlation matrix.
    pub fn with_correlation(mean: Vec<f64>, scales: Vec<f64>, eigen: SymmetricEigen) -> Self {
        let importance = |direction: &Direction| 2.0 * libm::log(direction.spread).abs();
        let mut directions: Vec<Direction> = (eigen.vectors.into_iter().zip(eigen.values))
            .map(|(vector, value)| Direction { vector, spread: value.max(MIN_EIGENVALUE).sqrt() })
            .filter(|direction| importance(direction) > NEGLIGIBLE_LOG_EIGENVALUE)
            .collect();
        directions.sort_by(|a, b| importance(b).total_cmp(&importance(a)));
        Self::new(mean, scales, directions)
    }

    pub fn dimensions(&self) -> usize {
        self.mean.len()
    }

    pub fn scales(&self) -> &[f64] {
        &self.scales
    }

    /// About its standard deviation in the direction where that is least.
    pub fn thickness(&self) -> f64 {
        let spreads = self.directions.iter().map(|direction| direction.spread);
        self.scales.iter().copied().fold(f64::INFINITY, f64::min) * spreads.fold(1.0, f64::min)
    }

    pub fn log_volume(&self) -> f64 {
        self.log_volume
    }

    /// The same with every scale multiplied by `factor`.
    pub fn widened(&self, factor: f64) -> Self {
        let scales = self.scales.iter().map(|scale| scale * factor).collect();
        let log_volume = self.log_volume + self.dimensions() as f64 * libm::log(factor);
        Self { scales, log_volume, ..self.clone() }
    }

    /// The same, but in no direction narrower than the standard normal.
    pub fn at_least_standard(&self) -> Self {
        let widen = |old: &Direction| Direction { spread: old.spread.max(1.0), ..old.clone() };
        let scales = self.scales.iter().map(|scale| scale.max(1.0)).collect();
        Self::new(self.mean.clone(), scales, self.directions.iter().map(widen).collect())
    }

    /// The squared Mahalanobis distances of the points `range` of `columns`, a column an axis.
    pub fn distances<C: AsRef<[f64]>>(&self, columns: &[C], range: Range<usize>) -> Vec<f64> {
        let mut distances = vec![0.0; range.len()];
        let width = range.len().clamp(1, BLOCK);
        let mut scaled = vec![0.0; width];
        let mut projections = vec![0.0; width * self.directions.len()];
        for (block, out) in blocks(range).zip(distances.chunks_mut(BLOCK)) {
            let scaled = &mut scaled[..block.len()];
            projections.fill(0.0);
            for (axis, column) in columns.iter().enumerate() {
                scaled.copy_from_slice(&column.as_ref()[block.clone()]);
                rescale(scaled, -self.mean[axis], 1.0 / self.scales[axis], 0.0);
                add_squares(out, 1.0, scaled);
                for (direction, along) in self.directions.iter().zip(projections.chunks_mut(width))
                {
                    add_scaled(along, direction.vector[axis], scaled);
                }
            }
            for (direction, along) in self.directions.iter().zip(projections.chunks(width)) {
                add_squares(out, 1.0 / (direction.spread * direction.spread) - 1.0, along);
            }
        }
        distances
    }

    /// The Mahalanobis distance of one point.
    pub fn distance(&self, point: &[f64]) -> f64 {
        self.distances(&as_columns(point), 0..1)[0].max(0.0).sqrt()
    }

    /// The log density at every point of `columns`, without the constant −d/2·log(2π).
    pub fn log_densities(&self, columns: &[Vec<f64>]) -> Vec<f64> {
        let mut logs = self.distances(columns, 0..columns[0].len());
        rescale(&mut logs, 0.0, -0.5, -self.log_volume);
        logs
    }

    fn reflect<C: AsMut<[f64]>>(&self, index: usize, columns: &mut [C], block: &Range<usize>) {
        let normal = &self.reflections[index][index..];
        let mut along = [0.0; BLOCK];
        let along = &mut along[..block.len()];
        for (column, &entry) in columns[index..].iter_mut().zip(normal) {
            add_scaled(along, entry, &column.as_mut()[block.clone()]);
        }
        for (column, &entry) in columns[index..].iter_mut().zip(normal) {
            add_scaled(&mut column.as_mut()[block.clone()], -2.0 * entry, along);
        }
    }

    /// Turns standard normal points into draws from this Gaussian.
    pub fn colour<C: AsMut<[f64]>>(&self, columns: &mut [C], range: Range<usize>) {
        self.colour_about(&self.mean, columns, range);
    }

    fn colour_about<C: AsMut<[f64]>>(&self, mean: &[f64], columns: &mut [C], range: Range<usize>) {
        for block in blocks(range) {
            for (column, direction) in columns.iter_mut().zip(&self.directions) {
                rescale(&mut column.as_mut()[block.clone()], 0.0, direction.spread, 0.0);
            }
            (0..self.reflections.len()).rev().for_each(|j| self.reflect(j, columns, &block));
            for (axis, column) in columns.iter_mut().enumerate() {
                rescale(&mut column.as_mut()[block.clone()], 0.0, self.scales[axis], mean[axis]);
            }
        }
    }

    /// The inverse of [`Gaussian::colour`].
    pub fn whiten<C: AsMut<[f64]>>(&self, columns: &mut [C], range: Range<usize>) {
        for block in blocks(range) {
            for (axis, column) in columns.iter_mut().enumerate() {
                let values = &mut column.as_mut()[block.clone()];
                rescale(values, -self.mean[axis], 1.0 / self.scales[axis], 0.0);
            }
            (0..self.reflections.len()).for_each(|j| self.reflect(j, columns, &block));
            for (column, direction) in columns.iter_mut().zip(&self.directions) {
                rescale(&mut column.as_mut()[block.clone()], 0.0, 1.0 / direction.spread, 0.0);
            }
        }
    }

    pub fn colour_point(&self, point: &[f64]) -> Vec<f64> {
        let mut columns = as_columns(point);
        self.colour(&mut columns, 0..1);
        columns.concat()
    }

    pub fn whiten_point(&self, point: &[f64]) -> Vec<f64> {
        let mut columns = as_columns(point);
        self.whiten(&mut columns, 0..1);
        columns.concat()
    }

    /// The covariance matrix times `vector`.
    pub fn covariance_times(&self, vector: &[f64]) -> Vec<f64> {
        let scaled: Vec<f64> =
            vector.iter().zip(&self.scales).map(|(x, scale)| x * scale).collect();
        let mut product = scaled.clone();
        for Direction { vector, spread } in &self.directions {
            add_scaled(&mut product, (spread * spread - 1.0) * dot(vector, &scaled), vector);
        }
        product.iter().zip(&self.scales).map(|(x, scale)| x * scale).collect()
    }

    /// The distribution of draws from `inner` once they are coloured by this Gaussian.
    pub fn compose(&self, inner: &Self) -> Option<Self> {
        let size = self.dimensions();
        let origin = vec![0.0; size];
        let axis = |i: usize| (0..size).map(|j| f64::from(u8::from(i == j))).collect();
        let mut root: Vec<Vec<f64>> = (0..size).map(axis).collect();
        inner.colour_about(&origin, &mut root, 0..size);
        self.colour_about(&origin, &mut root, 0..size);
        let covariance = (0..size * size).map(|k| dot(&root[k / size], &root[k % size]));
        Self::with_covariance(self.colour_point(&inner.mean), &Vec::from_iter(covariance))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::linalg::Cholesky;

    const COVARIANCE: [f64; 9] = [4.0, 1.8, -0.2, 1.8, 1.0, 0.0, -0.2, 0.0, 0.25];

    #[test]
    fn distances_and_draws_agree_with_the_cholesky_factor() {
        let gaussian = Gaussian::with_covariance(vec![1.0, 2.0, 3.0], &COVARIANCE).unwrap();
        let factor = Cholesky::new(&COVARIANCE, 3).unwrap();
        assert!((2.0 * gaussian.log_volume() - factor.log_determinant()).abs() < 1e-12);

        let score = [0.3, -1.2, 2.0];
        let point = gaussian.colour_point(&score);
        let mut offset: Vec<f64> = point.iter().zip(&gaussian.mean).map(|(x, m)| x - m).collect();
        factor.solve_lower(&mut offset);
        for length in
            [norm(&offset), gaussian.distance(&point), norm(&gaussian.whiten_point(&point))]
        {
            assert!((length - norm(&score)).abs() < 1e-12);
        }
    }
}
