//! A first look at a typed density: where its mass is, and whether it has a finite total.

use super::Fault;
use crate::math::kernels;
use crate::methods::samplers::LogDensity;

/// Points spread evenly over a finite range.
const EVEN_POINTS: u32 = 4096;
/// Geometric grids have one point an octave between these powers of two, and `POINTS_PER_OCTAVE`
/// over everyday sizes.
const OCTAVES: std::ops::Range<i32> = -996..996;
const EVERYDAY: std::ops::Range<i32> = -4..20;
const POINTS_PER_OCTAVE: u32 = 256;
/// The highest local maxima are followed to their tops.
const PEAKS: usize = 48;
/// An irrational offset keeps the points off round numbers, where formulas have 0/0.
const OFFSET: f64 = std::f64::consts::FRAC_1_PI;

/// The formula may be undefined on a stretch this narrow, which can only be a removable singularity.
const SLIVER: f64 = 1e-7;
/// A tail with less than this share of the mass is below the rounding of the total.
const DEAD_TAIL: f64 = 1e-15;
/// A power-law tail whose exponent is this close to the critical one counts as divergent.
const LEAST_DECAY: f64 = 1e-3;
/// Rounding makes ripples on a level stretch. A local maximum must rise by more, in logs, to count.
const LEAST_PEAK: f64 = 1e-3;
/// A peak is resolved when the log density varies by less than this around its top.
const RESOLVED: f64 = 0.1;
/// Each zoom on a peak is eightfold, so this many pass the resolution of a double.
const MAX_ZOOMS: usize = 24;

/// The density at many points, in order.
pub struct Survey {
    pub x: Vec<f64>,
    /// In units of e^`log_unit`, which make the total mass about 1 or more.
    pub density: Vec<f64>,
    pub log_unit: f64,
    /// An estimate of the total mass that errs on the low side.
    pub least_mass: f64,
    /// The mass before the first point and after the last, extrapolated as a power law.
    pub beyond: [f64; 2],
}

impl Survey {
    pub fn new(log_density: LogDensity, range: (f64, f64)) -> Result<Self, Fault> {
        let x = places(range);
        let mut points: Vec<(f64, f64)> = x.iter().copied().zip(log_density(&x)).collect();
        let closer = climb_peaks(&points, log_density);
        points.extend(closer);
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points.dedup_by_key(|point| point.0);
        let (x, logs): (Vec<f64>, Vec<f64>) = points.into_iter().unzip();

        let widths: Vec<f64> = x.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let mut log_widths = vec![0.0; widths.len()];
        kernels::log(&widths, &mut log_widths);
        let log_masses =
            logs.windows(2).zip(log_widths).filter(|(pair, _)| (pair[0] + pair[1]).is_finite());
        let log_unit = log_masses
            .map(|(pair, width)| pair[0].min(pair[1]) + width)
            .fold(f64::NEG_INFINITY, f64::max);
        if !log_unit.is_finite() {
            let undefined =
                x.iter().zip(&logs).filter(|(_, log)| !is_defined(**log)).map(|(&x, _)| x);
            return Err(plainest(undefined).map_or(Fault::NoMass, Fault::Undefined));
        }
        let density = rescale(&logs, log_unit);
        let least_mass =
            density.windows(2).zip(widths).map(|(pair, width)| pair[0].min(pair[1]) * width).sum();
        let mut survey = Self { x, density, log_unit, least_mass, beyond: [0.0; 2] };
        survey.beyond = [
            survey.mass_beyond(0, range.0, log_density)?,
            survey.mass_beyond(1, range.1, log_density)?,
        ];
        survey.check_undefined(&logs, range)?;
        Ok(survey)
    }

    /// Lets the formula fail only where floating point is to blame: in a sliver, such as the
    /// x/(e^x − 1) of a tiny x, or far out in a tail that has already died away.
    fn check_undefined(&self, logs: &[f64], range: (f64, f64)) -> Result<(), Fault> {
        let mut start = 0;
        for run in logs.chunk_by(|a, b| is_defined(*a) == is_defined(*b)) {
            let first = start;
            let last = start + run.len() - 1;
            start += run.len();
            let is_sliver = self.x[last] - self.x[first] < SLIVER * (range.1 - range.0).min(1.0);
            let has_died = |i: usize| {
                self.density[i] * self.x[i].abs() < DEAD_TAIL * self.least_mass
                    && self.x[i].abs() > 2.0
            };
            let inner = if self.x[first] > 0.0 { first.checked_sub(1) } else { Some(last + 1) };
            let is_far = inner.is_some_and(|i| i < logs.len() && has_died(i));
            if !(is_defined(run[0]) || is_sliver || is_far) {
                return Err(Fault::Undefined(
                    plainest(self.x[first..=last].iter().copied()).unwrap_or(0.0),
                ));
            }
        }
        Ok(())
    }

    /// The mass between the survey and one end of the range (side 0 or 1).
    fn mass_beyond(&self, side: usize, end: f64, log_density: LogDensity) -> Result<f64, Fault> {
        let is_positive = |density: &f64| *density > 0.0;
        let outermost = match side {
            0 => self.density.iter().position(is_positive),
            _ => self.density.iter().rposition(is_positive),
        };
        let x = self.x[outermost.unwrap_or(0)];
        let distance = if end.is_finite() { (end - x).abs() } else { x.abs() };
        // A density that stops at an everyday number means to; one that stops at 1e154 overflowed.
        let is_at_end =
            if end.is_finite() { distance < 1e-30 + 1e-15 * end.abs() } else { distance > 1e30 };
        if !is_at_end {
            return Ok(0.0);
        }
        let (inner, factor) =
            if end.is_finite() { (end + 16.0 * (x - end), 16.0) } else { (x / 16.0, 1.0 / 16.0) };
        let logs = log_density(&[x, inner]);
        let per_log = libm::exp(logs[0] - self.log_unit + libm::log(distance));
        let decay = (logs[1] - logs[0] + libm::log(factor)) / libm::log(16.0);
        match decay > LEAST_DECAY {
            _ if per_log < 1e-14 * self.least_mass => Ok(0.0),
            true => Ok(per_log / decay),
            false if logs[1].is_finite() => Err(Fault::Diverges(end)),
            false => Ok(0.0),
        }
    }
}

fn is_defined(log_density: f64) -> bool {
    log_density < f64::INFINITY
}

/// The densities in units of e^`log_unit`, with zero where they are undefined.
pub fn rescale(logs: &[f64], log_unit: f64) -> Vec<f64> {
    let shift =
        |&log: &f64| if is_defined(log) { (log - log_unit).min(700.0) } else { f64::NEG_INFINITY };
    let mut densities = vec![0.0; logs.len()];
    kernels::exp(&logs.iter().map(shift).collect::<Vec<_>>(), &mut densities);
    densities
}

/// The number of the most everyday size, to quote in a message.
fn plainest(x: impl Iterator<Item = f64>) -> Option<f64> {
    let oddness = |x: &f64| libm::log(x.abs() / 0.6).abs();
    x.min_by(|a, b| oddness(a).total_cmp(&oddness(b)))
}

/// Where to look: evenly, and on geometric grids that lead away from each finite end and from zero.
fn places((low, high): (f64, f64)) -> Vec<f64> {
    let width = high - low;
    let mut distances = Vec::new();
    for octave in OCTAVES {
        let base = libm::scalbn(1.0, octave);
        let points =
            if EVERYDAY.contains(&octave) && base * 64.0 < width { POINTS_PER_OCTAVE } else { 1 };
        distances.extend(
            (0..points).map(|point| base * (1.0 + (f64::from(point) + OFFSET) / f64::from(points))),
        );
    }
    let mut x = Vec::new();
    if width.is_finite() {
        x.extend(
            (0..EVEN_POINTS)
                .map(|i| low + width * ((f64::from(i) + OFFSET) / f64::from(EVEN_POINTS))),
        );
    }
    x.extend(distances.iter().map(|distance| low + distance));
    x.extend(distances.iter().rev().map(|distance| high - distance));
    if low < 0.0 && 0.0 < high {
        x.extend(distances.iter().rev().map(|distance| -distance).chain(distances.iter().copied()));
    }
    x.retain(|&x| low < x && x < high);
    x.sort_by(f64::total_cmp);
    x.dedup();
    x
}

/// More points, ever closer to the top of each peak, however narrow it is.
fn climb_peaks(points: &[(f64, f64)], log_density: LogDensity) -> Vec<(f64, f64)> {
    const STEPS: usize = 16;
    let is_peak = |three: &&[(f64, f64)]| {
        three[1].1.is_finite() && three[0].1 < three[1].1 && three[1].1 >= three[2].1
    };
    let mut peaks: Vec<_> = points.windows(3).filter(is_peak).collect();

    peaks.retain(|three| three[1].1 - three[0].1.min(three[2].1) > LEAST_PEAK);
    peaks.sort_by(|a, b| b[1].1.total_cmp(&a[1].1));
    let mut found = Vec::new();
    for three in peaks.into_iter().take(PEAKS) {
        let mut top = three[1];
        let mut half_width = (three[1].0 - three[0].0).max(three[2].0 - three[1].0);
        for _ in 0..MAX_ZOOMS {
            let step = |i: usize| top.0 + half_width * ((2 * i + 1) as f64 / STEPS as f64 - 1.0);
            let x: Vec<f64> =
                (0..STEPS).map(step).filter(|&x| three[0].0 < x && x < three[2].0).collect();
            let around: Vec<_> = x
                .iter()
                .copied()
                .zip(log_density(&x))
                .filter(|point| is_defined(point.1))
                .collect();
            top = around.iter().fold(top, |top, &point| if point.1 > top.1 { point } else { top });
            let is_level = around.iter().all(|point| top.1 - point.1 < RESOLVED);
            found.extend(around);
            half_width *= 2.0 / STEPS as f64;
            if is_level {
                break;
            }
        }
    }
    found
}
