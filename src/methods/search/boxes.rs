//! Finds a tall, narrow spike by bounds on the integrand over boxes, however it is spelt.
//!
//! A box whose upper bound is far above everything that the probe saw is halved again and again,
//! always keeping the half with the higher bound. That needs no slope, so it finds a spike that is
//! flat around it, and each tooth of a comb. Bounds overestimate, so a box counts only once the
//! value at its centre is high too.

use super::{Gaussian, finite_or_none};
use crate::model::{Range, Tape};

/// The box of scores that is searched.
const SIDE: Range = Range { low: -6.0, high: 6.0 };
/// A box is settled once the log size at its centre is this close to its bound.
const SETTLED: f64 = 1.0;
/// A spike ends where its log size has fallen by this much.
const FALL: f64 = 2.0;
/// A few thousand points feel any central spike that is wider than this, in scores. Far out in a
/// tail they miss a wider one, but beyond the second width it has a slope to climb.
const MAX_WIDTH: f64 = 1e-3;
const MAX_TAIL_WIDTH: f64 = 0.03;
/// A box is central if it reaches within this score of the origin.
const CENTRAL: f64 = 3.0;
/// Doubles do not resolve a narrower box.
const MIN_WIDTH: f64 = 1e-14;
/// A box within this many standard deviations of a known peak is part of that peak.
const KNOWN_SCALES: f64 = 8.0;
/// The slab that is cut out around a known peak is a little narrower, so that it counts as a part.
const CARVED_SCALES: f64 = 7.5;
/// A box that comes this near to a peak overlaps it. Those beside the slab do not.
const OVERLAP_SCALES: f64 = 7.0;
/// The operations that all bounds together may take, which is some tens of milliseconds.
const MAX_WORK: u64 = 1_000_000;

#[derive(Clone)]
struct Cell {
    sides: Vec<Range>,
    /// A bound on the log size inside it.
    high: f64,
}

impl Cell {
    fn centre(&self) -> Vec<f64> {
        self.sides.iter().map(|side| side.low.midpoint(side.high)).collect()
    }

    /// A bound on the log of its size times the density of the scores.
    fn log_height(&self) -> f64 {
        self.high - self.sides.iter().map(|side| side.square().low).sum::<f64>() / 2.0
    }

    fn is_within(&self, peak: &Gaussian) -> bool {
        let reaches = |((side, mean), scale): ((&Range, &f64), &f64)| {
            (side.high - mean).max(mean - side.low) < KNOWN_SCALES * scale
        };
        self.sides.iter().zip(&peak.mean).zip(peak.scales()).all(reaches)
    }

    fn overlaps(&self, peak: &Gaussian) -> bool {
        let is_near = |((side, mean), scale): ((&Range, &f64), &f64)| {
            (side.low - mean).max(mean - side.high) < OVERLAP_SCALES * scale
        };
        self.sides.iter().zip(&peak.mean).zip(peak.scales()).all(is_near)
    }

    /// Whether it is wide and central, and none of the `known` peaks reaches it.
    fn is_unvisited(&self, known: &[&Gaussian]) -> bool {
        let is_wide = |side: &Range| {
            side.high - side.low > MAX_WIDTH && side.square().low < CENTRAL * CENTRAL
        };
        self.sides.iter().all(is_wide) && !known.iter().any(|peak| self.overlaps(peak))
    }
}

pub struct Boxes<'a> {
    /// Its one output is the integrand's log size.
    tape: &'a Tape,
    /// A spike's log size is above this.
    threshold: f64,
    /// The boxes that may still hold one.
    open: Vec<Cell>,
    work: u64,
}

impl<'a> Boxes<'a> {
    pub fn new(tape: &'a Tape, dimensions: usize, threshold: f64) -> Self {
        let mut boxes = Self { tape, threshold, open: Vec::new(), work: 0 };
        let whole = boxes.cell(vec![SIDE; dimensions]);
        boxes.keep(whole);
        boxes
    }

    /// Whether any box may still hold a spike.
    pub fn has_open(&self) -> bool {
        !self.open.is_empty()
    }

    /// Whether a wide, central box that none of the `known` peaks reaches may hold one.
    pub fn has_unvisited(&self, known: &[&Gaussian]) -> bool {
        let known = Vec::from_iter(known.iter().copied().filter(|peak| is_spike(peak)));
        self.open.iter().any(|cell| cell.is_unvisited(&known))
    }

    /// Whether there is also work left to look into it.
    pub fn has_more(&self) -> bool {
        self.has_open() && self.work < MAX_WORK
    }

    fn cell(&mut self, sides: Vec<Range>) -> Cell {
        self.work += self.tape.cost();
        Cell { high: self.tape.bounds(&sides)[0].high, sides }
    }

    /// The log size at a point, or minus infinity where it is not a number.
    fn at(&mut self, point: &[f64]) -> f64 {
        finite_or_none(self.cell(point.iter().map(|&at| Range::around(&[at])).collect()).high)
    }

    fn keep(&mut self, cell: Cell) {
        self.open.extend((cell.high > self.threshold).then_some(cell));
    }

    /// The halves of `cell`, the more promising last. The cut is the one that rules most out, or
    /// else the one across the longest side.
    fn halves(&mut self, cell: &Cell) -> Option<[Cell; 2]> {
        let cuts = cell.sides.iter().zip(cell.centre()).enumerate().filter_map(
            |(axis, (side, middle))| {
                let width = side.high - side.low;
                (width > MIN_WIDTH).then_some((axis, middle, width))
            },
        );
        let mut best: Option<((f64, f64), [Cell; 2])> = None;
        for (axis, middle, width) in cuts {
            let mut sides = [cell.sides.clone(), cell.sides.clone()];
            (sides[0][axis].high, sides[1][axis].low) = (middle, middle);
            let mut halves = sides.map(|sides| self.cell(sides));
            let is_open = |half: &Cell| half.high > self.threshold;
            if is_open(&halves[0])
                && (!is_open(&halves[1]) || halves[0].log_height() > halves[1].log_height())
            {
                halves.swap(0, 1);
            }
            let fall = cell.high - halves[0].high.min(halves[1].high);
            let merit = (if fall > SETTLED { fall } else { 0.0 }, width);
            if best.as_ref().is_none_or(|(other, _)| merit > *other) {
                best = Some((merit, halves));
            }
        }
        best.map(|(_, halves)| halves)
    }

    /// Cuts the boxes that `peak` reaches on both sides of it, across its narrowest axis. A wide box
    /// that is then still open holds something else, and no dive is spent on finding that out.
    fn carve(&mut self, peak: &Gaussian) {
        let scales = peak.scales();
        let Some(axis) = (0..scales.len()).min_by(|&a, &b| scales[a].total_cmp(&scales[b])) else {
            return;
        };
        let is_crossed = |cell: &mut Cell| {
            let Range { low, high } = cell.sides[axis];
            high - low > MAX_WIDTH.max(4.0 * CARVED_SCALES * scales[axis]) && cell.overlaps(peak)
        };
        for cell in Vec::from_iter(self.open.extract_if(.., is_crossed)) {
            let Range { low, high } = cell.sides[axis];
            let cut = |side: f64| {
                (peak.mean[axis] + side * CARVED_SCALES * scales[axis]).clamp(low, high)
            };
            for &[low, high] in [low, cut(-1.0), cut(1.0), high].array_windows() {
                if low < high {
                    let mut sides = cell.sides.clone();
                    sides[axis] = Range { low, high };
                    let piece = self.cell(sides);
                    self.keep(piece);
                }
            }
        }
    }

    /// Follows the most promising box down. Returns a Gaussian around the spike that it ends in,
    /// unless it ends in none, or in one of the `known` peaks.
    pub fn dive(&mut self, mut known: Vec<&Gaussian>) -> Option<Gaussian> {
        known.retain(|peak| is_spike(peak));
        known.iter().for_each(|peak| self.carve(peak));
        let is_known = |cell: &Cell| known.iter().any(|peak| cell.is_within(peak));
        self.open.retain(|cell| !is_known(cell));
        // A box beside a known spike mostly leads back to it, so the others go first.
        let rank = |cell: &Cell| (cell.is_unvisited(&known), cell.log_height());
        let ranks = self.open.iter().map(rank).enumerate();
        let (best, _) = ranks.max_by(|(_, a), (_, b)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)))?;
        let mut cell = self.open.remove(best);
        let (point, log_size) = loop {
            let halves = self.halves(&cell)?;
            let reached = halves.iter().rev().find_map(|half| {
                let centre = half.centre();
                let least = self.threshold.max(half.high - SETTLED);
                let log_size = (half.high > least).then(|| self.at(&centre))?;
                (log_size > least).then_some((centre, log_size))
            });
            if let Some(reached) = reached {
                halves.into_iter().for_each(|half| self.keep(half));
                break reached;
            }
            let [worse, better] = halves;
            self.keep(worse);
            cell = better;
            if cell.high <= self.threshold || self.work > MAX_WORK || is_known(&cell) {
                return None;
            }
        };
        let is_new = known.iter().all(|peak| peak.distance(&point) > KNOWN_SCALES);
        is_new.then(|| self.around(&point, log_size)).flatten()
    }

    /// A Gaussian that spans the spike around `point`, if that is narrow along some axis.
    fn around(&mut self, point: &[f64], log_size: f64) -> Option<Gaussian> {
        let (mut mean, mut scales) = (Vec::new(), Vec::new());
        for (axis, &at) in point.iter().enumerate() {
            let [below, above] = [-1.0, 1.0].map(|direction| {
                let mut is_inside = |reach: f64| {
                    let mut beside = point.to_vec();
                    beside[axis] += direction * reach;
                    self.at(&beside) > log_size - FALL
                };
                let mut reach = if is_inside(MAX_WIDTH) { MAX_WIDTH } else { MIN_WIDTH };
                while reach < SIDE.high && is_inside(reach) {
                    reach *= 2.0;
                }
                reach
            });
            let half_width = below.midpoint(above);
            mean.push(if half_width > 1.0 { 0.0 } else { at + (above - below) / 2.0 });
            scales.push(half_width.min(1.0));
        }
        Some(Gaussian::new(mean, scales, Vec::new())).filter(is_narrow)
    }
}

/// A spike may well stand on a broad peak, so only these peaks account for a box.
fn is_spike(peak: &Gaussian) -> bool {
    is_narrow(peak) || peak.log_volume() < libm::log(MAX_WIDTH)
}

pub fn is_narrow(peak: &Gaussian) -> bool {
    let is_thin = |(mean, &scale): (&f64, &f64)| {
        scale < MAX_TAIL_WIDTH && scale * libm::exp(-mean * mean / 2.0) < MAX_WIDTH
    };
    peak.mean.iter().zip(peak.scales()).any(is_thin)
}
