//! Inversion for a typed density: x = F⁻¹(u), with F tabulated.
//!
//! The range is cut until polynomials give both the cdf and its inverse on each cell, much as in
//! Derflinger, Hörmann and Leydold (ACM TOMACS 20, 2010), but after a survey that lets the density
//! have poles, gaps and many modes. The error |F(x) − u| is about 1e-10; what could not be brought
//! down to that is in [`Tabulated::error`].

use std::collections::VecDeque;
use std::sync::OnceLock;

use super::cell::{CHEBYSHEV_POINTS, Cell, NODES};
use super::slices::QuantileSlices;
use super::survey::{Survey, rescale};
use crate::dist::{Distribution, Guide, LogOdds};
use crate::methods::samplers::LogDensity;

/// The share of the mass that one cell may misplace.
const TOLERANCE: f64 = 2e-11;
/// The most cells that are ever tried.
const MAX_CELLS: usize = 100_000;

/// A stretch whose surveyed mass is below this share of the tolerance gets no cell.
const NEGLIGIBLE: f64 = 1e-3;
/// A surveyed point may differ from a cell's polynomial by this many tolerances. The polynomial
/// errs more at a single point than in its integral.
const POINTWISE_SLACK: f64 = 10.0;
/// In a cell narrower than this share of x, the rounding of x is a fair part of the width.
const ROUNDING_WIDTH: f64 = 1e-11;
/// Such a cell is taken as uniform if its density varies by less than this ratio.
const NEARLY_UNIFORM: f64 = 1.05;

/// Why a formula is not a density.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// It is negative, infinite or NaN at this point.
    Undefined(f64),
    /// It is zero wherever it was tried.
    NoMass,
    /// Its integral grows without bound towards this end.
    Diverges(f64),
}

/// The distribution that a typed density stands for.
pub struct Tabulated {
    range: (f64, f64),
    /// In order, with masses that sum to 1. Stretches without mass have none.
    cells: Vec<Cell>,
    /// For each cell, the mass before it and the reciprocal of its own.
    starts: Vec<(f64, f64)>,
    guide: Guide,
    slices: OnceLock<QuantileSlices>,
    /// The logarithm of the density's integral.
    pub log_mass: f64,
    /// The share of the mass in cells that could not be fitted, and that may be misplaced.
    pub error: f64,
}

impl Tabulated {
    pub fn new(log_density: LogDensity, range: (f64, f64)) -> Result<Self, Fault> {
        let survey = Survey::new(log_density, range)?;
        let (mut cells, misplaced) = subdivide(&survey, log_density);
        cells.sort_by(|a, b| a.left.total_cmp(&b.left));
        let (first, last) =
            cells.first().zip(cells.last()).map(|(a, b)| (a.left, b.right)).ok_or(Fault::NoMass)?;
        cells.insert(0, Cell::uniform(first, first, survey.beyond[0]));
        cells.push(Cell::uniform(last, last, survey.beyond[1]));
        cells.retain(|cell| cell.mass > 0.0);
        let total: f64 = cells.iter().map(|cell| cell.mass).sum();
        let mut below = 0.0;
        let starts = cells.iter_mut().map(|cell| {
            cell.mass /= total;
            below += cell.mass;
            (below - cell.mass, 1.0 / cell.mass)
        });
        let starts = starts.collect();
        let guide = Guide::new(cells.iter().map(|cell| cell.mass));
        let log_mass = libm::log(total) + survey.log_unit;
        Ok(Self {
            range,
            cells,
            starts,
            guide,
            slices: OnceLock::new(),
            log_mass,
            error: misplaced / total,
        })
    }

    /// The last cell that starts at or before x.
    fn cell_at(&self, x: f64) -> Option<usize> {
        self.cells.partition_point(|cell| cell.left <= x).checked_sub(1)
    }
}

/// Halves cells, widest first, until each fits. Also returns the mass that may be misplaced.
fn subdivide(survey: &Survey, log_density: LogDensity) -> (Vec<Cell>, f64) {
    let Survey { x, density, .. } = survey;
    let tolerance = TOLERANCE * survey.least_mass;
    let mut pending = VecDeque::from([(x[0], x[x.len() - 1])]);
    let mut cells = Vec::new();
    let mut misplaced = 0.0;
    let mut tried = 0;
    while let Some((left, right)) = pending.pop_front() {
        tried += 1;
        let width = right - left;
        let inner = x.partition_point(|&x| x <= left)..x.partition_point(|&x| x < right);
        let is_crowded = inner.len() > 2 * NODES;
        let most_mass = |sum: f64, i: usize| {
            Some(sum + density[i].max(density[i - 1]) * (x[i] - x[i - 1]))
                .filter(|&sum| sum < NEGLIGIBLE * tolerance)
        };
        if is_crowded && (inner.start..=inner.end).try_fold(0.0, most_mass).is_some() {
            continue;
        }
        let nodes = CHEBYSHEV_POINTS
            .map(|place| if place < 1.0 { (left + place * width).min(right) } else { right });
        let values = rescale(&log_density(&nodes), survey.log_unit);
        let (cell, error) = Cell::fit(&nodes, &std::array::from_fn(|i| values[i]));
        // The surveyed points reveal peaks and holes that fall between the nodes.
        let agrees = |i: usize| {
            (cell.density(x[i]) - density[i]).abs() * width <= POINTWISE_SLACK * tolerance
        };
        if error <= tolerance && inner.clone().all(agrees) {
            cells.push(cell);
            continue;
        }
        let middle =
            if is_crowded { x[inner.start.midpoint(inner.end)] } else { left.midpoint(right) };
        let (least, most) = values
            .iter()
            .chain(&density[inner])
            .fold((f64::MAX, 0.0_f64), |(a, b), &v| (a.min(v), b.max(v)));
        let mass_error_bound = (most - least) * width;
        let is_at_rounding_limit =
            width < ROUNDING_WIDTH * middle.abs() && most < NEARLY_UNIFORM * least;
        if mass_error_bound <= tolerance
            || is_at_rounding_limit
            || middle <= left
            || middle >= right
            || tried + pending.len() >= MAX_CELLS
        {
            let trapezoid = (1..NODES).map(|i| {
                (CHEBYSHEV_POINTS[i] - CHEBYSHEV_POINTS[i - 1]) * values[i].midpoint(values[i - 1])
            });
            cells.push(Cell::uniform(left, right, trapezoid.sum::<f64>() * width));
            // A linear density that is taken as uniform misplaces an eighth of that bound.
            misplaced += mass_error_bound / 8.0;
        } else {
            pending.extend([(left, middle), (middle, right)]);
        }
    }
    cells.retain(|cell| cell.mass > 0.0);
    (cells, misplaced)
}

vectorized! {
    fn look_up(table: &Tabulated, slices: &QuantileSlices, u: &[f64], out: &mut [f64]) {
        for (out, &u) in out.iter_mut().zip(u) {
            let x = slices.quantile(u);
            *out = if x.is_nan() { table.quantile(u) } else { x };
        }
    }
}

impl Distribution for Tabulated {
    fn log_pdf(&self, x: f64) -> f64 {
        let cell = self.cell_at(x).map(|index| &self.cells[index]).filter(|cell| x <= cell.right);
        libm::log(cell.map_or(0.0, |cell| cell.density(x).max(0.0)))
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        LogOdds::of(self.cdf(x))
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        self.quantile(odds.lower())
    }

    fn support(&self) -> (f64, f64) {
        self.range
    }

    fn cdf(&self, x: f64) -> f64 {
        self.cell_at(x)
            .map_or(0.0, |i| (self.starts[i].0 + self.cells[i].mass_below(x)).clamp(0.0, 1.0))
    }

    #[inline(always)]
    fn quantile(&self, u: f64) -> f64 {
        let index = self.guide.find(u);
        let (below, scale) = self.starts[index];
        self.cells[index].quantile((u - below) * scale)
    }

    fn transform(&self, u: &[f64], out: &mut [f64]) {
        let build = || QuantileSlices::new(|u| self.quantile(u), |x| self.cdf(x));
        look_up(self, self.slices.get_or_init(build), u, out);
    }
}
