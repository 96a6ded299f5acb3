//! The VEGAS map (Lepage, 1978 and 2021): each axis is stretched so that points crowd where the
//! integrand is large. It is adapted, frozen, and only then used to estimate, so it adds no bias.
//!
//! A share of the points, the defensive ones, ignore the map. That bounds every weight, and lets a peak
//! that the map missed show itself (Hesterberg's defensive mixture, 1995).

use std::ops::Range;

use super::segments;
use crate::math::kernels;
use crate::methods::points::inside;
use crate::model::BLOCK;
use crate::stats::logs::effective_count;
use crate::stats::moments::sum;

/// It bounds the weights by 16, and adds at most 7 % to the variance under a perfect map.
pub const DEFENSIVE_SHARE: f64 = 1.0 / 16.0;
/// As many as a byte can number.
const BINS: usize = 256;
/// The most that a bin may be wider than its neighbour, so that no sliver of the integrand lies
/// in a bin too wide for it to be found.
const GRADING: f64 = 3.0;
/// The narrowest bin. A pole then keeps enough points for its tail to be seen and reported.
const NARROWEST: f64 = 1.0 / (1u64 << 30) as f64;
/// Grading is repeated until no bin is this many times too wide, or for this many rounds, in which
/// a bin can shrink by 3¹².
const GRADED_ENOUGH: f64 = 1.5;
const GRADING_ROUNDS: usize = 12;
/// A Jacobian is capped here, where the defensive share has long decided the weight.
const MAX_JACOBIAN: f64 = 1e300;
/// Below this relative variance, the values differ only by rounding.
const FLAT_VARIANCE: f64 = 1e-12;
/// Noise in the bins may add this fraction of the logarithm of the variance that is left, within
/// limits that keep the smoothing window between one bin and all of them.
const NOISE_FRACTION: f64 = 0.25;
const NOISE_LIMITS: [f64; 2] = [0.002, 4.0];
/// Every bin keeps this fraction of the mean mass, so that an empty region is not abandoned at once.
const MASS_FLOOR: f64 = 0.02;
/// Tempering keeps at least this many effective points, and at least one point in this many. It
/// lowers the power by the given factor at a time, down to one that makes all sizes about equal.
const TEMPERED_ESS: f64 = 32.0;
const COOLING: f64 = 0.7;
const LEAST_POWER: f64 = 1e-3;
/// A map follows given points in this many rounds, with this much noise tolerated in each.
const FOLLOWING_ROUNDS: usize = 4;
const FOLLOWING_NOISE: f64 = 1.0;

/// The left edge and the width of each bin of one axis. Every bin gets as many points.
type Bins = [[f64; 2]; BINS];

#[derive(Clone)]
pub struct Map {
    axes: Vec<Bins>,
    /// Axes that matter alike share their bins, which are then fitted to all their points.
    groups: Vec<Range<usize>>,
}

/// A block of points on their way through the map.
pub struct MappedBlock {
    defensive: Vec<usize>,
    /// The product of the slopes so far: the inverse of the map's density.
    jacobian: [f64; BLOCK],
    /// The bin of each point, on the axis last passed.
    pub bins: [u8; BLOCK],
}

vectorized! {
    fn through(bins: &Bins, u: &mut [f64; BLOCK], jacobian: &mut [f64; BLOCK], found: &mut [u8; BLOCK]) {
        // Adding 2^52 leaves a whole number in the low bits, without a saturating conversion.
        const SHIFT: f64 = (1u64 << 52) as f64;
        for lane in 0..BLOCK {
            let position = u[lane] * BINS as f64;
            let whole = position.floor();
            found[lane] = (whole + SHIFT).to_bits() as u8;
            let [edge, width] = bins[usize::from(found[lane])];
            u[lane] = inside((position - whole).mul_add(width, edge));
            jacobian[lane] *= width * BINS as f64;
        }
    }

    fn mixture_weights(jacobian: &[f64; BLOCK], out: &mut [f64]) {
        for (out, &jacobian) in out.iter_mut().zip(jacobian) {
            let jacobian = if jacobian < MAX_JACOBIAN { jacobian } else { MAX_JACOBIAN };
            *out = jacobian / (1.0 - DEFENSIVE_SHARE + DEFENSIVE_SHARE * jacobian);
        }
    }
}

impl MappedBlock {
    pub fn new() -> Self {
        Self { defensive: Vec::new(), jacobian: [1.0; BLOCK], bins: [0; BLOCK] }
    }

    /// Starts a block. Points whose `selector` is below the defensive share ignore the map.
    pub fn begin(&mut self, selector: &[f64]) {
        self.defensive.clear();
        self.defensive.extend((0..selector.len()).filter(|&lane| selector[lane] < DEFENSIVE_SHARE));
        self.jacobian.fill(1.0);
    }

    /// The weight of each point, once every axis has been passed.
    pub fn weights(&self, out: &mut [f64]) {
        mixture_weights(&self.jacobian, out);
    }
}

impl Map {
    pub fn uniform(dimensions: usize) -> Self {
        let width = 1.0 / BINS as f64;
        Self {
            axes: vec![std::array::from_fn(|bin| [bin as f64 * width, width]); dimensions],
            groups: (0..dimensions).map(|axis| axis..axis + 1).collect(),
        }
    }

    /// The leading inputs that it maps.
    pub fn dimensions(&self) -> usize {
        self.axes.len()
    }

    /// The log of its density at each point of `uniforms`, which has a column for each axis.
    pub fn log_densities(&self, uniforms: &[Vec<f64>]) -> Vec<f64> {
        let at = |point: usize| {
            let slope = |(bins, column): (&Bins, &Vec<f64>)| {
                bins[bin_of(bins, column[point])][1] * BINS as f64
            };
            let jacobian: f64 = self.axes.iter().zip(uniforms).map(slope).product();
            libm::log(DEFENSIVE_SHARE + (1.0 - DEFENSIVE_SHARE) / jacobian)
        };
        (0..uniforms[0].len()).map(at).collect()
    }

    /// Whether it is far from uniform.
    pub fn is_far_from_uniform(&self) -> bool {
        self.axes.iter().flatten().any(|[_, width]| !(0.5..2.0).contains(&(width * BINS as f64)))
    }

    /// Maps one coordinate of a block.
    pub fn pass(&self, axis: usize, u: &mut [f64; BLOCK], mapped: &mut MappedBlock) {
        let bins = &self.axes[axis];
        // A defensive point is first mapped backwards, so that the map returns it to where it was.
        for &lane in &mapped.defensive {
            let bin = bin_of(bins, u[lane]);
            u[lane] = inside((bin as f64 + (u[lane] - bins[bin][0]) / bins[bin][1]) / BINS as f64);
        }
        through(bins, u, &mut mapped.jacobian, &mut mapped.bins);
    }

    /// Moves the bins towards the points that contributed most, given each point's bin on each
    /// axis. Returns the relative variance of the `sizes`, unless they are all zero.
    pub fn adapt(&mut self, sizes: &[f64], bins: &[Vec<u8>]) -> Option<f64> {
        let largest = sizes.iter().copied().reduce(f64::max).filter(|largest| *largest > 0.0)?;
        let sizes: Vec<f64> = sizes.iter().map(|size| size / largest).collect();
        let variance = sizes.len() as f64 / effective_count(&sizes) - 1.0;
        if variance < FLAT_VARIANCE {
            return Some(0.0);
        }
        let (power, weights) = tempered(&sizes);
        // Smoothing keeps the variance that noise in the bins adds well below what is left.
        let tolerated =
            (NOISE_FRACTION * libm::log1p(variance)).clamp(NOISE_LIMITS[0], NOISE_LIMITS[1]);
        self.refine(&weights, bins, power, tolerated);
        Some(variance)
    }

    /// As [`Map::adapt`], but each axis's density becomes a step function that follows the sizes.
    pub fn adapt_in_steps(&mut self, sizes: &[f64], bins: &[Vec<u8>]) -> Option<f64> {
        let largest = sizes.iter().copied().reduce(f64::max).filter(|largest| *largest > 0.0)?;
        let sizes = Vec::from_iter(sizes.iter().map(|size| size / largest));
        let (_, weights) = tempered(&Vec::from_iter(sizes.iter().map(|size| size.sqrt())));
        let floor = MASS_FLOOR * sum(&weights) / self.axes.len() as f64;
        self.reshape(&weights, bins, |mut mass, axis, count| {
            segments::flatten(&mut mass, &axis.map(|[_, width]| width), count);
            mass.map(|mass| mass + floor / BINS as f64)
        });
        Some(sizes.len() as f64 / effective_count(&sizes) - 1.0)
    }

    /// A map that follows the marginals of `uniforms`, a column for each axis, under `weights`.
    pub fn following(uniforms: &[Vec<f64>], weights: &[f64], groups: Vec<Range<usize>>) -> Self {
        let mut map = Self { groups, ..Self::uniform(uniforms.len()) };
        let (_, weights) = tempered(&Vec::from_iter(weights.iter().map(|weight| weight.sqrt())));
        for _ in 0..FOLLOWING_ROUNDS {
            let locate = |(bins, column): (&Bins, &Vec<f64>)| {
                column.iter().map(|&u| bin_of(bins, u) as u8).collect()
            };
            let bins: Vec<Vec<u8>> = map.axes.iter().zip(uniforms).map(locate).collect();
            map.refine(&weights, &bins, 1.0, FOLLOWING_NOISE);
        }
        map
    }

    /// Moves the bins to even out `weights`, which are sizes to the given `power`. Noise may add the
    /// `tolerated` amount to the log of the variance.
    fn refine(&mut self, weights: &[f64], bins: &[Vec<u8>], power: f64, tolerated: f64) {
        let dimensions = self.axes.len();
        self.reshape(weights, bins, |mass, _, count| {
            let window = (dimensions * BINS) as f64 / (4.0 * tolerated * count);
            let mass = smoothed(&smoothed(&mass, window / 3.0), window / 3.0);
            let mut roots = mass;
            kernels::pow(&mass, &[1.0 / power.max(1.0); BINS], &mut roots);
            let floor = MASS_FLOOR * sum(&roots) / BINS as f64;
            roots.map(|root| root + floor)
        });
    }

    /// Gives each group the bins that even out its histogram of `weights`, once that has been
    /// through `fit` with its present bins and its effective number of points.
    fn reshape(
        &mut self,
        weights: &[f64],
        bins: &[Vec<u8>],
        fit: impl Fn([f64; BINS], &Bins, f64) -> [f64; BINS],
    ) {
        let count = effective_count(weights);
        for group in &self.groups {
            let size = group.len() as f64;
            let mut mass = [0.0; BINS];
            for bins in &bins[group.clone()] {
                bins.iter()
                    .zip(weights)
                    .for_each(|(&bin, weight)| mass[usize::from(bin)] += weight);
            }
            let old = &self.axes[group.start];
            let new = graded(rebinned(old, &fit(mass.map(|mass| mass / size), old, count * size)));
            self.axes[group.clone()].fill(new);
        }
    }
}

fn bin_of(bins: &Bins, u: f64) -> usize {
    bins.partition_point(|[edge, _]| *edge <= u).saturating_sub(1)
}

/// The sizes to the highest power, up to the 2 that minimises the variance, at which enough
/// points still count. The map then closes in on a sharp peak, and not on one lucky point.
fn tempered(sizes: &[f64]) -> (f64, Vec<f64>) {
    let wanted = (sizes.len() as f64 / TEMPERED_ESS).max(TEMPERED_ESS);
    let mut weights: Vec<f64> = sizes.iter().map(|size| size * size).collect();
    if effective_count(&weights) >= wanted {
        return (2.0, weights);
    }
    let mut logs = sizes.to_vec();
    kernels::log(sizes, &mut logs);
    let mut power = 2.0;
    let mut scaled = logs.clone();
    while power > LEAST_POWER && effective_count(&weights) < wanted {
        power *= COOLING;
        scaled.iter_mut().zip(&logs).for_each(|(scaled, log)| *scaled = power * log);
        kernels::exp(&scaled, &mut weights);
    }
    (power, weights)
}

/// The moving average within `radius` bins, at least one.
fn smoothed(mass: &[f64; BINS], radius: f64) -> [f64; BINS] {
    let radius = (radius as usize).clamp(1, BINS);
    let mut totals = [0.0; BINS + 1];
    (0..BINS).for_each(|bin| totals[bin + 1] = totals[bin] + mass[bin]);
    std::array::from_fn(|bin| {
        let from = bin.saturating_sub(radius);
        let to = (bin + radius + 1).min(BINS);
        (totals[to] - totals[from]) / (to - from) as f64
    })
}

/// New bins that each hold the same share of the old bins' `mass`.
fn rebinned(bins: &Bins, mass: &[f64; BINS]) -> Bins {
    let share = sum(mass) / BINS as f64;
    let mut edges = [0.0; BINS + 1];
    let mut old = 0;
    let mut before = 0.0;
    for new in 1..BINS {
        while old < BINS - 1 && before + mass[old] < new as f64 * share {
            before += mass[old];
            old += 1;
        }
        let edge = bins[old][0] + bins[old][1] * (new as f64 * share - before) / mass[old];
        edges[new] =
            edge.max(edges[new - 1] + NARROWEST).min(1.0 - (BINS - new) as f64 * NARROWEST);
    }
    edges[BINS] = 1.0;
    std::array::from_fn(|bin| [edges[bin], edges[bin + 1] - edges[bin]])
}

/// Splits the bins that are too wide for their neighbours.
fn graded(mut bins: Bins) -> Bins {
    for _ in 0..GRADING_ROUNDS {
        let mut allowed = bins.map(|[_, width]| width);
        (1..BINS).for_each(|bin| allowed[bin] = allowed[bin].min(GRADING * allowed[bin - 1]));
        (1..BINS)
            .rev()
            .for_each(|bin| allowed[bin - 1] = allowed[bin - 1].min(GRADING * allowed[bin]));
        let excess: [f64; BINS] =
            std::array::from_fn(|bin| (bins[bin][1] / allowed[bin]).min(GRADING));
        if excess.iter().all(|excess| *excess < GRADED_ENOUGH) {
            break;
        }
        bins = rebinned(&bins, &excess);
    }
    bins
}
