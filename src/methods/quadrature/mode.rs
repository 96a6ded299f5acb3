//! The maximum of a smooth function and its curvature there, by damped Newton steps.
//!
//! Derivatives are central differences, with each axis's step fitted to the curvature along it
//! and Richardson's extrapolation at the end. A general optimiser would give neither the
//! curvature to eight digits, nor the difference between a peak, a kink and an edge.

use crate::error::Result;
use crate::model::BLOCK;

const MAX_ITERATIONS: usize = 200;
/// The second difference that steps are fitted to: a step of about a fiftieth of an sd.
const CURVATURE: f64 = 4e-4;
/// A peak is found when a Newton step would raise the function by less than this.
const RISE: f64 = 1e-12;

/// A function of many points at once, given as a column for each axis. Where it is not defined
/// it is −∞.
pub trait Objective {
    fn heights(&mut self, columns: &[Vec<f64>]) -> Result<Vec<f64>>;
}

pub struct Peak {
    pub at: Vec<f64>,
    pub height: f64,
    /// The log determinant of minus the Hessian.
    pub log_determinant: f64,
    /// The sd along each axis, with the others held still.
    pub widths: Vec<f64>,
}

/// Why there is no peak, and where the search ended.
pub enum ModeFailure {
    /// The function still rises, or is level, at the edge of its domain or of the search.
    NoInterior(Vec<f64>),
    /// The top is a kink, or flatter than a parabola.
    NotQuadratic(Vec<f64>),
}

/// A step from the current point: a number of each axis's own steps along one or two axes.
type Offset = [(usize, f64); 2];

struct Search<'a, S> {
    objective: &'a mut S,
    at: Vec<f64>,
    height: f64,
    steps: Vec<f64>,
}

/// The gradient and minus the Hessian, with each axis measured in its own steps.
struct Derivatives {
    gradient: Vec<f64>,
    hessian: Vec<Vec<f64>>,
}

/// The lower Cholesky factor of `matrix` + `damping`·I, if that is positive definite.
fn cholesky(matrix: &[Vec<f64>], damping: f64) -> Option<Vec<Vec<f64>>> {
    let mut factor: Vec<Vec<f64>> = Vec::new();
    for (i, given) in matrix.iter().enumerate() {
        let mut row: Vec<f64> = Vec::with_capacity(i + 1);
        for (j, above) in factor.iter().enumerate() {
            let known: f64 = row.iter().zip(above).map(|(a, b)| a * b).sum();
            row.push((given[j] - known) / above[j]);
        }
        let pivot = given[i] + damping - row.iter().map(|a| a * a).sum::<f64>();
        row.push(Some(pivot).filter(|pivot| *pivot > 1e-8 * given[i].abs())?.sqrt());
        factor.push(row);
    }
    Some(factor)
}

fn solve(factor: &[Vec<f64>], right: &[f64]) -> Vec<f64> {
    let mut x = right.to_vec();
    for (i, row) in factor.iter().enumerate() {
        x[i] = (x[i] - (0..i).map(|j| row[j] * x[j]).sum::<f64>()) / row[i];
    }
    for i in (0..x.len()).rev() {
        x[i] = (x[i] - (i + 1..x.len()).map(|j| factor[j][i] * x[j]).sum::<f64>()) / factor[i][i];
    }
    x
}

impl<S: Objective> Search<'_, S> {
    /// How far the function falls at each offset.
    fn drops(&mut self, offsets: &[Offset]) -> Result<Vec<f64>> {
        let mut drops = Vec::with_capacity(offsets.len());
        for block in offsets.chunks(BLOCK) {
            let mut columns: Vec<_> = self.at.iter().map(|x| vec![*x; block.len()]).collect();
            for (lane, offset) in block.iter().enumerate() {
                offset.iter().for_each(|&(axis, by)| columns[axis][lane] += by * self.steps[axis]);
            }
            drops.extend(self.objective.heights(&columns)?.iter().map(|h| self.height - h));
        }
        Ok(drops)
    }

    /// The drops `by` steps up and down each axis.
    fn axial_drops(&mut self, by: f64) -> Result<Vec<[f64; 2]>> {
        let both = |axis| [by, -by].map(|by| [(axis, by), (axis, 0.0)]);
        let offsets: Vec<Offset> = (0..self.at.len()).flat_map(both).collect();
        Ok(self.drops(&offsets)?.as_chunks().0.to_vec())
    }

    /// The second difference to aim for. It must stand well clear of the function's rounding.
    fn wanted_curvature(&self) -> f64 {
        CURVATURE.max(1e-9 * self.height.abs())
    }

    /// Fits each step to the curvature, and keeps it well inside the domain.
    fn fit_steps(&mut self) -> Result<()> {
        let wanted = self.wanted_curvature();
        let mut ceilings = vec![f64::INFINITY; self.at.len()];
        for _ in 0..24 {
            let mut is_fitted = true;
            for (axis, [up, down]) in self.axial_drops(4.0)?.into_iter().enumerate() {
                let step = self.steps[axis];
                let hessian = (up + down).abs() / 16.0;
                if !hessian.is_finite() {
                    ceilings[axis] = step / 8.0;
                }
                let factor = if hessian.is_finite() { (wanted / hessian).sqrt() } else { 1.0 };
                let next = (step * factor.clamp(1.0 / 64.0, 8.0)).min(ceilings[axis]);
                if !(0.5..2.0).contains(&(next / step)) {
                    self.steps[axis] = next;
                    is_fitted = false;
                }
            }
            if is_fitted {
                break;
            }
        }
        // A step that can be added exactly brings no rounding of its own.
        self.steps.iter_mut().zip(&self.at).for_each(|(step, x)| *step = (x + *step) - x);
        Ok(())
    }

    fn derivatives(&mut self, by: f64) -> Result<Derivatives> {
        let axial = self.axial_drops(by)?;
        let count = self.at.len();
        let pairs = || (0..count).flat_map(|i| (0..i).map(move |j| (i, j)));
        let corners = pairs().flat_map(|(i, j)| [by, -by].map(|by| [(i, by), (j, by)]));
        let corners = self.drops(&corners.collect::<Vec<_>>())?;
        let along = |axis: usize| (axial[axis][0] + axial[axis][1]) / (by * by);
        let mut hessian: Vec<Vec<f64>> = (0..count).map(|i| vec![along(i); i + 1]).collect();
        for ((i, j), [up, down]) in pairs().zip(corners.as_chunks().0) {
            hessian[i][j] = ((up + down) / (by * by) - along(i) - along(j)) / 2.0;
        }
        Ok(Derivatives {
            gradient: axial.iter().map(|[up, down]| (down - up) / (2.0 * by)).collect(),
            hessian,
        })
    }

    /// Moves to the highest of many points along `direction`; gives the rise.
    fn line_search(&mut self, direction: &[f64]) -> Result<f64> {
        let lengths: Vec<f64> = (-30..=12).map(|power| libm::scalbn(1.0, power)).collect();
        let column = |axis: usize| {
            let stride = direction[axis] * self.steps[axis];
            lengths.iter().map(|length| self.at[axis] + length * stride).collect()
        };
        let columns: Vec<Vec<f64>> = (0..self.at.len()).map(column).collect();
        let heights = self.objective.heights(&columns)?.into_iter().enumerate();
        let best = heights.filter(|(_, h)| h.is_finite()).max_by(|a, b| a.1.total_cmp(&b.1));
        let Some((lane, height)) = best.filter(|best| best.1 > self.height) else { return Ok(0.0) };
        self.at = columns.iter().map(|column| column[lane]).collect();
        Ok(height - std::mem::replace(&mut self.height, height))
    }

    /// The derivatives with the leading error of the differences taken out, unless halving the step
    /// changes the curvature, as it does at a kink or on a flat top.
    fn refined_derivatives(&mut self) -> Result<Option<Derivatives>> {
        let mut fine = self.derivatives(1.0)?;
        let coarse = self.derivatives(2.0)?;
        let is_steady = |i: usize| (coarse.hessian[i][i] / fine.hessian[i][i] - 1.0).abs() < 0.1;
        if !(0..self.at.len()).all(is_steady) {
            return Ok(None);
        }
        let theirs = coarse.gradient.iter().chain(coarse.hessian.iter().flatten());
        for (fine, coarse) in
            fine.gradient.iter_mut().chain(fine.hessian.iter_mut().flatten()).zip(theirs)
        {
            *fine += (*fine - coarse) / 3.0;
        }
        Ok(Some(fine))
    }

    /// Checks that the search ended on a peak, and measures it.
    fn finish(mut self) -> Result<Result<Peak, ModeFailure>> {
        for is_last in [false, true] {
            self.fit_steps()?;
            let least = 1e-5 * self.wanted_curvature();
            let falls = |[up, down]: &[f64; 2]| up.min(*down) > least && (up + down).is_finite();
            if !self.axial_drops(4.0)?.iter().all(falls) {
                return Ok(Err(ModeFailure::NoInterior(self.at)));
            }
            let derivatives = self.refined_derivatives()?;
            let Some((factor, derivatives)) =
                derivatives.and_then(|s| Some((cholesky(&s.hessian, 0.0)?, s)))
            else {
                break;
            };
            let direction = solve(&factor, &derivatives.gradient);
            if !is_last {
                let stride = direction.iter().zip(&self.steps).map(|(by, step)| by * step);
                self.at.iter_mut().zip(stride).for_each(|(x, stride)| *x += stride);
                let point: Vec<_> = self.at.iter().map(|x| vec![*x]).collect();
                self.height = self.objective.heights(&point)?[0];
            } else if direction.iter().all(|by| by.abs() < 1.0) {
                let axes = || self.steps.iter().enumerate();
                return Ok(Ok(Peak {
                    log_determinant: axes()
                        .map(|(i, step)| 2.0 * libm::log(factor[i][i] / step))
                        .sum(),
                    widths: axes()
                        .map(|(i, step)| step / derivatives.hessian[i][i].sqrt())
                        .collect(),
                    at: self.at,
                    height: self.height,
                }));
            }
        }
        Ok(Err(ModeFailure::NotQuadratic(self.at)))
    }
}

/// Climbs from `at`, where the function is `height`. `scales` are rough widths of the axes.
pub fn find(
    objective: &mut impl Objective,
    at: Vec<f64>,
    height: f64,
    scales: &[f64],
) -> Result<Result<Peak, ModeFailure>> {
    let steps = scales.iter().map(|scale| 0.02 * scale).collect();
    let mut search = Search { objective, at, height, steps };
    for _ in 0..MAX_ITERATIONS {
        search.fit_steps()?;
        let Derivatives { gradient, hessian } = search.derivatives(1.0)?;
        let dampings =
            (-6..12).map(|power| search.wanted_curvature() * libm::exp10(f64::from(power)));
        let factor =
            [0.0].into_iter().chain(dampings).find_map(|damping| cholesky(&hessian, damping));
        let Some(factor) = factor else { break };
        if search.line_search(&solve(&factor, &gradient))? < RISE {
            break;
        }
    }
    search.finish()
}
