//! Adaptive rejection sampling, in the form that needs no derivatives (Gilks, 1992).
//!
//! A concave log density lies above the chord between two of its points, and below that chord's
//! extensions. Candidates come from the extensions; those under the chords are kept without
//! evaluating the density, and each evaluation adds a point. The draws are exact if the density is
//! log-concave.

use libm::{exp, expm1, log, log1p};

use crate::dist::{Distribution, LogOdds, interior};
use crate::methods::samplers::LogDensity;

/// More points would slow each draw by more than they save.
const MAX_POINTS: usize = 100;

/// The first hull passes through these quantiles. They are asymmetric, so that a symmetric density
/// gives no level chord.
const FIRST_QUANTILES: [f64; 3] = [0.2, 0.55, 0.9];
/// On an infinite side the log density must fall by this much, so that the hull has a finite area.
const LEAST_FALL: f64 = 0.1;
/// Points closer than this share of the hull's width would give a slope made of rounding errors.
const LEAST_GAP: f64 = 1e-5;

/// A place, and the log density there.
pub type Point = (f64, f64);

/// One straight piece of the upper hull.
#[derive(Clone, Debug)]
struct Piece {
    /// The end at which the line is highest.
    top: Point,
    slope: f64,
    /// The other end, which may be infinite.
    foot: f64,
}

impl Piece {
    fn new(through: Point, slope: f64, left: f64, right: f64) -> Self {
        let (top, foot) = if slope > 0.0 { (right, left) } else { (left, right) };
        Self { top: (top, through.1 + slope * (top - through.0)), slope, foot }
    }

    fn height(&self, x: f64) -> f64 {
        self.top.1 + self.slope * (x - self.top.0)
    }

    /// The area under the piece's exponential, in units of e^`unit`.
    fn area(&self, unit: f64) -> f64 {
        let width = (self.foot - self.top.0).abs();
        let rate = self.slope.abs();
        exp(self.top.1 - unit) * if rate == 0.0 { width } else { -expm1(-rate * width) / rate }
    }

    fn quantile(&self, u: f64) -> f64 {
        let run = self.foot - self.top.0;
        self.top.0
            + if self.slope == 0.0 {
                u * run
            } else {
                log1p(u * expm1(self.slope * run)) / self.slope
            }
    }
}

/// The bounds on a log density that some of its points give.
#[derive(Clone, Debug)]
pub struct Hull {
    /// At least three, from left to right.
    points: Vec<Point>,
    support: (f64, f64),
    pieces: Vec<Piece>,
    cumulative: Vec<f64>,
}

/// What became of one candidate.
pub struct Attempt {
    pub x: f64,
    pub is_accepted: bool,
    /// The log density, if the chords could not decide.
    pub evaluation: Option<f64>,
    /// Whether that value broke the bounds, so that the density is not log-concave.
    pub is_outside: bool,
}

fn slope(a: Point, b: Point) -> f64 {
    (b.1 - a.1) / (b.0 - a.0)
}

/// What rounding may add to a log density of this size.
fn slack(height: f64) -> f64 {
    1e-7 + 1e-12 * height.abs()
}

impl Hull {
    /// Starts from three quantiles of `target`, and steps outwards on an infinite side until the
    /// density falls. `None` if it is zero at one of them, or never falls.
    pub fn start(target: &dyn Distribution, log_density: LogDensity) -> Option<Self> {
        let point = |x: f64| (x, log_density(&[x])[0]);
        let mut points = FIRST_QUANTILES.map(|u| point(target.quantile(u))).to_vec();
        let mut support = target.support();
        for end in [&mut support.1, &mut support.0] {
            while let [.., inner, outer] = points[..]
                && end.is_infinite()
                && outer.1 > inner.1 - LEAST_FALL
                && points.len() < MAX_POINTS
            {
                match point(outer.0 + 2.0 * (outer.0 - inner.0)) {
                    (x, f64::NEG_INFINITY) => *end = x,
                    further => points.push(further),
                }
            }
            points.reverse();
        }
        let mut hull = Self { points, support, pieces: Vec::new(), cumulative: Vec::new() };
        hull.rebuild();
        hull.cumulative.last().is_some_and(|total| total.is_normal()).then_some(hull)
    }

    pub fn points(&self) -> &[Point] {
        &self.points
    }

    fn rebuild(&mut self) {
        let points = &self.points;
        let slopes: Vec<f64> = points.windows(2).map(|pair| slope(pair[0], pair[1])).collect();
        let last = slopes.len();
        self.pieces = vec![Piece::new(points[0], slopes[0], self.support.0, points[0].0)];
        for (i, pair) in points.windows(2).enumerate() {
            let left = pair[0];
            let right = pair[1];
            let before = i.checked_sub(1).map(|i| slopes[i]);
            let after = slopes.get(i + 1).copied();
            // Where the line from the left meets the line from the right.
            let share = match (before, after) {
                (Some(before), Some(after)) if before > after => {
                    (slopes[i] - after) / (before - after)
                }
                (None, _) => 0.0,
                _ => 1.0,
            };
            let meeting = (left.0 + share * (right.0 - left.0)).max(left.0).min(right.0);
            self.pieces.extend(before.map(|slope| Piece::new(left, slope, left.0, meeting)));
            self.pieces.extend(after.map(|slope| Piece::new(right, slope, meeting, right.0)));
        }
        self.pieces.push(Piece::new(
            points[last],
            slopes[last - 1],
            points[last].0,
            self.support.1,
        ));
        let unit = self.pieces.iter().fold(f64::NEG_INFINITY, |top, piece| top.max(piece.top.1));
        let running = |total: &mut f64, piece: &Piece| {
            *total += piece.area(unit);
            Some(*total)
        };
        self.cumulative = self.pieces.iter().scan(0.0, running).collect();
    }

    pub fn upper(&self, x: f64) -> f64 {
        let holds =
            |piece: &&Piece| piece.top.0.min(piece.foot) <= x && x <= piece.top.0.max(piece.foot);
        self.pieces.iter().find(holds).map_or(f64::NEG_INFINITY, |piece| piece.height(x))
    }

    pub fn lower(&self, x: f64) -> f64 {
        let next = self.points.partition_point(|point| point.0 < x);
        match (next.checked_sub(1).map(|i| self.points[i]), self.points.get(next)) {
            (Some(left), Some(&right)) => left.1 + slope(left, right) * (x - left.0),
            _ => f64::NEG_INFINITY,
        }
    }

    /// Tries one candidate, made from three uniforms. The caller passes an evaluation that is
    /// within the bounds on to [`tighten`](Self::tighten).
    pub fn attempt(&self, [which, place, height]: [f64; 3], log_density: LogDensity) -> Attempt {
        let area = which * self.cumulative[self.cumulative.len() - 1];
        let piece = &self.pieces[self.cumulative.partition_point(|&below| below < area)];
        let (first, last) = interior(self.support);
        let x = piece.quantile(place).clamp(first, last);
        let upper = piece.height(x);
        let lower = self.lower(x);
        let level = upper + log(height);
        if level <= lower {
            return Attempt { x, is_accepted: true, evaluation: None, is_outside: false };
        }
        let value = log_density(&[x])[0];
        let is_outside = value > upper + slack(upper) || value < lower - slack(lower);
        Attempt { x, is_accepted: level <= value, evaluation: Some(value), is_outside }
    }

    /// Adds a point, if there is room; says whether the hull changed.
    pub fn tighten(&mut self, (x, value): Point) -> bool {
        let place = self.points.partition_point(|point| point.0 < x);
        let count = self.points.len();
        let before = self.clone();
        let least_gap = LEAST_GAP * (self.points[count - 1].0 - self.points[0].0);
        match value {
            f64::NEG_INFINITY if place == 0 => self.support.0 = x,
            f64::NEG_INFINITY if place == count => self.support.1 = x,
            _ if count >= MAX_POINTS
                || self.points.iter().any(|point| (point.0 - x).abs() < least_gap) =>
            {
                return false;
            }
            _ => self.points.insert(place, (x, value)),
        }
        self.rebuild();
        let is_sound = self.cumulative.last().is_some_and(|total| total.is_normal());
        if !is_sound {
            *self = before;
        }
        is_sound
    }
}

/// The most central point at which the log density lies below one of its chords, and so is not
/// concave. It looks at the quantiles of `target` with log odds from −20 to 20, and between them.
pub fn find_convexity(target: &dyn Distribution, log_density: LogDensity) -> Option<f64> {
    let quantiles = (-160..=160).map(|step| target.invert(LogOdds(f64::from(step) / 8.0)));
    let quantiles: Vec<f64> = quantiles.collect();
    let x: Vec<f64> =
        quantiles.windows(2).flat_map(|pair| [pair[0], pair[0].midpoint(pair[1])]).collect();
    let points: Vec<Point> = x.iter().copied().zip(log_density(&x)).collect();
    let convexity = |three: &[Point]| {
        let chord = three[0].1 + slope(three[0], three[2]) * (three[1].0 - three[0].0);
        (chord - three[1].1 - slack(chord), three[1].0)
    };
    let convexities =
        points.windows(3).map(convexity).enumerate().filter(|(_, (depth, _))| *depth > 0.0);
    convexities.min_by_key(|(rank, _)| rank.abs_diff(points.len() / 2)).map(|(_, (_, x))| x)
}
